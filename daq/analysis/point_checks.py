"""What is judged on the points themselves: the shut-off head, a rising curve, and `checks` over a range.

One rule serves all three. Sound points that fail a limit fail the pump. It passes only if every point that
bears on the limit passes, and none of them is in doubt.
"""

import difflib
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from daq.analysis.criteria import Criterion, require_unit
from daq.analysis.curves import ONE_SPEED, at_shut_off, fit_points
from daq.analysis.guarantee import Guarantee
from daq.analysis.screening import impossible, usable, without_suspects
from daq.analysis.shapes import AT_FLOW, SAME_FLOW, Knots
from daq.analysis.verdict import Check, Finding
from daq.bench.units import Units
from daq.errors import InputError
from daq.quantities import QUANTITIES, RESULTS
from daq.reduction.arrays import Array, Mask
from daq.reduction.flags import CHANNEL_MEANINGS
from daq.tables.headers import key
from daq.tables.marks import numbers_in
from daq.tables.reduced import UNSURE, Reduced
from daq.tables.wording import Display

_WIDEST_STEP = 0.6  # of the guaranteed flow; a droop could hide in a wider gap, as it peaks at about half

_CURVES = ("head", "shaft_power", "efficiency")
_NEAR_THE_END = 0.05  # of a range's highest flow; as near as ISO 9906 wants points to a guarantee
_COLDEST = 200.0  # K; nothing on a pump bench is colder, so a lower figure in kelvin is a difference

# A mean that lost some readings is still a measurement. Any other flag of its channel puts it in doubt.
_SPOILT = CHANNEL_MEANINGS.keys() - {"gaps"}


def judge_shut_off(points: Reduced, g: Guarantee) -> Finding:
    """The figure is the mean of the points at no flow, and each of them must give the same answer."""
    assert g.shut_off_head
    band = g.limits.shut_off_head or g.limits.head
    rows, heads = at_shut_off(points, usable(points)), points.results["head"]
    doubtful = rows & _in_doubt(points, "head")
    sound = heads[rows & ~doubtful]
    check = Check(g.shut_off_head, float(sound.mean()) if len(sound) else math.nan, *band)
    why = _why_none(points, "head", "at shut-off", rows, doubtful, check)
    each = (Check(g.shut_off_head, head, *band) for head in heads[rows])
    if not why and len({one.passed or ("high" if one.deviation > 0 else "low") for one in each}) > 1:
        why = f"the heads of {points.naming(rows)} at shut-off give different answers; take that point again"
    return _finding("shut_off_head", check, why)


def judge_rising(points: Reduced, g: Guarantee, display: Display) -> Finding:
    """The droop is the most by which the head at any flow is above that at a lower one."""
    every = usable(points)
    doubtful = every & _in_doubt(points, "head")
    check, believing = (_droop(points, rows, g.tolerances.droop) for rows in (every & ~doubtful, every))
    why, flows = "", np.sort(points.results["flow"][every & ~doubtful])
    steps = np.diff(np.r_[flows[flows < g.flow], g.flow])
    if math.isnan(check.measured) or (check.passed and not (at_shut_off(points, every) & ~doubtful).any()):
        why = f"{points.label} has no sound point at shut-off, to show that its curve rises; take one"
    elif check.passed and steps.max(initial=0.0) > _WIDEST_STEP * g.flow:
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
    watch, what = criterion.watch, criterion.watch.replace("_", " ")
    rows, values = _in_range(points, criterion), watched(points, criterion)
    where = f"at {display.span('flow', *criterion.ends)}" if criterion.flows else "at every point"
    doubtful = rows & (_in_doubt(points, watch) | ~np.isfinite(values))
    found = {points.naming([row]): float(values[row]) for row in np.flatnonzero(rows & ~doubtful).tolist()}
    ends = _on_the_curve(points, criterion, display)
    found |= {place: value for place, value in ends.items() if math.isfinite(value)}
    worst = (max if criterion.at_most else min)(found, key=found.__getitem__, default="")
    check = limit_check(criterion, found.get(worst, math.nan))
    why = _why_none(points, watch, where, rows, doubtful, check)
    if not why and check.passed and not all(map(math.isfinite, ends.values())):
        why = f"{points.label} does not reach both ends of the check on the {what} {where}; take points there"
    if not np.isfinite(values).any() and not points.record:
        header = f"{watch} [{criterion.typed_in or criterion.unit}]"
        alike = difflib.get_close_matches(
            watch, [column.name for column in points.before if column.name != watch], 1
        )
        cure = f"did you mean '{alike[0]}'?" if alike else f"add a column `{header}`"
        why = f"{points.label} has no {what}; {cure}"
    method = f"The {'highest' if criterion.at_most else 'lowest'} {what} {where} is that of {worst}."
    cautions = tuple(_channel_cautions(points, criterion, display))
    return _finding(name, check, why)._replace(method=(method,) * bool(found), cautions=cautions)


