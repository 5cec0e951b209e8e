"""A bench file and a source, described in the plain data that the simulators take."""

import itertools
import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

from daq.bench.channels import Channel
from daq.bench.model import Bench
from daq.errors import InputError
from daq.quantities import CHANNELS, GAUGES
from daq.reduction.core import fluid_properties
from daq.reduction.curve import Curve
from daq.storage.runfile import RunFile, is_run_file
from daq.storage.schema import Point

MAX_REPLAYED = 200_000  # readings, in a replay by time


def describe_source(source: str, bench: Bench, by_time: bool) -> dict[str, Any]:
    if source == "model":
        return {"rig": describe_rig(bench)}
    if source == "thesis" or source.startswith("thesis:"):
        return {"thesis": source.partition(":")[2] or "b15-t00"}
    if not is_run_file(source):
        raise InputError(
            f"cannot simulate '{source}'; give thesis:RUN (such as thesis:b15-t00), model, or a run file"
        )
    with RunFile(source) as run:
        points = [] if by_time else run.points()
        recorded = _by_valve(points) if points else _by_time(run)
    have = {"valve", "atmosphere", *recorded["series"]}
    have |= {"suction_pressure", "suction_vacuum"} if have & {"suction_pressure", "suction_vacuum"} else set()
    if lacking := sorted(bench.channels.keys() & CHANNELS.keys() - have):
        raise InputError(
            f"{source} has no readings of {', '.join(lacking)}; replay it with the bench that recorded it"
        )
    return recorded


def describe_devices(bench: Bench) -> list[dict[str, Any]]:
    signals: dict[str, dict[str, Any]] = {name: {} for name in bench.instruments}
    # Where two channels share a signal, the one that the reduction knows decides what it shows.
    for channel in sorted(bench.channels.values(), key=lambda channel: channel.name in CHANNELS):
        signals[channel.instrument][channel.signal] = _wire(channel, bench)
    if bench.relay:
        instrument, signal, value = bench.relay
        signals[instrument][signal] = {"stop": value}
    return [
        {"name": name, "link": i.link, "driver": i.driver, "settings": i.settings, "signals": signals[name]}
        for name, i in bench.instruments.items()
    ]


def describe_rig(bench: Bench) -> dict[str, Any]:
    """Only what the bench file states: the model has the thesis's rig for the rest."""
    rig = bench.rig
    density, viscosity = fluid_properties(rig.fluid, {})
    numbers = {
        "gravity": rig.gravity,
        "density": float(density),
        "viscosity": float(viscosity),
        "temperature": rig.fluid.temperature,
        "voltage": rig.motor.voltage,
        "surface": bench.accuracies.surface or math.nan,
    }
    described: dict[str, Any] = {name: value for name, value in numbers.items() if not math.isnan(value)}
    if rig.weir:
        keys = ("formula", "width", "crest_height", "channel_width", "factor")
        described |= {key: getattr(rig.weir, key) for key in keys}
    if rig.suction and rig.discharge:
        described["bores"] = (rig.suction.bore, rig.discharge.bore)
        described["rise"] = rig.discharge.gauge_height - rig.suction.gauge_height
        described["losses"] = [asdict(loss) for loss in rig.suction.losses + rig.discharge.losses]
    if rig.spring:
        described["spring"] = _curve(rig.spring)
    return described


def _curve(curve: Curve) -> dict[str, Any]:
    return {"polynomial": curve.polynomial, "table": curve.table}


def _wire(channel: Channel, bench: Bench) -> dict[str, Any]:
    instrument = bench.instruments[channel.instrument]
    unit = instrument.signals[channel.signal]
    if unit is None:  # it names its own unit: any one that converts will serve to describe it
        unit = channel.curve_input or channel.unit or ""
        unit = "bar" if channel.signal == "pressure" and unit else unit
    wire: dict[str, Any] = {
        "quantity": channel.name,
        "si": channel.name in CHANNELS,
        "unit": unit,
        "scale": channel.input_scale(unit)[0],
        "datum": channel.datum,
    }
    if channel.curve:
        wire["curve"] = _curve(channel.curve)
    if channel.name in GAUGES and bench.declares_absolute(channel):
        stated = bench.rig.atmosphere
        wire["atmosphere"] = None if math.isnan(stated) or "atmosphere" in bench.channels else stated
    if math.isfinite(middle := sum(channel.range) / 2):
        wire["constant"] = middle
    return wire


def _by_valve(points: list[Point]) -> dict[str, Any]:
    """Points at one valve position are averaged. Even steps are assumed where the valve was not logged."""
    replaced = {point.replaces for point in points}
    points = sorted((p for p in points if p.number not in replaced), key=lambda point: point.step or 0)
    positions = [round(p.means["valve"].summary.mean, 2) if "valve" in p.means else math.nan for p in points]
    if any(map(math.isnan, positions)):
        positions = [round(100 * (1 - index / max(len(points) - 1, 1)), 1) for index in range(len(points))]
    positions = [min(max(position, 0.0), 100.0) for position in positions]
    values: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for position, point in zip(positions, points, strict=True):
        for name, mean in point.means.items():
            if name != "valve" and mean.summary.n:
                values[name][position].append(mean.summary.mean)
    series = {name: [(x, sum(ys) / len(ys)) for x, ys in at.items()] for name, at in values.items()}
    return {"series": series, "positions": positions}


def _by_time(run: RunFile) -> dict[str, Any]:
    streams, series = run.streams(), defaultdict(list)
    for row in itertools.islice(run.readings(), MAX_REPLAYED):
        if not math.isnan(row.value):
            series[streams[row.stream].channel].append((row.time, row.value))
    return {"series": series, "positions": []}
