"""The steps of a run, from the bench file and the order."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from daq.analysis.guarantee import Given, Guarantee, choose_guarantee
from daq.bench.document import Place
from daq.bench.hertz import HERTZ, written_in_hertz
from daq.bench.model import Bench
from daq.bench.order import Order
from daq.bench.targets import Targets, check_speed
from daq.errors import InputError
from daq.quantities import CHANNELS
from daq.safety.interlocks import out_of_bounds

MAX_STEPS = 100_000
BESIDE = 0.035  # of the guaranteed flow, to the points on each side of it; a verdict wants them within 5 %
_HELD = 0.01  # how near to its flow such a point is brought
_INSIDE = 1.5 * _HELD  # a point is aimed so far to one side of a flow that it surely lands on that side
_TO_RISE = (0.0, 0.25, 0.5, 0.75)  # of the guaranteed flow; a curve that droops has its peak among these

Test = Literal["sweep", "npsh"]


class Step(NamedTuple):
    """One point of a sweep, or a whole drop curve of an NPSH test."""

    test: Test
    targets: Targets
    share: float | None = None  # of the flow with the valve wide open, in place of a flow
    tolerance: float | None = None  # a share of the flow aimed at; with `share`, of the wide-open flow
    fallback: float | None = None  # the flow for a drop curve, if the pump cannot reach the one aimed at


def make_plan(
    bench: Bench, tests: Sequence[Test], order: Order | None = None, recorded: Sequence[float] = ()
) -> list[Step]:
    """A replay's `recorded` valve positions stand in for evenly spread `points`."""
    guarantee = choose_guarantee(order, Given())
    speeds = _speeds(bench, order)
    rated = guarantee.speed if guarantee else None
    nearest = min(speeds, key=lambda speed: abs(math.log(speed / rated))) if rated and speeds else None
    plan: list[Step] = []
    for test in tests:
        if test == "npsh":
            plan += _npsh(bench, guarantee, nearest or next(iter(speeds), None))
            continue
        settings = _settings(bench, recorded)
        for speed in list[float | None](speeds) or [None]:
            steps = list(settings)
            if guarantee and speed == (nearest or next(iter(speeds), None)):
                steps += _needed(bench, guarantee, _ratio(guarantee, speed or bench.rig.speed), settings)
            plan += [_at(step, speed) for step in steps]
    if order and "sweep" in tests:  # the first point again, to show any drift
        plan.append(next(step for step in plan if step.test == "sweep"))
    if len(plan) > MAX_STEPS:
        raise bench.document.error(("sweep",), f"makes more than {MAX_STEPS} points; ask for fewer")
    check_plan(bench, plan, order)
    return plan


def check_plan(bench: Bench, plan: Sequence[Step], order: Order | None) -> None:
    """Refuses, before anything moves, a plan with a step that the interlocks would never let through."""
    tests, document = {step.test for step in plan}, bench.document
    if bench.drive:
        _refuse_hertz(bench, tests, order)
    for test, name, value in dict.fromkeys(
        (step.test, *setting) for step in plan for setting in as_settings(bench, step.targets).items()
    ):
        output = bench.outputs.get(name)
        if output and (refusal := out_of_bounds(bench, order.speed if order else None, output, value)):
            if refusal.startswith(document.name):  # it names its own place
                raise InputError(refusal)
            listed_flows = (step.targets.get("flow") for step in _settings(bench, ()))
            if order and order.guarantee and (test, name) == ("sweep", "flow") and value not in listed_flows:
                raise order.document.error(("guarantee", "flow"), f"a test point at {refusal}")
            own = test == "npsh" and bench.file.npsh and bench.file.npsh.speed
            listed = output.is_speed and bench.file.sweep.speed
            if order and output.is_speed and not (own or listed or bench.steps):
                raise order.document.error(("guarantee", "speed"), refusal)
            place = ("npsh", "speed") if own else ("sweep", "speed" if listed else "steps")
            ordered = order and output.is_speed and place[:2] not in document.origins
            raise document.error(place, refusal + f", as the order's `{'.'.join(place)}`" * bool(ordered))
    if "npsh" in tests and (throttle := bench.throttle) and not throttle.output.bounded:
        assert bench.file.npsh
        if not (bench.file.npsh.start and bench.file.npsh.end):
            cure = f"nothing bounds {throttle.output.name} but its register; give `start` and `end`"
            raise document.error(("npsh",), cure)


