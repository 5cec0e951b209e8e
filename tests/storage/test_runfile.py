import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import daq
from daq.storage.runfile import RunFile

DATA = Path(__file__).parents[1] / "data"
PUBLISHED = pd.read_csv(DATA / "published.csv").query("run == 'b15-t15'")
# Of run-v2.db, as they were exported before run files had version 3.
U_FLOW = [0.0013038046, 0.00061038515, 8.6759513e-05]
U_HEAD = [0.11165846, 0.090198557, 0.049612462]


@pytest.fixture
def run(tmp_path):
    """Written by the first release. It is never to be written again."""
    return Path(shutil.copy(DATA / "formats" / "run-v1.db", tmp_path / "ปั๊ม #1 100%.db"))


def change(path, sql, *values):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(sql, values)


@pytest.mark.parametrize("bench", [None, DATA / "formats" / "bench-v1.yaml"])
def test_version_1_opens_whole(run, bench):
    points = daq.reduce(run, bench)
    assert points["head [m]"].tolist() == pytest.approx(PUBLISHED["head [m]"].tolist(), abs=0.001)
    with closing(sqlite3.connect(run)) as db:
        for what in ("readings", "events"):
            assert len(daq.export(run, what)) == db.execute(f"SELECT count(*) FROM {what}").fetchone()[0] > 0


@pytest.mark.parametrize("bench", [None, DATA / "formats" / "bench-v2.yaml"])
def test_version_2_opens_whole(bench):
    path = DATA / "formats" / "run-v2.db"
    # The flows of the model that it was recorded from. The weir was still draining at the last two.
    assert daq.reduce(path, bench)["flow [m^3/s]"].tolist() == pytest.approx([0.08053, 0.03704, 0], abs=1e-4)
    with RunFile(path) as file:
        assert [(p.test, p.targets) for p in file.points()] == [("sweep", {"valve": x}) for x in (100, 30, 0)]


@pytest.mark.parametrize("bench", [None, DATA / "formats" / "bench-v2.yaml"])
def test_its_points_keep_the_intervals_that_its_release_gave(bench):
    points = daq.reduce(DATA / "formats" / "run-v2.db", bench)
    assert points["u_flow [m^3/s]"].tolist() == pytest.approx(U_FLOW, rel=1e-6)
    assert points["u_head [m]"].tolist() == pytest.approx(U_HEAD, rel=1e-6)


def test_a_corrected_calibration_is_applied_to_the_raw_readings(run, tmp_path):
    corrected = tmp_path / "b.yaml"
    corrected.write_bytes((DATA / "formats" / "bench-v1.yaml").read_bytes().replace(b"10 mV/A", b"20 mV/A"))
    points = daq.reduce(run, corrected)
    assert points["current [A]"].tolist() == pytest.approx([9.5] * 5 + [10, 7.5])
    assert points["flags"].str.contains("power_balance").all()


def test_swapped_sensors_are_put_right(run, tmp_path):
    text = (DATA / "formats" / "bench-v1.yaml").read_text("utf-8")
    swapped = text.replace("inlet.p", "@").replace("outlet.p", "inlet.p").replace("@", "outlet.p")
    (tmp_path / "b.yaml").write_text(swapped, "utf-8")
    again = daq.reduce(run, tmp_path / "b.yaml")
    assert again["suction_pressure [kPa]"].tolist() == pytest.approx(
        daq.export(run)["discharge_pressure [kPa]"].tolist()
    )


def test_a_run_opens_where_its_drivers_are_not_installed(run):
    change(
        run, "UPDATE run SET value = replace(value, 'driver: scpi-dmm', 'driver: acme') WHERE key = 'bench'"
    )
    assert daq.export(run)["current [A]"][0] == pytest.approx(19)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: change(path, "PRAGMA user_version = 99"), "upgrade"),
        (lambda path: change(path, "PRAGMA application_id = 0"), "not a run"),
        (lambda path: change(path, "DELETE FROM run"), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "cannot be read"),
        (lambda path: path.write_text("flow,head"), "not a run file"),
        (Path.unlink, "no such"),
    ],
)
def test_what_is_not_a_whole_run_is_refused(run, damage, words):
    damage(run)
    with pytest.raises(daq.InputError, match=words):
        daq.export(run)
