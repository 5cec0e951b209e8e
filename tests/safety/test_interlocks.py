"""Each interlock, judged by what reaches the plant."""

import json
import re
from concurrent.futures import Future
from pathlib import Path

import pytest

import drivers
from daq import BenchError, InputError
from daq.bench.order import order_of
from simulators.plant import Event
from tests.benches import (
    DRIVEN,
    METERED,
    RELAY,
    RPM,
    ZEROED,
    asked,
    obey,
    register,
    said,
    scripted,
    sent,
    stepped,
    with_output,
    with_relay,
    without,
)

ONE = {"valve": ["60 %"], "speed": "1200 rpm"}
STOPPED = {"running": False}
START = {"may_start": True}
SWITCHED = with_output(with_relay(METERED), "contactor", "stopper")
PLAIN = with_output(METERED, "drive", register("rpm", write_register=1))
RANGE = {"drive": {"range": ["0 rpm", "1500 rpm"]}}


def order(speed):
    guarantee = {"flow": "48 L/s", "head": "7 m", "grade": "2B", "speed": speed}
    return order_of({"order": json.dumps({"guarantee": guarantee})})


def test_nothing_but_the_interlocks_writes_to_an_instrument():
    sources = (Path(__file__).parents[2] / "daq").rglob("*.py")
    writers = {
        p.name for p in sources if re.search(r"(source|sampler|instrument)\.write\(", p.read_text("utf-8"))
    }
    assert writers == {"interlocks.py", "sampler.py"}


# A motor starts only on request.


@pytest.mark.parametrize("off", [0, 1])
def test_the_ending_does_not_restore_the_stop_relays_own_channel(off):
    run = scripted(SWITCHED, {"contactor": off}, 20, safe={"relay": RELAY | {"value": off}}).run()
    assert (run.session.status, set(sent(run, "stopper")), run.plant.running) == ("done", {off}, False)


def test_a_second_entry_that_writes_the_relays_coil_is_the_motor_too():
    lamp = {"driver": "modbus", "address": "RELAY", "register": 5, "table": "coil", "write_register": 0}
    run = stepped(with_output(with_relay(METERED), "running", lamp), safe={"relay": RELAY})
    assert run.bench.outputs["running"].motor


def test_a_stated_safe_value_that_would_start_the_motor_is_not_obeyed():
    run = scripted(SWITCHED, 1, safe={"relay": RELAY, "contactor": 1}).run()
    assert (set(sent(run, "stopper")), "remove it" in said(run, "warning")[0]) == ({0}, True)


def test_closing_the_contactor_needs_leave():
    run = scripted(SWITCHED, {"contactor": 1}, 30, safe={"relay": RELAY}, model=STOPPED)
    prompt = asked(run)
    assert (prompt.kind, sent(run.run(seconds=60), "stopper")) == ("motor", [])
    run.session.confirm(prompt.id)
    assert run.run(seconds=20).plant.running


def test_a_contactor_that_drops_out_is_not_closed_again():
    run = scripted(SWITCHED, {"contactor": 1}, 60, options=START, safe={"relay": RELAY}, model=STOPPED)
    run.run(seconds=30).wirings["stopper"].drive("value", 0)
    assert (run.run().session.status, sent(run, "stopper").count(1)) == ("failed", 1)


def test_a_script_may_cycle_the_pump_with_a_drive_behind_the_contactor():
    base = with_output(with_relay(DRIVEN), "contactor", "stopper")
    moves = ({"speed": 1200 * RPM}, {"contactor": 0}, 20, {"contactor": 1}, 20)
    assert scripted(base, *moves, options=START, safe={"relay": RELAY}).run().session.status == "done"


@pytest.mark.parametrize(("outputs", "left"), [({}, 0), ({"lamp": {"motor": False}}, 1)])
def test_a_switch_is_restored_to_on_only_if_the_file_says_that_it_works_no_motor(outputs, left):
    run = scripted(with_output(METERED, "lamp", register(table="coil")), {"lamp": 0}, outputs=outputs)
    run.plant.command("lamp", 1)
    assert run.run().plant.truth()["lamp"] == left
    assert any("lamp: {motor: false}" in text for text in said(run, "warning")) == (not left)


def test_a_speed_under_an_unknown_name_is_refused_until_the_file_says_what_it_is():
    base, steps = with_output(METERED, "mixer", register("rpm", write_register=1)), [{"mixer": "300 rpm"}]
    with pytest.raises(InputError, match=r"channels.mixer.*mixer: \{motor: true\}"):
        stepped(base, sweep={"steps": steps})
    run = stepped(base, sweep={"steps": steps}, outputs={"mixer": {"motor": False}}).run()
    assert (run.session.status, sent(run, "mixer")[0]) == ("done", 300)


