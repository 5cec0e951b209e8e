"""The kinds of noise that a reading may have, and how each ties successive means together.

Each kind is white noise and, on top of it, a wander or a wave whose covariance is

    ratio · exp(−t/memory) · cos(2πt/period)

With no period, that is a first-order Gauss-Markov process. `ratio` is to the variance of one second's mean
of the white noise.
"""

import functools
import math
from itertools import product
from typing import NamedTuple

import numpy as np

from daq.reduction.arrays import Array, floats

MOST_BLOCKS = 24  # means in one fit; more would tell little more of a slow noise, and cost time

_MEMORIES = np.geomspace(1.5, 24, 6)  # s; a shorter one is white in blocks, and a longer one is a drift
_PERIODS = np.geomspace(4, 40, 8)  # s; a wave takes that long to run up and down a channel of 4 to 40 m
_WAVE_MEMORY = 2  # periods; so short that one wave of the list stands for those beside it
_LONGEST_BLOCK = 4.0  # s; in longer blocks every kind would be white, so the kinds are stretched with them


class Noise(NamedTuple):
    ratio: float = 0.0
    memory: float = 1.0  # s
    period: float = math.inf  # s


_WANDERS = [Noise(*pair) for pair in product((0.1, 0.3, 1, 3, 15, 300), _MEMORIES)]
_WAVES = [Noise(ratio, _WAVE_MEMORY * period, period) for ratio, period in product((2, 100), _PERIODS)]
NOISES = [Noise(), *_WANDERS, *_WAVES]

# The memory of each, if it is a wander that adds more to a long mean than the white noise does.
SLOW_MEMORIES = np.array([n.memory * (n.period == math.inf and 2 * n.ratio * n.memory > 1) for n in NOISES])

# How likely each is before any reading: white, some wander and some wave as 3 to 6 to 1.
UNKNOWN_NOISE = np.array([0.3, *[0.6 / len(_WANDERS)] * len(_WANDERS), *[0.1 / len(_WAVES)] * len(_WAVES)])


def whiteners(block: float) -> Array:
    """For each noise, the matrix that makes means of `block` seconds independent, and of one variance.

    It is the inverse of their covariance's Cholesky factor, so its top left corner serves for fewer means.
    """
    return _whiteners(round(3 * math.log2(min(block, _LONGEST_BLOCK))))  # near lengths share one


@functools.lru_cache(maxsize=16)
def _whiteners(third_octave: int) -> Array:
    block = 2 ** (third_octave / 3)
    ratio, memory, period = np.array(NOISES).T[:, :, None]
    decay, turn, apart = block / memory, block * math.tau / period, np.arange(MOST_BLOCKS)

    def integrated_twice(t: Array) -> Array:
        """exp(−decay·t)·cos(turn·t), in real numbers, as numpy's complex ones do not run under Wine."""
        wave = np.exp(-decay * t) * np.cos(turn * t + 2 * np.arctan2(turn, decay))
        return floats((wave + decay * t) / (decay**2 + turn**2))

    # The covariance of two means is the double integral over their blocks, which is this second difference.
    before, at, after = (integrated_twice(floats(np.abs(apart + step))) for step in (-1, 0, 1))
    shape = before - 2 * at + after
    covariance = ratio * shape + (apart == 0) / block
    return np.linalg.inv(np.linalg.cholesky(covariance[:, np.abs(apart[:, None] - apart)]))
