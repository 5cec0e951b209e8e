"""What a bench file guards, what it does not, and its safe state, in words."""

import math
from typing import NamedTuple

from daq.bench.limits import Limit, typed_inputs
from daq.bench.model import Bench
from daq.bench.outputs import SHUT
from daq.quantities import RESULTS
from daq.safety.safe_values import BARELY_OPEN


class Summary(NamedTuple):
    guarded: list[str]
    unguarded: list[str]
    safe: list[str]


def summarise(bench: Bench) -> Summary:
    return Summary(_guarded(bench), _unguarded(bench), _safe(bench))


def _guarded(bench: Bench) -> list[str]:
    lines = [_limit(bench, limit) for limit in bench.limits]
    if longest := bench.file.safe.shut_off_time:
        seen = "" if _sees_shut_off(bench) else ", going by what the operator confirms"
        lines.append(f"trips if the pump is at shut-off for {longest:g} s{seen}")
    return lines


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
    lines = []
    if not bench.file.safe.shut_off_time:
        lines.append("the time against a shut valve: set safe.shut_off_time")
    if not high & {"current", "electric_power", "shaft_power", "torque", "deflection"}:
        lines.append("an overloaded motor: no sensor of its current, power or torque has a limit `above`")
    if not high & {"discharge_pressure", "head"}:
        lines.append("too high a pressure: no sensor of discharge_pressure or head has a limit `above`")
    inputs = {limit.watch for limit in trips}
    for limit in trips:
        inputs.update(bench.rig.needs(limit.watch, bench.channels) if limit.watch in RESULTS else ())
    if others := [name for name in bench.channels if name not in inputs and not _is_set(bench, name)]:
        lines.append(f"no limit trips on {', '.join(others)}")
    return [*lines, "a power cut or a frozen PC: that needs a hardware watchdog"]


def _safe(bench: Bench) -> list[str]:
    lines = []
    if bench.relay:
        instrument, signal, value = bench.relay
        lines.append(f"{instrument}.{signal} to {value:g}, which stops the motor")
    for name, output in bench.outputs.items():
        if output.safe is not None:
            shut = name == "valve" and output.safe <= SHUT and not bench.stops_pump
            lines.append(f"{name} to {output.text(output.safe)}" + ": SHUT, WITH THE PUMP RUNNING" * shut)
        elif name == "valve" and output.by_hand:
            lines.append("the valve is turned by hand, so it stays where it is")
        elif name == "valve":
            widest = f"the run's most open position, or to {output.text(output.high)} if that is under"
            lines.append(f"valve to {widest} {BARELY_OPEN:g} %; a monitor that has not moved it leaves it")
        elif output.motor and output.meant:
            lines.append(
                f"{name} to {output.text(0)}; a monitor that has not set it leaves it, but for a trip"
            )
        elif _is_set(bench, name):
            lines.append(f"{name} back to its first setting, if the run has moved it")
    if not bench.stops_pump:
        lines.append("the pump keeps running: nothing here can stop it")
    return lines


def _is_set(bench: Bench, name: str) -> bool:
    return name in bench.outputs and bench.outputs[name].meant and not bench.outputs[name].by_hand


def _sees_shut_off(bench: Bench) -> bool:
    return any(
        name not in bench.rig.gaps(bench.channels) and not typed_inputs(name, bench.rig, bench.channels)
        for name in ("flow", *bench.channels.keys() & {"valve"})
    )
