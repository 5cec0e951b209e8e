"""The results of the present readings."""

import math
from collections.abc import Mapping

from daq.acquisition.readings import LiveReadings
from daq.points.settling import FEWEST
from daq.reduction.core import reduce
from daq.reduction.statistics import trend


class LiveResults:
    def __init__(self, live: LiveReadings) -> None:
        self._live, bench = live, live.bench
        self._known = [name for name, channel in bench.channels.items() if channel.known]
        statistics = bench.rig.statistics(bench.channels).items()
        self._slopes = {name: channel for name, (channel, field) in statistics if field == "slope"}
        self.readings: dict[str, float] = {}  # that the values came from
        self.values = dict.fromkeys(bench.results, math.nan)
        self.flags: list[str] = []

    def update(self) -> None:
        readings = {name: self._live.value(name) for name in self._known}
        readings |= {name: self._slope(channel) for name, channel in self._slopes.items()}
        if readings != self.readings:  # most ticks fall between scans
            self.readings = readings
            results = reduce(self._live.bench.rig, readings)
            self.values = {name: float(getattr(results, name)) for name in self.values}
            self.flags = list(results.flags)

    def of(self, readings: Mapping[str, float]) -> dict[str, float]:
        """What other readings would give."""
        results = reduce(self._live.bench.rig, readings)
        return {name: float(getattr(results, name)) for name in self.values}

    def _slope(self, name: str) -> float:
        """Over the last window, as of a tank that is filling."""
        live, trace = self._live, self._live.traces[name]
        times, values = trace.series(live.clock.now() - live.bench.file.steady.window)
        return math.nan if len(times) < FEWEST or live.is_stale(trace) else trend(times, values)[0]
