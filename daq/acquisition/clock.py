"""Bench time."""

import time
from collections.abc import Iterator


class Clock:
    """Monotonic seconds since the run began. A simulated bench may live `scale` times faster than we do."""

    def __init__(self, scale: float = 1.0, start: float = 0.0) -> None:
        self.scale = scale
        # perf_counter, as monotonic() moves in 16 ms steps on Windows before Python 3.13.
        self._origin = time.perf_counter() - start / scale

    def now(self) -> float:
        return (time.perf_counter() - self._origin) * self.scale


def wait(clock: Clock, seconds: float) -> Iterator[None]:
    """A procedure's way to sleep."""
    until = clock.now() + seconds
    while clock.now() < until:
        yield


def patience(clock: Clock, seconds: float) -> float:
    """A time to wait for readings. On a fast clock, one slow reply must not use it up."""
    return max(seconds, 3.0 * clock.scale)
