import pytest

import drivers
from daq.reduction.statistics import Summary
from daq.reduction.uncertainty import scatter_in
from daq.running.session import Past
from daq.storage.schema import Mean
from tests.benches import DRIVEN, RPM, ZEROED, asked, at_start_prompt, obey, said, stepped, without

ONE = {"valve": ["60 %"]}
DAY = 86400


def offset_by(run, pascals):
    noise = run.plant.noise
    run.plant.noise = lambda name, value: noise(name, value) + pascals * (name == "discharge_pressure")
    return run


def resumed(again, age):
    """Its old zero was 8 kPa, and the gauge is now 3 kPa off."""
    zeroing = {"discharge_pressure": Mean(1, 2, (), Summary(10, 8000.0))}
    past = Past(zeroings=[zeroing], zeroed_at=-age)
    return offset_by(stepped(ZEROED, {"past": past, "zero_again": again}, sweep=ONE), 3000)


def error(run):
    return run.evaluated().readings["discharge_pressure"][0] - run.truths[0]["discharge_pressure"]


def test_a_zeros_noise_is_in_every_later_point_and_is_no_scatter():
    zeroing = {"discharge_pressure": Mean(1, 2, (), Summary(10, 0.0, 3000.0, 1000.0, 9.0))}
    run = stepped(ZEROED, {"past": Past(zeroings=[zeroing]), "zero_again": "no"}, sweep=ONE).run()
    found = run.evaluated().uncertainty
    of_the_zero = found.expanded["head"] * found.shares["head"]["discharge_pressure zeroing"] ** 0.5
    assert of_the_zero == pytest.approx(2.262 * 1000 / 9789, rel=1e-3)  # Student's t for 9, and ρg
    assert scatter_in(found.expanded["head"], found.shares["head"]) < of_the_zero / 2
    fresh = obey(stepped(ZEROED, sweep=ONE))
    assert 5 < fresh.points[0].means["discharge_pressure"].summary.zeroing < 150  # the model's noise is 80 Pa


@pytest.mark.parametrize("signs", [(), ("current", "speed", "torque")])
def test_a_zero_is_refused_while_the_pump_runs(signs):
    run = stepped(without(ZEROED, *signs), sweep=ONE)
    run.session.confirm(asked(run).id)
    assert run.run().session.reason.startswith("the pump is running, so no zero was taken")
    assert not run.session.live.traces["discharge_pressure"].offset


@pytest.mark.parametrize(("signs", "after"), [((), 0), (("current", "speed", "torque", "flow"), 3)])
def test_a_pump_that_is_still_coasting_is_waited_for(signs, after):
    run = stepped(without(ZEROED, *signs), sweep=ONE)
    prompt = asked(run.run(seconds=5))
    run.plant.running = False
    run.run(seconds=after)
    run.session.confirm(prompt.id)
    assert abs(error(obey(run))) < 300


@pytest.mark.parametrize(("offset", "taken"), [(15e3, True), (25e3, False), (-25e3, False)])
def test_a_zero_of_over_a_twentieth_of_the_range_is_refused(offset, taken):
    run = obey(offset_by(stepped(ZEROED, sweep=ONE), offset))
    assert bool(run.points) == taken
    assert ("no zero was taken" in run.session.reason) != taken


def test_a_channel_with_no_reading_gets_no_zero():
    run = stepped(ZEROED, sweep=ONE, steady={"timeout": "10 s"})
    run.spoilt["discharge_pressure"] = drivers.NoReply("silent")
    assert (obey(run).session.status, run.points) == ("failed", ())


def test_a_drive_is_stopped_for_zeroing_and_started_with_leave_at_its_old_speed():
    run = stepped(without(DRIVEN, **ZEROED["channels"]), sweep=ONE)
    run.plant.turn(1300 * RPM, "drive")
    assert (asked(run).kind, run.plant.truth()["drive"]) == ("zero", 0)
    run.session.confirm(asked(run).id)
    assert asked(run).kind == "motor"
    assert obey(run).truths[0]["drive"] == pytest.approx(1300 * RPM, rel=0.001)


@pytest.mark.parametrize(("age", "flags"), [(600, ()), (19 * DAY, ("old_zero",))])
def test_a_resumed_run_with_no_one_there_warns_of_its_zero(age, flags):
    run = resumed("no", age).run()
    assert run.points[0].flags == flags
    assert ("19 days old" if flags else "10 minutes old") in said(run, "warning")[0]
    assert error(run) == pytest.approx(-5000, abs=300)


def test_a_resumed_run_offers_to_zero_again():
    run = resumed("ask", 19 * DAY)
    assert asked(run).optional
    assert at_start_prompt(run)
    assert (abs(error(obey(run))) < 300, run.points[0].flags) == (True, ())


def test_the_offer_can_be_declined():
    run = resumed("ask", 19 * DAY)
    run.session.skip(asked(run.run(seconds=2)).id)
    assert run.run().points[0].flags == ("old_zero",)
