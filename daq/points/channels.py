"""How each of a bench's channels settles."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from daq.bench.channels import Channel
from daq.points.filling import FILLING, LEVEL, WeirSettling
from daq.points.settling import Finding, Leeway, Settling, Since
from daq.reduction.rig import Rig
from daq.reduction.statistics import Summary, summarise
from daq.reduction.student import student
from daq.reduction.weirs import Weir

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


# These change as the day goes on, whatever the valve does.
_AMBIENT = {"water_temperature", "density", "atmosphere"}


class Trend(Settling):
    """A channel with no end to approach, such as a temperature. Its mean is taken as it is."""

    def find(self, since: Since, start: float, leeway: Leeway) -> Finding:
        summary, _, swing = _about_trend(since, start)
        size, criteria, t = self._size(summary.mean, self._floor), self._criteria, student(summary.dof)
        reads_nothing = size <= max(2 * summary.spread, self._accuracy)
        change = (abs(summary.slope) - t * summary.slope_error) * self._window
        if change > leeway.drift * criteria.drift.of(size):
            return Finding("drifting")
        if swing > leeway.fluctuation * criteria.fluctuation.of(size) and not reads_nothing:
            return Finding("fluctuating")
        half_width = 0.0 if reads_nothing else float(t * summary.error)
        return Finding("", *self._precise(half_width, lambda tolerance: tolerance.of(size)))


class Rise(Settling):
    """A tank that is read as it fills. Its slope is the flow, so that is what must be precise."""

    def find(self, since: Since, start: float, leeway: Leeway) -> Finding:
        summary, seconds, swing = _about_trend(since, start)
        swings = swing > leeway.fluctuation * self._criteria.fluctuation.of(
            max(abs(summary.mean), self._floor)
        )
        rise = self._size(summary.slope, 0.0) * seconds
        half_width = float(student(summary.dof)) * summary.slope_error * seconds
        precise, tolerable = self._precise(half_width, lambda tolerance: tolerance.of(rise))
        return Finding("fluctuating" if swings else "", precise, tolerable)


def _about_trend(since: Since, start: float) -> tuple[Summary, float, float]:
    """The window's summary, its length, and the most that a reading differs from its line."""
    times, values = (each[since.between(start)] for each in (since.times, since.values))
    summary = summarise(times, values)
    rest = values - summary.mean - summary.slope * (times - times.mean())
    return summary, float(np.ptp(times)), float(np.abs(rest).max())


def settlings(
    channels: Mapping[str, Channel], rig: Rig, window: float, flowing: bool = True
) -> dict[str, Settling]:
    """For the channels that are to be steady. Unless water is `flowing`, a weir's level is like any other."""
    rising = {name for name, field in rig.statistics(channels).values() if field == "slope"}
    following = set(rig.inputs(channels, rig.results(channels))) - _AMBIENT
    found: dict[str, Settling] = {}
    for name, channel in channels.items():
        if not (criteria := channel.criteria):
            continue
        if flowing and name == weir_level(rig, channels) and isinstance(rig.meter, Weir):
            found[name] = WeirSettling(rig.meter, rig.gravity, criteria, window, floor(channel), channel.lag)
            continue
        kind = Rise if name in rising else Settling if name in following or channel.lag else Trend
        accuracy = channel.accuracy.amount if channel.accuracy else 0.0
        found[name] = kind(criteria, window, floor(channel), accuracy, channel.lag)
    return found


def weir_level(rig: Rig, names: Collection[str]) -> str:
    """The reading that gives the flow over a weir, if its filling is for us to work out."""
    return LEVEL if LEVEL in rig.inputs(names) and FILLING not in names else ""


def floor(channel: Channel) -> float:
    """The least that a percentage of this channel is taken of."""
    span = channel.range[1] - channel.range[0]
    usual = 0.1 * span if math.isfinite(span) else 0.0
    return _SMALLEST.get(channel.name, usual) if channel.known else usual
