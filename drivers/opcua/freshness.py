"""Noticing a server that has lost its PLC, and goes on serving the last values as good ones.

A time stamp may be that of the last change (OPC 10000-4, 7.11.3), so an old one proves nothing: a valve at
rest has one. What does show a loss is a thing that should not have stopped:

- the heartbeat, if the user has named one. It is then the only rule;
- the stamps of a node that got new ones even while its value stood. That node is stale;
- the stamps of every node, if one of them was not coming to rest. All of them are stale.
"""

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
    def was_not_coming_to_rest(self) -> bool:
        """Whether it jittered to the last, or the server has ceased to vouch for it too (7.11.4).

        Many meters give a clean zero when the pump stands, so a zero has come to rest.
        """
        if len(self._gaps) < _KEPT or not self.last.value:
            return False
        steps = [after - before for before, after in pairwise(self._values)][-_STEPS:]
        return not (min(steps) > 0 or max(steps) < 0) or self._vouched == self.renewed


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

    def stale(self, samples: Mapping[str, Sample], now: float) -> tuple[list[str], bool]:
        """Takes in a read. Returns the signals that are stale, and whether the whole PLC is lost."""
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
        restless = (histories[name].was_not_coming_to_rest for name in overdue if name not in self._outputs)
        silent = bool(overdue) and all(now - each.renewed > self._least for each in histories.values())
        return stale, silent and (bool(stale) or any(restless))


class Heartbeat:
    """Judges by a value that the PLC keeps changing."""

    def __init__(self, least: float) -> None:
        self._least = least
        self._value: object = None
        self._changed: float | None = None

    def beats(self, value: object, now: float) -> bool:
        """Takes in a read, with None for no good value. It does not beat until it has been seen to change."""
        if value is not None:
            if self._value is not None and value != self._value:
                self._changed = now
            self._value = value
        return self._changed is not None and now - self._changed <= self._least
