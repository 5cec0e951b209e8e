"""Writing a run file from a thread of its own, so that a slow disk never delays a scan or a trip."""

import contextlib
import json
import os
import sqlite3
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import asdict
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.storage.schema import MIGRATIONS, TABLES, VERSION, ZEROING, Amendment, Mean, Point

COMMIT_EVERY = 0.05  # s
RESERVE = 2_000_000  # bytes, given back when the disk fills, to record how the run ended
MAX_BACKLOG = 1_000_000  # rows
_AT_ONCE = 64  # rows, as an old SQLite takes 999 values to a statement

Batch = tuple[str, Sequence[Sequence[Any]]]


class Busy(InputError):
    """Another process holds the claim."""


class Claim:
    """The right to write one run file. It is an open SQLite transaction, so a killed process gives it up."""

    def __init__(self, path: Path) -> None:
        self._path = Path(f"{path.resolve()}-lock")
        self._held = True
        try:
            self._db = sqlite3.connect(self._path, timeout=0, isolation_level=None, check_same_thread=False)
        except sqlite3.Error:
            raise InputError(
                f"{path}: cannot write there; choose a folder that exists and is yours"
            ) from None
        try:
            self._db.executescript(
                "PRAGMA journal_mode = MEMORY; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;"
                f"CREATE TABLE IF NOT EXISTS reserve AS SELECT zeroblob({RESERVE}) AS space; COMMIT"
            )
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                self._db.close()
                raise Busy(f"{path}: another pumpdaq is writing it; stop that one first") from None
            self.release()
            raise InputError(
                f"{path}: cannot write there ({error}); free some space or choose another folder"
            ) from None

    def release(self) -> None:
        if self._held:  # a second unlink could take another process's claim away
            self._held = False
            self._db.close()
            with contextlib.suppress(OSError):
                self._path.unlink()


def create_run_file(path: Path, info: Mapping[str, str]) -> None:
    """The file appears whole or not at all. Call it under a `Claim`."""
    draft = Path(f"{path}-new")
    try:
        draft.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(draft)) as db:
            db.executescript("PRAGMA journal_mode = MEMORY;" + TABLES)
            with db:
                db.executemany("INSERT INTO run VALUES (?, ?)", info.items())
            # Switching later would need a journal, which a reader cannot undo after a crash.
            db.execute("PRAGMA journal_mode = WAL")
        refuse_existing(path)
        for leftover in ("-wal", "-shm"):  # of a run that was killed and then deleted
            Path(f"{path}{leftover}").unlink(missing_ok=True)
        draft.rename(path)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"{path}: cannot be created ({error}); free some space or choose another folder"
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path} exists, and a run is never overwritten; choose another name, or --resume a sweep"
        )


def _open_to_write(path: Path) -> sqlite3.Connection:
    """Brings an older file up to the present version, in one transaction."""
    try:
        with contextlib.ExitStack() as on_error:
            db = on_error.enter_context(contextlib.closing(sqlite3.connect(path, check_same_thread=False)))
            if db.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
                # A run that ended has left WAL mode. The way back changes one page, and must leave no
                # journal behind: after a kill, a reader could not undo it.
                db.executescript("PRAGMA journal_mode = MEMORY; PRAGMA journal_mode = WAL")
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) in MIGRATIONS:
                steps = "".join(MIGRATIONS[each] for each in range(version, VERSION))
                db.executescript(f"BEGIN; {steps} PRAGMA user_version = {VERSION}; COMMIT;")
            on_error.pop_all()
    except sqlite3.Error as error:
        raise _unwritable(path, error) from None
    return db


def append_amendment(path: Path, amendment: Amendment) -> None:
    """It is on the disk whole, or not at all, when this returns or is killed. Call it under a `Claim`."""
    changes = asdict(amendment)
    row = [changes.pop(key) for key in ("revision", "time", "why", "points")]
    row.append(json.dumps({key: value for key, value in changes.items() if value}))
    db = _open_to_write(path)
    try:
        db.execute("PRAGMA synchronous = FULL")
        with db:
            db.execute("INSERT INTO amendments VALUES (?, ?, ?, ?, ?)", row)
    except sqlite3.Error as error:
        raise _unwritable(path, error) from None
    finally:
        _close(db)


def _unwritable(path: Path, error: sqlite3.Error) -> InputError:
    cure = "close any program that has it open, and check that it is not read-only"
    return InputError(f"{path}: cannot be written ({error}); {cure}")


