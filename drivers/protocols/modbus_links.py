"""Modbus frames on a serial bus (RTU) and on TCP.

pymodbus frames the requests. Its clients are not used, because they take a late reply for the next answer.
"""

from time import perf_counter, sleep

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


class ModbusLink(Dialogue):
    is_bus = True

    def __init__(self, address: Address, settings: CommonSettings) -> None:
        from pymodbus.framer import FramerRTU, FramerSocket
        from pymodbus.pdu import DecodePDU

        super().__init__(address, settings)
        self._rtu = FramerRTU(DecodePDU(False))
        self._tcp = FramerSocket(DecodePDU(False))

    def transact(self, ledger: Ledger, unit: int, request: bytes, probe: bytes, optional: bool) -> bytes:
        """The reply to a request, both from the function code on and without a checksum."""
        raise NotImplementedError


class RtuLink(ModbusLink):
    def __init__(self, address: Address, settings: CommonSettings) -> None:
        super().__init__(address, settings)
        self.careless: set[int] = set()  # units that may send exceptions 2 and 3 with a wrong CRC
        self._echoes: bool | None = None  # as seen on the last read
        self._echo_declared = False
        self._busy_at = 0.0

    def enrol(self, settings: CommonSettings) -> Ledger:
        self._echo_declared |= settings.echo
        return super().enrol(settings)

    def transact(self, ledger: Ledger, unit: int, request: bytes, probe: bytes, optional: bool) -> bytes:
        question = self._question(unit, request, optional)
        if request[0] in READS:
            frame = self.ask(ledger, question, self._question(unit, probe, optional=True))
            self._echoes = not self._sent
            return frame[1:-2]
        frame = self.ask(ledger, question)
        if self._echoes is None and not self._echo_declared:
            # That may have been an echo. Leave the bus free for the real reply.
            frame = next(filter(question.fits, self._listen(perf_counter() + ledger.quiet)), frame)
        return frame[1:-2]

    def send(self, data: bytes) -> None:
        # Units find the start of a frame by the 3.5 characters of silence before it.
        if self.port.byte_time:
            sleep(max(0.0, self._busy_at + max(3.5 * self.port.byte_time, 0.00175) - perf_counter()))
        super().send(data)

    def _opened(self) -> None:
        super()._opened()
        self._echoes = None

    def _question(self, unit: int, request: bytes, optional: bool) -> Question:
        starts = bytes([unit]) + _reply_start(request), bytes([unit, request[0] | 0x80])
        return Question(
            self._rtu.encode(request, unit, 0),
            lambda frame: frame.startswith(starts),
            shape=starts[0],
            ageless=request[0] in WRITES,
            optional=optional,
        )

    def _cut(self) -> bytes | None:
        self._busy_at = perf_counter()
        if self._sent and self._sent in self._buffer:
            is_own_reply = self._sent[1] in (5, 6)
            if not is_own_reply or self._echoes or self._echo_declared:
                self._buffer, self._sent = self._buffer.replace(self._sent, b"", 1), b""
        buffer = self._buffer
        for start in range(len(buffer) - 4):
            function = buffer[start + 1]
            if function & 0x7F not in READS + WRITES:
                continue
            size = 5 if function & 0x80 else 8 if function in WRITES else 5 + buffer[start + 2]
            frame = buffer[start : start + size]
            if len(frame) == size and self._is_sound(frame):
                self._buffer = buffer[start + size :]
                return frame
        return None

    def _is_sound(self, frame: bytes) -> bool:
        if self._rtu.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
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

    _transaction = 0

    def transact(self, ledger: Ledger, unit: int, request: bytes, probe: bytes, optional: bool) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        frame = self._tcp.encode(request, unit, self._transaction)
        start = _reply_start(request)
        size = 6 if request[0] in WRITES else 3 + start[1]
        starts = (
            frame[:4] + size.to_bytes(2) + bytes([unit]) + start,
            frame[:4] + bytes([0, 3, unit, request[0] | 0x80]),
        )
        ledger.owed.clear()
        question = Question(frame, lambda reply: reply.startswith(starts), request, True, optional)
        return self.ask(ledger, question)[7:]

    def _cut(self) -> bytes | None:
        # Looking only for the present number also gets past the stump of a reply that was cut off.
        start = self._buffer.rfind(self._sent[:4] + b"\x00") if self._sent else -1
        if start < 0 or len(self._buffer) < start + 6:
            return None
        end = start + 6 + self._buffer[start + 5]
        if len(self._buffer) < end:
            return None
        frame, self._buffer = self._buffer[start:end], self._buffer[end:]
        return frame
