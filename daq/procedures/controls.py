"""What a procedure works with: `set` the outputs, `measure`, and `save` a point.

A procedure is a generator that yields wherever it waits, so that the limits are checked in between.
"""

import math
from collections.abc import Collection, Generator, Mapping
from typing import TypeVar

from daq.acquisition.clock import wait
from daq.acquisition.journal import Steps
from daq.acquisition.measure import Measured, Measurer
from daq.acquisition.operator import Operator
from daq.bench.hertz import HERTZ, written_in_hertz
from daq.bench.outputs import BARELY_OPEN, WELL_OPEN, Output
from daq.errors import BenchError
from daq.points.evaluate import evaluate
from daq.procedures.plan import as_settings
from daq.quantities import CHANNELS
from daq.reduction.flags import EXCLUDED
from daq.reduction.uncertainty import scatter_in
from daq.safety.guards import Guards
from daq.safety.outputs import Outputs
from daq.storage.schema import Point

T = TypeVar("T")
Waiting = Generator[None, None, T]


class Controls:
    def __init__(self, guards: Guards, operator: Operator, outputs: Outputs) -> None:
        self.guards, self.operator, self.outputs = guards, operator, outputs
        self.live, self.results, self.pump = guards.live, guards.results, guards.pump
        self.bench, self.journal, self.clock = guards.bench, guards.journal, guards.live.clock
        self.measurer = Measurer(self.live, self.journal, operator, guards.limits.leave_shut_off_by)
        self.step: int | None = None  # of the plan
        self.doing = ""
        self.zeroing = False
        self.stop_asked = False  # the operator is to stop the pump, or has not yet said that it runs again
        self.switching = False  # the valve is at `start_stop` for the operator, or on its way there or back
        self.marks: tuple[str, ...] = ()  # flags for every point from now on
        for point in self.journal.points:
            self._learn(point)

    @property
    def phase(self) -> str:
        return self.measurer.phase or self.doing

    def set(self, targets: Mapping[str, float]) -> Waiting[float]:
        """Moves the outputs, or has them moved. Returns the time from which readings count."""
        self.doing, self.operator.hurry = "moving", False
        began = self.clock.now()
        yield from self.outputs.set(self.to_outputs(targets))
        self.measurer.last_move = began, (arrived := self._arrived())
        return arrived

    def require(self, targets: Mapping[str, float]) -> None:
        """Raises ValueError for a target that the interlocks would never let through."""
        self.outputs.require({n: x for n, x in self.to_outputs(targets).items() if n in self.bench.outputs})

    def moves_to(self, targets: Mapping[str, float]) -> dict[str, float]:
        """What a test has to set for these targets, so that the pump runs with ample NPSH."""
        bench, outputs = self.bench, self.outputs
        moves = dict(targets)
        if (throttle := bench.throttle) and not throttle.output.by_hand:
            moves.setdefault(throttle.output.name, throttle.start)
        drive = bench.drive
        if drive and self.guards.interlocks.is_idle(drive) and not {"speed", drive.name} & moves.keys():
            moves |= self._speed_to_start_at(drive)
        held = {name for name, value in self.to_outputs(moves).items() if outputs.held.get(name) == value}
        held |= {"speed"} if drive and drive.name in held else set()
        return {name: value for name, value in moves.items() if name in ("valve", "flow") or name not in held}

    def ask_flow(self, flow: float) -> Waiting[float]:
        """As `set`, for a valve that a hand turns to a flow."""
        self.doing, self.operator.hurry = "moving", False
        asked, held = self.outputs.asked, self.outputs.held
        # So that the shut-off timer does not rest on the flow's sensor alone.
        asked["valve"] = self.bench.outputs["valve"].high if flow else 0.0
        yield from self.operator.ask("flow", f"Turn the hand valve to {self.describe({'flow': flow})}", flow)
        if flow:  # where it is now is not known
            asked.pop("valve", None)
            held.pop("valve", None)
        else:
            asked["valve"] = held["valve"] = 0.0
        return self._arrived()

    def to_outputs(self, targets: Mapping[str, float]) -> dict[str, float]:
        """With the speed as the drive's setting, where there is a drive."""
        return as_settings(self.bench, targets)

    def describe(self, targets: Mapping[str, float]) -> str:
        bench, parts = self.bench, []
        for name, value in targets.items():
            if name == "flow":
                unit = bench.display[name]
                parts.append(f"flow {bench.units.scale(CHANNELS[name].unit, unit)(value):.4g} {unit}")
            else:
                parts.append(f"{name.replace('_', ' ')} {bench.outputs[name].text(value)}")
        return ", ".join(parts)

    def measure(
        self, arrived: float, names: Collection[str] | None = None, typed: bool = True, dwell: float = 0.0
    ) -> Waiting[Measured]:
        """Steady means from `arrived` on. It starts again if an output leaves its setpoint meanwhile."""
        while True:
            if self.outputs.eased:
                yield from self.wait_while_paused()
                arrived = yield from self.set(dict(self.outputs.eased))
            self.outputs.enter_hand_settings()
            if measured := (
                yield from self._undisturbed(self.measurer.measure(arrived, names, typed, dwell))
            ):
                return measured
            self.doing = "moving"
            while self.outputs.busy:
                yield
            arrived = self._arrived()

    def measure_running(self, arrived: float, typed: bool = True, dwell: float = 0.0) -> Waiting[Measured]:
        """As `measure`, for a test: it stops the run if the pump stands, or is blocked."""
        measured = yield from self.measure(arrived, typed=typed, dwell=dwell)
        readings, results = self.reduce(measured)
        flowing = self.pump.flow.shows_in(results)
        pump = self.pump
        if pump.vote(readings, flowing).standing or pump.votes.surely_standing or pump.cut_off:
            raise BenchError("the pump is not running; start it, then go on with --resume")
        opening = readings.get("valve", self.outputs.held.get("valve", math.nan))
        if flowing is False and opening >= WELL_OPEN:
            raise BenchError(
                f"nothing flows with the valve at {opening:.0f} %; check that the pump runs and is primed, "
                "the valve's coupling, and the flow reading"
            )
        if flowing is False and opening >= BARELY_OPEN:
            return measured._replace(flags=(*measured.flags, "no_flow"))
        return measured

    def reduce(self, measured: Measured) -> tuple[dict[str, float], dict[str, float]]:
        """Its mean readings and its results, in SI."""
        return self.evaluate(_as_point(measured))

    def scatter(self, measured: Measured) -> dict[str, float]:
        """The part of each result's 95 % uncertainty that differs from point to point."""
        found = evaluate(self.bench, [_as_point(measured)]).uncertainty
        return {
            name: float(scatter_in(whole, found.shares[name])[0]) for name, whole in found.expanded.items()
        }

    def evaluate(self, point: Point) -> tuple[dict[str, float], dict[str, float]]:
        evaluated = evaluate(self.bench, [point])
        readings = {name: float(values[0]) for name, values in evaluated.readings.items()}
        return readings, {name: float(getattr(evaluated.results, name)[0]) for name in self.bench.results}

    def save(
        self,
        measured: Measured,
        test: str = "",
        targets: Mapping[str, float] | None = None,
        replaces: int | None = None,
    ) -> Waiting[Point]:
        self.doing = "saving"
        self.operator.forget_readings()
        start, end, flags, means = measured
        number, aims = len(self.journal.points) + 1, dict(targets or {})
        point = Point(number, self.step, start, end, flags + self.marks, replaces, means, test, aims)
        yield from self.journal.save_point(point)
        self._learn(point)
        if replaces:
            self.operator.retakes.popleft()
        self.doing = ""
        return point

    def wait(self, seconds: float) -> Steps:
        return wait(self.clock, seconds)

    def wait_while_paused(self) -> Steps:
        while self.operator.paused:
            self.doing = "paused"
            yield

    def abandon(self) -> None:
        """After a measurement that was not run to its end."""
        self.operator.hurry = False
        self.operator.forget_readings()

    def _speed_to_start_at(self, drive: Output) -> dict[str, float]:
        """That at which the zeroing step found the motor, or else the bench file's."""
        if (found := self.outputs.found.get(drive.name, 0.0)) >= max(drive.low, 1e-9):
            return {drive.name: min(found, drive.high)}
        if math.isnan(speed := self.bench.rig.speed):
            raise BenchError("the drive stands, and no speed is given; add `sweep.speed`, or start it first")
        try:
            if written_in_hertz(self.bench.document, ("shaft", "speed")):
                raise ValueError(f"{HERTZ}; write it in rpm")
            self.require({"speed": speed})
        except ValueError as error:
            raise BenchError(f"the drive cannot be started at `shaft.speed`: {error}") from None
        return {"speed": speed}

    def _arrived(self) -> float:
        self.operator.forget_readings()
        self.doing = "settling"
        return self.clock.now() + self.bench.file.sweep.settle

    def _undisturbed(self, measuring: Waiting[Measured]) -> Waiting[Measured | None]:
        outputs = self.outputs
        measured: Measured | None = None
        before = outputs.disturbances
        while outputs.disturbances == before and not outputs.busy:
            try:
                if measured is None:
                    next(measuring)
            except StopIteration as done:
                measured = done.value
            if measured and not outputs.in_doubt:
                return measured
            yield
        measuring.close()
        self.abandon()
        return None

    def _learn(self, point: Point) -> None:
        if point.test and EXCLUDED not in point.flags:
            self.pump.flow.learn(self.evaluate(point)[1]["flow"])


def _as_point(measured: Measured) -> Point:
    start, end, flags, means = measured
    return Point(0, None, start, end, flags, None, means)
