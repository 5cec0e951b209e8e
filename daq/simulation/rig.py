"""A bench file's rig, described for the simulators."""

import contextlib
import math
from dataclasses import asdict
from typing import Any

from daq.bench.model import Bench
from daq.bench.units import UnitError
from daq.quantities import QUANTITIES
from daq.reduction import water
from daq.reduction.core import fluid_properties
from daq.reduction.curve import Curve
from daq.reduction.motor import LoadTable
from daq.simulation.pump import describe_pump

_DEEPEST = 90e3  # Pa of vacuum, over the travel of an output whose unit says nothing of it


def describe_rig(bench: Bench, modelled: bool = True) -> dict[str, Any]:
    """Only what the bench file states: the simulators have the thesis's rig for the rest."""
    rig, pump = bench.rig, describe_pump(bench) if modelled else {}
    density, viscosity = fluid_properties(rig.fluid, {})
    vapour = rig.fluid.vapour_pressure if rig.fluid.density else water.vapour_pressure(rig.fluid.temperature)
    numbers = {
        "gravity": rig.gravity,
        "atmosphere": rig.atmosphere,
        "density": density,
        "viscosity": viscosity,
        "vapour_pressure": vapour,
        "temperature": rig.fluid.temperature,
        "speed": pump.get("speed", math.nan) if math.isnan(rig.speed) else rig.speed,
        "voltage": rig.motor.voltage,
        "power_factor": _at_full_load(rig.motor.power_factor),
        "motor_efficiency": _at_full_load(rig.motor.efficiency),
    }
    described: dict[str, Any] = {name: float(x) for name, x in numbers.items() if not math.isnan(x)}
    described |= {"pump": pump, "phases": rig.motor.phases or 3, "running": bench.file.model.running}
    described["drive"] = bench.drive is not None or _has(bench, "drive")
    if rig.spring:
        described["spring"] = describe_curve(rig.spring)
    return described | _meter(bench) | _taps(bench) | _suction(bench) | {"sensors": _sensors(bench)}


def describe_curve(curve: Curve) -> dict[str, Any]:
    return {"polynomial": curve.polynomial, "table": curve.table}


def quantity_of(name: str, bench: Bench) -> str:
    """A channel that is only logged is kept apart from the plant's quantity of the same name."""
    logged = name in bench.channels and not bench.channels[name].known
    return f"logged {name}" if logged and name in QUANTITIES else name


def _sensors(bench: Bench) -> dict[str, dict[str, float]]:
    """A channel's stated `lag` is the model's too, unless the model has its own."""
    model = bench.file.model
    sensors = {name: {"lag": channel.lag} for name, channel in bench.channels.items() if channel.lag}
    for name, habits in model.sensors.items():
        sensors[name] = sensors.get(name, {}) | habits.model_dump(exclude_none=True)
    if wave := model.wave:
        sensors.setdefault("weir_head", {}).update(wave=wave.amplitude, period=wave.period)
    return sensors


def _has(bench: Bench, name: str) -> bool:
    return name in bench.channels and bench.channels[name].known


def _suction(bench: Bench) -> dict[str, Any]:
    """What can lower it."""
    valve = {"suction_valve": "suction_valve" if _has(bench, "suction_valve") else ""}
    if bench.throttle is None:
        return valve
    output, start, end = bench.throttle
    name = quantity_of(output.name, bench)
    if bench.throttle.is_valve and valve["suction_valve"] in ("", name):
        return {"suction_valve": name}
    gain = _DEEPEST / abs(end - start)
    for unit, pascals in (("Pa", 1.0), ("m", bench.rig.fluid.nominal_density * bench.rig.gravity)):
        with contextlib.suppress(UnitError):
            gain = bench.units.scale(output.unit, unit).factor * pascals
    return valve | {"tank": {"name": name, "rest": start, "gain": math.copysign(gain, start - end)}}


def _at_full_load(figure: float | LoadTable) -> float:
    return figure.pairs[-1][1] if isinstance(figure, LoadTable) else figure


def _meter(bench: Bench) -> dict[str, Any]:
    method = bench.rig.meter or bench.rig.flow_method(bench.channels)
    fields = asdict(method)
    if method.name == "weir":
        keys = ("formula", "width", "crest_height", "channel_width", "surface", "factor")
        return {key: fields[key] for key in keys}
    del fields["range"]
    return {"factor": method.factor, "meter": fields | {"reads": method.reads(bench.channels)}}


def _taps(bench: Bench) -> dict[str, Any]:
    rig = bench.rig
    if not (rig.suction or rig.discharge or "discharge_pressure" in bench.channels):
        return {}
    inlet, outlet = rig.taps
    return {
        "submerged": rig.open_surface(bench.channels),
        "gauge_height": inlet.gauge_height,
        "rise": outlet.gauge_height - inlet.gauge_height,
        "suction_losses": [asdict(loss) for loss in inlet.losses],
        "discharge_losses": [asdict(loss) for loss in outlet.losses],
        "bores": [math.inf if math.isnan(tap.bore) else tap.bore for tap in (inlet, outlet)],
    }
