"""The public functions on recorded data. Quantities are text with a unit, such as '1450 rpm'.

A `source` is the path of a table or of a run, or a DataFrame with `name [unit]` headers. Bad input raises
`InputError`, and notes go to the logger 'pumpdaq'.
"""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from daq.analysis.acceptance import Verdict, judge
from daq.analysis.curves import Curves, cautions, describe, require_fits
from daq.analysis.dataset import BenchSource, Options, Source, load
from daq.analysis.from_run import load_run
from daq.analysis.guarantee import optional_guarantee, read_guarantee
from daq.analysis.systems import SystemAnswer, solve
from daq.storage import logs
from daq.storage.exports import with_numbers

__all__ = ["accept", "curves", "export", "reduce", "report", "system"]

FileName = str | os.PathLike[str]


def reduce(
    source: Source, bench: BenchSource = None, *, speed: str | None = None, density: str | None = None
) -> pd.DataFrame:
    """Flow, head, power and efficiency, a row a point, at the test's speed and density or those given."""
    return with_numbers(load(source, bench, Options(speed, density)).frame())


def export(run: FileName, what: str = "points") -> pd.DataFrame:
    """A run's 'points', 'readings' or 'events'."""
    if what == "points":
        return with_numbers(load_run(run).announced().frame())
    return pd.concat(list(logs.pages(run, what, {})), ignore_index=True)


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
) -> Path:
    """Writes a .html or .pdf report, or its figure as .png or .svg. A guarantee adds its verdict."""
    from daq.analysis.report import write_report  # matplotlib is slow to import

    several = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else list(sources)
    guarantee = optional_guarantee(flow, head, efficiency, power, grade, tolerances)
    write_report(several, Path(out), bench, Options(speed, density, run), guarantee, title, degree)
    return Path(out)


def accept(
    source: Source,
    bench: BenchSource = None,
    *,
    flow: str,
    head: str,
    efficiency: str | None = None,
    power: str | None = None,
    grade: str,
    speed: str | None = None,
    density: str | None = None,
    run: str | None = None,
    degree: int | None = None,
    tolerances: FileName | None = None,
) -> Verdict:
    """Judges a guarantee. The verdict is true if accepted; where there can be none, InputError is raised."""
    guarantee = read_guarantee(flow, head, efficiency, power, grade, tolerances)
    return judge(load(source, bench, Options(speed, density, run)), guarantee, degree)


def curves(
    source: Source,
    bench: BenchSource = None,
    *,
    speed: str | None = None,
    density: str | None = None,
    run: str | None = None,
    degree: int | None = None,
) -> Curves:
    """The fitted curves, with the best point, shut-off head, specific speed and NPSH available."""
    points = load(source, bench, Options(speed, density, run)).one_run()
    for caution in cautions(points):
        logging.getLogger("pumpdaq").warning("%s", caution)
    return describe(points, require_fits(points, degree))


def system(
    file: FileName,
    flow: str | None = None,
    pump: Source | None = None,
    *,
    bench: BenchSource = None,
    speed: str | None = None,
    run: str | None = None,
    degree: int | None = None,
) -> SystemAnswer:
    """The head that a pipeline needs at `flow`, or where `pump` will run on it."""
    return solve(file, flow, pump, bench, Options(speed, None, run), degree)
