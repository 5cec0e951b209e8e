"""A point of a sweep: at a valve position, at a flow, or at any other set of targets."""

import math

from daq.acquisition.journal import Steps
from daq.bench.targets import Targets
from daq.errors import BenchError
from daq.procedures.controls import Controls, Waiting
from daq.procedures.plan import Step
from daq.procedures.steering import FlowSteering
from daq.reduction.flags import EXCLUDED


class Sweep:
    def __init__(self, controls: Controls, steering: FlowSteering) -> None:
        self._controls, self._steering = controls, steering
        self._full: dict[float | None, float] = {}  # the flow with the valve wide open, by speed

    def take(self, step: Step, replaces: int | None) -> Steps:
        controls, targets, tolerance = self._controls, dict(step.targets), None
        if step.share is not None:
            full = yield from self._full_flow(step.targets)
            targets["flow"], tolerance = step.share * full, (step.tolerance or 0.0) * full
        elif step.tolerance:
            tolerance = step.tolerance * targets["flow"]
        moves = controls.moves_to(targets)
        if "flow" in moves and not controls.bench.sets_flow:
            flow = moves.pop("flow")
            measured = yield from self._steering.seek(flow, tolerance, moves)
        else:
            measured = yield from controls.measure_running((yield from controls.set(moves)))
            self._steering.learn(measured)
        yield from controls.save(measured, "sweep", targets, replaces)

    def _full_flow(self, others: Targets) -> Waiting[float]:
        """From the run's first point there, so that a resumed run aims at the same flows."""
        controls, speed = self._controls, others.get("speed")
        if speed not in self._full:
            wide = others | {"valve": controls.bench.outputs["valve"].high}
            taken = (point for point in controls.journal.points if EXCLUDED not in point.flags)
            if point := next((point for point in taken if point.targets == wide), None):
                flow = controls.evaluate(point)[1]["flow"]
            else:
                arrived = yield from controls.set(controls.moves_to(wide))
                flow = self._steering.learn((yield from controls.measure_running(arrived)))
            if math.isnan(flow):
                raise BenchError("there is no flow reading to space the points by; check its instrument")
            self._full[speed] = flow
        return self._full[speed]
