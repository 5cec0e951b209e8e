"""What a bench file guards, what it does not, and its safe state, in words."""

import math
from typing import NamedTuple

from daq.bench.limits import SHUT_OFF_TIME, Limit, typed_inputs
from daq.bench.model import Bench
from daq.bench.outputs import BARELY_OPEN, NEARLY_SHUT, Output
from daq.quantities import RESULTS
from daq.safety.interlocks import out_of_bounds


class Summary(NamedTuple):
    guarded: list[str]
    unguarded: list[str]
    safe: list[str]


def summarise(bench: Bench) -> Summary:
    return Summary(_guarded(bench), _unguarded(bench), _safe(bench))


def _guarded(bench: Bench) -> list[str]:
    lines = [_limit(bench, limit) for limit in bench.limits]
    longest = bench.file.safe.shut_off_time
    seen = "" if _sees_shut_off(bench) else ", going by what the operator confirms"
    default = "" if longest else " (the default; a monitor times only a valve that it has shut)"
    return [*lines, f"trips if the pump is at shut-off for {longest or SHUT_OFF_TIME:g} s{seen}{default}"]


def _limit(bench: Bench, limit: Limit) -> str:
    hold = f" for {limit.hold:g} s" if limit.hold and not limit.lost else ""
    line = f"{'trips' if limit.trip else 'warns'} if {limit.text}{hold}"
    if typed := typed_inputs(limit.watch, bench.rig, bench.channels):
        return f"{line} (it depends on typed readings: {', '.join(typed)})"
    if limit.watch in RESULTS.keys() - bench.channels.keys() and limit.watch in (
        gaps := bench.rig.gaps(bench.channels, [limit.watch])
    ):
        return f"{line} (but {gaps[limit.watch]})"
    return line


def _unguarded(bench: Bench) -> list[str]:
    trips = [limit for limit in bench.limits if limit.trip and not limit.lost]
    sensed = [limit for limit in trips if not typed_inputs(limit.watch, bench.rig, bench.channels)]
    high = {limit.watch for limit in sensed if limit.high < math.inf}
    lines = [refusal for output in bench.outputs.values() if (refusal := _never_run(bench, output))]
    if not high & {"current", "electric_power", "shaft_power", "torque", "deflection"}:
        lines.append("an overloaded motor: no sensor of its current, power or torque has a limit `above`")
    if not high & {"discharge_pressure", "head"}:
        lines.append("too high a pressure: no sensor of discharge_pressure or head has a limit `above`")
    inputs = {limit.watch for limit in trips}
    for limit in trips:
        inputs.update(bench.rig.needs(limit.watch, bench.channels) if limit.watch in RESULTS else ())
    if others := [name for name in bench.channels if name not in inputs and not _is_set(bench, name)]:
        lines.append(f"no limit trips on {', '.join(others)}")
    for name, instrument in bench.instruments.items():
        if instrument.driver == "opcua" and not instrument.settings.get("heartbeat"):
            lines.append(f"a server that has lost its PLC and serves old values: {name} has no `heartbeat`")
    return [*lines, "a power cut or a frozen PC: that needs a hardware watchdog"]


def _never_run(bench: Bench, output: Output) -> str:
    """Why an output cannot be started as the file stands."""
    if not output.driven or not (output.is_speed or output.ambiguity) or bench.file.shaft.speed_range:
        return output.ambiguity
    return out_of_bounds(bench, None, output, max(output.low, 1.0))


def _safe(bench: Bench) -> list[str]:
    lines = []
    if relay := bench.relay:
        lines.append(f"{relay.instrument}.{relay.signal} to {relay.off:g}, which stops the motor")
    for name, output in bench.outputs.items():
        if output.start_stop is not None and bench.stops_pump:
            lines.append(f"valve to {output.text(output.start_stop)} before the stop, but not after a trip")
        if output.motor and output.driven:
            unset = "; a monitor that has not set it leaves it, but for a trip" * (output.safe is None)
            lines.append(f"{name} to {output.text(output.off)}{unset}")
            if output.safe not in (None, output.off):
                lines.append(f"`safe.{name}` would start the motor, and is not obeyed; remove it")
        elif output.safe is not None:
            waits = name in bench.valves and output.safe < NEARLY_SHUT
            lines.append(
                f"{name} to {output.text(output.safe)}" + ", once the pump is seen to have stopped" * waits
            )
        elif name == "valve" and output.by_hand:
            lines.append("the valve is turned by hand, so it stays where it is")
        elif name == "valve" and not (output.start_stop is not None and bench.stops_pump):
            widest = f"the run's most open position, or to {output.text(output.high)} if that is under"
            lines.append(f"valve to {widest} {BARELY_OPEN:g} %; a monitor that has not moved it leaves it")
        elif name != "valve" and output.driven:
            where = "open" if name in bench.valves else "back to its first setting"
            lines.append(
                f"{name} {where}, if the run has moved it" + "; but never switched on" * output.unexplained
            )
    if not bench.stops_pump:
        lines.append("the pump keeps running: nothing here can stop it")
    return lines


def _is_set(bench: Bench, name: str) -> bool:
    return name in bench.outputs and bench.outputs[name].driven


def _sees_shut_off(bench: Bench) -> bool:
    return any(
        name not in bench.rig.gaps(bench.channels) and not typed_inputs(name, bench.rig, bench.channels)
        for name in ("flow", *bench.channels.keys() & {"valve"})
    )
