"""Reading a run file, also while it is being written."""

import contextlib
import json
import math
import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from daq.bench.document import parse_document
from daq.bench.model import Bench
from daq.bench.order import Order, order_of
from daq.errors import InputError
from daq.quantities import NEWER
from daq.reduction.flags import EXCLUDED
from daq.reduction.statistics import Summary
from daq.storage.schema import (
    APPLICATION_ID,
    VERSION,
    ZEROING,
    Amendment,
    Event,
    Identity,
    Mean,
    Point,
    Row,
    Stream,
)

_PAGE = 10_000
_AMENDABLE = 4  # the first version with the table `amendments`


def is_run_file(path: str | os.PathLike[str]) -> bool:
    """Whether the file is an SQLite database, whatever its name."""
    try:
        if not Path(path).is_file():  # peeking into a pipe would eat its start
            return False
        # SQLite must open it: on POSIX, closing any other handle drops this process's locks on it.
        connection = _connect(Path(path))
    except (OSError, ValueError, sqlite3.Error):
        return False
    try:
        return bool(connection.execute("PRAGMA page_count").fetchone()[0])
    except sqlite3.Error as error:
        return error.sqlite_errorcode != sqlite3.SQLITE_NOTADB
    finally:
        connection.close()


def _connect(path: Path, mode: str = "ro") -> sqlite3.Connection:
    # Not Path.as_uri: it puts a Windows share's server where SQLite refuses it.
    name = path.absolute().as_posix().replace("%", "%25").replace("?", "%3f").replace("#", "%23")
    return sqlite3.connect(f"file://{'' if name.startswith('/') else '/'}{name}?mode={mode}", uri=True)


def _undo_half_a_commit(path: Path) -> None:
    """A resumed run of version 1 that was killed can leave a journal, which only a writer may roll back."""
    if Path(f"{path}-journal").exists():
        with contextlib.suppress(sqlite3.Error), contextlib.closing(_connect(path, "rw")) as db:
            db.execute("PRAGMA user_version")


def ended_as_planned(info: Mapping[str, str]) -> bool:
    """A monitor has no plan, so its operator says when it is finished."""
    status = info.get("status", "running")
    return status == "done" or (info["mode"] == "monitor" and status in ("stopped", "interrupted"))


def was_once_done(events: list[Event]) -> bool:
    """Whether any part of a run, before or after a resume, reached the end of its plan."""
    return any(event.kind == "end" and event.message.partition(":")[0] == "done" for event in events)


