import pytest

from daq.acquisition.steadiness import Steadiness
from simulators.plant import read_data
from simulators.replay import thesis
from simulators.rig import Rig
from tests.acquisition.sensors import METERED, Sensed, freezing, renewing, rounded, sweep, truths
from tests.stepped import Stepped, make_bench

BENCH = make_bench(sweep={"valve": ["60 %", "50 %", "40 %", "30 %"]}, **METERED)
TO_SHUT = make_bench(sweep={"valve": ["100 %", "60 %", "30 %", "10 %", "0 %"]}, **METERED)


def frozen(stepped):
    return [[flag for flag in flags if flag.endswith("_frozen")] for flags in stepped.evaluated().flags]


@pytest.mark.parametrize(
    ("name", "delay"), [("discharge_pressure", 0), ("suction_pressure", 2), ("flow", 2), ("deflection", 0)]
)
def test_a_sensor_that_freezes_flags_every_later_point(name, delay):
    stepped = Stepped(BENCH, plant=Sensed(BENCH))
    stepped.run(lambda: stepped.points).plant.habits[name] = freezing(stepped.time + delay)
    assert frozen(stepped.run()) == [[]] + [[f"{name}_frozen"]] * 3


def test_one_that_thaws_is_trusted_again():
    stepped = Stepped(BENCH, plant=Sensed(BENCH))
    stepped.run(lambda: stepped.points).plant.habits["flow"] = freezing(0)
    stepped.run(lambda: len(stepped.points) == 2).plant.habits.clear()
    assert frozen(stepped.run()) == [[], ["flow_frozen"], [], []]


def test_it_shows_in_a_monitor_within_seconds():
    stepped = Stepped(BENCH, sweep=False, plant=Sensed(BENCH, discharge_pressure=freezing(20)))
    steadiness = Steadiness(stepped.session.live, stepped.session.journal)
    stepped.run(steadiness.frozen, seconds=60)
    assert steadiness.frozen() == ["discharge_pressure"]
    assert 21.5 < stepped.time < 25


@pytest.mark.parametrize("digit", [300.0, 1000.0, 10_000.0])
@pytest.mark.slow
def test_a_coarse_sensor_is_not_frozen(digit):
    stepped = sweep(TO_SHUT, discharge_pressure=rounded(digit), suction_pressure=rounded(digit))
    assert stepped.evaluated().flags[:-1] == [[]] * 4
    assert not any(frozen(stepped))


def test_nor_is_one_that_changes_to_a_coarser_range():
    flickers = iter([0, 1e3] * 8)

    def habit(plant, value):
        return value if plant.valve > 50 else 1.5e5 + next(flickers, 0)

    assert not any(
        frozen(
            sweep(make_bench(sweep={"valve": ["60 %", "50 %", "45 %"]}, **METERED), discharge_pressure=habit)
        )
    )


def test_nor_is_a_flow_meter_that_cuts_off_near_zero():
    assert not any(frozen(sweep(TO_SHUT, flow=lambda _, value: value if value > 0.006 else 0.0)))


@pytest.mark.parametrize(("period", "phase"), [(0.7, 0.0), (2.0, 1.3), (4.0, 0.0)])
def test_a_slow_meter_is_waited_for_and_its_repeats_do_not_count(period, phase):
    stepped = sweep(BENCH, flow=renewing(period, phase))
    assert stepped.evaluated().results.flow == pytest.approx(truths(stepped, "flow"), rel=0.01)
    assert not any(stepped.evaluated().flags)
    for point in stepped.points:
        summary = point.means["flow"].summary
        assert 3 <= summary.n <= (point.end - point.start) / period + 2
        assert summary.error > 0


@pytest.mark.slow
@pytest.mark.parametrize("phase", [0.0, 1.0, 2.0, 3.0])
def test_so_is_one_that_has_no_noise(phase):
    stepped = sweep(BENCH, flow=renewing(4.0, phase, "flow"))
    assert stepped.evaluated().results.flow == pytest.approx(truths(stepped, "flow"), rel=0.01)


def test_a_slow_meter_can_freeze_too():
    stepped = Stepped(BENCH, plant=Sensed(BENCH, flow=renewing(1.0)))
    stepped.run(lambda: len(stepped.points) == 2).plant.habits["flow"] = lambda *_: 0.06
    assert frozen(stepped.run()) == [[], [], ["flow_frozen"], ["flow_frozen"]]


def test_a_quiet_sensor_soon_holds_nothing_up():
    usual, quiet = sweep(BENCH), sweep(BENCH, suction_pressure=lambda *_: -2e4)
    assert not any(quiet.evaluated().flags)
    assert quiet.points[3].end - quiet.points[2].end <= usual.points[3].end - usual.points[2].end + 0.5


def replayed(run, **more):
    plant = thesis(Rig(), run)
    stepped = Stepped(make_bench(sweep={"valve": [f"{x} %" for x in plant.positions], **more}), plant=plant)
    return stepped.run()


def test_a_replay_is_exact_and_waits_for_little():
    stepped = replayed("b15-t15")
    assert stepped.evaluated().results.flow == pytest.approx(truths(stepped, "flow"), abs=1e-6)
    assert stepped.points[-1].end < 20 + 7 * 6 + 2 * 5  # the stroke, a window at each point, two watches


@pytest.mark.slow
@pytest.mark.parametrize("run", dict.fromkeys(row["run"] for row in read_data("readings.csv")))
def test_no_point_of_the_thesis_is_frozen_or_drifts(run):
    flags = replayed(run, direction="down", repeats=2).evaluated().raised
    assert not [flag for flag in flags if flag.endswith(("frozen", "drift", "unsteady", "imprecise"))]
