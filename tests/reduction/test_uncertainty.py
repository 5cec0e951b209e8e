import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.coverage import one_sweep
from daq.reduction.rig import Fluid, Rig, Tap
from daq.reduction.statistics import summarise
from daq.reduction.uncertainty import Accuracies, Scatter, Tolerance, propagate

RIG = Rig(gravity=10, fluid=Fluid(1000), suction=Tap(0.1), discharge=Tap(0.1))
POINT = {"flow": 0.05, "suction_pressure": 0.0, "discharge_pressure": 2e5, "torque": 100.0, "speed": 150.0}
READINGS = {name: np.array([value]) for name, value in POINT.items()}


def test_independent_shares_add_in_squares():
    shares = {"flow": 0.02, "discharge_pressure": 0.015, "torque": 0.014, "speed": 0.005}
    found = propagate(RIG, READINGS, Accuracies({name: Tolerance(share) for name, share in shares.items()}))
    assert found.expanded["efficiency"] / (2 / 3) == pytest.approx(math.hypot(*shares.values()), rel=1e-3)
    assert found.shares["water_power"]["flow accuracy"] == pytest.approx(0.64)
    assert found.shares["head"]["torque accuracy"] == 0


def test_a_flow_error_moves_head_and_water_power_together():
    rig = Rig(gravity=10, fluid=Fluid(1000), suction=Tap(100), discharge=Tap(0.05))
    readings = READINGS | {"discharge_pressure": np.array([0.0])}  # all velocity head, so L_w goes as Q³
    found = propagate(rig, readings, Accuracies({"flow": Tolerance(0.01)}))
    power = 1000 * 0.05 * (0.05 / (math.pi * 0.025**2)) ** 2 / 2
    assert found.expanded["water_power"] / power == pytest.approx(0.03, rel=1e-3)


def test_few_readings_widen_the_interval_by_students_t():
    scatter = {"flow": Scatter(np.array([0.001]), np.array([2.0]), np.array([0.0]))}
    assert propagate(RIG, READINGS, Accuracies(), scatter).expanded["flow"] == pytest.approx(
        0.004303, rel=1e-3
    )


def test_an_unknown_uncertainty_is_blank_not_zero():
    found = propagate(RIG, READINGS, Accuracies({"torque": Tolerance(0.01)}))
    assert np.isnan(found.expanded["flow"])
    assert Accuracies({"torque": Tolerance(0.01)}).unstated(RIG, ["flow", "torque"]) == ["flow"]


@pytest.mark.parametrize("memory", [0.0, 0.8])
def test_the_error_of_a_mean_allows_for_autocorrelation(memory):
    series = signal.lfilter([1], [1, -memory], np.random.default_rng(1).normal(size=(600, 300)))[:, 100:]
    found = [summarise(np.arange(200.0), values) for values in series]
    held = np.mean([abs(one.mean) < stats.t.ppf(0.975, one.dof) * one.error for one in found])
    assert 0.92 < held < 0.98  # s/√n would hold it about half the time at 0.8


@pytest.mark.parametrize(("gauge", "sign"), [("suction_pressure", 1), ("suction_vacuum", -1)])
@pytest.mark.parametrize(("zeroed", "head", "npsh"), [(False, 0.1, 0.0), (True, 0.0, 0.1)])
def test_the_barometer_is_in_the_head_of_an_absolute_sensor_until_that_is_zeroed(
    gauge, sign, zeroed, head, npsh
):
    rig = replace(RIG, fluid=Fluid(1000, vapour_pressure=2e3), atmosphere=1e5).with_absolute(
        {gauge: not zeroed}
    )
    readings = {
        "flow": np.array([0.05]),
        gauge: np.array([sign * -7e4]),
        "discharge_pressure": np.array([2e5]),
    }
    found = propagate(rig, readings, Accuracies({"atmosphere": Tolerance(0, 1e3)})).expanded
    assert np.nan_to_num([found["head"], found["npsh_available"]]).ravel() == pytest.approx(
        [head, npsh], abs=1e-9
    )
    own = propagate(rig, readings, Accuracies({gauge: Tolerance(0.01)})).expanded
    assert own["head"] == pytest.approx(0.03)  # 1 % of 30 kPa, and not of 70


@pytest.mark.learning
@pytest.mark.slow
def test_a_model_sweeps_intervals_agree_with_a_monte_carlo_and_mostly_hold_the_truth():
    held, ratio = map(np.array, zip(*(one_sweep(seed) for seed in range(4)), strict=True))
    assert np.abs(ratio - 1).max() < 0.05
    assert held.mean() > 0.85
