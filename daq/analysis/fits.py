"""Polynomials through measured points, which give no value where nothing was measured."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from daq.reduction.arrays import Array, floats

SAME_FLOW = 0.005  # of the largest; flows closer than this are repeats of one setting
WIDEST_GAP = 0.6  # of the range of flows

_HIGHEST_DEGREE = 5
_WORTHWHILE = 0.75  # a higher degree must cut the scatter to this share
_MOST_AMPLIFIED = 2.5  # how much of one point's error a fit may show between the points
_NEAR = 0.05  # of the largest flow
_STEPS = 2000


@dataclass(frozen=True)
class Fit:
    polynomial: Polynomial
    low: float
    high: float
    scatter: float  # the standard deviation of the points about it; NaN if it passes through them all

    def __call__(self, flow: ArrayLike) -> Array:
        flow, margin = floats(flow), 1e-9 * (self.high - self.low)
        inside = (flow >= self.low - margin) & (flow <= self.high + margin)
        return np.where(inside, self.polynomial(flow), math.nan)

    def near(self, flow: float) -> bool:
        """Whether `continued` can be trusted there."""
        return self.low - _NEAR * self.high <= flow <= self.high * (1 + _NEAR)

    def continued(self, flow: ArrayLike) -> Array:
        """Along its tangents past the ends. It is for small corrections, never for a result."""
        inside, step = np.clip(floats(flow), self.low, self.high), 1e-3 * (self.high - self.low)
        inward = np.where(inside > (self.low + self.high) / 2, -step, step)
        return floats(self(inside) + (flow - inside) * (self(inside + inward) - self(inside)) / inward)


def settings(flow: Array) -> int:
    """How many different flows there are."""
    ordered = np.sort(flow)
    step = SAME_FLOW * np.abs(ordered).max(initial=0.0)
    count = index = 0
    while index < len(ordered):
        count, index = count + 1, int(np.searchsorted(ordered, ordered[index] + step, side="right"))
    return count


def covered(flow: Array) -> tuple[float, float]:
    """The range in which a curve can be drawn: all of it, or the fuller side of a very wide gap.

    A test often has shut-off, then nothing until the working range. A polynomial across that is fiction.
    """
    ordered = np.sort(flow)
    gap = int(np.argmax(np.diff(ordered)))
    side = max(ordered[gap + 1 :], ordered[: gap + 1], key=settings)
    if ordered[gap + 1] - ordered[gap] > WIDEST_GAP * (ordered[-1] - ordered[0]) and settings(side) >= 3:
        ordered = side
    return float(ordered[0]), float(ordered[-1])


def fit(flow: Array, values: Array, degree: int | None = None) -> Fit | None:
    """By least squares. The degree is 2, unless the points clearly call for more and can bear it."""
    known = np.isfinite(flow) & np.isfinite(values)
    if settings(flow[known]) < 3:
        return None
    low, high = covered(flow[known])
    known &= (flow >= low) & (flow <= high)
    flow, values = flow[known], values[known]
    count = settings(flow)
    if degree != 1 and _amplifies(flow, 2) > _MOST_AMPLIFIED:  # the flows are really only two
        return None

    def of_degree(n: int) -> Fit:
        polynomial = Polynomial.fit(flow, values, n)
        spare = len(flow) - n - 1
        scatter = math.sqrt(np.sum((polynomial(flow) - values) ** 2) / spare) if spare else math.nan
        return Fit(polynomial, low, high, scatter)

    if degree is not None:
        return of_degree(min(degree, count - 1))
    best = of_degree(2)
    for n in range(3, min(_HIGHEST_DEGREE, (count + 1) // 2) + 1):
        higher = of_degree(n)
        exact = best.scatter <= 1e-9 * np.abs(values).max()
        if (
            not exact
            and higher.scatter < _WORTHWHILE * best.scatter
            and _amplifies(flow, n) <= _MOST_AMPLIFIED
        ):
            best = higher
    return best


def _amplifies(flow: Array, degree: int) -> float:
    """The fit's largest standard error, as a multiple of one point's."""
    scaled = 2 * (flow - flow.min()) / np.ptp(flow) - 1
    design, between = (np.vander(x, degree + 1) for x in (scaled, np.linspace(-1, 1, 101)))
    return math.sqrt(np.sum(between @ np.linalg.pinv(design.T @ design) * between, axis=1).max())


def roots(function: Callable[[Array], Array], low: float, high: float) -> list[float]:
    """Where `function` is zero or changes sign, in rising order."""
    grid = np.linspace(low, high, _STEPS + 1)
    values = function(grid)
    signs = np.where(np.abs(values) <= 1e-11 * np.nanmax(np.abs(values)), 0.0, np.sign(values))
    change = signs[:-1] * signs[1:] < 0
    left, right, sign = grid[:-1][change], grid[1:][change], signs[:-1][change]
    for _ in range(45):  # bisection; importing scipy for it would take longer than the whole command
        middle = (left + right) / 2
        same = np.sign(function(middle)) == sign
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    touching = (signs == 0) & np.append(True, signs[:-1] != 0)
    return sorted([*grid[touching].tolist(), *right.tolist()])
