import numpy as np
import pytest

from daq import InputError
from daq.bench.order import load_order
from daq.procedures.plan import Step, dump_plan, load_plan, make_plan
from daq.running.session import Past
from simulators.plant import Event
from tests.benches import DRIVEN, METERED, RELAY, RPM, obey, stepped, typed, with_relay, without
from tests.stepped import THESIS, make_bench


@pytest.fixture
def order(tmp_path):
    def write(guarantee="flow: 60 L/s, head: 18 m, speed: 1450 rpm, grade: 2B", tests="[sweep]"):
        (tmp_path / "o.yaml").write_text(f"tests: {tests}\nguarantee: {{{guarantee}}}")
        return load_order(tmp_path / "o.yaml")

    return write


def flows(run):
    return np.array([truth["flow"] for truth in run.truths])


@pytest.mark.parametrize(
    "base", [METERED, pytest.param(THESIS, marks=pytest.mark.slow)], ids=["meter", "weir"]
)
@pytest.mark.parametrize("direction", ["down", "up"])
@pytest.mark.slow
def test_points_are_spread_evenly_in_flow_with_few_extra_moves(base, direction):
    run = stepped(base, sweep={"points": 8, "spacing": "flow", "direction": direction}).run()
    gaps = np.diff(flows(run)) * (1 if direction == "up" else -1)
    assert gaps.min() > 0
    assert gaps.max() < 1.3 * flows(run).max() / 7
    assert len(run.writes) <= 2 * 8
    assert not any(point.flags for point in run.points)


def test_an_order_adds_points_at_its_guarantee_and_repeats_the_first(order):
    sweep = {"valve": ["100 %", "30 %"], "speed": ["1400 rpm", "1000 rpm"]}
    run = stepped(DRIVEN, {"order": order()}, sweep=sweep).run()
    speeds = [round(truth["drive"] / RPM) for truth in run.truths]
    assert speeds == [1400] * 5 + [1000] * 2 + [1400]
    assert flows(run)[2:5] == pytest.approx(np.array([0.0579, 0.060, 0.0621]) * 1400 / 1450, rel=0.012)
    assert run.points[-1].targets == run.points[0].targets


def test_a_drive_with_no_speeds_listed_runs_at_the_guarantees(order):
    bench = make_bench(DRIVEN)
    plan = make_plan(bench, ["sweep"], order("flow: 50 L/s, head: 9 m, speed: 1000 rpm, grade: 2B"))
    assert {round(step.targets["speed"] / RPM) for step in plan} == {1000}
    with pytest.raises(InputError, match=r"guarantee.speed: 2900 rpm is outside the bounds of drive"):
        make_plan(bench, ["sweep"], order("flow: 50 L/s, head: 9 m, speed: 2900 rpm, grade: 2B"))


def test_a_guaranteed_npsh_is_tested_at_its_own_flow_if_the_list_does_not_reach_it(order):
    def tested(*listed):
        bench, guarantee = make_bench(DRIVEN, npsh={"flow": list(listed)}), "flow: 60 L/s, npsh: 3 m"
        return [step.targets["flow"] for step in make_plan(bench, ["npsh"], order(guarantee))]

    assert tested("50 L/s", "70 L/s") == [0.05, 0.07]
    assert tested("40 L/s") == [0.04, 0.06]


@pytest.mark.parametrize(
    ("sections", "words"),
    [({}, "npsh: missing"), ({"npsh": {"flow": "50 L/s"}, "atmosphere": None}, "`atmosphere`")],
)
def test_an_npsh_test_that_cannot_be_run_is_refused(sections, words):
    with pytest.raises(InputError, match=words):
        make_plan(make_bench(DRIVEN, **sections), ["npsh"])


def test_a_plan_is_read_back_in_both_versions():
    plan = make_plan(make_bench(DRIVEN, sweep={"spacing": "flow", "speed": "900 rpm"}), ["sweep"])
    assert load_plan(dump_plan(plan)) == plan
    assert dump_plan([Step("sweep", {"valve": 60.0})]) == '[["valve", 60.0]]'
    assert load_plan('[["valve", 60.0], ["flow", 0.05]]') == [
        Step("sweep", {"valve": 60}),
        Step("sweep", {"flow": 0.05}),
    ]


@pytest.mark.slow
def test_a_resumed_sweep_aims_at_the_same_flows():
    sweep = {"points": 5, "spacing": "flow"}
    whole = stepped(METERED, sweep=sweep).run()
    rest = stepped(METERED, {"past": Past(whole.points[:2]), "seed": 1}, sweep=sweep).run()
    assert [point.targets for point in rest.points] == [point.targets for point in whole.points]


@pytest.mark.parametrize(
    "base",
    [
        METERED,
        without(METERED, "current", "speed", "torque"),
        without(METERED, "flow", "discharge_pressure"),
        typed(without(METERED, "speed", "torque", "flow", "discharge_pressure"), current="A"),
    ],
    ids=["all", "water", "motor", "typed"],
)
@pytest.mark.parametrize("position", ["70 %", "0 %"])
def test_a_sweep_stops_on_a_standing_pump_and_saves_nothing(base, position):
    run = stepped(base, sweep={"valve": [position]})
    run.plant.operate("stop")
    assert (obey(run).session.status, run.points) == ("failed", ())
    assert run.session.reason.startswith("the pump is not running")


def test_a_relay_that_reads_stopped_is_a_sign_of_its_own():
    run = stepped(
        with_relay(without(METERED, *METERED["channels"].keys() - {"valve"})), safe={"relay": RELAY}
    )
    run.wirings["stopper"].drive("value", 0)
    assert run.run().points == ()


def test_a_pump_that_stops_in_mid_sweep_leaves_no_point_of_that_step():
    run = stepped(METERED, sweep={"valve": ["100 %", "10 %", "0 %"]})
    run.run(lambda: run.points).plant.schedule(Event("motor-trip", after=28))
    assert (run.run().session.status, len(run.points)) == ("failed", 1)


def test_an_open_valve_that_passes_nothing_is_flagged_and_then_stops_the_sweep():
    run = stepped(METERED, sweep={"valve": ["100 %", "0 %", "25 %", "50 %"]})
    run.run(lambda: len(run.points) == 2).plant.schedule(Event("sheared-coupling"))
    assert [point.flags for point in run.run().points] == [(), (), ("no_flow",)]
    assert run.session.reason.startswith("nothing flows with the valve at 50 %")
