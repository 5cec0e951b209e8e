"""What an export says of its points besides their figures, so that it can stand for its run.

The columns come after all others, and only where they have something to say.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from daq.bench.units import UnitError
from daq.errors import InputError
from daq.quantities import CHANNELS
from daq.reduction.arrays import Array, Mask
from daq.tables.columns import SIMULATED, Column
from daq.tables.numbers import Cells
from daq.tables.reduced import Reduced

MAX_FLAGS = 500  # different ones

_TESTS = {"", "sweep", "npsh"}
_TARGET = "target_"


def mark_columns(points: Reduced, units: Mapping[str, tuple[str, str]]) -> list[Column]:
    """`units` gives each target's own unit, and the one to show it in."""
    columns = []
    if (points.test == "npsh").any() or "speed" in points.targets:
        columns.append(Column("test", "", points.test))
        for name, values in points.targets.items():
            unit, shown = units[name]
            columns.append(Column(_TARGET + name, shown, points.units.scale(unit, shown)(values), name))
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
        counts = pd.unique(_numbers(columns["stages"].values))
        points = replace(points, stages=int(counts[0]) if len(counts) == 1 and 1 < counts[0] < 1e4 else 1)
    if "test" not in columns:
        return points
    codes, words = _texts(columns["test"].values)
    if not _TESTS.issuperset(words := [word.casefold() for word in words]):  # the user's own column
        return points
    targets = {
        name.removeprefix(_TARGET): _target(column, points)
        for name, column in columns.items()
        if name.startswith(_TARGET)
    }
    return replace(points, test=np.array(words, dtype=object)[codes], targets=targets)


def flag_masks(cells: Sequence[str] | Cells, name: str) -> dict[str, Mask]:
    """Flags from each row's words, joined by ';'."""
    codes, texts = _texts(cells)
    listed = [[word for part in text.split(";") if (word := part.strip())] for text in texts]
    # The longest lists come first, as they show the order in which the words are written.
    flags = dict.fromkeys(word for words in sorted(listed, key=len, reverse=True) for word in words)
    if len(flags) > MAX_FLAGS:
        raise InputError(f"{name}: more than {MAX_FLAGS} different flags; rename the column flags to remarks")
    return {flag: np.array([flag in words for words in listed])[codes] for flag in flags}


def _texts(cells: Sequence[str] | Cells) -> tuple[Cells, list[str]]:
    """Each row's place among the distinct texts, and those texts."""
    codes, values = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
    return codes, ["" if pd.isna(value) else str(value).strip() for value in values]


def _numbers(cells: Cells) -> Array:
    return pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(dtype=float, na_value=math.nan)


def _target(column: Column, points: Reduced) -> Array:
    known = CHANNELS.get(column.name.removeprefix(_TARGET))
    try:
        return points.units.scale(column.unit, known.unit if known else column.unit)(_numbers(column.values))
    except UnitError as error:
        raise InputError(f"{points.name}, column '{column.title}': {error}") from None
