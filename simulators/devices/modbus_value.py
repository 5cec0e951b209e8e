"""A Modbus device with the one value that the user's settings describe."""

import struct

from simulators.devices.modbus import FAILURE, NO_REGISTER, ModbusDevice, Refusal

_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_CODES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f", "float64": "d"}


class ModbusValue(ModbusDevice):
    def power_up(self) -> None:
        settings = self.settings
        self._signal = settings.get("signal", "value")
        self._code = _CODES[settings.get("type", "uint16")]
        self._scale, self._offset = float(settings.get("scale", 1)), float(settings.get("offset", 0))
        function, register = _FUNCTIONS[settings.get("table", "holding")], self.integer("register", 0)
        self._is_bit = function < 3
        count = 1 if self._is_bit else struct.calcsize(f">{self._code}") // 2
        self.usual_read = (function, register, count)
        self._setpoint = (1 if self._is_bit else 3, self.integer("write_register", register), count)
        self._written: bytes | None = None
        super().power_up()

    def claims(self, request: bytes) -> bool:
        message = self._unwrap(request)[1]
        table = {5: 1, 6: 3, 16: 3}.get(message[0], message[0])
        return (table, int.from_bytes(message[1:3])) in (self.usual_read[:2], self._setpoint[:2])

    def read(self, function: int, start: int, count: int) -> bytes:
        if (function, start, count) == self._setpoint and self._written is not None:
            return self._written
        if (function, start, count) not in (self.usual_read, self._setpoint):
            raise Refusal(NO_REGISTER)
        value = self.terminals.sense(self._signal, self.settings.get("unit", ""))
        if self._is_bit:
            return bytes([value != 0])
        raw = (value - self._offset) / self._scale
        try:
            return self._swap(struct.pack(f">{self._code}", raw if self._code in "fd" else round(raw)))
        except (struct.error, OverflowError, ValueError):
            raise Refusal(FAILURE) from None

    def write(self, function: int, start: int, data: bytes) -> None:
        if (1 if function == 5 else 3, start, len(data) // 2) != self._setpoint:
            raise Refusal(NO_REGISTER)
        if self._is_bit:
            self._written = bytes([data == b"\xff\x00"])
            self.terminals.drive(self._signal, float(self._written[0]))
        else:
            self._written = data
            (raw,) = struct.unpack(f">{self._code}", self._swap(data))
            self.terminals.drive(self._signal, raw * self._scale + self._offset)

    def _swap(self, data: bytes) -> bytes:
        if self.settings.get("word_order", "big") == "big":
            return data
        return b"".join(data[end - 2 : end] for end in range(len(data), 0, -2))
