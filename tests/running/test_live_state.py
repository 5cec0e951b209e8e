"""What the state says of a pump at rest, and to someone who turns a valve."""

import os
import re
import subprocess
import sys

import pytest

from daq.running.state_builder import StateBuilder
from tests.benches import DRIVEN, METERED, asked, stepped, without
from tests.cli.commands import PUMPDAQ, write_bench

BY_FLOW = {"sweep": {"flow": ["40 L/s", "20 L/s"]}}


def flags_seen(run, seconds):
    builder, seen, until = StateBuilder(run.session), set(), run.session.clock.now() + seconds

    def look():
        seen.update(flag["flag"] for flag in builder.state()["flags"])
        return run.session.clock.now() > until

    run.run(look)
    return seen, builder.state()


def test_a_pump_that_waits_to_be_started_has_no_warnings_and_no_efficiency():
    run = stepped(DRIVEN, model={"running": False})
    assert asked(run).kind == "motor"
    seen, state = flags_seen(run, 5)
    assert "no_shaft_power" in run.session.guards.results.flags
    assert (seen, state["standstill"], state["results"]["efficiency"]) == (set(), True, None)


@pytest.mark.parametrize(
    "lacking", [(), ("flow", "suction_pressure", "discharge_pressure", "speed", "current")]
)
def test_a_running_pump_whose_torque_reads_nothing_is_still_warned_of(lacking):
    run = stepped(without(METERED, *lacking), {"sweep": False})
    run.wirings["torque"].sense = lambda *_: 0.0
    seen, state = flags_seen(run, 5)
    assert ("no_shaft_power" in seen, state["standstill"]) == (True, False)


def test_a_channel_shows_one_digit_more_than_its_accuracy():
    gauge = {"from": "discharge_pressure", "accuracy": "0.05 bar"}
    state = StateBuilder(stepped(without(METERED, discharge_pressure=gauge)).session).state()
    assert state["channels"]["discharge_pressure"]["resolution"] == pytest.approx(0.5)  # kPa


def test_a_prompt_to_turn_a_valve_has_the_present_flow():
    run = stepped(without(METERED, "valve"), **BY_FLOW)
    assert asked(run).kind == "flow"
    run.plant.turn_to_flow(0.033)
    (prompt,) = flags_seen(run, 2)[1]["prompts"]
    assert float(re.match(r"flow (\S+) L/s, head \S+ m", prompt["now"])[1]) == pytest.approx(33, abs=0.5)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="uses a pseudo-terminal")
def test_the_terminal_keeps_that_flow_fresh_under_its_question(tmp_path):
    bench = write_bench(tmp_path / "b.yaml", without(METERED, "valve"), **BY_FLOW)
    near, far = os.openpty()

    def take_the_terminal():
        os.login_tty(far)

    command = [*PUMPDAQ, "run", bench, "--simulate", "model", "--out", tmp_path / "r.db"]
    with subprocess.Popen(command, preexec_fn=take_the_terminal) as process:
        os.close(far)
        try:
            shown = b""
            while len(re.findall(rb"\r  Now: flow (39|40)\.\d+ L/s", shown)) < 3:
                shown += os.read(near, 4096)
        finally:
            process.kill()
            os.close(near)
    assert shown.count(b"Turn the hand valve to flow 40 L/s") == 1
