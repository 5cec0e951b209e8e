"""The public function that writes a report."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from daq.analysis.guarantee import Given
from daq.api import FileName
from daq.tables.dataset import BenchSource, Options, Source


def report(
    sources: Source | Iterable[Source],
    out: FileName,
    bench: BenchSource = None,
    *,
    title: str | None = None,
    speed: str | None = None,
    density: str | None = None,
    run: str | None = None,
    degree: int | None = None,
    flow: str | None = None,
    head: str | None = None,
    efficiency: str | None = None,
    power: str | None = None,
    grade: str | None = None,
    tolerances: FileName | None = None,
    npsh: str | None = None,
    small_pump: bool | None = None,
    order: FileName | None = None,
    exclude: Iterable[int] | None = None,
    steady: bool = False,
    shut_off_head: str | None = None,
    overall_efficiency: str | None = None,
    short: bool = False,
    words: FileName | None = None,
) -> Path:
    """Writes a .html or .pdf report, or its figure as .png or .svg.

    A guarantee adds its verdict. With an `order`, or of a run that keeps one, it is a certificate.
    A `short` one has two pages, in the `words` of a file or of a shipped language, such as 'th'.
    """
    from daq.reporting.report import write_report  # matplotlib is slow to import

    several = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else list(sources)
    duty = (flow, head, efficiency, power, npsh, grade, speed, density)
    given = Given(*duty, tolerances, small_pump, shut_off_head, overall_efficiency)
    options = Options(speed, density, run, exclude=exclude, steady=steady)
    write_report(several, Path(out), bench, options, given, order, title, degree, None, short, words)
    return Path(out)
