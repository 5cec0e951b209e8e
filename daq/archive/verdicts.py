"""A finished run's verdict. The run file keeps a copy, since judging takes fifty times as long as listing."""

import functools
import json
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypedDict

from daq.analysis.verdict import Verdict, story_of
from daq.errors import InputError
from daq.reporting.advice import for_customer
from daq.storage.runfile import RunFile
from daq.tables.language import english

if TYPE_CHECKING:
    from daq.tables.reduced import Reduced

Word = Literal["accepted", "rejected", "none"]

KEY = "verdict"  # in the table `run`


class Judgement(TypedDict):
    text: str  # by what it was judged, or why there is no verdict; empty for a run with no guarantee
    table: list[list[str]]
    cautions: list[str]


class Outcome(NamedTuple):
    """With neither a `verdict` nor a reason `why_none`, the run has no guarantee."""

    verdict: Verdict | None = None
    why_none: str = ""

    @property
    def word(self) -> Word:
        return "none" if self.verdict is None else "accepted" if self.verdict else "rejected"


def judge_run(run: "Path | Reduced") -> Outcome:
    """Judges a run, or one that is loaded already, by the order that it keeps."""
    from daq.analysis.orders import judge_order  # it brings in pandas

    try:
        return Outcome(judge_order(run))
    except InputError as error:
        return Outcome(None, str(error))


def judgement_of(outcome: Outcome, path: Path) -> Judgement:
    """The verdict in words, for the page. Its reader has no use for a command's options or a file's keys."""

    def plain(message: str) -> str:
        # A reason is never left empty, which would pass for a test that has no guarantee.
        return for_customer(message := message.replace(str(path), "this test")) or message

    if (verdict := outcome.verdict) is None:
        why, *notes = map(plain, outcome.why_none.removeprefix("no verdict: ").split("\n"))
        return {"text": why, "table": [], "cautions": notes}
    story = story_of(verdict)
    standard = story.headline.partition(": ")[0].partition(" to ")[2]
    text = f"judged by {standard}" if standard else "judged by the order's checks"
    return {"text": text, "table": story.table(english()), "cautions": list(map(plain, verdict.cautions))}


def copy_of(run: RunFile, word: Word) -> str:
    """What to store under `KEY`."""
    return json.dumps([word, *_basis(run)])


def verdict_of(run: RunFile) -> Word:
    """The stored copy if all that it rests on is unchanged, or else a new verdict."""
    words: tuple[Word, ...] = ("accepted", "rejected", "none")
    basis = _basis(run)
    for word in words:
        if run.info.get(KEY) == json.dumps([word, *basis]):
            return word
    run.points()  # so that a damaged file raises, and does not pass for one that has no verdict
    return judge_run(run.path).word


def _basis(run: RunFile) -> list[object]:
    """The program's version, as a later one may correct a result; the points; and the order's revision."""
    orders = [amendment.revision for amendment in run.amendments if amendment.order]
    return [_version(), run.point_count(), sorted(run.struck()), orders]


@functools.cache
def _version() -> str:
    return version("pumpdaq")
