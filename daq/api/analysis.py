"""The public functions that judge recorded data."""

import logging
from collections.abc import Iterable

import pandas as pd

from daq.analysis.curves import Curves, describe, require_fits
from daq.analysis.guarantee import Given
from daq.analysis.head_curves import cautions, one_curve
from daq.analysis.npsh import npsh_table
from daq.analysis.orders import judge_as_asked
from daq.analysis.systems import SystemAnswer, solve
from daq.analysis.verdict import Verdict
from daq.api import FileName
from daq.tables.dataset import BenchSource, Options, Source, load, read


def accept(
    source: Source,
    bench: BenchSource = None,
    *,
    flow: str | None = None,
    head: str | None = None,
    efficiency: str | None = None,
    power: str | None = None,
    npsh: str | None = None,
    grade: str | None = None,
    order: FileName | None = None,
    speed: str | None = None,
    density: str | None = None,
    run: str | None = None,
    degree: int | None = None,
    tolerances: FileName | None = None,
    small_pump: bool | None = None,
    exclude: Iterable[int] | None = None,
    steady: bool = False,
    shut_off_head: str | None = None,
    overall_efficiency: str | None = None,
) -> Verdict:
    """Judges a guarantee. The verdict is true if accepted; where there can be none, InputError is raised.

    The guarantee is that of `order`, or of the order that a run keeps. Figures given here win over it.
    `exclude` leaves out points of a run, or rows of readings counted from 1.
    """
    points = read(source, bench, Options(speed, density, run, exclude=exclude, steady=steady))
    duty = (flow, head, efficiency, power, npsh, grade, speed, density)
    given = Given(*duty, tolerances, small_pump, shut_off_head, overall_efficiency)
    return judge_as_asked(points, order, given, degree)


def npsh3(
    source: Source,
    bench: BenchSource = None,
    *,
    speed: str | None = None,
    stages: int | None = None,
    run: str | None = None,
    exclude: Iterable[int] | None = None,
    steady: bool = False,
) -> pd.DataFrame:
    """NPSH3 and its 95 % uncertainty, a row a flow. Both are NaN where the drop was not reached."""
    return npsh_table(read(source, bench, Options(speed, None, run, exclude=exclude, steady=steady)), stages)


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
    points = one_curve(load(source, bench, Options(speed, density, run)))
    fits = require_fits(points, degree)
    for caution in cautions(points, fits):
        logging.getLogger("pumpdaq").warning("%s", caution)
    return describe(points, fits)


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
