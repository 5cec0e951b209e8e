"""The model on other people's benches. The reduction must get back the truth that the model started from."""

import json

import fluids
import pytest

from daq.errors import InputError
from daq.simulation.layout import describe_rig, describe_source
from simulators.model import Model
from simulators.plant import RPM
from simulators.process import build_plant
from simulators.rig import Rig
from tests.stepped import THESIS, Stepped, make_bench

# A small pump, whose curve turns down steeply at run-out.
CURVE = [
    (0, 37.5, 0.45),
    (1.0, 36.4, 0.55),
    (2.0, 33.0, 0.66),
    (3.0, 26.5, 0.72),
    (3.5, 18.0, 0.73),
    (3.6, 12, 0.73),
]
UNITS = {"differential_pressure": "kPa", "manometer": "mm", "pulse_rate": "Hz", "volume": "L", "mass": "kg"}
UNITS |= {"fill_time": "s", "voltage": "V", "power_factor": "%", "motor_efficiency": "%", "density": "kg/m^3"}


def model_of(bench):
    """By way of JSON, as the simulators' process gets it."""
    return build_plant(json.loads(json.dumps(describe_source("model", bench, False))), 0)


def reading(*names, without=("weir_head",), **sections):
    """The thesis's bench with these channels in place of some of its own."""
    instruments = {name: {"driver": "manual", "unit": UNITS[name]} for name in names}
    channels = {name: section for name, section in THESIS["channels"].items() if name not in without}
    channels |= {name: {"from": name} for name in names}
    return make_bench(instruments=THESIS["instruments"] | instruments, channels=channels, **sections)


def assert_recovered(bench, model, rel=1e-6):
    for position in (100, 40, 0):
        model.turn(position)
        truth = model.truth()
        found = bench.reduce(**{name: truth[name] for name in bench.channels}).values()
        for name in bench.rig.results(bench.channels):
            assert found[name] == pytest.approx(truth[name], rel=rel), name


def table(tmp_path, text):
    (path := tmp_path / "pump.csv").write_text(text)
    return str(path)


@pytest.mark.parametrize(
    ("names", "section"),
    [
        (["differential_pressure"], {"orifice": {"bore": "150 mm", "throat": "90 mm", "taps": "flange"}}),
        (["manometer"], {"orifice": {"bore": "150 mm", "throat": "100 mm", "coefficient": 0.62}}),
        (["manometer"], {"venturi": {"bore": "150 mm", "throat": "90 mm", "finish": "cast", "factor": 1.01}}),
        (["differential_pressure"], {"square_root": {"flow": "50 L/s", "at": "25 kPa"}}),
        (["pulse_rate"], {"pulse_meter": {"k_factor": "100 pulses/L"}}),
        (["volume", "fill_time"], {}),
        (["mass", "fill_time"], {}),
    ],
)
def test_every_flow_meter(names, section):
    bench = reading(*names, weir=None, **section)
    assert_recovered(bench, model_of(bench))


@pytest.mark.parametrize(
    ("bore", "taps"), [(0.15, "corner"), (0.15, "flange"), (0.15, "d-d/2"), (0.06, "corner")]
)
def test_the_orifice_agrees_with_fluids(bore, taps):
    orifice = {"bore": f"{bore} m", "throat": f"{0.6 * bore} m", "taps": taps}
    model = model_of(reading("differential_pressure", weir=None, orifice=orifice))
    model.turn(15)
    water = {"rho": 1000, "mu": 0.8629e-3, "k": 1.4, "epsilon_specified": 1}
    pressures = {"P1": 1e7, "P2": 1e7 - model.truth()["differential_pressure"]}
    plate = {
        "D": bore,
        "D2": 0.6 * bore,
        "meter_type": "ISO 5167 orifice",
        "taps": taps.replace("d-d/2", "D"),
    }
    mass = fluids.differential_pressure_meter_solver(**water, **pressures, **plate)
    assert model.flow == pytest.approx(mass / 1000, rel=1e-6)


def test_a_scale_gains_what_the_pump_delivers():
    model = model_of(reading("mass", weir=None, tank={"continuous": True}))
    model.advance(10)
    assert model.truth()["mass"] == pytest.approx(10_000 * model.flow / 1.00105, rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"without": ["suction_pressure"], "suction": None},
        {"without": [], "suction": None, "discharge": None},
        {"without": [], "atmosphere": "90 kPa", "fluid": {"water": "70 degC"}},
    ],
)
def test_one_gauge_no_bores_and_npsh(changes):
    bench = reading(**changes)
    assert_recovered(bench, model := model_of(bench))
    model.turn(100)
    assert model.truth()["head_drop"] == 0


@pytest.mark.parametrize("phases", [1, 3])
def test_power_from_the_motors_own_readings(phases):
    names = ("voltage", "power_factor", "motor_efficiency", "density")
    bench = reading(*names, without=["deflection"], motor={"voltage": "230 V", "phases": phases})
    assert_recovered(bench, model_of(bench))


