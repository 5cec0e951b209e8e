"""From a table's cells to its columns of numbers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from daq.tables.headers import NUMERIC, Header, key, split_header, titled
from daq.tables.numbers import Cells, Column, is_number, read_numbers, with_points
from daq.tables.reading.table import Table

_SAME_FLOW = 0.05  # of the flow; as closely as an NPSH test by hand holds it
_LOWERED = 0.2  # of the NPSH; what a pump requires goes at most as Q⁴, so it changes less at such a flow


def typed(tables: list[Table], decimal: str | None, usual: str | None) -> list[Table]:
    """The tables of one file, which share their decimal mark."""
    tables = [without_misnomers(table) for table in tables]
    wanted = [column for table in tables for column in number_columns(table)]
    read, mark = read_numbers(wanted, decimal, usual, tables[0].notes)
    numbers = iter(read)
    for table in tables:
        for index, header in enumerate(table.headers):
            if header.name in NUMERIC:
                table.columns[index], errors = next(numbers)
                table.errors |= {header.name: errors} if errors.any() else {}
    return [tidied(table, mark) for table in tables]


def number_columns(table: Table) -> list[Column]:
    def place(header: Header, index: int) -> str:
        return f"{table.name}, row {table.rows[index]}, column '{header.text}'"

    return [Column(cells, h.unit, partial(place, h)) for h, cells in table.pairs() if h.name in NUMERIC]


def without_misnomers(table: Table) -> Table:
    """A column that only may be ours is not, if it holds words: 'Voltage [V]' with '3 x 400' in it, say."""

    def is_text(header: Header, cells: Cells) -> bool:
        sample = [cell for cell in cells[:100] if isinstance(cell, str) and cell.strip()]
        wordy = len(sample) == len(cells[:100]) and not any(is_number(cell, header.unit) for cell in sample)
        return header.keeps_title and wordy and header.name not in ("flow", "head")

    return replace(table, headers=[_unread(h) if is_text(h, cells) else h for h, cells in table.pairs()])


def _unread(header: Header) -> Header:
    return Header(header.text, f"other_{header.name}", header.unit)


def tidied(table: Table, mark: str) -> Table:
    """Its other columns: no empty nameless one, a title of its own for each, and decimal points."""
    headers: list[Header] = []
    columns = []
    for index, (header, cells) in enumerate(table.pairs(), 1):
        if not header.text:
            if not any(str(cell).strip() for cell in cells):
                continue
            header = Header(f"column_{index}", f"column_{index}")
            table.notes.append(f"Column {index} has no header, and is passed through as {header.text}.")
        headers.append(_unique(header, headers))
        columns.append(
            with_points(cells) if mark == "," and header.unit and header.name not in NUMERIC else cells
        )
    return replace(table, headers=headers, columns=columns)


def _unique(header: Header, earlier: Sequence[Header]) -> Header:
    taken = {key(other.title) for other in earlier}
    renamed, count = header, 1
    while key(renamed.title) in taken and header.name not in NUMERIC:
        count += 1
        name = f"{header.name}_{count}"
        renamed = Header(titled(name, header.unit), name, header.unit)
    return renamed


def with_percentages(table: Table) -> Table:
    """Where a file does not say that a cell shows as a percentage, an efficiency of 0.58 % is one of 58 %."""
    for index, (header, cells) in enumerate(table.pairs()):
        ratio = NUMERIC.get(header.name) == "1" and not header.name.startswith("u_")
        if ratio and header.unit == "%" and (cells > 0).any() and not (cells > 1).any():
            table.columns[index] = 100 * cells
            table.notes.append(
                f"No cell of '{header.text}' is above 1, so they are taken as formatted in percent: "
                "0.5 is 50 %."
            )
    return table


def with_npsh_settled(table: Table) -> Table:
    """A bare 'NPSH' is what was available in an NPSH test, but what is required on a maker's curve."""
    flow = table.numbers().get("flow", np.zeros(len(table)))
    for index, (header, npsh) in enumerate(table.pairs()):
        bare = header.name == "npsh_available" and key(split_header(header.text)[0]) == "npsh"
        if bare and not _is_lowered(npsh, flow):
            table.headers[index] = _unread(header)
    return table


def _is_lowered(npsh: Cells, flow: Cells) -> bool:
    """Whether some three rows have much the same flow, and clearly different NPSH."""
    order = np.argsort(flow)
    first, last = (
        np.arange(len(flow)),
        np.searchsorted(flow[order], flow[order] * (1 + _SAME_FLOW), "right") - 1,
    )
    three = npsh[order][[first, (first + last) // 2, last]]
    return bool(((last - first >= 2) & (np.ptp(three, axis=0) > _LOWERED * three.max(axis=0))).any())
