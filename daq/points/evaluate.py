"""A run's points, reduced to results with their uncertainty and flags."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from daq.points import drift
from daq.points.filling import FILLING, LEVEL
from daq.points.frozen import never_moved
from daq.quantities import CHANNELS, QUANTITIES
from daq.reduction.arrays import Array, Mask, floats
from daq.reduction.core import Results, fluid_properties, reduce, shaft_speed
from daq.reduction.flags import EXCLUDED, Flags, from_words, merged, words
from daq.reduction.rig import Rig
from daq.reduction.statistics import Summary
from daq.reduction.uncertainty import K95, Accuracies, Scatter, Tolerance, Uncertainty, no_flow, propagate
from daq.storage.schema import Point

_NOTHING = Summary(0, math.nan)
_UNSTATED = Tolerance(0.01)  # how well a reading that shows no scatter repeats, if it has no accuracy


class Reducible(Protocol):
    """What is needed of a bench. A table may have these and no bench file."""

    @property
    def rig(self) -> Rig: ...

    @property
    def accuracies(self) -> Accuracies: ...


@dataclass(frozen=True)
class Evaluated:
    """Points as columns, in SI."""

    readings: dict[str, Array]
    results: Results
    raised: Flags  # the reduction's, the channels' and the points' own
    _propagate: Callable[[], Uncertainty]

    @property
    def uncertainty(self) -> Uncertainty:
        """Worked out when it is first asked for, as steering needs none and must not delay a trip."""
        return self._propagate()

    @cached_property
    def flags(self) -> list[list[str]]:
        """By point."""
        return [words(self.raised, row) for row in range(np.size(self.results.flow))]


def summaries(points: Sequence[Point], channel: str) -> Array:
    """A row for each field of `Summary`, and a column for each point."""
    found = [point.means[channel].summary if channel in point.means else _NOTHING for point in points]
    return floats(found).reshape(-1, len(Summary._fields)).T


def evaluate(bench: Reducible, points: Sequence[Point]) -> Evaluated:
    readings, scatter = _columns(bench.rig, points)
    sized = readings or {"valve": np.full(len(points), math.nan)}
    results = reduce(bench.rig, sized)
    uncertainty = cache(lambda: propagate(bench.rig, sized, bench.accuracies, scatter))
    flags = merged(
        results.flags,
        from_words([[flag for mean in point.means.values() for flag in mean.flags] for point in points]),
        never_moved(points, results.values()),
        from_words([point.flags for point in points]),
    )
    if "negative_flow" in flags:  # at shut-off, noise puts a flow meter below zero half of the time
        noise = no_flow(results.flow, uncertainty().expanded["flow"])
        flags["negative_flow"] = flags["negative_flow"] & ~noise
    superseded = np.isin([point.number for point in points], [point.replaces or 0 for point in points])
    sound = ~superseded & np.array([not {"unsteady", EXCLUDED} & {*p.flags} for p in points], dtype=bool)
    if drift.repeats(points, sound):
        flags["drift"] = drift.drifted(points, sound, _measures(bench, points, sized, scatter))
    flags = merged(flags, {"superseded": superseded})
    return Evaluated(readings, results, flags, uncertainty)


def _columns(rig: Rig, points: Sequence[Point]) -> tuple[dict[str, Array], dict[str, Scatter]]:
    names = dict.fromkeys(name for point in points for name in point.means)
    found = {
        name: dict(zip(Summary._fields, summaries(points, name), strict=True))
        for name in names
        if name in QUANTITIES and name not in rig.logged
    }
    readings = {name: one["mean"] for name, one in found.items()}
    scatter = {
        name: Scatter(one["error"], one["dof"], one["slope"], one["zeroing"]) for name, one in found.items()
    }
    for reading, (name, field) in rig.statistics(found).items():
        readings[reading] = found[name][field]
        if field == "slope":
            scatter[reading] = Scatter(found[name]["slope_error"], found[name]["dof"], np.zeros(len(points)))
    if FILLING in readings and LEVEL in readings:
        # The filling's own error holds all that the level's noise and movement do to the flow.
        forecast, level = np.isfinite(readings[FILLING]), scatter[LEVEL]
        error, slope = np.where(forecast, 0.0, [level.error, level.slope])
        scatter[LEVEL] = level._replace(error=error, slope=slope)
    return readings, scatter


def _measures(
    bench: Reducible, points: Sequence[Point], readings: Mapping[str, Array], scatter: Mapping[str, Scatter]
) -> drift.Measures:
    """What is the same at every visit, such as the weir's coefficient, is no part of the scatter."""
    varying = dict(scatter)
    for name in scatter.keys() & CHANNELS.keys() - {FILLING}:
        # A typed reading, or a coarse one, shows no scatter and yet is not exact.
        accuracy = bench.accuracies.channels.get(name, _UNSTATED)
        stated = (accuracy.share * np.abs(readings[name]) + accuracy.amount) / K95
        shown: Mask = summaries(points, name)[2] > 0
        error, dof, slope, _ = scatter[name]
        varying[name] = Scatter(np.where(shown, error, stated), np.where(shown, dof, math.inf), slope)
    rig = replace(bench.rig, meter=bench.rig.meter and replace(bench.rig.meter, accuracy=None))
    count, valve, *_ = summaries(points, "valve")
    results = reduce(rig, readings).values()
    if np.isfinite(density := fluid_properties(rig.fluid, readings)[0]).any():
        # Warmer water is lighter and takes less power, which is no drift if a thermometer shows it.
        results["shaft_power"] = results["shaft_power"] * np.nanmax(density) / density
    return drift.Measures(
        results,
        propagate(rig, readings, Accuracies(), varying).expanded,
        np.broadcast_to(shaft_speed(rig, readings), len(points)),
        np.where(count > 1, valve, math.nan),
    )
