import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from daq.reporting.blocks import Grid, Paragraph, Plot, Report, Title
from daq.reporting.drawing import Drawing, Panel
from daq.reporting.fonts import lettering
from daq.reporting.pdf.layout import write_pdf
from daq.tables.language import english
from tests.reporting.helpers import HOSTILE, pages, poppler, require, require_thai

THAI = "เครื่องสูบน้ำที่ป่าญี่ปุ่น"


def pdf(path, *blocks):
    with lettering() as fonts:
        write_pdf(Report("", list(blocks), "", "", "", english(), False), fonts, path)
    return path


def picture(path, dpi):
    return Image.open(io.BytesIO(poppler("pdftoppm", "-r", dpi, path)))


def ink(image):
    """The dark part of a picture, cut out and brought to one size."""
    dark = image.convert("L").point(lambda level: 255 * (level < 110))
    return np.array(dark.crop(dark.getbbox()).resize((400, 60))) > 127


def test_long_text_and_tables_go_on_over_pages_whole(tmp_path):
    note = " ".join(f"word{n}" for n in range(1500))
    rows = [[f"row{n}", HOSTILE] for n in range(80)] + [["note", note]]
    found = pages(pdf(tmp_path / "r.pdf", Grid(["Kind", "Event"], rows, "ll"), Paragraph(note)))
    text = " ".join(found)
    assert re.findall(r"word\d+", text) == 2 * note.split()
    assert re.findall(r"row\d+", text) == [row[0] for row in rows[:-1]]
    assert text.count(HOSTILE) == 80
    assert all(page.startswith("Kind Event") for page in found[:3])


def test_thai_can_be_copied_from_words_and_figures(tmp_path):
    require_thai()
    drawing = Drawing("", [Panel("", 1, lambda axes: None)], f"{THAI} [m]")
    (page,) = pages(pdf(tmp_path / "r.pdf", Title(f"Pump {THAI} 7", ""), Plot(drawing, THAI * 12)))
    assert f"Pump {THAI} 7" in page
    assert f"{THAI} [m]" in page
    assert THAI * 12 in page.replace(" ", "")
    assert not re.search(" [\u0e30-\u0e3a\u0e47-\u0e4e]", page)  # no line begins with a vowel sign or a tone


@pytest.mark.slow
def test_thai_is_drawn_as_matplotlib_shapes_it(tmp_path):
    require_thai()
    drawn = picture(pdf(tmp_path / "r.pdf", Paragraph(THAI)), 500).crop((0, 0, 2000, 600))
    with lettering() as fonts:
        figure = Figure(figsize=(3, 1))
        figure.text(0.1, 0.5, THAI, size=8.2)
        fonts.apply(figure).savefig(shaped := io.BytesIO(), dpi=500)
    ours, theirs = ink(drawn), ink(Image.open(shaped))
    assert (ours & theirs).sum() / (ours | theirs).sum() > 0.6


@pytest.mark.slow
def test_a_figure_is_drawn_as_matplotlib_draws_it(tmp_path):
    def paint(axes):
        axes.plot([0, 1, np.nan, 2, 9], [0, 3, 0, 1, 2], "o--", color="red", linewidth=3, markersize=12)
        axes.set(xlim=(-1, 4), ylim=(-1, 4))  # so that the line is clipped

    def red(image):
        pixels = np.array(image.convert("RGB")).astype(int)
        rows, columns = np.nonzero(pixels[..., 0] > pixels[..., 1] + 128)
        return len(rows), np.ptp(rows), np.ptp(columns), rows.mean() - rows.min()

    drawing = Drawing("", [Panel("y", 2, paint)], "x")
    with lettering():
        drawing.figure().savefig(own := io.BytesIO(), dpi=100)
    drawn = picture(pdf(tmp_path / "r.pdf", Plot(drawing, "")), 100)
    assert red(drawn) == pytest.approx(red(Image.open(own)), rel=0.06)


def test_ci_does_not_skip_for_want_of_a_tool(monkeypatch):
    monkeypatch.setenv("CI", "true")
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as outcome:
        require(False, "a tool")
    assert outcome.type is pytest.fail.Exception
