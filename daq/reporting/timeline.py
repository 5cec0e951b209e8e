"""Plots against time, for a run that has readings but no points."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from daq.bench.model import Bench
from daq.reduction.core import reduce
from daq.reporting.blocks import Block, Grid, Heading, Plot
from daq.reporting.drawing import Drawing, Key, Panel, is_empty, shortened
from daq.reporting.history import Trace, read_traces
from daq.reporting.palette import ACCENT, RED
from daq.reporting.words import label
from daq.storage.runfile import RunFile
from daq.tables.wording import Display, decimals, fixed, pretty

_PANELS = 6  # in one figure
_MARKED = 200  # trips and warnings
_GAP = 5  # times the usual step between values; a line is not drawn across more
_CLOCKS = (("h", 3600, 3 * 3600), ("min", 60, 300), ("s", 1, 0))  # a unit, its size, and from what length
_MARK: dict[str, Any] = {"color": RED, "linewidth": 0.8, "linestyle": "--"}


def timeline(run: RunFile, display: Display) -> Iterator[Block]:
    """Under the run's own bench file, as its stored values are."""
    if not (traces := read_traces(run)):
        return
    bench, end = run.bench(), run.end()[2]
    limits = [event.time for event in run.events() if event.kind in ("trip", "warning")][-_MARKED:]
    spans = f"each span of {end / len(next(iter(traces.values())).time):.3g} s"
    results = _results(bench, traces, display)
    yield from _plots(results, limits, end, f"Worked out from the mean readings in {spans}.")
    channels = {name: _as_shown(name, trace, bench) for name, trace in traces.items()}
    yield Heading("Readings")
    yield _summary(channels)
    caption = f"The line is the mean of {spans}, and the band runs from its lowest reading to its highest."
    yield from _plots(channels, limits, end, caption)


def _results(bench: Bench, traces: dict[str, Trace], display: Display) -> dict[str, Trace]:
    """Those that are known at some time, in the units shown."""
    used = {name: traces[name] for name in bench.rig.inputs(traces, bench.rig.results(traces))}
    if not used:
        return {}
    values = reduce(bench.rig, {name: trace.mean for name, trace in used.items()}).values()
    found = {}
    for name in bench.rig.results(traces):
        needs = [used[reading] for reading in bench.rig.needs(name, traces)]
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


def _plots(traces: dict[str, Trace], limits: list[float], end: float, caption: str) -> Iterator[Plot]:
    unit, size, _ = next(clock for clock in _CLOCKS if end >= clock[2])

    def paint(name: str, axes: Axes) -> None:
        axes.set_title(shortened(label(name), 80), loc="left", fontsize=8, pad=3)
        _draw(axes, replace(traces[name], time=traces[name].time / size))
        is_empty(axes, "No reading has a value")
        for time in limits:
            axes.axvline(time / size, **_MARK)
        axes.set_xlim(0, 1.01 * end / size or 1)

    names = list(traces)
    for part in np.array_split(names, math.ceil(len(names) / _PANELS)) if names else ():
        panels = [Panel(shortened(traces[name].unit, 14), 0.85, partial(paint, name)) for name in part]
        keys = [Key("Trip or warning", _MARK)] * bool(limits)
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