def _close(db: sqlite3.Connection) -> None:
    """The last connection to close folds SQLite's side files into the one file."""
    with contextlib.suppress(sqlite3.Error):
        db.executescript("PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(PASSIVE)")
        # Out of WAL mode it opens on read-only media too. DELETE would make the change with a journal.
        db.execute("PRAGMA journal_mode = MEMORY")
    db.close()


class Recorder:
    def __init__(self, path: Path, claim: Claim) -> None:
        self.path = path
        self.error = ""  # why writing failed, once it has
        self._claim = claim
        self._queue: deque[tuple[list[Batch], Future[None] | None]] = deque()
        self._queued = self._written = 0
        self._wake = threading.Event()
        self._closing = False
        self._db = _open_to_write(path)
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    @property
    def unsaved(self) -> int:
        return self._queued - self._written

    def add(self, table: str, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            self._put([(table, rows)], None)

    def add_point(self, point: Point) -> Future[None]:
        """The future is done once the point and all before it are on the disk itself."""
        row = (point.number, point.step, point.start, point.end, ";".join(point.flags), point.replaces)
        aims = (point.test, json.dumps(point.targets))
        return self._put_durably([("points", [row + aims]), _means(point.number, point.means)])

    def add_zeroing(self, means: Mapping[str, Mean], number: int = ZEROING) -> Future[None]:
        """A run's zeroing steps are numbered 0, -1, -2 and so on."""
        return self._put_durably([_means(number, means)])

    def flush(self) -> Future[None]:
        """The future is done once all that was added is on the disk itself."""
        return self._put_durably([])

    def close(self) -> None:
        """Writes what is left."""
        self._closing = True
        self._wake.set()
        self._thread.join()
        _close(self._db)
        self._claim.release()

    def _put_durably(self, batches: list[Batch]) -> Future[None]:
        future: Future[None] = Future()
        self._put(batches, future)
        self._wake.set()
        return future

    def _put(self, batches: list[Batch], future: Future[None] | None) -> None:
        self._queued += sum(len(rows) for _, rows in batches)
        self._queue.append((batches, future))
        if self.unsaved > MAX_BACKLOG and not self.error:
            self.error = f"{self.path}: the disk cannot keep up; lower the rate, or record on a local disk"

    def _work(self) -> None:
        last_tries = 2
        while last_tries:
            if self._closing:
                last_tries -= 1
            else:
                self._wake.wait(COMMIT_EVERY)
                self._wake.clear()
            work = [self._queue.popleft() for _ in range(len(self._queue))]
            try:
                if work:
                    self._commit(work)
            except Exception as error:  # whatever it was, the bench must hear of it
                self._queue.extendleft(reversed(work))
                self.error = (
                    self.error or f"{self.path} cannot be written ({error}); free some space, then --resume"
                )
                self._claim.release()

    def _commit(self, work: list[tuple[list[Batch], Future[None] | None]]) -> None:
        futures = [future for _, future in work if future]
        batches = [batch for group, _ in work for batch in group if batch[1]]
        self._db.execute(f"PRAGMA synchronous = {'FULL' if futures else 'NORMAL'}")
        with self._db:
            for table, group in groupby(batches, key=itemgetter(0)):
                self._insert(table, [row for _, rows in group for row in rows])
        self._written += sum(len(rows) for _, rows in batches)
        if futures:
            # After a crash the points are then in the main file, should it be copied without its -wal.
            with contextlib.suppress(sqlite3.Error):
                self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
        for future in futures:
            future.set_result(None)

    def _insert(self, table: str, rows: Sequence[Sequence[Any]]) -> None:
        """Many rows to a statement: each lets the other threads run, and then waits for its turn again."""
        verb, marks = "REPLACE" if table == "run" else "INSERT", f"({','.join('?' * len(rows[0]))})"
        for start in range(0, len(rows), _AT_ONCE):
            some = rows[start : start + _AT_ONCE]
            statement = f"{verb} INTO {table} VALUES {','.join([marks] * len(some))}"
            self._db.execute(statement, list(chain.from_iterable(some)))


def _means(point: int, means: Mapping[str, Mean]) -> Batch:
    return "means", [
        (point, name, m.first, m.last, ";".join(m.flags), *m.summary) for name, m in means.items()
    ]
