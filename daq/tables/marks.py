"""What an export says of its points besides their figures, so that it can stand for its run.

The columns come after all others, and only where they have something to say.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from daq.bench.units import Scale
from daq.quantities import CHANNELS
from daq.reduction.arrays import Array
from daq.reduction.flags import Flags, parse
from daq.tables.columns import SIMULATED, Column
from daq.tables.headers import fits, si_unit
from daq.tables.numbers import Cells
from daq.tables.reading import Table
from daq.tables.reduced import Reduced

MAX_FLAGS = 500  # different ones

_TESTS = {"", "sweep", "npsh"}
_TARGET = "target_"


def mark_columns(points: Reduced, shown: Callable[[str], tuple[str, Scale]]) -> list[Column]:
    """`shown` gives the unit to show a channel in, and the scale to it."""
    columns = []
    if (points.test == "npsh").any() or "speed" in points.targets:
        columns.append(Column("test", "", points.test))
        for name, values in points.targets.items():
            unit, scale = shown(name)
            columns.append(Column(_TARGET + name, unit, scale(values), name))
    if points.stages > 1:
        columns.append(Column("stages", "", np.full(len(points), points.stages)))
    if points.simulated:
        columns.append(Column(SIMULATED, "", np.full(len(points), points.simulated, dtype=object)))
    return columns


def with_marks(points: Reduced) -> Reduced:
    """Reads those columns back, from among the ones that pass through."""
    columns = {column.name: column for column in (*points.before, *points.after)}
    if SIMULATED in columns:
        sources = set(_texts(columns[SIMULATED].values)[1])
        real = {"", "0", "no", "false"}
        points = replace(points, simulated=", ".join(sorted(s for s in sources if s.casefold() not in real)))
    if "stages" in columns:
        counts = pd.unique(numbers_in(columns["stages"].values))
        points = replace(points, stages=int(counts[0]) if len(counts) == 1 and 1 < counts[0] < 1e4 else 1)
    if "speed" in points.rated and (tested := columns.get("test_speed") or columns.get("test_drive")):
        points = replace(points, tested_speed=_in_si(tested, "speed", points))
    if "test" not in columns:
        return points
    codes, words = _texts(columns["test"].values)
    if not _TESTS.issuperset(words := [word.casefold() for word in words]):  # the user's own column
        return points
    targets = {
        name.removeprefix(_TARGET): _in_si(column, name.removeprefix(_TARGET), points)
        for name, column in columns.items()
        if name.startswith(_TARGET)
    }
    return replace(points, test=np.array(words, dtype=object)[codes], targets=targets)


def earlier_flags(table: Table) -> Flags:
    for header, cells in table.pairs():
        if header.name == "flags":
            codes, texts = _texts(cells)
            if len({word for text in texts for word in text.split(";")}) > MAX_FLAGS:
                raise table.error(header, f"more than {MAX_FLAGS} different flags; rename it remarks")
            return {flag: rows[codes] for flag, rows in parse(texts).items()}
    return {}


def _texts(cells: Cells) -> tuple[Cells, list[str]]:
    """Each row's place among the distinct texts, and those texts."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    return codes, ["" if pd.isna(value) else str(value).strip() for value in values]


def numbers_in(cells: Cells) -> Array:
    return pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(dtype=float, na_value=math.nan)


def _in_si(column: Column, name: str, points: Reduced) -> Array:
    """A column that is not of the known quantity `name` stays in its own unit."""
    known = name in CHANNELS and fits(name, column.unit)
    scale = points.units.scale(column.unit, si_unit(name, column.unit) if known else column.unit)
    return scale(numbers_in(column.values))
