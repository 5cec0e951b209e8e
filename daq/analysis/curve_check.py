"""Judging a guaranteed head, efficiency and power on one test's curves."""

import math

import numpy as np

from daq.analysis import conditions
from daq.analysis.agreement import Agreement
from daq.analysis.cross import all_of
from daq.analysis.curves import Fits, fit_rows
from daq.analysis.fits import settings
from daq.analysis.guarantee import Guarantee
from daq.analysis.head_curves import cautions
from daq.analysis.screening import usable, without_suspects
from daq.analysis.tolerances import Grade
from daq.analysis.verdict import Finding, band, percent
from daq.errors import InputError
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.wording import Display, counted, span


def judge_curve(points: Reduced, g: Guarantee, degree: int | None, display: Display) -> Finding:
    kept, rules = without_suspects(points), g.tolerances
    fits, count = fit_rows(points, kept, degree), settings(points.results["flow"][usable(points)])
    count = max(count, len(fits.head.knots.flow)) if fits else count  # an upright run-out has several
    if count < rules.minimum_points or fits is None:
        needed = f"{rules.minimum_points} are needed" if fits or count < 3 else "they are too close together"
        why = (
            f"{points.label} has a head at {counted(count, 'different flow')}, and {needed}; take more points"
        )
        return Finding(None, {}, why)
    powers = points.results["shaft_power"][kept.shaft_power]
    largest = float(np.nanmax(powers)) if np.isfinite(powers).any() else math.nan
    if g.small_pump and rules.small_pump and largest > rules.small_pump:
        raise InputError(
            f"{points.label} takes up to {largest / 1000:.3g} kW, and the wider tolerances are for pumps "
            f"under {rules.small_pump / 1000:g} kW; judge it with --no-small-pump"
        )
    limits = g.limits_at(math.inf if math.isnan(largest) else largest)
    agreement = Agreement(points, kept, fits, g, limits, display)
    reading = agreement.reading
    reasons = agreement.doubts() | {n: reading.why_none for n, a in reading.answers.items() if a is None}
    accepted = all_of([None if name in reasons else answer for name, answer in reading.answers.items()])
    measured = f"{points.label} has a curve from {display.span('flow', fits.head.low, fits.head.high)}"
    line_flow = display.text("flow", reading.line_flow) if reading.line_flow > 0 else ""
    return Finding(
        accepted,
        reading.checks,
        f"{measured}, and {next(iter(reasons.values()))}" if reasons else "",
        _method(points, g, fits, limits, line_flow),
        (*cautions(points, fits, display, g.needs_power), *_conditions(points, g, largest)),
        frozenset(reasons.keys() | ({"flow"} if "head" in reasons else set())),
    )


def _conditions(points: Reduced, g: Guarantee, largest_power: float) -> list[str]:
    nearest = int(np.where(usable(points), np.abs(points.results["flow"] - g.flow), np.inf).argmin())
    powered = points.rig.needs("shaft_power", points.readings) if g.needs_power else []
    return [
        *conditions.points_near(points, g),
        *conditions.speed_allowed(points, g.tolerances.test_speed),
        *conditions.accuracy_allowed(points, nearest, g, ["flow", "head", "speed", *powered]),
        *conditions.small_pump_notes(largest_power, g),
    ]


def _method(points: Reduced, g: Guarantee, fits: Fits, limits: Grade, line_flow: str) -> tuple[str, ...]:
    bars = g.tolerances.cross
    cross = f"The head curve must pass {bars} of the first two checks, which form the tolerance cross."
    if line_flow:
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
    whose = f"grade {g.grade}"
    if g.small_pump and g.tolerances.small_pump:
        whose = f"a pump under {g.tolerances.small_pump / 1000:g} kW, as agreed in place of those of {whose}"
    return (
        cross,
        f"Judged at {speed}{density}, on {curves}.",
        f"Tolerances of {whose}{f' in {g.file}' if g.file else ''}: flow {band(*limits.flow)}, head "
        f"{band(*limits.head)}, power {percent(limits.power, '+')}, "
        f"efficiency {percent(limits.efficiency, '+')}.",
    )
