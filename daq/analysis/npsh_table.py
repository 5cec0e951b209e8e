"""NPSH3 as a table, a row a flow."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from daq.analysis.npsh import DropCurve, drop_curves, npsh_notes
from daq.errors import InputError
from daq.tables.columns import SIMULATED, Column, as_frame
from daq.tables.reduced import EXCLUDED, Reduced
from daq.tables.speeds import RPM


def npsh_table(points: Reduced, stages: int | None, chosen: Mapping[str, str] | None = None) -> pd.DataFrame:
    """A row a flow. The columns after `flags` come only where they have something to say."""
    if stages is not None and stages not in range(1, 1001):
        raise InputError(f"stages is a whole number from 1 to 1000, not {stages!r}")
    points.announced(["npsh_available", "uncertainty", "translation"])
    curves = _require_drop_curves(replace(points, stages=stages or points.stages))
    for note in npsh_notes(curves):
        logging.getLogger("pumpdaq").warning("%s", note)
    below = [math.nan if curve.drop.reached else curve.drop.lowest for curve in curves]
    columns = [
        Column("flow", "m^3/s", np.array([curve.flow for curve in curves]), "flow"),
        Column("npsh3", "m", np.array([curve.drop.npsh3 for curve in curves]), "npsh3"),
        Column("u_npsh3", "m", np.array([curve.drop.uncertainty for curve in curves]), "npsh3"),
        Column("flags", "", np.array([";".join(curve.flags) for curve in curves], dtype=object)),
    ]
    if np.isfinite(below).any():
        columns.append(Column("npsh3_below", "m", np.array(below), "npsh3"))
    if len({curve.points.run for curve in curves}) > 1:
        columns.append(Column("run", "", np.array([curve.points.run for curve in curves], dtype=object)))
        columns.append(Column("speed", "rpm", np.array([curve.speed / RPM for curve in curves])))
    if (excluded := points.has(EXCLUDED)).any():
        which = np.full(len(curves), points.naming(excluded, len(points)), dtype=object)
        columns.append(Column(EXCLUDED, "", which))
    if points.simulated:
        columns.append(Column(SIMULATED, "", np.full(len(curves), points.simulated, dtype=object)))
    return as_frame(columns, points.units, chosen or {})


def _require_drop_curves(points: Reduced) -> list[DropCurve]:
    if curves := drop_curves(points):
        return curves
    if np.isnan(points.results["npsh_available"]).all():
        lacks = points.rig.gaps(points.readings, ["npsh_available"]).get("npsh_available")
        cure = (
            "" if points.bench else "; name the bench file with --bench, or add a column 'npsh_available [m]'"
        )
        raise InputError(f"{points.label}: {lacks or 'no point has an NPSH'}{cure}")
    raise InputError(
        f"{points.label} holds no NPSH test; that needs three sound points or more at one flow, "
        "with the suction lowered from each to the next"
    )
