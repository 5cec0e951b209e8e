"""Drives, judged by what the motor does."""

from contextlib import nullcontext, suppress

import pytest

import drivers
from simulators.faults import KINDS
from tests.drivers.rig import Motor, built, near

both = pytest.mark.parametrize("driver", ["abb-drive", "delta-vfd"])


def connect(rig, driver, speed=0.0):
    motor = rig.terminals[1] = Motor(speed)
    drive = rig.simulate(driver, full_speed=1500)
    rig.bus.stations[0].device.watchdog = 3
    return drive, motor


def watch(rig, drive, seconds=10):
    """The distinct readings of a while."""
    readings = set()
    for _ in range(2 * seconds):
        readings.add(drive.read()["speed"])
        rig.wait(0.5)
    return sorted(readings)


def writes(rig):
    return [frame.hex(" ").upper() for frame in rig.sent if frame[1] == 6]


def test_abb_frames(rig):
    drive, _ = connect(rig, "abb-drive")
    drive.write("speed", 1125)
    drive.write("speed", 0)
    reference, prepare = "01 06 00 01 3A 98 CB 00", "01 06 00 00 04 76 0A EC"
    assert writes(rig) == [reference, prepare, "01 06 00 00 04 7F CA EA", "01 06 00 00 04 7E 0B 2A"]


def test_abb_status_frame(rig):
    drive = rig.script(
        "abb-drive", {"01 03 00 03 00 02 34 0B": "01 03 04 13 37 3A 98 5C 73"}, full_speed=1500
    )
    assert drive.read() == {"speed": near(1125, "rpm")}


def test_delta_frames(rig):
    drive, _ = connect(rig, "delta-vfd")
    drive.write("speed", 1500)
    drive.write("speed", 0)
    assert writes(rig) == ["01 06 20 01 13 88 DE 9C", "01 06 20 00 00 12 02 07", "01 06 20 00 00 01 43 CA"]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("0000 0400 1770 0000", (0, "")),
        ("0100 0403 1770 0BB8", (900, "")),
        ("0015 0400 1770 0000", (0, "drive_fault")),
    ],
)
def test_delta_reads_its_output_and_not_its_setpoint(rig, words, expected):
    pairs = {built("01 03 2100 0004"): built("01 03 08" + words)}
    drive = rig.script("delta-vfd", pairs, full_speed=1800, full_frequency=60)
    assert drive.read() == {"speed": near(expected[0], "rpm", expected[1])}


@both
def test_it_starts_changes_speed_stops_and_starts_again(rig, driver):
    drive, motor = connect(rig, driver)
    assert (drive.motors(drive.settings), drive.bounds(drive.settings)) == ({"speed"}, {"speed": (0, 1500)})
    for speed in (1200, 900, 0, 1500):
        drive.write("speed", speed)
        assert watch(rig, drive) == [near(speed, "rpm")]
    assert motor.orders == [1200, 900, 0, 1500]


@both
@pytest.mark.parametrize("speed", [-1, 1501])
def test_a_speed_out_of_bounds_is_not_sent(rig, driver, speed):
    with pytest.raises(drivers.SettingError):
        connect(rig, driver)[0].write("speed", speed)
    assert rig.sent == []


@both
@pytest.mark.parametrize("speed", [0, 1200])
def test_reading_feeds_the_watchdog_and_leaves_the_motor_alone(rig, driver, speed):
    drive, motor = connect(rig, driver, speed)
    drive.identify()
    assert watch(rig, drive) == [near(speed, "rpm")]
    assert motor.orders == []
    assert {frame[1] for frame in rig.sent} <= {3, 6}  # another function could count as a fault of the bus
    rig.wait(4)
    assert drive.read()["speed"].flag == ("drive_fault" if speed else "")  # so it was we who fed it


def stop_button(rig, motor):
    motor.speed = 0


def trip(rig, motor):
    motor.speed, motor.fault = 0, True


def silence(rig, motor):
    rig.wait(4)


def power_cut(rig, motor):
    device = rig.bus.stations[0].device
    device.lose_power()
    device.power_up()


