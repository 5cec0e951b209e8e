"""Siemens MAG 6000 magnetic flow meters, with the Modbus RTU module."""

import math
import struct
from typing import ClassVar

from drivers.errors import WrongInstrument
from drivers.instrument import Reading, from_float
from drivers.protocols.modbus import ModbusInstrument
from drivers.settings import Baud, Parity

_PRODUCT, _FLOW, _STATUS = 602, 3002, 3200
_MAG_6000 = 24
_NO_VALUE = {1 << 1: "sensor_fault", 1 << 5: "zeroing"}  # what the flow reads meanwhile is not known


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
        flag = next((word for bit, word in _NO_VALUE.items() if status & bit), "")
        return {"flow": Reading(math.nan, flow.unit, flag) if flag else flow}

    def _flow(self) -> Reading:
        return from_float(struct.unpack(">f", self.registers(_FLOW, 2))[0], "m^3/s")
