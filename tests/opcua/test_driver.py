"""The driver against node-opcua."""

import asyncio
import math
import signal
import subprocess
import sys
import threading
import time

import pytest

import drivers
from tests.drivers.test_real_ports import eventually
from tests.opcua.plc import Plc, needs_node, node
from tests.running.mosquitto import until

pytestmark = [pytest.mark.slow, needs_node]
posix = pytest.mark.skipif(sys.platform == "win32", reason="freezes the server with a signal")


def opened(plc, name, **settings):
    return drivers.open("opcua", plc.address, node=node(name), **{"timeout": 10} | settings)


def kind_of(instrument):
    try:
        return instrument.read()["value"].flag or "value"
    except drivers.InstrumentError as error:
        return f"{error.kind} error"


def test_all_nodes_are_read_in_one_request_with_their_own_units(plc):
    names = {"flow": "Flow", "warmth": "WaterTemperature", "valve": "ValvePosition", "permit": "Permit"}
    signals = {name: {"node": node(each)} for name, each in names.items()}
    signals["drive"] = {"node": "nsu=urn:test:plc;s=DriveSpeed"}
    with drivers.open("opcua", plc.address, signals=signals, timeout=10) as server:
        assert server.identify() == "Test node-opcua 2, security: none"
        plc("requests")
        assert [reading[:3] for reading in server.read().values()] == [
            (0, "m^3/h", ""),
            (20, "degC", ""),
            (100, "%", ""),
            (1, "", ""),
            (0, "rpm", ""),
        ]
        assert plc("requests") == ["ReadRequest"]
    assert plc("sessions") == 0


@pytest.mark.parametrize(
    ("status", "limit", "value", "flag", "side"),
    [
        ("BadSensorFailure", None, math.nan, "sensor_fault", 0),
        ("BadSensorFailure", "LimitHigh", math.nan, "sensor_fault", 1),
        ("BadNoCommunication", None, math.nan, "stale", 0),
        ("BadWaitingForInitialData", None, math.nan, "sensor_fault", 0),
        ("UncertainLastUsableValue", None, math.nan, "stale", 0),
        ("UncertainSubstituteValue", None, math.nan, "uncertain", 0),
        ("UncertainSensorNotAccurate", None, math.nan, "uncertain", 0),
        ("UncertainEngineeringUnitsExceeded", "LimitLow", math.nan, "below_range", 0),
        ("UncertainEngineeringUnitsExceeded", None, math.nan, "overload", 0),
        ("GoodLocalOverride", None, 5, "overridden", 0),
        ("GoodClamped", None, 5, "saturated", 0),
        ("Good", "LimitHigh", 5, "saturated", 1),
        ("Good", "LimitConstant", 5, "", 0),
    ],
)
def test_a_status_is_never_lost(plc, status, limit, value, flag, side):
    plc("add", name := f"{status}{limit}")
    plc("set", name, {"value": 5, "status": status, "limit": limit})
    with opened(plc, name) as server:
        reading = server.read()["value"]
        assert (reading.value, reading.flag) == (pytest.approx(value, nan_ok=True), flag)
        assert getattr(reading.flag, "side", 0) == side
        plc("set", name, {"value": 6, "age": 3600})  # a value that has not changed for an hour is sound
        assert server.read()["value"] == (6, "", "", False)


def test_a_value_beyond_its_nodes_range_is_flagged_with_its_side(plc):
    plc("add", "Ranged", {"range": [0, 10]})
    with opened(plc, "Ranged", invalid=-999.9) as server:
        flags = []
        for value in (-0.05, 10.05, 10.2, -0.2, -999.9):
            plc("set", "Ranged", {"value": value})
            flags.append((flag := server.read()["value"].flag, getattr(flag, "side", 0)))
    assert flags == [("", 0), ("", 0), ("out_of_range", 1), ("out_of_range", -1), ("sensor_fault", 0)]


@pytest.mark.parametrize(
    ("name", "options", "flag", "message"),
    [
        ("Absent", None, "no_such_node", "has no variable"),
        ("Bay", None, "no_such_node", "has no variable"),
        ("Text", {"type": "String", "value": "12.5"}, "not_a_number", "not one number"),
        ("Array", {"value": [1, 2]}, "not_a_number", "not one number"),
    ],
)
def test_a_node_that_is_no_number_blinds_no_other(plc, name, options, flag, message):
    if options:
        plc("add", name, options)
    signals = {"bad": {"node": node(name)}, "good": {"node": node("WaterTemperature")}}
    with drivers.open("opcua", plc.address, signals=signals, timeout=10) as server:
        bad, good = server.read().values()
        assert (math.isnan(bad.value), bad.flag, good.value) == (True, flag, 20)
        with pytest.raises(drivers.WrongInstrument, match=message):
            server.identify()
        with pytest.raises(drivers.Refused, match=message):
            server.write("bad", 0)