@pytest.mark.parametrize("rpm", [960, 1750, 2900])
def test_another_speed_alone_gives_the_same_duty_and_the_true_power(rpm):
    bench = reading(without=["speed"], shaft=THESIS["shaft"] | {"speed": f"{rpm} rpm"})
    assert_recovered(bench, model := model_of(bench), rel=0.01)
    model.turn_to_flow(3330 / 60e3)
    assert (model.truth()["head"], model.truth()["shaft_power"]) == pytest.approx((19.0, 12880), rel=0.01)


@pytest.mark.parametrize(("litres", "head"), [(0.3, 4), (12, 55), (900, 30), (40, 400)])
def test_a_duty_point_is_the_best_point(litres, head):
    duty = {"flow": f"{litres} L/s", "head": f"{head} m", "efficiency": "61 %"}
    model = model_of(make_bench(model=duty, suction=None, discharge=None, shaft={"speed": "2900 rpm"}))
    assert model.flow > 1.2 * litres / 1000
    assert model.truth()["head_drop"] == 0
    model.turn_to_flow(litres / 1000)
    model.advance(20)
    found = [model.truth()[name] for name in ("flow", "head", "efficiency", "speed")]
    assert found == pytest.approx([litres / 1000, head, 0.61, 2900 * RPM], rel=0.002)


@pytest.mark.parametrize("key", ["model", "reference"])
def test_a_curve_file_is_followed_to_its_run_out(tmp_path, key):
    rows = "".join(f"{q},{h},{p}\n" for q, h, p in CURVE)
    path = table(tmp_path, "flow [m^3/h],head [m],shaft_power [kW]\n" + rows)
    model = model_of(make_bench(**{key: {"curve": path} if key == "model" else path}))
    model.turn(1455 * RPM, "speed")
    assert model.flow * 3600 > 3.45
    for flow, head, power in CURVE[:4]:
        model.turn_to_flow(flow / 3600)
        assert (model.truth()["head"], model.truth()["shaft_power"]) == pytest.approx(
            (head, power * 1e3), rel=0.01
        )


def test_a_curve_is_brought_from_its_own_speed_and_completed(tmp_path):
    path = table(
        tmp_path, "flow [L/s],head [m],speed [rpm]\n2,19.6,2910\n4,18.4,2910\n6,16.4,2910\n8,13.6,2910\n"
    )
    model = model_of(make_bench(model={"curve": path, "efficiency": "70 %"}))
    assert model.pump.head(0) == pytest.approx(20 / 4)
    assert model.pump.head(0.003) == pytest.approx(16.4 / 4)
    assert model.pump.efficiency(model.pump.best_flow) == pytest.approx(0.7)


def test_a_sweep_of_a_small_pump_is_steady_and_true():
    notch = {"formula": "jis-v-notch", "channel_width": "0.6 m", "crest_height": "0.2 m"}
    motor = {"voltage": "230 V", "phases": 1, "power_factor": 0.95, "efficiency": "72 %"}
    bench = make_bench(
        model={"flow": "3 L/s", "head": "20 m"},
        weir=notch,
        motor=motor,
        limits=None,
        sweep={"valve": ["100 %", "40 %"]},
    )
    stepped = Stepped(bench).run()
    assert [point.flags for point in stepped.points] == [(), ()]
    assert stepped.evaluated().results.flow == pytest.approx(
        [truth["flow"] for truth in stepped.truths], rel=0.02
    )
    assert (stepped.truths[0]["motor_efficiency"], stepped.truths[0]["power_factor"]) == pytest.approx(
        (0.72, 0.95), rel=0.03
    )


def test_an_unusable_reference_is_passed_over_but_an_unusable_curve_is_refused(tmp_path, caplog):
    path = table(tmp_path, "flow [L/s],head [m]\n1,20\n1.01,20\n5,10\n")
    assert Model(Rig(**describe_rig(make_bench(reference=path)))).flow == model_of(make_bench()).flow
    assert "runs its own pump" in caplog.text
    with pytest.raises(InputError, match=r"model\.curve.*three or more flows"):
        describe_rig(make_bench(model={"curve": path}))


@pytest.mark.parametrize(
    ("model", "cure"),
    [
        ({"flow": "3 L/s"}, "both `flow` and `head`"),
        ({"flow": "3 L/s", "head": "9 m", "curve": "a.csv"}, "not both"),
        ({"npsh3_curve": [["1 L/s", "1 m"], ["1 L/s", "2 m"]]}, "same flow"),
        ({"sag": "3 %"}, "model.sag"),
    ],
)
def test_bad_models(model, cure):
    with pytest.raises(InputError, match=cure):
        make_bench(model=model)
