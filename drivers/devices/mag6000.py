"""Siemens MAG 6000 magnetic flow meters, with the Modbus RTU module."""

import math
import struct
from typing import ClassVar

from drivers.errors import WrongInstrument
from drivers.instrument import Reading, from_float
from drivers.protocols.modbus import ModbusInstrument
from drivers.settings import Baud, Parity

_PRODUCT, _PENDING_LIST, _FLOW, _STATUS = 602, 2702, 3002, 3200
_MAG_6000 = 24
_PENDING, _ZEROING = 1 << 1, 1 << 5
_ENTRIES, _ENTRY = 9, 6  # the pending list has nine entries of six bytes
_NO_ERROR = 0x7F  # as an entry's number, which is its second byte
_WARNING = 1  # the highest class with which it goes on measuring; 2 is permanent and 3 is fatal


class Mag6000(ModbusInstrument):
    """Siemens MAG 6000 magnetic flow meter"""

    class Settings(ModbusInstrument.Settings):
        baud: Baud = 19200
        parity: Parity = "even"

    units: ClassVar = {"flow": "m^3/s"}

    def set_up(self) -> None:
        product = self._optional_registers(_PRODUCT, 1, self._flow)
        if product and (code := int.from_bytes(product)) != _MAG_6000:
            raise WrongInstrument(f"its product code is {code}, and a MAG 6000's is 24; check the device_id")

    def describe(self) -> str:
        self.measure()
        return "Siemens MAG 6000"

    def measure(self) -> dict[str, Reading]:
        flow, status = self._flow(), self._word(_STATUS)
        if status & _PENDING and not self._only_warns():
            flow = Reading(math.nan, flow.unit, "sensor_fault")
        elif status & _ZEROING:
            flow = Reading(math.nan, flow.unit, "zeroing")
        elif status & _PENDING:
            flow = flow._replace(flag=flow.flag or "meter_warning")
        return {"flow": flow}

    def _only_warns(self) -> bool:
        """Whether every pending entry is a warning. Its class is the top two bits of its fourth byte.

        The layout is in Siemens's SFIDK.PS.023.D2.02, appendix B.
        """
        listed = self._optional_registers(_PENDING_LIST, _ENTRIES * _ENTRY // 2, self._flow) or b""
        entries = (listed[start : start + _ENTRY] for start in range(0, len(listed), _ENTRY))
        classes = [entry[3] >> 6 for entry in entries if entry[1] != _NO_ERROR]
        return bool(classes) and max(classes) <= _WARNING

    def _flow(self) -> Reading:
        return from_float(struct.unpack(">f", self.registers(_FLOW, 2))[0], "m^3/s")
