"""A run's points, reduced to results with their uncertainty and flags."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.bench.model import Bench
from daq.quantities import CHANNELS
from daq.reduction.arrays import Array, floats
from daq.reduction.core import Results, reduce
from daq.reduction.statistics import Summary
from daq.reduction.uncertainty import Scatter, Uncertainty, propagate
from daq.storage.schema import Point

_NOTHING = Summary(0, math.nan)


@dataclass(frozen=True)
class Evaluated:
    """Points as columns, in SI."""

    readings: dict[str, Array]
    results: Results
    uncertainty: Uncertainty
    flags: list[list[str]]  # the reduction's, the channels' and the point's own


def summaries(points: Sequence[Point], channel: str) -> Array:
    """A row for each field of `Summary`, and a column for each point."""
    found = [point.means[channel].summary if channel in point.means else _NOTHING for point in points]
    return floats(found).reshape(-1, len(Summary._fields)).T


def evaluate(bench: Bench, points: Sequence[Point]) -> Evaluated:
    names = dict.fromkeys(name for point in points for name in point.means if name in CHANNELS)
    readings, scatter = {}, {}
    for name in names:
        _, readings[name], _, error, dof, slope = summaries(points, name)
        scatter[name] = Scatter(error, dof, slope)
    sized = readings or {"valve": np.full(len(points), math.nan)}
    results = reduce(bench.rig, sized)
    replaced = {point.replaces for point in points}
    flags = []
    for row, point in enumerate(points):
        words = [name for name, raised in results.flags.items() if raised[row]]
        words += [flag for mean in point.means.values() for flag in mean.flags]
        words += [*point.flags, *["superseded"] * (point.number in replaced)]
        flags.append(list(dict.fromkeys(words)))
    return Evaluated(readings, results, propagate(bench.rig, sized, bench.accuracies, scatter), flags)
