"""The settling model: where a reading is going after a move, and how well that is known.

    y(t) = final + a·g(t) + noise

g is what is left of a step behind one lag, or behind two in a row. Neither the lags nor the kind of noise
are known, so each from one list is tried with each from another, by generalised least squares, and weighted
by its marginal likelihood. That is Bayesian model averaging: Hoeting, Madigan, Raftery and Volinsky,
Statistical Science 14 (1999). The weights that one fit ends with can begin the next.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from daq.reduction.arrays import Array, floats
from daq.reduction.noise import MOST_BLOCKS, whiteners
from daq.reduction.student import student

_FEWEST_BLOCKS = 3  # two for the approach, and one for the noise
_DRAWS = 1000  # that stand for the weighted fits; they give an interval within about 2 %
_ROUNDING = 1e-12  # of a sum of squares; a smaller residual is arithmetic, and no evidence
# Quantiles of the normal distribution, mixed by the golden ratio so that any run of them is a fair sample.
_NORMAL = np.array([NormalDist().inv_cdf((n + 0.5) * (5**0.5 - 1) / 2 % 1) for n in range(_DRAWS)])


class Weights(NamedTuple):
    """How likely each pair of lags is, and each kind of noise."""

    lags: Array
    noises: Array


class Blocks(NamedTuple):
    """Readings as means of equal numbers of them."""

    starts: Array  # the index of each one's first reading, and then the count of all
    seconds: float  # of one

    @classmethod
    def of(cls, times: Array, seconds: float) -> "Blocks":
        """Of about `seconds`; shorter where that would give too few, and longer where too many."""
        count = len(times)
        gap = max(float(times[-1] - times[0]), 1e-6) / (count - 1)
        size = max(min(round(seconds / gap), count // _FEWEST_BLOCKS), math.ceil(count / MOST_BLOCKS), 1)
        return cls(np.linspace(0, count, count // size + 1).round(), gap * count / (count // size))

    def means(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts[:-1].astype(int)) / np.diff(self.starts)


class Approach(NamedTuple):
    final: float
    to_come: Array  # what the approach has yet to add, at each block
    draws: Array  # final values, as many near each as it is likely
    dof: float
    weights: Weights  # with what these readings have added

    @property
    def shows(self) -> bool:
        """Whether the approach stands out of the noise, by about the final value's standard deviation."""
        return abs(float(self.to_come.mean())) > self.half_width(self.final) / 2

    def half_width(self, value: float) -> float:
        """How far to each side of `value` an interval must reach to hold the final value, at 95 %."""
        return float(np.sort(np.abs(self.draws - value))[round(0.95 * _DRAWS)])


def step_left(first: Array, second: Array) -> Array:
    """The share of a step that is still to come behind two lags, when the time gone is so many of each.

    >>> step_left(np.array([1.0, 1.0]), np.array([1e9, 1.0])).round(4).tolist()  # 1/e and 2/e
    [0.3679, 0.7358]
    """
    slow, apart = np.minimum(first, second), np.maximum(np.abs(first - second), 1e-9)
    return floats(np.exp(-np.minimum(slow, 100)) * (1 - slow * np.expm1(-np.minimum(apart, 100)) / apart))


def quantile(values: Array, weights: Array, share: float) -> float:
    """The value that has this share of the weight below it."""
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), share)]])


def fit_approach(means: Array, seconds: float, left: Array, moved: float, weights: Weights) -> Approach:
    """Fits three or more `means` of `seconds` each, which are not all equal.

    `left` is g, with a row for each mean and a column for each pair of lags. The reading has `moved` so far.
    """
    n, middle, spread = len(means), float(means.mean()), float(means.std())
    y = (means - middle) / spread
    # `a` is expected to be of the size that each pair of lags would need to show the movement that was seen.
    shapes = left * (max(moved / spread, np.ptp(y)) / np.maximum(1 - left[-1], 1e-3))

    whitener = whiteners(seconds)[:, :n, :n]
    one, white_y, white_g = whitener.sum(axis=2), whitener @ y, whitener @ shapes
    ones = np.einsum("kn,kn->k", one, one)[:, None]
    mean_y, mean_g = (
        np.einsum("kn,kn->k", one, white_y)[:, None] / ones,
        (one[:, None] @ white_g)[:, 0] / ones,
    )
    yy = np.einsum("kn,kn->k", white_y, white_y)[:, None] - ones * mean_y**2
    gy = (white_y[:, None] @ white_g)[:, 0] - ones * mean_y * mean_g
    gg = np.maximum(np.einsum("knj,knj->kj", white_g, white_g) - ones * mean_g**2, 1e-100)

    variance = np.maximum(yy - gy**2 / gg, _ROUNDING * yy) / (n - 2)  # of the noise, with `a` left free
    a = gy / (gg + variance)
    squares = np.maximum(yy - a * gy, _ROUNDING * yy)
    evidence = np.log(np.diagonal(whitener, 0, 1, 2)).sum(axis=1, keepdims=True) - np.log(ones) / 2
    evidence = evidence - np.log1p(gg / variance) / 2 - (n - 1) / 2 * np.log(squares)
    chances = np.exp(evidence - evidence.max()) * weights.noises[:, None] * weights.lags
    chances /= chances.sum()

    drawn = np.divmod(
        np.searchsorted(np.cumsum(chances), (np.arange(_DRAWS) + 0.5) / _DRAWS), len(weights.lags)
    )
    finals = middle + spread * (mean_y[drawn[0], 0] - a[drawn] * mean_g[drawn])
    unsure = 1 / ones[drawn[0], 0] + mean_g[drawn] ** 2 / (gg[drawn] + variance[drawn])
    errors = spread * np.sqrt(squares[drawn] / (n - 1) * unsure)
    to_come = -spread * a[drawn] * shapes[:, drawn[1]]
    return Approach(
        float(np.sort(finals)[_DRAWS // 2]),
        to_come[:, np.argsort(to_come.sum(axis=0))[_DRAWS // 2]],
        finals + errors * _NORMAL * student(n - 1) / student(math.inf),
        n - 1.0,
        Weights(chances.sum(axis=0), chances.sum(axis=1)),
    )