@both
@pytest.mark.parametrize("event", [stop_button, trip, silence, power_cut])
@pytest.mark.parametrize("started_by", ["us", "a hand"])
@pytest.mark.parametrize("read_between", [True, False])
def test_a_motor_that_stopped_unasked_is_never_restarted(rig, driver, event, started_by, read_between):
    drive, motor = connect(rig, driver, 0 if started_by == "us" else 1200)
    drive.write("speed", 1200) if started_by == "us" else drive.read()
    event(rig, motor)
    if read_between:
        assert watch(rig, drive, 2) == [near(0, "rpm", "drive_fault" * (event in (trip, silence)))]
    for _ in range(2):
        rig.sent.clear()
        with pytest.raises(drivers.Refused, match="not started"):
            drive.write("speed", 1000)
        assert writes(rig) == []
        motor.fault = rig.bus.stations[0].device._starved = False  # reset at its panel
        drive.write("speed", 0)
        drive.link.close()
    assert motor.speed == 0


@both
def test_a_fault_is_never_reset(rig, driver):
    drive, motor = connect(rig, driver)
    drive.write("speed", 1200)
    rig.wait(4)
    drive.write("speed", 0)
    assert watch(rig, drive, 2) == [near(0, "rpm", "drive_fault")]
    fresh = drivers.Links().attach(driver, rig.address, {"full_speed": 1500})
    with pytest.raises(drivers.Refused, match="fault"):
        fresh.write("speed", 1200)
    assert motor.orders == [1200, 0]


@both
@pytest.mark.parametrize("kind", [None, "missing", "error", "corrupt"])
def test_a_fresh_process_that_knows_the_profile_stops_the_motor_with_its_first_frame(rig, driver, kind):
    drive, motor = connect(rig, driver, 1200)
    drive._learnt.update(family="newer", profile="ABB Drives")  # as a run tells its guardian
    if kind:
        rig.inject(kind)
        with pytest.raises(drivers.InstrumentError):
            drive.write("speed", 0)
    else:
        drive.write("speed", 0)
    assert (rig.sent[0][1], motor.orders) == (6, [0])


@both
def test_an_echo_of_a_stop_that_was_lost_is_not_believed(rig, driver):
    drive, motor = connect(rig, driver, 1200)
    drive._learnt.update(family="newer", profile="ABB Drives")
    device, lost = rig.bus.stations[0].device, [b"\x00"]
    honest, device.answer = device.answer, lambda request: lost.pop() if lost else honest(request)
    rig.inject("echo")
    drive.write("speed", 0)
    assert motor.orders == [0]


@both
def test_a_start_that_is_not_followed_is_withdrawn(rig, driver):
    drive, motor = connect(rig, driver)
    motor.interlocked = True
    with pytest.raises(drivers.Refused, match="not started"):
        drive.write("speed", 1200)
    assert writes(rig)[-1] in ("01 06 00 00 04 7E 0B 2A", "01 06 20 00 00 01 43 CA")


@both
@pytest.mark.parametrize("kind", ["missing", "late", "cut", "doubled"])
def test_one_bad_reply_during_a_start_costs_one_try(rig, driver, kind):
    drive, motor = connect(rig, driver)
    for after in range(12):
        rig.inject(kind, after=after, count=1, seconds=0.7 if kind == "late" else None)
        try:
            drive.write("speed", 1200)
        except drivers.InstrumentError:
            rig.bus.stations[0].clear()
            drive.write("speed", 1200)
        rig.bus.stations[0].clear()
        drive.write("speed", 0)
    assert motor.orders == [1200, 0] * 12


@both
def test_a_start_whose_fate_is_unknown_is_not_repeated_later(rig, driver):
    drive, motor = connect(rig, driver)
    station = rig.bus.stations[0]
    motor.drive = lambda *order: order[1] and (Motor.drive(motor, *order), rig.inject("missing"))
    with pytest.raises(drivers.NoReply):
        drive.write("speed", 1200)
    station.clear()
    motor.speed = 0  # the stop button, while the wire was down
    rig.wait(5)
    with pytest.raises(drivers.Refused):
        drive.write("speed", 1200)
    assert motor.orders == [1200]


@both
@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"power_cycle"}))
def test_no_fault_of_the_wire_makes_reading_move_the_motor(rig, driver, kind):
    drive, motor = connect(rig, driver, 1200)
    rig.bus.stations[0].device.watchdog = 1e9
    rig.inject(kind, rate=0.3)
    for _ in range(25):
        with suppress(drivers.InstrumentError):
            drive.read()
        rig.wait(0.3)
    assert rig.bus.stations[0].fired[kind] or kind == "stale"
    assert motor.orders == []


@pytest.mark.parametrize(("status", "reference"), [("03B7", "3A98"), ("0337", "0000")])
def test_an_abb_that_runs_at_a_speed_of_its_own_is_not_called_back(rig, status, reference):
    pairs = {
        built("01 03 0003 0002"): built(f"01 03 04 {status} 1388"),
        built("01 03 0001 0001"): built("01 03 02" + reference),
    }
    assert watch(rig, rig.script("abb-drive", pairs, full_speed=1500), 2) == [near(375, "rpm")]
    assert writes(rig) == []


