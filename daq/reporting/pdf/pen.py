"""Writing a line of text in any script. Lengths are in points.

ReportLab has no fallback fonts, and loses the letters that it shapes. So words that need either are drawn
as outlines, which matplotlib shapes, over unseen text that can be searched and copied.
"""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.pathobject import PDFPathObject

from daq.reporting.fonts import BASE, Fonts
from daq.reporting.palette import INK

_UNSEEN: Final = 3  # a text rendering mode of PDF
_NON_ZERO: Final = 1  # the rule by which fonts are filled
_SHAPED = ("NSM", "R", "AL", "AN")  # marks, and scripts that run from the right


class Style(NamedTuple):
    size: float
    colour: str = INK
    bold: bool = False


class Pen:
    def __init__(self, fonts: Fonts) -> None:
        self._fonts = fonts
        self._widths: dict[tuple[str, bool], float] = {}

    def width(self, text: str, style: Style) -> float:
        if (key := (text, style.bold)) not in self._widths:
            font = _embedded(style.bold)[0]
            self._widths[key] = sum(
                font.stringWidth(run, 1) if plain else self._shaped_width(run, style.bold)
                for run, plain in _runs(text, style.bold)
            )
        return self._widths[key] * style.size

    def write(self, canvas: Canvas, x: float, y: float, text: str, style: Style) -> None:
        """From the left end of the baseline."""
        canvas.setFillColor(style.colour)
        canvas.setFont(_embedded(style.bold)[0].fontName, style.size)
        for run, plain in _runs(text, style.bold):
            if plain:
                canvas.drawString(x, y, run)
            else:
                self.outline(canvas, x, y, run, style)
                self._write_unseen(canvas, x, y, run, style)
            x += self.width(run, style)

    def outline(self, canvas: Canvas, x: float, y: float, text: str, style: Style) -> None:
        """The letters as shapes, in the canvas's fill colour."""
        corners, codes = text_to_path.get_text_path(self._face(text, style.bold), text)
        if len(corners):
            placed = np.array(corners) * style.size / text_to_path.FONT_SCALE + (x, y)
            canvas.drawPath(traced(Path(placed, codes)), stroke=0, fill=1, fillMode=_NON_ZERO)

    def _write_unseen(self, canvas: Canvas, x: float, y: float, text: str, style: Style) -> None:
        font = _embedded(style.bold)[0]
        text = re.sub("[^\x00-\uffff]", "\ufffd", text)  # ReportLab's map back to Unicode has 16 bits
        for letter in text:
            font.face.charToGlyph.setdefault(ord(letter), font.face.charToGlyph[ord(" ")])
        if natural := font.stringWidth(text, style.size):
            canvas.saveState()
            line = canvas.beginText(x, y)
            line.setTextRenderMode(_UNSEEN)
            line.setHorizScale(100 * self.width(text, style) / natural)
            line.textOut(text)
            canvas.drawText(line)
            canvas.restoreState()

    def _face(self, text: str, bold: bool) -> FontProperties:
        return FontProperties(family=self._fonts.families(text), weight="bold" if bold else "normal", size=1)

    def _shaped_width(self, text: str, bold: bool) -> float:
        face = self._face(text, bold)
        # Between two bars, since what is measured is the ink and not the room that it takes.
        barred, bars = (
            text_to_path.get_text_width_height_descent(s, face, False) for s in (f"|{text}|", "||")
        )
        return float(barred[0] - bars[0])


@functools.cache
def _embedded(bold: bool) -> tuple[TTFont, frozenset[str]]:
    """The font that a PDF carries, and the letters that it can write with no shaping."""
    path = findfont(FontProperties(family=[BASE], weight="bold" if bold else "normal"))
    font = TTFont(f"pumpdaq{'-bold' * bold}", str(path))
    registerFont(font)
    letters = (chr(code) for code in font.face.charToGlyph if code <= 0xFFFF)
    return font, frozenset(letter for letter in letters if unicodedata.bidirectional(letter) not in _SHAPED)


def font_name() -> str:
    return str(_embedded(False)[0].fontName)


def _runs(text: str, bold: bool) -> Iterator[tuple[str, bool]]:
    """Stretches of whole words, and whether each is plain."""
    for plain, words in itertools.groupby(re.findall(" *[^ ]+ *| +", text), _embedded(bold)[1].issuperset):
        yield "".join(words), plain


def traced(path: Path, simplify: bool = False) -> PDFPathObject:
    """A path of matplotlib's as one of ReportLab's."""
    trace = PDFPathObject()
    last = np.zeros(2)
    for points, code in path.iter_segments(simplify=simplify):
        if code == Path.MOVETO:
            trace.moveTo(*points)
        elif code == Path.LINETO:
            trace.lineTo(*points)
        elif code == Path.CURVE3:  # PDF has only cubic curves
            control, end = points[:2], points[2:]
            trace.curveTo(*(last + 2 * control) / 3, *(end + 2 * control) / 3, *end)
        elif code == Path.CURVE4:
            trace.curveTo(*points)
        elif code == Path.CLOSEPOLY:
            trace.close()
        last = points[-2:]
    return trace
