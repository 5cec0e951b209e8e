import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import daq
from daq.bench.order import order_of
from daq.running.session import Past
from daq.storage.recorder import Claim
from daq.storage.runfile import RunFile
from tests.analysis.helpers import pumpdaq, refused, write
from tests.benches import METERED, stepped
from tests.reporting.helpers import HOSTILE, ORDER, known_run, settings, words

FORMATS = Path(__file__).parents[1] / "data" / "formats"
SWEEP = ORDER.replace(" npsh: 3.5 m,", "")


@pytest.fixture
def run(tmp_path):
    return known_run(tmp_path / "r.db", settings([1500], []), SWEEP)


def recorded(path):
    """All that the test itself left in the file, in the columns of the first version."""
    columns = {
        "readings": "*",
        "events": "*",
        "streams": "*",
        "points": "number, flags",
        "means": "point, mean",
    }
    with closing(sqlite3.connect(path)) as db:
        tables = [db.execute(f"SELECT {names} FROM {table}").fetchall() for table, names in columns.items()]
        return tables, db.execute("SELECT * FROM run WHERE key != 'first_version'").fetchall()


def struck(path):
    points = daq.export(path)
    return points["point"][points["flags"].str.contains("excluded")].tolist()


def serial(path):
    with RunFile(path) as file:
        return order_of(file.info).pump.serial


@pytest.mark.parametrize("name", ["run-v1.db", "run-v2.db"])
def test_a_released_run_file_is_amended_and_keeps_all_that_it_held(tmp_path, name):
    path = Path(shutil.copy(FORMATS / name, tmp_path))
    before, points = recorded(path), daq.export(path).drop(columns="flags")
    assert pumpdaq("amend", path, "--why", "Air", "--exclude", 1, "--exclude", 2, "--serial", "007").code == 0
    assert daq.amend(path, "It was sound", include=1) == 2
    assert (struck(path), serial(path), recorded(path)) == ([2], "007", before)
    assert daq.export(path).drop(columns="flags").equals(points)
    assert list(tmp_path.iterdir()) == [path]


def test_a_struck_point_leaves_the_verdict_and_comes_back(tmp_path):
    taken = [(*point[:4], 0.8 if point[1] == 48 else 1) for point in settings([1500], [])]
    run = known_run(tmp_path / "r.db", taken, SWEEP)
    assert "point 5" in refused("accept", run)
    daq.amend(run, "Air in the line", exclude=[5])
    assert daq.accept(run) and daq.accept(run).excluded == [5]
    daq.amend(run, "Or not", include=[5])
    assert "point 5" in refused("accept", run)


def test_the_certificate_lists_each_amendment_under_the_same_number(run, tmp_path):
    def number():
        text = words(daq.report(run, tmp_path / "r.html", short=True))
        return text.partition("Certificate no. ")[2][:17], text

    first, _ = number()
    daq.amend(run, HOSTILE, exclude=2, serial="00132")
    daq.amend(run, "The wrong duty", order=write(tmp_path / "new.yaml", SWEEP.replace("23.75 m", "28 m")))
    same, text = number()
    assert same == first and f"{first}, revision 2" in text and "overdue" not in text.lower()
    assert f"Struck out: point 2. Serial number corrected from 00123 to 00132. {HOSTILE}" in text
    assert "Guarantee head: was 23.75 m, is now 28 m. The wrong duty" in text
    assert "Not accepted" in text and "serial 00132" in text
    assert daq.export(run, "events")["kind"].tolist() == ["amendment"] * 2


def test_a_corrected_order_brings_its_serial_only_if_that_is_new(run, tmp_path):
    daq.amend(run, "Typo", serial="00132")
    daq.amend(run, "Name", order=write(tmp_path / "a.yaml", SWEEP.replace("City", "Town")))
    assert serial(run) == "00132"
    daq.amend(run, "Pump", order=write(tmp_path / "b.yaml", SWEEP.replace("00123", "900")))
    assert serial(run) == "900"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ((), "nothing to amend"),
        (("--exclude", 1, "--exclude", 99), "--exclude 99: .* has points 1 to"),
        (("--include", 1), "is not struck out"),
        (("--exclude", 1, "--why", " "), "--why: give the reason"),
        (("--serial", "x" * 201), "--serial: give the right"),
        (("--order", "nowhere.yaml"), "no such order file"),
    ],
)
def test_a_refused_amendment_leaves_the_file_as_it_was(tmp_path, options, said):
    path = Path(shutil.copy(FORMATS / "run-v2.db", tmp_path))
    assert re.search(said, refused("amend", path, "--why", "So", *options))
    assert path.read_bytes() == (FORMATS / "run-v2.db").read_bytes()


def test_a_run_that_is_being_written_is_not_amended(run):
    claim = Claim(run)
    assert "another pumpdaq is writing it" in refused("amend", run, "--why", "So", "--exclude", 1)
    claim.release()


KILLED_AT = """
import os, sqlite3, sys
from daq import amend
connect = sqlite3.connect

def count(statement):
    global left
    if (left := left - 1) < 0:
        os._exit(9)

def traced(name, *arguments, **options):
    db = connect(name, *arguments, **options)
    if str(name) == path:
        db.set_trace_callback(count)
    return db

sqlite3.connect = traced
for left, path in enumerate(sys.argv[1:]):
    if not os.fork():
        amend(path, "Air", exclude=[1, 2], serial="007")
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="forks")
def test_an_amendment_that_is_killed_at_any_statement_is_whole_or_absent(tmp_path):
    paths = [shutil.copy(FORMATS / "run-v2.db", tmp_path / f"{statement}.db") for statement in range(25)]
    codes = subprocess.run([sys.executable, "-c", KILLED_AT, *paths], capture_output=True).stdout.split()
    outcomes = set()
    for path, code in zip(paths, codes, strict=True):
        done = struck(path) == [1, 2] and serial(path) == "007"
        assert done or not struck(path)
        assert daq.amend(path, "Next", exclude=3) == 1 + done
        assert recorded(path) == recorded(FORMATS / "run-v2.db")
        outcomes.add((int(code), done))
    assert outcomes == {(9, False), (9, True), (0, True)}


@pytest.mark.parametrize(("since", "again"), [(0, [2]), (1, [])])
def test_a_resumed_run_measures_a_struck_point_once(since, again):
    sweep = {"valve": ["100 %", "60 %", "40 %"]}
    points = stepped(METERED, sweep=sweep).run().points
    points += stepped(METERED, {"past": Past(points, struck={2: 3})}, sweep=sweep).run().points[3:][:since]
    resumed = stepped(METERED, {"past": Past(points, struck={2: 3})}, sweep=sweep).run()
    assert [point.step for point in resumed.points[len(points) :]] == again
