"""Watches the bench file's limits, and the time at shut-off."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from daq.acquisition.journal import Journal
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.bench.limits import SHUT_OFF_TIME, Limit, typed_inputs
from daq.quantities import GAUGES, RESULTS
from daq.safety.causes import Causes
from daq.safety.over_range import sides
from daq.safety.pump import Pump
from daq.safety.shut_off import ShutOff
from daq.storage.schema import Row

# A pump that starts or stops takes every other quantity through its low limit.
_NOT_PUMPED = ("suction_pressure", "npsh_available", "water_temperature", "atmosphere")
_FOR_A_POINT = 0.75  # of the time allowed at shut-off; the rest is for the valve to open and the flow to show
_FAR = 1000.0  # times a reading, to stand for one that is beyond its range
_ROOM = 293.15  # K, for water whose temperature has not been typed


@dataclass
class _Watch:
    limit: Limit
    since: float | None = None  # when it went out of bounds; for a loss, its last value
    moving: Mapping[str, int] = field(default_factory=dict)  # the outputs, when it went out of bounds
    raised: bool = False


class LimitWatcher:
    def __init__(
        self,
        live: LiveReadings,
        results: LiveResults,
        pump: Pump,
        shut_off: ShutOff,
        causes: Causes,
        journal: Journal,
        trips: bool,
    ) -> None:
        """Unless it `trips`, as when another run has the bench, every limit only warns."""
        self._live, self._results, self._pump, self._shut_off = live, results, pump, shut_off
        self._causes, self._journal, self._bench = causes, journal, live.bench
        bench, now = live.bench, journal.clock.now()
        limits = [replace(limit, trip=limit.trip and trips) for limit in bench.limits]
        self._watches = [_Watch(limit, now if limit.lost else None) for limit in limits]
        longest = bench.file.safe.shut_off_time or SHUT_OFF_TIME
        self._timer = _Watch(Limit("", f"the pump has been at shut-off for {longest:g} s", trips, longest))
        watched = {limit.watch for limit in bench.limits if not limit.lost} & RESULTS.keys()
        self._watches_results = bool(watched)
        self._typed = {need for name in watched for need in typed_inputs(name, bench.rig, bench.channels)}
        self._what_ifs: list[dict[str, float]] = []
        self._tripped: Limit | None = None

    def raised(self) -> list[Limit]:
        return [watch.limit for watch in (*self._watches, self._timer) if watch.raised]

    def due_within(self, seconds: float) -> bool:
        """Whether the hold of a limit that trips is about to run out."""
        soon = self._journal.clock.now() + seconds
        return any(
            watch.limit.trip and not watch.raised and soon >= watch.since + watch.limit.hold
            for watch in self._watches
            if watch.since is not None and not watch.limit.lost
        )

    def exceeded(self) -> list[Limit]:
        """Those that have tripped, and whose cause is still there."""
        now = self._journal.clock.now()
        return [
            watch.limit
            for watch in self._watches
            if watch.raised
            and watch.limit.trip
            and watch.since is not None
            and (not watch.limit.lost or now - watch.since >= watch.limit.hold)
        ]

    def check(self, fresh: Mapping[str, Sequence[Row]], resting: bool, switching: bool) -> Limit | None:
        """Judges every new reading and the present results. Returns a limit that has just tripped.

        Low and missing readings are no fault of a pump `resting` on request. Nor are low ones while it
        starts or stops on request, which is while we are `switching` it, or it is seen to be ramping.
        """
        now, pump, self._tripped = self._journal.clock.now(), self._pump, None
        if self._watches_results and any(fresh.values()):
            self._what_ifs = self._other_results()
        idle = resting and not (pump.votes.running or pump.unseen)
        ramping = switching or pump.ramping
        for watch in self._watches:
            limit = watch.limit
            if limit.lost and idle:
                watch.since = now
            elif limit.lost:
                self._check_loss(watch, fresh.get(limit.watch), now)
            elif limit.high == math.inf and (idle or (ramping and limit.watch not in _NOT_PUMPED)):
                watch.since = None
            else:
                self._check_bound(watch, fresh.get(limit.watch), now)
        timed = bool(self._bench.file.safe.shut_off_time) or self._shut_off.is_ours()
        self._judge(self._timer, now, self._shut_off.holds(ramping) and timed)
        return self._tripped

    def leave_shut_off_by(self) -> float:
        """When a point at shut-off must end, so that the valve can open before the time is up."""
        since = self._timer.since
        return math.inf if since is None else since + _FOR_A_POINT * self._timer.limit.hold

    def _check_loss(self, watch: _Watch, rows: Sequence[Row] | None, now: float) -> None:
        limit = watch.limit
        values = (
            [self._results.values.get(limit.watch, math.nan)] if rows is None else [r.value for r in rows]
        )
        if not all(map(math.isnan, values)):
            watch.since = now
            self._clear(watch)
        self._hold(watch, now, self._patience(limit))

    def _check_bound(self, watch: _Watch, rows: Sequence[Row] | None, now: float) -> None:
        """A failed reading neither starts nor ends a hold."""
        limit = watch.limit
        trace = self._live.traces.get(limit.watch)
        seen = []
        if trace and rows:
            seen = [(r.time, [r.value, *(s * math.inf for s in sides(r, trace, self._live))]) for r in rows]
        if limit.watch in RESULTS and (trace is None or (trace.channel.manual and not rows)):
            # Without one of its gauges a head is too low, which shows nothing to a lower limit.
            guessed = limit.watch == "head" and limit.high == math.inf and self._typed.intersection(GAUGES)
            results = (self._results.values, *(() if guessed else self._what_ifs))
            seen = [(now, [each.get(limit.watch, math.nan) for each in results])]
        for time, values in seen:
            if known := [value for value in values if not math.isnan(value)]:
                self._judge(watch, time, min(known) < limit.low or max(known) > limit.high)
        self._hold(watch, now, limit.hold)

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
                # At its low end a flow or a pressure is still about what it reads, but a vacuum is not.
                value = trace.rows[-1].value
                if side > 0 or math.isnan(value) or (name == "suction_pressure" and value < 0):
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

    def _judge(self, watch: _Watch, time: float, outside: bool) -> None:
        if outside:
            if watch.since is None:
                watch.since, watch.moving = time, self._causes.recent()
            self._hold(watch, time, watch.limit.hold)
        else:
            watch.since = None
            self._clear(watch)

    def _hold(self, watch: _Watch, now: float, hold: float) -> None:
        if not watch.raised and watch.since is not None and now - watch.since >= hold - 1e-9:
            watch.raised = True
            self._journal.event("trip" if watch.limit.trip else "warning", watch.limit.text)
            if watch.limit.trip:
                self._tripped = self._tripped or watch.limit
                self._causes.forbid(watch.limit, watch.moving)

    def _clear(self, watch: _Watch) -> None:
        if watch.raised and not watch.limit.trip:
            watch.raised = False
            self._journal.event("cleared", f"no longer true: {watch.limit.text}")
