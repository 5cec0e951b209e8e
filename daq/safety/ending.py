"""The one ending, for a run and for its guardian: make the bench safe, and say whether that was seen.

1. Before an ordinary stop, a valve that has a `start_stop` position goes there.
2. Every motor is told to stop, and every other output is sent to its safe value. One that the interlocks
   hold back waits where it does no harm, and goes on if they let it.
3. Once all have arrived, the pump must be seen to have stopped; or, if nothing here can stop it, to pass
   water within its limits.
"""

import math
from collections import Counter
from collections.abc import Callable, Generator, Sequence

from daq.acquisition.clock import patience, wait
from daq.acquisition.journal import Steps
from daq.bench.model import Bench
from daq.bench.outputs import BARELY_OPEN, NEARLY_SHUT, SHUT, Output
from daq.errors import BenchError
from daq.safety.actuator import STOPS_WITHIN, Actuator
from daq.safety.guards import Guards
from daq.safety.interlocks import HUNG, Interlocked, Origin, Write
from daq.safety.outputs import PUT_BACK
from daq.safety.progress import STALLED, Progress
from daq.safety.record import Record

NOT_CONFIRMED = "THE SAFE STATE IS NOT CONFIRMED"
LEFT_TO_YOU = "THE SAFE STATE IS LEFT TO YOU"

_BETWEEN_TRIES = 0.25  # real seconds
_WARN_AFTER = 4  # tries, which is more than a noisy wire needs
_RESEND = 3.0  # s without progress; an actuator that has lost its power has forgotten the command
_FRESH = 5.0  # s that a slow instrument is waited for
_FLOWS_WITHIN = 15.0  # s for an empty weir to begin to spill; a flow that has begun gets four times that
_TREND = 3.0, 0.97  # s, and the share of a flow that must be left after them: a draining weir keeps less


def safe_values(bench: Bench, record: Record) -> dict[str, float]:
    """By output: the stated ones, the motors' stops, and a default for each that the run answers for.

    A monitor answers only for what it has moved, unless it has tripped.
    """
    values = {bench.relay.name: bench.relay.off} if bench.relay else {}
    for name, output in sorted(bench.outputs.items(), key=lambda item: not item[1].motor):
        stated, moved = output.safe is not None, name in record.found
        if output.motor:
            if stated or moved or (output.driven and (record.tripped or not record.monitoring)):
                values[name] = output.off
        elif output.safe is not None:
            values[name] = output.safe
        elif not output.by_hand and (moved or (name == "valve" and record.widest is not None)):
            values[name] = _default(bench, record, output)
    return values


def _default(bench: Bench, record: Record, output: Output) -> float:
    if output.start_stop is not None and bench.stops_pump:
        return output.start_stop
    if bench.throttle and bench.throttle.output is output:
        return bench.throttle.start
    return record.open_position(output) if output.name in bench.valves else record.found[output.name]


