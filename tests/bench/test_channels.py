import math

import pytest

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
