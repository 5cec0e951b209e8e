"""One drop curve of an NPSH test: the suction is lowered at a held flow until the head is 3 % down.

It creeps: after each small step a short look shows the head, and only some steps become points. So the
knee is met a little at a time, and the pump is in cavitation only for the last few points.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from daq.acquisition.journal import Steps
from daq.acquisition.measure import Measured
from daq.analysis.fits import Fit, fit
from daq.analysis.head_drop import CRITERION, corrected_head, find_drop, reference_head
from daq.bench.targets import Targets
from daq.errors import BenchError
from daq.procedures.controls import Controls, Waiting
from daq.procedures.glance import can_glance, glance
from daq.procedures.steering import FlowSteering
from daq.procedures.throttling import Throttling
from daq.storage.schema import Point, standing

T = TypeVar("T")

# Every fall is a share of the first stage's head.
PAST = 0.033  # surely past the 3 %, on gauges with little noise
TOO_DEEP = 0.08  # the suction is eased at once; a little further on, a pump may lose its prime
KNEE = 0.015  # half of the 3 %; the pump cavitates from here on, so a point is not waited for long
NARROW = 0.04  # of the NPSH, between the points on each side of the 3 %; a line then errs by under 1 %
HELD = 0.006  # the error in flow that a point may have; uncorrected, it is a fifth of one stage's 3 %

_RESOLVED = CRITERION / 2  # the most scatter in a point; with more, the 3 % cannot be told from no fall
_LONGEST = 30.0  # s for a point, unless more is stated, as the pump cavitates meanwhile
_MOVES = 80  # a throttle's whole travel takes about 40, so more means that it has no effect
_OVERSHOOTS = 5  # each halves the step, which is then as fine as a valve can be set
_SHEER = 3  # overshoots, after which the head is taken to fall sheer, and may go deeper
_BOLDER = 1.5  # times as deep then; and times as long a step, where each costs a whole point
_STEEP = 0.025  # a fall between two points that is most of the 3 %, so they must be closer still
_PAST_THE_KNEE = 0.05  # from here a wider valve gives no more flow
_TRIMS = 5  # of the valve at one step, which is more than a step can move the flow
_TRIM = 0.05  # of the flow, at one trim; more would be a bad reading
_TRIM_AT_KNEE = 0.015  # as more flow raises the NPSH that the pump needs
_MOST_SLIP = 0.1  # no motor's speed moves further with its load, so such a reading is not used
_ROUGHLY_HELD = 0.02  # the error in flow of a look that is no point; the head curve corrects so much
_NEW_POINT = 0.008  # a further fall that earns a point, so that four lie above the 3 %
_SHORTEST_STEP = 0.03  # m of NPSH; a suction gauge shows no less
_SPARE = 2  # the factor by which the scatter of one short point may be misjudged
_SCANS = 3  # in a row must show a collapse, so that one spike does not
# Below each fall: the shares by which the NPSH is lowered in a step, and between points. The sharpest
# knee that was tried grows e-fold in 2 % of the NPSH, so the last steps are about that.
_PACES = ((0.005, 0.07, 0.2), (KNEE, 0.045, 0.1), (math.inf, 0.025, 0.07))


class _Look(NamedTuple):
    travel: float
    npsh: float
    head: float  # at the target flow
    flow: float


class _Interrupted(Exception):
    """The head has fallen too far, or the operator has paused."""


class DropTest:
    def __init__(self, controls: Controls, steering: FlowSteering, targets: Targets, stages: int) -> None:
        assert controls.bench.throttle
        self._controls, self._steering, self._targets, self._stages = controls, steering, targets, stages
        self._throttle, self._flow = controls.bench.throttle, targets["flow"]
        self._by_hand = controls.bench.outputs["valve"].by_hand
        self._quick = can_glance(controls) and not (self._by_hand or self._throttle.output.by_hand)
        self._curve = self._head_curve()
        self._speed = math.nan  # that the heads are taken to
        self._saved: list[_Look] = []
        self._aim = self._flow  # what the valve would pass with ample NPSH
        self._reference = math.nan  # the head with ample NPSH, as the analysis finds it
        self._dwell = 0.0  # s that a point must be averaged for, if that is longer than usual
        self._past = PAST

    def was_finished(self, step: int) -> bool:
        points = [point for point in standing(self._controls.journal.points) if point.step == step]
        return bool(points) and self._has_dropped(
            [self._look(0.0, *self._controls.evaluate(point)) for point in points]
        )

    def _has_dropped(self, looks: list[_Look]) -> bool:
        """Whether the analysis will find NPSH3 in these points."""
        _, npsh, head, _ = np.array(looks).T
        return find_drop(npsh, head, self._stages).reached

    def run(self) -> Waiting[bool]:
        """False if it was paused, and has to begin again. Either way the suction is eased first."""
        controls = self._controls
        if why_not := self.out_of_reach() or (yield from self._begin()):
            self.skip(why_not)
            return True
        controls.measurer.cavitating = True
        try:
            yield from self._descend()
            finished = not controls.operator.paused
            if dropped := finished and self._has_dropped(self._saved):
                yield from self._narrow()
        finally:
            controls.measurer.cavitating = False
        if finished and not dropped:
            lowest = min(look.npsh for look in self._saved)
            where = f"{controls.describe(self._targets)}, with {lowest:.2f} m of NPSH"
            sheer = math.isfinite(self._throttling.too_far)
            why = "it collapses at the next setting" if sheer else "the suction goes no lower at this flow"
            text = f"the head was not 3 % down at {where}; {why}"
            controls.journal.event("warning", text)
        valve = {} if self._by_hand else {"valve": self._rating.position_for(self._flow)}
        yield from controls.set({self._throttle.output.name: self._throttle.start} | valve)
        return finished

    def skip(self, why: str) -> None:
        self._controls.journal.event(
            "warning", f"no NPSH test at {self._controls.describe(self._targets)}: {why}"
        )

    def out_of_reach(self) -> str:
        """Why the flow cannot be had, if a sweep at this speed with the valve wide open has shown that."""
        wide = self._controls.bench.outputs["valve"].high
        flows = [results["flow"] for point, results in self._swept() if point.targets.get("valve") == wide]
        return self._short_of(max(filter(math.isfinite, flows), default=math.inf))

    def _short_of(self, most: float) -> str:
        if most >= self._flow * (1 - self._controls.bench.file.sweep.flow_tolerance):
            return ""
        gives = self._controls.describe({"flow": most}).removeprefix("flow ")
        return f"skipped, as the pump cannot reach that flow; it gives {gives} with the valve wide open"

    def _begin(self) -> Waiting[str]:
        """Takes the point with ample NPSH. Returns why the drop could not be resolved, if so."""
        controls, others = self._controls, self._controls.moves_to(self._targets)
        del others["flow"]
        tolerance = None if self._by_hand else HELD * self._flow
        measured = yield from self._steering.seek(self._flow, tolerance, others)
        first = self._look(0.0, *controls.reduce(measured))
        if not all(map(math.isfinite, first)):
            raise BenchError("there is no reading of the NPSH or the head; check the pressure gauges")
        if self._is_wide_open() and (why := self._short_of(first.flow)):
            return why
        rules, drop = controls.bench.file.steady, CRITERION * first.head / self._stages
        longest = rules.longest_average if "longest_average" in rules.model_fields_set else _LONGEST
        self._quick &= can_glance(controls)  # the moves so far may have shown a lag
        stage = f"3 % of one of {self._stages} stages" if self._stages > 1 else "3 % of the head"
        # A flow that is held within HELD is off by half of that, and so is the head unless it is corrected.
        if not (self._curve and self._curve.near(self._flow)) and self._stages * HELD / 2 > _RESOLVED:
            return (
                f"{stage} is {drop:.3f} m, and a small error in flow would hide it; "
                "take a sweep at this speed first, so that the head can be corrected"
            )
        if _SPARE**2 * self._dwell_needed(measured) > measured.end - measured.start:
            measured = yield from controls.measure_running(controls.clock.now(), dwell=longest)
            first, self._dwell = self._look(0.0, *controls.reduce(measured)), self._dwell_needed(measured)
            if self._dwell > longest:
                alone = ", or measure the first stage's head alone" if self._stages > 1 else ""
                return (
                    f"the gauges cannot resolve {stage}, which is {drop:.3f} m, in {longest:g} s; "
                    f"raise `steady.longest_average` to {_SPARE * self._dwell:.0f} s{alone}"
                )
        if self._dwell > controls.bench.file.steady.window:
            self._quick, self._past = False, CRITERION + _RESOLVED  # a glance would show only noise
        self._rating, self._throttling = self._steering.rating(), Throttling(self._throttle, first.npsh)
        self._aim = first.flow
        yield from self._save(measured, first)
        return ""

    def _dwell_needed(self, measured: Measured) -> float:
        """How long a point must be averaged for its corrected head to scatter by no more than _RESOLVED."""
        (readings, results), scatter = self._controls.reduce(measured), self._controls.scatter(measured)
        head = self._look(0.0, readings, results).head
        by_flow = self._look(0.0, readings, results | {"flow": results["flow"] + scatter["flow"]}).head - head
        share = math.hypot(scatter["head"], by_flow) / head * self._stages
        return (measured.end - measured.start) * (share / _RESOLVED) ** 2

    def _descend(self) -> Steps:
        look, overshoots = self._saved[0], 0
        for _ in range(_MOVES):
            if (
                self._controls.operator.paused
                or look.travel >= 1
                or overshoots > _OVERSHOOTS
                or self._cannot_hold(look)
            ):
                break
            _, stride, spacing = next(pace for pace in _PACES if self._fall(look) < pace[0])
            lower_by = max(stride * look.npsh * (1 if self._quick else _BOLDER), _SHORTEST_STEP)
            travel, aim = self._throttling.after(look.travel, lower_by), self._aim
            try:
                look = yield from self._watched(self._advance(travel, spacing), overshoots)
            except _Interrupted:
                self._throttling.too_far, overshoots = travel, overshoots + 1
                self._aim = aim  # a valve that was opened against the collapse would prolong it
                if not self._controls.operator.paused:
                    yield from self._back_off(look.travel)
            if self._fall(self._saved[-1]) >= self._past and self._has_dropped(self._saved):
                break

    def _advance(self, travel: float, spacing: float) -> Waiting[_Look]:
        """One step down, with a point if the head or the NPSH has moved far enough since the last."""
        if not self._quick:
            return (yield from self._take_point(travel))
        look, last = (yield from self._hold(travel, _ROUGHLY_HELD)), self._saved[-1]
        fall, ending = self._fall(look), travel >= 1 or self._cannot_hold(look)
        if (
            ending
            or look.npsh < last.npsh * (1 - spacing)
            or fall >= min(self._fall(last) + _NEW_POINT, PAST)
        ):
            return (yield from self._take_point(travel, look))
        return look

    def _back_off(self, travel: float) -> Steps:
        controls, arrived = self._controls, (yield from self._move(travel))
        if self._quick:
            look = self._look(travel, *(yield from glance(controls, arrived)))
        else:
            measured = yield from controls.measure_running(arrived, dwell=self._dwell)
            look = self._look(travel, *controls.reduce(measured))
        if not self._fall(look) < TOO_DEEP:
            raise BenchError(
                "the head did not come back when the suction was eased; check the pump and its prime"
            )

    def _narrow(self) -> Steps:
        """A straight line between two points cuts across the knee, so they must be close together."""
        for _ in range(2):
            if not (past := [p for p in self._saved if self._fall(p) >= CRITERION]):
                return  # a new point has moved the reference head
            below = min(past, key=lambda p: p.travel)
            above = max((p for p in self._saved if p.travel < below.travel), key=lambda p: p.travel)
            steep = self._fall(below) - self._fall(above) > _STEEP
            if above.npsh - below.npsh < (NARROW / 3 if steep else NARROW) * above.npsh:
                return
            try:
                yield from self._watched(self._take_point((above.travel + below.travel) / 2), 0)
            except _Interrupted:
                return

    def _take_point(self, travel: float, look: _Look | None = None) -> Waiting[_Look]:
        controls = self._controls
        if self._quick and (look is None or abs(look.flow / self._flow - 1) > HELD):
            yield from self._hold(travel, HELD)
        arrived = controls.clock.now() if self._quick else (yield from self._move(travel))
        for tries in range(_TRIMS, -1, -1):
            measured = yield from controls.measure_running(arrived, dwell=self._dwell)
            point = self._note(travel, *controls.reduce(measured))
            # A head curve corrects for the flow, so the pump is not kept in cavitation to trim it.
            will_do = self._is_held(point, 2 * HELD) or (self._curve and self._fall(point) > CRITERION)
            if self._quick or self._by_hand or not tries or will_do:
                break
            arrived = yield from self._move(travel)
        yield from self._save(measured, point)
        return point

    def _hold(self, travel: float, tolerance: float) -> Waiting[_Look]:
        for _ in range(_TRIMS):
            arrived = yield from self._move(travel)
            look = self._note(travel, *(yield from glance(self._controls, arrived)))
            if self._is_held(look, tolerance):
                break
        return look

    def _is_held(self, look: _Look, tolerance: float) -> bool:
        """Opening the valve past the knee would only deepen the cavitation."""
        return (
            abs(look.flow / self._flow - 1) <= tolerance
            or self._fall(look) > _PAST_THE_KNEE
            or self._is_wide_open()
        )

    def _is_wide_open(self) -> bool:
        controls = self._controls
        return controls.outputs.held.get("valve") == controls.bench.outputs["valve"].high

    def _cannot_hold(self, look: _Look) -> bool:
        short = look.flow < self._flow * (1 - self._controls.bench.file.sweep.flow_tolerance)
        return short and self._is_wide_open()

    def _move(self, travel: float) -> Waiting[float]:
        controls, setting = self._controls, {self._throttle.output.name: self._throttling.setting(travel)}
        if not self._by_hand:
            return (yield from controls.set(setting | {"valve": self._rating.position_for(self._aim)}))
        yield from controls.set(setting)
        return (yield from controls.ask_flow(self._flow))

    def _watched(self, work: Waiting[T], overshoots: int) -> Waiting[T]:
        """Does `work`, but ends it if the head collapses, and hurries a point that is in cavitation.

        A head that falls sheer has no setting just past 3 %, so after some overshoots a deeper one must do.
        """
        controls, file = self._controls, self._controls.bench.file
        recent = deque[tuple[float, float]]()  # times and falls
        deepest = TOO_DEEP if overshoots < _SHEER else _BOLDER * TOO_DEEP
        patience = 3 * file.steady.window + file.sweep.settle + self._dwell
        began = calm = controls.clock.now()
        seen, glimpse = None, self._dwell / 4
        while True:
            now = controls.clock.now()
            if controls.results.readings is not seen:
                seen = controls.results.readings
                recent.append((now, self._fall(self._look(0.0, seen, controls.results.values))))
                while len(recent) > _SCANS and recent[0][0] < now - glimpse:
                    recent.popleft()
            # Where single scans are too noisy, three in four of those in the last glimpse must show it.
            # So much of the whole head is no noise, and is not waited on.
            falls = [fall for _, fall in recent]
            lasting = now - began >= glimpse and sorted(falls)[len(falls) // 4] > deepest
            collapsed = lasting or min(falls[-_SCANS:]) > deepest * self._stages
            if controls.doing != "saving" and (controls.operator.paused or collapsed):
                work.close()
                controls.abandon()
                raise _Interrupted
            if not (controls.measurer.phase and max(falls) > KNEE):
                calm = now
            controls.operator.hurry |= now - calm > patience
            try:
                next(work)
            except StopIteration as done:
                result: T = done.value
                return result
            yield

    def _note(self, travel: float, readings: Mapping[str, float], results: Mapping[str, float]) -> _Look:
        """Learns from a look what the throttle does, and how far the valve must open to hold the flow."""
        look = self._look(travel, readings, results)
        if not all(map(math.isfinite, look)) or look.flow <= 0:
            raise BenchError("the NPSH, the head or the flow is lost, so the suction is not lowered further")
        self._throttling.learn(travel, look.npsh, look.flow / self._flow)
        if not (self._is_wide_open() and look.flow < self._flow):
            opening = _TRIM if self._fall(look) < KNEE else _TRIM_AT_KNEE
            self._aim *= min(max(self._flow / look.flow, 1 - _TRIM), 1 + opening)
        return look

    def _look(self, travel: float, readings: Mapping[str, float], results: Mapping[str, float]) -> _Look:
        # A motor that is relieved by cavitation runs faster, which hides some of the drop.
        speed = readings.get("speed", math.nan)
        self._speed = self._speed if self._speed > 0 else self._targets.get("speed", speed)
        faster = self._speed / speed if speed > 0 and abs(self._speed / speed - 1) < _MOST_SLIP else 1.0
        head = float(corrected_head(results["head"], results["flow"], self._flow, self._curve, faster))
        return _Look(travel, results["npsh_available"], head, results["flow"])

    def _fall(self, look: _Look) -> float:
        """As a share of the first stage's head."""
        return (1 - look.head / self._reference) * self._stages

    def _save(self, measured: Measured, look: _Look) -> Steps:
        flags = tuple(flag for flag in measured.flags if flag != "off_target")
        if abs(look.flow / self._flow - 1) > self._controls.bench.file.sweep.flow_tolerance:
            flags += ("off_target",)
        targets = self._targets | {self._throttle.output.name: self._throttling.setting(look.travel)}
        yield from self._controls.save(measured._replace(flags=flags), "npsh", targets)
        self._saved.append(look)
        self._reference = reference_head(*np.array([(saved.npsh, saved.head) for saved in self._saved]).T)

    def _swept(self) -> list[tuple[Point, dict[str, float]]]:
        """The points of this run's sweep at the same speed, with their results."""
        return [
            (point, self._controls.evaluate(point)[1])
            for point in standing(self._controls.journal.points)
            if point.test == "sweep" and point.targets.get("speed") == self._targets.get("speed")
        ]

    def _head_curve(self) -> Fit | None:
        swept = self._swept()
        flow, head = (np.array([results[name] for _, results in swept]) for name in ("flow", "head"))
        return fit(flow, head)
