"""What a table's headers mean."""

import math
import re
import unicodedata
from typing import NamedTuple

from daq.bench.document import Document
from daq.bench.model import Bench
from daq.bench.units import UnitError, Units, is_absolute
from daq.errors import suggest
from daq.quantities import QUANTITIES, RESULTS

# Columns read as numbers, with their SI units. The valve is used by no result, so it passes through.
NUMERIC = {name: quantity.unit for name, quantity in QUANTITIES.items() if name != "valve"}
NUMERIC |= {f"u_{name}": quantity.unit for name, quantity in RESULTS.items()}
LABELS = ("run", "point", "valve", "flags")

_WITH_UNIT = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_LONGEST = 200


class Header(NamedTuple):
    text: str  # as the file has it
    name: str  # ours if it is known, and otherwise the file's own
    unit: str = ""

    @property
    def title(self) -> str:
        """As it is written out."""
        if self.name in NUMERIC or self.name in LABELS:
            return titled(self.name, self.unit)
        return self.text


def titled(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def tidy(cell: object) -> str:
    """Text without the invisible differences that editors leave."""
    visible = re.sub("[\ufeff\u200b-\u200f\u2060]", "", unicodedata.normalize("NFC", str(cell)))
    return " ".join(visible.split())


def split_header(text: str) -> tuple[str, str]:
    """The name and the unit.

    >>> split_header("Inlet (bar(a))")
    ('Inlet', 'bar(a)')
    """
    match = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST else None
    return (match[1], (match[2] or match[3] or "").strip()) if match and match[1] else (text, "")


def key(name: str) -> str:
    """A name without its letter case or its choice of separator."""
    return re.sub(r"[\s_-]+", "_", name.casefold()).strip("_#:")


def _clash(unit: str, other: str) -> bool:
    try:
        return not math.isclose(Units().scale(unit, other)(1.0), 1) or is_absolute(unit) != is_absolute(other)
    except UnitError:  # the other is a tag, as in 'Meter (FT-101)'
        return False


class Names:
    """Our names for a table's headers, with those that a bench file's `columns` adds."""

    def __init__(self, bench: Bench | None) -> None:
        self._mapped: dict[str, tuple[str, str]] = {}
        self.foreign: dict[str, str] = {}  # their name, by ours
        if bench:
            for left, right in bench.file.columns.items():
                self._add(left, right, bench.document)

    def _add(self, left: str, right: str, document: Document) -> None:
        sides = [split_header(tidy(left)), split_header(tidy(right))]
        known = [key(name) in NUMERIC or key(name) in LABELS for name, _ in sides]
        place = ("columns", left)
        if not any(known):
            raise document.error(place, f"neither side is a known column; {suggest(left, NUMERIC)}")
        # Where both sides are ours, as in `suction_vacuum: suction pressure`, the key is what is meant.
        (ours, unit), (theirs, their_unit) = sides if known[0] else sides[::-1]
        if unit and their_unit and _clash(unit, their_unit):
            raise document.error(place, f"the unit is given as both '{unit}' and '{their_unit}'; keep one")
        full = key(titled(theirs, their_unit))
        if full in self._mapped:
            raise document.error(place, f"'{theirs}' is named twice; keep one")
        self.foreign[key(ours)] = theirs
        self._mapped[full] = key(ours), unit or their_unit

    def read(self, cell: object) -> tuple[Header, str]:
        """The header, and the unit that `columns` gives it, if any."""
        text = tidy(cell)
        name, unit = split_header(text)
        for theirs, (ours, stated) in self._mapped.items():
            if key(titled(name, unit)) == theirs:  # its brackets may hold a tag rather than a unit
                return Header(text, ours, stated), ""
        for theirs, (ours, stated) in self._mapped.items():
            if key(name) == key(split_header(theirs)[0]):
                return Header(text, ours, unit), stated
        known = key(name) in NUMERIC or key(name) in LABELS
        return Header(text, key(name) if known else name, unit), ""
