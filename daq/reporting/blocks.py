"""The parts that a report is made of. The HTML page and the PDF lay out the same list of them."""

from dataclasses import dataclass
from typing import Literal

from daq.bench.order import Logo
from daq.reporting.drawing import Drawing
from daq.tables.language import Words


@dataclass(frozen=True)
class Title:
    text: str
    detail: str
    logo: Logo | None = None


@dataclass(frozen=True)
class Heading:
    text: str
    minor: bool = False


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
class Facts:
    """Lists of labels and values side by side, each under its own heading."""

    columns: list[tuple[str, list[tuple[str, str]]]]


@dataclass(frozen=True)
class Signatures:
    """Lines to sign, each with its caption and the signer's name if known. They end the first page."""

    signers: list[tuple[str, str]]


@dataclass(frozen=True)
class Plot:
    drawing: Drawing
    caption: str


Block = Title | Heading | Paragraph | Banner | Tiles | Grid | Facts | Signatures | Plot


@dataclass(frozen=True)
class Report:
    title: str
    blocks: list[Block]
    footer: str
    subject: str  # what was tested, so that a loose page can be told from another pump's
    stamp: str  # a word written across every page
    words: Words
    short: bool  # it must fit on two pages


def grid_of(columns: dict[str, list[str]], align: str) -> Grid:
    """From its columns, by heading. One that is empty is left out."""
    kept = [(*column, side) for column, side in zip(columns.items(), align, strict=True) if any(column[1])]
    headings, cells, sides = zip(*kept, strict=True)
    return Grid(list(headings), [list(row) for row in zip(*cells, strict=True)], "".join(sides))