def as_settings(bench: Bench, targets: Mapping[str, float]) -> dict[str, float]:
    """With the speed as the drive's setting, where there is a drive."""
    settings, drive = dict(targets), bench.drive
    if drive and "speed" in settings:
        settings[drive.name] = drive.units.scale(CHANNELS["speed"].unit, drive.unit)(settings.pop("speed"))
    return settings


def widest_position(bench: Bench, plan: Sequence[Step]) -> float | None:
    """The valve's, if the plan moves it. A step that names no position finds its flow from wide open."""
    moving = (step for step in plan if step.share is not None or {"valve", "flow"} & step.targets.keys())
    return max((step.targets.get("valve", bench.outputs["valve"].high) for step in moving), default=None)


def _refuse_hertz(bench: Bench, tests: Collection[Test], order: Order | None) -> None:
    assert bench.drive
    places: list[Place] = [("sweep", "speed"), *([("npsh", "speed")] if "npsh" in tests else [])]
    for index in range(len(bench.steps) if "sweep" in tests else 0):
        places += [("sweep", "steps", index, name) for name in ("speed", bench.drive.name)]
    written = [(bench.document, place) for place in places]
    for document, place in written + ([(order.document, ("guarantee", "speed"))] if order else []):
        if found := written_in_hertz(document, place):
            raise document.error(found, f"{HERTZ}; write it in rpm")


def dump_plan(plan: Sequence[Step]) -> str:
    """A plain position or flow is a pair, such as ["valve", 60], as every step is in version 1."""

    def plain(step: Step) -> object:
        if step == Step("sweep", step.targets) and list(step.targets) in (["valve"], ["flow"]):
            return next(iter(step.targets.items()))
        return {key: value for key, value in step._asdict().items() if value is not None}

    return json.dumps(list(map(plain, plan)))


def load_plan(text: str) -> list[Step]:
    steps = json.loads(text)
    return [Step(**step) if isinstance(step, dict) else Step("sweep", {step[0]: step[1]}) for step in steps]


def _speeds(bench: Bench, order: Order | None) -> list[float]:
    """With none listed, a drive goes to the guarantee's."""
    if bench.file.sweep.speed:
        return bench.file.sweep.speed
    if not (bench.drive and order and order.guarantee and (speed := order.guarantee.speed)):
        return []
    try:
        check_speed(speed, bench.outputs, bench.drive)
    except ValueError as error:
        cure = f"{error}, or list the speeds to test at in the order's `sweep.speed`"
        raise order.document.error(("guarantee", "speed"), cure) from None
    return [speed]


def _at(step: Step, speed: float | None) -> Step:
    return step._replace(targets={"speed": speed} | step.targets) if speed else step


def _settings(bench: Bench, recorded: Sequence[float]) -> list[Step]:
    """One speed's sweep."""
    sweep = bench.file.sweep
    if bench.steps:
        return [Step("sweep", targets) for targets in bench.steps] * sweep.repeats
    name, listed = ("flow", sweep.flow) if sweep.flow else ("valve", sweep.valve or recorded)
    values = sorted(listed, reverse=True) if sweep.direction else listed
    steps = [Step("sweep", {name: value}) for value in values] or _even(bench)
    if sweep.direction == "up":
        steps.reverse()
    if sweep.direction == "both":
        steps += steps[-2::-1]
    return steps * sweep.repeats


def _even(bench: Bench) -> list[Step]:
    """From open to shut."""
    sweep, valve = bench.file.sweep, bench.outputs["valve"]
    shares = [1 - index / (sweep.points - 1) for index in range(sweep.points)]
    steps = [Step("sweep", {"valve": round(valve.low + share * valve.span, 2)}) for share in shares]
    if sweep.spacing == "flow":
        if "flow" in bench.rig.gaps(bench.channels):
            raise bench.document.error(("sweep", "spacing"), "needs a flow reading; add one, or remove this")
        # A point may be an eighth of a gap from its place, so that no gap is over 1.25 times the even one.
        tolerance = max(0.12 / (sweep.points - 1), 0.003)
        steps[1:-1] = [Step("sweep", {}, share, tolerance) for share in shares[1:-1]]
    return steps


