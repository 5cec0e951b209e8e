import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import daq
from benchmarks import drop_curves
from daq.analysis import npsh as analysis
from daq.tables.from_run import load_run
from tests.analysis.helpers import MAKER, READINGS, pumpdaq, refused, write
from tests.reporting.helpers import known_run

BENCH = """version: 1
fluid: {water: 20 degC}
atmosphere: 100 kPa
suction: {bore: 80 mm}
discharge: {bore: 80 mm}
"""
GAUGES = """flow [m3/h],suction_pressure [kPa],discharge_pressure [kPa]
50.1,-10,284
50.0,-30,264
49.9,-50,244
50.0,-60,233
50.1,-66,223
49.8,-70,209
49.6,-73,175
"""
NPSH = np.array([8, 6, 4.5, 3.5, 3, 2.8]) / 3.2  # as multiples of NPSH3
KEPT = np.array([16, 16, 15.92, 15.76, 15.36, 14.4]) / 16


def rows(flow, head, npsh, rpm=1450):
    columns = {"flow [L/s]": flow, "head [m]": head, "npsh_available [m]": npsh, "speed [rpm]": rpm}
    return pd.DataFrame(columns, dtype=float)


def sweep():
    """H = 30 − Q²/400."""
    flow = np.arange(0, 81, 10)
    return rows(flow, 30 - flow**2 / 400, 9 - flow**2 / 4000)


def series(flow, npsh3, count=6, off=0.0, rpm=1450):
    flow = flow * (1 + off * np.ones(6))
    return rows(flow, (30 * (rpm / 1450) ** 2 - flow**2 / 400) * KEPT, npsh3 * NPSH, rpm)[:count]


def joined(*tables):
    return pd.concat(tables, ignore_index=True)


@pytest.fixture
def gauges(tmp_path):
    return [write(tmp_path / "t.csv", GAUGES), "--bench", write(tmp_path / "b.yaml", BENCH)]


def test_a_table_of_gauges(gauges):
    table = pumpdaq("npsh3", *gauges).table
    assert list(table) == ["flow [m^3/s]", "npsh3 [m]", "u_npsh3 [m]", "flags"]
    ((flow, npsh3, uncertainty, flags),) = table.to_numpy()
    assert (flow * 3600, npsh3, flags) == (approx(50, abs=0.05), approx(3.47, abs=0.005), "")
    assert 0.02 < uncertainty < 3.625 - 3.212
    assert pumpdaq("npsh3", *gauges, "--unit", "npsh3=ft").table["npsh3 [ft]"][0] == approx(11.38, abs=0.02)


@pytest.mark.parametrize("bench", [BENCH, BENCH.replace("atmosphere: 100 kPa\n", "")])
def test_an_npsh_table_is_no_head_curve(gauges, bench):
    write(gauges[2], bench)
    assert "is an NPSH test" in refused(
        "accept", *gauges, "--flow", "50 m3/h", "--head", "27 m", "--grade", "2B"
    )
    with pytest.raises(daq.InputError, match="is an NPSH test"):
        daq.curves(gauges[0], gauges[2])
    with pytest.raises(daq.InputError, match="is an NPSH test"):
        daq.curves(joined(*(series(flow, 3) for flow in range(30, 71, 10))))


def test_what_is_no_npsh_test_is_refused_with_the_cure(gauges):
    with pytest.raises(daq.InputError, match="holds no NPSH test"):
        daq.npsh3(sweep())
    assert "npsh_available [m]" in refused("npsh3", MAKER)
    assert "error" in refused("npsh3", READINGS, "--bench", "thesis")
    write(gauges[2], BENCH.replace("atmosphere: 100 kPa\n", ""))
    assert "atmosphere" in refused("npsh3", *gauges)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_row_for_each_flow(shuffled):
    table = joined(series(60, 4), series(40, 2.5), series(50, 3.2))
    found = daq.npsh3(table.sample(frac=1, random_state=1) if shuffled else table)
    assert found.iloc[:, :2].to_numpy() == approx(np.array([[0.04, 2.5], [0.05, 3.2], [0.06, 4]]))


