"""Users' own tables: finding the header, and telling rows of readings from everything else."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daq.bench.model import Bench
from daq.bench.spellings import recased
from daq.bench.units import UnitError, Units, is_absolute
from daq.errors import InputError, suggest
from daq.quantities import QUANTITIES
from daq.reduction.arrays import Array
from daq.tables import sheets
from daq.tables.headers import LABELS, NUMERIC, Header, Names, key, split_header, tidy, titled
from daq.tables.numbers import BLANKS, MARKS, Cells, Column, is_number, read_numbers, with_points
from daq.tables.sheets import Rows, Sheet

HEADER_WITHIN = 100  # rows

_BLOCK = 20_000
_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|summe|average|avg|mean|median|รวม|(ค่า)?เฉลี่ย)[\s.:]*",
    re.I,
)


@dataclass
class Table:
    """Columns in the file's order and units. Those in NUMERIC are floats, and the rest keep their text."""

    name: str
    headers: list[Header]
    columns: list[Cells]
    notes: list[str] = field(default_factory=list)


class _Start(NamedTuple):
    known: int
    sheet: Sheet
    number: int
    cells: list[Any]


def read_table(
    source: str, bench: Bench | None, decimal: str | None = None, sheet: str | None = None
) -> Table:
    if decimal not in (None, *MARKS):
        raise InputError(f"--decimal is point or comma, not '{decimal}'")
    names = Names(bench)
    start = _find_header(sheets.open_sheets(source, sheet), names)
    name, delimiter = start.sheet.name, start.sheet.delimiter
    if len(start.cells) > sheets.MAX_COLUMNS:
        raise sheets.too_large(name, f"{sheets.MAX_COLUMNS} columns")
    rows: Rows = ((n, row) for n, row in start.sheet.rows() if n > start.number)
    headers, rows = _read_headers(start.cells, rows, names, f"{name}, row {start.number}", bench)
    body = _Body(name, headers, start.cells, delimiter)
    numbers, grid = body.read(rows)
    headers += [Header("", "")] * (grid.shape[1] - len(headers))
    # Where commas part the cells, or a spreadsheet holds the numbers, 1.234 is never a thousand.
    usual = "." if delimiter in (",", "") or len(headers) == 1 else None
    return _typed(Table(name, headers, list(grid.T), body.notes()), numbers, decimal, usual)


def read_frame(frame: pd.DataFrame, bench: Bench | None) -> Table:
    name = "the DataFrame"
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headers, _ = _read_headers(list(frame.columns), iter(()), Names(bench), name, bench)
    columns: list[Cells] = []
    for header, (_, series) in zip(headers, frame.items(), strict=True):
        if header.name not in NUMERIC:
            columns.append(series.to_numpy())
        elif series.dtype.kind in "iuf":
            columns.append(series.to_numpy(dtype=float, na_value=math.nan))
        else:
            cells = series.astype(object).where(series.notna(), "")
            columns.append(np.array([c if isinstance(c, float) else str(c) for c in cells], dtype=object))
    if frame.empty:
        raise InputError(f"{name} has no rows of readings")
    return _typed(Table(name, headers, columns), np.arange(1, len(frame) + 1), None, ".")


def _find_header(candidates: list[Sheet], names: Names) -> _Start:
    """The row that has the most known names, however the file is read."""
    starts, samples = [], []
    for sheet in candidates:
        rows: list[tuple[int, list[Any]]] = []
        with contextlib.suppress(InputError):  # the wrong delimiter may trip on quotes; the right one reports
            rows.extend(islice(sheet.rows(), HEADER_WITHIN))
        found = [_Start(_known(row, names), sheet, number, row) for number, row in rows]
        starts += [max(found, key=lambda start: start.known)] if found else []
        samples += [row[: sheets.MAX_COLUMNS] for _, row in rows]
    best = max(starts, key=lambda start: start.known, default=None)
    if best is None or not best.known:
        raise _no_header(candidates, samples)
    rivals = [start.sheet.name for start in starts if start.known > min(best.known - 1, 1)]
    if not best.sheet.delimiter and len(rivals) > 1:
        raise InputError(f"{' and '.join(rivals[:3])} each hold a table; choose one with --sheet")
    return best


def _known(row: list[Any], names: Names) -> int:
    cells = (cell for cell in row[: sheets.MAX_COLUMNS] if isinstance(cell, str))
    return sum(names.read(cell)[0].name in NUMERIC for cell in cells)


