"""Watches the bench file's limits, and the time at shut-off."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.acquisition.journal import Journal
from daq.acquisition.outputs import Outputs
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.bench.limits import Limit, typed_inputs
from daq.quantities import QUANTITIES, RESULTS
from daq.safety.over_range import sides
from daq.safety.pump import Pump
from daq.safety.shut_off import ShutOff
from daq.storage.schema import Row

SPIN = 5.0  # s that a pump may take to come up to speed, or to show that it is stopping

# A pump that starts or stops takes every other known quantity through its low limit.
_NOT_PUMPED = ("suction_pressure", "npsh_available", "water_temperature", "atmosphere")
_FAR = 1000.0  # times a reading, to stand for one that is beyond its range
_ROOM = 293.15  # K


@dataclass
class _Watch:
    limit: Limit
    since: float | None = None  # when it went out of bounds; for a loss, its last value
    raised: bool = False


class LimitWatcher:
    def __init__(
        self, live: LiveReadings, results: LiveResults, pump: Pump, outputs: Outputs, journal: Journal
    ) -> None:
        self._live, self._results, self._pump = live, results, pump
        self._outputs, self._journal, self._bench = outputs, journal, live.bench
        bench, now = live.bench, journal.clock.now()
        self._watches = [_Watch(limit, now if limit.lost else None) for limit in bench.limits]
        self._shut_off, self._dead_head = None, ShutOff(live, results, pump, outputs)
        if longest := bench.file.safe.shut_off_time:
            text = f"the pump has been at shut-off for {longest:g} s"
            self._shut_off = _Watch(Limit("", text, True, longest))
        watched = {limit.watch for limit in bench.limits if not limit.lost} & RESULTS.keys()
        self._watches_results = bool(watched)
        self._typed = {need for name in watched for need in typed_inputs(name, bench.rig, bench.channels)}
        self._what_ifs: list[dict[str, float]] = []
        self._idle_at = -math.inf
        self.stop_asked = False  # the operator is to stop the pump, or has not yet said that it runs again
        self.stop_confirmed = False  # the operator's word, for a bench that cannot see its pump

    @property
    def stop_expected(self) -> bool:
        return self.stop_asked or self._outputs.motor_idle

    def at_shut_off(self) -> bool:
        return self._dead_head.holds(self.stop_expected, self.stop_confirmed)

    def raised(self) -> list[Limit]:
        return [watch.limit for watch in (*self._watches, self._shut_off) if watch and watch.raised]

    def check(self, fresh: Mapping[str, Sequence[Row]]) -> Limit | None:
        """Judges every new reading and the present results. Returns a limit that has tripped."""
        now, expected = self._journal.clock.now(), self.stop_expected
        if self._watches_results and any(fresh.values()):
            self._what_ifs = self._other_results()
        if expected and self._is_idle():
            self._idle_at = now
        for watch in self._watches:
            limit = watch.limit
            if limit.high == math.inf and self._is_excused(limit, now):
                watch.since = now if limit.lost else None
            elif limit.lost:
                self._check_loss(watch, fresh.get(limit.watch), now)
            else:
                pumped = limit.watch in QUANTITIES and limit.watch not in _NOT_PUMPED
                hold = max(limit.hold, SPIN) if expected and pumped and limit.high == math.inf else limit.hold
                self._check_bound(watch, fresh.get(limit.watch), now, hold)
        shut = self.at_shut_off()  # also with no timer, as it keeps track of the valve
        if self._shut_off:
            self._judge(self._shut_off, now, shut, self._shut_off.limit.hold)
        return next((limit for limit in self.raised() if limit.trip), None)

    def _is_idle(self) -> bool:
        """While a stop is expected: whether the pump is in fact not being driven."""
        pump = self._pump
        return not pump.unseen and (not pump.votes.running or pump.votes.off > 0 or pump.coasting)

    def _is_excused(self, limit: Limit, now: float) -> bool:
        """Low and missing readings are no fault of a pump that stands on purpose, or has just started."""
        starting = self.stop_expected or self._bench.drive is not None
        grace = SPIN if starting and not limit.lost and limit.watch not in _NOT_PUMPED else 0.0
        return now - self._idle_at <= grace

    def _check_loss(self, watch: _Watch, rows: Sequence[Row] | None, now: float) -> None:
        limit = watch.limit
        values = (
            [self._results.values.get(limit.watch, math.nan)] if rows is None else [r.value for r in rows]
        )
        if not all(map(math.isnan, values)):
            watch.since = now
            self._clear(watch)
        self._hold(watch, now, self._patience(limit))

    def _check_bound(self, watch: _Watch, rows: Sequence[Row] | None, now: float, hold: float) -> None:
        """A failed reading neither starts nor ends a hold."""
        limit = watch.limit
        trace = self._live.traces.get(limit.watch)
        seen = []
        if trace and rows:
            seen = [(r.time, [r.value, *(s * math.inf for s in sides(r, trace, self._live))]) for r in rows]
        if limit.watch in RESULTS and (trace is None or (trace.channel.manual and not rows)):
            results = (self._results.values, *self._what_ifs)
            seen = [(now, [each.get(limit.watch, math.nan) for each in results])]
        for time, values in seen:
            if known := [value for value in values if not math.isnan(value)]:
                self._judge(watch, time, min(known) < limit.low or max(known) > limit.high, hold)
        self._hold(watch, now, hold)

    def _other_results(self) -> list[dict[str, float]]:
        """The results without the typed readings, and with each overloaded one far out on its side."""
        readings = self._results.readings
        bases = [readings]
        if self._typed:
            sensed = {name: value for name, value in readings.items() if name not in self._typed}
            if "water_temperature" in self._typed and math.isnan(self._bench.rig.fluid.temperature):
                sensed["water_temperature"] = _ROOM
            bases.append(sensed)
        beyond = [base | {name: far} for name, far in self._overloaded() for base in bases if name in base]
        return [self._results.of(each) for each in bases[1:] + beyond]

    def _overloaded(self) -> list[tuple[str, float]]:
        found = []
        for name in self._results.readings.keys() & self._live.traces.keys():
            trace = self._live.traces[name]
            for side in sides(trace.rows[-1], trace, self._live) if trace.rows else ():
                # At its low end a flow or a pressure is still about what it reads.
                if side > 0 or math.isnan(trace.rows[-1].value):
                    shown = abs(1 / trace.channel.to_shown.factor)
                    size = max([shown, *(abs(row.value) for row in trace.rows if math.isfinite(row.value))])
                    found.append((name, side * _FAR * size))
        return found

    def _patience(self, limit: Limit) -> float:
        """How long a loss may last: two scans and a real second at least, or a busy PC would trip it.

        Drivers time out in real seconds. On a faster clock, one slow reply must not pass for a long silence.
        """
        traces, scale = self._live.traces, self._journal.clock.scale
        dead = any(
            trace.dead
            for trace in traces.values()
            if limit.watch not in traces or trace is traces[limit.watch]
        )
        return max(limit.hold * (1.0 if dead else max(scale, 1.0)), scale, 2 * self._live.period)

    def _judge(self, watch: _Watch, time: float, outside: bool, hold: float) -> None:
        if outside:
            watch.since = time if watch.since is None else watch.since
            self._hold(watch, time, hold)
        else:
            watch.since = None
            self._clear(watch)

    def _hold(self, watch: _Watch, now: float, hold: float) -> None:
        if not watch.raised and watch.since is not None and now - watch.since >= hold - 1e-9:
            watch.raised = True
            self._journal.event("trip" if watch.limit.trip else "warning", watch.limit.text)

    def _clear(self, watch: _Watch) -> None:
        if watch.raised and not watch.limit.trip:
            watch.raised = False
            self._journal.event("cleared", f"no longer true: {watch.limit.text}")