def test_a_namespace_that_appears_later_is_found(plc):
    with drivers.open("opcua", plc.address, node="nsu=urn:late;s=One", timeout=10) as server:
        with pytest.raises(drivers.WrongInstrument, match="no namespace urn:late"):
            server.read()
        plc("namespace", "urn:late")
        assert server.read()["value"].value == 1


def test_a_node_that_appears_later_is_asked_for_its_unit(plc):
    with opened(plc, "Late", unit="bar") as server:
        assert kind_of(server) == "wrong_instrument error"
        plc("add", "Late", {"unit": ["KPA", "kPa"], "value": 250})
        assert [kind_of(server) for _ in range(2)] == ["wrong_mode error"] * 2
    signals = {"late": {"node": node("Later")}, "other": {"node": node("Torque")}}
    with drivers.open("opcua", plc.address, signals=signals, timeout=10) as server:
        assert server.read()["late"].flag == "no_such_node"
        plc("add", "Later", {"unit": ["KPA", "kPa"], "value": 250})
        assert server.read()["late"] == (250, "kPa", "", False)


@pytest.mark.parametrize(
    ("kind", "value", "sent", "as_type"),
    [
        ("Boolean", 1, True, "Boolean"),
        ("SByte", -5, -5, "SByte"),
        ("Byte", 200, 200, "Byte"),
        ("Int16", 1449.6, 1450, "Int16"),
        ("UInt32", 70_000, 70_000, "UInt32"),
        ("Int64", 9, [0, 9], "Int64"),
        ("Float", 33.3, pytest.approx(33.3), "Float"),
        ("Double", 33.3, 33.3, "Double"),
        ("Number", 4, 4, "Int32"),
    ],
)
def test_a_write_is_in_the_nodes_own_type_and_has_no_time_stamp(plc, kind, value, sent, as_type):
    plc("add", f"A{kind}", {"type": kind, "value": False if kind == "Boolean" else 0})
    plc("writes")
    with opened(plc, f"A{kind}") as server:
        server.write("value", value)
    assert plc("writes") == [{"name": f"A{kind}", "type": as_type, "value": sent, "stamped": False}]


@pytest.mark.parametrize(
    ("name", "settings", "value", "message"),
    [
        ("Permit", {}, 0.5, "0 or 1"),
        ("DriveSetpoint", {}, 2000, "takes from 300 to 1800"),
        ("DriveSetpoint", {"unit": "Hz"}, 500, "is in rpm, and not in Hz"),
        ("ValvePosition", {}, 50, "cannot be written"),
        (
            "ValvePosition",
            {"write_node": node("DriveSetpoint")},
            400,
            "is in rpm, and not in %; give `write_scale`",
        ),
        ("ValvePosition", {"write_node": node("Permit")}, 1, "is a Boolean"),
        (
            "DriveSpeed",
            {"write_node": node("DriveSetpoint"), "run_node": node("ValveSetpoint")},
            400,
            "no Boolean",
        ),
    ],
)
def test_a_write_that_cannot_be_right_is_not_sent(plc, name, settings, value, message):
    plc("writes")
    errors = (drivers.SettingError, drivers.InstrumentError)
    with opened(plc, name, **settings) as server, pytest.raises(errors, match=message):
        server.write("value", value)
    assert plc("writes") == []


def test_a_stop_goes_out_below_the_lowest_speed_and_whatever_the_unit(plc):
    plc("writes")
    with opened(plc, "DriveSpeed", write_node=node("DriveSetpoint"), unit="Hz") as server:
        server.write("value", 0)
    assert [(each["name"], each["value"]) for each in plc("writes")] == [("DriveSetpoint", 0)]


def test_a_run_bit_is_set_once_after_the_speed_and_not_again_when_the_plc_has_cleared_it(own_plc):
    with opened(own_plc, "DriveSpeed", write_node=node("DriveSetpoint"), run_node=node("Run")) as drive:
        drive.write("value", 1000)
        drive.write("value", 1200)
        own_plc("trip")
        with pytest.raises(drivers.Refused, match="has cleared"):
            drive.write("value", 1400)
        drive.write("value", 0)
        drive.write("value", 500)
    assert [each["value"] for each in own_plc("writes")] == [1000, True, 1200, False, 500, True]


@pytest.mark.parametrize(
    ("kind", "value", "printed"),
    [("Int16", -32768, "0x8000"), ("UInt16", 65535, -1), ("Float", -999.9, -999.9)],
)
def test_a_value_for_no_reading_is_known_as_a_manual_prints_it(plc, kind, value, printed):
    plc("add", f"No{kind}", {"type": kind, "value": value})
    with opened(plc, f"No{kind}", invalid=printed) as server:
        assert kind_of(server) == "sensor_fault"
        plc("set", f"No{kind}", {"value": 32767})
        assert kind_of(server) == "value"


