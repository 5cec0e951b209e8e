"""A run's points, reduced."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from daq.bench.model import Bench
from daq.points.evaluate import evaluate, summaries
from daq.points.recalibrate import recalibrate
from daq.quantities import CHANNELS, RESULTS
from daq.reduction.arrays import floats
from daq.reduction.uncertainty import K95, Tolerance
from daq.storage.runfile import RunFile
from daq.storage.schema import Point
from daq.tables.reduced import Column, Record, Reduced, bench_notes, gap_notes, with_npsh


def load_run(path: str | os.PathLike[str], bench: Bench | None = None, strict: bool = False) -> Reduced:
    """Under the run's own bench file, or derived again from its raw readings under another."""
    with RunFile(path) as run:
        points = recalibrate(run, bench) if bench else run.points()
        streams = run.streams().values()
        units = {stream.channel: stream.unit for stream in streams}
        raw_units = {stream.source: stream.raw_unit for stream in streams}
        for name, channel in bench.channels.items() if bench else ():
            if channel.source in raw_units:
                units[name] = raw_units[channel.source] if channel.unit is None else channel.unit
        record = Record(run.info, run.identities(), run.events())
        reduced = from_points(bench or run.bench(), points, units, str(path))
    if points:
        notes = gap_notes(reduced, strict) + reduced.notes
    else:
        notes = ["The run has no points; `pumpdaq export --what readings` gives what was logged."]
    return replace(reduced, notes=notes, record=record, files=(run.path,))


def from_points(bench: Bench, points: Sequence[Point], units: Mapping[str, str], name: str = "") -> Reduced:
    """`units` gives the unit of each channel's stored values."""
    evaluated = evaluate(bench, points)
    readings, names = evaluated.readings, list(evaluated.readings)
    steps = np.array(["" if point.step is None else str(point.step) for point in points], dtype=object)
    before = [
        Column("point", "", np.array([point.number for point in points], dtype=int)),
        Column("step", "", steps),
        Column("time", "s", floats([(point.start + point.end) / 2 for point in points])),
    ]
    after = []
    speed_error = np.zeros(len(points))
    logged = dict.fromkeys(channel for point in points for channel in point.means)
    for channel in logged or bench.channels:
        count, mean, spread, error, *_ = summaries(points, channel)
        unit, shown = _units_of(channel, bench, units)
        scale = bench.units.scale(unit, shown)
        if channel not in RESULTS:
            before.append(Column(channel, shown, scale(mean), channel))
        elif channel not in bench.rig.inputs(logged or bench.channels):  # a flow meter beside a weir
            before.append(Column(f"given_{channel}", shown, scale(mean), channel))
        after.append(Column(f"{channel}_count", "", count.astype(int)))
        after.append(Column(f"{channel}_spread", shown, spread * scale.factor, channel, difference=True))
        if channel == "speed":
            speed_error = K95 * np.nan_to_num(error)
    speed = readings.get("speed", np.full(len(points), bench.rig.speed))
    accuracy = bench.accuracies.channels.get("speed", Tolerance())
    with np.errstate(all="ignore"):
        speed_uncertainty = np.hypot(accuracy.share + accuracy.amount / speed, speed_error / speed)
    reduced = Reduced(
        name,
        bench,
        bench.rig,
        readings,
        evaluated.results.values(),
        evaluated.uncertainty.expanded,
        evaluated.uncertainty.shares,
        np.array([";".join(words) for words in evaluated.flags], dtype=object),
        speed,
        speed_uncertainty,
        before,
        after,
        bench_notes(bench, bench.rig, names, uncertain=True),
    )
    return with_npsh(reduced)


def _units_of(name: str, bench: Bench, stored: Mapping[str, str]) -> tuple[str, str]:
    """The unit of a channel's means, and the unit to show them in."""
    channel = bench.channels.get(name)
    if name in CHANNELS:
        return CHANNELS[name].unit, (channel and channel.shown) or CHANNELS[name].shown
    unit = stored.get(name, (channel and channel.unit) or "")
    return unit, (channel.shown or "") if channel and channel.unit == unit else unit