def test_targets_tell_close_flows_apart_and_a_dead_sensor_is_left_out():
    first, second = (series(q, npsh3).assign(**{"target_flow [L/s]": q}) for q, npsh3 in ((50, 3), (51, 3.3)))
    table = joined(first, first[-1:].assign(**{"head [m]": 23.75, "flags": "head_frozen"}), second)
    found = daq.npsh3(table.assign(test="npsh"))
    assert found["npsh3 [m]"].tolist() == approx([3, 3.3])
    assert found["flags"].tolist() == ["head_frozen", ""]


def test_a_flow_that_falls_in_the_collapse_stays_in_its_series():
    table = series(50, 3.2, count=5)
    table.loc[4, ["flow [L/s]", "head [m]"]] = 44, 15
    assert 3 < daq.npsh3(joined(table, series(60, 4)))["npsh3 [m]"][0] < 3.5


def test_a_drop_that_was_not_reached_gives_no_figure(tmp_path):
    joined(series(40, 3.2, count=4), series(60, 4)).to_csv(tmp_path / "t.csv", index=False)
    said = pumpdaq("npsh3", tmp_path / "t.csv")
    first = said.table.iloc[0]
    assert math.isnan(first["npsh3 [m]"]) and math.isnan(first["u_npsh3 [m]"])
    assert (first["flags"], first["npsh3_below [m]"]) == ("below_lowest_npsh", approx(3.5))
    assert "NPSH3 is below 3.50 m" in said.err


def test_an_error_in_flow_is_corrected_by_the_head_curve_and_else_flagged():
    strayed = series(60, 3.2, off=np.array([0, 0, 0, 0.025, 0.025, 0]))  # alone, that is 2 % of the head
    both = joined(sweep(), strayed)
    assert daq.npsh3(both).iloc[0, [1, 3]].tolist() == [approx(3.2), ""]
    assert daq.curves(both).at("55 L/s").head == approx(30 - 55**2 / 400)
    alone = daq.npsh3(strayed).iloc[0]
    assert alone["flags"] == "flow_not_held" and abs(alone["npsh3 [m]"] - 3.2) < alone["u_npsh3 [m]"]


def test_an_error_in_speed_is_corrected():
    table, faster = series(50, 3.2), np.array([1, 1, 1, 1, 1.01, 1.02])  # a cavitating pump unloads its motor
    for name, power in zip(table, (1, 2, 2, 1), strict=True):
        table[name] *= faster**power
    assert daq.npsh3(table)["npsh3 [m]"][0] == approx(3.2)


def test_another_speed():
    found = daq.npsh3(series(50, 3.2, rpm=1480), speed="1450 rpm").iloc[0]
    assert found.iloc[:2].tolist() == approx([0.05 * 1450 / 1480, 3.072], rel=2e-4)
    two = daq.npsh3(joined(series(50, 3.2), series(50, 2.5, rpm=1160)))
    assert two[["speed [rpm]", "npsh3 [m]"]].to_numpy() == approx(np.array([[1450, 3.2], [1160, 2.5]]))


def test_the_speeds_accuracy_counts_twice_over_in_a_translated_npsh3(tmp_path):
    bench = write(tmp_path / "b.yaml", "version: 1\nchannels: {speed: {accuracy: 5 %}}\n")
    plain, translated = (daq.npsh3(series(50, 3.2), bench, speed=speed) for speed in (None, "1450 rpm"))
    added = translated["u_npsh3 [m]"][0] ** 2 - plain["u_npsh3 [m]"][0] ** 2
    assert math.sqrt(added) == approx(2 * 0.05 * 3.2, rel=0.1)


def test_stages():
    table = rows(50, 16 * KEPT + 48, 3.2 * NPSH)
    assert daq.npsh3(table, stages=4)["npsh3 [m]"][0] == approx(3.2)
    assert math.isnan(daq.npsh3(table)["npsh3 [m]"][0])


def judge(table, flow, npsh, **more):
    return daq.accept(table, flow=f"{flow} L/s", npsh=f"{npsh} m", **more)


