"""The `modbus` driver: how values lie in registers, which are read together, and how writes are confirmed."""

import math

import pytest

import drivers
from simulators.devices.modbus import NO_FUNCTION, NO_REGISTER, Refusal
from tests.drivers.rig import built, near, outcome


@pytest.mark.parametrize(
    ("reply", "settings", "value"),
    [
        ("01 04 04 43 66 33 34 1B 38", {"type": "float32"}, 230.2),
        ("00 01 04 04 43 69 69 78 10 6E 00", {"type": "float32"}, 233.412),
        (built("01 04 04 3334 4366"), {"type": "float32", "word_order": "little"}, 230.2),
        (built("01 04 04 FFFF FFFE"), {"type": "int32", "scale": 0.5, "offset": 10}, 9),
        (built("01 04 04 0006 3FFE"), {"type": "uint32"}, 409598),
    ],
)
def test_modbus_types(rig, reply, settings, value):
    meter = rig.script(
        "modbus", {"01 04 00 00 00 02 71 CB": reply}, register=0, table="input", unit="V", **settings
    )
    assert meter.read() == {"value": near(value, "V")}


def test_modbus_sentinel_is_no_value(rig):
    meter = rig.script(
        "modbus", {built("01 03 0004 0001"): built("01 03 02 FFFF")}, register="0x4", invalid=65535
    )
    assert meter.read() == {"value": near(math.nan, "", "sensor_fault")}


@pytest.mark.parametrize("settings", [{}, {"echo": True}])
@pytest.mark.parametrize(
    ("driver", "signal", "more"), [("belimo", "position", {}), ("modbus", "value", {"register": 0})]
)
def test_an_echo_does_not_confirm_a_write(rig, driver, signal, more, settings):
    valve = rig.simulate(driver, **more, **settings)
    rig.inject("echo")
    rig.inject("missing")
    for _ in range(2):
        with pytest.raises(drivers.NoReply):
            valve.write(signal, 50)
    rig.bus.stations[0].clear()
    rig.inject("echo")
    valve.write(signal, 60)
    assert rig.terminals[1].driven[-1] == (signal, 60)


def test_a_write_that_does_not_read_back_is_refused(rig):
    write = "01 06 00 00 03 E8 89 74"
    output = rig.script(
        "modbus", {write: write, built("01 03 0000 0001"): built("01 03 02 0000")}, register=0
    )
    with pytest.raises(drivers.Refused, match="read back"):
        output.write("value", 1000)


@pytest.mark.parametrize(
    ("settings", "value"),
    [
        ({"table": "coil"}, 1),
        ({"type": "int16", "scale": 0.01}, -12.34),
        ({"type": "float32", "word_order": "little", "framing": "tcp"}, 2.5),
        ({"table": "input", "write_register": 9}, 77),
    ],
)
def test_modbus_writes(rig, settings, value):
    rig.simulate("modbus", register=3, **settings).write("value", value)
    assert rig.terminals[1].driven == [("value", pytest.approx(value))]


@pytest.mark.parametrize(
    ("signal", "value"), [("value", -1), ("value", 1e9), ("value", math.nan), ("other", 1)]
)
def test_a_value_that_cannot_be_written_is_not_sent(rig, signal, value):
    with pytest.raises(drivers.SettingError):
        rig.simulate("modbus", register=3).write(signal, value)
    assert rig.sent == []


def holding(rig, data, **settings):
    """What is made of these bytes at holding register 0."""
    size = len(bytes.fromhex(data))
    pairs = {built(f"01 03 0000 {size // 2:04X}"): built(f"01 03 {size:02X} {data}")}
    return outcome(rig, rig.script("modbus", pairs, register=0, **settings))


@pytest.mark.parametrize(
    ("data", "settings", "value"),
    [
        ("458E BD5C", {"type": "float32"}, 4567.67),
        ("BD5C 458E", {"type": "float32", "word_order": "little"}, 4567.67),
        ("8E45 5CBD", {"type": "float32", "byte_order": "little"}, 4567.67),
        ("5CBD 8E45", {"type": "float32", "word_order": "little", "byte_order": "little"}, 4567.67),
        ("0201", {"byte_order": "little"}, 258),
        ("0000 0100 0000 0000", {"type": "uint64"}, 2**40),
        ("FFFE FFFF FFFF FFFF", {"type": "int64", "word_order": "little"}, -2),
        ("0008", {"bit": 3}, 1),
        ("FFF7", {"bit": 3, "type": "int16"}, 0),
        ("0002 0000", {"bit": 17, "type": "uint32"}, 1),
        ("D8F1", {"type": "int16", "scale": 0.1, "invalid": [0x8000, -999]}, -999.9),
        ("03E8", {"scale": 0.1, "invalid": 100}, 100),  # a whole number is the raw one
    ],
)
def test_layouts(rig, data, settings, value):
    assert holding(rig, data, **settings) == near(value, "")


