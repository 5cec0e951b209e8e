"""NPSH tests in a report: NPSH3 against flow, and each drop curve."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from daq.analysis.guarantee import Guarantee
from daq.analysis.npsh import DropCurve
from daq.reduction.arrays import floats
from daq.reduction.flags import explain
from daq.reporting.blocks import Block, Heading, Paragraph, Plot, grid_of
from daq.reporting.drawing import (
    DOTS,
    Drawing,
    Key,
    Panel,
    is_empty,
    series_style,
    shortened,
    start_at_zero,
    strokes,
)
from daq.reporting.palette import ACCENT, GOLD, INK, MUTED, RED
from daq.reporting.study import Run, Study
from daq.reporting.words import axis_label, figures
from daq.tables.language import Words, english

_NPSH = "npsh_available"  # the result in whose unit NPSH is shown
_IN_ONE_FIGURE = 9

_HEAD: dict[str, Any] = {"color": ACCENT, "marker": "o", "markersize": 3.4, "linewidth": 1}
_AMPLE: dict[str, Any] = {"color": MUTED, "linewidth": 0.8, "linestyle": ":"}
_LIMIT: dict[str, Any] = {"color": RED, "linewidth": 0.9, "linestyle": "--"}
_FOUND: dict[str, Any] = DOTS | {
    "marker": "D",
    "markersize": 5,
    "color": INK,
    "markerfacecolor": GOLD,
    "zorder": 4,
}
_BELOW = DOTS | {"marker": "v", "markersize": 6, "color": INK, "markerfacecolor": "white"}
_PROMISED = DOTS | {"marker": "_", "markersize": 16, "color": RED, "markeredgewidth": 1.6}

Test = tuple[Run, DropCurve]


def npsh_section(study: Study) -> Iterator[Block]:
    if not (tests := _tests(study)):
        return
    yield Heading("NPSH")
    yield from _table(study, tests)
    if len(tests) > 1 or _promised(study):
        yield _against_flow(study, tests)
    # With no head curve, the first figure has shown the first of them.
    for start in range(0 if study.headline else _IN_ONE_FIGURE, len(tests), _IN_ONE_FIGURE):
        yield drop_plot(study, start, english())


def _tests(study: Study) -> list[Test]:
    return [(run, curve) for run in study.runs for curve in run.drops]


def _promised(study: Study) -> list[Guarantee]:
    return [point for point in study.guarantee.points if point.npsh] if study.guarantee else []


def _table(study: Study, tests: list[Test]) -> Iterator[Block]:
    display, curves = study.display, [curve for _, curve in tests]
    columns = {"Run": [run.label for run, _ in tests]} if study.several else {}
    columns[f"Flow\n{display.unit('flow')}"] = figures("flow", [c.flow for c in curves], display)
    if any(curve.speed > 0 for curve in curves):
        columns[f"Speed\n{display.unit('speed')}"] = figures("speed", [c.speed for c in curves], display)
    columns["Points"] = [str(len(curve.npsh)) for curve in curves]
    for heading, name in (("Head with ample NPSH", "reference"), ("Head at NPSH3", "limit")):
        heads = [getattr(curve.drop, name) for curve in curves]
        columns[f"{heading}\n{display.unit('head')}"] = figures("head", heads, display)
    columns["NPSH3"] = [curve.text(display) for curve in curves]
    flags = dict.fromkeys(flag for curve in curves for flag in curve.flags)
    keys = {flag: f"({number})" if study.for_customer else flag for number, flag in enumerate(flags, 1)}
    columns["Remarks" if study.for_customer else "Flags"] = [
        ", ".join(map(keys.__getitem__, c.flags)) for c in curves
    ]
    yield grid_of(columns, "l" * study.several + "r" * (len(columns) - study.several - 1) + "l")
    stages = max(curve.points.stages for curve in curves)
    head = f"the first stage's head, taken as 1/{stages} of the whole" if stages > 1 else "the head"
    said = [f"NPSH3 is the NPSH at which cavitation has taken 3 % off {head}, ± its 95 % uncertainty."]
    speed = curves[0].points.rated.get("speed")
    how = f"translated to {display.text('speed', speed)}" if speed else "as tested"
    said.append(f"These figures are {how}.")
    said += [f"{key}{':' * (key == flag)} {explain(flag)}" for flag, key in keys.items()]
    yield Paragraph(" ".join(said), "small")


def _against_flow(study: Study, tests: list[Test]) -> Plot:
    display, promised = study.display, _promised(study)
    lines: dict[str, list[DropCurve]] = {}
    for run, curve in sorted(tests, key=lambda test: test[1].flow):
        lines.setdefault(f"{study.about(run)}{curve.points.run or 'NPSH3'}", []).append(curve)

    def paint(axes: Axes) -> None:
        def plot(flow: Any, npsh: Any, **style: Any) -> None:
            axes.plot(display.of("flow", flow), display.of(_NPSH, npsh), **style)

        for index, curves in enumerate(lines.values()):
            style = series_style(index)
            flow, found, margin, lowest = floats(
                [(c.flow, c.drop.npsh3, c.drop.uncertainty, c.drop.lowest) for c in curves]
            ).T
            plot(flow, found, markersize=4.2, linewidth=1.1, **style)
            plot(
                strokes(flow, flow),
                strokes(found - margin, found + margin),
                color=style["color"],
                linewidth=0.7,
            )
            plot(flow, np.where(np.isnan(found), lowest, np.nan), **_BELOW | {"color": style["color"]})
        for point in promised:
            plot(point.flow, point.npsh, **_PROMISED)
        axes.margins(x=0.1)
        if not is_empty(axes, "No test has both an NPSH and a head"):
            start_at_zero(axes)

    keys = [Key(label, series_style(index) | {"markersize": 4}) for index, label in enumerate(lines)]
    keys += [Key("Below this", _BELOW)] * any(not curve.drop.reached for _, curve in tests)
    keys += [Key("Guaranteed, at most", _PROMISED)] * bool(promised)
    panel = Panel(f"NPSH3 [{display.unit(_NPSH)}]", 2.1, paint)
    drawing = Drawing("NPSH3 against flow", [panel], axis_label("flow", display, english()), keys)
    return Plot(
        drawing, "NPSH3 against flow. Bars show the 95 % uncertainty, and straight lines join the results."
    )


def drop_plot(study: Study, start: int, words: Words) -> Plot:
    display, tests = study.display, _tests(study)[start : start + _IN_ONE_FIGURE]
    abreast = {1: 1, 2: 2, 4: 2}.get(len(tests), 3)

    def paint(run: Run, curve: DropCurve, axes: Axes) -> None:
        duty = ", ".join(
            [display.text("flow", curve.flow), *[display.text("speed", curve.speed)] * (curve.speed > 0)]
        )
        title = shortened(study.about(run) + duty, 84 // abreast)
        axes.set_title(title, loc="left", fontsize=8, pad=4)
        order, drop = np.argsort(curve.npsh), curve.drop
        axes.plot(display.of(_NPSH, curve.npsh[order]), display.of("head", curve.head[order]), **_HEAD)
        if is_empty(axes, "No points"):
            return
        axes.axhline(float(display.of("head", drop.reference)), **_AMPLE)
        axes.axhline(float(display.of("head", drop.limit)), **_LIMIT)
        axes.plot(display.of(_NPSH, drop.npsh3), display.of("head", drop.limit), **_FOUND)
        axes.margins(x=0.06, y=0.16)
        axes.locator_params(nbins=9 - abreast)
        backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
        found = f"{words('npsh')} {curve.text(display, words)}"
        axes.text(0.99, 0.03, found, ha="right", va="bottom", size=7, bbox=backing, transform=axes.transAxes)

    height = {1: 3.0, 2: 2.1, 3: 1.7}[abreast]
    panels = [Panel(axis_label("head", display, words), height, partial(paint, *test)) for test in tests]
    styles = {"head": _HEAD, "ample_key": _AMPLE, "drop_key": _LIMIT, "npsh": _FOUND}
    keys = [Key(words(key), style) for key, style in styles.items()]
    drawing = Drawing("Head against NPSH", panels, axis_label(_NPSH, display, words), keys, True, abreast)
    return Plot(drawing, words("drop_curves"))
