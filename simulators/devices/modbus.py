"""The server side of Modbus RTU, ASCII and TCP."""

import re
import struct

from simulators.devices.base import Device

NO_FUNCTION, NO_REGISTER, BAD_VALUE, FAILURE = 1, 2, 3, 4


class Refusal(Exception):
    """Becomes an exception reply; the argument is its code."""


def crc(data: bytes) -> bytes:
    remainder = 0xFFFF
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = remainder >> 1 ^ (0xA001 if remainder & 1 else 0)
    return remainder.to_bytes(2, "little")


def lrc(data: bytes) -> bytes:
    return bytes([-sum(data) % 256])


def float32(value: float) -> bytes:
    return struct.pack(">f", value if abs(value) < 3e38 else value * float("inf"))


class ModbusDevice(Device):
    """A simulator fills in `read`, and `write` if it has outputs. Both may raise a `Refusal`."""

    usual_read = (3, 0, 1)  # function, start, count

    def power_up(self) -> None:
        self.unit = self.integer("device_id", 1)
        self.is_networked = self.settings.get("framing") == "tcp"
        self.scheme = "tcp" if self.is_networked else "socket"
        self._is_ascii = self.settings.get("framing") == "ascii"
        header = b":%02X" % self.unit if self._is_ascii else bytes([0] * 6 * self.is_networked + [self.unit])
        self.usual_request = self._wrap(header, struct.pack(">BHH", *self.usual_read))

    def read(self, function: int, start: int, count: int) -> bytes:
        raise NotImplementedError

    def write(self, function: int, start: int, data: bytes) -> None:
        raise Refusal(NO_FUNCTION)

    def is_called(self, unit: int) -> bool:
        return unit == self.unit

    def take(self, heard: bytearray) -> bytes | None:
        while self._is_ascii and (line := super().take(heard)):
            found = re.search(rb":((?:[0-9A-F]{2}){7,})\r\n", line)
            if found and lrc(bytes.fromhex(found[1].decode())) == b"\x00":
                return found[0]
        while len(heard) >= 4 and not self._is_ascii:
            if self.is_networked:
                size = 6 + int.from_bytes(heard[4:6])
            elif heard[1] in (15, 16):
                size = 9 + heard[6] if len(heard) > 6 else 9
            else:
                size = 8 if 1 <= heard[1] <= 6 else len(heard)
            request = bytes(heard[:size])
            if len(request) < size:
                return None
            if size >= 8 if self.is_networked else crc(request[:-2]) == request[-2:]:
                del heard[:size]
                return request
            del heard[0]  # a damaged request gets no reply
        return None

    def answer(self, request: bytes) -> bytes | None:
        unit, message = self._unwrap(request)
        if not self.is_called(unit):
            return None
        function, start, count = message[0], int.from_bytes(message[1:3]), int.from_bytes(message[3:5])
        try:
            if function in (1, 2, 3, 4):
                if not 1 <= count <= 125:
                    raise Refusal(BAD_VALUE)
                data = self.read(function, start, count)
                return self._wrap(request, bytes([function, len(data)]) + data)
            if function not in (5, 6, 15, 16):
                raise Refusal(NO_FUNCTION)
            self.write(function, start, message[6:] if function > 6 else message[3:5])
            return self._wrap(request, message[:5])
        except Refusal as refusal:
            return self._exception(request, refusal.args[0])

    def error(self, request: bytes) -> bytes:
        return self._exception(request, FAILURE)

    def foreign(self, request: bytes) -> bytes:
        return self._exception(request, NO_REGISTER)

    def _exception(self, request: bytes, code: int) -> bytes:
        return self._wrap(request, bytes([self._unwrap(request)[1][0] | 0x80, code]))

    def _unwrap(self, request: bytes) -> tuple[int, bytes]:
        if self._is_ascii:
            frame = bytes.fromhex(request[1:].decode())
            return frame[0], frame[1:-1]
        return (request[6], request[7:]) if self.is_networked else (request[0], request[1:-2])

    def _wrap(self, request: bytes, message: bytes) -> bytes:
        if self.is_networked:
            return request[:4] + struct.pack(">HB", len(message) + 1, request[6]) + message
        if self._is_ascii:
            frame = bytes.fromhex(request[1:3].decode()) + message
            return b":" + (frame + lrc(frame)).hex().upper().encode() + b"\r\n"
        return request[:1] + message + crc(request[:1] + message)
