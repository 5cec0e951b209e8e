"""The public function that writes out a run."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from daq.api import FileName
from daq.api.tables import give_points, screened
from daq.errors import InputError
from daq.reporting.epanet import write_epanet
from daq.reporting.fitted import announced, curve_table, fitted_curves
from daq.reporting.workbook import pump_sheet
from daq.tables import exports, logs
from daq.tables.dataset import Options, load, read
from daq.tables.exports import with_numbers
from daq.tables.from_run import load_run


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


def _refuse_speed(speed: str | None) -> None:
    if speed is not None:
        raise InputError("--speed goes with --what curve; `pumpdaq reduce --speed` translates the points")
