"""Tables that stand one under another in a sheet. Each test among them becomes a run, named by its title."""

import math
import re
from bisect import bisect
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from daq.bench.units import UnitError, Units, is_absolute
from daq.errors import InputError
from daq.reduction.arrays import Array
from daq.tables.headers import NUMERIC, Header, titled
from daq.tables.numbers import Cells
from daq.tables.reading.table import Table

_CONTINUED = re.compile(r"\bcont(inued|'?d|\.)|\bpage \d", re.I)
_SPEED = re.compile(r"(?<![\d.,])(\d{2,5}) ?(?:rpm|r/min|1/min|min-1)\b", re.I)
_SWEPT = (
    "flow",
    "weir_head",
    "differential_pressure",
    "manometer",
    "pulse_rate",
    "head",
    "discharge_pressure",
)


@dataclass
class Block:
    """The rows under one header."""

    table: Table
    titles: list[str]  # the lines of text above the header
    remarks: dict[int, str]  # the lines of text among its rows, by their numbers in the file
    skipped: dict[int, str]  # every row that is left out and is not blank


@dataclass
class _Piece:
    """Rows that nothing comes between. They may start another test."""

    start: int  # in the stack
    titles: list[str]
    headed: bool
    same_headers: bool = True
    remark: int = 0  # the row of its title, if that is among the readings


def stack(blocks: list[Block], units: Units) -> tuple[Table, set[int]]:
    """One table, and the rows that turned out to be titles."""
    table = blocks[0].table if len(blocks) == 1 else _joined([block.table for block in blocks], units)
    pieces = _pieces(blocks)
    swept = next((table.numbers()[name] for name in _SWEPT if name in table.names), np.zeros(len(table)))
    runs = pieces[:1]
    for piece, end in zip(pieces[1:], [*(piece.start for piece in pieces[2:]), len(table)], strict=False):
        before, after = swept[runs[-1].start : piece.start], swept[piece.start : end]
        if _is_titled(piece, runs[-1]) or ("run" not in table.names and _starts_again(before, after, piece)):
            runs.append(piece)
    if len(runs) == 1:
        return table, set()
    return _with_runs(table, runs), {run.remark for run in runs}


def _pieces(blocks: list[Block]) -> list[_Piece]:
    pieces, offset = [], 0
    for index, block in enumerate(blocks):
        rows, remarks, skipped = block.table.rows, block.remarks, sorted(block.skipped)
        same = not index or _layout(block.table) == _layout(blocks[index - 1].table)
        inner = [number for number in remarks if number < rows[0]]  # between the header and the readings
        titles = [remarks[number] for number in inner] or block.titles
        pieces.append(_Piece(offset, titles, True, same, max(inner, default=0)))
        for row in np.flatnonzero(np.diff(rows) > 1).tolist():
            between = skipped[bisect(skipped, rows[row]) : bisect(skipped, rows[row + 1])]
            lines = [number for number in between if number in remarks]
            if lines or len(between) < rows[row + 1] - rows[row] - 1:  # a remark, or a blank row
                titles = [remarks[number] for number in lines]
                pieces.append(_Piece(offset + row + 1, titles, False, remark=max(lines, default=0)))
        offset += len(rows)
    return pieces


def _layout(table: Table) -> list[tuple[str, str]]:
    return [(header.name, header.unit) for header in table.headers if header.name in NUMERIC]


def _is_titled(piece: _Piece, run: _Piece) -> bool:
    """Whether it has a header and a title of its own, or other columns. A printout repeats both."""
    if not piece.same_headers:
        return True
    own = [line for line in piece.titles if line not in run.titles and not _CONTINUED.search(line)]
    if piece.headed:
        return bool(own)
    # 'Pump B' among the readings is a title, and no remark, if they began under 'Pump A'.
    stems = {re.sub(r"\d+|\b\w$", "", line) for line in run.titles}
    return any(re.sub(r"\d+|\b\w$", "", line) in stems for line in own)


