import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import daq
from daq.analysis.fits import fit
from daq.analysis.roots import roots
from tests.analysis.helpers import MAKER, PLAIN_BENCH, READINGS, parabola, thesis_run, write


def test_the_makers_curve_gives_the_makers_best_point():
    curves = daq.curves(MAKER)
    assert curves.best.efficiency == approx(0.82, abs=0.01)
    assert curves.best.flow * 60 == approx(4.3, abs=0.1)
    assert curves.shut_off_head == 22
    assert curves.specific_speed is None  # the table has no speed


def test_a_known_pump_is_recovered(tmp_path):
    from fluids.pump import specific_speed
    from scipy.optimize import minimize_scalar

    bench = write(tmp_path / "b.yaml", PLAIN_BENCH + "shaft: {speed: 1450 rpm}")
    curves = daq.curves(parabola(tmp_path / "p.csv"), bench)
    best = minimize_scalar(lambda q: -q * (30 - q * q / 400) / (6 + q / 5) / 100, bounds=(0, 80))
    assert (curves.best.flow * 1000, curves.best.efficiency) == approx((best.x, -best.fun), rel=5e-4)
    assert curves.specific_speed == approx(
        specific_speed(best.x / 1000, 30 - best.x**2 / 400, 1450), rel=1e-3
    )
    duty = curves.at("30 L/s")
    assert (duty.head, duty.shaft_power, duty.efficiency) == approx((27.75, 12_000, 8325 / 12_000))


def test_nothing_is_extrapolated(tmp_path):
    curves = daq.curves(parabola(tmp_path / "p.csv", flows=(10, 15, 20, 25, 30)))
    assert (curves.best, curves.shut_off_head) == (None, None)
    with pytest.raises(daq.InputError, match="outside the measured range"):
        curves.at("31 L/s")


def test_no_curve_is_drawn_across_a_wide_gap():
    # This run has shut-off, and then nothing below 50 L/s.
    curves = daq.curves(READINGS, "thesis", run="b15-t10")
    assert curves.flow_range[0] > 0.05
    assert curves.shut_off_head == approx(14.45, abs=0.01)
    with pytest.raises(daq.InputError):
        curves.at("25 L/s")


def test_a_bump_no_larger_than_the_scatter_is_no_best_point():
    flow, power = np.linspace(50, 56, 7), [10.0, 10.3, 9.7, 9.7, 10.3, 9.8, 10.1]
    table = pd.DataFrame({"flow [L/s]": flow, "head [m]": 800 / flow, "shaft_power [kW]": power})
    assert daq.curves(table).best is None


def test_npsh_available_at_the_best_point(tmp_path):
    flow = np.linspace(0, 80, 9)
    table = pd.DataFrame({"flow [L/s]": flow, "suction_vacuum [kPa]": 30.0, "shaft_power [kW]": 6 + flow / 5})
    table["discharge_pressure [kPa]"] = 270 - flow**2 / 40
    bench = write(tmp_path / "b.yaml", PLAIN_BENCH.replace("100 mm", "200 mm") + "atmosphere: 100 kPa")
    curves = daq.curves(table, bench)
    assert curves.npsh_available == approx(6.8 + (curves.best.flow / (math.pi * 0.01)) ** 2 / 20, abs=0.002)


def test_a_superseded_point_is_left_out(tmp_path):
    clean, retaken = thesis_run(tmp_path / "a.db"), thesis_run(tmp_path / "b.db", retake=9)
    assert daq.curves(retaken).at("50 L/s").head == approx(daq.curves(clean).at("50 L/s").head)


def test_several_runs_must_be_told_apart():
    with pytest.raises(daq.InputError, match="12 runs; choose one with --run"):
        daq.curves(READINGS, "thesis")
    with pytest.raises(daq.InputError, match="did you mean 'b15-t00'"):
        daq.curves(READINGS, "thesis", run="b15t00")


def test_a_run_column_that_counts_rows_is_one_run_and_a_blank_continues():
    maker = pd.read_csv(MAKER)
    for labels in ([1, 2, 3, 4, 5], ["first", None, None, "", None]):
        assert daq.curves(maker.assign(run=labels)).best == daq.curves(maker).best


def test_repeats_of_two_flows_are_no_curve(tmp_path):
    with pytest.raises(daq.InputError, match="this has 2 different flows"):
        daq.curves(parabola(tmp_path / "p.csv", flows=(10, 10.01, 50, 50.01, 50.02)))


@given(st.lists(st.floats(0, 1), min_size=3, max_size=15), st.randoms(use_true_random=False))
def test_a_fit_does_not_turn_noise_into_a_swing(flows, random):
    flow = np.array(flows) + 1e-3
    if fitted := fit(flow, 30 - 10 * flow**2 + np.array([random.uniform(-0.1, 0.1) for _ in flows])):
        between = np.linspace(fitted.low, fitted.high, 50)
        assert np.abs(fitted(between) - (30 - 10 * between**2)).max() < 0.5


def test_roots():
    assert roots(lambda x: (x - 1) * (x - math.e) * (x - 4), 1, 5) == approx([1, math.e, 4], abs=1e-9)
    assert roots(lambda x: x + 1, 0, 1) == []
