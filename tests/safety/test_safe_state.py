"""The safe state, judged from the plant."""

from concurrent.futures import Future

import pytest

import drivers
from simulators.plant import Event
from tests.benches import DRIVEN, METERED, RELAY, obey, said, stepped, typed, with_relay, without
from tests.stepped import THESIS


def shear(run):
    """The actuator turns, but the disc stays where it is."""
    run.plant.schedule(Event("stuck-valve"))
    run.spoilt["outlet" if "current" in run.bench.instruments else "actuator"] = drivers.Reading(100.0, "%")


def at_shut_off(base=METERED, **sections):
    run = stepped(base, sweep={"valve": ["0 %"], "settle": "1000 s"}, **sections)
    return run.run(lambda: run.plant.valve == 0).run(seconds=3)


@pytest.mark.parametrize(("outage", "status"), [(3, "stopped"), (170, "stopped"), (400, "failed")])
def test_a_safe_command_is_tried_for_as_long_as_the_valves_timeout(outage, status):
    run = at_shut_off()
    run.dead.add("outlet")
    run.session.stop()
    began = run.time
    run.run(seconds=outage).dead.clear()
    assert run.run().session.status == status
    if status == "failed":
        assert run.time - began == pytest.approx(180, abs=1)
        assert "NOT CONFIRMED: outlet did not confirm" in run.session.reason
    else:
        assert run.plant.valve == 100


def test_a_safe_command_that_the_actuator_forgets_is_sent_again():
    run = at_shut_off()
    run.session.stop()
    run.run(seconds=5).plant.schedule(Event("lost-setpoint"))
    assert (run.run().session.status, run.plant.valve) == ("stopped", 100)


def test_a_second_ctrl_c_leaves_an_undelivered_command_to_the_guardian():
    run = at_shut_off()
    run.dead.add("outlet")
    run.session.stop("interrupted", "Ctrl-C")
    run.run(seconds=2).session.stop("interrupted", "Ctrl-C")
    assert run.run(seconds=2).session.status == "failed"
    assert run.session.ending.cut_short


@pytest.mark.parametrize(
    ("sweep", "safe"),
    [
        ({"valve": ["0 %"]}, 100),
        ({"valve": ["5 %", "0 %"]}, 100),
        ({"valve": ["0 %", "45 %"]}, 45),
        ({"flow": ["0 L/s"]}, 100),
    ],
)
@pytest.mark.slow
def test_the_default_safe_position_is_never_shut(sweep, safe):
    assert stepped(METERED, sweep=sweep).run().plant.valve == safe


def test_a_monitor_that_trips_opens_a_shut_valve_but_leaves_an_open_one():
    for position, left in ((0, 100), (30, 30)):
        run = stepped(METERED, {"sweep": False}, limits=[{"watch": "head", "above": "15 m", "hold": "2 s"}])
        run.plant.turn(position)
        assert (run.run().session.status, run.plant.valve) == ("tripped", left)


@pytest.mark.parametrize("last", ["50 %", "0 %"])
def test_a_valve_is_not_left_shut_on_a_pump_that_nothing_can_stop(last):
    run = stepped(METERED, sweep={"valve": ["50 %", last]}, safe={"valve": "0 %"}).run()
    assert run.plant.valve == pytest.approx(50, abs=0.1)
    assert "LEFT TO YOU: the valve was not sent to 0 %" in said(run, "unsafe")[0]


@pytest.mark.parametrize("base", [METERED, THESIS], ids=["meter", "weir"])
def test_an_open_valve_with_no_flow_is_not_confirmed(base):
    run = at_shut_off(base, safe={"valve": "100 %"})
    shear(run)
    run.session.stop()
    assert run.run().session.status == "failed"
    assert "NOT CONFIRMED" in run.session.reason
    assert not any("confirmed" in message for message in said(run, "safe"))


def test_a_pump_that_has_never_flowed_is_not_confirmed_by_its_meters_offset():
    run = stepped(METERED, sweep={"valve": ["0 %"], "settle": "1000 s"})
    run.plant.turn(0)
    run.spoilt["flow"] = drivers.Reading(0.1, "L/s")
    shear(run.run(seconds=10))
    run.session.stop()
    assert "nothing flows" in run.run().session.reason


def test_no_flow_is_needed_of_a_pump_that_stands():
    run = at_shut_off()
    run.plant.operate("stop")
    run.session.stop()
    assert (run.run().session.status, said(run, "unsafe")) == ("stopped", [])