def _starts_again(before: Array, after: Array, piece: _Piece) -> bool:
    """Whether two sets of points sweep the same ground. With only a blank between, both must be orderly."""
    marked = piece.headed or bool(piece.titles)
    sweeps = [values[~np.isnan(values)] for values in (before[-1000:], after)]
    if min(map(len, sweeps)) < (2 if marked else 3):
        return False
    if not marked and not any(
        all((sign * np.diff(values) > 0).all() for values in sweeps) for sign in (1, -1)
    ):
        return False
    spans = [np.ptp(values) for values in sweeps]
    shared = min(values.max() for values in sweeps) - max(values.min() for values in sweeps)
    wide = all(span > 0.2 * np.abs(values).max() for span, values in zip(spans, sweeps, strict=True))
    return bool(wide and shared > min(spans) / 2)


def _with_runs(table: Table, runs: list[_Piece]) -> Table:
    names = _names([run.titles for run in runs])
    sizes = [end - start for start, end in pairwise([*(run.start for run in runs), len(table)])]
    listed = ", ".join(f"'{name}'" for name in names[:8]) + (" and more" if len(names) > 8 else "")
    notes = [
        *table.notes,
        f"The sheet holds {len(names)} tables, which are taken as separate runs: {listed}.",
    ]
    labels = np.repeat(np.array(names, dtype=object), sizes)
    pairs = []
    for header, cells in table.pairs():
        if header.name == "run":
            labels, header = _within(labels, cells), Header("given_run", "given_run")
        pairs.append((header, cells))
    speeds = [set(_SPEED.findall(" ".join(run.titles[-3:]))) for run in runs]
    if "speed" not in table.names and all(len(found) == 1 for found in speeds):
        rpm = np.repeat([float(found.pop()) for found in speeds], sizes)
        pairs.insert(0, (Header("speed", "speed", "rpm"), rpm))
        notes.append("The speed of each is taken from its title.")
    headers, columns = zip((Header("run", "run"), labels), *pairs, strict=True)
    return replace(table, headers=list(headers), columns=list(columns), notes=notes)


def _within(titles: Cells, cells: Cells) -> Cells:
    """Each table's title with the table's own names for its runs, unless those only count its rows."""
    own = pd.Series(cells, dtype=object).astype(str).str.strip()
    named = titles + (", " + own.where(own != "").groupby(titles).ffill()).fillna("").to_numpy(dtype=object)
    return titles if len(set(named)) == len(named) else named


def _names(titles: list[list[str]]) -> list[str]:
    """The highest line that tells the tables apart. Lines that only the first has head the sheet."""
    depth = min((len(lines) for lines in titles if lines), default=1)
    choices = [[lines[line][:60] if lines else "" for lines in titles] for line in range(-depth, 0)]
    names, seen = [], Counter[str]()
    for number, title in enumerate(max(choices, key=lambda choice: len(set(choice))), 1):
        seen[name := title or f"table {number}"] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _joined(tables: list[Table], units: Units) -> Table:
    """Each column in the unit that it first has. It is blank in a table that lacks it."""
    headers: dict[str, Header] = {}
    parts: list[dict[str, Cells]] = []
    for table in tables:
        parts.append({})
        for header, cells in table.pairs():
            name = header.name if header.name in NUMERIC else header.title
            first = headers.setdefault(name, header)
            parts[-1][name] = _converted(cells, header, first, table, units) if name in NUMERIC else cells

    def column(name: str, parts: list[dict[str, Cells]], blank: object) -> Cells:
        kind = object if blank == "" else type(blank)
        return np.concatenate(
            [
                part.get(name, np.full(len(table), blank, kind))
                for part, table in zip(parts, tables, strict=True)
            ]
        )

    errors = [table.errors for table in tables]
    return Table(
        tables[0].name,
        list(headers.values()),
        [column(name, parts, math.nan if header.name in NUMERIC else "") for name, header in headers.items()],
        np.concatenate([table.rows for table in tables]),
        list(dict.fromkeys(note for table in tables for note in table.notes)),
        {name: column(name, errors, False) for found in errors for name in found},
    )


def _converted(cells: Cells, header: Header, first: Header, table: Table, units: Units) -> Cells:
    try:
        if is_absolute(header.unit) == is_absolute(first.unit):
            return units.scale(header.unit, first.unit)(cells)
    except UnitError:  # as from a head to a pressure
        pass
    raise InputError(
        f"{table.name}, row {table.rows[0]}: a second table starts here, whose '{header.text}' cannot "
        f"be put under '{titled(first.name, first.unit)}'; give each table a sheet or a file of its own"
    )
