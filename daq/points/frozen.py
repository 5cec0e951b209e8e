"""A sensor that froze before it had shown much noise is known by this: it follows no move."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from daq.reduction.arrays import Array, floats
from daq.reduction.flags import Flags
from daq.storage.schema import Point

# What must have changed meanwhile, and by what share of its largest value. In the thesis's readings a
# coarse gauge stands still over 31 % of the flow, and the torque and the current over 65 %.
_MUST_FOLLOW = {
    **dict.fromkeys(("weir_head", "flow", "differential_pressure", "manometer", "pulse_rate"), ("head", 0.2)),
    "discharge_pressure": ("flow", 0.5),
    **dict.fromkeys(("torque", "deflection", "shaft_power", "electric_power", "current"), ("flow", 0.8)),
}
_TRAVEL = 50.0  # % of the valve, where it is known
_FEWEST = 3  # points


def never_moved(points: Sequence[Point], results: Mapping[str, Array]) -> Flags:
    """The channels that keep one value, to the last digit, through much of a sweep."""
    flags: Flags = {}
    valve = floats([p.means["valve"].summary.mean if "valve" in p.means else np.nan for p in points])
    for name, (witness, share) in _MUST_FOLLOW.items():
        for rows in _standing(points, name):
            since = _froze_at(points, name, rows[0]) + rows
            moved = np.ptp(results[witness][since]) > share * np.fmax.reduce(np.abs(results[witness]))
            if moved and len(since) >= _FEWEST and not np.ptp(valve[since]) < _TRAVEL:
                flags.setdefault(f"{name}_frozen", np.zeros(len(points), dtype=bool))[rows] = True
    return flags


def _standing(points: Sequence[Point], name: str) -> Iterator[list[int]]:
    """Each series of a sweep's points in which every reading of the channel is the same."""

    def held(row: int) -> float | None:
        mean = points[row].means.get(name)
        return (
            mean.summary.mean if mean and mean.summary.spread == 0 and points[row].test == "sweep" else None
        )

    for value, group in groupby(range(len(points)), held):
        if value is not None:
            yield list(group)


def _froze_at(points: Sequence[Point], name: str, row: int) -> list[int]:
    """The point before, if the value that stands from `row` on is one of that point's readings."""
    if not row or not (before := points[row - 1].means.get(name)):
        return []
    off = abs(points[row].means[name].summary.mean - before.summary.mean)
    return [row - 1] if off < 4 * before.summary.spread else []
