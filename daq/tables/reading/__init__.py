"""Users' own tables, from a file or a DataFrame, as named columns."""

import math
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from daq.bench.model import Bench
from daq.bench.units import Units
from daq.errors import InputError
from daq.reduction.arrays import Mask
from daq.tables.headers import NUMERIC, Header, fits
from daq.tables.numbers import MARKS, Cells, proven_mark
from daq.tables.reading import everyday, quick
from daq.tables.reading.body import Body, take_units
from daq.tables.reading.cells import (
    number_columns,
    tidied,
    typed,
    with_npsh_settled,
    with_percentages,
    without_misnomers,
)
from daq.tables.reading.files import open_sheets
from daq.tables.reading.naming import Names, no_unit
from daq.tables.reading.sections import HEADER_WITHIN, Section, Start, find_start, split
from daq.tables.reading.sheets import Sheet
from daq.tables.reading.stacking import Block, stack
from daq.tables.reading.summaries import find_summaries, unsure_rows
from daq.tables.reading.table import Table

__all__ = ["Table", "read_frame", "read_table"]

_FEW = 3  # rows; more under a title are a part of the test, or another


def read_table(
    source: str,
    bench: Bench | None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    if decimal not in (None, *MARKS):
        raise InputError(f"--decimal is point or comma, not '{decimal}'")
    names = Names(bench)
    start = find_start(open_sheets(source, sheet, encoding), names)
    blocks = _plain_block(start, names, decimal) or _blocks(start, names, decimal)
    if start.sheet.hides_percent:
        blocks = [replace(block, table=with_percentages(block.table)) for block in blocks]
    return _finished(blocks, bench)


def read_frame(frame: pd.DataFrame, bench: Bench | None) -> Table:
    name = "the DataFrame"
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headers, notes = _headers(list(frame.columns), [], [], Names(bench), name)
    if frame.empty:
        raise InputError(f"{name} has no rows of readings")
    columns = [_cells(header, series) for header, (_, series) in zip(headers, frame.items(), strict=True)]
    (table,) = typed([Table(name, headers, columns, np.arange(1, len(frame) + 1), notes)], None, ".")
    return _finished([Block(table, [], {}, {})], bench)


def _cells(header: Header, series: "pd.Series[Any]") -> Cells:
    if header.name not in NUMERIC:
        return series.to_numpy()
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=float, na_value=math.nan)
    cells = series.astype(object).where(series.notna(), "")
    return np.array([cell if isinstance(cell, float) else str(cell) for cell in cells], dtype=object)


def _plain_block(start: Start, names: Names, decimal: str | None) -> list[Block]:
    """A long table whose top shows its columns and its decimal mark, if the rest of it is as plain."""
    sheet = start.sheet
    if not quick.is_long(sheet):
        return []
    top = replace(sheet, rows=lambda: islice(sheet.rows(), 2 * HEADER_WITHIN))
    if len(sections := split(start._replace(sheet=top), names)) != 1:
        return []
    block = _block(sections[0], sheet, names)
    table = without_misnomers(block.table)
    if block.skipped or not len(table):
        return []
    mark = (
        MARKS[decimal] if decimal else proven_mark(number_columns(table)) or _usual_mark(sheet, table.headers)
    )
    if not mark or not (footer := quick.find_footer(sheet, table.headers)):
        return []
    end, remarks = footer
    if not (columns := quick.read_columns(sheet, table.headers, table.rows[0], end, mark)):
        return []
    rows = table.rows[0] + np.arange(len(columns[0]))
    skipped = {int(rows[-1]) + below: text for below, text in remarks.items()}
    return [replace(block, table=tidied(replace(table, columns=columns, rows=rows), mark), skipped=skipped)]


def _blocks(start: Start, names: Names, decimal: str | None) -> list[Block]:
    sheet = start.sheet
    sections, aside = _tables_of(split(start, names))
    blocks = [block for section in sections if len((block := _block(section, sheet, names)).table)]
    if not blocks:
        raise InputError(f"{sheet.name}: no rows of readings under the header; add some")
    blocks[0].skipped |= aside
    tables = typed([block.table for block in blocks], decimal, _usual_mark(sheet, blocks[0].table.headers))
    return [replace(block, table=table) for block, table in zip(blocks, tables, strict=True)]


