"""Setting the bench's outputs, by wire or by asking the operator, and keeping them where they were set."""

import math
from collections import Counter
from collections.abc import Callable, Generator, Mapping

from daq.acquisition.actuator import Actuator
from daq.acquisition.clock import wait
from daq.acquisition.journal import Journal, Steps
from daq.acquisition.operator import Operator
from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Source
from daq.bench.outputs import VALVES, Output
from daq.errors import BenchError, InputError

TRIES = 4
PUT_BACK = 3  # times at one setting
_BETWEEN_TRIES = 0.2  # real seconds


class Outputs:
    """Each move is a job of its own, which `tick` advances. A new target for an output replaces its job."""

    def __init__(
        self, live: LiveReadings, journal: Journal, operator: Operator, source: Source, may_start: bool
    ) -> None:
        self._live, self._journal, self._operator = live, journal, operator
        self._outputs, self._clock, self._may_start = live.bench.outputs, journal.clock, may_start
        self._jobs: dict[str, Generator[None, None, None]] = {}
        self._optional = False
        self._left: Counter[str] = Counter()
        self._turning: set[str] = set()  # motors that have run since we last stopped them
        self.actuators = {
            name: Actuator(output, live, source)
            for name, output in self._outputs.items()
            if not output.by_hand
        }
        self.found: dict[str, float] = {}  # where each was before its first move
        self.highest: dict[str, float] = {}  # of that and its targets
        self.asked: dict[str, float] = {}  # each one's latest target
        self.held: dict[str, float] = {}  # the last target at which each arrived
        self.disturbances = 0  # how often one has left its setpoint
        self.before_move: Callable[[], object] = lambda: None

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    @property
    def wavering(self) -> bool:
        """Whether a reading says that one may be leaving its setpoint."""
        return any(actuator.readings_off(target) for actuator, target in self._at_rest())

    @property
    def motor_idle(self) -> bool:
        """Whether a drive stands, stops or starts because we have left it so or told it to."""
        return any(
            self.asked.get(name) == 0
            or (name not in self._turning and (actuator.stopped or name in self._jobs))
            for name, actuator in self.actuators.items()
            if actuator.output.motor and (actuator.output.meant or name in self.asked)
        )

    def begin(self, targets: Mapping[str, float], optional: bool = False) -> None:
        """If the move is `optional`, the operator may decline to start a motor."""
        self._optional = optional
        for name, target in targets.items():
            self._left[name] = 0
            self._start_job(name, target)

    def set(self, targets: Mapping[str, float]) -> Steps:
        """Moves them all at once, and returns when all have arrived."""
        self.begin(targets)
        self._advance()
        while self.busy:
            yield

    def tick(self, hold: bool) -> None:
        """With `hold`, an output that has left its setpoint is put back."""
        for name, actuator in self.actuators.items():
            idle = name not in self._jobs and self.asked.get(name) != 0
            if actuator.output.motor and idle and not (actuator.stopped or math.isnan(actuator.value)):
                self._turning.add(name)
            elif hold and idle and name in self._turning and actuator.stopped and actuator.output.meant:
                self._refuse_restart(actuator)
        for actuator, target in self._at_rest() if hold else ():
            if actuator.readings_off(target) == 3:
                self._put_back(actuator, target)
        self._advance()

    def cancel(self) -> None:
        jobs, self._jobs = self._jobs, {}
        for job in jobs.values():
            job.close()

    def enter_hand_settings(self) -> None:
        """A manual channel that the operator has just set need not be typed, unless it is a measurement."""
        bench = self._live.bench
        for name, target in self.held.items():
            channel = self._outputs[name].channel
            measured = name == "speed" or name in bench.rig.inputs(bench.channels)
            if channel and channel.manual and not (measured or channel.curve):
                try:
                    typed = bench.units.scale(channel.unit or "", self._operator.unit(channel))(target)
                    self._operator.enter(name, typed)
                except InputError as error:
                    self._journal.event("warning", str(error))

    def _at_rest(self) -> list[tuple[Actuator, float]]:
        held = (name for name in self.held if name in self.actuators and name not in self._jobs)
        return [(self.actuators[name], self.held[name]) for name in held]

    def _put_back(self, actuator: Actuator, target: float) -> None:
        output = actuator.output
        if output.motor and target == 0:  # someone has started it, which is theirs to decide
            del self.held[output.name], self.asked[output.name]
            return
        self._left[output.name] += 1
        self.disturbances += 1
        left = f"the {output.name} has left {output.text(target)} ({actuator.where(-math.inf)})"
        if self._left[output.name] > PUT_BACK:
            raise BenchError(
                f"{left}, and was put back {PUT_BACK} times; check it, and what else commands it"
            )
        self._journal.event("warning", left)
        self._start_job(output.name, target)

    def _start_job(self, name: str, target: float) -> None:
        if old := self._jobs.get(name):
            old.close()
        output = self._outputs[name]
        self._jobs[name] = self._by_hand(output, target) if output.by_hand else self._drive(output, target)

    def _advance(self) -> None:
        for name, job in list(self._jobs.items()):
            if next(job, self) is self:
                del self._jobs[name]

    def _by_hand(self, output: Output, target: float) -> Generator[None, None, None]:
        name, goal = output.name, output.text(target)
        self.asked[name] = target
        if name == "valve":
            yield from self._operator.ask("valve", f"Turn the hand valve to {goal}", target, name)
        else:
            yield from self._operator.ask("set", f"Set the {name.replace('_', ' ')} to {goal}", target, name)
        self.held[name] = target
        yield from wait(self._clock, output.settle)

    def _drive(self, output: Output, target: float) -> Generator[None, None, None]:
        name, actuator = output.name, self.actuators[output.name]
        if output.motor and target:
            if not (yield from self._clear_to_run(actuator, target)):
                return
        elif not (output.motor or name in (*self.found, *VALVES) or output.safe is not None):
            yield from actuator.await_reading()  # where it is now is its safe value
        found = self.found.setdefault(name, actuator.value)
        self.highest[name] = max(target, self.highest.get(name, found))
        self.asked[name] = target
        if not target:
            self._turning.discard(name)
        self.before_move()
        yield from self._command(actuator, target)
        yield from actuator.arrive(target)
        self.held[name] = target
        yield from wait(self._clock, output.settle)

    def _clear_to_run(self, actuator: Actuator, target: float) -> Generator[None, None, bool]:
        """A standing motor starts only with leave, and never after a stop that was not ours."""
        name = actuator.output.name
        if self.asked.get(name) != 0:
            yield from actuator.await_rest()
        self._refuse_restart(actuator)
        if actuator.stopped or self.asked.get(name) == 0:
            while any(other != name and not self._outputs[other].motor for other in self._jobs):
                yield  # the valves first
            if not self._may_start:
                text = f"Stand clear: the drive will start the motor, at {actuator.output.text(target)}"
                if not (yield from self._operator.ask("motor", text, target, name, self._optional)):
                    return False
                self._refuse_restart(actuator)
            self._journal.event("motor", f"starting at {actuator.output.text(target)}")
        return True

    def _refuse_restart(self, actuator: Actuator) -> None:
        name = actuator.output.name
        if actuator.faulted or (actuator.stopped and name in self._turning):
            what = "reports a fault" if actuator.faulted else "has stopped without being told to"
            raise BenchError(f"{name} {what}, and is not restarted; find the cause, then start a run again")

    def _command(self, actuator: Actuator, target: float) -> Steps:
        for _ in range(TRIES):
            if not (problem := (yield from actuator.write(target))):
                return
            yield from wait(self._clock, _BETWEEN_TRIES * self._clock.scale)
        raise BenchError(problem)
