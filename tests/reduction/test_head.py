"""Expected values were worked by hand, with ρg = 9789.07 N/m³ and 2339.2 Pa of vapour at 20 °C."""

import numpy as np
import pytest

from daq import InputError
from daq.bench.rig import cautions
from tests.stepped import make_bench

WATER = {"version": 1, "fluid": {"water": "20 degC"}}
GAUGES = {"flow": 0.004, "suction_pressure": -2e4, "discharge_pressure": 13e4}
ONE_GAUGE = {"flow": 0.004, "discharge_pressure": 15e4}


@pytest.mark.parametrize(
    ("taps", "readings", "head", "note"),
    [
        ({"discharge": {"bore": "50 mm", "gauge_height": "1.2 m"}}, ONE_GAUGE, 16.735, "open surface"),
        ({"discharge": {"gauge_height": "1.2 m"}}, ONE_GAUGE, 16.523, "leaves out the velocity head"),
        ({}, GAUGES, 15.323, "No bore is stated"),
        ({"discharge": {"bore": "50 mm", "gauge_height": "1.2 m"}}, GAUGES, 16.523, "Only one bore"),
        ({"suction": {"gauge_height": "-1 m"}, "discharge": {}}, GAUGES, 16.323, "taken as equal"),
    ],
)
def test_what_is_left_unsaid_is_assumed_and_noted(taps, readings, head, note):
    bench = make_bench(WATER, **taps)
    assert bench.reduce(**readings).head == pytest.approx(head, abs=1e-3)
    assert note in " ".join(cautions(bench.rig, readings))


@pytest.mark.parametrize("taps", [{}, {"suction": {"bore": "50 mm"}, "discharge": {"bore": "50 mm"}}])
def test_a_suction_gauge_that_was_not_read_is_not_an_open_surface(taps):
    bench = make_bench(WATER, **taps)
    assert np.isnan(bench.reduce(**ONE_GAUGE).head)
    assert "suction_pressure" in bench.rig.gaps(ONE_GAUGE)["head"]


def test_a_loss_needs_a_bore():
    with pytest.raises(InputError, match=r"discharge.losses\[1\]: needs a bore"):
        make_bench(WATER, discharge={"losses": [{"k": 1}]})


def test_a_measured_density_is_used():
    results = make_bench(WATER).reduce(**GAUGES, density=[1200, 1.2])
    assert results.head[0] == pytest.approx(12.746, abs=1e-3)
    assert np.isnan(results.head[1])
    assert results.flags["density_out_of_range"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("suction", "npsh"),
    [
        ({}, 4.821),
        ({"gauge_height": "0.3 m"}, 5.121),
        ({"losses": [{"k": 0.5}]}, 4.402),  # half of a velocity head of 0.839 m is lost on the way in
    ],
)
def test_npsh_available(suction, npsh):
    bench = make_bench(WATER, atmosphere="101.325 kPa", suction={"bore": "150 mm"} | suction)
    assert bench.reduce(flow=4.3 / 60, suction_vacuum=60e3).npsh_available == pytest.approx(npsh, abs=1e-3)


def test_npsh_is_a_result_only_where_it_can_be_had():
    rig = make_bench(WATER, suction={"bore": "150 mm"}).rig
    assert "npsh_available" not in rig.results(GAUGES)
    assert "`atmosphere`" in rig.gaps(GAUGES, ["npsh_available"])["npsh_available"]
    assert "npsh_available" in rig.results([*GAUGES, "atmosphere"])
    assert rig.needs("npsh_available", ["flow", "npsh_available"]) == ["npsh_available"]
