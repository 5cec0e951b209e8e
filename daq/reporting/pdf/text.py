"""A paragraph that ReportLab can place and split, written with our pen."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from reportlab.platypus import Flowable

from daq.reporting.pdf.pen import Pen, Style
from daq.tables.wording import printable

_LEADING = 1.42
_THAI_BEFORE, _THAI_AFTER = "เแโใไ", "ะาำๅๆฯ"  # signs that stay with the letter after them, or before


class Span(NamedTuple):
    text: str
    style: Style


Line = list[Span]


class Text(Flowable):
    def __init__(self, pen: Pen, *spans: Span, right: bool = False, after: float = 0) -> None:
        super().__init__()
        self.spaceAfter = after
        self._pen, self._spans, self._right = pen, spans, right
        self._size = max(span.style.size for span in spans)
        self._lines: list[Line] = []

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        if not self._lines or width != self.width:
            self.width, self._lines = width, list(self._broken(width))
        self.height = len(self._lines) * self._size * _LEADING
        return self.width, self.height

    def split(self, width: float, height: float) -> list[Flowable]:
        """A short paragraph is not split."""
        self.wrap(width, height)
        fit = int(height / (self._size * _LEADING))
        if fit < 2 or len(self._lines) < 6:
            return []
        return [self._part(lines) for lines in (self._lines[:fit], self._lines[fit:]) if lines]

    def draw(self) -> None:
        for index, line in enumerate(self._lines):
            x = self.width - self._width(line) if self._right else 0.0
            y = self.height - self._size * (1.05 + index * _LEADING)
            for span in _joined(line):
                self._pen.write(self.canv, x, y, *span)
                x += self._pen.width(*span)

    def _part(self, lines: list[Line]) -> "Text":
        ended = (span for line in lines for span in (*line, Span("\n", self._spans[0].style)))
        return Text(self._pen, *list(ended)[:-1], right=self._right, after=self.spaceAfter)

    def _width(self, line: Line) -> float:
        return sum(self._pen.width(*span) for span in _joined(line))

    def _broken(self, width: float) -> Iterator[Line]:
        line: Line = []
        used = 0.0
        for piece in self._pieces(width):
            full = line and used + self._pen.width(piece.text.rstrip(), piece.style) > width + 0.01
            if full or piece.text == "\n":
                yield line
                line, used = [], 0.0
            if piece.text != "\n":
                line.append(piece)
                used += self._pen.width(*piece)
        yield line

    def _pieces(self, width: float) -> Iterator[Span]:
        """Words, each with its space. One too long for a line, as Thai without spaces is, comes in bits."""
        for text, style in self._spans:
            for word, space in re.findall(r"(\n|\S+)([^\S\n]*)", text):
                if word == "\n":
                    yield Span(word, style)
                    continue
                word = printable(word)
                *first, last = [word] if self._pen.width(word, style) <= width + 0.01 else _clusters(word)
                yield from (Span(bit, style) for bit in (*first, last + " " * bool(space)))


def _joined(line: Line) -> list[Span]:
    groups = itertools.groupby(line, lambda span: span.style)
    spans = [Span("".join(span.text for span in group), style) for style, group in groups]
    return [*spans[:-1], *(Span(text.rstrip(), style) for text, style in spans[-1:])]


def _clusters(word: str) -> list[str]:
    """The bits between which a line may be cut.

    >>> _clusters("เครื่องน้ำ")
    ['เค', 'รื่', 'อ', 'ง', 'น้ำ']
    """
    bits: list[str] = []
    for letter in word:
        clings = unicodedata.category(letter)[0] == "M" or letter in _THAI_AFTER
        if bits and (clings or bits[-1][-1] in _THAI_BEFORE):
            bits[-1] += letter
        else:
            bits.append(letter)
    return bits
