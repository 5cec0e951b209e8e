"""Where cavitation has taken 3 % off the head. It needs only numpy, so that a running test can use it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from daq.analysis.fits import Fit
from daq.reduction.arrays import Array, floats

CRITERION = 0.03  # of the first stage's head

_AMPLE = 1.5  # times NPSH3; below this, the head of some pumps has begun to sag
_SAME_NPSH = 0.05  # in a collapse the flow falls, and the NPSH can rebound by this share


class Drop(NamedTuple):
    """In m. `npsh3` and its 95 % `uncertainty` are NaN if the drop was not reached."""

    reference: float  # the head with ample NPSH
    limit: float  # the head at NPSH3
    npsh3: float
    uncertainty: float
    lowest: float  # the lowest NPSH down to which the head is known to hold
    flags: tuple[str, ...]

    @property
    def reached(self) -> bool:
        return not math.isnan(self.npsh3)

    def fall(self, head: ArrayLike) -> Array:
        """As a share of the first stage's head, so that it is CRITERION at the limit."""
        return CRITERION * (self.reference - floats(head)) / (self.reference - self.limit)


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


def find_drop(
    npsh: ArrayLike, head: ArrayLike, stages: int = 1, u_npsh: ArrayLike = 0.0, u_head: ArrayLike = 0.0
) -> Drop:
    """NPSH3 from points at one flow and speed, in any order.

    It is where a straight line between two points passes H₀·(1 − 0.03/stages) (Hydraulic Institute,
    Engineering Data Library). `u_npsh` and `u_head` are at 95 %. `u_head` is only the part that differs
    from point to point: an error common to all of them cancels.

    >>> drop = find_drop([8, 6, 4.5, 3.5, 3, 2.8], [16, 16, 15.92, 15.76, 15.36, 14.4])
    >>> round(drop.limit, 3), round(drop.npsh3, 3)
    (15.52, 3.2)
    """
    table = np.array(np.broadcast_arrays(*map(floats, (npsh, head, u_npsh, u_head))))
    table = table[:, np.isfinite(table[:2]).all(axis=0) & (table[1] > 0)]
    if not table.size:
        return Drop(math.nan, math.nan, math.nan, math.nan, math.nan, ("below_lowest_npsh",))
    npsh, head, u_npsh, u_head = np.nan_to_num(table[:, np.argsort(-table[0], kind="stable")])
    kept = 1 - CRITERION / stages
    rough = _first_below(npsh, head, float(np.median(head[: 3 if len(head) > 5 else 1])), kept)
    reference = _reference(npsh, head, npsh[min(rough, len(npsh) - 1)])
    limit, below = reference * kept, _first_below(npsh, head, reference, kept)
    noise = _noise(head[:below])
    recovers = (head[:below] < limit).any() or (head[below:] > limit + (reference - limit) / 3).any()
    flags = ["head_recovers"] if recovers else []
    if below == len(head) or (below == len(head) - 1 and reference - head[-1] < 3 * noise):
        # Nothing is claimed past a point that is too far down to be noise, even if later ones are up again.
        last = np.flatnonzero(head < limit - (reference - limit) / 2).min(initial=below)
        lowest = float(npsh[max(last - 1, 0)])
        return Drop(reference, limit, math.nan, math.nan, lowest, ("below_lowest_npsh", *flags))
    pair = slice(below - 1, below + 1)
    npsh3 = _crossing(npsh[pair], head[pair], limit)
    if npsh[0] < _AMPLE * npsh3 and head[0] - head[1] > (reference - limit) / 6:
        flags.append("no_flat_part")
    # The reference and the points at the knee each bring their noise.
    shaken = math.sqrt(2) * max(2 * noise, float(u_head[pair].max()), float(u_head[0]))
    # The slope is taken between points that are clear of that noise.
    upper = np.flatnonzero(head[:below] > limit + shaken).max(initial=0)
    lower = np.flatnonzero((head < limit - shaken) & (npsh <= npsh[below])).min(initial=len(head) - 1)
    by_head = shaken / max(head[upper] - head[lower], shaken, 1e-9) * (npsh[upper] - npsh[lower])
    uncertainty = math.hypot(u_npsh[pair].max(), by_head, _bend(npsh, head, below, limit, npsh3))
    return Drop(reference, limit, npsh3, uncertainty, float(npsh[below - 1]), tuple(flags))


def _first_below(npsh: Array, head: Array, reference: float, kept: float) -> int:
    """The index at which the drop begins, or the count. A lone low point that recovers is not the drop."""
    low = head < reference * kept
    recovered = head > reference * (1 + kept) / 2
    for index in np.flatnonzero(low[1:] & (np.cumsum(~low)[:-1] > 0)) + 1:
        lone = not low[index + 1 : index + 2].any()
        if not (lone and recovered[npsh < npsh[index] - _SAME_NPSH * abs(npsh[index])].any()):
            return int(index)
    return len(head)


def _reference(npsh: Array, head: Array, knee: float) -> float:
    """The median of the points with ample NPSH, or the first of them if they fall all the way."""
    ample = head[npsh >= min(max((npsh[0] + knee) / 2, _AMPLE * knee), npsh[0])]
    return float(ample[0] if (np.diff(ample) < 0).all() else np.median(ample))


def _noise(head: Array) -> float:
    """One point's standard deviation. Cavitation only lowers the head, so it is judged by the rises."""
    rises = np.maximum(np.diff(head), 0.0)
    return math.sqrt(np.mean(rises**2)) if len(rises) else 0.0


def _crossing(npsh: Array, head: Array, limit: float) -> float:
    """Of the line through two points."""
    return float(npsh[0] + (limit - head[0]) * (npsh[1] - npsh[0]) / (head[1] - head[0]))


def _bend(npsh: Array, head: Array, below: int, limit: float, npsh3: float) -> float:
    """How far a knee can lie from the straight line: no further than the lines on each side allow."""
    bounds = [float(npsh[below])]
    for side in (slice(max(below - 2, 0), below), slice(below, below + 2)):
        if len(head[side]) == 2 and head[side][1] < head[side][0]:
            bounds.append(_crossing(npsh[side], head[side], limit))
    return abs(min(max(bounds), float(npsh[below - 1])) - npsh3)
