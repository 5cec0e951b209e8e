"""A verdict as a report gives it."""

from collections.abc import Iterator

from daq.analysis.guarantee import Guarantee
from daq.analysis.verdict import Verdict, story_of
from daq.quantities import RESULTS
from daq.reporting.blocks import Banner, Block, Grid, Heading, Paragraph
from daq.reporting.study import Run, Study
from daq.reporting.words import basis


def verdict_banner(study: Study, run: Run) -> Iterator[Banner]:
    guarantee, verdict, words = study.guarantee, run.verdict, study.words
    if isinstance(verdict, str):
        why = words("no_verdict_text") if study.brief else f"{verdict.removesuffix('.')}."
        why = f"{_promise(guarantee, study)} {why}".strip() if study.brief and guarantee else why
        yield Banner("warn", words("no_verdict"), why)
    if not isinstance(verdict, Verdict) or guarantee is None:
        return
    said = [study.about(run) + _promise(guarantee, study)]
    if run.chosen and (flagged := int((run.chosen.points.flagged & run.chosen.points.current).sum())):
        said.append(words("doubtful_count", count=flagged))
    if verdict.cautions and not study.several:
        said.append(words("remarks_count", count=len(verdict.cautions)))
    if guarantee.provisional:
        said.append(words("provisional"))
    yield Banner(
        "good" if verdict else "bad", guarantee.outcome(verdict.accepted, words), " ".join(said).strip()
    )


def _promise(g: Guarantee, study: Study) -> str:
    display, words = study.display, study.words
    if not (g.head or g.npsh):
        return ""
    promise = (
        display.text("head", g.head) if g.head else f"{display.text('npsh_available', g.npsh or 0)} NPSH3"
    )
    figures = {
        "promise": f"{g.pressure} ({display.height(g.head)})" if g.pressure and g.head else promise,
        "flow": display.text("flow", g.flow),
    }
    if g.speed:
        return words("guarantee_at_speed", **figures, speed=display.text("speed", g.speed))
    return words("guarantee_is", **figures)


def checks(study: Study, run: Run) -> Iterator[Block]:
    if not (isinstance(run.verdict, Verdict) and (g := study.guarantee)):
        return
    words = study.words
    headings, *rows = story_of(run.verdict).table(words)
    yield Grid(headings, rows, "lrrrrrl")
    judged = run.chosen.points if run.chosen else run.drops[0].points if run.drops else run.points
    said = [basis(judged, study.display, words)]
    said += [words("readings_as_tested")] * (
        bool(judged.rated) and any(each.watch not in RESULTS for each in g.criteria)
    )
    said += [words("cross")] * any(
        p.head and p.limits.flow and p.tolerances.cross == "either" for p in g.points
    )
    yield Paragraph(" ".join(said), "small")


def acceptance(study: Study, with_checks: bool) -> Iterator[Block]:
    """A single run's banner stands at the top of the report, and so is not repeated."""
    unexplained = study.brief and isinstance(study.runs[0].verdict, str)
    if study.guarantee and (study.several or unexplained or isinstance(study.runs[0].verdict, Verdict)):
        yield Heading("Acceptance")
    if unexplained:
        yield Paragraph(f"There is no verdict: {study.runs[0].verdict}")
    for run in study.runs:
        yield from verdict_banner(study, run) if study.several else ()
        yield from checks(study, run) if with_checks else ()
        if isinstance(run.verdict, Verdict):
            yield from (Paragraph(caution, "item") for caution in run.verdict.cautions)
            method = story_of(run.verdict).method
            yield from [Paragraph(" ".join(method), "small")] if study.several else map(Paragraph, method)
