"""Watches the bench file's limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.acquisition.journal import Journal
from daq.acquisition.readings import LiveReadings
from daq.bench.procedure import Limit
from daq.storage.schema import Row

SHUT = 1.0  # % open


@dataclass
class _Watch:
    limit: Limit
    since: float | None = None  # when it went out of bounds; for a loss, its last value
    raised: bool = False


class LimitWatcher:
    def __init__(self, live: LiveReadings, journal: Journal) -> None:
        self._live, self._journal = live, journal
        bench, now = live.bench, journal.clock.now()
        typed = {name for name, channel in bench.channels.items() if channel.manual}
        if typed & set(bench.rig.inputs(bench.channels)):
            typed |= {limit.watch for limit in bench.limits} - bench.channels.keys()
        # A typed reading, and a result made from one, is absent most of the time: that is no loss.
        self._watches = [_Watch(limit) for limit in bench.limits if not (limit.lost and limit.watch in typed)]
        for watch in self._watches:
            watch.since = now if watch.limit.lost else None
        self._shut_off = None
        if longest := bench.file.safe.shut_off_time:
            self._shut_off = _Watch(
                Limit("", f"the pump has been at shut-off for {longest:g} s", True, longest)
            )
        self.pump_stopped = False  # on purpose, for zeroing: low and missing readings are then no fault

    def raised(self) -> list[Limit]:
        return [watch.limit for watch in (*self._watches, self._shut_off) if watch and watch.raised]

    def check(self, fresh: Mapping[str, Sequence[Row]], results: Mapping[str, float]) -> Limit | None:
        """Judges every new reading and the present results. Returns a limit that has tripped."""
        now = self._journal.clock.now()
        for watch in self._watches:
            limit = watch.limit
            rows = fresh.get(limit.watch)
            seen = [(now, results[limit.watch])] if rows is None else [(row.time, row.value) for row in rows]
            if self.pump_stopped and limit.high == math.inf:
                watch.since = now if limit.lost else None
            elif limit.lost:
                if any(not math.isnan(value) for _, value in seen):
                    watch.since = now
                    self._clear(watch)
                self._hold(watch, now, self._patience(limit))
            else:
                for time, value in seen:
                    if not math.isnan(value):  # a failed reading neither starts nor ends a hold
                        self._steadiness(watch, time, not limit.low <= value <= limit.high)
                self._hold(watch, now, limit.hold)
        if self._shut_off:
            self._check_shut_off(self._shut_off, now, results["flow"])
        return next((limit for limit in self.raised() if limit.trip), None)

    def _check_shut_off(self, watch: _Watch, now: float, flow: float) -> None:
        live = self._live
        valve = live.value("valve") if "valve" in live.traces else math.nan
        shut = valve <= SHUT or flow <= live.bench.file.safe.shut_off_flow
        # A draining weir still shows a flow, so only the valve, where it is sensed, can end the hold.
        sensed = "valve" in live.traces and not live.bench.channels["valve"].manual
        if shut or not math.isnan(valve) or not (sensed or math.isnan(flow)):
            self._steadiness(watch, now, shut and not self.pump_stopped)
        self._hold(watch, now, watch.limit.hold)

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

    def _steadiness(self, watch: _Watch, time: float, outside: bool) -> None:
        if outside:
            watch.since = time if watch.since is None else watch.since
            self._hold(watch, time, watch.limit.hold)
        else:
            watch.since = None
            self._clear(watch)

    def _hold(self, watch: _Watch, now: float, hold: float) -> None:
        if not watch.raised and watch.since is not None and now - watch.since >= hold:
            watch.raised = True
            self._journal.event("trip" if watch.limit.trip else "warning", watch.limit.text)

    def _clear(self, watch: _Watch) -> None:
        if watch.raised and not watch.limit.trip:
            watch.raised = False
            self._journal.event("cleared", f"no longer true: {watch.limit.text}")
