"""The installed wheel in Windows CPython, under Wine. `install` has made the prefix $WINEPREFIX.

The plant runs on this side, behind pseudo-terminals that Wine offers as COM ports.
"""

import contextlib
import csv
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest
import yaml

import daq
from daq.storage.runfile import RunFile
from tests.opcua.plc import SECURE, Plc
from tests.opcua.test_runs import bench_for, is_safe
from tests.station.served import Client

ROOT = Path(__file__).parents[2]
PREFIX = Path(os.environ["WINEPREFIX"])
PUMPDAQ = ["wine", PREFIX / "drive_c/python/Scripts/pumpdaq.exe"]
PATIENCE = 150  # s; only a test that fails waits this long

RUN = "b15-t00"
POSITIONS = {0: "100 %", 4: "78.9 %", 8: "57.9 %", 12: "36.8 %"}  # by the row of that run which they replay
SWEEP = ["run", "bench.yaml", "--out", "run.db", "--no-report"]


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)


@contextlib.contextmanager
def started(*arguments, program=PUMPDAQ):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process = subprocess.Popen([*program, *arguments], encoding="utf-8", errors="replace", **pipes)
    # Whatever Wine starts beside it holds the pipe too, so the pipe's end is not waited for.
    lines = []
    listener = threading.Thread(target=lambda: lines.extend(process.stdout), daemon=True)
    listener.start()
    try:
        yield process
    finally:
        process.kill()
        process.wait()
        listener.join(0.5)
        print(said := "".join(lines))
    assert "Traceback" not in said


def pumpdaq(*arguments):
    with started(*arguments) as process:
        assert process.wait(PATIENCE) == 0


def assert_published(run, rows):
    """Windows exports the run, and its points are those that the thesis printed."""
    pumpdaq("export", run, "--out", "points.csv")
    points = list(csv.DictReader(io.StringIO(Path("points.csv").read_text("utf-8-sig"))))
    with (ROOT / "tests/data/published.csv").open(encoding="utf-8") as file:
        published = [row for row in csv.DictReader(file) if row["run"] == RUN]
    for column, tolerance in (("flow [m^3/s]", 1e-4), ("head [m]", 0.01)):
        expected = [float(published[row][column]) for row in rows]
        assert [float(point[column]) for point in points] == pytest.approx(expected, abs=tolerance)


def recorded():
    with RunFile(Path("run.db")) as run:
        return len(run.points()), [event.kind for event in run.events()]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """With a space and Thai in its name, as a user's may have."""
    (folder := tmp_path / "ปั๊ม tests").mkdir()
    monkeypatch.chdir(folder)


@pytest.fixture
def plant():
    """The thesis bench, and a bench.yaml that reaches it as real instruments."""
    with daq.simulate("thesis", f"thesis:{RUN}", time_scale=5, transport="pty") as simulation:
        ports = {end: f"COM{40 + n}" for n, end in enumerate(sorted(set(simulation.addresses.values())))}
        for end, port in ports.items():
            (link := PREFIX / "dosdevices" / port.lower()).unlink(missing_ok=True)
            link.symlink_to(end)
        bench = yaml.safe_load((ROOT / "configs/thesis.yaml").read_text("utf-8"))
        for name, instrument in bench["instruments"].items():
            instrument |= {"address": ports[simulation.addresses[name]], "timeout": 3}
        bench |= {"sweep": {"valve": list(POSITIONS.values())}, "steady": {"window": "2 s"}}
        Path("bench.yaml").write_text(yaml.safe_dump(bench, sort_keys=False), "utf-8")
        yield simulation


def valve(plant):
    return plant.truth()["valve"]


def reach_the_third_step(plant, process):
    until(lambda: valve(plant) < 60 or process.poll() is not None, "the third step")
    assert process.poll() is None


def test_the_demo_and_a_pdf():
    pumpdaq("demo", "--out", "demo.db", "--web", "0", "--time-scale", "10")
    assert_published("demo.db", range(20))
    assert "<svg" in Path("demo.html").read_text("utf-8")
    pumpdaq("amend", "demo.db", "--serial", "007", "--exclude", "3", "--why", "A rehearsal")
    pumpdaq("export", "demo.db", "--out", "demo.xlsx")
    pumpdaq("report", "demo.db", "--out", "demo.pdf")
    text = subprocess.run(["pdftotext", "demo.pdf", "-"], check=True, capture_output=True, text=True).stdout
    assert "Thesis bench" in text
    assert re.search(r"\b16\.4\d?\b", text)  # the shut-off head


