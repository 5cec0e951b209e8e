"""The Belimo actuator: its orders, its flags and its watchdog."""

import pytest

import drivers
from drivers import Reading
from tests.drivers.rig import built

HALF_OPEN, FLAGS, ORDERS = "01 06 00 00 13 88 84 9C", "01 03 00 68 00 01 05 D6", built("01 03 0000 0002")
BELIMO = {
    HALF_OPEN: HALF_OPEN,
    "01 03 00 04 00 01 C5 CB": built("01 03 02 1324"),
    FLAGS: built("01 03 02 0000"),
}


def test_belimo_with_only_the_basic_frames_is_set_read_and_fed(rig):
    valve = rig.script("belimo", BELIMO)
    valve.write("position", 50)
    valve.read()
    rig.wait(1)
    rig.sent.clear()
    assert valve.read() == {"position": Reading(49.0, "%")}
    assert bytes.fromhex(HALF_OPEN) in rig.sent


@pytest.mark.parametrize(
    ("bits", "flag"),
    [
        ("0004", "valve_fault"),
        ("0200", "valve_fault"),
        ("0400", "valve_watchdog"),
        ("0002", ""),
        ("FFFF", ""),
    ],
)
def test_belimo_flags(rig, bits, flag):
    assert rig.script("belimo", BELIMO | {FLAGS: built("01 03 02" + bits)}).read()["position"].flag == flag


@pytest.mark.parametrize(
    ("orders", "source", "cure"),
    [("1388 0002", "0001", "override"), ("1388 0000", "0000", "118"), ("0000 0000", "0001", "did not take")],
)
def test_belimo_refuses_a_setpoint_that_will_have_no_effect(rig, orders, source, cure):
    pairs = {ORDERS: built("01 03 04" + orders), built("01 03 0075 0002"): built("01 03 04 0000" + source)}
    with pytest.raises(drivers.Refused, match=cure):
        rig.script("belimo", BELIMO | pairs).write("position", 50)


def test_belimo_reads_feed_the_watchdog_and_never_move_the_valve(rig):
    valve, moves = rig.simulate("belimo"), rig.terminals[1].driven
    valve.link.connect()
    valve.write_registers(108, bytes([0, 1, 0, 2]))  # close after 2 s without a write
    for _ in range(10):
        assert valve.read()["position"].flag == ""
        rig.wait(1)
    assert moves == []
    rig.wait(5)
    assert [valve.read()["position"].flag for _ in range(2)] == ["valve_watchdog"] * 2
    assert moves == [("position", 0)]
    valve.write("position", 30)
    assert (valve.read()["position"].flag, moves[-1]) == ("", ("position", 30))


class Valve:
    stuck, position = False, 100.0

    def sense(self, signal, unit):
        return self.stuck if signal == "stuck" else self.position

    def drive(self, signal, value):
        pass


@pytest.fixture
def valve(rig):
    return rig.terminals.setdefault(1, Valve())


def flags(actuator, reads=3):
    return {actuator.read()["position"].flag for _ in range(reads)}


def test_a_fault_that_was_latched_before_we_came_is_reset(rig, valve):
    actuator = rig.simulate("belimo")
    rig.bus.stations[0].device._blocked = True
    assert flags(actuator) == {""}
    assert rig.sent.count(built("01 06 0002 0004")) == 1


@pytest.mark.parametrize("sign", ["it moves", "a new setpoint"])
def test_a_jam_stays_flagged_until_there_is_a_sign_that_it_has_gone(rig, valve, sign):
    actuator = rig.simulate("belimo")
    actuator.write("position", 50)
    assert flags(actuator) == {""}
    valve.stuck = True
    assert flags(actuator, 1) == {"valve_fault"}
    valve.stuck = False
    assert flags(actuator) == {"valve_fault"}
    if sign == "it moves":
        valve.position = 90
    else:
        actuator.write("position", 60)
    assert flags(actuator) == {""}


def test_a_fault_that_is_latched_on_arrival_is_reset(rig, valve):
    actuator = rig.simulate("belimo")
    actuator.write("position", 50)
    actuator.read()
    valve.position, rig.bus.stations[0].device._blocked = 50.2, True
    assert flags(actuator) == {""}


def test_a_valve_that_is_still_stuck_stays_flagged_and_is_not_reset_at_every_read(rig, valve):
    valve.stuck = True
    actuator = rig.simulate("belimo")
    actuator.write("position", 50)
    assert flags(actuator, 10) == {"valve_fault"}
    assert rig.sent.count(built("01 06 0002 0004")) == 1
