"""The points of one test that its curves, or a verdict, must not rest on."""

from dataclasses import dataclass

import numpy as np

from daq.analysis.wild import find_wild
from daq.reduction.arrays import Mask
from daq.reduction.flags import IMPOSSIBLE
from daq.tables.reduced import Reduced
from daq.tables.wording import Display

WILD = "far_from_curve"

# A failed power balance counts against the head too: its cause may be the speed, on which the head rests.
_IMPOSSIBLE = {
    "head": tuple(IMPOSSIBLE),
    "shaft_power": (*IMPOSSIBLE, "no_shaft_power"),
    "npsh_available": ("below_vacuum",),
}
_DEAD = ("frozen", "saturated")  # a channel that keeps its number, though it does not follow the pump
_NAMED = 5
_FEW = 8  # points, among which it can be unclear which one is wild


@dataclass(frozen=True)
class Strays:
    head_rows: Mask  # that the head curve rests on
    power_rows: Mask
    wild: Mask  # left out of one curve or both
    suspects: dict[str, list[list[int]]]  # by result, groups of rows that stay in but may be slips


def usable(points: Reduced) -> Mask:
    """The points that have a flow and a head, and were not taken again."""
    return points.current & np.isfinite(points.results["flow"]) & np.isfinite(points.results["head"])


def strays_of(points: Reduced) -> Strays:
    """A point whose head is wild leaves the power curve too, as the slip may be in its flow."""
    kept, suspects = {}, {}
    rows = every = usable(points)
    for name in ("head", "shaft_power"):
        values = np.where(rows, points.results[name], np.nan)
        wild, suspects[name] = find_wild(points.results["flow"], values, falls=name == "head")
        kept[name] = rows = rows.copy()
        rows[wild] = False
    return Strays(kept["head"], kept["shaft_power"], every & ~rows, suspects)


def impossible(points: Reduced, result: str) -> dict[str, Mask]:
    """The flags which say that a result is wrong, with their rows."""
    channels = {name for key in ("flow", result) for name in points.rig.needs(key, points.readings)}
    flags = [*_IMPOSSIBLE[result]]
    if "speed" in points.rated or "speed" in channels:
        channels.add("speed")
        flags.append("speed_implausible")
    flags += [f"{channel}_{ending}" for channel in sorted(channels) for ending in _DEAD]
    return {flag: rows for flag in flags if (rows := points.has(flag) & points.current).any()}


def named(points: Reduced, rows: Mask | list[int]) -> str:
    """'row 5' of a table's readings, or 'points 3, 4' of a run."""
    numbers = [str(number) for number in points.numbers[rows]]
    more = f" and {len(numbers) - _NAMED} more" if len(numbers) > _NAMED else ""
    return (
        f"{'point' if points.record else 'row'}{'s' * (len(numbers) > 1)} {', '.join(numbers[:_NAMED])}{more}"
    )


def with_figures(points: Reduced, rows: list[int], result: str, display: Display) -> str:
    """'row 5 (12.20 m at 20.00 m³/h)'."""
    pairs = ([display.text(name, points.results[name][row]) for name in (result, "flow")] for row in rows)
    return f"{named(points, rows)} ({', '.join(map(' at '.join, pairs))})"


def wild_notes(points: Reduced, display: Display | None = None) -> list[str]:
    """A sentence for each wild point of one test."""
    display, found, notes = display or points.display(), strays_of(points), []
    rows = np.flatnonzero(found.wild).tolist()
    for row in rows[:_NAMED]:
        result, curve = ("shaft_power", "the power curve") if found.head_rows[row] else ("head", "the curves")
        others = [other for group in found.suspects[result] for other in group if len(points) < _FEW]
        notes.append(
            f"{WILD}: {with_figures(points, [row], result, display)} is far from the curve through its "
            f"neighbours, and is left out of {curve}. Check that reading, or take the point again."
            + (f" With so few points, the slip may instead be in {named(points, others)}." if others else "")
        )
    return notes + ([f"{WILD}: so are {named(points, rows[_NAMED:])}."] if rows[_NAMED:] else [])
