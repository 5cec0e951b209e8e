"""A report's blocks, laid out on A4 pages. Lengths are in points, from the top left."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from daq.reporting import blocks as b
from daq.reporting.figure import WIDTH, Chart

_PAGE_WIDTH, _PAGE_HEIGHT = 595.3, 841.9
_WIDTH = WIDTH * 72
_LEFT, _TOP, _BOTTOM = (_PAGE_WIDTH - _WIDTH) / 2, 44.0, _PAGE_HEIGHT - 50
_LEADING = 1.42
_SHORT_TABLE = 24  # rows
_TALLEST_ROW = 40  # lines
_CELL, _PAD = 7.3, 4.0  # a table's type size, and the space at each side of a cell


def write_pdf(blocks: Sequence[b.Block], chart: Chart, title: str, footer: str, path: Path) -> None:
    pages = _Pages(chart)
    for index, block in enumerate(blocks):
        if isinstance(block, b.Heading):
            pages.keep_together(blocks[index + 1 : index + 3])
        pages.add(block)
    with PdfPages(path, metadata={"Title": title, "Creator": "pumpdaq"}) as file:
        for number, page in enumerate(pages.figures, 1):
            pages.page = page
            pages.text(_LEFT, _BOTTOM + 16, pages.wrap(footer, _WIDTH - 70, 7)[:1], 7, b.MUTED)
            pages.text(
                _LEFT + _WIDTH,
                _BOTTOM + 16,
                [f"Page {number} of {len(pages.figures)}"],
                7,
                b.MUTED,
                ha="right",
            )
            file.savefig(page)


def _inset(grid: b.Grid, column: int) -> float:
    """Words stand off from the figures before them."""
    return 8.0 if column and grid.align[column - 1 : column + 1] == "rl" else 0.0


class _Pages:
    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.figures: list[Figure] = []
        self._widths: dict[tuple[str, bool], float] = {}
        self._turn()

    def keep_together(self, following: Sequence[b.Block]) -> None:
        """A heading starts a new page rather than be parted from its text, or have a short table split."""
        grid = next((block for block in following if isinstance(block, b.Grid)), None)
        rows = len(grid.rows) if grid and len(grid.rows) <= _SHORT_TABLE else 2
        self._need(95 + rows * (_CELL * _LEADING + 3))

    def add(self, block: b.Block) -> None:
        match block:
            case b.Title(text, detail):
                self._flow(text, 17, bold=True)
                self._flow(detail, 8.5, b.MUTED)
                self._box(_LEFT, self.y + 4, _WIDTH, 1.2, b.ACCENT)
                self.y += 13
            case b.Heading(text):
                self.y += 12 if self.y > _TOP else 0
                self._flow(text, 11, b.ACCENT, bold=True)
                self.y += 3
            case b.Paragraph(text, "item"):
                self._need(24)
                self.text(_LEFT + 2, self.y, ["•"], 8.2)
                self._flow(text, 8.2, indent=12)
                self.y += 2
            case b.Paragraph(text, style):
                self._flow(text, *((7.2, b.MUTED) if style == "small" else (8.2, b.INK)))
                self.y += 5
            case b.Banner():
                self._banner(block)
            case b.Tiles(items):
                self._tiles(items)
            case b.Grid():
                self._grid(block)
            case b.Plot(caption):
                self._need(self.chart.height * 72 + 22)
                self.chart.draw(self.page, _LEFT / 72, self.y / 72)
                self.y += self.chart.height * 72
                self._flow(caption, 7.2, b.MUTED)

    def text(
        self,
        x: float,
        y: float,
        lines: list[str],
        size: float,
        colour: str = b.INK,
        bold: bool = False,
        **more: Any,
    ) -> None:
        for index, line in enumerate(lines):
            if line:
                place = (x / _PAGE_WIDTH, 1 - (y + size * (1.05 + index * _LEADING)) / _PAGE_HEIGHT)
                self.page.text(
                    *place, line, size=size, color=colour, weight="bold" if bold else "normal", **more
                )

    def wrap(self, text: str, width: float, size: float, bold: bool = False) -> list[str]:
        lines = []
        for paragraph in text.splitlines() or [""]:
            line = ""
            for word in re.findall(r"\S+ ?", " ".join(paragraph.split())):
                if line and self._measure((line + word).rstrip(), size, bold) > width + 0.01:
                    lines.append(line.rstrip())
                    line = ""
                # Thai has no spaces, so a word too long for a line is cut, though never before a mark.
                for letter in word:
                    full = self._measure(line + letter, size, bold) > width + 0.01
                    if line and full and letter != " " and unicodedata.category(letter) != "Mn":
                        lines.append(line)
                        line = ""
                    line += letter
            lines.append(line.rstrip())
        return lines

    def _measure(self, text: str, size: float, bold: bool = False) -> float:
        for letter in text:
            if (letter, bold) not in self._widths:
                font = FontProperties(size=100, weight="bold" if bold else "normal")
                # Between two bars, so that a space has its width too.
                widths = [
                    text_to_path.get_text_width_height_descent(s, font, False)[0]
                    for s in (f"|{letter}|", "||")
                ]
                self._widths[letter, bold] = (
                    0 if unicodedata.category(letter) == "Mn" else (widths[0] - widths[1]) / 100
                )
        return size * sum(self._widths[letter, bold] for letter in text)

    def _turn(self) -> None:
        self.page = Figure(figsize=(_PAGE_WIDTH / 72, _PAGE_HEIGHT / 72))
        self.figures.append(self.page)
        self.y = _TOP

    def _need(self, height: float) -> bool:
        if turned := self.y + height > _BOTTOM and self.y > _TOP:
            self._turn()
        return turned

    def _box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        corner, size = (x / _PAGE_WIDTH, 1 - y / _PAGE_HEIGHT), (width / _PAGE_WIDTH, -height / _PAGE_HEIGHT)
        self.page.add_artist(Rectangle(corner, *size, facecolor=colour, linewidth=0))

    def _flow(
        self, text: str, size: float, colour: str = b.INK, bold: bool = False, indent: float = 0
    ) -> None:
        lines = self.wrap(text, _WIDTH - indent, size, bold)
        if not indent:
            self._need(min(len(lines), 5) * size * _LEADING)
        for line in lines:
            self._need(size * _LEADING)
            self.text(_LEFT + indent, self.y, [line], size, colour, bold)
            self.y += size * _LEADING

    def _banner(self, banner: b.Banner) -> None:
        dark, light = b.TONES[banner.tone]
        indent = self._measure(f"{banner.lead} ", 8.2, True)
        first = self.wrap(banner.text, _WIDTH - 18 - indent, 8.2)[0]
        rest = " ".join(banner.text.split()).removeprefix(first).strip()
        lines = self.wrap(rest, _WIDTH - 18, 8.2) if rest else []
        height = (1 + len(lines)) * 8.2 * _LEADING + 8
        self._need(height)
        self._box(_LEFT, self.y, _WIDTH, height, light)
        self._box(_LEFT, self.y, 3, height, dark)
        self.text(_LEFT + 10, self.y + 4, [banner.lead], 8.2, dark, bold=True)
        self.text(_LEFT + 10 + indent, self.y + 4, [first], 8.2)
        self.text(_LEFT + 10, self.y + 4, ["", *lines], 8.2)
        self.y += height + 5

    def _tiles(self, items: list[tuple[str, str]]) -> None:
        widths = [max(self._measure(label, 7), self._measure(value, 10.5, True)) for label, value in items]
        gap = min((_WIDTH - 20 - sum(widths)) / max(len(items) - 1, 1), 45)
        self._box(_LEFT, self.y, _WIDTH, 36, b.WASH)
        x = _LEFT + 10
        for (label, value), width in zip(items, widths, strict=True):
            self.text(x, self.y + 5, [label], 7, b.MUTED)
            self.text(x, self.y + 16, [value], 10.5, bold=True)
            x += width + gap
        self.y += 44

    def _column_widths(self, grid: b.Grid) -> list[float]:
        widths = [
            max(self._measure(line, _CELL) for cell in column for line in cell.splitlines() or [""])
            + 2 * _PAD
            for column in zip(*grid.rows, strict=True)
        ]
        for index, heading in enumerate(grid.headings):
            longest = max((self._measure(word, _CELL, True) for word in heading.split()), default=0)
            widths[index] = max(widths[index], longest + 2 * _PAD)
        for index in range(1, len(widths)):
            widths[index] += _inset(grid, index)
        if sum(widths) <= _WIDTH:
            spare = _WIDTH - sum(widths)
            if (
                grid.align.count("r") == 1 and grid.align[-1] == "l"
            ) or not grid.headings:  # its last column is prose
                return [*widths[:-1], widths[-1] + spare]
            return [width + spare / len(widths) for width in widths]
        cap = max(widths)  # the widest columns wrap first
        while sum(min(width, cap) for width in widths) > _WIDTH:
            cap *= 0.99
        return [min(width, cap) for width in widths]

    def _grid(self, grid: b.Grid) -> None:
        widths = self._column_widths(grid)

        insets = [_inset(grid, index) for index in range(len(widths))]

        def cells(row: list[str], bold: bool = False) -> list[list[str]]:
            room = (width - inset - 2 * _PAD for width, inset in zip(widths, insets, strict=True))
            return [self.wrap(cell, space, _CELL, bold) for cell, space in zip(row, room, strict=True)]

        def draw(row: list[list[str]], heading: bool = False) -> None:
            x, depth = _LEFT, max(map(len, row))
            for lines, width, inset, side in zip(row, widths, insets, grid.align, strict=True):
                at, align = (x + _PAD + inset, "left") if side == "l" else (x + width - _PAD, "right")
                padding = [""] * (depth - len(lines)) * heading
                self.text(at, self.y + 1.5, padding + lines, _CELL, bold=heading, ha=align)
                x += width
            self.y += depth * _CELL * _LEADING + 3
            self._box(_LEFT, self.y, _WIDTH, 0.7 if heading else 0.35, b.MUTED if heading else b.RULE)

        self._need(50)
        # A row too tall for a page, as a very long note makes, goes on as further rows.
        rows = (
            [lines[start : start + _TALLEST_ROW] for lines in row]
            for row in map(cells, grid.rows)
            for start in range(0, max(map(len, row)), _TALLEST_ROW)
        )
        for index, row in enumerate(rows):
            turned = self._need(max(map(len, row)) * _CELL * _LEADING + 3)
            if grid.headings and (turned or not index):
                draw(cells(grid.headings, bold=True), heading=True)
            draw(row)
        self.y += 7
