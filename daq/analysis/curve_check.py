"""Judging a guaranteed head, efficiency and power on one test's curves."""

import math
from dataclasses import replace

import numpy as np

from daq.analysis import conditions
from daq.analysis.agreement import Agreement
from daq.analysis.criteria import Criterion
from daq.analysis.cross import all_of
from daq.analysis.curves import Fits, fit_rows
from daq.analysis.fits import settings
from daq.analysis.guarantee import Guarantee
from daq.analysis.head_curves import cautions
from daq.analysis.point_checks import limit_check
from daq.analysis.screening import Rows, usable, without_suspects
from daq.analysis.shapes import AT_FLOW, SAME_FLOW
from daq.analysis.tolerances import Grade
from daq.analysis.verdict import Check, Finding, band, percent
from daq.errors import InputError
from daq.tables.language import english
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.wording import Display, counted, span

_OVERALL = "overall_efficiency"


def judge_curve(
    points: Reduced, g: Guarantee, degree: int | None, display: Display, power: str = "shaft_power"
) -> Finding:
    """`power` is the result whose sensors stand behind the points' shaft power."""
    kept, rules = without_suspects(points), g.tolerances
    fits, count = fit_rows(points, kept, degree), settings(points.results["flow"][usable(points)])
    count = max(count, len(fits.head.knots.flow)) if fits else count  # an upright run-out has several
    if count < rules.minimum_points or fits is None:
        needed = f"{rules.minimum_points} are needed" if fits or count < 3 else "they are too close together"
        why = (
            f"{points.label} has a head at {counted(count, 'different flow')}, and {needed}; take more points"
        )
        return Finding(None, {}, why)
    largest = _largest_power(points, kept)
    if g.small_pump and rules.small_pump and largest > rules.small_pump:
        raise InputError(
            f"{points.label} takes up to {largest / 1000:.3g} kW, and the wider tolerances are for pumps "
            f"under {rules.small_pump / 1000:g} kW; judge it with --no-small-pump"
        )
    limits = g.limits_at(math.inf if math.isnan(largest) else largest)
    at_the_flow = np.abs(points.results["flow"][kept.head] - g.flow) <= AT_FLOW * g.flow
    if not (smoothing := rules.smoothing or bool(degree) or not at_the_flow.any()):
        fits = replace(fits, head=replace(fits.head.through_points(), degree=None))
    agreement = Agreement(points, kept, fits, g, limits, display, smoothing, power)
    reading = agreement.reading
    reasons = agreement.doubts() | {n: reading.why_none for n, a in reading.answers.items() if a is None}
    reasons |= {} if smoothing else _repeats_disagree(points, kept, g, limits)
    accepted = all_of([None if name in reasons else answer for name, answer in reading.answers.items()])
    measured = f"{points.label} has a curve from {display.span('flow', fits.head.low, fits.head.high)}"
    line_flow = display.text("flow", reading.line_flow) if reading.line_flow > 0 else ""
    return Finding(
        accepted,
        reading.checks,
        f"{measured}, and {next(iter(reasons.values()))}" if reasons else "",
        _method(points, g, fits, limits, line_flow, display),
        (*cautions(points, fits, display, g.needs_power), *_conditions(points, g, largest, display)),
        frozenset(reasons.keys() | ({"flow"} if "head" in reasons else set())),
    )


def _repeats_disagree(points: Reduced, kept: Rows, g: Guarantee, limits: Grade) -> dict[str, str]:
    """Where the measured points decide, each of those at the flow must give the same answer."""
    assert g.head
    rows = kept.head & (np.abs(points.results["flow"] - g.flow) <= SAME_FLOW * g.flow)
    answers = {Check(g.head, head, *limits.head).passed for head in points.results["head"][rows]}
    return (
        {"head": f"{points.naming(rows)} give different answers; take that point again"}
        if len(answers) > 1
        else {}
    )


def judge_overall(points: Reduced, g: Guarantee, degree: int | None, display: Display) -> Finding:
    """Judges overall efficiency as the pump's own, with the motor's input in place of the shaft power."""
    assert g.overall_efficiency
    largest = _largest_power(points, without_suspects(points))
    limits = g.limits_at(math.inf if math.isnan(largest) else largest)
    alone = replace(g, efficiency=g.overall_efficiency, power=None, of_grade=limits, small_pump=False)
    return _one_of(judge_curve(_by_input(points), alone, degree, display, _OVERALL), "efficiency", _OVERALL)


