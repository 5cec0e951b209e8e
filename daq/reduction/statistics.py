"""What a window of one channel's readings says about their mean."""

import math
from typing import NamedTuple

import numpy as np

from daq.reduction.arrays import Array

_FLICKERS = 2  # one may be the turn of a sweep that goes down and up again


class Summary(NamedTuple):
    n: int
    mean: float
    spread: float = math.nan  # standard deviation of the readings
    error: float = math.nan  # standard error of their mean
    dof: float = math.inf  # degrees of freedom of `error`
    slope: float = math.nan  # per second
    slope_error: float = math.nan  # its standard error; version 1 of the run file has none
    # Run files have these from version 3.
    remainder: float = math.nan  # the part of `mean` that was predicted
    lag: float = math.nan  # s, as the settling model found it
    zeroing: float = math.nan  # the standard uncertainty of the offset that was taken off the readings


def trend(times: Array, values: Array) -> tuple[float, float]:
    """The least-squares slope and its standard error, from three readings or more."""
    t, v = times - times.mean(), values - values.mean()
    span = float(t @ t)
    if span == 0:
        return 0.0, 0.0
    slope = float(t @ v) / span
    rest = v - slope * t
    squares = float(rest @ rest)
    # Noise with a memory tilts a window more. The cap keeps a smooth bend from passing for such noise.
    memory = min(max(float(rest[1:] @ rest[:-1]) / squares + 3 / len(t), 0.0), 0.6) if squares else 0.0
    return slope, math.sqrt(squares / (len(t) - 2) / span * (1 + memory) / (1 - memory))


def digit_of(values: Array) -> float:
    """The step of a coarse reading, as shown by its flickering between two values. 0 if it does not."""
    changes = values[np.diff(values, prepend=math.nan) != 0]
    flickers = np.abs(changes[1:-1] - changes[2:])[changes[:-2] == changes[2:]]
    return float(flickers.min()) if len(flickers) >= _FLICKERS else 0.0


def summarise(times: Array, values: Array) -> Summary:
    """Successive readings are seldom independent, so the error of the mean uses their effective number.

    That is the estimator of Zięba and Ramza (2011): the autocorrelation is summed up to its first zero.
    """
    n = len(values)
    if n == 0:
        return Summary(0, math.nan)
    if n == 1:
        return Summary(1, float(values[0]))
    if values.min() == values.max():
        return Summary(n, float(values[0]), 0.0, 0.0, n - 1.0, 0.0, 0.0)
    mean, spread = float(values.mean()), float(values.std(ddof=1))
    power = np.abs(np.fft.rfft(values - mean, 2 * n)) ** 2
    covariance = np.fft.irfft(power)[:n]
    lags = int(np.argmax(covariance <= 0)) - 1
    r = covariance[1 : max(lags, 0) + 1] / covariance[0]
    effective = (n - 2 * len(r) - 1 + len(r) * (len(r) + 1) / n) / (1 + 2 * float(r.sum())) + 1
    error = spread * math.sqrt((n - 1) / (n * (effective - 1)))
    dof = max((n - 1) / (1 + 1.5 * len(r)), min(n - 1, 3))  # each lag summed makes the error less sure
    return Summary(n, mean, spread, error, dof, *(trend(times, values) if n > 2 else ()))
