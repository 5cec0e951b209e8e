"""The bench file's reference curve: finding it, and the copy of it that a run keeps."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from daq.bench.document import SHIPPED
from daq.bench.model import Bench
from daq.errors import InputError
from daq.quantities import ALWAYS, RESULTS
from daq.storage.runfile import is_run_file
from daq.tables.from_run import load_run
from daq.tables.from_table import from_table
from daq.tables.headers import titled
from daq.tables.reading import read_frame, read_table
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM

MAX_POINTS = 20_000


def reference_text(bench: Bench) -> str | None:
    """For a run to keep. A run is worth more than its reference, so a bad one gives None."""
    try:
        points = _find(bench)
    except InputError:
        return None
    if points is None:
        return None
    columns = {titled(name, RESULTS[name].unit): points.results[name].tolist() for name in ALWAYS}
    columns |= {"speed [rad/s]": points.speed.tolist(), "flags": points.words.tolist()}
    return json.dumps({"name": points.name, "simulated": points.simulated, "columns": columns})


def reference_of(points: Reduced) -> Reduced | None:
    """The run's own copy, or else the file that the bench file names."""
    if points.bench is None or not (name := points.bench.file.reference):
        return None
    if points.record and (text := points.record.info.get("reference")):
        kept = _read_copy(text, points.name)
        if kept.name == Path(name).name:  # another bench file may name another
            return kept
    # An older run has only its bench file's name, so the reference is looked for beside the run too.
    return _find(points.bench, [*(path.parent for path in reversed(points.files)), Path()])


def reference_curve(bench: Bench) -> dict[str, object] | None:
    """For the live page: its `name`, its `speed` in rpm, and its `curve` in the units of the CSV."""
    if (points := _find(bench)) is None:
        return None
    curve = {}
    for name in points.shown:
        shown = bench.units.scale(RESULTS[name].unit, RESULTS[name].shown)(points.results[name])
        curve[name] = [value if math.isfinite(value) else None for value in shown.tolist()]
    speeds = points.speed[points.speed > 0] / RPM
    return {"name": points.name, "speed": float(np.median(speeds)) if len(speeds) else None, "curve": curve}


def _find(bench: Bench, others: Iterable[Path] = ()) -> Reduced | None:
    return find_curve(bench, bench.file.reference, others) if bench.file.reference else None


def find_curve(bench: Bench, name: str, others: Iterable[Path] = ()) -> Reduced:
    """The head curve in a table or a run that the bench file names, by rising flow."""
    folders = [Path(bench.document.name).parent, *others, SHIPPED]
    try:
        path = next(folder / name for folder in folders if (folder / name).is_file())
    except (StopIteration, OSError):
        raise InputError(f"{name}: no such file beside the bench file; correct its name there") from None
    points = _nearest_speed(_read(bench, path).curve_points(), bench.rig.speed)
    points = points.take(points.current & np.isfinite(points.results["flow"]))
    if not 0 < len(points) <= MAX_POINTS:
        raise InputError(f"{name}: a curve needs 1 to {MAX_POINTS:,} points that have a flow")
    return replace(points.take(points.results["flow"].argsort(kind="stable")), name=path.name, run="")


def _read(bench: Bench, path: Path) -> Reduced:
    """An earlier run stands under its own bench file, and a finished curve under none."""
    if is_run_file(path):
        return load_run(path, strict=True)
    table = read_table(str(path), bench)
    finished = {"flow", "head"} <= {header.name for header in table.headers}
    return replace(from_table(table, None if finished else bench), files=(path,))


def _nearest_speed(points: Reduced, speed: float) -> Reduced:
    """Of several speeds, the one nearest to the bench's, or else the first."""
    if len(runs := points.runs()) > 1:
        raise InputError(f"{points.name} holds {len(runs)} runs; give a file that has only one")
    parts = points.speeds()
    if len(parts) == 1 or math.isnan(speed):
        return parts[0]
    return min(parts, key=lambda part: abs(np.nanmedian(part.speed) - speed))


def _read_copy(text: str, run: str) -> Reduced:
    try:
        kept = json.loads(text)
        points = from_table(read_frame(pd.DataFrame(kept["columns"]), None), None)
        return replace(points, name=kept["name"], simulated=kept["simulated"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{run}: its copy of the reference is damaged; restore the run from a copy"
        ) from None
