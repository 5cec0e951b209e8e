"""Fits a simulated instrument to a plant, the way that a bench file says the real one is fitted."""

import math
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from simulators.curves import evaluate, invert
from simulators.plant import Plant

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
    "V": (1.0, 0.0),
    "N*m": (1.0, 0.0),
    "m^3/s": (1.0, 0.0),
    "m^3/h": (1 / 3600, 0.0),
    "L/s": (1e-3, 0.0),
    "L/min": (1e-3 / 60, 0.0),
}

# What a signal shows when no channel of the reduction claims it.
_BY_SIGNAL = {
    "temperature": "water_temperature",
    "power": "electric_power",
    **{name: name for name in ("current", "voltage", "power_factor", "speed", "torque", "flow")},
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
    output: present if a write to it moves that quantity.
    datum, atmosphere: what the sensor adds to that; only an absolute one has an atmosphere.
    curve: the calibration, which is run backwards here.
    unit, scale: the signal's unit, and the factor and offset from it to the curve's input or to SI.
    stop: the written value that stops the pump.

    A device can also sense `stuck` (its valve is), and a drive's `fault` and `setpoint`.
    """

    def __init__(self, live: Live, signals: Mapping[str, Mapping[str, Any]]) -> None:
        self._live, self._signals = live, signals
        self._written: dict[str, float] = {}
        self._applied: dict[str, float] = {}
        with live.now() as plant:
            for signal, wire in signals.items():
                if "stop" in wire:
                    self._written[signal] = float(not wire["stop"]) if plant.running else wire["stop"]
                elif "output" in wire:
                    _fit(plant, signal, wire)

    def sense(self, signal: str, unit: str) -> float:
        with self._live.now() as plant:
            if signal in self._written:
                return self._written[signal]
            if "quantity" not in self._signals.get(signal, {}):
                return self._unclaimed(plant, signal, unit)
            wire = self._signals[signal]
            if signal in self._applied:
                bare = {key: each for key, each in wire.items() if key not in ("datum", "atmosphere")}
                return _encode(plant, bare, self._applied[signal], unit)
            value = plant.measure(wire["quantity"])
            if value is None and "constant" not in wire:
                # A multimeter's volts may stand for anything.
                return _usual(plant, "" if signal == "voltage" else signal, unit)
            return _encode(plant, wire, wire["constant"] if value is None else value, unit)

    def drive(self, signal: str, value: float) -> None:
        wire = self._signals.get(signal, {})
        with self._live.now() as plant:
            if "output" in wire:
                plant.command(wire["quantity"], _decode(wire, value))
                return
            self._written[signal] = value
            if "stop" in wire:
                plant.running = value != wire["stop"]

    def apply(self, signal: str, value: float) -> None:
        """Takes a sensor off the plant, and holds it at a reference's value, as in a calibration."""
        self._applied[signal] = value

    def unit_of(self, signal: str) -> str:
        return str(self._signals.get(signal, {}).get("unit", ""))

    def _unclaimed(self, plant: Plant, signal: str, unit: str) -> float:
        match signal:
            case "stuck":
                mine = {wire["quantity"] for wire in self._signals.values() if "output" in wire}
                held = [plant.actuators[name] for name in mine if plant.happening("stuck-valve", name)]
                return float(any(valve.position != valve.setpoint for valve in held))
            case "fault":
                return float(plant.happening("motor-trip"))
            case "setpoint" if unit == "rpm":
                ordered = plant.drive.setpoint if plant.drive else plant.rig.speed
                return _from_si(ordered if plant.supplied else 0.0, unit)
        return _usual(plant, signal, unit)


def _fit(plant: Plant, signal: str, wire: Mapping[str, Any]) -> None:
    """Gives the plant an output that is new to it, resting at what the signal would show."""
    if wire["quantity"] not in plant.truth() and ("constant" in wire or signal not in _BY_SIGNAL):
        usual = _decode(wire, _usual(plant, "", wire["unit"]))
        plant.command(wire["quantity"], wire.get("constant", usual))


def _usual(plant: Plant, signal: str, unit: str) -> float:
    value = plant.measure(_BY_SIGNAL.get(signal, ""))
    if value is not None and (unit in _UNITS or signal == "power_factor"):
        return _from_si(value, unit) if unit in _UNITS else value
    return _BY_UNIT.get(unit, 1.0)


def _encode(plant: Plant, wire: Mapping[str, Any], value: float, unit: str) -> float:
    value += wire.get("datum", 0.0)
    if "atmosphere" in wire:
        air = wire["atmosphere"] or plant.truth()["atmosphere"]
        value = air - value if wire["quantity"] == "suction_vacuum" else air + value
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


def _decode(wire: Mapping[str, Any], value: float) -> float:
    """The channel's value for one in the signal's own unit."""
    own = wire["si"] and "curve" not in wire and wire["unit"] in _UNITS
    factor, offset = _UNITS[wire["unit"]] if own else wire["scale"]
    value = value * factor + offset
    value = evaluate(wire["curve"], value) if "curve" in wire else value
    return float(round(value - wire.get("datum", 0.0), 9))  # or a shut valve would leak by a rounding error


def _from_si(value: float, unit: str) -> float:
    factor, offset = _UNITS[unit]
    return (value - offset) / factor
