"""Finding a file's tables: the way to part it that shows a header, and each header with its rows."""

import contextlib
import re
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

from daq.errors import InputError
from daq.tables.headers import split_header, tidy
from daq.tables.numbers import is_number
from daq.tables.reading import sheets
from daq.tables.reading.naming import Names
from daq.tables.reading.sheets import Row, Sheet, filled
from daq.tables.reading.summaries import is_summary

HEADER_WITHIN = 100  # rows

_STARTS_NUMBER = frozenset("0123456789-+.")


class Start(NamedTuple):
    """The row that has the most known names."""

    sheet: Sheet
    row: Row
    known: int
    aligned: bool  # the next row of numbers has a cell for each of its own


@dataclass
class Section:
    """A header, with the lines of text above it and the rows under it."""

    heading: Row
    known: list[int]  # where it has the headers of readings
    above: list[Any]  # the row over the header, which may have a title for each group of columns
    titles: list[str]
    rows: list[Row] = field(default_factory=list)

    def has_readings(self, row: list[Any]) -> bool:
        count = sum(is_number(row[index]) for index in self.known if index < len(row))
        return count >= min(2, len(self.known))


def find_start(candidates: list[Sheet], names: Names) -> Start:
    starts: list[Start] = []
    samples: list[list[Any]] = []
    for sheet in candidates:
        if sheet.delimiter == " " and any(start.known > 1 and start.sheet.data for start in starts):
            break  # any title has spaces, so they part the cells only where nothing else does
        rows: list[Row] = []
        with contextlib.suppress(InputError):  # the wrong delimiter may trip on quotes; the right one reports
            rows.extend(islice(sheet.rows(), HEADER_WITHIN))
        starts += [_best_row(sheet, rows, names)] if rows else []
        samples += [row[: sheets.MAX_COLUMNS] for _, row in rows if sheet.delimiter != " "]
    possible = [start for start in starts if start.known and (start.aligned or start.sheet.delimiter != " ")]
    if not possible:
        raise _no_header(candidates, samples, names)
    best = max(possible, key=lambda start: start.known)
    rivals = [start.sheet.name for start in starts if start.known > min(best.known - 1, 1)]
    if not best.sheet.delimiter and len(rivals) > 1:
        raise InputError(f"{' and '.join(rivals[:3])} each hold a table; choose one with --sheet")
    if len(best.row[1]) > sheets.MAX_COLUMNS:
        raise sheets.too_large(best.sheet.name, f"{sheets.MAX_COLUMNS} columns")
    return best


def _best_row(sheet: Sheet, rows: list[Row], names: Names) -> Start:
    # The width of the rows of numbers that come soonest after each row.
    widths: list[set[int]] = []
    nearest: list[int] = []
    for _, row in reversed(rows):
        widths.append(set(nearest))
        nearest = [len(row), *nearest[:4]] if any(map(is_number, row[:8])) else nearest
    found = [
        Start(sheet, row, len(names.known(row[1])), len(row[1]) in below)
        for row, below in zip(rows, reversed(widths), strict=True)
    ]

    def has_units(row: list[Any]) -> bool:
        return any(split_header(tidy(row[index]))[1] for index in names.known(row))

    # Names with no units over a header that has them are titles, even if they are 'Suction' and 'Discharge'.
    titles = [
        a for a, b in pairwise(found) if a.known and b.known and has_units(b.row[1]) > has_units(a.row[1])
    ]
    found = [start for start in found if start not in titles]
    return max(found, key=lambda start: start.known * (start.aligned or sheet.delimiter != " "))


def _no_header(candidates: list[Sheet], samples: list[list[Any]], names: Names) -> InputError:
    if not candidates:
        return InputError("the workbook has no visible sheet; name one with --sheet")
    name = candidates[0].name
    if not any(tidy(cell) for row in samples for cell in row):
        next(candidates[0].rows(), None)  # raises what kept it from being read
        return InputError(f"{name}: empty; a table needs a header row and readings")
    widest = max(samples, key=lambda row: sum(1 for cell in row if tidy(cell)))
    return InputError(f"{name}: no known header in the first {HEADER_WITHIN} rows {names.unknown(widest)}")


def split(start: Start, names: Names) -> list[Section]:
    """Every table in the sheet, from the top."""
    sections: list[Section] = []
    rows: list[Row] = []
    name, cells = start.sheet.name, 0
    for (_, above), row in pairwise(chain([(0, [])], start.sheet.rows())):
        if (cells := cells + len(row[1])) > sheets.MAX_CELLS or row[0] > sheets.MAX_ROWS + HEADER_WITHIN:
            raise sheets.too_large(name, f"{sheets.MAX_ROWS:,} rows or {sheets.MAX_CELLS:,} cells")
        if not (known := _as_header(row, start, names)):
            rows.append(row)
            continue
        if len(sections) >= sheets.MAX_TABLES and row[1] == sections[-1].heading[1]:
            continue  # a long printout, with its header on every page
        if len(sections) >= sheets.MAX_TABLES:
            raise sheets.too_large(name, f"{sheets.MAX_TABLES} tables")
        sections.append(Section(row, known, above, _take_titles(rows, sections[-1] if sections else None)))
        rows = sections[-1].rows
    return sections


def _as_header(row: Row, start: Start, names: Names) -> list[int]:
    """Where it has known names, if it is a header."""
    cells = row[1]
    if cells != start.row[1]:
        if any(not isinstance(cell, str) or cell[:1] in _STARTS_NUMBER for cell in cells[:3]):
            return []  # as for nearly every row
        if (
            start.sheet.delimiter == " "
            and len(cells) != len(start.row[1])
            and len(names.known(cells)) < len(cells)
        ):
            return []
    known = names.known(cells)
    return known if len(known) >= min(2, start.known) else []


def _take_titles(rows: list[Row], section: Section | None) -> list[str]:
    """Takes the lines of text off the end of `rows`, as they head the next table."""
    first = len(rows)
    while first and (section is None or _may_be_title(rows[first - 1][1], section)):
        first -= 1
    tail = [filled(row) for _, row in rows[first:]]
    # What comes straight after the readings is theirs, unless it is only words and no blank row follows.
    last = max((index for index, cells in enumerate(tail) if cells), default=0)
    gaps = [index for index, cells in enumerate(tail[:last]) if not cells]
    wordy = [index for index, cells in enumerate(tail) if not any(map(is_number, cells))]
    skip = 0 if section is None else next(iter(gaps or wordy), len(tail))
    del rows[first + skip :]
    lines = (tidy(" ".join(cells)).strip("#:=*- ") for cells in tail[skip:])
    return [line for line in lines if line and not line.lower().startswith("sep=")]


def _may_be_title(row: list[Any], section: Section) -> bool:
    if len(cells := filled(row)) < 2:
        return not cells or len(section.heading[1]) > 1
    return not (section.has_readings(row) or is_summary(cells[0])) and bool(re.search(r"[^\W\d]", cells[0]))
