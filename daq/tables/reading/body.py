"""The rows under a header: telling the readings from units, remarks and totals."""

import contextlib
import re
from typing import Any

import numpy as np

from daq.bench.units import UnitError, dimensions
from daq.errors import InputError
from daq.tables.headers import NUMERIC, Header, fits, split_header, tidy
from daq.tables.numbers import BLANKS, Cells, is_error, is_number
from daq.tables.reading.sheets import Row, filled
from daq.tables.reading.summaries import is_summary, may_be_statistic


def take_units(rows: list[Row], known: list[int]) -> list[str]:
    """Takes a row of units off the top of `rows`, if there is one. `known` says where the readings are."""
    first = next((index for index, (_, row) in enumerate(rows) if any(map(tidy, row))), None)
    if first is None:
        return []
    units = [_unbracket(cell) for cell in rows[first][1]]
    words = [units[index] for index in known if index < len(units) and units[index].casefold() not in BLANKS]
    if any(re.match(r"[-+−.,]?\d(?!/)", word) and word != "1" for word in words) or not any(
        map(_is_unit, words)
    ):
        return []
    del rows[: first + 1]
    return units


def _unbracket(cell: object) -> str:
    text = tidy(cell)
    return split_header(f"x {text}")[1] if text.startswith(("[", "(")) else text


def _is_unit(word: str) -> bool:
    with contextlib.suppress(UnitError):
        return bool(dimensions(word)) or word == "%"
    return False