@pytest.mark.parametrize(
    ("driver", "stop", "pairs"),
    [
        ("abb-drive", "01 06 00 00 04 7E 0B 2A", {built("01 03 0003 0002"): built("01 03 04 0137 3A98")}),
        (
            "delta-vfd",
            "01 06 20 00 00 01 43 CA",
            {built("01 03 2100 0004"): built("01 03 08 0000 0003 1388 1388")},
        ),
    ],
)
def test_a_drive_under_local_control_is_not_reported_stopped(rig, driver, stop, pairs):
    with pytest.raises(drivers.Refused, match="by hand"):
        rig.script(driver, pairs | {stop: stop}, full_speed=1500).write("speed", 0)


def abb(rig, status, actual=0, **parameters):
    """A drive that has these parameters, as `p5825=5`, and refuses the others. It acknowledges any stop."""
    pairs = {
        built("01 03 0003 0002"): built(f"01 03 04 {status:04X} {actual:04X}"),
        built("01 03 0003 0003"): built(f"01 03 06 {status:04X} {actual:04X} 0000"),
    }
    for number in (5825, 256 * 58 + 25, 5305, 102, 2):
        value = parameters.get(f"p{number}")
        reply = "01 83 02" if value is None else f"01 03 02 {value:04X}"
        pairs[built(f"01 03 {number - 1:04X} 0001")] = built(reply)
    pairs |= {built(f"01 06 0000 {word}"): built(f"01 06 0000 {word}") for word in ("0001", "047E")}
    return rig.script("abb-drive", pairs, full_speed=1500)


@pytest.mark.parametrize("profile", [{"p5825": 5}, {"p14873": 5}, {"p5305": 1, "p102": 0}, {"p5825": 7}, {}])
@pytest.mark.parametrize("status", [0x0013, 0x0213])
def test_a_standing_abb_on_another_profile_is_sent_nothing(rig, profile, status):
    drive = abb(rig, status, **profile)
    drive.write("speed", 0)
    with pytest.raises(drivers.Refused, match="profile"):
        drive.write("speed", 1200)
    assert (drive.read(), writes(rig)) == ({"speed": near(0, "rpm")}, [])
    assert "cannot be started" in drive.identify()


def test_a_running_abb_on_dcu_gets_that_profiles_stop(rig):
    abb(rig, 0x008F, 15000, p5825=5).write("speed", 0)
    assert {frame[:17] for frame in writes(rig)} == {"01 06 00 00 00 01"}


@pytest.mark.parametrize(("status", "stopped"), [(0x1337, True), (0x008F, False), (0x028F, False)])
def test_an_abb_that_will_not_tell_its_profile_is_judged_by_its_status_word(rig, status, stopped):
    with nullcontext() if stopped else pytest.raises(drivers.Refused, match="by hand"):
        abb(rig, status, 15000).write("speed", 0)
    assert set(writes(rig)) == ({"01 06 00 00 04 7E 0B 2A"} if stopped else set())


@pytest.mark.parametrize("actual", [1450, 492, 0], ids=["speed", "frequency", "nothing"])
def test_an_older_abb_gives_its_speed_whatever_its_actual_value_holds(rig, actual):
    assert abb(rig, 0x1337, actual, p5305=0, p102=1450).read() == {"speed": near(1450, "rpm")}


def test_a_delta_whose_status_bits_are_lamps_is_started_and_stopped(rig):
    drive, motor = connect(rig, "delta-vfd")
    device = rig.bus.stations[0].device
    word = device._word
    device._word = lambda n: (0x1529 if motor.speed else 0x052A) if n == 0x2101 else word(n)
    for speed in (1200, 0):
        drive.write("speed", speed)
    assert motor.orders == [1200, 0]


@pytest.mark.parametrize("driver", ["abb-drive", "belimo"])
def test_an_instrument_that_is_opened_to_be_read_writes_nothing(rig, driver):
    instrument = connect(rig, driver, 1200)[0] if driver == "abb-drive" else rig.simulate(driver)
    instrument._read_only = True
    for _ in range(3):
        (signal,) = instrument.read()
        rig.wait(1)
    with pytest.raises(drivers.SettingError):
        instrument.write(signal, 0)
    assert {frame[1] for frame in rig.sent} <= {3, 4}
