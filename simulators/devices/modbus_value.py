"""A Modbus device with the values that the user's settings describe."""

import struct
from collections.abc import Mapping
from typing import Any

from simulators.devices.base import described, integer
from simulators.devices.modbus import FAILURE, NO_REGISTER, ModbusDevice, Refusal

_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_CODES = {"int16": "h", "int32": "i", "int64": "q", "float32": "f", "float64": "d"}
_WRITTEN_TABLE = {5: 1, 15: 1, 6: 3, 16: 3}

Cell = tuple[int, int]  # the function that reads it, and its address


class _Value:
    def __init__(self, name: str, settings: Mapping[str, Any]) -> None:
        self.name, self.unit, self._settings = name, settings.get("unit", ""), settings
        kind = settings.get("type", "uint16")
        self._code = ">" + (_CODES[kind[1:]].upper() if kind.startswith("u") else _CODES[kind])
        self._scale, self._offset = float(settings.get("scale", 1)), float(settings.get("offset", 0))
        self._bit = integer(settings["bit"]) if "bit" in settings else None
        function, register = _FUNCTIONS[settings.get("table", "holding")], settings.get("register", 0)
        self.shown = self._cells(function, register)
        self.setpoint = self._cells(1 if function < 3 else 3, settings.get("write_register", register))
        if function in (2, 4) and "write_register" not in settings:
            self.setpoint = []
        self.mirror = self.setpoint  # where the setpoint reads back
        if "confirm_register" in settings:
            self.mirror = self._cells(function, settings["confirm_register"])
        self.written: bytes | None = None

    def encode(self, value: float) -> bytes:
        raw = (value - self._offset) / self._scale
        if self._bit is not None or self.shown[0][0] < 3:
            return self._swap(((value != 0) << (self._bit or 0)).to_bytes(2 * len(self.shown)))
        try:
            return self._swap(struct.pack(self._code, raw if self._code[1] in "fd" else round(raw)))
        except (struct.error, OverflowError, ValueError):
            raise Refusal(FAILURE) from None

    def decode(self, data: bytes) -> float:
        (raw,) = struct.unpack(self._code, self._swap(data))
        return float(raw * self._scale + self._offset if self._bit is None else raw >> self._bit & 1)

    def put(self, words: dict[Cell, int], cells: list[Cell], data: bytes) -> None:
        """A bit leaves the rest of its register as it is."""
        masks = b"\xff" * len(data) if self._bit is None else self.encode(1)
        for index, cell in enumerate(cells):
            word, mask = (int.from_bytes(each[2 * index : 2 * index + 2]) for each in (data, masks))
            words[cell] = words.get(cell, 0) & ~mask | word & mask

    def _cells(self, function: int, start: Any) -> list[Cell]:
        return [(function, integer(start) + index) for index in range(struct.calcsize(self._code) // 2)]

    def _swap(self, data: bytes) -> bytes:
        words = [data[index : index + 2] for index in range(0, len(data), 2)]
        if self._settings.get("word_order") == "little":
            words.reverse()
        return b"".join(
            word[::-1] if self._settings.get("byte_order") == "little" else word for word in words
        )


class ModbusValue(ModbusDevice):
    is_part = True

    def power_up(self) -> None:
        self._values = [_Value(name, each) for name, each in described(self.settings).items()]
        self.usual_read = (*self._values[0].shown[0], len(self._values[0].shown))
        super().power_up()

    def claims(self, request: bytes) -> bool:
        message = self._unwrap(request)[1]
        cell = _WRITTEN_TABLE.get(message[0], message[0]), int.from_bytes(message[1:3])
        return any(cell in each.shown + each.setpoint + each.mirror for each in self._values)

    def read(self, function: int, start: int, count: int) -> bytes:
        wanted = [(function, address) for address in range(start, start + count)]
        words: dict[Cell, int] = {}
        for value in self._values:
            if set(value.shown) & set(wanted):
                value.put(words, value.shown, self._sense(value))
        for value in self._values:  # a setpoint, once written, beats what another signal shows there
            if set(value.mirror) & set(wanted) and (value.written or value.mirror[0] not in words):
                value.put(words, value.mirror, value.written or self._sense(value))
        if not words.keys() >= set(wanted):
            raise Refusal(NO_REGISTER)
        if function < 3:
            bits = sum(words[cell] << index for index, cell in enumerate(wanted))
            return bits.to_bytes((count + 7) // 8, "little")
        return b"".join(words[cell].to_bytes(2) for cell in wanted)

    def write(self, function: int, start: int, data: bytes) -> None:
        if function in (5, 15):
            data = int(data[0] != 0).to_bytes(2)
        cells = [(_WRITTEN_TABLE[function], start + index) for index in range(len(data) // 2)]
        if not (targets := [value for value in self._values if value.setpoint == cells]):
            raise Refusal(NO_REGISTER)
        for value in targets:
            value.written = data
            self.terminals.drive(value.name, value.decode(data))

    def _sense(self, value: _Value) -> bytes:
        return value.encode(self.terminals.sense(value.name, value.unit))
