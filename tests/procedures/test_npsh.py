import pytest

from benchmarks.npsh import Multistage, measure
from daq import InputError
from daq.analysis.head_drop import find_drop
from daq.bench.order import order_of
from daq.running.session import Past
from simulators.plant import Event
from tests.benches import DRIVEN, obey, said, stepped, typed, without
from tests.stepped import THESIS

slow = pytest.mark.slow

TANK = {"driver": "modbus", "address": "T", "register": 0, "write_register": 1, "unit": "kPa", "scale": 0.01}
CLOSED_LOOP = without(
    DRIVEN | {"instruments": DRIVEN["instruments"] | {"tank": TANK}},
    "suction_valve",
    tank_vacuum={"from": "tank", "range": ["0 kPa", "95 kPa"]},
)
WEIR = THESIS | {"atmosphere": "101.325 kPa", "safe": None}
WEIR |= {"instruments": THESIS["instruments"] | {"throttle": DRIVEN["instruments"]["inlet"]}}
WEIR |= {"channels": THESIS["channels"] | {"suction_valve": {"from": "throttle"}}}


def npsh_test(base=DRIVEN, options=None, model=None, **npsh):
    run = stepped(base, {"test": "npsh"} | (options or {}), npsh={"flow": "60 L/s"} | npsh, model=model)
    run.falls, advance = [], run.plant.advance

    def watch(time):
        advance(time)
        run.falls.append(run.plant.truth()["head_drop"] * run.plant.powered)

    run.plant.advance = watch
    return run


def found(run):
    results = run.evaluated().results
    return find_drop(results.npsh_available, results.head)


@pytest.mark.parametrize(
    ("base", "by"),
    [
        (DRIVEN, "suction_valve"),
        (CLOSED_LOOP, "tank_vacuum"),
        pytest.param(WEIR, "suction_valve", marks=slow),
        pytest.param(without(DRIVEN, "suction_valve"), "suction_valve", marks=slow),
        pytest.param(without(DRIVEN, "suction_valve", "valve"), "suction_valve", marks=slow),
        pytest.param(typed(CLOSED_LOOP, water_temperature="degC"), "tank_vacuum", marks=slow),
    ],
    ids=["valve", "tank", "weir", "hand suction", "two hands", "typed"],
)
@pytest.mark.slow
def test_the_drop_is_found_without_going_deep_and_the_suction_is_eased_again(base, by):
    run = obey(npsh_test(base, by=by))
    assert run.session.status == "done"
    assert found(run).npsh3 == pytest.approx(run.truths[-1]["npsh3"], abs=0.1)
    assert [truth["flow"] for truth in run.truths] == pytest.approx([0.06] * len(run.truths), rel=0.03)
    assert max(run.falls) < 0.15
    assert run.plant.truth()["npsh_available"] > 8
    assert {(point.test, point.step, point.targets["flow"]) for point in run.points} == {("npsh", 1, 0.06)}


@pytest.mark.slow
def test_a_sharp_knee_is_not_overshot_or_dwelt_in():
    run = npsh_test(model={"knee": "2 %"}).run()
    assert found(run).npsh3 == pytest.approx(run.truths[-1]["npsh3"], abs=0.1)
    assert max(run.falls) < 0.15
    assert sum(fall > 0.03 for fall in run.falls) * run.period < 60


@pytest.mark.slow
def test_a_throttle_that_runs_out_gives_no_figure_and_says_so():
    run = npsh_test(end="70 %").run()
    assert (run.session.status, found(run).reached) == ("done", False)
    assert min(truth["suction_valve"] for truth in run.truths) == 70
    assert "was not 3 % down" in said(run, "warning")[0]


@slow
def test_a_pause_eases_the_suction_and_the_curve_then_begins_again():
    run = npsh_test()
    run.run(lambda: run.falls and run.falls[-1] > 0.01).session.pause()
    assert run.run(seconds=60).plant.truth()["suction_valve"] == 100
    run.session.pause(False)
    assert found(run.run()).reached


@pytest.mark.parametrize("mishap", ["gauge", "motor"])
def test_the_suction_is_not_lowered_blind(mishap):
    run = npsh_test()
    throttled = run.run(lambda: len(run.points) == 3).plant.truth()["suction_valve"]
    if mishap == "gauge":
        run.dead.add("suction_pressure")
    else:
        run.plant.schedule(Event("motor-trip"))
    assert run.run().session.status == "failed"
    assert min(value for _, name, value in run.writes if name == "inlet") > throttled - 2
    assert (run.plant.truth()["suction_valve"], len(run.points)) == (100, 3)


