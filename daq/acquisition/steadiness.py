"""Whether a channel has settled, and whether its mean is known well enough."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from daq.acquisition.readings import LiveReadings, Trace
from daq.acquisition.renewal import Renewals
from daq.bench.channels import Channel
from daq.points.means import FEWEST, renewals, series
from daq.reduction.arrays import Array
from daq.reduction.statistics import summarise, trend
from daq.reduction.student import student

# A percentage of a reading near zero is no tolerance at all, so it is taken of at least this much (SI).
_SMALLEST = {
    "valve": 100.0,
    "suction_valve": 100.0,
    "weir_head": 0.1,
    "speed": 30.0,
    "suction_pressure": 50e3,
    "suction_vacuum": 50e3,
    "discharge_pressure": 50e3,
    "differential_pressure": 5e3,
    "manometer": 0.05,
    "deflection": 0.01,
}


class Steadiness:
    def __init__(self, live: LiveReadings) -> None:
        self._live = live
        self._window = live.bench.file.steady.window
        self._needed = set(live.bench.rig.inputs(live.traces))
        # A tank that is read as it fills: its rise is the flow, and no drift.
        statistics = live.bench.rig.statistics(live.traces).values()
        self._rising = {name for name, field in statistics if field == "slope"}
        self._largest: dict[str, float] = {}
        self.renewals = Renewals(live, {name: _floor(trace.channel) for name, trace in live.traces.items()})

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
        return min([now - max(self._window, (FEWEST - 0.5) * slowest), *starts])

    def unsettled(self, traces: Sequence[Trace], start: float, leeway: float = 1.0) -> dict[str, str]:
        """The channels that are not steady since `start`, each with the reason."""
        found = {trace.channel.name: self._fault(trace, start, leeway) for trace in traces}
        return {name: reason for name, reason in found.items() if reason}

    def imprecise(self, traces: Sequence[Trace], start: float) -> dict[str, str]:
        return {trace.channel.name: "averaging" for trace in traces if self._is_imprecise(trace, start)}

    def size(self, channel: Channel, mean: float) -> float:
        """What a percentage of this channel is taken of."""
        return max(self._against_largest(channel.name, mean), _floor(channel))

    def _against_largest(self, key: str, value: float) -> float:
        largest = self._largest[key] = max(self._largest.get(key, 0.0), abs(value))
        return max(abs(value), 0.25 * largest)

    def _is_imprecise(self, trace: Trace, start: float) -> bool:
        channel = trace.channel
        if channel.criteria is None:
            return False
        times, values = self._series(trace, start)
        summary = summarise(times, values)
        if channel.name in self._rising:  # what counts is how much has been collected
            seconds = float(np.ptp(times))
            error = summary.slope_error * seconds
            size = self._against_largest(f"{channel.name} slope", summary.slope) * seconds
        else:
            error, size = summary.error, self.size(channel, summary.mean)
            if _reads_nothing(channel, size, values):
                return False
        return bool(student(summary.dof) * error > channel.criteria.precision.of(size))

    def _series(self, trace: Trace, start: float) -> tuple[Array, Array]:
        return series(renewals(trace.since(start))) if trace.renewal else trace.series(start)

    def _fault(self, trace: Trace, start: float, leeway: float) -> str:
        times, values = self._series(trace, start)
        if len(values) < FEWEST or self._is_silent(trace):
            return "no reading" if self._live.is_stale(trace) else "too few readings"
        if (criteria := trace.channel.criteria) is None:
            return ""
        mean = float(values.mean())
        size = self.size(trace.channel, mean)
        slope, error = trend(times, values)
        if trace.channel.name in self._rising:
            values, slope = values - slope * (times - times.mean()), 0.0
        # Noise alone tilts a short window, so only a slope that stands out of it counts as drift.
        drift = (abs(slope) - (2 + 2 / (len(values) - 2)) * error) * self._window
        if drift > leeway * criteria.drift.of(size):
            return "drifting"
        swings = np.abs(values - mean).max() > leeway * criteria.fluctuation.of(size)
        return "fluctuating" if swings and not _reads_nothing(trace.channel, size, values) else ""

    def _is_silent(self, trace: Trace) -> bool:
        """One failed read among good ones does not count."""
        return trace.dead if math.isnan(trace.rows[-1].value) else self._live.is_stale(trace)


def _reads_nothing(channel: Channel, size: float, values: Array) -> bool:
    """It has only been within its noise or its accuracy of zero, so there is no size to take a share of."""
    return size <= max(2 * float(values.std()), channel.accuracy.amount if channel.accuracy else 0.0)


def _floor(channel: Channel) -> float:
    span = channel.range[1] - channel.range[0]
    usual = 0.1 * span if math.isfinite(span) else 0.0
    return _SMALLEST.get(channel.name, usual) if channel.known else usual
