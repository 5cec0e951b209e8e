"""Quantities as users type them, and as they are shown."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from daq.bench.fields import converts
from daq.bench.units import UnitError, Units
from daq.errors import InputError
from daq.quantities import QUANTITIES
from daq.reduction.arrays import Array, floats

MOST_NAMED = 5  # rows in one message; any more are counted

_SIGNS = {"^2": "²", "^3": "³", "*": "·", "degC": "°C", "degF": "°F", "m3/": "m³/"}


def typed(option: str, text: object, unit: str, example: str = "", zero: bool = False) -> float:
    """An option's quantity in `unit`. It must be above zero, unless `zero` is allowed."""
    try:
        value = Units().value(text, unit, example)
    except UnitError as error:
        raise InputError(f"{option}: {error}") from None
    if not (0 < value < math.inf or (zero and value == 0)):
        raise InputError(f"{option}: '{text}' must be {'zero or more' if zero else 'above zero'}")
    return value


def pretty(unit: str) -> str:
    """
    >>> pretty("m^3/h")
    'm³/h'
    """
    for plain, sign in _SIGNS.items():
        unit = unit.replace(plain, sign)
    return unit


def decimals(values: Iterable[float], digits: int = 4) -> int:
    """The decimal places that give the largest of `values` so many digits."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 12) if largest else 0


def fixed(value: float, places: int | None = None) -> str:
    """A blank is a dash.

    >>> fixed(0.0716667), fixed(4300.4), fixed(math.nan)
    ('0.07167', '4300', '–')
    """
    return f"{value:z.{decimals([value]) if places is None else places}f}" if math.isfinite(value) else "–"


def span(low: float, high: float) -> str:
    places = decimals([low, high])
    return " to ".join(dict.fromkeys((fixed(low, places), fixed(high, places))))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Display:
    """Turns SI into the units that a person reads."""

    units: Units
    chosen: Mapping[str, str]
    weight: float = math.nan  # the liquid's ρg, for a head that is shown as a pressure

    def unit(self, name: str) -> str:
        return pretty(self._plain(name))

    def of(self, name: str, values: Array | float) -> Array:
        if name == "head" and self.head_is_pressure:
            return self.units.scale("Pa", self._plain(name))(floats(values) * self.weight)
        return self.units.scale(QUANTITIES[name].unit, self._plain(name))(floats(values))

    @cached_property
    def head_is_pressure(self) -> bool:
        return converts(self._plain("head"), "Pa", self.units)

    def height(self, head: float) -> str:
        """A head as a height, even where heads are shown as pressures."""
        return f"{fixed(head)} m" if self.head_is_pressure else self.text("head", head)

    def number(self, name: str, value: float) -> str:
        return fixed(
            float(self.of(name, value)), 1 if (name, self.unit(name)) == ("efficiency", "%") else None
        )

    def text(self, name: str, value: float) -> str:
        return f"{self.number(name, value)} {self.unit(name)}" if math.isfinite(value) else "–"

    def span(self, name: str, low: float, high: float) -> str:
        return f"{span(float(self.of(name, low)), float(self.of(name, high)))} {self.unit(name)}"

    def _plain(self, name: str) -> str:
        return self.chosen.get(name, QUANTITIES[name].shown)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table as plain text: the first column to the left, and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        [
            row[0].ljust(widths[0]),
            *(cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True)),
        ]
        for row in rows
    )
    return "\n".join("  ".join(line).rstrip() for line in lines)


def printable(text: str) -> str:
    """One line, without the control characters that a font or XML has no place for."""
    return " ".join(re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text).split())
