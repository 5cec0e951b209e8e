"""The head curves in a report: their figure, their headline numbers, and how they compare."""

import math
from collections.abc import Iterator

import numpy as np

from daq.analysis.affinity import compare_speeds
from daq.analysis.curves import fit_points, shut_off_head
from daq.reporting.blocks import Block, Heading, Paragraph, Plot, Tiles, grid_of
from daq.reporting.figure import Chart, trusted
from daq.reporting.npsh import drop_plot
from daq.reporting.study import Run, Series, Study
from daq.reporting.words import basis, figures, flag_keys
from daq.tables.language import english
from daq.tables.speeds import RPM
from daq.tables.translation import translate
from daq.tables.wording import fixed

UNCLEAR = "the efficiency does not clearly fall on both sides of it, so the best point may lie elsewhere."

_SPECIFIC_SPEED = "Specific speed is n·Q^0.5/H^0.75 at the best point, in rpm, m³/s and m."
_AT_BEST = {
    "efficiency": ("Best efficiency", "Best efficiency"),
    "flow": ("at a flow of", "Flow there"),
    "head": ("a head of", "Head there"),
    "shaft_power": ("and a power of", "Power there"),
}


def first_plot(study: Study) -> Plot:
    """The head curves, or for an NPSH test alone its drop curves."""
    if not study.headline:
        return drop_plot(study, 0, study.words)
    chart = Chart(study.headline, study.display, study.words, study.guarantee, study.reference)
    alone = len(study.headline) == 1
    opening = _basis(study, study.headline) if alone or study.for_customer else ""
    if not opening and (speed := study.headline[0].points.rated.get("speed")):
        opening = study.words("translated", speed=study.display.text("speed", speed))
    return _plot(chart, opening, not study.brief)


def _basis(study: Study, series: list[Series]) -> str:
    return (
        basis(series[0].points, study.display, study.words)
        if len(series) == 1 or series[0].points.rated
        else study.words("as_tested")
    )


def _plot(chart: Chart, opening: str, with_kinds: bool = True) -> Plot:
    series, words, parts = chart.series, chart.words, [opening]
    if any(each.points.uncertainty and len(each.points) for each in series):
        parts.append(words("error_bars"))
    parts += [_kinds_of_curve(series)] * with_kinds
    if chart.guarantee and chart.guarantee.head:
        parts.append(words("red_bars"))
    if chart.reference and chart.reference.fits:
        parts.append(words("reference_speed"))
    return Plot(chart.drawing(), " ".join(filter(None, parts)))


def _kinds_of_curve(series: list[Series]) -> str:
    kinds: dict[str, list[str]] = {}
    for each in series:
        if each.fits:
            kinds.setdefault(each.fits.method, []).append(each.label)
    if not kinds:
        return ""
    said = [kind + f" ({', '.join(labels)})" * (len(kinds) > 1) for kind, labels in kinds.items()]
    return f"Curves are drawn only where points support them, with {'; '.join(said)}."


def best_point(study: Study) -> Iterator[Block]:
    """Of a single curve."""
    if len(study.headline) != 1:
        return
    (series,), display, tiles = study.headline, study.display, []
    points, curves = series.points, series.curves
    if curves and (best := curves.best):
        tiles += [(label, display.text(name, getattr(best, name))) for name, (label, _) in _AT_BEST.items()]
    if (shut_off := shut_off_head(points)) is not None:
        tiles.append(("Shut-off head", display.text("head", shut_off)))
    if curves and curves.specific_speed is not None:
        tiles.append(("Specific speed", f"{curves.specific_speed:.1f}"))
    if curves and curves.npsh_available is not None:
        tiles.append(("NPSH available", display.text("npsh_available", curves.npsh_available)))
    if "overall_efficiency" in points.shown:
        overall = np.fmax.reduce(points.results["overall_efficiency"][trusted(points)], initial=math.nan)
        shown = f"{figures('overall_efficiency', [overall], display)[0]} {display.unit('overall_efficiency')}"
        tiles.append(("Best overall efficiency", shown))
    if tiles:
        yield Tiles(tiles)
        defined = f" {_SPECIFIC_SPEED}" * bool(curves and curves.specific_speed is not None)
        yield Paragraph(basis(points, display, english()) + defined, "small")


def comparison(study: Study) -> Iterator[Block]:
    if study.several and study.headline:
        yield Heading("Comparison")
        yield from _side_by_side(study, study.headline, "Run")


def speeds(study: Study, run: Run) -> Iterator[Block]:
    """A curve for each speed, and all of them at one."""
    if len(run.speeds) < 2:
        return
    if "speed" not in run.points.rated and (run.chosen or not study.several):
        yield Heading(f"{study.about(run)}Speeds")
        yield from _side_by_side(study, run.speeds, "Speed")
        if run.chosen:
            yield _plot(Chart(run.speeds, study.display, english()), "Each speed as it was tested.")
    yield from _affinity(study, run)


def _affinity(study: Study, run: Run) -> Iterator[Block]:
    known = [series for series in run.speeds if (series.points.speed > 0).any()]
    if len(known) < 2:
        return
    fastest = max(float(np.nanmedian(series.points.speed)) for series in known)
    speed = (study.guarantee and study.guarantee.speed) or run.points.rated.get(
        "speed", round(fastest / RPM) * RPM
    )
    moved = [translate(series.points, speed) for series in known]
    together = [Series(s.label, points, fit_points(points)) for s, points in zip(known, moved, strict=True)]
    opening = (
        f"Every speed translated to {study.display.text('speed', speed)}: flow with the speed, head with its "
        "square and power with its cube. Where the affinity laws hold, the curves lie on one another."
    )
    yield Heading(f"{study.about(run)}The affinity laws")
    yield _plot(Chart(together, study.display, english(), overlaid=True), opening)
    yield from (Paragraph(str(each), "item") for each in compare_speeds([series.points for series in known]))


def _side_by_side(study: Study, series: list[Series], what: str) -> Iterator[Block]:
    display, keys = study.display, flag_keys(study.flag_counts())
    peaks = [each.fits.peak() if each.fits else (None, False) for each in series]
    columns = {
        what: [each.label for each in series],
        "Points": [str(each.points.current.sum()) for each in series],
        f"Shut-off head\n{display.unit('head')}": figures(
            "head", [shut_off_head(s.points) for s in series], display
        ),
    }
    for name, (_, label) in _AT_BEST.items():
        texts = figures(name, [getattr(peak, name, None) for peak, _ in peaks], display)
        columns[f"{label}\n{display.unit(name)}"] = [
            f"({text})" if peak and not clear else text
            for text, (peak, clear) in zip(texts, peaks, strict=True)
        ]
    curves = [each.curves for each in series]
    columns["Specific\nspeed"] = [fixed((each and each.specific_speed) or math.nan, 1) for each in curves]
    counts = [each.points.flag_counts(each.points.current) for each in series]
    columns["Remarks" if study.for_customer else "Flags"] = [
        ", ".join(f"{key}×{c[flag]}" for flag, key in keys.items() if flag in c) for c in counts
    ]
    yield grid_of(columns, "lrrrrrrrl")
    bracketed = f" In brackets: {UNCLEAR}" * any(peak and not clear for peak, clear in peaks)
    speed = series[0].points.rated.get("speed")
    how = f"Translated to {display.text('speed', speed)}" if speed else "As tested"
    yield Paragraph(f"{how}. The best point is read from the curves. {_SPECIFIC_SPEED}{bracketed}", "small")
