import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.reduction.curve import Curve
from tests.stepped import make_bench


def channel(name, sent, **section):
    meter = {"driver": "text", "address": "PORT", "query": "?", "unit": sent}
    base = {"version": 1, "atmosphere": "100 kPa", "instruments": {"meter": meter}}
    return make_bench(base, channels={name: {"from": "meter.value", **section}}).channels[name]


TABLE = {"table": [["4 mA", "0 bar"], ["12 mA", "1 bar"], ["20 mA", "3 bar"]]}


@pytest.mark.parametrize(
    ("name", "sent", "section", "raw", "expected"),
    [
        ("current", "V", {"calibration": {"sensitivity": "10 mV/A"}}, 0.19, (19, "")),
        ("torque", "V", {"calibration": {"gain": "20 N*m/V", "offset": "-1 N*m"}}, 2, (39, "")),
        (
            "water_temperature",
            "mA",
            {"calibration": {"gain": "6.25 K/mA", "offset": "-25 degC"}},
            8,
            (298.15, ""),
        ),
        (
            "water_temperature",
            "degC",
            {"calibration": {"gain": 1.1, "offset": "-0.5 degC"}},
            20,
            (294.65, ""),
        ),
        (
            "flow",
            "mA",
            {"calibration": {"linear": [["4 mA", "0 m3/h"], ["20 mA", "360 m3/h"]]}},
            12,
            (0.05, ""),
        ),
        (
            "torque",
            "V",
            {"calibration": {"polynomial": [1, 0, 2], "input": "mV", "output": "kN*m"}},
            0.003,
            (19e3, ""),
        ),
        ("discharge_pressure", "mA", {"calibration": TABLE}, 16, (2e5, "")),
        ("discharge_pressure", "mA", {"calibration": TABLE}, 22, (3.5e5, "uncalibrated")),
        ("discharge_pressure", "bar", {"range": ["0 bar", "2 bar"]}, 2.1, (2.1e5, "out_of_range")),
        ("weir_head", "mm", {"datum": "12.5 mm"}, 112.5, (0.1, "")),
        ("speed", "Hz", {}, 25, (50 * math.pi, "")),
        ("suction_pressure", "bar", {"absolute": True}, 0.7, (-3e4, "")),
        ("suction_vacuum", "bara", {}, 0.7, (3e4, "")),
        ("acidity", "pH", {}, 6.5, (6.5, "")),
    ],
)
def test_conversion(name, sent, section, raw, expected):
    value, flag = channel(name, sent, **section).convert(raw, sent, atmosphere=1e5)
    assert (pytest.approx(value), flag) == expected


def test_an_absolute_reading_is_never_taken_for_gauge():
    value, flag = channel("suction_pressure", "bar").convert(0.7, "bar", absolute=True)
    assert math.isnan(value)
    assert flag == "no_atmosphere"


def test_accuracy_sums_its_terms():
    found = channel(
        "discharge_pressure", "bar", range=["-1 bar", "3 bar"], accuracy="±0.5 % + 0.1 % FS + 2 mbar"
    )
    assert found.accuracy.of(-1e5) == pytest.approx(500 + 400 + 200)


@given(st.floats(-10, 40))
def test_one_number_goes_through_a_curve_as_an_array_does(x):
    for curve in (Curve((1, -2, 0.5)), Curve(table=((4, 0), (12, 1), (20, 3)), low=4, high=20)):
        assert (curve.at(x), curve.excludes(x)) == (pytest.approx(curve(x)), curve.outside(x))


@pytest.mark.parametrize(
    ("sent", "says", "stated", "kilopascals"),
    [
        ("bar", True, {}, 50),
        ("bar", True, {"absolute": False}, 150),
        ("bara", False, {"absolute": False}, 150),
        ("bar", False, {"absolute": True}, 50),
        ("bar", False, {}, 150),
    ],
)
def test_the_bench_file_overrules_a_sensors_reference(sent, says, stated, kilopascals):
    value, _ = channel("discharge_pressure", sent, **stated).convert(1.5, sent, says, 1e5)
    assert value == pytest.approx(1000 * kilopascals)


@pytest.mark.parametrize("absolute", [True, False])
def test_a_signals_reference_wins_over_its_instruments(absolute):
    signals = {"p": {"register": 0, "unit": "bar", "absolute": absolute}}
    plc = {"driver": "modbus", "address": "PORT", "absolute": not absolute, "signals": signals}
    base = {"version": 1, "atmosphere": "100 kPa", "instruments": {"plc": plc}}
    gauge = make_bench(base, channels={"suction_pressure": {"from": "plc.p"}}).channels["suction_pressure"]
    assert gauge.absolute is absolute


def test_a_dial_marked_absolute_is_absolute_when_it_is_typed():
    dial = {"driver": "manual", "unit": "bar", "absolute": True}
    base = {"version": 1, "atmosphere": "100 kPa", "instruments": {"dial": dial}}
    gauge = make_bench(base, channels={"suction_pressure": {"from": "dial"}}).channels["suction_pressure"]
    assert gauge.convert(0.7, "bar", False, 1e5)[0] == pytest.approx(-3e4)


@pytest.mark.parametrize(
    ("name", "sent", "section", "known", "value", "shown"),
    [
        ("mass", "g", {}, True, 0.002, "g"),
        ("voltage", "kV", {"accuracy": "1 %", "range": ["0 kV", "3 kV"]}, True, 2000, "kV"),
        ("power_factor", "", {}, True, 2, ""),
        ("differential_pressure", "mA", {"calibration": {"gain": "5 kPa/mA"}}, True, 1e4, "kPa"),
        ("manometer", "mmHg", {}, True, 0.002, "mmHg"),
        ("voltage", "mA", {"range": ["0 mA", "20 mA"]}, False, 2, "mA"),
        ("density", "", {}, False, 2, ""),
        ("suction_valve", "", {}, False, 2, ""),
        ("volume", "dB", {}, False, 2, "dB"),
        ("drive", "Hz", {}, False, 2, "Hz"),
        ("drive", "%", {}, False, 2, "%"),
        ("overall_efficiency", "%", {}, False, 2, "%"),
        ("npsh_available", "ft", {}, False, 2, "ft"),
    ],
)
def test_a_newer_name_has_its_meaning_only_if_its_unit_fits(name, sent, section, known, value, shown):
    found = channel(name, sent, **section)
    assert (found.known, found.convert(2, sent)[0], found.shown) == (known, pytest.approx(value), shown)
    assert found.to_shown(value) == pytest.approx(10 if section.get("calibration") else 2)
