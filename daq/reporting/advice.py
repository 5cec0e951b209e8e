"""Taking out of a message what is meant only for whoever runs pumpdaq, so that a customer can read it.

Our messages state a fact, and then give the cure after a semicolon or in a sentence of its own. The cure
names options and keys, and stays in the terminal.
"""

import re

from daq.quantities import QUANTITIES
from daq.reduction.flags import CHANNEL_MEANINGS, MEANINGS

_FLAG = rf"(?:{'|'.join(MEANINGS)}|\w+_(?:{'|'.join(CHANNEL_MEANINGS)}))"
# One that is part of a file's name does not count.
_NAMES = re.compile(rf"(?<![\w/\\.-])(?:{_FLAG}|{'|'.join(QUANTITIES)})(?![\w-]|\.\w)")
_OPTION = re.compile(r"(?<![\w-])--[a-z]|\bpumpdaq (reduce|export|npsh3)")
_TO_A_KEY = re.compile(
    r"(?i)check that reading|(add|check|give|if|name|or|raise|remove|state|take|to use|use|write)\b.*`"
)


def for_customer(message: str) -> str:
    """
    >>> for_customer("far_from_curve: row 2 is far off; leave it out with --exclude 2. Check it.")
    'Row 2 is far off. Check it.'
    >>> for_customer("imprecise on 2 of the 9 points used: Averaging ended. State `steady.precision`.")
    'On 2 of the 9 points used: Averaging ended.'
    """
    sentences = filter(None, map(_facts, re.split(r"(?<=\.) (?=[A-Z]|\w+: )|\n", message)))
    text = " ".join(sentences)
    text = re.sub(rf"\bflagged {_FLAG}\b", "which is in doubt", text)
    text = re.sub("`([^`]*)`", lambda key: re.sub("[._]", " ", key[1]), text)
    return _NAMES.sub(lambda name: name[0].replace("_", " ").replace("npsh", "NPSH"), text)


def _facts(sentence: str) -> str:
    plain = re.sub(rf"^{_FLAG}(: | (?=on \d))", "", sentence)
    plain = plain if plain == sentence else plain[:1].upper() + plain[1:]
    clauses = plain.removesuffix(".").split("; ")
    kept = [clause for clause in clauses if not (_OPTION.search(clause) or _TO_A_KEY.match(clause))]
    return "; ".join(kept) + "." * plain.endswith(".") if kept else ""
