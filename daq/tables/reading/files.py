"""Opening a table's file, and parting its text into cells."""

import codecs
import csv
import io
import re
import sys
from functools import partial
from pathlib import Path

from daq.bench.textfile import encoding_of
from daq.errors import InputError
from daq.tables.headers import split_header, titled
from daq.tables.reading import sheets
from daq.tables.reading.sheets import Rows, Sheet, too_large
from daq.tables.reading.workbooks import is_workbook, open_workbook

DELIMITERS = "\t;|,"

_OTHER_ENCODING = (
    "give --encoding cp1251 for Cyrillic, gbk or big5 for Chinese, cp932 for Japanese or cp949 for Korean"
)
_BRACKETS = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
# Ways to find the cells in a header that is parted by spaces. Its names may have spaces too.
_SPACINGS = [
    re.compile(pattern)
    for pattern in (
        rf'"[^"]*"|\S+(?: \S+)*(?: +(?:{_BRACKETS}))?',  # up to a wider gap
        rf'"[^"]*"|[^\s\[(]+(?: *(?:{_BRACKETS}))*|\S+',  # a word and its unit
        rf"[^\s\[(][^\[(]{{0,80}}(?:{_BRACKETS})|\S+",  # up to the end of a unit
    )
]
_WORDS = re.compile(rf'"[^"]*"|{_BRACKETS}|\S+')
_NO_HEADER = re.compile(r"(?:^|\s)[-+−]?\.?\d[\d.,eE+-]*(?:\s|$)(?![^\[(]*[\])])|^\W*[\[(]")


def open_sheets(source: str, sheet: str | None = None, encoding: str | None = None) -> list[Sheet]:
    """Every way to read `source`. Which is right shows in which has a header."""
    name = "standard input" if source == "-" else source
    data = _read(source, name)
    if is_workbook(data):
        return open_workbook(data, name, sheet)
    if sheet is not None:
        raise InputError(f"{name}: not a workbook, so it has no sheets; leave out --sheet")
    if max(data.count(b"\n"), data.count(b"\r")) > sheets.MAX_ROWS + 1000:
        raise too_large(name, f"{sheets.MAX_ROWS:,} rows")
    if len(data) > sheets.MAX_CELLS and max(map(data.count, DELIMITERS.encode())) > sheets.MAX_CELLS:
        raise too_large(name, f"{sheets.MAX_CELLS:,} cells")
    if encoding is None:
        encoding = encoding_of(data, name, _OTHER_ENCODING)
    else:
        data, encoding = _as_utf8(data, encoding, name), "utf-8-sig"
    start = data[:4096].decode(encoding, errors="replace")
    if "\0" in start or (b"\0" in data and not encoding.startswith(("utf-16", "utf-32"))):
        raise InputError(
            f"{name}: neither a table nor a run file, or damaged; save the table as CSV or .xlsx"
        )
    if labview := re.match(r"LabVIEW Measurement([\t,])?", start):
        delimiter = labview[1] or "\t"
        return [Sheet(name, lambda: _labview_rows(_text_rows(data, encoding, delimiter, name)), delimiter)]
    declared = re.match(r'"?sep=(.)"?\s', start, re.I)
    parted = [
        Sheet(name, partial(_text_rows, data, encoding, delimiter, name), delimiter, data, encoding)
        for delimiter in (declared[1] if declared else DELIMITERS)
    ]
    return parted + [Sheet(name, partial(_spaced_rows, data, encoding, way, name), " ") for way in _SPACINGS]


def _read(source: str, name: str) -> bytes:
    limit = f"{sheets.MAX_BYTES // 1_000_000} MB"
    try:
        if source == "-":
            data = sys.stdin.buffer.read(sheets.MAX_BYTES + 1)
        elif Path(source).stat().st_size > sheets.MAX_BYTES:
            raise too_large(name, limit)
        else:
            with Path(source).open("rb") as file:
                data = file.read(sheets.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}; check the name and its folder") from None
    if len(data) > sheets.MAX_BYTES:
        raise too_large(name, limit)
    return data.removesuffix(b"\x1a")  # old DOS programs end a file so


def _as_utf8(data: bytes, encoding: str, name: str) -> bytes:
    try:
        return data.decode("utf-8" if data.startswith(codecs.BOM_UTF8) else encoding).encode()
    except UnicodeError:
        raise InputError(f"{name}: not text in {encoding}; {_OTHER_ENCODING}") from None
    except (LookupError, ValueError):
        raise InputError(f"--encoding: '{encoding}' is not known; {_OTHER_ENCODING}") from None


def _labview_rows(rows: Rows) -> Rows:
    """The channels' names and their readings in a .lvm file, without the blocks of settings round them."""
    labels: list[str] = []
    header: list[str] = []
    for number, row in rows:
        first = row[0] if row else ""
        if first == "X_Value":
            units = dict(enumerate(labels[1:], 1))
            named = [
                cell if split_header(cell)[1] else titled(cell, units.get(i)) for i, cell in enumerate(row)
            ]
            if named != header:  # each segment may repeat it
                yield number, (header := named)
        elif first == "Y_Unit_Label":
            labels = row
        elif header and not re.match(r"[A-Za-z*]", first):  # a setting begins with its name
            yield number, row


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


def _spaced_rows(data: bytes, encoding: str, spacing: re.Pattern[str], name: str) -> Rows:
    longest = 40 * sheets.MAX_COLUMNS
    for number, line in enumerate(io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace"), 1):
        if len(line) > longest:
            raise InputError(f"{name}, row {number}: more than {longest:,} characters; is this a table?")
        if _NO_HEADER.search(line):
            cells = _WORDS.findall(line) if re.search(r'["\[(]', line) else line.split()
        else:
            cells = spacing.findall(line.lstrip("#% \t")) if re.search(r"\w", line) else []
        yield number, [cell.strip('"') for cell in cells] if '"' in line else cells
