"""Setting the bench's outputs, by wire or by asking the operator, and keeping them where they were set."""

import contextlib
import math
from collections import Counter
from collections.abc import Generator, Iterator, Mapping

from daq.acquisition.clock import patience, wait
from daq.acquisition.journal import Journal, Steps
from daq.acquisition.operator import Operator
from daq.bench.outputs import NEARLY_SHUT, VALVES, Output
from daq.errors import BenchError, InputError
from daq.safety.actuator import Actuator
from daq.safety.guards import Guards
from daq.safety.interlocks import Interlocked, Origin, Write, out_of_bounds
from daq.safety.speed_check import SpeedCheck

TRIES = 4  # of a write; a wire that loses one frame in twenty then fails one move in 100,000
PUT_BACK = 3  # times at one setting; more is no accident
_STOOD = 3.0  # s; longer than a glitch, and shorter than an overload relay takes to reset
_BETWEEN_TRIES = 0.2  # real seconds

Job = Generator[None, None, None]


class Outputs:
    """Each move is a job of its own, which `tick` advances. A new target for an output replaces its job."""

    def __init__(
        self, guards: Guards, journal: Journal, operator: Operator, may_start: bool, replay: bool
    ) -> None:
        """A `replay` serves the speed that it was recorded at, whatever the drive says."""
        self._live, self._pump, self._interlocks = guards.live, guards.pump, guards.interlocks
        self._record, self._journal, self._operator = guards.record, journal, operator
        self._bench, self._outputs, self._clock = guards.bench, guards.bench.outputs, journal.clock
        self._may_start, self._optional = may_start, False
        self._speeds, self._replay = SpeedCheck(self._live), replay
        self._jobs: dict[str, Job] = {}
        self._switching: set[str] = set()  # jobs that are starting or stopping the pump
        self._ran, self._stood_since = False, math.inf  # the pump, since it was last meant to stand
        self._valve_waits = False  # at `start_stop`, for the motor
        self._valve_was: float | None = None  # before it went there for a stop
        self._left: Counter[str] = Counter()
        self._actuators = guards.actuators
        self.found, self.asked, self.held = self._record.found, self._record.asked, self._record.held
        self.eased: dict[str, float] = {}  # the targets of those that were opened for a pause or a stall
        self.disturbances = 0  # how often one has left its setpoint

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    @property
    def switching(self) -> bool:
        """Whether we are starting or stopping the pump just now."""
        return bool(self._switching)

    @property
    def in_doubt(self) -> bool:
        """Whether a reading says that one may not be at its setpoint."""
        return self._speeds.disagrees or any(each.readings_off(target) for each, target in self._at_rest())

    def require(self, targets: Mapping[str, float]) -> None:
        """Raises ValueError for a target that the interlocks would never let through."""
        for name, target in targets.items():
            if refusal := out_of_bounds(self._bench, self._interlocks.rated, self._outputs[name], target):
                raise ValueError(refusal)

    def begin(self, targets: Mapping[str, float], optional: bool = False) -> None:
        """If the move is `optional`, it may be declined or refused, and the run goes on."""
        try:
            self.require(targets)
        except ValueError as error:
            raise Interlocked(str(error)) from None
        self._optional = optional
        for name, target in targets.items():
            self._left[name] = 0
            self.eased.pop(name, None)
            self._move(name, target, "request")
        if (valve := self._outputs["valve"]).start_stop is not None:
            self._arrange_start_stop(valve, valve.start_stop, targets)

    def set(self, targets: Mapping[str, float]) -> Steps:
        """Moves them all at once, and returns when all have arrived."""
        self.begin(targets)
        self._advance()
        while self.busy:
            yield

    def tick(self) -> None:
        """Advances the moves. Unless it is a monitor or is paused, an output that has strayed is put back."""
        paused, drive = self._operator.paused, self._bench.drive
        if paused or self._journal.stalled:
            self._ease("the run is paused" if paused else "the disk does not answer")
        if drive and not self._replay:
            ours = drive.name in self.asked or not self._record.monitoring
            self._speeds.check(ours and not self._interlocks.motor_idle, self.asked.get(drive.name, 0.0))
        self._watch_motors()
        if not (paused or self._record.monitoring):
            for actuator, target in self._at_rest():
                if actuator.readings_off(target) == 3:
                    self._put_back(actuator, target)
        self._advance()

    def cancel(self) -> None:
        jobs, self._jobs = self._jobs, {}
        for job in jobs.values():
            job.close()

    def enter_hand_settings(self) -> None:
        """A manual channel that the operator has just set need not be typed, unless it is a measurement."""
        bench = self._bench
        for name, target in self.held.items():
            channel = self._outputs[name].channel
            measured = name == "speed" or name in bench.rig.inputs(bench.channels)
            if channel and channel.manual and not (measured or channel.curve):
                try:
                    typed = bench.units.scale(channel.unit or "", self._operator.unit(channel))(target)
                    self._operator.enter(name, typed)
                except InputError as error:
                    self._journal.event("warning", str(error))

    def _watch_motors(self) -> None:
        """Raises BenchError for one that has stopped by itself, or could no longer be told to stop.

        The ending then switches it off, so that it cannot start again when an overload relay resets.
        """
        pump, now = self._pump, self._clock.now()
        motors = [m for m in self._interlocks.motors if m.name in self.asked or not self._record.monitoring]
        meant_to_run = self._is_meant_to_run()
        self._ran = meant_to_run and (self._ran or pump.votes.running)
        if not (self._ran and pump.votes.standing) or pump.ramp.rose_at > self._stood_since:
            self._stood_since = now
        for motor in motors:
            trace, name = self._live.traces[motor.name], motor.name
            if self._interlocks.stopped_unasked(motor):
                raise BenchError(self._interlocks.motor_trouble(motor))
            if now - self._stood_since > patience(self._clock, _STOOD):
                raise BenchError(f"the pump has stopped without being told to, so {name} is switched off")
            lost_after = self._bench.file.safe.lost_after
            if trace.dead and now - trace.last_good > patience(self._clock, lost_after) and meant_to_run:
                raise BenchError(f"{name} has had no reading for {lost_after:g} s; check its instrument")

    def _is_meant_to_run(self) -> bool:
        return not self._pump.stop_expected or (self.switching and not self._interlocks.motor_idle)

    def _at_rest(self) -> list[tuple[Actuator, float]]:
        held = (name for name in self.held if name in self._actuators and name not in self._jobs)
        return [(self._actuators[name], self.held[name]) for name in held]

    def _put_back(self, actuator: Actuator, target: float) -> None:
        output = actuator.output
        if output.motor and target == output.off:  # someone has started it, which is theirs to decide
            del self.held[output.name], self.asked[output.name]
            return
        self._left[output.name] += 1
        self.disturbances += 1
        left = f"the {output.name} has left {output.text(target)} ({actuator.where()})"
        if refusal := self._interlocks.refusal(Write(output, target, "repeat")):
            raise BenchError(f"{left}; {refusal}")
        if self._left[output.name] > PUT_BACK:
            raise BenchError(
                f"{left}, and was put back {PUT_BACK} times; check it, and what else commands it"
            )
        self._journal.event("warning", left)
        self._move(output.name, target, "repeat")

    def _ease(self, why: str) -> None:
        """Opens a valve that we have shut, and restores the suction, while no one knows how long we wait."""
        if "valve" in self._switching or self._pump.votes.surely_standing or not self._is_meant_to_run():
            return
        valves = (name for name in self._bench.valves if self.asked.get(name, math.inf) < NEARLY_SHUT)
        moves = {name: self._record.open_position(self._outputs[name]) for name in valves}
        if (throttle := self._bench.throttle) and throttle.output.name in self.asked:
            moves[throttle.output.name] = throttle.start
        for name, target in moves.items():
            if name not in self.eased and target != self.asked[name]:
                self.eased[name] = self.asked[name]
                self.disturbances += 1
                self._journal.event(
                    "warning", f"{why}, so the {name} goes to {self._outputs[name].text(target)}"
                )
                self._move(name, target, "request")

    def _arrange_start_stop(self, valve: Output, position: float, targets: Mapping[str, float]) -> None:
        """Has the valve wait at `position` if these targets start or stop the motor."""
        motors = [
            (self._outputs[name], target) for name, target in targets.items() if self._outputs[name].motor
        ]
        is_idle, was = self._interlocks.is_idle, self._interlocks.position("valve")
        after = targets.get("valve")
        if any(target != motor.off and is_idle(motor) for motor, target in motors):
            was, self._valve_was = self._valve_was or was, None
            after = after if after is not None or not was > position else min(was, valve.high)
        elif any(target == motor.off and not is_idle(motor) for motor, target in motors):
            self._valve_was = was if after is None else None
        else:
            self._valve_was = None if "valve" in targets else self._valve_was
            return
        self._replace_job("valve", self._wait_for_motor(valve, position, after))

    def _wait_for_motor(self, valve: Output, position: float, after: float | None) -> Job:
        with self._switches(valve):
            try:
                yield from self._drive(valve, position, "request")
                self._valve_waits = True
                while any(self._outputs[name].motor for name in self._jobs):
                    yield
            finally:
                self._valve_waits = False
            if after is not None:
                yield from self._drive(valve, after, "request")

    def _move(self, name: str, target: float, origin: Origin) -> None:
        if (output := self._outputs[name]).by_hand:
            self._replace_job(name, self._by_hand(output, target))
        else:
            job = self._run_motor(output, target) if output.motor else self._drive(output, target, origin)
            self._replace_job(name, job)

    def _replace_job(self, name: str, job: Job) -> None:
        if old := self._jobs.get(name):
            old.close()
        self._jobs[name] = job

    def _advance(self) -> None:
        for name, job in list(self._jobs.items()):
            try:
                next(job)
            except StopIteration:
                del self._jobs[name]
            except Interlocked as refusal:
                if not self._optional:
                    raise
                del self._jobs[name]
                self._journal.event("warning", str(refusal))

    def _by_hand(self, output: Output, target: float) -> Job:
        name, goal = output.name, output.text(target)
        self.asked[name] = target
        if name == "valve":
            yield from self._operator.ask("valve", f"Turn the hand valve to {goal}", target, name)
        else:
            yield from self._operator.ask("set", f"Set the {name.replace('_', ' ')} to {goal}", target, name)
        self.held[name] = target
        yield from wait(self._clock, output.settle)

    def _drive(self, output: Output, target: float, origin: Origin) -> Job:
        name, actuator = output.name, self._actuators[output.name]
        if not (output.motor or name in (*self.found, *VALVES) or output.safe is not None):
            yield from actuator.await_reading()  # where it is now is its safe value
        if output.unexplained and target != output.off:
            yield from self._await_other_moves(name)
        yield from self._command(actuator, target, origin)
        yield from actuator.arrive(target)
        self.held[name] = target
        yield from wait(self._clock, output.settle)

    def _run_motor(self, motor: Output, target: float) -> Job:
        actuator, stops = self._actuators[motor.name], target == motor.off
        self._live.forget_manual()  # a typed speed would contradict the new one
        if stops:
            while (
                self._outputs["valve"].start_stop is not None
                and "valve" in self._jobs
                and not self._valve_waits
            ):
                yield
        elif not self._interlocks.is_idle(motor):
            yield from actuator.await_steady_speed()
        if not (stops or self._interlocks.is_idle(motor)):  # only its speed changes
            yield from self._drive(motor, target, "request")
        elif stops or (yield from self._get_leave(motor, target)):
            if stops and not motor.is_speed:  # a drive behind it stops too
                self.held.pop(self._bench.drive.name if self._bench.drive else "", None)
            with self._switches(motor):
                yield from self._drive(motor, target, "request")
                if not (stops or motor.feedback):  # it reads back at once, however long the pump takes
                    self._pump.expect_start()
                while not stops and (self._speeds.disagrees or (self._pump.ramping and not motor.feedback)):
                    yield

    def _get_leave(self, motor: Output, target: float) -> Generator[None, None, bool]:
        """Asks to start a motor, once the valves are set. A pause takes the answer back."""
        name, goal, interlocks = motor.name, motor.text(target), self._interlocks
        while True:
            yield from self._await_other_moves(name)
            yield from self._actuators[name].await_reading()
            if trouble := interlocks.motor_trouble(motor) or interlocks.suction_trouble():
                raise Interlocked(trouble)  # so that no one is asked in vain
            if not self._may_start:
                how = f"the drive will start the motor, at {goal}"
                text = f"Stand clear: {how if motor.is_speed else f'{name} will start the motor'}"
                if not (yield from self._operator.ask("motor", text, target, name, self._optional)):
                    return False
                yield from self._actuators[name].await_reading()
            if not self._operator.paused:
                interlocks.leave.add(name)
                if refusal := interlocks.refusal(Write(motor, target, "request")):
                    interlocks.leave.discard(name)
                    raise Interlocked(refusal)
                self._journal.event(
                    "motor", f"starting at {goal}" if motor.is_speed else f"starting by {name}"
                )
                return True

    def _await_other_moves(self, name: str) -> Steps:
        """The valves go first, and nothing starts during a pause."""

        def goes_first(other: Output) -> bool:
            starts = other.motor or other.unexplained
            return other.name != name and not (starts or (other.name == "valve" and self._valve_waits))

        while self._operator.paused or any(goes_first(self._outputs[other]) for other in self._jobs):
            yield

    def _command(self, actuator: Actuator, target: float, origin: Origin) -> Steps:
        output, problem = actuator.output, ""
        for _ in range(TRIES):
            try:
                if not (problem := (yield from actuator.write(target, origin))):
                    return
            except Interlocked as refusal:
                raise (BenchError(f"{problem}; {refusal}") if problem else refusal) from None
            yield from wait(self._clock, _BETWEEN_TRIES * self._clock.scale)
            if output.is_speed and target:  # it goes again only to a motor that is seen to keep its speed
                yield from actuator.await_steady_speed()
            else:
                origin = "repeat"
        raise BenchError(problem)

    @contextlib.contextmanager
    def _switches(self, output: Output) -> Iterator[None]:
        self._switching.add(output.name)
        try:
            yield
        finally:
            self._switching.discard(output.name)
