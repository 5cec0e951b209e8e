"""`daq.connect`, over the simulated wires."""

import math
import signal
import subprocess
import sys
import time
import urllib.request

import pytest

import daq
from tests.benches import METERED
from tests.cli.commands import served, write_bench

FAST = {"simulate": "thesis:b15-t10", "time_scale": 50}


@pytest.fixture
def bench(tmp_path):
    return write_bench(tmp_path / "b.yaml")


def messages(run):
    return daq.export(run, "events")["message"].tolist()


def test_a_script_sets_reads_and_takes_points_that_are_rows_of_the_export(bench, tmp_path):
    with daq.connect(bench, out=tmp_path / "r.db", web=0, **FAST) as pump:
        pump.set(valve="20 %")
        assert pump.read()["valve [%]"] == pytest.approx(20, abs=1)
        for wrong in ({"valve": "120 %"}, {"valve": 50}, {"valv": "5 %"}, {"head": "5 m"}):
            with pytest.raises(daq.InputError):
                pump.set(**wrong)
        pump.note("=ปั๊ม is warm")
        points = [pump.take_point(), pump.take_point()]
        assert b'"script"' in urllib.request.urlopen(f"{pump.url}api/state").read()
    assert points[0]["head [m]"] == pytest.approx(9.155, abs=0.002)  # the thesis's worked example
    assert points[1]["time [s]"] >= points[0]["time [s]"] + 4.9
    for point, row in zip(points, daq.export(tmp_path / "r.db").to_dict("records"), strict=True):
        assert point == pytest.approx(row, nan_ok=True)
    assert {"=ปั๊ม is warm", "valve confirmed at 100 %", "done"} <= set(messages(tmp_path / "r.db"))
    with pytest.raises(daq.BenchError, match="closed"):
        pump.read()


def test_an_exception_in_the_script_leaves_the_bench_safe(bench, tmp_path):
    with pytest.raises(ZeroDivisionError), daq.connect(bench, out=tmp_path / "r.db", **FAST) as pump:
        pump.set(valve="70 %")
        pump.wait(1 / 0)
    assert "valve confirmed at 100 %" in messages(tmp_path / "r.db")


@pytest.mark.parametrize("waiting", [lambda pump: pump.wait("1 h"), lambda pump: wait_for_trip(pump)])
def test_a_trip_raises_in_the_script_or_at_its_end(bench, waiting):
    with (
        pytest.raises(daq.BenchError, match="tripped: current is below 5 A"),
        daq.connect(bench, events=["motor-trip,after=5"], **FAST) as pump,
    ):
        waiting(pump)


def wait_for_trip(pump):
    while not pump._ended.is_set():  # as a script does that is busy with other things
        time.sleep(0.01)


@pytest.mark.slow
def test_a_script_steers_to_a_flow_at_a_speed():
    with daq.connect("factory", simulate="model", start=True) as pump:
        assert math.isclose(pump.read()["speed [rpm]"], 0, abs_tol=1)
        pump.set(speed="1200 rpm", flow="40 L/s")
        point = pump.take_point()
    assert (point["flow [m^3/s]"], point["drive [rpm]"]) == pytest.approx((0.04, 1200), rel=0.025)


SCRIPTS = {
    "never closed": "pump = daq.connect('live.yaml', 'r.db'); pump.set(valve='90 %')",
    "daemon thread": (
        "moved = threading.Event()\n"
        "def work():\n"
        "    with daq.connect('live.yaml', 'r.db') as pump:\n"
        "        pump.set(valve='90 %'); moved.set(); pump.wait('1 h')\n"
        "threading.Thread(target=work, daemon=True).start(); moved.wait()"
    ),
    "thread outlives main": "threading.Thread(target=lambda: daq.run('live.yaml', 'r.db')).start()",
    "SIGTERM in a sleep": (
        "with daq.connect('live.yaml', 'r.db') as pump:\n"
        "    pump.set(valve='90 %'); os.kill(os.getpid(), 15); time.sleep(600)"
    ),
}


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="uses POSIX signals")
@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_however_the_host_program_ends_the_bench_is_left_safe(tmp_path, simulated_bench, script):
    sections = {
        "sweep": {"valve": ["90 %"]},
        "steady": {"window": "0.5 s", "timeout": "1 s"},
        "safe": {"valve": "100 %"},
    }
    plant = served(simulated_bench, tmp_path / "live.yaml", METERED, **sections)
    code = f"import daq, os, threading, time\n{script}"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=100, capture_output=True)
    assert plant.truth()["valve"] == 100
    said = messages(tmp_path / "r.db")
    assert "valve confirmed at 100 %" in said
    assert not any("died" in message for message in said)
    assert len(daq.export(tmp_path / "r.db")) == ("daq.run" in script)
