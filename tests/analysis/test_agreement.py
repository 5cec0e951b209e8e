"""No verdict or number that the points do not support."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import daq
from benchmarks import verdicts
from daq.analysis.affinity import compare_speeds
from daq.analysis.head_curves import head_curves, with_screening
from daq.analysis.shapes import Knots
from daq.analysis.suspects import screen
from daq.tables.dataset import Options, read
from tests.analysis.helpers import READINGS, pumpdaq, refused, write

STEEP = [(0, 30), (8, 29), (13, 27), (15, 22), (15.3, 17), (15.4, 12)]


def table(rows, **more):
    names = ["flow [m3/h]", "head [m]", "shaft_power [kW]"]
    return pd.DataFrame(rows, columns=names[: len(rows[0])], dtype=float).assign(**more)


def pump(typos=None, flows=range(0, 36, 5)):
    """H = 25 − 0.012·Q² and P = 1 + Q/25. `typos` maps a row and a column to what was typed there."""
    rows = [[q, 25 - 0.012 * q * q, 1 + q / 25] for q in flows]
    for (row, column), typed in (typos or {}).items():
        rows[row - 1][column] = typed
    return table(rows)


def accept(points, flow, head, grade="2B", **more):
    return daq.accept(points, flow=f"{flow} m3/h", head=f"{head} m", grade=grade, **more)


def test_a_steep_run_out_is_followed():
    met, missed = accept(table(STEEP), 13, 27), accept(table(STEEP), 4.5, 33)
    assert met and met.checks["head"].measured == approx(27) and not met.wild
    assert not missed and missed.checks["head"].measured == approx(29.4, abs=0.3)
    assert "shape-preserving" in str(met) and "Measured" not in str(met)
    assert daq.curves(table(STEEP)).method == "a shape-preserving curve"
    assert daq.curves(pump()).method == "a polynomial of degree 2"


@pytest.mark.parametrize("flows", [(15.4, 15.4, 15.4), (15.4, 15.3, 15.1)])
def test_a_run_out_that_is_upright_or_turns_back(flows):
    points = table([*STEEP[:4], *zip(flows, (17, 12, 6), strict=True)])
    assert not daq.curves(points).wild
    assert accept(points, 14.8, 13).checks["flow"].measured * 3600 == approx(15.35, abs=0.1)
    assert accept(points, 14.8, 13) and not accept(points, 13.5, 13)


def test_three_points_give_no_head_that_the_pump_never_made():
    curves = daq.curves(table([(0, 30), (8, 29), (15.4, 12)]))
    assert max(curves.at(f"{flow} m3/h").head for flow in range(15)) == approx(30)


def test_the_shape_preserving_curve_is_scipys():
    from scipy.interpolate import PchipInterpolator

    flow, head = np.array([0, 3, 8, 13, 14.5, 17.0]), np.array([28, 30, 29, 27, 22, 5.0])
    between = np.linspace(0, 17, 200)
    assert Knots.of(flow, head).cubic(between) == approx(PchipInterpolator(flow, head)(between))


def test_a_knee_hidden_between_two_points_gives_no_verdict():
    points = table([(0, 30), (3, 29.9), (6, 29.5), (8, 29), (15, 14), (15.4, 8)])
    with pytest.raises(daq.InputError, match=r"disagree; take more points at and close to 12.00 m³/h"):
        accept(points, 12, 27.5)
    assert not accept(points, 12, 33)  # no curve through them gets there


def test_a_degree_that_is_asked_for_is_used_but_cannot_turn_the_verdict():
    assert daq.curves(table(STEEP), degree=2).at("13 m3/h").head < 24
    with pytest.raises(daq.InputError, match="leave out --degree"):
        accept(table(STEEP), 4.5, 32.5, degree=2)
    assert "degree 3" in str(accept(pump(), 15, 22.3, degree=3))


def test_a_suspect_is_left_out_and_named_everywhere(tmp_path):
    pump({(5, 1): 12.2}).to_csv(path := tmp_path / "p.csv", index=False)
    named = "row 5 (12.20 m at 20.00 m³/h)"
    guarantee = ["accept", path, "--flow", "15 m3/h", "--head", "22.3 m", "--grade", "1B"]
    said = pumpdaq(*guarantee)
    assert said.code == 0 and named in said.out
    answer = json.loads(pumpdaq(*guarantee, "--json").out)
    assert (answer["accepted"], answer["wild"]) == (True, [5])
    assert answer["checks"]["head"]["measured"] == approx(22.3)
    curves = daq.curves(path)
    assert (curves.best.efficiency, curves.best.flow * 3600) == approx((0.612, 21.1), rel=2e-3)
    assert curves.wild == [5]
    line = pumpdaq("system", write(tmp_path / "s.yaml", "static_head: 20.2 m"), "--pump", path, "--json")
    assert named in line.err and json.loads(line.out)["wild"] == [5]
    assert json.loads(line.out)["flow"] * 3600 == approx(20)
    assert named in refused(*guarantee[:3], "40 m3/h", *guarantee[4:])


@pytest.mark.parametrize("head", [20.2, 12.2])
def test_a_verdict_that_rests_on_a_suspect_is_not_given(head):
    with pytest.raises(daq.InputError, match=r"no verdict.*rests on row 5"):
        accept(pump({(5, 1): 12.2}), 20, head)


@pytest.mark.parametrize(
    "typos",
    [
        {(1, 1): 52.0},
        {(1, 1): 2.5},
        {(2, 1): 27.4},
        {(4, 1): -22.3},
        {(8, 1): 103},
        {(4, 0): 150},
        {(7, 0): 3.0},
        {(3, 2): 4.1},
        {(3, 1): 28.3, (6, 1): 11.5},
    ],
)
def test_typos_of_every_kind(typos):
    curves = daq.curves(pump(typos))
    assert sorted(curves.wild) == [row for row, _ in typos]
    duty = curves.at("20 m3/h")
    assert (duty.head, duty.shaft_power) == approx((20.2, 1800))
    assert curves.shut_off_head == (None if (1, 1) in typos else 25)


def test_a_typing_error_among_many_points_and_on_a_steep_curve():
    chance, flow = np.random.default_rng(0), np.linspace(0, 1, 300)
    head = (30 - 5 * flow**2) * (1 - 0.999 * flow**20) ** 0.3 * chance.normal(1, 0.005, 300)
    head[100] *= 0.85
    assert screen(flow, head).suspects == [100]
    curves = daq.curves(table(np.c_[flow * 10, head]))
    assert curves.at("9 m3/h").head == approx(25.95 * (1 - 0.9**20) ** 0.3, rel=0.01)
    assert daq.curves(table([*STEEP[:1], (4, 19.7), *STEEP[1:]])).wild == [2]


@pytest.mark.parametrize(
    "heads",
    [
        [24, 26, 26.2, 25.5, 24, 21.5, 18, 13],  # drooping
        [12, 10, 8.4, 7.6, 7.5, 7.2, 6, 4],  # an axial pump's saddle
        [60, 48, 38, 29, 21, 14, 8, 3],  # a peripheral pump
        [25, 24.7, 23.8, 22.3, 20.2, 17.5, 14.2, 4],  # it may be the run-out
    ],
)
def test_real_shapes_have_no_suspect(heads):
    curves = daq.curves(table(list(enumerate(heads))))
    assert curves.wild == []
    assert [curves.at(f"{q} m3/h").head for q in range(8)] == approx(heads, abs=0.015 * max(heads))


def test_the_thesis_has_no_suspect():
    assert not with_screening(read(READINGS, "thesis", Options())).has("far_from_curve").any()


def test_a_verdict_does_not_rest_on_a_last_point_that_may_be_a_typing_error():
    with pytest.raises(daq.InputError, match=r"no verdict.* row 8 "):
        accept(pump({(8, 1): 3.1}), 34.9, 10.4, "1B")


def test_taking_a_suspect_again_leaves_it_to_the_user_to_exclude_it():
    points = pd.concat([pump({(5, 1): 12.2}), pump(flows=[20])])
    with pytest.raises(daq.InputError, match="--exclude 5"):
        accept(points, 20, 20.2)
    assert accept(points, 20, 20.2, exclude=[5]).excluded == [5]


def test_a_low_reading_that_is_taken_again_and_stands_fails_the_pump():
    low = pump({(5, 1): 17.0})
    with pytest.raises(daq.InputError, match="rests on row 5"):
        accept(low, 20, 20.2, "1B")
    again = pd.concat([low, low[4:5]])
    assert not accept(again, 20, 20.2, "1B")


@pytest.mark.parametrize("shift", [0, 2.5])
@pytest.mark.parametrize("head", [20.2, 24.2, 28.3])
def test_two_pumps_in_one_list_give_no_verdict(shift, head):
    other = pump(flows=np.arange(0, 36, 5) + shift) * [1, 1.4, 1.4]
    with pytest.raises(daq.InputError, match="name each in a `run` column"):
        accept(pd.concat([pump(), other]), 20, head)


def test_no_verdict_rests_on_an_impossible_point():
    thesis = {"run": "b30-t00", "flow": "50 L/s", "head": "17 m", "grade": "3B"}
    head = daq.curves(READINGS, "thesis", run="b30-t00").at("50 L/s").head
    for efficiency in (None, "50 %"):
        with pytest.raises(daq.InputError, match="flagged power_balance"):
            daq.accept(READINGS, "thesis", **thesis | {"head": f"{head} m"}, efficiency=efficiency)
    too_good = pump()
    too_good["shaft_power [kW]"] *= 0.6  # 102 % at 20 m³/h, and under 100 % at 5 m³/h
    with pytest.raises(daq.InputError, match="row 5, flagged efficiency_over_100"):
        accept(too_good, 20, 20.2, efficiency="80 %")
    assert accept(too_good, 5, 24.7)


def test_no_verdict_rests_on_a_dead_sensor():
    points = pump(flows=range(0, 36, 3))
    points["flags"] = ["head_frozen" if row == 5 else "" for row in range(12)]
    with pytest.raises(daq.InputError, match="row 6, flagged head_frozen"):
        accept(points, 15.5, 22.1)
    assert accept(points, 27, 16.25)


def test_one_sound_point_among_dead_ones_is_no_curve():
    points = pump().assign(flags=["" if row == 3 else "head_frozen" for row in range(8)])
    with pytest.raises(daq.InputError, match="flagged head_frozen"):
        accept(points, 15, 22.3)


def test_no_verdict_where_a_drifted_repeat_turns_it():
    points = pd.concat([pump(), table([(5, 24.0, 1.2)], flags="drift")])
    assert accept(pump(), 5, 25.9)
    with pytest.raises(daq.InputError, match="rests on row 9"):
        accept(points, 5, 25.9)


def test_a_polynomial_does_not_overrule_a_point_at_the_guarantee():
    with pytest.raises(daq.InputError, match="equally well disagree"):
        accept(pump({(2, 1): 25.0}), 5, 26.2)  # the point is 4.6 % short, and the polynomial 5.4 %


def mixed(loss=0.0):
    """H = 40 − 0.008·Q² at 2900 rpm, and at two lower speeds, where `loss` of the head goes."""
    rows = [
        (q * r, (40 - 0.008 * q * q) * r * r * (1 - loss * (r < 1)), (2 + 0.06 * q) * r**3, 2900 * r)
        for r in (1, 0.8, 0.6)
        for q in range(0, 51, 10)
    ]
    return pd.DataFrame(rows, columns=["flow [m3/h]", "head [m]", "shaft_power [kW]", "speed [rpm]"])


def test_several_speeds_need_a_choice():
    for ask in (lambda: accept(mixed(), 30, 32.8), lambda: daq.curves(mixed())):
        with pytest.raises(daq.InputError, match=r"3 speeds.*--speed.*--run"):
            ask()
    assert accept(mixed(), 30, 32.8, speed="2900 rpm").checks["head"].measured == approx(32.8)
    assert daq.curves(mixed(), run="2320 rpm").shut_off_head == approx(25.6)


def test_the_nearest_speed_is_judged_alone():
    assert accept(mixed(0.1), 30, 32.8, speed="2900 rpm").checks["head"].measured == approx(32.8)
    assert accept(mixed(0.1), 24, 20, speed="2320 rpm").checks["head"].measured == approx(32.8 * 0.64 * 0.9)


def test_how_well_the_affinity_laws_hold():
    found = compare_speeds(head_curves(read(mixed(0.02), None, Options())))
    assert [(a.label, a.base) for a in found] == [("2320 rpm", "2900 rpm"), ("1740 rpm", "2900 rpm")]
    assert found[0][2:] == approx((-0.02, 0, -0.02), abs=1e-9)
    assert "-2.0 % in head" in str(found[0])


@pytest.mark.parametrize("seeds", [range(24), pytest.param(range(24, 600), marks=pytest.mark.slow)], ids=str)
def test_a_draw_of_the_benchmark(seeds):
    counts = verdicts.tally(seeds)
    sound, mistyped = (counts[kind, "all", "tables"] for kind in ("sound", "mistyped"))
    assert sound > len(seeds) / 2
    assert counts["sound", "all", "wrong"] <= 0.005 * sound
    assert counts["sound", "all", "withheld"] <= 1 + 0.025 * sound
    assert counts["sound", "all", "suspect"] <= 0.02 * sound
    assert counts["mistyped", "all", "wrong"] <= 0.015 * mistyped
    assert counts["mistyped", "all", "suspect"] > 0.5 * mistyped
