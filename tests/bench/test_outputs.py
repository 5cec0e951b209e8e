import math

import pytest

from daq import InputError
from tests.benches import DRIVEN, METERED, RPM, without
from tests.stepped import make_bench

PLC = {"driver": "modbus", "address": "PLC", "register": 0}


def on_plc(name, **channel):
    instruments = METERED["instruments"] | {"plc": PLC | channel.pop("settings", {})}
    return without(METERED | {"instruments": instruments}, **{name: {"from": "plc"} | channel})


def test_bounds_come_from_the_driver_the_channel_and_the_file():
    outputs = make_bench(
        DRIVEN, outputs={"suction_valve": {"range": ["20 %", "90 %"], "timeout": "9 s"}}
    ).outputs
    assert (outputs["drive"].low, outputs["drive"].high) == (0, pytest.approx(1500 * RPM))
    assert (
        outputs["suction_valve"].low,
        outputs["suction_valve"].high,
        outputs["suction_valve"].timeout,
    ) == (20, 90, 9)
    line = {"linear": [["4 mA", "0 kW"], ["20 mA", "8 kW"]]}
    bench = make_bench(on_plc("heater", settings={"unit": "mA"}, calibration=line, range=["0 kW", "6 kW"]))
    heater = bench.outputs["heater"]
    assert (heater.high, heater.to_signal(heater.read("4000 W"), math.nan, 0.0)) == (6, 12)


@pytest.mark.parametrize("name", ["speed", "drive"])
def test_a_holding_register_is_not_taken_for_a_drive_unless_the_file_says_so(name):
    assert make_bench(on_plc(name, settings={"unit": "rpm"})).drive is None
    assert make_bench(on_plc(name, settings={"unit": "rpm", "write_register": 1})).drive.name == name
    assert make_bench(on_plc(name, settings={"unit": "rpm"}), safe={name: "0 rpm"}).drive.name == name


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"safe": {"drive": "600 rpm"}}, "safe.drive: any other speed would start a stopped motor"),
        ({"safe": {"suction_valve": "120 %"}}, "safe.suction_valve: 120 % is outside the bounds"),
        ({"safe": {"suction_valve": 100}}, "100 has no unit"),
        ({"safe": {"shutoff_time": "3 s"}}, "unknown key; did you mean 'shut_off_time'"),
        (
            {"safe": {"current": "0 A"}},
            "safe.current: needs a channel named current on an instrument that can",
        ),
        ({"safe": {"deadline": "10 s"}}, "give 180 s or more"),
        ({"sweep": {"speed": ["1450 rpm", "2900 rpm"]}}, r"sweep.speed\[2\]: 2900 rpm is outside the bounds"),
        ({"sweep": {"steps": [{"valv": "5 %"}]}}, "did you mean 'valve'"),
        ({"sweep": {"steps": [{"valve": "5 %", "flow": "5 L/s"}]}}, "give only one of them"),
        ({"sweep": {"valve": ["5 %"], "spacing": "flow"}}, "`spacing` goes with `points`"),
        (
            {"outputs": {"valve": {"range": ["10 %", "90 %"]}}, "sweep": {"valve": ["0 %"]}},
            "from 10 % to 90 %",
        ),
        ({"outputs": {"current": {"arrive": "write"}}}, "not on a signal that can be written"),
        ({"npsh": {"by": "vacuum"}}, "npsh.by: no channel is named 'vacuum'"),
        ({"npsh": {"by": "drive"}}, "cannot lower the suction"),
        ({"npsh": {"by": "suction_pressure"}}, "give `start` and `end`"),
    ],
)
def test_mistakes_are_named_with_their_place(sections, words):
    with pytest.raises(InputError, match=words):
        make_bench(DRIVEN, **sections)
