import pytest

from daq.acquisition.measure import Measurer
from daq.acquisition.operator import Operator
from tests.acquisition.sensors import METERED, sweep, truths, waving
from tests.stepped import THESIS, Stepped, make_bench


class Measuring:
    """A monitor's readings, and a measurer of the test's own."""

    def __init__(self, **steady):
        self.stepped = Stepped(make_bench(**METERED | {"steady": METERED["steady"] | steady}), sweep=False)
        session = self.stepped.run(seconds=1).session
        self.operator = Operator(session.live, session.journal)
        self.measurer = Measurer(session.live, session.journal, self.operator)

    def advance(self, steps, seconds=500):
        """The point, if it is taken within `seconds`."""
        try:
            self.stepped.run(lambda: next(steps), seconds)
        except StopIteration as stop:
            return stop.value
        return None


def test_settle_comes_before_the_timeout_starts():
    bench = Measuring(timeout="5 s", longest_average="3 s")
    measured = bench.advance(bench.measurer.measure(61.0))
    assert "unsteady" not in measured.flags
    assert 61 <= measured.start < measured.end < 66.1
    assert min(mean.summary.n for mean in measured.means.values()) >= 5


def test_a_pause_does_not_cut_settle_short():
    bench = Measuring(timeout="5 s")
    steps, bench.operator.paused = bench.measurer.measure(61.0), True
    bench.advance(steps, 2)
    bench.operator.paused = False
    measured = bench.advance(steps)
    assert (measured.flags, measured.start >= 61) == ((), True)


def test_a_point_hurried_during_settle_is_flagged_and_not_empty():
    bench = Measuring()
    steps = bench.measurer.measure(61.0)
    bench.advance(steps, 10)
    bench.operator.hurry = True
    measured = bench.advance(steps)
    assert measured.flags == ("unsteady",)
    assert measured.means["flow"].summary.mean == pytest.approx(bench.stepped.plant.flow, rel=0.01)


def test_an_abandoned_point_does_not_disturb_the_next():
    bench = Measuring()
    first, second = bench.measurer.measure(50.0), bench.measurer.measure(10.0)
    bench.advance(first, 1)
    bench.advance(second, 1)
    first.close()
    assert bench.measurer.phase == "settling"
    assert bench.advance(second).flags == ()
    assert (bench.measurer.phase, bench.measurer.waiting) == ("", {})


def test_a_scale_that_is_read_as_it_fills_gives_the_flow_and_does_not_drift():
    scale = {"driver": "modbus", "address": "P", "register": 0, "unit": "kg"}
    channels = {name: channel for name, channel in METERED["channels"].items() if name != "flow"}
    filling = {"instruments": THESIS["instruments"] | {"hook": scale}, "tank": {"continuous": True}}
    sections = METERED | filling | {"channels": channels | {"mass": {"from": "hook"}}}
    bench = make_bench(sweep={"valve": ["100 %", "30 %"]}, **sections)
    stepped = sweep(bench, mass=lambda plant, _: 1000 * plant.collected + 0.5 * (-1) ** round(plant.time * 5))
    evaluated = stepped.evaluated()
    assert evaluated.flags == [[], []]
    assert evaluated.results.flow == pytest.approx(truths(stepped, "flow"), rel=0.02)
    assert (evaluated.uncertainty.expanded["flow"] > 0).all()


@pytest.mark.parametrize(("offset", "accuracy"), [(0.0, "1 %"), (1e-4, "0.2 L/s")])
def test_a_flow_meter_that_has_only_read_zero_is_steady(offset, accuracy):
    channels = METERED["channels"] | {"flow": {"from": "hook", "accuracy": accuracy}}
    bench = make_bench(sweep={"valve": ["0 %"]}, **METERED | {"channels": channels})
    stepped = sweep(bench, flow=lambda _, value: value + offset)
    assert stepped.points[0].flags == ()
    assert stepped.points[0].end < 45  # the stroke takes 30 s


def test_but_not_one_that_surges():
    bench = make_bench(sweep={"valve": ["100 %"]}, **METERED | {"steady": {"timeout": "20 s"}})
    assert sweep(bench, flow=waving(0.03, 2.0)).points[0].flags == ("unsteady",)
