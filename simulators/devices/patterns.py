"""Text that fits a regular expression, so that a simulator can follow a user's `pattern`."""

import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any

_parse = import_module("re._parser").parse  # there is no public parser of regular expressions
_SLOT = "\uffff"
_FILLERS = "A0 a-_.,:+"


def example(pattern: str) -> str:
    text = _spell(_parse(pattern), None).strip()
    if not text or not re.fullmatch(pattern, text):
        raise ValueError(f"the simulator cannot make a reply that fits '{pattern}'; simplify the pattern")
    return text


def with_number(pattern: str, value: float) -> str:
    """A line that fits, with the value in the pattern's group, to as many digits as it allows."""
    regex, group, template = _template(pattern)
    for number in _spellings(value):
        line = template.replace(_SLOT, number).strip()
        if (found := regex.fullmatch(line)) and (found[group] or "").strip() == number.strip():
            return line
    raise ValueError(f"the simulator cannot fit {value:g} into '{pattern}'; loosen the pattern")


@cache
def _template(pattern: str) -> tuple[re.Pattern[str], int, str]:
    regex = re.compile(pattern)
    group = regex.groupindex.get("value", min(regex.groups, 1))
    return regex, group, _spell(_parse(pattern), group) if group else _SLOT


def _spellings(value: float) -> Iterator[str]:
    styles = [(6, "f"), *((digits, style) for digits in range(9, 0, -1) for style in "fEe"), (0, "f")]
    for digits, style in styles:
        for sign in ("", "+"):
            for width in ("", *(f"{fill}{size}" for size in range(2, 13) for fill in ("0", ""))):
                yield f"{value:{sign}{width}.{digits}{style}}"


def _spell(items: Any, group: int | None) -> str:
    return "".join(_spell_item(str(kind), argument, group) for kind, argument in items)


def _spell_item(kind: str, argument: Any, group: int | None) -> str:
    match kind:
        case "LITERAL":
            return chr(argument)
        case "SUBPATTERN":
            return _SLOT if group and argument[0] == group else _spell(argument[3], group)
        case "BRANCH":
            choices = [_spell(branch, group) for branch in argument[1]]
            return next((choice for choice in choices if _SLOT in choice), choices[0])
        case "MAX_REPEAT" | "MIN_REPEAT" | "POSSESSIVE_REPEAT":
            text = _spell(argument[2], group)
            return text if _SLOT in text else text * int(argument[0])
        case "ANY" | "NOT_LITERAL":
            return "B" if argument == ord("A") else "A"
        case "IN" if str(argument[0][0]) == "NEGATE":
            return next((each for each in _FILLERS if not any(_has(item, each) for item in argument)), "~")
        case "IN":
            kind, first = str(argument[0][0]), argument[0][1]
            if kind == "CATEGORY":
                return next(each for each in _FILLERS if _has(argument[0], each))
            return chr(first[0] if kind == "RANGE" else first)
    return ""  # anchors and look-arounds take no room


def _has(item: Any, character: str) -> bool:
    kind, argument = str(item[0]), item[1]
    if kind == "CATEGORY":
        name = str(argument)  # such as CATEGORY_NOT_DIGIT
        letter = name.rpartition("_")[2][0].lower()
        return bool(re.match(f"\\{letter}", character)) != ("NOT" in name)
    return bool(
        argument[0] <= ord(character) <= argument[1] if kind == "RANGE" else argument == ord(character)
    )
