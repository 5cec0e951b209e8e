"""Power from a motor's electrical readings."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from daq.reduction.arrays import NAN, Array, Mask, floats
from daq.reduction.curve import Curve
from daq.reduction.flags import Flags

_FAR = 0.25  # of the stated voltage: more than a supply wanders, and less than a phase's voltage falls short


@dataclass(frozen=True)
class LoadTable:
    """A power factor or an efficiency at rising loads. Past its ends it keeps their values."""

    against: Literal["current", "shaft_power"]
    pairs: tuple[tuple[float, float], ...]

    def __call__(self, load: Array) -> Array:
        return floats(np.interp(load, *floats(self.pairs).T))

    def outside(self, load: Array) -> Mask:
        return Curve(low=self.pairs[0][0], high=self.pairs[-1][0]).outside(load)


@dataclass(frozen=True)
class Motor:
    voltage: float = math.nan  # line to line
    phases: int | None = None  # taken as three
    rated_current: float = math.nan
    power_factor: float | LoadTable = math.nan
    efficiency: float | LoadTable = math.nan

    def figures(self, names: Collection[str]) -> dict[str, float | LoadTable]:
        """What stands between the readings `names` and the shaft, by the reading that would replace each."""
        if "electric_power" in names:
            return {"motor_efficiency": self.efficiency}
        return {
            "voltage": self.voltage,
            "power_factor": self.power_factor,
            "motor_efficiency": self.efficiency,
        }

    def volt_amperes(self, voltage: Array | float, current: Array) -> Array:
        """S = √3·V·I with three phases, V being from line to line, and V·I with one."""
        return current * (voltage * (1.0 if self.phases == 1 else math.sqrt(3)))

    def wrong_voltage(self, readings: Mapping[str, Array]) -> Mask:
        return np.abs(readings.get("voltage", NAN) - self.voltage) > _FAR * self.voltage

    def drawn(self, readings: Mapping[str, Array]) -> Array:
        """The measured input: a wattmeter's reading, or P = S·cos φ."""
        if "electric_power" in readings:
            return readings["electric_power"]
        voltage, current, factor = (
            readings.get(name, NAN) for name in ("voltage", "current", "power_factor")
        )
        return self.volt_amperes(voltage, current) * factor

    def most_drawn(self, readings: Mapping[str, Array]) -> Array:
        """It drew no more than a wattmeter shows, nor more than its apparent power."""
        voltage = floats(self.voltage)
        if (measured := readings.get("voltage")) is not None:
            unsure = np.isnan(measured) | self.wrong_voltage(readings)
            voltage = np.where(unsure, np.fmax(measured, voltage), measured)
        apparent = self.volt_amperes(voltage, readings.get("current", NAN))
        return np.fmin(readings.get("electric_power", NAN), apparent)

    def shaft_power(self, readings: Mapping[str, Array]) -> tuple[Array, Flags]:
        """L_p = P·η, or S·cos φ·η. A measured figure wins over a stated one."""
        current = readings.get("current", NAN)
        power = (
            readings["electric_power"] if "electric_power" in readings else self.volt_amperes(1.0, current)
        )
        outside, by_output = np.zeros(np.shape(power), dtype=bool), []
        for name, stated in self.figures(readings).items():
            figure = readings.get(name, stated)
            if not isinstance(figure, LoadTable):
                power = power * figure
            elif figure.against == "current":
                power, outside = power * figure(current), outside | figure.outside(current)
            else:
                by_output.append(figure)
        if by_output:
            power = _output(power, by_output)
        for table in by_output:
            outside = outside | table.outside(power)
        return power, {"motor_range": outside}


def _output(given: Array, tables: list[LoadTable]) -> Array:
    """The output L at which L = `given` × each table's figure at L."""

    def share(load: Array) -> Array:
        return floats(np.prod([table(load) for table in tables], axis=0))

    knots = [load for table in tables for load, _ in table.pairs]
    loads = np.union1d(knots, np.linspace(min(knots), max(knots), 1000))
    return given * share(floats(np.interp(given, np.maximum.accumulate(loads / share(loads)), loads)))
