import itertools
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from daq.errors import InputError
from daq.reduction.statistics import Summary
from daq.storage.recorder import Busy, Claim, Recorder, create_run_file
from daq.storage.runfile import RunFile
from daq.storage.schema import Mean, Point, Row, Stream

RELEASED = Path(__file__).parents[1] / "data" / "formats" / "run-v1.db"
INFO = dict.fromkeys(["bench", "bench_file", "started", "mode", "plan", "source"], "")
MEANS = {
    "flow": Mean(1, 2, ("flow_gaps",), Summary(2, 0.05, 0.001, 0.0007, 1.0, 0.0, 0.001, 0.0002, 8.0, 0.0001))
}
POINT = Point(8, 1, 70.0, 75.0, ("imprecise",), 1, MEANS, "npsh", {"flow": 0.05, "suction_valve": 43.0})


@pytest.fixture
def new(tmp_path):
    create_run_file(tmp_path / "new.db", INFO)
    return tmp_path / "new.db"


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copy(RELEASED, tmp_path))


@contextmanager
def recording(path):
    with closing(Recorder(path, Claim(path))) as recorder:
        yield recorder


def query(path, sql):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(sql).fetchall()


def contents(path):
    with RunFile(path) as run:  # as text, in which NaN equals NaN
        run.info.pop("first_version", None)
        return repr([run.info, run.points()[:7], run.events(), run.streams(), list(run.readings())])


@pytest.mark.parametrize("file", ["new", "old"])
def test_a_point_is_synced_to_the_disk_and_readings_survive_a_kill(file, request, monkeypatch):
    path, modes = request.getfixturevalue(file), {}

    class Watched(sqlite3.Connection):
        def execute(self, sql, *values):
            if sql.startswith("INSERT"):
                asked = (self.execute(f"PRAGMA {name}") for name in ("synchronous", "journal_mode"))
                modes[sql.split()[2]] = tuple(answer.fetchone()[0] for answer in asked)
            return super().execute(sql, *values)

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Watched))
    with recording(path) as recorder:
        recorder.add_point(POINT).result(30)
        recorder.add("readings", [Row(10**6, 0.0, 1, 1, 1.0, "", 1.0, "")])
    # SQLite's manual: with a write-ahead log, only FULL (2) syncs each commit, and OFF (0) risks the file.
    assert modes == {"points": (2, "wal"), "means": (2, "wal"), "readings": (1, "wal")}


def test_a_closed_run_is_one_file_that_needs_no_log(new):
    with recording(new) as recorder:
        recorder.add_point(POINT)
    assert list(new.parent.iterdir()) == [new]
    assert query(new, "PRAGMA journal_mode") == [("delete",)]
    with RunFile(new) as run:
        assert run.points() == [POINT]


def test_only_one_process_writes(new):
    with recording(new), pytest.raises(Busy, match="another pumpdaq"):
        Claim(new)
    Claim(new).release()


def test_each_zeroing_is_kept(new):
    with RunFile(new) as run:
        assert (run.zeroings(), run.zeroed_at()) == ([], None)
    steps = [{"flow": MEANS["flow"]._replace(first=n, last=n + 1)} for n in (1, 3, 5)]
    with recording(new) as recorder:
        recorder.add("readings", [Row(n, 10.0 * n, n, 1, 1.0, "", 1.0, "") for n in range(1, 9)])
        for index, means in enumerate(steps):
            recorder.add_zeroing(means, -index)
    with RunFile(new) as run:
        assert (run.zeroings(), run.zeroed_at()) == (steps, 60.0)


def test_reading_version_1_changes_no_byte(old):
    contents(old)
    assert old.read_bytes() == RELEASED.read_bytes()
    assert list(old.parent.iterdir()) == [old]


def test_version_1_is_migrated_when_it_is_written_to(old, new):
    before = contents(old)
    with recording(old) as recorder:
        recorder.add_point(POINT)
    assert contents(old) == before
    with RunFile(old) as run:
        assert [(point.test, point.targets) for point in run.points()[:7]] == [("", {})] * 7
        assert run.points()[7] == POINT
    columns = "SELECT t.name, c.* FROM sqlite_master AS t, pragma_table_info(t.name) AS c ORDER BY 1, 2"
    for sql in (columns, "PRAGMA user_version"):
        assert query(old, sql) == query(new, sql)


def test_so_is_version_2(new, tmp_path):
    path = Path(shutil.copy(RELEASED.with_name("run-v2.db"), tmp_path))
    with RunFile(path) as run:
        before = run.points()
    with recording(path) as recorder:
        recorder.add_point(POINT)
    with RunFile(path) as run:
        assert repr(run.points()) == repr([*before, POINT])
        assert run.info["first_version"] == "2"
    assert query(path, "PRAGMA table_info(means)") == query(new, "PRAGMA table_info(means)")


def test_what_version_1_only_logged_stays_so_when_it_is_migrated(old, new):
    streams = [Stream(90, "voltage", "a.b", "V", False, "V"), Stream(91, "mass", "a.c", "g", False, "g")]
    for path, logged in ((old, {"voltage", "mass"}), (new, {"mass"})):
        with recording(path) as recorder:
            recorder.add("streams", streams)
        with RunFile(path) as run:
            assert run.logged_only == logged


def test_a_file_that_cannot_be_migrated_is_refused_and_left_as_it_was(old):
    query(old, "ALTER TABLE points ADD COLUMN targets")
    claim = Claim(old)
    with pytest.raises(InputError, match="cannot be written"):
        Recorder(old, claim)
    claim.release()
    assert query(old, "PRAGMA user_version") == [(1,)]
    assert "test" not in str(query(old, "PRAGMA table_info(points)"))


DIES_AT_A_STATEMENT = """
import itertools, os, pathlib, sqlite3, sys
from daq.storage.recorder import Claim, Recorder

path, count, connect = pathlib.Path(sys.argv[1]), itertools.count(), sqlite3.connect
claim = Claim(path)

def mortal(*arguments, **options):
    db = connect(*arguments, **options)
    db.set_trace_callback(lambda _: next(count) == int(sys.argv[2]) and os._exit(9))
    return db

sqlite3.connect = mortal
Recorder(path, claim).close()
"""


@pytest.mark.slow
def test_a_kill_at_any_step_of_the_migration_loses_nothing(tmp_path):
    whole, versions = contents(RELEASED), set()
    for statement in itertools.count():
        path = Path(shutil.copy(RELEASED, tmp_path / f"{statement}.db"))
        code = subprocess.run([sys.executable, "-c", DIES_AT_A_STATEMENT, path, str(statement)]).returncode
        if code != 9:
            break
        assert contents(path) == whole
        versions.update(query(path, "PRAGMA user_version"))
        with recording(path) as recorder:
            recorder.add_point(POINT).result(30)
        assert contents(path) == whole
    assert (code, versions) == (0, {(1,), (4,)})


def test_a_version_1_run_killed_in_a_commit_opens(old, tmp_path):
    whole, crashed = contents(old), tmp_path / "crashed.db"
    with closing(sqlite3.connect(old)) as db:
        db.execute("PRAGMA cache_size = 1")  # so that changed pages reach the file before the commit
        db.execute("UPDATE readings SET value = 0")
        for ending in ("", "-journal"):
            shutil.copy(f"{old}{ending}", f"{crashed}{ending}")
    assert crashed.read_bytes() != RELEASED.read_bytes()
    assert contents(crashed) == whole