def test_a_start_that_was_not_confirmed_is_not_sent_again():
    run = stepped(PLAIN, START, sweep=ONE, outputs=RANGE, model=STOPPED)
    run.run(lambda: run.plant.valve < 61)
    run.deaf.add("drive")
    run.run(lambda: sent(run, "drive")).deaf.clear()
    assert (run.run().session.status, sent(run, "drive")) == ("failed", [1200, 0])


def test_a_change_of_speed_that_was_not_confirmed_is():
    run = stepped(PLAIN, sweep=ONE, outputs=RANGE)
    run.deaf.add("drive")
    run.run(lambda: sent(run, "drive")).deaf.clear()
    assert (run.run().session.status, sent(run, "drive")) == ("done", [1200, 1200, 0])


def test_a_drive_that_leaves_its_speed_is_not_put_back():
    run = stepped(PLAIN, sweep=ONE | {"settle": "60 s"}, outputs=RANGE).run(seconds=30)
    run.plant.command("drive", 900 * RPM)
    assert (run.run().session.status, sent(run, "drive")) == ("failed", [1200, 0])


def test_a_slow_drive_on_a_wide_register_is_not_taken_for_a_standing_one():
    run = scripted(PLAIN, {"speed": 600 * RPM}, 20, {"speed": 1450 * RPM}, options=START, shaft=SHAFT)
    run.run(seconds=15).plant.turn(0, "drive")  # its stop button
    assert (run.run().session.status, sent(run, "drive")) == ("failed", [600, 0])


SHAFT = {"speed": "1450 rpm", "speed_range": ["500 rpm", "1500 rpm"]}


def test_a_fault_that_comes_during_the_start_prompt_holds_the_start_back():
    run = stepped(DRIVEN, sweep=ONE, model=STOPPED)
    prompt = asked(run)
    run.spoilt["vfd"] = drivers.Reading(0.0, "rpm", "drive_fault")
    run.run(seconds=2).session.confirm(prompt.id)
    assert ("reports a fault" in run.run().session.reason, set(sent(run, "vfd"))) == (True, {0})


def test_no_motor_starts_during_a_pause():
    run = stepped(DRIVEN, START, sweep=ONE, model=STOPPED).run(seconds=3)
    run.session.pause()
    assert sent(run.run(seconds=100), "vfd") == []
    run.session.pause(False)
    assert (run.run().session.status, sent(run, "vfd")[0]) == ("done", 1200)


def test_a_pause_takes_the_operators_leave_back():
    run = stepped(DRIVEN, sweep=ONE, model=STOPPED)
    prompt = asked(run)
    run.session.pause()
    run.session.confirm(prompt.id)
    run.run(seconds=100).session.pause(False)
    assert (asked(run).kind, sent(run, "vfd")) == ("motor", [])


@pytest.mark.parametrize("when", ["before", "at the prompt"])
@pytest.mark.parametrize("trouble", ["shut", "nearly shut", "silent"])
def test_no_motor_starts_against_a_suction_valve_that_is_not_seen_open(trouble, when):
    run = stepped(DRIVEN, sweep=ONE, model=STOPPED)
    prompt = asked(run) if when == "at the prompt" else None
    if trouble == "silent":
        run.dead.add("inlet")
    else:
        run.plant.turn(0 if trouble == "shut" else 6, "suction_valve")
    run.run(seconds=2)
    if prompt:
        run.session.confirm(prompt.id)
    assert ("suction valve" in run.run().session.reason, set(sent(run, "vfd"))) == (True, {0})


def test_nor_is_the_operator_asked_to_start_it():
    run = stepped(without(DRIVEN, "drive", **ZEROED["channels"]), sweep={"valve": ["60 %"]})
    run.plant.turn(0, "suction_valve")
    assert ("suction valve is shut" in obey(run).session.reason, run.plant.running) == (True, False)


# Speeds.


