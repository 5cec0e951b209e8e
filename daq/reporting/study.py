"""What a report is about: its runs, each with its curves, NPSH tests and verdict."""

import contextlib
import logging
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from daq.analysis.acceptance import judge, judged_curve, judged_drops
from daq.analysis.curves import Curves, Fits, describe, fit_points
from daq.analysis.guarantee import Guarantee
from daq.analysis.head_curves import head_curves, one_curve
from daq.analysis.npsh import DropCurve, drop_curves
from daq.analysis.npsh_series import with_npsh_marked
from daq.analysis.verdict import Verdict
from daq.errors import InputError
from daq.reporting.words import speed_span
from daq.tables.language import Words, english
from daq.tables.reduced import Reduced
from daq.tables.reference import reference_of
from daq.tables.wording import Display, printable

MAX_CURVES = 30
MAX_POINTS = 20_000

log = logging.getLogger("pumpdaq")


class Series(NamedTuple):
    """The points of one curve."""

    label: str
    points: Reduced
    fits: Fits | None = None

    @property
    def curves(self) -> Curves | None:
        return describe(self.points, self.fits) if self.fits else None


@dataclass(frozen=True)
class Run:
    label: str
    points: Reduced  # all of them
    speeds: list[Series]  # a head curve for each
    drops: list[DropCurve]
    verdict: Verdict | str | None = None  # or why there is none; None with no guarantee
    chosen: Series | None = None  # the curve that stands for the run at the speed asked for or guaranteed


@dataclass(frozen=True)
class Study:
    runs: list[Run]
    display: Display
    guarantee: Guarantee | None
    reference: Series | None
    words: Words
    for_customer: bool  # it has an order, or is short
    brief: bool  # its first page has only what its words can say, and none of our own messages

    @property
    def several(self) -> bool:
        return len(self.runs) > 1

    @property
    def headline(self) -> list[Series]:
        """The curves of the first figure."""
        return [series for run in self.runs for series in ([run.chosen] if run.chosen else run.speeds)]

    @property
    def parts(self) -> list[Series]:
        """Every point once, by the test that it belongs to."""
        parts = []
        for run in self.runs:
            parts += [*run.speeds, Series(f"{self.about(run)}NPSH test", run.points.npsh_points())]
        return parts

    def about(self, run: Run) -> str:
        """What goes before words about one run."""
        return f"{run.label}: " if self.several else ""

    def flag_counts(self, superseded: bool = True) -> Counter[str]:
        each = (part.points.flag_counts(None if superseded else part.points.current) for part in self.parts)
        return sum(each, Counter())


def named_runs(sources: list[Reduced]) -> dict[str, Reduced]:
    """Each run, by a name as brief as tells it from the others."""
    if (total := sum(map(len, sources))) > MAX_POINTS:
        raise InputError(f"a report takes {MAX_POINTS:,} points at most, not {total:,}; average them first")
    short = [Path(s.name).name if s.files and s.name == str(s.files[0]) else s.name for s in sources]
    names = short if len(set(short)) == len(short) else [source.name for source in sources]
    runs, seen = [], Counter[str]()
    for source, name in zip(sources, map(printable, names), strict=True):
        seen[name] += 1
        runs += replace(source, name=name if seen[name] == 1 else f"{name} ({seen[name]})").runs()
    _check_count(len(runs), "runs")
    labels = [run.run or run.name for run in runs]
    labels = labels if len(set(labels)) == len(labels) else [run.label for run in runs]
    return dict(zip(labels, runs, strict=True))


def study_of(
    runs: dict[str, Reduced],
    display: Display,
    guarantee: Guarantee | None,
    degree: int | None,
    words: Words | None = None,
    for_customer: bool = False,
    short: bool = False,
) -> Study:
    words, several = words or english(), len(runs) > 1
    found = [_run(printable(label), points, several, degree, words) for label, points in runs.items()]
    _check_count(sum(len(run.speeds) for run in found), "curves", "translate them with --speed, or ")
    _check_count(sum(len(run.drops) for run in found), "NPSH tests")
    if guarantee:
        found = [
            _judged(run, guarantee, several, degree, words, display if for_customer else None)
            for run in found
        ]
    reference = None if several else _reference(found[0].points)
    return Study(found, display, guarantee, reference, words, for_customer, short or words != english())


def _check_count(count: int, what: str, cure: str = "") -> None:
    if count > MAX_CURVES:
        raise InputError(
            f"a report compares {MAX_CURVES} {what} at most, not {count}; {cure}choose with --run"
        )


def _run(label: str, points: Reduced, among_others: bool, degree: int | None, words: Words) -> Run:
    points = with_npsh_marked(points)
    parts, drops, chosen = head_curves(points), drop_curves(points), None
    if "speed" in points.rated and len(parts[0]) and len(nearest := one_curve(parts[0])) < len(parts[0]):
        chosen = _chosen(label, nearest, among_others, degree, words)
        if not among_others and len(each := parts[0].speeds()) <= MAX_CURVES:  # to compare them
            parts = [curve for speed in each for curve in head_curves(speed)]
    speeds = []
    for part in (part for part in parts if len(part) or not drops):
        speed = printable(part.run.removeprefix(points.run).removeprefix(", "))
        name = f"{label}, {speed}" if speed and among_others else speed or label
        speeds.append(Series(name, part, fit_points(part, degree)))
    return Run(label, points, speeds, drops, chosen=chosen)


def _chosen(label: str, curve: Reduced, among_others: bool, degree: int | None, words: Words) -> Series:
    tested = speed_span(curve.tested_speed) if "speed" in curve.rated and not among_others else ""
    return Series(
        words("tested_at", speed=words.span(tested)) if tested else label, curve, fit_points(curve, degree)
    )


def _judged(
    run: Run,
    guarantee: Guarantee,
    among_others: bool,
    degree: int | None,
    words: Words,
    display: Display | None,
) -> Run:
    """With its curves as they are judged. Where there are none such, the verdict says why."""
    with contextlib.suppress(InputError):
        run = replace(run, drops=judged_drops(run.points, guarantee))
        if len(curve := judged_curve(run.points, guarantee)):
            run = replace(run, chosen=_chosen(run.label, curve, among_others, degree, words))
    try:
        return replace(run, verdict=judge(run.points, guarantee, degree, display))
    except InputError as error:
        return replace(run, verdict=str(error).removeprefix("no verdict: "))


def _reference(points: Reduced) -> Series | None:
    """A report is worth more than its reference, so this cannot fail."""
    try:
        found = None if "speed" in points.rated else reference_of(points)
    except InputError as error:
        log.warning("the reference curve is left out: %s", error)
        return None
    return None if found is None else Series(printable(Path(found.name).stem), found, fit_points(found))
