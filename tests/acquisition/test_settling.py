"""Points behind sensors that lag, wander or see a wave, judged by the plant's truth."""

import math
import random

import numpy as np
import pytest

import drivers
from benchmarks.settling import BENCHES, one_sweep
from daq import InputError
from simulators.plant import Event
from tests.acquisition.sensors import Sensed, rounded, sweep, truths
from tests.benches import said, scripted
from tests.stepped import THESIS, Stepped, make_bench

METER, WEIR = BENCHES["meter"], BENCHES["weir"]
STEPS = {"valve": ["40 %", "30 %"]}


def with_flow(**more):
    return METER["channels"] | {"flow": METER["channels"]["flow"] | more}


def stating(surface, **sections):
    """The model's own surface is 3.75 m²."""
    weir = BENCHES["weir, no surface"]["weir"] | ({"surface": f"{surface} m^2"} if surface else {})
    return make_bench(WEIR, weir=weir, **sections)


def flows(stepped):
    """The errors, and their stated 95 % bounds."""
    found = stepped.evaluated()
    return np.abs(found.results.flow - truths(stepped, "flow")), found.uncertainty.expanded["flow"]


def damped(*lags):
    """A flow meter behind these filters. It shares no code with the model's sensors."""
    stages, then = [], [0.0]

    def habit(plant, value):
        stages[:], shown = stages or [plant.flow] * len(lags), plant.flow
        for index, lag in enumerate(lags):
            shown = stages[index] = shown + (stages[index] - shown) * math.exp((then[0] - plant.time) / lag)
        then[0] = plant.time
        return shown * value / plant.flow

    return habit


@pytest.mark.parametrize("lags", [(10,), (5, 5)])
def test_a_damped_meter_is_waited_for_and_the_user_is_told_once(lags):
    stepped = sweep(make_bench(METER, sweep=STEPS), flow=damped(*lags))
    errors, bounds = flows(stepped)
    assert stepped.evaluated().flags == [[], []]
    assert (errors <= bounds).all()
    assert (bounds < 0.005 * truths(stepped, "flow")).all()
    (told,) = said(stepped, "learned")
    assert float(told.split("`lag: ")[1].split()[0]) == pytest.approx(10, abs=2.5)


def test_the_end_of_a_long_approach_is_predicted():
    stepped = sweep(make_bench(METER, sweep={"valve": ["30 %"]}, steady={"timeout": "85 s"}), flow=damped(20))
    assert "unsteady" not in stepped.points[0].flags
    summary = stepped.points[0].means["flow"].summary
    assert summary.remainder < -0.005 * summary.mean
    assert summary.mean == pytest.approx(stepped.truths[0]["flow"], rel=0.003)


def test_a_stated_lag_is_waited_for_though_the_step_is_too_small_to_show_it():
    def second_dwell(**stated):
        sections = {"sweep": {"valve": ["100 %", "90 %"]}, "model": {"sensors": {"flow": {"lag": "0 s"}}}}
        stepped = Stepped(make_bench(METER, channels=with_flow(**stated), **sections)).run()
        return stepped.points[1].end - stepped.points[0].end

    assert second_dwell() < 1.6 * 20 - 3 < second_dwell(lag="20 s")  # four fifths of it, less the travel


def test_a_lag_that_is_stated_is_no_news():
    stepped = Stepped(make_bench(METER, channels=with_flow(lag="8 s"), sweep=STEPS)).run()
    assert (said(stepped, "learned"), stepped.evaluated().flags) == ([], [[], []])
    assert stepped.points[1].means["flow"].summary.lag == pytest.approx(8, abs=1.5)


def test_a_point_that_is_hurried_on_the_tail_is_flagged_and_its_interval_reaches_the_end():
    stepped = Stepped(make_bench(METER, channels=with_flow(lag="10 s"), sweep={"valve": ["40 %"]}))
    stepped.run(lambda: stepped.plant.valve == 40).run(seconds=10).session.operator.hurry = True
    errors, bounds = flows(stepped.run())
    assert stepped.points[0].flags == ("unsteady",)
    assert 0.05 * truths(stepped, "flow") < errors < bounds


@pytest.mark.learning
def test_only_the_first_point_is_long_and_never_at_shut_off():
    points = Stepped(make_bench(METER, sweep={"valve": ["0 %", "20 %", "25 %"]})).run().points
    assert points[0].end - points[0].start < 25
    assert sum(point.end - point.start for point in points[:2]) == pytest.approx(55, abs=6)
    assert points[2].end - points[2].start < 15


