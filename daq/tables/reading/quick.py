"""A long table that is nothing but rows of numbers, read by pandas in a tenth of the time and memory.

It gives what the careful reader would, or nothing: any oddity leaves the whole file to that one.
"""

import csv
import io
from typing import Any

import numpy as np
import pandas as pd

from daq.tables.headers import NUMERIC, Header
from daq.tables.numbers import BLANKS, Cells
from daq.tables.reading import sheets
from daq.tables.reading.body import Body
from daq.tables.reading.sheets import Sheet

FROM_BYTES = 100_000

_TAIL = 4000  # bytes
_BLANKS = [*BLANKS, "NA", "N/A", "#N/A", "NaN"]
# Before 3.1, pandas reads a float to the last bit only if it is asked to.
_EXACTLY: dict[str, Any] = {"float_precision": "round_trip"}
if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1):
    _EXACTLY = {}


def is_long(sheet: Sheet) -> bool:
    return len(sheet.data) >= FROM_BYTES and not sheet.encoding.startswith(("utf-16", "utf-32"))


def find_footer(sheet: Sheet, headers: list[Header]) -> tuple[int, dict[int, str]] | None:
    """The byte at which the readings end, and the remarks under them, by how many lines below they stand."""
    lines = sheet.data[-_TAIL:].split(b"\n")[1:]
    body = Body(sheet.name, headers, sheet.delimiter)
    texts = (line.decode(sheet.encoding, errors="replace") for line in lines)
    try:
        rows = [next(csv.reader([text], delimiter=sheet.delimiter, skipinitialspace=True)) for text in texts]
        last = int(body.read(list(enumerate(rows)))[0].max())
    except (ValueError, csv.Error):  # InputError is one, and so is finding no readings
        return None
    if body.notes:  # another table is below
        return None
    end = len(sheet.data) - sum(len(line) + 1 for line in lines[last + 1 :])
    return end, {number - last: text for number, text in body.skipped.items() if number > last}


def read_columns(sheet: Sheet, headers: list[Header], first: int, end: int, mark: str) -> list[Cells] | None:
    """From the line numbered `first` to the byte `end`. `mark` is the decimal mark."""
    file, data = io.BytesIO(sheet.data), sheet.data
    start = sum(len(file.readline()) for _ in range(first - 1))
    rows, width = data.count(b"\n", start, end) + 1, len(headers)
    whole = data.count(sheet.delimiter.encode(), start, end) == rows * (width - 1)  # pandas pads a short row
    clear = mark == "." or (sheet.delimiter != mark and data.find(b".", start, end) < 0)
    if not (whole and clear) or rows > sheets.MAX_ROWS or rows * width > sheets.MAX_CELLS:
        return None
    numeric = [index for index, header in enumerate(headers) if header.name in NUMERIC]
    try:
        frame = _parse(file, sheet, rows, width, numeric, mark)
    except ValueError:
        return None
    columns = [cells.to_numpy() for _, cells in frame.items()]
    if frame.shape != (rows, width) or any(np.isinf(columns[index]).any() for index in numeric):
        return None
    # A row with no reading is a remark or a title.
    return None if np.all([np.isnan(columns[index]) for index in numeric], axis=0).any() else columns


def _parse(
    file: io.BytesIO, sheet: Sheet, rows: int, width: int, numeric: list[int], mark: str
) -> pd.DataFrame:
    blanks: dict[Any, list[str]] = dict.fromkeys(numeric, _BLANKS)
    return pd.read_csv(
        file,
        sep=sheet.delimiter,
        decimal=mark,
        header=None,
        dtype={index: float if index in numeric else object for index in range(width)},
        na_values=blanks,
        keep_default_na=False,
        skipinitialspace=True,
        encoding=sheet.encoding,
        encoding_errors="replace",
        iterator=True,
        **_EXACTLY,
    ).read(rows)
