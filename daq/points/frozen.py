"""A sensor that was frozen before the run began has shown no noise to lose. It follows no move, though."""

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
            moved = np.ptp(results[witness][rows]) > share * np.fmax.reduce(np.abs(results[witness]))
            if moved and not np.ptp(valve[rows]) < _TRAVEL:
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
        if value is not None and len(rows := list(group)) >= _FEWEST:
            yield rows
