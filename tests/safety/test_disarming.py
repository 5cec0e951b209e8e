"""Nothing takes a guard away: not a prompt, a typed reading, another limit or a reading beyond its range."""

import math

import pytest

import drivers
from drivers.instrument import sided
from simulators.plant import Event
from tests.benches import DRIVEN, METERED, ZEROED, asked, at_start_prompt, obey, said, stepped, typed, without
from tests.stepped import THESIS

SCAN = 0.2
LONG = {"valve": ["60 %"], "settle": "100 s"}


def tripped_after(run, seconds=60):
    """The time from now until it trips."""
    start = run.time
    (trip,) = run.run(lambda: run.events("trip"), seconds).events("trip")
    return trip.time - start


def test_a_high_limit_acts_while_the_zeroing_step_waits():
    run = stepped(ZEROED, limits=[{"watch": "current", "above": "5 A", "hold": "1 s"}])
    assert asked(run).kind == "zero"
    assert tripped_after(run) <= 1 + 2 * SCAN


def test_a_low_limit_rests_while_the_pump_stands_and_is_armed_again_after_zeroing():
    run = stepped(ZEROED, limits=[{"watch": "current", "below": "5 A", "hold": "1 s"}])
    prompt = at_start_prompt(run)
    assert not run.run(seconds=100).events("trip")
    run.session.confirm(prompt.id)  # but the pump was not started
    assert tripped_after(run) == pytest.approx(5 + 1, abs=3 * SCAN)  # it is given 5 s to show a ramp


def test_a_pump_that_coasts_down_for_zeroing_trips_no_low_limit():
    limits = [{"watch": name, "below": low} for name, low in (("flow", "5 L/s"), ("speed", "1000 rpm"))]
    run = stepped(ZEROED, limits=limits)
    asked(run.run(seconds=10))
    run.plant.running = False
    assert not run.run(seconds=60).events("trip")


@pytest.mark.parametrize(
    "guard",
    [
        {"safe": {"shut_off_time": "8 s"}},
        {"limits": [{"watch": "flow", "below": "5 L/s", "hold": "3 s"}]},
    ],
)
def test_a_pump_started_at_the_prompt_is_guarded_before_enter_is_pressed(guard):
    run = stepped(ZEROED, sweep=LONG, **guard)
    run.plant.turn(0)
    at_start_prompt(run.run(seconds=1) if "safe" in guard else run.run(seconds=0.2))
    assert not run.run(seconds=100).events("trip")
    run.plant.operate("start")
    assert tripped_after(run) <= 10 + 2 * SCAN
    assert run.run().plant.valve == 60


def test_the_shut_off_timer_runs_at_the_prompt_to_stop_the_pump():
    run = stepped(ZEROED, safe={"shut_off_time": "3 s"})
    run.plant.turn(0)
    assert tripped_after(run) == pytest.approx(3, abs=3 * SCAN)


def test_a_sensor_that_dies_at_a_prompt_trips_once_the_pump_runs():
    run = stepped(ZEROED, limits=[{"watch": "speed", "above": "2000 rpm"}], safe={"lost_after": "4 s"})
    at_start_prompt(run)
    run.spoilt["speed"] = drivers.NoSignal("nothing turns")
    assert not run.run(seconds=60).events("trip")
    run.plant.operate("start")
    assert tripped_after(run) == pytest.approx(4, abs=3 * SCAN)


def test_the_shut_off_flow_starts_the_timer_with_the_valve_still_open():
    def trips(**safe):
        return stepped(METERED, sweep=LONG | {"valve": ["15 %"]}, safe={"shut_off_time": "5 s"} | safe).run()

    assert trips().session.status == "done"
    run = trips(shut_off_flow="20 L/s")
    assert run.session.reason.startswith("the pump has been at shut-off for 5 s")


def test_a_flow_meters_noise_does_not_restart_the_timer_behind_a_hand_valve():
    run = stepped(without(METERED, "valve"), {"sweep": False}, safe={"shut_off_time": "30 s"})
    run.run(seconds=5).plant.turn(0)
    assert tripped_after(run) == pytest.approx(30, abs=2 * SCAN)
    assert "LEFT TO YOU" in said(run.run(), "unsafe")[0]


def test_a_hand_valve_that_was_confirmed_shut_counts_with_no_flow_meter():
    base = without(METERED, "valve", "flow")
    run = stepped(base, sweep={"valve": ["0 %"], "settle": "100 s"}, safe={"shut_off_time": "20 s"})
    run.session.confirm(asked(run).id)
    assert tripped_after(run) == pytest.approx(20, abs=3 * SCAN)


@pytest.mark.parametrize("fault", ["outlet", "flow", "current"])
def test_no_one_failed_instrument_stops_the_shut_off_timer(fault):
    run = stepped(METERED, sweep={"valve": ["0 %"], "settle": "100 s"}, safe={"shut_off_time": "20 s"})
    run.run(lambda: run.plant.valve == 0).run(seconds=1)
    run.spoilt[fault] = drivers.Reading(0.0, "A") if fault == "current" else drivers.NoReply("silent")
    assert tripped_after(run) <= 20


def test_a_pump_that_stands_behind_a_shut_valve_is_not_at_shut_off():
    run = stepped(METERED, {"sweep": False, "duration": 100}, safe={"shut_off_time": "20 s"})
    run.plant.operate("stop")
    run.plant.turn(0)
    assert run.run().session.status == "done"