def _ratio(guarantee: Guarantee, speed: float) -> float:
    """A flow at the test's speed over the same at the guarantee's, by the affinity laws."""
    return speed / guarantee.speed if guarantee.speed and speed > 0 else 1.0


def _needed(bench: Bench, guarantee: Guarantee, ratio: float, sweep: Sequence[Step]) -> list[Step]:
    """The points that the criteria need, in rising order, as the valve opens again after the sweep."""
    flows = [p.flow * (1 + side * BESIDE) for p in guarantee.points if p.flow > 0 for side in (-1, 0, 1)]
    flows += [0.0] if guarantee.shut_off_head else []
    flows += [share * guarantee.flow for share in _TO_RISE] if guarantee.rising else []
    for criterion in guarantee.criteria:
        match criterion.flows:
            case (low, high):
                inside = min(_INSIDE * high, (high - low) / 2)
                flows += [min(low * (1 + _INSIDE), low + inside), high - inside]
            case (flow,):  # the head is read on a curve, which must reach that far on either side
                away = math.copysign(_INSIDE, flow - guarantee.flow) if criterion.watch == "head" else 0.0
                flows.append(flow * (1 + away))
    shut = [{"valve": bench.outputs["valve"].low}, {"flow": 0.0}]
    steps: list[Step] = []
    for flow in sorted(flow * ratio for flow in flows):
        if not flow:
            if not any(step.targets in shut for step in (*sweep, *steps)):
                steps.append(Step("sweep", shut[bench.sets_flow]))
        elif not steps or steps[-1].targets.get("flow", 0.0) < flow * (1 - _HELD / 2):
            steps.append(Step("sweep", {"flow": flow}, tolerance=_HELD))
    return steps


def _npsh(bench: Bench, guarantee: Guarantee | None, speed: float | None) -> list[Step]:
    example = "`npsh: {flow: [50 L/s, 70 L/s], by: suction_valve}`"
    if (npsh := bench.file.npsh) is None:
        raise bench.document.error(("npsh",), f"missing; an NPSH test needs it, as in {example}")
    if lacking := _lacking_for_npsh(bench):
        raise bench.document.error(("npsh",), f"the test cannot be run: {lacking}")
    if npsh.speed:
        try:
            check_speed(speed := npsh.speed, bench.outputs, bench.drive)
        except ValueError as error:
            raise bench.document.error(("npsh", "speed"), error) from None
    flows, fallbacks = list(npsh.flow or ()), dict[float, float]()
    promised = [point for point in guarantee.points if point.npsh] if guarantee else []
    for point in promised or ([guarantee] if guarantee and guarantee.flow > 0 and not flows else []):
        flow = point.flow * _ratio(point, speed or bench.rig.speed)
        if not (flows and (1 - _HELD) * min(flows) <= flow <= (1 + _HELD) * max(flows)):
            flows.append(flow)
        elif above := [listed for listed in flows if listed >= (1 - _HELD) * flow]:
            fallbacks[min(above)] = flow  # without that curve, the guarantee would not lie between two
    if not flows:
        raise bench.document.error(("npsh", "flow"), f"missing; list the flows, as in {example}")
    steps = [Step("npsh", {"flow": flow}, fallback=fallbacks.get(flow)) for flow in flows]
    return [_at(step, speed) for step in steps]


def _lacking_for_npsh(bench: Bench) -> str:
    gaps = bench.rig.gaps(bench.channels)
    if "npsh_available" not in bench.results:
        return "NPSH needs a suction pressure, an `atmosphere`, and the `fluid`'s vapour pressure"
    return gaps.get("flow") or gaps.get("head") or ""


def tests_of(test: str | None, order: Order | None) -> Sequence[Test]:
    if test is None:
        return order.tests if order else ["sweep"]
    if test not in ("sweep", "npsh"):
        raise InputError(f"there is no test named '{test[:40]}'; give sweep or npsh")
    return ["npsh" if test == "npsh" else "sweep"]
