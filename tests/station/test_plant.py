"""A station on a plant that outlives it, judged from that plant."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest

import daq
import drivers
from daq.errors import BenchError
from tests.benches import DRIVEN
from tests.cli.commands import pumpdaq, served, started
from tests.monitor.served import until
from tests.station.served import Client, write_orders

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")]

ORDERS = {"o": {"version": 1, "sweep": {"speed": "1450 rpm", "valve": ["60 %", "40 %"]}}}
BENCH = DRIVEN | {"steady": {"window": "0.3 s", "timeout": "1 s"}, "model": {"running": False}}


@pytest.fixture
def command(tmp_path):
    """Starts `pumpdaq station` on b.yaml, and returns the process and a client."""
    processes = []

    def start(*options):
        write_orders(tmp_path / "bay", ORDERS)
        arguments = ("station", tmp_path / "b.yaml", "--folder", tmp_path / "bay", "--web", "0", *options)
        processes.append(process := started(*arguments, start_new_session=True))
        url = next(found[1] for line in process.stderr if (found := re.match(r"Live page: (\S+)", line)))
        return process, Client(url, tmp_path / "bay")

    yield start
    for process in processes:
        process.kill()
        assert "Traceback" not in process.communicate()[1]


def motor_prompt(station):
    return until(lambda: [prompt for prompt in station.state()["prompts"] if prompt["kind"] == "motor"])[0]


def test_nothing_is_written_between_tests_and_each_test_asks_to_start(
    open_station, simulated_bench, tmp_path, mocker
):
    plant = served(simulated_bench, tmp_path / "b.yaml", BENCH)
    writes = mocker.spy(drivers.Instrument, "write")
    station = open_station(tmp_path / "b.yaml", ORDERS)
    for serial in "12":
        writes.reset_mock()
        scan = until(lambda: not (state := station.state())["station"]["connecting"] and state)["scan"]
        until(lambda scan=scan: station.state()["scan"] > scan + 5)
        state = station.state()
        assert (state["channels"]["valve"]["value"], state["flags"]) == (
            pytest.approx(plant.truth()["valve"]),
            [],
        )
        with pytest.raises(BenchError, match=r"a station on b\.yaml .* has the bench"):
            daq.run(tmp_path / "b.yaml", tmp_path / "other.db", start=True)
        assert writes.call_count == 0

        station.begin("o", serial)
        prompt = motor_prompt(station)
        time.sleep(0.5)
        assert plant.truth()["drive"] == 0
        station.call("confirm", {"prompt": prompt["id"]})
        until(lambda: plant.truth()["speed"] > 140)
        until(lambda: station.state()["finished"])
        assert (station.state()["status"], plant.truth()["drive"]) == ("done", 0)
        assert writes.call_count


def test_a_limit_only_warns_between_tests_and_a_silent_instrument_refuses_one(
    open_station, simulated_bench, tmp_path
):
    limits = [{"watch": "current", "above": "1 A"}]
    plant = served(simulated_bench, tmp_path / "b.yaml", BENCH | {"model": {"running": True}}, limits=limits)
    station = open_station(tmp_path / "b.yaml", ORDERS, start=True)
    assert until(lambda: station.state()["alarms"]) == [{"trip": False, "text": "current is above 1 A"}]
    plant.inject("torque:missing")
    assert "nothing was moved" in station.begin("o", expect=409)["error"]
    until(lambda: station.state()["alarms"])
    assert (station.runs(), station.state()["unsafe"], station.state()["pump_runs"]) == ([], "", True)
    assert plant.truth()["speed"] > 140


def test_a_killed_station_is_made_safe_and_resumes_with_nothing_to_acknowledge(
    command, simulated_bench, tmp_path
):
    plant = served(simulated_bench, tmp_path / "b.yaml", BENCH)
    process, station = command("--start")
    station.begin("o", "1")
    name = until(lambda: (state := station.state())["points"] and state)["station"]["file"]
    assert plant.truth()["speed"] > 140
    os.killpg(process.pid, signal.SIGKILL)
    process, station = command()
    assert (plant.truth()["drive"], station.state()["unsafe"]) == (0, "")
    station.call("resume", {"file": name})
    station.call("confirm", {"prompt": motor_prompt(station)["id"]})
    until(lambda: station.state()["finished"])
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert daq.export(tmp_path / "bay" / name)["step"].tolist() == [1, 2, 3]
    assert (tmp_path / "bay" / name).with_suffix(".pdf").exists()  # it was waited for


def test_a_kill_with_no_guardian_must_be_acknowledged(command, simulated_bench, tmp_path):
    plant = served(simulated_bench, tmp_path / "b.yaml", BENCH)
    process, station = command("--start", "--no-guardian")
    station.begin("o", "1")
    until(lambda: station.state()["points"])
    process.kill()
    process, station = command("--start")
    assert plant.truth()["speed"] > 140
    assert "cut off" in station.begin("o", expect=409)["error"]
    process.terminate()
    assert process.wait(60) == 3


def test_ctrl_c_during_a_test_stops_the_pump_and_the_station(command, simulated_bench, tmp_path):
    plant = served(simulated_bench, tmp_path / "b.yaml", BENCH)
    process, station = command("--start")
    station.begin("o", "1")
    until(lambda: plant.truth()["speed"] > 140)
    process.send_signal(signal.SIGINT)
    assert (process.wait(60), plant.truth()["drive"]) == (0, 0)


def test_the_shortcut_opens_the_station_from_anywhere(tmp_path):
    folder = tmp_path / "it's 100% ปั๊ม"
    folder.mkdir()
    pumpdaq("init", folder / "b.yaml", "--from", "hand")
    arguments = ("station", folder / "b.yaml", "--folder", folder, "--web", "0", "--shortcut")
    pumpdaq(*arguments)
    assert "is not overwritten" in pumpdaq(*arguments, expect=2).stderr
    moved = folder.rename(tmp_path / "moved")
    environment = os.environ | {"BROWSER": f"{sys.executable} -c \"open('opened', 'w').write('%s')\""}
    with subprocess.Popen(
        [moved / "station.sh"], stderr=subprocess.PIPE, text=True, env=environment
    ) as process:
        try:
            url = until(lambda: (moved / "opened").exists() and (moved / "opened").read_text())
            assert Client(url, moved).state()["name"] == "My hand-read bench"
        finally:
            process.terminate()