@pytest.mark.learning
def test_a_script_that_has_waited_has_shown_the_noise_already():
    run = scripted(METER, 70.0, 1000.0).run(seconds=70)
    point = run.session.script.take_point()
    with pytest.raises(StopIteration) as done:
        run.run(lambda: next(point), 20)
    assert done.value.value.flags == ()


@pytest.mark.learning
def test_a_point_by_hand_allows_for_a_move_that_only_the_readings_show():
    run = Stepped(make_bench(METER), plant=Sensed(make_bench(METER), flow=damped(8)), sweep=False)
    for opening, wait in ((100, 80), (60, 12), (60, 60)):
        run.plant.turn(opening)
        run.run(seconds=wait).session.operator.hurry = True
        run.run(seconds=1)
    errors, bounds = flows(run)
    assert [point.flags for point in run.points] == [(), ("unsteady",), ()]
    assert errors[1] > 0.01 * truths(run, "flow")[1]
    assert (errors < bounds).all()


def test_rounding_that_the_noise_does_not_blur_is_counted():
    digit = 0.0015  # six times the noise
    stepped = sweep(
        make_bench(METER, sweep={"valve": ["100 %", "80 %", "70 %", "60 %"]}), flow=rounded(digit)
    )
    errors, bounds = flows(stepped)
    assert errors.max() > digit / 10
    assert (errors < bounds).all()
    assert (bounds < digit).all()


@pytest.mark.learning
def test_a_meter_that_wanders_is_averaged_for_several_of_its_memories():
    wander = {"sensors": {"flow": {"wander": "0.3 %", "memory": "5 s"}}}
    sections = {"sweep": {"valve": ["100 %"], "repeats": 4}, "steady": {"precision": "2 %"}}
    quiet, wandering = (Stepped(make_bench(METER, model=model, **sections)).run() for model in (None, wander))
    assert wandering.points[-1].end - wandering.points[-1].start > 15
    assert flows(wandering)[1][-1] > 2 * flows(quiet)[1][-1]


@pytest.mark.parametrize(
    ("noise", "stated", "band", "flags"),
    [
        (0.011, {}, (0.005, 0.01), ()),
        (0.011, {"precision": "0.5 %"}, (0.005, 0.01), ("imprecise",)),
        (0.04, {}, (0.01, 0.03), ("imprecise",)),
    ],
)
def test_out_of_time_a_stated_precision_is_held_to_and_otherwise_one_percent(noise, stated, band, flags):
    chance, steady = random.Random(0), {"longest_average": "15 s", "fluctuation": "20 %", "drift": "5 %"}
    bench = make_bench(METER, sweep={"valve": ["100 %"]}, steady=steady | stated)
    stepped = sweep(bench, flow=lambda plant, _: plant.flow * chance.gauss(1, noise))
    assert band[0] < flows(stepped)[1] / truths(stepped, "flow") < band[1]
    assert stepped.points[0].flags == flags


def test_an_absolute_sensor_that_says_so_itself_is_known_to_the_budget():
    run = Stepped(make_bench(METER), sweep=False)
    run.spoilt["suction_pressure"] = drivers.Reading(95.0, "kPa", absolute=True)
    assert run.run(seconds=1).bench.rig.absolute_gauges == {"suction_pressure": True}


def test_water_that_warms_holds_nothing_up():
    instruments = METER["instruments"] | {"probe": {"driver": "text", "address": "T", "unit": "degC"}}
    channels = METER["channels"] | {"water_temperature": {"from": "probe"}}
    bench = make_bench(METER, instruments=instruments, channels=channels, sweep={"valve": ["100 %"]})
    stepped = sweep(bench, water_temperature=lambda plant, value: value + plant.time / 20)
    (point,) = stepped.points
    assert (point.flags, said(stepped, "learned")) == ((), [])
    middle = 293.15 + (point.start + point.end) / 40
    assert point.means["water_temperature"].summary.mean == pytest.approx(middle, abs=0.02)


@pytest.mark.parametrize("surface", [None, pytest.param(3.0, marks=pytest.mark.slow)])
def test_the_flow_over_a_weir_is_known_before_the_level_rests(surface):
    stepped = sweep(stating(surface, sweep={"valve": ["15 %", "0 %"]}), real=stating(3.75))
    errors, bounds = flows(stepped)
    assert stepped.points[1].means["weir_filling"].summary.mean < -2e-4
    assert (errors <= bounds).all()
    assert bounds.max() < 2e-4
    assert stepped.evaluated().flags == [[], ["weir_range"]]


