"""A file as rows of cells, and the limits within which it is read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from daq.errors import InputError

MAX_BYTES = 500_000_000
MAX_UNPACKED = 60_000_000  # bytes inside a workbook
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 40_000_000
MAX_TABLES = 1000  # one under another

OUR_TABLE, OUR_SUMMARY = "pumpdaq", "Pump"  # the sheets of an export

Cell = str | float  # a float is a spreadsheet's own number, whose decimal mark is not in question
Row = tuple[int, list[Any]]  # with its number in the file
Rows = Iterator[Row]


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a workbook's sheet, or text split at one delimiter."""

    name: str
    rows: Callable[[], Rows]
    delimiter: str = ""
    data: bytes = b""  # of text
    encoding: str = ""
    hides_percent: bool = False  # a cell that shows 58 % gives only its 0.58


def too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name}: more than {limit}, which is the limit; split it into several files")


def filled(row: list[Any]) -> list[str]:
    return [text for cell in row if (text := str(cell).strip())]