@pytest.mark.parametrize(
    ("data", "settings", "flag"),
    [
        *(
            ("8000", {"type": "int16", "invalid": each}, "sensor_fault")
            for each in ("0x8000", 32768, -32768.0)
        ),
        ("FFFF", {"invalid": [0, -1]}, "sensor_fault"),
        ("C479 F99A", {"type": "float32", "invalid": "-999.9"}, "sensor_fault"),
        ("3C00 C61C", {"type": "float32", "word_order": "little", "invalid": -9999}, "sensor_fault"),
        ("7F7F FFFF", {"type": "float32", "invalid": 0x7F7FFFFF}, "sensor_fault"),
        ("D8F1", {"type": "int16", "scale": 0.1, "invalid": -999.9}, "sensor_fault"),
        ("7FFF FFFF FFFF FFFF", {"type": "int64", "invalid": "0x7FFFFFFFFFFFFFFF"}, "sensor_fault"),
        ("7FC0 0000", {"type": "float32"}, "sensor_fault"),
        ("8000", {"type": "int16", "overload_at": 32767}, "below_range"),
    ],
)
def test_what_is_no_value(rig, data, settings, flag):
    assert holding(rig, data, **settings) == near(math.nan, "", flag)


@pytest.mark.parametrize(
    ("data", "scale", "side"), [("7F80 0000", 1, 1), ("FF80 0000", 1, -1), ("7F80 0000", -1, -1)]
)
def test_an_infinity_is_a_fault_that_knows_its_side(rig, data, scale, side):
    flag = holding(rig, data, type="float32", scale=scale).flag
    assert (flag, flag.side) == ("sensor_fault", side)


def test_modbus_ascii_frames(rig):
    signals = {name: {"register": register} for register, name in enumerate("abc", 107)}
    good, bad = b":110306AE4156524340CC\r\n", b":110306AE4156524341CC\r\n"
    meter = rig.script(
        "modbus", {b":1103006B00037E\r\n": [good, bad]}, framing="ascii", device_id=17, signals=signals
    )
    assert [reading.value for reading in meter.read().values()] == [0xAE41, 0x5652, 0x4340]
    assert outcome(rig, meter) == "garbled"


def requests(rig, instrument):
    """The function, start and count of each request of a read, once the first answers have been checked."""
    assert rig.run(instrument, 2) == ".."
    rig.sent.clear()
    assert rig.run(instrument, 1) == "."
    return [(frame[1], int.from_bytes(frame[2:4]), int.from_bytes(frame[4:6])) for frame in rig.sent]


PLC = {
    "c": {"register": 3, "scale": 0.01, "type": "int16"},
    "a": {"register": 1},
    "far": {"register": 5},
    "other": {"register": 4, "table": "input"},
}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [(3, 1, 3), (3, 5, 2), (4, 4, 2)]),
        ({"max_registers": 2}, [(3, 1, 2), (3, 3, 1), (3, 5, 2), (4, 4, 2)]),
    ],
)
def test_neighbours_are_read_in_one_request(rig, settings, expected):
    plc = rig.simulate("modbus", type="float32", signals=PLC, **settings)
    assert requests(rig, plc) == expected
    assert list(plc.read()) == list(PLC)


def refuse(rig, method, when, code=NO_REGISTER):
    device = rig.bus.stations[0].device
    honest = getattr(device, method)

    def choosy(*arguments):
        if when(*arguments):
            raise Refusal(code)
        return honest(*arguments)

    setattr(device, method, choosy)


def test_a_device_that_gives_one_value_a_request_is_read_so(rig):
    plc = rig.simulate("modbus", type="float32", signals=PLC)
    refuse(rig, "read", lambda function, start, count: count > 2)
    assert sorted(requests(rig, plc)) == [(3, 1, 2), (3, 3, 1), (3, 5, 2), (4, 4, 2)]


def test_a_refused_signal_leaves_the_others_and_all_refused_is_an_error(rig):
    plc = rig.simulate("modbus", type="float32", signals=PLC)
    refuse(rig, "read", lambda function, start, count: start <= 3 < start + count)
    assert {name: each.flag for name, each in plc.read().items() if each.flag} == {"c": "refused"}
    refuse(rig, "read", lambda *request: True)
    assert "no such register" in str(rig.attempt(plc))