def _no_header(candidates: list[Sheet], samples: list[list[Any]]) -> InputError:
    if not candidates:
        return InputError("the workbook has no visible sheet; name one with --sheet")
    name = candidates[0].name
    if not any(tidy(cell) for row in samples for cell in row):
        next(candidates[-1].rows(), None)  # raises what kept it from being read
        return InputError(f"{name}: empty; a table needs a header row and readings")
    widest = max(samples, key=lambda row: sum(1 for cell in row if tidy(cell)))
    found = ", ".join(f"'{tidy(cell)[:40]}'" for cell in widest[:8])
    return InputError(
        f"{name}: no known header in the first {HEADER_WITHIN} rows (found {found}); name the columns like "
        f"'flow [L/s]', or map them under `columns` in the bench file. Known: {', '.join(QUANTITIES)}"
    )


def _read_headers(
    cells: list[Any], rows: Rows, names: Names, place: str, bench: Bench | None
) -> tuple[list[Header], Rows]:
    """The headers with their units, and the rows that follow them."""
    read = [names.read(cell) for cell in cells]
    first = next(((n, row) for n, row in rows if any(tidy(cell) for cell in row)), None)
    below = [""] * len(cells)
    if first and _is_units_row([header for header, _ in read], first[1]):
        below = [_unbracket(cell) for cell in first[1]] + below
    elif first:
        rows = chain([first], rows)
    units = bench.units if bench else Units()
    headers: list[Header] = []
    for (header, mapped), under in zip(read, below, strict=False):
        stated = [unit for unit in (header.unit, under, mapped) if unit]
        if header.name in NUMERIC:
            _check_units(header, stated, units, place)
        if header.name in (*NUMERIC, *LABELS):
            for twin in (other for other in headers if other.name == header.name):
                raise InputError(
                    f"{place}: the columns '{twin.text}' and '{header.text}' are both {header.name}; "
                    "rename the one that is not to be used"
                )
        text = header.text if header.unit or header.name in NUMERIC else titled(header.text, under)
        unit = stated[0] if stated else ""
        headers.append(Header(text, header.name, recased(unit) if header.name in NUMERIC else unit))
    return headers, rows


def _unbracket(cell: object) -> str:
    text = tidy(cell)
    unit = split_header(f"x {text}")[1] if text.startswith(("[", "(")) else text
    return "" if unit == "-" else unit


def _is_units_row(headers: list[Header], row: list[Any]) -> bool:
    cells = [_unbracket(cell) for header, cell in zip(headers, row, strict=False) if header.name in NUMERIC]
    words = [cell for cell in cells if cell.casefold() not in BLANKS]
    if not words or any(re.match(r"[-+−.,]?\d(?!/)", word) for word in words):
        return False
    for word in words:
        with contextlib.suppress(UnitError):
            return bool(Units().scale(word, f"{word} "))  # it is a unit if it converts to itself
    return False


def _check_units(header: Header, stated: list[str], units: Units, place: str) -> None:
    place = f"{place}, column '{header.text}'"
    if not stated:
        example = QUANTITIES[header.name.removeprefix("u_")].shown
        raise InputError(f"{place}: no unit, and none is guessed; write it like '{header.text} [{example}]'")
    try:
        scales = [units.scale(unit, NUMERIC[header.name]) for unit in stated]
    except UnitError as error:
        raise InputError(f"{place}: {error}") from None
    for unit, scale in zip(stated, scales, strict=True):
        if not np.allclose(scale, scales[0], rtol=1e-9, atol=0) or is_absolute(unit) != is_absolute(
            stated[0]
        ):
            raise InputError(f"{place}: its unit is given as both '{stated[0]}' and '{unit}'; keep one")


