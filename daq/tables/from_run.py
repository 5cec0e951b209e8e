"""A run's points, reduced."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from daq.bench.model import Bench
from daq.bench.order import order_of
from daq.bench.units import Scale
from daq.points.evaluate import evaluate, summaries
from daq.points.recalibrate import keeping_logged, recalibrate
from daq.quantities import ALWAYS, CHANNELS, CORRECTIONS
from daq.reduction.arrays import Array, floats
from daq.reduction.core import shaft_speed
from daq.reduction.uncertainty import K95, Accuracies, Tolerance
from daq.storage.runfile import RunFile
from daq.storage.schema import Point
from daq.tables.columns import Column
from daq.tables.marks import mark_columns
from daq.tables.notes import bench_notes, gap_notes
from daq.tables.reduced import Note, Record, Reduced


def load_run(
    path: str | os.PathLike[str],
    bench: Bench | None = None,
    strict: bool = False,
    points: Sequence[Point] = (),
) -> Reduced:
    """Under the run's own bench file, or derived again from its raw readings under another.

    Other `points` of its readings may take the place of its own.
    """
    with RunFile(path) as run:
        bench = keeping_logged(run, bench) if bench else None
        own = run.points()
        points = points or own
        points = recalibrate(run, bench, points) if bench else points
        later = range(run.amendments[-1].points + 1, len(own) + 1) if run.amendments else range(0)
        record = Record(run.info, run.identities(), run.events(), run.amendments, later)
        reduced = from_points(bench or run.bench(), points, _stored_units(run, bench), run.info, str(path))
    if points:
        notes = gap_notes(reduced, strict) + bench_notes(reduced, uncertain=True)
    else:
        cure = "--steady finds some, and `export --what scans` gives what was logged"
        notes = [Note(f"The run has no points; {cure}.")]
    return replace(reduced, notes=notes, record=record, files=(run.path,))


def from_points(
    bench: Bench,
    points: Sequence[Point],
    units: Mapping[str, str],
    info: Mapping[str, str] | None = None,
    name: str = "",
) -> Reduced:
    """`units` gives the unit of each channel's stored values, and `info` is the run file's."""
    evaluated = evaluate(bench, points)
    readings = {name: values for name, values in evaluated.readings.items() if name not in bench.rig.logged}
    speed = np.broadcast_to(shaft_speed(bench.rig, readings), len(points))
    order = order_of(info or {})
    before, after = _channel_columns(bench, points, units)
    reduced = Reduced(
        name,
        bench,
        bench.rig,
        readings,
        evaluated.results.values(),
        evaluated.uncertainty.expanded,
        evaluated.uncertainty.shares,
        evaluated.raised,
        speed=speed,
        tested_speed=speed,
        speed_uncertainty=speed_uncertainty(bench.accuracies, points, speed),
        test=np.array([point.test for point in points], dtype=object),
        numbers=np.array([point.number for point in points], dtype=int),
        targets=_targets(points),
        before=_point_columns(points) + before,
        simulated=(info or {}).get("source", ""),
        stages=order.pump.stages if order else 1,
    )
    marks = mark_columns(reduced, lambda channel: shown_unit(channel, bench, units))
    return replace(reduced, after=after + marks)


def _stored_units(run: RunFile, bench: Bench | None) -> dict[str, str]:
    streams = run.streams().values()
    units = {stream.channel: stream.unit for stream in streams}
    raw_units = {stream.source: stream.raw_unit for stream in streams}
    for name, channel in bench.channels.items() if bench else ():
        if channel.source in raw_units:
            units[name] = raw_units[channel.source] if channel.unit is None else channel.unit
    return units


def _targets(points: Sequence[Point]) -> dict[str, Array]:
    names = dict.fromkeys(name for point in points for name in point.targets)
    return {name: floats([point.targets.get(name, math.nan) for point in points]) for name in names}


def speed_uncertainty(accuracies: Accuracies, points: Sequence[Point], speed: Array) -> Array:
    """At 95 %, as a share of each point's speed."""
    accuracy = accuracies.channels.get("speed", Tolerance())
    _, _, _, error, *_ = summaries(points, "speed")
    with np.errstate(all="ignore"):
        return floats(np.hypot(accuracy.share * speed + accuracy.amount, K95 * np.nan_to_num(error)) / speed)


def _point_columns(points: Sequence[Point]) -> list[Column]:
    steps = np.array(["" if point.step is None else str(point.step) for point in points], dtype=object)
    return [
        Column("point", "", np.array([point.number for point in points], dtype=int)),
        Column("step", "", steps),
        Column("time", "s", floats([(point.start + point.end) / 2 for point in points])),
    ]


def _channel_columns(
    bench: Bench, points: Sequence[Point], units: Mapping[str, str]
) -> tuple[list[Column], list[Column]]:
    """Each channel's mean, and its count and spread."""
    means, scatter = [], []
    logged = dict.fromkeys(channel for point in points for channel in point.means) or bench.channels
    for channel in logged:
        count, mean, spread, *_ = summaries(points, channel)
        shown, scale = shown_unit(channel, bench, units)
        if channel not in ALWAYS:
            means.append(Column(channel, shown, scale(mean), channel))
        elif channel not in bench.rig.inputs(logged):  # a flow meter beside a weir
            means.append(Column(f"given_{channel}", shown, scale(mean), channel))
        if channel in CORRECTIONS:  # worked out, not read
            continue
        scatter.append(Column(f"{channel}_count", "", count.astype(int)))
        scatter.append(Column(f"{channel}_spread", shown, spread * scale.factor, channel, difference=True))
    return means, scatter


def shown_unit(name: str, bench: Bench, stored: Mapping[str, str]) -> tuple[str, Scale]:
    """The unit to show a channel's means in, and the scale to it."""
    channel = bench.channels.get(name)
    known = name in CHANNELS and name not in bench.rig.logged
    unit = CHANNELS[name].unit if known else stored.get(name, (channel and channel.unit) or "")
    if channel and channel.unit == unit:
        return channel.shown or "", channel.to_shown
    shown = CHANNELS[name].shown if known else unit
    return shown, bench.units.scale(unit, shown)
