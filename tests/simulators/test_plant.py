import math

import pytest

from simulators import replay
from simulators.model import Model
from simulators.plant import RPM, Event
from simulators.rig import Rig
from tests.stepped import THESIS, Stepped, make_bench


def after(plant, seconds):
    plant.advance(plant.time + seconds)
    return plant.truth()


def with_outputs(**channels):
    """The thesis's bench with a register for each of these channels, given as (unit, channel's keys)."""
    instruments = {
        name: {"driver": "modbus", "address": f"PORT-{name}", "register": 0, "unit": unit}
        for name, (unit, _) in channels.items()
    }
    sections = {name: {"from": name, **keys} for name, (_, keys) in channels.items()}
    return make_bench(instruments=THESIS["instruments"] | instruments, channels=THESIS["channels"] | sections)


def test_a_drive_ramps_and_the_pump_obeys_the_affinity_laws():
    model = Model(Rig(drive=True, running=False))
    assert (model.powered, after(model, 5)["speed"], model.truth()["current"]) == (False, 0, 0)
    model.turn(0)
    model.command("drive", 1160 * RPM)
    assert after(model, 4)["drive"] == pytest.approx(0.4 * 1455 * RPM)
    assert after(model, 10)["speed"] == pytest.approx(1160 * RPM, rel=0.002)
    assert model.truth()["head"] == pytest.approx(22 * 0.8**2, rel=0.005)
    assert model.truth()["shaft_power"] == pytest.approx(6510 * 0.8**3, rel=0.005)
    model.command("drive", 0)
    assert (after(model, 25)["discharge_pressure"], model.powered) == (0, False)


def test_a_tripped_drive_shows_a_fault_and_stays_stopped_until_it_is_told_to_start():
    stepped = Stepped(with_outputs(drive=("rpm", {})))
    plant, terminals = stepped.plant, stepped.wirings["drive"]
    plant.schedule(Event.parse("motor-trip,after=1,seconds=5"))
    seen = []
    for seconds in (0, 2, 20):
        after(plant, seconds)
        seen.append((terminals.sense("fault", ""), round(terminals.sense("setpoint", "rpm")), plant.powered))
    assert seen == [(0, 1455, True), (1, 0, False), (0, 0, False)]
    terminals.drive("value", 1200)
    assert after(plant, 15)["speed"] == pytest.approx(1200 * RPM, rel=0.002)


def test_a_hand_sets_the_speed():
    model = Model(Rig())
    model.operate("set", 1000 * RPM, "speed")
    assert after(model, 5)["speed"] == pytest.approx(1000 * RPM, rel=0.002)


@pytest.mark.parametrize("replayed", [False, True])
def test_any_output_follows_what_is_written(replayed):
    line = {"calibration": {"linear": [["4 mA", "100 %"], ["20 mA", "0 %"]]}}
    bench = with_outputs(heater=("kW", {"range": ["0 kW", "8 kW"]}), suction_valve=("mA", line))
    stepped = Stepped(bench, plant=replay.thesis(Rig(), "b15-t00") if replayed else None)
    assert stepped.plant.actuators["heater"].position == 4
    stepped.wirings["heater"].drive("value", 2.5)
    stepped.wirings["suction_valve"].drive("value", 8)
    assert 75 < after(stepped.plant, 1)["suction_valve"] < 100
    assert (after(stepped.plant, 10)["suction_valve"], stepped.plant.truth()["heater"]) == (75, 2.5)
    assert [
        stepped.wirings[name].sense("value", unit)
        for name, unit in (("heater", "kW"), ("suction_valve", "mA"))
    ] == pytest.approx([2.5, 8])


def test_a_stuck_valve_holds_only_itself_and_only_for_its_time():
    model = Model(Rig())
    model.schedule(Event.parse("stuck-valve,channel=suction_valve,seconds=20"))
    for name in ("valve", "suction_valve"):
        model.command(name, 80)
    assert (after(model, 19)["valve"], model.truth()["suction_valve"]) == (80, 100)
    assert after(model, 10)["suction_valve"] == 80


def test_an_actuator_forgets_its_setpoint_once():
    model = Model(Rig())
    model.schedule(Event("lost-setpoint", after=1))
    assert after(model, 35)["flow"] == 0
    model.command("valve", 50)
    model.schedule(Event("drift"))
    assert after(model, 35)["valve"] == 50


def test_a_sheared_coupling_leaves_the_motor_turning_and_the_water_still():
    model = Model(Rig())
    model.schedule(Event("sheared-coupling"))
    truth = after(model, 20)
    assert (truth["flow"], truth["torque"], truth["speed"]) == (0, 0, pytest.approx(1500 * RPM))
    assert 0 < truth["current"] < 10


def test_a_frozen_sensor_repeats_itself_while_the_truth_moves():
    model = Model(Rig())
    model.schedule(Event.parse("frozen,channel=flow,seconds=40"))
    held = model.measure("flow")
    model.command("valve", 0)
    assert (after(model, 35)["flow"], model.measure("flow")) == (0, held)
    assert held > 0.08
    after(model, 6)
    assert abs(model.measure("flow")) < 1e-3


def test_an_over_range_is_true():
    model = Model(Rig())
    usual = model.truth()["current"]
    model.schedule(Event.parse("over-range,channel=current,after=1,seconds=2,times=6"))
    assert [after(model, 2)["current"], after(model, 2)["current"]] == pytest.approx(
        [6 * usual, usual], rel=1e-4
    )


@pytest.mark.parametrize(
    "text", ["frozen,channel=colour", "stuck-valve,channel=flow", "lost-setpoint,channel=drive"]
)
def test_an_event_needs_something_to_strike(text):
    with pytest.raises(ValueError, match=r"use one of: .*valve"):
        Model(Rig()).schedule(Event.parse(text))


def test_no_state_of_the_bench_gives_an_impossible_number():
    model = Model(Rig(drive=True, suction_valve="suction_valve"))
    for name, target in [
        ("suction_valve", 0),
        ("drive", 0),
        ("suction_valve", 9),
        ("drive", 300),
        ("valve", 0),
    ]:
        model.command(name, target)
        for _ in range(35):
            truth = after(model, 1)
            assert all(map(math.isfinite, truth.values()))
            assert truth["flow"] >= 0 and truth["suction_pressure"] > -truth["atmosphere"] - 5e3
