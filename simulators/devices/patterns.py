"""Text that fits a regular expression, so that a simulator can follow a user's `pattern`."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import Any

_parse = import_module("re._parser").parse  # there is no public parser of regular expressions
_compile = import_module("re._compiler").compile
_SLOTS = 0xF0000  # private characters, one for each group
_FILLERS = "A0 a-_.,:+"


def example(pattern: str) -> str:
    text = _spell(_parse(pattern), {}).strip()
    if not text or not re.fullmatch(pattern, text):
        raise ValueError(f"the simulator cannot make a reply that fits '{pattern}'; simplify the pattern")
    return text


def group_of(pattern: str, signal: str) -> int:
    regex = re.compile(pattern)
    return regex.groupindex.get(signal, regex.groupindex.get("value", min(regex.groups, 1)))


def with_numbers(pattern: str, values: Mapping[int, float], mark: str = ".") -> str:
    """A line that fits, with each value in its group, to as many digits as the pattern allows."""
    regex, template, parts = _template(pattern, tuple(values))

    def line(numbers: Mapping[int, str]) -> str:
        return template.translate({_SLOTS + group: number for group, number in numbers.items()}).strip()

    def candidates(group: int) -> Iterator[str]:
        spellings = (each.replace(".", point) for point in (mark, ",") for each in _spellings(values[group]))
        return filter(parts[group].fullmatch, spellings)

    def fits(numbers: Mapping[int, str], group: int) -> bool:
        found = regex.fullmatch(line(numbers))
        return bool(found and (found[group] or "").strip() == numbers[group].strip())

    numbers = {group: next(candidates(group), "") for group in values}
    for group, value in values.items():
        if not (
            number := next((each for each in candidates(group) if fits(numbers | {group: each}, group)), "")
        ):
            raise ValueError(f"the simulator cannot fit {value:g} into '{pattern}'; loosen the pattern")
        numbers[group] = number
    return line(numbers)


def within(pattern: str, group: int, value: float) -> float:
    """The value, or where its group has no room for its sign or its digits, the end of what it can show."""
    part = _template(pattern, (group,))[2][group]
    digits = len(f"{abs(value):.0f}")
    ends = (math.copysign(10**fewer - 1, value) for fewer in range(digits, 0, -1))
    for each in (value, *(end for end in ends if abs(end) < abs(value)), 0.0):
        if any(part.fullmatch(text.replace(".", point)) for text in _spellings(each) for point in ".,"):
            return each
    return value


@cache
def _template(
    pattern: str, groups: tuple[int, ...]
) -> tuple[re.Pattern[str], str, dict[int, re.Pattern[str]]]:
    """The whole pattern, a line with a slot for each group, and each group's own pattern."""
    regex, found = re.compile(pattern), dict.fromkeys(groups)
    if groups == (0,):
        return regex, chr(_SLOTS), {0: regex}
    template = _spell(_parse(pattern), found)
    return regex, template, {group: _compile(part or ".*", regex.flags) for group, part in found.items()}


def _spellings(value: float) -> Iterator[str]:
    styles = [(6, "f"), *((digits, style) for digits in range(9, 0, -1) for style in "fEe"), (0, "f")]
    for digits, style in styles:
        for sign in ("", "+"):
            for width in ("", *(f"{fill}{size}" for size in range(2, 13) for fill in ("0", ""))):
                yield f"{value:{sign}{width}.{digits}{style}}"


def _spell(items: Any, groups: dict[int, Any]) -> str:
    """Leaves a slot for each of `groups`, and notes its pattern there."""
    return "".join(_spell_item(str(kind), argument, groups) for kind, argument in items)


def _has_slot(text: str) -> bool:
    return any(ord(character) >= _SLOTS for character in text)


def _spell_item(kind: str, argument: Any, groups: dict[int, Any]) -> str:
    match kind:
        case "LITERAL":
            return chr(argument)
        case "SUBPATTERN" if argument[0] in groups:
            groups[argument[0]] = argument[3]
            return chr(_SLOTS + argument[0])
        case "SUBPATTERN":
            return _spell(argument[3], groups)
        case "BRANCH":
            choices = [_spell(branch, groups) for branch in argument[1]]
            return next(filter(_has_slot, choices), choices[0])
        case "MAX_REPEAT" | "MIN_REPEAT" | "POSSESSIVE_REPEAT":
            text = _spell(argument[2], groups)
            return text if _has_slot(text) else text * int(argument[0])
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