def test_a_sweep_over_com_ports(plant):
    pumpdaq("check", "bench.yaml")
    pumpdaq(*SWEEP)
    assert valve(plant) > 98
    assert_published("run.db", POSITIONS)
    assert "guardian" not in recorded()[1]


def test_the_guardian_makes_a_killed_run_safe_and_the_run_resumes(plant):
    with started(*SWEEP) as process:
        reach_the_third_step(plant, process)
        process.kill()  # pumpdaq.exe takes its Python with it, as when Task Manager ends it
    until(lambda: valve(plant) > 98, "the valve to open")
    count, kinds = recorded()
    assert 2 <= count < len(POSITIONS)  # so it was not the end of the sweep that opened it
    pumpdaq(*SWEEP, "--resume")
    assert_published("run.db", POSITIONS)
    kinds = recorded()[1]
    assert "safe" in kinds[kinds.index("guardian") : kinds.index("resume")]


def test_the_guardian_ends_a_frozen_run_and_takes_its_ports(plant):
    with started(*SWEEP) as process:
        reach_the_third_step(plant, process)
        os.kill(frozen := holder_of(Path("run.db").resolve()), signal.SIGSTOP)
        try:
            until(lambda: valve(plant) > 98, "the valve to open")
            until(lambda: process.poll() is not None, "the frozen run to be ended")
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.kill(frozen, signal.SIGKILL)
            raise
    until(lambda: {"guardian", "safe"} <= set(recorded()[1]), "the guardian's record")


def test_the_guardian_stops_a_pump_behind_a_plc(tmp_path, monkeypatch):
    monkeypatch.setenv("PUMPDAQ_OPCUA_PASSWORD", "a word")
    with Plc(tmp_path / "plc", security=SECURE, password="a word") as plc:
        shutil.copy(plc("certificate"), "plc.pem")
        sweep = {"speed": ["1450 rpm"], "valve": ["50 %"]}
        bench_for(plc, Path("bench.yaml"), {"server_certificate": "plc.pem", "user": "tester"}, sweep=sweep)
        with started(*SWEEP, "--start", "--test", "sweep") as process:
            until(lambda: plc("truth")["drive"] == 1450 or process.poll() is not None, "the pump to run")
            assert process.poll() is None
            process.kill()
        until(lambda: is_safe(plc), "the safe state")
        until(lambda: {"guardian", "safe"} <= set(recorded()[1]), "the guardian's record")


def test_a_double_click_opens_a_station_that_tests_a_pump_and_gives_its_certificate(plant):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    Path("bay").mkdir()
    shutil.move("bench.yaml", "bay")
    pumpdaq("station", "bay/bench.yaml", "--folder", "bay", "--web", str(port), "--shortcut")
    shortcut = Path("bay/station.cmd")
    lines = shortcut.read_bytes()
    assert b'"--open"' in lines
    shortcut.write_bytes(lines.replace(b'"--open"', b""))  # Wine would look for a browser on this side
    station = Client(f"http://127.0.0.1:{port}/", Path("bay"))

    def answers():
        with contextlib.suppress(OSError):
            return station.state()

    with started("/c", "bay\\station.cmd", program=["wine", "cmd"]):
        try:
            until(answers, "the station's page")
            station.call("new_order", {"name": "ปั๊ม 1", "model": "M 1"})
            station.begin("ปั๊ม 1", "007")
            until(lambda: station.state()["finished"], "the test's end")
            assert (station.state()["status"], station.state()["unsafe"]) == ("done", "")
            assert valve(plant) > 98
            until(lambda: any(test["finished"] for test in station.call("history")["tests"]), "the history")
            (test,) = station.call("history")["tests"]
            assert (test["serial"], test["model"], test["finished"]) == ("007", "M 1", True)
            until(lambda: list(Path("bay").rglob("2*.pdf")), "the certificate beside the run")
            assert "007" in station.ask(f"/api/certificate?file={test['file']}").text
            until(lambda: station.state()["channels"]["weir_head"]["value"], "readings after the test")
        finally:
            with contextlib.suppress(AssertionError):
                os.kill(holder_of(Path("bay/runs").resolve(), rb"python\.exe.*daq.station"), signal.SIGKILL)
    assert_published(station.runs()[0], [*POSITIONS, 0])
    pumpdaq("history", "bay")


def holder_of(path, command=rb"python\.exe.*pumpdaq\.exe"):
    """The id of the Python process that this test has had started beside that file."""
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            ours = (process / "cwd").resolve() == path.parent
            if ours and re.search(command, (process / "cmdline").read_bytes()):
                return int(process.name)
    raise AssertionError(f"no process is writing {path}")
