"""Taking one point: settle, average over one common window, and ask for what must be typed."""

import math
from collections.abc import Callable, Collection, Generator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from daq.acquisition.journal import Journal
from daq.acquisition.operator import Operator
from daq.acquisition.readings import LiveReadings, Trace
from daq.acquisition.steadiness import Steadiness
from daq.points.channels import weir_level
from daq.points.dwell import Dwell
from daq.points.means import average, zeroed
from daq.points.settling import Finding, Settling
from daq.storage.schema import Mean

_CHECKS = 20  # in a window, of the operator's wishes and the meters' renewals


class Cancelled(Exception):
    """The operator no longer wants the point."""


class Measured(NamedTuple):
    start: float
    end: float
    flags: tuple[str, ...]
    means: dict[str, Mean]


@dataclass
class _Attempt:
    """One point on its way."""

    names: Collection[str] | None
    manual: list[str]
    settlings: dict[str, Settling]
    dwell: Dwell
    called: float
    arrived: float
    deadline: float  # for settling
    least: float  # s to average for
    now: float = 0.0  # of the last check
    judged: list[Trace] = field(default_factory=list)
    flags: tuple[str, ...] = ("unsteady",)
    over: bool = False
    asked: bool = False


class Measurer:
    def __init__(
        self,
        live: LiveReadings,
        journal: Journal,
        operator: Operator,
        leave_by: Callable[[], float] = lambda: math.inf,
    ) -> None:
        """`leave_by` gives the time by which the pump must be moved on, as at shut-off."""
        self._live, self._clock, self._operator, self._leave_by = live, journal.clock, operator, leave_by
        self._rules = live.bench.file.steady
        self.steadiness = Steadiness(live, journal)
        self._renewals = self.steadiness.renewals
        self._attempt: _Attempt | None = None
        self.last_move = (math.nan, math.nan)  # when it began, and from when readings count
        self.zeroing: Mapping[str, Mean] = {}  # the latest
        self.cavitating = False  # on purpose, as in an NPSH test
        self.phase = ""
        self.waiting: dict[str, str] = {}  # channel: why

    def measure(
        self, arrived: float, names: Collection[str] | None = None, typed: bool = True, dwell: float = 0.0
    ) -> Generator[None, None, Measured]:
        """From `arrived` on, over the channels `names` or all of them; the manual ones only if `typed`.

        `names` are for a zeroing, with the pump at rest. It averages for at least `dwell` seconds.
        """
        self._attempt = attempt = self._begin(arrived, names, typed, dwell)
        try:
            while not self._check(attempt):
                while self._clock.now() < attempt.now + self._rules.window / _CHECKS:
                    yield
            return self._close(attempt)
        finally:
            if self._attempt is attempt:  # an abandoned one may be closed after the next has begun
                self._attempt, self.phase, self.waiting = None, "", {}
                self._live.keep_from = math.inf
                self._renewals.end(attempt.judged, attempt.now)

    def _begin(self, arrived: float, names: Collection[str] | None, typed: bool, least: float) -> _Attempt:
        now, channels, rules = self._clock.now(), self._live.bench.channels, self._rules
        manual = [n for n, c in channels.items() if c.manual and typed and (names is None or n in names)]
        self._renewals.begin(arrived)
        settlings = self.steadiness.running if names is None else self.steadiness.at_rest()
        began, ended = self.last_move
        dwell = Dwell(arrived, rules.window, ended - began if ended == arrived else 0.0)
        if now - arrived > rules.window:
            dwell = self.steadiness.dwell_so_far(arrived, now, learning=True)
        dwell.rough = self.cavitating
        deadline = max(arrived, now) + rules.timeout
        return _Attempt(names, manual, settlings, dwell, now, arrived, deadline, least, now)

    def _check(self, attempt: _Attempt) -> bool:
        """Whether it is time to take the point."""
        operator, rules = self._operator, self._rules
        if operator.cancelled:
            operator.cancelled = False
            raise Cancelled
        attempt.now = now = self._clock.now()
        attempt.judged = self.steadiness.traces(attempt.names)
        recent = self.steadiness.window_start(attempt.judged, now)
        self._live.keep_from = max(attempt.dwell.origin, now - max(rules.timeout, rules.longest_average))
        if operator.paused:
            self.phase, attempt.over = "paused", False
            attempt.dwell.note({}, now)
            attempt.deadline = max(attempt.deadline, now + rules.timeout)
            return False
        hurried = operator.hurry or now >= max(self._leave_by(), attempt.arrived + rules.window)
        dwell, last = attempt.dwell, hurried or now >= attempt.deadline
        due = now >= dwell.due and (recent >= attempt.arrived or not attempt.judged)
        if due or (hurried and not attempt.over) or now >= attempt.deadline > dwell.looked:
            self._look(attempt, recent, last)
        attempt.over |= hurried
        self.phase = "settling" if "unsteady" in attempt.flags else "averaging"
        if not (self._is_typed(attempt) and attempt.over):
            return False
        if dwell.looked < now:  # the typing took a while
            self._look(attempt, recent, last)
        return attempt.over or hurried

    def _look(self, attempt: _Attempt, recent: float, last: bool) -> None:
        """Judges the window: the flags that the point would have, and whether there is more to wait for.

        A run's first point also learns the noise, even beyond `longest_average`, because a slow wander looks
        steady for a few seconds. That is never done at shut-off, where the pump heats up.
        """
        dwell, now, steadiness = attempt.dwell, attempt.now, self.steadiness
        to_learn = steadiness.to_learn if attempt.names is None and self._leave_by() == math.inf else 0.0
        longest = max(self._rules.longest_average, to_learn)
        start = dwell.open_window(now, recent, longest)
        findings = steadiness.find(attempt.judged, attempt.settlings, dwell, last)
        old = self._showing_old_values(attempt, start, last or any(one.why for one in findings.values()))
        dwell.note(findings | {name: Finding(why) for name, why in old.items()}, now)
        if attempt.judged and (dwell.unsettled or recent < attempt.arrived):
            attempt.flags, attempt.over, self.waiting = ("unsteady",), last, dwell.unsettled
            return
        attempt.flags = dwell.flags
        spent = dwell.spent + 1e-9
        noisy = dwell.noisy if spent < to_learn and not last else []
        self.waiting = dict.fromkeys(noisy, "learning its noise")
        self.waiting |= dict.fromkeys(dwell.imprecise, "averaging")
        if spent < (limit := to_learn if noisy else longest):
            dwell.due = min(dwell.due, now + limit - dwell.spent)
        enough = (dwell.enough or not attempt.judged) and not noisy
        attempt.over = (enough or spent >= longest) and now - start + 1e-9 >= min(attempt.least, longest)

    def _showing_old_values(self, attempt: _Attempt, start: float, briefly: bool) -> dict[str, str]:
        """The meters that may not have measured since the move. Only the sure ones, if asked `briefly`."""
        if start < self._renewals.fresh_from(attempt.judged):
            return {trace.channel.name: "slow to renew" for trace in attempt.judged if trace.renewal}
        if briefly or "unsteady" not in attempt.flags:
            return {}
        return dict.fromkeys(self._renewals.awaited(attempt.judged, start, attempt.now), "no new value")

    def _is_typed(self, attempt: _Attempt) -> bool:
        """Asks for the manual readings, from the first time that the bench is steady or the wait is over."""
        steady = "unsteady" not in attempt.flags and bool(attempt.manual)
        attempt.asked = attempt.asked or attempt.over or steady
        if attempt.asked and not self._operator.ask_readings(attempt.manual):
            self.phase = "asking"
            return False
        return True

    def _close(self, attempt: _Attempt) -> Measured:
        bench, dwell, frozen = self._live.bench, attempt.dwell, self.steadiness.frozen()
        start = min(dwell.start, attempt.now)
        if attempt.now - self._rules.window < attempt.arrived > attempt.called:
            # A point that is hurried before `settle` is over takes what there is, and is not left empty.
            start = max(self.steadiness.window_start(attempt.judged, attempt.now), attempt.called)
            dwell.note({}, attempt.now)
        means = {}
        for name, trace in self._live.traces.items():
            if name in attempt.manual:
                means[name] = average(name, [trace.rows[-1]])  # a later entry corrects an earlier one
            elif not trace.channel.manual and (attempt.names is None or name in attempt.names):
                means[name] = average(name, trace.since(start), bool(trace.renewal), name in frozen)
        self._operator.hurry = False
        if attempt.names is not None:
            return Measured(start, attempt.now, attempt.flags, dwell.settled(means))
        means = zeroed(dwell.settled(means, weir_level(bench.rig, bench.channels)), self.zeroing)
        return Measured(start, attempt.now, (*attempt.flags, *self.steadiness.learn(dwell)), means)
