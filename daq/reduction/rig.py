"""The fixed facts of a bench that the reduction needs, in SI."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from daq.reduction.arrays import STANDARD_GRAVITY
from daq.reduction.curve import Curve
from daq.reduction.losses import Loss
from daq.reduction.weirs import Weir

POWER_ROUTES = ("shaft_power", "torque", "deflection", "electric_power", "current")


@dataclass(frozen=True)
class Fluid:
    """A liquid of stated density, or else water, whose properties follow its temperature."""

    density: float | None = None
    viscosity: float = math.nan  # kinematic
    temperature: float = math.nan
    vapour_pressure: float = math.nan


@dataclass(frozen=True)
class Tap:
    bore: float
    gauge_height: float = 0.0
    losses: tuple[Loss, ...] = ()


@dataclass(frozen=True)
class Motor:
    voltage: float = math.nan
    phases: int = 3
    rated_current: float = math.nan
    power_factor: float = math.nan
    efficiency: float = math.nan

    @property
    def volt_amperes(self) -> float:
        """Apparent power for each ampere of line current."""
        return self.voltage * (math.sqrt(3) if self.phases == 3 else 1.0)


@dataclass(frozen=True)
class Rig:
    """What a bench file leaves out is None or NaN, and blanks the results that need it."""

    gravity: float = STANDARD_GRAVITY
    fluid: Fluid = Fluid()
    weir: Weir | None = None
    suction: Tap | None = None
    discharge: Tap | None = None
    speed: float = math.nan
    speed_range: tuple[float, float] = (-math.inf, math.inf)
    spring: Curve | None = None
    motor: Motor = Motor()
    atmosphere: float = math.nan
    power_scale: float = 1.0  # lets the uncertainty vary the spring's or the motor's figures

    def inputs(self, names: Collection[str]) -> list[str]:
        """Those of the readings `names` that the results are computed from."""
        used = ["weir_head" if self.weir and "weir_head" in names else "flow"]
        if "discharge_pressure" in names and (self.discharge or "head" not in names):
            used += [
                "discharge_pressure",
                "suction_pressure" if "suction_pressure" in names else "suction_vacuum",
            ]
        else:
            used.append("head")
        route = next((name for name in POWER_ROUTES if name in names), "efficiency")
        used += [route, "speed"] if route in ("torque", "deflection") else [route]
        if self.fluid.density is None:
            used.append("water_temperature")
        return [name for name in used if name in names]

    def gaps(self, names: Collection[str]) -> dict[str, str]:
        """For each result that cannot be had from the readings `names`: why, and the cure."""
        used, motor = self.inputs(names), self.motor
        no_fluid = self.fluid.density is None and math.isnan(self.fluid.temperature)
        no_fluid = no_fluid and "water_temperature" not in used
        no_suction = not {"suction_pressure", "suction_vacuum"} & set(used)
        no_speed = math.isnan(self.speed) and "speed" not in used
        checks = [
            (
                "flow",
                "weir_head" in names and not {"weir_head", "flow"} & set(used),
                "a `weir` in the bench file",
            ),
            ("flow", not {"weir_head", "flow"} & set(used), "a reading named weir_head or flow"),
            ("head", not {"head", "discharge_pressure"} & set(used), "a reading named discharge_pressure"),
            ("head", "head" not in used and no_suction, "a reading named suction_pressure or suction_vacuum"),
            ("head", "head" not in used and not self.suction, "`suction` and `discharge` in the bench file"),
            ("head", "head" not in used and no_fluid, "a `fluid` in the bench file"),
            ("water_power", no_fluid, "a `fluid` in the bench file"),
            ("shaft_power", "deflection" in used and not self.spring, "`shaft.spring` in the bench file"),
            (
                "shaft_power",
                no_speed and bool({"torque", "deflection"} & set(used)),
                "a reading named speed, or `shaft.speed` in the bench file",
            ),
            (
                "shaft_power",
                "electric_power" in used and math.isnan(motor.efficiency),
                "`motor.efficiency` in the bench file",
            ),
            (
                "shaft_power",
                "current" in used and math.isnan(motor.voltage * motor.power_factor * motor.efficiency),
                "the motor's `voltage`, `power_factor` and `efficiency` in the bench file",
            ),
            (
                "shaft_power",
                not {*POWER_ROUTES, "efficiency"} & set(used),
                "a reading named " + ", ".join(POWER_ROUTES[:-1]) + " or current",
            ),
        ]
        gaps: dict[str, str] = {}
        for result, lacking, cure in checks:
            if lacking:
                gaps.setdefault(result, f"{result} needs {cure}")
        return gaps
