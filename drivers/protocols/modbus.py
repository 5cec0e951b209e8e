"""Instruments that speak Modbus, RTU or TCP."""

import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

from pydantic import Field

from drivers.errors import Garbled, NoReply, Refused, SettingError
from drivers.instrument import Instrument
from drivers.links.address import Address
from drivers.links.link import Link
from drivers.protocols.modbus_links import AsciiLink, ModbusLink, RtuLink, TcpLink
from drivers.settings import Seconds

Table = Literal["coil", "discrete", "holding", "input"]
_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_OTHER_TABLE = {1: 2, 2: 1, 3: 4, 4: 3}
_EXCEPTIONS = {
    1: "no such function; check that it is the right instrument",
    2: "no such register; check that it is the right instrument, and count registers from 0",
    3: "bad value or count; check the settings",
    4: "device failure; check the instrument",
    6: "busy; try again",
    10: "the gateway has no path to it; check the device_id",
    11: "it does not answer the gateway; check its power and the device_id",
}


class Unsupported(Refused):
    """Exceptions 1 to 3: it will never do this, as opposed to not now."""


class NoSuchFunction(Unsupported):
    pass


class ModbusInstrument(Instrument):
    """A driver calls `registers` and `write_registers`. Addresses count from 0, as on the wire."""

    class Settings(Instrument.Settings):
        timeout: Seconds = 0.5
        framing: Literal["rtu", "ascii", "tcp"] | None = None  # by default tcp for a tcp:// address, else rtu
        write_function: int | None = Field(None, ge=16, le=16)  # for a device that is silent on function 06

    link: ModbusLink

    def __init__(self, link: ModbusLink, settings: Any) -> None:
        super().__init__(link, settings)
        self._ledger = link.enrol(settings.device_id, settings)
        self._answered: dict[int, bool] = {}  # by optional register
        self._lacks: set[int] = {6} if settings.write_function else set()  # of the functions 05 and 06

    @classmethod
    def link_type(cls, address: Address, settings: Any) -> type[Link]:
        if settings.framing == "tcp" or (not settings.framing and address.text.lower().startswith("tcp://")):
            return TcpLink
        if settings.device_id == 0:
            raise SettingError(
                f"{address}: device_id 0 is the broadcast, which no unit answers; use 1 or more"
            )
        return AsciiLink if settings.framing == "ascii" else RtuLink

    def registers(self, start: int, count: int, table: Table = "holding") -> bytes:
        """The bytes of `count` registers, or of that many packed bits."""
        return self._transact(struct.pack(">BHH", _FUNCTIONS[table], start, count))[2:]

    def write_registers(self, start: int, data: bytes) -> None:
        """Write holding registers. Read them back to be sure."""
        single = struct.pack(">BH", 6, start) + data if len(data) == 2 else b""
        self._write(single, struct.pack(">BHHB", 16, start, len(data) // 2, len(data)) + data)

    def _write_coil(self, coil: int, on: bool) -> None:
        self._write(struct.pack(">BHH", 5, coil, 0xFF00 * on), struct.pack(">BHHBB", 15, coil, 1, 1, on))

    def _write(self, single: bytes, multiple: bytes) -> None:
        """Many devices have only the functions that write several registers or coils."""
        if single and single[0] not in self._lacks:
            with suppress(NoSuchFunction):
                self._transact(single)
                return
        self._transact(multiple)
        self._lacks.update(single[:1])

    def _word(self, register: int) -> int:
        return int.from_bytes(self.registers(register, 1))

    def _write_word(self, register: int, word: int) -> None:
        self.write_registers(register, word.to_bytes(2))

    def _claims(self) -> set[str]:
        return {f"device_id {self.settings.device_id}"}

    def _optional_registers(self, start: int, count: int, basic_read: Callable[[], object]) -> bytes | None:
        """Holding registers that old firmware lacks. None if this unit does.

        Silence could also be a lost reply, so it counts only if it recurs between basic reads that succeed.
        `count` must differ from theirs, which lets them clear the debt.
        """
        answered = self._answered.get(start)
        if not answered:
            basic_read()
        for _ in range(3 if answered is None else 1):
            try:
                data = self._transact(struct.pack(">BHH", 3, start, count), optional=not answered)[2:]
            except Unsupported:
                if answered:
                    raise
                return None
            except (NoReply, Garbled):  # some firmware garbles its exception replies
                if answered:
                    raise
                basic_read()
            else:
                self._answered[start] = True
                return data
        self._answered[start] = False
        return None

    def _probe(self, request: bytes) -> bytes:
        """A short read in the sister table: data and an exception both come under another function code."""
        count = min(int.from_bytes(request[3:]), 2)
        return bytes([_OTHER_TABLE[request[0]]]) + request[1:3] + count.to_bytes(2)

    def _transact(self, request: bytes, optional: bool = False) -> bytes:
        probe = self._probe(request) if request[0] in _OTHER_TABLE else b""
        reply = self.link.transact(self._ledger, self.settings.device_id, request, probe, optional)
        if reply[0] & 0x80:
            code, register = reply[1], int.from_bytes(request[1:3])
            cure = _EXCEPTIONS.get(code, "see the instrument's manual")
            kind = NoSuchFunction if code == 1 else Unsupported if code <= 3 else Refused
            raise kind(f"exception {code} at register {register}: {cure}")
        return reply
