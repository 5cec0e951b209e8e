"""How each of a bench's channels settles."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from daq.bench.channels import Channel
from daq.bench.steady import Steady
from daq.points.filling import FILLING, LEVEL, WeirSettling
from daq.points.settling import Finding, Settling, Since
from daq.reduction.rig import Rig
from daq.reduction.statistics import summarise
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


class TankSettling(Settling):
    """A tank that is read as it fills. Its rise is the flow, so it is judged about its trend."""

    def find(self, since: Since, start: float, leeway: tuple[float, float]) -> Finding:
        times, values = (each[since.between(start)] for each in (since.times, since.values))
        summary, seconds = summarise(times, values), float(np.ptp(times))
        swing = np.abs(values - summary.mean - summary.slope * (times - times.mean())).max()
        swings = swing > leeway[1] * self._criteria.fluctuation.of(max(np.abs(values).max(), self._floor))
        allowed = self._criteria.precision.of(self._size(summary.slope, 0.0) * seconds)
        precise = student(summary.dof) * summary.slope_error * seconds <= allowed
        return Finding("fluctuating" if swings else "", bool(precise))


def settlings(
    channels: Mapping[str, Channel], rig: Rig, rules: Steady, flowing: bool = True
) -> dict[str, Settling]:
    """For the channels that are to be steady. Unless water is `flowing`, a weir's level is one like any other."""
    rising = {name for name, field in rig.statistics(channels).values() if field == "slope"}
    found: dict[str, Settling] = {}
    for name, channel in channels.items():
        if not (criteria := channel.criteria):
            continue
        if flowing and name == weir_level(rig, channels) and isinstance(rig.meter, Weir):
            found[name] = WeirSettling(
                rig.meter, rig.gravity, criteria, rules.window, floor(channel), channel.lag
            )
        else:
            kind, accuracy = TankSettling if name in rising else Settling, channel.accuracy
            found[name] = kind(
                criteria, rules.window, floor(channel), accuracy.amount if accuracy else 0.0, channel.lag
            )
    return found


def weir_level(rig: Rig, names: Collection[str]) -> str:
    """The reading that gives the flow over a weir, if its filling is for us to work out."""
    return LEVEL if LEVEL in rig.inputs(names) and FILLING not in names else ""


def floor(channel: Channel) -> float:
    """The least that a percentage of this channel is taken of."""
    span = channel.range[1] - channel.range[0]
    usual = 0.1 * span if math.isfinite(span) else 0.0
    return _SMALLEST.get(channel.name, usual) if channel.known else usual
