"""An order's own plan and limits, on a bench file that does not change."""

import json

import pytest

from daq import InputError
from daq.analysis.guarantee import guarantee_of
from daq.bench.order import order_of
from daq.procedures.plan import make_plan
from tests.benches import DRIVEN, RPM, register, stepped
from tests.stepped import make_bench

DUTY = {"flow": "50 L/s", "head": "19 m", "speed": "1450 rpm", "grade": "2B"}
USUAL = {
    "sweep": {"speed": ["1450 rpm", "1160 rpm"], "points": 8, "spacing": "flow"},
    "npsh": {"flow": ["48 L/s", "60 L/s"], "end": "30 %"},
    "limits": [{"watch": "current", "above": "36 A"}],
}


def order(**sections):
    return order_of({"order": json.dumps(sections, indent=1), "order_file": "o.yaml"})


def plan(base=DRIVEN, **sections):
    asked = order(**sections)
    bench = make_bench(base, **USUAL).for_orders([asked])
    guarantee_of(asked, bench)
    return make_plan(bench, asked.tests, asked)


def flows(steps):
    return [1000 * step.targets["flow"] for step in steps if "flow" in step.targets]


def test_the_orders_keys_replace_the_benchs_and_the_others_stay():
    *steps, drop, _ = plan(sweep={"speed": "960 rpm", "points": 4}, npsh={"flow": "30 L/s"})
    assert {round(step.targets["speed"] / RPM) for step in (*steps, drop)} == {960}
    assert [step.share for step in steps] == pytest.approx([None, 2 / 3, 1 / 3, None])
    assert (drop.test, drop.targets["flow"]) == ("npsh", 0.03)
    listed = plan(sweep={"valve": ["70 %", "20 %"]})
    assert [step.targets["valve"] for step in listed] == [70, 20, 70, 20, 70]


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ({"sweep": {"speed": "1600 rpm"}}, r"o.yaml, line 3: sweep.speed.*outside the bounds of drive"),
        ({"sweep": {"speed": "24 Hz"}}, r"o.yaml, line 3: sweep.speed: a drive's Hz"),
        (
            {"sweep": {"valve_timeout": "1 s"}},
            r"o.yaml.*valve_timeout: describes the rig; state it in test.yaml",
        ),
        ({"npsh": {"end": "10 %"}}, r"o.yaml.*npsh.end: goes past the bench's 30 %"),
        (
            {"sweep": {"steps": [{"suction_valve": "10 %"}]}},
            r"o.yaml.*sweep.steps: goes past the bench's 30 %",
        ),
        ({"npsh": {"start": "50 %"}}, r"o.yaml.*npsh.start: describes the rig"),
        ({"npsh": {"by": "torque", "start": "1 N*m", "end": "2 N*m"}}, r"o.yaml.*npsh.by: describes the rig"),
        ({"limits": [{"watch": "curent", "above": "9 A"}]}, r"o.yaml.*limits\[1\].watch.*'current'"),
        ({"checks": [{"watch": "vibration", "at_most": "3 mm/s"}]}, r"o.yaml.*does not measure 'vibration'"),
        ({"checks": [{"watch": "current", "at_most": "3 mm/s"}]}, r"o.yaml.*current is in A"),
        ({"guarantee": DUTY | {"overall_efficiency": "70 %"}}, r"o.yaml.*measures no electric power"),
        (
            {"guarantee": DUTY | {"speed": "960 rpm"}},
            r"test.yaml.*1152 rpm at most, as the order's `sweep.speed`",
        ),
    ],
)
def test_an_order_that_the_bench_cannot_serve_is_refused_with_its_place(sections, said):
    with pytest.raises(InputError, match=said):
        plan(**sections)


def test_an_order_cannot_write_a_register_that_the_bench_file_only_reads():
    base = DRIVEN | {"instruments": DRIVEN["instruments"] | {"probe": register("mm")}}
    base |= {"channels": DRIVEN["channels"] | {"level": {"from": "probe"}}}
    with pytest.raises(InputError, match="sets level; name that under `outputs`"):
        plan(base, sweep={"steps": [{"level": "5 mm"}]})
    with pytest.raises(InputError, match="replaces the steps that name level"):
        make_bench(base, sweep={"steps": [{"level": "5 mm"}]}).for_orders([order(sweep={"points": 5})])


@pytest.mark.parametrize(("own", "ordered"), [("99 A", "15 A"), ("15 A", "99 A")])
def test_the_lower_of_the_two_limits_stops_the_pump(own, ordered):
    work = {"order": order(limits=[{"watch": "current", "above": ordered}])}
    run = stepped(DRIVEN, work, sweep={"valve": ["100 %"]}, limits=[{"watch": "current", "above": own}]).run()
    assert (run.session.status, run.session.reason) == ("tripped", "current is above 15 A")
    assert run.plant.truth()["speed"] < 10 * RPM


@pytest.mark.parametrize(
    ("sections", "added", "shut"),
    [
        (
            {"guarantee": DUTY | {"also": [{"flow": "20 L/s", "head": "21 m"}]}},
            [19.3, 20, 20.7, 48.25, 50, 51.75],
            0,
        ),
        ({"guarantee": DUTY | {"shut_off_head": "22 m"}}, [48.25, 50, 51.75], 1),
        ({"guarantee": DUTY | {"rising": True}}, [12.5, 25, 37.5, 48.25, 50, 51.75], 1),
        ({"guarantee": DUTY | {"grade": "nfpa-20"}}, [48.25, 50, 51.75, 76.125], 1),
        ({"checks": [{"watch": "current", "at_most": "9 A", "flow": ["20 L/s", "60 L/s"]}]}, [20.3, 59.1], 0),
    ],
)
def test_the_sweep_gains_the_points_that_the_criteria_need(sections, added, shut):
    steps = plan(sweep={"speed": "1160 rpm", "valve": ["100 %"]}, **sections)
    ratio = 0.8 if "guarantee" in sections else 1
    assert flows(steps) == pytest.approx([ratio * flow for flow in added])
    assert sum(step.targets.get("valve") == 0 for step in steps) == shut


@pytest.mark.parametrize("tests", [["sweep", "npsh"], ["npsh"]])
def test_an_npsh_flow_that_the_pump_cannot_reach_is_skipped(tests):
    asked = order(tests=tests, sweep={"valve": ["100 %"]}, npsh={"flow": "120 L/s"})
    run = stepped(DRIVEN, {"order": asked}).run()
    (warning,) = run.events("warning")
    assert "flow 120 L/s: skipped, as the pump cannot reach that flow" in warning.message
    assert run.session.status == "done" and "npsh" not in {point.test for point in run.points}
    assert all(value == 100 for _, name, value in run.writes if name == "inlet")


@pytest.mark.slow
def test_the_guaranteed_flow_is_tested_if_the_flow_above_it_is_out_of_reach():
    asked = order(
        sweep={"valve": ["100 %"]},
        npsh={"flow": ["120 L/s", "55 L/s"]},
        guarantee={"flow": "60 L/s", "npsh": "4 m"},
    )
    run = stepped(DRIVEN, {"order": asked}).run()
    assert {point.targets["flow"] for point in run.points if point.test == "npsh"} == {0.055, 0.06}
    assert ["120 L/s: skipped" in event.message for event in run.events("warning")] == [True]
