"""Writing a report: gathering its runs, and choosing its form."""

import datetime
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from daq.analysis.curves import fit_points
from daq.analysis.guarantee import Guarantee
from daq.bench.model import SHIPPED, load_bench
from daq.errors import InputError
from daq.reporting import blocks
from daq.reporting.appendix import appendix
from daq.reporting.figure import Chart, Series
from daq.reporting.findings import findings, warnings
from daq.reporting.fonts import lettering
from daq.reporting.webpage import write_html
from daq.tables.dataset import BenchSource, Options, Source, read, read_reference
from daq.tables.exports import check_target, replacing
from daq.tables.reduced import Reduced
from daq.tables.translation import RPM
from daq.tables.wording import counted, printable, span

MAX_RUNS = 30
MAX_POINTS = 20_000

log = logging.getLogger("pumpdaq")


def write_report(
    sources: Sequence[Source],
    out: Path,
    bench: BenchSource,
    options: Options,
    guarantee: Guarantee | None = None,
    title: str | None = None,
    degree: int | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    kinds = (".html", ".htm", ".pdf", ".png", ".svg")
    kind = check_target(out, [], kinds)
    if not 1 <= len(sources) <= MAX_RUNS:
        raise InputError(f"a report takes 1 to {MAX_RUNS} tables or runs, not {len(sources)}")
    loaded = None if bench is None else load_bench(bench)
    tests = [read(source, loaded, options, strict=False) for source in sources]
    check_target(out, [path for test in tests for path in test.files], kinds)
    series = _series(tests, degree)
    for test in tests:
        if test.record is None or loaded or kind in (".png", ".svg"):  # a sweep has already said its own
            test.announced()
    first = series[0].points
    chart = Chart(series, first.display(units), guarantee, _reference(tests[0]) if len(series) == 1 else None)
    heading = printable(title or ("Pump test report" if len(series) == 1 else "Comparison of pump tests"))
    parts = [blocks.Title(heading, _detail(series)), *findings(chart, degree), *appendix(chart)]
    footer = f"{'Simulated data. ' if any(test.simulated for test in tests) else ''}"
    footer += f"Written by pumpdaq {version('pumpdaq')} on {datetime.date.today()}."
    stamp = "SIMULATED" if any(test.simulated for test in tests) else ""
    report = blocks.Report(heading, parts, footer, heading, stamp)
    with replacing(out) as draft, lettering(outlines=kind not in (".html", ".htm")) as fonts:
        if kind == ".pdf":
            from daq.reporting.pdf.layout import write_pdf

            write_pdf(report, fonts, draft)
        elif kind in (".png", ".svg"):
            leads = " ".join(dict.fromkeys(banner.lead for banner in warnings(chart)))
            fonts.apply(chart.drawing().figure(None, printable(title or ""), leads)).savefig(draft, dpi=200)
        else:
            write_html(report, fonts, draft)


def _series(tests: list[Reduced], degree: int | None) -> list[Series]:
    """One for each run, named as briefly as tells them apart."""
    if (total := sum(map(len, tests))) > MAX_POINTS:
        raise InputError(f"a report takes {MAX_POINTS:,} points at most, not {total:,}; average them first")
    short = [
        Path(test.name).name if test.files and test.name == str(test.files[0]) else test.name
        for test in tests
    ]
    names = short if len(set(short)) == len(short) else [test.name for test in tests]
    runs, seen = [], Counter[str]()
    for test, name in zip(tests, map(printable, names), strict=True):
        seen[name] += 1
        runs += replace(test, name=name if seen[name] == 1 else f"{name} ({seen[name]})").runs()
    if len(runs) > MAX_RUNS:
        raise InputError(f"a report compares {MAX_RUNS} runs at most, not {len(runs)}; choose with --run")
    labels = [run.run or run.name for run in runs]
    labels = labels if len(set(labels)) == len(labels) else [run.label for run in runs]
    return [
        Series(printable(label), run, fit_points(run, degree))
        for label, run in zip(labels, runs, strict=True)
    ]


def _reference(test: Reduced) -> Series | None:
    """The bench file's reference curve. A report is worth more than its reference, so this cannot fail."""
    if test.bench is None or not (name := test.bench.file.reference) or "speed" in test.rated:
        return None
    # A run keeps only its bench file's name, so the reference is looked for beside the run as well.
    folders = [*(path.parent for path in reversed(test.files)), Path(), SHIPPED]
    path = next((folder / name for folder in folders if (folder / name).is_file()), Path(name))
    try:
        points = read_reference(test.bench, path)
    except InputError as error:
        log.warning("the reference curve is left out: %s", error)
        return None
    return Series(printable(path.stem), points, fit_points(points))


def _detail(series: list[Series]) -> str:
    """The line under the title."""
    runs = [s.points for s in series]
    parts = [*dict.fromkeys(run.bench.name for run in runs if run.bench)]
    parts += [runs[0].label] if len(runs) == 1 else [", ".join(dict.fromkeys(run.name for run in runs))]
    parts += [counted(len(runs), "run")] if len(runs) > 1 else [runs[0].started]
    parts.append(counted(sum(int(run.current.sum()) for run in runs), "point"))
    speeds = [speed / RPM for run in runs for speed in run.speed[run.speed > 0]]
    if speeds and all((run.speed > 0).any() for run in runs):
        parts.append(
            f"{'translated to ' if 'speed' in runs[0].rated else ''}{span(min(speeds), max(speeds))} rpm"
        )
    return "  ·  ".join(filter(None, parts))
