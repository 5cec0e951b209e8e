"""A measurement is never overruled, and a sound pump is not doubted."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import daq
from benchmarks import verdicts
from tests.analysis.helpers import pumpdaq, refused, thesis_run, write
from tests.analysis.test_agreement import accept, pump, table

SEVEN = [(0, 25), (6, 24.6), (12, 23.3), (18, 21.2), (24, 18.1), (30, 14.2), (35, 10.3)]
DUTY = ["--flow", "18 m3/h", "--head", "21.2 m", "--grade", "1B"]
LOWERED = (0, 0.02, 0.04, 0.055, 0.07, 0.1, 0.2, 0.5)
ACCEPTED, NONE, FAILED = 2, 1, 0


def rank(points, **guarantee):
    try:
        return ACCEPTED if daq.accept(points, **guarantee) else FAILED
    except daq.InputError:
        return NONE


def ranks_as_it_worsens(points, row, column, factors, **guarantee):
    found = []
    for factor in factors:
        worse = points.copy()
        worse.iloc[row, column] *= factor
        found.append(rank(worse, **guarantee))
    return found


@settings(max_examples=12, deadline=None)
@given(st.integers(6, 12), st.floats(0.2, 0.55), st.floats(0, 0.2), st.floats(0.4, 0.8), st.booleans())
@pytest.mark.slow
def test_a_worse_reading_never_earns_a_better_verdict(count, fall, droop, where, of_power):
    flow = np.linspace(0, 40, count)
    head, power = 30 * (1 + droop * flow / 40 - (fall + droop) * (flow / 40) ** 2), 2 + flow / 16
    row = round(where * (count - 1))
    duty = {"flow": f"{flow[row]} m3/h", "head": f"{head[row]} m", "power": f"{power[row]} kW", "grade": "1B"}
    factors = [1 + share if of_power else 1 - share for share in LOWERED]
    ranks = ranks_as_it_worsens(table(np.c_[flow, head, power]), row, 1 + of_power, factors, **duty)
    assert ranks == sorted(ranks, reverse=True)
    assert ranks[0] == ACCEPTED > ranks[-1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(72))
def test_no_drawn_pump_is_accepted_once_a_less_bad_reading_was_not(seed):
    points = verdicts.draw(seed).table
    row = len(points) // 2
    duty = {"flow": f"{points.iloc[row, 0]} m^3/s", "head": f"{points.iloc[row, 1]} m", "grade": "1B"}
    accepted = [r == ACCEPTED for r in ranks_as_it_worsens(points, row, 1, 1 - np.array(LOWERED[2:]), **duty)]
    assert accepted == sorted(accepted, reverse=True)


@pytest.fixture
def worse(tmp_path):
    table([*SEVEN[:3], (18, 19.7), *SEVEN[4:]]).to_csv(path := tmp_path / "worse.csv", index=False)
    return path


def test_only_the_user_removes_a_point_and_every_output_says_so(worse, tmp_path):
    assert "row 4 (19.70 m at 18.00 m³/h)" in refused("accept", worse, *DUTY)
    said = pumpdaq("accept", worse, *DUTY, "--exclude", 4)
    assert said.code == 0 and "Excluded by the user: row 4." in said.out
    answer = json.loads(pumpdaq("accept", worse, *DUTY, "--exclude", 4, "--json").out)
    assert (answer["excluded"], answer["checks"]["head"]["measured"]) == ([4], approx(21.2, abs=0.1))
    assert "Excluded by the user: rows 1, 4." in refused(
        "accept", worse, "--flow", "3 m3/h", *DUTY[2:], "--exclude", 4, "--exclude", 1
    )
    for name in ("r.html", "r.svg"):
        assert pumpdaq("report", worse, "--out", tmp_path / name, "--exclude", 4).code == 0
        assert "Excluded by the user: row 4." in (tmp_path / name).read_text("utf-8")


def test_what_cannot_be_excluded(worse, tmp_path):
    assert "has rows 1 to 7; count the rows" in refused("accept", worse, *DUTY, "--exclude", 8)
    assert "one file" in refused("report", worse, worse, "--out", tmp_path / "r.html", "--exclude", 1)
    with pytest.raises(daq.InputError, match="--exclude '4'"):
        accept(worse, 18, 21.2, exclude=["4"])


def test_an_excluded_row_with_a_mistyped_speed_is_no_second_test():
    points = table(SEVEN).assign(**{"speed [rpm]": [1450, 1450, 4150, 1450, 1450, 1450, 1450]})
    with pytest.raises(daq.InputError, match="2 speeds"):
        accept(points, 18, 21.2)
    assert accept(points, 18, 21.2, exclude=[3])


def test_a_runs_points_are_excluded_by_their_numbers(tmp_path):
    verdict = daq.accept(
        thesis_run(tmp_path / "r.db"), flow="45 L/s", head="13 m", grade="2B", exclude=[3, 7]
    )
    assert verdict.excluded == [3, 7] and "Excluded by the user: points 3, 7." in verdict.cautions


@pytest.mark.parametrize("promise", [{"efficiency": "70 %"}, {"power": "15.4 kW"}])
def test_a_suspect_power_at_the_duty_gives_no_verdict(promise):
    flow, head = [0, 45, 62, 80, 100, 120, 145], [52, 51.5, 50.6, 49, 46.5, 43.2, 38.5]
    points = table(np.c_[flow, head, [9, 12.1, 13.6, 16.6, 16.9, 18.6, 20.8]])
    with pytest.raises(daq.InputError, match=r"rests on row 4 \(16.60 kW"):
        accept(points, 80, 49, "1B", **promise)
    assert "far_from_curve" not in str(accept(points, 80, 49, "1B"))  # the head does not rest on it


def test_two_suspects_are_believed_together_too():
    points = pump({(4, 1): 19.0, (6, 1): 14.3}, flows=np.linspace(0, 35, 12))
    with pytest.raises(daq.InputError, match="no verdict"):
        accept(points, points.iloc[3, 0], 23.9, "1B")


def test_a_suspect_on_the_cross_is_not_outvoted_by_a_cluster():
    points = pump({(6, 1): 17.0}, flows=[0, 6, 12, 19.2, 19.6, 20, 20.4, 20.8, 28, 35])
    with pytest.raises(daq.InputError, match="rests on row 6"):
        accept(points, 20, 20.2, "3B")
    assert accept(points, 20, 20.2, "3B", exclude=[6])


def test_the_drawn_curve_does_not_smooth_away_a_reading_that_fails():
    points = pump(flows=np.arange(0, 36, 2.5))
    points.iloc[2, 1] *= 0.99
    with pytest.raises(daq.InputError, match="equally well disagree"):
        accept(points, 5, 24.7 * 0.99 / 0.969, "1B")


@pytest.mark.parametrize(
    ("flow", "head", "duty"),
    [
        # The true curve keeps its head past the guarantee, where only a knee shows that it is too high.
        ([0, 32, 51, 74.7, 100], [50, 48.93, 47.6, 44.45, 12.14], (78.1, 38.35, "3B")),
        # The second head is mistyped, too little to be a suspect, and only the parabola doubts the failure.
        ([0, 21.4, 55.5, 85.8, 100], [49.43, 50, 33.31, 23.49, 13.89], (71.8, 29.59, "1B")),
    ],
)
def test_each_further_curve_prevents_a_wrong_verdict(flow, head, duty):
    with pytest.raises(daq.InputError, match="equally well disagree"):
        accept(table(np.c_[flow, head]), *duty)


AXIAL = np.c_[
    [0, 382, 804, 1267, 1776, 2210, 2614, 3003, 3435],
    [17.22, 15.14, 12.95, 10.77, 9.76, 8.78, 7.28, 5.64, 3.68],
    [114.3, 102.7, 90.1, 79.1, 75.4, 71.8, 65.4, 56.7, 46.3],
]
SADDLE = np.c_[
    [0, 293, 581, 774, 1093, 1396, 1688],
    [6.687, 5.997, 5.245, 4.738, 4.511, 3.522, 2.44],
    [30.1, 23.9, 19.1, 17.1, 17.4, 16.1, 14.1],
]
S_SHAPED = np.c_[range(0, 31, 6), [60, 59.4, 57.2, 53, 46.5, 38], [5, 5.3, 6.7, 7.7, 8.4, 8.8]]
DIVING = np.c_[[0, 31.4, 62.4, 93.9, 125], [118.25, 83.66, 68.36, 55.46, 23.63], [35.9, 26.6, 20.9, 18.7, 13]]
EASING = np.c_[[0, 0.8, 1.2, 1.45, 1.65], [14.5, 10.6, 7, 5.5, 4.8], [1, 1, 1, 1, 1]]


@pytest.mark.parametrize("rows", [AXIAL, SADDLE, S_SHAPED, EASING, DIVING])
def test_sound_pumps_have_no_suspect_and_keep_their_shut_off(rows):
    curves = daq.curves(table(rows))
    assert (curves.wild, curves.shut_off_head) == ([], rows[0, 1])
    assert curves.at("0 L/s").shaft_power == approx(1000 * rows[0, 2], rel=0.03)


def test_a_saddle_is_not_smoothed_away_as_noise():
    flow = [0, 20.8, 41.56, 62.17, 82.98, 104.3, 125.14]
    head = [117.26, 93.13, 71.09, 68.85, 63.32, 46.42, 23.7]
    curves = daq.curves(table(np.c_[flow, head]))
    assert [curves.at(f"{q} m3/h").head for q in flow] == approx(head, abs=0.015 * head[0])


def test_a_saddle_is_no_reason_to_withhold_a_verdict():
    assert not accept(table(SADDLE), 1387, 3.73, "1U")


def test_nor_is_a_power_that_levels_off_at_the_last_point():
    flow, head = [0, 4.1, 7.71, 12.56, 14.88, 17.03, 22.79], [61.4, 62.41, 61.23, 56.66, 53.06, 49.19, 35.39]
    points = table(np.c_[3.6 * np.array(flow), head, [5.318, 6.888, 8.511, 10.844, 12.091, 13.259, 15.71]])
    assert accept(points, 61.5, 49, efficiency="58.4 %")


def test_rows_with_the_pump_off_are_left_out_and_named():
    log = pd.concat([table([(0, 0.03), (0.1, 0), (0, -0.02)] * 5), table(SEVEN * 3), table([(0, 0.4)])])
    verdict = accept(log, 18, 21.2, "1B")
    assert verdict and any(
        "pump_off" in line and "rows 1, 2, 3, 4, 5 and 11 more" in line for line in verdict.cautions
    )
    assert daq.curves(log).shut_off_head == 25
    assert daq.reduce(log)["flags"].str.contains("pump_off").sum() == 16


A = [(0, 30), (1.5, 29), (2.5, 26), (2.9, 21), (3.0, 16), (3.05, 11)]
B = [(0, 30.3), (1.6, 29.5), (2.8, 27.4), (3.6, 25), (4.1, 22), (4.2, 18), (4.25, 14)]


@pytest.mark.parametrize(
    ("points", "named"),
    [
        (table(A + B, pump=["A"] * 6 + ["B"] * 7), "pump 'A'"),
        (table(A + B[::-1], Pumpe=["A"] + [""] * 5 + ["B"] + [""] * 6), "Pumpe 'A'"),
        (table(A + B, pump=["A"] * 6 + ["B"] * 7).sort_values("flow [m3/h]"), "pump 'A'"),
        (table(A + B), "rows 1 to 6"),
    ],
)
def test_two_pumps_in_one_list_are_named(points, named, caplog):
    with pytest.raises(daq.InputError, match=r"no verdict.*`run` column"):
        accept(points, 4.05, 22)
    daq.reduce(points)
    assert f"2 sweeps are taken as one test ({named}" in caplog.text


def test_one_pump_that_was_swept_twice_has_a_verdict():
    verdict = accept(table(SEVEN + [(q + 0.3, h - 0.1) for q, h in SEVEN]), 18, 21.2)
    assert verdict and "2 sweeps are taken as one test" in str(verdict)


def test_points_that_zigzag_give_no_verdict_even_in_their_middle():
    points = pd.concat([pump(), pump(flows=np.arange(2.5, 36, 5)) * [1, 1.15, 1.15]]).sort_values(
        "flow [m3/h]"
    )
    with pytest.raises(daq.InputError, match="lie on no one curve"):
        accept(points, 20, 21.7, "3B")


def test_a_point_across_a_wide_gap_is_named():
    verdict = accept(pump(flows=[0, 26, 28, 30, 32, 34]), 30, 14.2)
    assert "The curves do not cross the wide gap in flow to row 1; take points in it." in verdict.cautions


@pytest.mark.slow
@pytest.mark.parametrize(("head", "code"), [("21.2 m", 0), ("30 m", 1), ("21.2", 2)])
def test_a_closed_pipe_keeps_the_exit_code(tmp_path, head, code):
    path = write(tmp_path / "t.csv", table(SEVEN).to_csv(index=False))
    command = [sys.executable, "-m", "daq", "accept", path, *DUTY[:3], head, *DUTY[4:]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
        assert process.wait(60) == code
