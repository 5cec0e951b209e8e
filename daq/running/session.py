"""One run of the bench: a loop that takes readings in, guards the limits and advances the program."""

import contextlib
import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from daq.acquisition.clock import Clock
from daq.acquisition.journal import Journal, Steps
from daq.acquisition.operator import Operator
from daq.acquisition.outputs import Outputs
from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Source
from daq.bench.model import Bench
from daq.bench.procedure import Step
from daq.errors import BenchError, InputError
from daq.points.means import zero_offsets
from daq.procedures.program import Program
from daq.quantities import CHANNELS
from daq.reduction.core import NAMES, reduce
from daq.safety.limits import LimitWatcher
from daq.storage.recorder import Recorder
from daq.storage.schema import Mean, Point

MAX_NOTE = 2000


@dataclass(frozen=True)
class Past:
    """What a resumed run already holds."""

    points: Sequence[Point] = ()
    zeroing: Mapping[str, Mean] = field(default_factory=dict)
    last_row: int = 0
    last_stream: int = 0
    last_scan: int = 0
    last_time: float = 0.0


class Session:
    """A sweep if it has a `plan`, or else a monitor. `tick` never waits; the commands are for any thread.

    `status` is running, then stopping while the bench is made safe, then one of done, stopped (by the
    operator), interrupted, tripped and failed.
    """

    def __init__(
        self,
        bench: Bench,
        source: Source,
        clock: Clock,
        recorder: Recorder | None,
        plan: Sequence[Step] = (),
        rate: float | None = None,
        duration: float = math.inf,
        past: Past | None = None,
    ) -> None:
        past = past or Past()
        self.bench, self.clock, self.plan, self.rate = bench, clock, plan, rate
        self.lock = threading.RLock()
        self.journal = Journal(clock, recorder, past.points)
        rules = bench.file.steady
        keep = (rules.longest_average if plan else rules.window) + 1
        self.live = LiveReadings(
            bench, self.journal, 1 / rate if rate else 0.0, keep, past.last_row, past.last_stream
        )
        self.operator = Operator(self.live, self.journal)
        self.guard = LimitWatcher(self.live, self.journal)
        self._outputs = Outputs(self.live, self.journal, source)
        self.program = Program(self.live, self.journal, self.operator, self.guard, self._outputs, plan)
        for name, offset in zero_offsets(bench.channels, past.zeroing).items():
            self.live.traces[name].offset = offset
        self.results = dict.fromkeys(NAMES, math.nan)
        self.flags: list[str] = []
        self._reduced: dict[str, float] = {}  # the readings that those came from
        self.status, self.reason = "running", ""
        self.crash: Exception | None = None  # a bug, to be raised once the bench is safe
        self._source, self._until = source, clock.now() + duration
        self._requests: list[tuple[str, str]] = []
        self._steps = self._work(zeroed=bool(past.zeroing))

    @property
    def finished(self) -> bool:
        return self.status not in ("running", "stopping")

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
            if self.operator.paused or self.program.phase == "moving" or self.guard.pump_stopped:
                raise InputError("no point can be taken while paused, zeroing or moving the valve")
            self.operator.hurry = True

    def cancel_point(self) -> None:
        """Takes back a monitor's point or retake while it waits for typed readings."""
        with self._command():
            if self.plan or self.guard.pump_stopped or self.program.phase != "asking":
                raise InputError("no point that was taken by hand is waiting for readings")
            self.operator.cancelled, self.operator.hurry, self.operator.prompts = True, False, []
            self.operator.retakes.clear()

    def retake(self, number: int) -> None:
        with self._command(records=True):
            points = self.journal.points
            if not 1 <= number <= len(points):
                raise InputError(f"there is no point {number}")
            if number in self.operator.retakes or any(point.replaces == number for point in points):
                raise InputError(f"point {number} is already retaken, or about to be")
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
        with self._command(records=True):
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

    def take_in(self) -> None:
        """Logs what has been read, and brings the results and the limits up to date."""
        typed, self.operator.typed = self.operator.typed, []
        fresh = self.live.ingest(self._source.drain() + typed)
        readings = {name: self.live.value(name) for name in self.live.traces if name in CHANNELS}
        if readings != self._reduced:  # most ticks fall between scans
            self._reduced = readings
            results = reduce(self.bench.rig, readings)
            self.results = {name: float(value) for name, value in results.values().items()}
            self.flags = list(results.flags)
        if self.status == "running" and (limit := self.guard.check(fresh, self.results)):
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

    def _advance(self) -> None:
        if next(self._steps, self) is self and self.status == "running":
            self._end("done", "")

    def _work(self, zeroed: bool) -> Steps:
        if not zeroed:
            yield from self.program.zero()
        yield from self.program.sweep() if self.plan else self.program.monitor()

    def _end(self, status: str, reason: str) -> None:
        if self.status == "running":
            self.status, self.reason = "stopping", reason
            self.operator.prompts.clear()
            self._steps = self._wind_down(status)

    def _wind_down(self, status: str) -> Steps:
        position = self.bench.file.safe.valve
        if position is None and self.plan and self.bench.valve_is_driven:
            position = max(step.target if step.kind == "valve" else 100.0 for step in self.plan)
        asked = max(len(self._requests), 1)
        try:
            if self.plan or status != "done":  # a monitor that runs its time leaves the bench as it found it
                yield from self._outputs.make_safe(position, lambda: self._insists(asked))
        except Exception as error:
            unsafe = f"THE SAFE STATE IS NOT CONFIRMED: {error}"
            self.journal.event("unsafe", unsafe)
            status, self.reason = "failed", f"{self.reason}. {unsafe}".removeprefix(". ")
        self.status = status
        self.journal.event("end", f"{status}: {self.reason}".removesuffix(": "))
        self.journal.add("run", [("status", status)])

    def _insists(self, asked: int) -> bool:
        """Whether Ctrl-C has come again since the stop began."""
        return any(status == "interrupted" for status, _ in self._requests[asked:])
