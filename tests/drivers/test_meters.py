"""The flow meter, the power analyser, the torque meter and the LabJack, against their manuals' frames."""

import math
import struct

import pytest

import drivers
from tests.drivers.rig import SOCKET, built, near, outcome

MAG = {
    "01 03 0B BA 00 02 E7 CA": "01 03 04 3D 92 6E 98 7B B8",
    built("01 03 025A 0001"): built("01 03 02 0018"),
}


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        ("0001", near(0.0715, "m^3/s")),
        ("0003", near(math.nan, "m^3/s", "sensor_fault")),
        ("0021", near(math.nan, "m^3/s", "zeroing")),
    ],
)
def test_mag6000(rig, status, expected):
    meter = rig.script("mag6000", MAG | {built("01 03 0C80 0001"): built("01 03 02" + status)})
    assert outcome(rig, meter) == expected


WARNING, FATAL = "172117400008", "174617C00008"  # the manual's two entries


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ([WARNING], near(0.0715, "m^3/s", "meter_warning")),
        ([WARNING, FATAL], near(math.nan, "m^3/s", "sensor_fault")),
        ([], near(math.nan, "m^3/s", "sensor_fault")),
    ],
)
def test_a_mag6000_measures_on_while_only_warnings_are_pending(rig, entries, expected):
    listed = "".join(entries) + "7F7FFF000000" * (9 - len(entries))
    pairs = {
        built("01 03 0C80 0001"): built("01 03 02 0003"),
        built("01 03 0A8E 001B"): built("01 03 36" + listed),
    }
    assert outcome(rig, rig.script("mag6000", MAG | pairs)) == expected


@pytest.mark.parametrize(
    ("product", "ranges", "flags"),
    [(4, {}, ["", "saturated"]), (7, {}, ["", ""]), (7, {40000: 1.0}, ["saturated", ""])],
)
def test_a_labjacks_input_ends_where_its_model_and_its_range_say(rig, product, ranges, flags):
    rig.terminals[1].sense = lambda signal, unit: 2.503
    labjack = rig.simulate("labjack-t", inputs=[0, 4], outputs=[])
    held = {register: struct.pack(">f", value) for register, value in (ranges | {60000: product}).items()}
    rig.bus.stations[0].device._values |= held
    assert [reading.flag for reading in labjack.read().values()] == flags


def test_a_mass_6000_is_not_taken_for_a_mag_6000(rig):
    pairs = MAG | {built("01 03 025A 0001"): built("01 03 02 0019")}
    assert outcome(rig, rig.script("mag6000", pairs)) == "wrong_instrument"


def wt300(rig, values, model=b"WT310", **settings):
    pairs = {
        b"*IDN?\n": b"YOKOGAWA,%s,C2PH13047V,F1.03\r\n" % model,
        b":STAT:ERR?\n": b'0,"No error"\r\n',
        b":STAT:EESR?\n": b"1\r\n",
        b":NUM:NORM:VAL?\n": values + b"\r\n",
    }
    return rig.script("wt300", pairs, **settings)


def test_wt300_waits_for_an_update_and_keeps_what_is_in_range(rig):
    assert list(wt300(rig, b"104.75E+00,INF,NAN").read().values()) == [
        near(104.75, "V"),
        near(math.nan, "A", "overload"),
        near(math.nan, "W", "sensor_fault"),
    ]
    assert rig.sent[rig.sent.index(b":NUM:NORM:VAL?\n") - 1] == b":COMM:WAIT 1\n"


@pytest.mark.parametrize(
    ("model", "settings", "element"),
    [(b"WT310E", {}, b"1"), (b"WT333", {}, b"SIGMA"), (b"WT332", {"element": 3}, b"3")],
)
def test_wt300_gives_the_power_of_all_its_elements_unless_told(rig, model, settings, element):
    assert wt300(rig, b"104.75E+00,105.02E+00,-0.38E+00", model, **settings).read()["power"] == near(
        -0.38, "W"
    )
    assert b":NUM:NORM:ITEM3 P,%s\n" % element in rig.sent


def test_a_wt3000_is_another_instrument(rig):
    assert outcome(rig, wt300(rig, b"", b"WT3000")) == "wrong_instrument"


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"S 1725T22.60R", (22.6, 1725, "")),
        (b"S  1725T-2.600L", (-2.6, 1725, "")),  # this and those below are built
        (b"S    0T0.000A", (0, 0, "alarm")),
        (b"S 175T22.60R", "garbled"),
        (b"S 1725T22.60", "garbled"),
        (b"COMMAND ERROR", "refused"),
    ],
)
def test_magtrol(rig, reply, expected):
    result = rig.attempt(rig.script("magtrol", {b"OD\r\n": reply + b"\r\n"}, unit="N*m"))
    if isinstance(expected, str):
        assert result.kind == expected
    else:
        torque, speed, flag = expected
        assert result == {"torque": near(torque, "N*m", flag), "speed": near(speed, "rpm", flag)}


def test_labjack_tests_its_word_order_first(rig):
    pairs = {"00 01 00 00 00 06 01 03 D7 3C 00 02": "00 01 00 00 00 07 01 03 04 22 33 00 11"}
    assert outcome(rig, rig.script("labjack-t", pairs)) == "wrong_instrument"


@pytest.mark.parametrize("pause", [0, 0.5, 60])
def test_labjack_gives_the_present_pulse_rate_also_after_a_power_cut(rig, pause):
    hertz, rig.address = [2000], SOCKET
    rig.terminals[1].sense = lambda signal, unit: hertz[0]
    counter = rig.simulate("labjack-t", inputs=[], outputs=[], pulses=1)
    for hertz[0] in (2000, 500, 0, 1200):
        assert counter.read() == {"pulse1": (pytest.approx(hertz[0], abs=10), "Hz", "", False)}
        rig.wait(pause)
    rig.inject("power_cycle", count=1, seconds=0)
    assert counter.read()["pulse1"].value == pytest.approx(1200, abs=10)


def test_labjack_sets_an_output_and_flags_an_input_at_its_end(rig):
    rig.terminals[1].sense = lambda signal, unit: {"ain0": 10.1, "ain1": -9999}.get(signal, 1)
    labjack = rig.simulate("labjack-t")
    labjack.write("dac1", 2.5)
    with pytest.raises(drivers.SettingError, match="0 to 5 V"):
        labjack.write("dac1", 7)
    readings = labjack.read()
    assert rig.terminals[1].driven == [("dac1", 2.5)]
    assert [readings[name] for name in ("ain0", "ain1", "dac1")] == [
        near(10.1, "V", "saturated"),
        near(math.nan, "V", "sensor_fault"),
        near(2.5, "V"),
    ]
