"""The printed figures are those of a fluid-mechanics course text, whose friction factors came off a chart."""

import json
import math

import fluids
import pandas as pd
import pytest
from pytest import approx

import daq
from tests.analysis.helpers import MAKER, ROOT, parabola, pumpdaq, refused, write


@pytest.fixture
def system(tmp_path):
    return lambda text: write(tmp_path / "system.yaml", "gravity: 9.81 m/s^2\n" + text)


@pytest.fixture
def pipe(system):
    """One pipe's figures at a velocity."""

    def element(fluid, bore, velocity, length=1, rule="roughness: 0 mm"):
        file = system(f"fluid: {fluid}\nbore: {bore} m\nlosses: [{{pipe: {length} m, {rule}}}]")
        (point,) = daq.system(file, f"{velocity * math.pi * bore**2 / 4!r} m^3/s").points
        return point.elements[1], point.flags

    return element


def thin(viscosity):
    return f"{{density: 1000 kg/m^3, kinematic_viscosity: {viscosity} m^2/s}}"


def test_glycerine_is_laminar(pipe):
    glycerine = "{density: 1258 kg/m^3, dynamic_viscosity: 0.96 Pa*s}"
    assert pipe(glycerine, 0.15, 3.6)[0].reynolds == approx(708, abs=0.5)
    assert pipe(glycerine, 0.15, 4.0, 30)[0].head == approx(13.276, abs=5e-4)


def test_hot_water_is_turbulent(system):
    file = system(f"fluid: {thin(4.11e-7)}\nbore: 25.27 mm\nlosses: [{{pipe: 1 m, roughness: 0 mm}}]")
    assert daq.system(file, "285 L/min").points[0].elements[1].reynolds == approx(5.82e5, abs=500)


@pytest.mark.parametrize(("velocity", "flagged"), [(4.25, False), (4.3, True), (8.56, True), (8.57, False)])
def test_the_transition_range_is_flagged(pipe, velocity, flagged):
    flags = pipe("{density: 890 kg/m^3, dynamic_viscosity: 0.1 Pa*s}", 0.0525, velocity)[1]
    assert flags == ["transition_flow"] * flagged


@pytest.mark.parametrize(
    ("reynolds", "relative", "printed", "computed"),
    [
        (5.6e5, 0.0096, 0.038, 0.03750),
        (8.52e3, 0.0096, 0.044, 0.04350),
        (1.59e5, 0.046 / 38.1, 0.0225, 0.02209),
    ],
)
def test_friction_factors(pipe, reynolds, relative, printed, computed):
    def factor(more=""):
        return pipe(thin(1e-6), 1, reynolds * 1e-6, rule=f"roughness: {relative} m{more}")[0].friction_factor

    assert factor() == approx(computed, abs=5e-6)
    assert factor() == approx(printed, rel=0.02)
    assert factor() == approx(fluids.Colebrook(reynolds, relative), rel=1e-8)
    assert factor(", friction: swamee-jain") == approx(fluids.Swamee_Jain_1976(reynolds, relative), rel=1e-4)


def test_benzene_pumped_up_to_a_pressure(system):
    file = system(
        "fluid: {density: 860 kg/m^3, dynamic_viscosity: 4.2e-4 Pa*s}\nstatic_head: 21 m\n"
        "end_pressure: 550 kPa\nbore: 50 mm\nlosses: [{pipe: 240 m, roughness: 3e-7 m}]"
    )
    (point,) = daq.system(file, "110 L/min").points
    assert point.elements[-1].head == approx(3.83, rel=0.02)
    assert point.pressure == approx(759e3, rel=0.002)


def test_the_flow_at_a_given_gradient(system):
    file = system(f"fluid: {thin(1e-6)}\nbore: 0.5 m\nlosses: [{{pipe: 1000 m, roughness: 0.046 mm}}]")
    reservoir = pd.DataFrame({"flow [m^3/s]": [0, 0.25, 0.5, 0.75], "head [m]": 6.0})
    assert daq.system(file, pump=reservoir).flow == approx(0.4136, abs=5e-5)


def test_hazen_williams(system):
    file = system("bore: 0.1 m\nlosses: [{pipe: 100 m, hazen_williams: 150}]")
    answer = json.loads(pumpdaq("system", file, "--flow", "10 L/s", "--json").out)
    assert (answer["flow"], answer["head"]) == approx((0.01, 1.48785), abs=5e-6)
    assert [element["share"] for element in answer["elements"]] == [0, 1]