@pytest.mark.parametrize(
    ("base", "sections", "speed", "words"),
    [
        (DRIVEN, {"sweep": ONE}, "960 rpm", "sweep.speed: 1200 rpm is over 120 % of the order's speed"),
        (METERED, {"sweep": ONE}, "960 rpm", "give 1152 rpm at most"),
        (DRIVEN, {"sweep": {"steps": [{"speed": "1200 rpm"}]}}, "960 rpm", "sweep.steps: 1200 rpm is over"),
        (DRIVEN, {"sweep": ONE, "shaft": {"speed_range": ["5 rpm", "999 rpm"]}}, None, "`shaft.speed_range`"),
        (PLAIN, {"sweep": ONE}, None, r"line \d+: channels.drive: nothing bounds.*drive: \{range:"),
        (DRIVEN, {"sweep": ONE | {"speed": ["900 rpm", "24 Hz"]}}, None, r"sweep.speed\[2\]: a drive's Hz"),
        (DRIVEN, {"sweep": {"steps": [{"speed": "24 Hz"}]}}, None, r"steps\[1\].speed: a drive's Hz"),
        (DRIVEN, {}, "24 Hz", "guarantee.speed: a drive's Hz"),
        (PLAIN, {"sweep": ONE, "outputs": {"drive": {"range": ["0 Hz", "50 Hz"]}}}, None, "range.*Hz"),
        (
            with_output(METERED, "drive", register("Hz")),
            {"sweep": {"steps": [{"drive": "24 Hz"}]}},
            None,
            "calibration",
        ),
    ],
)
def test_a_plan_with_a_speed_that_is_not_declared_is_refused_but_the_file_still_monitors(
    base, sections, speed, words
):
    with pytest.raises(InputError, match=words):
        stepped(base, {"order": speed and order(speed)}, **sections)
    assert stepped(base, {"sweep": False, "duration": 3}, **sections).run().session.status == "done"


def test_a_drive_is_not_started_at_a_shaft_speed_in_hertz():
    run = stepped(DRIVEN, START, sweep={"valve": ["60 %"]}, shaft={"speed": "24 Hz"}, model=STOPPED).run()
    assert ("Hz" in run.session.reason, set(sent(run, "vfd"))) == (True, {0})


def test_the_page_cannot_set_a_speed_that_nothing_bounds():
    run = stepped(PLAIN, {"sweep": False}).run(seconds=1)
    with pytest.raises(InputError, match="nothing bounds"):
        run.session.set_output("drive", 1000)


@pytest.mark.parametrize(
    ("times", "status"), [(2, "failed"), (1.2, "failed"), (0.5, "failed"), (0.93, "done")]
)
def test_a_measured_speed_that_contradicts_the_drive_stops_the_run_before_a_point(times, status):
    run = stepped(DRIVEN, START, sweep=ONE, steady={"window": "1 s"}, model=STOPPED)
    run.plant.schedule(Event("over-range", channel="speed", times=times))
    assert (run.run().session.status, len(run.points)) == (status, status == "done")
    assert ("is measured" in run.session.reason) == (status == "failed")


# Valves that we have shut.


@pytest.mark.slow
def test_a_pause_opens_a_shut_valve_and_the_point_is_taken_shut_afterwards():
    run = stepped(METERED, sweep={"valve": ["70 %", "0 %"]})
    run.run(lambda: run.plant.valve == 0).session.pause()
    assert run.run(seconds=1000).plant.valve == 70
    run.session.pause(False)
    assert (run.run().session.status, run.points[1].means["valve"].summary.mean) == ("done", 0)


def test_a_stalled_disk_opens_it_and_loses_no_point():
    disk = StalledDisk()
    run = stepped(METERED, {"recorder": disk}, sweep={"valve": ["0 %"]})
    assert run.run(lambda: disk.waiting).run(seconds=40).plant.valve == 100
    disk.waiting.set_result(None)
    assert (run.run().session.status, len(run.points), sent(run, "outlet").count(0)) == ("done", 1, 1)


class StalledDisk:
    error, waiting = "", None

    def add(self, table, rows):
        pass

    def add_point(self, point):
        self.waiting = Future()
        return self.waiting


def test_with_no_shut_off_time_it_is_opened_after_five_minutes():
    run = scripted(METERED, {"valve": 0}, 3600).run()
    assert (run.events("trip")[0].time, run.plant.valve) == (pytest.approx(30 + 300, abs=3), 100)


def test_but_a_monitor_that_has_shut_nothing_goes_on():
    run = stepped(METERED, {"sweep": False, "duration": 400})
    run.plant.turn(0)
    assert (run.run().session.status, run.writes) == ("done", [])


# Starting and stopping behind a nearly shut valve.

BEHIND = {"valve": {"start_stop": "5 %"}}


def switched_at(run, then=lambda run: run.run()):
    """The valve's position each time that the motor is told to start or to stop."""
    positions, write = [], run.write

    def note(instrument, signal, value):
        if instrument == "vfd" and bool(value) != bool(run.plant.drive.setpoint):
            positions.append(round(run.plant.valve))
        return write(instrument, signal, value)

    run.write = note
    then(run)
    return positions


