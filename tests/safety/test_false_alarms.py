"""Ordinary plants raise no alarm, and their faults are still seen."""

import pytest

import drivers
from benchmarks.safety.plant import Plant
from tests.benches import DRIVEN, METERED, RELAY, ZEROED, asked, said, with_relay, without
from tests.stepped import Stepped, make_bench

SWEEP = {"valve": ["100 %", "40 %"], "valve_timeout": "35 s"}
LOW = [{"watch": "flow", "below": "9 L/s"}, {"watch": "speed", "below": "900 rpm"}]
WATER_ONLY = ("torque", "speed", "current")
SMALL = {"model": {"flow": "1.2 L/s", "head": "3 m", "efficiency": "35 %"}, "discharge": {"bore": "32 mm"}}
SMALL |= {"suction": {"bore": "32 mm"}}


def on_plant(base, plant, **sections):
    bench = make_bench(base, **{"sweep": SWEEP} | sections)
    return Stepped(bench, plant=Plant(bench, **plant), may_start=True)


def assert_quiet(run):
    assert (run.run().session.status, said(run, "warning"), said(run, "unsafe")) == ("done", [], [])


@pytest.mark.parametrize("static", [0, 0.4])
@pytest.mark.slow
def test_a_drive_may_take_a_minute_each_way(static):
    sections = {"limits": LOW, "safe": {"shut_off_time": "20 s"}, "model": {"running": False}}
    assert_quiet(on_plant(DRIVEN, {"ramp": 60, "static": static}, **sections))


@pytest.mark.parametrize("lacks", [(), WATER_ONLY])
@pytest.mark.parametrize("plant", [{"coast": 240}, {"static": 0.4}, {"static": 0.4, "coast": 60}])
@pytest.mark.slow
def test_a_stop_is_confirmed_after_a_long_coast_and_under_static_head(plant, lacks):
    assert_quiet(on_plant(with_relay(without(METERED, *lacks)), plant, safe={"relay": RELAY}))


def test_a_valve_is_shut_only_when_the_coast_is_over():
    run = on_plant(with_relay(METERED), {"coast": 120}, safe={"relay": RELAY, "valve": "0 %"})
    assert run.run(lambda: run.plant.setpoint == 0).plant.rpm < 200
    assert_quiet(run)


@pytest.mark.parametrize(("lacks", "static"), [((), 0), (WATER_ONLY, 0.4)])
@pytest.mark.slow
def test_a_soft_starter_may_take_a_minute_after_the_operator_has_confirmed(lacks, static):
    zeroed = without(METERED, *lacks, flow={"from": "flow", "zero": "0 L/s"})
    run = on_plant(zeroed, {"ramp": 60, "coast": 30, "static": static}, limits=LOW[:1])
    for running in (False, True):
        prompt = asked(run)
        run.plant.running = running
        run.session.confirm(prompt.id)
        run.run(seconds=1)
    assert_quiet(run)


def test_a_standing_pump_under_static_head_is_not_at_shut_off():
    bench = make_bench(without(METERED, "torque", "speed"), safe={"shut_off_time": "20 s"})
    run = Stepped(bench, sweep=False, plant=Plant(bench, static=0.5), duration=100)
    run.run(seconds=10).plant.running = False
    assert_quiet(run)


@pytest.mark.parametrize("welded", [False, True])
@pytest.mark.parametrize("last", ["40 %", "0 %"])
@pytest.mark.slow
def test_a_100_watt_pump_is_seen_to_stop_only_if_it_does(last, welded):
    sections = SMALL | {"sweep": {"valve": ["80 %", last]}, "safe": {"relay": RELAY, "valve": "0 %"}}
    run = on_plant(with_relay(without(METERED, "speed")), {}, **sections)
    run.run(lambda: not run.plant.running).plant.running = welded
    if welded:
        assert ("NOT CONFIRMED" in run.run().session.reason, run.plant.valve > 39) == (True, True)
    else:
        assert_quiet(run)
        assert run.plant.valve == 0


def test_a_pump_whose_sensors_have_all_died_does_not_count_as_idle():
    limits = [{"watch": "current", "above": "99 A"}]
    run = on_plant(ZEROED, {}, limits=limits, safe={"lost_after": "4 s"})
    asked(run)  # to stop it, which no one does
    run.spoilt = dict.fromkeys(run.bench.instruments.keys() - {"outlet"}, drivers.NoReply("silent"))
    assert "current has had no reading" in run.run(seconds=6).session.reason


def test_a_static_head_near_the_pumps_own_does_not_hide_a_stop():
    safe = {"relay": RELAY, "valve": "0 %"}
    assert_quiet(on_plant(with_relay(without(METERED, *WATER_ONLY)), {"static": 0.93}, safe=safe))


def test_the_offsets_of_a_pump_that_has_never_run_do_not_pass_for_its_running():
    bench = make_bench(without(DRIVEN, "torque", "speed"), model={"running": False})
    run = Stepped(bench, sweep=False, plant=Plant(bench, static=0.5), script=True, duration=10)
    run.spoilt = {"flow": drivers.Reading(0.3, "L/s"), "current": drivers.Reading(0.2, "A")}
    assert_quiet(run)


def test_a_pump_whose_relay_reads_stopped_is_not_timed_at_shut_off_by_its_static_head():
    base = with_relay(without(METERED, *WATER_ONLY))
    bench = make_bench(base, safe={"relay": RELAY, "shut_off_time": "6 s"}, model={"running": False})
    run = Stepped(bench, sweep=False, plant=Plant(bench, static=0.5))
    assert run.run(seconds=60).session.status == "running"


@pytest.mark.slow
def test_a_ramp_is_followed_however_long_the_operator_has_been_away():
    run = on_plant(ZEROED, {"coast": 30}, limits=LOW)
    asked(run.run(seconds=900))
    run.plant.running = False
    assert run.run(seconds=60).session.status == "running"