def test_hazen_williams_is_doubted_for_oil(system):
    file = system(f"fluid: {thin(1e-4)}\nbore: 0.1 m\nlosses: [{{pipe: 100 m, hazen_williams: 150}}]")
    assert "water only" in pumpdaq("system", file, "--flow", "10 L/s").err


def test_fittings_and_an_enlargement(system):
    printed = {"elbow-45": 0.4, "elbow-90": 1, "bend-22.5": 0.1, "bend-45": 0.2, "bend-90": 0.2}
    printed |= {"tee-through": 0.35, "tee-branch": 1.2, "tee-split": 1.2}
    losses = [f"{{fitting: pvc-{name}}}" for name in printed] + [
        "{enlargement: 200 mm}",
        "{k: 0.3, count: 2}",
    ]
    (point,) = daq.system(system(f"bore: 100 mm\nlosses: [{', '.join(losses)}]"), "10 L/s").points
    velocity_head = (0.01 / (math.pi * 0.05**2)) ** 2 / (2 * 9.81)
    expected = [*printed.values(), fluids.diffuser_sharp(0.1, 0.2), 0.6]
    assert [element.head / velocity_head for element in point.elements[1:]] == approx(expected)
    assert sum(element.share for element in point.elements) == approx(1)


def test_where_a_pump_will_run(tmp_path, system):
    loss = (0.001 / (math.pi * 0.05**2)) ** 2 * 5 / (2 * 9.81)  # m at 1 L/s
    flow = math.sqrt(20 / (loss + 1 / 400))
    file = system("fluid: {density: 1200 kg/m^3}\nstatic_head: 10 m\nbore: 100 mm\nlosses: [{k: 5}]")
    (point,) = daq.system(file, pump=parabola(tmp_path / "p.csv")).points
    assert (point.flow * 1000, point.head) == approx((flow, 30 - flow**2 / 400))
    assert point.shaft_power == approx((6 + flow / 5) * 1000 * 1200 / 998.2, rel=1e-4)
    assert point.stable


@pytest.mark.parametrize(
    ("static", "words"), [("31 m", "needs more head"), ("2 m", "beyond what was measured")]
)
def test_no_operating_point(tmp_path, system, static, words):
    outcome = pumpdaq(
        "system", system(f"static_head: {static}"), "--pump", parabola(tmp_path / "p.csv"), "--json"
    )
    answer = json.loads(outcome.out)
    assert (answer["flow"], answer["head"], answer["points"]) == (None, None, [])
    assert "no operating point" in answer["summary"]
    assert words in outcome.err


def test_two_operating_points(system):
    flows = pd.Series([0, 10, 20, 30, 40, 50])
    drooping = pd.DataFrame({"flow [L/s]": flows, "head [m]": 24 - (flows - 20) ** 2 / 100})
    answer = daq.system(system("static_head: 23 m"), pump=drooping)
    assert [(point.flow, point.stable) for point in answer.points] == [
        (approx(0.01), False),
        (approx(0.03), True),
    ]
    assert answer.flow == approx(0.03)
    assert "two operating points" in str(answer)


def test_the_example_lists_every_element():
    out = pumpdaq("system", ROOT / "docs/examples/rising-main.yaml", "--pump", MAKER).out
    assert all(
        name in out for name in ("static head", "3 × pvc-elbow-90", "enlargement to 200 mm", "efficiency")
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("static_head: 12", "line 2: static_head: 12 has no unit"),
        ("static_haed: 12 m", "did you mean 'static_head'"),
        ("static_head: 1 m\nstatic_head: 2 m", "repeated key"),
        ("version: 2", "version: must be 1"),
        ("losses: [{k: 1}]", "losses[1]: has no bore"),
        ("bore: 1 m\nlosses: [{pipe: 1 m, roughness: 1 mm}]", "needs the viscosity"),
        ("end_pressure: 1 bar", "needs the density"),
    ],
)
def test_a_bad_system_file(system, text, words):
    assert words in refused("system", system(text), "--flow", "1 L/s")


def test_bad_options(system):
    file = system("static_head: 1 m")
    assert "either --flow" in refused("system", file)
    assert "zero or more" in refused("system", file, "--flow", "-1 L/s")
    assert "go with --pump" in refused("system", file, "--flow", "1 L/s", "--speed", "1 rpm")


def test_an_alias_bomb_is_refused(system):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30)]
    assert "aliases expanded" in refused(
        "system", system("\n".join(["a0: &a0 [1]", *levels])), "--flow", "1 L/s"
    )