def _usual_mark(sheet: Sheet, headers: list[Header]) -> str | None:
    """Where commas part the cells, or a spreadsheet holds the numbers, 1.234 is never a thousand."""
    return "." if sheet.delimiter in (",", "") or len(headers) == 1 else None


def _tables_of(sections: list[Section]) -> tuple[list[Section], dict[int, str]]:
    """The tables of readings, and where any other stands: a nameplate's one row, say."""

    def size(section: Section) -> int:
        return sum(section.has_readings(row) for _, row in section.rows[:20])

    if len(sections) == 1:
        return sections, {}
    main = max(sections, key=lambda section: (min(size(section), 2), len(section.known)))
    kept: list[Section] = []
    aside: dict[int, str] = {}
    titles: list[str] = []
    for section in sections:
        if section.heading[1] == main.heading[1] or size(section) >= (2 if size(main) > 1 else 1):
            kept.append(replace(section, titles=titles + section.titles))
        elif size(section):
            aside[section.heading[0]] = " ".join(map(str, section.heading[1]))
        titles = [] if size(section) else titles + section.titles  # the upper row of a header of two
    return kept, aside


def _block(section: Section, sheet: Sheet, names: Names) -> Block:
    number, cells = section.heading
    below = take_units(section.rows, section.known)
    headers, notes = _headers(cells, section.above, below, names, f"{sheet.name}, row {number}")
    body = Body(sheet.name, headers, sheet.delimiter)
    rows, grid = body.read(section.rows)
    section.rows.clear()
    headers += [Header("", "")] * (grid.shape[1] - len(headers))
    table = Table(sheet.name, headers, list(grid.T), rows, notes + body.notes)
    return Block(table, section.titles, body.remarks, body.skipped)


def _headers(
    cells: list[Any], above: list[Any], below: list[str], names: Names, place: str
) -> tuple[list[Header], list[str]]:
    headers, notes = names.read(cells, above, below, place)
    if any(header.name in NUMERIC for header in headers):
        return headers, notes
    for header in (headers[index] for index in names.known(cells)):
        for name, unit in everyday.meanings(header.text):
            if not fits(name, unit):
                raise InputError(f"{place}, column '{header.text}': {no_unit(header.text, name)}")
    raise InputError(f"{place}: no known column {names.unknown([header.text for header in headers])}")


def _finished(blocks: list[Block], bench: Bench | None) -> Table:
    for block in blocks:
        if summaries := find_summaries(block.table):
            block.skipped |= {int(block.table.rows[row]): label for row, label in summaries.items()}
            block.table = block.table.take(~np.isin(np.arange(len(block.table)), list(summaries)))
    table, titles = stack(blocks, bench.units if bench else Units())
    skipped = sorted(item for block in blocks for item in block.skipped.items() if item[0] not in titles)
    if skipped:
        listed = ", ".join(
            f"{number} ('{text[:30]}')" if text else str(number) for number, text in skipped[:5]
        )
        more = f" and {len(skipped) - 5} more" if len(skipped) > 5 else ""
        table.notes.append(f"Left out as remarks or summaries: row {listed}{more} of the file.")
    unsure = unsure_rows(table) | _under_last_title(table, blocks[-1], titles)
    return with_npsh_settled(replace(table, unsure=np.flatnonzero(unsure).tolist()))


def _under_last_title(table: Table, block: Block, run_titles: set[int]) -> Mask:
    """The last few rows, if a blank row and a title set them apart, and they are too few for a test."""
    title = max(block.remarks.keys() - run_titles, default=0)
    below = table.rows > title
    apart = title - 1 not in table.rows and title - 1 not in block.skipped and not below.all()
    return np.asarray(below & (apart and below.sum() <= _FEW))
