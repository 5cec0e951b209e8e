"""Points from a logger's table and from a recorded monitor, and a run's scans."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import daq
from tests.analysis.helpers import pumpdaq
from tests.reporting.helpers import known_run
from tests.tables.logs import logged

FLOWS = [60, 50, 46, 44, 42, 30, 15]
BENCH = """version: 1
gravity: 10 m/s^2
fluid: {density: 1000 kg/m^3}
instruments:
  meter: {driver: text, address: A, unit: m^3/s}
  inlet: {driver: text, address: B, unit: Pa}
  outlet: {driver: text, address: C, unit: Pa}
channels: {flow: {from: meter}, suction_pressure: {from: inlet}, discharge_pressure: {from: outlet}}
"""


def litres(points, prefix=""):
    return 1000 * points[f"{prefix}flow [m^3/s]"].to_numpy()


@pytest.mark.parametrize(("dwell", "rate"), [(15, 5), (30, 1), (90, 0.2)])
def test_each_setting_gives_one_point(dwell, rate):
    points = daq.reduce(logged(FLOWS, dwell, rate), steady=True)
    assert litres(points) == approx(FLOWS, rel=0.004)
    assert points["head [m]"].tolist() == approx([20 - flow**2 / 500 for flow in FLOWS], rel=0.004)
    assert points["duration [s]"].between(dwell / 3, dwell + 4).all()


@pytest.mark.parametrize("habit", [{}, {"lag": 10}, {"wander": 0.004}], ids=str)
@pytest.mark.parametrize("logs", [2, pytest.param(30, marks=pytest.mark.slow)])
def test_the_intervals_hold_and_are_no_wider_than_they_need_be(habit, logs):
    points = pd.concat([daq.reduce(logged(FLOWS, 60, seed=n, **habit), steady=True) for n in range(logs)])
    errors = np.abs(litres(points)[:, None] - FLOWS).min(axis=1) / litres(points, "u_")
    assert len(points) == approx(len(FLOWS) * logs, rel=0.15)
    assert (errors <= 1).mean() >= (0.9 if logs > 2 else 0.8)
    assert np.median(errors) > 0.15  # it is 0.34 for an interval that is just right


def test_a_stretch_that_has_not_settled_gives_no_point(caplog):
    log = logged([60, 40, 20])
    drifting = log["time [s]"].between(34, 64)
    log.loc[drifting, "head [m]"] *= np.linspace(1, 1.05, drifting.sum())
    assert litres(daq.reduce(log, steady=True)) == approx([60, 20], rel=0.004)
    assert "No point is taken where head is drifting" in caplog.text


def test_where_most_holds_are_too_short_for_the_lag_the_others_are_flagged():
    def flags(last):
        log = logged([*range(60, 52, -1), *[52] * last], 26, rate=1, lag=20, seed=4)
        log["valve [%]"] = 70 - 2 * np.minimum(log["time [s]"] // 30, 8)
        return daq.reduce(log, steady=True)["flags"].tolist()

    assert set(flags(1)) == {"unsteady"}
    assert flags(5)[-1] == ""  # that setting was held five times as long


def test_a_recording_that_is_judged_row_by_row_is_said_to_be_one():
    def cautions(table):
        return " ".join(daq.accept(table, flow="42 L/s", head="16.5 m", grade="2B").cautions)

    log = logged(FLOWS)
    assert "add --steady" in cautions(log)
    assert "add --steady" not in cautions(log.assign(**{"time [s]": 60 * log["time [s]"]}))
    assert "add --steady" not in cautions(log.drop(columns="time [s]"))


def test_a_valve_that_never_stops_gives_no_point():
    with pytest.raises(daq.InputError, match=r"nowhere steady.*hold each setting"):
        daq.reduce(logged(np.linspace(60, 10, 50), dwell=0.0), steady=True)


def test_small_steps_are_told_apart():
    flows = [46, 45, 44, 43, 42]
    assert litres(daq.reduce(logged(flows, 60, rate=1), steady=True)) == approx(flows, rel=0.002)


def test_a_dead_sensor_a_counter_and_a_flickering_digit_lose_no_setting():
    log = logged([60, 40, 20])
    log.loc[log["time [s]"].between(25, 75), "shaft_power [kW]"] = math.nan
    log["flow [L/s]"] = (2 * log["flow [L/s]"]).round() / 2
    points = daq.reduce(log.assign(**{"volume [L]": log["flow [L/s]"].cumsum()}), steady=True)
    assert points["flags"].tolist() == ["", "shaft_power_missing", ""]


def test_a_long_time_with_no_rest_is_named(caplog):
    log = logged([60, 40, 20], dwell=150)
    log.loc[log["time [s]"].between(150, 310), "flow [L/s]"] = math.nan
    assert len(daq.reduce(log.dropna(), steady=True)) == 2
    assert "No point is taken from 148 to 312 s" in caplog.text


def test_a_gap_in_the_recording_ends_a_stretch():
    log = logged([40], dwell=90)
    assert len(daq.reduce(log[~log["time [s]"].between(30, 60)], steady=True)) == 2


def test_a_sensor_that_froze_is_flagged():
    points = daq.reduce(logged([60, 40, 20, 5]).assign(**{"shaft_power [kW]": 10.0}), steady=True)
    assert points["flags"].str.contains("shaft_power_frozen").all()


@pytest.mark.parametrize(
    ("title", "written"),
    [
        ("Time [ms]", lambda times: 1000 * times),
        ("t (min)", lambda times: times / 60),
        ("Zeit [s]", lambda times: times),
        ("millis", lambda times: 1000 * times),
        ("Timestamp", lambda times: pd.Timestamp("2026-03-01 23:59:30") + pd.to_timedelta(times, "s")),
        (
            "Time",
            lambda times: [
                f"1/3/26 {12 + (t >= 30) * -11}:{59 * (t < 30):02}:{(30 + t) % 60:02.0f} PM"
                for t in times // 1
            ],
        ),
    ],
)
def test_times_as_loggers_write_them(title, written, tmp_path):
    log = logged([60, 40])
    log.assign(**{title: written(log.pop("time [s]"))}).to_csv(tmp_path / "log.csv", index=False)
    points = daq.reduce(tmp_path / "log.csv", steady=True)
    assert points["time [s]"].tolist() == approx([15, 49], abs=3)


def test_a_workbooks_midnight(tmp_path):
    log = logged([60, 40], rate=1)
    log["time"] = pd.Timestamp("2026-03-01 23:59:30") + pd.to_timedelta(log.pop("time [s]"), "s")
    log.to_excel(tmp_path / "log.xlsx", index=False)
    assert len(daq.reduce(tmp_path / "log.xlsx", steady=True)) == 2


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda log: log.drop(columns="time [s]"), "needs a column with each row's time"),
        (
            lambda log: log.rename(columns={"time [s]": "time"}),
            r"column 'time', row 1 .* head it 'time \[s\]'",
        ),
        (lambda log: pd.concat([log, log]), "row 129 of the readings: the time goes back"),
        (lambda log: log.astype({"time [s]": object}).replace({"time [s]": {2.0: "2.O"}}), "row 5 .*'2.O'"),
    ],
)
def test_a_time_that_cannot_be_used_is_named(spoil, words):
    with pytest.raises(daq.InputError, match=words):
        daq.reduce(spoil(logged([60, 40])), steady=True)


def test_a_verdict_and_a_report_from_a_log(tmp_path):
    logged(FLOWS).to_csv(log := tmp_path / "log.csv", index=False)
    guarantee = {"flow": "45 L/s", "grade": "1B", "steady": True}
    assert daq.accept(log, head="16 m", **guarantee)
    assert not daq.accept(log, head="18 m", **guarantee)
    assert daq.accept(log, head="16 m", exclude=[7], **guarantee).excluded
    assert "Steady stretches" in daq.report(log, tmp_path / "r.html", steady=True).read_text("utf-8")
    assert len(pumpdaq("reduce", log, "--steady").out.splitlines()) == 1 + len(FLOWS)


@pytest.fixture
def monitor(tmp_path):
    """Scans a second apart, at 1e4 N/m³. The suction is read in every third, and fails at 21 s."""
    rows = []
    for second, flow, head, _ in logged([60, 40], rate=1).itertuples(index=False):
        rows += [(int(second), 1, flow / 1000), (int(second), 3, 1e4 * head - 2e4)]
        rows += [(int(second), 2, math.nan if second == 21 else -2e4)] * (second % 3 == 0)
    return known_run(tmp_path / "m.db", [], bench=BENCH, rows=rows, mode="monitor")


def test_a_recorded_monitor_gives_points_under_its_own_bench_file_or_a_corrected_one(monitor, tmp_path):
    points = daq.reduce(monitor, steady=True)
    assert litres(points) == approx([60, 40], rel=0.003)
    assert points["head [m]"].tolist() == approx([12.8, 16.8], rel=0.003)
    with closing(sqlite3.connect(monitor)) as db, db:
        db.execute("UPDATE streams SET source = 'meter.value' WHERE channel = 'flow'")
    corrected = BENCH.replace("{from: meter}", "{from: meter, calibration: {gain: 1.5}}")
    (tmp_path / "b.yaml").write_text(corrected, "utf-8")
    again = daq.reduce(monitor, tmp_path / "b.yaml", steady=True)
    for prefix in ("", "u_"):
        assert litres(again, prefix) == approx(1.5 * litres(points, prefix))


def test_scans_have_channels_and_results_side_by_side(monitor):
    scans = daq.export(monitor, "scans").set_index("time [s]")
    assert len(scans) == 64
    assert scans["suction_pressure [kPa]"].loc[:3].tolist() == approx(
        [-20, math.nan, math.nan, -20], nan_ok=True
    )
    assert scans["head [m]"].loc[:20].tolist() == approx([12.8] * 21, rel=0.015)
    assert scans["head [m]"].loc[20:24].isna().tolist() == [False, True, True, True, False]
    assert "suction_pressure_missing" in scans["flags"][22]
    assert litres(daq.reduce(scans.reset_index(), steady=True)) == approx([60, 40], rel=0.003)
