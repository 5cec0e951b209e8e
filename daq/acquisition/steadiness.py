"""Whether a channel has settled, and whether its mean is known well enough."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from daq.acquisition.readings import LiveReadings, Trace
from daq.bench.channels import Channel
from daq.reduction.arrays import Array, floats
from daq.reduction.statistics import summarise, trend
from daq.storage.schema import Row

FEWEST = 3  # readings in a window

# A percentage of a reading near zero is no tolerance at all, so it is taken of at least this much (SI).
_SMALLEST = {
    "valve": 100.0,
    "weir_head": 0.1,
    "suction_pressure": 50e3,
    "suction_vacuum": 50e3,
    "discharge_pressure": 50e3,
    "deflection": 0.01,
}


class Steadiness:
    def __init__(self, live: LiveReadings) -> None:
        self._live = live
        self._window = live.bench.file.steady.window
        self._needed = set(live.bench.rig.inputs(live.traces))
        self._largest: dict[str, float] = {}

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

    def window_start(self, traces: Sequence[Trace], now: float) -> float:
        """One window for all, stretched until the slowest channel has enough readings in it."""
        starts = [trace.rows[-FEWEST].time for trace in traces if len(trace.rows) >= FEWEST]
        return min([now - self._window, *starts])

    def unsettled(self, traces: Sequence[Trace], start: float, leeway: float = 1.0) -> dict[str, str]:
        """The channels that are not steady since `start`, each with the reason."""
        found = {trace.channel.name: self._fault(trace, start, leeway) for trace in traces}
        return {name: reason for name, reason in found.items() if reason}

    def imprecise(self, traces: Sequence[Trace], start: float) -> dict[str, str]:
        found = {}
        for trace in traces:
            if criteria := trace.channel.criteria:
                summary = summarise(*_series(trace.since(start)))
                t95 = 1.96 + 2.4 / summary.dof + 8.3 / summary.dof**2.5  # Student's t, within 5 %
                if t95 * summary.error > criteria.precision.of(self._size(trace.channel, summary.mean)):
                    found[trace.channel.name] = "averaging"
        return found

    def _fault(self, trace: Trace, start: float, leeway: float) -> str:
        times, values = _series(trace.since(start))
        if len(values) < FEWEST or self._is_quiet(trace):
            return "no reading" if self._live.is_stale(trace) else "too few readings"
        if (criteria := trace.channel.criteria) is None:
            return ""
        mean = float(values.mean())
        size = self._size(trace.channel, mean)
        slope, error = trend(times, values)
        # Noise alone tilts a short window, so only a slope that stands out of it counts as drift.
        if (abs(slope) - (2 + 2 / (len(values) - 2)) * error) * self._window > leeway * criteria.drift.of(
            size
        ):
            return "drifting"
        if np.abs(values - mean).max() > leeway * criteria.fluctuation.of(size):
            return "fluctuating"
        return ""

    def _is_quiet(self, trace: Trace) -> bool:
        """One failed read among good ones does not count."""
        return trace.dead if math.isnan(trace.rows[-1].value) else self._live.is_stale(trace)

    def _size(self, channel: Channel, mean: float) -> float:
        largest = self._largest[channel.name] = max(self._largest.get(channel.name, 0.0), abs(mean))
        span = channel.range[1] - channel.range[0]
        floor = _SMALLEST.get(channel.name, 0.1 * span if math.isfinite(span) else 0.0)
        return max(abs(mean), floor, 0.25 * largest)


def _series(rows: Sequence[Row]) -> tuple[Array, Array]:
    times, values = floats([row.time for row in rows]), floats([row.value for row in rows])
    good = ~np.isnan(values)
    return times[good], values[good]