class RunFile:
    """`info` is the table `run`, as in docs/reference/run-file.md. It and the points are as amended."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            raise InputError(f"{path}: no such run file; check the name and its folder")
        if not is_run_file(path):
            raise InputError(f"{path}: not a run file; give the file that `pumpdaq run --out` wrote")
        _undo_half_a_commit(self.path)
        self._db = _connect(self.path)
        try:
            if self._all("PRAGMA application_id")[0][0] != APPLICATION_ID:
                raise InputError(f"{path}: an SQLite file, but not a run; give one that pumpdaq wrote")
            if (version := self._all("PRAGMA user_version")[0][0]) > VERSION:
                raise InputError(f"{path}: format version {version} is newer than {VERSION}; upgrade pumpdaq")
            self.info: dict[str, str] = dict(self._all("SELECT key, value FROM run"))
            self._begun_as_1 = version == 1 or self.info.get("first_version") == "1"
            if lacking := {"bench", "bench_file", "started", "mode", "plan", "source"} - self.info.keys():
                raise InputError(f"{path}: damaged, as it has no '{min(lacking)}'; restore it from a copy")
            self._as_begun = dict(self.info)
            self.amendments = self._read_amendments() if version >= _AMENDABLE else []
            for amendment in self.amendments:
                if amendment.order:
                    self.info = {key: x for key, x in self.info.items() if not key.startswith("order")}
                self.info |= amendment.order
                self.info |= {"serial": amendment.serial[1]} if amendment.serial else {}
        except InputError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def bench(self) -> Bench:
        """The bench file as used. Its drivers need not be installed."""
        document = parse_document(self.info["bench"], f"{self.path} (its copy of {self.info['bench_file']})")
        bench = Bench(document, wired=False, logged=self.logged_only, orders=self.first_order())
        bench.note_absolute(self.absolute_sources)
        return bench

    @property
    def has_typed_serial(self) -> bool:
        """Whether its serial number was given at a station, and not by its order."""
        return "serial" in self._as_begun

    @property
    def was_finished(self) -> bool:
        """Whether it has ever ended as planned, even if it was then resumed to measure a point again."""
        return ended_as_planned(self.info) or was_once_done(self.events())

    def first_order(self) -> list[Order]:
        """The order that it began with, and so its plan, if it had one."""
        return [order] if (order := order_of(self._as_begun)) else []

    def orders(self) -> list[Order]:
        """That, and then the present order if it was corrected."""
        corrected = order_of(self.info) if self.info != self._as_begun else None
        return self.first_order() + ([corrected] if corrected else [])

    def struck(self) -> dict[int, int]:
        """The points that are struck out, each with the number of points that the run had then."""
        struck: dict[int, int] = {}
        for amendment in self.amendments:
            struck = {number: then for number, then in struck.items() if number not in amendment.include}
            struck |= dict.fromkeys(amendment.exclude, amendment.points)
        return struck

    @property
    def absolute_sources(self) -> set[str]:
        return {stream.source for stream in self.streams().values() if stream.absolute}

    @property
    def logged_only(self) -> set[str]:
        """The channels that fed no result when the run was made, though their names have a meaning."""
        return {
            stream.channel
            for stream in self.streams().values()
            if stream.channel in NEWER and (self._begun_as_1 or stream.unit != NEWER[stream.channel].unit)
        }

    def streams(self) -> dict[int, Stream]:
        return {row[0]: Stream(*row) for row in self._all("SELECT * FROM streams ORDER BY id")}

    def identities(self) -> list[Identity]:
        return [Identity(*row) for row in self._all("SELECT * FROM instruments ORDER BY rowid")]

    def events(self) -> list[Event]:
        return [Event(*row) for row in self._all("SELECT time, kind, message FROM events ORDER BY id")]

    def points(self) -> list[Point]:
        """In the order taken, with those that were later replaced."""
        # A point and its means are written together, so reading the points first sees all of theirs.
        rows = self._all("SELECT * FROM points ORDER BY number")
        struck = self.struck()
        return [self._point(row, row[0] in struck) for row in rows]

    def point_count(self) -> int:
        return int(self._all("SELECT count(*) FROM points")[0][0])

    def zeroings(self) -> list[dict[str, Mean]]:
        """What the channels read in each zeroing step, before any offset. The oldest is first."""
        numbers = self._all("SELECT DISTINCT point FROM means WHERE point <= ? ORDER BY -point", (ZEROING,))
        return [self._means(number) for (number,) in numbers]

    def zeroed_at(self) -> float | None:
        """The time of the latest zeroing step's last reading."""
        last = "SELECT max(last_reading) FROM means WHERE point <= ?"
        rows = self._all(f"SELECT time FROM readings WHERE id = ({last})", (ZEROING,))
        return rows[0][0] if rows else None

    def end(self) -> tuple[int, int, float]:
        """The last reading's id and scan, and the latest time in the file."""
        last = self._all("SELECT id, scan, time FROM readings ORDER BY id DESC LIMIT 1") or [(0, 0, 0.0)]
        event = self._all("SELECT max(time) FROM events")[0][0] or 0.0
        return last[0][0], last[0][1], max(last[0][2], event)

    def readings(self, first: int = 1, last: int | None = None) -> Iterator[Row]:
        """The readings by id, a page at a time, so that memory stays flat and a writer is not held up."""
        last = self.end()[0] if last is None else last
        query = f"SELECT * FROM readings WHERE id BETWEEN ? AND ? ORDER BY id LIMIT {_PAGE}"
        while rows := self._all(query, (first, last)):
            yield from map(_row, rows)
            first = rows[-1][0] + 1

    def readings_by_scan(self, last: int) -> Iterator[Row]:
        """Up to the id `last`. A slow instrument's are stored late, so SQLite sorts them, on the disk."""
        with self._reading():
            yield from map(
                _row, self._db.execute("SELECT * FROM readings WHERE id <= ? ORDER BY scan, id", (last,))
            )

    def _read_amendments(self) -> list[Amendment]:
        rows = self._all("SELECT * FROM amendments ORDER BY revision")
        try:
            return [Amendment(*row[:4], **json.loads(row[4])) for row in rows]
        except (ValueError, TypeError):
            raise InputError(f"{self.path}: its amendments are damaged; restore it from a copy") from None

    def _point(self, row: Sequence[Any], struck: bool) -> Point:
        number, step, start, end, flags, replaces, *more = row
        test, targets = more or (None, None)  # version 1 has neither
        aims = test or "", json.loads(targets or "{}")
        words = _words(flags) + (EXCLUDED,) * struck
        return Point(number, step, start, end, words, replaces, self._means(number), *aims)

    def _means(self, point: int) -> dict[str, Mean]:
        rows = self._all("SELECT * FROM means WHERE point = ? ORDER BY rowid", (point,))
        return {
            channel: Mean(first, last, _words(flags), Summary(count, *map(_number, figures)))
            for _, channel, first, last, flags, count, *figures in rows
        }

    def _all(self, query: str, values: Sequence[object] = ()) -> list[Any]:
        with self._reading():
            return self._db.execute(query, values).fetchall()

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            cure = "copy it whole, with any -wal file beside it, to a folder that you can write to"
            raise InputError(f"{self.path}: cannot be read ({error}); {cure}") from None


def _row(cells: Sequence[Any]) -> Row:
    id_, time, scan, stream, raw, raw_flag, value, flag = cells
    return Row(id_, time, scan, stream, _number(raw), raw_flag, _number(value), flag)


def _number(value: float | None) -> float:
    return math.nan if value is None else value  # SQLite stores NaN as NULL


def _words(flags: str) -> tuple[str, ...]:
    return tuple(flags.split(";")) if flags else ()
