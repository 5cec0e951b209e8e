"""Tables as CSV. Nearly all of the time goes in writing numbers as text, so that is done in bulk."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, TextIO

import numpy as np
import pandas as pd

from daq.reduction.arrays import Array
from daq.tables.csv_cells import QUOTED, escaped

BLOCK = 10_000  # rows

_ODD_START = re.compile(r"\0[-+=@\s]")
_BULK_FROM = 1000  # rows. Fewer are not worth an import.


def write_csv(pages: Iterable[pd.DataFrame], file: TextIO, delimiter: str = ",") -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    for index, page in enumerate(pages):
        if not index:
            file.write(delimiter.join(escaped(title, delimiter) for title in page.columns) + "\n")
        for start in range(0, len(page), BLOCK):
            parts = _parts(page.iloc[start : start + BLOCK], delimiter)
            file.write("\n".join(map(delimiter.join, zip(*parts, strict=True))))
            file.write("\n")


def _parts(block: pd.DataFrame, delimiter: str) -> Iterator[list[str]]:
    """Each row's text, for a column or for several of floats side by side."""
    bulk = len(block) >= _BULK_FROM
    columns = (column for _, column in block.items())
    for is_floats, group in groupby(columns, lambda column: bulk and column.dtype == np.float64):
        if is_floats:
            yield _float_rows(np.column_stack([column.to_numpy() for column in group]), delimiter)
        else:
            yield from (_cells(column, delimiter) for column in group)


def _float_rows(numbers: Array, delimiter: str) -> list[str]:
    """orjson writes the shortest text that reads back as the same float, as `repr` does, but far faster."""
    import orjson

    text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)
    # Numbers have none of the letters of 'null', which stands for NaN.
    text = text.translate(None, b"nul") if not np.isfinite(numbers).all() else text
    rows = text.decode("ascii")[2:-2].split("],[")
    return rows if delimiter == "," else [row.replace(",", delimiter) for row in rows]


def _cells(column: "pd.Series[Any]", delimiter: str) -> list[str]:
    texts = list(map(str, column.tolist()))
    if column.dtype.kind not in "if":
        joined = "\0" + "\0".join(texts)
        if delimiter in joined or QUOTED.search(joined) or _ODD_START.search(joined):
            texts = [escaped(text, delimiter) for text in texts]
    for row in column.isna().to_numpy().nonzero()[0]:
        texts[row] = ""
    return texts
