"""Which points belong to an NPSH test, and to which of its flows."""

import math
from dataclasses import replace

import numpy as np

from daq.analysis.head_drop import CRITERION
from daq.reduction.arrays import STANDARD_GRAVITY, Array
from daq.reduction.flags import EXCLUDED
from daq.tables.reduced import Reduced
from daq.tables.speeds import Index

_STEP = 0.04  # of the flow; a held flow moves less from one point to the next, and a sweep's more
_WANDER = 0.15  # of the flow; as far as it falls in a series whose discharge valve is left alone
_MOSTLY = 0.6  # of a series' points lie in the middle half of that; the rest may be in the collapse
_SAME = 0.02  # of the flow; a hand holds it no better, so two series this close are one
_SWEPT = 20.0  # m; a sweep's suction loses under 10 m, so its NPSH falls by less than this times ΔQ/Q
_LOWERED = 0.5  # m; a suction's own swings are smaller. Among other points, and with no fall, twice this
_REBOUND = 1.0  # m; as much as the NPSH comes back when the flow collapses


def with_npsh_marked(points: Reduced) -> Reduced:
    """Gives `test` and a flow target to the NPSH points of a table, or of a run by hand or by script."""
    suction, flow, head = _suction_head(points), points.results["flow"], points.results["head"]
    targets = points.targets.get("flow", np.full(len(points), math.nan)).copy()
    unknown = (points.test != "sweep") & np.isnan(targets) & points.current
    unknown &= np.isfinite(suction) & np.isfinite(head) & (flow > 0)
    if not unknown.any():
        return points
    test, numbered = points.test.copy(), replace(points, numbers=np.arange(len(points)))
    for part in (part for run in numbered.runs() for part in run.speeds()):
        rows = part.numbers[unknown[part.numbers]]
        for series in _series(flow[rows], head[rows], suction[rows]) if len(rows) > 2 else ():
            test[rows[series]], targets[rows[series]] = "npsh", np.median(flow[rows[series]])
    # An excluded point does not help to find a series. It belongs with the nearest point that counts.
    counted = np.flatnonzero(points.current)
    for row in np.flatnonzero(points.has(EXCLUDED) & (points.test == "")):
        beside = counted[np.abs(counted - row).argmin()]
        test[row], targets[row] = test[beside], targets[beside]
    found = np.isfinite(targets[unknown]).any()
    return replace(points, test=test, targets=points.targets | {"flow": targets}) if found else points


def _suction_head(points: Reduced) -> Array:
    """NPSH, or with no barometer what differs from it by a constant."""
    npsh = points.results["npsh_available"]
    if np.isfinite(npsh).any():
        return npsh
    pressure = points.readings.get("suction_pressure", -points.readings.get("suction_vacuum", npsh))
    return pressure / (1000 * STANDARD_GRAVITY)


def _series(flow: Array, head: Array, npsh: Array) -> list[Index]:
    """By clusters of flow if that accounts for every row, in whatever order; else by the rows as taken."""

    def drops(groups: list[Index]) -> list[Index]:
        alone = len(groups) == 1
        return [
            rows for rows in groups if len(rows) > 2 and _is_drop(flow[rows], head[rows], npsh[rows], alone)
        ]

    rising = np.argsort(flow, kind="stable")
    clusters = np.split(rising, np.flatnonzero(np.diff(np.log(flow[rising])) > _STEP) + 1)
    if len(found := drops(clusters)) == len(clusters):
        return found
    step = np.diff(np.log(flow))
    # In a collapse the flow cannot be held: it falls with the head, at much the same NPSH.
    collapse = (step * np.diff(head) > 0) & (np.abs(step) < 2 * _WANDER) & (np.abs(np.diff(npsh)) < _REBOUND)
    stretches = np.split(np.arange(len(flow)), np.flatnonzero((np.abs(step) > _STEP) & ~collapse) + 1)
    joined: list[Index] = []
    for rows in sorted(drops(stretches) or found, key=lambda rows: float(np.median(flow[rows]))):
        if joined and np.median(flow[rows]) < (1 + _SAME) * np.median(flow[joined[-1]]):
            rows = np.concatenate([joined.pop(), rows])
        joined.append(rows)
    return joined


def _is_drop(flow: Array, head: Array, npsh: Array, alone: bool) -> bool:
    """Whether the suction was lowered on purpose, at much the same flow."""
    top, bottom, usual = npsh.argmax(), npsh.argmin(), np.median(flow)
    lowered = npsh[top] - npsh[bottom] - _SWEPT * max(flow[bottom] - flow[top], 0) / usual
    fell = head[bottom] < (1 - CRITERION) * head[top]
    held = np.mean(np.abs(flow / usual - 1) < _WANDER / 2) > _MOSTLY
    rose = head[bottom] > (1 + CRITERION) * head[top]  # as in a sweep by the suction valve
    return bool(held and not rose and (lowered > (_LOWERED if alone or fell else 2 * _LOWERED)))
