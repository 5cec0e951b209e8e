"""The page's two tables: the reference curve coming in, and the points going out."""

import logging
from pathlib import Path

from daq.bench.model import SHIPPED, Bench
from daq.errors import InputError
from daq.running.session import Session
from daq.tables.dataset import points_csv, reference_curve

log = logging.getLogger("pumpdaq")


def reference(bench: Bench) -> dict[str, object] | None:
    """Its `name`, with either its `curve` or the `problem` with it."""
    if not (name := bench.file.reference):
        return None
    beside = Path(bench.document.name).parent / name
    try:
        path = next((path for path in (beside, SHIPPED / name) if path.is_file()), None)
        if path is None:
            raise InputError(f"{name}: no such file beside the bench file")
        curve = reference_curve(bench, path)
        if not curve["flow"]:
            raise InputError(f"{name} has no point with a flow")
    except Exception as error:  # whatever is wrong with it, the test can do without
        log.warning("the reference curve is not shown: %s", error)
        return {"name": beside.name, "problem": str(error)}
    return {"name": beside.name, "curve": curve}


def points_so_far(session: Session) -> str:
    with session.lock:
        points = session.journal.points
        units = {name: trace.unit for name, trace in session.live.traces.items()}
    return points_csv(session.bench, points, units)
