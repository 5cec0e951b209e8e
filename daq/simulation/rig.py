"""A bench file's rig, described for the simulators."""

import math
from dataclasses import asdict
from typing import Any

from daq.bench.channels import Channel
from daq.bench.model import Bench
from daq.quantities import CHANNELS
from daq.reduction import water
from daq.reduction.core import fluid_properties
from daq.reduction.curve import Curve
from daq.simulation.pump import describe_pump


def describe_rig(bench: Bench, modelled: bool = True) -> dict[str, Any]:
    """Only what the bench file states: the simulators have the thesis's rig for the rest."""
    rig = bench.rig
    density, viscosity = fluid_properties(rig.fluid, {})
    vapour = rig.fluid.vapour_pressure if rig.fluid.density else water.vapour_pressure(rig.fluid.temperature)
    pump = describe_pump(bench) if modelled else {}
    numbers = {
        "gravity": rig.gravity,
        "atmosphere": rig.atmosphere,
        "density": float(density),
        "viscosity": float(viscosity),
        "vapour_pressure": float(vapour),
        "temperature": rig.fluid.temperature,
        "speed": pump.get("speed", math.nan) if math.isnan(rig.speed) else rig.speed,
        "voltage": rig.motor.voltage,
        "power_factor": rig.motor.power_factor,
        "motor_efficiency": rig.motor.efficiency,
        "surface": bench.accuracies.surface or math.nan,
    }
    described: dict[str, Any] = {
        name: value for name, value in numbers.items() if isinstance(value, float) and not math.isnan(value)
    }
    described |= {"pump": pump, "phases": rig.motor.phases, "running": bench.file.model.running}
    described |= {name: name in bench.channels for name in ("drive", "suction_valve")}
    if rig.weir:
        keys = ("formula", "width", "crest_height", "channel_width", "factor")
        described |= {key: getattr(rig.weir, key) for key in keys}
    if rig.suction and rig.discharge:
        described["bores"] = (rig.suction.bore, rig.discharge.bore)
        described["gauge_height"] = rig.suction.gauge_height
        described["rise"] = rig.discharge.gauge_height - rig.suction.gauge_height
        described["suction_losses"] = [asdict(loss) for loss in rig.suction.losses]
        described["discharge_losses"] = [asdict(loss) for loss in rig.discharge.losses]
    if rig.spring:
        described["spring"] = describe_curve(rig.spring)
    return described


def describe_curve(curve: Curve) -> dict[str, Any]:
    return {"polynomial": curve.polynomial, "table": curve.table}


def is_output(channel: Channel, bench: Bench) -> bool:
    measured = channel.name in CHANNELS.keys() - {"valve", "suction_valve", "drive", "speed"}
    return not measured and channel.signal in bench.instruments[channel.instrument].writable
