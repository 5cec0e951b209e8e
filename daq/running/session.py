"""One run of the bench: a loop that takes readings in, guards the limits and advances the procedure."""

import contextlib
import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from daq.acquisition.clock import Clock
from daq.acquisition.journal import Journal, Steps
from daq.acquisition.operator import Operator
from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Source
from daq.bench.hertz import HERTZ, is_hertz
from daq.bench.model import Bench
from daq.bench.order import order_of
from daq.errors import BenchError, InputError, suggest
from daq.points.means import zero_offsets
from daq.procedures.controls import Controls
from daq.procedures.monitor import monitor
from daq.procedures.plan import Step, widest_position
from daq.procedures.planned import PlannedRun
from daq.procedures.script import Script
from daq.procedures.zeroing import Again, zero
from daq.safety.ending import Ending
from daq.safety.guards import Guards
from daq.safety.outputs import Outputs
from daq.safety.record import Record
from daq.storage.recorder import Recorder
from daq.storage.schema import Mean, Point

MAX_NOTE = 2000
_ORDINARY = ("done", "stopped", "interrupted")  # endings with nothing wrong


@dataclass(frozen=True)
class Past:
    """What a resumed run already holds."""

    points: Sequence[Point] = ()
    zeroings: Sequence[Mapping[str, Mean]] = ()
    zeroed_at: float = 0.0
    last_row: int = 0
    last_stream: int = 0
    last_scan: int = 0
    last_time: float = 0.0
    struck: Mapping[int, int] = field(default_factory=dict)  # as `RunFile.struck` gives them


@dataclass(frozen=True)
class Work:
    """What a session is to do: go through a `plan`, serve a `script`, or else monitor."""

    plan: Sequence[Step] = ()
    script: bool = False
    duration: float = math.inf
    may_start: bool = False  # a stopped motor, without asking
    zero_again: Again = "no"
    info: Mapping[str, str] = field(default_factory=dict)  # as the run file keeps it
    owner: str = ""  # another run that has the bench, so that this one only watches
    idle: bool = False  # it only watches, between a station's tests
    prompts_before: int = 0

    @property
    def mode(self) -> str:
        return "sweep" if self.plan else "script" if self.script else "monitor"


