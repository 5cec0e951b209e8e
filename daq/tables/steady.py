"""Points from a recording: one for each steady stretch of a logger's table, or of a run's readings."""

import math
import os
from array import array
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq.bench.channels import Channel
from daq.bench.model import Bench
from daq.bench.steady import Steady
from daq.bench.units import Units
from daq.errors import InputError
from daq.points.channels import settlings, weir_level
from daq.points.dwell import Dwell
from daq.points.evaluate import evaluate, summaries
from daq.points.means import average, zeroed
from daq.points.settling import LEARNING
from daq.points.stretches import Series, between_moves, steady_dwells
from daq.quantities import CHANNELS, CORRECTIONS, QUANTITIES, RESULTS
from daq.reduction.arrays import Array, floats
from daq.reduction.core import shaft_speed
from daq.reduction.flags import merged
from daq.reduction.rig import Rig
from daq.reduction.statistics import summarise
from daq.reduction.uncertainty import Accuracies
from daq.storage.runfile import RunFile
from daq.storage.schema import Mean, Point
from daq.tables.columns import SIMULATED, Column
from daq.tables.from_run import load_run, speed_uncertainty
from daq.tables.marks import numbers_in
from daq.tables.reduced import Note, Recording, Reduced
from daq.tables.times import times_of
from daq.tables.wording import counted

MAX_STRETCHES = 500  # as many as a sweep may have settings
_AS_LONG = 0.5  # of a stretch; a much shorter one may drift behind a lag that this one has outlasted


class _Facts(NamedTuple):
    rig: Rig
    accuracies: Accuracies


def steady_run(path: str | os.PathLike[str], bench: Bench | None, strict: bool) -> Reduced:
    """The stretches are found under the run's own bench file, as its stored values are."""
    with RunFile(path) as run:
        own, (series, ids) = run.bench(), _run_series(run)
        streams, zeroings = run.streams(), run.zeroings()

        def means(start: float, end: float) -> dict[str, Mean]:
            inside = np.concatenate([ids[name][(t >= start) & (t <= end)] for name, (t, _) in series.items()])
            rows = [r for r in run.readings(int(inside.min()), int(inside.max())) if start <= r.time <= end]
            found = {
                name: average(name, [r for r in rows if streams[r.stream].channel == name]) for name in series
            }
            earlier = [each for each in zeroings if all(mean.last < rows[0].id for mean in each.values())]
            return zeroed(found, earlier[-1] if earlier else {})

        points, notes = _points(str(path), series, own.channels, own.rig, own.file.steady, means)
        if run.struck():
            notes.append(
                Note(
                    "The points that were struck out are the run's own. These stretches keep their readings."
                )
            )
    reduced = load_run(path, bench, strict, points)
    return _with_stretches(reduced, points, notes, {})


def _run_series(run: RunFile) -> tuple[Series, dict[str, Array]]:
    """The good readings of each channel, and their ids."""
    last = run.end()[0]  # before the streams, so that a run still being written has none that is unknown
    streams = run.streams()
    columns = {stream.channel: array("d") for stream in streams.values()}
    for row in run.readings(1, last):
        if not math.isnan(row.value):
            columns[streams[row.stream].channel].extend((row.time, row.value, row.id))
    rows = {name: floats(column).reshape(-1, 3).T for name, column in columns.items()}
    series = {name: (times, values) for name, (times, values, _) in rows.items()}
    return series, {name: ids for name, (_, _, ids) in rows.items()}


def steady_table(log: Reduced) -> Reduced:
    """`log` has a point for each row."""
    bench, rig, times = log.bench, log.rig, times_of(log)
    used = rig.inputs(log.readings, log.shown)
    columns = {
        name: log.readings[name] for name in log.readings if name in used or name in CHANNELS.keys() - RESULTS
    }
    columns |= {c.name: numbers_in(c.values) for c in log.before if c.name == "valve"}
    series = {
        name: (times[good], values[good])
        for name, values in columns.items()
        if (good := np.isfinite(values)).any()
    }
    rules = bench.file.steady if bench else Steady()

    def means(start: float, end: float) -> dict[str, Mean]:
        inside = {name: (t >= start) & (t <= end) for name, (t, _) in series.items()}
        return {n: Mean(0, 0, (), summarise(t[inside[n]], v[inside[n]])) for n, (t, v) in series.items()}

    judged = {*used, "valve", "speed", "drive"}  # another column may be a counter, which is never steady
    channels = {name: _channel(name, bench, rules) for name in series if name in judged}
    points, notes = _points(log.name, series, channels, rig, rules, means)
    accuracies = bench.accuracies if bench else Accuracies()
    found = evaluate(_Facts(rig, accuracies), points)
    rows = [slice(*np.searchsorted(times, [point.start, point.end])) for point in points]
    # What the logger marked on a row holds for its point. What the reduction checks, it has checked again.
    marked = {flag: mask for flag, mask in log.flags.items() if flag not in found.results.checked}
    speed = np.broadcast_to(log.rated.get("speed") or shaft_speed(rig, found.readings), len(points))
    reduced = replace(
        log.take(np.array([row.start for row in rows])),
        readings=found.readings,
        results=found.results.values(),
        uncertainty=found.uncertainty.expanded,
        shares=found.uncertainty.shares,
        flags=merged(
            found.raised, {f: np.array([mask[row].any() for row in rows]) for f, mask in marked.items()}
        ),
        speed=speed,
        tested_speed=speed,
        speed_uncertainty=speed_uncertainty(accuracies, points, speed),
        numbers=np.arange(1, len(points) + 1),
    )
    kept = [column for column in (*reduced.before, *reduced.after) if column.name in ("run", SIMULATED)]
    if not accuracies.stated(rig, found.readings):
        notes.append(
            Note("No accuracy is stated, so the uncertainty is only that of the scatter.", "uncertainty")
        )
    reduced = replace(reduced, before=_columns(points, log.units), after=kept)
    return _with_stretches(reduced, points, notes, series)


