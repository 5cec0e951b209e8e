"""Going through a plan: each step that is not done, and each point that the operator wants again."""

from collections.abc import Sequence

from daq.acquisition.journal import Steps
from daq.procedures.controls import Controls
from daq.procedures.npsh import DropTest
from daq.procedures.plan import Step
from daq.procedures.steering import FlowSteering
from daq.procedures.sweep import Sweep


class PlannedRun:
    def __init__(self, controls: Controls, plan: Sequence[Step], stages: int) -> None:
        self._controls, self._plan, self._stages = controls, plan, stages
        self._steering = FlowSteering(controls)
        self._sweep = Sweep(controls, self._steering)
        self.done = {point.step for point in controls.journal.points if point.step}
        # A drop curve has many points, so the one that a run was in when it ended may be unfinished.
        last = max(self.done, default=0)
        if last and plan[last - 1].test == "npsh" and not self._drop_test(last).was_finished(last):
            self.done.remove(last)

    def run(self) -> Steps:
        controls = self._controls
        while True:
            yield from controls.wait_while_paused()
            retakes = controls.operator.retakes
            replaces = retakes[0] if retakes else None
            left = (number for number in range(1, len(self._plan) + 1) if number not in self.done)
            number = controls.step = (
                controls.journal.points[replaces - 1].step if replaces else next(left, None)
            )
            if number is None:
                return
            if (step := self._plan[number - 1]).test == "sweep":
                yield from self._sweep.take(step, replaces)
            elif not (yield from self._drop_test(number).run()):
                continue
            self.done.add(number)

    def describe(self, number: int) -> str:
        step = self._plan[number - 1]
        share = "" if step.share is None else f", {step.share * 100:.0f} % of full flow"
        text = (self._controls.describe(step.targets) + share).removeprefix(", ")
        return f"NPSH3 at {text}" if step.test == "npsh" else text

    def _drop_test(self, number: int) -> DropTest:
        return DropTest(self._controls, self._steering, self._plan[number - 1].targets, self._stages)
