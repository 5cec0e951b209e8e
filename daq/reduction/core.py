"""From readings to flow, head, power and efficiency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.reduction import water
from daq.reduction.arrays import Array, Mask, floats
from daq.reduction.losses import Pipe, velocity
from daq.reduction.rig import Fluid, Rig

NAMES = ("flow", "head", "water_power", "shaft_power", "efficiency")

_NAN = floats(math.nan)
_BLOCK = 16_384  # rows at a time, so that the temporaries stay in the processor's cache
_HIGHEST_ATMOSPHERE = 110e3


@dataclass(frozen=True)
class Results:
    """In m³/s, m, W and W; efficiency is a fraction. `flags` holds those raised, with where."""

    flow: Array
    head: Array
    water_power: Array
    shaft_power: Array
    efficiency: Array
    flags: dict[str, Mask]

    def values(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in NAMES}


def reduce(rig: Rig, readings: Mapping[str, ArrayLike]) -> Results:
    """Reduces readings in SI, named as channels are. A NaN blanks only the results that need it.

    Where they cannot be computed, `head` and `efficiency` are taken as readings, as on a maker's curve.
    """
    arrays = np.broadcast_arrays(*(floats(values) for values in readings.values()))
    shape = arrays[0].shape if arrays else ()
    columns = {name: array.reshape(-1) for name, array in zip(readings, arrays, strict=True)}
    rows = math.prod(shape)
    values = np.empty((len(NAMES), rows))
    flags: dict[str, Mask] = {}
    with np.errstate(all="ignore"):
        for start in range(0, rows, _BLOCK):
            block = slice(start, start + _BLOCK)
            results, raised = _reduce(rig, {name: column[block] for name, column in columns.items()})
            for row, result in zip(values, results, strict=True):
                row[block] = result
            for name, mask in raised.items():
                if mask.any():
                    flags.setdefault(name, np.zeros(rows, dtype=bool))[block] = mask
    values[np.isinf(values)] = math.nan
    flow, head, water_power, shaft_power, efficiency = (row.reshape(shape)[()] for row in values)
    shaped = {name: mask.reshape(shape) for name, mask in flags.items()}
    return Results(flow, head, water_power, shaft_power, efficiency, shaped)


def fluid_properties(fluid: Fluid, readings: Mapping[str, Array]) -> tuple[Array, Array]:
    """Density and kinematic viscosity. A temperature reading wins over the stated temperature."""
    if fluid.density is not None:
        return floats(fluid.density), floats(fluid.viscosity)
    temperature = readings.get("water_temperature", floats(fluid.temperature))
    density = water.density(temperature)
    return density, water.viscosity(temperature) / density


def suction_pressure(readings: Mapping[str, Array]) -> Array:
    """Gauge pressure at the inlet tap. A vacuum is read as a positive number."""
    if "suction_pressure" in readings:
        return readings["suction_pressure"]
    return -readings.get("suction_vacuum", _NAN)


def most_drawn(rig: Rig, readings: Mapping[str, Array]) -> Array:
    """The motor drew no more than a wattmeter shows, nor more than its apparent power."""
    apparent = readings.get("current", _NAN) * rig.motor.volt_amperes
    return np.fmin(readings.get("electric_power", _NAN), apparent)


def _reduce(rig: Rig, readings: dict[str, Array]) -> tuple[tuple[Array, ...], dict[str, Mask]]:
    used = {name: readings[name] for name in rig.inputs(readings)}
    flags = {f"{name}_missing": ~np.isfinite(values) for name, values in used.items()}
    density, viscosity = fluid_properties(rig.fluid, used)
    if "water_temperature" in used:
        flags["water_range"] = np.isnan(density) & np.isfinite(used["water_temperature"])

    flow = used.get("flow", _NAN)
    if rig.weir and "weir_head" in used:
        flow, flags["weir_range"] = rig.weir.flow(used["weir_head"], rig.gravity)
        flags["weir_overtopped"] = used["weir_head"] > rig.weir.depth * (1 + 1e-9)
    head = used["head"] if "head" in used else _head(rig, used, flow, density, viscosity, flags)
    water_power = flow * head * (density * rig.gravity)
    if "efficiency" in used:
        efficiency = used["efficiency"]
        shaft_power = np.where(efficiency > 0, water_power / efficiency, math.nan)
    else:
        shaft_power = _shaft_power(rig, used) * rig.power_scale
        at_rest = np.where((water_power == 0) & (shaft_power <= 0), 0.0, math.nan)
        efficiency = np.where(shaft_power > 0, water_power / shaft_power, at_rest)

    flags |= _drive_flags(rig, readings, used, shaft_power)
    flags["efficiency_over_100"] = efficiency > 1
    flags["negative_flow"] = flow < 0
    flags["negative_head"] = head < 0
    return (flow, head, water_power, shaft_power, efficiency), flags


def _head(
    rig: Rig, used: dict[str, Array], flow: Array, density: Array, viscosity: Array, flags: dict[str, Mask]
) -> Array:
    """H = Δp/ρg + Δz + Δv²/2g + the losses between the taps."""
    inlet, outlet, g = rig.suction, rig.discharge, rig.gravity
    if inlet is None or outlet is None:
        return _NAN
    low, high = suction_pressure(used), used.get("discharge_pressure", _NAN)
    flags["below_vacuum"] = np.fmin(low, high) < -_HIGHEST_ATMOSPHERE
    head = (high - low) / (density * g) + (outlet.gauge_height - inlet.gauge_height)
    if inlet.bore != outlet.bore:
        head = head + (velocity(flow, outlet.bore) ** 2 - velocity(flow, inlet.bore) ** 2) / (2 * g)
    for loss in inlet.losses + outlet.losses:
        head = head + loss.head(flow, viscosity, g)
        if isinstance(loss, Pipe) and loss.roughness is not None:
            flags["transition_flow"] = flags.get("transition_flow", False) | loss.in_transition(
                flow, viscosity
            )
    return head


def _shaft_power(rig: Rig, used: dict[str, Array]) -> Array:
    speed, motor = used.get("speed", rig.speed), rig.motor
    if "shaft_power" in used:
        return used["shaft_power"]
    if "torque" in used:
        return used["torque"] * speed
    if "deflection" in used:
        return rig.spring(used["deflection"]) * speed if rig.spring else _NAN
    if "electric_power" in used:
        return used["electric_power"] * motor.efficiency
    return used.get("current", _NAN) * (motor.volt_amperes * motor.power_factor * motor.efficiency)


def _drive_flags(
    rig: Rig, readings: dict[str, Array], used: dict[str, Array], power: Array
) -> dict[str, Mask]:
    current, speed = readings.get("current", _NAN), readings.get("speed", _NAN)
    flags = {
        "power_balance": power > most_drawn(rig, readings),
        "no_shaft_power": power <= 0,
        "overcurrent": current > rig.motor.rated_current * (1 + 1e-9),
        "speed_implausible": (speed < rig.speed_range[0]) | (speed > rig.speed_range[1]),
    }
    if rig.spring and "deflection" in used:
        flags["spring_range"] = rig.spring.outside(used["deflection"])
    return flags
