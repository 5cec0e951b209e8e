"""The words of a verdict and a certificate, from a file that the user can replace."""

import functools
import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.bench.document import SHIPPED, Document, path_or_shipped, read_document
from daq.errors import suggest
from daq.tables.wording import printable

log = logging.getLogger("pumpdaq")

VERSION = 1
MAX_LETTERS = 300  # in one entry; the longest of ours has a third of that

_FOLDER = SHIPPED / "words"
_FIELD = re.compile(r"\{(\w*)\}")


@dataclass(frozen=True)
class Words:
    texts: Mapping[str, str]

    def __call__(self, key: str, /, **fields: object) -> str:
        """
        >>> english()("page", page=1, pages=2)
        'Page 1 of 2'
        """
        return _FIELD.sub(lambda found: str(fields[found[1]]), self.texts[key])

    def quantity(self, name: str) -> str:
        """The name of a result or a channel. One that the file lacks is spelt as the bench file spells it."""
        if name in self.texts and not _FIELD.search(self.texts[name]):
            return self.texts[name]
        spelt = name.replace("_", " ")
        return spelt[:1].upper() + spelt[1:]

    def span(self, text: str) -> str:
        """A range that is written as '3 to 5 m'."""
        low, to, high = text.partition(" to ")
        return self("range", low=low, high=high) if to else text

    def points(self, numbers: Sequence[int], noun: str = "point") -> str:
        """
        >>> english().points([3]), english().points([3, 4, 5], "row")
        ('point 3', 'rows 3 to 5')
        """
        in_a_row = len(numbers) > 2 and list(numbers) == list(range(numbers[0], numbers[-1] + 1))
        listed = self("range", low=numbers[0], high=numbers[-1]) if in_a_row else ", ".join(map(str, numbers))
        return self(f"several_{noun}s" if len(numbers) > 1 else f"one_{noun}", numbers=listed)


@functools.cache
def english() -> Words:
    return Words(_texts(read_document(_FOLDER / "en.yaml")))


def load_words(name: str | os.PathLike[str] | None) -> Words:
    """Reads a file of words, given its path or the name of a shipped one, such as 'th'."""
    if name is None:
        return english()
    shipped = {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}
    path = path_or_shipped(name, shipped, "file of words")
    document, usual = read_document(path), english().texts
    texts = _texts(document)
    for key, text in texts.items():
        if key not in usual:
            raise document.error((key,), f"unknown key; {suggest(key, usual)}"[:200])
        if set(_FIELD.findall(text)) != (needed := set(_FIELD.findall(usual[key]))):
            fields = ", ".join(f"{{{field}}}" for field in sorted(needed)) or "nothing"
            raise document.error((key,), f"must have {fields} in braces, as in '{usual[key]}'")
        if not text and usual[key]:
            raise document.error((key,), f"is empty; give the words for '{usual[key]}'")
    # A later release may have more words, and the file must still work then.
    if lacking := [key for key, text in usual.items() if text and key not in texts]:
        some = ", ".join(lacking[:5]) + ", ..." * (len(lacking) > 5)
        log.warning("%s lacks %d entries, which stay in English: %s", path, len(lacking), some)
    return Words({**usual, **texts})


def _texts(document: Document) -> dict[str, str]:
    if str(document.data.get("version", VERSION)) != str(VERSION):
        raise document.error(("version",), f"this pumpdaq reads version {VERSION}; correct it, or upgrade")
    texts = {}
    for key, value in document.data.items():
        if isinstance(value, dict | list):
            raise document.error((key,), 'is not text; put text that begins with { or [ in "double quotes"')
        text = "" if value is None else document.typed.get((key,), str(value))
        if len(text) > MAX_LETTERS:
            raise document.error((key,), f"is longer than {MAX_LETTERS} letters; shorten it")
        texts[key] = printable(text)
    return {key: text for key, text in texts.items() if key != "version"}
