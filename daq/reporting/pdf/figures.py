"""A matplotlib figure on a ReportLab page, as vectors and text."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.colors import to_hex
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Transform
from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.pathobject import PDFPathObject
from reportlab.platypus import Flowable

from daq.reporting.drawing import Drawing
from daq.reporting.fonts import Fonts
from daq.reporting.pdf.pen import Pen, Style, traced
from daq.reporting.pdf.text import Text

_CAPS = {"butt": 0, "round": 1, "projecting": 2}
_JOINS = {"miter": 0, "round": 1, "bevel": 2}


class Vectors(Flowable):
    """A figure over its caption. It gives up some of its height rather than leave a page half empty."""

    def __init__(self, drawing: Drawing, caption: Text, fonts: Fonts, pen: Pen) -> None:
        super().__init__()
        self.spaceAfter = 6
        self.reserve = 0.0  # the room to leave below it
        self._drawing, self._caption, self._fonts, self._pen = drawing, caption, fonts, pen

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        words, room = self._caption.wrap(width, height)[1], height - self.reserve - self.spaceAfter - 1
        drawn = min(max(room - words, self._drawing.least_height * 72), self._drawing.height * 72)
        self.width, self.height = width, drawn + words
        return self.width, self.height

    def draw(self) -> None:
        figure = self._fonts.apply(self._drawing.figure((self.height - self._caption.height) / 72))
        figure.set_dpi(72)  # so that its pixels are points
        figure.set_frameon(False)
        self._caption.drawOn(self.canv, 0, 0)
        self.canv.translate(0, self._caption.height)
        figure.draw(_Renderer(self.canv, self._pen))


class _Renderer(RendererBase):
    """As much of a matplotlib backend as lines, markers, patches and plain text need."""

    def __init__(self, canvas: Canvas, pen: Pen) -> None:
        super().__init__()
        self._canvas, self._pen = canvas, pen

    def flipy(self) -> bool:
        return False

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        with self._styled(gc, rgbFace):
            simplify = path.should_simplify and rgbFace is None
            self._paint(traced(transform.transform_path(path), simplify), gc, rgbFace)

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        shape, places = traced(marker_trans.transform_path(marker_path)), trans.transform(path.vertices)
        with self._styled(gc, rgbFace):
            for x, y in places[np.isfinite(places).all(axis=1)]:
                self._canvas.saveState()
                self._canvas.translate(x, y)
                self._paint(shape, gc, rgbFace)
                self._canvas.restoreState()

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        style = Style(prop.get_size_in_points(), to_hex(gc.get_rgb()), prop.get_weight() == "bold")
        self._canvas.saveState()
        self._canvas.translate(x, y)
        self._canvas.rotate(angle)
        self._pen.write(self._canvas, 0, 0, s, style)
        self._canvas.restoreState()

    def _paint(self, trace: PDFPathObject, gc: GraphicsContextBase, face: Any) -> None:
        if trace.getCode():
            self._canvas.drawPath(trace, stroke=gc.get_linewidth() > 0, fill=face is not None)

    @contextlib.contextmanager
    def _styled(self, gc: GraphicsContextBase, face: Any) -> Iterator[None]:
        canvas = self._canvas
        canvas.saveState()
        if box := gc.get_clip_rectangle():
            edge = PDFPathObject()
            edge.rect(*box.bounds)
            canvas.clipPath(edge, stroke=0)
        canvas.setStrokeColorRGB(*gc.get_rgb())
        if face is not None:
            canvas.setFillColorRGB(*face)
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineCap(_CAPS[gc.get_capstyle()])
        canvas.setLineJoin(_JOINS[gc.get_joinstyle()])
        offset, dashes = gc.get_dashes()
        if dashes is not None:
            canvas.setDash(np.asarray(dashes).tolist(), offset)
        yield
        canvas.restoreState()