@pytest.mark.parametrize("other", [{"lost": "50 s"}, {"lost": "1 s", "action": "warn"}])
def test_a_stated_loss_limit_does_not_replace_the_one_that_a_trip_brings(other):
    limits = [{"watch": "current", "above": "99 A"}, {"watch": "current"} | other]
    run = stepped(METERED, sweep=LONG, limits=limits, safe={"lost_after": "4 s"})
    run.run(seconds=3).dead.add("current")
    assert tripped_after(run) == pytest.approx(4, abs=2 * SCAN)


@pytest.mark.parametrize("dial", [{"torque": "N*m"}, {"flow": "L/s"}, {"water_temperature": "degC"}])
def test_a_typed_reading_leaves_a_results_sensors_guarded(dial):
    limits = [{"watch": "head", "above": "90 m"}]
    run = stepped(typed(METERED, **dial), sweep=LONG, limits=limits, safe={"lost_after": "4 s"})
    assert not run.run(seconds=30).events("trip")
    run.dead.add("discharge_pressure")
    assert tripped_after(run) == pytest.approx(4, abs=2 * SCAN)


@pytest.mark.parametrize(
    ("dial", "limit"),
    [
        ({"water_temperature": "degC"}, {"watch": "head", "above": "5 m"}),
        ({"speed": "rpm"}, {"watch": "shaft_power", "above": "5 kW"}),
    ],
)
def test_a_result_is_watched_from_the_stated_figure_until_its_reading_is_typed(dial, limit):
    assert tripped_after(stepped(typed(METERED, **dial), sweep=LONG, limits=[limit])) <= 2 * SCAN


UP, DOWN = drivers.Overload("over", side=1), drivers.Overload("under", side=-1)


@pytest.mark.parametrize(
    ("spoilt", "limit", "trips"),
    [
        (UP, {"watch": "discharge_pressure", "above": "900 kPa"}, True),
        (UP, {"watch": "discharge_pressure", "below": "-50 kPa"}, False),
        (DOWN, {"watch": "discharge_pressure", "below": "-50 kPa"}, True),
        (DOWN, {"watch": "discharge_pressure", "above": "900 kPa"}, False),
        (drivers.Overload("OL"), {"watch": "discharge_pressure", "above": "900 kPa"}, True),
        (drivers.Reading(math.nan, "kPa", "over_range"), {"watch": "head", "above": "90 m"}, True),
        (drivers.Reading(400, "kPa", "saturated"), {"watch": "discharge_pressure", "above": "900 kPa"}, True),
        (drivers.Reading(math.nan, "kPa", sided("loop_fault", 1)), {"watch": "head", "above": "90 m"}, True),
        (drivers.Reading(math.nan, "kPa", sided("overload", -1)), {"watch": "head", "above": "90 m"}, False),
        (drivers.Reading(400, "kPa", "saturated"), {"watch": "head", "above": "90 m"}, True),
        (drivers.Reading(620, "kPa"), {"watch": "discharge_pressure", "above": "900 kPa"}, True),
        (drivers.Reading(601, "kPa"), {"watch": "discharge_pressure", "above": "900 kPa"}, False),
        (drivers.Garbled("noise"), {"watch": "discharge_pressure", "above": "900 kPa"}, False),
    ],
)
def test_a_reading_beyond_its_range_is_beyond_the_limit_on_that_side(spoilt, limit, trips):
    base = without(METERED, discharge_pressure={"from": "discharge_pressure", "range": ["-1 bar", "6 bar"]})
    run = stepped(base, sweep=LONG, limits=[limit | {"hold": "1 s"}])
    run.run(seconds=3).spoilt["discharge_pressure"] = spoilt
    assert bool(run.run(seconds=1 + 2 * SCAN).events("trip")) == trips


def test_a_falling_calibration_turns_the_side_round():
    channel = {"from": "suction_pressure", "calibration": {"gain": -1}}
    limits = [{"watch": "suction_pressure", "below": "-80 kPa"}]
    run = stepped(without(METERED, suction_pressure=channel), sweep=LONG, limits=limits)
    run.run(seconds=3).spoilt["suction_pressure"] = UP
    assert tripped_after(run) <= 2 * SCAN


def test_a_limit_can_watch_the_npsh_available():
    limits = [{"watch": "npsh_available", "below": "4 m"}]
    run = stepped(METERED, sweep=LONG, limits=limits).run(seconds=20)
    run.plant.schedule(Event("cavitation"))
    assert tripped_after(run) <= 2 * SCAN


def test_low_limits_wait_for_a_drive_to_start_and_act_once_it_has():
    limits = [{"watch": "current", "below": "3 A", "hold": "1 s"}, {"watch": "flow", "below": "9 L/s"}]
    run = stepped(DRIVEN, sweep=LONG | {"speed": "1450 rpm"}, limits=limits, model={"running": False})
    prompt = asked(run.run(seconds=60))
    run.session.confirm(prompt.id)
    assert not run.run(seconds=30).events("trip")
    run.plant.schedule(Event("motor-trip"))
    assert obey(run).session.status in ("tripped", "failed")
    assert run.time < 140


def test_the_shut_off_timer_runs_from_a_drives_first_turn():
    sweep = {"valve": ["0 %"], "speed": "1450 rpm", "settle": "99 s"}
    run = stepped(
        DRIVEN, {"may_start": True}, sweep=sweep, safe={"shut_off_time": "12 s"}, model={"running": False}
    )
    assert tripped_after(run.run(lambda: run.plant.powered)) == pytest.approx(12, abs=2 * SCAN)


def test_noise_on_a_dry_weir_does_not_restart_the_shut_off_timer():
    base = without(THESIS, "valve", "deflection")
    run = stepped(base, {"sweep": False}, safe={"shut_off_time": "30 s"}, limits=None)
    run.plant.turn(0)
    assert tripped_after(run) == pytest.approx(30, abs=6 * SCAN)
