"""Drawing users' text as it is, in whichever of the system's fonts has its letters."""

import contextlib
import logging
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ft2font

from daq.reporting.blocks import INK, MUTED

log = logging.getLogger("pumpdaq")

_BASE = "DejaVu Sans"  # it comes with matplotlib
# Plain faces that have Thai, on Windows, macOS and Linux. Any other font that has a letter comes after.
_PREFERRED = ("Leelawadee UI", "Tahoma", "Thonburi", "Noto Sans Thai", "Loma", "Waree", "Garuda")


@contextlib.contextmanager
def lettering(text: str, outlines: bool = True) -> Iterator[None]:
    """Sets matplotlib up to draw `text`. Without `outlines`, an SVG's viewer draws it, with its own fonts."""
    families, lacking = _families(text)
    if lacking and outlines:
        log.warning(
            "no font here has '%s'; install one that does, or write the report as .html", lacking[:20]
        )
    settings: dict[Any, Any] = {
        "font.family": families if outlines else [*families, "sans-serif"],
        "font.size": 8.5,
        "text.parse_math": False,
        "text.color": INK,
        "axes.labelcolor": INK,
        "axes.edgecolor": MUTED,
        "axes.formatter.useoffset": False,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "pdf.fonttype": 42,
        "svg.fonttype": "path" if outlines else "none",
        "svg.hashsalt": "pumpdaq",
    }
    chatter = logging.getLogger("matplotlib.font_manager")  # about a fallback font that has no bold
    level = chatter.level
    chatter.setLevel(logging.ERROR)
    try:
        with mpl.rc_context(), warnings.catch_warnings():
            mpl.rcdefaults()  # the caller's own style must not reach a report
            mpl.rcParams.update(settings)
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield
    finally:
        chatter.setLevel(level)


def _families(text: str) -> tuple[list[str], str]:
    """The fonts to use, and the letters that none has."""
    letters = {letter for letter in set(text) if unicodedata.category(letter)[0] not in "CZ"}
    wanted = _lacks(font_manager.findfont(_BASE), letters)
    families = [_BASE]
    for font in _installed() if wanted else ():
        if (left := _lacks(font.fname, wanted)) != wanted:
            families.append(font.name)
        if not (wanted := left):
            break
    return families, "".join(sorted(wanted))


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
