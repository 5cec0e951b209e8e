"""Taking a point before the level behind the weir has come to rest."""

from daq.acquisition.readings import LiveReadings
from daq.acquisition.steadiness import Steadiness
from daq.points.filling import LEVEL, Forecast, forecast, spill, surface
from daq.points.means import renewals, series


class Level:
    def __init__(self, live: LiveReadings, steadiness: Steadiness) -> None:
        self._bench, self._trace, self._steadiness = live.bench, live.traces[LEVEL], steadiness

    def forecast(self, arrived: float, start: float, now: float) -> Forecast | None:
        """For a point averaged from `start`. Earlier levels help, if they belong to the same flow."""
        slow = bool(self._trace.renewal)
        window = self._trace.since(start)
        levels = series(renewals(window) if slow else window)[1]
        if not len(levels):
            return None
        # Just after a move the pump's flow still changes, and a stilling well lags.
        early = max(arrived + (now - arrived) / 3, now - self._bench.file.steady.longest_average)
        spans = [self._trace.since(early), window] if early < start else [window]
        fits = [forecast(self._bench, rows, float(levels.mean()), slow) for rows in spans]
        # If the longer span belies the stated surface, the window must show the settling by itself.
        found = [one for one in fits if one and (fits[0] or one.seen)]
        return min(found, key=lambda one: (not one.seen, one.half_width), default=None)

    def is_foreseen(self, arrived: float, start: float, now: float, leeway: float) -> bool:
        """Whether the flow is known as well as a level that passed as steady and precise would tell it."""
        criteria, found = self._trace.channel.criteria, self.forecast(arrived, start, now)
        if not (criteria and found and found.seen):
            return False
        level = float(self._trace.series(start)[1].mean())
        size, bench = self._steadiness.size(self._trace.channel, level), self._bench
        imprecision = spill(bench, level + criteria.precision.of(size)) - spill(bench, level)
        drift = surface(bench) * criteria.drift.of(size) / bench.file.steady.window
        return found.half_width <= leeway * min(float(imprecision), drift)
