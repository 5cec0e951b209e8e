"""What a channel's units and tolerances mean."""

import math
import re

from daq.bench.fields import converts
from daq.bench.spellings import as_height
from daq.bench.units import Scale, Units, split
from daq.quantities import CHANNELS, GAUGES, NEWER
from daq.reduction.uncertainty import Tolerance


class GaugeUnits(Units):
    """A gauge's, for which a length is a head of the pumped liquid, whose `weight` is ρg."""

    def __init__(self, plain: Units, weight: float) -> None:
        super().__init__()
        self._plain, self._weight = plain, weight

    def scale(self, source: str, target: str) -> Scale:
        plain = self._plain
        for given, wanted, size in (("m", "Pa", self._weight), ("Pa", "m", 1 / self._weight)):
            if converts(source, given, plain) and converts(target, wanted, plain):
                return Scale(plain.scale(source, given).factor * size * plain.scale(wanted, target).factor)
        return plain.scale(source, target)


class ManometerUnits(Units):
    """A manometer's, whose scale may be marked in mmHg though it shows a difference of levels."""

    def scale(self, source: str, target: str) -> Scale:
        return super().scale(as_height(source, "Hg"), as_height(target, "Hg"))


def units_for(name: str, plain: Units, weight: float | None = None) -> Units:
    """Those of the known quantity `name`."""
    if name == "manometer":
        return ManometerUnits()
    return GaugeUnits(plain, weight) if weight and name in GAUGES else plain


def measures(name: str, unit: str, units: Units) -> bool:
    """Whether numbers in `unit` can be taken for the known quantity `name`, without a guess.

    A bare number may be a fraction or a percentage, and a drive's hertz are not the shaft's.

    >>> [measures("drive", unit, Units()) for unit in ("rpm", "Hz", "%")]
    [True, False, False]
    """
    if name in NEWER and not unit:
        return name == "power_factor"
    if name == "drive" and "hz" in unit.lower():
        return False
    return converts(unit, CHANNELS[name].unit, units_for(name, units))


def read_tolerance(text: str, unit: str, span: float, units: Units) -> Tolerance:
    """Reads '0.5 %' (of the reading), '0.1 % FS' (of the range), '2 mbar', or a sum of them."""
    share = amount = 0.0
    for term in re.split(r"(?<![eE])\+", text.removeprefix("±").removeprefix("+/-")):
        number, given = split(term, "%")
        if number < 0:
            raise ValueError(f"'{term.strip()}' is negative; give the half-width, such as '0.5 %'")
        if re.fullmatch(r"%\s*FS", given, re.I):
            if not math.isfinite(span):
                raise ValueError("'% FS' needs the channel's `range`; add it")
            amount += number / 100 * span
        elif given == "%" and unit != "%":
            share += number / 100
        else:
            amount += units.difference(term, unit)
    return Tolerance(share, amount)
