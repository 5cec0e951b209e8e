"""Choosing the next setting of whatever lowers the suction, from what its last settings did."""

import math

from daq.bench.targets import Throttle

_LONGEST = 0.1  # of its travel, in one step
_OF_WHAT_IS_LEFT = 0.15  # in one step, as a valve's loss grows with about the fourth power of its closing
_SOME_LOSS = 0.3  # m, so that the first steps' noise is no slope


class Throttling:
    """It works in `travel`, from 0 where the NPSH is ample to 1 at the throttle's end."""

    def __init__(self, throttle: Throttle, ample: float) -> None:
        """`ample` is the NPSH at the start."""
        self._throttle, self._ample = throttle, ample
        self.is_valve = throttle.is_valve
        self._losses = {0.0: math.log(_SOME_LOSS)}  # by travel
        self._finest = 1e-3 if throttle.output.by_hand else 2e-4  # the shortest step
        self.too_far = math.inf

    def setting(self, travel: float) -> float:
        _, start, end = self._throttle
        value, output = start + travel * (end - start), self._throttle.output
        step = 10.0 ** math.floor(math.log10(abs(end - start)) - (3 if output.by_hand else 4))
        return min(max(round(round(value / step) * step, 9), output.low), output.high)

    def learn(self, travel: float, npsh: float, flow_ratio: float) -> None:
        """`flow_ratio` is the flow over its target. A valve's loss goes with its square."""
        loss = max(self._ample - npsh, 0.0) / (flow_ratio**2 if self.is_valve and flow_ratio > 0.5 else 1.0)
        self._losses[travel] = math.log(loss + _SOME_LOSS)

    def after(self, travel: float, lower_by: float) -> float:
        """The travel at which the NPSH should be `lower_by` metres less than at `travel`."""
        here = self._losses[travel]
        step = min(_LONGEST, _OF_WHAT_IS_LEFT * (1 - travel)) if self.is_valve else _LONGEST / 2
        # The slope is from the nearest setting whose loss differs by more than noise.
        earlier = [before for before, loss in self._losses.items() if before < travel and loss < here - 0.04]
        if earlier:
            slope = (here - self._losses[max(earlier)]) / (travel - max(earlier))
            step = min(step if self.is_valve else _LONGEST, math.log1p(lower_by / math.exp(here)) / slope)
        halfway = (travel + self.too_far) / 2 if self.too_far - travel > 2 * self._finest else self.too_far
        return min(travel + max(step, self._finest), max(halfway, travel + self._finest), 1.0)
