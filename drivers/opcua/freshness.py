"""Noticing a server that has lost its PLC, and goes on serving the last values as good ones.

A heartbeat is the sure way. Without one there are only the time stamps. A stamp may be that of the last
change (OPC 10000-4, 7.11.3), so an old one proves nothing: a valve at rest has one. What counts is a stamp
that stops.

- A node that got new stamps even while its value stood is stale when they stop. If no other node gets any
  either, the PLC is lost.
- If every stamp stops while a value jitters, or the server's own stamps stop too (7.11.4), the values are
  doubtful. They are kept, since a pump that has stopped can look the same.
"""

import math
from collections import deque
from collections.abc import Collection, Hashable, Mapping
from itertools import pairwise
from typing import NamedTuple

_KEPT = 8  # renewals by which a node is judged
_TICKS = 4  # renewals of one value that are no accident
_STEPS = 4  # in which a jittering value turns; white noise goes one way for so long once in 60 times
# Times the second longest of its recent gaps, as the longest may have been an outage. Renewals that come at
# random leave such a gap once in 4,000.
_OVERDUE = 10


class Sample(NamedTuple):
    """A good value, and its time stamps. These are only compared, so the clocks need not be right."""

    value: float
    source: Hashable
    server: Hashable


class _History:
    def __init__(self, first: Sample, now: float) -> None:
        self.last, self.renewed = first, now
        self._values = deque([first.value], maxlen=_KEPT + 1)
        self._gaps: deque[float] = deque(maxlen=_KEPT)
        self._vouched = -1.0  # when the server's own stamp last moved

    def note(self, sample: Sample, now: float) -> None:
        if sample.server != self.last.server:
            self._vouched = now
        if sample.source != self.last.source or sample.value != self.last.value:
            self._values.append(sample.value)
            self._gaps.append(now - self.renewed)
            self.renewed = now
        self.last = sample

    def is_overdue(self, now: float, least: float) -> bool:
        silence = now - self.renewed
        return silence > least and len(self._gaps) >= _TICKS and silence > _OVERDUE * sorted(self._gaps)[-2]

    @property
    def ticks(self) -> bool:
        """Whether it got new stamps while its value stood."""
        return len(set(self._values)) == 1

    @property
    def should_not_have_stopped(self) -> bool:
        """Whether it jittered to the last, or the server's own stamp stopped with it."""
        if len(self._gaps) < _KEPT or not self.last.value:  # many meters give a clean zero at rest
            return False
        steps = [after - before for before, after in pairwise(self._values)][-_STEPS:]
        return not (min(steps) > 0 or max(steps) < 0) or self._vouched == self.renewed


class Finding(NamedTuple):
    stale: list[str]  # signals
    lost: bool = False  # the whole PLC
    doubtful: bool = False  # all of its values


class TimeStamps:
    """Judges by the nodes' time stamps. `outputs` are expected to come to rest anywhere."""

    def __init__(self, least: float, outputs: Collection[str]) -> None:
        self._least, self._outputs = least, outputs
        self._histories: dict[str, _History] = {}
        self._ignored: set[str] = set()

    def ignore(self, signal: str) -> None:
        """For a node that we write to, whose new stamps are then only our own doing."""
        self._ignored.add(signal)
        self._histories.pop(signal, None)

    def judge(self, samples: Mapping[str, Sample], now: float) -> Finding:
        """Takes in a read."""
        histories = self._histories
        for signal, sample in samples.items():
            if signal in histories:
                histories[signal].note(sample, now)
            elif signal not in self._ignored:
                histories[signal] = _History(sample, now)
        overdue = [
            name for name in samples if name in histories and histories[name].is_overdue(now, self._least)
        ]
        stale = [name for name in overdue if histories[name].ticks]
        if not overdue or any(now - each.renewed <= self._least for each in histories.values()):
            return Finding(stale)
        sensors = (histories[name] for name in overdue if name not in self._outputs)
        return Finding(stale, bool(stale), any(each.should_not_have_stopped for each in sensors))


class Heartbeat:
    """Judges by a value that the PLC keeps changing. What is read beside each new one is fresh."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self._value: object = None
        self._looked = self._changed = -math.inf

    def start_over(self) -> None:
        """Only a change from now on is to count."""
        self._looked = -math.inf

    def beats(self, value: object, now: float) -> bool | None:
        """Takes in a read, with None for no good value. Returns None while it is too soon to say."""
        if value is not None:
            is_new, watched = value != self._value, now - self._looked <= self._longest
            self._value, self._looked, self._changed = value, now, now if is_new else self._changed
            if is_new and watched:  # or else it may have changed long ago
                return True
        return None if now - self._changed <= self._longest else False
