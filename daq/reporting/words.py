"""Names, numbers and flags as a report prints them."""

import math
import string
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from daq.reduction.arrays import Mask, floats
from daq.tables.language import Words
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.wording import Display, decimals, fixed, span


def label(name: str) -> str:
    """
    >>> label("test_suction_pressure")
    'Suction pressure'
    """
    words = name.removeprefix("test_").replace("_", " ").replace("npsh", "NPSH")
    return words[:1].upper() + words[1:]


def axis_label(name: str, display: Display, words: Words) -> str:
    return f"{words(name)} [{display.unit(name)}]"


def basis(points: Reduced, display: Display, words: Words) -> str:
    """Says whether figures from these points are as tested or translated."""
    tested, speed = words.span(speed_span(points.tested_speed[points.current])), points.rated.get("speed")
    if speed:
        to = display.text("speed", speed)
        said = words("translated_from", speed=to, tested=tested) if tested else words("translated", speed=to)
    else:
        said = words("as_tested_at", tested=tested) if tested else words("as_tested")
    if density := points.rated.get("density"):
        said += " " + words("translated_density", density=display.text("density", density))
    return said


def named(points: Reduced, rows: Mask, words: Words) -> str:
    return words.points(points.numbers[rows].tolist(), points.noun)


def places_for(name: str, shown: Iterable[float]) -> int:
    return decimals(shown, 3 if name.endswith("efficiency") else 4)


def figures(name: str, values: Sequence[float | None], display: Display) -> list[str]:
    """A column of a result, in SI, with its decimal points in line."""
    shown = display.of(name, np.array(values, dtype=float))
    return [fixed(value, places_for(name, shown)) for value in shown]


def plus_minus(value: float, uncertainty: float, places: int) -> str:
    if not math.isfinite(value) or not math.isfinite(uncertainty):
        return fixed(value, places)
    least = 10.0**-places if uncertainty else 0.0  # a small uncertainty is not shown as none
    return f"{fixed(value, places)} ± {fixed(max(uncertainty, least), places)}"


def speed_span(speeds: Iterable[float]) -> str:
    """Of those that are known, in rad/s."""
    known = floats([speed for speed in speeds if speed > 0]) / RPM
    return f"{span(known.min(), known.max())} rpm" if len(known) else ""


def numbering(points: Reduced) -> dict[str, list[str]]:
    """The first columns of a table of points: the number by which notes name each, and a table's own."""
    numbers = [str(number) for number in points.numbers]
    if points.record or points.recording:
        return {"Point": numbers}
    own = points.column("point")
    return {"Row": numbers} | ({"Point": [str(name) for name in own.values]} if own else {})


def flag_keys(counts: Counter[str]) -> dict[str, str]:
    """A letter for each flag, so that the table of points stays narrow."""
    letters = string.ascii_uppercase
    return {flag: letters[i % 26] + str(i // 26 or "") for i, (flag, _) in enumerate(counts.most_common())}
