"""The public functions that give tables, and the one that amends a run."""

import logging
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from daq.analysis.guarantee import guarantee_of
from daq.analysis.head_curves import with_screening
from daq.api import FileName
from daq.bench.order import load_order
from daq.errors import InputError
from daq.reporting.epanet import write_epanet
from daq.reporting.fitted import announced, curve_table, fitted_curves
from daq.reporting.workbook import pump_sheet
from daq.tables import exports, logs
from daq.tables.amending import amend_run, describe
from daq.tables.dataset import BenchSource, Options, Source, load, read
from daq.tables.exports import with_numbers
from daq.tables.from_run import load_run
from daq.tables.language import english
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


def export(
    run: FileName, what: str = "points", *, out: FileName | None = None, speed: str | None = None
) -> pd.DataFrame:
    """A run's 'points', 'curve', 'scans', 'readings' or 'events'.

    They are also written to `out`, as `pumpdaq export` writes them. `speed` is that of the 'curve'.
    """
    if out is not None:
        write_export(run, what, Path(out), {}, speed)
    if what == "curve":
        return curve_table(announced(fitted_curves(load(run, None, Options(speed)), speed)), {})
    _refuse_speed(speed)
    if what == "points":
        return with_numbers(screened(load_run(run)).frame())
    return pd.concat(list(logs.pages(run, what, {})), ignore_index=True)


def amend(
    run: FileName,
    why: str,
    *,
    exclude: Iterable[int] | int = (),
    include: Iterable[int] | int = (),
    serial: str | None = None,
    order: FileName | None = None,
) -> int:
    """Strikes points out or restores them, or corrects the serial number or the order. Returns the revision.

    The amendment is added to the run file with its time and the reason `why`. No reading is changed.
    """
    corrected = None if order is None else load_order(order)
    if corrected:
        guarantee_of(corrected)  # so that one which can give no verdict is refused
    struck, restored = (
        each if isinstance(each, Iterable) else [each] for each in (exclude or (), include or ())
    )
    amendment = amend_run(run, why, struck, restored, serial, corrected)
    logging.getLogger("pumpdaq").info(
        "Revision %d of %s: %s", amendment.revision, run, " ".join(describe(amendment, english()))
    )
    return amendment.revision


def uncertainty_budget(
    source: Source, bench: BenchSource = None, *, speed: str | None = None, density: str | None = None
) -> pd.DataFrame:
    """Each source's share of each result's variance. `row` is the point's index in `reduce`'s table."""
    return with_numbers(budget(load(source, bench, Options(speed, density))))


def screened(points: Reduced) -> Reduced:
    """Flags the points that are far from their curve, and tells the user the notes. It is not public."""
    return (with_screening(points) if len(points) <= _MOST_SCREENED else points).announced()


def write_export(
    run: FileName, what: str, out: Path | None, units: Mapping[str, str], speed: str | None
) -> None:
    """Does what `pumpdaq export` does. It is not public."""
    kind = out.suffix.lower() if out else ""
    if kind == ".inp" and what != "curve":
        raise InputError(f"{out}: EPANET takes only the curves; add --what curve")
    if what != "curve":
        _refuse_speed(speed)
    if what not in ("points", "curve"):
        exports.give(logs.pages(run, what, units), out, [Path(run)])
    elif what == "points":
        points = load_run(run)
        give_points(points, out, units, pump_sheet(points, units) if kind == ".xlsx" else None)
    else:
        points = read(run, None, Options(speed))
        curves = announced(fitted_curves(points.announced(), speed))
        if out and kind == ".inp":
            write_epanet(curves, out, units)
        else:
            sheet = pump_sheet(points, units, speed) if kind == ".xlsx" else None
            exports.give([curve_table(curves, units)], out, points.files, sheet)


def give_points(
    points: Reduced, out: Path | None, units: Mapping[str, str], sheet: exports.Sheet | None = None
) -> None:
    """To a file, a terminal or a pipe. It is not public."""
    points = screened(points)
    if not out and sys.stdout.isatty():
        exports.show([points.brief(units)])
    else:
        # A workbook's or JSON's column is numbers or text as a whole, so they take the table whole.
        whole = out and out.suffix.lower() in (".json", ".xlsx")
        exports.give([points.frame(units)] if whole else points.pages(units), out, points.files, sheet)


def _refuse_speed(speed: str | None) -> None:
    if speed is not None:
        raise InputError("--speed goes with --what curve; `pumpdaq reduce --speed` translates the points")
