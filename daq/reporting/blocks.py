"""The parts that a report is made of. The HTML page and the PDF lay out the same list of them."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Title:
    text: str
    detail: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "small", "item"] = "plain"


@dataclass(frozen=True)
class Banner:
    tone: Literal["good", "bad", "warn"]
    lead: str
    text: str = ""


@dataclass(frozen=True)
class Tiles:
    """Headline figures, each a label and a value."""

    items: list[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    """A table. `align` has l or r for each column. A heading's second line is its unit."""

    headings: list[str]
    rows: list[list[str]]
    align: str


@dataclass(frozen=True)
class Plot:
    caption: str


Block = Title | Heading | Paragraph | Banner | Tiles | Grid | Plot

INK, MUTED, RULE, WASH, ACCENT = "#1c2430", "#5a6574", "#d5dae1", "#f3f5f8", "#17558f"
TONES = {"good": ("#1b6e3c", "#e8f4ec"), "bad": ("#a8231b", "#fbeae8"), "warn": ("#8a5a00", "#fdf3dc")}
