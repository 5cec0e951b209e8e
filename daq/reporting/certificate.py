"""The page that is signed, and the one page that follows it in a short certificate."""

import hashlib
from collections.abc import Iterator

import numpy as np

from daq.analysis.point_checks import watched
from daq.analysis.screening import usable
from daq.bench.order import Order
from daq.quantities import RESULTS
from daq.reporting.amendments import amendments
from daq.reporting.blocks import Block, Facts, Grid, Heading, Paragraph, Signatures, grid_of
from daq.reporting.calibrations import days_of, instrument_table
from daq.reporting.cautions import warnings
from daq.reporting.curves import first_plot
from daq.reporting.drawing import shortened
from daq.reporting.readings import result_columns
from daq.reporting.study import Run, Series, Study
from daq.reporting.verdicts import checks, verdict_banner
from daq.reporting.words import basis, figures, speed_span
from daq.tables.language import Words
from daq.tables.wording import decimals, fixed, printable

# The most that the second page lists. With all of these it is drawn at about two thirds of its size.
SHORT_POINTS = 30
SHORT_DROPS = 10
SHORT_AMENDMENTS = 10
_SHORT_WATCHED = 3  # columns of checked channels, beside the results
_SHORT_RESULTS = ("flow", "head", "shaft_power", "efficiency", "overall_efficiency")


def cover(study: Study, order: Order) -> Iterator[Block]:
    (run,), words = study.runs, study.words
    yield from warnings(study)
    yield _facts(run, order, words)
    yield from verdict_banner(study, run)
    yield from checks(study, run)
    yield first_plot(study)
    signers = {"operator": order.operator, "witness": order.witness}
    yield Signatures([(words("sign", role=words(role)), name) for role, name in signers.items()])


def second_page(study: Study) -> Iterator[Block]:
    (run,), words = study.runs, study.words
    curves = [series for series in study.headline if usable(series.points).any()]
    if curves:
        yield Heading(words("judged_points" if study.guarantee and run.chosen else "points"))
    for series in curves:
        yield from _points(study, series, max(SHORT_POINTS // len(curves), 1))
    remarks = [words("plus_minus")] * any(series.points.uncertainty for series in curves)
    remarks += [words("starred")] * any((each.points.flagged & usable(each.points)).any() for each in curves)
    yield Paragraph(" ".join(remarks), "small")
    yield from _npsh(study, run)
    if run.points.bench and (table := list(instrument_table(run.points.bench, [run.points], True, words))):
        yield from (Heading(words("instruments")), *table)
    yield from amendments(study, SHORT_AMENDMENTS)


def pump_name(order: Order, words: Words) -> str:
    pump = order.pump
    parts = (f"{pump.maker} {pump.model}".strip(), pump.serial and words("serial_is", serial=pump.serial))
    return shortened(printable(", ".join(filter(None, parts))), 80)


def number_of(run: Run, otherwise: str) -> str:
    """A number that is the same each time that this test is reported, and that no other test has.

    A table has no start, so its number is from its figures. Whatever was judged `otherwise` than the run
    records gets a number of its own.
    """
    points, days = run.points, days_of(run.points)
    if points.record:
        test = points.record.info["started"] + points.record.info["bench"]
    else:
        test = " ".join(f"{value:.6g}" for name in ("flow", "head") for value in points.results[name])
    digest = hashlib.sha256((test + otherwise).encode(errors="replace")).hexdigest()[:8].upper()
    return f"{days[0]:%Y%m%d}-{digest}" if days else digest


def _facts(run: Run, order: Order, words: Words) -> Facts:
    """What a certificate must name keeps its place when it is not known, so that it can be written in."""
    pump, points, days = order.pump, run.points, days_of(run.points)
    speeds = [speed_span(series.points.tested_speed) for series in run.speeds]
    speeds = speeds if len(speeds) <= 3 and any(speeds) else [speed_span(points.tested_speed)]
    columns = {
        "pump": {
            "maker": pump.maker or None,
            "model": pump.model,
            "serial": pump.serial,
            "impeller": pump.impeller or None,
            "stages": str(pump.stages) if pump.stages > 1 else None,
        },
        "order": {
            "customer": order.customer,
            "reference": order.reference or None,
            "operator": order.operator,
            "witness": order.witness,
        },
        "test": {
            "date": words.span(" to ".join(map(str, dict.fromkeys(days)))) if days else "",
            "bench": points.bench.name if points.bench else None,
            "test_speed": "\n".join(map(words.span, speeds)).strip() or None,
            "record": points.label,
        },
    }
    return Facts(
        [
            (words(title), [(words(key), text) for key, text in items.items() if text is not None])
            for title, items in columns.items()
        ]
    )


def _points(study: Study, series: Series, most: int) -> Iterator[Block]:
    """By rising flow. Of more than `most`, they are picked evenly from end to end."""
    words, display, rows = study.words, study.display, np.flatnonzero(usable(series.points))
    rows = rows[series.points.results["flow"][rows].argsort()]
    points = series.points.take(rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)])
    stars = np.where(points.flagged, " *", "")
    columns = {
        words(points.noun): [f"{number}{star}" for number, star in zip(points.numbers, stars, strict=True)]
    }
    known = [name for name in _SHORT_RESULTS if np.isfinite(points.results[name]).any()]
    columns |= result_columns(points, known, display, words)
    criteria = study.guarantee.criteria if study.guarantee else ()
    channels = list({each.watch: each for each in criteria if each.watch not in RESULTS}.values())
    for criterion in channels[:_SHORT_WATCHED]:
        values, unit = criterion.shown(watched(points, criterion), display)
        columns[f"{words.quantity(criterion.watch)}\n{unit}"] = [fixed(x, decimals(values)) for x in values]
    yield Paragraph(
        basis(series.points, display, words)
        + f" {words('readings_as_tested')}" * bool(channels and points.rated),
        "small",
    )
    yield grid_of(columns, "l".ljust(len(columns), "r"))
    if len(points) < len(rows):
        yield Paragraph(words("some_listed", listed=len(points), total=len(rows)), "small")


def _npsh(study: Study, run: Run) -> Iterator[Block]:
    if not (curves := run.drops[:SHORT_DROPS]):
        return
    words, display = study.words, study.display
    columns = {
        f"{words(name)}\n{display.unit(name)}": figures(
            name, [getattr(each, name) for each in curves], display
        )
        for name in ("flow", "speed")
    }
    columns[words("npsh")] = [curve.text(display, words) + " *" * bool(curve.flags) for curve in curves]
    said = [
        basis(
            run.points.npsh_points() if "speed" not in curves[0].points.rated else curves[0].points,
            display,
            words,
        )
    ]
    said += [words("npsh_meaning"), *[words("starred")] * any(curve.flags for curve in curves)]
    said += [words("some_listed", listed=len(curves), total=len(run.drops))] * (len(curves) < len(run.drops))
    yield Heading(words("npsh_tests"))
    yield Paragraph(" ".join(said), "small")
    yield Grid(list(columns), [list(row) for row in zip(*columns.values(), strict=True)], "lrr")
