"""Noticing a server that has lost its PLC, and goes on serving the last values as good ones.

A time stamp may be that of the last change (OPC 10000-4, 7.11.3), so an old one proves nothing: a valve at
rest has one. What does show a loss is a thing that should not have stopped:

- the heartbeat, if the user has named one. It is then the only rule;
- the stamps of a node that got new ones even while its value stood. That node is stale;
- the stamps of every node, if one of them got such stamps, or jittered to the last. The PLC is lost.

If the server's own stamps stop too, it no longer vouches for its values (7.11.4). But some servers renew
those only at a change, so that alone makes the values doubtful, and does not take them away.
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
    def was_measuring(self) -> bool:
        """Many meters give a clean zero when the pump stands, so a zero shows nothing."""
        return len(self._gaps) == _KEPT and bool(self.last.value)

    @property
    def jittered(self) -> bool:
        steps = [after - before for before, after in pairwise(self._values)][-_STEPS:]
        return not (min(steps) > 0 or max(steps) < 0)

    @property
    def is_disowned(self) -> bool:
        """Whether the server's own stamp stopped when the value did."""
        return self._vouched == self.renewed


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
        sensors = [histories[name] for name in overdue if name not in self._outputs]
        sensors = [each for each in sensors if each.was_measuring]
        lost = bool(stale) or any(each.jittered for each in sensors)
        return Finding(stale, lost, any(each.is_disowned for each in sensors))


class Heartbeat:
    """Judges by a value that the PLC keeps changing."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self._value: object = None
        self._looked = -math.inf
        self._change = -math.inf, -math.inf  # the two looks between which it last changed

    def beats(self, value: object, now: float) -> bool | None:
        """Takes in a read, with None for no good value. Returns None while it is too soon to say."""
        if value is not None:
            if value != self._value:
                self._change = self._looked, now
            self._value, self._looked = value, now
        earliest, latest = (now - each for each in self._change)
        return True if earliest <= self._longest else None if latest <= self._longest else False
