"""A verdict as a report gives it."""

from collections.abc import Iterator

from daq.analysis.verdict import HEADINGS, Verdict, story_of
from daq.reporting.blocks import Banner, Block, Grid, Heading, Paragraph
from daq.reporting.study import Run, Study
from daq.tables.wording import counted


def verdict_banner(study: Study, run: Run) -> Iterator[Banner]:
    guarantee, verdict, display = study.guarantee, run.verdict, study.display
    if isinstance(verdict, str):
        yield Banner("warn", "No verdict.", f"{verdict.replace('`', '').removesuffix('.')}.")
    if not isinstance(verdict, Verdict) or guarantee is None:
        return
    promised = display.text("head", guarantee.head or guarantee.npsh or 0) + (
        "" if guarantee.head else " NPSH3"
    )
    duty = display.text("flow", guarantee.flow)
    duty += f" and {display.text('speed', guarantee.speed)}" if guarantee.speed else ""
    text = f"{study.about(run)}The guarantee is {promised} at {duty}."
    if run.chosen and (flagged := int((run.chosen.points.flagged & run.chosen.points.current).sum())):
        text += f" The curve has {counted(flagged, 'flagged point')}."
    if verdict.cautions and not study.several:
        text += f" See {counted(len(verdict.cautions), 'remark')} under Acceptance."
    if guarantee.provisional:
        text += " Provisional: the tolerances were not checked against the standard's own text."
    lead = f"{'Accepted' if verdict else 'Not accepted'}{verdict.grade and f' to grade {verdict.grade}'}."
    yield Banner("good" if verdict else "bad", lead, text)


def checks(run: Run) -> Iterator[Grid]:
    if isinstance(run.verdict, Verdict):
        yield Grid(HEADINGS, story_of(run.verdict).rows, "lrrrrrl")


def acceptance(study: Study, with_checks: bool) -> Iterator[Block]:
    """A single run's banner stands at the top of the report, and so is not repeated."""
    if study.guarantee and (study.several or isinstance(study.runs[0].verdict, Verdict)):
        yield Heading("Acceptance")
    for run in study.runs:
        yield from verdict_banner(study, run) if study.several else ()
        yield from checks(run) if with_checks else ()
        if isinstance(run.verdict, Verdict):
            yield from (Paragraph(caution.replace("`", ""), "item") for caution in run.verdict.cautions)
            method = story_of(run.verdict).method
            yield from [Paragraph(" ".join(method), "small")] if study.several else map(Paragraph, method)