def _in_range(points: Reduced, criterion: Criterion) -> Mask:
    flow, rows, flows = points.results["flow"], points.current, criterion.flows
    if not flows:
        return rows
    # A meter tells no closer flows apart, so those are on the end of the range.
    margin = SAME_FLOW * float(np.fmax.reduce(flow[rows], initial=0.0))
    # Where no curve is read at an end, a point near it stands for it. Translation moves a point that much.
    near = 0.0 if criterion.watch in _CURVES and len(flows) == 2 else AT_FLOW
    below, above = (max(margin, near * end) for end in criterion.ends)
    return np.asarray(rows & (flow >= flows[0] - below) & (flow <= flows[-1] + above))


def shown_for(points: Reduced, criterion: Criterion) -> tuple[float, float]:
    """The flows that a check's figure holds for. A channel has no curve, so for it they are its points'."""
    flows = points.results["flow"][_in_range(points, criterion)]
    if criterion.watch in _CURVES or len(criterion.flows) < 2 or not len(flows):
        return criterion.ends
    return max(float(flows.min()), 0.0), float(flows.max())


def _on_the_curve(points: Reduced, criterion: Criterion, display: Display) -> dict[str, float]:
    """A result at the ends of a range, where its curve is often at its worst. NaN where it was not tested."""
    if criterion.watch not in _CURVES or len(criterion.flows) < 2:
        return {}
    fits, found = fit_points(points), {}
    for end in criterion.flows:
        flow = min(max(end, fits.head.low), fits.head.high) if fits else math.nan
        reached = fits and abs(flow - end) <= max(AT_FLOW * end, SAME_FLOW * fits.head.high)
        curve = getattr(fits, criterion.watch) if reached else None
        # Just past the last point it goes on in a straight line.
        value = float(2 * curve(flow) - curve(2 * flow - end)) if curve else math.nan
        found[f"the curve at {display.text('flow', end)}"] = value
    return found


def _channel_cautions(points: Reduced, criterion: Criterion, display: Display) -> Iterator[str]:
    what, ratio = criterion.watch.replace("_", " "), points.speed_ratio
    if len(criterion.flows) == 2:
        (low, high), (first, last) = criterion.ends, shown_for(points, criterion)
        if max(first - low, high - last) > _NEAR_THE_END * high:
            yield (
                f"The check on the {what} is for {display.span('flow', low, high)}, but within that it was "
                f"measured only at {display.span('flow', first, last)}."
            )
    if criterion.watch not in RESULTS and ratio is not None and (np.abs(ratio - 1) > ONE_SPEED).all():
        yield f"The {what} is judged as it was tested, which was not at the guarantee's speed."


def require_twins_watched(points: Reduced, criteria: Sequence[Criterion]) -> None:
    """A check on one column must not pass for another of the same name.

    The second of two equal headers is named NAME_2. One whose unit is written otherwise keeps its name.
    """
    names = [key(column.name) for column in points.before] if points.record is None else []
    watches = {key(criterion.watch) for criterion in criteria}
    for watch in sorted(watches):
        twins = sorted(name for name in {*names} - watches if re.fullmatch(rf"{re.escape(watch)}_\d+", name))
        if twins or names.count(watch) > 1:
            cure = (
                f"add a check with `watch: {twins[0]}`, or give that column" if twins else "give one of them"
            )
            raise InputError(f"{points.name} has more than one column of {watch}; {cure} another name")


def limit_check(criterion: Criterion, measured: float) -> Check:
    band = (-math.inf, 0.0) if criterion.at_most else (0.0, math.inf)
    return Check(criterion.limit, measured, *band)


def watched(points: Reduced, criterion: Criterion) -> Array:
    """The values that a criterion is about, in its unit. NaN where there is none."""
    watch = criterion.watch
    if watch in RESULTS:
        return points.results[watch]
    for column in (*points.before, *points.after):
        if key(column.name) in (key(watch), key(f"test_{watch}")):
            require_unit(criterion, column.unit, points.units)
            values, scale = numbers_in(column.values), points.units.scale(column.unit, criterion.unit)
            if scale.offset and watch not in QUANTITIES and _may_be_a_rise(criterion, values, column.unit):
                raise InputError(
                    f"{criterion.place}: {watch} may be a difference of temperatures, and not a "
                    f"temperature; give the limit in {column.unit}, as its readings are"
                )
            return scale(values)
    return np.full(len(points), math.nan)


def _may_be_a_rise(criterion: Criterion, values: Array, unit: str) -> bool:
    kelvins = np.r_[Units().scale(unit, "K")(values), Units().scale(criterion.unit, "K")(criterion.limit)]
    return bool(
        (kelvins < _COLDEST).any()
        or re.search("rise|delta|diff|increase|ambient|^d_?t", criterion.watch.lower())
    )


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