@pytest.mark.parametrize("options", [{"range": [0, 27648]}, {"value": 13824}])
def test_a_setpoint_on_another_scale_is_written_only_once_that_is_declared(plc, options):
    plc("add", name := f"Counts by {min(options)}", {"type": "Int16"} | options)
    with (
        opened(plc, "ValvePosition", write_node=node(name)) as valve,
        pytest.raises(drivers.Refused, match="not on the scale"),
    ):
        valve.write("value", 100)
    with opened(plc, "ValvePosition", write_node=node(name), write_scale=276.480001) as valve:
        valve.write("value", 100)
    assert plc("writes")[-1]["value"] == 27648


def test_a_gauge_node_is_not_taken_as_absolute(plc):
    plc("add", "Gauge", {"unit": ["BAR", "barg"]})
    with (
        opened(plc, "Gauge", absolute=True) as server,
        pytest.raises(drivers.WrongMode, match="not absolute"),
    ):
        server.read()


def test_a_write_that_the_plcs_next_cycle_undoes_is_not_confirmed(plc):
    plc("add", "Limited")
    plc("limit", "Limited", 50)
    with (
        opened(plc, "Limited", timeout=1, cycle=0.5) as server,
        pytest.raises(drivers.Refused, match="back as 50"),
    ):
        server.write("value", 80)


def test_a_stop_just_after_the_loss_is_not_confirmed_though_it_reads_back(own_plc):
    with opened(own_plc, "Permit", heartbeat=node("Heartbeat")) as relay:
        relay.read()
        time.sleep(0.2)  # so that it has beaten since that read
        own_plc("link", False)
        with pytest.raises(drivers.InstrumentError, match="heartbeat"):
            relay.write("value", 0)
    assert own_plc("truth")["permitted"]


def test_a_start_does_not_wait_for_a_beat_between_its_speed_and_its_run_bit(own_plc):
    nodes = {"write_node": node("DriveSetpoint"), "run_node": node("Run"), "heartbeat": node("Heartbeat")}
    own_plc("link", False)
    with (
        opened(own_plc, "DriveSpeed", stale_after=0.5, **nodes) as drive,
        pytest.raises(drivers.InstrumentError),
    ):
        drive.write("value", 1000)
    assert [each["value"] for each in own_plc("writes")] == [1000, True]


def test_a_run_bit_that_cannot_be_cleared_is_reported_and_the_speed_is_zeroed(own_plc):
    with opened(
        own_plc, "DriveSpeed", write_node=node("DriveSetpoint"), run_node=node("Run"), timeout=1
    ) as drive:
        drive.write("value", 1000)
        own_plc("deafen", "Run")
        with pytest.raises(drivers.Refused, match="reads back as 1"):
            drive.write("value", 0)
    until(lambda: own_plc("truth")["drive"] == 0)


def test_a_heartbeat_that_stopped_between_two_slow_reads_is_noticed(own_plc):
    with opened(own_plc, "Flow", heartbeat=node("Heartbeat"), stale_after=1) as server:
        server.read()
        time.sleep(0.3)
        own_plc("link", False)
        time.sleep(1)
        assert kind_of(server) == "stale error"


def test_a_write_counts_only_when_it_reads_back(plc):
    plc("add", "Deaf", {"type": "Byte"})
    plc("add", "Blind", {"access": "CurrentWrite"})
    plc("deafen", "Deaf")
    with opened(plc, "Deaf", timeout=1) as server:
        with pytest.raises(drivers.SettingError, match="cannot hold 300"):
            server.write("value", 300)
        with pytest.raises(drivers.Refused, match="reads back as 0"):
            server.write("value", 1)
    with opened(plc, "Torque", write_node=node("Blind")) as server:
        server.write("value", 2)
    assert plc("writes")[-1]["value"] == 2
    with opened(plc, "Torque") as server, pytest.raises(drivers.Refused, match="did not take 0"):
        server.write("value", 0)


@pytest.mark.parametrize("settings", [{}, {"heartbeat": node("Heartbeat")}])
def test_a_server_that_has_lost_its_plc_gives_no_value_and_confirms_no_write(own_plc, settings):
    with opened(
        own_plc, "ValvePosition", write_node=node("ValveSetpoint"), stale_after=1, **settings
    ) as valve:
        for _ in range(12):
            assert kind_of(valve) == "value"
            time.sleep(0.06)
        own_plc("link", False)
        until(lambda: kind_of(valve) == "stale error")
        with pytest.raises(drivers.InstrumentError, match="PLC"):
            valve.write("value", 50)
        assert (kind_of(valve), own_plc("truth")["valve"]) == ("stale error", 100)
        own_plc("link", True)
        time.sleep(0.5)
        valve.write("value", 50)
        until(lambda: valve.read()["value"].value == 50)


