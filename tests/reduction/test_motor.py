import math

import numpy as np
import pytest

from daq import InputError
from daq.bench.rig import cautions
from daq.reduction import core
from daq.reduction.uncertainty import Accuracies, Tolerance, propagate
from tests.stepped import make_bench

WATER = {"version": 1, "fluid": {"water": "20 degC"}}
NAMEPLATE = {"voltage": "400 V", "power_factor": 0.86, "efficiency": "90 %"}
BY_CURRENT = [["16 A", 0.68], ["28 A", 0.84]]
MEASURED = {"flow": 0.01, "head": 18, "current": 7.5, "voltage": 380, "power_factor": 0.66}


def reduce(motor, **readings):
    return core.reduce(make_bench(WATER, motor=motor).rig, readings)


def test_measured_figures_win_over_the_nameplate():
    results = reduce(NAMEPLATE, **MEASURED, motor_efficiency=0.84)
    assert results.shaft_power == pytest.approx(2737, abs=0.5)
    assert results.efficiency == pytest.approx(0.644, abs=5e-4)
    assert results.overall_efficiency == pytest.approx(0.644 * 0.84, abs=5e-4)
    assert not results.flags


def test_overall_efficiency_needs_a_measured_input_and_no_motor():
    """EBARA's curve for the 150×125 FS4."""
    assert reduce({}, flow=3.33 / 60, head=19, electric_power=14160).overall_efficiency == pytest.approx(
        0.729, abs=5e-4
    )
    assert np.isnan(reduce(NAMEPLATE, flow=0.01, head=18, current=7.5).overall_efficiency)
    assert "efficiency_over_100" in reduce({}, flow=0.05, head=19, electric_power=14.16).flags


def test_a_table_against_current_is_interpolated_and_held_past_its_ends():
    results = reduce(NAMEPLATE | {"power_factor": BY_CURRENT}, current=[22, 10, 28])
    assert results.shaft_power == pytest.approx(math.sqrt(3) * 400 * 0.9 * np.array([16.72, 6.8, 23.52]))
    assert results.flags["motor_range"].tolist() == [False, True, False]


def test_a_catalogues_tables_against_output():
    """At 5/8 load the figures are midway, and the current is what they imply."""
    motor = {
        "voltage": "400 V",
        "rated_power": "16 kW",
        "power_factor": [["50 %", 0.7], ["75 %", 0.8], ["100 %", 0.85]],
        "efficiency": [["8 kW", "88 %"], ["12 kW", "92 %"], ["16 kW", "91 %"]],
    }
    current = 10e3 / (math.sqrt(3) * 400 * 0.75 * 0.9)
    assert reduce(motor, current=current).shaft_power == pytest.approx(10e3, rel=1e-6)
    results = reduce(motor, electric_power=[10e3 / 0.9, 5000])
    assert results.shaft_power == pytest.approx([10e3, 4400], rel=1e-6)
    assert results.flags["motor_range"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("slip", "flag", "blank"),
    [
        ({"power_factor": 66}, "power_factor_out_of_range", True),
        ({"motor_efficiency": 84}, "motor_efficiency_out_of_range", True),
        ({"voltage": math.nan}, "voltage_missing", True),
        ({"voltage": 230}, "voltage_implausible", False),
    ],
)
def test_a_slip_is_flagged_and_the_nameplate_does_not_stand_in(slip, flag, blank):
    results = reduce(NAMEPLATE, **MEASURED | {"head": 9} | slip)
    assert (list(results.flags), np.isnan(results.shaft_power)) == ([flag], blank)


def test_a_power_factor_of_one_has_an_uncertainty():
    readings = {"current": np.array([10.0]), "power_factor": np.array([1.0])}
    rig = make_bench(WATER, motor=NAMEPLATE).rig
    found = propagate(rig, readings, Accuracies({"power_factor": Tolerance(0.01)}))
    assert found.expanded["shaft_power"] == pytest.approx(62.35, abs=0.01)


@pytest.mark.parametrize(
    ("motor", "names", "notes"),
    [
        (NAMEPLATE, ["current"], ["power factor and efficiency are taken as constant"]),
        (NAMEPLATE, ["electric_power"], ["motor's efficiency is taken as constant"]),
        (NAMEPLATE | {"power_factor": BY_CURRENT}, ["current", "motor_efficiency"], []),
        (NAMEPLATE, ["current", "torque", "speed", "drive"], []),
        (NAMEPLATE | {"power_factor": "0.85 %"}, ["current"], ["fraction 0.85 is meant", "constant"]),
        ({}, ["torque", "drive"], ["estimate"]),
        ({}, list(MEASURED), ["three phases"]),
        ({"phases": 1}, list(MEASURED), []),
    ],
)
def test_notes(motor, names, notes):
    found = cautions(make_bench(WATER, motor=motor).rig, names)
    assert all(note in text for note, text in zip(notes, found, strict=True))


def test_a_drive_gives_the_speed_until_a_tachometer_does():
    assert reduce({}, torque=10, drive=150).shaft_power == 1500
    results = reduce({}, torque=10, drive=[150, 150, 0], speed=[147, 73.5, 20])
    assert results.shaft_power.tolist() == [1470, 735, 200]
    assert results.flags["speed_implausible"].tolist() == [False, True, False]


def test_a_standing_pumps_noise_is_no_fault_in_the_power_balance():
    bench = make_bench(WATER, shaft={"speed": "1450 rpm"})
    results = bench.reduce(torque=0.01, speed=[2.3, 150], electric_power=0)
    assert results.flags["power_balance"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ([["50 %", 0.7], ["100 %", 0.8]], "`rated_power`"),
        ([["5 m", 0.7], ["10 m", 0.8]], "not a load"),
        ([["5 A", 0.7], ["5 A", 0.8]], "same load"),
        ([["5 A", 0.7], ["10 kW", 0.8]], "wrong dimension"),
        ([["5 A", 70], ["10 A", 80]], "above 1"),
        ([["5 kW", 0.08], ["6 kW", 0.8]], "draw less"),
        ([[5, 0.7], [10, 0.8]], "no unit"),
        ("86", "above 1"),
    ],
)
def test_mistakes(table, words):
    with pytest.raises(InputError, match=f"motor.power_factor.*{words}"):
        make_bench(WATER, motor={"power_factor": table})
