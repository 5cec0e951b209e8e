"""What has been learnt of a valve: which position gives which flow."""

import math

import numpy as np

_TYPICAL = math.log(0.15)  # for a butterfly valve that takes a tenth of the loop's loss when it is open
_TRICKLE = 0.02  # of the largest flow


class Rating:
    """With a parabolic pump curve, (Q₀/Q)² − 1 is proportional to what the valve adds to the loop's loss.

    For most valves that grows about as (v₀/v)³ − 1, where v₀ gave Q₀. So the logarithms of the two lie
    near a straight line, along which a few points go a long way.
    """

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high
        self._flows: dict[float, float] = {}

    def learn(self, position: float, flow: float) -> None:
        # More opening never gives less flow: an older figure that says so is noise, or out of date.
        self._flows = {p: q for p, q in self._flows.items() if (p - position) * (q - flow) > 0}
        self._flows[position] = flow

    def position_for(self, flow: float) -> float:
        if flow <= 0:
            return self._low
        widest, most = max(self._flows.items(), default=(0.0, 0.0))
        if widest <= 0 or most <= 0:
            return self._high
        if flow >= most:
            return round(min(widest * (flow / most) ** 2, self._high), 2)
        below = max((p for p, q in self._flows.items() if q < flow), default=0.0)
        above = min(p for p, q in self._flows.items() if q >= flow)
        guess = self._along_the_line(widest, most, flow)
        if not below < guess <= above + 1e-6:  # as where the valve passes nothing until it is part open
            guess = float(np.interp(flow, [self._flows.get(below, 0.0), self._flows[above]], [below, above]))
        return round(max(guess, self._low), 2)

    def _along_the_line(self, widest: float, most: float, flow: float) -> float:
        known = sorted(
            (math.log((most / q) ** 2 - 1), math.log((widest / p) ** 3 - 1))
            for p, q in self._flows.items()
            if 0 < p < widest and _TRICKLE * most < q < most
        )
        losses, closures = np.array(known or [(_TYPICAL, 0.0)]).T
        loss = math.log((most / flow) ** 2 - 1)
        closure = float(np.interp(loss, losses, closures))
        if beyond := loss - min(max(loss, losses[0]), losses[-1]):
            # The slope is taken over a stretch long enough that noise does not tilt it.
            end = -1 if beyond > 0 else 0
            far = [i for i in range(len(losses)) if abs(losses[i] - losses[end]) > 0.2]
            slope = (closures[end] - closures[far[end]]) / (losses[end] - losses[far[end]]) if far else 1.0
            closure += beyond * min(max(float(slope), 0.4), 2.0)
        return float(widest / (math.exp(closure) + 1) ** (1 / 3))
