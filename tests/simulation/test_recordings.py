import json

import pytest

from daq.errors import InputError
from daq.simulation.layout import describe_source
from simulators.process import build_plant
from tests.benches import DRIVEN, METERED, RPM, meter, without
from tests.stepped import Stepped, make_bench
from tests.tables.runs import drop_curve, sweep, write_run

RECORDED = without(DRIVEN, "torque", "current")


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


def test_a_logged_channel_does_not_show_the_truth_that_shares_its_name():
    base = METERED | {"instruments": METERED["instruments"] | {"dial": meter("dial", "%")}}
    bench = make_bench(without(base, overall_efficiency={"from": "dial", "range": ["0 %", "80 %"]}))
    assert Stepped(bench).wirings["dial"].sense("value", "%") == 40


@pytest.mark.parametrize(
    ("name", "unit", "ends", "setting", "metres"),
    [
        ("tank_vacuum", "inHg", (0, 25), 10, 3.459),
        ("tank_pressure", "bar", (-0.9, 0.5), 0, 5.108),
        ("sump_level", "cm", (0, 400), 150, 2.5),
        ("ejector_vacuum", "V", (0, 10), 5, 4.597),
    ],
)
def test_whatever_the_npsh_test_names_lowers_the_suction(name, unit, ends, setting, metres):
    base = METERED | {"instruments": METERED["instruments"] | {"hand": {"driver": "manual", "unit": unit}}}
    channel = {"from": "hand", "range": [f"{end} {unit}" for end in ends]}
    plant = Stepped(make_bench(without(base, **{name: channel}), npsh={"flow": "9 L/s", "by": name})).plant
    plant.turn(20)
    before = plant.truth()
    plant.operate("set", setting, name)
    assert before["npsh_available"] - plant.truth()["npsh_available"] == pytest.approx(metres, abs=0.002)
    assert plant.truth()["flow"] == pytest.approx(before["flow"])


def test_a_drive_under_another_name_turns_the_pump():
    stepped = Stepped(make_bench(without(DRIVEN, "drive", inverter={"from": "vfd"})))
    stepped.wirings["vfd"].drive("speed", 900)
    stepped.plant.advance(10)
    assert stepped.wirings["vfd"].sense("speed", "rpm") == pytest.approx(900)
    assert stepped.plant.rpm == pytest.approx(900, rel=0.002)
