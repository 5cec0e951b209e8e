"""A long table that is nothing but rows of numbers, read by pandas in a tenth of the time and memory.

It gives what the careful reader would, or nothing: any oddity leaves the whole file to that one.
"""

import io
from typing import Any

import numpy as np
import pandas as pd

from daq.tables.headers import NUMERIC, Header
from daq.tables.numbers import BLANKS, Cells
from daq.tables.reading import sheets
from daq.tables.reading.sheets import Sheet

FROM_BYTES = 100_000

_BLANKS = [*BLANKS, "NA", "N/A", "#N/A", "NaN"]
# Before 3.1, pandas reads a float to the last bit only if it is asked to.
_EXACTLY: dict[str, Any] = {"float_precision": "round_trip"}
if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1):
    _EXACTLY = {}


def is_long(sheet: Sheet) -> bool:
    return len(sheet.data) >= FROM_BYTES and not sheet.encoding.startswith(("utf-16", "utf-32"))


def read_columns(sheet: Sheet, headers: list[Header], first: int, mark: str) -> list[Cells] | None:
    """From the line numbered `first` to the end. `mark` is the decimal mark."""
    file, data = io.BytesIO(sheet.data), sheet.data
    start = sum(len(file.readline()) for _ in range(first - 1))
    end = len(data) - len(tail := data[-1000:]) + len(tail.rstrip(b"\r\n"))
    rows, width = data.count(b"\n", start, end) + 1, len(headers)
    whole = data.count(sheet.delimiter.encode(), start, end) == rows * (width - 1)  # pandas pads a short row
    clear = mark == "." or (sheet.delimiter != mark and data.find(b".", start, end) < 0)
    if not (whole and clear) or rows > sheets.MAX_ROWS or rows * width > sheets.MAX_CELLS:
        return None
    numeric = [index for index, header in enumerate(headers) if header.name in NUMERIC]
    try:
        frame = _parse(file, sheet, width, numeric, mark)
    except ValueError:
        return None
    frame = frame.iloc[:rows] if frame.iloc[rows:, numeric].isna().all(axis=None) else frame
    columns = [cells.to_numpy() for _, cells in frame.items()]
    if frame.shape != (rows, width) or any(np.isinf(columns[index]).any() for index in numeric):
        return None
    # A row with no reading is a remark or a title.
    return None if np.all([np.isnan(columns[index]) for index in numeric], axis=0).any() else columns


def _parse(file: io.BytesIO, sheet: Sheet, width: int, numeric: list[int], mark: str) -> pd.DataFrame:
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
    ).read()
