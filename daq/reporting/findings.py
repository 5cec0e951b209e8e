"""The front of a report: what the test found, and how far to trust it."""

import math
import string
from collections import Counter
from collections.abc import Iterator

import numpy as np

from daq.analysis.acceptance import HEADINGS, Verdict, judge, story_of
from daq.analysis.curves import Curves, describe, shut_off_head, speed_cautions, usable
from daq.analysis.guarantee import SHIPPED
from daq.errors import InputError
from daq.reduction.flags import explain
from daq.reporting.blocks import Banner, Block, Grid, Heading, Paragraph, Plot, Tiles
from daq.reporting.figure import Chart, Series
from daq.tables.wording import Display, counted, decimals, fixed

# These say that a result cannot be right, where the other flags say only that it may not be.
IMPOSSIBLE = ("power_balance", "efficiency_over_100", "below_vacuum")

_UNCLEAR = "the efficiency does not clearly fall on both sides of it, so the best point may lie elsewhere."


def findings(chart: Chart, degree: int | None) -> Iterator[Block]:
    verdicts = list(_verdicts(chart, degree))
    yield from warnings(chart)
    for series, verdict in verdicts if len(verdicts) == 1 else ():
        yield _verdict_banner(series, verdict, chart)
    if len(chart.series) == 1 and (tiles := _tiles(chart.series[0], chart.display)):
        yield Tiles(tiles)
    yield Plot(chart.drawing(), _caption(chart))
    if len(chart.series) > 1:
        yield from _comparison(chart)
    if verdicts:
        yield Heading("Acceptance")
    for series, verdict in verdicts:
        if len(verdicts) > 1 or not isinstance(verdict, Verdict):
            yield _verdict_banner(series, verdict, chart)
        if isinstance(verdict, Verdict):
            story = story_of(verdict)
            yield Grid(HEADINGS, story.rows, "lrrrrrl")
            yield from (Paragraph(caution, "item") for caution in verdict.cautions)
            yield Paragraph(" ".join(story.method), "small")
    yield from _flags(chart)
    if notes := list(dict.fromkeys(_notes(chart))):
        yield Heading("Notes")
        yield from (Paragraph(note.replace("`", ""), "item") for note in notes)


def warnings(chart: Chart) -> Iterator[Banner]:
    """What must be seen before any number is."""
    if simulated := [series.label for series in chart.series if series.points.simulated]:
        sources = ", ".join(dict.fromkeys(s.points.simulated for s in chart.series if s.points.simulated))
        which = f" in {', '.join(simulated)}" if len(chart.series) > 1 else ""
        yield Banner(
            "warn", "Simulated.", f"The readings{which} came from a simulator ({sources}), not a pump."
        )
    for series in chart.series:
        if ending := series.points.unfinished:
            yield Banner("bad", "Not finished.", f"{series.label} {ending}.")
    counts = flag_counts(chart)
    total = sum(int(series.points.current.sum()) for series in chart.series)
    for flag in (flag for flag in IMPOSSIBLE if flag in counts):
        yield Banner(
            "bad",
            f"Impossible on {counts[flag]} of {counted(total, 'point')}: {flag}.",
            _meaning(flag, chart),
        )


def flag_counts(chart: Chart) -> Counter[str]:
    return sum((series.points.flag_counts(series.points.current) for series in chart.series), Counter())


