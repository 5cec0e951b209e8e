"""95 % uncertainty of the results, by the GUM.

Each independent source is moved by its standard uncertainty through the whole reduction. An input that
several terms share, as the flow is by H and L_w, so keeps its correlation. Each effect is expanded
by its own coverage factor before they add in squares: with few readings, Welch-Satterthwaite's single
factor falls well short of a Monte Carlo.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from daq.quantities import CORRECTIONS, RESULTS
from daq.reduction.arrays import NAN, Array, Mask, floats
from daq.reduction.core import POSSIBLE, Readings, reduce
from daq.reduction.rig import Rig
from daq.reduction.student import student

K95 = 1.959964

_STANDARD_ATMOSPHERE = 101_325.0  # Pa


class Tolerance(NamedTuple):
    """A share of the reading plus a fixed amount."""

    share: float = 0.0
    amount: float = 0.0

    def of(self, reading: float) -> float:
        return self.share * abs(reading) + self.amount


class Scatter(NamedTuple):
    """Per point, from `statistics.Summary`."""

    error: Array
    dof: Array
    slope: Array
    zeroing: Array | float = math.nan


@dataclass(frozen=True)
class Accuracies:
    """What the bench file states, as 95 % figures. A flow method has its own."""

    channels: Mapping[str, Tolerance] = field(default_factory=dict)
    shaft: float | None = None  # a share of the shaft power

    def stated(self, rig: Rig, names: Collection[str]) -> bool:
        """Whether there is anything to propagate."""
        return bool(self.channels) or self.shaft is not None or _meter_accuracy(rig, names) is not None

    def unstated(self, rig: Rig, names: Collection[str]) -> list[str]:
        """The inputs whose accuracy is missing from the budget."""
        used, power = rig.inputs(names), rig.needs("shaft_power", names)
        missing = [name for name in used if name not in self.channels and name not in CORRECTIONS]
        if rig.meter and _meter_used(rig, names) and rig.meter.accuracy is None:
            missing.append(rig.meter.name)
        figured = {"electric_power", "current"} & set(power) and rig.motor.figures(power).keys() - power
        if self.shaft is None and (figured or "deflection" in power):
            missing.append("shaft")
        return missing


@dataclass(frozen=True)
class Uncertainty:
    expanded: dict[str, Array]  # by result; NaN where nothing is known
    shares: dict[str, dict[str, Array]]  # by result and source: its fraction of the variance


class _Source(NamedTuple):
    """What is reduced with one source moved up, and down, by its standard uncertainty."""

    name: str
    moved: list[tuple[Rig, Readings]]
    coverage: Array | float = K95


def propagate(
    rig: Rig, readings: Readings, accuracies: Accuracies, scatter: Mapping[str, Scatter] | None = None
) -> Uncertainty:
    """The uncertainty of `reduce(rig, readings)`: U² = Σ (kᵢ·(f(xᵢ + uᵢ) - f(xᵢ - uᵢ))/2)²."""
    wanted = rig.results(readings)
    squares: dict[str, dict[str, Array]] = {name: {} for name in wanted}
    shares: dict[str, dict[str, Array]] = {}
    results, expanded = reduce(rig, readings), {}
    with np.errstate(all="ignore"):
        for source in _sources(rig, readings, accuracies, scatter or {}):
            high, low = (reduce(*case).values() for case in source.moved)
            for name in wanted:
                squares[name][source.name] = ((high[name] - low[name]) / 2 * source.coverage) ** 2
        for name in RESULTS:
            result, parts = results.values()[name], squares.get(name, {})
            if not parts:
                expanded[name], shares[name] = np.broadcast_to(NAN, np.shape(result)), {}
                continue
            total = sum(parts.values(), np.zeros_like(result))
            shares[name] = {source: square / total for source, square in parts.items()}
            known = ((total > 0) | (result == 0)) & np.isfinite(result)
            expanded[name] = np.where(known, np.sqrt(total), math.nan)
    return Uncertainty(expanded, shares)


def no_flow(flow: Array, expanded: Array) -> Mask:
    """Where a flow below zero is only noise, as a meter's is at shut-off half of the time."""
    return -flow <= 2 * expanded


