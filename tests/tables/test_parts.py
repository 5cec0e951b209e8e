import numpy as np
import pandas as pd
import pytest
from pytest import approx

import daq
from daq.tables.dataset import Options, read
from tests.analysis.helpers import READINGS, pumpdaq, write
from tests.tables.runs import RPM, drop_curve, sweep, write_run

FLOWS = np.linspace(0, 50, 6)


def speeds_of(speeds, flows=None):
    flows = np.resize(FLOWS, len(speeds)) if flows is None else flows
    frame = pd.DataFrame({"speed [rpm]": speeds, "flow [L/s]": flows, "head [m]": 20.0})
    return {part.run: len(part) for part in read(frame, None, Options()).speeds()}


def slipping(rpm, slip):
    return list(rpm * (1 - slip * FLOWS / 50))


@pytest.mark.parametrize(
    "speeds",
    [
        slipping(1500, 0.04),
        slipping(2980, 0.1),
        [2950, 2900, 2830, 2790, 2770, 2765],
        slipping(1500, 0.06) * 2,
        [1450, 1462, 1441, 1455, 1438, 1460, 1449],
        [1450, None, None, 1448],
        [None] * 3,
    ],
)
def test_one_motors_slip_is_one_speed(speeds):
    assert speeds_of(np.array(speeds, dtype=float)) == {"": len(speeds)}


def test_several_speeds_are_told_apart_in_the_order_taken():
    assert speeds_of([2900] * 6 + [2320] * 6 + [1740] * 6) == {"2900 rpm": 6, "2320 rpm": 6, "1740 rpm": 6}
    assert speeds_of([1160, 1450] * 3) == {"1160 rpm": 3, "1450 rpm": 3}
    assert speeds_of([1450, np.nan, np.nan, 1000, np.nan]) == {"1450 rpm": 3, "1000 rpm": 2}


def test_near_speeds_are_told_apart_though_their_slips_overlap():
    assert speeds_of(slipping(1500, 0.04) + slipping(1450, 0.04)) == {"1470 rpm": 6, "1421 rpm": 6}


def test_a_speed_that_rises_with_every_point_is_not_slip():
    speeds = np.arange(1000.0, 1501, 50)
    assert len(speeds_of(speeds, speeds / 50)) > 1


def test_a_stroboscope_on_a_half_is_not_another_speed():
    frame = pd.read_csv(READINGS).head(8).assign(**{"speed [rpm]": [1455] * 3 + [727] + [1455] * 4})
    assert len(read(frame, "thesis", Options()).tests()) == 1


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    by_hand = ("", {}, 40, -10, 26, 1447, 14)
    points = [*sweep(1450), by_hand, *sweep(1440), *drop_curve()]
    order = "version: 1\npump: {stages: 3}\n"
    return write_run(tmp_path_factory.mktemp("run") / "r.db", points, source="model", order=order)


@pytest.mark.parametrize("exported", ["", ".csv", ".xlsx"])
def test_a_run_and_its_export_part_alike(run, tmp_path, exported):
    source = tmp_path / f"points{exported}" if exported else run
    if exported:
        pumpdaq("export", run, "--out", source, "--unit", "flow=m3/h")
    points = read(source, None, Options())
    assert {part.run: len(part) for part in points.curve_points().tests()} == {"1450 rpm": 8, "1440 rpm": 7}
    drop = points.npsh_points()
    assert drop.targets["flow"] == approx([0.05] * 5)
    assert drop.targets["suction_valve"].tolist() == [100, 60, 50, 45, 40]
    assert drop.results["head"][-1] == approx(23.75 * 0.9)
    assert points.targets["speed"][0] == approx(1450 * RPM)
    assert (points.simulated, points.stages) == ("model", 3)


def test_a_plain_sweep_has_no_column_for_its_test(tmp_path):
    columns = daq.export(write_run(tmp_path / "r.db", sweep(aimed=False))).columns
    assert not [name for name in columns if name.startswith(("test", "target", "simulated", "stages"))]


def test_a_users_own_column_named_test_passes_through(tmp_path):
    table = write(tmp_path / "t.csv", "test,target_flow,flow [L/s],head [m]\nA1,high,1,2\n")
    assert read(table, None, Options()).test.tolist() == [""]
    assert daq.reduce(table)["test"].tolist() == ["A1"]


def test_one_test_is_chosen_by_name_or_made_by_translation(run):
    with pytest.raises(daq.InputError, match=r"2 speeds.*--speed.*--run: '1450 rpm', '1440 rpm'"):
        read(run, None, Options()).curve_points().one_run()
    for name in ("1440 rpm", "1440", "1440 RPM"):
        assert len(read(run, None, Options(run=name)).curve_points().one_run()) == 7
    translated = read(run, None, Options(speed="2900 rpm")).curve_points()
    assert len(translated.one_run()) == 15
    assert [part.results["head"][0] for part in translated.speeds()] == approx([120, 120])


def test_a_flag_is_added_to_rows_and_follows_them(run):
    points = read(run, None, Options())
    flagged = points.with_flag("far_from_curve", np.arange(len(points)) == 2).take(np.array([2, 3]))
    assert flagged.words.tolist() == ["far_from_curve", ""]
    assert flagged.flagged.tolist() == [True, False]
    assert flagged.flag_counts() == {"far_from_curve": 1}
    assert not points.has("far_from_curve").any()
