"""Bringing the bench to its safe state, and making sure that it is there."""

import math
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from functools import partial

from daq.acquisition.actuator import HUNG, Actuator, write
from daq.acquisition.clock import patience, wait
from daq.acquisition.journal import Journal, Steps
from daq.acquisition.outputs import PUT_BACK
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.acquisition.sampler import Source
from daq.bench.outputs import SHUT
from daq.errors import BenchError
from daq.safety.pump import Pump

NOT_CONFIRMED = "THE SAFE STATE IS NOT CONFIRMED"
STOPS_WITHIN = 30.0  # s
FLOWS_WITHIN = 15.0  # s

_RELAY = "stop relay"  # no output has a space in its name
_BETWEEN_TRIES = 0.25  # real seconds
_WARN_AFTER = 4  # tries
_RESEND = 3.0  # s without progress; an actuator that has lost its power has forgotten the command
_TREND = 3.0  # s over which a weir's flow must hold
_FRESH = 5.0  # s that a slow instrument is waited for

Try = Callable[[], Generator[None, None, str]]


class SafeState:
    def __init__(
        self, live: LiveReadings, results: LiveResults, pump: Pump, journal: Journal, source: Source
    ) -> None:
        self._live, self._results, self._pump = live, results, pump
        self._journal, self._source = journal, source
        self._bench, self._clock = live.bench, journal.clock
        self._impatient: Callable[[], bool] = lambda: False
        self._undelivered: Counter[str] = Counter()  # commands, by instrument
        self._pending: set[str] = set()  # outputs that are not yet, or no longer, at their safe values
        self.link_hung = False
        self.cut_short = False  # a command had not got through when the wait was skipped

    def reach(
        self, values: Mapping[str, float], stop_expected: bool, impatient: Callable[[], bool] = lambda: False
    ) -> Steps:
        """Sends every safe command at once, then confirms each, and then that the process agrees.

        One that fails does not hold another up. Raises BenchError for what is not confirmed.
        """
        self._impatient = impatient
        actuators = [Actuator(self._bench.outputs[name], self._live, self._source) for name in values]
        actuators.sort(key=lambda actuator: not actuator.output.motor)
        jobs = {_RELAY: self._open_relay(*self._bench.relay)} if self._bench.relay else {}
        jobs |= {each.output.name: self._keep(each, values[each.output.name]) for each in actuators}
        stops = _RELAY in jobs or any(actuator.output.motor for actuator in actuators)
        self._pending, failures, checking = set(jobs), list[str](), None
        while jobs or checking:
            failures += self._advance(jobs)
            if self._pending:
                checking = None
            elif failures:
                raise BenchError("; ".join(failures))
            elif (
                next(checking := checking or self._await_process(values, stops, stop_expected), self) is self
            ):
                break
            yield
        for actuator in actuators:
            name = actuator.output.name
            self._journal.event("safe", f"{name} confirmed at {actuator.output.text(values[name])}")

    def _advance(self, jobs: dict[str, Steps]) -> list[str]:
        """Returns what has failed."""
        failures = []
        for name, job in list(jobs.items()):
            try:
                next(job)
                continue
            except StopIteration:
                pass
            except Exception as error:  # even a bug in one must not cost the others
                failures.append(str(error) if isinstance(error, BenchError) else repr(error))
            del jobs[name]
            self._pending.discard(name)
        return failures

    def _keep(self, actuator: Actuator, target: float) -> Steps:
        """Parks it, and again if it strays or falls silent while the others are waited for."""
        name = actuator.output.name
        for _ in range(1 + PUT_BACK):
            yield from self._park(actuator, target)
            self._pending.discard(name)
            while not (actuator.readings_off(target) or actuator.lost):
                yield
            self._pending.add(name)
        raise BenchError(f"the {name} does not stay at {actuator.output.text(target)}")

    def _await_process(self, values: Mapping[str, float], stops: bool, stop_expected: bool) -> Steps:
        yield from self._await_readings()
        if stops:
            yield from self._await_standstill()
        elif values.get("valve", 0.0) > SHUT and self._pump.flow_is_sensed:
            yield from self._await_flow(values["valve"], stop_expected)

    def _open_relay(self, instrument: str, signal: str, value: float) -> Steps:
        yield from self._deliver(
            instrument, partial(write, self._live, self._source, instrument, signal, value)
        )
        self._journal.event("safe", f"stop relay {instrument} confirmed at {value:g}")

    def _park(self, actuator: Actuator, target: float) -> Steps:
        output, goal = actuator.output, actuator.output.text(target)
        yield from self._deliver(output.instrument, partial(actuator.write, target))
        self._journal.event("safe", f"{output.name} sent to {goal}")
        start = moved = self._clock.now()
        nearest = math.inf
        while not actuator.has_arrived(target, start):
            now = self._clock.now()
            if self._impatient():
                where = actuator.where(start)
                raise BenchError(f"the {output.name} was sent to {goal} but not waited for ({where})")
            if now - start > self._bench.deadline:
                took = f"{self._bench.deadline:g} s ({actuator.where(start)})"
                raise BenchError(f"the {output.name} did not reach {goal} in {took}")
            if (off := abs(actuator.value - target)) < nearest - actuator.tolerance / 10:
                moved, nearest = now, off
            elif now - moved > _RESEND:
                yield from actuator.write(target)
                moved, nearest = self._clock.now(), math.inf
            yield
        yield from wait(self._clock, output.settle)

    def _deliver(self, instrument: str, attempt: Try) -> Steps:
        """Tries until the instrument confirms, or the deadline has passed."""
        start, tries = self._clock.now(), 0
        self._count(instrument, 1)
        try:
            while problem := (yield from attempt()):
                self.link_hung = self.link_hung or problem.endswith(HUNG)
                self.cut_short = self.cut_short or self._impatient()
                if self._impatient() or self._clock.now() - start >= self._bench.deadline:
                    raise BenchError(f"{problem} (tried for {self._clock.now() - start:.0f} s)")
                if (tries := tries + 1) == _WARN_AFTER:
                    again = f"trying for up to {self._bench.deadline:g} s; make the bench safe by hand"
                    self._journal.event("warning", f"{problem}; {again}")
                yield from wait(self._clock, _BETWEEN_TRIES * self._clock.scale)
        finally:
            self._count(instrument, -1)

    def _count(self, instrument: str, change: int) -> None:
        self._undelivered[instrument] += change
        self._source.clear_the_way(+self._undelivered)

    def _await_readings(self) -> Steps:
        """So that the process is judged by what was read after the commands."""
        start = self._clock.now()
        traces = [trace for trace in self._live.traces.values() if trace.channel.known]
        while self._clock.now() - start < max(_FRESH, 2 * self._live.period) and not self._impatient():
            if all(t.channel.manual or t.dead or (t.rows and t.rows[-1].time >= start) for t in traces):
                return
            yield

    def _await_standstill(self) -> Steps:
        start = self._clock.now()
        while self._pump.votes.running:
            if self._impatient():
                raise BenchError("the pump was told to stop, but not waited for")
            if self._clock.now() - start > patience(self._clock, STOPS_WITHIN):
                raise BenchError(f"the pump was told to stop, but still runs after {STOPS_WITHIN:g} s")
            yield

    def _await_flow(self, position: float, stop_expected: bool) -> Steps:
        """A weir that is only draining shows a flow too, so a small one must hold."""
        pump = self._pump
        start = then = self._clock.now()
        before = self._results.values["flow"]
        while not (pump.votes.standing or (stop_expected and not pump.votes.on)):
            now, flow = self._clock.now(), self._results.values["flow"]
            passing = pump.flowing and not pump.starved
            if passing and flow > pump.largest_flow / 2 > 0:
                return
            if now - then >= _TREND:
                if passing and flow >= 0.97 * before:
                    return
                if math.isnan(flow) and math.isnan(before):
                    self._journal.event("warning", "there is no flow reading to confirm the safe state by")
                    return
                then, before = now, flow
            if self._impatient() or now - start > patience(self._clock, FLOWS_WITHIN * (4 if passing else 1)):
                little = "the flow is too low" if pump.flowing else "nothing flows"
                raise BenchError(
                    f"the valve reads {position:g} %, but {little}, and the pump is not seen to stand; "
                    "stop the pump, then check the valve's coupling and the flow reading"
                )
            yield
