"""Eastron SDM630-Modbus three-phase meters."""

import math
import struct
from typing import ClassVar

from drivers.instrument import Reading
from drivers.protocols.modbus import ModbusInstrument

# Mean line current, mean line-to-line voltage and the totals: phase values read 0 on three wires.
_REGISTERS = {"current": 0x002E, "voltage": 0x00CE, "power": 0x0034, "power_factor": 0x003E}
_UNITS = {"current": "A", "voltage": "V", "power": "W", "power_factor": ""}


class SDM630(ModbusInstrument):
    """Eastron SDM630 three-phase power meter"""

    units: ClassVar = _UNITS

    def describe(self) -> str:
        self._quantity("power")
        return "Eastron SDM630"

    def measure(self) -> dict[str, Reading]:
        return {signal: self._quantity(signal) for signal in _REGISTERS}

    def _quantity(self, signal: str) -> Reading:
        (value,) = struct.unpack(">f", self.registers(_REGISTERS[signal], 2, "input"))
        if not math.isfinite(value):
            return Reading(math.nan, _UNITS[signal], "sensor_fault")
        return Reading(value, _UNITS[signal], "reversed" if value < 0 else "")
