"""Columns that pass through, but look as if they were meant to be read."""

import difflib
import re
from collections.abc import Collection, Iterator

from daq.quantities import GAUGES, NEWER, QUANTITIES
from daq.reduction.rig import Rig
from daq.tables.headers import DERIVED, LABELS, NUMERIC, Header, fits, key, own_unit, split_header
from daq.tables.notes import note_on
from daq.tables.reading import Table, everyday
from daq.tables.reduced import Note

_CHECKED = ("current", "speed", "electric_power")  # these raise flags even where no result needs them
_CURE = "rename it, or map it under `columns` in the bench file"
_ALIKE = 0.8  # difflib's ratio; one wrong letter in five
# Words in a header, and the columns that it then cannot be.
_CONTRADICTED = {
    "inlet|suction|intake|vacuum": ("discharge_pressure", "head"),
    "outlet|discharge|delivery": ("suction_pressure", "suction_vacuum", "head", "npsh_available"),
    "loss|drop|friction|level|static|velocity": (*GAUGES, "head", "npsh_available", "atmosphere"),
    "diff[a-z]*|dp|δp": (*GAUGES, "atmosphere"),
    "head|tdh": ("npsh_available", "atmosphere"),
    "npsh[a-z3]*": (*GAUGES, "head", "weir_head"),
    "npsh.?[r3]|req[a-z]*": ("npsh_available",),
    "electric[a-z]*|motor.input|supply": ("shaft_power",),
    "shaft|brake|mechanical": ("electric_power",),
    "hydraulic|water|fluid": ("shaft_power", "electric_power"),
    "motor|overall|total": ("efficiency",),
    "air|ambient|room|bearing|oil|motor|winding": ("water_temperature",),
    "rated|nominal|design|guarantee[d]?|setpoint": tuple(NUMERIC),
}


def lookalikes(table: Table, rig: Rig) -> Iterator[Note]:
    """Notes on such columns. A misspelt name that would change the results is an error."""
    names = table.numbers().keys()
    absent = [name for name in QUANTITIES if name in NUMERIC and name not in names and "_spread" not in name]
    wanted = [name for name in absent if _would_count(name, names, rig)]
    for header in table.headers:
        word = key(split_header(header.text)[0])
        if header.name in NUMERIC or header.name in LABELS or DERIVED.fullmatch(word) or word == "time":
            continue
        if (own := header.name.removeprefix("other_")) in (*wanted, "npsh_available") and fits(
            own, header.unit
        ):
            yield note_on(
                [own], f"The column '{header.text}' is passed through unread. {_why_unread(own, header)}"
            )
            continue
        ruled_out = _ruled_out(word)
        counting = [name for name in wanted if name not in ruled_out]
        alike = _spelt_like(header, [name for name in absent if name not in ruled_out])
        if alike in counting and alike not in NEWER:
            raise table.error(
                header,
                f"did you mean '{_advised(alike, header)}'? If so, {_CURE}; "
                "if it is something else, give it a name that is less alike",
            )
        known = [name for name, _ in everyday.meanings(header.text) if name in counting]
        fitting = [name for name in counting if header.unit and fits(name, header.unit)]
        unread = f"The column '{header.text}' is passed through unread."
        if word in ("sg", "s.g.", "specific_gravity", "relative_density") and "density" in counting:
            yield Note(f"{unread} To use it, head it 'density [kg/L]'.")
        elif meant := [alike] if alike in (*counting, *_CHECKED) else known or fitting:
            cure = _CURE if header.unit else f"give its unit, like '{_advised(meant[0], header)}'"
            yield note_on(meant, f"{unread} If it is {' or '.join(meant)}, {cure}.")


def _why_unread(name: str, header: Header) -> str:
    """For a column that has our name and a fitting unit."""
    if name == "npsh_available":
        return "No flow is held, so it is taken as the NPSH required; if it is not, head it npsh_available."
    return f"Its cells are not plain numbers in {header.unit}."


def _ruled_out(word: str) -> set[str]:
    said = (
        names for words, names in _CONTRADICTED.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", word)
    )
    return {name for names in said for name in names}


def _advised(name: str, header: Header) -> str:
    """The header as it should be. It keeps its unit, and stays absolute if it is."""
    plain = everyday.without_reference(header.text) if name in GAUGES else header.text
    unit = split_header(plain)[1] or own_unit(plain, name)
    return f"{name} [{unit}{' abs' if name in GAUGES and everyday.says_absolute(header.text) else ''}]"


def _spelt_like(header: Header, absent: list[str]) -> str:
    name, unit = split_header(everyday.without_reference(header.text))
    close = difflib.get_close_matches(key(name)[:60], absent, 1, _ALIKE)
    return close[0] if close and (not unit or fits(close[0], unit)) else ""


def _would_count(name: str, names: Collection[str], rig: Rig) -> bool:
    """Whether a column of this name would be read, and do no harm to the results."""
    if name == "deflection" and not rig.spring:  # any length would fit it
        return False
    more = [*names, name]
    gaps, fewer = rig.gaps(names), rig.gaps(more)
    return fewer.keys() <= gaps.keys() and (name in rig.inputs(more) or fewer.keys() != gaps.keys())
