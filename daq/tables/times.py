"""The time of each row of a logger's table."""

import re

import numpy as np
import pandas as pd

from daq.bench.fields import converts
from daq.errors import InputError
from daq.reduction.arrays import Array
from daq.tables.columns import Column
from daq.tables.headers import key
from daq.tables.reduced import Reduced

_NAMES = re.compile(r"t|((date|elapsed|run|local|utc)[_/]?)?time(_?stamp)?|date|elapsed|clock|seconds|millis")
_UNITS = {"seconds": "s", "millis": "ms"}  # that a name gives by itself
_CLOCK = r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)\s*([ap]m)?"
_DAY = 86_400.0  # s
_RECORDED_ROWS = 50  # few tests have so many points
_RECORDED_EVERY = 10.0  # s at most; a valve's move and a point's averaging take longer than that
_EXAMPLE = "head it 'time [s]', or write clock times such as 14:05:32"


def times_of(log: Reduced) -> Array:
    """In seconds; a clock's are from the first row. They never fall."""
    others = [column for column in (*log.before, *log.after) if not column.follows]
    read = [(column, _seconds(column, log)) for column in others if _NAMES.fullmatch(key(column.name))]
    # Under a name in another language, a unit of time or a clock shows what it is.
    read = read or [(c, times) for c in others if np.isfinite(times := _seconds(c, log)).any()]
    if not read:
        raise InputError(f"{log.name}: --steady needs a column with each row's time; {_EXAMPLE}")
    column, times = max(read, key=lambda pair: np.isfinite(pair[1]).sum())
    place = f"{log.name}: column '{column.title or column.name}'"
    if len(bad := np.flatnonzero(~np.isfinite(times))):
        cure = _EXAMPLE if len(bad) == len(times) else "correct it, or delete that row"
        cell = str(column.values[bad[0]])[:40]
        raise InputError(
            f"{place}, row {bad[0] + 1} of the readings: '{cell}' cannot be read as a time; {cure}"
        )
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        cure = "sort the rows by time, and keep one recording in a file"
        raise InputError(f"{place}, row {back[0] + 2} of the readings: the time goes back; {cure}")
    return _spread(times)


def is_recording(table: Reduced) -> bool:
    """Whether its rows follow each other too quickly to be the points of a test."""
    if len(table) < _RECORDED_ROWS:
        return False
    try:
        return bool(np.median(np.diff(times_of(table.take(slice(_RECORDED_ROWS))))) <= _RECORDED_EVERY)
    except InputError:
        return False


def _seconds(column: Column, log: Reduced) -> Array:
    """NaN where a cell is no time. Only the time of day is read, as dates are written in too many orders."""
    cells, unit = pd.Series(column.values), column.unit or _UNITS.get(key(column.name), "")
    if unit and converts(unit, "s", log.units):
        return log.units.scale(unit, "s")(
            pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        )
    texts = cells.astype(str).str.lower().str.replace(",", ".")
    if texts.str.contains(":").any():  # at midnight, a workbook's cell shows only its date
        texts = texts.str.replace(r"^\d{4}-\d\d-\d\d$", "0:00:00", regex=True)
    parts = texts.str.extract(_CLOCK)
    hours, minutes, seconds = (parts[index].astype(float).to_numpy() for index in range(3))
    hours = np.where(parts[3].isna(), hours, hours % 12 + 12 * (parts[3] == "pm"))
    times = 3600 * hours + 60 * minutes + seconds
    midnights = np.cumsum(np.diff(times, prepend=times[:1]) < -_DAY / 2)
    return np.asarray(times + _DAY * midnights - np.nan_to_num(times[:1]))


def _spread(times: Array) -> Array:
    """Rows that share a time, as where a quick logger writes whole seconds, are spaced evenly after it."""
    stamps, first, which, counts = np.unique(
        times, return_index=True, return_inverse=True, return_counts=True
    )
    tick = float(np.diff(stamps).min()) if len(stamps) > 1 else 0.0
    return np.asarray(times + tick * (np.arange(len(times)) - first[which]) / counts[which])
