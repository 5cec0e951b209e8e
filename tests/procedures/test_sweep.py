import numpy as np
import pytest

from daq import InputError
from daq.procedures.plan import make_plan
from simulators.plant import Event
from tests.stepped import SLOW, THESIS, Stepped, make_bench

TWO = {"valve": ["100 %", "40 %"]}


def truths(stepped, name):
    return np.array([truth[name] for truth in stepped.truths])


def test_points_are_settled_and_share_one_window_after_the_valve_arrives():
    stepped = Stepped(make_bench(sweep=TWO)).run()
    evaluated, second = stepped.evaluated(), stepped.points[1]
    assert stepped.session.status == "done"
    assert evaluated.flags == [[], []]
    assert evaluated.results.flow == pytest.approx(truths(stepped, "flow"), abs=5e-4)
    assert evaluated.results.head == pytest.approx(truths(stepped, "head"), abs=0.05)
    assert second.start > stepped.writes[1][0] + 18  # 60 % of a 30 s stroke
    assert second.means["weir_head"].summary.n == pytest.approx((second.end - second.start) * 5, abs=1.01)
    assert 3 <= second.means["current"].summary.n <= second.end - second.start
    assert second.means["discharge_pressure"].summary.spread > 0
    assert stepped.plant.valve == 100


def test_it_says_which_channel_it_waits_for():
    stepped = Stepped(make_bench(sweep=TWO))
    stepped.run(lambda: stepped.plant.valve == 40).run(seconds=8)
    assert stepped.session.controls.measurer.waiting["weir_head"] == "drifting"


@pytest.mark.parametrize(
    ("sweep", "positions"),
    [
        ({"points": 3}, [100, 50, 0]),
        ({"points": 3, "direction": "up"}, [0, 50, 100]),
        ({"valve": ["50 %", "90 %", "70 %"]}, [50, 90, 70]),
        ({"valve": ["50 %", "90 %", "70 %"], "direction": "both", "repeats": 2}, [90, 70, 50, 70, 90] * 2),
    ],
)
def test_plans(sweep, positions):
    assert [step.targets["valve"] for step in make_plan(make_bench(sweep=sweep), ["sweep"])] == positions


@pytest.mark.slow
def test_target_flows_are_found_and_an_impossible_one_is_flagged():
    stepped = Stepped(make_bench(sweep={"flow": ["120 L/s", "70 L/s", "30 L/s", "55 L/s"]})).run()
    assert truths(stepped, "flow")[1:] == pytest.approx([0.07, 0.03, 0.055], rel=0.03)
    assert [point.flags for point in stepped.points] == [("off_target",), (), (), ()]


@pytest.mark.parametrize("event", [Event("cavitation"), Event("drift", rate=30)])
def test_a_point_that_never_settles_is_kept_and_flagged(event):
    stepped = Stepped(make_bench(sweep={"valve": ["100 %"]}, steady={"timeout": "40 s"}))
    stepped.plant.schedule(event)
    (point,) = stepped.run().points
    assert point.flags == ("unsteady",)
    assert point.end == pytest.approx(41, abs=1)


def test_a_point_lasts_until_its_mean_is_known_well_enough():
    def point(precision):
        channels = THESIS["channels"] | {
            "deflection": {"from": "coupling", "steady": {"precision": precision}}
        }
        bench = make_bench(sweep={"valve": ["100 %"]}, channels=channels, steady={"longest_average": "40 s"})
        return Stepped(bench).run().points[0]

    loose, tight, hopeless = point("1 %"), point("0.25 %"), point("0.001 %")
    assert loose.end - loose.start < tight.end - tight.start < hopeless.end - hopeless.start
    assert (tight.flags, hopeless.flags) == ((), ("imprecise",))


def test_a_dead_instrument_leaves_a_blank_and_never_its_last_value():
    stepped = Stepped(make_bench(sweep=TWO, steady={"timeout": "60 s"}))
    stepped.run(lambda: stepped.points).dead.add("coupling")
    evaluated = stepped.run().evaluated()
    assert np.isnan(evaluated.results.shaft_power).tolist() == [False, True]
    assert np.isfinite(evaluated.results.head).all()
    assert "deflection_missing" in evaluated.flags[1]
    assert np.isnan(stepped.session.results["efficiency"])


def test_a_dead_channel_that_no_result_needs_holds_nothing_up():
    stepped = Stepped(make_bench(sweep={"valve": ["100 %"]}, limits=None))
    stepped.dead.add("clamp")
    assert stepped.run().points[0].end < 40
    assert stepped.evaluated().flags == [["current_missing", "current_timeout"]]


def test_pause_holds_the_sweep():
    stepped = Stepped(make_bench(sweep=TWO))
    stepped.run(seconds=2).session.pause()
    assert not stepped.run(seconds=200).points
    stepped.session.pause(False)
    assert [point.flags for point in stepped.run().points] == [(), ()]


def test_nothing_is_taken_by_hand_without_a_run_file():
    with pytest.raises(InputError, match="--out"):
        Stepped(make_bench(), sweep=False).session.take_point()


def test_a_very_slow_instrument_is_waited_for_though_no_result_needs_it(monkeypatch):
    monkeypatch.setitem(SLOW, "scpi-dmm", 12.0)
    (point,) = Stepped(make_bench(sweep={"valve": ["100 %"]})).run().points
    assert point.means["current"].summary.n >= 3
    assert point.means["weir_head"].summary.n == pytest.approx((point.end - point.start) * 5, abs=1.01)
