"""Columns that pass through, but look as if they were meant to be read."""

import difflib
import re
from collections.abc import Iterator

from daq.bench.units import UnitError, Units
from daq.errors import InputError
from daq.quantities import QUANTITIES
from daq.reduction.rig import Rig
from daq.tables.headers import LABELS, NUMERIC, Header, key
from daq.tables.reading import Table

_OURS = re.compile(r"(test|given|rated|target)_.*|.*_(count|spread)|npsh_available|time|step")
_CHECKED = ("current", "speed", "electric_power")  # these raise flags even where no result needs them


def lookalikes(table: Table, names: list[str], rig: Rig, units: Units) -> Iterator[str]:
    """Notes on such columns. A misspelt name that would change the results is an error."""
    absent = [name for name in QUANTITIES if name in NUMERIC and name not in names]
    for header in table.headers:
        word = key(header.name)
        if header.name in NUMERIC or header.name in LABELS or _OURS.fullmatch(word):
            continue
        cure = "rename it, or map it under `columns` in the bench file"
        for meant in _spelt_like(header, absent, units):
            if _would_count(meant, names, rig):
                raise InputError(
                    f"{table.name}, column '{header.text}': did you mean '{meant} "
                    f"[{header.unit or QUANTITIES[meant].shown}]'? If so, {cure}; "
                    "if it is something else, give it a name that is less alike"
                )
            if meant in _CHECKED:
                yield f"The column '{header.text}' is passed through unread. If it is {meant}, {cure}."
                break
        else:
            unit = header.unit or ("rpm" if word == "rpm" else "")
            fitting = [name for name in absent if _fits(unit, name, units) and _would_count(name, names, rig)]
            if fitting:
                meant = " or ".join(fitting)
                yield f"The column '{header.text}' is passed through unread. If it is {meant}, {cure}."
            elif word in ("density", "rho", "ρ", "sg"):
                yield f"The column '{header.text}' is not read; state it under `fluid` in a bench file."


def _spelt_like(header: Header, absent: list[str], units: Units) -> list[str]:
    word = key(header.name)[:60]
    close = difflib.get_close_matches(word, absent, 1, 0.8)
    # With no brackets, the unit may have been run into the name, as in torque_Nm.
    begun = [name for name in absent if not header.unit and re.match(rf"{name}[_,/(\[]", word)]
    alike = [name for name in begun if _fits(word[len(name) + 1 :].strip("_"), name, units)] + close
    return [name for name in alike[:1] if not header.unit or _fits(header.unit, name, units)]


def _fits(unit: str, name: str, units: Units) -> bool:
    try:
        return bool(unit and units.scale(unit, NUMERIC[name]))
    except UnitError:
        return False


def _would_count(name: str, names: list[str], rig: Rig) -> bool:
    """Whether a column of this name would be read, and do no harm to the results."""
    more = [*names, name]
    gaps, fewer = rig.gaps(names), rig.gaps(more)
    return fewer.keys() <= gaps.keys() and (name in rig.inputs(more) or fewer != gaps)
