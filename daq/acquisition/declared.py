"""Holding a bench file against what its instruments say of their own signals, as an OPC UA server does."""

import contextlib
import math

from daq.bench.channels import Channel
from daq.bench.model import Bench
from daq.bench.outputs import Output
from daq.bench.units import UnitError, dimensions, is_absolute
from drivers import Reading
from drivers.instrument import ROUNDING, Declared


def require_agreement(
    bench: Bench, instrument: str, signal: str, declared: Declared, reading: Reading
) -> None:
    """Raises InputError, at its place in the file, for whatever contradicts the instrument."""
    _same_unit(bench, instrument, signal, declared)
    wire = instrument, signal
    if (relay := bench.relay) and (relay.instrument, relay.signal) == wire:
        low, high = declared.setpoint_range or (relay.off, relay.off)
        if declared.why_not_set:
            raise bench.document.error(("safe", "relay", "to"), declared.why_not_set)
        if relay.off and not low <= relay.off <= high:
            raise bench.document.error(
                ("safe", "relay", "value"), f"the PLC takes from {low:g} to {high:g}; correct it"
            )
    for channel in (each for each in bench.channels.values() if (each.instrument, each.signal) == wire):
        if (output := bench.outputs.get(channel.name)) and output.driven:
            _can_be_set(bench, output, declared)
        elif channel.unit not in (None, "", "1") and not (reading.unit or channel.curve):
            cure = "its node has no unit; add the `unit` of its numbers, or give its channel a `calibration`"
            raise bench.document.error(("instruments", instrument, "signals", signal), cure)
        elif declared.range and math.isfinite(channel.range[0]):
            _same_range(bench, channel, declared.range, reading)


def _same_unit(bench: Bench, instrument: str, signal: str, declared: Declared) -> None:
    """The driver compares the usual spellings. We know many more."""
    stated = bench.instruments[instrument].signals[signal]
    if not stated or len(declared.units) != 1:
        return
    (own,) = declared.units
    try:
        dimensions(own)
    except UnitError:
        return  # it means nothing to us, so the file's own word stands
    with contextlib.suppress(UnitError):
        scale = bench.units.scale(own, stated)
        if math.isclose(scale.factor, 1, rel_tol=ROUNDING) and not scale.offset:
            return
    cure = f"its node is in {own}, and not in {stated}; write `unit: '{own}'`, or correct the PLC"
    raise bench.document.error(("instruments", instrument, "signals", signal), cure)


def _same_range(bench: Bench, channel: Channel, ends: tuple[float, float], reading: Reading) -> None:
    """A narrower one is refused too: the sensor may have been changed, and the PLC's scale not."""
    air = bench.rig.atmosphere
    low, high = sorted(channel.convert(end, reading.unit, reading.absolute, air)[0] for end in ends)
    # These are NaN, and so pass, for an absolute sensor under a barometer of its own.
    if any(
        abs(ours - theirs) > ROUNDING * (high - low)
        for ours, theirs in zip(channel.range, (low, high), strict=True)
    ):
        written = ", ".join(f"{channel.to_shown(end):.6g} {channel.shown}" for end in (low, high))
        gauge = ", counted from the atmosphere" * (
            channel.absolute or reading.absolute or is_absolute(reading.unit)
        )
        cure = f"the PLC gives {channel.source} the range [{written}]{gauge}; write that, or correct the PLC"
        raise bench.document.error(("channels", channel.name, "range"), cure)


def _can_be_set(bench: Bench, output: Output, declared: Declared) -> None:
    name = output.name
    if declared.why_not_set:
        by_hand = f". If a hand sets it, add `{name}: {{arrive: hand}}` under `outputs`"
        raise bench.document.error(
            ("channels", name), declared.why_not_set + by_hand * (name.endswith("valve"))
        )
    if not (declared.setpoint_range and output.bounded):
        return
    low, high = sorted(map(output.from_signal, declared.setpoint_range))
    stops_there = output.motor and output.low == output.off  # a stop goes out whatever the lowest speed is
    if output.high > high + ROUNDING * abs(high) or (
        output.low < low - ROUNDING * abs(low) and not stops_there
    ):
        ends = f"[{output.text(max(low, output.low))}, {output.text(min(high, output.high))}]"
        raise bench.document.error(
            ("outputs", name) if name in bench.file.outputs else ("channels", name),
            f"the PLC takes only from {output.text(low)} to {output.text(high)}; "
            f"give `{name}: {{range: {ends}}}` under `outputs`, or correct its `write_scale` or the PLC",
        )