class Body:
    """Gathers the rows of readings as a grid of cells."""

    def __init__(self, name: str, headers: list[Header], delimiter: str) -> None:
        self._name, self._headers, self._delimiter = name, headers, delimiter
        self._numeric = [index for index, header in enumerate(headers) if header.name in NUMERIC]
        # A short row may leave off remarks at its end. Anywhere else a lost cell would shift the rest.
        self._needed = 1 + max(self._numeric + [index for index, header in enumerate(headers) if header.unit])
        self._width = len(headers)
        self.skipped: dict[int, str] = {}  # by row number: its first words
        self.remarks: dict[int, str] = {}  # those that may be the title of the rows under them
        self.notes: list[str] = []

    def read(self, rows: list[Row]) -> tuple[Cells, Cells]:
        """The rows' numbers in the file, and their cells."""
        rows = self._before_other_table(rows)
        if self._delimiter == " ":
            rows = [(number, self._rejoined(row)) for number, row in rows]
        end = len(rows)
        while end and self._is_footer(rows[end - 1][1]):
            end -= 1
        self.skipped |= {number: tidy(cells[0]) for number, row in rows[end:] if (cells := filled(row))}
        kept = [(number, row) for number, row in rows[:end] if self._keep(number, row)]
        grid = np.empty((len(kept), self._width), dtype=object)
        if kept:
            grid[:] = [row if len(row) == self._width else self._fit(row) for _, row in kept]
        return np.array([number for number, _ in kept], dtype=int), grid

    def _before_other_table(self, rows: list[Row]) -> list[Row]:
        """Cuts off a table of something else: one under a header of its own, or a list of constants."""
        for index in range(1, len(rows)):
            number, row = rows[index]
            if not row or str(row[0])[:1].isdigit():
                continue  # as nearly every row does
            above, cells = rows[index - 1][1], filled(row)
            below = filled(rows[index + 1][1]) if index + 1 < len(rows) else []
            if len(cells) < 2 or any(map(is_number, cells)):
                rest = (rows[later][1] for later in range(index, len(rows)))
                other = len(cells) > 1 and not filled(above) and all(map(self._is_constant, rest))
            elif self._is_header(cells):
                other = len(cells) != self._width or not self._has_our_units(row)
            else:
                apart = len(filled(above)) < 2 or not any(map(is_number, above))
                other = apart and len(below) == len(cells) < self._needed and any(map(is_number, below))
            if other and any(any(map(is_number, earlier)) for _, earlier in rows[:index]):
                self.notes.append(
                    f"Another table starts in the file's row {number} ('{tidy(' '.join(cells))[:40]}'), and "
                    "is left out. If it holds points of the pump, give it the same headers as the first."
                )
                return rows[:index]
        return rows

    def _is_constant(self, row: list[Any]) -> bool:
        """Whether a row is blank, or a name with its value that cannot be a row of readings."""
        cells = filled(row)
        return not cells or (cells[0][0].isalpha() and not self._is_whole(row) and not is_summary(cells[0]))

    def _has_our_units(self, row: list[Any]) -> bool:
        units = [split_header(tidy(cell))[1] for cell in self._fit(row)]
        return all(not units[i] or fits(self._headers[i].name, units[i]) for i in self._numeric)

    def _fit(self, row: list[Any]) -> list[Any]:
        return (row + [""] * self._width)[: self._width]

    def _rejoined(self, row: list[str]) -> list[str]:
        """Where spaces part the cells, they part the words of a label or a remark too."""
        excess, cells = len(row) - self._width, row[:1]
        if excess <= 0:
            return row
        for cell in row[1:]:
            if excess and not any(is_number(text) or text.casefold() in BLANKS for text in (cells[-1], cell)):
                cells[-1], excess = f"{cells[-1]} {cell}", excess - 1
            else:
                cells.append(cell)
        return cells

    def _is_footer(self, row: list[Any]) -> bool:
        """A word under the last readings, in their own column, starts a summary in whatever language."""
        if not (cells := filled(row)):
            return True
        first = next(index for index, cell in enumerate(row) if str(cell).strip())
        word = len(cells[0]) > 2 and cells[0].casefold() not in BLANKS and not is_error(cells[0])
        return first in self._numeric and word and may_be_statistic(cells[0])

    def _keep(self, number: int, row: list[Any]) -> bool:
        first = str(row[0]).strip() if row else ""
        if len(row) == self._width and row[self._numeric[-1]] and first[-1:].isdigit() and first[0] != "#":
            return True  # as nearly every row is
        if not (cells := filled(row)):
            return False
        if self._is_header(cells):
            raise InputError(
                f"{self._name}, row {number}: a second table starts here, under headers that are not known; "
                "name them as the first table's are, or give it a file of its own"
            )
        summary = is_summary(cells[0]) and not self._is_whole(row)  # a whole one is judged with its numbers
        if summary or self._is_remark(row, cells):
            self.skipped[number] = tidy(cells[0] if summary else " ".join(cells))
            self.remarks |= {} if summary else {number: self.skipped[number]}
            return False
        self._check_width(number, row)
        return True

    def _is_header(self, cells: list[str]) -> bool:
        if len(cells) < 2 or any(map(is_number, cells)):
            return False
        repeats = (
            any(self._headers[index].text in cells for index in self._numeric) and self._delimiter != " "
        )
        return repeats or sum(_is_unit(split_header(cell)[1]) for cell in cells) > 1

    def _is_whole(self, row: list[Any]) -> bool:
        if len(row) < self._needed and self._delimiter:
            return False
        readings = ((row[i], self._headers[i].unit) for i in self._numeric if i < len(row))
        return all(is_number(cell, unit) or not str(cell).strip() for cell, unit in readings)

    def _is_remark(self, row: list[Any], cells: list[str]) -> bool:
        readings = [(row[i], self._headers[i].unit) for i in self._numeric if i < len(row)]
        if (cells[0] == "#" and self._delimiter == " ") or (
            cells[0].startswith("# ") and len(row) != self._width
        ):
            return True
        if any(is_number(cell, unit) or is_error(str(cell)) for cell, unit in readings):
            return False
        if len(cells) == 1 and re.fullmatch(r"[\d.,]+ ?(rpm|Hz|mm)", cells[0], re.I):
            return True  # a title
        # A lone '1O5' or 'O5' is a mistyped reading, and is to be reported as one.
        mistyped = any(re.fullmatch(r"\S*\d\S*|[-+]?\d.*", str(cell).strip()) for cell, _ in readings)
        sparse = len(cells) == 1 or len(row) < self._needed or cells[0].startswith("#")
        return not mistyped and (sparse or self._delimiter == " ")

    def _check_width(self, number: int, row: list[Any]) -> None:
        beyond = any(str(cell).strip() for cell in row[self._width :])
        if self._delimiter and (beyond or len(row) < self._needed):
            cure = "give every row a cell for each column, even an empty one"
            if self._delimiter == " ":
                cure = "write NA for a blank, and put quotes round a cell that has a space"
            elif beyond and self._delimiter == ",":
                cure = "put quotes round a cell that has a comma, or save the table with semicolons"
            raise InputError(
                f"{self._name}, row {number}: {len(row)} cells under {self._width} headers; {cure}"
            )
        if beyond:  # a spreadsheet's cells keep their columns, so these are notes at the side
            self._width = len(row)
