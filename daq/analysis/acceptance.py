"""Judging a guarantee: the sweep, the NPSH test, and the verdict of the two."""

import math
from dataclasses import replace

from daq.analysis.cross import all_of
from daq.analysis.curve_check import judge_curve
from daq.analysis.guarantee import Guarantee
from daq.analysis.head_curves import one_curve
from daq.analysis.npsh import DropCurve, drop_curves
from daq.analysis.npsh_check import judge_npsh
from daq.analysis.screening import SUSPECT, screening_notes
from daq.analysis.verdict import Finding, Story, Verdict, row_of
from daq.bench.units import Units
from daq.errors import InputError
from daq.tables.reduced import EXCLUDED, Reduced
from daq.tables.speeds import RPM
from daq.tables.translation import translate
from daq.tables.wording import Display


def judge(points: Reduced, guarantee: Guarantee, degree: int | None = None) -> Verdict:
    """Takes all of one run, translated or not. Raises InputError where the points allow no verdict."""
    display = Display(Units(), guarantee.typed_in)
    points, notes = _as_guaranteed(points, guarantee)
    if guarantee.pressure:
        head = display.text("head", guarantee.head or math.nan)
        notes.append(f"The guaranteed {guarantee.pressure} is {head} of the liquid, by its density.")
    findings, curve = [], points
    try:
        if guarantee.head is not None:
            curve = one_curve(points, guarantee.tolerances.minimum_points)
            findings.append(judge_curve(curve, guarantee, degree, display))
        if guarantee.npsh is not None:
            findings.append(judge_npsh(points, guarantee, display))
    except InputError as error:
        raise InputError(f"no verdict: {error}") from None
    unsettled = [finding.why_none for finding in findings if finding.why_none]
    wild, excluded = curve.numbers[curve.has(SUSPECT)].tolist(), points.numbers[points.has(EXCLUDED)].tolist()
    if (accepted := all_of([finding.accepted for finding in findings])) is None:
        screened = screening_notes(curve, display, guarantee.needs_power) if guarantee.head else []
        raise InputError("no verdict: " + "\n".join(unsettled + screened))
    cautions = (
        points.told(guarantee.topics) + notes + [line for finding in findings for line in finding.cautions]
    )
    cautions += [f"Not judged, as another check has failed: {why}." for why in unsettled]
    checks = {name: check for finding in findings for name, check in finding.checks.items()}
    story = _story(accepted, guarantee, curve.label, findings, display)
    return Verdict(accepted, guarantee.grade, checks, list(dict.fromkeys(cautions)), wild, excluded, story)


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


def _story(accepted: bool, g: Guarantee, label: str, findings: list[Finding], display: Display) -> Story:
    grade = f" to grade {g.grade}" if g.grade else ""
    return Story(
        f"{'ACCEPTED' if accepted else 'NOT ACCEPTED'}{grade}: {label}",
        [row_of(name, c, display, name not in f.unsettled) for f in findings for name, c in f.checks.items()],
        [*(line for finding in findings for line in finding.method), g.tolerances.source],
    )
