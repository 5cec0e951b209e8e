import math

import numpy as np
import pytest
from fluids.flow_meter import differential_pressure_meter_solver
from hypothesis import given, settings
from hypothesis import strategies as st

from daq import InputError
from daq.reduction.core import reduce
from daq.reduction.differential import Orifice
from daq.reduction.rig import Fluid, Rig
from daq.reduction.uncertainty import Accuracies, Tolerance, propagate
from tests.stepped import THESIS, make_bench

WATER = {"version": 1, "fluid": {"water": "20 degC"}}
SIZES = {"bore": "150 mm", "throat": "90 mm"}
CORNER = SIZES | {"taps": "corner"}
STATED = {"bore": "100 mm", "throat": "50 mm", "coefficient": 0.98}


def rig(**sections):
    return make_bench(WATER, **sections).rig


@pytest.mark.parametrize(
    ("sections", "readings", "litres"),
    [
        # These six are from fluids 1.3.1, and the rest were worked by hand.
        ({"orifice": CORNER}, {"differential_pressure": 50e3}, 41.4299),
        ({"orifice": SIZES | {"taps": "flange"}}, {"differential_pressure": 50e3}, 41.4363),
        ({"orifice": SIZES | {"taps": "D-D/2"}}, {"differential_pressure": 50e3}, 41.5331),
        ({"venturi": SIZES | {"finish": "cast"}}, {"differential_pressure": 20e3}, 42.4747),
        ({"venturi": SIZES | {"finish": "machined"}}, {"differential_pressure": 20e3}, 42.9495),
        ({"venturi": SIZES | {"finish": "welded"}}, {"differential_pressure": 20e3}, 42.5179),
        ({"venturi": STATED}, {"differential_pressure": 10e3}, 8.8956),
        ({"orifice": STATED | {"taps": "corner"}}, {"differential_pressure": 10e3}, 8.8956),
        ({"venturi": STATED}, {"differential_pressure": 10e3, "density": 998.207 * 4}, 8.8956 / 2),
        ({"venturi": STATED}, {"manometer": 0.1}, 8.8956 * math.sqrt(1.2305)),  # 100 mm is 12,305 Pa
        ({"venturi": STATED | {"manometer_density": "0 kg/m^3"}}, {"manometer": 1.02155}, 8.8956),
        ({"square_root": {"flow": "50 L/s", "at": "25 kPa"}}, {"differential_pressure": 4e3}, 20),
        ({"pulse_meter": {"k_factor": "100 pulses/L"}}, {"pulse_rate": 716.7}, 7.167),
        ({"pulse_meter": {"k_factor": "10 mL/pulse", "factor": 1.1}}, {"pulse_rate": 100}, 1.1),
        ({"pulse_meter": {"k_factor": "4.8 Hz/(L/min)"}}, {"pulse_rate": 288}, 1),
        ({"pulse_meter": {"k_factor": "4.8 Hz per l/min"}}, {"pulse_rate": 288}, 1),
        ({"pulse_meter": {"k_factor": "10 Hz/gpm"}}, {"pulse_rate": 600}, 3.785412),
        ({}, {"volume": 0.5, "fill_time": 40}, 12.5),
        ({}, {"mass": 500, "fill_time": 40}, 12.5356),
        ({}, {"flow": 0.001, "volume": 0.5, "fill_time": 40}, 1),
        ({"tank": {"continuous": True}}, {"mass": 80, "mass_slope": 12.5}, 12.5356),
        ({"weir": THESIS["weir"]}, {"weir_head": 0, "weir_filling": 0.002}, 2),
        ({"weir": THESIS["weir"]}, {"weir_head": 0, "weir_filling": math.nan}, 0),
    ],
)
def test_each_method(sections, readings, litres):
    results = reduce(rig(**sections), readings)
    assert results.flow * 1000 == pytest.approx(litres, rel=2e-5)
    assert not results.flags


@settings(max_examples=60)
@given(
    st.floats(0.05, 1),
    st.floats(0.25, 0.75),
    st.floats(5e3, 2e5),
    st.sampled_from(["corner", "flange", "d-d/2"]),
)
def test_an_orifice_agrees_with_fluids(bore, beta, drop, taps):
    plate = Rig(fluid=Fluid(998, 1e-6), meter=Orifice(bore, bore * beta, taps=taps))
    mass = differential_pressure_meter_solver(
        D=bore, D2=bore * beta, P1=1e6, P2=1e6 - drop, rho=998, mu=998e-6, k=1.4,
        meter_type="ISO 5167 orifice", taps=taps.replace("d-d/2", "D"), epsilon_specified=1,
    )  # fmt: skip
    results = reduce(plate, {"differential_pressure": drop})
    assert results.flow == pytest.approx(mass / 998, rel=1e-3 if results.flags else 1e-7)


