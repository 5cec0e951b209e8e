"""Following one sign of the pump, such as its current, while it speeds up or slows down."""

import math
import statistics
from collections import deque

_CHANGE = 0.01  # of its level; a ramp of five minutes changes it by more than this in five seconds
_FAR_ABOVE = 1.5  # times its lowest level: more than any pulsation
_NOISES = 2.0  # times the upper quartile of its second differences: over five standard deviations of noise


class Ramp:
    """Only a new lowest or highest level counts as a change, and only one that noise does not explain."""

    def __init__(self, floor: float) -> None:
        """At or below `floor`, the sign says that the pump stands."""
        self._floor = floor
        self._levels: deque[float] = deque(maxlen=20)
        self.begin()

    @property
    def above_floor(self) -> bool:
        return bool(self._levels) and self._levels[-1] > self._floor

    def begin(self) -> None:
        self.fell_at = self.rose_at = -math.inf
        self._lowest = self._highest = statistics.median(list(self._levels)[-5:] or [math.nan])

    def note(self, level: float, now: float, follow: bool) -> None:
        """Takes a new reading. Unless it is to `follow` a ramp, it only learns the noise."""
        if math.isnan(self._lowest):
            self._lowest = self._highest = level
        elif follow and self._is_change(self._lowest - level, level):
            self.fell_at = now
            self._lowest = self._highest = level
        elif follow and self._is_change(level - self._highest, level):
            self.rose_at = now
            self._highest = level
            if level > _FAR_ABOVE * max(self._lowest, self._floor):  # it can then be seen to fall from here
                self._lowest = level
        self._levels.append(level)

    def _is_change(self, step: float, level: float) -> bool:
        if step <= _CHANGE * max(abs(level), self._floor):
            return False
        levels = list(self._levels)
        bends = sorted(abs(a - 2 * b + c) for a, b, c in zip(levels, levels[1:], levels[2:], strict=False))
        return not bends or step > _NOISES * bends[3 * (len(bends) - 1) // 4]
