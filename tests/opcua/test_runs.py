"""Whole runs over OPC UA, judged from node-opcua's own pump."""

import os
import shutil
import signal
import sys
import time

import pytest
import yaml

import daq
from tests.cli.commands import pumpdaq, rows, started, write_bench
from tests.opcua.plc import SECURE, Plc, needs_node, node
from tests.running.mosquitto import until
from tests.safety.test_guardian import events, is_guarded

pytestmark = [
    pytest.mark.slow,
    needs_node,
    pytest.mark.skipif(sys.platform != "linux", reason="uses signals"),
]

ORDER = {
    "version": 1,
    "pump": {"serial": "PLC-1"},
    "tests": ["sweep", "npsh"],
    "guarantee": {"flow": "70 L/s", "head": "16.5 m", "npsh": "3.4 m", "speed": "1450 rpm", "grade": "2B"},
}


def bench_for(plc, path, login=None, signals=None, channels=None, **sections):
    """The shipped template, for a quicker pump whose taps are alike."""
    data = yaml.safe_load(daq.load_bench("template-plc").text)
    server = data["instruments"]["plc"]
    server |= {"address": plc.address, "timeout": 5, **(login or {})}
    server["signals"] |= signals or {}
    data["channels"] |= channels or {}
    quick = {"discharge": data["suction"], "steady": {"window": "1 s"}, "rate": "20 Hz"}
    return write_bench(path, data, **quick | {"npsh": data["npsh"] | {"flow": ["70 L/s"]}} | sections)


def is_safe(plc):
    return [plc("truth")[name] for name in ("drive", "valve", "suction")] == [0, 100, 100]


def test_a_whole_order(own_plc, tmp_path):
    bench, out = bench_for(own_plc, tmp_path / "b.yaml"), tmp_path / "r.db"
    (tmp_path / "o.yaml").write_text(yaml.safe_dump(ORDER))
    with started("run", bench, "--order", tmp_path / "o.yaml", "--start", "--out", out) as process:
        said = "".join(process.communicate(timeout=600))
    assert (process.returncode, "ACCEPTED" in said, is_safe(own_plc)) == (0, True, True), said
    sweep = daq.export(out).query("test == 'sweep'")
    flows = 1000 * sweep["flow [m^3/s]"]
    assert (len(sweep) >= 8, set(sweep["flags"])) == (True, {""})
    assert sweep["head [m]"].tolist() == pytest.approx((20 - 0.0007 * flows**2).tolist(), abs=0.05)
    assert float(rows(pumpdaq("npsh3", out).stdout)[0]["npsh3 [m]"]) == pytest.approx(3, abs=0.1)
    types = {each["name"]: each["type"] for each in own_plc("writes")}
    assert types == {
        "Run": "Boolean",
        "DriveSetpoint": "UInt16",
        "ValveSetpoint": "Float",
        "SuctionSetpoint": "Double",
    }
    assert (out.with_suffix(".pdf").exists(), own_plc("sessions")) == (True, 0)