class Ending:
    """Its `run` leaves `warning` empty only if the bench was seen to be safe."""

    def __init__(self, guards: Guards) -> None:
        self._guards, self._bench, self._clock = guards, guards.bench, guards.live.clock
        self._pump, self._record, self._interlocks = guards.pump, guards.record, guards.interlocks
        self._event = guards.journal.event
        self._impatient: Callable[[], bool] = lambda: False
        self._safe: dict[str, float] = {}
        self._began_at: dict[str, float] = {}  # each output's position
        self._sent: dict[str, float] = {}
        self._jobs: dict[str, Generator[None, None, None]] = {}
        self._strayed: Counter[str] = Counter()
        self._undelivered: Counter[str] = Counter()  # commands, by instrument
        self._failures: dict[str, str] = {}
        self._ordinary = False  # the valve has gone to `start_stop` first
        self._stop_sent_at = self._moving_at = -math.inf  # and when a valve was last on its way
        self._repeated_at = -math.inf  # the stop relay's command
        self.stops = False  # it is stopping the pump
        self.switching = False  # it is closing the valve for that
        self.warning = ""
        self.confirmed = True  # or else a command, or the pump, was not seen to do as it was told
        self.link_hung = False
        self.cut_short = False  # a command had not got through when the wait was skipped

    @property
    def delivering(self) -> bool:
        """Whether a command has yet to be confirmed."""
        return any(self._undelivered.values())

    def run(
        self, ordinary: bool, commands: bool = True, requests: Callable[[], Sequence[str]] = list
    ) -> Steps:
        """An `ordinary` ending has time for `start_stop`. Without `commands`, it only judges the bench.

        `requests` gives the further requests to stop. Any of them cuts `start_stop` short, and a Ctrl-C after
        that skips every wait.
        """
        if self._interlocks.owner:
            return
        try:
            if commands:
                used = 0
                for _ in self._close_to_start_stop() if ordinary else ():
                    if self._record.tripped or (used := len(requests())):
                        break
                    yield
                self.switching = False
                self._impatient = lambda: "interrupted" in requests()[used:]
                yield from self._make_safe()
            danger = "" if self._failures else self._danger()
        except Exception as error:
            self._failures[""] = str(error) if isinstance(error, BenchError) else repr(error)
        if self._failures:
            self.confirmed, self.warning = False, f"{NOT_CONFIRMED}: {'; '.join(self._failures.values())}"
        else:
            for name, value in self._sent.items():
                self._event("safe", f"{name} confirmed at {self._output(name).text(value)}")
            self.warning = danger and f"{LEFT_TO_YOU}: {danger}"
        if self.warning:
            self._event("unsafe", self.warning)

    def _close_to_start_stop(self) -> Steps:
        """Whatever goes wrong on the way, the stop follows at once."""
        position = self._bench.outputs["valve"].start_stop
        stops = any(self._output(name).motor for name in safe_values(self._bench, self._record))
        if position is None or not stops or (self._pump.stop_expected and self._pump.stopped):
            return
        valve, self.switching = self._guards.actuators["valve"], True
        valve.progress = Progress(self._clock)
        try:
            for _ in self._park(valve, position, "request"):
                if valve.progress.stalled(STALLED + valve.output.settle):
                    self._event("warning", "the valve does not close, so the pump is stopped as it is")
                    return
                yield
            self._ordinary = True
        except BenchError as error:
            self._event("warning", f"{error}, so the pump is stopped as it is")

    def _make_safe(self) -> Steps:
        self._stop_sent_at, checking, warned = self._clock.now(), None, False
        self._pump.watch_ending(stops=False)
        while True:
            self._find_safe_values()
            for name in self._safe:
                self._keep(self._guards.actuators[name])
            self._repeat_relay()
            self._advance()
            self._moving_at = self._clock.now() if self._jobs.keys() & self._bench.valves else self._moving_at
            self._guards.source.clear_the_way(+self._undelivered)
            if self.stops and self._pump.votes.running and self._stop_overdue(STALLED) and not warned:
                warned = True
                self._call_for_help("the pump was told to stop, but is not slowing; stop it by hand")
            if self._jobs:
                checking = None
            elif self._failures and not self._awaits_stop():
                return
            elif next(checking := checking or self._check_process(), self) is self:
                # The pump's stop may have just freed a valve.
                if all(
                    self._target(self._output(name)) in (None, self._sent.get(name)) for name in self._safe
                ):
                    return
                if self._failures:
                    return
                checking = None
            yield

    def _find_safe_values(self) -> None:
        """Again at each step, since a trip on the way makes a monitor answer for more."""
        bench, record = self._bench, self._record
        self._safe = safe_values(bench, record) | {n: v for n, v in self._safe.items() if n == "valve"}
        valve = bench.outputs["valve"]
        if record.tripped and not valve.by_hand and self._interlocks.position("valve") <= SHUT:
            self._safe.setdefault("valve", _default(bench, record, valve))
        if not self.stops and any(self._output(name).motor for name in self._safe):
            self.stops, self._stop_sent_at = True, self._clock.now()
            self._pump.watch_ending(stops=True)

    def _target(self, output: Output) -> float | None:
        """Where an output should be now: at its safe value, or else at the best that the interlocks allow."""
        name, record = output.name, self._record
        wanted = self._safe[name]
        if name == "valve" and self._ordinary and self._awaits_stop():
            return None
        if self._allows(output, wanted):
            return wanted
        if math.isnan(here := self._began_at.get(name, math.nan)):
            here = self._began_at[name] = self._interlocks.position(name)
        if name in self._bench.valves and wanted < NEARLY_SHUT:
            if not here < NEARLY_SHUT:
                wanted = here
            elif self._awaits_stop() or not (name in record.found or self._pump.votes.running):
                return None
            else:
                wanted = record.open_position(output)
        low, high = record.allowed.get(name, (-math.inf, math.inf))
        if name == "valve" and not low <= wanted <= high and not math.isnan(record.came_from):
            wanted = max(record.came_from, BARELY_OPEN)
        wanted = min(max(wanted, low, output.low), high, output.high)
        return wanted if self._allows(output, wanted) else None

    def _allows(self, output: Output, value: float) -> bool:
        return not (math.isnan(value) or self._interlocks.refusal(Write(output, value, "ending")))

    def _keep(self, actuator: Actuator) -> None:
        """Sends it to its target, and again if that changes, or if it strays or falls silent there."""
        name = actuator.output.name
        if name in self._failures or (target := self._target(actuator.output)) is None:
            return
        if target == self._sent.get(name) and (
            name in self._jobs or not (actuator.readings_off(target) or actuator.lost)
        ):
            return
        if old := self._jobs.pop(name, None):
            old.close()
        self._strayed[name] += 1
        if self._strayed[name] > 2 * PUT_BACK:  # its target may have changed too
            self._failures[name] = f"the {name} does not stay at {actuator.output.text(target)}"
        else:
            self._sent[name], self._jobs[name] = target, self._park(actuator, target, "ending")

    def _repeat_relay(self) -> None:
        """Opens the stop relay again if it reads as closed, for as long as the pump's stop is waited for."""
        relay, now = self._bench.relay, self._clock.now()
        if (
            relay is None
            or relay.name in self._jobs
            or self._pump.stopped
            or self._stop_overdue(STOPS_WITHIN)
        ):
            return
        if self._pump.relay_is_closed and now - max(self._stop_sent_at, self._repeated_at) > _RESEND:
            self._repeated_at, self._jobs[relay.name] = now, self._repeat(self._guards.actuators[relay.name])

    def _repeat(self, actuator: Actuator) -> Generator[None, None, None]:
        yield from actuator.write(actuator.output.off, "ending")

    def _advance(self) -> None:
        for name, job in list(self._jobs.items()):
            try:
                next(job)
                continue
            except StopIteration:
                pass
            except Interlocked:  # since it set out; it gets another target
                del self._sent[name]
            except Exception as error:  # even a bug in one must not cost the others
                self._failures[name] = str(error) if isinstance(error, BenchError) else repr(error)
            del self._jobs[name]

    def _park(self, actuator: Actuator, target: float, origin: Origin) -> Generator[None, None, None]:
        output, goal = actuator.output, actuator.output.text(target)
        yield from self._deliver(actuator, target, origin)
        self._event("safe", f"{output.name} sent to {goal}")
        sent_at = self._clock.now()
        self._stop_sent_at = sent_at if output.motor else self._stop_sent_at
        for _ in actuator.arrive(target, self._bench.deadline):
            if self._impatient():
                raise BenchError(
                    f"the {output.name} was sent to {goal} but not waited for ({actuator.where()})"
                )
            if self._clock.now() - max(sent_at, actuator.progress.at) > _RESEND:
                yield from actuator.write(target, origin)
                sent_at = self._clock.now()
            yield
        yield from wait(self._clock, output.settle)

    def _deliver(self, actuator: Actuator, target: float, origin: Origin) -> Steps:
        """Tries until the instrument confirms, or the deadline has passed."""
        start, tries, deadline = self._clock.now(), 0, self._bench.deadline
        self._undelivered[actuator.output.instrument] += 1
        if actuator.output.motor:
            self._interlocks.unreached.add(actuator.output.name)
        try:
            while problem := (yield from actuator.write(target, origin)):
                self.link_hung = self.link_hung or problem.endswith(HUNG)
                self.cut_short = self.cut_short or self._impatient()
                if self._impatient() or self._clock.now() - start >= deadline:
                    raise BenchError(f"{problem} (tried for {self._clock.now() - start:.0f} s)")
                if (tries := tries + 1) == _WARN_AFTER:
                    self._call_for_help(
                        f"{problem}; trying for up to {deadline:g} s; make the bench safe by hand"
                    )
                yield from wait(self._clock, _BETWEEN_TRIES * self._clock.scale)
            self._interlocks.unreached.discard(actuator.output.name)
        finally:
            self._undelivered[actuator.output.instrument] -= 1

    def _call_for_help(self, text: str) -> None:
        """At once, although the ending may yet succeed."""
        self.warning = f"{NOT_CONFIRMED}: {text}"
        self._event("warning", text)

    def _awaits_stop(self) -> bool:
        """Whether the pump has been told to stop, or seems to have, and may yet be seen to."""
        standing = self._pump.votes.standing
        over = self._pump.stopped or self._stop_overdue(STOPS_WITHIN if standing else STALLED)
        return (self.stops or standing) and not (over or self._impatient())

    def _stop_overdue(self, seconds: float) -> bool:
        """Whether it has shown no slowing for so long. A valve that is opening can hide that."""
        hidden_at = min(self._pump.ramp.changed_at, self._moving_at)
        last = max(self._stop_sent_at, self._pump.ramp.fell_at, hidden_at)
        return self._clock.now() - last > patience(self._clock, seconds)

    def _check_process(self) -> Steps:
        pump = self._pump
        yield from self._await_readings()
        if self.stops:
            while not pump.stopped and not self._stop_overdue(
                STOPS_WITHIN if pump.watched or any(pump.votes) else STALLED
            ):
                if self._impatient():
                    raise BenchError("the pump was told to stop, but not waited for")
                yield
            if pump.votes.running:
                raise BenchError(
                    "the pump was told to stop, but by its readings it still runs; stop it by hand"
                )
            if pump.watched and not pump.stopped:
                raise BenchError(
                    "the pump was told to stop, but no reading shows that it has; look at it, then check "
                    "its sensors, and state `motor.rated_current` if its current is measured"
                )
            return
        if self._sent.get("valve", 0.0) > SHUT and pump.flow.is_sensed:
            yield from self._await_flow()
        while self._awaits_stop():
            yield
        start = self._clock.now()
        while self._guards.limits.exceeded() and not (pump.stopped or self._impatient()):
            if self._clock.now() - start > patience(self._clock, _FRESH):
                return
            yield

    def _await_readings(self) -> Steps:
        """So that the process is judged by what was read after the commands."""
        start, live = self._clock.now(), self._guards.live
        traces = [trace for trace in live.traces.values() if trace.channel.known]
        while self._clock.now() - start < max(_FRESH, 2 * live.period) and not self._impatient():
            if all(t.channel.manual or t.dead or (t.rows and t.rows[-1].time >= start) for t in traces):
                return
            yield

    def _await_flow(self) -> Steps:
        """A weir that is only draining shows a flow too, so a small one must hold."""
        pump, results, (seconds, share) = self._pump, self._guards.results, _TREND
        start = then = self._clock.now()
        before = results.values["flow"]
        while not (pump.votes.standing or (pump.stop_expected and not pump.votes.on)):
            now, flow = self._clock.now(), results.values["flow"]
            passing = pump.flow.flowing and not pump.flow.low
            if passing and flow > pump.flow.largest / 2 > 0:
                return
            if now - then >= seconds:
                if (passing and flow >= share * before) or (math.isnan(flow) and math.isnan(before)):
                    return
                then, before = now, flow
            if self._impatient() or now - start > patience(
                self._clock, _FLOWS_WITHIN * (4 if passing else 1)
            ):
                little = "the flow is too low" if pump.flow.flowing else "nothing flows"
                raise BenchError(
                    f"the valve reads {self._sent['valve']:g} %, but {little}, and the pump is not seen to "
                    "stand; stop the pump, then check the valve's coupling and the flow reading"
                )
            yield

    def _danger(self) -> str:
        """What is not known to be safe, although every command was obeyed."""
        bench, record, pump = self._bench, self._record, self._pump
        held_back = self._held_back()
        if pump.stopped:
            return ""
        if self.stops:
            return "the pump was told to stop, but nothing on the bench shows whether it has; look at it"
        # A monitor may be logging something that is no pump at all.
        if record.monitoring and not (
            pump.votes.on or record.found or record.tripped or bench.file.safe.shut_off_time
        ):
            return ""
        if self._guards.shut_off.holds():
            return "the pump may be running against a shut valve; open it, or stop the pump"
        if limits := self._guards.limits.exceeded():
            return f"{limits[0].text}, and nothing here can stop the pump; stop it by hand"
        if (throttle := bench.throttle) and throttle.output.by_hand:
            name = throttle.output.name
            if {record.asked.get(name), record.held.get(name)} - {None, throttle.start}:
                return f"the suction is still lowered; set {name} to {throttle.output.text(throttle.start)}"
        if held_back:
            return f"{held_back[0]}; stop the pump, then set it by hand"
        if record.tripped and not self._sent:
            return "nothing here can move the valve or stop the pump"
        if record.monitoring and not record.found:
            return ""
        position = self._interlocks.position("valve")  # a hand that turns it to a flow leaves that unknown
        seen_open = not pump.flow.is_sensed and (
            pump.flow.largest > 0 if math.isnan(position) else position > SHUT
        )
        if not (pump.flow.flowing or seen_open) and (
            pump.flow.is_sensed or "discharge_pressure" in bench.channels
        ):
            return "nothing shows that water flows, or that the pump stands; look at the pump and its valve"
        return ""

    def _held_back(self) -> list[str]:
        """The valves that the interlocks have kept from stated safe values. Any other gets a warning."""
        found = []
        for name, value in self._safe.items():
            output = self._output(name)
            if output.motor and output.safe not in (None, value):
                self._event("warning", f"`safe.{name}` would start the motor, and is not obeyed; remove it")
            if self._sent.get(name) != value and self._interlocks.position(name) != value:
                why = self._interlocks.refusal(Write(output, value, "ending")) or "it was not reached"
                text = f"the {name} was not sent to {output.text(value)}: {why}"
                if name in self._bench.valves and output.safe is not None and not self._pump.stopped:
                    found.append(text)
                else:
                    self._event("warning", text)
        return found

    def _output(self, name: str) -> Output:
        return self._guards.actuators[name].output