def flag_keys(chart: Chart) -> dict[str, str]:
    """A letter for each flag, so that the table of points stays narrow."""
    every: Counter[str] = sum((series.points.flag_counts() for series in chart.series), Counter())
    letters = string.ascii_uppercase
    return {flag: letters[i % 26] + str(i // 26 or "") for i, (flag, _) in enumerate(every.most_common())}


def _meaning(flag: str, chart: Chart) -> str:
    with np.errstate(all="ignore"):
        ratios = [
            (s.points.results["shaft_power"] / s.points.power_drawn())[s.points.current] for s in chart.series
        ]
    worst = max((ratio[np.isfinite(ratio)].max(initial=0.0) for ratio in ratios), default=0.0)
    if flag != "power_balance" or worst <= 1:
        return explain(flag)
    return (
        f"{explain(flag).removesuffix('.')}, by up to {100 * (worst - 1):.2g} %. "
        "Either the shaft power, and so the efficiency, or the electrical reading is wrong there."
    )


def _verdicts(chart: Chart, degree: int | None) -> Iterator[tuple[Series, Verdict | str]]:
    if chart.guarantee:
        for series in chart.series:
            try:
                yield series, judge(series.points, chart.guarantee, degree)
            except InputError as error:
                yield series, str(error).removeprefix("no verdict: ")


def _verdict_banner(series: Series, verdict: Verdict | str, chart: Chart) -> Banner:
    if isinstance(verdict, str):
        return Banner("warn", "No verdict.", f"{verdict}.")
    flow, head = (chart.display.text(name, verdict.checks[name].guaranteed) for name in ("flow", "head"))
    lead = f"{'Accepted' if verdict.accepted else 'Not accepted'} to grade {verdict.grade}."
    text = f"{series.label}, against a guarantee of {head} at {flow}."
    if flagged := int((series.points.flags[usable(series.points)] != "").sum()):
        text += f" It rests on {counted(flagged, 'flagged point')}."
    if chart.guarantee and chart.guarantee.file == SHIPPED:
        text += " Provisional: the tolerances were not checked against the standard's own text."
    return Banner("good" if verdict.accepted else "bad", lead, text)


def _curves(series: Series) -> Curves | None:
    return describe(series.points, series.fits) if series.fits else None


def _tiles(series: Series, display: Display) -> list[tuple[str, str]]:
    curves, tiles = _curves(series), []
    if curves and (best := curves.best):
        tiles.append(("Best efficiency", display.text("efficiency", best.efficiency)))
        names = {"flow": "at a flow of", "head": "a head of", "shaft_power": "and a power of"}
        tiles += [(label, display.text(name, getattr(best, name))) for name, label in names.items()]
    if (shut_off := shut_off_head(series.points)) is not None:
        tiles.append(("Shut-off head", display.text("head", shut_off)))
    if curves and curves.specific_speed is not None:
        tiles.append(("Specific speed", f"{curves.specific_speed:.1f}"))
    if curves and curves.npsh_available is not None:
        tiles.append(("NPSH available", display.text("head", curves.npsh_available)))
    return tiles


def _caption(chart: Chart) -> str:
    parts = []
    if any(series.points.uncertainty and len(series.points) for series in chart.series):
        parts.append("Bars show the 95 % uncertainty.")
    if any(series.fits for series in chart.series):
        parts.append("Curves are least-squares fits, drawn only where there are points to support them.")
    if any((curves := _curves(series)) and curves.specific_speed for series in chart.series):
        parts.append("Specific speed is n·Q^0.5/H^0.75 at the best point, in rpm, m³/s and m.")
    if chart.guarantee:
        parts.append("The red bars are the tolerances on the guarantee.")
    if chart.reference and chart.reference.fits:
        parts.append("The reference is drawn at its own speed.")
    return " ".join(parts)


def _comparison(chart: Chart) -> Iterator[Block]:
    display, keys = chart.display, flag_keys(chart)
    peaks = [series.fits.peak() if series.fits else (None, False) for series in chart.series]

    def figures(name: str, values: list[float | None]) -> list[str]:
        shown = display.of(name, np.array(values, dtype=float))
        places = decimals(shown, 3 if name == "efficiency" else 4)
        return [fixed(value, places) for value in shown]

    columns = {
        "Run": [series.label for series in chart.series],
        "Points": [str(series.points.current.sum()) for series in chart.series],
        f"Shut-off head\n{display.unit('head')}": figures(
            "head", [shut_off_head(s.points) for s in chart.series]
        ),
    }
    labels = {
        "efficiency": "Best efficiency",
        "flow": "Flow there",
        "head": "Head there",
        "shaft_power": "Power there",
    }
    for name, label in labels.items():
        texts = figures(name, [getattr(peak, name, None) for peak, _ in peaks])
        columns[f"{label}\n{display.unit(name)}"] = [
            f"({text})" if peak and not clear else text
            for text, (peak, clear) in zip(texts, peaks, strict=True)
        ]
    speeds = [curves and curves.specific_speed for curves in map(_curves, chart.series)]
    columns["Specific\nspeed"] = [fixed(speed or math.nan, 1) for speed in speeds]
    counts = [series.points.flag_counts(series.points.current) for series in chart.series]
    columns["Flags"] = [
        ", ".join(f"{key}×{c[flag]}" for flag, key in keys.items() if flag in c) for c in counts
    ]
    yield Heading("Comparison")
    yield Grid(list(columns), [list(row) for row in zip(*columns.values(), strict=True)], "lrrrrrrrl")
    if any(peak and not clear for peak, clear in peaks):
        yield Paragraph(f"In brackets: {_UNCLEAR}", "small")


def _flags(chart: Chart) -> Iterator[Block]:
    if keys := flag_keys(chart):
        counts = [series.points.flag_counts() for series in chart.series]
        rows = [
            [key, flag, str(sum(c[flag] for c in counts)), _meaning(flag, chart)]
            for flag, key in keys.items()
        ]
        yield Heading("Flags")
        yield Grid(["Key", "Flag", "Points", "Meaning"], rows, "llrl")
        yield Paragraph(
            "Flagged points stay in the fits and the verdict, unless they are superseded.", "small"
        )


def _notes(chart: Chart) -> Iterator[str]:
    several = len({series.points.name for series in chart.series}) > 1
    for series in chart.series:
        points, curves = series.points, _curves(series)
        for note in points.notes:
            shared = all(note in other.points.notes for other in chart.series)
            yield f"{points.name}: {note}" if several and not shared else note
        about = f"{series.label}: " if len(chart.series) > 1 else ""
        yield from (about + caution for caution in speed_cautions(points))
        if len(points) and curves is None:
            yield f"{about}A curve needs the head at three flows that are well apart, so none is fitted."
        if about or curves is None or series.fits is None:
            continue
        if (peak := series.fits.peak()[0]) and not curves.best:
            yield (
                f"The highest efficiency measured is {chart.display.text('efficiency', peak.efficiency)}, at "
                f"{chart.display.text('flow', peak.flow)}, but {_UNCLEAR}"
            )
        if points.rig.suction and not points.rated and np.isnan(points.npsh_available()).all():
            yield "NPSH available is not given: it needs the atmospheric pressure and the vapour pressure."
