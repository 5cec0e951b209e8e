"""A table's headers: our names, and the units that fit them."""

import re
import unicodedata
from typing import NamedTuple

from daq.bench.channel_units import measures
from daq.bench.fields import converts
from daq.bench.spellings import as_height, respelt
from daq.bench.units import UnitError, Units, is_absolute
from daq.quantities import GAUGES, NEWER, QUANTITIES, RESULTS

VALVES = ("valve", "suction_valve")  # used by no result, so they pass through
# Columns read as numbers, with their SI units.
NUMERIC = {name: quantity.unit for name, quantity in QUANTITIES.items() if name not in VALVES}
NUMERIC |= {f"u_{name}": quantity.unit for name, quantity in RESULTS.items()}
LABELS = ("run", "point", "valve", "flags")
# Our own output's, which pass through.
DERIVED = re.compile(r"(test|given|rated|target)_.*|.*_(count|spread)|step")
MERCURY = "If it is the difference of a mercury manometer's levels under water, head it 'manometer [mm]'"

BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")

_WITH_UNIT = re.compile(rf"(.*?)\s*(?:{BRACKETED.pattern})")
_FULL_WIDTH = str.maketrans("（）［］【】，／％", "()[][],/%")  # as Chinese and Japanese keyboards type them
_LONGEST = 200


class Header(NamedTuple):
    text: str  # as the file has it
    name: str  # ours if it is read, and otherwise the file's own
    unit: str = ""
    keeps_title: bool = False  # it is read, but is written out as the file has it

    @property
    def title(self) -> str:
        """As it is written out."""
        if (self.name in NUMERIC or self.name in LABELS) and not self.keeps_title:
            return titled(self.name, self.unit)
        return self.text


def titled(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def tidy(cell: object) -> str:
    """Text without the invisible differences that editors leave."""
    visible = re.sub("[\ufeff\u200b-\u200f\u2060]", "", unicodedata.normalize("NFC", str(cell)))
    return " ".join(visible.translate(_FULL_WIDTH).split())


def split_header(text: str) -> tuple[str, str]:
    """The name and the unit.

    >>> split_header("Inlet (bar(a))")
    ('Inlet', 'bar(a)')
    """
    match = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST else None
    return (match[1], (match[2] or match[3] or "").strip()) if match and match[1] else (text, "")


def bracketed(text: str) -> list[str]:
    """What stands in each pair of brackets.

    >>> bracketed("PT1 [bar(a)] inlet (top)")
    ['bar(a)', 'top']
    """
    return [(match[1] or match[2] or "").strip() for match in BRACKETED.finditer(text[:_LONGEST])]


def own_unit(text: str, name: str) -> str:
    """The unit of `name` that a header holds anywhere, or else the usual one. It is for advice."""
    words = (word for word in re.split(r"[\s,;:_]+", text[:_LONGEST])[1:] if len(word) > 1 and word != "in")
    return next((unit for unit in (*bracketed(text), *words) if fits(name, unit)), QUANTITIES[name].shown)


def key(name: str) -> str:
    """A name without its letter case or its choice of separator."""
    return re.sub(r"[\s_-]+", "_", name.casefold()).strip("_#:")


def plain_unit(name: str, unit: str) -> str:
    """A head in mWC is a head in m, and a manometer's mmHg are the mm of its mercury."""
    if NUMERIC.get(name) != "m":
        return unit
    return as_height(unit, "Hg" if name.startswith("manometer") else "H2O")


def reads_head(name: str, unit: str) -> bool:
    """Whether it is a gauge in m or ft of the pumped liquid. One in mm or inches may well be of mercury."""
    return name in GAUGES and respelt(unit) in ("m", "ft")


def reads_pressure(name: str, unit: str) -> bool:
    """Whether it is a head that is stated as a pressure, as a fire pump's is."""
    return name == "head" and converts(plain_unit(name, unit), "Pa", Units()) and not is_absolute(unit)


def si_unit(name: str, unit: str) -> str:
    if reads_pressure(name, unit):
        return "Pa"
    return "m" if reads_head(name, unit) else QUANTITIES[name.removeprefix("u_")].unit


def fits(name: str, unit: str) -> bool:
    """Whether numbers in `unit` can be the quantity `name`."""
    if name in NEWER:
        return measures(name, plain_unit(name, unit), Units())
    try:
        return bool(unit and Units().scale(plain_unit(name, unit), si_unit(name, unit)))
    except UnitError:
        return False
