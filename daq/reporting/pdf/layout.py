"""A report's blocks as ReportLab's flowables, on A4. Lengths are in points."""

import io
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
    KeepTogether,
    PageBreak,
    PageTemplate,
    Spacer,
    Table,
    TopPadder,
)

from daq.reporting import blocks as b
from daq.reporting.drawing import WIDTH, shortened
from daq.reporting.fonts import Fonts
from daq.reporting.palette import ACCENT, INK, MUTED, RED, TONES, WASH
from daq.reporting.pdf.figures import Vectors
from daq.reporting.pdf.grids import padding, table
from daq.reporting.pdf.pen import Pen, Style, font_name
from daq.reporting.pdf.text import Span, Text

_WIDTH = WIDTH * 72
_LEFT, _BOTTOM = (A4[0] - _WIDTH) / 2, 54.0
_HEIGHT = A4[1] - _BOTTOM - 40
_BODY, _SMALL = Style(8.2), Style(7.2, MUTED)
_LOGO = (130.0, 42.0)
_SHORT = 300  # a table up to this height is not split
_SQUEEZED = 0.62  # of its height: the least at which a figure still shares the page that is signed
_TOP_ALIGNED = ("VALIGN", (0, 0), (-1, -1), "TOP")


def write_pdf(report: b.Report, fonts: Fonts, path: Path) -> None:
    layout = _Layout(fonts)

    class Numbered(Canvas):
        def save(self) -> None:
            """Only by this time is the number of pages known."""
            for page in range(1, total := self.getPageNumber()):
                self.beginForm(f"footer{page}")
                layout.footer(self, report, f"Page {page} of {total - 1}")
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
        document.build(layout.story(report.blocks), canvasmaker=Numbered)


def _height(flowables: Sequence[Flowable]) -> float:
    return sum(f.wrap(_WIDTH, _HEIGHT)[1] + f.getSpaceBefore() + f.getSpaceAfter() for f in flowables)


