"""What one set of curves says of a guarantee, by the tolerance cross and the efficiency line of ISO 9906."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq.analysis.curves import Fits
from daq.analysis.guarantee import Guarantee
from daq.analysis.roots import roots
from daq.analysis.shapes import AT_FLOW
from daq.analysis.tolerances import Grade
from daq.analysis.verdict import Check


class Reading(NamedTuple):
    """`answers` has `head` for the cross, and `efficiency` and `shaft_power` if they are guaranteed."""

    answers: dict[str, bool | None]  # None where the curves do not reach
    checks: dict[str, Check]
    line_flow: float = math.nan  # where the line from the origin through the guarantee meets the curve
    why_none: str = ""


def read_curves(fits: Fits, g: Guarantee, limits: Grade) -> Reading:
    """The head curve must cut a bar of the cross. The rest is read where it meets H = (H_G/Q_G)·Q.

    The source is KSB's Centrifugal Pump Lexicon, "Total tolerance", after ISO 9906.
    """
    assert g.head is not None
    if limits.flow is None:
        return _read_at_the_flow(fits, g, limits)
    head, promised, low, high = fits.head, g.head, fits.head.low, fits.head.high
    upright = Check(promised, float(head(g.flow)), *limits.head)
    if math.isnan(upright.measured):
        why = "the guaranteed flow is outside it; take points on both sides of it"
        return Reading({"head": None}, {}, why_none=why)
    crossings = [Check(g.flow, flow, *limits.flow) for flow in roots(lambda q: head(q) - promised, low, high)]
    level = max(crossings, key=lambda check: check.margin, default=Check(g.flow, math.nan, *limits.flow))
    # A curve above the guarantee comes down to it at a higher flow, and one below at a lower.
    bar = [g.flow * (1 + limit) for limit in limits.flow]
    cut_short = bar[1] > high if upright.deviation > 0 else bar[0] < low
    reaches = None if cut_short and not level.passed else level.passed
    either = g.tolerances.cross == "either"
    answers = {"head": (upright.passed or reaches) if either else (upright.passed and reaches)}
    why = "the tolerance on flow reaches beyond it; take points further on both sides of the guarantee"

    checks, line = {"head": upright, "flow": level}, math.nan
    if g.needs_power:
        meetings = roots(lambda q: head(q) - promised / g.flow * q, low, high)
        line = min(meetings, key=lambda flow: abs(flow - g.flow), default=math.nan)
    return _with_power(Reading(answers, checks, line, why), fits, g, limits)


def _read_at_the_flow(fits: Fits, g: Guarantee, limits: Grade) -> Reading:
    """With no tolerance on flow there is no cross, and everything is read at the guaranteed flow."""
    assert g.head is not None
    head = fits.head
    flow = min(max(g.flow, head.low), head.high)
    # A point that was taken at the flow is a little off it once it is translated to the rated speed.
    if abs(flow - g.flow) <= AT_FLOW * g.flow:
        through = head.through_points()
        check = Check(g.head, float(head(flow) + through.continued(g.flow) - through(flow)), *limits.head)
        return _with_power(Reading({"head": check.passed}, {"head": check}, flow), fits, g, limits)
    check = Check(g.head, float(head(flow)), *limits.head)
    if g.flow > head.high and check.deviation < check.low:  # at a higher flow it can only be lower still
        return Reading({"head": False}, {"head": replace(check, below=True)})
    return Reading({"head": None}, {}, why_none="the flow to be judged is outside it; take a point there")


def _with_power(reading: Reading, fits: Fits, g: Guarantee, limits: Grade) -> Reading:
    """Adds the efficiency and the power at its `line_flow`. One that has no tolerance is only shown."""
    answers, checks, line, why = (
        dict(reading.answers),
        dict(reading.checks),
        reading.line_flow,
        reading.why_none,
    )
    for name, figure, curve, band in (
        ("efficiency", g.efficiency, fits.efficiency, (limits.efficiency, math.inf)),
        ("shaft_power", g.power, fits.shaft_power, (-math.inf, limits.power)),
    ):
        if figure is not None:
            checks[name] = check = Check(figure, float(curve(np.array(line))), *band)
            if all(map(math.isinf, band)):
                continue
            answers[name] = None if math.isnan(check.measured) else check.passed
            if answers[name] is None:
                cure = (
                    "take points further on both sides"
                    if math.isnan(line)
                    else "measure the shaft power there"
                )
                why = f"no {name.replace('_', ' ')} is known where it is to be judged; {cure}"
    return Reading(answers, checks, line, why)


def all_of(answers: list[bool | None]) -> bool | None:
    """A check that is not settled leaves no verdict, unless another has failed."""
    return False if False in answers else None if None in answers else True
