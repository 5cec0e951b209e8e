"""Keller Series 30 pressure transmitters, by Modbus."""

import math
import struct
from contextlib import suppress
from typing import ClassVar

from drivers.errors import InstrumentError, Refused
from drivers.instrument import Reading, from_float
from drivers.protocols.modbus import ModbusInstrument, Unsupported
from drivers.protocols.modbus_links import RtuLink

_PRESSURE, _TEMPERATURE, _SERIAL, _MODE = 0x0002, 0x0008, 0x0202, 0x0209
_MODES = {0: "PR (gauge)", 1: "PA (sealed gauge, with its zero at 1 bar absolute)", 2: "PAA (absolute)"}
_PAA = 2


class Keller30(ModbusInstrument):
    """Keller Series 30 pressure transmitter"""

    class Settings(ModbusInstrument.Settings):
        absolute: bool | None = None  # by default, as it says

    units: ClassVar = {"pressure": "bar", "temperature": "degC"}

    def set_up(self) -> None:
        if isinstance(self.link, RtuLink):
            self.link.careless.add(self.settings.device_id)
        mode = self._optional_registers(_MODE, 1, self._pressure)
        self._mode = None if mode is None else mode[1] & 0x0F

    def describe(self) -> str:
        self.measure()
        if self._mode is None:
            return "Keller Series 30, does not say whether gauge or absolute"
        identity = f"Keller Series 30, {_MODES.get(self._mode, f'mode {self._mode}')}"
        with suppress(InstrumentError):  # a word at a time, so that a late reply cannot pass for a float
            high = self._optional_registers(_SERIAL, 1, self._pressure)
            if high and (low := self._optional_registers(_SERIAL + 1, 1, self._pressure)):
                identity += f", serial {int.from_bytes(high + low)}"
        return identity

    def measure(self) -> dict[str, Reading]:
        absolute = self._mode == _PAA if self.settings.absolute is None else self.settings.absolute
        pressure = self._pressure()._replace(absolute=absolute)
        temperature = self._channel(_TEMPERATURE, "degC")
        if pressure.flag == temperature.flag == "refused":
            raise Refused("it refuses both pressure and temperature; check that it is a Keller Series 30")
        return {"pressure": pressure, "temperature": temperature}

    def _pressure(self) -> Reading:
        return self._channel(_PRESSURE, "bar")

    def _channel(self, register: int, unit: str) -> Reading:
        try:
            (value,) = struct.unpack(">f", self.registers(register, 2))
        except Unsupported:  # how old firmware says off, faulty or out of range
            return Reading(math.nan, unit, "refused")
        return from_float(value, unit)
