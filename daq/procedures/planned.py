"""Going through a plan: each step that is not done, and each point that the operator wants again."""

from collections.abc import Mapping, Sequence

from daq.acquisition.journal import Steps
from daq.procedures.controls import Controls
from daq.procedures.npsh import DropTest
from daq.procedures.plan import Step
from daq.procedures.steering import FlowSteering
from daq.procedures.sweep import Sweep


class PlannedRun:
    def __init__(
        self, controls: Controls, plan: Sequence[Step], stages: int, struck: Mapping[int, int]
    ) -> None:
        """`struck` has the points that are struck out, each with how many points there were then."""
        self._controls, self._plan, self._stages = controls, plan, stages
        self._steering = FlowSteering(controls)
        self._sweep = Sweep(controls, self._steering)
        points = controls.journal.points
        latest = {point.step: point.number for point in points if point.step}
        self.done = set(latest)
        # A drop curve has many points, so the one that a run was in when it ended may be unfinished.
        last = max(self.done, default=0)
        if last and plan[last - 1].test == "npsh" and not self._drop_test(last).was_finished(last):
            self.done.remove(last)
        replaced = {point.replaces for point in points}
        for number in struck.keys() - replaced:
            if (step := points[number - 1].step) and latest[step] <= struck[number]:
                self.done.discard(step)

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
        """At the step's flow, or at its `fallback` if the sweep shows that the pump falls short of that."""
        step = self._plan[number - 1]
        test = DropTest(self._controls, self._steering, step.targets, self._stages)
        if step.fallback and (why := test.out_of_reach()):
            if self._controls.step == number:
                test.skip(why)
            return DropTest(
                self._controls, self._steering, step.targets | {"flow": step.fallback}, self._stages
            )
        return test
