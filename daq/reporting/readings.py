"""The back of a report: the points, their readings and their uncertainty."""

import math
from collections.abc import Iterator

import numpy as np

from daq.quantities import RESULTS
from daq.reporting.blocks import Block, Grid, Heading, Paragraph, grid_of
from daq.reporting.figure import trusted
from daq.reporting.study import Series, Study
from daq.reporting.units import shown_as
from daq.reporting.words import basis, flag_keys, label, numbering, places_for, plus_minus
from daq.tables.columns import Column
from daq.tables.language import Words, english
from daq.tables.reduced import Reduced
from daq.tables.wording import Display, decimals, fixed, pretty

LISTED_POINTS = 500

_ACROSS = 95  # letters in a row of readings
_BUDGETS = 3
_SMALLEST_SHARE = 0.005


def points(study: Study) -> Iterator[Block]:
    if not (parts := [part for part in study.parts if len(part.points)]):
        return
    total, keys = sum(len(part.points) for part in parts), flag_keys(study.flag_counts())
    each = LISTED_POINTS // len(parts) if total > LISTED_POINTS else total
    remarks = ["± is the 95 % uncertainty."] * any(part.points.uncertainty for part in parts)
    if total > LISTED_POINTS:
        remarks.append(f"Of {total} points, each table has its first {each}; pumpdaq reduce gives all.")
    yield Heading("Points")
    if remarks:
        yield Paragraph(" ".join(remarks), "small")
    # The points that were judged come first, if translation makes them differ from those that follow.
    judged = [run.chosen for run in study.runs if run.chosen and run.chosen.points.rated != run.points.rated]
    parts = [part._replace(label="Judged points") for part in judged if not study.several] + parts
    for part in parts:
        if len(parts) > 1:
            yield Heading(part.label, minor=True)
        yield Paragraph(basis(part.points, study.display, english()), "small")
        listed = part.points.take(np.arange(len(part.points))[:each])
        # NPSH available is the rig's, and is never translated.
        names = [
            name
            for name in listed.shown
            if RESULTS[name].affinity or "speed" not in listed.rated or "npsh" in listed.test
        ]
        columns = numbering(listed) | result_columns(listed, names, study.display, english())
        marks = [" ".join(sorted(keys[w] for w in words.split(";") if w in keys)) for words in listed.words]
        columns["Remarks" if study.for_customer else "Flags"] = marks
        yield grid_of(columns, ("r" * len(names) + "l").rjust(len(columns), "l"))


def result_columns(points: Reduced, names: list[str], display: Display, words: Words) -> dict[str, list[str]]:
    """Each result with its uncertainty, by heading."""
    columns = {}
    for name in names:
        values = display.of(name, points.results[name])
        margins = display.of(name, points.uncertainty.get(name, np.full(len(points), math.nan)))
        places = places_for(name, values)
        texts = [plus_minus(value, margin, places) for value, margin in zip(values, margins, strict=True)]
        columns[f"{words(name)}\n{display.unit(name)}"] = texts
    return columns


def readings(study: Study) -> Iterator[Block]:
    """Of a single run."""
    points = study.runs[0].points

    def cells(column: Column) -> list[str]:
        values, _ = shown_as(column, study.display)
        places = decimals(values, 5 if points.record else 6)
        while places and np.allclose(values, values.round(places - 1), rtol=1e-12, atol=0, equal_nan=True):
            places -= 1
        return [fixed(value, places) for value in values[:LISTED_POINTS]]

    read = [column for column in points.before if column.follows]
    if read and len(points) and not study.several:
        yield Heading("Readings" if points.record is None else "Mean readings")
        yield Paragraph(english()("as_tested"), "small")
        first, numbers = next(iter(numbering(points).items()))
        letters = sum(max(6, *map(len, column.name.split("_"))) + 2 for column in read)
        size = math.ceil(len(read) / math.ceil(letters / _ACROSS))
        for start in range(0, len(read), size):
            part = read[start : start + size]
            headings = [
                f"{label(column.name)}\n{pretty(shown_as(column, study.display)[1])}" for column in part
            ]
            rows = zip(numbers, *map(cells, part), strict=False)
            yield Grid([first, *headings], [list(row) for row in rows], "l" + "r" * len(part))


def budgets(study: Study) -> Iterator[Block]:
    found = [blocks for series in study.headline if (blocks := list(_budget(series, study.display)))]
    if found:
        yield Heading("Uncertainty budget")
    for blocks in found if len(found) <= _BUDGETS else found[:1]:
        yield from blocks


def _budget(series: Series, display: Display) -> Iterator[Block]:
    points = series.points
    rows = np.flatnonzero(trusted(points) & (points.results["flow"] > 0))
    if not len(rows) or not any(points.shares.values()):
        return
    peak = series.fits.peak()[0] if series.fits else None
    flows = points.results["flow"][rows]
    row = rows[np.abs(flows - (peak.flow if peak else np.median(flows))).argmin()]
    names = [name for name in points.shown if name in points.shares]
    sources = dict.fromkeys(source for shares in points.shares.values() for source in shares)
    shares = {
        source: [
            float(points.shares[name][source][row]) if source in points.shares[name] else 0.0
            for name in names
        ]
        for source in sources
    }
    table = [
        [label(source), *(f"{100 * share:.0f} %" if share >= _SMALLEST_SHARE else "" for share in each)]
        for source, each in sorted(shares.items(), key=lambda item: -np.nansum(item[1]))
        if any(share >= _SMALLEST_SHARE for share in each)
    ]
    if not table:
        return
    with np.errstate(all="ignore"):
        totals = [100 * points.uncertainty[name][row] / abs(points.results[name][row]) for name in names]
    table.append(
        ["95 % uncertainty, of the value", *(f"± {t:.2g} %" if math.isfinite(t) else "–" for t in totals)]
    )
    yield Paragraph(
        f"Each source's share of the variance at {points.naming([row])} of {points.label} "
        f"({display.text('flow', points.results['flow'][row])}). "
        f"{basis(points, display, english())}"
    )
    yield Grid(["Source", *(RESULTS[name].label for name in names)], table, "l" + "r" * len(names))
