"""`daq.connect`, over the simulated wires."""

import math
import signal
import subprocess
import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

import daq
from tests.benches import DRIVEN, METERED
from tests.cli.commands import served, write_bench
from tests.stepped import make_bench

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
@pytest.mark.slow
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
    "killed": "pump = daq.connect('live.yaml', 'r.db'); pump.set(valve='90 %'); os.kill(os.getpid(), 9)",
    "killed with a forked child alive": (
        "pump = daq.connect('live.yaml', 'r.db'); pump.set(valve='90 %')\n"
        "if not os.fork():\n"
        "    while os.path.exists('r.db-lock'): time.sleep(0.1)\n"
        "    os._exit(0)\n"
        "os.kill(os.getpid(), 9)"
    ),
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


@pytest.mark.slow
def test_it_takes_a_simulation(simulated_bench, tmp_path):
    simulation = simulated_bench("factory", "model", time_scale=50)
    with daq.connect("factory", out=tmp_path / "r.db", simulate=simulation, start=True) as pump:
        with pytest.raises(daq.InputError, match="Hz"):
            pump.set(speed="24 Hz")
        pump.set(speed="1450 rpm", valve="60 %")
        assert pump.take_point()["head [m]"] == pytest.approx(simulation.truth()["head"], abs=0.2)
    assert (simulation.truth()["drive"], "simulated" in daq.export(tmp_path / "r.db")) == (0, True)
    with pytest.raises(daq.InputError, match="give it the same bench"):
        daq.connect("thesis", simulate=simulation)


@pytest.mark.slow
def test_connecting_again_closes_the_older_connection_and_a_hand_is_simulated(simulated_bench):
    simulation = simulated_bench("thesis-manual", "model", time_scale=50)
    older = daq.connect(simulation)
    with daq.connect(simulation) as pump:
        with pytest.raises(daq.BenchError, match="closed"):
            older.read()
        pump.set(valve="40 %")
        assert simulation.truth()["valve"] == 40


def script(tmp_path, code, typed=""):
    command = [sys.executable, "-c", f"import ctypes, daq, os, sys\n{code}"]
    return subprocess.run(command, cwd=tmp_path, timeout=100, input=typed, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses the C library's sleep")
def test_a_long_call_and_a_fork_neither_delay_a_trip_nor_end_the_script(tmp_path, simulated_bench):
    limits = [{"watch": "current", "above": "5 A", "hold": "4 s"}]
    served(simulated_bench, tmp_path / "b.yaml", DRIVEN, limits=limits)
    done = script(
        tmp_path,
        "with daq.connect('b.yaml', 'r.db') as pump:\n"
        "    os.fork() or sys.exit()\n"
        "    ctypes.PyDLL(None).sleep(12)\n"  # which holds the interpreter
        "    print('alive')",
    )
    events = daq.export(tmp_path / "r.db", "events")
    assert (done.stdout, "BenchError: tripped: current is above 5 A" in done.stderr) == ("alive\n", True)
    assert events.loc[events["message"] == "drive sent to 0 rpm", "time [s]"].item() < 10


@pytest.mark.slow
def test_a_prompt_takes_one_line_and_leaves_the_next_to_the_script(tmp_path, simulated_bench):
    served(simulated_bench, tmp_path / "b.yaml", DRIVEN, model={"running": False})
    code = "with daq.connect('b.yaml') as pump:\n    pump.set(speed='900 rpm')\n    print(input())"
    assert script(tmp_path, code, typed="\nmine\n").stdout == "mine\n"


@pytest.mark.slow
def test_a_packed_program_runs_the_bench_itself_and_says_so(tmp_path, simulated_bench):
    plant = served(simulated_bench, tmp_path / "b.yaml", METERED, safe={"valve": "70 %"})
    done = script(tmp_path, "sys.frozen = True\nwith daq.connect('b.yaml') as pump: pump.set(valve='50 %')")
    assert (done.returncode, plant.truth()["valve"]) == (0, 70)
    assert "runs inside this program" in done.stderr and "no guardian could be started" in done.stderr


def test_one_threads_wait_does_not_hold_anothers_stop_back(simulated_bench):
    simulation = simulated_bench(make_bench(DRIVEN), time_scale=20)
    with ThreadPoolExecutor() as pool, daq.connect(simulation) as pump:
        waiting = pool.submit(pump.wait, "10 h")
        pump.set(drive="0 rpm")
        assert (simulation.truth()["drive"], waiting.done()) == (0, False)


@pytest.mark.slow
def test_an_exception_outside_a_with_block_is_a_failure(tmp_path, simulated_bench):
    served(simulated_bench, tmp_path / "b.yaml", METERED)
    script(tmp_path, "pump = daq.connect('b.yaml', 'r.db')\n1 / 0")
    assert messages(tmp_path / "r.db")[-1].startswith("failed: the program raised ZeroDivisionError")
