import pytest

from tests.benches import DRIVEN, METERED, meter, typed, without
from tests.stepped import Stepped, make_bench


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


def test_a_vacuum_that_is_set_by_the_gauge_itself():
    base = typed(without(METERED, "suction_pressure"), suction_vacuum="kPa")
    npsh = {"flow": "50 L/s", "by": "suction_vacuum", "start": "10 kPa", "end": "95 kPa"}
    plant = Stepped(make_bench(base, npsh=npsh)).plant
    plant.turn_to_flow(0.05)
    plant.operate("set", 60e3, "suction_vacuum")
    assert plant.truth()["suction_pressure"] == pytest.approx(-60e3)
    assert plant.truth()["npsh_available"] == pytest.approx(3.983 + 0.408, abs=0.002)


def test_a_controller_of_a_measured_quantity_gets_what_it_asks_for():
    register = {"driver": "modbus", "register": 0, "write_register": 1, "type": "float32"}
    controllers = {"flow": "L/s", "water_temperature": "degC"}
    instruments = {name: register | {"address": name, "unit": unit} for name, unit in controllers.items()}
    base = METERED | {"instruments": METERED["instruments"] | instruments}
    stepped = Stepped(make_bench(without(base, water_temperature={"from": "water_temperature"})))
    for name in controllers:
        stepped.wirings[name].drive("value", 40)
    assert [stepped.plant.truth()[name] for name in controllers] == pytest.approx([0.04, 313.15], rel=1e-4)


def test_a_gauge_that_reads_head_shows_the_height_of_the_liquid():
    stepped = Stepped(make_bench(typed(METERED, discharge_pressure="mm")))
    metres = stepped.plant.truth()["discharge_pressure"] / (998.2 * 9.80665)
    assert stepped.wirings["discharge_pressure_dial"].sense("value", "mm") == pytest.approx(
        1000 * metres, rel=0.02
    )


def test_a_drive_under_another_name_turns_the_pump():
    stepped = Stepped(make_bench(without(DRIVEN, "drive", inverter={"from": "vfd"})))
    stepped.wirings["vfd"].drive("speed", 900)
    stepped.plant.advance(10)
    assert stepped.wirings["vfd"].sense("speed", "rpm") == pytest.approx(900)
    assert stepped.plant.rpm == pytest.approx(900, rel=0.002)
