"""Ports reached through pyvisa. Its reads drop their bytes on a timeout, so none waits for a line."""

import threading
import time
from contextlib import ExitStack, suppress
from typing import Any

import pyvisa
from pyvisa.constants import Parity, StatusCode, StopBits

from drivers.links.address import Address
from drivers.links.ports import CHUNK, TICK, Line, Port, claim, has_uart

_OPENING = threading.Lock()  # pyvisa's table of managers is global


class VisaPort(Port):
    def __init__(self, held: ExitStack, library: str, name: str, timeout: float) -> None:
        super().__init__(held)
        with _OPENING:
            manager = pyvisa.ResourceManager(library)  # left open: the user's own code may share it
        self._resource: Any = manager.open_resource(name, open_timeout=max(1, round(timeout * 1000)))
        held.callback(self._close_resource)

    def send(self, data: bytes) -> None:
        try:
            self._resource.write_raw(data)
        except pyvisa.Error as error:
            # On a busy PC, pyserial reports a timeout for a write that did go out. The reply will tell.
            if getattr(error, "error_code", None) != StatusCode.error_timeout:
                raise OSError(str(error)) from error

    def _read(self, count: int) -> bytes:
        try:
            with self._resource.ignore_warning(StatusCode.success_max_count_read):
                return bytes(self._resource.visalib.read(self._resource.session, count)[0])
        except pyvisa.Error as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                return b""
            raise OSError(str(error)) from error

    def _close_resource(self) -> None:
        with suppress(pyvisa.Error):
            self._resource.close()


class VisaSerialPort(VisaPort):
    def __init__(self, held: ExitStack, name: str, line: Line, timeout: float) -> None:
        number = name.removeprefix("COM")  # on Windows pyvisa-py puts the COM back
        super().__init__(held, "@py", f"ASRL{number}::INSTR", timeout)
        self._resource.timeout = 5 * TICK * 1000  # it also bounds writes
        self._resource.baud_rate = line.baud
        self._resource.stop_bits = StopBits.two if line.stop_bits == 2 else StopBits.one
        if has_uart(name):
            self._resource.data_bits = line.data_bits
            self._resource.parity = Parity[line.parity]

    def receive(self, wait: float) -> bytes:
        data = self._read(1) if wait > 0 else b""
        while len(data) < CHUNK and (waiting := self._resource.bytes_in_buffer):
            data += b"".join(self._read(1) for _ in range(waiting))
        return data


class VisaMessagePort(VisaPort):
    """GPIB, USBTMC and VXI-11, through the maker's VISA library if there is one, else pyvisa-py."""

    carries_messages = True
    _asked = False

    def send(self, data: bytes) -> None:
        super().send(data)
        self._asked = True

    def receive(self, wait: float) -> bytes:
        if not self._asked or wait <= 0:  # on these buses, reading unasked is an error in the instrument
            time.sleep(wait)
            return b""
        self._resource.timeout = wait * 1000
        data = self._read(CHUNK)
        self._asked = not data
        return data


def open_visa(held: ExitStack, address: Address, line: Line, timeout: float) -> Port:
    if address.kind == "visa":
        return VisaMessagePort(held, "", address.target, timeout)
    return VisaSerialPort(held, claim(held, address), line, timeout)
