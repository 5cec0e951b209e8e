"""A table as it has been read."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

from daq.errors import InputError
from daq.reduction.arrays import Mask
from daq.tables.headers import NUMERIC, Header
from daq.tables.numbers import Cells


@dataclass
class Table:
    """Columns in the file's order and units. Those in NUMERIC are floats, and the rest keep their text."""

    name: str
    headers: list[Header]
    columns: list[Cells]
    rows: Cells  # each one's number in the file
    notes: list[str] = field(default_factory=list)
    errors: dict[str, Mask] = field(default_factory=dict)  # by column: its cells such as #DIV/0!
    unsure: list[int] = field(default_factory=list)  # indexes of the rows that may be no measurements

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> set[str]:
        return {header.name for header in self.headers}

    def pairs(self) -> Iterator[tuple[Header, Cells]]:
        return zip(self.headers, self.columns, strict=True)

    def numbers(self) -> dict[str, Cells]:
        return {header.name: cells for header, cells in self.pairs() if header.name in NUMERIC}

    def take(self, kept: Mask) -> Self:
        errors = {name: rows[kept] for name, rows in self.errors.items()}
        columns = [cells[kept] for cells in self.columns]
        return replace(self, columns=columns, rows=self.rows[kept], errors=errors)

    def error(self, header: Header, message: str) -> InputError:
        return InputError(f"{self.name}, column '{header.text}': {message}")
