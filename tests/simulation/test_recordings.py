import json

import pytest

from daq.errors import InputError
from daq.simulation.layout import describe_source
from simulators.process import build_plant
from tests.benches import DRIVEN, RPM, without
from tests.stepped import make_bench
from tests.tables.runs import drop_curve, sweep, write_run

RECORDED = without(DRIVEN, "torque", "current") | {"npsh": {"flow": "50 L/s"}}


def replay(path, base=RECORDED):
    return build_plant(json.loads(json.dumps(describe_source(str(path), make_bench(base), False))), 0)


def head(plant):
    return (plant.truth()["discharge_pressure"] - plant.truth()["suction_pressure"]) / 1e4


def test_each_speed_and_each_drop_curve_is_replayed_apart(tmp_path):
    plant = replay(write_run(tmp_path / "a.db", [*sweep(1450), *sweep(1160), *drop_curve()]))
    assert len(plant.positions) == 7
    plant.turn(plant.positions[4])  # 50 L/s at full speed
    assert head(plant) == pytest.approx(23.75)
    plant.turn(1160 * RPM, "drive")
    assert (plant.truth()["flow"], head(plant)) == pytest.approx((0.04, 23.75 * 0.64))
    plant.turn(1450 * RPM, "drive")
    plant.turn(42.5, "suction_valve")
    assert (plant.truth()["suction_pressure"], head(plant)) == pytest.approx((-72.5e3, 23.75 * 0.94))
    plant.turn(100, "suction_valve")
    assert head(plant) == pytest.approx(23.75)
    plant.turn(0, "drive")
    assert plant.truth()["flow"] == 0


def test_a_bench_with_no_drive_gets_the_first_speed_until_a_hand_sets_another(tmp_path):
    plant = replay(write_run(tmp_path / "a.db", [*sweep(1160), *sweep(1450)]), without(RECORDED, "drive"))
    assert plant.truth()["speed"] == pytest.approx(1160 * RPM)
    plant.operate("set", 1450 * RPM, "speed")
    assert plant.truth()["speed"] == pytest.approx(1450 * RPM)


def test_a_run_of_drop_curves_alone_can_be_replayed(tmp_path):
    plant = replay(write_run(tmp_path / "a.db", drop_curve()))
    assert head(plant) == pytest.approx(23.75)
    plant.turn(40, "suction_valve")
    assert head(plant) == pytest.approx(23.75 * 0.9)


def test_a_bench_that_reads_more_than_was_recorded_is_refused(tmp_path):
    with pytest.raises(InputError, match="no readings of current, torque"):
        replay(write_run(tmp_path / "a.db", sweep(1450)), DRIVEN)
