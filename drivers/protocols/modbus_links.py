"""Modbus frames on a serial bus (RTU or ASCII) and on TCP.

pymodbus frames the requests. Its clients are not used, because they take a late reply for the next answer.
"""

import re
from collections.abc import Hashable
from time import perf_counter
from typing import ClassVar

from drivers.links.address import Address
from drivers.links.dialogue import Dialogue
from drivers.links.ledger import Ledger, Question
from drivers.settings import CommonSettings

READS = (1, 2, 3, 4)
WRITES = (5, 6, 15, 16)


def _reply_start(request: bytes) -> bytes:
    """How the reply to a request begins, from the function code on."""
    function, count = request[0], int.from_bytes(request[3:5])
    if function in WRITES:
        return request[:5]
    return bytes([function, 2 * count if function > 2 else (count + 7) // 8])


def _reply_size(reply: bytes) -> int:
    """From the unit up to the checksum, by what its first three bytes say."""
    return 3 if reply[1] & 0x80 else 6 if reply[1] in WRITES else 3 + reply[2]


class ModbusLink(Dialogue):
    is_bus = True
    _framer_name: ClassVar[str]

    def __init__(self, address: Address, settings: CommonSettings) -> None:
        from pymodbus import framer
        from pymodbus.pdu import DecodePDU

        super().__init__(address, settings)
        self._framer = getattr(framer, self._framer_name)(DecodePDU(False))

    def transact(self, ledger: Ledger, unit: int, request: bytes, probe: bytes, optional: bool) -> bytes:
        """The reply to a request, both from the function code on and without a checksum."""
        raise NotImplementedError


class SerialLink(ModbusLink):
    """Its frames are cut to the unit, the function code and the data."""

    def __init__(self, address: Address, settings: CommonSettings) -> None:
        super().__init__(address, settings)
        self._echoes: bool | None = None  # as seen on the last read
        self._echo_declared = False
        self._is_own_reply = False  # the last request's acknowledgement looks just like its echo

    def enrol(self, unit: Hashable, settings: CommonSettings) -> Ledger:
        self._echo_declared |= settings.echo
        return super().enrol(unit, settings)

    def transact(self, ledger: Ledger, unit: int, request: bytes, probe: bytes, optional: bool) -> bytes:
        question = self._question(unit, request, optional)
        self._is_own_reply = request[0] in (5, 6)
        if request[0] in READS:
            frame = self.ask(ledger, question, self._question(unit, probe, optional=True))
            self._echoes = not self._sent
            return frame[1:]
        frame = self.ask(ledger, question)
        if self._echoes is None and not self._echo_declared:
            # That may have been an echo. Leave the bus free for the real reply.
            frame = next(filter(question.fits, self._listen(perf_counter() + ledger.quiet)), frame)
        return frame[1:]

    def _opened(self) -> None:
        super()._opened()
        self._echoes = None

    def _question(self, unit: int, request: bytes, optional: bool) -> Question:
        starts = bytes([unit]) + _reply_start(request), bytes([unit, request[0] | 0x80])
        return Question(
            self._framer.encode(request, unit, 0),
            lambda frame: frame.startswith(starts),
            shape=starts[0],
            ageless=request[0] in WRITES,
            optional=optional,
            urgent=request[0] in WRITES,
        )

    def _take(self, start: int, end: int) -> None:
        """Remove a frame from the buffer, and what came before it."""
        self._junk = self._buffer[:start].strip(b"\x00") or self._junk
        self._buffer = self._buffer[end:]

    def _drop_echo(self) -> None:
        could_be_reply = self._is_own_reply and not (self._echoes or self._echo_declared)
        if self._sent and self._sent in self._buffer and not could_be_reply:
            self._buffer, self._sent = self._buffer.replace(self._sent, b"", 1), b""


class AsciiLink(SerialLink):
    _framer_name = "FramerAscii"

    def _cut(self) -> bytes | None:
        self._drop_echo()
        for found in re.finditer(rb":((?:[0-9A-Fa-f]{2}){4,})\r\n", self._buffer):
            frame = bytes.fromhex(found[1].decode())
            if self._framer.check_LRC(frame[:-1], frame[-1]) and len(frame) - 1 == _reply_size(frame):
                self._take(found.start(), found.end())
                return frame[:-1]
        return None


class RtuLink(SerialLink):
    _framer_name = "FramerRTU"

    def __init__(self, address: Address, settings: CommonSettings) -> None:
        super().__init__(address, settings)
        self.careless: set[int] = set()  # units that may send exceptions 2 and 3 with a wrong CRC

    def _silence(self) -> float:
        """Units find the start of a frame by the 3.5 characters of silence before it."""
        byte_time = self.port.byte_time
        return max(self._gap, 3.5 * byte_time, 0.00175) if byte_time else self._gap

    def _cut(self) -> bytes | None:
        self._drop_echo()
        buffer = self._buffer
        for start in range(len(buffer) - 4):
            if buffer[start + 1] & 0x7F not in READS + WRITES:
                continue
            size = _reply_size(buffer[start : start + 3]) + 2
            frame = buffer[start : start + size]
            if len(frame) == size and self._is_sound(frame):
                self._take(start, start + size)
                return frame[:-2]
        return None

    def _is_sound(self, frame: bytes) -> bool:
        if self._framer.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
            return True
        # Only where a float is due: its damaged reply would have a 4 in place of the code.
        float_due = bytes([frame[0], 3, 4])
        return (
            frame[0] in self.careless
            and frame[1:3] in (b"\x83\x02", b"\x83\x03")
            and self._buffer.lstrip(b"\x00").startswith(frame)
            and [owed.shape for owed in self._ledgers[frame[0]].owed[-1:]] == [float_due]
        )


class TcpLink(ModbusLink):
    """Every reply names its question by a transaction number, so no debt needs clearing."""

    _framer_name = "FramerSocket"
    _transaction = 0
    _starts: tuple[bytes, ...] = ()  # how the reply that is awaited may begin

    def transact(self, ledger: Ledger, unit: int, request: bytes, probe: bytes, optional: bool) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        frame = self._framer.encode(request, unit, self._transaction)
        start = _reply_start(request)
        size = 6 if request[0] in WRITES else 3 + start[1]
        self._starts = starts = (
            frame[:4] + size.to_bytes(2) + bytes([unit]) + start,
            frame[:4] + bytes([0, 3, unit, request[0] | 0x80]),
        )
        ledger.owed.clear()
        question = Question(
            frame, lambda reply: reply.startswith(starts), request, True, optional, request[0] in WRITES
        )
        return self.ask(ledger, question)[7:]

    def _cut(self) -> bytes | None:
        # Looking for the reply's own start gets past the stump of one that was cut off. It is the first
        # such place, since the registers that follow may hold the same bytes.
        found = [place for each in self._starts if (place := self._buffer.find(each)) >= 0]
        start = min(found, default=-1)
        if start < 0 or len(self._buffer) < start + 6:
            return None
        end = start + 6 + self._buffer[start + 5]
        if len(self._buffer) < end:
            return None
        frame, self._buffer = self._buffer[start:end], self._buffer[end:]
        return frame
