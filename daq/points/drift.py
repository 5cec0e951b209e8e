"""Where a sweep comes back to a setting, whether the bench gives what it gave before."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from daq.quantities import RESULTS
from daq.reduction.arrays import Array, Mask
from daq.storage.schema import Point

_MARGIN = 1.75  # on the 95 % scatter of a difference: about one healthy repeat in a thousand is beyond it
_LEAST = 0.003  # of the result: a smaller difference is not worth a flag
_PLAY = 3.0  # %: a valve's backlash, which its actuator does not sense
_APART = 0.05  # of the largest x: nearer points give no slope


class Measures(NamedTuple):
    """By point. `scatter` holds the 95 % half-widths of what would differ from one visit to the next."""

    results: Mapping[str, Array]
    scatter: Mapping[str, Array]
    speed: Array
    valve: Array  # NaN unless it is sensed


def repeats(points: Sequence[Point], sound: Mask) -> list[tuple[int, int]]:
    """The rows of a setting's first visit and of each later one."""
    first: dict[frozenset[tuple[str, float]], int] = {}
    pairs = []
    for row, point in enumerate(points):
        if sound[row] and point.test == "sweep" and point.targets:
            pairs.append((first.setdefault(frozenset(point.targets.items()), row), row))
    return [pair for pair in pairs if pair[0] != pair[1]]


def drifted(points: Sequence[Point], sound: Mask, measures: Measures) -> Mask:
    """The later visits that differ from the first by more than the scatter and a move along the curve."""
    found = np.zeros(len(points), dtype=bool)
    for first, later in repeats(points, sound):
        speed = points[first].targets.get("speed")
        curve = sound & [p.test == "sweep" and p.targets.get("speed") == speed for p in points]
        curve[later:] = False  # so that no later point changes this one's flag
        found[later] = any(
            _differs(name, [first, later], curve, measures) for name in ("flow", "head", "shaft_power")
        )
    return found


def _differs(name: str, pair: list[int], curve: Mask, measures: Measures) -> bool:
    """The flow is compared at one valve position, and the others at one flow."""
    y, first = measures.results[name], pair[0]
    if name == "flow":
        x, x_scatter = measures.valve, _PLAY / _MARGIN
    else:
        x, x_scatter = measures.results["flow"], _together(measures.scatter["flow"][pair])
    if not np.isfinite([x[pair], y[pair]]).all():
        return False
    slopes = _slopes(x, y, first, curve)
    steepest = max(map(abs, slopes))
    allowed = _MARGIN * float(np.hypot(_together(measures.scatter[name][pair]), steepest * x_scatter))
    # The speed differs a little too, and the affinity laws tell what that can do.
    faster = float(np.nan_to_num(abs(np.diff(measures.speed[pair])[0] / measures.speed[first])))
    exponent = (RESULTS[name].affinity or (0, 0))[0]
    allowed += faster * (exponent * abs(y[first]) + (name != "flow") * steepest * abs(x[first]))
    allowed = max(allowed, _LEAST * float(np.nanmax(np.abs(y[curve]))))
    expected = np.diff(x[pair])[0] * np.array(slopes)
    return not expected.min() - allowed <= np.diff(y[pair])[0] <= expected.max() + allowed


def _slopes(x: Array, y: Array, row: int, curve: Mask) -> list[float]:
    """The least and the most that the curve's slope can be at `row`, by its neighbour on each side."""
    known = curve & np.isfinite(x) & np.isfinite(y)
    if not (largest := float(np.abs(x[known]).max())):
        return [0.0]
    usual = float(np.abs(y[known]).max()) / largest
    chords = []
    for side in (-1, 1):
        distance = np.where(known & (side * (x - x[row]) > _APART * largest), np.abs(x - x[row]), np.inf)
        if np.isfinite(distance[other := int(distance.argmin())]):
            chords.append(float((y[other] - y[row]) / (x[other] - x[row])))
    if not chords:
        return [-4 * usual, 4 * usual]
    if len(chords) == 2:
        return [min(chords) - 0.1 * usual, max(chords) + 0.1 * usual]
    # Beyond its last point a curve can level out, or turn far steeper, as at run-out.
    return sorted([0.3 * chords[0] - np.copysign(0.2 * usual, chords[0]), 3 * chords[0]])


def _together(widths: Array) -> float:
    return float(np.hypot(*np.nan_to_num(widths)))