def test_npsh_has_no_plus_tolerance():
    assert judge(series(50, 3.2), 50, 3.2) and not judge(series(50, 3.2), 50, 3.19)
    whole = joined(sweep(), series(40, 2.5), series(60, 4))
    verdict = judge(whole, 50, 3.3, head="23.75 m", grade="2B")
    assert verdict and verdict.checks["npsh"].measured == approx(3.25)
    assert not judge(whole, 50, 3, head="23.75 m", grade="2B")
    assert not judge(whole, 50, 3.3, head="30 m", grade="2B")


def test_below_a_figure_that_meets_the_guarantee_passes():
    verdict = judge(series(50, 3.2, count=4), 50, 3.6)
    assert verdict and verdict.checks["npsh"].below and "below 3.500 m" in str(verdict)


@pytest.mark.parametrize(
    ("table", "flow", "npsh", "words"),
    [
        (sweep(), 50, 3.5, "has no NPSH test; make one that holds 50.00 L/s"),
        (series(40, 2.5), 50, 3.5, "at 40.00 L/s only"),
        (series(50, 3.2, count=4), 50, 3.3, "lower the suction to 3.300 m or less"),
        (series(50, 3.2)[3:], 50, 3.3, "begin at a higher NPSH"),
        (series(60, 3.2, off=np.array([0, 0, 0, 0.025, 0.025, 0])), 60, 3.5, "the flow was not held"),
        (series(50, 3.2).drop([2, 3, 4]), 50, 3.5, "too far apart"),
        (joined(series(30, 1.45), series(70, 3.45)), 50, 2.3, "too far apart"),  # 1 + Q²/2000 is 2.25
        (joined(series(50, 3.2), series(50, 2.5, rpm=1160)), 50, 3, "at 2 speeds"),
    ],
)
def test_no_verdict_on_npsh(table, flow, npsh, words):
    with pytest.raises(daq.InputError, match=f"no verdict: .*{words}"):
        judge(table, flow, npsh)


def test_a_failed_head_settles_it_without_an_npsh_test():
    verdict = judge(sweep(), 50, 3.5, head="30 m", grade="2B")
    assert not verdict and any("has no NPSH test" in line for line in verdict.cautions)


def test_the_guarantees_speed_and_an_agreed_exponent(tmp_path):
    table, rated = series(50 * 1480 / 1450, 3.2, rpm=1480), {"speed": "1450 rpm"}
    grade = "grades: {a: {flow: [0 %, 1 %], head: [0 %, 1 %], power: 1 %, efficiency: 0 %}}"
    own = write(tmp_path / "own.yaml", f"npsh_exponent: 1.3\n{grade}")
    assert judge(table, 50, 3.1, **rated).checks["npsh"].measured == approx(3.072, abs=5e-4)
    assert judge(table, 50, 3.1, **rated, tolerances=own).checks["npsh"].measured == approx(3.116, abs=5e-4)
    assert "NPSH test speed is outside 80 %" in str(judge(table, 100, 20, speed="2900 rpm"))


def test_a_noisy_log_is_averaged():
    chance, npsh = np.random.default_rng(0), np.linspace(9, 2.2, 600)
    head = 30 * (1 - 0.03 * (3 / npsh) ** 6) + chance.normal(0, 0.5, 600)
    log = rows(chance.normal(50, 0.25, 600), head, npsh + chance.normal(0, 0.03, 600))
    found = daq.npsh3(log).iloc[0]
    assert abs(found["npsh3 [m]"] - 3) < found["u_npsh3 [m]"] < 0.25 and found["flags"] == ""
    assert judge(log, 50, 3.5) and not judge(log, 50, 2.6)


def test_the_flow_is_that_at_the_crossing():
    flow = np.linspace(50, 44, 14)
    npsh = np.array([10, 9, 8, 7, 6, 5, 4.5, 4.1, 3.8, 3.6, 3.45, 3.3, 3.15, 3])
    required = 4 * (flow / 50) ** 1.5
    falling = rows(flow, (30 - flow**2 / 400) * (1 - 0.03 * (required / npsh) ** 8), npsh)
    found = daq.npsh3(joined(sweep(), falling)).iloc[0]
    assert found["npsh3 [m]"] == approx(4 * (found["flow [m^3/s]"] / 0.05) ** 1.5, abs=0.01)
    with pytest.raises(daq.InputError, match="no verdict"):
        judge(joined(sweep(), falling), 47.1, 3.6)


