import pytest

import drivers
from daq import InputError
from simulators.plant import Event
from tests.benches import DRIVEN, METERED, RPM, asked, obey, said, stepped, without

ONE = {"valve": ["60 %"], "speed": "1200 rpm"}
STOPPED = {"running": False}


def starts(run):
    return [value for _, instrument, value in run.writes if instrument == "vfd" and value]


@pytest.mark.parametrize(("failures", "status"), [(3, "done"), (4, "failed")])
def test_a_write_is_tried_four_times(failures, status):
    run = stepped(METERED, sweep={"valve": ["60 %"]})
    run.dead.add("outlet")
    run.run(lambda: len(run.writes) == failures).dead.clear()
    assert run.run().session.status == status


def test_an_output_that_leaves_its_setpoint_is_put_back_and_the_point_taken_again():
    run = stepped(METERED, sweep={"valve": ["60 %"]})
    run.run(lambda: run.session.controls.phase == "settling").run(seconds=4)
    run.plant.schedule(Event("lost-setpoint"))
    (point,) = run.run().points
    assert (point.means["valve"].summary.mean, point.flags) == (pytest.approx(60), ())
    assert said(run, "warning")[0].startswith("the valve has left 60 %")


def test_an_output_that_keeps_leaving_stops_the_run():
    run = stepped(METERED, sweep={"valve": ["60 %"]})
    while not run.run(lambda: run.session.controls.phase == "settling").session.finished:
        run.plant.schedule(Event("lost-setpoint"))
        run.run(seconds=3)
    assert ("put back 3 times" in run.session.reason, run.points) == (True, ())


def test_a_fault_bit_on_a_valve_that_moves_holds_nothing_up():
    run = stepped(METERED, sweep={"valve": ["20 %"]})
    request = run._request

    def flagged(name, instrument):
        sample = request(name, instrument)
        marked = {signal: r._replace(flag="valve_fault") for signal, r in sample.readings.items()}
        return sample._replace(readings=marked) if name == "outlet" else sample

    run._request = flagged
    assert run.run().session.status == "done"


def test_a_stopped_motor_starts_only_once_the_operator_says_so_and_the_valve_is_set():
    run = stepped(DRIVEN, sweep=ONE, model=STOPPED)
    prompt = asked(run)
    assert (prompt.kind, run.plant.valve, starts(run.run(seconds=100))) == ("motor", 60, [])
    run.session.confirm(prompt.id)
    assert run.run().truths[0]["drive"] == pytest.approx(1200 * RPM)


def test_start_needs_no_answer():
    run = stepped(DRIVEN, {"may_start": True}, sweep=ONE, model=STOPPED).run()
    assert (run.session.status, starts(run)) == ("done", [1200])


def test_with_no_speeds_a_stopped_drive_starts_at_the_shafts_and_a_running_one_is_left():
    sweep = {"valve": ["60 %"]}
    assert starts(obey(stepped(DRIVEN, sweep=sweep, model=STOPPED))) == [1450]
    assert starts(obey(stepped(DRIVEN, sweep=sweep))) == []


@pytest.mark.parametrize("phase", ["settling", "saving", "moving"])
def test_a_motor_that_stops_by_itself_is_never_started_again(phase):
    run = stepped(DRIVEN, {"may_start": True}, sweep=ONE | {"speed": ["1200 rpm", "1000 rpm", "900 rpm"]})
    run.run(lambda: run.points)
    if phase != "saving":
        run.run(lambda: run.session.controls.phase == phase).run(seconds=2.5)
    before = starts(run)
    run.plant.command("drive", 0)  # its own stop button, and it ramps down
    assert (run.run().session.status, starts(run), run.plant.rpm < 100) == ("failed", before, True)
    assert len(run.points) == 1


def test_a_faulted_drive_is_not_started():
    run = stepped(DRIVEN, {"may_start": True}, sweep=ONE, model=STOPPED)
    run.spoilt["vfd"] = drivers.Reading(0.0, "rpm", "drive_fault")
    assert ("reports a fault" in run.run().session.reason, starts(run)) == (True, [])


def test_speeds_are_asked_for_where_there_is_no_drive():
    run = stepped(METERED, sweep={"valve": ["60 %", "40 %"], "speed": ["1450 rpm", "1000 rpm"]})
    assert asked(run).text == "Set the speed to 1450 rpm"
    speeds = [truth["speed"] / RPM for truth in obey(run).truths]
    assert speeds == pytest.approx([1450, 1450, 1000, 1000], rel=0.03)
    assert len(said(run, "operator")) == 2


def test_an_output_with_no_safe_value_goes_back_to_where_it_was():
    heater = {"driver": "modbus", "address": "H", "register": 0, "write_register": 1, "unit": "kW"}
    base = without(METERED | {"instruments": METERED["instruments"] | {"h": heater}}, heater={"from": "h"})
    run = stepped(base, sweep={"steps": [{"heater": "3 kW"}]})
    run.plant.command("heater", 0.5)
    assert (run.run().truths[0]["heater"], run.plant.truth()["heater"]) == (3, 0.5)


def test_a_monitor_sets_outputs_within_bounds_and_then_answers_for_them():
    run = stepped(METERED, {"sweep": False, "duration": 100}, outputs={"valve": {"range": ["0 %", "80 %"]}})
    run.run(seconds=1)
    for name, value in (("valve", 81), ("valve", float("nan")), ("flow", 1)):
        with pytest.raises(InputError):
            run.session.set_output(name, value)
    run.session.set_output("valve", 0)
    assert run.run(seconds=50).plant.valve == 0
    assert (run.run().session.status, run.plant.valve) == ("done", 80)


def test_a_monitors_operator_may_decline_to_start_the_motor():
    run = stepped(DRIVEN, {"sweep": False, "duration": 30}, model=STOPPED)
    run.run(seconds=1).session.set_output("drive", 1000)
    run.session.skip(asked(run).id)
    assert (run.run().session.status, run.writes) == ("done", [])


@pytest.mark.parametrize(
    ("after", "within", "reason"),
    [(0, 11, "the motor is not coming to 1200 rpm"), (4, 1, "drive has stopped without being told to")],
)
def test_a_motor_that_does_not_come_up_to_speed_is_not_waited_for(after, within, reason):
    run = stepped(DRIVEN, {"may_start": True}, sweep=ONE, model=STOPPED)
    run.run(lambda: starts(run)).run(seconds=after).plant.schedule(Event("motor-trip"))
    assert run.run(seconds=within).session.reason.startswith(reason)
