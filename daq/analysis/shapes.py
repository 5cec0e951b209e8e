"""Curves that pass through the points, and the room that is left between them."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import Polynomial

from daq.reduction.arrays import Array, Mask, floats

SAME_FLOW = 0.005  # of the largest; a flow meter does not tell closer flows apart, so they are one setting
AT_FLOW = 0.02  # a point this near a flow stands for it; a flow is held no better by hand

_RUN_OUT = 0.04  # of the largest flow; a flow meter's noise spans this, so here a curve may stand upright
_UPRIGHT = 2  # the slope, in shares of full scale, past which that noise scrambles the points' order
_CLOSE = 0.02  # of full scale; points this close tell more of their noise than of the slope
_MANY = 40  # points; no one takes more by hand, so more are a log
_STRETCHES = 25  # of flow, in which a log is averaged; they are then _RUN_OUT wide
NEAREST = 4  # knots in a local parabola: three to fix it, and one to smooth by
_BELL = 2.5  # so that the furthest of them weighs 0.2 %, and a typing error there does not bend the duty
_LEAST_REACH = 0.3  # of the largest flow; over less, a cluster of points would bend it by their noise


def size(values: Array) -> float:
    return float(np.abs(values).max()) or 1.0


class Knots(NamedTuple):
    """The points by strictly rising flow, with repeats averaged."""

    flow: Array
    values: Array
    repeats: float  # the standard deviation of the points within one knot

    @classmethod
    def of(cls, flow: Array, values: Array) -> Self:
        order, upright = along_the_curve(flow, values)
        flow, values = np.sort(flow), values[order]
        x, y = flow / size(flow), values / size(values)
        if len(flow) > _MANY:
            along, down = (x - x[0]) / np.ptp(x), upright * np.abs(y - y[~upright][-1])
            cell = np.floor(along * _STRETCHES) + np.floor(down * _STRETCHES)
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

    def cubic(self, flow: Array) -> Array:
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

    def with_knees(self, flow: Array) -> Array:
        """The highest that a curve which only bends downwards can be: the chords on each side, continued."""
        piece, past = self._piece(flow)
        chord, width = self._slopes, np.diff(self.flow)
        ahead = self.values[piece] + np.r_[max(chord[0], 0), chord][piece] * past
        behind = self.values[piece + 1] + np.r_[chord[1:], -1e30][piece] * np.minimum(past - width[piece], 0)
        top = np.maximum(self.values[piece], self.values[piece + 1])
        return floats(np.maximum(np.minimum(np.minimum(ahead, behind), top), self.straight(flow)))

    def parabola_near(self, flow: float) -> Polynomial:
        """A local regression (Cleveland, J. Am. Stat. Assoc. 74, 1979), with a bell curve for the weights."""
        away = np.abs(self.flow - flow)
        reach = max(np.sort(away)[:NEAREST][-1], _LEAST_REACH * size(self.flow))
        weights = np.maximum(np.exp(-((_BELL * away / reach) ** 2)), 1e-12)
        return Polynomial.fit(self.flow, self.values, min(2, len(away) - 1), w=np.sqrt(weights))

    def noise(self) -> float:
        """One point's standard deviation: by repeats, or by how the points zigzag."""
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


def along_the_curve(flow: Array, values: Array) -> tuple[np.typing.NDArray[np.intp], Mask]:
    """The points' indexes in order, and a mark on those of an upright run-out.

    There the flows differ only by noise, or even turn back, so the values give the order.
    """
    order = np.argsort(flow, kind="stable")
    flow, values = flow[order] / size(flow), values[order] / size(values)
    tail = flow >= flow[-1] - _RUN_OUT
    if tail.all() or np.ptp(values[tail]) < max(_UPRIGHT * np.ptp(flow[tail]), _CLOSE):
        return order, np.zeros_like(tail)
    falling = values[tail].mean() < values[~tail][-1]
    order[tail] = order[tail][np.argsort(values[tail])[:: -1 if falling else 1]]
    return order, tail


def _first_of_each(x: Array, y: Array, upright: Mask) -> list[int]:
    """Where each knot begins. In a narrow range of flows, close is a share of that range."""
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
