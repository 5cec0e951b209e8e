"""Telling a test's speeds apart, without taking one motor's slip for several."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from daq.reduction.arrays import Array, Mask

RPM = math.tau / 60

Index = NDArray[np.intp]

# As differences of ln(speed). A small induction motor slips by up to a tenth, but smoothly with its load.
_JUMP = 0.08  # no two neighbouring points of one sweep differ by this
_OFFSET = 0.02  # between two sweeps, at the same load
_SPAN = 0.2  # of one sweep from end to end
_SWEEP = 3  # points


def by_speed(speed: Array, target: Array, flow: Array, implausible: Mask) -> list[tuple[float, Index]]:
    """Each speed with its rows, in the order taken. A row with no speed goes with the one above it."""
    nominal = np.where(target > 0, target, math.nan)
    targets = np.unique(nominal[nominal > 0])
    measured = np.isnan(nominal) & (speed > 0)
    for aim in targets:  # a point taken by hand, in the middle of a sweep
        nominal[measured & (np.abs(speed / aim - 1) < _JUMP) & _nearest(speed, aim, targets)] = aim
    for rows in _clusters(np.flatnonzero(measured & np.isnan(nominal)), speed, flow):
        if len(rows) >= _SWEEP or not implausible[rows].all():  # as from a stroboscope on a half
            nominal[rows] = np.median(speed[rows])
    codes, speeds = pd.factorize(pd.Series(nominal).ffill().bfill(), use_na_sentinel=False)
    return list(zip(speeds.tolist(), grouped(codes), strict=False))


def grouped(codes: Index) -> list[Index]:
    """The rows that have each code, from 0 up."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _nearest(speed: Array, aim: float, targets: Array) -> Mask:
    nearest: Mask = np.abs(speed - aim) <= np.abs(speed[:, None] - targets).min(axis=1)
    return nearest


def _clusters(rows: Index, speed: Array, flow: Array) -> list[Index]:
    found, waiting = [], [rows] if len(rows) else []
    while waiting:
        rows = waiting.pop()
        upper = _faster_part(np.log(speed[rows]), flow[rows] / speed[rows])
        if upper is None:
            found.append(rows)
        else:
            waiting += [rows[upper], rows[~upper]]
    return found


def _faster_part(logs: Array, load: Array) -> Mask | None:
    """The faster points, if these are of more than one speed."""
    if np.ptp(logs) < _OFFSET:
        return None
    gap, upper = _widest_gap(logs)
    if gap > _JUMP:
        return upper
    if len(logs) >= 2 * _SWEEP and np.isfinite(load).all() and np.ptp(load) > 0:
        offset, above = _widest_gap(logs - np.polynomial.Polynomial.fit(load, logs, 1)(load))
        if offset > _OFFSET and _SWEEP <= above.sum() <= len(logs) - _SWEEP:
            return above
    if np.ptp(logs) <= _SPAN:
        return None
    return upper if gap > _OFFSET else logs > (logs.min() + logs.max()) / 2


def _widest_gap(values: Array) -> tuple[float, Mask]:
    """Its width, and the values above it."""
    rising = np.sort(values)
    at = np.diff(rising).argmax()
    return float(rising[at + 1] - rising[at]), values > rising[at]
