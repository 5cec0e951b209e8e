import ast
import math
from pathlib import Path

import pytest
from scipy.integrate import solve_ivp

from simulators.model import Model
from simulators.plant import Event
from simulators.rig import Rig
from tests.stepped import THESIS, Stepped, make_bench

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("litres", "head", "kilowatts"), [(0, 22.0, 6.51), (1670, 21.4, 9.97), (3330, 19.0, 12.88)]
)
def test_it_follows_the_makers_curve(litres, head, kilowatts):
    model = Model(Rig())
    for _ in range(3):
        ratio = model.rpm / 1450
        model.turn_to_flow(litres / 60e3 * ratio)
    assert model.truth()["head"] / ratio**2 == pytest.approx(head, abs=0.1)
    assert model.truth()["shaft_power"] / ratio**3 == pytest.approx(kilowatts * 1e3, rel=0.005)


def test_the_motor_slips_and_draws_more_under_load():
    model = Model(Rig())
    loaded = model.truth()
    model.turn(0)
    assert 1455 < loaded["speed"] * 30 / math.pi < model.rpm < 1500
    assert loaded["current"] > 25 > 18 > model.truth()["current"]


def test_the_channel_drains_as_its_equation_says():
    model = Model(Rig())
    model.valve = model.setpoint = 0
    spill = lambda _, h: -(0.564 + 0.0846 * h / 0.39) * 0.46 * 9.81**0.5 * h**1.5 / 3.75  # noqa: E731
    expected = solve_ivp(spill, (0, 30), [model.level], rtol=1e-8).y[0, -1]
    model.advance(30)
    assert model.level == pytest.approx(expected, rel=0.005)


def test_noise_is_seeded():
    first, again, other = (Model(Rig(), seed).measure("flow") for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "weir",
    [
        {"formula": "jis-v-notch", "channel_width": "1.2 m"},
        {"formula": "jis-full-width", "width": "1 m"},
        {"formula": "rehbock", "width": "1 m"},
        {"formula": "kindsvater-carter", "width": "0.6 m", "channel_width": "1 m"},
        {"formula": "jis-rectangular", "width": "0.6 m", "channel_width": "1 m"},
    ],
)
def test_the_reduction_recovers_the_truth_on_another_rig(weir):
    losses = [{"pipe": "3 m", "roughness": "1 mm"}, {"pipe": "5 m", "hazen_williams": 150}]
    discharge = THESIS["discharge"] | {"bore": "125 mm", "losses": losses}
    bench = make_bench(weir=weir | {"crest_height": "0.5 m"}, discharge=discharge, fluid={"water": "35 degC"})
    truth = Stepped(bench).plant.truth()
    results = bench.reduce(**{name: truth[name] for name in bench.channels})
    tolerance = 0.01 if weir["formula"] == "kindsvater-carter" else 1e-6  # the model uses another fit for it
    names = bench.rig.results(bench.channels)
    assert [results.values()[name] for name in names] == pytest.approx(
        [truth[n] for n in names], rel=tolerance
    )


@pytest.mark.parametrize("text", ["flood", "drift,after=soon", "drift,speed=1", "drift,after=nan"])
def test_bad_events(text):
    with pytest.raises(ValueError, match="drift"):
        Event.parse(text)


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("drivers", {"daq", "simulators"}),
        ("simulators", {"daq", "drivers", "pymodbus"}),
        ("daq", {"simulators"}),
    ],
)
def test_the_two_ends_of_the_wire_share_no_code(package, forbidden):
    nodes = [
        node for path in (ROOT / package).rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert names
    assert not {name.partition(".")[0] for name in names} & forbidden
