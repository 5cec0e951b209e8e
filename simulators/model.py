"""A time-stepped bench: a pump that can cavitate, its motor, two butterfly valves and the weir's channel."""

import math
import random

from simulators.curves import invert, root, solve
from simulators.loop import Loop
from simulators.meters import meter_readings
from simulators.motor import Motor
from simulators.plant import RPM, Plant
from simulators.pump import Curve, build_pump
from simulators.rig import Rig
from simulators.sensors import Sensor

_SPIN, _DRIVEN_SPIN = 1.5, 0.3  # s, the rotor's time constant: left to itself, and held by a drive
_MEMORY = 0.4  # s, the noise's
_RIPPLE = 0.9  # Hz
_BLOCKED = 0.15  # the share of the head that the event `cavitation` takes
_ROAR = 25  # how many times noisier the pressures are then

# The standard deviation of the noise, as a share of the value and an amount. These are plausible figures.
_NOISE = {
    "weir_head": (0.0006, 0.00002),
    "flow": (0.003, 0.00002),
    "differential_pressure": (0.006, 0.0),
    "manometer": (0.006, 0.0),
    "pulse_rate": (0.003, 0.0),
    "fill_time": (0.002, 0.0),
    "volume": (0.0, 0.0002),
    "mass": (0.0, 0.2),
    "suction_pressure": (0.002, 80.0),
    "suction_vacuum": (0.002, 80.0),
    "discharge_pressure": (0.002, 80.0),
    "speed": (0.0003, 0.0),
    "deflection": (0.003, 0.0),
    "torque": (0.003, 0.0),
    "shaft_power": (0.003, 0.0),
    "electric_power": (0.002, 0.0),
    "current": (0.002, 0.0),
    "voltage": (0.0005, 0.0),
    "power_factor": (0.0005, 0.0),
    "density": (0.0001, 0.0),
    "water_temperature": (0.0, 0.01),
}
_PRESSURES = ("suction_pressure", "suction_vacuum", "discharge_pressure")


