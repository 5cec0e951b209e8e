"""The interlocks: the one way to the wire, for procedures, the page, scripts, the ending and the guardian.

`Interlocks.refusal` holds the table, which docs/reference/safety.md gives in the same order. No other
module writes to an instrument. A command that stops a motor passes every rule but the first.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Literal

from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Source
from daq.bench.model import Bench
from daq.bench.outputs import NEARLY_SHUT, Output
from daq.errors import BenchError
from daq.quantities import CHANNELS
from daq.safety.pump import Pump
from daq.safety.record import Record

OVERSPEED = 1.2  # times the order's speed: the most at which ISO 9906 lets a pump be tested
HUNG = "its driver has hung"

# A `request` comes from a procedure, the page or a script. A `repeat` retries one, or restores it.
Origin = Literal["request", "repeat", "ending"]


class Interlocked(BenchError):
    """A write that the interlocks refuse."""


@dataclass(frozen=True)
class Write:
    output: Output
    value: float
    origin: Origin

    @property
    def energises(self) -> bool:
        """Whether it can make a motor turn, for all that the bench file says."""
        return (self.output.motor or self.output.unexplained) and self.value != self.output.off


def out_of_bounds(bench: Bench, rated: float | None, output: Output, value: float) -> str:
    """Why an output may never be given this value, if so. `rated` is the order's speed.

    It needs no readings, so a whole plan is checked with it before anything moves.
    """
    if value == output.off and (output.motor or output.ambiguity):
        return ""
    if output.ambiguity:
        return output.ambiguity
    try:
        output.within_bounds(value)
    except ValueError as error:
        return str(error)
    if not output.is_speed:
        return ""
    unit, declared = CHANNELS["speed"].unit, bench.file.shaft.speed_range
    speed, rpm = bench.units.scale(output.unit, unit)(value), bench.units.scale(unit, "rpm")
    rounding = 1e-9 * speed
    if declared and not min(declared) - rounding <= speed <= max(declared) + rounding:
        ends = f"{rpm(min(declared)):.6g} to {rpm(max(declared)):.6g} rpm"
        return f"{rpm(speed):.6g} rpm is outside `shaft.speed_range`; give from {ends}"
    if rated and speed > OVERSPEED * rated + rounding:
        return (
            f"{rpm(speed):.6g} rpm is over {100 * OVERSPEED:g} % of the order's speed, {rpm(rated):.6g} rpm; "
            f"give {rpm(OVERSPEED * rated):.6g} rpm at most"
        )
    if not (output.by_hand or output.bounded or declared or rated):
        line = f"{output.name}: {{range: [0 rpm, 1500 rpm]}}"
        return (
            f"{bench.document.locate(('channels', output.name))}: nothing bounds its speed; "
            f"add `{line}` under `outputs`, with the pump's own highest speed"
        )
    return ""


class Interlocks:
    def __init__(
        self, live: LiveReadings, pump: Pump, record: Record, source: Source, rated: float | None, owner: str
    ) -> None:
        """`owner` names another run that has the bench, if there is one."""
        self._live, self._pump, self._record, self._source = live, pump, record, source
        self._bench, self._clock, self.rated, self.owner = live.bench, live.clock, rated, owner
        self._motors = [output for output in self._bench.outputs.values() if output.motor]
        self._running: set[str] = set()  # motors that have been seen to run since we last stopped them
        self._stopping: set[str] = set()  # we have stopped them, and not yet seen that
        self._largest: dict[str, float] = {}
        self.leave: set[str] = set()  # motors that may be started, once
        self.unreached: set[str] = set()  # motors whose stop has not got through
        self.paused: Callable[[], bool] = lambda: False
        self.before_write: Callable[[Write], object] = lambda _: None

    def refusal(self, write: Write) -> str:
        """Why this write may not be made now, or nothing."""
        table = (
            self._another_run_has_the_bench,
            self._out_of_bounds,
            self._restores_a_motor,
            self._motor_has_stopped_by_itself,
            self._starts_without_leave,
            self._starts_while_paused,
            self._starts_against_a_shut_suction,
            self._starts_away_from_start_stop,
            self._shuts_a_valve_on_a_running_pump,
            self._adds_to_a_trip,
        )
        return next(filter(None, (rule(write) for rule in table)), "")

    def _another_run_has_the_bench(self, write: Write) -> str:
        return self.owner and f"nothing can be set from here, because {self.owner} has the bench"

    def _out_of_bounds(self, write: Write) -> str:
        return out_of_bounds(self._bench, self.rated, write.output, write.value)

    def _restores_a_motor(self, write: Write) -> str:
        if not write.energises or write.origin == "request":
            return ""
        name = write.output.name
        cure = f"; if it works no motor, add `{name}: {{motor: false}}` under `outputs`"
        text = f"{name} is not set to {write.output.text(write.value)} again, as that could start a motor"
        return text + cure * write.output.unexplained

    def _motor_has_stopped_by_itself(self, write: Write) -> str:
        return self.motor_trouble(write.output) if write.energises and write.output.motor else ""

    def _starts_without_leave(self, write: Write) -> str:
        if write.output.motor and self._starts(write) and write.output.name not in self.leave:
            return "the motor stands, and a start is never sent a second time"
        return ""

    def _starts_while_paused(self, write: Write) -> str:
        return "no motor is started while the run is paused" if self._starts(write) and self.paused() else ""

    def _starts_against_a_shut_suction(self, write: Write) -> str:
        return self.suction_trouble() if self._starts(write) else ""

    def _starts_away_from_start_stop(self, write: Write) -> str:
        valve = self._bench.outputs["valve"]
        if valve.start_stop is None or not (write.output.motor and self._starts(write)):
            return ""
        if abs(self.position("valve") - valve.start_stop) <= 2 * valve.allowance(0.0):  # with its noise
            return ""
        return f"the motor is not started, because the valve is not at {valve.text(valve.start_stop)}"

    def _shuts_a_valve_on_a_running_pump(self, write: Write) -> str:
        shuts = (
            write.origin == "ending" and write.output.name in self._bench.valves and write.value < NEARLY_SHUT
        )
        return "the pump is not seen to have stopped" if shuts and not self._seen_stopped() else ""

    def _adds_to_a_trip(self, write: Write) -> str:
        low, high = self._record.allowed.get(write.output.name, (-math.inf, math.inf))
        return "" if low <= write.value <= high or self._seen_stopped() else "that would add to the trip"

    def _seen_stopped(self) -> bool:
        """A starved pump moves no water either. So unless a stop has got through, the motor must show it."""
        pump = self._pump
        by_water = not self.unreached and (pump.stop_expected or not pump.watched)
        return pump.stopped and (by_water or pump.motor_stands)

    def motor_trouble(self, motor: Output) -> str:
        """Why a motor must not be run: it has a fault, it has stopped by itself, or its state is unknown."""
        rows = self._live.traces[motor.name].rows
        cure = "and is not restarted; find the cause, then start a run again"
        if rows and rows[-1].raw_flag == "drive_fault":
            return f"{motor.name} reports a fault, {cure}"
        if self.stopped_unasked(motor):
            return f"{motor.name} has stopped without being told to, {cure}"
        if math.isnan(self._live.value(motor.name)):
            return f"{motor.name} has no reading, so it was not set; check its instrument"
        return ""

    def suction_trouble(self) -> str:
        """Why the pump must not be started: a suction valve is shut, or its sensor does not show it open."""
        for name in self._bench.valves[1:]:
            channel, label = self._bench.outputs[name].channel, name.replace("_", " ")
            sensed = channel and not channel.manual
            position = self._live.value(name) if sensed else self.position(name)
            if min(position, self._record.asked.get(name, math.inf)) < NEARLY_SHUT:
                return f"the pump is not started, because the {label} is shut; open it first"
            if sensed and math.isnan(position):
                return f"the pump is not started, because the {label} has no reading; check its instrument"
        return ""

    def write(self, write: Write) -> Generator[None, None, str]:
        """One try. Returns what went wrong on the wire, or nothing once confirmed. Raises Interlocked."""
        if refusal := self.refusal(write):
            raise Interlocked(refusal)
        output, name = write.output, write.output.name
        here = self.position(name)
        self.before_write(write)
        self._largest[name] = max(self.largest(output), abs(write.value), abs(here))  # which passes over NaN
        self.leave.discard(name)
        if write.energises:
            self._stopping.discard(name)
        elif output.motor:
            self._stopping.add(name)
            self._running.discard(name)
        offset = self._live.traces[name].offset if output.channel else 0.0
        raw = output.to_signal(write.value, self._live.atmosphere(), offset)
        # It may have to wait for a neighbour's read, and each may take several requests.
        slowest = max(float(each.settings.get("timeout") or 2.0) for each in self._bench.instruments.values())
        until = self._clock.now() + (10 + 5 * slowest) * max(self._clock.scale, 1.0)
        written = self._source.write(output.instrument, output.signal, raw)
        try:
            while not written.done() and self._clock.now() < until:
                yield
            error = written.exception() if written.done() else HUNG
        finally:
            if write.energises:  # one that is still queued must not go out after whatever ended the wait
                written.cancel()
        return f"{output.instrument} did not confirm a write: {error}" if error else ""

    def update(self) -> None:
        """Follows the motors, after each scan."""
        for motor in self._motors:
            if math.isnan(value := self._live.value(motor.name)):
                continue
            self._largest[motor.name] = max(self.largest(motor), abs(value))
            if self.reads_off(motor):
                self._stopping.discard(motor.name)
                if motor.is_speed and self._is_switched_off():
                    self._running.discard(motor.name)
            elif motor.name not in self._stopping:
                self._running.add(motor.name)

    @property
    def motors(self) -> list[Output]:
        """Those that are surely motors. A register that the file does not name may be only a reading."""
        return [each for each in self._motors if each.driven or each.name in self._record.asked]

    @property
    def motor_idle(self) -> bool:
        """Whether the pump is meant to stand, or its motor has yet to give a first reading."""
        return any(self.is_idle(each) or not self._live.traces[each.name].rows for each in self.motors)

    def reads_off(self, motor: Output) -> bool:
        return motor.is_off(self._live.value(motor.name), self.largest(motor))

    def stopped_unasked(self, motor: Output) -> bool:
        return motor.name in self._running and self.reads_off(motor)

    def is_idle(self, motor: Output) -> bool:
        """Whether it stands or stops because we found it so, or told it to."""
        return motor.name in self._stopping or (motor.name not in self._running and self.reads_off(motor))

    def largest(self, output: Output) -> float:
        """The size of the largest value that it has had, or has been sent."""
        return self._largest.get(output.name, 0.0)

    def position(self, name: str) -> float:
        """An output's reading, or else its latest target, or else NaN."""
        value = self._live.value(name) if name in self._live.traces else math.nan
        return self._record.asked.get(name, math.nan) if math.isnan(value) else value

    def _is_switched_off(self) -> bool:
        """Whether we have opened a contactor, which stops a drive behind it too."""
        return any(
            not each.is_speed and self._record.asked.get(each.name) == each.off for each in self._motors
        )

    def _starts(self, write: Write) -> bool:
        return write.energises and (write.output.name not in self._running or self.reads_off(write.output))
