"""Plots against time, for a run that has no points, and for a recording whose steady stretches gave them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from daq.bench.model import Bench
from daq.reduction.core import reduce
from daq.reduction.rig import Rig
from daq.reporting.blocks import Block, Grid, Heading, Plot
from daq.reporting.drawing import Drawing, Key, Panel, is_empty, shortened
from daq.reporting.history import Trace, read_traces, traces_of
from daq.reporting.palette import ACCENT, GOLD, RED
from daq.reporting.words import label
from daq.storage.runfile import RunFile
from daq.tables.reduced import Reduced
from daq.tables.wording import Display, decimals, fixed, pretty

_PANELS = 6  # in one figure
_MARKED = 200  # trips and warnings
_GAP = 5  # times the usual step between values; a line is not drawn across more
_CLOCKS = (("h", 3600, 3 * 3600), ("min", 60, 300), ("s", 1, 0))  # a unit, its size, and from what length
_MARK: dict[str, Any] = {"color": RED, "linewidth": 0.8, "linestyle": "--"}
_STRETCH: dict[str, Any] = {"color": GOLD, "alpha": 0.3}
_NUMBERED = 40  # stretches; more numbers would run into each other
_NEARLY_NONE = -0.01  # an efficiency that a flow meter's noise can give at shut-off


class _Marks(NamedTuple):
    """What every plot shows of the recording, in seconds."""

    start: float
    end: float
    limits: list[float]  # trips and warnings
    stretches: list[tuple[float, float]]  # that gave the points


def timeline(points: Reduced, display: Display) -> Iterator[Block]:
    """A run is drawn under its own bench file, as its stored values are."""
    stretches = points.recording.stretches if points.recording else []
    if points.recording and not points.record:
        rig, traces = points.rig, traces_of(points.recording.series)
        times = [times[end] for times, _ in points.recording.series.values() for end in (0, -1)]
        marks = _Marks(min(times), max(times), [], stretches)
    else:
        with RunFile(points.files[0]) as run:
            bench, traces = run.bench(), read_traces(run)
            limits = [event.time for event in run.events() if event.kind in ("trip", "warning")][-_MARKED:]
            rig, marks = bench.rig, _Marks(0.0, run.end()[2], limits, stretches)
    if not traces:
        return
    spans = f"each span of {(marks.end - marks.start) / len(next(iter(traces.values())).time):.3g} s"
    yield from _plots(_results(rig, traces, display), marks, f"Worked out from the mean readings in {spans}.")
    if stretches:  # the points have tables of their own
        return
    channels = {name: _as_shown(name, trace, bench) for name, trace in traces.items()}
    yield Heading("Readings")
    yield _summary(channels)
    caption = f"The line is the mean of {spans}, and the band runs from its lowest reading to its highest."
    yield from _plots(channels, marks, caption)


def _results(rig: Rig, traces: dict[str, Trace], display: Display) -> dict[str, Trace]:
    """Those that are known at some time, in the units shown."""
    used = {name: traces[name] for name in rig.inputs(traces, rig.results(traces))}
    if not used:
        return {}
    values = reduce(rig, {name: trace.mean for name, trace in used.items()}).values()
    found = {}
    for name in rig.results(traces):
        needs = [used[reading] for reading in rig.needs(name, traces)]
        if name.endswith("efficiency"):  # as the pump runs down, it is one noise over another
            values[name] = np.where(
                (values[name] >= _NEARLY_NONE) & (values[name] <= 1), values[name], math.nan
            )
        if needs and np.isfinite(shown := display.of(name, values[name])).any():
            readings = np.min([trace.readings for trace in needs], axis=0)
            found[name] = Trace(display.unit(name), needs[0].time, shown, shown, shown, readings, readings)
    return found


def _as_shown(name: str, trace: Trace, bench: Bench) -> Trace:
    channel = bench.channels.get(name)
    unit = (channel.shown if channel and channel.unit == trace.unit else None) or trace.unit
    scale = bench.units.scale(trace.unit, unit)
    return replace(
        trace, unit=pretty(unit), mean=scale(trace.mean), low=scale(trace.low), high=scale(trace.high)
    )


def _summary(channels: dict[str, Trace]) -> Grid:
    rows = []
    for name, trace in channels.items():
        count, good = int(trace.readings.sum()), int(trace.good.sum())
        mean = np.nansum(trace.mean * trace.good) / good if good else math.nan
        values = [np.fmin.reduce(trace.low), mean, np.fmax.reduce(trace.high)]
        texts = [fixed(value, decimals(values)) for value in values]
        rows.append([label(name), trace.unit, str(count), str(count - good), *texts])
    return Grid(["Channel", "Unit", "Readings", "Blank", "Lowest", "Mean", "Highest"], rows, "llrrrrr")


def _plots(traces: dict[str, Trace], marks: _Marks, caption: str) -> Iterator[Plot]:
    unit, size, _ = next(clock for clock in _CLOCKS if marks.end - marks.start >= clock[2])

    def paint(name: str, numbered: bool, axes: Axes) -> None:
        axes.set_title(shortened(label(name), 80), loc="left", fontsize=8, pad=3)
        _draw(axes, replace(traces[name], time=traces[name].time / size))
        is_empty(axes, "No reading has a value")
        for time in marks.limits:
            axes.axvline(time / size, **_MARK)
        for number, (start, end) in enumerate(marks.stretches, 1):
            axes.axvspan(start / size, end / size, linewidth=0, **_STRETCH)
            if numbered and len(marks.stretches) <= _NUMBERED:
                place, along = ((start + end) / 2 / size, 0.03), axes.get_xaxis_transform()
                axes.text(*place, str(number), transform=along, ha="center", size=7)
        axes.set_xlim(marks.start / size, (1.01 * marks.end - 0.01 * marks.start) / size or 1)

    names = list(traces)
    for part in np.array_split(names, math.ceil(len(names) / _PANELS)) if names else ():
        panels = [
            Panel(shortened(traces[name].unit, 14), 0.85, partial(paint, name, name == part[0]))
            for name in part
        ]
        keys = [Key("Trip or warning", _MARK)] * bool(marks.limits)
        if marks.stretches:
            keys.append(Key("Steady stretch, with its point's number", _STRETCH | {"linewidth": 7}))
        about = f"{', '.join(map(label, part))} against time"
        yield Plot(Drawing(about, panels, f"Time [{unit}]", keys, titled=True), caption)


def _draw(axes: Axes, trace: Trace) -> None:
    """The line breaks where the readings were blank, and where none came."""
    time, mean, low, high = np.array([trace.time, trace.mean, trace.low, trace.high])[:, trace.readings > 0]
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > _GAP * (np.median(steps) if len(steps) else 0)) + 1
    time, mean, low, high = (np.insert(values, gaps, math.nan) for values in (time, mean, low, high))
    known = np.pad(np.isfinite(mean), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if (high > low).any():
        axes.fill_between(time, low, high, facecolor=ACCENT, edgecolor=ACCENT, alpha=0.3, linewidth=0.5)
    axes.plot(time, mean, color=ACCENT, linewidth=0.9, marker=".", markersize=3, markevery=alone)
