"""A report as one HTML file that needs nothing else."""

import base64
import io
import re
from pathlib import Path

import jinja2

from daq.reporting import blocks, palette
from daq.reporting.drawing import Drawing
from daq.reporting.fonts import Fonts


def write_html(report: blocks.Report, fonts: Fonts, path: Path) -> None:
    def svg(drawing: Drawing) -> str:
        text, unsaid = io.StringIO(), dict.fromkeys(("Date", "Creator", "Type", "Format"))
        fonts.apply(drawing.figure()).savefig(text, format="svg", metadata=unsaid, transparent=True)
        drawn = text.getvalue()
        return re.sub(r' xmlns(:\w+)?="[^"]*"', "", drawn[drawn.index("<svg") :], count=2)  # HTML knows them

    source = Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    page = template.render(report=report, b=blocks, palette=palette, svg=svg, base64=base64.b64encode)
    path.write_text(page, encoding="utf-8", errors="replace")
