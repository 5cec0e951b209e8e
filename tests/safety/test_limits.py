import pytest

from simulators.plant import Event
from tests.stepped import THESIS, Stepped, make_bench

RELAY = {"driver": "modbus", "address": "RELAY-PORT", "register": 0, "table": "coil"}
SCAN = 0.2


def guarded(*limits, sweep=None, **safe):
    safe = {"valve": "70 %", "relay": {"to": "stopper", "value": 0}} | safe
    instruments = THESIS["instruments"] | {"stopper": RELAY}
    sweep = sweep or {"valve": ["100 %", "20 %"]}
    return Stepped(make_bench(instruments=instruments, limits=list(limits), safe=safe, sweep=sweep))


def assert_left_safe(stepped, status):
    assert (stepped.session.status, stepped.plant.valve, stepped.plant.running) == (status, 70, False)
    assert {event.message for event in stepped.events("safe")} >= {
        "stop relay stopper confirmed at 0",
        "valve confirmed at 70 %",
    }


@pytest.mark.parametrize(
    "limit", [{"watch": "discharge_pressure", "above": "1.5 bar"}, {"watch": "head", "above": "20 m"}]
)
def test_a_trip_sends_its_commands_within_two_scans_of_its_hold(limit):
    stepped = guarded(limit | {"hold": "3 s"})
    crossed = {"discharge_pressure": 1.5e5, "head": 20}[limit["watch"]]
    live, session = stepped.session.live, stepped.session
    stepped.run(
        lambda: (
            (session.results | {"discharge_pressure": live.value("discharge_pressure")})[limit["watch"]]
            > crossed
        )
    )
    due = stepped.time + 3
    stepped.run()
    assert [write[1:] for write in stepped.writes[-2:]] == [("stopper", 0), ("actuator", 70)]
    assert all(due - 1e-6 <= write[0] <= due + 2 * SCAN for write in stepped.writes[-2:])
    assert_left_safe(stepped, "tripped")
    assert limit["above"] in session.reason


def test_a_warning_or_a_short_excursion_lets_the_sweep_finish():
    stepped = guarded(
        {"watch": "current", "above": "25 A", "action": "warn"},
        {"watch": "current", "above": "25 A", "hold": "100 s"},
    ).run()
    assert_left_safe(stepped, "done")
    assert (len(stepped.events("warning")), len(stepped.events("cleared"))) == (1, 1)


def test_failed_readings_do_not_restart_a_hold():
    stepped = guarded({"watch": "discharge_pressure", "above": "0.1 bar", "hold": "4 s"})
    stepped.run(seconds=2).dead.add("outlet")
    stepped.run(seconds=1).dead.clear()
    assert stepped.run().events("trip")[0].time == pytest.approx(4.2, abs=SCAN)


@pytest.mark.parametrize(
    "watch", [{"watch": "discharge_pressure", "above": "9 bar"}, {"watch": "head", "above": "90 m"}]
)
def test_losing_a_guarded_channel_trips(watch):
    stepped = guarded(watch, lost_after="4 s")
    stepped.run(seconds=3).dead.add("outlet")
    assert stepped.run().events("trip")[0].time == pytest.approx(7, abs=2 * SCAN)
    assert_left_safe(stepped, "tripped")


def test_the_longest_time_at_shut_off():
    stepped = guarded(sweep={"valve": ["0 %"], "settle": "60 s"}, shut_off_time="20 s").run()
    assert stepped.events("trip")[0].time == pytest.approx(29.7 + 20, abs=3 * SCAN)
    assert_left_safe(stepped, "tripped")


def test_a_point_at_shut_off_ends_in_time_though_it_has_not_settled():
    stepped = guarded(sweep={"valve": ["0 %", "70 %"]}, shut_off_time="30 s").run()
    assert stepped.points[0].flags == ("unsteady",)
    assert stepped.points[0].end == pytest.approx(29.7 + 0.75 * 30, abs=0.5)
    assert_left_safe(stepped, "done")


def test_a_motor_trip_stops_the_shipped_bench():
    stepped = Stepped(make_bench())
    stepped.plant.schedule(Event("motor-trip", after=20))
    assert stepped.run().session.reason == "current is below 5 A"


def test_a_stuck_valve_stops_the_pump_and_says_that_it_is_not_safe():
    stepped = guarded(sweep={"valve": ["100 %", "20 %"], "valve_timeout": "40 s"})
    stepped.plant.schedule(Event("stuck-valve"))
    session = stepped.run().session
    assert (session.status, stepped.plant.running, len(stepped.points)) == ("failed", False, 1)
    assert "did not reach 20 %" in session.reason
    assert "SAFE STATE IS NOT CONFIRMED" in session.reason


def test_a_dead_relay_does_not_keep_the_valve_from_its_safe_place():
    stepped = guarded()
    stepped.dead.add("stopper")
    stepped.run(seconds=3).session.stop()
    assert (stepped.run().session.status, stepped.plant.valve) == ("failed", 70)
    assert "stopper did not confirm" in stepped.events("unsafe")[0].message


def test_a_bug_leads_to_the_safe_state_before_it_is_raised():
    stepped = guarded()
    stepped.run(seconds=3).session.controls.measurer.steadiness.find = None
    with pytest.raises(TypeError):
        stepped.run()
    assert_left_safe(stepped, "failed")


def test_without_a_safe_section_a_sweep_does_not_end_at_shut_off():
    assert Stepped(make_bench(safe=None, sweep={"valve": ["60 %", "0 %"]})).run().plant.valve == 60


def test_a_monitor_that_runs_its_time_moves_nothing():
    stepped = Stepped(make_bench(), sweep=False, duration=5).run()
    assert (stepped.session.status, stepped.writes) == ("done", [])


def test_a_slow_scan_rate_is_no_loss():
    stepped = Stepped(make_bench(rate="0.02 Hz"), sweep=False, duration=500)
    stepped.period = 1  # the session ticks far more often than it scans
    drain = stepped.drain
    stepped.drain = lambda: drain() if stepped.time % 50 in (1, 3) else []
    assert stepped.run().session.status == "done"
