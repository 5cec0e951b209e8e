import math

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq import InputError, load_bench
from daq.reduction.flags import MEANINGS
from daq.reduction.losses import colebrook
from tests.stepped import THESIS, make_bench

RIG = {
    key: THESIS[key]
    for key in ("version", "gravity", "fluid", "weir", "suction", "discharge", "shaft", "motor")
}
# The thesis's worked example.
EXAMPLE = {"weir_head": 0.154635, "suction_vacuum": 8.3 * 3386.389, "discharge_pressure": 0.45 * 98100}
OMEGA = 1455 * math.pi / 30


def test_the_worked_example():
    results = load_bench("thesis").reduce(**EXAMPLE, deflection=0.040, current=19)
    assert results.flow == pytest.approx(0.05235, abs=5e-6)
    assert results.head == pytest.approx(9.1554, abs=5e-5)
    assert results.water_power == pytest.approx(4702, abs=0.5)
    assert results.shaft_power == pytest.approx(9780, abs=0.5)
    assert results.efficiency == pytest.approx(0.48, abs=0.005)
    assert not results.flags


def test_the_fitted_spring():
    results = load_bench("thesis-jis").reduce(deflection=0.040)
    assert results.shaft_power / OMEGA == pytest.approx(60.98, abs=0.005)
    assert "spring_range" in results.flags


@pytest.mark.parametrize(
    ("readings", "watts"),
    [
        ({"shaft_power": 9000, "torque": 1, "current": 1}, 9000),
        ({"torque": 50, "deflection": 1, "speed": 150}, 7500),
        ({"torque": 50}, 50 * OMEGA),
        ({"deflection": 0.004, "electric_power": 1}, 6.419 * OMEGA),
        ({"electric_power": 10_000, "current": 1}, 9000),
        ({"current": 20}, 10_070.1),  # √3 × 380 V × 20 A × 0.85 × 0.9
    ],
)
def test_each_route_to_shaft_power(readings, watts):
    bench = make_bench(RIG, motor={"voltage": "380 V", "power_factor": 0.85, "efficiency": "90 %"})
    assert bench.reduce(**readings).shaft_power == pytest.approx(watts, abs=0.1)


def test_single_phase_power():
    bench = make_bench(RIG, motor={"voltage": "230 V", "phases": 1, "power_factor": 1, "efficiency": 0.5})
    assert bench.reduce(current=10).shaft_power == pytest.approx(1150)


def test_shut_off():
    results = load_bench("thesis").reduce(**EXAMPLE | {"weir_head": 0}, deflection=0.03)
    assert (results.flow, results.water_power, results.efficiency, results.flags) == (0, 0, 0, {})


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"current": 14}, "power_balance"),
        ({"electric_power": 9000}, "power_balance"),
        ({"deflection": 0.01}, "efficiency_over_100"),
        ({"weir_head": 0.02}, "weir_range"),
        ({"weir_head": 0.215, "deflection": 0.05}, "weir_overtopped"),
        ({"current": 31}, "overcurrent"),
        ({"speed": OMEGA / 2}, "speed_implausible"),
        ({"suction_vacuum": -90e3}, "negative_head"),
        ({"deflection": 0.0}, "no_shaft_power"),
        ({"suction_vacuum": 2e5, "discharge_pressure": -1.5e5}, "below_vacuum"),
    ],
)
def test_flags(change, flag):
    results = load_bench("thesis").reduce(**EXAMPLE | {"deflection": 0.04, "current": 19} | change)
    assert list(results.flags) == [flag]
    assert flag in MEANINGS


def test_a_missing_reading_blanks_only_what_needs_it():
    results = load_bench("thesis").reduce(
        **EXAMPLE | {"discharge_pressure": [np.nan, 1e5]}, deflection=[0.04, np.nan]
    )
    blank = {name: np.isnan(values).tolist() for name, values in results.values().items()}
    assert blank == {
        "flow": [False, False],
        "head": [True, False],
        "water_power": [True, False],
        "shaft_power": [False, True],
        "efficiency": [True, True],
        "npsh_available": [True, True],
        "overall_efficiency": [True, True],
    }
    assert results.flags["deflection_missing"].tolist() == [False, True]


def test_head_with_unequal_bores_and_friction_agrees_with_fluids():
    bench = make_bench(
        {"version": 1, "fluid": {"water": "10 degC"}},
        suction={"bore": "150 mm", "losses": [{"pipe": "2 m", "roughness": "0.1 mm"}]},
        discharge={
            "bore": "100 mm",
            "gauge_height": "1 m",
            "losses": [{"fitting": "pvc-elbow-90", "count": 2}],
        },
    )
    results = bench.reduce(flow=0.04, suction_pressure=-2e4, discharge_pressure=2e5, water_temperature=293.15)
    v_in, v_out = 0.04 / (math.pi * 0.075**2), 0.04 / (math.pi * 0.05**2)
    friction = fluids.friction_factor(fluids.Reynolds(v_in, 0.15, 998.207, 1.0016e-3), 0.1 / 150)
    expected = fluids.head_from_P(2.2e5, 998.207) + 1 + fluids.head_from_K(3, v_out)
    expected += fluids.head_from_K(fluids.K_from_f(friction, 2, 0.15) - 1, v_in)
    assert results.head == pytest.approx(expected, rel=1e-5)


@given(st.floats(math.log10(2000), 9), st.floats(0, 0.1))
def test_colebrook_agrees_with_fluids(exponent, roughness):
    assert colebrook(10**exponent, roughness) == pytest.approx(
        fluids.friction.Clamond(10**exponent, roughness), rel=1e-9
    )


def test_arrays_longer_than_a_block_equal_scalars():
    bench, levels = load_bench("thesis"), np.linspace(0, 0.22, 40_000)
    whole = bench.reduce(**EXAMPLE | {"weir_head": levels}, deflection=0.05)
    for row in (0, 16_383, 16_384, 39_999):
        one = bench.reduce(**EXAMPLE | {"weir_head": levels[row]}, deflection=0.05)
        assert whole.efficiency[row] == one.efficiency
        assert {name for name, where in whole.flags.items() if where[row]} == set(one.flags)


def test_a_mistyped_reading_is_refused():
    with pytest.raises(InputError, match="did you mean 'weir_head'"):
        load_bench("thesis").reduce(wier_head=0.1)
