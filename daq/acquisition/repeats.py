"""What a channel's repeated values mean: a quiet sensor, a meter that renews slowly, or a frozen one."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from daq.acquisition.readings import Trace
from daq.storage.schema import Row

SLOWEST = 20.0  # s: a value that changes less often is taken for a coarse one, not for a slow meter's

_RECENT = 10  # changes in which noise is looked for
_SMALL = 0.05  # of the reading: a larger step is no noise, but a move of the bench
_BY_CHANCE = 1e-6  # a healthy sensor repeats itself for longer than this less often
_HICCUP = 2.0  # s for which any sensor may stall


@dataclass
class _Hold:
    """Successive readings of one raw value."""

    first: Row
    before: float  # the time of the reading before them
    step: float  # from that reading, in the raw unit
    last: float  # the time of the last of them
    readings: int = 1
    turn: bool = False  # the value came and went again at once, as noise does


class _Noise(NamedTuple):
    digits: float  # a typical step, in the sensor's smallest
    value: float  # at which it was seen
    change: int  # the number of the change that showed it last


class Repeats:
    """Follows one channel. Raw values are compared, as a live atmosphere would move a frozen gauge's."""

    def __init__(self, trace: Trace, floor: float) -> None:
        """A reading nearer to zero than `floor` is taken as that large."""
        self._trace, self._floor = trace, floor
        self._seen = 0  # the last row's id
        self._holds: deque[_Hold] = deque(maxlen=_RECENT)
        self._changes = 0
        self._noise: _Noise | None = None
        self._confirmed = False
        self.coarse = False  # its last two steps were small, and of one size
        self._repeats = 0  # readings in its shortest hold
        self._period = math.inf  # s, of that hold
        self._bound = math.inf  # s, the longest that it can have been

    @property
    def quick(self) -> bool:
        """It has changed at two readings in a row, so each reading is a new one."""
        return self._repeats == 1

    @property
    def slow(self) -> bool:
        """It takes a while to renew its value, and repeats it meanwhile."""
        return self._confirmed and not self.quick and self._period <= SLOWEST

    @property
    def changed(self) -> float:
        """Its value last changed after this time."""
        return self._holds[-1].before if self._holds else -math.inf

    @property
    def frozen(self) -> bool:
        """It was noisy, and has repeated one raw value for longer than that noise would by chance."""
        if not self._holds or (hold := self._holds[-1]).readings <= 8:
            return False
        return hold.last - hold.first.time >= _HICCUP and self._renewals(hold) >= self._patience()

    @property
    def suspect(self) -> bool:
        """It used to be noisy, and will be frozen if it goes on repeating itself."""
        if not self._holds or self.frozen:
            return False
        return self._renewals(self._holds[-1]) >= 3 and self._patience() < math.inf

    def update(self, at_rest: float, measuring: bool) -> None:
        """Takes in the new readings. Nothing is known to have moved the bench since `at_rest`."""
        # The latest of a quick channel's tell all, and at a high rate the rest would cost scans.
        for row in self._trace.after(self._seen, 4 * _RECENT if self.quick else None):
            self._seen = row.id
            if math.isnan(row.value):
                continue
            if not self._holds:
                self._holds.append(_Hold(row, -math.inf, 0.0, row.time))
            elif row.raw == (hold := self._holds[-1]).first.raw:
                hold.last, hold.readings = row.time, hold.readings + 1
            else:
                self._change(hold, row, at_rest)
                self._look_for_noise(at_rest if measuring else math.inf)
        self._trace.renewal = self._period if self.slow else 0.0

    def _change(self, hold: _Hold, row: Row, at_rest: float) -> None:
        step = row.raw - hold.first.raw
        self._holds.append(_Hold(row, hold.last, step, row.time))
        self._changes += 1
        if not hold.step:  # the first, whose start was not seen
            return
        if row.time - hold.before < self._bound:  # from the reading before, so that a stall shortens none
            self._bound = row.time - hold.before
            self._period, self._repeats = row.time - hold.first.time, hold.readings
        small = abs(row.value - hold.first.value) <= _SMALL * max(abs(row.value), self._floor)
        # A coarse sensor holds its values too, but its steps are all of one digit.
        self.coarse = small and math.isclose(abs(step), abs(hold.step), rel_tol=0.02)
        self._confirmed |= hold.before >= at_rest and small and not self.coarse
        hold.turn = small and step * hold.step < 0 and self._renewals(hold) <= 2.5
        if self._renewals(hold) > 5:
            self._noise = None

    def _look_for_noise(self, at_rest: float) -> None:
        """A move can turn a reading back too, so it takes more turns while the bench may be moving."""
        turns = [hold for hold in self._holds if hold.turn]
        if not turns or turns[-1] is not self._holds[-2]:
            return
        if len(turns) >= _RECENT / 2 or sum(hold.before >= at_rest for hold in turns) >= 2:
            # Only the values round the turns tell the digit: a meter may have finer ones in another range.
            around = list(self._holds)[max(self._holds.index(turns[0]) - 1, 0) :]
            digit = min(high - low for low, high in pairwise(sorted({hold.first.raw for hold in around})))
            step = fmean(abs(hold.step) for hold in turns)
            self._noise = _Noise(step / digit, turns[-1].first.value, self._changes)

    def _renewals(self, hold: _Hold) -> float:
        """How many times the meter has measured this value, if its pace is known."""
        if self.slow:
            return (hold.last - hold.first.time) / self._period
        return hold.readings if self.quick else math.nan

    def _patience(self) -> float:
        """The renewals that its noise cannot leave unchanged. No number, if it may have little noise."""
        noise, now = self._noise, self._holds[-1].first
        # Noise shrinks with the reading, and many meters cut off near zero.
        if noise is None or abs(now.value) <= 0.02 * abs(noise.value):
            return math.inf
        digits = noise.digits * abs(now.value) / max(abs(now.value), abs(noise.value))
        # After a move the water may be calmer, so the noise must have been far above a digit.
        if digits < (1.3 if self._changes - noise.change <= 4 else 5):
            return math.inf
        return max(math.log(_BY_CHANCE) / math.log(0.7 / digits), 5.0)
