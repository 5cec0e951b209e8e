"""Flags that only several points together can show, on a pump whose curves are written out here."""

import pytest

from daq.points.evaluate import evaluate
from daq.reduction.statistics import Summary
from daq.storage.schema import Mean, Point
from tests.acquisition.sensors import METERED
from tests.stepped import make_bench

BENCH = make_bench(**METERED)


def point(number, target, valve=None, speed=1.0, replaces=None, flags=(), noise=0.0005, held=None, **off):
    """`off` has the factors by which sensors misread, and `held` the values that they are stuck at."""
    share = (target if valve is None else valve) / 100
    values = {
        "valve": target,
        "flow": 0.06 * share * speed,
        "suction_pressure": -10e3 * (share * speed) ** 2,
        "discharge_pressure": (200e3 - 120e3 * share**2) * speed**2,
        "torque": (40 + 50 * share) * speed**2,
        "speed": 150 * speed,
    }
    means = {}
    for name, value in values.items():
        value, spread = value * off.get(name, 1.0), 5 * noise * abs(value)
        if held and name in held:
            value, spread = held[name], 0.0
        means[name] = Mean(0, 0, (), Summary(25, value, spread, spread / 5, 24, 0.0))
    return Point(number, number, 0.0, 5.0, flags, replaces, means, "sweep", {"valve": target})


def revisit(target, **second):
    points = [point(number, valve) for number, valve in enumerate([100, 80, 60, 40, 20, 0], 1)]
    *first, last = evaluate(BENCH, [*points, point(7, target, **second)]).flags
    assert not any("drift" in flags for flags in first)
    return last


@pytest.mark.parametrize("target", [100, 60, 20])
@pytest.mark.parametrize("off", [{"discharge_pressure": 1.02}, {"torque": 0.985}])
def test_a_sensor_that_has_drifted_is_flagged_at_the_second_visit(target, off):
    assert revisit(target, **off) == ["drift"]


@pytest.mark.parametrize("target", [100, 60])
def test_so_is_a_flow_meter(target):
    assert revisit(target, flow=0.96) == ["drift"]


def test_and_a_flow_that_the_valves_play_cannot_explain():
    assert revisit(60, valve=52) == ["drift"]


@pytest.mark.parametrize("target", [100, 60, 20, 0])
@pytest.mark.parametrize(("play", "speed"), [(0, 1), (2, 1), (-2, 1), (0, 1.01), (1, 0.99)])
def test_a_move_along_the_curve_is_no_drift(target, play, speed):
    assert revisit(target, valve=abs(target + play), speed=speed) == []


def test_nor_is_a_difference_within_the_scatter():
    assert revisit(60, discharge_pressure=1.02, noise=0.01) == []


def test_nor_one_digit_of_a_coarse_gauge():
    first, second = (point(n, 60, held={"torque": value}) for n, value in ((1, 70.0), (2, 71.0)))
    assert evaluate(BENCH, [first, second]).flags == [[], []]


@pytest.mark.parametrize(("kelvin", "flags"), [(333.15, []), (293.15, ["drift"])])
def test_nor_warming_that_a_thermometer_measured(kelvin, flags):
    bench = make_bench(**METERED, fluid={"water": "20 degC"})
    lighter = 983.2 / 998.2  # at 60 °C and at 20 °C
    visits = point(1, 60), point(2, 60, torque=lighter, suction_pressure=lighter, discharge_pressure=lighter)
    for visit, temperature in zip(visits, (293.15, kelvin), strict=True):
        visit.means["water_temperature"] = Mean(0, 0, (), Summary(25, temperature, 0.01, 0.002, 24, 0.0))
    assert evaluate(bench, visits).flags[1] == flags


def test_a_retake_and_an_unsteady_point_are_not_compared():
    assert revisit(60, replaces=3, torque=1.1) == []
    assert revisit(60, flags=("unsteady",), torque=1.1) == ["unsteady"]


@pytest.mark.parametrize(("name", "value"), [("discharge_pressure", 8e4), ("flow", 0.03), ("torque", 90.0)])
def test_a_sensor_that_follows_no_move_was_frozen_from_the_start(name, value):
    points = [point(n, valve, held={name: value}) for n, valve in enumerate([100, 70, 40, 10], 1)]
    assert all(f"{name}_frozen" in flags for flags in evaluate(BENCH, points).flags)


def test_so_was_one_that_stays_where_its_noise_ended():
    points = [point(1, 100)] + [point(n, 130 - 30 * n, held={"torque": 90.1}) for n in (2, 3, 4)]
    assert evaluate(BENCH, points).flags == [[]] + [["torque_frozen"]] * 3


def test_but_not_a_coarse_gauge_on_the_flat_of_the_curve():
    points = [point(n, valve, held={"discharge_pressure": 2e5}) for n, valve in enumerate([20, 10, 0], 1)]
    assert evaluate(BENCH, points).flags == [[], [], []]


@pytest.mark.parametrize(("flow", "flags"), [(-5e-6, []), (-5e-4, ["negative_flow"])])
def test_a_flow_is_negative_only_beyond_its_noise(flow, flags):
    shut = point(1, 0)
    shut.means["flow"] = Mean(0, 0, (), Summary(25, flow, 2e-5, 4e-6, 24, 0.0))
    assert evaluate(BENCH, [shut]).flags == [flags]
