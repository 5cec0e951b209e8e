"""From readings to flow, head, power and efficiency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.quantities import CORRECTIONS, RESULTS
from daq.reduction import water
from daq.reduction.arrays import NAN, Array, floats
from daq.reduction.flags import Flags
from daq.reduction.flow import Liquid
from daq.reduction.losses import Pipe, velocity
from daq.reduction.rig import SPEED_MARGIN, Fluid, Rig
from daq.reduction.routes import POWER_ROUTES, SUCTIONS, first

Readings = Mapping[str, Array]

_BLOCK = 16_384  # rows at a time, so that the temporaries stay in the processor's cache
_HIGHEST_ATMOSPHERE = 110e3
# A reading outside these is a slip, such as 66 for a power factor of 0.66, and gives no result.
POSSIBLE = {
    "power_factor": (0, 1.001),
    "motor_efficiency": (0, 1),
    "voltage": (0, math.inf),
    "density": (300, 20_000),
    "fill_time": (1e-9, math.inf),
}


@dataclass(frozen=True)
class Results:
    """In m³/s, m and W; efficiencies are fractions. `flags` holds those raised, with where."""

    flow: Array
    head: Array
    water_power: Array
    shaft_power: Array
    efficiency: Array
    npsh_available: Array
    overall_efficiency: Array
    flags: Flags
    checked: frozenset[str]  # the flags that were looked for

    def values(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in RESULTS}


def reduce(rig: Rig, readings: Mapping[str, ArrayLike]) -> Results:
    """Reduces readings in SI, named as channels are. A NaN blanks only the results that need it.

    Where a result cannot be computed, a reading of its name stands for it, as on a maker's curve.
    """
    arrays = np.broadcast_arrays(*(floats(values) for values in readings.values()))
    shape = arrays[0].shape if arrays else ()
    columns = {
        name: a.reshape(-1) for name, a in zip(readings, arrays, strict=True) if name not in rig.logged
    }
    rows, wanted = math.prod(shape), rig.results(columns)
    used = rig.inputs(columns, wanted)
    values = np.empty((len(wanted), rows))
    flags: Flags = {}
    raised: Flags = {}
    with np.errstate(all="ignore"):
        for start in range(0, rows, _BLOCK):
            block = slice(start, start + _BLOCK)
            results, raised = _reduce(rig, {name: column[block] for name, column in columns.items()}, used)
            for row, name in zip(values, wanted, strict=True):
                row[block] = results[name]
            for name, mask in raised.items():
                if mask.any():
                    flags.setdefault(name, np.zeros(rows, dtype=bool))[block] = mask
    values[np.isinf(values)] = math.nan
    found = dict.fromkeys(RESULTS, np.broadcast_to(NAN, shape)[()])
    found |= {name: row.reshape(shape)[()] for name, row in zip(wanted, values, strict=True)}
    shaped = {name: mask.reshape(shape) for name, mask in flags.items()}
    return Results(**found, flags=shaped, checked=frozenset(raised))


def fluid_properties(fluid: Fluid, readings: Readings) -> tuple[Array, Array]:
    """Density and kinematic viscosity. A reading of the density or the temperature wins over a stated one."""
    if fluid.density is not None:
        return readings.get("density", floats(fluid.density)), floats(fluid.viscosity)
    temperature = readings.get("water_temperature", floats(fluid.temperature))
    density = readings["density"] if "density" in readings else water.density(temperature)
    return density, water.viscosity(temperature) / density


def shaft_speed(rig: Rig, readings: Readings) -> Array:
    """A tachometer's, or a drive's estimate, or the stated speed."""
    return readings.get(rig.speed_reading(readings), floats(rig.speed))


def most_drawn(rig: Rig, readings: Readings) -> Array:
    return rig.motor.most_drawn({name: values for name, values in readings.items() if name not in rig.logged})


def _reduce(rig: Rig, readings: dict[str, Array], used: list[str]) -> tuple[dict[str, Array], Flags]:
    flags = {f"{name}_missing": ~np.isfinite(readings[name]) for name in used if name not in CORRECTIONS}
    for name in used:
        if name in POSSIBLE:
            low, high = POSSIBLE[name]
            flags[f"{name}_out_of_range"] = outside = (readings[name] < low) | (readings[name] > high)
            readings[name] = np.where(outside, math.nan, readings[name])
    liquid = Liquid(*fluid_properties(rig.fluid, readings), rig.gravity)
    if "water_temperature" in used:
        flags["water_range"] = water.outside(readings["water_temperature"])

    flow, checks = rig.flow_method(readings).measure(readings, liquid)
    flags |= checks
    head = readings["head"] if "head" in used else _head(rig, readings, flow, liquid, flags)
    water_power = flow * head * (liquid.density * rig.gravity)
    if "efficiency" in used:
        efficiency = readings["efficiency"]
        shaft_power = np.where(efficiency > 0, water_power / efficiency, math.nan)
    else:
        shaft_power = _shaft_power(rig, readings, flags) * rig.power_scale
        efficiency = _efficiency(water_power, shaft_power)
    results = {
        "flow": flow,
        "head": head,
        "water_power": water_power,
        "shaft_power": shaft_power,
        "efficiency": efficiency,
    }
    optional = {
        "npsh_available": lambda: _npsh_available(rig, readings, flow, liquid),
        "overall_efficiency": lambda: _efficiency(water_power, rig.motor.drawn(readings)),
    }
    for name in optional.keys() & rig.results(readings):
        results[name] = readings[name] if name in used else optional[name]()
    return results, flags | _checks(rig, readings, used, results)


def _head(rig: Rig, readings: Readings, flow: Array, liquid: Liquid, flags: Flags) -> Array:
    """H = Δp/ρg + Δz + Δv²/2g + the losses between the taps, as in ISO 9906.

    An open surface is a tap at no pressure, height or velocity.
    """
    if "discharge_pressure" not in readings:
        return NAN
    inlet, outlet = rig.taps
    low = (
        floats(0)
        if rig.open_surface(readings)
        else _pressure(rig, first(SUCTIONS, readings), readings, liquid)
    )
    high = _pressure(rig, "discharge_pressure", readings, liquid)
    flags["below_vacuum"] = np.fmin(low, high) < -_HIGHEST_ATMOSPHERE
    head = (high - low) / (liquid.density * rig.gravity) + (outlet.gauge_height - inlet.gauge_height)
    if rise := rig.velocity_rise(readings):
        head = head + flow**2 * (rise / (2 * rig.gravity))
    for loss in inlet.losses + outlet.losses:
        head = head + loss.head(flow, liquid.viscosity, rig.gravity)
        if isinstance(loss, Pipe) and loss.roughness is not None:
            unsure = loss.in_transition(flow, liquid.viscosity)
            flags["transition_flow"] = flags.get("transition_flow", False) | unsure
    return head


def _pressure(rig: Rig, gauge: str, readings: Readings, liquid: Liquid) -> Array:
    """Above the atmosphere's. A gauge that reads head gives a pressure that follows the true density."""
    pressure = -readings[gauge] if gauge == "suction_vacuum" else readings.get(gauge, NAN)
    if gauge not in rig.head_gauges:
        return pressure
    zero = readings.get("atmosphere", rig.atmosphere) if rig.head_gauges[gauge] else 0.0
    return (pressure + zero) * (liquid.density / rig.fluid.nominal_density) - zero


