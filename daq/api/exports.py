"""The public function that writes out a run."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from daq.api import FileName
from daq.api.tables import give_points, screened
from daq.errors import InputError
from daq.reporting.epanet import write_epanet
from daq.reporting.fitted import Fitted, announced, curve_table, fitted_curves
from daq.reporting.workbook import pump_sheet
from daq.tables import exports, logs
from daq.tables.dataset import Options, load
from daq.tables.exports import with_numbers
from daq.tables.from_run import load_run
from daq.tables.reduced import Reduced


def export(
    run: FileName, what: str = "points", *, out: FileName | None = None, speed: str | None = None
) -> pd.DataFrame:
    """A run's 'points', 'curve', 'scans', 'readings' or 'events'.

    They are also written to `out`, as `pumpdaq export` writes them. `speed` is that of the 'curve'.
    """
    path = None if out is None else Path(out)
    _check(what, path, speed)
    if what == "curve":
        points, curves = _curves(run, speed)
        if path:
            _give_curves(points, curves, path, {}, speed)
        return curve_table(curves, {})
    if what == "points":
        flagged = screened(points := load_run(run))
        if path:
            give_points(flagged, path, {}, _sheet(points, path, {}, None))
        return with_numbers(flagged.frame())
    pages = list(logs.pages(run, what, {}))
    if path:
        exports.give(pages, path, [Path(run)])
    return pd.concat(pages, ignore_index=True)


def write_export(
    run: FileName, what: str, out: Path | None, units: Mapping[str, str], speed: str | None
) -> None:
    """Does what `pumpdaq export` does, which streams a long table. It is not public."""
    _check(what, out, speed)
    if what == "curve":
        _give_curves(*_curves(run, speed), out, units, speed)
    elif what == "points":
        points = load_run(run)
        give_points(screened(points), out, units, _sheet(points, out, units, None))
    else:
        exports.give(logs.pages(run, what, units), out, [Path(run)])


def _check(what: str, out: Path | None, speed: str | None) -> None:
    if what != "curve" and _kind(out) == ".inp":
        raise InputError(f"{out}: EPANET takes only the curves; add --what curve")
    if what != "curve" and speed is not None:
        raise InputError("--speed goes with --what curve; `pumpdaq reduce --speed` translates the points")


def _curves(run: FileName, speed: str | None) -> tuple[Reduced, list[Fitted]]:
    points = load(run, None, Options(speed))
    return points, announced(fitted_curves(points, speed))


def _give_curves(
    points: Reduced, curves: list[Fitted], out: Path | None, units: Mapping[str, str], speed: str | None
) -> None:
    if out and _kind(out) == ".inp":
        write_epanet(curves, out, units)
    else:
        exports.give([curve_table(curves, units)], out, points.files, _sheet(points, out, units, speed))


def _sheet(
    points: Reduced, out: Path | None, units: Mapping[str, str], speed: str | None
) -> exports.Sheet | None:
    return pump_sheet(points, units, speed) if _kind(out) == ".xlsx" else None


def _kind(out: Path | None) -> str:
    return out.suffix.lower() if out else ""