class _Layout:
    def __init__(self, fonts: Fonts) -> None:
        self._fonts, self._pen = fonts, Pen(fonts)

    def story(self, blocks: list[b.Block]) -> list[Flowable]:
        story: list[Flowable] = []
        if signed := next((n for n, block in enumerate(blocks, 1) if isinstance(block, b.Signatures)), 0):
            story, put_off = self._cover(blocks[:signed])
            blocks = put_off + blocks[signed:]
        parts = [self._flowables(block) for block in blocks]
        for index, (block, part) in enumerate(zip(blocks, parts, strict=True)):
            # A heading stays with what it introduces, and a figure with its caption.
            if isinstance(block, b.Heading):
                story.append(
                    CondPageBreak(_height(part) + self._opening(blocks[index + 1 :], parts[index + 1 :]))
                )
            story += [KeepTogether(part)] if isinstance(block, b.Plot) else part
        return story

    def _opening(self, blocks: Sequence[b.Block], parts: Sequence[list[Flowable]]) -> float:
        """The height of a section down to the end of its first figure or short table."""
        needed = 0.0
        for block, part in zip(blocks, parts, strict=True):
            height = _height(part)
            if isinstance(block, b.Plot | b.Grid):
                return needed + (height if height < _SHORT or isinstance(block, b.Plot) else 70)
            if (isinstance(block, b.Heading) and not block.minor) or needed > 50:
                break
            needed += min(height, 70)
        return needed

    def _cover(self, blocks: list[b.Block]) -> tuple[list[Flowable], list[b.Block]]:
        """The page that is signed, and what has no room on it. Its figure takes the height that is left."""
        parts = [[] if isinstance(block, b.Plot) else self._flowables(block) for block in blocks]
        put_off: list[b.Block] = []
        for index, plot in enumerate(blocks):
            if isinstance(plot, b.Plot):
                room = (_HEIGHT - sum(map(_height, parts)) - _height([self._caption(plot)]) - 1) / 72
                if room < _SQUEEZED * plot.drawing.height:
                    put_off.append(plot)
                else:
                    parts[index] = self._plot(plot, min(room, plot.drawing.height))
        *above, signatures = (flowable for part in parts for flowable in part)
        return [*above, TopPadder(signatures), PageBreak()], put_off

    def _flowables(self, block: b.Block) -> list[Flowable]:
        match block:
            case b.Title():
                return [self._title(block)]
            case b.Heading(text, minor):
                heading = self._text(
                    text, Style(8.2, INK, True) if minor else Style(11, ACCENT, True), after=3
                )
                heading.spaceBefore = 8 if minor else 16
                return [heading]
            case b.Paragraph(text, "item"):
                row = [self._text("•", _BODY), self._text(text, _BODY)]
                return [
                    Table([row], [12, _WIDTH - 12], style=[*padding(2, 0, 0, 2), _TOP_ALIGNED], splitInRow=60)
                ]
            case b.Paragraph(text, style):
                return [self._text(text, _SMALL if style == "small" else _BODY, after=5)]
            case b.Banner():
                return [self._banner(block)]
            case b.Tiles():
                return [self._tiles(block)]
            case b.Grid():
                return [table(block, self._pen, _WIDTH)]
            case b.Facts():
                return [self._facts(block)]
            case b.Signatures():
                return [self._signatures(block)]
            case b.Plot():
                return self._plot(block)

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
        return Table([row], widths, style=style, spaceAfter=8, splitInRow=60)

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
        return Table([[text]], [_WIDTH], style=style, spaceAfter=5, splitInRow=60)

    def _tiles(self, tiles: b.Tiles) -> Table:
        label, value = Style(7, MUTED), Style(10, bold=True)
        cells = [[self._text(name, label), self._text(figure, value)] for name, figure in tiles.items]
        needs = [
            max(self._pen.width(name, label), self._pen.width(figure, value)) for name, figure in tiles.items
        ]
        spare = (_WIDTH - sum(needs)) / len(needs)
        style = [*padding(min(spare, 10), 0, 5, 5), _TOP_ALIGNED, ("BACKGROUND", (0, 0), (-1, 0), WASH)]
        return Table([cells], [need + spare for need in needs], style=style, spaceAfter=6)

    def _facts(self, facts: b.Facts) -> Table:
        width, label = _WIDTH / len(facts.columns), Style(7.6, MUTED)
        cells = []
        for heading, items in facts.columns.items():
            indent = max(self._pen.width(name, label) for name, _ in items) + 7
            rows = [[self._text(name, label), self._text(value, Style(label.size))] for name, value in items]
            listed = Table(rows, [indent, width - indent - 10], style=[*padding(0, 0, 0, 0.5), _TOP_ALIGNED])
            cells.append([self._text(heading, Style(8.2, ACCENT, bold=True), after=1), listed])
        return Table([cells], [width] * len(cells), style=[*padding(0, 10, 2, 0), _TOP_ALIGNED], spaceAfter=8)

    def _signatures(self, signatures: b.Signatures) -> Table:
        gap, count = 22, len(signatures.signers)
        row: list[Any] = []
        for role, name in signatures.signers.items():
            row += [[self._text(f"{role}: signature and date", _SMALL), self._text(name, _BODY)], ""]
        lines = [("LINEABOVE", (2 * n, 1), (2 * n, 1), 0.6, INK) for n in range(count)]
        widths = [(_WIDTH + gap) / count - gap, gap] * count
        rows = [[Spacer(0, 30)], row[:-1]]
        return Table(rows, widths[:-1], style=[*padding(0, 0, 2, 0), _TOP_ALIGNED, *lines])

    def _plot(self, plot: b.Plot, height: float | None = None) -> list[Flowable]:
        return [Vectors(self._fonts.apply(plot.drawing.figure(height)), self._pen), self._caption(plot)]

    def _caption(self, plot: b.Plot) -> Text:
        return self._text(plot.caption, _SMALL, after=6)

    def footer(self, canvas: Canvas, report: b.Report, page: str) -> None:
        style = Style(6.8, MUTED)
        self._pen.write(canvas, _LEFT, _BOTTOM - 18, shortened(report.subject, 90), style)
        self._pen.write(canvas, _LEFT, _BOTTOM - 28, report.footer, style)
        self._pen.write(canvas, _LEFT + _WIDTH - self._pen.width(page, style), _BOTTOM - 28, page, style)

    def stamp(self, canvas: Canvas, word: str) -> None:
        """As shapes, so that it does not come between the words of a page that is searched or copied."""
        style = Style(92, bold=True)
        canvas.saveState()
        canvas.translate(A4[0] / 2, A4[1] / 2)
        canvas.rotate(52)
        canvas.setFillColor(RED, alpha=0.08)
        self._pen.outline(canvas, -self._pen.width(word, style) / 2, -style.size / 3, word, style)
        canvas.restoreState()