def _npsh_available(rig: Rig, readings: Readings, flow: Array, liquid: Liquid) -> Array:
    """NPSH = (p + p_atm - p_vapour)/ρg + v²/2g + z - the losses from the tap to the pump, as in ISO 9906.

    It is at the height from which the gauges are measured.
    """
    fluid, g, tap = rig.fluid, rig.gravity, rig.taps[0]
    temperature = readings.get("water_temperature", fluid.temperature)
    vapour = fluid.vapour_pressure if fluid.density else water.vapour_pressure(temperature)
    gauge = _pressure(rig, first(SUCTIONS, readings), readings, liquid)
    absolute = gauge + readings.get("atmosphere", rig.atmosphere)
    energy = (absolute - vapour) / liquid.density + velocity(flow, tap.bore) ** 2 / 2
    lost = sum(loss.head(flow, liquid.viscosity, g) for loss in tap.losses)
    return floats(energy / g + tap.gauge_height - lost)


def _shaft_power(rig: Rig, readings: Readings, flags: Flags) -> Array:
    """L_p = Tω, or what the motor makes of its input."""
    match first(POWER_ROUTES, readings):
        case "shaft_power":
            return readings["shaft_power"]
        case "torque":
            return readings["torque"] * shaft_speed(rig, readings)
        case "deflection" if rig.spring:
            flags["spring_range"] = rig.spring.outside(readings["deflection"])
            return rig.spring(readings["deflection"]) * shaft_speed(rig, readings)
        case "electric_power" | "current":
            power, checks = rig.motor.shaft_power(readings)
            flags |= checks
            return power
    return NAN


def _efficiency(water_power: Array, supplied: Array) -> Array:
    """η = ρgQH over the power supplied. A pump at rest has none."""
    at_rest = np.where((water_power == 0) & (supplied <= 0), 0.0, math.nan)
    return np.where(supplied > 0, water_power / supplied, at_rest)


def _checks(rig: Rig, readings: Readings, used: list[str], results: Readings) -> Flags:
    """What is impossible or unlikely. A check that lacks its figures is not made."""
    power, motor = results["shaft_power"], rig.motor
    flags = {}
    if "electric_power" in readings or "current" in readings:
        standing = shaft_speed(rig, readings) < 0.05 * rig.speed  # both powers are then only noise
        flags["power_balance"] = (power > motor.most_drawn(readings)) & ~standing
    flags["no_shaft_power"] = power <= 0
    if "current" in readings and not math.isnan(motor.rated_current):
        flags["overcurrent"] = readings["current"] > motor.rated_current * (1 + 1e-9)
    if "voltage" in used and "drive" not in readings:  # a drive lowers the voltage with the speed
        flags["voltage_implausible"] = motor.wrong_voltage(readings)
    if "speed" in readings and (span := _likely_speeds(rig, readings)):
        flags["speed_implausible"] = (readings["speed"] < span[0]) | (readings["speed"] > span[1])
    flags["efficiency_over_100"] = results["efficiency"] > 1
    if "overall_efficiency" in results:
        flags["efficiency_over_100"] = (results["overall_efficiency"] > 1) | flags["efficiency_over_100"]
    return flags | {"negative_flow": results["flow"] < 0, "negative_head": results["head"] < 0}


def _likely_speeds(rig: Rig, readings: Readings) -> tuple[Array | float, Array | float] | None:
    if math.isfinite(rig.speed_range[1]):
        return rig.speed_range
    if "drive" not in readings:
        return None
    driven = np.where(readings["drive"] > 0, readings["drive"], math.nan)  # a stopped drive lets it coast
    return driven * (1 - SPEED_MARGIN), driven * (1 + SPEED_MARGIN)
