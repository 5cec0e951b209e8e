"""How a number lies in Modbus registers, and which registers one request can fetch together."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Literal, NamedTuple

from pydantic import Field

from drivers.instrument import Reading
from drivers.protocols.modbus import Table
from drivers.settings import Word
from drivers.signals import Signal

_CODES = {
    "uint16": "H",
    "int16": "h",
    "uint32": "I",
    "int32": "i",
    "uint64": "Q",
    "int64": "q",
    "float32": "f",
    "float64": "d",
}
BIT_TABLES = ("coil", "discrete")


class Register(Signal):
    register_: Word | None = Field(None, alias="register")  # every pydantic model has a method of that name
    table: Table = "holding"
    type: Literal["uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64"] = "uint16"
    word_order: Literal["big", "little"] = "big"
    byte_order: Literal["big", "little"] = "big"  # within each register
    bit: int | None = Field(None, ge=0, le=63)
    scale: float = 1.0
    offset: float = 0.0
    write_register: Word | None = None  # a setpoint that is apart from the value read
    confirm_register: Word | None = None  # where a write-only setpoint shows

    def check(self) -> None:
        scaled = (self.scale, self.offset) != (1, 0)
        if self.register_ is None:
            raise ValueError("the setting 'register' is needed")
        if self.start + self.count > 0x10000:
            raise ValueError(f"a {self.type} at {self.start} runs past the last register")
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if self.table in BIT_TABLES and (scaled or self.type != "uint16" or self.bit is not None):
            raise ValueError(f"a {self.table} is 0 or 1, and takes no type, bit, scale or offset")
        if self.bit is not None and (scaled or self.is_float or self.bit >= 16 * self.count):
            raise ValueError("a bit is 0 or 1, takes no scale or offset, and must lie in an integer type")
        if words := [each for each in self.invalid if isinstance(each, str) and each.lower() != "nan"]:
            raise ValueError(f"invalid is a number such as 0x8000 or -999.9, not '{words[0]}'")

    @property
    def start(self) -> int:
        return self.register_ or 0

    @property
    def written(self) -> int:
        """The register or coil that a write goes to."""
        return self.start if self.write_register is None else self.write_register

    @property
    def count(self) -> int:
        """Of registers, or 1 for a coil or a discrete input."""
        return int(self.type[-2:]) // 16

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    @property
    def is_bit(self) -> bool:
        return self.table in BIT_TABLES or self.bit is not None

    def decode(self, data: bytes) -> Reading:
        """A coil or a discrete input comes as a register that holds 0 or 1."""
        data = self._in_order(data)
        if any(self._is_sentinel(data, each) for each in self.invalid if not isinstance(each, str)):
            return self.blank("sensor_fault")
        (raw,) = struct.unpack(f">{_CODES[self.type]}", data)
        if self.bit is not None:
            raw = raw >> self.bit & 1
        return self.reading(raw, self.scale, self.offset)

    def encode(self, value: float) -> bytes:
        """Raises OverflowError if it does not fit."""
        return self._in_order(self._pack((value - self.offset) / self.scale))

    def with_bit(self, data: bytes, on: bool) -> bytes:
        mask = 1 << (self.bit or 0)
        number = int.from_bytes(self._in_order(data)) & ~mask | mask * on
        return self._in_order(number.to_bytes(len(data)))

    def bounds(self) -> tuple[float, float] | None:
        if self.is_bit:
            return 0.0, 1.0
        if self.is_float:
            return None
        span = 2 ** (16 * self.count)
        least = 0 if self.type.startswith("u") else -span // 2
        low, high = sorted(raw * self.scale + self.offset for raw in (least, least + span - 1))
        return low, high

    def _is_sentinel(self, data: bytes, printed: float) -> bool:
        """Manuals print one as the bit pattern, as the number, or with the scale applied."""
        is_pattern = isinstance(printed, int) or (not self.is_float and printed.is_integer())
        if is_pattern and -(256 ** len(data)) // 2 <= printed < 256 ** len(data):
            if int.from_bytes(data, signed=printed < 0) == printed:
                return True
            if not self.is_float:
                return False
        with suppress(OverflowError):
            return data == self._pack(printed if self.is_float else (printed - self.offset) / self.scale)
        return False

    def _pack(self, raw: float) -> bytes:
        try:
            return struct.pack(f">{_CODES[self.type]}", raw if self.is_float else round(raw))
        except struct.error as error:
            raise OverflowError from error

    def _in_order(self, data: bytes) -> bytes:
        """From the device's order to highest byte first, and back."""
        if self.word_order != self.byte_order:
            data = bytes(data[index ^ 1] for index in range(len(data)))
        return data[::-1] if self.word_order == "little" else data


class Block(NamedTuple):
    """What one request fetches."""

    table: Table
    start: int
    size: int
    signals: dict[str, Register]


def blocks(signals: Mapping[str, Register], most: int) -> list[Block]:
    """Joins neighbours. It never reads across a hole, as a device may refuse that, or act on being read."""
    found: list[Block] = []
    for name, signal in sorted(signals.items(), key=lambda item: (item[1].table, item[1].start)):
        if found and (last := found[-1]).table == signal.table and signal.start <= last.start + last.size:
            size = max(last.size, signal.start + signal.count - last.start)
            if size <= max(most, last.size):
                found[-1] = Block(last.table, last.start, size, last.signals | {name: signal})
                continue
        found.append(Block(signal.table, signal.start, signal.count, {name: signal}))
    return found