def test_a_relay_that_reads_back_but_does_not_stop_the_motor_is_not_confirmed():
    run = at_shut_off(with_relay(METERED), safe={"relay": RELAY})
    run.session.stop()
    run.run(lambda: not run.plant.running).plant.running = True  # a welded contactor
    assert "still runs" in run.run().session.reason


def test_a_stroboscope_that_keeps_flashing_does_not_hide_a_stop():
    run = at_shut_off(with_relay(METERED), safe={"relay": RELAY})
    run.spoilt["speed"] = drivers.Reading(1455, "rpm")
    run.session.stop()
    assert run.run().session.status == "stopped"


def test_a_drive_stops_and_both_valves_open_by_default():
    run = stepped(DRIVEN, sweep={"steps": [{"valve": "30 %", "suction_valve": "70 %"}]}).run()
    truth = run.plant.truth()
    assert (run.session.status, truth["drive"], truth["valve"], truth["suction_valve"]) == (
        "done",
        0,
        30,
        100,
    )


def test_a_sweep_that_ends_at_a_shut_hand_valve_says_so():
    run = obey(stepped(without(METERED, "valve"), sweep={"valve": ["50 %", "0 %"]}))
    assert run.session.status == "done"
    assert "open it, or stop the pump" in said(run, "unsafe")[0]


def test_an_output_that_strays_while_another_is_waited_for_is_parked_again():
    run = stepped(with_relay(METERED), sweep={"valve": ["90 %"]}, safe={"valve": "80 %", "relay": RELAY})
    run.dead.add("stopper")
    run.run(lambda: run.plant.valve == 80).run(seconds=5).plant.schedule(Event("lost-setpoint"))
    run.run(seconds=10).dead.clear()
    assert (run.run().session.status, run.plant.valve) == ("done", 80)


def test_a_driver_that_hangs_is_noticed_and_does_not_hold_the_end_up_for_ever():
    run = at_shut_off()
    run.write = lambda *_: Future()
    run.session.stop()
    assert run.run(seconds=21).session.ending.link_hung
    assert "its driver has hung" in run.run(seconds=200).session.reason


def test_an_output_that_falls_silent_after_it_has_arrived_is_not_confirmed():
    run = stepped(DRIVEN, sweep={"valve": ["10 %"]}, safe={"valve": "100 %", "suction_valve": "100 %"})
    run.run(lambda: run.session.status == "stopping").run(seconds=5).dead.add("inlet")
    assert "NOT CONFIRMED: inlet did not confirm" in run.run().session.reason


def test_a_monitor_that_runs_out_at_shut_off_says_so():
    run = stepped(METERED, {"sweep": False, "duration": 10})
    run.plant.turn(0)
    assert (run.run().writes, "against a shut valve" in said(run, "unsafe")[0]) == ([], True)


RISING = {"valve": ["20 %", "60 %", "100 %"], "settle": "5 s"}


@pytest.mark.parametrize("safe", [{}, {"valve": "100 %"}])
@pytest.mark.parametrize(
    "limit",
    [
        {"watch": "current", "above": "24 A"},
        {"watch": "flow", "above": "50 L/s"},
        {"watch": "head", "below": "17 m"},
    ],
)
def test_after_a_trip_the_valve_goes_back_and_not_further(limit, safe):
    run = stepped(METERED, sweep=RISING, limits=[limit], safe=safe)
    run.plant.turn(20)
    at_trip = run.run(lambda: run.events("trip")).plant.valve
    assert (20 < at_trip < 60, run.run().plant.valve) == (True, pytest.approx(20, abs=0.1))
    assert ("LEFT TO YOU" in "".join(said(run, "unsafe"))) == bool(safe)


def test_an_overload_that_no_move_has_caused_opens_nothing_and_is_called_out():
    run = stepped(METERED, {"sweep": False}, limits=[{"watch": "current", "above": "20 A"}], safe=OPEN)
    run.plant.turn(60)
    assert run.run().plant.valve == pytest.approx(60, abs=0.1)
    assert "current is above 20 A, and nothing here can stop the pump" in said(run, "unsafe")[0]


OPEN = {"valve": "100 %"}


def test_a_load_that_rises_as_the_valve_closes_is_relieved_by_opening():
    run = stepped(
        METERED, sweep={"valve": ["20 %"]}, limits=[{"watch": "current", "above": "40 A"}], safe=OPEN
    )
    run.run(lambda: run.plant.valve < 70).plant.schedule(
        Event("over-range", 0, "current", times=2, seconds=9)
    )
    assert (run.run().session.status, run.plant.valve) == ("tripped", 100)


