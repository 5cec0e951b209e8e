"""Signals, kills and a full disk, on real processes."""

import os
import signal
import sqlite3
import sys
import time
from pathlib import Path

import pytest

import daq
from daq.storage.runfile import RunFile
from tests.cli.commands import FAST, pumpdaq, started, write_bench
from tests.stepped import THESIS

posix = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and /proc")
SOURCE = ["--simulate", "thesis:b15-t10"]


@pytest.fixture
def bench(tmp_path):
    return write_bench(tmp_path / "b.yaml")


def messages(path):
    with RunFile(path) as run:
        return [event.message for event in run.events()]


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_to_the_whole_group_leaves_the_bench_safe(tmp_path, bench, number):
    with started(
        "run", bench, "--out", tmp_path / "r.db", *SOURCE, "--no-report", start_new_session=True
    ) as process:
        process.stdout.readline()
        process.stdout.readline()
        os.killpg(process.pid, number)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert "valve confirmed at 100 %" in messages(tmp_path / "r.db")


@posix
@pytest.mark.slow
def test_a_killed_run_keeps_its_points_and_resumes(tmp_path, bench):
    out = tmp_path / "r.db"
    with started("run", bench, "--out", out, *SOURCE, "--no-report") as process:
        shown = [process.stdout.readline() for _ in range(3)]
        (simulators,) = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        process.send_signal(signal.SIGSTOP)  # so that it is still running after these checks
        try:
            with pytest.raises(daq.InputError, match="another pumpdaq"):
                daq.run(bench, out, simulate=SOURCE[1], resume=True)
        finally:
            process.kill()
        process.communicate()  # the simulators share its standard error, so this waits for them too
    status = Path(f"/proc/{simulators}/stat")
    deadline = time.monotonic() + 20
    while status.exists() and ") Z" not in status.read_text():
        assert time.monotonic() < deadline
    kept = daq.export(out)
    assert len(kept) >= len(shown)

    changed = write_bench(tmp_path / "c.yaml", gravity="9.8 m/s^2")
    with pytest.raises(daq.InputError, match=r"gravity: was 9\.81 m/s\^2, is now 9\.8 m/s\^2"):
        daq.run(changed, out, simulate=SOURCE[1], resume=True)
    with pytest.raises(daq.InputError, match="recorded with --simulate"):
        daq.run(bench, out, resume=True)
    pumpdaq("run", bench, "--out", out, *SOURCE, *FAST, "--resume")
    points = daq.export(out)
    assert points["step"].tolist() == list(range(1, 12))
    assert points["head [m]"][: len(kept)].equals(kept["head [m]"])
    assert points["time [s]"].is_monotonic_increasing
    assert sorted(path.name for path in tmp_path.glob("r.*")) == ["r.db"]


def test_a_run_can_be_read_as_it_is_written_and_an_exception_leaves_it_safe(tmp_path, bench):
    def look(state):
        if len(state["points"]) >= 2:
            assert len(daq.export(tmp_path / "r.db")) >= len(state["points"])
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        daq.run(bench, tmp_path / "r.db", simulate=SOURCE[1], on_state=look)
    assert "valve confirmed at 100 %" in messages(tmp_path / "r.db")


def test_a_full_disk_stops_the_run_and_the_reserve_records_how(tmp_path, bench, mocker):
    out, connect = tmp_path / "r.db", sqlite3.connect

    class Disk(sqlite3.Connection):
        """Full from the third point on, until the reserve is given back."""

        def execute(self, sql, values=()):
            if "INTO points" in sql and values[0] == 3 and Path(f"{out}-lock").exists():
                raise sqlite3.OperationalError("database or disk is full")
            return super().execute(sql, values)

    mocker.patch("sqlite3.connect", lambda *a, **k: connect(*a, **k, factory=Disk))
    with pytest.raises(daq.BenchError, match="disk is full"):
        daq.run(bench, out, simulate=SOURCE[1], report=False)
    assert len(daq.export(out)) == 3
    assert "valve confirmed at 100 %" in messages(out)


@posix
@pytest.mark.slow
def test_a_disk_that_stays_full_still_leaves_the_bench_safe(tmp_path, bench):
    import resource

    with started("run", bench, "--out", tmp_path / "r.db", *SOURCE, "--no-report") as process:
        shown = [process.stdout.readline(), process.stdout.readline()]
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1, 1))
        shown += process.stdout.readlines()
        errors = process.stderr.read()
    assert process.returncode == 3
    assert "cannot be written" in errors
    assert "valve confirmed at 100 %" in errors
    assert "Traceback" not in errors
    assert len(daq.export(tmp_path / "r.db")) >= len(shown)


def test_a_trip_exits_with_3(tmp_path, bench):
    event = ["--event", "motor-trip,after=10"]
    done = pumpdaq("run", bench, "--out", tmp_path / "r.db", "--simulate", "model", *event, *FAST, expect=3)
    assert "Tripped: current is below 5 A" in done.stderr


@pytest.mark.slow
def test_a_plcs_valve_and_stop_relay_are_driven_through_the_wire(tmp_path):
    plc = {"driver": "modbus", "address": "tcp://127.0.0.1:1", "device_id": 0}
    instruments = {
        "output": plc | {"register": 4, "write_register": 0, "unit": "mV"},
        "stopper": plc | {"register": 0, "table": "coil"},
        "outlet": THESIS["instruments"]["outlet"],
    }
    channels = {
        "valve": {"from": "output", "calibration": {"linear": [["2 V", "0 %"], ["10 V", "100 %"]]}},
        "discharge_pressure": {"from": "outlet.pressure"},
    }
    safe = {"valve": "80 %", "relay": {"to": "stopper", "value": 0}}
    wiring = {"instruments": instruments, "channels": channels, "limits": None, "safe": safe}
    bench, states = write_bench(tmp_path / "b.yaml", **wiring, sweep={"valve": ["50 %"]}), []
    points = daq.run(bench, tmp_path / "r.db", simulate=SOURCE[1], report=False, on_state=states.append)
    assert points["discharge_pressure [kPa]"].tolist() == pytest.approx([0.3 * 98.1])  # the run's sixth row
    assert {"stop relay stopper confirmed at 0", "valve confirmed at 80 %"} <= set(
        messages(tmp_path / "r.db")
    )
    assert not states[-1]["channels"]["discharge_pressure"]["value"]  # the pump has stopped
