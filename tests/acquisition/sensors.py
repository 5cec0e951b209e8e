"""The bench model, seen through sensors with habits."""

import math

import numpy as np

from daq.simulation.layout import describe_rig
from simulators.model import Model
from simulators.rig import Rig
from tests.stepped import THESIS, Stepped

# A flow meter, quick instruments and a short window, so that little holds a point up.
_METER = {"driver": "modbus", "address": "P", "register": 0, "unit": "L/s"}
_KEPT = ("valve", "suction_pressure", "discharge_pressure", "deflection")
METERED = {
    "weir": None,
    "instruments": THESIS["instruments"] | {"hook": _METER},
    "channels": {name: THESIS["channels"][name] for name in _KEPT} | {"flow": {"from": "hook"}},
    "limits": None,
    "steady": {"window": "1 s", "drift": "1 %", "precision": "2 %"},
}


class Sensed(Model):
    """`habits` maps a quantity to a function of the plant and a healthy reading."""

    def __init__(self, bench, seed=0, **habits):
        self.habits = habits
        super().__init__(Rig(**describe_rig(bench)), seed)

    def measure(self, quantity):
        value = super().measure(quantity)
        return self.habits[quantity](self, value) if quantity in self.habits else value


def sweep(bench, seed=0, real=None, **habits):
    """Runs `bench` on the plant that `real` describes, which is `bench` unless it is given."""
    return Stepped(bench, plant=Sensed(real or bench, seed, **habits)).run()


def truths(stepped, name):
    return np.array([truth[name] for truth in stepped.truths])


def rounded(digit):
    return lambda _, value: round(value / digit) * digit


def renewing(period, phase=0.0, quantity=None):
    """Holds each value for `period`. With `quantity`, it has no noise."""
    held = {}

    def habit(plant, value):
        value = plant.truth()[quantity] if quantity else value
        return held.setdefault(math.floor((plant.time + phase) / period), value)

    return habit


def freezing(when, thaws=math.inf):
    held = []

    def habit(plant, value):
        if plant.time < when or not held or plant.time > thaws:
            held[:] = [value]
        return held[0]

    return habit


def waving(height, period):
    return lambda plant, value: value + height * math.sin(math.tau * plant.time / period)
