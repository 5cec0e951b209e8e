import numpy as np
import pytest

from simulators.plant import Event
from tests.acquisition.sensors import lagging, rounded, sweep, truths, waving
from tests.stepped import THESIS, Stepped, make_bench

LOW = {"valve": ["30 %", "10 %", "0 %"]}


def stating(surface, **sections):
    """The model's own surface is 3.75 m²."""
    weir = {key: value for key, value in THESIS["weir"].items() if key != "surface"}
    return make_bench(weir=weir | ({"surface": f"{surface} m^2"} if surface else {}), **sections)


def errors(stepped):
    return np.abs(stepped.evaluated().results.flow - truths(stepped, "flow"))


@pytest.fixture(scope="module")
def waited():
    return sweep(stating(None, sweep=LOW))


def test_with_no_surface_the_level_is_waited_for(waited):
    assert not any("weir_filling" in point.means for point in waited.points)
    assert errors(waited).max() < 5e-4


@pytest.mark.parametrize(
    "surface", [3.0, *(pytest.param(area, marks=pytest.mark.slow) for area in (3.75, 4.5))]
)
def test_the_flow_is_known_long_before_the_level_rests(surface, waited):
    stepped = sweep(stating(surface, sweep=LOW), real=stating(3.75))
    evaluated = stepped.evaluated()
    assert stepped.points[-1].end < 0.65 * waited.points[-1].end
    assert (errors(stepped) <= evaluated.uncertainty.expanded["flow"]).all()
    assert errors(stepped).max() < 2e-4
    assert evaluated.uncertainty.expanded["flow"][-1] < 1.5e-4
    assert evaluated.flags == [[], [], ["weir_range"]]


@pytest.mark.slow
def test_a_surface_that_is_far_off_is_not_relied_on(waited):
    stepped = sweep(stating(12.0, sweep=LOW), real=stating(3.75))
    assert stepped.points[-1].end == pytest.approx(waited.points[-1].end, rel=0.05)
    assert errors(stepped).max() <= errors(waited).max()


@pytest.mark.slow
@pytest.mark.parametrize("habit", [lagging(2), waving(0.0005, 3.3), rounded(0.001)])
def test_a_stilling_well_waves_and_a_coarse_gauge_do_not_mislead_it(habit):
    assert errors(sweep(stating(3.75, sweep=LOW), weir_head=habit)).max() < 3e-4


@pytest.mark.parametrize("rate", [-30, 15])
def test_a_drifting_gauge_is_not_taken_for_a_settling_level(rate):
    stepped = Stepped(make_bench(sweep={"valve": ["100 %"]}, steady={"timeout": "40 s"}))
    stepped.plant.schedule(Event("drift", channel="weir_head", rate=rate))
    (point,) = stepped.run().points
    assert point.flags == ("unsteady",)
    assert "weir_filling" not in point.means


def test_a_settled_level_adds_little_to_the_flows_variance():
    shares = sweep(make_bench(sweep={"valve": ["100 %", "50 %"]})).evaluated().uncertainty.shares["flow"]
    assert (shares["weir coefficient"] + shares["weir_head accuracy"]).min() > 0.75


def test_a_zeroing_waits_for_the_level_itself():
    channels = THESIS["channels"] | {"weir_head": {"from": "hook.position", "zero": "0 mm"}}
    stepped = Stepped(make_bench(channels=channels, safe=None, limits=None, steady={"timeout": "400 s"}))
    operator = stepped.session.operator
    stepped.run(lambda: operator.prompts).plant.running = False
    stepped.session.confirm(stepped.run(seconds=10).session.operator.prompts[0].id)
    stepped.run(lambda: stepped.events("zero"))
    assert stepped.events("zero")
    assert stepped.plant.rig.spill(stepped.plant.level) < 3e-4  # a forecast would be content with 1 L/s
