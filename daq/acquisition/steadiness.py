"""Whether the live channels have settled, and what the run has learned of their lags and their noise."""

import math
from collections.abc import Collection, Sequence

from daq.acquisition.journal import Journal
from daq.acquisition.readings import LiveReadings, Trace
from daq.acquisition.renewal import Renewals
from daq.points.channels import floor, settlings
from daq.points.dwell import Dwell
from daq.points.filling import WeirSettling
from daq.points.means import renewals, series
from daq.points.settling import FEWEST, LEARNING, Finding, Settling, Since
from daq.points.stretches import between_moves, judged

_LONG_AGO = 600.0  # s; nothing is left of a move by then


class Steadiness:
    def __init__(self, live: LiveReadings, journal: Journal) -> None:
        bench = live.bench
        self._live, self._journal, self._rules = live, journal, bench.file.steady
        self._needed = set(bench.rig.inputs(live.traces))
        self.running = settlings(bench.channels, bench.rig, self._rules.window)
        self.renewals = Renewals(live, {name: floor(channel) for name, channel in bench.channels.items()})
        self.to_learn = LEARNING * self._rules.window  # s for which the noise has yet to be watched
        self._told: set[str] = set()

    def at_rest(self) -> dict[str, Settling]:
        """For a zeroing. What a running pump's readings show does not hold then, nor the other way round."""
        bench = self._live.bench
        return settlings(bench.channels, bench.rig, self._rules.window, flowing=False)

    def traces(self, names: Collection[str] | None = None) -> list[Trace]:
        """The channels to wait for: a dead one only if it is named, or if the results need it."""
        live, needed = self._live, names or self._needed
        return [
            trace
            for name, trace in live.traces.items()
            if not trace.channel.manual
            and (names is None or name in names)
            and (name in needed or not trace.dead)
        ]

    def frozen(self) -> list[str]:
        """The channels that used to be noisy, and repeat one value to the last digit."""
        return self.renewals.frozen()

    def window_start(self, traces: Sequence[Trace], now: float) -> float:
        """One window for all, stretched until the slowest channel has enough readings in it."""
        self.renewals.update()
        starts = [trace.rows[-FEWEST].time for trace in traces if len(trace.rows) >= FEWEST]
        slowest = max((trace.renewal for trace in traces), default=0.0)
        return min([now - max(self._rules.window, (FEWEST - 0.5) * slowest), *starts])

    def find(
        self, traces: Sequence[Trace], by: dict[str, Settling], dwell: Dwell, last: bool
    ) -> dict[str, Finding]:
        """What each channel shows in the dwell's window."""
        found = {}
        for trace in traces:
            name, since = trace.channel.name, _since(trace, dwell)
            if len(since.times[since.between(dwell.start)]) < FEWEST or self._is_silent(trace):
                found[name] = Finding("no reading" if self._live.is_stale(trace) else "too few readings")
            elif name in by:
                found[name] = by[name].find(since, dwell.start, dwell.leeway(last))
        return found

    def unsettled(self, now: float) -> dict[str, str]:
        """For a display: the channels that would make a point unsteady if it were taken now, and why."""
        traces, dwell = self.traces(self._live.traces.keys()), self.dwell_so_far(0.0, now)
        dwell.open_window(now, self.window_start(traces, now), math.inf)
        dwell.note(self.find(traces, self.running, dwell, True), now)
        return dwell.unsettled

    def dwell_so_far(self, since: float, now: float, learning: bool = False) -> Dwell:
        """For a bench that a hand may have moved at any time `since` then, as in a monitor or a script.

        The readings at hand show when it last did, and all since then are averaged. If `learning`, they
        teach the noise too.
        """
        traces, window = self.traces(), self._rules.window
        recent = {trace.channel.name: trace.series(since) for trace in traces}
        shortest = max(self.window_start(traces, now), since)
        for stretch in between_moves(recent, self.running, window)[-1:]:
            if learning and self.to_learn > 0:
                self._count(judged(recent, self.running, stretch, window))
            if stretch.end >= now - window / 2 and (start := max(stretch.start, since)) < shortest:
                return Dwell(start, window, stretch.travel or min(start - since, _LONG_AGO), start)
        return Dwell(shortest, window)

    def _count(self, dwell: Dwell) -> None:
        if dwell.noisy:
            self.to_learn -= dwell.spent

    def learn(self, dwell: Dwell) -> list[str]:
        """Learns from a dwell that has ended. Returns the flags that this gives its point."""
        flags = []
        self._count(dwell)
        for name, finding in dwell.findings.items():
            if math.isnan(finding.error):
                continue
            settling, since = self.running[name], _since(self._live.traces[name], dwell)
            settling.learn(since, finding)
            if finding.why or not finding.weights:
                continue
            if lag := settling.unstated_lag(since):
                check = ", and check `weir.surface`" * isinstance(settling, WeirSettling)
                self._tell(name, f"{name} lags by about {lag:.0f} s; state `lag: {lag:.0f} s` for it{check}")
            if isinstance(settling, WeirSettling) and (surface := settling.other_surface(since.values)):
                flags.append("weir_surface")
                self._tell("", f"the level settles as behind {surface:.2g} m² of water; check `weir.surface`")
        return flags

    def _tell(self, subject: str, text: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._journal.event("learned", text)

    def _is_silent(self, trace: Trace) -> bool:
        """One failed read among good ones does not count."""
        return trace.dead if math.isnan(trace.rows[-1].value) else self._live.is_stale(trace)


def _since(trace: Trace, dwell: Dwell) -> Since:
    origin = dwell.origin
    times, values = series(renewals(trace.since(origin))) if trace.renewal else trace.series(origin)
    return Since(origin, times, values, dwell.travel)
