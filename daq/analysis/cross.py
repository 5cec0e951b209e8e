"""What one set of curves says of a guarantee, by the tolerance cross and the efficiency line of ISO 9906."""

import math
from typing import NamedTuple

import numpy as np

from daq.analysis.curves import Fits
from daq.analysis.guarantee import Guarantee
from daq.analysis.roots import roots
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
    for name, figure, curve, band in (
        ("efficiency", g.efficiency, fits.efficiency, (limits.efficiency, math.inf)),
        ("shaft_power", g.power, fits.shaft_power, (-math.inf, limits.power)),
    ):
        if figure is not None:
            checks[name] = check = Check(figure, float(curve(np.array(line))), *band)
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
