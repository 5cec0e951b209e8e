"""Modbus instruments that only measure."""

import math
import struct
from typing import ClassVar

from simulators.devices.modbus import BAD_VALUE, NO_FUNCTION, NO_REGISTER, ModbusDevice, Refusal, float32


class Keller30(ModbusDevice):
    """A Series 30 transmitter with firmware 5.20-12.28. It does not speak Keller's own bus."""

    usual_read = (3, 0x0002, 2)
    _CHANNELS: ClassVar = {
        0x0002: ("pressure", "bar"),
        0x0008: ("temperature", "degC"),
        0x0100: ("pressure", "bar"),
        0x0102: ("temperature", "degC"),
    }

    def is_called(self, unit: int) -> bool:
        return unit in (self.unit, 250)

    def read(self, function: int, start: int, count: int) -> bytes:
        if function != 3:
            raise Refusal(NO_FUNCTION)
        if count > 4:
            raise Refusal(BAD_VALUE)
        words = {0x0202: 1, 0x0203: self.unit, 0x0209: 2 if self.absolute else 0, 0x020C: 0}
        if all(start + index in words for index in range(count)):
            return b"".join(words[start + index].to_bytes(2) for index in range(count))
        if start % 2 or not (start <= 0x000A or start in self._CHANNELS):
            raise Refusal(NO_REGISTER)
        if count % 2:
            raise Refusal(BAD_VALUE)
        channels = (self._CHANNELS.get(register) for register in range(start, start + count, 2))
        return b"".join(float32(self.terminals.sense(*each) if each else math.nan) for each in channels)

    def overload(self, request: bytes, reply: bytes) -> bytes:
        is_pressure = self._unwrap(request)[1] == struct.pack(">BHH", *self.usual_read)
        return self._wrap(request, b"\x03\x04" + float32(math.inf)) if is_pressure else reply


class SDM630(ModbusDevice):
    """Wired with three wires, so the phase values read 0."""

    usual_read = (4, 0x0034, 2)
    _QUANTITIES: ClassVar = {
        0x002E: ("current", "A"),
        0x0034: ("power", "W"),
        0x003E: ("power_factor", ""),
        0x00CE: ("voltage", "V"),
    }

    def read(self, function: int, start: int, count: int) -> bytes:
        if function != 4 or start % 2 or count % 2 or count > 80:
            raise Refusal(NO_REGISTER)
        quantities = (self._QUANTITIES.get(register) for register in range(start, start + count, 2))
        return b"".join(float32(self.terminals.sense(*each) if each else 0.0) for each in quantities)


class Mag6000(ModbusDevice):
    usual_read = (3, 3002, 2)
    _WORDS: ClassVar = {600: 0x2A, 602: 24, 3200: 1}

    def read(self, function: int, start: int, count: int) -> bytes:
        if function != 3:
            raise Refusal(NO_FUNCTION)
        if (start, count) == (3002, 2):
            return float32(self.terminals.sense("flow", "m^3/s"))
        if count > 1 or start not in self._WORDS:
            raise Refusal(NO_REGISTER)
        return self._WORDS[start].to_bytes(2)


class WaveshareAI(ModbusDevice):
    """Every channel in its factory mode, 0-20 mA. It passes currents above 20 mA on unclamped."""

    usual_read = (4, 0, 8)

    def read(self, function: int, start: int, count: int) -> bytes:
        if function == 3 and 0x1000 <= start <= 0x1008 - count:
            return b"\x00\x02" * count
        if function != 4 or start + count > 8:
            raise Refusal(NO_REGISTER)
        currents = (self.terminals.sense(f"ch{index + 1}", "mA") for index in range(start, start + count))
        return b"".join(round(1000 * min(each, 25) if each > 0 else 0).to_bytes(2) for each in currents)

    def overload(self, request: bytes, reply: bytes) -> bytes:
        if self._unwrap(request)[1] != struct.pack(">BHH", *self.usual_read):
            return reply
        return self._wrap(request, b"\x04\x10" + (21800).to_bytes(2) * 8)
