"""What is judged on the points themselves: the shut-off head, a rising curve, and `checks` over a range.

One rule serves all three. Sound points that fail a limit fail the pump. It passes only if every point that
bears on the limit passes, and none of them is in doubt.
"""

import math

import numpy as np

from daq.analysis.criteria import Criterion, require_unit
from daq.analysis.guarantee import Guarantee
from daq.analysis.screening import impossible, usable, without_suspects
from daq.analysis.shapes import AT_FLOW, SAME_FLOW, Knots
from daq.analysis.verdict import Check, Finding
from daq.quantities import RESULTS
from daq.reduction.arrays import Array, Mask
from daq.reduction.flags import CHANNEL_MEANINGS
from daq.tables.headers import key
from daq.tables.marks import numbers_in
from daq.tables.reduced import UNSURE, Reduced
from daq.tables.wording import Display

WIDEST_STEP = 0.6  # of the guaranteed flow; a droop could hide in a wider gap, as it peaks at about half

# A mean that lost some readings is still a measurement. Any other flag of its channel puts it in doubt.
_SPOILT = CHANNEL_MEANINGS.keys() - {"gaps"}


def judge_shut_off(points: Reduced, g: Guarantee) -> Finding:
    """The figure is the mean of the points at no flow, and each of them must give the same answer."""
    assert g.shut_off_head
    band = g.limits.shut_off_head or g.limits.head
    rows, heads = _at_shut_off(points), points.results["head"]
    doubtful = rows & _in_doubt(points, "head")
    sound = heads[rows & ~doubtful]
    check = Check(g.shut_off_head, float(sound.mean()) if len(sound) else math.nan, *band)
    why = _why_none(points, "head", "at shut-off", rows, doubtful, check)
    if not why and any(Check(g.shut_off_head, head, *band).passed != check.passed for head in sound):
        why = f"the heads of {points.naming(rows)} at shut-off give different answers; take that point again"
    return _finding("shut_off_head", check, why)


def judge_rising(points: Reduced, g: Guarantee, display: Display) -> Finding:
    """The droop is the most by which the head at any flow is above that at a lower one."""
    every = usable(points)
    doubtful = every & _in_doubt(points, "head")
    check, believing = (_droop(points, rows, g.tolerances.droop) for rows in (every & ~doubtful, every))
    why, flows = "", np.sort(points.results["flow"][every & ~doubtful])
    steps = np.diff(np.r_[flows[flows < g.flow], g.flow])
    if math.isnan(check.measured) or (check.passed and not (_at_shut_off(points) & ~doubtful).any()):
        why = f"{points.label} has no sound point at shut-off, to show that its curve rises; take one"
    elif check.passed and steps.max(initial=0.0) > WIDEST_STEP * g.flow:
        below = display.text("flow", g.flow)
        why = f"{points.label} has too few points below {below} to show that its curve rises; take more"
    elif believing.passed != check.passed:
        why = f"whether the curve rises rests on {points.naming(doubtful)}, in doubt; take that again"
    return _finding("rising", check, why)


def _droop(points: Reduced, rows: Mask, allowed: float) -> Check:
    if rows.sum() < 2:
        return Check(1.0, math.nan, -math.inf, allowed)
    heads = Knots.of(points.results["flow"][rows], points.results["head"][rows]).values
    lowest = np.minimum.accumulate(heads)
    worst = int((heads - lowest).argmax())
    return Check(float(lowest[worst]), float(heads[worst]), -math.inf, allowed)


def judge_range(points: Reduced, criterion: Criterion, name: str, display: Display) -> Finding:
    """The figure is the worst among the points at the criterion's flows."""
    flow, watch, flows = points.results["flow"], criterion.watch, criterion.flows
    rows, where = points.current, "at every point"
    if flows:
        # A meter tells no closer flows apart, so those are on the end of the range.
        margin = SAME_FLOW * float(np.nanmax(flow[rows], initial=0.0))
        margin = max(margin, AT_FLOW * flows[0]) if len(flows) == 1 else margin
        rows = rows & (flow >= flows[0] - margin) & (flow <= flows[-1] + margin)
        where = f"at {display.span('flow', flows[0], flows[-1])}"
    values = watched(points, criterion)
    doubtful = rows & (_in_doubt(points, watch) | ~np.isfinite(values))
    sound, method = np.flatnonzero(rows & ~doubtful), ""
    check = limit_check(criterion, math.nan)
    if len(sound):
        worst = sound[(values[sound] if criterion.at_most else -values[sound]).argmax()]
        check = limit_check(criterion, float(values[worst]))
        method = (
            f"The {'highest' if criterion.at_most else 'lowest'} {watch.replace('_', ' ')} {where} "
            f"is that of {points.naming([worst])}."
        )
    why = _why_none(points, watch, where, rows, doubtful, check)
    if not np.isfinite(values).any() and not points.record:
        header = f"{watch} [{criterion.typed_in or criterion.unit}]"
        why = f"{points.label} has no {watch.replace('_', ' ')}; add a column `{header}`"
    return _finding(name, check, why)._replace(method=(method,) * bool(method))


def limit_check(criterion: Criterion, measured: float, below: bool = False) -> Check:
    band = (-math.inf, 0.0) if criterion.at_most else (0.0, math.inf)
    return Check(criterion.limit, measured, *band, below)


def watched(points: Reduced, criterion: Criterion) -> Array:
    """The values that a criterion is about, in its unit. NaN where there is none."""
    watch = criterion.watch
    if watch in RESULTS:
        return points.results[watch]
    for column in (*points.before, *points.after):
        if key(column.name) in (key(watch), key(f"test_{watch}")):
            require_unit(criterion, column.unit, points.units)
            return points.units.scale(column.unit, criterion.unit)(numbers_in(column.values))
    return np.full(len(points), math.nan)


def _at_shut_off(points: Reduced) -> Mask:
    rows, flow = usable(points), points.results["flow"]
    return np.asarray(rows & (np.abs(flow) <= SAME_FLOW * flow[rows].max(initial=0.0)))


def _in_doubt(points: Reduced, watch: str) -> Mask:
    flags = [points.has(UNSURE), *(points.has(f"{watch}_{ending}") for ending in _SPOILT)]
    if watch in RESULTS:
        by_power = watch.endswith(("shaft_power", "efficiency"))
        kept = without_suspects(points)
        flags.append(usable(points) & ~(kept.shaft_power if by_power else kept.head))
        flags += impossible(points, watch).values()
    return np.asarray(np.any(flags, axis=0))


def _why_none(points: Reduced, watch: str, where: str, rows: Mask, doubtful: Mask, check: Check) -> str:
    what = watch.replace("_", " ")
    if math.isfinite(check.measured) and not (check.passed and doubtful.any()):
        return ""
    if not rows.any():
        return f"{points.label} has no point {where}, for the {what}; take one there"
    return f"{points.label} has no sound reading of the {what} at {points.naming(doubtful)}; measure it there"


def _finding(name: str, check: Check, why_none: str) -> Finding:
    unsettled = frozenset([name] if why_none else [])
    return Finding(None if why_none else check.passed, {name: check}, why_none, unsettled=unsettled)
