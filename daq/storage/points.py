"""A run's points: averaged from readings, derived again under another bench file, and reduced."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.bench.channels import Channel
from daq.bench.model import Bench
from daq.quantities import CHANNELS
from daq.reduction.arrays import Array, floats
from daq.reduction.core import Results, reduce
from daq.reduction.statistics import Summary, summarise
from daq.reduction.uncertainty import Scatter, Uncertainty, propagate
from daq.storage.runfile import RunFile
from daq.storage.schema import Mean, Point, Row

log = logging.getLogger("pumpdaq")

_NOTHING = Summary(0, math.nan)


@dataclass(frozen=True)
class Evaluated:
    """Points as columns, in SI."""

    readings: dict[str, Array]
    results: Results
    uncertainty: Uncertainty
    flags: list[list[str]]  # the reduction's, the channels' and the point's own


def average(channel: str, rows: Sequence[Row]) -> Mean:
    """One channel's mean over a window. Failed readings are left out, and doubtful ones flag it."""
    good = [row for row in rows if not math.isnan(row.value)]
    words = {word for row in good or rows for word in (row.raw_flag, row.flag) if word}
    if not good:
        words.add("missing")
    elif len(good) < 0.75 * len(rows):
        words.add("gaps")
    summary = summarise(floats([row.time for row in good]), floats([row.value for row in good]))
    first, last = (rows[0].id, rows[-1].id) if rows else (0, 0)
    return Mean(first, last, tuple(f"{channel}_{word}" for word in sorted(words)), summary)


def zero_offsets(channels: Mapping[str, Channel], zeroing: Mapping[str, Mean]) -> dict[str, float]:
    return {
        name: zeroing[name].summary.mean - channel.zero
        for name, channel in channels.items()
        if channel.zero is not None and name in zeroing
    }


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


def recalibrate(run: RunFile, bench: Bench) -> list[Point]:
    """The run's points under another bench file.

    A channel whose signal the run logged is derived again from the raw readings. The run's other
    channels keep their values.
    """
    points, streams = run.points(), run.streams()
    logged = {stream.source: stream.channel for stream in streams.values()}
    channels = {name: channel for name, channel in bench.channels.items() if channel.source in logged}
    for name in sorted(bench.channels.keys() - channels.keys()):
        source = bench.channels[name].source
        log.warning(
            "%s has no readings of %s, so the new calibration of %s is not used", run.path, source, name
        )
    renamed = {logged[channel.source] for channel in channels.values()}

    def derive(means: Mapping[str, Mean], offsets: Mapping[str, float]) -> dict[str, Mean]:
        derived = {name: mean for name, mean in means.items() if name not in renamed}
        atmosphere = bench.rig.atmosphere
        for name in sorted(channels, key=lambda name: name != "atmosphere"):
            channel = channels[name]
            if (old := means.get(logged[channel.source])) is None:
                continue
            if "atmosphere" in derived:
                atmosphere = derived["atmosphere"].summary.mean
            rows = []
            for row in run.readings(old.first, old.last):
                if (stream := streams[row.stream]).channel != logged[channel.source]:
                    continue
                if not math.isnan(row.raw):
                    known = (stream.raw_unit, stream.absolute, atmosphere, offsets.get(name, 0.0))
                    value, flag = channel.convert(row.raw, *known)
                    row = row._replace(value=value, flag=flag)
                rows.append(row)
            derived[name] = average(name, rows)
        return derived

    offsets = zero_offsets(channels, derive(run.zeroing(), {}))
    for name, channel in channels.items():
        if channel.zero is not None and name not in offsets:
            log.warning("%s has no zeroing step for %s, so its `zero` is not used", run.path, name)
    return [replace(point, means=derive(point.means, offsets)) for point in points]