@pytest.mark.parametrize(
    ("sections", "reading", "inside", "outside"),
    [
        ({"orifice": CORNER}, "differential_pressure", 13, 11),  # Re 5760, as β is over 0.56
        ({"orifice": SIZES | {"taps": "flange"}}, "differential_pressure", 33, 30),  # Re 9180
        ({"venturi": SIZES | {"finish": "cast"}}, "differential_pressure", 6300, 6100),  # Re 2e5
        ({"venturi": STATED | {"range": ["2 L/s", "9 L/s"]}}, "differential_pressure", 10e3, 11e3),
        ({"pulse_meter": {"k_factor": "100 /L", "range": ["1 L/s", "9 L/s"]}}, "pulse_rate", 101, 99),
    ],
)
def test_a_flow_outside_the_range_is_flagged_but_no_flow_is_not(sections, reading, inside, outside):
    results = reduce(rig(**sections), {reading: [inside, outside, 0]})
    assert {name: where.tolist() for name, where in results.flags.items()} == {
        f"{next(iter(sections))}_range": [False, True, False]
    }
    assert results.flow[2] == 0


@pytest.mark.parametrize(("bore", "throat"), [(150, 120), (40, 20), (60, 10), (1100, 500)])
def test_a_plate_outside_the_standard_is_flagged_and_named(bore, throat):
    bench = make_bench(WATER, orifice={"bore": f"{bore} mm", "throat": f"{throat} mm", "taps": "corner"})
    assert list(bench.reduce(differential_pressure=5e4).flags) == ["orifice_range"]
    assert "ISO 5167" in bench.cautions()[0]


def test_a_reversed_differential_is_not_a_forward_flow():
    results = reduce(rig(orifice=CORNER), {"differential_pressure": -50e3})
    assert results.flow < 0
    assert "negative_flow" in results.flags


def test_a_pulsating_flow_is_averaged_after_the_root():
    flows = 0.02 * (1 + 0.3 * np.sin(np.linspace(0, math.tau, 100, endpoint=False)))
    drops = 25e3 * (flows / 0.05) ** 2
    meter = rig(square_root={"flow": "50 L/s", "at": "25 kPa"})
    assert meter.statistics(["differential_pressure"]) == {
        "differential_pressure_spread": ("differential_pressure", "spread")
    }
    readings = {"differential_pressure": drops.mean(), "differential_pressure_spread": drops.std()}
    assert reduce(meter, readings).flow == pytest.approx(0.02, rel=1e-3)  # the root of the mean is 2.2 % high


def test_a_flow_that_is_lost_in_a_sensors_noise_is_within_the_interval():
    meter = rig(square_root={"flow": "50 L/s", "at": "25 kPa"})
    readings = {"differential_pressure": np.array([10.0]), "differential_pressure_spread": np.array([50.0])}
    assert reduce(meter, readings).flow == 0
    assert propagate(meter, readings, Accuracies()).expanded["flow"] == pytest.approx(0.001)


@pytest.mark.parametrize("seconds", [0, -5])
def test_no_time_gives_no_flow_and_says_why(seconds):
    results = reduce(rig(), {"volume": 0.02, "fill_time": seconds})
    assert np.isnan(results.flow)
    assert list(results.flags) == ["fill_time_out_of_range"]


@pytest.mark.parametrize(
    ("sections", "readings", "stated", "percent"),
    [
        ({"orifice": CORNER}, {"differential_pressure": 5e4}, {}, 0.5),
        ({"orifice": CORNER | {"throat": "112.5 mm"}}, {"differential_pressure": 5e4}, {}, 0.75),
        ({"venturi": SIZES | {"finish": "welded"}}, {"differential_pressure": 5e4}, {}, 1.5),
        (
            {"venturi": STATED | {"accuracy": "0.3 %"}},
            {"differential_pressure": 5e4},
            {"differential_pressure": Tolerance(0.008)},  # of which the flow carries half
            0.5,
        ),
        ({}, {"volume": 0.5, "fill_time": 40}, {"fill_time": Tolerance(0, 0.2)}, 0.5),
    ],
)
def test_uncertainty(sections, readings, stated, percent):
    meter, arrays = rig(**sections), {name: np.array([value]) for name, value in readings.items()}
    found = propagate(meter, arrays, Accuracies(stated)).expanded["flow"]
    assert 100 * found / reduce(meter, arrays).flow == pytest.approx(percent, rel=1e-3)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"orifice": CORNER, "venturi": STATED}, "one flow method"),
        ({"orifice": SIZES}, "add `taps`"),
        ({"orifice": CORNER | {"throat": "200 mm"}}, "swapped"),
        ({"orifice": SIZES | {"coefficient": 61}}, "orifice.coefficient"),
        ({"venturi": SIZES}, "one of coefficient, finish"),
        ({"pulse_meter": {"k_factor": 100}}, "'100 pulses/L'"),
        ({"pulse_meter": {"k_factor": "100 L"}}, "'100 pulses/L'"),
        ({"pulse_meter": {"k_factor": "4.8 Hz/L"}}, "k_factor: 'L' has the wrong dimension"),
    ],
)
def test_mistakes(sections, words):
    with pytest.raises(InputError, match=words):
        rig(**sections)