@pytest.mark.parametrize(
    ("surface", "valves"),
    [(12.0, ["25 %"]), pytest.param(1.5, ["25 %", "10 %", "0 %"], marks=pytest.mark.slow)],
)
def test_a_level_that_contradicts_the_surface_is_flagged_and_still_gives_the_flow(surface, valves):
    stepped = sweep(stating(surface, sweep={"valve": valves}), real=stating(3.75))
    errors, bounds = flows(stepped)
    assert stepped.points[-1].flags == ("weir_surface",)
    assert float(said(stepped, "learned")[-1].split("behind ")[1].split()[0]) == pytest.approx(3.75, rel=0.3)
    assert (errors <= bounds).all()


@pytest.mark.learning
@pytest.mark.slow
def test_a_surface_midway_between_two_that_are_tried_is_within_the_interval():
    bench = stating(None, sweep={"valve": ["25 %", "10 %"]})
    for seed in (9, 13, 23):  # in these, the quiet readings leave no doubt between the two
        errors, bounds = flows(sweep(bench, seed, real=stating(3.75)))
        assert errors[1] <= bounds[1]


@pytest.mark.slow
def test_a_coarse_hook_gauge_does_not_mislead_it():
    errors, _ = flows(
        sweep(stating(3.75, sweep={"valve": ["30 %", "10 %", "0 %"]}), weir_head=rounded(0.001))
    )
    assert errors.max() < 3e-4


@pytest.mark.parametrize("rate", [-30, 15])
def test_a_drifting_gauge_is_not_taken_for_a_settling_level(rate):
    stepped = Stepped(make_bench(sweep={"valve": ["100 %"]}, steady={"timeout": "40 s"}))
    stepped.plant.schedule(Event("drift", channel="weir_head", rate=rate))
    (point,) = stepped.run().points
    assert point.flags == ("unsteady",)
    assert point.means["weir_filling"].summary.mean == 0


def test_a_settled_level_adds_little_to_the_flows_variance():
    shares = sweep(make_bench(sweep={"valve": ["100 %", "50 %"]})).evaluated().uncertainty.shares["flow"]
    assert (shares["weir coefficient"] + shares["weir_head accuracy"]).min() > 0.75


def test_a_zeroing_waits_for_the_level_itself():
    channels = THESIS["channels"] | {"weir_head": {"from": "hook.position", "zero": "0 mm"}}
    stepped = Stepped(make_bench(channels=channels, safe=None, limits=None, steady={"timeout": "400 s"}))
    operator = stepped.session.operator
    stepped.run(lambda: operator.prompts).plant.running = False
    stepped.session.confirm(stepped.run(seconds=10).session.operator.prompts[0].id)
    stepped.run(lambda: stepped.events("zero"))
    assert stepped.events("zero")
    assert stepped.plant.rig.spill(stepped.plant.level) < 3e-4  # a forecast would be content with 1 L/s


@pytest.mark.learning
@pytest.mark.slow
@pytest.mark.parametrize(
    ("bench", "kind"), [("meter", "lag"), ("weir", "lag"), ("meter", "wander"), ("weir", "wave")]
)
def test_a_draw_of_each_kind(bench, kind):
    *held, flagged, _ = np.vstack([one_sweep(bench, kind, seed) for seed in range(3)]).T
    assert np.mean(held) > 0.88
    assert flagged.mean() < 0.25


def test_the_models_sensors_have_the_habits_that_they_are_given():
    sensors = {"flow": {"wander": "2 %", "memory": "5 s"}, "torque": {"lag": "10 s"}}
    plant = Sensed(make_bench(METER, model={"sensors": sensors}))
    shares = []
    for second in range(1, 601):
        plant.advance(second)
        shares.append(plant.measure("flow") / plant.flow - 1)
    assert np.std(shares) == pytest.approx(0.02, rel=0.25)
    assert np.corrcoef(shares[1:], shares[:-1])[0, 1] == pytest.approx(math.exp(-1 / 5), abs=0.08)
    before = plant.truth()["torque"]
    plant.turn(0)
    plant.advance(610)
    after = plant.truth()["torque"]
    assert (plant.measure("torque") - after) / (before - after) == pytest.approx(1 / math.e, abs=0.02)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"model": {"sensors": {"flw": {"lag": "1 s"}}}}, r"model.sensors.flw.*flow"),
        ({"model": {"wave": {"amplitude": "1 mm", "period": "9 s"}}}, "weir_head"),
        ({"channels": with_flow(lag="10 min")}, r"flow.lag.*300"),
    ],
)
def test_habits_that_cannot_be_are_refused(sections, words):
    with pytest.raises(InputError, match=words):
        make_bench(METER, **sections)
