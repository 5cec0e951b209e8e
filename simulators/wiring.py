"""Fits a simulated instrument to a plant, the way that a bench file says the real one is fitted."""

import math
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from simulators.curves import invert
from simulators.plant import ATMOSPHERE, Plant

# The SI value of one unit, and of its zero. The application's own conversions are checked against these.
_UNITS = {
    "bar": (1e5, 0.0),
    "mbar": (100.0, 0.0),
    "hPa": (100.0, 0.0),
    "kPa": (1e3, 0.0),
    "psi": (6894.757293, 0.0),
    "mm": (1e-3, 0.0),
    "rpm": (math.pi / 30, 0.0),
    "degC": (1.0, 273.15),
    "kW": (1e3, 0.0),
    "W": (1.0, 0.0),
    "A": (1.0, 0.0),
}

# What a signal shows when no channel of the reduction claims it.
_BY_SIGNAL = {
    "temperature": "water_temperature",
    "current": "current",
    "power": "electric_power",
    "speed": "speed",
}
_BY_UNIT = {"degC": 27.0, "mA": 12.0, "%": 50.0, "": 0.85}


class Live:
    """A plant that keeps up with the clock, shared by the devices' threads."""

    def __init__(self, plant: Plant, time_scale: float) -> None:
        self._plant, self._scale = plant, time_scale
        self._start = time.perf_counter()
        self._lock = threading.Lock()

    @contextmanager
    def now(self) -> Iterator[Plant]:
        with self._lock:
            self._plant.advance((time.perf_counter() - self._start) * self._scale)
            yield self._plant


class Wiring:
    """One device's terminals. Each of its `signals` may have these keys.

    quantity: what it measures; `constant` stands in if the plant has no such thing.
    datum, atmosphere: what the sensor adds to that; only an absolute one has an atmosphere.
    curve: the calibration, which is run backwards here.
    unit, scale: the signal's unit, and the factor and offset from it to the curve's input or to SI.
    stop: the written value that stops the pump.
    """

    def __init__(self, live: Live, signals: Mapping[str, Mapping[str, Any]]) -> None:
        self._live, self._signals = live, signals
        self._written = {name: float(not wire["stop"]) for name, wire in signals.items() if "stop" in wire}

    def sense(self, signal: str, unit: str) -> float:
        with self._live.now() as plant:
            if signal == "stuck":
                return float(plant.happening("stuck-valve") and plant.valve != plant.setpoint)
            if signal in self._written:
                return self._written[signal]
            wire = self._signals.get(signal, {})
            value = plant.measure(wire["quantity"]) if "quantity" in wire else None
            if value is None and "constant" not in wire:
                usual = plant.measure(_BY_SIGNAL.get(signal, "")) if unit in _UNITS else None
                return _BY_UNIT.get(unit, 1.0) if usual is None else _from_si(usual, unit)
        return _encode(wire, wire["constant"] if value is None else value, unit)

    def drive(self, signal: str, value: float) -> None:
        wire = self._signals.get(signal, {})
        with self._live.now() as plant:
            if wire.get("quantity") == "valve":
                shut, wide = (_encode(wire, position, wire["unit"]) for position in (0.0, 100.0))
                plant.setpoint = min(max(100 * (value - shut) / (wide - shut), 0.0), 100.0)
                return
            self._written[signal] = value
            if "stop" in wire:
                plant.running = value != wire["stop"]


def _encode(wire: Mapping[str, Any], value: float, unit: str) -> float:
    value += wire.get("datum", 0.0)
    if "atmosphere" in wire:
        value = (wire["atmosphere"] or ATMOSPHERE) + (
            -value if wire["quantity"] == "suction_vacuum" else value
        )
    if "curve" in wire:
        value = invert(wire["curve"], value)
    elif unit in _UNITS and wire["si"]:
        return _from_si(value, unit)
    factor, offset = wire["scale"]
    value = float((value - offset) / factor)
    if unit != wire["unit"] and {unit, wire["unit"]} <= _UNITS.keys():
        factor, offset = _UNITS[wire["unit"]]
        return _from_si(value * factor + offset, unit)
    return value


def _from_si(value: float, unit: str) -> float:
    factor, offset = _UNITS[unit]
    return (value - offset) / factor
