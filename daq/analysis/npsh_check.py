"""Judging a guaranteed NPSH, which has no plus tolerance (GOST ISO 9906-2015, annex J)."""

import math
from dataclasses import replace

import numpy as np

from daq.analysis.conditions import accuracy_allowed, speed_allowed
from daq.analysis.guarantee import Guarantee
from daq.analysis.head_curves import off_speed
from daq.analysis.npsh import DropCurve, drop_curves, npsh_notes
from daq.analysis.screening import rests_on
from daq.analysis.shapes import AT_FLOW, SAME_FLOW
from daq.analysis.verdict import Check, Finding
from daq.tables.reduced import Reduced
from daq.tables.wording import Display


def judge_npsh(points: Reduced, g: Guarantee, display: Display) -> Finding:
    """`points` are one run's, at the guarantee's speed if it has one."""
    curves = drop_curves(points, g.tolerances.npsh_exponent)
    finding, doubted = _judge(points, curves, g, display), [curve for curve in curves if curve.suspects]
    if doubted and finding.accepted is not None:
        believed = drop_curves(points, g.tolerances.npsh_exponent, believing=True)
        if _judge(points, believed, g, display).accepted != finding.accepted:
            curve = min(doubted, key=lambda curve: abs(curve.flow - g.flow))
            why = rests_on(
                curve.points, curve.suspects[0], f"{curve.points.naming(curve.suspects)}, far from the others"
            )
            return finding._replace(
                accepted=None, why_none=f"{points.label}: {why}", unsettled=frozenset(["npsh"])
            )
    return finding


def _judge(points: Reduced, curves: list[DropCurve], g: Guarantee, display: Display) -> Finding:
    assert g.npsh is not None
    flow = display.text("flow", g.flow)
    if not (used := _nearest_speed(points, curves, g.flow)):
        flows = [curve.flow for curve in curves]
        has = (
            f"NPSH tests at {display.span('flow', min(flows), max(flows))} only" if curves else "no NPSH test"
        )
        unknown = {"npsh": Check(g.npsh, math.nan, -math.inf, 0.0)}
        return Finding(None, unknown, f"{points.label} has {has}; make one that holds {flow} to the end")
    figures = [curve.drop.npsh3 if curve.drop.reached else curve.drop.lowest for curve in used]
    below = not all(curve.drop.reached for curve in used)
    check = Check(g.npsh, _at_flow(used, figures, g.flow), -math.inf, 0.0, below)
    why = _unsupported(used, check, g.flow, display)
    tests = " and ".join(f"{curve.text(display)} at {display.text('flow', curve.flow)}" for curve in used)
    stage = f", a 3 % drop in one of {points.stages} stages" if points.stages > 1 else ", as for one stage"
    method = f"NPSH3 is taken from {tests}{stage}. It has no plus tolerance."
    if "speed" in points.rated:
        method += f" It is converted by the speed ratio to the power {g.tolerances.npsh_exponent:g}."
    nearest = min(used, key=lambda curve: abs(curve.flow - g.flow))
    knee = int(np.abs(nearest.npsh - nearest.drop.lowest).argmin())
    cautions = npsh_notes(used, display) + speed_allowed(
        nearest.points, g.tolerances.npsh_test_speed, "NPSH test"
    )
    cautions += accuracy_allowed(nearest.points, knee, g, ["npsh_available"])
    why = why and f"{points.label} gives an NPSH3 of {tests}, {why}"
    unsettled = frozenset(["npsh"] if why else [])
    return Finding(None if why else check.passed, {"npsh": check}, why, (method,), tuple(cautions), unsettled)


def _nearest_speed(points: Reduced, curves: list[DropCurve], flow: float) -> list[DropCurve]:
    """Those around the flow, from the nearest speed that has any."""
    speeds = {curve.points.run: off_speed(curve.points) for curve in curves}
    if len(speeds) > 1:
        points.one_run()  # asks for a choice, unless these are speeds that were translated to one
    for run in sorted(speeds, key=speeds.__getitem__):
        if used := _around([curve for curve in curves if curve.points.run == run], flow):
            return used
    return []


def _around(curves: list[DropCurve], flow: float) -> list[DropCurve]:
    """The drop curve at the flow, or else the two on either side of it."""
    nearest = min(curves, key=lambda curve: abs(curve.flow - flow))
    sides = [c for c in curves if c.flow < flow][-1:] + [c for c in curves if c.flow > flow][:1]
    off = abs(nearest.flow / flow - 1)
    # Two sound tests give a better figure than one that is near, unless it is at the flow itself.
    if len(sides) == 2 and (
        off > AT_FLOW or (off > SAME_FLOW and all(c.drop.reached and not c.drop.flags for c in sides))
    ):
        return sides
    return [nearest] if off <= AT_FLOW else []


def _at_flow(curves: list[DropCurve], figures: list[float], flow: float, power: int = 1) -> float:
    """In a straight line against Q to that power. From one curve just short of the flow, it rises as Q²."""
    if len(curves) == 1:
        return figures[0] * max(flow / curves[0].flow, 1.0) ** 2
    return float(np.interp(flow**power, [curve.flow**power for curve in curves], figures))


def _unsupported(curves: list[DropCurve], check: Check, flow: float, display: Display) -> str:
    """Why the figure settles nothing, and what to measure."""
    flags = {flag for curve in curves for flag in curve.flags}
    promised = display.text("npsh_available", check.guaranteed)
    if check.below and not check.passed:
        return f"which does not reach the guarantee; lower the suction to {promised} or less"
    if check.passed and "no_flat_part" in flags:
        return "but the head was already falling at the first point; begin at a higher NPSH"
    ends = [curve.drop.unclear if curve.drop.reached else (0.0, curve.drop.lowest) for curve in curves]
    low, high = (_at_flow(curves, list(end), flow) for end in zip(*ends, strict=True))
    if replace(check, measured=low).passed != replace(check, measured=high).passed:
        if "flow_not_held" in flags:
            return "but the flow was not held; hold it within 1 %, or take a head curve with the test"
        return (
            f"but at {promised} the head is too close to the limit for its scatter; "
            "take more points there, and average each for longer"
        )
    # Straight lines overstate NPSH3, both across the knee and between flows.
    if (
        not check.passed
        and _at_flow(curves, [curve.drop.least for curve in curves], flow, 2) <= check.guaranteed
    ):
        return (
            f"but its points are too far apart; take more close to {promised} at {display.text('flow', flow)}"
        )
    return ""
