"""CSV, TSV and xlsx files as rows of cells, read within limits."""

import csv
import datetime
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from daq.bench.textfile import encoding_of
from daq.errors import InputError, suggest

MAX_BYTES = 500_000_000
MAX_UNPACKED = 60_000_000  # bytes inside an xlsx file
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 40_000_000
DELIMITERS = "\t;|,"

Cell = str | float  # a float is a spreadsheet's own number, about which there is no doubt
Rows = Iterator[tuple[int, list[Any]]]  # each with its number in the file


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a workbook's sheet, or text split at one delimiter."""

    name: str
    rows: Callable[[], Rows]
    delimiter: str = ""


def open_sheets(source: str, sheet: str | None = None) -> list[Sheet]:
    """Every way to read `source`. Which is right shows in which has a header."""
    name = "standard input" if source == "-" else source
    data = _read(source, name)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, sheet)
    if sheet is not None:
        raise InputError(f"{name}: not a workbook, so it has no sheets; leave out --sheet")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: an old or password-protected workbook; save it as plain .xlsx or CSV")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + 1000:
        raise too_large(name, f"{MAX_ROWS:,} rows")
    if max(map(data.count, DELIMITERS.encode())) > MAX_CELLS:
        raise too_large(name, f"{MAX_CELLS:,} cells")
    encoding = encoding_of(data, name)
    start = data[:4096].decode(encoding, errors="replace")
    if "\0" in start or (b"\0" in data and not encoding.startswith(("utf-16", "utf-32"))):
        raise InputError(
            f"{name}: neither a table nor a run file, or damaged; save the table as CSV or .xlsx"
        )
    declared = re.match(r'"?sep=(.)"?\s', start, re.I)
    return [
        Sheet(name, partial(_text_rows, data, encoding, delimiter, name), delimiter)
        for delimiter in (declared[1] if declared else DELIMITERS)
    ]


def too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name}: more than {limit}, which is the limit; split it into several files")


def _read(source: str, name: str) -> bytes:
    limit = f"{MAX_BYTES // 1_000_000} MB"
    try:
        if source == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        elif Path(source).stat().st_size > MAX_BYTES:
            raise too_large(name, limit)
        else:
            with Path(source).open("rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}; check the name and its folder") from None
    if len(data) > MAX_BYTES:
        raise too_large(name, limit)
    return data.removesuffix(b"\x1a")  # old DOS programs end a file so


def _text_rows(data: bytes, encoding: str, delimiter: str, name: str) -> Rows:
    text = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace", newline="")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            # A quote that is never closed swallows the rows after it without a word from the csv module.
            if reader.line_num > start and _swallows_rows(row, delimiter):
                raise InputError(f'{name}, row {start}: a quotation mark (") is not closed; remove it')
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {start}: {error}; look for a quotation mark left open") from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    lines = (line for cell in row for line in cell.splitlines()[1:])
    return any(line.count(delimiter) >= max(len(row) - 1, 1) and re.search(r"\d", line) for line in lines)


def _workbook(data: bytes, name: str, wanted: str | None) -> list[Sheet]:
    import openpyxl

    try:
        # zipfile never unpacks more than the size that an entry declares.
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > MAX_UNPACKED:
            raise InputError(
                f"{name}: unpacks to more than {MAX_UNPACKED // 1_000_000} MB, which is the limit; "
                "save the table as CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    except InputError:
        raise
    except Exception:  # a damaged workbook raises many unrelated types
        raise _damaged(name) from None
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{name}: no sheet is named '{wanted}'; {suggest(wanted, sheets)}")
    titles = [wanted] if wanted else [title for title in sheets if sheets[title].sheet_state == "visible"]
    names = {title: f"{name}, sheet '{title}'" if len(sheets) > 1 else name for title in titles}
    return [Sheet(names[title], partial(_sheet_rows, sheets[title], name)) for title in titles]


def _damaged(name: str) -> InputError:
    return InputError(f"{name}: not an xlsx workbook, or a damaged one; save it again as .xlsx or CSV")


def _sheet_rows(sheet: Any, name: str) -> Rows:
    sheet.reset_dimensions()  # some programs declare too few rows
    try:
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > MAX_ROWS:
                raise too_large(name, f"{MAX_ROWS:,} rows")
            cells = [_cell(cell) for cell in row[: MAX_COLUMNS + 1]]
            while cells and cells[-1] == "":
                cells.pop()
            yield number, cells
    except InputError:
        raise
    except Exception:
        raise _damaged(name) from None


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        if "%" in style:  # 0.584 is stored, and 58.4% is what its author saw
            return f"{value * 100:.14e}%"
        if re.fullmatch("00+", style) and value == int(value):
            return f"{int(value):0{len(style)}d}"
        return value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)
