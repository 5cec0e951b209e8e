"""Waiting on what the plant is doing, and not for a fixed time."""

import math

from daq.acquisition.clock import Clock, patience

# A ramp of any length shows progress within this time, and so does a starter with a short delay.
STALLED = 10.0  # s


class Progress:
    """Follows a distance that should shrink. Only a new lowest value counts, so noise cannot prolong it."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._least = clock, math.inf
        self.at = clock.now()  # when it last shrank

    def note(self, distance: float, step: float) -> None:
        if distance < self._least - step:
            self._least, self.at = distance, self._clock.now()

    def stalled(self, seconds: float = STALLED) -> bool:
        return self._clock.now() - self.at > patience(self._clock, seconds)

    def lost_ground(self, distance: float) -> float:
        return distance - self._least
