"""The bench model, with what it lacks of real plants: long ramps, and a check valve under static head."""

import math

from daq.simulation.layout import describe_rig
from simulators.model import Model
from simulators.rig import Rig


class Plant(Model):
    def __init__(self, bench, seed=0, ramp=0.0, coast=0.0, static=0.0):
        """`ramp` and `coast` are the seconds to full speed and back. `static` is of the shut-off head."""
        self._rise, self._fall, self._check_valve, self._stepping = ramp, coast, bool(static), False
        super().__init__(Rig(**describe_rig(bench)), seed)
        if self.drive and ramp:
            self.drive.rate = self.rig.speed / ramp
        if static:
            self.loop.static = static * self.pump.head(0)
            self.settle()

    def step(self, seconds):
        self._stepping = True
        super().step(seconds)
        self._stepping = False

    def values(self):
        values = super().values()
        # The model's lines drain in one step at a standstill. Here they do so as the pump slows.
        drained = values["suction_pressure"] * max(1 - 5 * self.speed / self.pump.speed, 0.0)
        values["discharge_pressure"] -= drained
        values["suction_pressure"] -= drained
        values["suction_vacuum"] += drained
        if self._check_valve and not self.flow and values["head"] < self.loop.static:
            values["head"] = self.loop.static  # the gauge is behind the check valve
            pressure = values["suction_pressure"] + self.rig.gauge_difference(0.0, self.loop.static)
            values["discharge_pressure"] = pressure
        return values

    def _free_speed(self):
        free = super()._free_speed()
        seconds = self._rise if free > self.speed else self._fall
        if not (self._stepping and seconds) or (self.drive and free):
            return free
        # The rotor follows with a time constant of 1.5 s, so this lead makes a straight ramp.
        lead = 1.5 * self.rig.speed / seconds
        return self.speed + math.copysign(min(abs(free - self.speed), lead), free - self.speed)
