"""What was corrected after a test, as a report lists it."""

from collections.abc import Iterator

from daq.reporting.blocks import Block, Grid, Heading, Paragraph
from daq.reporting.study import Study
from daq.storage.schema import Amendment
from daq.tables.amending import describe


def amendments(study: Study, most: int | None = None) -> Iterator[Block]:
    """Of each run, or only its latest `most`."""
    words = study.words
    for run in {run.points.name: run for run in study.runs}.values():
        if not (record := run.points.record) or not record.amendments:
            continue
        listed = record.amendments[-most:] if most else record.amendments
        rows = [
            [str(each.revision), _time(each), "\n".join(describe(each, words)), each.why] for each in listed
        ]
        yield Heading(study.about(run) + words("amendments"))
        yield Grid([words(key) for key in ("revision_heading", "time", "change", "reason")], rows, "llll")
        if len(listed) < len(record.amendments):
            yield Paragraph(words("some_listed", listed=len(listed), total=len(record.amendments)), "small")
        if record.since_amended:
            yield Paragraph(words("measured_since", points=words.points(record.since_amended)), "small")


def _time(amendment: Amendment) -> str:
    """As the clock of the PC showed it."""
    return amendment.time[:16].replace("T", " ")
