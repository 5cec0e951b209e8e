"""The errors that users are meant to see, without a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file or an argument is wrong. The message names the place and the cure."""


class BenchError(RuntimeError):
    """The bench cannot go on: an instrument, the valve or the disk has failed."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A cure for a name that is not among `choices`."""
    names = list(choices)
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    return "use one of: " + ", ".join(names) if names else "there are none"
