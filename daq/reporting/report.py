"""Writing a report: what goes in it, in what order, and in which form."""

import datetime
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from daq.analysis.guarantee import Given, Guarantee, choose_guarantee
from daq.analysis.orders import OrderName, find_guarantee, find_order, weight_of
from daq.bench.model import Bench, load_bench
from daq.bench.order import Order, order_of
from daq.errors import InputError
from daq.reduction.flags import EXCLUDED
from daq.reporting import cautions, curves, readings, verdicts
from daq.reporting.advice import for_customer
from daq.reporting.amendments import amendments
from daq.reporting.blocks import Banner, Block, Heading, Paragraph, Plot, Report, Title
from daq.reporting.certificate import cover, number_of, pump_name, second_page
from daq.reporting.fonts import lettering
from daq.reporting.method import method
from daq.reporting.npsh import npsh_section
from daq.reporting.study import Study, named_runs, study_of
from daq.reporting.timeline import timeline
from daq.reporting.units import report_display
from daq.reporting.webpage import write_html
from daq.reporting.words import speed_span
from daq.tables.dataset import BenchSource, Options, Source, read
from daq.tables.exports import check_target, replacing
from daq.tables.language import load_words
from daq.tables.reduced import Reduced
from daq.tables.wording import counted, printable

MAX_SOURCES = 30

_PAGES, _FIGURES = (".html", ".htm"), (".png", ".svg")
_KINDS = (*_PAGES, ".pdf", *_FIGURES)


def write_report(
    sources: Sequence[Source | Reduced],
    out: Path,
    bench: BenchSource,
    options: Options,
    given: Given | None = None,
    order_name: OrderName = None,
    title: str | None = None,
    degree: int | None = None,
    units: Mapping[str, str] | None = None,
    short: bool = False,
    words_name: str | os.PathLike[str] | None = None,
) -> None:
    kind = check_target(out, [], _KINDS)
    if not 1 <= len(sources) <= MAX_SOURCES:
        raise InputError(f"a report takes 1 to {MAX_SOURCES} tables or runs, not {len(sources)}")
    if options.exclude and len(sources) > 1:
        raise InputError("--exclude counts the points of one file; report each file by itself")
    given, words = given or Given(), load_words(words_name)
    loaded = None if bench is None else load_bench(bench)
    tests = [each if isinstance(each, Reduced) else read(each, loaded, options, False) for each in sources]
    check_target(out, [path for test in tests for path in test.files], _KINDS)
    runs, order, guarantee = _ordered(named_runs(tests), order_name, given)
    if short and len(runs) > 1:
        raise InputError(f"--short is for one run, not {len(runs)}; give one file, or choose with --run")
    if words_name is not None and not (order or short):
        raise InputError("--words is for a certificate; add --short, or an --order")
    order = order or (order_of({"serial": ""}) if short else None)  # its names are left to be written in
    ordered_in = guarantee.typed_in if order and guarantee else {}  # the customer's units
    display = report_display(
        tests[0], ordered_in, units or {}, guarantee.weight if guarantee else weight_of(tests[0])
    )
    study = study_of(runs, display, guarantee, degree, words, bool(order), short)
    for test in tests:
        if test.record is None or loaded or kind in _FIGURES:  # a sweep has already said its own
            test.announced()
    otherwise = _otherwise(tests[0], order, given, options, loaded, degree)
    report = _compose(study, order, printable(title or ""), short, otherwise)
    with replacing(out) as draft, lettering(outlines=kind not in _PAGES) as fonts:
        if kind in _PAGES:
            write_html(report, fonts, draft)
        elif kind in _FIGURES:
            plot = next(block for block in report.blocks if isinstance(block, Plot))
            leads = " ".join(dict.fromkeys(banner.lead for banner in cautions.warnings(study)))
            fonts.apply(plot.drawing.figure(None, printable(title or ""), leads)).savefig(draft, dpi=200)
        else:
            from daq.reporting.pdf.layout import write_pdf  # ReportLab is slow to import

            write_pdf(report, fonts, draft)


def _ordered(
    runs: dict[str, Reduced], name: OrderName, given: Given
) -> tuple[dict[str, Reduced], Order | None, Guarantee | None]:
    """An order is for one pump, so runs that are compared are not held to those that they keep."""
    if len(runs) > 1:
        if name is not None:
            raise InputError(f"an order is for one run, not {len(runs)}; give one file, or choose with --run")
        return runs, None, choose_guarantee(None, given, weight_of(next(iter(runs.values()))))
    ((label, points),) = runs.items()
    order = find_order(name, points)
    staged = replace(points, stages=order.pump.stages) if order else points
    return {label: staged}, order, find_guarantee(name, points, given)