def test_a_large_pump_starts_and_stops_there_and_its_low_limit_waits():
    limits = [{"watch": "flow", "below": "20 L/s"}]
    run = stepped(DRIVEN, START, sweep=ONE, outputs=BEHIND, limits=limits, model=STOPPED)
    assert (switched_at(run), run.session.status, run.truths[0]["valve"]) == ([5, 5], "done", 60)
    assert run.plant.valve == 5


def test_a_scripts_valve_goes_back_after_a_stop_and_a_start():
    run = scripted(
        DRIVEN, {"valve": 70}, {"drive": 0}, {"speed": 1200 * RPM}, 99, options=START, outputs=BEHIND
    )
    assert (switched_at(run, lambda run: run.run(seconds=120)), run.plant.valve) == ([5, 5], 70)


@pytest.mark.parametrize("why", ["trip", "second stop", "stuck valve"])
def test_it_stops_at_once_if_it_must(why):
    limits = [{"watch": "head", "above": "5 m", "hold": "30 s"}] * (why == "trip")
    run = stepped(DRIVEN, sweep=ONE | {"settle": "99 s"}, outputs=BEHIND, limits=limits).run(seconds=25)
    if why != "trip":
        run.session.stop()
        if why == "stuck valve":
            run.plant.schedule(Event("stuck-valve"))
        else:
            run.run(seconds=0.4).session.stop()
    assert switched_at(run, lambda run: run.run(seconds=12))[0] >= 58


def test_a_pump_that_the_operator_switches_for_zeroing_gets_it_too():
    run = stepped(ZEROED, sweep={"valve": ["60 %"]}, outputs=BEHIND)
    assert (asked(run).kind, run.plant.valve) == ("zero", 5)
    assert (obey(run).session.status, run.truths[0]["valve"]) == ("done", 60)


# A motor that is lost while it runs.


@pytest.mark.parametrize("base", [SWITCHED, PLAIN], ids=["contactor", "drive"])
def test_a_motor_that_stops_while_its_output_reads_on_is_switched_off(base):
    outputs = RANGE if base is PLAIN else {}
    run = scripted(base, 100, safe={"relay": RELAY} if base is SWITCHED else {}, outputs=outputs).run(
        seconds=10
    )
    run.spoilt["drive"] = drivers.Reading(1450, "rpm")
    run.plant.schedule(Event("motor-trip", seconds=20))
    assert ("stopped without being told to" in run.run().session.reason, run.plant.powered) == (True, False)


def test_so_is_one_that_stops_just_after_its_start():
    run = scripted(SWITCHED, {"contactor": 1}, 100, options=START, safe={"relay": RELAY}, model=STOPPED)
    run.run(seconds=3).plant.schedule(Event("motor-trip", seconds=20))
    assert ("stopped without being told to" in run.run().session.reason, run.plant.powered) == (True, False)


def test_a_drive_that_stops_answering_stops_the_run():
    run = scripted(DRIVEN, 100, safe={"lost_after": "6 s"}).run(seconds=10)
    run.dead.add("vfd")
    assert run.run(seconds=5).session.status == "running"
    assert "drive has had no reading for 6 s" in run.run(seconds=2).session.reason


# The table holds even for a caller that has checked nothing first.


@pytest.mark.parametrize(
    ("options", "sections", "speed", "words"),
    [
        ({"owner": "a test"}, {}, 0, "a test has the bench"),
        ({"order": order("960 rpm")}, {}, 1450, "over 120 %"),
        ({"paused": True}, {}, 1450, "paused"),
        ({}, {"outputs": BEHIND}, 1450, "not at 5 %"),
    ],
)
def test_a_bare_write_is_refused(options, sections, speed, words):
    work = {key: value for key, value in options.items() if key != "paused"}
    run = scripted(DRIVEN, 99, options=work, model=STOPPED, **sections).run(seconds=1)
    run.session.operator.paused = "paused" in options
    guards = run.session.guards
    guards.interlocks.leave.add("drive")
    with pytest.raises(BenchError, match=words):
        list(guards.actuators["drive"].write(speed * RPM, "request"))
    assert run.writes == []


def test_a_start_that_is_still_waiting_for_its_wire_is_withdrawn_by_a_stop():
    run = stepped(DRIVEN, START, sweep={"valve": ["100 %"]}, model=STOPPED)
    waiting, write = Future(), run.write
    run.write = lambda name, signal, value: waiting if name == "vfd" and value else write(name, signal, value)
    run.run(lambda: said(run, "motor")).run(seconds=1).session.stop()
    assert (run.run().session.status, waiting.cancelled()) == ("stopped", True)
