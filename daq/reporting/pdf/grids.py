"""A table of figures or words, across the page."""

from collections.abc import Callable
from typing import Any

from reportlab.platypus import Table

from daq.reporting.blocks import Grid
from daq.reporting.palette import MUTED, RULE
from daq.reporting.pdf.pen import Pen, Style
from daq.reporting.pdf.text import Span, Text

_CELL, _HEADING = Style(7.3), Style(7.3, bold=True)
_PAD, _INSET = 4.0, 8.0  # at each side of a cell, and before words that follow figures
_LONG_CELL = 200  # letters
_LEAST_SPLIT = 60  # only a row taller than this, as a very long note makes, is split over pages


def padding(left: float, right: float, top: float, bottom: float) -> list[Any]:
    sides = {"LEFT": left, "RIGHT": right, "TOP": top, "BOTTOM": bottom}
    return [(f"{side}PADDING", (0, 0), (-1, -1), size) for side, size in sides.items()]


def arranged(
    rows: list[Any], widths: list[float], style: list[Any], after: float = 0, headings: int = 0
) -> Table:
    """Flowables in rows and columns, each at the top of its cell."""
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), *style]
    return Table(rows, widths, style=style, repeatRows=headings, splitInRow=_LEAST_SPLIT, spaceAfter=after)


def table(grid: Grid, pen: Pen, width: float) -> Table:
    def cells(row: list[str], style: Style) -> list[Text]:
        return [
            Text(pen, Span(cell, style), right=side == "r")
            for cell, side in zip(row, grid.align, strict=True)
        ]

    rows = [cells(row, _CELL) for row in grid.rows]
    style = [
        *padding(_PAD, _PAD, 1.5, 1.5),
        *(("LEFTPADDING", (column, 0), (column, -1), _PAD + _INSET) for column in _inset(grid)),
        ("LINEBELOW", (0, 0), (-1, -1), 0.35, RULE),
    ]
    if grid.headings:
        rows.insert(0, cells(grid.headings, _HEADING))
        style += [("VALIGN", (0, 0), (-1, 0), "BOTTOM"), ("LINEBELOW", (0, 0), (-1, 0), 0.7, MUTED)]
    if len(rows) > 8 and max(len(cell) for row in grid.rows[-3:] for cell in row) < _LONG_CELL:
        style.append(("NOSPLIT", (0, -3), (-1, -1)))  # so that no row is left alone on a page
    return arranged(rows, _widths(grid, pen, width), style, after=7, headings=int(bool(grid.headings)))


def _inset(grid: Grid) -> list[int]:
    return [column for column in range(1, len(grid.align)) if grid.align[column - 1 : column + 1] == "rl"]


def _widths(grid: Grid, pen: Pen, room: float) -> list[float]:
    """What each column needs, with what is left over shared out. If they need too much, the widest wrap."""

    def needs(parts: Callable[[str], list[str]]) -> list[float]:
        widths = []
        for column, heading in enumerate(grid.headings or [""] * len(grid.align)):
            texts = [pen.width(line, _CELL) for row in grid.rows for line in row[column].splitlines()]
            texts += [pen.width(part, _HEADING) for part in parts(heading)]
            widths.append(max(texts, default=0) + 2 * _PAD + _INSET * (column in _inset(grid)))
        return widths

    if sum(widths := needs(str.splitlines)) > room:  # headings wrap before cells do
        widths = needs(str.split)
    if (spare := room - sum(widths)) >= 0:
        if not grid.headings or (grid.align.count("r") == 1 and grid.align[-1] == "l"):  # it ends in prose
            return [*widths[:-1], widths[-1] + spare]
        return [width + spare / len(widths) for width in widths]
    cap = max(widths)
    while sum(min(width, cap) for width in widths) > room:
        cap *= 0.99
    return [min(width, cap) for width in widths]