def judge_at_flow(
    points: Reduced, g: Guarantee, criterion: Criterion, name: str, degree: int | None, display: Display
) -> Finding:
    """A limit on the head at one flow is a guarantee point with no tolerance on flow."""
    limit = limit_check(criterion, math.nan)
    grade = Grade.model_construct(
        flow=None, head=(limit.low, limit.high), power=math.inf, efficiency=-math.inf
    )
    point = replace(g, flow=criterion.flows[0], head=criterion.limit, efficiency=None, power=None)
    found = judge_curve(points, replace(point, of_grade=grade, small_pump=False), degree, display)
    where = f"for the head at {display.text('flow', criterion.flows[0])}, "
    found = found._replace(
        checks={"head": limit} | found.checks, why_none=found.why_none and where + found.why_none
    )
    return _one_of(found, "head", name)


def _one_of(found: Finding, check: str, name: str) -> Finding:
    """Only one of its checks, under another name."""
    one = found.checks.get(check)
    if one and math.isinf(one.low) and math.isinf(one.high):
        return Finding(True, {name: one})
    if one and math.isfinite(one.measured) and check not in found.unsettled:
        return Finding(one.passed, {name: one})
    why = found.why_none or "the head curve does not reach where the overall efficiency is read"
    if name == _OVERALL:
        why = why.replace("no efficiency", "no overall efficiency").replace("shaft power", "electric power")
    return Finding(None, {name: one} if one else {}, why, unsettled=frozenset([name]))


def _by_input(points: Reduced) -> Reduced:
    overall = points.results[_OVERALL]
    drawn = points.results["water_power"] / np.where(overall > 0, overall, math.nan)
    results = points.results | {"shaft_power": drawn, "efficiency": overall}
    uncertainty = {name: each for name, each in points.uncertainty.items() if name != "shaft_power"}
    return replace(points, results=results, uncertainty=uncertainty)


def _largest_power(points: Reduced, kept: Rows) -> float:
    return float(np.fmax.reduce(points.results["shaft_power"][kept.shaft_power], initial=math.nan))


def _conditions(points: Reduced, g: Guarantee, largest_power: float, display: Display) -> list[str]:
    nearest = int(np.where(usable(points), np.abs(points.results["flow"] - g.flow), np.inf).argmin())
    powered = points.rig.needs("shaft_power", points.readings) if g.needs_power else []
    return [
        *conditions.points_near(points, g),
        *conditions.speed_allowed(points, g.tolerances.test_speed),
        *conditions.accuracy_allowed(points, nearest, g, ["flow", "head", "speed", *powered]),
        *conditions.small_pump_notes(largest_power, g, display),
    ]


def _method(
    points: Reduced, g: Guarantee, fits: Fits, limits: Grade, line_flow: str, display: Display
) -> tuple[str, ...]:
    cross = (
        f"The head curve must pass {g.tolerances.cross} of the checks on head and flow: the tolerance cross."
    )
    if limits.flow is None:
        cross = "There is no tolerance on flow, so each figure is read at the guaranteed flow."
    elif line_flow:
        cross += (
            f" Efficiency and power are read at {line_flow}, where the line from the origin through the "
            "guarantee meets that curve."
        )
    speeds = points.tested_speed[usable(points) & (points.tested_speed > 0)] / RPM
    tested = f"{span(speeds.min(), speeds.max())} rpm" if len(speeds) else ""
    speed = f"the test's own speed ({tested})" if tested else "the table's speed"
    if "speed" in points.rated:
        speed = (
            f"{points.rated['speed'] / RPM:g} rpm, by the affinity laws{f' from {tested}' if tested else ''}"
        )
    density = f", and {points.rated['density']:g} kg/m³" if "density" in points.rated else ""
    curves = fits.method if g.needs_power else fits.head
    whose = g.standard(english())
    if g.small_pump and g.tolerances.small_pump:
        size = conditions.power_text(g.tolerances.small_pump, display)
        whose = f"a pump under {size}, as agreed in place of those of {whose}"
    flow = band(*limits.flow) if limits.flow else "none"
    power, efficiency = (
        "none" if math.isinf(x) else percent(x, "+") for x in (limits.power, limits.efficiency)
    )
    return (
        cross,
        f"Judged at {speed}{density}, on {curves}.",
        f"Tolerances of {whose}{f' in {g.file}' if g.file else ''}: flow {flow}, head "
        f"{band(*limits.head)}, power {power}, efficiency {efficiency}.",
    )
