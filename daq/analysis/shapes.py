"""Curves that pass through the points, and the room that is left between them."""

import math
from typing import NamedTuple, Self

import numpy as np

from daq.reduction.arrays import Array, floats

SAME_FLOW = 0.005  # of the largest; flows closer than this are repeats of one setting
RUN_OUT = 0.04  # of the largest flow; within this of it, the curve may stand upright
MANY = 40  # more points than this are taken by short stretches of flow, not one by one

_CLOSE = 0.02  # of the largest flow and value; points this close tell more of their noise than of the slope


def size(values: Array) -> float:
    return float(np.abs(values).max()) or 1.0


class Knots(NamedTuple):
    """The points by strictly rising flow, with repeats averaged."""

    flow: Array
    values: Array
    repeats: float  # the standard deviation of the points within one knot

    @classmethod
    def of(cls, flow: Array, values: Array) -> Self:
        flow, values, upright = _along_the_curve(flow, values)
        x, y = flow / size(flow), values / size(values)
        if len(flow) > MANY:
            cell = np.floor((x - x[0]) / np.ptp(x) * 25) + np.floor(
                upright * np.abs(y - y[~upright][-1]) * 25
            )
            starts = np.flatnonzero(np.diff(cell, prepend=-1))
        else:
            starts = np.array(_first_of_each(x, y, upright))
        counts = np.diff(starts, append=len(flow))
        middles, means = (np.add.reduceat(a, starts) / counts for a in (flow, values))
        rest = values - np.interp(flow, middles, means) * ~upright - np.repeat(means, counts) * upright
        spare = len(flow) - len(starts)
        middles += 1e-7 * size(flow) * (np.arange(len(starts)) - len(starts) + 1) * upright[starts]
        return cls(middles, means, math.sqrt(rest @ rest / spare) if spare > 1 else 0.0)

    def straight(self, flow: Array) -> Array:
        """Along straight lines, which go on past the ends to the points that were averaged into them."""
        piece, past = self._piece(flow)
        return floats(self.values[piece] + self._slopes[piece] * past)

    def smooth(self, flow: Array) -> Array:
        """The piecewise cubic of Fritsch and Butland (SIAM J. Sci. Stat. Comput. 5, 1984).

        Its slope at a knot is a weighted harmonic mean of the two chords', or zero at a turn, so it never
        leaves the range of the knots on each side.
        """
        width, chord = np.diff(self.flow), self._slopes
        near, far = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
        with np.errstate(all="ignore"):
            inner = np.where(
                chord[:-1] * chord[1:] > 0, (near + far) / (near / chord[:-1] + far / chord[1:]), 0
            )
        slope = np.r_[_end_slope(width, chord), inner, _end_slope(width[::-1], chord[::-1])]
        piece, past = self._piece(flow)
        t = np.clip(past / width[piece], 0, 1)
        bow = (slope[piece] - chord[piece]) * (1 - t) - (slope[piece + 1] - chord[piece]) * t
        return floats(self.straight(flow) + width[piece] * t * (1 - t) * bow)

    def fullest(self, flow: Array) -> Array:
        """The highest that a curve which only bends downwards can be: the chords on each side, continued."""
        piece, past = self._piece(flow)
        chord, width = self._slopes, np.diff(self.flow)
        ahead = self.values[piece] + np.r_[max(chord[0], 0), chord][piece] * past
        behind = self.values[piece + 1] + np.r_[chord[1:], -1e30][piece] * np.minimum(past - width[piece], 0)
        top = np.maximum(self.values[piece], self.values[piece + 1])
        return floats(np.maximum(np.minimum(np.minimum(ahead, behind), top), self.straight(flow)))

    def noise(self) -> float:
        """One point's standard deviation: by repeats, or by how the points zigzag, which no bend does."""
        x, y = self.flow / size(self.flow), self.values / size(self.values)
        run, rise = x[2:] - x[:-2], y[2:] - y[:-2]
        off = ((y[1:-1] - y[:-2]) * run - (x[1:-1] - x[:-2]) * rise) / np.hypot(run, rise)
        zigzag = np.maximum(-off[1:] * off[:-1], 0)
        return max(math.sqrt(zigzag.mean()) * size(self.values) if len(zigzag) else 0.0, self.repeats)

    @property
    def _slopes(self) -> Array:
        return np.diff(self.values) / np.diff(self.flow)

    def _piece(self, flow: Array) -> tuple[np.typing.NDArray[np.intp], Array]:
        piece = np.searchsorted(self.flow[1:-1], flow, side="right")
        return piece, flow - self.flow[piece]


def _along_the_curve(flow: Array, values: Array) -> tuple[Array, Array, np.typing.NDArray[np.bool_]]:
    """In order, with a mark on those of an upright run-out.

    There the flows differ only by noise, or even turn back, so the values give the order.
    """
    order = np.argsort(flow, kind="stable")
    flow, values = flow[order], values[order]
    tail = flow >= flow[-1] - RUN_OUT * size(flow)
    if tail.all() or np.ptp(values[tail]) / size(values) < max(2 * np.ptp(flow[tail]) / size(flow), _CLOSE):
        return flow, values, np.zeros_like(tail)
    falling = values[tail].mean() < values[~tail][-1]
    values[tail] = np.sort(values[tail])[:: -1 if falling else 1]
    return flow, values, tail


def _first_of_each(x: Array, y: Array, upright: np.typing.NDArray[np.bool_]) -> list[int]:
    starts = [0]
    for index in range(1, len(x)):
        run, rise = x[index] - x[starts[-1]], y[index] - y[starts[-1]]
        if math.hypot(run, rise) > _CLOSE * min(4 * np.ptp(x), 1) and (run > SAME_FLOW or upright[index]):
            starts.append(index)
    return starts


def _end_slope(width: Array, chord: Array) -> float:
    """Of the parabola through the first three knots, held so that the curve does not overshoot."""
    if len(chord) < 2 or not chord[0]:
        return float(chord[0])
    slope = ((2 * width[0] + width[1]) * chord[0] - width[0] * chord[1]) / (width[0] + width[1])
    return float(chord[0] * np.clip(slope / chord[0], 0, 3))