class Model(Plant):
    stroke = 30.0

    def __init__(self, rig: Rig, seed: int = 0) -> None:
        super().__init__(rig)
        self._seed = seed
        self._noise: dict[str, tuple[random.Random, float, float]] = {}
        self._sensors = {
            name: Sensor(habits, f"{seed} {name} wander") for name, habits in rig.sensors.items()
        }
        self.pump = pump = build_pump(rig.pump, 1450 * RPM if rig.stock_pump else rig.speed)
        self.loop = loop = Loop(rig, pump)
        loads = [pump.power(pump.last_flow * i / 50) * rig.density / 1000 for i in range(51)]
        self._motor = Motor(rig, max(loads), pump.power(pump.best_flow) * rig.density / 1000)
        self._sizes = dict.fromkeys(_PRESSURES, loop.head_size) | dict.fromkeys(
            ("flow", "volume", "mass"), loop.flow_size
        )
        self._blocked = solve(lambda margin: -pump.drop(margin, 1.0), -_BLOCKED, 0.0, 1.0)
        self.flow = self.level = self.collected = 0.0
        self.speed = pump.speed  # the pump's own
        self.settle()

    @property
    def rpm(self) -> float:
        return self.speed / RPM

    def step(self, seconds: float) -> None:
        for name, sensor in self._sensors.items():
            if sensor.lag:
                sensor.follow(self.truth().get(name, 0.0), seconds)
        free = self._free_speed()
        self.speed += (free - self.speed) * seconds / (_DRIVEN_SPIN if self.drive and free else _SPIN)
        self.flow = self._next_flow(self.loop.inertia / seconds)
        self.collected += self.flow * seconds
        self.level = max(
            self.level + (self.flow - self.rig.spill(self.level)) * seconds / self.loop.surface, 0.0
        )

    def settle(self) -> None:
        resistance = self._resistance()
        for _ in range(5):
            self.speed = self._free_speed()
            most = 1.1 * self.pump.last_flow * self.speed / self.pump.speed
            flow = root(lambda q: resistance * q * q + self.loop.static - self._head(q), 0.0, most, self.flow)
            self.flow = flow if self._open() and self._head(0.0) > self.loop.static else 0.0
        self.level = solve(self.rig.spill, self.flow, 0.0, 2.0)
        super().settle()
        for name, sensor in self._sensors.items():
            if math.isnan(sensor.lagged):  # at the start; after a hand has turned a valve, it lags as ever
                sensor.lagged = self.truth().get(name, 0.0)

    def values(self) -> dict[str, float]:
        rig, flow, powered = self.rig, self.flow, self.powered
        npsh, npsh3 = self._npsh(flow)
        drop = self.pump.drop(npsh, npsh3)
        head, power, speed = self._whole_head(flow) * (1 - drop), self._shaft_power(), self.speed
        if self.happening("sheared-coupling"):  # the meters are on the motor's side of the break
            power, speed = 0.0, self._motor_speed(0.0) if powered else 0.0
        water_power, torque = rig.weight * flow * head, power / speed if power else 0.0
        suction = 0.0 if rig.submerged else self.loop.suction(flow, npsh)
        discharge = suction + rig.gauge_difference(flow, head)
        if self.speed < RPM:  # at rest the lines drain, and both gauges see the air
            suction = discharge = 0.0
        supply = self._motor.supply(power, powered)
        return {
            "flow": flow,
            "head": head,
            "water_power": water_power,
            "shaft_power": power,
            "efficiency": water_power / power if power else 0.0,
            "overall_efficiency": water_power / supply["electric_power"] if powered else 0.0,
            "npsh_available": npsh,
            "npsh3": npsh3,
            "head_drop": drop,
            "weir_head": self.level,
            "suction_pressure": suction,
            "suction_vacuum": -suction,
            "discharge_pressure": discharge,
            "speed": speed,
            "torque": torque,
            "deflection": invert(rig.spring, torque),
            "water_temperature": rig.temperature,
            "density": rig.density,
            "atmosphere": rig.atmosphere,
            **supply,
            **meter_readings(rig, flow, self.collected),
        }

    def noise(self, quantity: str, value: float) -> float:
        """Part white and part remembered, so that successive readings are correlated as real ones are."""
        slow = self._sensors[quantity].error(value, self.time) if quantity in self._sensors else 0.0
        if quantity not in _NOISE:
            return slow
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
            unit += 0.7 * math.sin(math.tau * _RIPPLE * self.time)
            unit *= 1 + (_ROAR - 1) * min(self.truth()["head_drop"] / _BLOCKED, 1.0) ** 1.5
        share, amount = _NOISE[quantity]
        return slow + unit * (share * abs(value) + amount * self._sizes.get(quantity, 1.0))

    def _next_flow(self, mass: float) -> float:
        """The resistance and the cavitation are taken at the new flow, which keeps the step stable."""
        if not self._open():
            return 0.0
        resistance, head = self._resistance(), self._whole_head(self.flow)
        push = mass * self.flow + head - self.loop.static
        if push <= 0:
            return 0.0
        flow = 2 * push / (mass + math.sqrt(mass**2 + 4 * resistance * push))
        if not self.drop(flow):
            return flow
        return root(lambda q: (mass + resistance * q) * q + head * self.drop(q) - push, 0.0, flow, self.flow)

    def _open(self) -> bool:
        return self.valve > 0 and self.inlet.position > 0

    def _throttle(self) -> float:
        return self.loop.throttle(self.inlet.position)

    def _resistance(self) -> float:
        return self.loop.resistance(self.valve) + self._throttle()

    def _turned(self) -> bool:
        return self.powered and not self.happening("sheared-coupling")

    def _motor_speed(self, power: float) -> float:
        return self._motor.speed(power, self.drive.position if self.drive else None)

    def _free_speed(self) -> float:
        return self._motor_speed(self._shaft_power()) if self._turned() else 0.0

    def _similar(self, curve: Curve, flow: float, exponent: int) -> float:
        """One of the pump's curves at the present speed, by the affinity laws."""
        ratio = self.speed / self.pump.speed
        return ratio**exponent * curve(min(flow / ratio, 1.1 * self.pump.last_flow)) if ratio > 1e-3 else 0.0

    def _whole_head(self, flow: float) -> float:
        return self._similar(self.pump.head, flow, 2)

    def _head(self, flow: float) -> float:
        return self._whole_head(flow) * (1 - self.drop(flow))

    def _shaft_power(self) -> float:
        return self._similar(self.pump.power, self.flow, 3) * self.rig.density / 1000

    def _npsh(self, flow: float) -> tuple[float, float]:
        """Available, and NPSH3."""
        npsh, npsh3 = self.loop.npsh(flow, self._throttle()), self._similar(self.pump.npsh3, flow, 2)
        if tank := self.rig.tank:
            setting = self.actuators[tank["name"]].position
            if tank["name"] in _PRESSURES:  # it is set by the suction gauge itself
                npsh += (setting * tank["gain"] - self.loop.suction(flow, npsh)) / self.rig.weight
            else:
                npsh += (setting - tank["rest"]) * tank["gain"] / self.rig.weight
        if self.happening("cavitation") and self._turned():  # a strainer has blocked
            npsh = min(npsh, self._blocked * npsh3)
        return max(npsh, 0.0), npsh3

    def drop(self, flow: float) -> float:
        return self.pump.drop(*self._npsh(flow))
