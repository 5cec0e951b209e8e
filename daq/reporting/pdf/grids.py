"""A table of figures or words, across the page."""

from typing import Any

from reportlab.platypus import LongTable

from daq.reporting.blocks import Grid
from daq.reporting.palette import MUTED, RULE
from daq.reporting.pdf.pen import Pen, Style
from daq.reporting.pdf.text import Span, Text

_CELL, _HEADING = Style(7.3), Style(7.3, bold=True)
_PAD, _INSET = 4.0, 8.0  # at each side of a cell, and before words that follow figures
_LEAST_SPLIT = 60  # only a row taller than this, as a very long note makes, is split over pages


def padding(left: float, right: float, top: float, bottom: float) -> list[Any]:
    sides = {"LEFT": left, "RIGHT": right, "TOP": top, "BOTTOM": bottom}
    return [(f"{side}PADDING", (0, 0), (-1, -1), size) for side, size in sides.items()]


def table(grid: Grid, pen: Pen, width: float) -> LongTable:
    def cells(row: list[str], style: Style) -> list[Text]:
        return [
            Text(pen, Span(cell, style), right=side == "r")
            for cell, side in zip(row, grid.align, strict=True)
        ]

    rows = [cells(row, _CELL) for row in grid.rows]
    style = [
        *padding(_PAD, _PAD, 1.5, 1.5),
        *(("LEFTPADDING", (column, 0), (column, -1), _PAD + _INSET) for column in _inset(grid)),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.35, RULE),
    ]
    if grid.headings:
        rows.insert(0, cells(grid.headings, _HEADING))
        style += [("VALIGN", (0, 0), (-1, 0), "BOTTOM"), ("LINEBELOW", (0, 0), (-1, 0), 0.7, MUTED)]
    widths, repeated = _widths(grid, pen, width), int(bool(grid.headings))
    return LongTable(rows, widths, style=style, repeatRows=repeated, splitInRow=_LEAST_SPLIT, spaceAfter=7)


def _inset(grid: Grid) -> list[int]:
    return [column for column in range(1, len(grid.align)) if grid.align[column - 1 : column + 1] == "rl"]


def _widths(grid: Grid, pen: Pen, room: float) -> list[float]:
    """What each column needs, with what is left over shared out. If they need too much, the widest wrap."""
    widths = []
    for column in range(len(grid.align)):
        lines = [pen.width(line, _CELL) for row in grid.rows for line in row[column].splitlines()]
        words = [pen.width(word, _HEADING) for word in grid.headings[column].split()] if grid.headings else []
        widths.append(max(lines + words, default=0) + 2 * _PAD + _INSET * (column in _inset(grid)))
    if (spare := room - sum(widths)) >= 0:
        if not grid.headings or (grid.align.count("r") == 1 and grid.align[-1] == "l"):  # it ends in prose
            return [*widths[:-1], widths[-1] + spare]
        return [width + spare / len(widths) for width in widths]
    cap = max(widths)
    while sum(min(width, cap) for width in widths) > room:
        cap *= 0.99
    return [min(width, cap) for width in widths]
