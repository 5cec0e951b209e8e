"""An induction motor like EBARA's 15 kW one, in the size that the pump needs."""

import math

from simulators.curves import interpolate
from simulators.plant import RPM
from simulators.pump import makers_table
from simulators.rig import Rig

_DRIVE_SLIP = 0.002  # at full load: what a drive's own estimate of the speed misses


class Motor:
    def __init__(self, rig: Rig, full_load: float, best_load: float) -> None:
        """The loads are the pump's largest shaft power, and that at its best point."""
        table = makers_table()
        self._full_load, self._voltage = full_load, rig.voltage
        self._lines = math.sqrt(3) if rig.phases == 3 else 1.0
        if rig.stock_pump:
            size, self._synchronous, self._slip = 1.0, 1500 * RPM, 45 * RPM / 15e3  # rad/s for each watt
        else:  # it has the bench's stated speed at the best point
            size, self._synchronous = full_load / max(table["power"]), 1.015 * rig.speed
            self._slip = 0.015 * rig.speed / best_load
        powers, drawn, currents = ([size * x for x in table[name]] for name in ("power", "drawn", "current"))
        apparent = [math.sqrt(3) * 400 * current for current in currents]
        if not rig.stock_pump:  # the bench file's own figures hold at full load
            top = powers.index(max(powers))
            efficiency = rig.motor_efficiency or powers[top] / drawn[top]
            factor = rig.power_factor or drawn[top] / apparent[top]
            drawn = [x / drawn[top] * full_load / efficiency for x in drawn]
            apparent = [x / apparent[top] * drawn[top] / factor for x in apparent]
        self._drawn = sorted(zip(powers, drawn, strict=True))
        self._apparent = sorted(zip(powers, apparent, strict=True))

    def speed(self, power: float, ordered: float | None) -> float:
        """Where it settles under this load: on the mains, or on a drive that has `ordered` a speed."""
        if ordered is None:
            return self._synchronous - self._slip * power
        return ordered * (1 - _DRIVE_SLIP * power / self._full_load)

    def supply(self, power: float, powered: bool) -> dict[str, float]:
        """What meters on its supply show, when it gives this shaft power."""
        drawn = max(interpolate(self._drawn, power), power) if powered else 0.0
        apparent = max(interpolate(self._apparent, power), drawn) if powered else 0.0
        return {
            "electric_power": drawn,
            "current": apparent / (self._lines * self._voltage),
            "voltage": self._voltage,
            "power_factor": drawn / apparent if drawn else 0.0,
            "motor_efficiency": power / drawn if drawn else 0.0,
        }
