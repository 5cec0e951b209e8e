"""The channels' recent readings: calibrated, numbered and passed to the journal as they arrive."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice, takewhile
from operator import attrgetter

import numpy as np

import drivers
from daq.acquisition.journal import Journal
from daq.acquisition.sampler import Sample
from daq.bench.channels import Channel
from daq.bench.model import Bench
from daq.points.means import series
from daq.points.settling import LEARNING
from daq.reduction.arrays import Array
from daq.storage.schema import Row, Stream

_MOST_SPARE = 3000  # readings of a channel that are kept only to learn its noise from; a minute at 50 Hz


@dataclass
class Trace:
    channel: Channel
    unit: str  # of its values
    rows: deque[Row] = field(default_factory=deque)
    last_good: float = -math.inf  # when its last value arrived
    gap: float = 0.0  # between its last two values
    renewal: float = 0.0  # between a slow meter's new values, which it repeats meanwhile
    offset: float = 0.0  # from the zeroing step
    overload_side: int = 0  # as its instrument last gave it
    streams: dict[tuple[str, bool], int] = field(default_factory=dict)
    _arrays: Array = field(default_factory=lambda: np.empty((2, 0)))  # times and values, up to `_copied`
    _copied: int = 0

    @property
    def dead(self) -> bool:
        """Three reads in a row have failed. A slow channel is not dead; a hung read fails in time."""
        return len(self.rows) >= 3 and all(math.isnan(self.rows[-i].value) for i in (1, 2, 3))

    def since(self, start: float) -> list[Row]:
        return list(islice(self.rows, bisect_left(self.rows, start, key=attrgetter("time")), None))

    def after(self, row_id: int, most: int | None = None) -> list[Row]:
        """The rows that follow this one, or the last `most` of them."""
        return list(islice(takewhile(lambda row: row.id > row_id, reversed(self.rows)), most))[::-1]

    def series(self, start: float) -> tuple[Array, Array]:
        """The times and values of the good readings. Each row is copied once, however often this is asked."""
        if new := self.after(self._copied):
            kept = self._arrays[:, np.searchsorted(self._arrays[0], self.rows[0].time) :]
            self._arrays, self._copied = np.concatenate([kept, series(new)], axis=1), new[-1].id
        times, values = self._arrays[:, np.searchsorted(self._arrays[0], start) :]
        return times, values


@dataclass
class Health:
    reads: int = 0
    failures: int = 0
    error: str = ""  # of the last attempt
    kind: str = ""


class LiveReadings:
    def __init__(
        self,
        bench: Bench,
        journal: Journal,
        period: float,
        last_row: int = 0,
        last_stream: int = 0,
    ) -> None:
        """The ids go on from `last_row` and `last_stream`."""
        self.bench, self._journal, self.clock = bench, journal, journal.clock
        self.period, self._window = period, bench.file.steady.window
        self._row, self._stream = last_row, last_stream
        self.keep_from = math.inf  # the readings since then are kept too, for a point on its way
        self.scan = 0
        self.traces = {name: Trace(channel, channel.unit or "") for name, channel in bench.channels.items()}
        self.health = {name: Health() for name in bench.instruments}
        # By instrument, with the signals of no channel too.
        self.latest: dict[str, Mapping[str, drivers.Reading]] = {}
        self._wired = {
            name: [trace for trace in self.traces.values() if trace.channel.instrument == name]
            for name in bench.instruments
        }

    def ingest(self, samples: Iterable[Sample]) -> dict[str, list[Row]]:
        """Takes samples in, and returns their rows by channel."""
        rows: list[Row] = []
        fresh: dict[str, list[Row]] = {name: [] for name in self.traces}
        atmosphere = self.atmosphere()
        for sample in samples:
            health = self.health[sample.instrument]
            health.reads += 1
            self.latest[sample.instrument] = sample.readings
            if sample.error or health.kind:
                self._note_health(sample, health)
            for trace in self._wired[sample.instrument]:
                reading = sample.readings.get(trace.channel.signal)
                rows.append(row := self._add(trace, sample, reading, health.kind, atmosphere))
                fresh[trace.channel.name].append(row)
            self.scan = max(self.scan, sample.scan)
        self._journal.add("readings", rows)
        wired = (trace for trace in self.traces.values() if not trace.channel.manual)
        slowest = max((max(trace.gap, trace.renewal) for trace in wired), default=0.0)
        now = self.clock.now()
        window = max(self._window + 1, 5 * slowest)  # it stretches for a slow channel
        needed = min(now - window, self.keep_from)
        useful = min(now - LEARNING * self._window, needed)
        for trace in self.traces.values():
            oldest = needed if len(trace.rows) > _MOST_SPARE else useful
            while len(trace.rows) > 4 and trace.rows[0].time < oldest:
                trace.rows.popleft()
        return fresh

    def value(self, name: str) -> float:
        """The present value, or NaN: never an old one."""
        trace = self.traces[name]
        return trace.rows[-1].value if trace.rows and not self.is_stale(trace) else math.nan

    def atmosphere(self) -> float:
        return self.value("atmosphere") if "atmosphere" in self.traces else self.bench.rig.atmosphere

    def is_stale(self, trace: Trace) -> bool:
        if not trace.rows or math.isnan(trace.rows[-1].value):
            return True
        patience = max(2.5 * max(trace.gap, self.period), self.clock.scale)  # a real second at least
        return not trace.channel.manual and self.clock.now() - trace.last_good > patience

    def forget_manual(self) -> None:
        """What was typed for one point must not serve for the next."""
        for trace in self.traces.values():
            if trace.channel.manual:
                trace.rows.clear()

    def _add(
        self, trace: Trace, sample: Sample, reading: drivers.Reading | None, failure: str, atmosphere: float
    ) -> Row:
        raw, unit, raw_flag, absolute = reading or (math.nan, "", failure or "missing", False)
        value, flag = math.nan, ""
        if math.isfinite(raw):
            value, flag = trace.channel.convert(raw, unit, absolute, atmosphere, trace.offset)
        stream = trace.streams.get((unit, absolute)) or self._open_stream(trace, unit, absolute)
        self._row += 1
        row = Row(self._row, sample.time, sample.scan, stream, raw, raw_flag, value, flag)
        if not math.isnan(value):
            if trace.rows and not math.isnan(trace.rows[-1].value):
                trace.gap = sample.arrived - trace.last_good
            else:
                trace.gap = max(trace.gap, sample.arrived - sample.time)
            trace.last_good = sample.arrived
        trace.rows.append(row)
        return row

    def _open_stream(self, trace: Trace, raw_unit: str, absolute: bool) -> int:
        channel = trace.channel
        if channel.unit is None and raw_unit:
            trace.unit = raw_unit
        if absolute:
            self.bench.note_absolute([channel.source])
        self._stream += 1
        trace.streams[raw_unit, absolute] = self._stream
        self._journal.add(
            "streams", [Stream(self._stream, channel.name, channel.source, raw_unit, absolute, trace.unit)]
        )
        return self._stream

    def _note_health(self, sample: Sample, health: Health) -> None:
        kind = getattr(sample.error, "kind", "driver_error") if sample.error else ""
        health.error = (str(sample.error) or repr(sample.error)) if sample.error else ""
        health.failures += bool(kind)
        for trace in self._wired[sample.instrument] if isinstance(sample.error, drivers.Overload) else ():
            trace.overload_side = getattr(sample.error, "side", 0)
        if kind != health.kind:
            message = health.error or "reading again"
            self._journal.event("fault" if kind else "recovered", f"{sample.instrument}: {message}")
        health.kind = kind
