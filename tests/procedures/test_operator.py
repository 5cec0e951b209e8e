"""Prompts, retakes and zeroing, with the run file that they leave."""

import time

import pytest

from daq import InputError, load_bench
from daq.points.evaluate import evaluate
from daq.points.recalibrate import recalibrate
from daq.running.recording import describe_run
from daq.storage.recorder import Claim, Recorder, create_run_file
from daq.storage.runfile import RunFile
from tests.stepped import THESIS, Stepped, make_bench

# The thesis's worked example, as its gauges showed it.
DIALS = {"weir_head": 154.635, "suction_vacuum": 8.3, "discharge_pressure": 0.45, "deflection": 40}
DIALS |= {"speed": 1455, "current": 19, "valve": 30}


@pytest.fixture
def recorded(tmp_path):
    recorders = []

    def start(bench, **options):
        path = tmp_path / "r.db"
        create_run_file(path, describe_run(bench, "monitor", [], "", 1))
        recorders.append(Recorder(path, Claim(path)))
        stepped = Stepped(bench, recorder=recorders[0], **options)
        tick = stepped.session.tick

        def tick_and_save():  # stepped time must not run on while the disk works
            tick()
            while stepped.session.controls.phase == "saving" and recorders[0].unsaved:
                time.sleep(0.001)

        stepped.session.tick = tick_and_save
        return stepped

    yield start
    recorders[0].close()


def prompts(stepped):
    return stepped.run(lambda: stepped.session.operator.prompts, seconds=1e6).session.operator.prompts


def test_a_hand_test_asks_only_for_what_is_missing_and_never_reuses_a_reading(recorded):
    stepped = recorded(load_bench("thesis-manual"), sweep=False)
    session = stepped.session
    session.enter("weir_head", 15.4635)
    for name in DIALS.keys() - {"current"}:
        session.enter(name, DIALS[name])
    session.take_point()
    assert [(prompt.channel, prompt.unit) for prompt in prompts(stepped)] == [("current", "A")]
    with pytest.raises(InputError, match="190 A is outside the channel's range of 0 to 60 A"):
        session.enter("current", 190)
    session.enter("current", 19)
    assert stepped.run(lambda: stepped.points).evaluated().results.head == pytest.approx([9.1554], abs=5e-5)
    session.take_point()
    assert len(prompts(stepped)) == len(DIALS)


def test_a_hand_valve_is_waited_for():
    channels = {name: channel for name, channel in THESIS["channels"].items() if name != "valve"}
    stepped = Stepped(make_bench(channels=channels, safe=None, sweep={"valve": ["40 %"]}))
    (prompt,) = prompts(stepped)
    assert prompt.text == "Turn the hand valve to 40 %"
    assert not stepped.run(seconds=300).points
    stepped.plant.turn(40)
    stepped.session.confirm(prompt.id)
    assert stepped.run().evaluated().results.flow == pytest.approx([stepped.truths[0]["flow"]], rel=0.002)
    assert not stepped.writes


def test_a_hurried_point_is_flagged_and_a_retake_replaces_it(recorded):
    stepped = recorded(make_bench(sweep={"valve": ["40 %", "100 %"]}))
    stepped.run(lambda: stepped.session.controls.phase == "settling").run(seconds=4).session.take_point()
    stepped.run(lambda: stepped.points).session.retake(1)
    with pytest.raises(InputError, match="already"):
        stepped.session.retake(1)
    assert [(point.step, point.replaces) for point in stepped.run().points] == [(1, None), (1, 1), (2, None)]
    assert stepped.evaluated().flags == [["unsteady", "superseded"], [], []]


def test_zeroing_removes_an_offset_and_survives_a_new_calibration(recorded, tmp_path):
    def bench(**outlet):
        channel = {"from": "outlet.pressure", "zero": "0 bar", **outlet}
        return make_bench(
            channels=THESIS["channels"] | {"discharge_pressure": channel}, sweep={"valve": ["100 %"]}
        )

    stepped = recorded(bench())
    noise = stepped.plant.noise
    stepped.plant.noise = lambda name, value: noise(name, value) + 5000 * (name == "discharge_pressure")
    for kind in ("zero", "start"):
        (prompt,) = prompts(stepped)
        assert prompt.kind == kind
        stepped.plant.running = kind == "start"
        stepped.plant.settle()
        stepped.run(seconds=20).session.confirm(prompt.id)  # the stopped motor must not trip its low limit
    truth = stepped.run().truths[0]["discharge_pressure"]
    assert stepped.evaluated().readings["discharge_pressure"] == pytest.approx([truth], abs=300)
    assert stepped.events("zero")[0].message.startswith("discharge_pressure read +")
    with RunFile(tmp_path / "r.db") as run:
        doubled = bench(calibration={"gain": 2})
        again = evaluate(doubled, recalibrate(run, doubled, run.points())).readings
        assert again["discharge_pressure"] == pytest.approx(
            2 * stepped.evaluated().readings["discharge_pressure"]
        )
        assert again["weir_head"] == pytest.approx(stepped.evaluated().readings["weir_head"], rel=1e-12)
