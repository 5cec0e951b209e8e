"""Which points make one head curve, and what its user should know of them."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from daq.analysis.curves import Fits, speed_cautions
from daq.analysis.fits import settings
from daq.analysis.npsh_series import with_npsh_marked
from daq.analysis.screening import (
    PUMP_OFF,
    SUSPECT,
    is_scattered,
    measured,
    pump_off,
    screening_notes,
    suspects,
    usable,
)
from daq.errors import InputError
from daq.reduction.arrays import Mask
from daq.reduction.flags import explain
from daq.tables.columns import labels_of
from daq.tables.marks import numbers_in
from daq.tables.reduced import UNSURE, Note, Reduced
from daq.tables.wording import Display

SEVERAL_TESTS = "if they are of several tests, name each in a `run` column"

_MOST_TESTS = 200  # in a table of more, `reduce` would take too long to screen them
_ENOUGH = 5  # flows for a speed to stand as a test of its own; a verdict needs as many
_SWEEP = 4  # flows; fewer are points that were added to a sweep or taken again, and not another sweep
_MOST_SWEEPS = 20  # more are the cycles of a log


def head_curves(points: Reduced) -> list[Reduced]:
    """One for each run and speed, without the points of an NPSH test, and screened."""
    return [_flagged(part) for part in with_npsh_marked(points).curve_points().tests()]


def with_screening(points: Reduced) -> Reduced:
    """Flags each test's suspects and its points with the pump off, and names them in the notes."""
    rows = replace(with_npsh_marked(points), numbers=np.arange(len(points))).curve_points()
    tests = [part for run in rows.runs()[: _MOST_TESTS + 1] for part in run.speeds()]
    if len(tests) > _MOST_TESTS:
        return points
    flags, notes = {flag: np.zeros(len(points), dtype=bool) for flag in (SUSPECT, PUMP_OFF)}, []
    for test in tests:
        flags[SUSPECT][test.numbers], flags[PUMP_OFF][test.numbers] = suspects(test), pump_off(test)
        numbered = replace(test, numbers=points.numbers[test.numbers])
        notes += screening_notes(numbered) + sweep_notes(numbered)
    return replace(points, flags=points.flags | flags, notes=[*points.notes, *map(Note, notes)])


def one_curve(points: Reduced, enough: int = _ENOUGH) -> Reduced:
    """The only head curve. Of several speeds translated to one, it is the nearest that has `enough` flows."""
    sweep = with_npsh_marked(points).curve_points()
    if len(sweep) < len(points) and settings(sweep.results["flow"][usable(sweep)]) < 3:
        raise InputError(
            f"{points.label} is an NPSH test, and holds no head curve; `pumpdaq npsh3` gives its NPSH3"
        )
    test = sweep.one_run()
    whole = [part for part in test.speeds() if settings(part.results["flow"][usable(part)]) >= enough]
    return _flagged(min(whole, key=off_speed, default=test))


def off_speed(points: Reduced) -> float:
    """How far the test's speed is from the one that it was translated to."""
    turning = points.tested_speed > 0
    ratios = points.tested_speed[turning] / points.speed[turning]
    return abs(float(np.log(np.median(ratios)))) if len(ratios) else 0.0


def _flagged(points: Reduced) -> Reduced:
    return replace(points, flags=points.flags | {SUSPECT: suspects(points), PUMP_OFF: pump_off(points)})


def sweeps(points: Reduced) -> dict[str, Mask]:
    """The separate sweeps among the points of one test, by name, if there are several.

    A column of words may tell them apart. Or else the flow jumps back over half of its range, to start again.
    """
    flow, rows = points.results["flow"], usable(points)
    if rows.sum() < 2 * _SWEEP or _are_one_plan(points):
        return {}
    half, numbers = np.ptp(flow[rows]) / 2, np.flatnonzero(rows)

    def are_sweeps(parts: list[Mask]) -> bool:
        shared = min(flow[part].max() for part in parts) - max(flow[part].min() for part in parts)
        return shared > half / 2 and all(settings(flow[part]) >= _SWEEP for part in parts)

    for column in points.before:
        if column.values.dtype.kind == "O":
            codes, names = labels_of(column.values[rows], "")
            if 1 < len(names) <= _MOST_SWEEPS and all(re.search(r"[^\W\d]", name) for name in names):
                parts = [
                    np.isin(np.arange(len(points)), numbers[codes == code]) for code in range(len(names))
                ]
                if are_sweeps(parts):
                    return {
                        f"{column.name} '{name[:40]}'": part for name, part in zip(names, parts, strict=True)
                    }
    steps = np.diff(flow[rows])
    starts = np.flatnonzero(steps * np.sign(np.median(steps)) < -half) + 1
    if not 0 < len(starts) < _MOST_SWEEPS:
        return {}
    spans = [numbers[start:end] for start, end in pairwise([0, *starts, len(numbers)])]
    parts = [np.isin(np.arange(len(points)), span) for span in spans]
    return {points.naming(part): part for part in parts} if are_sweeps(parts) else {}


def _are_one_plan(points: Reduced) -> bool:
    """Whether each point is a step of one run, as its file or its export says, and so of one test."""
    step, number = points.column("step"), points.column("point")
    if step is None or number is None:
        return False
    return bool((numbers_in(step.values) > 0).all()) and len(set(number.values)) == len(points)


def sweep_notes(points: Reduced) -> list[str]:
    if found := sweeps(points):
        return [f"{len(found)} sweeps are taken as one test ({'; '.join(found)}); {SEVERAL_TESTS}."]
    if is_scattered(points):
        return [f"The points of {points.label} lie on no one curve; {SEVERAL_TESTS}."]
    return []


def cautions(points: Reduced, fits: Fits, display: Display | None = None, power: bool = True) -> list[str]:
    """What anyone who relies on the curves should know of their points; of the power's only if `power`."""
    rows = usable(points)
    found = screening_notes(points, display, power) + [
        f"{flag} on {count} of the {rows.sum()} points used: {explain(flag)}"
        for flag, count in points.flag_counts(rows).most_common()
        if flag not in (SUSPECT, UNSURE)  # which the notes name
    ]
    if (blank := points.current & ~measured(points)).any():
        found.append(f"Left out for want of a flow or a head: {points.naming(blank)}.")
    return found + speed_cautions(points) + fit_cautions(points, fits, power)


def fit_cautions(points: Reduced, fits: Fits, power: bool = True) -> list[str]:
    """Where the curves do not follow all of the points."""
    found, flow = sweep_notes(points), points.results["flow"]
    for name, curve in (("head", fits.head), ("power", fits.power if power else None)):
        if curve and not curve.obeys:
            found.append(f"The {name} curve, {curve}, does not fit the points; leave out --degree.")
    if (apart := usable(points) & ~points.has(SUSPECT) & np.isnan(fits.head(flow))).any():
        found.append(
            f"The curves do not cross the wide gap in flow to {points.naming(apart)}; take points in it."
        )
    return found
