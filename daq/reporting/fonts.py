"""Drawing users' text as it is, in whichever of the system's fonts has its letters."""

import contextlib
import logging
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ft2font
from matplotlib.figure import Figure
from matplotlib.text import Text

from daq.reporting.palette import INK, MUTED

log = logging.getLogger("pumpdaq")

BASE = "DejaVu Sans"  # it comes with matplotlib
# Plain faces that have Thai, on Windows, macOS and Linux. Any other font that has a letter comes after.
_PREFERRED = ("Leelawadee UI", "Tahoma", "Thonburi", "Noto Sans Thai", "Loma", "Waree", "Garuda")


class Fonts:
    """The fonts of one report. The list grows as letters turn up that those on it lack."""

    def __init__(self) -> None:
        self.lacking: set[str] = set()  # letters that no font here has
        self._families = [BASE]
        self._seen: set[str] = set()

    def families(self, text: str) -> list[str]:
        new = {letter for letter in set(text) - self._seen if unicodedata.category(letter)[0] not in "CZ"}
        self._seen |= new
        for family in self._families:
            new = (
                _lacks(font_manager.findfont(font_manager.FontProperties(family=[family])), new)
                if new
                else new
            )
        for font in _installed() if new else ():
            if (left := _lacks(font.fname, new)) != new:
                self._families.append(font.name)
            if not (new := left):
                break
        self.lacking |= new
        return list(self._families)

    def apply(self, figure: Figure) -> Figure:
        for text in figure.findobj(Text):
            text.set_fontfamily([*self.families(text.get_text()), "sans-serif"])
        return figure


@contextlib.contextmanager
def lettering(outlines: bool = True) -> Iterator[Fonts]:
    """Sets matplotlib up for a report. Without `outlines`, an SVG's viewer draws the text itself."""
    settings: dict[Any, Any] = {
        "font.family": [BASE, "sans-serif"],
        "font.size": 8,
        "text.parse_math": False,
        "text.color": INK,
        "axes.labelcolor": INK,
        "axes.edgecolor": MUTED,
        "axes.formatter.useoffset": False,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "svg.fonttype": "path" if outlines else "none",
        "svg.hashsalt": "pumpdaq",
    }
    chatter = logging.getLogger("matplotlib.font_manager")  # about a fallback font that has no bold
    level, fonts = chatter.level, Fonts()
    chatter.setLevel(logging.ERROR)
    try:
        with mpl.rc_context(), warnings.catch_warnings():
            mpl.rcdefaults()  # the caller's own style must not reach a report
            mpl.rcParams.update(settings)
            warnings.filterwarnings("ignore", "Glyph .* missing")
            yield fonts
    finally:
        chatter.setLevel(level)
    if fonts.lacking and outlines:
        lacking = "".join(sorted(fonts.lacking))[:20]
        log.warning("no font here has '%s'; install one that does, or write the report as .html", lacking)


def _installed() -> Iterator[font_manager.FontEntry]:
    manager = font_manager.fontManager
    rank = {name: index for index, name in enumerate(_PREFERRED)}
    for again in (False, True):
        # matplotlib remembers its list, so a font installed since is not on it.
        for path in set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist} if again else ():
            with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
                manager.addfont(path)
        upright = (f for f in manager.ttflist if f.style == "normal" and "Last Resort" not in f.name)
        yield from sorted(upright, key=lambda font: (rank.get(font.name, len(rank)), font.name, font.fname))


def _lacks(path: str, letters: set[str]) -> set[str]:
    try:
        font = ft2font.FT2Font(path)
    except (OSError, RuntimeError):
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
