"""Recorded readings, served again as the valve moves or as time passes."""

import math
from collections.abc import Mapping, Sequence

from simulators.curves import interpolate
from simulators.meters import meter_readings
from simulators.plant import Plant, read_data
from simulators.rig import Rig

Series = Mapping[str, Sequence[Sequence[float]]]  # by quantity: (an actuator's position or the time, value)

_AMBIENT = ("water_temperature", "atmosphere", "density", "voltage", "valve", "suction_valve")


class Recording:
    """One test: its readings `along` an actuator's travel, or along time, and what it was held `at`."""

    def __init__(self, series: Series, along: str = "time", at: Mapping[str, float] | None = None) -> None:
        self.along, self.at = along, at or {}
        self.series = {name: sorted((x, y) for x, y in pairs) for name, pairs in series.items() if pairs}

    def values(self, x: float) -> dict[str, float]:
        return {
            name: interpolate(pairs, min(max(x, pairs[0][0]), pairs[-1][0]))
            for name, pairs in self.series.items()
        }


class Replay(Plant):
    """Serves the recording that is nearest to how the bench is set. It mixes none, and scales none."""

    def __init__(self, rig: Rig, recordings: Sequence[Recording], positions: Sequence[float] = ()) -> None:
        """`positions` are the valve's in the order recorded."""
        super().__init__(rig)
        self.positions = list(positions)
        self._recordings = recordings
        self._collected = 0.0

    def step(self, seconds: float) -> None:
        if self.rig.meter:
            self._collected += self.truth().get("flow", 0.0) * seconds

    def values(self) -> dict[str, float]:
        recording = min(self._recordings, key=self._distance)
        x = self.time if recording.along == "time" else self.actuators[recording.along].position
        values = {
            name: value if self.powered or name in _AMBIENT else 0.0
            for name, value in recording.values(x).items()
        }
        for name, other in (("suction_pressure", "suction_vacuum"), ("suction_vacuum", "suction_pressure")):
            if other in values:
                values.setdefault(name, -values[other])
        if "flow" in values:
            values = meter_readings(self.rig, max(values["flow"], 0.0), self._collected) | values
        return {"atmosphere": self.rig.atmosphere} | values

    def _distance(self, recording: Recording) -> tuple[float, bool, float]:
        """By speed; then a drop curve once the suction is lowered, or else the sweep; then by the valve."""
        at = recording.at
        speed = self.drive.position if self.drive else self._recordings[0].at.get("speed", 0.0)
        off = abs(at.get("speed", speed) - speed)
        if "valve" not in at:
            return off, True, -math.inf
        ample = math.isclose(self.actuators[recording.along].position, at[recording.along], abs_tol=0.05)
        return off, ample, abs(at["valve"] - self.valve)


def thesis(rig: Rig, run: str) -> Replay:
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
    return Replay(rig, [Recording(series, "valve")], positions)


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
        # For a bench with instruments that the thesis lacked. The motor's figures are assumed.
        "flow": (0.564 + 0.0846 * level / 0.39) * 0.46 * math.sqrt(9.81) * level**1.5,
        "torque": torque,
        "shaft_power": torque * speed,
        "electric_power": math.sqrt(3) * 380 * current * 0.85,
        "voltage": 380.0,
        "power_factor": 0.85,
        "motor_efficiency": 0.91,
        "density": 1000.0,
    }
