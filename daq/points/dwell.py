"""The time spent at one setting: which of its readings are averaged, and the means that they give."""

import math
from collections.abc import Mapping

from daq.points.filling import FILLING
from daq.points.settling import Finding, Leeway
from daq.reduction.statistics import Summary
from daq.storage.schema import Mean

_LEFT_OUT = 1 / 3  # of the time since the move; just after it, several lags act at once and no one fits
_MEMORIES = 6  # of a wander; a shorter window shows too little of it to correct what was learned before
_LOOKS = 5  # in a window
_PACE = 0.15  # of the time so far, between later looks; a shorter wait could change little
# On `drift` and `fluctuation`, where a point cannot wait. Also, among more readings some stray further.
_LEEWAY = 2.0


class Dwell:
    """One window for all channels. It grows from `start`, and each look may move that on."""

    def __init__(self, origin: float, window: float, travel: float = 0.0, start: float = math.inf) -> None:
        """The first look begins at `start`, if that gives more than the shortest window."""
        self.origin, self.travel = origin, travel  # when the bench last moved, and for how long
        self.start, self.looked, self.due = start, -math.inf, -math.inf
        self._began = origin  # when the window was last begun afresh
        self.findings: Mapping[str, Finding] = {}
        self._window, self._first = window, True
        self._good_looks = 0  # in a row
        self.rough = False  # the readings are expected to swing, so that is no sign of another move

    @property
    def unsettled(self) -> dict[str, str]:
        """The channels that have not settled, each with the reason."""
        return {name: finding.why for name, finding in self.findings.items() if finding.why}

    @property
    def imprecise(self) -> list[str]:
        return [name for name, finding in self.findings.items() if not finding.precise]

    @property
    def flags(self) -> tuple[str, ...]:
        """For its point, once it has settled."""
        return () if all(finding.tolerable for finding in self.findings.values()) else ("imprecise",)

    @property
    def enough(self) -> bool:
        """Noise may happen to be quiet, so it takes two good looks in a row, and several of its memories."""
        memory = max((finding.memory for finding in self.findings.values()), default=0.0)
        return self._good_looks >= (2 if self.noisy else 1) and self.spent >= _MEMORIES * memory

    @property
    def spent(self) -> float:
        """The seconds up to the last look, with those that have been left out of the window since."""
        return self.looked - self._began

    @property
    def noisy(self) -> list[str]:
        """The channels that the settling model was fitted to."""
        return [name for name, finding in self.findings.items() if finding.weights]

    def open_window(self, now: float, recent: float, longest: float) -> float:
        """Where the next look begins. `recent` is the start of the shortest window that ends `now`."""
        reasons = set(self.unsettled.values())
        self._first = not self.findings or bool(reasons - {"drifting"})
        if self._first:
            self.start = max(recent if self.looked > -math.inf else min(recent, self.start), self.origin)
            self._began = self.start
            if "fluctuating" in reasons and not self.rough:  # something has moved it again
                self.origin, self.travel = self.start, 0.0
        elif reasons or any(finding.approaching for finding in self.findings.values()):
            self.start = max(self.start, min(recent, self.origin + _LEFT_OUT * (now - self.origin)))
        self.start = max(self.start, min(recent, now - longest))
        return self.start

    def leeway(self, last: bool) -> Leeway:
        """For this look, which may have to be the `last`."""
        may_swing = last or self.rough or not self._first
        return Leeway(_LEEWAY if last else 1.0, _LEEWAY if may_swing else 1.0, last)

    def note(self, findings: Mapping[str, Finding], now: float) -> None:
        self.findings, self.looked = findings, now
        self._good_looks = 0 if self.unsettled or self.imprecise else self._good_looks + 1
        pace = _PACE / 2 if self._good_looks == 1 else _PACE
        self.due = now + max(self._window / _LOOKS, pace * (now - self.start))

    def settled(self, means: Mapping[str, Mean], weir: str = "") -> dict[str, Mean]:
        """The window's plain `means`, with what the last look found. `weir` was judged as a flow."""
        settled = dict(means)
        for name in (name for name in means if name in self.findings):
            found, mean = self.findings[name], means[name]
            if math.isnan(found.error):
                continue
            if name == weir:
                name, mean = FILLING, mean._replace(flags=(), summary=Summary(mean.summary.n, 0.0))
            summary = mean.summary._replace(
                mean=mean.summary.mean + found.remainder, remainder=found.remainder
            )
            settled[name] = mean._replace(
                summary=summary._replace(error=found.error, dof=found.dof, lag=found.lag)
            )
        return settled
