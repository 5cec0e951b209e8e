"""Judging a guarantee: each thing that it promises, and the verdict of them all."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from daq.analysis.cross import all_of
from daq.analysis.curve_check import judge_at_flow, judge_curve, judge_overall
from daq.analysis.guarantee import Guarantee
from daq.analysis.head_curves import one_curve
from daq.analysis.npsh import DropCurve, drop_curves
from daq.analysis.npsh_check import judge_npsh
from daq.analysis.npsh_series import with_npsh_marked
from daq.analysis.point_checks import (
    judge_range,
    judge_rising,
    judge_shut_off,
    require_twins_watched,
    shown_for,
)
from daq.analysis.screening import SUSPECT, screening_notes
from daq.analysis.verdict import Check, Finding, Line, Place, Story, Verdict
from daq.bench.units import Units
from daq.errors import InputError
from daq.reduction.flags import EXCLUDED
from daq.tables.language import english
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.translation import translate
from daq.tables.wording import Display


def judge(
    points: Reduced, guarantee: Guarantee, degree: int | None = None, display: Display | None = None
) -> Verdict:
    """Takes all of one run, translated or not. Raises InputError where the points allow no verdict.

    The figures are worded in the guarantee's own units, unless a `display` is given.
    """
    display = display or Display(Units(), guarantee.typed_in, guarantee.weight)
    points, notes = _as_guaranteed(points, guarantee)
    for point in (point for point in guarantee.points if point.pressure):
        head = display.height(point.head or math.nan)
        notes.append(f"The guaranteed {point.pressure} is {head} of the liquid, by its density.")
    try:
        curve = one_curve(points, guarantee.tolerances.minimum_points) if guarantee.needs_curve else points
        judged = list(_judge_all(points, curve, guarantee, degree, display))
    except InputError as error:
        raise InputError(f"no verdict: {error}") from None
    findings = [each.finding for each in judged]
    unsettled = list(dict.fromkeys(finding.why_none for finding in findings if finding.why_none))
    wild, excluded = curve.numbers[curve.has(SUSPECT)].tolist(), points.numbers[points.has(EXCLUDED)].tolist()
    if (accepted := all_of([finding.accepted for finding in findings])) is None:
        screened = screening_notes(curve, display, guarantee.needs_power) if guarantee.head else []
        raise InputError("no verdict: " + "\n".join(unsettled + screened))
    cautions = _told(points, guarantee) + notes + [line for finding in findings for line in finding.cautions]
    cautions += [f"Not judged, as another check has failed: {why}." for why in unsettled]
    checks: dict[str, Check] = {}
    lines: list[Line] = []
    for finding, place, suffix, head in judged:
        for name, check in finding.checks.items():
            keys = (f"{name}{suffix}{f'_{n}' * (n > 1)}" for n in itertools.count(1))
            checks[next(key for key in keys if key not in checks)] = check
            at = head if name == "flow" else place.at
            lines.append(Line(name, check, name not in finding.unsettled, place._replace(at=at)))
    standard = guarantee.standard(english())
    headline = f"{'ACCEPTED' if accepted else 'NOT ACCEPTED'}{standard and f' to {standard}'}: {curve.label}"
    method = [line for finding in findings for line in finding.method]
    method += [point.tolerances.source for point in guarantee.points if point.grade or point.npsh]
    story = Story(headline, lines, list(dict.fromkeys(method)), display)
    return Verdict(accepted, guarantee.grade, checks, list(dict.fromkeys(cautions)), wild, excluded, story)


def _told(points: Reduced, g: Guarantee) -> list[str]:
    """The notes on the points, less those that call a column unread which a check has read."""
    read = tuple(f"the column '{criterion.watch.lower()} [" for criterion in g.criteria)
    return [line for line in points.told(g.topics) if not line.lower().startswith(read)]


class _Judged(NamedTuple):
    finding: Finding
    place: Place = Place()
    suffix: str = ""  # to the names of its checks
    head: str = ""  # at which a further point's flow is read


def _judge_all(
    points: Reduced, curve: Reduced, g: Guarantee, degree: int | None, display: Display
) -> Iterator[_Judged]:
    """Everything that is promised, in the order of the verdict's table."""
    for number, point in enumerate(g.points, 1):
        findings = [judge_curve(curve, point, degree, display)] if point.head else []
        findings += [judge_overall(curve, point, degree, display)] if point.overall_efficiency else []
        findings += [judge_npsh(points, point, display)] if point.npsh else []
        if number == 1:
            said = {line for finding in findings for line in finding.method}
            yield from map(_Judged, findings)
            continue
        flow, head = display.text("flow", point.flow), display.text("head", point.head or math.nan)
        place = Place(flow, point.standard(english()).removeprefix("grade ") * (point.grade != g.grade))
        for finding in findings:
            why = finding.why_none and f"for the point at {flow}, {finding.why_none}"
            method = tuple(
                line if line in said else f"For the point at {flow}: {line}" for line in finding.method
            )
            yield _Judged(finding._replace(why_none=why, method=method), place, f"_{number}", head)
    if g.shut_off_head:
        yield _Judged(judge_shut_off(curve, g))
    if g.rising:
        yield _Judged(judge_rising(curve, g, display))
    require_twins_watched(points, g.criteria)
    for criterion in g.criteria:
        flows, name = criterion.flows, f"{criterion.watch}_{'at_most' if criterion.at_most else 'at_least'}"
        if criterion.watch == "head" and len(flows) == 1 and flows[0] > 0:
            finding = judge_at_flow(curve, g, criterion, name, degree, display)
        else:  # never in an NPSH test, where the pump is made to cavitate
            among = with_npsh_marked(points).curve_points() if criterion.everywhere else curve
            finding = judge_range(among, criterion, name, display)
        at = display.span("flow", *shown_for(curve, criterion)) if flows else ""
        yield _Judged(finding, Place(at, criterion=criterion))


def judged_curve(points: Reduced, guarantee: Guarantee) -> Reduced:
    """The points of the head curve, as `judge` takes them."""
    return one_curve(_as_guaranteed(points, guarantee)[0], guarantee.tolerances.minimum_points)


def judged_drops(points: Reduced, guarantee: Guarantee) -> list[DropCurve]:
    """The drop curves, as `judge` takes them."""
    return drop_curves(_as_guaranteed(points, guarantee)[0], guarantee.tolerances.npsh_exponent)


def _as_guaranteed(points: Reduced, g: Guarantee) -> tuple[Reduced, list[str]]:
    """At the guarantee's speed and density, with a note if the test states no speed."""
    speed, density = (
        None if figure is None or math.isclose(figure, points.rated.get(name, 0.0)) else figure
        for name, figure in (("speed", g.speed), ("density", g.density))
    )
    notes = []
    if speed and not (points.speed > 0).any():
        notes.append(f"The test gives no speed, so it is taken to be the guarantee's {speed / RPM:g} rpm.")
        speed = None
    return replace(translate(points, speed, density), stages=g.stages or points.stages), notes