def test_the_valve_goes_on_to_its_safe_value_once_the_pump_has_stopped():
    limits = [{"watch": "current", "above": "24 A"}]
    run = stepped(DRIVEN, sweep=RISING, limits=limits, safe=OPEN)
    run.plant.turn(20)
    assert run.run(lambda: run.plant.setpoint == 100).plant.rpm < 150
    assert (run.run().session.status, said(run, "unsafe")) == ("tripped", [])


def test_the_limits_stay_armed_on_the_way_to_the_safe_state():
    run = stepped(
        METERED, sweep={"valve": ["20 %"]}, limits=[{"watch": "current", "above": "24 A"}], safe=OPEN
    )
    run.plant.turn(20)
    assert (run.run().session.status, len(run.points), run.plant.valve < 21) == ("tripped", 1, True)


@pytest.mark.parametrize("name", ["valve", "suction_valve"])
def test_a_valve_is_shut_only_after_the_drive_has_stopped(name):
    run = stepped(DRIVEN, sweep={"valve": ["60 %"]}, safe={name: "0 %"})
    assert run.run(lambda: run.plant.actuators[name].setpoint == 0).plant.rpm < 150
    assert (run.run().session.status, said(run, "unsafe")) == ("done", [])


def test_a_stop_that_dead_sensors_cannot_show_is_not_confirmed():
    run = stepped(with_relay(METERED), sweep={"valve": ["60 %"]}, safe={"relay": RELAY, "valve": "0 %"})
    run.run(lambda: run.points).dead |= run.bench.instruments.keys() - {"outlet", "stopper"}
    assert ("no reading shows" in run.run().session.reason, run.plant.valve) == (True, pytest.approx(60))


def test_a_relay_that_reads_back_is_no_evidence_of_a_stop():
    base = with_relay(without(METERED, *METERED["channels"].keys() - {"valve"}))
    run = stepped(base, sweep={"valve": ["60 %"]}, safe={"relay": RELAY}).run()
    assert (run.session.status, "LEFT TO YOU" in said(run, "unsafe")[0]) == ("done", True)


def test_a_typed_reading_does_not_hide_a_stop():
    run = stepped(
        typed(DRIVEN, torque="N*m", current="A", speed="rpm"), {"sweep": False}, safe={"drive": "0 rpm"}
    )
    for name, value in (("torque", 80), ("current", 25), ("speed", 1450)):
        run.session.enter(name, value)
    run.run(seconds=2).session.stop()
    assert (run.run().session.status, said(run, "unsafe")) == ("stopped", [])


def test_a_drive_that_ignores_its_stop_is_called_out_within_seconds():
    run = stepped(DRIVEN, sweep={"valve": ["100 %"]})
    run.plant.schedule(Event("stuck-valve", channel="drive"))
    run.run(lambda: run.session.status == "stopping").run(seconds=12)
    assert "stop it by hand" in said(run, "warning")[0]
    assert "stop it by hand" in run.session.ending.warning  # which the page shows in red
    assert "NOT CONFIRMED" in run.run(seconds=30).session.reason


@pytest.mark.parametrize("safe", [{}, {"relay": RELAY}], ids=["nothing to stop it", "a welded contactor"])
def test_an_ammeter_that_reads_nothing_of_a_working_pump_is_no_sign_of_a_stop(safe):
    base = with_relay(without(METERED, "torque", "speed"))
    run = stepped(base, sweep={"valve": ["100 %", "0 %"]}, safe=safe | {"valve": "0 %"})
    run.spoilt["current"] = drivers.Reading(0.0, "A")
    run.run(lambda: run.session.status == "stopping").run(seconds=0.2).plant.running = True
    assert (len(run.run().points), run.plant.valve, bool(said(run, "unsafe"))) == (2, 100, True)


def test_an_overload_just_after_a_closing_that_had_eased_the_load_opens_nothing():
    limits = [{"watch": "current", "above": "40 A"}]
    run = stepped(METERED, sweep={"valve": ["40 %"], "settle": "60 s"}, limits=limits, safe=OPEN)
    run.run(lambda: run.plant.valve == 40).plant.schedule(Event("over-range", 3, "current", times=2))
    assert (run.run().session.status, run.plant.valve) == ("tripped", 40)


def test_a_drifting_sensor_does_not_pass_for_a_pump_that_is_slowing():
    run = at_shut_off(with_relay(METERED), safe={"relay": RELAY, "valve": "0 %"})
    run.plant.schedule(Event("drift", channel="speed", rate=30))
    run.session.stop()
    run.run(lambda: not run.plant.running).plant.running = True
    assert (run.run(seconds=12).plant.setpoint, run.run(seconds=120).session.status) == (100, "failed")
