"""A verdict, as figures and in words."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from daq.quantities import RESULTS
from daq.tables.wording import Display, aligned

ROUNDING = 1e-9  # a curve that touches a limit passes

HEADINGS = ["Check", "Guaranteed", "On the curve", "Deviation", "Tolerance", "Margin", "Result"]
_LABELS = {
    "head": "Head at the guaranteed flow",
    "flow": "Flow at the guaranteed head",
    "npsh": "NPSH3 at the guaranteed flow",
}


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
        return self.measured / self.guaranteed - 1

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


class Story(NamedTuple):
    """A verdict in words, for the terminal and the report."""

    headline: str
    rows: list[list[str]]
    method: list[str]


@dataclass(frozen=True)
class Verdict:
    """True if accepted. `checks` has `head`, `flow`, `efficiency`, `shaft_power` and `npsh`, as promised."""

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
        parts = [story.headline, aligned([HEADINGS, *story.rows])]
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


def band(low: float, high: float) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"at most {percent(high, '+')}" if math.isinf(low) else f"at least {percent(low, '+')}"
    return f"±{percent(high)}" if low == -high else f"{percent(low, '+')} to {percent(high, '+')}"


def row_of(name: str, check: Check, display: Display, settled: bool = True) -> list[str]:
    """Under HEADINGS."""
    known, result = math.isfinite(check.measured), "npsh_available" if name == "npsh" else name
    guaranteed, found = (display.text(result, value) for value in (check.guaranteed, check.measured))
    shares = (check.deviation, check.margin)
    deviation, margin = (f"{100 * x:+z.2f} %" if known and not check.below else "–" for x in shares)
    word = (
        "not judged" if not settled else "within" if check.passed else "outside" if known else "not reached"
    )
    label = _LABELS.get(name) or RESULTS[name].label
    return [
        label,
        guaranteed,
        "below " * check.below + found,
        deviation,
        band(check.low, check.high),
        margin,
        word,
    ]
