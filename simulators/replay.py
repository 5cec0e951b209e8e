"""Recorded readings, served again as the valve moves or as time passes."""

import math
from collections.abc import Mapping, Sequence

from simulators.curves import interpolate
from simulators.plant import ATMOSPHERE, Plant, read_data

Series = Mapping[str, Sequence[tuple[float, float]]]  # by quantity: (valve position or time, value)

_AMBIENT = ("water_temperature", "atmosphere", "valve")


class Replay(Plant):
    def __init__(self, series: Series, positions: Sequence[float] = ()) -> None:
        """`positions` are the valve's in the order recorded. Without them, `series` is by time."""
        super().__init__()
        self.positions = list(positions)
        self._series = {name: sorted((x, y) for x, y in pairs) for name, pairs in series.items() if pairs}

    def truth(self) -> dict[str, float]:
        x = self.valve if self.positions else self.time
        values = {"valve": self.valve, "atmosphere": ATMOSPHERE}
        for name, pairs in self._series.items():
            held = min(max(x, pairs[0][0]), pairs[-1][0])
            values[name] = interpolate(pairs, held) if self.powered or name in _AMBIENT else 0.0
        for name, other in (("suction_pressure", "suction_vacuum"), ("suction_vacuum", "suction_pressure")):
            if other in values:
                values.setdefault(name, -values[other])
        return values


def thesis(run: str) -> Replay:
    """One of the thesis's runs. It has no valve positions, so even steps from open to shut are assumed."""
    table = read_data("readings.csv")
    rows = [row for row in table if row["run"] == run]
    if not rows:
        runs = ", ".join(dict.fromkeys(row["run"] for row in table))
        raise ValueError(f"the thesis has no run '{run}'; use one of: {runs}")
    positions = [round(100 * (1 - index / (len(rows) - 1)), 1) for index in range(len(rows))]
    readings = [_thesis_readings(row) for row in rows]
    series = {
        name: [(x, point[name]) for x, point in zip(positions, readings, strict=True)] for name in readings[0]
    }
    return Replay(series, positions)


def _thesis_readings(row: Mapping[str, str]) -> dict[str, float]:
    level, deflection = float(row["weir_head [mm]"]) / 1000, float(row["deflection [mm]"]) / 1000
    current, speed, torque = float(row["current [A]"]), 1455 * math.pi / 30, 6.419 * deflection / 0.004
    return {
        "weir_head": level,
        "suction_vacuum": float(row["suction_vacuum [inHg]"]) * 3386.389,
        "discharge_pressure": float(row["discharge_pressure [kgf/cm^2]"]) * 98_100,
        "deflection": deflection,
        "current": current,
        "speed": speed,
        "water_temperature": 300.15,
        # For a bench with instruments that the thesis lacked. The power factor is assumed.
        "flow": (0.564 + 0.0846 * level / 0.39) * 0.46 * math.sqrt(9.81) * level**1.5,
        "torque": torque,
        "shaft_power": torque * speed,
        "electric_power": math.sqrt(3) * 380 * current * 0.85,
    }