class _Body:
    """Gathers the rows of readings, and passes over blank rows, remarks, totals and repeated headers."""

    def __init__(self, name: str, headers: list[Header], heading: list[Any], delimiter: str) -> None:
        self.name, self.headers, self.heading, self.delimiter = name, headers, heading, delimiter
        self.numeric = [index for index, header in enumerate(headers) if header.name in NUMERIC]
        # A short row may leave off remarks at its end. Anywhere else a lost cell would shift the rest.
        self.needed = 1 + max(index for index, header in enumerate(headers) if header.unit)
        self.width = len(headers)
        self.skipped: list[tuple[int, str]] = []

    def read(self, rows: Rows) -> tuple[Cells, Cells]:
        numbers: list[int] = []
        blocks: list[Cells] = []
        while block := list(islice(rows, _BLOCK)):
            kept = [(number, row) for number, row in block if self._keep(number, row)]
            numbers += (number for number, _ in kept)
            if len(numbers) > sheets.MAX_ROWS or len(numbers) * self.width > sheets.MAX_CELLS:
                raise sheets.too_large(self.name, f"{sheets.MAX_ROWS:,} rows or {sheets.MAX_CELLS:,} cells")
            cells = [row if len(row) == self.width else self._fit(row) for _, row in kept]
            blocks += [np.array(cells, dtype=object)] if cells else []
        if not blocks:
            raise InputError(f"{self.name}: no rows of readings under the header; add some")
        return np.array(numbers), np.concatenate([self._widen(block) for block in blocks])

    def notes(self) -> list[str]:
        listed = ", ".join(f"{number} ('{text[:30]}')" for number, text in self.skipped[:5])
        more = f" and {len(self.skipped) - 5} more" if len(self.skipped) > 5 else ""
        return [f"Left out as remarks or totals: row {listed}{more}."] if listed else []

    def _fit(self, row: list[Any]) -> list[Any]:
        return (row + [""] * self.width)[: self.width]

    def _widen(self, block: Cells) -> Cells:
        return np.pad(block, ((0, 0), (0, self.width - block.shape[1])), constant_values="")

    def _keep(self, number: int, row: list[Any]) -> bool:
        first = str(row[0]).strip() if row else ""
        if len(row) == self.width and row[self.numeric[-1]] and first[-1:].isdigit() and first[0] != "#":
            return True  # as nearly every row is
        filled = [text for cell in row if (text := str(cell).strip())]
        if not filled or row == self.heading:
            return False
        if _SUMMARY.fullmatch(filled[0]) or self._is_remark(row, filled):
            self.skipped.append((number, tidy(filled[0])))
            return False
        beyond = any(str(cell).strip() for cell in row[self.width :])
        if self.delimiter and (beyond or len(row) < self.needed):
            cure = "give every row a cell for each column, even an empty one"
            if beyond and self.delimiter == ",":
                cure = "put quotes round a cell that has a comma, or save the table with semicolons"
            raise InputError(
                f"{self.name}, row {number}: {len(row)} cells under {self.width} headers; {cure}"
            )
        if beyond:  # a spreadsheet's cells keep their columns, so these are notes at the side
            self.width = len(row)
        return True

    def _is_remark(self, row: list[Any], filled: list[str]) -> bool:
        readings = [(row[i], self.headers[i].unit) for i in self.numeric if i < len(row)]
        if filled[0].startswith("# ") and len(row) != self.width:
            return True
        if any(is_number(cell, unit) for cell, unit in readings):
            return False
        # A lone '1O5' or 'O5' is a mistyped reading, and is to be reported as one.
        mistyped = any(re.fullmatch(r"\S*\d\S*|[-+]?\d.*", str(cell).strip()) for cell, _ in readings)
        return not mistyped and (len(filled) == 1 or len(row) < self.needed or filled[0].startswith("#"))


def _typed(table: Table, rows: Cells, decimal: str | None, usual: str | None) -> Table:
    def place(header: Header, index: int) -> str:
        return f"{table.name}, row {rows[index]}, column '{header.text}'"

    pairs = list(zip(table.headers, table.columns, strict=True))
    wanted = {h.name: Column(cells, h.unit, partial(place, h)) for h, cells in pairs if h.name in NUMERIC}
    if not wanted:
        first = table.headers[0].name if table.headers else ""
        raise InputError(f"{table.name}: no known column; {suggest(first, QUANTITIES)}")
    numbers: dict[str, Array]
    numbers, mark = read_numbers(wanted, decimal, usual, table.notes)
    typed = Table(table.name, [], [], table.notes)
    for index, (header, cells) in enumerate(pairs, 1):
        if not header.text:
            if not any(str(cell).strip() for cell in cells):
                continue
            header = Header(f"column_{index}", f"column_{index}")
            table.notes.append(f"Column {index} has no header, and is passed through as {header.text}.")
        if header.name in NUMERIC:
            cells = numbers[header.name]
        elif mark == "," and header.unit:
            cells = with_points(cells)
        typed.headers.append(_unique(header, typed.headers))
        typed.columns.append(cells)
    return typed


def _unique(header: Header, earlier: Sequence[Header]) -> Header:
    taken = {key(other.title) for other in earlier}
    renamed, count = header, 1
    while key(renamed.title) in taken:
        count += 1
        name = f"{header.name}_{count}"
        renamed = Header(titled(name, header.unit), name, header.unit)
    return renamed
