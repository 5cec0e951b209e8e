"""Whether the points bear a verdict out: it must hold on every curve that they allow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from daq.analysis.cross import Reading, read_curves
from daq.analysis.curves import Fits, fit_rows
from daq.analysis.guarantee import Guarantee
from daq.analysis.shapes import SAME_FLOW
from daq.analysis.strays import Strays, impossible, named, usable, with_figures
from daq.analysis.tolerances import Grade
from daq.reduction.arrays import Mask
from daq.tables.reduced import Reduced
from daq.tables.wording import Display


class Support:
    """The points of one head curve, and what its own curves say of a guarantee."""

    def __init__(
        self,
        points: Reduced,
        strays: Strays,
        fits: Fits,
        guarantee: Guarantee,
        limits: Grade,
        display: Display,
    ) -> None:
        self.points, self.strays, self.fits, self.display = points, strays, fits, display
        self.guarantee, self.limits = guarantee, limits
        self.reading = read_curves(fits, guarantee, limits)
        self.results = ["head", "shaft_power"] if guarantee.efficiency or guarantee.power else ["head"]

    def unsupported(self) -> dict[str, str]:
        """For each answer that the points do not bear out: why, and what to measure."""
        settled = [name for name, answer in self.reading.answers.items() if answer is not None]
        found: dict[str, str] = {}
        for name in settled:
            if reason := self._beside_impossible(name):
                found[name] = reason
        for reason, fits in self._rivals() if settled else ():
            other = read_curves(fits, self.guarantee, self.limits) if fits else Reading({}, {})
            found = {name: reason for name in settled if self._differs(name, other)} | found
        return found

    def _differs(self, name: str, other: Reading) -> bool:
        own = self.reading
        if other.answers.get(name) != own.answers[name]:
            return True
        # Between a curve that is too high and one that is too low lies one that passes.
        failed = name == "head" and not own.answers[name]
        return failed and own.checks[name].deviation * other.checks[name].deviation < 0

    def _beside_impossible(self, name: str) -> str:
        """A fault that spoils several points alike leaves the curve smooth, so the nearest must be sound."""
        at = self.guarantee.flow if name == "head" else self.reading.line_flow
        for result in ["head"] if name == "head" else self.results:
            rows = self.strays.head_rows if result == "head" else self.strays.power_rows
            rows = rows & np.isfinite(self.points.results[result])
            off = np.where(rows, self.points.results["flow"] - at, np.inf)
            beside = np.abs(off) <= SAME_FLOW * at
            for side in () if beside.any() else (off, -off):
                beside |= np.isfinite(side) & (side == side[side > 0].min(initial=np.inf))
            for flag, flagged in impossible(self.points, result).items():
                if (flagged & beside).any():
                    return self._flag_reason(flag, flagged & beside)
        return ""

    def _rivals(self) -> Iterator[tuple[str, Fits | None]]:
        """Each with what to say if it disagrees."""
        points, strays, every = self.points, self.strays, usable(self.points)
        again = "check that reading, or take the point again"
        for result in self.results:
            for flag, rows in impossible(points, result).items():
                yield self._flag_reason(flag, rows), self._without(result, rows)
        for row in np.flatnonzero(strays.wild).tolist()[:10]:
            result, back = "shaft_power" if strays.head_rows[row] else "head", np.arange(len(points)) == row
            if result in self.results and not self._repeated(row):
                point = with_figures(points, [row], result, self.display)
                reason = f"the verdict rests on {point}, which is far from its neighbours' curve; {again}"
                yield reason, fit_rows(points, strays.head_rows | back, strays.power_rows | back)
        if (drifted := points.has("drift") & every).any():
            yield self._flag_reason("drift", drifted), self._without("head", drifted)
        for result in self.results:
            for group in strays.suspects[result]:
                point = with_figures(points, group, result, self.display)
                reason = f"the verdict rests on {point}, where there may be a slip; take more points there"
                yield reason, self._without(result, np.isin(np.arange(len(points)), group))
        yield from self._other_curves()

    def _repeated(self, row: int) -> bool:
        """Whether a sound point at the same flow shows which of the two is the slip."""
        flow = self.points.results["flow"]
        nearest = np.abs(flow[self.strays.power_rows] - flow[row]).min()
        return bool(nearest <= 2 * SAME_FLOW * self.fits.head.high)

    def _other_curves(self) -> Iterator[tuple[str, Fits | None]]:
        own, near = self.fits, self.display.text("flow", self.guarantee.flow)
        reason = f"curves that fit the points equally well disagree; take more points at and close to {near}"
        if not (own.head.obeys and (own.power is None or own.power.obeys)):
            own = fit_rows(self.points, self.strays.head_rows, self.strays.power_rows) or own
            yield "the verdict rests on a polynomial that does not fit the points; leave out --degree", own
        if own.head.rough:
            reason = "its points scatter too widely; if of several tests, name each in a `run` column"
        yield from ((reason, replace(own, head=head)) for head in own.head.rivals())
        if own.power and "shaft_power" in self.results:
            yield from ((reason, replace(own, power=power)) for power in own.power.rivals())

    def _without(self, result: str, rows: Mask) -> Fits | None:
        for_head = self.strays.head_rows & ~rows if result == "head" else self.strays.head_rows
        return fit_rows(self.points, for_head, self.strays.power_rows & ~rows)

    def _flag_reason(self, flag: str, rows: Mask) -> str:
        points = named(self.points, rows)
        return f"the verdict rests on {points}, flagged {flag}; find the cause, and measure again"
