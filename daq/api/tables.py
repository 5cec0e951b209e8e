"""The public functions that give tables."""

import sys
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from daq.analysis.head_curves import with_screening
from daq.tables import exports
from daq.tables.dataset import BenchSource, Options, Source, load, read
from daq.tables.exports import with_numbers
from daq.tables.reduced import Reduced
from daq.tables.uncertainty import budget

_MOST_SCREENED = 20_000  # rows. More are a log, not the points of a curve.


def reduce(
    source: Source,
    bench: BenchSource = None,
    *,
    speed: str | None = None,
    density: str | None = None,
    steady: bool = False,
) -> pd.DataFrame:
    """Flow, head, power and efficiency, a row a point, at the test's speed and density or those given.

    With `steady`, the source is a recording against time, and each of its steady stretches gives a point.
    """
    return with_numbers(screened(read(source, bench, Options(speed, density, steady=steady))).frame())


def uncertainty_budget(
    source: Source, bench: BenchSource = None, *, speed: str | None = None, density: str | None = None
) -> pd.DataFrame:
    """Each source's share of each result's variance. `row` is the point's index in `reduce`'s table."""
    return with_numbers(budget(load(source, bench, Options(speed, density))))


def screened(points: Reduced) -> Reduced:
    """Flags the points that are far from their curve, and tells the user the notes. It is not public."""
    return (with_screening(points) if len(points) <= _MOST_SCREENED else points).announced()


def give_points(
    points: Reduced, out: Path | None, units: Mapping[str, str], sheet: exports.Sheet | None = None
) -> None:
    """To a file, a terminal or a pipe. It is not public."""
    if not out and sys.stdout.isatty():
        exports.show([points.brief(units)])
    else:
        # A workbook's or JSON's column is numbers or text as a whole, so they take the table whole.
        whole = out and out.suffix.lower() in (".json", ".xlsx")
        exports.give([points.frame(units)] if whole else points.pages(units), out, points.files, sheet)
