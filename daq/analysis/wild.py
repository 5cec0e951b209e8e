"""Finding a point that is far from its neighbours' curve, as a slip of the pen leaves it.

Distances are taken square to the curve, with the flow and the value as shares of their largest, so that
a steep run-out does not magnify an error in flow. A set of points is smooth if a low polynomial fits it
or if it only ever bends downwards, as a pump's curve does however steep it gets.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.analysis.fits import WIDEST_GAP, covered, settings
from daq.analysis.shapes import MANY, RUN_OUT, size
from daq.reduction.arrays import Array, Mask

_FAR = 0.04  # nothing nearer than this is wild
_DROOP = 0.12  # a real curve may bend this far, unseen, at its first point
_ODD = 0.015  # nor is anything nearer than this a suspect
_LEAST_NOISE = 0.003


class Wild(NamedTuple):
    wild: list[int]  # indexes of the points to leave out
    suspect: list[list[int]]  # groups that may be slips or may be the curve; they stay in


class _Trial(NamedTuple):
    """What leaving one point out does."""

    row: int
    off: float  # its distance above the polynomial through the rest
    score: float  # that distance, in standard errors
    spare: int  # degrees of freedom of that polynomial
    scatter: float  # of the rest about it
    dent: float  # the deepest that any point lies under the others, with this one in
    rough: float  # how far the rest are from smooth
    hollow: bool  # whether the rest are dented too, as a curve that bends upwards is
    droop: float  # how much further the rest rise from their first point than a real head does
    gap: float  # how much wider their widest gap in flow is than a curve can span
    first: bool
    last: bool

    @property
    def far(self) -> bool:
        """A low last point never is, as a real curve may plunge there."""
        return abs(self.off) > (_DROOP if self.first else _FAR) and not (self.last and self.off < 0)

    @property
    def mends_the_shape(self) -> bool:
        clear = self.far and self.score > 3 if self.first or self.hollow else True
        return clear and self.dent > max(_FAR, 6 * self.rough)

    @property
    def off_the_polynomial(self) -> bool:
        return self.far and self.spare > 1 and self.score > 5 + 20 / self.spare

    @property
    def suspect(self) -> bool:
        mends = self.dent > max(_ODD, 4 * self.rough)
        return mends or (abs(self.off) > _ODD and self.score > 4 and self.scatter < 0.015)


def find_wild(flow: Array, values: Array, falls: bool = True) -> Wild:
    """It takes five points, of which at most a quarter are wild. A head `falls` with the flow."""
    rows = np.flatnonzero(np.isfinite(flow) & np.isfinite(values))
    rows = rows[np.argsort(flow[rows], kind="stable")]
    if len(rows) >= 5:  # shut-off has no neighbours, if a very wide gap follows it
        rows = rows[flow[rows] >= covered(flow[rows])[0]]
    if len(rows) > MANY:
        return Wild(rows[_spikes(flow[rows], values[rows])].tolist(), [])
    # One slip hides another, as a steep run-out does, so the worst are set aside in turn.
    every, aside, found, suspects = rows, list[_Trial](), list[_Trial](), set[int]()
    while len(aside) < len(every) // 4 and len(rows) >= 5 and settings(flow[rows]) >= 4:
        if not (trials := _trials(rows, flow, values)):
            break
        wild = [trial for trial in trials if trial.mends_the_shape or trial.off_the_polynomial]
        worst = min(wild or trials, key=lambda t: t.scatter + 3 * t.rough + falls * t.droop + t.gap)
        if wild or aside == found:
            suspects |= {trial.row for trial in trials if trial.suspect}
        if wild or worst.far:
            aside.append(worst)
        found, rows = list(aside) if wild else found, rows[rows != worst.row]
    # Two neighbours that are off to the same side may be a feature of the curve, such as a saddle.
    side = np.array([0, *(sum(np.sign(t.off) for t in found if t.row == row) for row in every), 0])
    lone = (side[1:-1] != 0) & (side[1:-1] != side[:-2]) & (side[1:-1] != side[2:])
    wild_rows, feature = every[lone].tolist(), every[(side[1:-1] != 0) & ~lone].tolist()
    groups = [feature, *([row] for row in sorted(suspects.difference(wild_rows, feature)))]
    return Wild(wild_rows, [group for group in groups if group])


def _trials(rows: np.typing.NDArray[np.intp], flow: Array, values: Array) -> list[_Trial]:
    """None if all the points are close to a polynomial."""
    flow, values, trials = flow[rows], values[rows], []
    degree = 2 if settings(flow) < 8 else 3
    off, leverage = _from_polynomial(flow / size(flow), values / size(values), rows >= 0, degree)
    # A dent is the curve's own if a polynomial follows it, but any polynomial meets a flow far past the rest.
    curved = np.abs(off).max() < _ODD and covered(flow)[1] == flow[-1]
    if curved and np.abs(off / np.maximum(1 - leverage, 0.01)).max() < _ODD:
        return []
    for index, row in enumerate(rows.tolist()):
        rest = rows != row
        x, y = flow / size(flow[rest]), values / size(values[rest])
        off, leverage = _from_polynomial(x, y, rest, degree)
        spare = len(rows) - degree - 2
        scatter = math.sqrt(off[rest] @ off[rest] / spare)
        score = abs(off[index]) / max(scatter, _LEAST_NOISE) / math.sqrt(1 + leverage[index])
        depths = _depths(x[rest], y[rest])
        rough = min(scatter, math.sqrt(depths @ depths / (len(depths) - 2)))
        dent = 0.0 if curved else float(_depths(x, y).max())
        droop = max(float(y[rest].max() - y[rest][0]) - _DROOP, 0.0)
        gap = max(float(np.diff(x[rest]).max() / np.ptp(x[rest])) - WIDEST_GAP, 0.0)
        hollow = bool(depths.max() > max(_ODD, 2 * scatter))
        ends = x[index] < x[rest][0], x[index] > x[rest][-1] - RUN_OUT
        trials.append(_Trial(row, off[index], score, spare, scatter, dent, rough, hollow, droop, gap, *ends))
    return trials


def _from_polynomial(x: Array, y: Array, used: Mask, degree: int) -> tuple[Array, Array]:
    """Each point's distance from the polynomial through those `used`, and its variance there."""
    middle = float(x[used].mean())
    design = np.vander(x - middle, degree + 1)
    inverse = np.linalg.pinv(design[used])
    coefficients = inverse @ y[used]
    slope = np.polyval(np.polyder(coefficients), np.clip(x, x[used][0], x[used][-1]) - middle)
    return (y - design @ coefficients) / np.hypot(1, slope), np.sum((design @ inverse) ** 2, axis=1)


