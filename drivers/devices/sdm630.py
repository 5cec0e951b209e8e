"""Eastron SDM630-Modbus three-phase meters."""

import struct
from typing import ClassVar

from drivers.instrument import Reading, from_float
from drivers.protocols.modbus import ModbusInstrument
from drivers.settings import Gap

# Mean line current, mean line-to-line voltage and the totals: phase values read 0 on three wires.
_REGISTERS = {"current": 0x002E, "voltage": 0x00CE, "power": 0x0034, "power_factor": 0x003E}
_UNITS = {"current": "A", "voltage": "V", "power": "W", "power_factor": ""}


class SDM630(ModbusInstrument):
    """Eastron SDM630 three-phase power meter"""

    class Settings(ModbusInstrument.Settings):
        gap: Gap = 0.06  # it misses a request that comes hard on a reply

    units: ClassVar = _UNITS

    def describe(self) -> str:
        self._quantity("power")
        return "Eastron SDM630"

    def measure(self) -> dict[str, Reading]:
        return {signal: self._quantity(signal) for signal in _REGISTERS}

    def _quantity(self, signal: str) -> Reading:
        (value,) = struct.unpack(">f", self.registers(_REGISTERS[signal], 2, "input"))
        reading = from_float(value, _UNITS[signal], infinite="sensor_fault")
        return reading._replace(flag="reversed") if reading.value < 0 else reading
