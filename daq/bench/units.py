"""Units as people type them, turned into a factor and an offset."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from daq.bench.sizes import LONGEST, Size, size_of
from daq.bench.spellings import UnitError, as_height, is_absolute

if TYPE_CHECKING:
    from daq.reduction.arrays import Array

__all__ = ["Scale", "UnitError", "Units", "dimensions", "is_absolute", "split"]

Values = TypeVar("Values", float, "Array")

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.S)
_INCHES = re.compile(r"""\s*(?:(\d+)[ -])?(\d+)/([1-9]\d*) ?(in|inch|["”″])\s*""")


class Scale(NamedTuple):
    """Converts numbers from one unit to another."""

    factor: float
    offset: float = 0.0

    def __call__(self, value: Values) -> Values:
        return value * self.factor + self.offset


def dimensions(unit: str) -> dict[str, float]:
    """The powers of the base dimensions in a unit.

    >>> dimensions("m/s") == {"[length]": 1, "[time]": -1}
    True
    """
    return size_of(unit).dimensions


def split(text: object, example: str = "m") -> tuple[float, str]:
    """The number and the unit of a quantity.

    >>> split("0.8629e-6 m^2/s")
    (8.629e-07, 'm^2/s')
    >>> split('1 1/2"')
    (1.5, 'inch')
    """
    start = str(text)[: 2 * LONGEST].replace("−", "-")
    if inches := _INCHES.fullmatch(start):
        return int(inches[1] or 0) + int(inches[2]) / int(inches[3]), "inch"
    match = _QUANTITY.fullmatch(start)
    if not match or not math.isfinite(float(match[1])):
        raise UnitError(f"{str(text)[:LONGEST]!r} is not a number with a unit; write it like '1.5 {example}'")
    if not match[2]:
        raise UnitError(f"{match[1]} has no unit; write it like '{match[1]} {example}'")
    if match[2].startswith(","):
        raise UnitError(f"'{text}' has a comma; write decimals with a point, and no thousands separator")
    return float(match[1]), match[2]


class Units:
    """Unit conversion, under a bench's local conventions such as 1 kgf/cm^2 = 98100 Pa."""

    def __init__(self, conventions: Mapping[str, object] | None = None) -> None:
        self._local: dict[Size, float] = {}
        self._scales: dict[tuple[str, str], Scale] = {}
        for unit, meaning in (conventions or {}).items():
            ratio = Units().value(meaning, unit)
            if not 0.9 < ratio < 1.1:
                raise UnitError(f"'{meaning}' is {ratio:.4g} {unit}; a convention may differ by 10 % at most")
            self._local[_rounded(size_of(unit))] = ratio

    def scale(self, source: str, target: str) -> Scale:
        """How to turn a number in `source` into one in `target`.

        >>> round(Units().scale("m3/h", "l/s")(36.0), 9)
        10.0
        """
        if source == target:
            return Scale(1.0)
        if (source, target) not in self._scales:
            self._scales[source, target] = self._find_scale(source, target)
        return self._scales[source, target]

    def value(self, text: object, unit: str, example: str = "") -> float:
        """A quantity such as '460 mm' as a number in `unit`. As a height, 20 mWC is 20 m."""
        number, given = split(text, example or unit)
        if is_absolute(given):
            raise UnitError(f"'{text}' is marked absolute; write the plain unit here")
        return self.scale(as_height(given) if unit == "m" else given, unit)(number)

    def difference(self, text: object, unit: str) -> float:
        """As `value`, for a step: 0.3 degC is then 0.3 K."""
        number, given = split(text, unit)
        return number * self.scale(given, unit).factor

    def _find_scale(self, source: str, target: str) -> Scale:
        given, wanted = size_of(source), size_of(target)
        if given.dimensions != wanted.dimensions:
            raise UnitError(f"'{source}' has the wrong dimension; use a unit that converts to {target}")
        turns = given.turns - wanted.turns
        if (turns and not given.dimensions) or not (given.linear and wanted.linear):
            raise UnitError(f"'{source}' does not convert to {target}; use that unit, or a calibration")
        local = self._local.get(_rounded(given), 1.0) / self._local.get(_rounded(wanted), 1.0)
        # On a shaft, 1 Hz is one turn a second.
        factor = given.factor / wanted.factor * math.tau**-turns * local
        return Scale(_exact(factor), _exact((given.zero - wanted.zero) / wanted.factor))


def _exact(number: float) -> float:
    """Without the error of rounding, where it is a short decimal: 0.001, not 0.0010000000000000002."""
    short = float(f"{number:.10g}")
    return short if math.isclose(short, number, rel_tol=1e-13) else number


def _rounded(size: Size) -> Size:
    """The same for every spelling of a unit."""
    return size._replace(factor=float(f"{size.factor:.10g}"))
