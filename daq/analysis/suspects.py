"""The one test for a suspect point, which anyone can repeat with a ruler.

Draw three straight lines past a point: through its two neighbours, on from the points before it, and back
from the points after it. However a curve bends, a point of it lies among those lines. A typing error lies
above all three, or below all three.

Distances are taken square to the lines, in shares of the full scale of each axis, so that a steep run-out
does not magnify an error in flow. The allowances were chosen on the pumps of benchmarks/verdicts.py.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.analysis.shapes import along_the_curve, size
from daq.reduction.arrays import Array, floats

_FEWEST = 5  # points; among fewer, no point has two neighbours on each side

_NOISE = 0.025  # three standard deviations of a test that is read to 0.8 %
_LAST = 0.06  # more for the last point, which is judged by lines that are carried past their own points
_LAST_GAP = 0.2  # the most for the gap before it, as a wider one is likely a mistyped flow
_NOISY = 6  # times the median residual; that is five standard deviations, which not even a long log passes
_SHOW_NOISE = 20  # points; among fewer, the bend and a few typing errors would make up that median
_MOST = 0.25  # of the points; more suspects than this are scatter, and not errors
_ONE_CURVE = 0.02  # if half of the points are further outside than this, they are not of one test
_SHORTEST = 0.02  # of the largest flow; a line through two points that are closer has only noise for a slope


class Screened(NamedTuple):
    suspects: list[int]  # indexes
    scattered: bool  # the points zigzag, as those of two pumps in one list do, so that none stands out


def screen(flow: Array, values: Array) -> Screened:
    """Finds the points that are further outside their lines than noise and bending explain."""
    rows = np.flatnonzero(np.isfinite(flow) & np.isfinite(values))
    if len(rows) < _FEWEST:
        return Screened([], False)
    rows = rows[along_the_curve(flow[rows], values[rows])[0]]
    # The largest value may be the typing error, so the scale is at most twice the next.
    second, largest = np.sort(np.abs(values[rows]))[-2:]
    x, y = np.sort(flow[rows]) / size(flow[rows]), values[rows] / (min(largest, 2 * second) or 1.0)
    outside, gaps = _outside(x, y), np.gradient(x)
    share = np.diff(x)[:-1] / np.maximum(x[2:] - x[:-2], 1e-9)
    residual = np.median(np.abs(y[:-2] + share * (y[2:] - y[:-2]) - y[1:-1]))
    noise = max(_NOISE, _NOISY * residual) if len(rows) >= _SHOW_NOISE else _NOISE
    # A saddle can hide between the points. The square of the gap is 6 % among five, and 1 % among eleven.
    # From shut-off a curve may droop or dive, so the first point is allowed its whole gap.
    bend = np.r_[gaps[0], gaps[1:-1] ** 2, min(gaps[-1] ** 2, _LAST_GAP) + _LAST]
    excess = np.pad(outside / (noise + bend), 1)
    # A bad point also tilts its neighbours' lines, so only the worst of neighbours is named.
    found = rows[(excess[1:-1] > 1) & (excess[1:-1] >= np.maximum(excess[:-2], excess[2:]))]
    zigzag = len(rows) >= 2 * _FEWEST and np.median(outside) > _ONE_CURVE
    scattered = bool(zigzag or len(found) > _MOST * len(rows))
    return Screened([] if scattered else sorted(found.tolist()), scattered)


def _outside(x: Array, y: Array) -> Array:
    """How far each point is outside its three lines. The points are in order."""

    def above(a: NDArray[np.intp], b: NDArray[np.intp]) -> Array:
        """Each point's height over the line through `a` and `b`, which is level if they are one point."""
        slope = (y[b] - y[a]) / np.maximum(x[b] - x[a], 1e-9)
        return floats((y - y[a] - slope * (x - x[a])) / np.hypot(1, slope))

    last = len(x) - 1
    before, after = np.r_[1, np.arange(last)], np.r_[np.arange(1, last + 1), last - 1]
    left, right = np.abs(x - x[before]), np.abs(x[after] - x)
    # A line is carried no further than the distance between its own two points, where there are such.
    earlier = np.searchsorted(x, x[before] - np.maximum(left, _SHORTEST), side="right") - 1
    later = np.searchsorted(x, x[after] + np.maximum(right, _SHORTEST))
    earlier, later = np.r_[1, earlier[1:].clip(0)], np.r_[later[:-1].clip(None, last), last - 1]
    between = above(before, after)
    # Among repeats of one flow that line stands upright, so it counts only as far as its two points.
    beyond = y - np.clip(y, np.minimum(y[before], y[after]), np.maximum(y[before], y[after]))
    between = np.where(np.abs(beyond) > np.abs(between), beyond, between)
    lines = np.array([above(earlier, before), between, above(after, later)])
    # A curve may plunge at its end, so the last point is never too low and gives no level line.
    lines[2, -2] = between[-2]
    high, low = lines.min(axis=0), np.r_[-lines.max(axis=0)[:-1], 0]
    return floats(np.maximum(np.maximum(high, low), 0))
