"""Taking one point: settle, average over one common window, and ask for what must be typed."""

from collections.abc import Collection, Generator
from dataclasses import dataclass, field
from typing import NamedTuple

from daq.acquisition.journal import Journal
from daq.acquisition.level import Level
from daq.acquisition.operator import Operator
from daq.acquisition.readings import LiveReadings, Trace
from daq.acquisition.steadiness import Steadiness
from daq.points.filling import FILLING, LEVEL, can_forecast
from daq.points.means import average
from daq.storage.schema import Mean

_LOOKS = 20  # in a window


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
    level: Level | None  # if its end may be forecast
    called: float
    arrived: float
    deadline: float  # for settling
    dwell: float  # the least time to average for
    now: float = 0.0  # of the last look
    judged: list[Trace] = field(default_factory=list)
    recent: float = 0.0  # the start of the shortest window that ends now
    steady_from: float | None = None
    asked: bool = False


class Measurer:
    def __init__(self, live: LiveReadings, journal: Journal, operator: Operator) -> None:
        self._live, self._clock, self._operator = live, journal.clock, operator
        self._rules = live.bench.file.steady
        self.steadiness = Steadiness(live)
        self._renewals = self.steadiness.renewals
        self._level = Level(live, self.steadiness) if can_forecast(live.bench) else None
        self._attempt: _Attempt | None = None
        self.phase = ""
        self.waiting: dict[str, str] = {}  # channel: why

    def measure(
        self, arrived: float, names: Collection[str] | None = None, typed: bool = True, dwell: float = 0.0
    ) -> Generator[None, None, Measured]:
        """From `arrived` on, over the channels `names` or all of them; the manual ones only if `typed`.

        With `names`, a weir's level is waited for itself, as a zeroing needs. It averages for at least
        `dwell` seconds.
        """
        self._attempt = attempt = self._begin(arrived, names, typed, dwell)
        try:
            while (flags := self._look(attempt)) is None:
                while self._clock.now() < attempt.now + self._rules.window / _LOOKS:
                    yield
            return self._close(attempt, flags)
        finally:
            if self._attempt is attempt:  # an abandoned one may be closed after the next has begun
                self._attempt, self.phase, self.waiting = None, "", {}
                self._renewals.end(attempt.judged, attempt.now)

    def _begin(self, arrived: float, names: Collection[str] | None, typed: bool, dwell: float) -> _Attempt:
        now, channels = self._clock.now(), self._live.bench.channels
        manual = [n for n, c in channels.items() if c.manual and typed and (names is None or n in names)]
        self._renewals.begin(arrived)
        level = self._level if names is None else None
        return _Attempt(
            names, manual, level, now, arrived, max(arrived, now) + self._rules.timeout, dwell, now
        )

    def _look(self, attempt: _Attempt) -> tuple[str, ...] | None:
        """The point's flags, if it is time to take it."""
        operator = self._operator
        if operator.cancelled:
            operator.cancelled = False
            raise Cancelled
        attempt.now = now = self._clock.now()
        attempt.judged = self.steadiness.traces(attempt.names)
        attempt.recent = self.steadiness.window_start(attempt.judged, now)
        self._settle(attempt)
        if operator.paused:
            self.phase, attempt.steady_from = "paused", None
            attempt.deadline = max(attempt.deadline, now + self._rules.timeout)
            return None
        if attempt.steady_from is None:
            self.phase = "settling"
            flags: tuple[str, ...] = ("unsteady",)
            over = now >= attempt.deadline
        else:
            self.phase = "averaging"
            flags, over = self._average(attempt, attempt.steady_from)
        over = over or operator.hurry
        return flags if self._is_typed(attempt, over) and over else None

    def _settle(self, attempt: _Attempt) -> None:
        """Finds since when every channel has been steady, if they all are."""
        hurry, since = self._operator.hurry, attempt.steady_from
        fresh = self._renewals.fresh_from(attempt.judged)
        start = max(attempt.recent, attempt.arrived) if since is None else since
        # Wider bounds on the whole average, so that noise at the threshold does not restart it.
        leeway = 1.0 if since is None and not hurry else 2.0
        waiting = self.steadiness.unsettled(attempt.judged, start, leeway)
        if waiting.get(LEVEL) == "drifting" and self._is_foreseen(attempt, start, leeway):
            del waiting[LEVEL]
        if start < fresh:
            slow = [trace.channel.name for trace in attempt.judged if trace.renewal]
            waiting = dict.fromkeys(slow, "slow to renew") | waiting
        if since is None and not waiting and not hurry and attempt.now < attempt.deadline:
            old = self._renewals.awaited(attempt.judged, start, attempt.now)
            waiting = dict.fromkeys(old, "no new value")
        settled = not attempt.judged or (not waiting and attempt.recent >= attempt.arrived)
        self.waiting, attempt.steady_from = waiting, start if settled else None

    def _average(self, attempt: _Attempt, since: float) -> tuple[tuple[str, ...], bool]:
        """The point's flags so far, and whether averaging is over."""
        longest = self._rules.longest_average
        attempt.steady_from = start = max(since, min(attempt.recent, attempt.now - longest))
        self.waiting = self.steadiness.imprecise(attempt.judged, start)
        if LEVEL in self.waiting and self._is_foreseen(attempt, start, 1.0):
            del self.waiting[LEVEL]
        if not self.waiting:
            return (), attempt.now - start >= min(attempt.dwell, longest) - 1e-9
        return ("imprecise",), attempt.now - start >= longest - 1e-9

    def _is_foreseen(self, attempt: _Attempt, start: float, leeway: float) -> bool:
        level = attempt.level
        return level is not None and level.is_foreseen(attempt.arrived, start, attempt.now, leeway)

    def _is_typed(self, attempt: _Attempt, over: bool) -> bool:
        """Asks for the manual readings, from the first time that the bench is steady or the wait is over."""
        attempt.asked = attempt.asked or over or (attempt.steady_from is not None and bool(attempt.manual))
        if attempt.asked and not self._operator.ask_readings(attempt.manual):
            self.phase = "asking"
            return False
        return True

    def _close(self, attempt: _Attempt, flags: tuple[str, ...]) -> Measured:
        start, frozen = self._window_start(attempt), self.steadiness.frozen()
        means = {}
        for name, trace in self._live.traces.items():
            if name in attempt.manual:
                means[name] = average(name, [trace.rows[-1]])  # a later entry corrects an earlier one
            elif not trace.channel.manual and (attempt.names is None or name in attempt.names):
                slow = bool(trace.renewal)
                means[name] = average(name, trace.since(start), slow, name in frozen)
        level = None if "unsteady" in flags or LEVEL in frozen else attempt.level
        if level and (found := level.forecast(attempt.arrived, start, attempt.now)):
            means[FILLING] = found.filling
        self._operator.hurry = False
        return Measured(start, attempt.now, flags, means)

    def _window_start(self, attempt: _Attempt) -> float:
        if attempt.steady_from is not None:
            return min(attempt.steady_from, attempt.now)
        # A point that is hurried before `settle` is over takes what there is, and is not left empty.
        cut_short = attempt.recent < attempt.arrived > attempt.called
        return max(attempt.recent, attempt.called if cut_short else attempt.arrived)
