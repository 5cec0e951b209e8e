"""A verdict is given only if every fair reading of the points gives the same one.

Each choice of points below is read on a curve through the points, and on a parabola near the duty. No rule
here removes a point from a verdict. Only the user does that.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from daq.analysis.cross import Reading, read_curves
from daq.analysis.curves import Fits, fit_rows
from daq.analysis.guarantee import Guarantee
from daq.analysis.head_curves import SEVERAL_TESTS, sweeps
from daq.analysis.screening import Rows, impossible, is_scattered, rests_on, usable, with_figures
from daq.analysis.shapes import AT_FLOW, SAME_FLOW
from daq.analysis.tolerances import Grade
from daq.reduction.arrays import Mask
from daq.tables.reduced import UNSURE, UNSURE_CURE, Reduced
from daq.tables.wording import Display


@dataclass(frozen=True)
class Agreement:
    """One test's `drawn` curves, which are without its suspects, and the other readings of its points."""

    points: Reduced
    kept: Rows
    drawn: Fits
    guarantee: Guarantee
    limits: Grade
    display: Display
    smoothing: bool = True  # whether a curve that passes beside the points is a fair reading of them
    power: str = "shaft_power"  # the result whose sensors stand behind the power curve

    @cached_property
    def reading(self) -> Reading:
        """What the drawn curves say. The figures of a verdict are these."""
        return self._read(self.drawn)

    def doubts(self) -> dict[str, str]:
        """For each check whose answer the points do not bear out: why, and what to do."""
        answered = [name for name, answer in self.reading.answers.items() if answer is not None]
        if is_scattered(self.points):
            return dict.fromkeys(answered, f"its points lie on no one curve; {SEVERAL_TESTS}")
        found = {name: why for name in answered if (why := self._beside_impossible(name))}
        found |= self._suspect_at_the_duty()
        for why, rows in self._choices() if answered else ():
            for other in self._curves(fit_rows(self.points, rows)):
                found = {name: why for name in answered if self._differs(name, other)} | found
        return self._failed_by_one_point() | found

    def _choices(self) -> Iterator[tuple[str, Rows]]:
        """Each choice of points, with what to say if it gives another answer."""
        points, kept, every = self.points, self.kept, usable(self.points)
        for name, rows in sweeps(points).items():
            yield f"its sweep in {name} gives another answer alone; {SEVERAL_TESTS}", kept.without(~rows)
        if (suspects := every & ~getattr(kept, self._results[-1])).any():
            yield self._rests_on_suspect(self._nearest(suspects)), Rows(every, every)
        for result in self._results:
            doubtful = {flag: every & points.has(flag) for flag in ("drift", UNSURE) if result == "head"}
            for flag, rows in (doubtful | self._impossible(result)).items():
                if rows.any():
                    yield self._flagged(flag, rows), kept.without(rows, result)
        near = self.display.text("flow", self.guarantee.flow)
        why = (
            f"curves that fit the points equally well disagree; take more points at and close to {near}, "
            f"and check {with_figures(points, self._nearest(kept.head), 'head', self.display)}"
        )
        if not all(curve.obeys for curve in (self.drawn.head, self.drawn.power) if curve):
            why = "the verdict rests on a polynomial that does not fit the points; leave out --degree"
        yield why, kept

    def _curves(self, fits: Fits | None) -> list[Reading]:
        """What the other curves from the same points say."""
        if fits is None:
            return [Reading({}, {})]
        through = replace(
            fits, head=fits.head.through_points(), power=fits.power and fits.power.through_points()
        )
        # Points that a polynomial fits leave no room for a knee.
        kneed = [] if fits.head.degree else [replace(through, head=fits.head.with_knees())]
        return [self._read(each) for each in (through, *kneed, *[self._smoothed(fits)] * self.smoothing)]

    def _smoothed(self, fits: Fits) -> Fits:
        at = self.guarantee.flow
        # It goes on to where the drawn curve ends, so that it can dispute a last point.
        head = replace(fits.head.smoothed_near(at), high=max(fits.head.high, self.drawn.head.high))
        return replace(fits, head=head, power=fits.power and fits.power.smoothed_near(at))

    def _read(self, fits: Fits) -> Reading:
        return read_curves(fits, self.guarantee, self.limits)

    def _suspect_at_the_duty(self) -> dict[str, str]:
        """A head that passes is in doubt while a suspect lies on the tolerance cross, and was read only once.

        However low that reading is, a curve through it may still cut the bar at the next point.
        """
        points, flow = self.points, self.points.results["flow"]
        bar = self.limits.flow or (-AT_FLOW, AT_FLOW)
        low, high = (self.guarantee.flow * (1 + limit) for limit in bar)
        rows = usable(points) & ~self.kept.head & (flow >= low) & (flow <= high)
        for row in np.flatnonzero(rows).tolist() if self.reading.answers["head"] else ():
            if np.abs(flow[self.kept.head] - flow[row]).min() > SAME_FLOW * self.drawn.head.high:
                return {"head": self._rests_on_suspect(row)}
        return {}

    def _failed_by_one_point(self) -> dict[str, str]:
        """The checks that fail by a point beside the duty, while the others lie on a parabola that passes.

        A reading that is far off is a suspect, and fails no pump. Without this, one that is less off would.
        """
        found: dict[str, str] = {}
        failed = [name for name, answer in self.reading.answers.items() if answer is False]
        points, at = self.points, self.guarantee.flow
        beside = np.flatnonzero(self._beside(at, self.kept.head)).tolist()
        for row in beside if failed and len(beside) <= 2 else ():  # any more are repeats
            others = fit_rows(points, self.kept.without(np.arange(len(points)) == row))
            if others and others.head.is_parabola_near(at):
                names = failed if others.power and others.power.is_parabola_near(at) else {"head"} & {*failed}
                for name in filter(self._read(self._smoothed(others)).answers.get, names):
                    point = with_figures(points, row, name, self.display)
                    found[name] = rests_on(self.points, row, f"{point} alone")
        return found

    def _beside_impossible(self, name: str) -> str:
        """Why a point next to where a check is read cannot be right, if so.

        A fault that spoils several points alike leaves the curve smooth, so no choice of points shows it.
        """
        at = self.guarantee.flow if name == "head" else self.reading.line_flow
        for result in ["head"] if name == "head" else self._results:
            rows = getattr(self.kept, result) & np.isfinite(self.points.results[result])
            beside = self._beside(at, rows)
            for flag, flagged in self._impossible(result).items():
                if (flagged & beside).any():
                    return self._flagged(flag, flagged & beside)
        return ""

    def _impossible(self, result: str) -> dict[str, Mask]:
        return impossible(self.points, result if result == "head" else self.power)

    def _beside(self, at: float, rows: Mask) -> Mask:
        """Those of `rows` that are at a flow, or else the nearest on each side of it."""
        off = np.where(rows, self.points.results["flow"] - at, np.inf)
        beside = np.abs(off) <= SAME_FLOW * at
        for side in () if beside.any() else (off, -off):
            beside |= np.isfinite(side) & (side == side[side > 0].min(initial=np.inf))
        return beside

    @property
    def _results(self) -> list[str]:
        return ["head", "shaft_power"] if self.guarantee.needs_power else ["head"]

    def _differs(self, name: str, other: Reading) -> bool:
        own = self.reading
        if other.answers.get(name) != own.answers[name]:
            return True
        # Between a curve that is too high and one that is too low lies one that passes.
        failed = name == "head" and not own.answers[name]
        return failed and own.checks[name].deviation * other.checks[name].deviation < 0

    def _nearest(self, rows: Mask) -> int:
        return int(np.where(rows, np.abs(self.points.results["flow"] - self.guarantee.flow), np.inf).argmin())

    def _rests_on_suspect(self, row: int) -> str:
        point = with_figures(self.points, row, "shaft_power" if self.kept.head[row] else "head", self.display)
        return rests_on(self.points, row, f"{point}, which is far from its neighbours")

    def _flagged(self, flag: str, rows: Mask) -> str:
        cure = UNSURE_CURE if flag == UNSURE else "find the cause, and measure again"
        return f"the verdict rests on {self.points.naming(rows)}, flagged {flag}; {cure}"
