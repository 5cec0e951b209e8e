"""A bench file and a source, described in the plain data that the simulators take."""

import math
from typing import Any

from daq.bench.channels import Channel
from daq.bench.model import Bench
from daq.errors import InputError
from daq.quantities import GAUGES
from daq.simulation.recordings import describe_run
from daq.simulation.rig import describe_curve, describe_rig, quantity_of
from daq.storage.runfile import is_run_file

__all__ = ["describe_devices", "describe_rig", "describe_source"]


def describe_source(source: str, bench: Bench, by_time: bool) -> dict[str, Any]:
    if source == "model":
        return {"rig": describe_rig(bench)}
    if source == "thesis" or source.startswith("thesis:"):
        recorded = {"thesis": source.partition(":")[2] or "b15-t00"}
    elif is_run_file(source):
        recorded = describe_run(source, bench, by_time)
    else:
        raise InputError(
            f"cannot simulate '{source}'; give thesis:RUN (such as thesis:b15-t00), model, or a run file"
        )
    return recorded | {"rig": describe_rig(bench, modelled=False)}


def describe_devices(bench: Bench) -> list[dict[str, Any]]:
    signals: dict[str, dict[str, Any]] = {name: {} for name in bench.instruments}
    # Where two channels share a signal, the one that the reduction knows decides what it shows.
    for channel in sorted(bench.channels.values(), key=lambda channel: channel.known):
        signals[channel.instrument][channel.signal] = _wire(channel, bench)
    if relay := bench.relay:
        signals[relay.instrument][relay.signal] = {"stop": relay.off}
    return [
        {"name": name, "link": i.link, "driver": i.driver, "settings": i.settings, "signals": signals[name]}
        for name, i in bench.instruments.items()
    ]


def _wire(channel: Channel, bench: Bench) -> dict[str, Any]:
    instrument = bench.instruments[channel.instrument]
    unit = instrument.signals[channel.signal]
    output = bench.outputs.get(channel.name)
    if unit is None and instrument.states_units:
        unit = (
            output.signal_unit
            if output and not output.by_hand
            else channel.curve_input or channel.shown or ""
        )
    elif unit is None:  # it names its own unit: any one that converts will serve to describe it
        unit = channel.curve_input or channel.unit or ""
        unit = "bar" if channel.signal == "pressure" and unit else unit
    wire: dict[str, Any] = {
        "quantity": quantity_of(channel.name, bench),
        "si": channel.known and channel.name not in bench.rig.head_gauges,
        "unit": unit,
        "scale": channel.input_scale(unit)[0],
        "datum": channel.datum,
    }
    if output and (output.explicit or not channel.known or channel.name == "drive"):
        wire["output"] = True
    if output and output is bench.drive and not channel.curve:  # under any name
        wire |= {"quantity": "drive", "si": True}
    if channel.curve:
        wire["curve"] = describe_curve(channel.curve)
    if channel.name in GAUGES and channel.absolute:
        stated = bench.rig.atmosphere
        wire["atmosphere"] = None if math.isnan(stated) or "atmosphere" in bench.channels else stated
    if math.isfinite(middle := sum(channel.range) / 2):
        wire["constant"] = middle
    return wire
