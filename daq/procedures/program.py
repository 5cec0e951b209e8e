"""What a session does: zero the channels, then sweep the valve or take points on request."""

import contextlib
import math
from collections.abc import Generator, Sequence

import numpy as np

from daq.acquisition.journal import Journal, Steps
from daq.acquisition.measure import Cancelled, Measured, Measurer
from daq.acquisition.operator import Operator
from daq.acquisition.outputs import Outputs
from daq.acquisition.readings import LiveReadings
from daq.bench.procedure import Step
from daq.errors import BenchError, InputError
from daq.points.means import zero_offsets
from daq.quantities import CHANNELS
from daq.reduction.core import reduce
from daq.safety.limits import LimitWatcher
from daq.storage.schema import Point

_FLOW_TRIES = 10


class Program:
    def __init__(
        self,
        live: LiveReadings,
        journal: Journal,
        operator: Operator,
        guard: LimitWatcher,
        outputs: Outputs,
        plan: Sequence[Step],
    ) -> None:
        self._live, self._journal, self._operator, self._guard, self._outputs = (
            live,
            journal,
            operator,
            guard,
            outputs,
        )
        self._bench, self._clock = live.bench, journal.clock
        self._rating: dict[float, float] = {}  # the flow that each valve position gave
        self._phase = ""
        self.measurer = Measurer(live, journal, operator)
        self.plan = plan
        self.step: int | None = None

    @property
    def phase(self) -> str:
        return self.measurer.phase or self._phase

    def describe(self, step: Step) -> str:
        if step.kind == "valve":
            return f"valve {step.target:g} %"
        unit = self._bench.display["flow"]
        return f"flow {self._bench.units.scale('m^3/s', unit)(step.target):.4g} {unit}"

    def zero(self) -> Steps:
        channels = {
            name: channel for name, channel in self._bench.channels.items() if channel.zero is not None
        }
        if not channels:
            return
        self._phase, self._guard.pump_stopped = "zeroing", True
        yield from self._operator.ask(
            "zero", f"Stop the pump and bring {', '.join(channels)} to the zero state"
        )
        self._live.forget_manual()
        measured = yield from self.measurer.measure(self._clock.now(), channels)
        if "unsteady" in measured.flags:
            raise BenchError(f"{', '.join(channels)} did not settle for zeroing; let the water come to rest")
        yield from self._journal.save_zeroing(measured.means)
        for name, offset in zero_offsets(channels, measured.means).items():
            self._live.traces[name].offset = offset
            shown = channels[name].to_shown.factor * offset
            self._journal.event("zero", f"{name} read {shown:+.5g} {channels[name].shown} off; now corrected")
        yield from self._operator.ask("start", "Start the pump")
        self._live.forget_manual()
        self._phase, self._guard.pump_stopped = "", False

    def sweep(self) -> Steps:
        while True:
            while self._operator.paused:
                self._phase = "paused"
                yield
            points, retakes = self._journal.points, self._operator.retakes
            done = {point.step for point in points}
            replaces = retakes[0] if retakes else None
            left = (step for step in range(1, len(self.plan) + 1) if step not in done)
            self.step = points[replaces - 1].step if replaces else next(left, None)
            if self.step is None:
                return
            step = self.plan[self.step - 1]
            if step.kind == "flow" and self._bench.valve_is_driven:
                measured = yield from self._seek(step.target)
            else:
                measured = yield from self.measurer.measure((yield from self._set(step)))
            if step.kind == "flow" and not self._on_target(self._flow(measured), step.target):
                measured = measured._replace(flags=(*measured.flags, "off_target"))
            yield from self._save(measured, replaces)

    def monitor(self) -> Steps:
        begun = self._clock.now()
        while True:
            while not (self._operator.hurry or self._operator.retakes):
                yield
            replaces = self._operator.retakes[0] if self._operator.retakes else None
            self._operator.hurry = True
            with contextlib.suppress(Cancelled):
                yield from self._save((yield from self.measurer.measure(begun)), replaces)

    def _save(self, measured: Measured, replaces: int | None) -> Steps:
        self._phase = "saving"
        self._live.forget_manual()
        start, end, flags, means = measured
        number = len(self._journal.points) + 1
        yield from self._journal.save_point(Point(number, self.step, start, end, flags, replaces, means))
        if replaces:
            self._operator.retakes.popleft()
        self._phase = ""

    def _set(self, step: Step) -> Generator[None, None, float]:
        """Moves the valve, or has it moved. Returns the time from which readings count."""
        self._phase, self._operator.hurry = "moving", False
        if self._bench.valve_is_driven:
            yield from self._outputs.move_valve(step.target)
        else:
            yield from self._operator.ask(
                step.kind, f"Turn the hand valve to {self.describe(step).removeprefix('valve ')}", step.target
            )
        self._live.forget_manual()
        valve = self._bench.channels.get("valve")
        if (
            valve
            and valve.manual
            and step.kind == "valve"
            and not valve.curve
            and self._operator.unit(valve) == "%"
        ):
            try:
                self._operator.enter("valve", step.target)  # the operator has just confirmed it
            except InputError as error:
                self._journal.event("warning", str(error))
        self._phase = "settling"
        return self._clock.now() + self._bench.file.sweep.settle

    def _seek(self, target: float) -> Generator[None, None, Measured]:
        """Finds the valve position for a flow. Each try is a full measurement, so the last is the point."""
        tried: set[float] = set()
        typed = any(
            self._bench.channels[name].manual for name in self._bench.rig.inputs(self._bench.channels)[:1]
        )
        while True:
            position = self._guess(target)
            arrived = yield from self._set(Step("valve", position))
            measured = yield from self.measurer.measure(arrived, typed=typed)
            if math.isnan(flow := self._flow(measured)):
                raise BenchError("there is no flow reading to steer the valve by; check its instrument")
            self._learn(position, flow)
            tried.add(position)
            if self._on_target(flow, target) or len(tried) == _FLOW_TRIES or self._guess(target) in tried:
                break
        if len(measured.means) < len(self._bench.channels):  # the manual readings are asked for only now
            measured = yield from self.measurer.measure(arrived)
        return measured

    def _learn(self, position: float, flow: float) -> None:
        # More opening never gives less flow: an older figure that says so is noise, or out of date.
        self._rating = {p: q for p, q in self._rating.items() if (p - position) * (q - flow) > 0}
        self._rating[position] = flow

    def _guess(self, target: float) -> float:
        if target == 0:
            return 0.0
        positions, flows = zip(*sorted(({0.0: 0.0} | self._rating).items()), strict=True)
        if target >= max(flows):
            return 100.0
        return round(float(np.interp(target, flows, positions)), 2)

    def _flow(self, measured: Measured) -> float:
        means = {name: mean.summary.mean for name, mean in measured.means.items() if name in CHANNELS}
        return float(reduce(self._bench.rig, means).flow)

    def _on_target(self, flow: float, target: float) -> bool:
        size = target or max(step.target for step in self.plan)
        return abs(flow - target) <= self._bench.file.sweep.flow_tolerance * size