def _depths(x: Array, y: Array) -> Array:
    """How far each point lies inside the upper convex hull, which ends in an upright line."""
    hull: list[tuple[float, float]] = []
    for point in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            (ax, ay), (bx, by) = hull[-2:]
            if (bx - ax) * (point[1] - ay) < (by - ay) * (point[0] - ax):
                break
            hull.pop()
        hull.append(point)
    corners = np.array([*hull, (hull[-1][0], hull[-1][1] - 1)])
    sides = np.diff(corners, axis=0)
    lengths = np.hypot(*sides.T)
    sides, corners = sides[lengths > 0] / lengths[lengths > 0, None], corners[:-1][lengths > 0]
    inside = (x[:, None] - corners[:, 0]) * sides[:, 1] - (y[:, None] - corners[:, 1]) * sides[:, 0]
    upright_start = (sides[:, 0] < 1e-9) & (sides[:, 1] > 0)  # repeats at shut-off make no side
    return np.asarray(np.maximum(inside[:, ~upright_start].min(axis=1), 0))


def _spikes(flow: Array, values: Array) -> Mask:
    """Hampel's filter: far from the median of the seven around it, short of the run-out."""
    median = np.median(sliding_window_view(np.pad(values, 3, mode="reflect"), 7), axis=1)
    steps = sliding_window_view(np.pad(np.abs(np.diff(values)), (4, 4), mode="reflect"), 8)
    usual = np.maximum(np.median(steps, axis=1), np.median(np.abs(np.diff(values))))
    far = np.abs(values - median) > np.maximum(_FAR * size(median), 8 * usual)
    crowded = np.ptp(sliding_window_view(np.pad(flow, 1, mode="edge"), 3), axis=1) < 0.2 * np.ptp(flow)
    return np.asarray(far & crowded & (flow < flow[-1] - RUN_OUT * size(flow)))
