"""A time-stepped bench: EBARA's pump curve, a butterfly valve, an induction motor and the weir's channel.

The loop's resistance, the valve's characteristic and the noise are plausible figures, not measured ones.
"""

import math
import random

import numpy as np

from simulators.curves import interpolate, invert, polynomial, solve
from simulators.plant import ATMOSPHERE, Plant, read_data
from simulators.rig import Rig

_CURVE_SPEED, _SYNCHRONOUS, _SLIP = 1450.0, 1500.0, 45 / 15e3  # rpm, rpm, rpm for each watt
_LIFT = 1.0  # m from the sump up to the suction gauge
_STATIC = 1.5  # m from the sump up to the outfall
_LOOP, _OPEN_VALVE = 1850.0, 150.0  # m of head for each (m³/s)²
_INERTIA = 56.0  # m of head for each m³/s²: 10 m of pipe
_SPIN = 1.5  # s, the rotor's time constant
_MEMORY = 0.4  # s, the noise's
_RIPPLE = 0.9  # Hz

# The standard deviation of the noise, as a share of the value and an amount.
_NOISE = {
    "weir_head": (0.0006, 0.00002),
    "flow": (0.003, 0.00002),
    "suction_pressure": (0.002, 80.0),
    "suction_vacuum": (0.002, 80.0),
    "discharge_pressure": (0.002, 80.0),
    "speed": (0.0003, 0.0),
    "deflection": (0.003, 0.0),
    "torque": (0.003, 0.0),
    "shaft_power": (0.003, 0.0),
    "electric_power": (0.002, 0.0),
    "current": (0.002, 0.0),
    "water_temperature": (0.0, 0.01),
}
_PRESSURES = ("suction_pressure", "suction_vacuum", "discharge_pressure")


class Model(Plant):
    stroke = 30.0

    def __init__(self, rig: Rig, seed: int = 0) -> None:
        super().__init__()
        self.rig = rig
        self._seed = seed
        self._noise: dict[str, tuple[random.Random, float, float]] = {}
        self._truth: tuple[object, dict[str, float]] = (None, {})
        rows = [[float(cell) for cell in row.values()] for row in read_data("maker-curve.csv")]
        flow, head, _, power, drawn, current, _ = np.array(rows).T
        self._head = np.polyfit(flow / 60e3, head, 3)[::-1].tolist()
        self._power = np.polyfit(flow / 60e3, power * 1e3, 4)[::-1].tolist()
        self._drawn = sorted(zip((power * 1e3).tolist(), (drawn * 1e3).tolist(), strict=True))
        self._current = sorted(zip((power * 1e3).tolist(), current.tolist(), strict=True))
        self.flow, self.level, self.rpm = 0.0, 0.0, _CURVE_SPEED
        self.settle()

    def step(self, seconds: float) -> None:
        self.rpm += (self._free_speed() - self.rpm) * seconds / _SPIN
        # The resistance is taken at the new flow, which keeps the step stable as the valve shuts.
        mass, resistance = _INERTIA / seconds, self._resistance()
        push = max(mass * self.flow + self._pump_head(self.flow) - _STATIC, 0.0)
        self.flow = 2 * push / (mass + math.sqrt(mass**2 + 4 * resistance * push)) if self.valve > 0 else 0.0
        self.level = max(
            self.level + (self.flow - self.rig.spill(self.level)) * seconds / self.rig.surface, 0.0
        )

    def settle(self) -> None:
        resistance = self._resistance()
        for _ in range(5):
            self.rpm = self._free_speed()
            flow = solve(lambda q: resistance * q * q - self._pump_head(q), -_STATIC, 0.0, 0.1)
            self.flow = flow if self.valve > 0 else 0.0
        self.level = solve(self.rig.spill, self.flow, 0.0, 2.0)

    def truth(self) -> dict[str, float]:
        state = (self.time, self.valve, self.rpm)
        if self._truth[0] != state:
            self._truth = state, self._values()
        return self._truth[1]

    def noise(self, quantity: str, value: float) -> float:
        """Part white and part remembered, so that successive readings are correlated as real ones are."""
        if quantity not in _NOISE:
            return 0.0
        chance, then, drift = self._noise.get(quantity) or (
            random.Random(f"{self._seed} {quantity}"),
            -math.inf,
            0.0,
        )
        kept = math.exp((then - self.time) / _MEMORY)
        drift = kept * drift + math.sqrt(1 - kept**2) * chance.gauss()
        self._noise[quantity] = chance, self.time, drift
        unit = 0.8 * drift + 0.6 * chance.gauss()
        if quantity in _PRESSURES:
            unit = (unit + 0.7 * math.sin(math.tau * _RIPPLE * self.time)) * (
                25 if self.happening("cavitation") else 1
            )
        share, amount = _NOISE[quantity]
        return unit * (share * abs(value) + amount)

    def _resistance(self) -> float:
        opening = 1 - math.cos(self.valve / 100 * math.pi / 2)  # the disc's projected gap
        return _LOOP + _OPEN_VALVE / max(opening, 1e-9) ** 2

    def _free_speed(self) -> float:
        return _SYNCHRONOUS - _SLIP * self._shaft_power() if self.powered else 0.0

    def _similar(self, curve: list[float], flow: float, exponent: int) -> float:
        """The maker's curve at the present speed, by the affinity laws."""
        ratio = self.rpm / _CURVE_SPEED
        return ratio**exponent * polynomial(curve, min(flow / ratio, 0.1)) if ratio > 1e-3 else 0.0

    def _pump_head(self, flow: float) -> float:
        return self._similar(self._head, flow, 2) * (0.85 if self.happening("cavitation") else 1.0)

    def _shaft_power(self) -> float:
        return self._similar(self._power, self.flow, 3) * self.rig.density / 1000

    def _values(self) -> dict[str, float]:
        rig, flow, powered = self.rig, self.flow, self.powered
        head, power, speed = self._pump_head(flow), self._shaft_power(), self.rpm * math.pi / 30
        weight, torque = rig.density * rig.gravity, power / speed if power else 0.0
        choked = 6.0 if self.happening("cavitation") else 0.0  # m: a strainer has blocked
        suction = -weight * (_LIFT + 1.5 * rig.velocity_head(flow, 0.1524) + choked)
        discharge = suction + rig.gauge_difference(flow, head)
        if self.rpm < 1:  # at rest the lines drain, and both gauges see the air
            suction = discharge = 0.0
        return {
            "valve": self.valve,
            "flow": flow,
            "head": head,
            "water_power": weight * flow * head,
            "shaft_power": power,
            "efficiency": weight * flow * head / power if power else 0.0,
            "weir_head": self.level,
            "suction_pressure": suction,
            "suction_vacuum": -suction,
            "discharge_pressure": discharge,
            "speed": speed,
            "torque": torque,
            "deflection": invert(rig.spring, torque),
            "electric_power": interpolate(self._drawn, power) if powered else 0.0,
            "current": interpolate(self._current, power) * 400 / rig.voltage if powered else 0.0,
            "water_temperature": rig.temperature,
            "atmosphere": ATMOSPHERE,
        }