@pytest.fixture
def throttled(tmp_path):
    """Starts a sweep, and returns once the pump runs against a valve that is half shut."""
    processes = []

    def start(plc, *bench, **sections):
        path = bench_for(
            plc, tmp_path / "b.yaml", *bench, sweep={"speed": ["1450 rpm"], "valve": ["50 %"]}, **sections
        )
        arguments = ("run", path, "--test", "sweep", "--start", "--no-report", "--out", tmp_path / "r.db")
        processes.append(process := started(*arguments, start_new_session=True))
        until(
            lambda: process.poll() is not None or (plc("truth")["drive"], plc("truth")["valve"]) == (1450, 50)
        )
        assert process.poll() is None, process.communicate()
        return process, tmp_path / "r.db"

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("number", [signal.SIGKILL, getattr(signal, "SIGSTOP", 0)])
def test_a_killed_or_frozen_run_is_made_safe_and_leaves_no_secret(tmp_path, throttled, number, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PUMPDAQ_OPCUA_PASSWORD", word := "correct-horse")
    with Plc(tmp_path / "plc", security=SECURE, password=word) as plc:
        shutil.copy(plc("certificate"), tmp_path / "plc.pem")  # beside the bench file, and not in our folder
        login, permit = (
            {"server_certificate": "plc.pem", "user": "tester"},
            {"permit": {"node": node("Permit")}},
        )
        safe = {"drive": "0 rpm", "valve": "100 %", "relay": {"to": "plc.permit", "value": 0}}
        process, out = throttled(plc, login, permit, safe=safe)
        os.killpg(process.pid, number)
        until(lambda: not is_guarded(out))
        assert (is_safe(plc), plc("truth")["permitted"]) == (True, False)
    assert events(out)[-1] == ("guardian", "the bench is safe")
    kept = "".join(process.communicate()).encode() + b"".join(
        path.read_bytes() for path in tmp_path.glob("r.*")
    )
    assert b"plc.pem" in kept
    assert word.encode() not in kept
    assert b"PRIVATE KEY" not in kept


def test_a_plc_that_restarts_has_its_motor_left_standing(own_plc, throttled):
    process, _ = throttled(own_plc)
    own_plc.kill()
    own_plc.start()
    said = process.communicate(timeout=120)[1]
    assert (process.returncode, is_safe(own_plc)) == (3, True), said
    assert {each["value"] for each in own_plc("writes") if each["name"] in ("DriveSetpoint", "Run")} == {
        False
    }


def test_a_server_that_loses_its_plc_gives_no_point_and_no_false_all_clear(own_plc, throttled):
    process, out = throttled(own_plc, {"heartbeat": None}, safe={"drive": "0 rpm", "lost_after": "2 s"})
    own_plc("link", False)
    assert any("THE SAFE STATE IS NOT CONFIRMED" in line or "by hand" in line for line in process.stderr)
    assert own_plc("truth")["drive"] == 1450
    own_plc("link", True)
    assert (process.wait(120), own_plc("truth")["drive"], len(daq.export(out))) == (3, 0, 0)


def test_a_stop_relay_that_is_closed_again_is_opened_again(own_plc, throttled):
    safe = {"relay": {"to": "plc.permit", "value": 0}}
    process, _ = throttled(own_plc, None, {"permit": {"node": node("Permit")}}, safe=safe)
    own_plc("deafen", "Run")  # so that only the relay can stop it
    own_plc("deafen", "DriveSetpoint")
    process.terminate()
    assert any("stop relay plc sent to 0" in line for line in process.stderr)
    own_plc("close")
    until(lambda: not own_plc("truth")["permitted"] or process.poll() is not None)
    assert not own_plc("truth")["permitted"]


def test_a_stop_does_not_wait_behind_a_read_that_waits_for_its_heartbeat(own_plc, throttled):
    process, _ = throttled(own_plc, {"stale_after": 3000})
    own_plc("link", False)
    time.sleep(0.5)
    own_plc("writes")
    process.terminate()
    assert until(lambda: own_plc("writes"))[0] == {
        "name": "Run",
        "type": "Boolean",
        "value": False,
        "stamped": False,
    }
    assert process.poll() is None  # so it was not its guardian
    own_plc("link", True)
    until(lambda: own_plc("truth")["drive"] == 0)


VALVE = {"node": node("ValvePosition"), "write_node": node("ValveSetpoint")}
DRIVE = {"node": node("DriveSpeed"), "write_node": node("DriveSetpoint"), "run_node": node("Run")}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"signals": {"flow": {"node": node("Flow"), "unit": "L/s"}}},
            r"line \d+: instruments.plc.signals.flow: ns=2;s=Flow is in m\^3/h, and not in L/s",
        ),
        (
            {"signals": {"flow": {"node": node("Gallons"), "unit": "L/s"}}},
            "signals.flow: its node is in gal/day, and not in L/s",
        ),
        (
            {"channels": {"discharge_pressure": {"from": "plc.outlet", "range": ["-1 bar", "6 bar"]}}},
            r"channels.discharge_pressure.range: the PLC gives plc.outlet the range \[-100 kPa, 300 kPa\]",
        ),
        (
            {"channels": {"discharge_pressure": {"from": "plc.outlet", "range": ["0 bar", "3 bar"]}}},
            "channels.discharge_pressure.range",
        ),
        ({"outputs": {"drive": {"range": ["0 rpm", "3000 rpm"]}}}, "takes only from 300 rpm to 1800 rpm"),
        ({"signals": {"valve": {"node": node("ValvePosition")}}}, "cannot be written.*arrive: hand"),
        ({"safe": {"relay": {"to": "plc.torque", "value": 0}}}, "safe.relay.to: .* cannot be written"),
        ({"signals": {"drive": DRIVE | {"run_node": node("Heartbeat")}}}, "Heartbeat cannot be written"),
        (
            {
                "signals": {"permit": {"node": node("Permit")}},
                "safe": {"relay": {"to": "plc.permit", "value": 2}},
            },
            "safe.relay.value: the PLC takes from 0 to 1",
        ),
        (
            {"signals": {"valve": VALVE | {"write_node": node("Short"), "write_scale": 2764.8}}},
            "`write_scale`",
        ),
        ({"signals": {"flow": {"node": node("Bare")}}}, "signals.flow: its node has no unit"),
        ({"signals": {"drive": {"node": node("Bare")}}}, "add `unit: 'rpm'`"),
        ({"signals": {"drive": {"node": node("Radians")}}}, "add `unit: 'rad/s'`"),
    ],
)
def test_a_bench_file_that_contradicts_the_plc_moves_nothing(plc, tmp_path, changes, message, extra_nodes):
    bench = bench_for(plc, tmp_path / "b.yaml", **changes)
    with pytest.raises(daq.InputError, match=message):
        daq.run(bench, tmp_path / "r.db", start=True, guardian=False)
    assert (plc("writes"), (tmp_path / "r.db").exists()) == ([], False)


