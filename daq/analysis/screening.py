"""Sorting the points of one test: those that count, the suspects and the impossible, and words for them."""

from typing import NamedTuple

import numpy as np

from daq.analysis.suspects import screen
from daq.reduction.arrays import Mask
from daq.reduction.flags import IMPOSSIBLE
from daq.tables.reduced import Reduced
from daq.tables.wording import MOST_NAMED, Display

SUSPECT = "far_from_curve"
PUMP_OFF = "pump_off"

# Of the test's largest flow and head. A gauge's height or zero can give this much; no turning pump so little.
_AT_REST = 0.05
# A failed power balance counts against the head too: its cause may be the speed, on which the head rests.
_IMPOSSIBLE = {
    "shaft_power": (*IMPOSSIBLE, "no_shaft_power"),
    "efficiency": (*IMPOSSIBLE, "no_shaft_power"),
    "npsh_available": ("below_vacuum",),
}
_DEAD = ("frozen", "saturated")  # a channel that keeps its number, though it does not follow the pump


class Rows(NamedTuple):
    """The points that a head curve and a power curve are drawn from."""

    head: Mask
    shaft_power: Mask

    def without(self, rows: Mask, result: str = "head") -> "Rows":
        """A point whose head is in doubt leaves the power curve too, as the fault may be in its flow."""
        return Rows(self.head & ~rows if result == "head" else self.head, self.shaft_power & ~rows)


def measured(points: Reduced) -> Mask:
    """The points that have a flow and a head, and were neither taken again nor excluded."""
    return points.current & np.isfinite(points.results["flow"]) & np.isfinite(points.results["head"])


def pump_off(points: Reduced) -> Mask:
    """The points with neither flow nor head, as a logger gives before the start and after the stop."""
    rows = measured(points)
    flow, head = (np.abs(points.results[name]) for name in ("flow", "head"))
    no_flow = flow <= _AT_REST * flow[rows].max(initial=0.0)
    return np.asarray(rows & no_flow & (head < _AT_REST * head[rows].max(initial=0.0)))


def usable(points: Reduced) -> Mask:
    """The measured points of a running pump."""
    return measured(points) & ~pump_off(points)


def without_suspects(points: Reduced) -> Rows:
    rows = Rows(every := usable(points), every)
    for name in Rows._fields:
        found, _ = screen(points.results["flow"], np.where(rows.head, points.results[name], np.nan))
        rows = rows.without(np.isin(np.arange(len(points)), found), name)
    return rows


def suspects(points: Reduced) -> Mask:
    return usable(points) & ~without_suspects(points).shaft_power


def is_scattered(points: Reduced) -> bool:
    return screen(points.results["flow"], np.where(usable(points), points.results["head"], np.nan)).scattered


def impossible(points: Reduced, result: str) -> dict[str, Mask]:
    """The flags which say that a result is wrong, with their rows."""
    channels = {name for key in ("flow", result) for name in points.rig.needs(key, points.readings)}
    flags = [*_IMPOSSIBLE.get(result, IMPOSSIBLE)]
    if "speed" in points.rated or "speed" in channels:
        channels.add("speed")
        flags.append("speed_implausible")
    flags += [f"{channel}_{ending}" for channel in sorted(channels) for ending in _DEAD]
    return {flag: rows for flag in flags if (rows := points.has(flag) & points.current).any()}


def with_figures(points: Reduced, row: int, result: str, display: Display) -> str:
    """Names a point with its figures, as in 'row 5 (12.20 m at 20.00 m³/h)'."""
    figures = (display.text(name, points.results[name][row]) for name in (result, "flow"))
    return f"{points.naming([row])} ({' at '.join(figures)})"


def screening_notes(points: Reduced, display: Display | None = None, power: bool = True) -> list[str]:
    """Names the points at which the pump was off, and the suspects: those of the power only if `power`."""
    display, kept, notes = display or points.display(), without_suspects(points), []
    if (off := pump_off(points)).any():
        notes.append(f"{PUMP_OFF}: left out, with neither flow nor head: {points.naming(off)}.")
    rows = np.flatnonzero(usable(points) & ~(kept.shaft_power if power else kept.head)).tolist()
    for row in rows[:MOST_NAMED]:
        result, curve = ("shaft_power", "power curve is") if kept.head[row] else ("head", "curves are")
        notes.append(
            f"{SUSPECT}: {with_figures(points, row, result, display)} is far from its neighbours, so the "
            f"{curve} drawn without it. Check that reading, or take the point again."
        )
    if others := rows[MOST_NAMED:]:
        notes.append(f"{SUSPECT}: so are {points.naming(others)}.")
    return notes


def rests_on(points: Reduced, row: int, described: str) -> str:
    """Says that a verdict rests on one point, and what to do."""
    return (
        f"the verdict rests on {described}; take that point again; if it was wrong, correct it or "
        f"leave it out with --exclude {points.numbers[row]}"
    )
