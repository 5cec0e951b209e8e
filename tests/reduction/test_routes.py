"""What a rig says of its results must be what the reduction does."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.reduction.core import reduce
from tests.stepped import THESIS, make_bench

TYPICAL = {
    "flow": 0.03,
    "weir_head": 0.1,
    "differential_pressure": 3e4,
    "manometer": 0.2,
    "volume": 0.3,
    "mass": 300,
    "fill_time": 10,
    "suction_pressure": -2e4,
    "suction_vacuum": 2e4,
    "discharge_pressure": 1e5,
    "head": 12,
    "efficiency": 0.6,
    "torque": 50,
    "speed": 150,
    "drive": 151,
    "deflection": 0.03,
    "electric_power": 9e3,
    "current": 20,
    "voltage": 390,
    "power_factor": 0.8,
    "motor_efficiency": 0.9,
    "density": 1001,
    "water_temperature": 300,
    "atmosphere": 1e5,
}
ROUGH = {"bore": "100 mm", "losses": [{"pipe": "1 m", "roughness": "0.1 mm"}]}
TABLE = [["10 A", 0.7], ["30 A", 0.9]]
RIGS = [
    make_bench({"version": 1}, **sections).rig
    for sections in (
        {},
        {key: THESIS[key] for key in ("fluid", "weir", "suction", "discharge", "shaft", "motor")},
        {"fluid": {"water": "20 degC"}, "discharge": {"bore": "80 mm"}, "motor": {"efficiency": TABLE}},
        {"orifice": {"bore": "150 mm", "throat": "90 mm", "taps": "corner"}, "suction": ROUGH},
        {
            "fluid": {"density": "900 kg/m^3", "vapour_pressure": "1 kPa"},
            "atmosphere": "100 kPa",
            "venturi": {"bore": "150 mm", "throat": "90 mm", "coefficient": 0.98},
            "suction": {"bore": "100 mm"},
            "motor": {"voltage": "400 V", "power_factor": TABLE, "efficiency": 0.9},
        },
    )
]


@settings(max_examples=300)
@given(st.sampled_from(RIGS), st.fixed_dictionaries({name: st.booleans() for name in TYPICAL}))
def test_a_result_needs_exactly_the_readings_whose_loss_blanks_it(rig, present):
    names = [name for name in TYPICAL if present[name]] or ["flow"]
    lost = np.eye(len(names), len(names) + 1, dtype=bool)  # each in turn, and then none
    results = reduce(rig, {n: np.where(row, np.nan, TYPICAL[n]) for n, row in zip(names, lost, strict=True)})
    shown, gaps = rig.results(names), rig.gaps(names)
    for result in shown:
        *blank, never = np.isnan(getattr(results, result))
        if never:
            assert gaps
            assert result in shown[:5]
        else:
            assert result not in gaps
            assert set(rig.needs(result, names)) == {n for n, gone in zip(names, blank, strict=True) if gone}
