"""The guardian, on real processes, judged from a plant that outlives them."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import daq
from daq.running.assembly import running
from daq.running.request import RunRequest
from daq.safety.guardian import Guardian
from daq.safety.record import Record
from daq.storage.runfile import RunFile
from tests.benches import DRIVEN, METERED, register, with_output, without
from tests.cli.commands import pumpdaq, served, started, write_bench

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")]

SWEEP = {
    "sweep": {"valve": ["100 %", "0 %"], "settle": "2 s"},
    "steady": {"window": "0.5 s", "timeout": "1 s"},
}


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)


def events(path):
    with RunFile(path) as run:
        return [(event.kind, event.message) for event in run.events()]


def is_guarded(out):
    return Path(f"{out}-guardian-lock").exists()


@pytest.fixture
def shut(tmp_path, simulated_bench):
    """Starts a sweep, and returns once it has shut the valve."""
    processes = []

    def start(*options, base=METERED):
        plant = served(simulated_bench, tmp_path / "b.yaml", base, **SWEEP)
        arguments = ("run", tmp_path / "b.yaml", "--out", tmp_path / "r.db", "--no-report", *options)
        processes.append(started(*arguments, start_new_session=True))
        until(lambda: plant.truth()["valve"] == 0)
        return plant, processes[-1], tmp_path / "r.db"

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(("number", "fate"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "froze")])
def test_a_run_that_dies_or_freezes_is_made_safe_and_resumes(shut, tmp_path, number, fate):
    plant, process, out = shut()
    os.killpg(process.pid, number)
    assert process.wait(60) == -signal.SIGKILL
    points = daq.run(tmp_path / "b.yaml", out, resume=True, report=False)  # at once, so it has to wait
    kinds = [kind for kind, _ in events(out)]
    rescue = events(out)[kinds.index("guardian") : kinds.index("resume")]
    assert fate in rescue[0][1]
    assert rescue[-2:] == [("safe", "valve confirmed at 100 %"), ("guardian", "the bench is safe")]
    assert (points["step"].tolist(), plant.truth()["valve"]) == ([1, 2], 100)
    assert sorted(path.name for path in tmp_path.glob("r.*")) == ["r.db"]


def test_it_stops_a_drive_and_outlasts_a_wire_that_is_down(shut):
    plant, process, out = shut(base=DRIVEN)
    plant.inject("outlet:missing")
    process.kill()
    until(lambda: plant.truth()["drive"] == 0)
    assert is_guarded(out)  # it has had no answer from the valve
    plant.clear()
    until(lambda: not is_guarded(out))
    assert (plant.truth()["valve"], events(out)[-1]) == (100, ("guardian", "the bench is safe"))


def test_it_is_silent_after_a_normal_end_and_ctrl_z_is_ignored(shut):
    plant, process, out = shut()
    assert is_guarded(out)
    process.send_signal(signal.SIGTSTP)
    assert (process.wait(100), is_guarded(out), plant.truth()["valve"]) == (0, False, 100)
    assert "guardian" not in dict(events(out))


def test_it_can_be_turned_off(shut):
    plant, process, out = shut("--no-guardian")
    assert not is_guarded(out)
    process.kill()
    assert "the guardian is off" in process.communicate()[1]
    assert plant.truth()["valve"] == 0


def test_a_run_does_not_go_on_without_its_guardian(tmp_path):
    with running(RunRequest(write_bench(tmp_path / "b.yaml"), "monitor", simulate="thesis"), True) as run:
        os.kill(run._guardian.pid, signal.SIGKILL)
        run.join()
    assert "the guardian has ended" in run.session.reason


def test_it_does_not_outstay_a_simulation(tmp_path):
    out, bench = tmp_path / "r.db", write_bench(tmp_path / "b.yaml")
    with started("run", bench, "--out", out, "--simulate", "thesis", "--no-report") as process:
        process.stdout.readline()
        process.kill()
        process.communicate()
    until(lambda: not is_guarded(out))
    assert events(out)[-1] == ("guardian", "the run died; its simulators ended")
    assert "is still running, or was cut off" in pumpdaq("export", out).stderr


def test_it_takes_over_if_the_program_leaves_before_the_bench_is_safe(tmp_path, simulated_bench):
    plant = served(simulated_bench, tmp_path / "b.yaml", METERED)
    with Guardian((tmp_path / "b.yaml").read_text(), simulated=False) as guardian:
        guardian.arm(tmp_path / "r.db")
        guardian.tell(Record(widest=70.0), 0.0)
        guardian.beat()
    until(lambda: not is_guarded(tmp_path / "r.db"))
    assert plant.truth()["valve"] == 70


def killed_after(tmp_path, script):
    """Runs a script on b.yaml, and kills the bench's process. Returns the events after its guardian."""
    code = f"""import daq, time
with daq.connect("b.yaml", "r.db", start=True) as bench:
    {script}
    bench._process.kill()
    bench.wait("1 h")"""
    pipes = {"input": "\n" * 9, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=100, **pipes)
    assert "BenchError: failed: the bench's process has ended" in done.stderr
    until(lambda: not is_guarded(tmp_path / "r.db"))
    return events(tmp_path / "r.db")


def test_it_is_told_of_each_new_safe_value(tmp_path, simulated_bench):
    plant = served(simulated_bench, tmp_path / "b.yaml", DRIVEN)
    killed_after(tmp_path, 'bench.set(suction_valve="70 %")')
    assert plant.truth()["suction_valve"] == 100


def test_it_takes_the_zero_offsets_off(tmp_path, simulated_bench):
    base = with_output(METERED, "heater", register("kW", write_register=1, type="float32"))
    base["channels"]["heater"] |= {"zero": "0.9 kW", "range": ["0 kW", "2 kW"]}
    sections = {"safe": {"heater": "0.5 kW"}, "steady": {"window": "0.5 s"}}
    plant = served(simulated_bench, tmp_path / "b.yaml", without(base, *WHAT_SHOWS_THE_PUMP), **sections)
    assert plant.truth()["heater"] == 1  # so it reads 0.1 kW too much
    killed_after(tmp_path, 'bench.set(heater="1.5 kW")')
    assert plant.truth()["heater"] == pytest.approx(0.6)


WHAT_SHOWS_THE_PUMP = METERED["channels"].keys()


def test_it_does_not_call_a_bench_safe_behind_a_shut_hand_valve(tmp_path, simulated_bench):
    base = without(DRIVEN, "valve", "drive")
    plant = served(simulated_bench, tmp_path / "b.yaml", base, safe={"suction_valve": "100 %"})
    plant.call("operate", kind="valve", target=0)
    kind, message = killed_after(tmp_path, 'bench.set(valve="0 %")')[-1]
    assert (kind, bool(re.match("THE SAFE STATE IS LEFT TO YOU: .* shut valve", message))) == ("unsafe", True)


def test_a_new_run_waits_for_it_and_is_told_so(shut, tmp_path):
    plant, process, out = shut()
    plant.inject("outlet:missing")
    process.kill()
    process.wait()
    with started("monitor", tmp_path / "b.yaml", "--duration", "1") as second:
        assert any(
            re.match(r"note: waiting for the guardian .* of a test on b.yaml", n) for n in second.stderr
        )
        plant.clear()
        assert (second.wait(60), events(out)[-1]) == (0, ("guardian", "the bench is safe"))
