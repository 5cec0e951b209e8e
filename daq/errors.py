"""The errors that users are meant to see, without a traceback."""

import difflib
from collections.abc import Iterable, Mapping


class InputError(ValueError):
    """A file or an argument is wrong. The message names the place and the cure."""


class FieldError(InputError):
    """Fields of a form are wrong. A message that belongs to no field is under the empty name."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        super().__init__(". ".join(f"{name}: {text}".removeprefix(": ") for name, text in fields.items()))
        self.fields = dict(fields)


class BenchError(RuntimeError):
    """The bench cannot go on: an instrument, the valve or the disk has failed."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A cure for a name that is not among `choices`."""
    names = list(choices)
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    return "use one of: " + ", ".join(names) if names else "there are none"
