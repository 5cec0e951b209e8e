"""Judging a guarantee by the tolerance cross and the efficiency line of ISO 9906."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from daq.analysis.curves import Fits, cautions, interpolate, require_fits, usable
from daq.analysis.fits import roots, settings
from daq.analysis.guarantee import SHIPPED, Guarantee
from daq.bench.units import Units
from daq.errors import InputError
from daq.reduction.arrays import Array
from daq.tables.reduced import Reduced
from daq.tables.translation import RPM
from daq.tables.wording import Display, aligned, counted, span

_ROUNDING = 1e-9  # a curve that touches a limit passes

HEADINGS = ["Check", "Guaranteed", "Measured", "Deviation", "Tolerance", "Margin", "Result"]
_LABELS = {
    "head": "Head at the guaranteed flow",
    "flow": "Flow at the guaranteed head",
    "efficiency": "Efficiency",
    "shaft_power": "Shaft power",
}


@dataclass(frozen=True)
class Check:
    """Values are in SI; `low`, `high`, `deviation` and `margin` are shares of the guaranteed value."""

    guaranteed: float
    measured: float  # NaN where the curve does not reach it
    low: float
    high: float

    @property
    def deviation(self) -> float:
        return self.measured / self.guaranteed - 1

    @property
    def margin(self) -> float:
        """To the nearer limit; negative outside the tolerance."""
        return min(self.deviation - self.low, self.high - self.deviation)

    @property
    def passed(self) -> bool:
        return self.margin >= -_ROUNDING


@dataclass(frozen=True)
class Verdict:
    """True if accepted. `checks` has `head` and `flow`, and `efficiency` and `shaft_power` if guaranteed."""

    accepted: bool
    grade: str
    checks: dict[str, Check]
    cautions: list[str]
    _story: "Story" = field(repr=False)

    def __bool__(self) -> bool:
        return self.accepted

    def __str__(self) -> str:
        story = self._story
        parts = [story.headline, aligned([HEADINGS, *story.rows])]
        parts += ["\n".join(textwrap.fill(line, 100) for line in story.method)]
        if self.cautions:
            lines = (textwrap.fill(f"- {line}", 100, subsequent_indent="  ") for line in self.cautions)
            parts.append("\n".join(["Bearing on this verdict:", *lines]))
        return "\n\n".join(parts)


class Story(NamedTuple):
    """A verdict in words, for the terminal and the report."""

    headline: str
    rows: list[list[str]]
    method: list[str]


class _Outcome(NamedTuple):
    accepted: bool | None
    checks: dict[str, Check]
    line_flow: float  # where the line from the origin through the guarantee meets the curve
    why_none: str = ""


def judge(points: Reduced, guarantee: Guarantee, degree: int | None = None) -> Verdict:
    """Raises InputError where the points allow no verdict."""
    points = points.one_run()
    display = Display(Units(), guarantee.typed_in)
    count, needed = settings(points.results["flow"][usable(points)]), guarantee.tolerances.minimum_points
    if count < needed:
        raise InputError(
            f"no verdict: {points.label} has a head at {counted(count, 'different flow')}, and {needed} are "
            "needed; take more points"
        )
    fits = require_fits(points, degree)
    measured = display.span("flow", fits.head.low, fits.head.high)
    outcome = _decide(fits.head, fits.shaft_power, fits.efficiency, fits, guarantee)
    if outcome.accepted is None:
        raise InputError(f"no verdict: {points.label} has a curve from {measured}, and {outcome.why_none}")
    found = cautions(points) + _test_cautions(points, guarantee)

    def straight(name: str) -> Callable[[Array], Array]:
        return lambda flow: interpolate(points, points.results[name], flow)

    plain = _decide(straight("head"), straight("shaft_power"), straight("efficiency"), fits, guarantee)
    if plain.accepted is (not outcome.accepted):
        found.append(
            "Straight lines between the points give the opposite verdict, so this one rests on the fit. "
            "Look at the report's figure, and take more points near the guarantee."
        )
    story = _story(points, guarantee, fits, outcome, display)
    return Verdict(outcome.accepted, guarantee.grade, outcome.checks, found, story)


def _decide(
    head: Callable[[Array], Array],
    power: Callable[[Array], Array],
    efficiency: Callable[[Array], Array],
    fits: Fits,
    g: Guarantee,
) -> _Outcome:
    """A check that the points cannot settle leaves no verdict, unless another has already failed."""
    low, high, limits = fits.head.low, fits.head.high, g.limits
    if np.isnan(fits.head(g.flow)):
        return _Outcome(
            None, {}, math.nan, "the guaranteed flow is outside it; take points on both sides of it"
        )
    at = min(max(g.flow, low), high)
    upright = Check(g.head, float(head(np.array(at))), *limits.head)
    crossings = [Check(g.flow, flow, *limits.flow) for flow in roots(lambda q: head(q) - g.head, low, high)]
    level = max(crossings, key=lambda check: check.margin, default=Check(g.flow, math.nan, *limits.flow))
    # A curve above the guarantee comes down to it at a higher flow, and one below at a lower.
    bar = [g.flow * (1 + limit) for limit in limits.flow]
    cut_short = bar[1] > high if upright.deviation > 0 else bar[0] < low
    reaches = None if cut_short and not level.passed else level.passed
    either = g.tolerances.cross == "either"
    answers = [(upright.passed or reaches) if either else (upright.passed and reaches)]
    why = "the tolerance on flow reaches beyond it; take points further on both sides of the guarantee"

    checks = {"head": upright, "flow": level}
    meetings = roots(lambda q: head(q) - g.head / g.flow * q, low, high)
    line = min(meetings, key=lambda flow: abs(flow - g.flow), default=math.nan)
    for name, promised, curve, band in (
        ("efficiency", g.efficiency, efficiency, (limits.efficiency, math.inf)),
        ("shaft_power", g.power, power, (-math.inf, limits.power)),
    ):
        if promised is not None:
            checks[name] = check = Check(promised, float(curve(np.array(line))), *band)
            answers.append(None if math.isnan(check.measured) else check.passed)
            if answers[-1] is None:
                why = f"no {name.replace('_', ' ')} is known where it is to be judged; " + (
                    "take points further on both sides"
                    if math.isnan(line)
                    else "measure the shaft power there"
                )
    return _Outcome(False if False in answers else None if None in answers else True, checks, line, why)


def _test_cautions(points: Reduced, guarantee: Guarantee) -> list[str]:
    rules, rows, found = guarantee.tolerances, usable(points), []
    off = points.results["flow"][rows] / guarantee.flow - 1
    if rules.near and not all(((side >= -_ROUNDING) & (side <= rules.near)).any() for side in (off, -off)):
        found.append(
            f"There is not a point within {_percent(rules.near)} of the guaranteed flow on each side."
        )
    if rules.test_speed and points.speed_ratio is not None:
        ratio, (low, high) = points.speed_ratio[rows], rules.test_speed
        if ((ratio < low - _ROUNDING) | (ratio > high + _ROUNDING)).any():
            found.append(f"The test speed is outside {_percent(low)} to {_percent(high)} of the rated speed.")
    power = points.results["shaft_power"][rows]
    if rules.small_pump and np.isfinite(power).any() and np.nanmax(power) < rules.small_pump:
        found.append(
            f"ISO 9906 has wider tolerances for pumps under {rules.small_pump / 1000:g} kW, like this one. "
            "They were not applied; if they were agreed, add them as a grade in your own tolerance file."
        )
    return found


def _percent(share: float, sign: str = "") -> str:
    return f"{100 * share:{sign if share else ''}g} %"


def _band(low: float, high: float) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"at most {_percent(high, '+')}" if math.isinf(low) else f"at least {_percent(low, '+')}"
    return f"±{_percent(high)}" if low == -high else f"{_percent(low, '+')} to {_percent(high, '+')}"


def _story(points: Reduced, g: Guarantee, fits: Fits, outcome: _Outcome, display: Display) -> Story:
    rows = []
    for name, check in outcome.checks.items():
        known = math.isfinite(check.measured)
        deviation, margin = (f"{100 * x:+z.2f} %" if known else "–" for x in (check.deviation, check.margin))
        values = [display.text(name, value) for value in (check.guaranteed, check.measured)]
        result = "within" if check.passed else "outside" if known else "not reached"
        rows.append([_LABELS[name], *values, deviation, _band(check.low, check.high), margin, result])
    bars = (
        "either of the first two checks" if g.tolerances.cross == "either" else "both of the first two checks"
    )
    method = [f"The head curve must pass {bars}, which form the tolerance cross."]
    if len(outcome.checks) > 2 and math.isfinite(outcome.line_flow):
        method[0] += (
            f" The rest is read at {display.text('flow', outcome.line_flow)}, where the line from the origin "
            "through the guarantee meets that curve."
        )
    speeds = points.speed[usable(points) & (points.speed > 0)] / RPM
    speed = (
        f"the test's own speed ({span(speeds.min(), speeds.max())} rpm)"
        if len(speeds)
        else "the table's speed"
    )
    if "speed" in points.rated:
        speed = f"{points.rated['speed'] / RPM:g} rpm, by the affinity laws"
    density = f", and {points.rated['density']:g} kg/m³" if "density" in points.rated else ""
    method.append(f"Judged at {speed}{density}, on a head curve of degree {fits.head.polynomial.degree()}.")
    limits, origin = g.limits, "" if g.file == SHIPPED else f" in {g.file.name}"
    method.append(
        f"Tolerances of grade {g.grade}{origin}: flow {_band(*limits.flow)}, head {_band(*limits.head)}, "
        f"power {_percent(limits.power, '+')}, efficiency {_percent(limits.efficiency, '+')}. "
        + g.tolerances.source
    )
    word = "ACCEPTED" if outcome.accepted else "NOT ACCEPTED"
    return Story(f"{word} to grade {g.grade}: {points.label}", rows, method)


def story_of(verdict: Verdict) -> Story:
    return verdict._story
