"""Taking one point: settle, average over one common window, and ask for what must be typed."""

from collections.abc import Collection, Generator
from typing import NamedTuple

from daq.acquisition.journal import Journal
from daq.acquisition.operator import Operator
from daq.acquisition.readings import LiveReadings
from daq.acquisition.steadiness import Steadiness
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


class Measurer:
    def __init__(self, live: LiveReadings, journal: Journal, operator: Operator) -> None:
        self._live, self._clock, self._operator = live, journal.clock, operator
        self._rules = live.bench.file.steady
        self.steadiness = Steadiness(live)
        self.phase = ""
        self.waiting: dict[str, str] = {}  # channel: why

    def measure(
        self, arrived: float, names: Collection[str] | None = None, typed: bool = True
    ) -> Generator[None, None, Measured]:
        """From `arrived` on, over the channels `names` or all of them; the manual ones only if `typed`."""
        live, operator, steadiness, rules = self._live, self._operator, self.steadiness, self._rules
        traces = {n: t for n, t in live.traces.items() if names is None or n in names}
        manual = [name for name, trace in traces.items() if trace.channel.manual and typed]
        steady_from: float | None = None
        deadline = self._clock.now() + rules.timeout
        asked = False
        while True:
            if operator.cancelled:
                operator.cancelled, self.phase, self.waiting = False, "", {}
                raise Cancelled
            now = self._clock.now()
            judged = steadiness.traces(names)
            recent = steadiness.window_start(judged, now)
            if steady_from is None:
                self.waiting = steadiness.unsettled(
                    judged, max(recent, arrived), 2.0 if operator.hurry else 1.0
                )
            else:  # wider bounds on the whole average, so that noise at the threshold does not restart it
                self.waiting = steadiness.unsettled(judged, steady_from, leeway=2.0)
            if operator.paused:
                self.phase, steady_from, deadline = "paused", None, now + rules.timeout
            else:
                settled = not judged or (not self.waiting and recent >= arrived)
                steady_from = (recent if steady_from is None else steady_from) if settled else None
                flags: tuple[str, ...] = ("unsteady",)
                if steady_from is not None:
                    steady_from = max(steady_from, min(recent, now - rules.longest_average))
                    self.waiting = steadiness.imprecise(judged, steady_from)
                    flags = ("imprecise",) if self.waiting else ()
                    over = not flags or now - steady_from >= rules.longest_average - 1e-9
                else:
                    over = now >= deadline
                self.phase = "averaging" if settled else "settling"
                asked = asked or over or operator.hurry or (settled and bool(manual))
                if asked and not operator.ask_readings(manual):
                    self.phase = "asking"
                elif over or operator.hurry:
                    start = max(recent if steady_from is None else steady_from, arrived)
                    return self._close(traces.keys(), manual, start, now, flags)
            while self._clock.now() < now + rules.window / _LOOKS:
                yield

    def _close(
        self, names: Collection[str], manual: list[str], start: float, end: float, flags: tuple[str, ...]
    ) -> Measured:
        means = {}
        for name in names:
            trace = self._live.traces[name]
            if name in manual:
                means[name] = average(name, [trace.rows[-1]])  # a later entry corrects an earlier one
            elif not trace.channel.manual:
                means[name] = average(name, trace.since(start))
        self._operator.hurry = False
        self.phase, self.waiting = "", {}
        return Measured(start, end, flags, means)
