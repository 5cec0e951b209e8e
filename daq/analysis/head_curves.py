"""Which points make one head curve, and what its user should know of them."""

from dataclasses import replace

import numpy as np

from daq.analysis.curves import Fits, fit_rows, speed_cautions
from daq.analysis.fits import settings
from daq.analysis.npsh_series import with_npsh_marked
from daq.analysis.strays import WILD, strays_of, usable, wild_notes, with_figures
from daq.errors import InputError
from daq.reduction.flags import explain
from daq.tables.reduced import Reduced
from daq.tables.wording import Display, counted

_MOST_TESTS = 200  # in a table of more, `reduce` does not look for wild points
_ENOUGH = 5  # flows for a speed to stand as a test of its own


def head_curves(points: Reduced) -> list[Reduced]:
    """One for each run and speed, without the points of an NPSH test, and with the wild ones flagged."""
    return [_flagged(part) for part in with_npsh_marked(points).curve_points().tests()]


def with_wild_flags(points: Reduced) -> Reduced:
    """All the points, with each test's wild ones flagged, and named in the notes."""
    rows = replace(with_npsh_marked(points), numbers=np.arange(len(points))).curve_points()
    tests = [part for run in rows.runs()[: _MOST_TESTS + 1] for part in run.speeds()]
    if len(tests) > _MOST_TESTS:
        return points
    wild, notes = np.zeros(len(points), dtype=bool), list(points.notes)
    for test in tests:
        wild[test.numbers] = found = strays_of(test).wild
        notes += wild_notes(replace(test, numbers=points.numbers[test.numbers])) if found.any() else []
    return replace(points.with_flag(WILD, wild), notes=notes)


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
    return points.with_flag(WILD, strays_of(points).wild)


def cautions(points: Reduced, fits: Fits | None = None, display: Display | None = None) -> list[str]:
    """What anyone who relies on the curves should know of the points beneath them."""
    rows = usable(points)
    found = run_cautions(points) + wild_notes(points, display)
    found += [
        f"{flag} on {count} of the {rows.sum()} points used: {explain(flag)}"
        for flag, count in points.flag_counts(rows).most_common()
        if flag != WILD
    ]
    if blank := int((points.current & ~rows).sum()):
        found.append(f"Left out for want of a flow or a head: {counted(blank, 'point')}.")
    return found + speed_cautions(points) + (fit_cautions(points, fits, display) if fits else [])


def run_cautions(points: Reduced) -> list[str]:
    found = [f"The run is simulated ({points.simulated}), not measured."] if points.simulated else []
    return found + ([f"The run {points.unfinished}."] if points.unfinished else [])


def fit_cautions(points: Reduced, fits: Fits, display: Display | None = None) -> list[str]:
    """Where the curves are not polynomials that fit."""
    found = []
    for name, curve in (("head", fits.head), ("power", fits.power)):
        if curve and not curve.obeys:
            found.append(f"The {name} curve, {curve}, does not fit the points; leave out --degree.")
        elif curve and curve.rough:
            found.append(f"The {name}'s points lie on no one curve. Are they of several tests, or unsteady?")
        elif curve and not curve.degree:
            found.append(f"No polynomial fits the points, so the {name} follows {curve} through them.")
    strays = strays_of(points)
    for rows in [] if fits.head.degree else strays.suspects["head"]:
        others = strays.head_rows & ~np.isin(np.arange(len(points)), rows)
        rest = fit_rows(points, others, np.zeros_like(others))
        if rest and rest.head.degree and others.sum() > rest.head.degree + 2:
            point = with_figures(points, rows, "head", display or points.display())
            found.append(f"One would fit without {point}, which may be the curve's own shape or a slip.")
    return found
