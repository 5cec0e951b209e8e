"""The size of a unit in SI. The everyday ones are listed, as loading pint takes a third of a second."""

import functools
import math
import re
from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

from daq.bench.spellings import UnitError, respelt

if TYPE_CHECKING:
    import pint

LONGEST = 60
ANGLE = "radian"  # counted as a dimension, to tell rpm from Hz

_TERM = r"(?:(?:[^\W\d]+(?:2O)?|%)(?:\^-?\d)?|1)"
_GRAMMAR = re.compile(rf"\(*{_TERM}\)*(?:[*/]\(*{_TERM}\)*)*")

_BASES = {
    "m": "[length]",
    "kg": "[mass]",
    "s": "[time]",
    "A": "[current]",
    "K": "[temperature]",
    "rad": ANGLE,
}
_ZEROS = {"degC": 273.15, "degF": 459.67 / 1.8}
# Exact by definition, as in NIST SP 811, appendix B. Columns of liquid are the conventional ones.
EVERYDAY = {
    "%": (0.01, "1"),
    "mm": (1e-3, "m"),
    "cm": (1e-2, "m"),
    "inch": (0.0254, "m"),
    "ft": (0.3048, "m"),
    "ms": (1e-3, "s"),
    "min": (60, "s"),
    "h": (3600, "s"),
    "day": (86400, "s"),
    "Hz": (1, "1/s"),
    "revolution": (math.tau, "rad"),
    "rpm": (1, "revolution/min"),
    "L": (1e-3, "m^3"),
    "gal": (231, "inch^3"),
    "N": (1, "kg*m/s^2"),
    "kgf": (9.80665, "N"),
    "lbf": (0.45359237, "kgf"),
    "Pa": (1, "N/m^2"),
    "hPa": (1e2, "Pa"),
    "kPa": (1e3, "Pa"),
    "MPa": (1e6, "Pa"),
    "mbar": (1e2, "Pa"),
    "bar": (1e5, "Pa"),
    "psi": (1, "lbf/inch^2"),
    "mmHg": (13.5951, "mmH2O"),
    "inHg": (25.4, "mmHg"),
    "mmH2O": (9.80665, "Pa"),
    "cmH2O": (10, "mmH2O"),
    "mH2O": (1000, "mmH2O"),
    "W": (1, "N*m/s"),
    "kW": (1e3, "W"),
    "hp": (550, "ft*lbf/s"),
    "mA": (1e-3, "A"),
    "V": (1, "W/A"),
    "mV": (1e-3, "V"),
    "degC": (1, "K"),
    "degF": (1 / 1.8, "K"),
}
# pint puts any prefix on any unit, so that 'Tm' is a terametre and 'fl' a femtolitre. On a length, volume,
# mass, time, pressure or power, only these are believed.
_PREFIXES = {
    "meter": "nano micro milli centi deci deca hecto kilo",
    "liter": "nano micro milli centi deci hecto kilo mega",
    "gallon": "kilo mega",
    "oil_barrel": "kilo",
    "gram": "micro milli kilo mega",
    "second": "nano micro milli",
    "pascal": "micro milli deca hecto kilo mega giga",
    "bar": "micro milli centi deci kilo",
    "torr": "milli",
    "pound_force_per_square_inch": "kilo",
    "meter_Hg": "micro milli centi",
    "meter_H2O": "milli centi",
    "watt": "micro milli kilo mega",
}
_LOGARITHMS = re.compile("decibel.*|decade|octave|neper")


class Size(NamedTuple):
    factor: float
    powers: frozenset[tuple[str, float]] = frozenset()  # of the base dimensions, and of the angle
    zero: float = 0.0  # of a temperature scale, in K
    linear: bool = True

    def times(self, other: "Size", power: int = 1) -> "Size":
        powers: Counter[str] = Counter(dict(self.powers))
        powers.update({base: power * each for base, each in other.powers})
        present = frozenset((base, each) for base, each in powers.items() if each)
        return Size(self.factor * other.factor**power, present, 0.0, self.linear and other.linear)

    @property
    def dimensions(self) -> dict[str, float]:
        return {base: float(power) for base, power in sorted(self.powers) if base != ANGLE}

    @property
    def turns(self) -> float:
        """The power of the angle: 1 for rpm, 0 for Hz."""
        return dict(self.powers).get(ANGLE, 0)


@functools.lru_cache(maxsize=512)
def size_of(unit: str) -> Size:
    size = None
    if len(unit) <= LONGEST and _GRAMMAR.fullmatch(text := respelt(unit)):
        size = _product(text)
    if size is None or not 0 < size.factor < math.inf:
        raise UnitError(f"'{unit[:LONGEST]}' is not a known unit; spell it like mm, kPa, m^3/h or N*m")
    return size


def _product(text: str) -> Size | None:
    terms = re.findall(r"([*/]?)(\(*)([^*/()^]+)(?:\^(-?\d))?(\)*)", text)
    total, signs = Size(1.0), [1]  # a sign for each open bracket
    for operator, opened, name, power, closed in terms:
        sign = signs[-1] * (-1 if operator == "/" else 1)
        signs += [sign] * len(opened)
        if (size := _named(name)) is None or len(closed) >= len(signs):
            return None
        if len(terms) == 1 and not power and opened == closed == "":
            return size
        total = total.times(size, sign * int(power or 1))
        del signs[len(signs) - len(closed) :]
    return total if len(signs) == 1 else None


@functools.lru_cache(maxsize=512)
def _named(name: str) -> Size | None:
    if name == "1":
        return Size(1.0)
    if name in _BASES:
        return Size(1.0, frozenset({(_BASES[name], 1)}))
    if name not in EVERYDAY:
        return from_pint(name)
    factor, others = EVERYDAY[name]
    return Size(factor).times(size_of(others))._replace(zero=_ZEROS.get(name, 0.0))


def from_pint(name: str) -> Size | None:
    registry = _registry()  # a broken installation is no fault of the unit's
    try:
        prefix, stem, _ = registry.parse_unit_name(name)[0]
        zero, one = (registry.Quantity(value, name).to_base_units() for value in (0.0, 1.0))
    except Exception:  # pint raises many unrelated types
        return None
    powers = {str(base): float(power.real) for base, power in one.dimensionality.items()}
    powers[ANGLE] = float(dict(one.unit_items()).get(ANGLE, 0).real)
    size = Size(one.m - zero.m, frozenset(item for item in powers.items() if item[1]), zero.m)
    guarded = size.powers in {size_of(unit).powers for unit in ("m", "m^3", "kg", "s", "Pa", "W")}
    if prefix and guarded and prefix not in _PREFIXES.get(re.sub(r"_\d+[CF]$", "", stem), "").split():
        return None
    return size._replace(linear=not _LOGARITHMS.fullmatch(stem))


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    return pint.UnitRegistry()
