"""The public functions that judge recorded data."""

import logging

from daq.analysis.acceptance import Verdict, judge
from daq.analysis.curves import Curves, cautions, describe, require_fits
from daq.analysis.guarantee import read_guarantee
from daq.analysis.systems import SystemAnswer, solve
from daq.api import FileName
from daq.tables.dataset import BenchSource, Options, Source, load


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
