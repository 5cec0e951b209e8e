"""When each link starts its next scan."""

import math
import random
import threading
from dataclasses import dataclass, field
from typing import Protocol

from daq.acquisition.clock import Clock

_STRIDE = (0.15, 0.45)  # of a period: no two scans are more than 1.45 periods apart
_MEET = 0.005  # real seconds after which links that scan flat out meet again
_MOST_ALONE = 16  # scans between two meetings


@dataclass(eq=False)
class Turn:
    """One link's place in the schedule."""

    wake: threading.Event = field(default_factory=threading.Event)
    scan: int = 0  # the last one that it started
    first: int = 0  # of the scans that it may make before it meets the others again
    last: int = 0
    started: float | None = None  # while it is making them
    took: float = 0.0
    gate: threading.Lock = field(default_factory=threading.Lock)


class Schedule(Protocol):
    def wait(self, turn: Turn) -> bool:
        """Blocks until the link's next scan and sets `turn.scan`. False if it was woken before that."""
        ...


def _dither() -> list[float]:
    """A cycle of shares of a period, from 0: a random walk round the period, so that all are as likely.

    Independent draws would leave gaps of up to two periods, and a trip would wait for them.
    """
    chance, shares = random.Random(0), [0.0]
    shortest, longest = _STRIDE
    while len(shares) < 2000 or not shortest <= 1 - shares[-1] <= longest:
        shares.append((shares[-1] + chance.uniform(shortest, longest)) % 1)
    return shares


class FixedRate:
    """Scan k is due within the k-th period from the start, so nothing accumulates. A slow link skips scans.

    Its place in the period varies, alike for all links. At a fixed place, a pulsation at a multiple of the
    rate would always be caught at one phase, and would pass for a steady offset.
    """

    def __init__(self, clock: Clock, rate: float, last_scan: int) -> None:
        self._clock, self._rate = clock, rate
        self._first = last_scan + 1
        self._shares = _dither()
        self._start = clock.now()

    def wait(self, turn: Turn) -> bool:
        periods = (self._clock.now() - self._start) * self._rate
        # One that is due late in its period may still start early in the next.
        index = max(turn.scan + 1 - self._first, math.floor(periods - 0.5), 0)
        due = index + self._shares[index % len(self._shares)]
        delay = (due - periods) / self._rate / self._clock.scale
        if delay > 0 and turn.wake.wait(delay):
            return False
        turn.scan = self._first + index
        return True


class FlatOut:
    """Scans back to back. Links of about the same pace start together, and none waits for a slower one.

    Meeting costs as much as a read that is answered at once, so such links meet only every few scans.
    """

    def __init__(self, clock: Clock, turns: list[Turn], last_scan: int) -> None:
        self._clock, self._turns, self._scan = clock, turns, last_scan
        self._lock = threading.Lock()
        self._waiting: list[Turn] = []
        for turn in turns:
            turn.gate.acquire()

    def wait(self, turn: Turn) -> bool:
        now, scale = self._clock.now(), self._clock.scale
        # A link that has slowed down, or rested, must not go on with scan numbers of long ago.
        if turn.scan < turn.last and turn.started is not None and now - turn.started < 2 * _MEET * scale:
            turn.scan += 1
            return True
        with self._lock:
            if turn.started is not None:
                turn.took, turn.started = now - turn.started, None
            self._waiting.append(turn)
            pace = 1.25 * turn.took + 0.002 * scale
            if not any(t.started is not None and max(t.took, now - t.started) <= pace for t in self._turns):
                self._start_scans(now)
        # Waiting longer than its own pace means that a partner has stalled.
        if not turn.gate.acquire(timeout=pace / scale):
            with self._lock:
                if turn.started is None:
                    self._start_scans(self._clock.now())
            turn.gate.acquire()
        return True

    def _start_scans(self, now: float) -> None:
        each = max(turn.took / (turn.scan - turn.first + 1) for turn in self._waiting) / self._clock.scale
        scans = max(min(int(_MEET / each), _MOST_ALONE), 1) if each else 1
        for turn in self._waiting:
            turn.first = turn.scan = self._scan + 1
            turn.last, turn.started = self._scan + scans, now
            turn.gate.release()
        self._scan += scans
        self._waiting.clear()