def _otherwise(
    points: Reduced,
    order: Order | None,
    given: Given,
    options: Options,
    bench: Bench | None,
    degree: int | None,
) -> str:
    """All that makes this report differ from the one that its run would write for itself."""
    kept = order_of(points.record.info) if points.record else None
    named, own = ((each.document.text, each.pump.serial) if each else None for each in (order, kept))
    other = named if named != own else None
    exclude = options.exclude and points.numbers[points.has(EXCLUDED)].tolist()
    asked = (other, *given, options.run, exclude, options.steady, bench and bench.text, degree)
    return repr([(place, str(each)) for place, each in enumerate(asked) if each])


def _compose(study: Study, order: Order | None, title: str, short: bool, otherwise: str) -> Report:
    words, kind = study.words, "certificate" if order and study.guarantee else "report"
    title = title or ("Comparison of pump tests" if study.several else words(kind))
    detail = (order and pump_name(order, words)) or ("" if study.brief else _detail(study))
    record = None if study.several else study.runs[0].points.record
    marks = [words(f"{kind}_number", number=number_of(study.runs[0], otherwise))] if order else []
    marks += [words("revision", revision=record.revision)] if record and record.revision else []
    lines = [line for line in (detail, ", ".join(marks)) if line]
    blocks: list[Block] = [Title(title, "\n".join(lines), order.logo if order else None)]
    if order and short:
        blocks += [*cover(study, order), *second_page(study)]
    else:
        blocks += [*_front(study, order), *_rest(study)]
    simulated = any(run.points.simulated for run in study.runs)
    written = words("written", program=f"pumpdaq {version('pumpdaq')}", date=datetime.date.today())
    footer = f"{words('simulated_data')} " * simulated + written
    subject = "  ·  ".join(lines if order else [title, *lines])
    worded = list(_worded(blocks, for_customer if order else lambda text: text.replace("`", "")))
    return Report(title, worded, footer, subject, words("stamp") * simulated, words, short)


def _worded(blocks: list[Block], word: Callable[[str], str]) -> Iterator[Block]:
    """Puts our own messages into the words of this report's reader, and drops any that then say nothing."""
    for block in blocks:
        worded = replace(block, text=word(block.text)) if isinstance(block, Paragraph | Banner) else block
        if not isinstance(worded, Paragraph) or worded.text:
            yield worded


def _front(study: Study, order: Order | None) -> Iterator[Block]:
    history = _history(study)
    if order:
        yield from cover(study, order)
        yield from amendments(study)
        yield from verdicts.acceptance(study, with_checks=False)
        if best := list(curves.best_point(study)):
            yield from (Heading("Best point"), *best)
        yield from history
        return
    yield from cautions.warnings(study)
    yield from () if study.several else verdicts.verdict_banner(study, study.runs[0])
    yield from curves.best_point(study)
    yield from history or [curves.first_plot(study)]
    yield from curves.comparison(study)
    yield from verdicts.acceptance(study, with_checks=True)
    yield from amendments(study)


def _rest(study: Study) -> Iterator[Block]:
    yield from npsh_section(study)
    for run in study.runs:
        yield from curves.speeds(study, run)
    yield from _stretches(study)
    yield from cautions.flags(study)
    yield from cautions.notes(study)
    yield from readings.points(study)
    yield from readings.readings(study)
    yield from readings.budgets(study)
    yield from method(study)


def _history(study: Study) -> list[Block]:
    points = study.runs[0].points
    return (
        [] if study.several or len(points) or points.record is None else list(timeline(points, study.display))
    )


def _stretches(study: Study) -> Iterator[Block]:
    for name, points in {run.points.name: run.points for run in study.runs if run.points.recording}.items():
        yield Heading(f"Steady stretches{f' of {name}' * study.several}")
        yield from timeline(points, study.display)


def _detail(study: Study) -> str:
    """The line under the title."""
    runs = [run.points for run in study.runs]
    parts = [*dict.fromkeys(run.bench.name for run in runs if run.bench)]
    if study.several:
        parts += [", ".join(dict.fromkeys(run.name for run in runs)), counted(len(runs), "run")]
    else:
        parts += [runs[0].label, runs[0].started]
    parts.append(counted(sum(int(run.current.sum()) for run in runs), "point"))
    if all((run.speed > 0).any() for run in runs):
        speeds = speed_span(speed for run in runs for speed in run.speed)
        parts.append(f"translated to {speeds}" if "speed" in runs[0].rated else speeds)
    return "  ·  ".join(filter(None, parts))
