"""A verdict, as figures and in words."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from daq.analysis.criteria import Criterion
from daq.quantities import RESULTS
from daq.reduction.arrays import floats
from daq.tables.language import Words, english
from daq.tables.wording import Display, aligned, fixed

ROUNDING = 1e-9  # a curve that touches a limit passes

_HEADINGS = ("check", "guaranteed", "found", "deviation", "tolerance", "margin", "result")
_SHOWN_AS = {"npsh": "npsh_available", "shut_off_head": "head", "rising": "head"}


@dataclass(frozen=True)
class Check:
    """Values are in SI; `low`, `high`, `deviation` and `margin` are shares of the guaranteed value."""

    guaranteed: float
    measured: float  # read from the test's curve; NaN where the curve does not reach it
    low: float
    high: float
    below: bool = False  # the test shows only that the true figure is less than `measured`

    @property
    def deviation(self) -> float:
        """A limit may be zero or less, as one on a suction pressure is."""
        return (self.measured - self.guaranteed) / (abs(self.guaranteed) or 1.0)

    @property
    def margin(self) -> float:
        """To the nearer limit; negative outside the tolerance."""
        return min(self.deviation - self.low, self.high - self.deviation)

    @property
    def passed(self) -> bool:
        return bool(self.margin >= -ROUNDING)


class Finding(NamedTuple):
    """What one test, the sweep or the NPSH test, says of the guarantee."""

    accepted: bool | None
    checks: dict[str, Check]
    why_none: str = ""  # with what to measure
    method: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    unsettled: frozenset[str] = frozenset()  # the checks that the points do not bear out


class Place(NamedTuple):
    """What tells a check from that of the first guarantee point."""

    at: str = ""  # its flows, or its head if it is of a flow
    grade: str = ""  # if that is another
    criterion: Criterion | None = None


class Line(NamedTuple):
    """A row of a verdict's table."""

    name: str  # of the check, as the first guarantee point has it
    check: Check
    settled: bool
    place: Place


class Story(NamedTuple):
    """A verdict in words, for the terminal and the report."""

    headline: str
    lines: list[Line]
    method: list[str]
    display: Display

    def table(self, words: Words) -> list[list[str]]:
        """The headings, and then the rows."""
        read = any(line.place.criterion for line in self.lines)  # not all of those are on a curve
        return [
            [words("measured" if read and key == "found" else key) for key in _HEADINGS],
            *(_row(line, self.display, words) for line in self.lines),
        ]


@dataclass(frozen=True)
class Verdict:
    """True if accepted. `checks` has one for each promise, as named in docs/reference/acceptance.md."""

    accepted: bool
    grade: str
    checks: dict[str, Check]
    cautions: list[str]
    wild: list[int]  # the rows of a table, or the points of a run, that are suspects
    excluded: list[int]  # those that the user left out
    _story: Story = field(repr=False)

    def __bool__(self) -> bool:
        return self.accepted

    def __str__(self) -> str:
        story = self._story
        parts = [story.headline, aligned(story.table(english()))]
        parts += ["\n".join(textwrap.fill(line, 100) for line in story.method)]
        if self.cautions:
            lines = (textwrap.fill(f"- {line}", 100, subsequent_indent="  ") for line in self.cautions)
            parts.append("\n".join(["Bearing on this verdict:", *lines]))
        return "\n\n".join(parts)

    def as_dict(self) -> dict[str, Any]:
        """For JSON, in SI, with null for what is unknown or unbounded."""
        figures = ("guaranteed", "measured", "deviation", "low", "high", "margin")
        checks = {
            name: {key: x if math.isfinite(x := getattr(check, key)) else None for key in figures}
            | {"below": check.below, "passed": check.passed}
            for name, check in self.checks.items()
        }
        told = {
            "wild": self.wild,
            "excluded": self.excluded,
            "cautions": self.cautions,
            "method": self._story.method,
        }
        return {"accepted": self.accepted, "grade": self.grade, "checks": checks} | told


def story_of(verdict: Verdict) -> Story:
    return verdict._story


def percent(share: float, sign: str = "") -> str:
    return f"{100 * share:{sign if share else ''}.4g} %"


def band(low: float, high: float, words: Words | None = None) -> str:
    words = words or english()
    if math.isinf(low) and math.isinf(high):
        return words("no_tolerance")
    if math.isinf(low) or math.isinf(high):
        return words(
            "at_most" if math.isinf(low) else "at_least", value=percent(high if math.isinf(low) else low, "+")
        )
    return (
        f"±{percent(high)}"
        if low == -high
        else words("range", low=percent(low, "+"), high=percent(high, "+"))
    )


def _row(line: Line, display: Display, words: Words) -> list[str]:
    name, check, (at, grade, criterion) = line.name, line.check, line.place
    quantity = criterion.watch if criterion else _SHOWN_AS.get(name, name)

    def text(value: float) -> str:
        if criterion and criterion.watch not in RESULTS and math.isfinite(value):
            shown, unit = criterion.shown(floats(value), display)
            return f"{fixed(float(shown))} {unit}"
        return display.text(quantity, value)

    def share(value: float) -> str:
        # A share of a temperature would depend on its unit, so a check has none.
        return f"{100 * value:+z.2f} %" if math.isfinite(value) and not (check.below or criterion) else "–"

    guaranteed, found = text(check.guaranteed), text(check.measured)
    tolerance = band(check.low, check.high, words)
    label = words.quantity(f"{name}_check" if name in ("head", "flow", "npsh") and not at else name)
    if name == "rising":
        guaranteed, found = "–", text(check.measured - check.guaranteed)
    if criterion:
        label, side = words.quantity(quantity), "at_most" if criterion.at_most else "at_least"
        guaranteed = words(side, value=guaranteed)
        tolerance = "–" if criterion.share is None else words(side, value=percent(criterion.share))
    label = words("check_at", quantity=label, where=words.span(at)) if at else label
    found = words("below", value=found) if check.below else found
    figures = [guaranteed, found, share(check.deviation), tolerance, share(check.margin)]
    return [f"{label} ({grade})" if grade else label, *figures, words(_result(line))]


def _result(line: Line) -> str:
    """The key of its word."""
    check = line.check
    if math.isinf(check.low) and math.isinf(check.high):
        return "for_information"
    if not line.settled:
        return "not_judged"
    return "within" if check.passed else "outside" if math.isfinite(check.measured) else "not_reached"
