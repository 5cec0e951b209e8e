"""How the model's sensors differ from instant ones with white noise: a lag, a slow wander, and a wave."""

import math
import random
from collections.abc import Mapping
from typing import Any


class Sensor:
    """`lag` is a time constant. `wander` is a standard deviation as a share of the value, with a `memory`.

    A `wave` has that amplitude, in the quantity's own unit, and that `period`.
    """

    def __init__(self, habits: Mapping[str, Any], seed: str) -> None:
        self.lag: float = habits.get("lag", 0.0)
        self._wander, self._memory = habits.get("wander", 0.0), habits.get("memory", 1.0)
        self._wave, self._period = habits.get("wave", 0.0), habits.get("period", 1.0)
        self._chance = random.Random(seed)
        self._phase = self._chance.random()
        self._drift, self._then = 0.0, -math.inf
        self.lagged = math.nan  # what it shows, but for its noise

    def follow(self, value: float, seconds: float) -> None:
        self.lagged += (value - self.lagged) * -math.expm1(-seconds / self.lag)

    def error(self, value: float, time: float) -> float:
        """What it adds to the true `value`."""
        kept = math.exp((self._then - time) / self._memory)
        self._drift, self._then = kept * self._drift + math.sqrt(1 - kept**2) * self._chance.gauss(), time
        shown = self.lagged if self.lag else value
        wave = self._wave * math.sin(math.tau * (time / self._period + self._phase))
        return float(shown * (1 + self._wander * self._drift) + wave - value)