def test_coils_are_unpacked_lowest_first(rig):
    signals = {f"c{number}": {"register": 19 + number} for number in range(10)}
    relays = rig.script(
        "modbus", {built("01 01 0013 000A"): built("01 01 02 CD01")}, table="coil", signals=signals
    )
    assert [each.value for each in relays.read().values()] == [1, 0, 1, 1, 0, 0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("settings", "functions"),
    [({}, [6, 16, 16]), ({"write_function": 16}, [16, 16]), ({"table": "coil"}, [5, 15, 15])],
)
def test_a_device_that_writes_only_by_function_16(rig, settings, functions):
    output = rig.simulate("modbus", register=3, **settings)
    refuse(rig, "write", lambda function, *rest: function in (5, 6), NO_FUNCTION)
    output.write("value", 1)
    output.write("value", 0)
    assert rig.terminals[1].driven == [("value", 1), ("value", 0)]
    assert [frame[1] for frame in rig.sent if frame[1] > 4] == functions


@pytest.mark.parametrize(("shown", "taken"), [("1388", True), ("0FA0", False)])
def test_a_write_only_setpoint_is_confirmed_at_another_register(rig, shown, taken):
    write = "01 06 20 01 13 88 DE 9C"
    pairs = {write: write, built("01 03 2102 0001"): built("01 03 02" + shown)}
    drive = rig.script(
        "modbus", pairs, register=0x2103, write_register=0x2001, confirm_register=0x2102, scale=0.01
    )
    if taken:
        drive.write("value", 50)
    else:
        with pytest.raises(drivers.Refused, match="read back"):
            drive.write("value", 50)
    assert rig.sent[0] == bytes.fromhex(write)


def test_a_setpoint_that_cannot_be_read_needs_the_devices_own_acknowledgement(rig):
    valve = rig.simulate("modbus", register=1, write_register=0)
    refuse(rig, "read", lambda function, start, count: start == 0)
    rig.inject("echo")
    valve.write("value", 50)
    assert rig.terminals[1].driven[-1] == ("value", 50)
    valve.link.close()
    device = rig.bus.stations[0].device
    honest, device.answer = device.answer, lambda request: b"\x00" if request[1] == 6 else honest(request)
    with pytest.raises(drivers.NoReply):
        valve.write("value", 60)


def test_writing_a_bit_leaves_the_others(rig):
    write = built("01 06 0002 00F7")
    pairs = {built("01 03 0002 0001"): [built("01 03 02 00FF"), built("01 03 02 01F7")], write: write}
    rig.script("modbus", pairs, register=2, bit=3).write("value", 0)
    assert write in rig.sent


def test_it_shares_a_unit_with_a_named_driver(rig):
    extra = rig.simulate("modbus", register=0x46, table="input", type="float32", signal="frequency")
    assert rig.run([extra, rig.simulate("sdm630")], 3) == "......"


def test_bounds_are_what_the_register_can_hold():
    signals = {
        "level": {"register": 0, "type": "int16", "scale": -0.5},
        "relay": {"register": 0, "table": "coil"},
        "float": {"register": 2, "type": "float32"},
        "sensor": {"register": 0, "table": "input"},
    }
    plc = drivers.Links().attach("modbus", "COM4", {"signals": signals})
    assert plc.bounds(plc.settings) == {"level": (-16383.5, 16384), "relay": (0, 1)}
    assert plc.writable(plc.settings) == {"level", "relay", "float"}


def test_a_write_goes_out_on_a_line_that_never_falls_silent(rig):
    relay = rig.simulate("modbus", register=0, table="coil")
    relay.link.connect()
    rig.write(b"\xff" * 20_000)
    with pytest.raises(drivers.Garbled):
        relay.write("value", 0)
    assert rig.terminals[1].driven == [("value", 0)]


def test_registers_that_look_like_a_tcp_header_are_data(rig):
    pairs = {"00 01 00 00 00 06 01 03 00 00 00 03": "00 01 00 00 00 09 01 03 06 00 01 00 00 00 19"}
    signals = {name: {"register": number} for number, name in enumerate(("mode", "alarm", "warmth"))}
    readings = rig.script("modbus", pairs, framing="tcp", signals=signals).read()
    assert [reading.value for reading in readings.values()] == [1, 0, 25]