@pytest.mark.parametrize(
    ("name", "values", "beside", "flag", "is_kept"),
    [
        ("Ticking", [5] * 9, "Torque", "stale", False),
        ("Jittering", [5, 6, 4] * 3, "Permit", "not_renewed", True),
    ],
)
def test_stamps_that_stop(plc, name, values, beside, flag, is_kept):
    plc("add", name)
    signals = {"value": {"node": node(name)}, "other": {"node": node(beside)}}
    with drivers.open("opcua", plc.address, signals=signals, timeout=10, stale_after=0.3) as server:
        for age, value in enumerate(reversed(values)):
            plc("set", name, {"value": value, "age": -age})
            server.read()
        until(lambda: kind_of(server) == flag)
        ours, other = server.read().values()
    assert (math.isfinite(ours.value), math.isfinite(other.value)) == (is_kept, True)


def test_stamps_of_our_own_writing_may_stop(plc):
    plc("add", "Rewritten")
    with opened(plc, "Rewritten", stale_after=0.1, cycle=0.01) as server:
        for _ in range(10):
            start = time.monotonic()
            server.write("value", 1)
            server.read()
        time.sleep(20 * (time.monotonic() - start) + 0.1)
        assert kind_of(server) == "value"


def test_a_plc_that_is_lost_from_the_start_gives_no_first_value(own_plc):
    own_plc("link", False)
    with opened(own_plc, "Flow", heartbeat=node("Heartbeat"), stale_after=0.5) as server:
        assert kind_of(server) == "stale error"
    with opened(own_plc, "Permit", heartbeat=node("Heartbeat"), stale_after=0.5) as relay:
        with pytest.raises(drivers.InstrumentError, match="heartbeat"):
            relay.write("value", 0)  # as a guardian does, before any read
        assert own_plc("writes")[-1]["value"] is False
    own_plc("state", "CommunicationFault")
    with (
        opened(own_plc, "Flow") as server,
        pytest.raises(drivers.InstrumentError, match="CommunicationFault"),
    ):
        server.read()


@posix
@pytest.mark.parametrize("reads", [1, 4])
def test_a_frozen_server_costs_only_the_reads_while_it_is_frozen(own_plc, reads):
    own_plc("add", "Count")
    with opened(own_plc, "Count", timeout=1) as server:
        eventually(server)
        own_plc.process.send_signal(signal.SIGSTOP)
        assert [kind_of(server) for _ in range(reads)] == ["timeout error"] * reads
        own_plc.process.send_signal(signal.SIGCONT)
        own_plc("set", "Count", {"value": 8})  # after the late reply, which has the old value
        assert server.read()["value"].value == 8
        assert own_plc("sessions") == 1


def test_a_restarted_server_costs_only_the_reads_while_it_is_down(own_plc):
    with opened(own_plc, "WaterTemperature") as server:
        server.read()
        own_plc.kill()
        assert kind_of(server) == "port error"
        own_plc.start()
        assert kind_of(server) == "value"
        own_plc.kill()
        own_plc.start()
        assert kind_of(server) == "value"


def test_the_channel_is_renewed_and_low_limits_are_kept_to(tmp_path):
    limits = {"operationLimits": {"maxNodesPerRead": 7, "maxNodesPerBrowse": 2}}
    signals = {f"s{name}": {"node": node(name)} for name in ("Flow", "Torque", "ShaftSpeed", "DriveSpeed")}
    with (
        Plc(tmp_path, defaultSecureTokenLifetime=2000, serverCapabilities=limits) as plc,
        drivers.open("opcua", plc.address, signals=signals, timeout=10) as server,
    ):
        for _ in range(30):
            assert [each.unit for each in server.read().values()] == ["m^3/h", "N*m", "rpm", "rpm"]
            time.sleep(0.2)
        assert plc("logins") == 1


def test_instruments_on_one_server_share_a_session(plc):
    with drivers.Links() as links:
        for name in ("Flow", "Torque"):
            links.attach("opcua", plc.address, {"node": node(name), "timeout": 10}).read()
        assert plc("sessions") == 1


def test_it_needs_no_thread_and_works_inside_an_event_loop_as_in_a_notebook(plc):
    async def cell():
        with opened(plc, "WaterTemperature") as server:
            return server.read()["value"].value, set(threading.enumerate()) - before

    before = set(threading.enumerate())
    assert asyncio.run(cell()) == (20, set())
    code = f"import drivers; drivers.Links().attach('opcua', {plc.address!r}, {{'node': 'i=2259'}}).read()"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60, check=True)
    assert ended.stderr == b""