def _channel(name: str, bench: Bench | None, rules: Steady) -> Channel:
    """The bench's own, if it has it."""
    unit, stated = QUANTITIES[name].unit, bench and bench.stated_channels.get(name)
    channel = stated if stated and stated.known else Channel(name, unit, unit, Units(), known=True)
    unjudged = bench and name in bench.file.channels and bench.file.channels[name].steady is None
    return channel if unjudged else replace(channel, criteria=channel.criteria or rules.criteria())


def _columns(points: list[Point], units: Units) -> list[Column]:
    columns = [
        Column("point", "", np.arange(1, len(points) + 1)),
        Column("time", "s", floats([(point.start + point.end) / 2 for point in points])),
    ]
    for name in dict.fromkeys(name for point in points for name in point.means if name not in RESULTS):
        unit = QUANTITIES[name].shown
        columns.append(
            Column(name, unit, units.scale(QUANTITIES[name].unit, unit)(summaries(points, name)[1]), name)
        )
    return columns


def _points(
    name: str,
    series: Series,
    channels: Mapping[str, Channel],
    rig: Rig,
    rules: Steady,
    means: Callable[[float, float], dict[str, Mean]],
) -> tuple[list[Point], list[Note]]:
    """`means` gives the plain means between two times."""
    judges = settlings({n: c for n, c in channels.items() if n not in CORRECTIONS}, rig, rules.window)
    stretches = between_moves(series, judges, rules.window)
    if len(stretches) > MAX_STRETCHES:
        raise InputError(f"{name} has over {MAX_STRETCHES} steady stretches; cut it to one test")
    dwells = steady_dwells(series, judges, stretches, rules.window)
    unsettled = [dwell for dwell in dwells if dwell.unsettled]
    points: list[Point] = []
    for dwell in (dwell for dwell in dwells if dwell.findings and not dwell.unsettled):
        found = dwell.settled(means(dwell.start, dwell.looked), weir_level(rig, channels))
        flags = ("unsteady",) if _settled_by_chance(dwell, dwells) else dwell.flags
        points.append(Point(len(points) + 1, None, dwell.start, dwell.looked, flags, None, found, "sweep"))
    if not points:
        why = f" ({_why(unsettled[0])})" if unsettled else ""
        raise InputError(
            f"{name} is nowhere steady for {rules.window:g} s{why}; "
            "hold each setting for longer, or loosen `steady` in a bench file"
        )
    notes = [Note(f"Taken from the steady stretches of the recording: {counted(len(points), 'point')}.")]
    notes += [Note(f"No point is taken where {_why(dwell)}.") for dwell in unsettled]
    times = [times[end] for times, _ in series.values() if len(times) for end in (0, -1)]
    edges = [
        min(times),
        *(time for stretch in stretches for time in (stretch.start, stretch.end)),
        max(times),
    ]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if end - start > LEARNING * rules.window:  # longer than a valve takes
            notes.append(
                Note(
                    f"No point is taken from {start:.0f} to {end:.0f} s, as the readings move or are missing."
                )
            )
    return points, notes


def _settled_by_chance(dwell: Dwell, dwells: list[Dwell]) -> bool:
    """Whether most of the stretches that are about as long, or longer, are still drifting.

    Those teach no lag, as they have not settled. Behind the same lag, this one's noise may hide its approach.
    """
    alike = [one for one in dwells if one.looked - one.origin >= _AS_LONG * (dwell.looked - dwell.origin)]
    return sum("drifting" in one.unsettled.values() for one in alike) > len(alike) / 2


def _why(dwell: Dwell) -> str:
    reasons = " and ".join(f"{name} is {why}" for name, why in sorted(dwell.unsettled.items()))
    return f"{reasons}, at {dwell.origin:.0f} to {dwell.looked:.0f} s"


def _with_stretches(reduced: Reduced, points: list[Point], notes: list[Note], series: Series) -> Reduced:
    spans = [(point.start, point.end) for point in points]
    return replace(
        reduced,
        test=np.full(len(points), "", dtype=object),  # a recording may hold an NPSH test as well
        after=[*reduced.after, Column("duration", "s", np.diff(spans)[:, 0])],
        notes=reduced.notes + notes,
        recording=Recording(spans, series),
    )