def _sources(
    rig: Rig, readings: Readings, accuracies: Accuracies, scatter: Mapping[str, Scatter]
) -> Iterator[_Source]:
    names = [*rig.inputs(readings, rig.results(readings)), *(rig.statistics(readings).keys() & readings)]
    if "atmosphere" not in readings and "atmosphere" in accuracies.channels and math.isfinite(rig.atmosphere):
        readings = {**readings, "atmosphere": floats(rig.atmosphere)}
    for name in dict.fromkeys([*names, *{"atmosphere"} & readings.keys()]):
        if accuracy := accuracies.channels.get(name):
            step = (accuracy.share * np.abs(_as_read(rig, readings, name)) + accuracy.amount) / K95
            yield _Source(f"{name} accuracy", _stepped(rig, readings, name, step))
        if name in scatter:
            moved = _stepped(rig, readings, name, scatter[name].error)
            yield _Source(f"{name} scatter", moved, student(np.nan_to_num(scatter[name].dof, nan=math.inf)))
            if np.any(scatter[name].zeroing > 0):
                yield _Source(f"{name} zeroing", _stepped(rig, readings, name, floats(scatter[name].zeroing)))
    yield from _meter_sources(rig, readings, scatter)
    if accuracies.shaft is not None:
        scaled = (replace(rig, power_scale=factor) for factor in _either_way(accuracies.shaft))
        yield _Source("shaft calibration", [(one, readings) for one in scaled])


def _meter_sources(rig: Rig, readings: Readings, scatter: Mapping[str, Scatter]) -> Iterator[_Source]:
    if not (meter := rig.meter) or not _meter_used(rig, readings):
        return
    if meter.accuracy is not None:
        meters = (replace(meter, factor=meter.factor * factor) for factor in _either_way(meter.accuracy))
        yield _Source(f"{meter.name} coefficient", [(replace(rig, meter=one), readings) for one in meters])
    for name, (channel, statistic) in rig.statistics(readings).items():
        if statistic == "spread" and name in readings:
            # The scatter may be the flow's or only the sensor's, so the interval reaches to no correction.
            plain = {key: values for key, values in readings.items() if key != name}
            yield _Source(f"{channel} pulsation", [(rig, readings), (rig, plain)], coverage=2.0)
    if (lag := meter.lag({name: one.slope for name, one in scatter.items()})) is not None:
        # One window's slope is too noisy to correct by, so it counts in full as a standard uncertainty.
        metered = {**readings, "flow": reduce(rig, readings).flow}
        yield _Source(f"{meter.name} settling", _stepped(replace(rig, meter=None), metered, "flow", lag))


def _stepped(rig: Rig, readings: Readings, name: str, step: Array) -> list[tuple[Rig, Readings]]:
    """An unknown step is none. At the edge of what is possible, as a power factor of 1 is, both move in."""
    middle, step = readings[name], np.abs(np.nan_to_num(step))
    if name in POSSIBLE:
        low, high = POSSIBLE[name]
        middle = np.clip(middle, low + 1.001 * step, high - 1.001 * step)
    # An absolute sensor's reading stays as it is, so its gauge pressure moves against the atmosphere.
    against = [gauge for gauge, moves in rig.absolute_gauges.items() if moves and gauge in readings]

    def moved(by: Array) -> Readings:
        gauges = {g: readings[g] - _sign(g) * by for g in against} if name == "atmosphere" else {}
        return {**readings, **gauges, name: middle + by}

    return [(rig, moved(step)), (rig, moved(-step))]


def _as_read(rig: Rig, readings: Readings, name: str) -> Array:
    """The sensor's own reading, which its accuracy is a share of."""
    if name not in rig.absolute_gauges:
        return readings[name]
    atmosphere = np.nan_to_num(readings.get("atmosphere", rig.atmosphere), nan=_STANDARD_ATMOSPHERE)
    return floats(atmosphere + _sign(name) * readings[name])


def _sign(gauge: str) -> int:
    return -1 if gauge == "suction_vacuum" else 1


def _either_way(accuracy: float) -> tuple[float, float]:
    return 1 + accuracy / K95, 1 - accuracy / K95


def _meter_used(rig: Rig, names: Collection[str]) -> bool:
    return rig.flow_method(names) is rig.meter and bool(rig.needs("flow", names))


def _meter_accuracy(rig: Rig, names: Collection[str]) -> float | None:
    return rig.meter.accuracy if rig.meter and _meter_used(rig, names) else None


def scatter_in(expanded: Array, shares: Mapping[str, Array]) -> Array:
    """The part of a result's uncertainty that differs from point to point, given its sources' shares."""
    scattered = (share for source, share in shares.items() if source.endswith("scatter"))
    return np.nan_to_num(expanded * np.sqrt(sum(scattered, np.zeros_like(expanded))))