@pytest.fixture(scope="module")
def extra_nodes(plc):
    plc("add", "Gallons", {"unit": ["K26", "gal/day"]})
    plc("add", "Radians", {"unit": ["2A", "rad/s"]})
    plc("add", "Bare")
    plc("add", "Short", {"type": "Int16"})


def test_a_heartbeat_of_once_a_second_is_enough_for_starting_moving_and_stopping(tmp_path):
    with Plc(tmp_path / "plc", cyclesPerBeat=20) as plc:
        with daq.connect(bench_for(plc, tmp_path / "b.yaml"), start=True) as bench:
            bench.set(drive="1450 rpm", valve="60 %", suction_valve="90 %")
            bench.set(drive="1200 rpm", valve="50 %", suction_valve="80 %")
            assert [plc("truth")[name] for name in ("drive", "valve", "suction")] == [1200, 50, 80]
        assert is_safe(plc)


def test_units_may_be_left_to_the_plc_and_a_range_may_be_in_another(own_plc, tmp_path):
    signals = {
        "drive": DRIVE,
        "valve": VALVE,
        "torque": {"node": node("Torque")},
        "flow": {"node": node("Flow")},
    }
    channels = {
        "torque": {"from": "plc.torque"},
        "discharge_pressure": {"from": "plc.outlet", "range": ["-14.5 psi", "43.5 psi"]},
    }
    with daq.connect(bench_for(own_plc, tmp_path / "b.yaml", None, signals, channels), start=True) as bench:
        bench.set(drive="1450 rpm", valve="60 %")
        truth, read = own_plc("truth"), bench.read()
    assert (truth["drive"], truth["valve"], is_safe(own_plc)) == (1450, 60, True)
    assert 1000 * read["flow [m^3/s]"] == pytest.approx(truth["flow"], rel=0.01)
    assert read["shaft_power [kW]"] == pytest.approx(6 + 0.11 * truth["flow"], rel=0.01)


def test_a_boolean_that_runs_the_motor_is_under_the_interlocks(own_plc, tmp_path):
    outputs = {"drive": {"range": ["0 rpm", "1500 rpm"]}, "starter": {"motor": True}}
    additions = {"starter": {"node": node("Permit")}}, {"starter": {"from": "plc.starter"}}
    with daq.connect(
        bench_for(own_plc, tmp_path / "b.yaml", None, *additions, outputs=outputs), start=True
    ) as bench:
        bench.set(starter=0)
        assert own_plc("truth")["permitted"] is False
        bench.set(suction_valve="0 %")
        with pytest.raises(daq.BenchError, match="suction valve is shut"):
            bench.set(starter=1)
    assert [each["value"] for each in own_plc("writes") if each["name"] == "Permit"].count(True) == 0
