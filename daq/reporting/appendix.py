"""The back of a report: the points, their uncertainty, and how they were measured."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from daq.analysis.curves import usable
from daq.bench.model import Bench
from daq.quantities import RESULTS
from daq.reduction.arrays import Array, floats
from daq.reporting.blocks import Block, Grid, Heading, Paragraph
from daq.reporting.figure import Chart, Series
from daq.reporting.findings import flag_keys
from daq.tables.reduced import Column, Reduced
from daq.tables.wording import Display, decimals, fixed, pretty

LISTED_POINTS = 500
LISTED_EVENTS = 60

_ACROSS = 8  # columns of readings in one table
_BUDGETS = 3
_RIG = ("fluid", "gravity", "atmosphere", "weir", "suction", "discharge", "shaft", "motor")
_IMPORTANT = ("trip", "unsafe", "end", "note", "safe", "zero")


def appendix(chart: Chart) -> Iterator[Block]:
    yield from _points(chart)
    if len(chart.series) == 1:
        yield from _readings(chart.series[0].points)
    yield from _budgets(chart)
    sources = list({series.points.name: series.points for series in chart.series}.values())
    for points in sources:
        yield from _log(points, f" of {points.name}" if len(sources) > 1 else "")
    benches = {points.bench.text: points.bench for points in sources if points.bench}
    for text, bench in benches.items():
        users = [points for points in sources if points.bench and points.bench.text == text]
        suffix = f" of {', '.join(points.name for points in users)}" if len(sources) > len(users) else ""
        yield from _rig(bench, users, suffix)


def _labels(points: Reduced) -> list[str]:
    column = points.column("point")
    return [str(label) for label in (column.values if column else range(1, len(points) + 1))]


def _points(chart: Chart) -> Iterator[Block]:
    total = sum(len(series.points) for series in chart.series)
    if not total:
        return
    display, keys, several = chart.display, flag_keys(chart), len(chart.series) > 1
    columns = [[label for series in chart.series for label in _labels(series.points)]]
    headings = ["Point"]
    if several:
        columns.insert(0, [series.label for series in chart.series for _ in range(len(series.points))])
        headings.insert(0, "Run")
    uncertain = False
    for name, quantity in RESULTS.items():
        values = display.of(name, np.concatenate([series.points.results[name] for series in chart.series]))
        doubts = display.of(name, np.concatenate([_doubts(series.points, name) for series in chart.series]))
        places = decimals(values, 3 if name == "efficiency" else 4)
        columns.append([_plus_minus(*pair, places) for pair in zip(values, doubts, strict=True)])
        headings.append(f"{quantity.label}\n{display.unit(name)}")
        uncertain |= bool(np.isfinite(doubts).any())
    words = (flags.split(";") for series in chart.series for flags in series.points.flags)
    columns.append([" ".join(sorted(keys[word] for word in flags if word)) for flags in words])
    yield Heading("Points")
    rows = [list(row) for row in zip(*columns, strict=True)][:LISTED_POINTS]
    yield Grid([*headings, "Flags"], rows, "l" * several + "lrrrrrl")
    remarks = ["± is the 95 % uncertainty."] if uncertain else []
    if total > LISTED_POINTS:
        remarks.append(f"These are the first {LISTED_POINTS} of {total} points; pumpdaq reduce gives all.")
    if remarks:
        yield Paragraph(" ".join(remarks), "small")


def _doubts(points: Reduced, name: str) -> Array:
    return points.uncertainty.get(name, np.full(len(points), math.nan))


def _plus_minus(value: float, doubt: float, places: int) -> str:
    if not math.isfinite(value) or not math.isfinite(doubt):
        return fixed(value, places)
    least = 10.0**-places if doubt else 0.0  # a small uncertainty is not shown as none
    return f"{fixed(value, places)} ± {fixed(max(doubt, least), places)}"


def _readings(points: Reduced) -> Iterator[Block]:
    def cells(column: Column) -> list[str]:
        values = floats(column.values)
        places = decimals(values, 5 if points.record else 6)
        while places and np.allclose(values, values.round(places - 1), rtol=1e-12, atol=0, equal_nan=True):
            places -= 1
        return [fixed(value, places) for value in values[:LISTED_POINTS]]

    read = [column for column in points.before if column.follows]
    if read and len(points):
        yield Heading("Readings" if points.record is None else "Mean readings")
        size = math.ceil(len(read) / math.ceil(len(read) / _ACROSS))
        for start in range(0, len(read), size):
            part = read[start : start + size]
            headings = [f"{_label(column.name)}\n{pretty(column.unit)}" for column in part]
            rows = zip(_labels(points), *map(cells, part), strict=False)
            yield Grid(["Point", *headings], [list(row) for row in rows], "l" + "r" * len(part))


def _label(name: str) -> str:
    words = name.removeprefix("test_").replace("_", " ").replace("npsh", "NPSH")
    return words[:1].upper() + words[1:]


def _budgets(chart: Chart) -> Iterator[Block]:
    budgets = [blocks for series in chart.series if (blocks := list(_budget(series, chart.display)))]
    if budgets:
        yield Heading("Uncertainty budget")
    for blocks in budgets if len(budgets) <= _BUDGETS else budgets[:1]:
        yield from blocks


def _budget(series: Series, display: Display) -> Iterator[Block]:
    points = series.points
    rows = np.flatnonzero(usable(points) & (points.results["flow"] > 0))
    if not len(rows) or not any(points.shares.values()):
        return
    peak = series.fits.peak()[0] if series.fits else None
    flows = points.results["flow"][rows]
    row = rows[np.abs(flows - (peak.flow if peak else np.median(flows))).argmin()]
    sources = dict.fromkeys(source for shares in points.shares.values() for source in shares)
    shares = {
        source: [
            float(points.shares[name][source][row]) if source in points.shares[name] else 0.0
            for name in RESULTS
        ]
        for source in sources
    }
    table = [
        [_label(source), *(f"{100 * share:.0f} %" if share >= 0.005 else "" for share in each)]
        for source, each in sorted(shares.items(), key=lambda item: -np.nansum(item[1]))
        if any(share >= 0.005 for share in each)
    ]
    if not table:
        return
    with np.errstate(all="ignore"):
        totals = [100 * points.uncertainty[name][row] / abs(points.results[name][row]) for name in RESULTS]
    table.append(
        ["95 % uncertainty, of the value", *(f"± {t:.2g} %" if math.isfinite(t) else "–" for t in totals)]
    )
    yield Paragraph(
        f"Each source's share of the variance at point {_labels(points)[row]} of {series.label} "
        f"({display.text('flow', points.results['flow'][row])}). The largest is the one to improve first."
    )
    yield Grid(["Source", *(quantity.label for quantity in RESULTS.values())], table, "lrrrrr")


def _log(points: Reduced, suffix: str) -> Iterator[Block]:
    if points.record is None:
        return
    info, events = points.record.info, points.record.events
    facts = [
        f"Started {points.started}." if points.started else "",
        f"Status: {info.get('status', 'running')}.",
    ]
    yield Heading(f"Log{suffix}")
    yield Paragraph(" ".join(filter(None, facts)))
    # A flaky link can log thousands of faults, which must not crowd out a trip or a note.
    others = set([i for i, event in enumerate(events) if event.kind not in _IMPORTANT][LISTED_EVENTS:])
    rows = [[f"{e.time:.1f}", e.kind, e.message] for i, e in enumerate(events) if i not in others]
    if rows:
        yield Grid(["Time\ns", "Kind", "Event"], rows, "rll")
    if others:
        yield Paragraph(f"{len(others)} more are left out; pumpdaq export gives all.", "small")


def _as_typed(value: Any) -> str:
    """A part of the bench file, in its own words and units."""
    if isinstance(value, dict):
        settings = (
            _as_typed(inner) if key == "name" else f"{key.replace('_', ' ')} {_as_typed(inner)}"
            for key, inner in value.items()
            if key != "losses"
        )
        return "\n".join(
            [", ".join(settings), *(f"loss: {_as_typed(loss)}" for loss in value.get("losses", ()))]
        )
    if isinstance(value, list):
        return f"({', '.join(map(_as_typed, value))})"
    return pretty(str(value))


def _rig(bench: Bench, users: list[Reduced], suffix: str) -> Iterator[Block]:
    data = bench.document.data
    rows = [[key.capitalize(), _as_typed(data[key])] for key in _RIG if data.get(key)]
    rows += [
        ["Unit", pretty(f"1 {unit} is taken as {meaning}")] for unit, meaning in bench.file.units.items()
    ]
    if rows:
        yield Heading(f"Rig{suffix}")
        yield Grid([], [["Bench", bench.name], *rows], "ll")
    runs = [points.record for points in users if points.record]
    # A table was not read through the bench's instruments, so only their accuracies bear on it.
    read = {name for points in users for name in points.readings}
    channels = {
        name: dict(section) for name, section in (data.get("channels") or {}).items() if runs or name in read
    }
    rows = []
    for name, section in channels.items():
        source, accuracy = section.pop("from", ""), section.pop("accuracy", "not stated")
        section.pop("steady", None)
        rows.append([_label(name), str(accuracy), *([source, _as_typed(section)] if runs else [])])
    if rows:
        headings = ["Channel", "Accuracy", "Signal", "Calibration and range"][: len(rows[0])]
        yield Heading(f"Instruments and calibrations{suffix}")
        yield Grid(headings, rows, "l" * len(headings))
    identities = dict.fromkeys(identity[1:] for record in runs for identity in record.identities)
    if identities:
        yield Grid(
            ["Instrument", "Driver", "Address", "Identity"], [list(map(str, i)) for i in identities], "llll"
        )