class Session:
    """`tick` never waits; the commands are for any thread.

    `status` is running, then stopping while the bench is made safe, then one of done, stopped (by the
    operator), interrupted, tripped and failed.
    """

    def __init__(
        self,
        bench: Bench,
        source: Source,
        clock: Clock,
        recorder: Recorder | None,
        rate: float | None,
        work: Work,
        past: Past | None = None,
    ) -> None:
        past = past or Past()
        self.bench, self.clock, self.rate, self.work = bench, clock, rate, work
        self.plan, self.info, self.order = work.plan, work.info, order_of(work.info)
        self.lock = threading.RLock()
        self.journal = journal = Journal(clock, recorder, past.points)
        self.live = live = LiveReadings(
            bench, journal, 1 / rate if rate else 0.0, past.last_row, past.last_stream
        )
        zeroing = past.zeroings[-1] if past.zeroings else {}
        offsets = zero_offsets(bench.channels, zeroing)
        record = Record(work.mode == "monitor", widest_position(bench, work.plan), offsets=offsets)
        self.guards = Guards(
            live, journal, source, record, self.order.speed if self.order else None, work.owner
        )
        self.operator = Operator(live, journal, work.prompts_before)
        self.guards.interlocks.paused = lambda: self.operator.paused
        replay = work.info.get("source", "") not in ("", "model")
        self.outputs = Outputs(self.guards, journal, self.operator, work.may_start, replay)
        self.controls = Controls(self.guards, self.operator, self.outputs)
        self.controls.measurer.zeroing = zeroing
        stages = self.order.pump.stages if self.order else 1
        self.planned = PlannedRun(self.controls, work.plan, stages, past.struck) if work.plan else None
        self.script = Script(self.controls) if work.script else None
        self.ending = Ending(self.guards)
        self.status, self.reason = "running", ""
        self.crash: Exception | None = None  # a bug, to be raised once the bench is safe
        self._outcome = ""  # the status that it is stopping with
        self._until = clock.now() + work.duration
        self._requests: list[tuple[str, str]] = []
        self._steps = self._work(past)

    @property
    def finished(self) -> bool:
        return self.status not in ("running", "stopping")

    @property
    def stopping(self) -> bool:
        """Whether it has been told to stop, or has stopped."""
        return self.status != "running" or bool(self._requests)

    @property
    def results(self) -> dict[str, float]:
        return self.guards.results.values

    def tick(self) -> None:
        with self.lock:
            for part in (self._watch, self._advance):  # a fault in the first must not block the safe state
                try:
                    part()
                except BenchError as error:
                    self._end("failed", str(error))
                except Exception as error:
                    self.crash = self.crash or error
                    self._end("failed", f"internal error: {error!r}")

    def stop(self, status: str = "stopped", reason: str = "the operator asked for it") -> None:
        """Leads to the safe state. It takes no lock, so a signal handler may call it."""
        self._requests.append((status, reason))

    def take_point(self) -> None:
        """Ends the wait for steadiness. The point is flagged if the readings had not settled."""
        with self._command(records=True):
            moving = self.outputs.busy or self.controls.phase == "moving"
            if self.operator.paused or moving or self.controls.zeroing:
                raise InputError("no point can be taken while paused, zeroing or moving an output")
            self.operator.hurry = True

    def cancel_point(self) -> None:
        """Takes back a monitor's point or retake while it waits for typed readings."""
        with self._command():
            if self.work.mode != "monitor" or self.controls.zeroing or self.controls.phase != "asking":
                raise InputError("no point that was taken by hand is waiting for readings")
            self.operator.cancelled, self.operator.hurry = True, False
            self.operator.prompts = [prompt for prompt in self.operator.prompts if prompt.kind != "reading"]
            self.operator.retakes.clear()

    def retake(self, number: int) -> None:
        with self._command(records=True):
            points = self.journal.points
            if not 1 <= number <= len(points):
                raise InputError(f"there is no point {number}")
            if number in self.operator.retakes or any(point.replaces == number for point in points):
                raise InputError(f"point {number} is already retaken, or about to be")
            if points[number - 1].test == "npsh" or self.script:
                raise InputError(f"point {number} belongs to a drop curve or a script, and cannot be retaken")
            self.operator.retakes.append(number)
            self.journal.event("operator", f"asked to retake point {number}")

    def pause(self, paused: bool = True) -> None:
        """Holds the sweep where it is. Logging and the limits go on."""
        with self._command():
            if not self.plan:
                raise InputError("only a sweep can be paused")
            if paused != self.operator.paused:
                self.operator.paused, self.operator.hurry = paused, False
                self.journal.event("operator", "paused" if paused else "continued")

    def note(self, text: str) -> None:
        with self._command(records=not self.script):
            if not 0 < len(text.strip()) <= MAX_NOTE:
                raise InputError(f"a note has 1 to {MAX_NOTE} characters")
            self.journal.event("note", text.strip().encode(errors="replace").decode())

    def enter(self, channel: str, value: float) -> None:
        """A manual channel's reading, in its instrument's unit."""
        with self._command():
            self.operator.enter(channel, value)

    def confirm(self, prompt_id: int) -> None:
        with self._command():
            self.operator.confirm(prompt_id)

    def skip(self, prompt_id: int) -> None:
        with self._command():
            self.operator.skip(prompt_id)

    def set_output(self, name: str, value: float) -> None:
        """Starts a move in a monitor. The value is in the unit on screen."""
        with self._command():
            if self.work.mode != "monitor" or self.controls.zeroing:
                raise InputError("outputs can be set only in a monitor, and not while it is zeroing")
            if self.work.owner:
                raise InputError(f"nothing can be set from here, because {self.work.owner} has the bench")
            outputs = {n: o for n, o in self.bench.outputs.items() if o.driven}
            if (output := outputs.get(name)) is None:
                raise InputError(f"'{name[:60]}' is not a driven output; {suggest(name[:60], outputs)}")
            try:
                if output.is_speed and is_hertz(output.shown) and value:
                    raise ValueError(f"{HERTZ}; show {name} in rpm, under `display`")
                target = output.within_bounds(output.units.scale(output.shown, output.unit)(value))
                self.outputs.require({name: target})
            except ValueError as error:
                raise InputError(str(error)) from None
            self.journal.event("operator", f"set {name} to {output.text(target)}")
            self.outputs.begin({name: target}, optional=True)

    def take_in(self) -> None:
        """Logs what has been read, and brings the results and the limits up to date."""
        typed, self.operator.typed = self.operator.typed, []
        stop_asked = self.controls.stop_asked or self.ending.stops or self.work.idle
        switching = self.controls.switching or self.outputs.switching or self.ending.switching
        if limit := self.guards.take_in(stop_asked, switching, typed):
            if self.status == "stopping" and self._outcome in _ORDINARY:
                self._outcome, self.reason = "tripped", limit.text
            self._end("tripped", limit.text)

    @contextlib.contextmanager
    def _command(self, records: bool = False) -> Iterator[None]:
        with self.lock:
            if self.status != "running":
                raise InputError("the run has ended")
            if records and self.journal.recorder is None:
                raise InputError("nothing is being recorded; start again with --out FILE")
            yield

    def _watch(self) -> None:
        if self._requests:
            self._end(*self._requests[0])
        if (recorder := self.journal.recorder) and recorder.error:
            self._end("failed", recorder.error)
        self.take_in()
        if self.clock.now() >= self._until:
            self._end("done", "")
        if self.status == "running":
            self.outputs.tick()

    def _advance(self) -> None:
        if next(self._steps, self) is self and self.status == "running":
            self._end("done", "")

    def _work(self, past: Past) -> Steps:
        if self.bench.drive and self.work.mode != "monitor":  # whether it stands decides what comes first
            yield from self.guards.actuators[self.bench.drive.name].await_reading()
        yield from zero(
            self.controls, len(past.zeroings), self.clock.now() - past.zeroed_at, self.work.zero_again
        )
        if self.planned:
            yield from self.planned.run()
        else:
            yield from self.script.serve() if self.script else monitor(self.controls)

    def _end(self, status: str, reason: str) -> None:
        if self.status == "running":
            self.status, self.reason, self._outcome = "stopping", reason, status
            self._steps = self._wind_down()

    def _wind_down(self) -> Steps:
        asked, record = max(len(self._requests), 1), self.guards.record
        try:
            self.outputs.cancel()
        except Exception as error:  # the ending must go ahead all the same
            self.crash = self.crash or error
        self.operator.prompts, self.controls.switching = [], False
        # A monitor that runs its time, and has moved nothing, leaves the bench as it found it.
        commands = not (record.monitoring and self._outcome == "done" and not record.found)
        yield from self.ending.run(
            self._outcome in _ORDINARY, commands, lambda: [status for status, _ in self._requests[asked:]]
        )
        status = self._outcome
        if not self.ending.confirmed:
            status, self.reason = "failed", f"{self.reason}. {self.ending.warning}".removeprefix(". ")
        self.journal.event("end", f"{status}: {self.reason}".removesuffix(": "))
        self.journal.add("run", [("status", status)])
        self.status = status
