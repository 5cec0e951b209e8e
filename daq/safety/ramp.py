"""Following the pump's signs, such as its current, while it speeds up or slows down."""

import math
import statistics
from collections import deque
from collections.abc import Mapping

from daq.acquisition.clock import Clock

_LONGEST = 600.0  # s; what goes on changing for longer is a drifting sensor
_APART = 60.0  # s with no change, after which a change belongs to a new ramp
_CHANGE = 0.01  # of its level; a ramp of five minutes changes it by more than this in five seconds
_FAR_ABOVE = 1.5  # times its lowest level: more than any pulsation
_NOISES = 2.0  # times the upper quartile of its second differences: over five standard deviations of noise


class Level:
    """One sign. Only a new lowest or highest level is a change, and only one that noise does not explain."""

    def __init__(self, floor: float) -> None:
        """At or below `floor`, the sign says that the pump stands."""
        self._floor = floor
        self._levels: deque[float] = deque(maxlen=60)
        self.begin()

    @property
    def above_floor(self) -> bool:
        return bool(self._levels) and self._levels[-1] > self._floor

    def begin(self) -> None:
        self.fell_at = self.rose_at = -math.inf
        self._before_fall: tuple[float, float, float] | None = None  # in the last reading
        self._lowest = self._highest = statistics.median(list(self._levels)[-5:] or [math.nan])

    def note(self, level: float, now: float, follow: bool) -> None:
        """Takes a new reading. Unless it is to `follow` a ramp, it only learns the noise."""
        before, self._before_fall = self._before_fall, None
        if before and level > (before[0] + self._lowest) / 2:  # one low reading, and no fall after all
            self._lowest, self._highest, self.fell_at = before
        if math.isnan(self._lowest):
            self._lowest = self._highest = level
        elif follow and self._is_change(self._lowest - level, level):
            self._before_fall, self.fell_at = (self._lowest, self._highest, self.fell_at), now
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
        bends = [abs(a - 2 * b + c) for a, b, c in zip(levels, levels[1:], levels[2:], strict=False)]
        # The latest third has its own say, as a pump that has just started is noisier than it was.
        quartiles = (sorted(some)[3 * (len(some) - 1) // 4] for some in (bends, bends[-20:]) if some)
        return step > _NOISES * max(quartiles, default=0.0)


class Ramp:
    """When the signs last changed, since a start or a stop was expected."""

    def __init__(self, clock: Clock, floors: Mapping[str, float]) -> None:
        self._clock = clock
        self.levels = {name: Level(floor) for name, floor in floors.items()}
        self.began_at = self._changing_since = -math.inf

    @property
    def fell_at(self) -> float:
        return max(level.fell_at for level in self.levels.values())

    @property
    def rose_at(self) -> float:
        return max(level.rose_at for level in self.levels.values())

    @property
    def changed_at(self) -> float:
        return max(self.began_at, self.fell_at, self.rose_at)

    def begin(self) -> None:
        """Changes count from the present readings on."""
        self.began_at = self._changing_since = self._clock.now()
        for level in self.levels.values():
            level.begin()

    def note(self, levels: Mapping[str, float], follow: bool) -> None:
        now = self._clock.now()
        if follow and now - self.changed_at > _APART:
            self._changing_since = now
        for name, value in levels.items():
            self.levels[name].note(value, now, follow and now - self._changing_since < _LONGEST)
