"""Where cavitation has taken 3 % off the head. It needs only numpy, so that a running test can use it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from daq.analysis.fits import Fit
from daq.reduction.arrays import Array, floats
from daq.reduction.student import student

CRITERION = 0.03  # of the first stage's head

_AMPLE = 1.5  # times NPSH3; below this, the head of some pumps has begun to sag
_COARSE = 0.2  # of NPSH3; across a wider step, a straight line overstates it by more than a few percent
_FEWEST_GROUPS = 20  # a log is not averaged to fewer, or the groups would cut across the knee
_QUIET = 0.2  # of the 3 %; with this noise NPSH3 is good to a few percent, so rows are averaged no further
_STEEPEST = 1.0  # -(ΔH/H)/(ΔQ/Q), if no head curve gives it: 0 at shut-off, and about 1 at the best point
_CLEAR = 1 / 3  # of the 3 %; less is about what an error of 1 % in flow does, which a hand cannot avoid


class Drop(NamedTuple):
    """In m. `npsh3` and its 95 % `uncertainty` are NaN if the drop was not reached."""

    reference: float  # the head with ample NPSH
    limit: float  # the head at NPSH3
    npsh3: float
    uncertainty: float
    lowest: float  # the lowest NPSH down to which the head is known to hold
    flags: tuple[str, ...]
    # The NPSH between which the head cannot be told from the limit, for its noise.
    unclear: tuple[float, float] = (math.nan, math.nan)
    least: float = math.nan  # NPSH3, or less if the knee may hide between points that are far apart
    flow: float = math.nan  # at NPSH3, or else at `lowest`

    @property
    def reached(self) -> bool:
        return not math.isnan(self.npsh3)


def corrected_head(
    head: ArrayLike, flow: ArrayLike, to_flow: float, curve: Fit | None, faster: ArrayLike = 1.0
) -> Array:
    """The head at `to_flow`, and at a speed that is `faster` times each point's own.

    H' = r²·H·C(Q')/C(r·Q), by the affinity laws and the head curve C at that speed with ample NPSH
    (Grundfos, The Centrifugal Pump, 6.3). It is for errors in flow of a few percent. With no curve at
    `to_flow`, only the speed is corrected.
    """
    head, flow = floats(head) * floats(faster) ** 2, floats(flow) * floats(faster)
    if curve is None or not curve.near(to_flow):
        return head
    return floats(head * curve.continued(to_flow) / curve.continued(flow))


def reference_head(npsh: ArrayLike, head: ArrayLike) -> float:
    """The head with ample NPSH: the median in the highest third of the range of NPSH."""
    return float(np.median(floats(head)[_third(floats(npsh)) == 0]))


def find_drop(
    npsh: ArrayLike,
    head: ArrayLike,
    stages: int = 1,
    u_npsh: ArrayLike = 0.0,
    u_head: ArrayLike = 0.0,
    flow: ArrayLike = math.nan,
    corrected: bool = True,
) -> Drop:
    """NPSH3 from heads at one speed, in any order. They may have been `corrected` from their own `flow`.

    It is where a straight line between two points passes H₀·(1 − 0.03/stages) (Hydraulic Institute,
    Engineering Data Library). `u_npsh` and `u_head` are at 95 %. `u_head` is only the part that differs
    from point to point: an error common to all of them cancels.

    >>> drop = find_drop([8, 6, 4.5, 3.5, 3, 2.8], [16, 16, 15.92, 15.76, 15.36, 14.4])
    >>> round(drop.limit, 3), round(drop.npsh3, 3)
    (15.52, 3.2)
    """
    table = np.array(np.broadcast_arrays(*map(floats, (npsh, head, u_npsh, u_head, flow))))
    table = table[:, np.isfinite(table[:2]).all(axis=0) & (table[1] > 0)]
    if not table.size:
        return Drop(math.nan, math.nan, math.nan, math.nan, math.nan, ("below_lowest_npsh",))
    table = table[:, np.argsort(-table[0], kind="stable")]
    table[2:4] = np.nan_to_num(table[2:4])
    reference = reference_head(table[0], table[1])
    limit = reference * (1 - CRITERION / stages)
    noise = _noise(table[0], table[1], limit)
    u_reference = _reference_error(table[0], table[1], max(noise, float(table[3, 0])))
    rows = _rows_to_average(table.shape[1], noise / (reference - limit))
    groups = np.array_split(table, table.shape[1] // rows, axis=1)
    npsh, head, u_npsh, u_head, flow = np.transpose([group.mean(axis=1) for group in groups])
    # What a flow that moved may have done to the head counts as its uncertainty.
    moved = 0 * flow if corrected else np.abs(flow / np.median(flow[_third(npsh) == 0]) - 1)
    unheld = _STEEPEST * np.nan_to_num(moved) * head
    blur = np.hypot(own := np.maximum(noise / math.sqrt(rows), u_head), u_reference)
    over, band = head - limit, np.hypot(blur, unheld)
    above, first_under = _last_above(over), int(np.argmax(np.r_[over < 0, True]))
    # The head is not known to hold past any reading that is under the limit.
    holds = max(min(_last_above(over - band), first_under - 1), 0)
    found = {
        "below_lowest_npsh": over[above] < 0 or (reference - head < blur)[above + 1 :].all(),
        "head_recovers": (over[first_under:] > _CLEAR * (reference - limit)).any(),
        "flow_not_held": unheld[over + unheld > 0].max(initial=0.0) > _CLEAR * (reference - limit),
    }
    flags = [flag for flag, raised in found.items() if raised]
    if found["below_lowest_npsh"]:
        return Drop(reference, limit, math.nan, math.nan, npsh[holds], tuple(flags), flow=flow[holds])
    npsh3 = _crossing(npsh, over, above)
    lost = int(np.flatnonzero(over + band >= 0)[-1])
    high = _crossing(npsh, over - band, holds)
    # If no head is clearly under the limit, the span is taken to reach as far down as it does up.
    low = _crossing(npsh, over + band, lost) if lost < len(head) - 1 else min(npsh[-1], 2 * npsh3 - high)
    if npsh[0] < _AMPLE * npsh3 and head[0] - head[1] > own[0]:
        flags.append("no_flat_part")
    bend = _bend(npsh, over, above, npsh3)
    uncertainty = math.hypot(u_npsh[above : above + 2].max(), max(npsh3 - low, high - npsh3), bend)
    least = npsh3 - bend if npsh[above] - npsh[above + 1] > _COARSE * npsh3 else npsh3
    there = _crossing(flow, over, above)
    return Drop(reference, limit, npsh3, uncertainty, npsh[holds], tuple(flags), (low, high), least, there)


def _last_above(over: Array) -> int:
    """The index after which `over` is negative, as a best fit that only falls would have it.

    That is where its running sum is greatest, so one low reading among high ones is not the crossing.
    """
    return int(np.cumsum(over).argmax())


def _noise(npsh: Array, head: Array, limit: float) -> float:
    """One point's noise at 95 %, from the residuals: how far each is under the line through its neighbours.

    A drop curve bends downwards, which puts a point above that line, so only noise or a step puts it under.
    """
    end = _last_above(head - limit) + 2  # the collapse says nothing of the noise
    x, y = npsh[:end], head[:end]
    if len(x) < 3:
        return 0.0
    share = np.where(x[2:] < x[:-2], (x[:-2] - x[1:-1]) / np.maximum(x[:-2] - x[2:], 1e-12), 0.5)
    under = (y[:-2] + share * (y[2:] - y[:-2]) - y[1:-1]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return math.sqrt(2 * np.mean(np.maximum(under, 0) ** 2)) * float(student(len(x)))


def _rows_to_average(rows: int, noise: float) -> int:
    """How many rows of a log make one point. `noise` is one row's, as a share of the 3 %."""
    return max(min(math.ceil((noise / _QUIET) ** 2), rows // _FEWEST_GROUPS), 1)


def _third(npsh: Array) -> Array:
    """Which third of the range each NPSH is in, from 0 for the highest."""
    return floats(np.floor(3 * (npsh.max() - npsh) / (np.ptp(npsh) or 1.0)))


def _reference_error(npsh: Array, head: Array, noise: float) -> float:
    """Its noise, and how far the head still moves into the middle third: so far it may have moved before."""
    third = _third(npsh)
    moved = abs(np.median(head[third == 1]) - np.median(head[third == 0])) if (third == 1).any() else 0.0
    return math.hypot(noise / math.sqrt((third == 0).sum()), moved)


def _crossing(values: Array, over: Array, index: int) -> float:
    """The value where `over` passes zero, between the point at `index` and the next; or else that point's."""
    if index == len(values) - 1 or over[index] <= 0:
        return float(values[index])
    return float(np.interp(0, over[[index + 1, index]], values[[index + 1, index]]))


def _bend(npsh: Array, over: Array, above: int, npsh3: float) -> float:
    """How far a knee can lie from the straight line: no further than the lines on each side allow."""
    bounds = [float(npsh[above + 1])]
    for a, b in ((above - 1, above), (above + 1, above + 2)):
        if a >= 0 and b < len(over) and over[b] < over[a]:
            bounds.append(npsh[a] + over[a] * (npsh[b] - npsh[a]) / (over[a] - over[b]))
    return abs(min(max(bounds), float(npsh[above])) - npsh3)
