"""NPSH3 at each flow of a run or a table."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from daq.analysis.curves import fit_points
from daq.analysis.fits import Fit
from daq.analysis.head_drop import CRITERION, Drop, corrected_head, find_drop
from daq.analysis.npsh_series import with_npsh_marked
from daq.analysis.screening import SUSPECT, impossible, usable
from daq.analysis.suspects import screen
from daq.analysis.tolerances import shipped_tolerances
from daq.errors import InputError
from daq.reduction.arrays import Array
from daq.reduction.flags import EXCLUDED, explain
from daq.tables.columns import SIMULATED, Column, as_frame
from daq.tables.language import Words, english
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.translation import translate
from daq.tables.wording import Display, decimals, fixed

MAX_DROP_CURVES = 200  # ten times what a bench file may plan


@dataclass(frozen=True)
class DropCurve:
    """The head against NPSH at one flow and speed, in SI. The arrays have a value for each of `points`."""

    points: Reduced
    speed: float  # NaN if it is not known
    npsh: Array
    head: Array  # corrected to one flow and that speed
    drop: Drop
    flags: tuple[str, ...]  # the drop's own, and its points'
    suspects: list[int]  # indexes of the points that the drop is found without

    @property
    def flow(self) -> float:
        """Where the head passed the limit."""
        return self.drop.flow

    def text(self, display: Display, words: Words | None = None) -> str:
        """'3.47 ± 0.20 m', or 'below 2.90 m'."""
        figures = (self.drop.npsh3, self.drop.uncertainty, self.drop.lowest)
        npsh3, uncertainty, lowest = display.of("npsh_available", np.array(figures)).tolist()
        places, unit = decimals([lowest], 3), display.unit("npsh_available")
        if self.drop.reached:
            return f"{fixed(npsh3, places)} ± {fixed(uncertainty, places)} {unit}"
        return (words or english())("below", value=f"{fixed(lowest, places)} {unit}")


def drop_curves(points: Reduced, exponent: float | None = None, believing: bool = False) -> list[DropCurve]:
    """By run, speed and rising flow. If the points were translated to a speed, so are these.

    NPSH3 goes as the speed to the power `exponent` (ISO 9906:2012, formula 31), for 80 to 120 % of it.
    Suspects are set aside, unless `believing`.
    """
    marked, curves = with_npsh_marked(points), list[DropCurve]()
    if not (marked.test == "npsh").any():
        return []
    exponent = exponent or shipped_tolerances().npsh_exponent
    for part in (part for run in marked.runs() for part in run.speeds()):
        known = usable(part) & (part.results["head"] > 0) & np.isfinite(part.results["npsh_available"])
        for result in ("head", "npsh_available"):
            for rows in impossible(part, result).values():
                known &= ~rows
        targets = np.nan_to_num(part.targets.get("flow", np.zeros(len(part))))
        for target in np.unique(targets[known & (part.test == "npsh")]):
            if len(curves) == MAX_DROP_CURVES:
                raise InputError(f"{points.name} holds over {MAX_DROP_CURVES} NPSH tests; choose with --run")
            series = part.current & (part.test == "npsh") & (targets == target)
            curve = _drop_curve(part.take(series & known), part.curve_points(), exponent, believing)
            # If the head held, a last point that could not keep the flow shows nothing about that flow.
            held = series & known & ~part.has("off_target")
            if not curve.drop.reached and 0 < held.sum() < len(curve.points):
                curve = _drop_curve(part.take(held), part.curve_points(), exponent, believing)
            curves.append(replace(curve, flags=(*curve.flags, *part.flag_counts(series))))
    return curves


def _drop_curve(points: Reduced, sweep: Reduced, exponent: float, believing: bool) -> DropCurve:
    """Everything is brought to the flow and the speed that the series had while its head held."""
    npsh, head = points.results["npsh_available"], points.results["head"]
    holding = head >= (1 - 2 * CRITERION) * head[npsh.argmax()]
    speeds = points.speed[holding & (points.speed > 0)]
    speed = float(np.median(speeds)) if len(speeds) else math.nan
    faster = np.where(points.speed > 0, speed / points.speed, 1.0)
    flow = float(np.median((points.results["flow"] * faster)[holding]))
    curve = _head_curve(sweep, speed, flow)
    head = corrected_head(head, points.results["flow"], flow, curve, faster)
    to_speed = np.where(points.tested_speed > 0, speed / points.tested_speed, 1.0) ** exponent
    u_npsh, u_head = points.uncertainty.get("npsh_available", 0.0) * to_speed, points.scatter("head")
    if "speed" in points.rated:
        u_npsh = np.hypot(np.nan_to_num(u_npsh), exponent * npsh * to_speed * points.speed_uncertainty)
    flows = points.results["flow"] * faster
    # Read from the ample end, a drop curve has the shape of a head curve, so the same test holds.
    suspects = [] if believing else screen(npsh.max() - npsh, head).suspects
    kept = np.where(np.isin(np.arange(len(head)), suspects), math.nan, head)
    drop = find_drop(npsh * to_speed, kept, points.stages, u_npsh, u_head, flows, corrected=bool(curve))
    return DropCurve(
        points, speed, npsh * to_speed, head, drop, drop.flags + (SUSPECT,) * bool(suspects), suspects
    )


def _head_curve(sweep: Reduced, speed: float, flow: float) -> Fit | None:
    if not usable(sweep).any():
        return None
    fits = fit_points(translate(sweep, speed) if speed > 0 and (sweep.speed > 0).any() else sweep)
    return fits.head if fits and fits.head.near(flow) else None


def npsh_notes(curves: list[DropCurve], display: Display | None = None) -> list[str]:
    """What the flags of the drop curves mean."""
    notes = []
    for curve in curves:
        display = display or curve.points.display()
        found = f"At {display.text('flow', curve.flow)}, NPSH3 is {curve.text(display)}."
        said = {SUSPECT: f"It is found without {curve.points.naming(curve.suspects)}, far from the others."}
        notes += [f"{found} {flag}: {said.get(flag) or explain(flag)}" for flag in curve.flags]
    return notes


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
