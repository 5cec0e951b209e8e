"""A report's blocks as ReportLab's flowables, on A4. Lengths are in points."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    Image,
    KeepInFrame,
    PageBreak,
    PageTemplate,
    Spacer,
    Table,
    TopPadder,
)

from daq.reporting import blocks as b
from daq.reporting.drawing import WIDTH, shortened
from daq.reporting.fonts import Fonts
from daq.reporting.palette import ACCENT, INK, MUTED, RED, RULE, TONES, WASH
from daq.reporting.pdf.figures import Vectors
from daq.reporting.pdf.grids import arranged, padding, table
from daq.reporting.pdf.pen import Pen, Style, font_name
from daq.reporting.pdf.text import Span, Text

_WIDTH = WIDTH * 72
_LEFT, _BOTTOM = (A4[0] - _WIDTH) / 2, 58.0
_HEIGHT = A4[1] - _BOTTOM - 38
_BODY, _SMALL = Style(8.2), Style(7.2, MUTED)
_LOGO = (130.0, 42.0)
_SHORT = 220  # a table up to this height is not split


def write_pdf(report: b.Report, fonts: Fonts, path: Path) -> None:
    layout = _Layout(fonts)

    class Numbered(Canvas):
        def save(self) -> None:
            """Only by this time is the number of pages known."""
            for page in range(1, total := self.getPageNumber()):
                self.beginForm(f"footer{page}")
                layout.footer(self, report, report.words("page", page=page, pages=total - 1))
                self.endForm()
            super().save()

    def finish_page(canvas: Canvas, _: object) -> None:
        canvas.doForm(f"footer{canvas.getPageNumber()}")
        layout.stamp(canvas, report.stamp)

    pages = PageTemplate(frames=[Frame(_LEFT, _BOTTOM, _WIDTH, _HEIGHT, 0, 0, 0, 0)], onPageEnd=finish_page)
    about: dict[str, Any] = {
        "title": report.title,
        "subject": report.subject,
        "author": "",
        "creator": "pumpdaq",
    }
    with path.open("wb") as file:
        document = BaseDocTemplate(
            file, pagesize=A4, pageTemplates=[pages], initialFontName=font_name(), **about
        )
        document.build(layout.story(report.blocks, report.short), canvasmaker=Numbered)


def _height(flowables: Sequence[Flowable]) -> float:
    """The least that they need."""
    return sum(f.wrap(_WIDTH, 0)[1] + f.getSpaceBefore() + f.getSpaceAfter() for f in flowables)


def _opening(blocks: Sequence[b.Block], flowables: Sequence[Flowable]) -> float:
    """The height of a heading and what stays with it, to the end of its first figure or short table."""
    needed = _height(flowables[:1])
    for block, flowable in zip(blocks[1:], flowables[1:], strict=True):
        if needed > 90 or (isinstance(block, b.Heading) and not block.minor):
            break
        height = _height([flowable])
        needed += height if height < _SHORT or isinstance(block, b.Plot) else 70
        if isinstance(block, b.Plot | b.Grid):
            break
    return needed


def _signed_page(flowables: list[Flowable]) -> list[Flowable]:
    """The signatures stand at its foot. Its figure takes the room above them, or else goes overleaf."""
    *above, signatures = flowables
    figures = [flowable for flowable in above if isinstance(flowable, Vectors)]
    if _height(flowables) >= _HEIGHT - 1:
        return [*(f for f in above if f not in figures), TopPadder(signatures), PageBreak(), *figures]
    for figure in figures:
        figure.reserve = _height([signatures])
    return [*above, TopPadder(signatures), PageBreak()]


def _two_pages(first: list[Flowable], second: list[Flowable]) -> list[Flowable]:
    """A page that needs more room than it has is drawn smaller."""

    def shrunk(flowables: list[Flowable]) -> Flowable:
        column = arranged([[flowable] for flowable in flowables], [_WIDTH], padding(0, 0, 0, 5))
        return KeepInFrame(_WIDTH, _HEIGHT - 1, [column], mode="shrink", hAlign="CENTER")

    if _height(first) < _HEIGHT - 1:
        story = _signed_page(first)
    else:
        for figure in (flowable for flowable in first if isinstance(flowable, Vectors)):
            figure.reserve = math.inf  # so that it takes its least height
        story = [shrunk(first), PageBreak()]
    return story + (second if _height(second) < _HEIGHT - 1 else [shrunk(second)])


class _Layout:
    def __init__(self, fonts: Fonts) -> None:
        self._fonts, self._pen = fonts, Pen(fonts)

    def story(self, blocks: list[b.Block], short: bool) -> list[Flowable]:
        flowables = [self._flowable(block) for block in blocks]
        signed = next((n for n, block in enumerate(blocks, 1) if isinstance(block, b.Signatures)), 0)
        if short:
            return _two_pages(flowables[:signed], flowables[signed:])
        story = _signed_page(flowables[:signed]) if signed else []
        for index in range(signed, len(blocks)):
            if isinstance(blocks[index], b.Heading):
                story.append(CondPageBreak(_opening(blocks[index:], flowables[index:])))
            story.append(flowables[index])
        return story

    def _flowable(self, block: b.Block) -> Flowable:
        match block:
            case b.Title():
                return self._title(block)
            case b.Heading(text, minor):
                heading = self._text(
                    text, Style(8.2, INK, True) if minor else Style(11, ACCENT, True), after=3
                )
                heading.spaceBefore = 8 if minor else 16
                return heading
            case b.Paragraph(text, "item"):
                row = [self._text("•", _BODY), self._text(text, _BODY)]
                return arranged([row], [12, _WIDTH - 12], padding(2, 0, 0, 0), after=4)
            case b.Paragraph(text, style):
                return self._text(text, _SMALL if style == "small" else _BODY, after=5)
            case b.Banner():
                return self._banner(block)
            case b.Tiles():
                return self._tiles(block)
            case b.Grid():
                return table(block, self._pen, _WIDTH)
            case b.Facts():
                return self._facts(block)
            case b.Signatures():
                return self._signatures(block)
            case b.Plot(drawing, caption):
                return Vectors(drawing, self._text(caption, _SMALL), self._fonts, self._pen)

    def _text(self, text: str, style: Style, after: float = 0) -> Text:
        return Text(self._pen, Span(text, style), after=after)

    def _title(self, title: b.Title) -> Table:
        words = [self._text(title.text, Style(17, bold=True)), self._text(title.detail, Style(8.5, MUTED))]
        row: list[Any] = [words]
        widths = [_WIDTH]
        if title.logo:
            row.append(Image(io.BytesIO(title.logo.data), *_LOGO, kind="bound", hAlign="RIGHT"))
            widths = [_WIDTH - _LOGO[0] - 10, _LOGO[0] + 10]
        style = [
            *padding(0, 0, 0, 5),
            ("ALIGN", (-1, 0), (-1, 0), "RIGHT"),
            ("LINEBELOW", (0, 0), (-1, 0), 1.2, ACCENT),
        ]
        return arranged([row], widths, style, after=8)

    def _banner(self, banner: b.Banner) -> Table:
        dark, light = TONES[banner.tone]
        text = Text(
            self._pen, Span(f"{banner.lead} ", Style(_BODY.size, dark, True)), Span(banner.text, _BODY)
        )
        style = [
            *padding(10, 8, 4, 4),
            ("BACKGROUND", (0, 0), (0, 0), light),
            ("LINEBEFORE", (0, 0), (0, 0), 3, dark, "butt"),
        ]
        return arranged([[text]], [_WIDTH], style, after=5)

    def _tiles(self, tiles: b.Tiles) -> Table:
        label, value = Style(7, MUTED), Style(10, bold=True)
        cells: list[Any] = [
            [self._text(name, label), self._text(figure, value)] for name, figure in tiles.items
        ]
        across = len(cells) if len(cells) <= 6 else 4
        cells += [""] * (-len(cells) % across)
        rows = [cells[start : start + across] for start in range(0, len(cells), across)]
        style = [*padding(8, 0, 4, 4), ("BACKGROUND", (0, 0), (-1, -1), WASH)]
        return arranged(rows, [_WIDTH / across] * across, style, after=5)

    def _facts(self, facts: b.Facts) -> Table:
        """A column with longer values is wider, within reason."""
        label, value = Style(7.6, MUTED), Style(7.6)
        longest = [
            max(len(line) for _, text in items for line in text.split("\n")) for _, items in facts.columns
        ]
        shares = [min(max(letters, 18), 45) + 12 for letters in longest]
        widths, cells = [_WIDTH * share / sum(shares) for share in shares], []
        for (heading, items), width in zip(facts.columns, widths, strict=True):
            indent = max(self._pen.width(name, label) for name, _ in items) + 7
            rows = [[self._text(name, label), self._text(text, value)] for name, text in items]
            listed = arranged(rows, [indent, width - indent - 10], padding(0, 0, 0, 0.5))
            cells.append([self._text(heading, Style(8.2, ACCENT, bold=True), after=1), listed])
        return arranged([cells], widths, padding(0, 10, 2, 0), after=8)

    def _signatures(self, signatures: b.Signatures) -> Table:
        gap, count = 22, len(signatures.signers)
        row: list[Any] = []
        for caption, name in signatures.signers:
            row += [[self._text(caption, _SMALL), self._text(name, _BODY)], ""]
        lines = [("LINEABOVE", (2 * n, 1), (2 * n, 1), 0.6, INK) for n in range(count)]
        widths = [(_WIDTH + gap) / count - gap, gap] * count
        rows = [[Spacer(0, 30)], row[:-1]]
        return arranged(rows, widths[:-1], [*padding(0, 0, 2, 0), *lines])

    def footer(self, canvas: Canvas, report: b.Report, page: str) -> None:
        style = Style(6.8, MUTED)
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.5)
        canvas.line(_LEFT, _BOTTOM - 8, _LEFT + _WIDTH, _BOTTOM - 8)
        self._pen.write(canvas, _LEFT, _BOTTOM - 17, shortened(report.subject, 110), style)
        self._pen.write(canvas, _LEFT, _BOTTOM - 26, report.footer, style)
        self._pen.write(canvas, _LEFT, _BOTTOM - 35, shortened(report.words("notice"), 130), style)
        self._pen.write(canvas, _LEFT + _WIDTH - self._pen.width(page, style), _BOTTOM - 26, page, style)

    def stamp(self, canvas: Canvas, word: str) -> None:
        """As shapes, so that it does not come between the words of a page that is searched or copied."""
        style = Style(92, bold=True)
        canvas.saveState()
        canvas.translate(A4[0] / 2, A4[1] / 2)
        canvas.rotate(52)
        canvas.setFillColor(RED, alpha=0.08)
        self._pen.outline(canvas, -self._pen.width(word, style) / 2, -style.size / 3, word, style)
        canvas.restoreState()