@slow
def test_a_resumed_run_does_an_unfinished_curve_again_but_not_a_finished_one():
    points = npsh_test().run().points
    assert npsh_test(options={"past": Past(points)}).run().points == points
    assert len(npsh_test(options={"past": Past(points[:3])}).run().points) > len(points)


def test_a_point_of_a_drop_curve_is_not_retaken():
    run = npsh_test()
    run.run(lambda: run.points).session.journal.recorder = object()
    with pytest.raises(InputError, match="drop curve"):
        run.session.retake(1)


def test_a_head_that_collapses_has_the_suction_eased_at_once_and_ends_the_run_if_it_stays_down():
    run = npsh_test()
    run.run(lambda: len(run.points) == 2).run(seconds=3).plant.schedule(Event("cavitation"))
    throttled = run.session.outputs.asked["suction_valve"]
    assert run.run(seconds=3).session.outputs.asked["suction_valve"] > throttled
    assert (run.run().session.reason.startswith("the head did not come back"), len(run.points)) == (True, 2)


def staged(stages, **sections):
    """An NPSH test alone, of a pump of which only the first stage cavitates."""
    order = order_of({"order": f"version: 1\ntests: [npsh]\npump: {{stages: {stages}}}"})
    run = npsh_test(DRIVEN | sections, {"order": order, "test": None})
    run.plant.pump = Multistage(**vars(run.plant.pump), stages=stages)
    return run


@pytest.mark.slow
def test_the_first_stages_three_percent_is_sought_and_not_the_whole_pumps():
    run = staged(4).run()
    assert 0.03 < 4 * max(run.falls) < 0.1
    results = run.evaluated().results
    drop = find_drop(results.npsh_available, results.head, stages=4)
    assert drop.npsh3 == pytest.approx(run.truths[-1]["npsh3"], abs=0.25)


def test_a_drop_that_an_error_in_flow_would_hide_is_not_sought():
    run = staged(20).run()
    assert (run.session.status, run.points, max(run.falls)) == ("done", (), 0)
    assert "take a sweep at this speed first" in said(run, "warning")[0]


def test_gauges_that_cannot_resolve_the_drop_are_named_before_the_suction_is_lowered():
    run = staged(4, steady={"longest_average": "5 s", "fluctuation": "20 %", "drift": "5 %"})
    quiet = run.plant.noise
    run.plant.noise = lambda name, value: quiet(name, value) * (6 if "pressure" in name else 1)
    assert (run.run().session.status, run.points) == ("done", ())
    assert "cannot resolve 3 % of one of 4 stages" in said(run, "warning")[0]
    assert min(value for _, name, value in run.writes if name == "inlet") == 100


@pytest.mark.parametrize(("fall", "eased"), [(0.06, False), (0.1, True)])
def test_the_suction_is_eased_between_six_and_ten_percent_down(fall, eased):
    run = npsh_test()
    run.run(lambda: len(run.points) == 2).run(seconds=3)
    throttled = run.session.outputs.asked["suction_valve"]
    lost = fall * 9790 * run.plant.truth()["head"]
    run.plant.noise = lambda name, value: -lost * (name == "discharge_pressure")
    assert (run.run(seconds=3).session.outputs.asked["suction_valve"] > throttled) == eased


@pytest.mark.slow
def test_a_collapse_of_the_whole_head_is_not_waited_on_however_noisy_the_gauges():
    run = staged(4, steady={"fluctuation": "20 %", "drift": "5 %", "longest_average": "140 s"})
    quiet = run.plant.noise
    run.plant.noise = lambda name, value: quiet(name, value) * (6 if "pressure" in name else 1)
    run.run(lambda: len(run.points) == 2).run(seconds=3)
    assert run.points[1].end - run.points[1].start > 15
    throttled, lost = run.session.outputs.asked["suction_valve"], 0.2 * 9790 * run.plant.truth()["head"]
    run.plant.noise = lambda name, value: -lost * (name == "discharge_pressure")
    assert run.run(seconds=1.5).session.outputs.asked["suction_valve"] > throttled


@pytest.mark.learning
@pytest.mark.slow
def test_the_roar_of_cavitation_is_not_taken_for_another_move():
    outcome = measure(13029)  # its gauges swing by over 3 % past the knee
    assert abs(outcome.error) <= outcome.uncertainty < 0.03 * outcome.npsh3