def test_a_flat_crossing_has_a_wide_interval_and_gives_no_verdict_within_it():
    npsh = [9.4, 7.58, 5.77, 3.91, 3.62, 3.29, 3.03, 2.76, 2.56, 2.31, 2.15, 1.94, 1.81, 1.7, 1.51, 1.41]
    head = [36.47, 36.33, 36.34, 35.76, 35.75, 35.63, 35.35, 35.35, 35.32, 35.13, 35.09, 35.2, 34.82, 34.79]
    sag = rows(18, [*head, 34.24, 32.41], npsh)  # the true NPSH3 is 2.28 m
    found = daq.npsh3(sag).iloc[0]
    assert abs(found["npsh3 [m]"] - 2.28) < 0.5 < found["u_npsh3 [m]"] < 1
    for promised in (2.3, 2.6):
        with pytest.raises(daq.InputError, match="too close to the limit"):
            judge(sag, 18, promised)
    assert judge(sag, 18, 4) and not judge(sag, 18, 1.6)


def test_three_points_make_a_series():
    found = daq.npsh3(joined(series(15, 3), rows(25, [22, 22, 21.9], [9, 7, 5.5]))).iloc[1]
    assert (found["flags"], found["npsh3_below [m]"]) == ("below_lowest_npsh", 5.5)


def test_a_reading_under_the_limit_counts_until_it_is_excluded(tmp_path):
    dipped = rows(50, [16, 16, 16, 15.3, 15.92, 15.76, 15.36, 14.4], [8, 7, 6, 5, 4.5, 3.5, 3, 2.8])
    with pytest.raises(daq.InputError, match="no verdict"):
        judge(dipped, 50, 4)
    assert judge(dipped, 50, 4, exclude=[4]).excluded == [4]
    dipped.to_csv(path := tmp_path / "t.csv", index=False)
    said = pumpdaq("npsh3", path, "--exclude", 4)
    assert said.table.iloc[0][["npsh3 [m]", "excluded"]].tolist() == [
        approx(3.2),
        "row 4",
    ]
    assert "Excluded by the user: row 4." in said.err and "shaft_power" not in said.err


@pytest.mark.slow
def test_a_draw_of_other_shapes():
    for shape, (held, flagged, wrong, _, width) in drop_curves.tally(range(360)).items():
        assert (held >= 0.93, wrong, flagged < 0.5, width < 0.25) == (True, 0, True, True), shape


@pytest.mark.parametrize(("row", "typed"), [(2, 40), (6, 4.9), (7, 84)])
def test_a_mistyped_head_is_named_and_no_verdict_rests_on_it(row, typed, caplog):
    table = rows(50, [50, 50, 50, 49.9, 49.6, 49, 48, 45], [10, 8, 6, 5, 4, 3.5, 3.2, 3])
    table.iloc[row - 1, 1] = typed
    found = daq.npsh3(table).iloc[0]
    assert abs(found["npsh3 [m]"] - 3.35) < found["u_npsh3 [m]"] and found["flags"] == "far_from_curve"
    assert f"without row {row}" in caplog.text
    with pytest.raises(daq.InputError, match=f"--exclude {row}"):
        judge(table, 50, 3.8)


def test_a_head_that_falls_with_the_flow_has_dropped():
    table = rows([100, 100, 100, 98, 93, 85], [50, 50, 49.6, 49, 48, 45], [10, 6, 4, 3.5, 3.2, 3])
    assert daq.npsh3(table).iloc[0, [1, 3]].tolist() == [approx(3.35), "flow_not_held"]


def test_an_npsh_test_whose_last_point_lost_its_flow_still_shows_what_it_held(tmp_path):
    taken = [("npsh", flow, 1500, npsh, 1) for flow, npsh in ((50, 8), (50, 5), (50, 3), (47, 2))]
    points = load_run(known_run(tmp_path / "r.db", taken))
    points = replace(points, targets=points.targets | {"flow": points.speed * 0 + 0.05})
    (curve,) = analysis.drop_curves(points.with_flag("off_target", points.numbers == 4))
    assert (curve.flow, curve.drop.lowest) == pytest.approx((0.05, 3), rel=1e-3)
