"""Curves that obey the measured points, and give no value where nothing was measured."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from daq.analysis.shapes import NEAREST, SAME_FLOW, Knots, size
from daq.reduction.arrays import Array, floats

_WIDEST_GAP = 0.6  # of the range of flows; past this, most of a curve would be between two points

_HIGHEST_DEGREE = 5  # enough for a saddle and a run-out together
_WORTHWHILE = 0.75  # a higher degree must cut the scatter to this share, which fitting noise seldom does
_MOST_AMPLIFIED = 2.5  # times one point's error; a fit that shows more between the points is a guess there
_LEAST_ERROR = 0.015  # of the largest value; half of the narrowest tolerance on head, so a miss is harmless
_MOST_NOISE = 0.02  # of the largest value; a larger zigzag is no scatter to smooth away
_SHOW_NOISE = 10  # flows; among fewer, a zigzag may be a saddle
_SWING = 0.02  # of the largest value; about how far the cubic itself may be off between the points
_BY_CHANCE = 0.02  # of many points, this share may miss a sound fit
_HUMP = 0.001  # of the largest value; more than rounding
_NEAR = 0.05  # of the largest flow; as far as a held flow strays, and a tangent still follows the curve


@dataclass(frozen=True)
class Fit:
    function: Callable[[Array], Array]
    low: float
    high: float
    scatter: float  # how far noise may have moved it; NaN if that cannot be told
    degree: int | None  # None for the shape-preserving curve
    knots: Knots
    obeys: bool = True  # whether it fits the points; only a degree that was asked for may not

    def __call__(self, flow: ArrayLike) -> Array:
        flow, margin = floats(flow), 1e-9 * (self.high - self.low)
        inside = (flow >= self.low - margin) & (flow <= self.high + margin)
        return np.where(inside, self.function(flow), math.nan)

    def __str__(self) -> str:
        return f"a polynomial of degree {self.degree}" if self.degree else "a shape-preserving curve"

    def near(self, flow: float) -> bool:
        """Whether `continued` can be trusted there."""
        return self.low - _NEAR * self.high <= flow <= self.high * (1 + _NEAR)

    def continued(self, flow: ArrayLike) -> Array:
        """Along its tangents past the ends. It is for a few percent of the flow, and no further."""
        inside, step = np.clip(floats(flow), self.low, self.high), 1e-3 * (self.high - self.low)
        inward = np.where(inside > (self.low + self.high) / 2, -step, step)
        return floats(
            self(inside) + (floats(flow) - inside) * (self(inside + inward) - self(inside)) / inward
        )

    def through_points(self) -> "Fit":
        return replace(self, function=self.knots.cubic)

    def with_knees(self) -> "Fit":
        return replace(self, function=self.knots.with_knees)

    def smoothed_near(self, flow: float) -> "Fit":
        """Beside an upright run-out a parabola overshoots, so it is held to the highest point."""
        parabola = self.knots.parabola_near(flow)
        return replace(self, function=lambda q: np.minimum(parabola(q), self.knots.values.max()))

    def is_parabola_near(self, flow: float) -> bool:
        """Whether the knots nearest to a flow lie on one parabola."""
        x, y = (each[np.abs(self.knots.flow - flow).argsort()[:NEAREST]] for each in self.knots[:2])
        return len(x) == NEAREST and np.abs(Polynomial.fit(x, y, 2)(x) - y).max() < _LEAST_ERROR * size(y)


def settings(flow: Array) -> int:
    """How many different flows there are."""
    ordered = np.sort(flow)
    step = SAME_FLOW * np.abs(ordered).max(initial=0.0)
    count = index = 0
    while index < len(ordered):
        count, index = count + 1, int(np.searchsorted(ordered, ordered[index] + step, side="right"))
    return count


def _covered(flow: Array) -> tuple[float, float]:
    """The range in which a curve can be drawn: all of it, or the fuller side of a very wide gap.

    A test often has shut-off, then nothing until the working range. A curve across that is fiction.
    """
    ordered = np.sort(flow)
    gap = int(np.argmax(np.diff(ordered)))
    side = max(ordered[gap + 1 :], ordered[: gap + 1], key=settings)
    if ordered[gap + 1] - ordered[gap] > _WIDEST_GAP * (ordered[-1] - ordered[0]) and settings(side) >= 3:
        ordered = side
    return float(ordered[0]), float(ordered[-1])


def fit(
    flow: Array, values: Array, degree: int | None = None, u_flow: ArrayLike = 0.0, u_values: ArrayLike = 0.0
) -> Fit | None:
    """A least-squares polynomial if one fits the points, and else a shape-preserving curve through them.

    `u_flow` and `u_values` are their 95 % uncertainties. It needs three flows that are well apart.
    """
    table = np.array(np.broadcast_arrays(flow, values, floats(u_flow), floats(u_values)))
    table = table[:, np.isfinite(table[:2]).all(axis=0)]
    if settings(table[0]) < 3:
        return None
    low, high = _covered(table[0])
    flow, values, u_flow, u_values = np.nan_to_num(table[:, (table[0] >= low) & (table[0] <= high)])
    if degree != 1 and _amplifies(flow, 2) > _MOST_AMPLIFIED:  # the flows are really only two
        return None
    count, knots = settings(flow), Knots.of(flow, values)
    noise = min(knots.noise(), _MOST_NOISE * size(values))
    sure_noise = noise if count >= _SHOW_NOISE else min(noise, knots.repeats)
    allowed = np.maximum(np.hypot(u_values, 3 * sure_noise), _LEAST_ERROR * size(values))
    u_flow = np.maximum(u_flow, SAME_FLOW * size(flow))
    between = (knots.flow[1:] + knots.flow[:-1]) / 2

    def of_degree(n: int) -> Fit:
        polynomial = Polynomial.fit(flow, values, n)
        misses, spare = polynomial(flow) - values, len(flow) - n - 1
        room = np.hypot(allowed, polynomial.deriv()(flow) * u_flow)
        swing = np.abs(polynomial(between) - knots.cubic(between)).max()
        obeys = np.mean(np.abs(misses) > room) < _BY_CHANCE and swing <= room.max() + _SWING * size(values)
        scatter = math.sqrt(misses @ misses / spare) if spare else math.nan
        return Fit(polynomial, low, high, scatter, n, knots, bool(obeys))

    if degree is not None:
        return of_degree(min(degree, count - 1))
    best = of_degree(2)
    if count == 3 and best(np.linspace(low, high, 101)).max() > values.max() + _HUMP * size(values):
        best = replace(best, obeys=False)  # three points always fit a parabola, so they do not show its hump
    for n in range(3, min(_HIGHEST_DEGREE, (count + 1) // 2) + 1):
        if best.scatter <= 1e-9 * size(values) or _amplifies(flow, n) > _MOST_AMPLIFIED:
            break
        higher = of_degree(n)
        if higher.obeys and (not best.obeys or higher.scatter < _WORTHWHILE * best.scatter):
            best = higher
    # The cubic follows each point's noise, so a peak of it may be two standard deviations high.
    return best if best.obeys else Fit(knots.cubic, low, high, 2 * knots.noise(), None, knots)


def _amplifies(flow: Array, degree: int) -> float:
    """The fit's largest standard error, as a multiple of one point's."""
    scaled = 2 * (flow - flow.min()) / np.ptp(flow) - 1
    design, between = (np.vander(x, degree + 1) for x in (scaled, np.linspace(-1, 1, 101)))
    return math.sqrt(np.sum(between @ np.linalg.pinv(design.T @ design) * between, axis=1).max())
