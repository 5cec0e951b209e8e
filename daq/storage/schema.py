"""The run file's tables, and the records that go into them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from daq.reduction.flags import EXCLUDED
from daq.reduction.statistics import Summary

VERSION = 4
APPLICATION_ID = int.from_bytes(b"PDAQ")

_AMENDMENTS = """CREATE TABLE amendments (
    revision INTEGER PRIMARY KEY, time TEXT, why TEXT, points INTEGER, changes TEXT);"""

TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
BEGIN;
CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE instruments (time REAL, name TEXT, driver TEXT, address TEXT, identity TEXT);
CREATE TABLE streams (
    id INTEGER PRIMARY KEY, channel TEXT, source TEXT, raw_unit TEXT, absolute INTEGER, unit TEXT);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY, time REAL, scan INTEGER, stream INTEGER REFERENCES streams,
    raw REAL, raw_flag TEXT, value REAL, flag TEXT);
CREATE TABLE points (
    number INTEGER PRIMARY KEY, step INTEGER, start REAL, end REAL, flags TEXT, replaces INTEGER,
    test TEXT, targets TEXT);
CREATE TABLE means (
    point INTEGER, channel TEXT, first_reading INTEGER, last_reading INTEGER, flags TEXT,
    count INTEGER, mean REAL, spread REAL, error REAL, dof REAL, slope REAL, slope_error REAL,
    remainder REAL, lag REAL, zeroing REAL, PRIMARY KEY (point, channel));
CREATE TABLE events (id INTEGER PRIMARY KEY, time REAL, kind TEXT, message TEXT);
{_AMENDMENTS}
COMMIT;
"""

# From each version to the next, for a run that is resumed or amended. One that is only read stays as it is.
MIGRATIONS = {
    1: """
ALTER TABLE points ADD COLUMN test TEXT;
ALTER TABLE points ADD COLUMN targets TEXT;
ALTER TABLE means ADD COLUMN slope_error REAL;
REPLACE INTO run VALUES ('first_version', '1');
""",
    2: """
ALTER TABLE means ADD COLUMN remainder REAL;
ALTER TABLE means ADD COLUMN lag REAL;
ALTER TABLE means ADD COLUMN zeroing REAL;
INSERT OR IGNORE INTO run VALUES ('first_version', '2');
""",
    3: f"{_AMENDMENTS} INSERT OR IGNORE INTO run VALUES ('first_version', '3');",
}

ZEROING = 0  # the point number of the first zeroing step's means; later ones count down from it


class Stream(NamedTuple):
    """A channel's readings in one raw unit."""

    id: int
    channel: str
    source: str
    raw_unit: str
    absolute: bool
    unit: str


class Row(NamedTuple):
    """One reading. `raw` is as the instrument sent it; `value` is calibrated, in the stream's unit."""

    id: int
    time: float
    scan: int
    stream: int
    raw: float
    raw_flag: str
    value: float
    flag: str


class Mean(NamedTuple):
    """One channel over a point's window, which holds its readings from id `first` to `last`."""

    first: int
    last: int
    flags: tuple[str, ...]
    summary: Summary


@dataclass(frozen=True)
class Point:
    number: int
    step: int | None  # of the plan, from 1
    start: float
    end: float
    flags: tuple[str, ...]
    replaces: int | None
    means: dict[str, Mean]
    test: str = ""  # sweep or npsh; none for a point taken by hand or by a script, or in version 1
    targets: dict[str, float] = field(default_factory=dict)  # what it was to be taken at, by name, in SI


def standing(points: Sequence[Point]) -> list[Point]:
    """The points that were neither taken again nor struck out."""
    replaced = {point.replaces for point in points}
    return [point for point in points if point.number not in replaced and EXCLUDED not in point.flags]


class Event(NamedTuple):
    time: float
    kind: str
    message: str


@dataclass(frozen=True)
class Amendment:
    """A correction that was added to a run. Nothing that the run held before it is changed."""

    revision: int  # from 1
    time: str  # ISO 8601, with the PC's offset from UTC
    why: str
    points: int  # how many the run had then
    exclude: Sequence[int] = ()
    include: Sequence[int] = ()
    serial: Sequence[str] = ()  # the number before, and after
    order: Mapping[str, str] = field(default_factory=dict)  # as the table `run` keeps one
    order_changes: Sequence[Sequence[str]] = ()  # each is a key, its value before, and after


class Identity(NamedTuple):
    time: float
    name: str
    driver: str
    address: str
    identity: str
