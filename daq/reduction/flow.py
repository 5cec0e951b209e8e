"""What every way of measuring flow has in common, and the simplest ways."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from daq.reduction.arrays import NAN, Array, Mask
from daq.reduction.flags import Flags

Takes = tuple[tuple[str, ...], ...]

_AIR, _STEEL = 1.2, 8000.0  # kg/m³: the conventional densities of air and of a scale's test weights


class Liquid(NamedTuple):
    density: Array
    viscosity: Array  # kinematic
    gravity: float


@dataclass(frozen=True, kw_only=True)
class FlowMethod:
    """A flow meter that reads the flow itself. Every other method overrides what differs."""

    name: ClassVar[str] = "meter"  # its section in the bench file
    # The sets of readings that it can work from, the best first.
    takes: ClassVar[Takes] = (("flow",),)

    factor: float = 1.0  # on the flow, from a calibration on site
    accuracy: float | None = None  # a share of the flow, at 95 %
    range: tuple[float, float] = (0.0, math.inf)  # of the flow, over which it is known to hold

    def reads(self, names: Collection[str]) -> tuple[str, ...]:
        """Those of `names` that it works from: none, if they are not enough."""
        return next((wanted for wanted in self.takes if all(name in names for name in wanted)), ())

    def properties(self, names: Collection[str]) -> tuple[str, ...]:
        """Which of the liquid's density and viscosity it needs."""
        return ()

    def statistics(self, names: Collection[str]) -> dict[str, tuple[str, str]]:
        """What it uses of a channel's window besides the mean: a channel and a `Summary` field, by name."""
        return {}

    def lag(self, slopes: Mapping[str, Array]) -> Array | None:
        """How far it may be from the pump's flow while its readings move by `slopes` a second."""
        return None

    def describe(self, names: Collection[str]) -> str:
        return "Flow is read directly."

    def cautions(self) -> list[str]:
        """What is doubtful about it, whatever the readings."""
        return []

    def measure(self, readings: Mapping[str, Array], liquid: Liquid) -> tuple[Array, Flags]:
        """The flow in m³/s. No flow at all is within every range."""
        flow, valid = self._flow(readings, liquid)
        flow = flow * self.factor
        outside = ~(valid & (flow >= self.range[0]) & (flow <= self.range[1]))
        return flow, {f"{self.name}_range": outside & (flow > 0)}

    def _flow(self, readings: Mapping[str, Array], liquid: Liquid) -> tuple[Array, Mask | np.bool_]:
        """The flow, and where its formula holds."""
        return readings.get("flow", NAN), np.True_


@dataclass(frozen=True)
class PulseMeter(FlowMethod):
    """Q = f/K, within the range of its calibration."""

    name = "pulse_meter"
    takes = (("pulse_rate",),)

    k_factor: float  # pulses for each m³

    def describe(self, names: Collection[str]) -> str:
        return f"Flow is the pulse rate over {self.k_factor / 1000:g} pulses a litre."

    def _flow(self, readings: Mapping[str, Array], liquid: Liquid) -> tuple[Array, np.bool_]:
        return readings.get("pulse_rate", NAN) / self.k_factor, np.True_


@dataclass(frozen=True)
class Tank(FlowMethod):
    """What is collected in a time: Q = V/t, or Q = b·m/(ρt) on a scale.

    Air buoys the liquid more than the weights that the scale was set with, so
    b = (1 - 1.2/8000)/(1 - 1.2/ρ), as in ISO 4185.
    """

    name = "tank"
    takes: ClassVar[Takes] = (("volume", "fill_time"), ("mass", "fill_time"))

    def properties(self, names: Collection[str]) -> tuple[str, ...]:
        return ("density",) if "mass" in self.reads(names) else ()

    def describe(self, names: Collection[str]) -> str:
        if "mass" in self.reads(names):
            return "Flow is the mass collected in a time, over the density, with the air's buoyancy."
        return "Flow is the volume collected in a time."

    def _flow(self, readings: Mapping[str, Array], liquid: Liquid) -> tuple[Array, np.bool_]:
        collected = "mass" if "mass" in self.reads(readings) else "volume"
        rate = self._rate(collected, readings)
        if collected == "mass":
            rate = rate * (1 - _AIR / _STEEL) / (liquid.density - _AIR)
        return rate, np.True_

    def _rate(self, collected: str, readings: Mapping[str, Array]) -> Array:
        return readings.get(collected, NAN) / readings.get("fill_time", NAN)


@dataclass(frozen=True)
class FillingTank(Tank):
    """A tank or a scale that is read as it fills, so that V/t or m/t is the slope of its readings."""

    takes = (("volume",), ("mass",))

    def statistics(self, names: Collection[str]) -> dict[str, tuple[str, str]]:
        return {f"{name}_slope": (name, "slope") for name in self.reads(names)}

    def _rate(self, collected: str, readings: Mapping[str, Array]) -> Array:
        return readings.get(f"{collected}_slope", NAN)
