"""A link owns one port: it opens it when needed, and again after it was lost."""

from contextlib import ExitStack, suppress
from time import perf_counter, sleep  # on Windows, monotonic moves in steps of 16 ms
from typing import ClassVar

from drivers.errors import PortError
from drivers.links.address import Address, pin
from drivers.links.ports import Line, Port, open_port
from drivers.settings import CommonSettings

SETTLE = 0.05  # adapters and serial servers hand over old bytes just after opening
LONGEST_REPLY = 4096


class Link:
    is_bus: ClassVar[bool] = False  # whether several instruments can share it
    through_visa: ClassVar[bool] = False
    speaks_opcua: ClassVar[bool] = False

    def __init__(self, address: Address, settings: CommonSettings) -> None:
        self.address = address
        self.line = Line(*(getattr(settings, name) for name in Line._fields))
        self._timeout = settings.timeout
        self._port: Port | None = None
        self._connections = 0
        self._users = 0
        self._gap = self._open_delay = 0.0
        self._busy_at = 0.0  # when the wire last carried a byte
        self._silences = 0  # timeouts since then

    def join(self, settings: CommonSettings) -> None:
        """One more instrument uses this link, which keeps to the needs of the slowest."""
        self._users += 1
        self._gap = max(self._gap, settings.gap)
        self._open_delay = max(self._open_delay, settings.open_delay)

    @property
    def is_open(self) -> bool:
        return self._port is not None

    @property
    def port(self) -> Port:
        if self._port is None:
            raise PortError("the port was lost; check the cable and the adapter")
        return self._port

    def connect(self) -> int:
        """Open the port unless it is open. Returns a number that changes with each opening."""
        if self._port is None and self.address.kind != "nowhere":
            self._port = self._open()
            if not self._connections:
                self.address = pin(self.address)
            self._connections += 1
            self._opened()
            self.discard_for(max(SETTLE, self._open_delay))
        return self._connections

    def send(self, data: bytes) -> None:
        port = self.port
        if self._gap or port.byte_time:
            self.pause(self._busy_at + self._silence() - perf_counter())
            self._busy_at = perf_counter() + len(data) * port.byte_time
        try:
            port.send(data)
        except OSError as error:
            raise self._lost(error) from error

    def receive(self, wait: float) -> bytes:
        try:
            data = self.port.receive(wait)
        except OSError as error:
            raise self._lost(error) from error
        if data:
            self._busy_at, self._silences = perf_counter(), 0
        return data

    def timed_out(self) -> None:
        """A serial server that has rebooted leaves its old connection open and silent, so make a new one.

        On a shared link, one timeout is more likely to be a dead unit.
        """
        self._silences += 1
        if self.address.is_network and self._silences >= min(self._users, 2):
            self._silences = 0
            self.close()

    def pause(self, seconds: float) -> None:
        if seconds > 0:
            sleep(seconds)

    def discard_for(self, seconds: float) -> int:
        """Throw away what arrives for a while. Returns how many bytes that was."""
        count, until = 0, perf_counter() + seconds
        while (left := until - perf_counter()) > 0:
            count += len(self.receive(left))
        return count

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _silence(self) -> float:
        """Seconds that the wire must rest before a request."""
        return self._gap

    def _opened(self) -> None:
        """Forget whatever was true only of the last connection."""

    def _open(self) -> Port:
        opener = open_port
        # pyvisa-py opens no pyserial URL, and does not notice that a socket was closed.
        if self.address.kind == "visa" or (self.through_visa and self.address.kind in ("serial", "usb")):
            from drivers.links.visa import open_visa

            opener = open_visa
        held = ExitStack()
        try:
            return opener(held, self.address, self.line, self._timeout)
        except Exception as error:  # pyvisa-py raises plain Exception, pyserial passes on termios.error
            held.close()
            if isinstance(error, PortError):
                raise
            raise PortError(self._why_not(error)) from error

    def _why_not(self, error: Exception) -> str:
        # On Windows, pyserial gives the cause only as text, and a port in use is a PermissionError.
        if isinstance(error, BlockingIOError) or "PermissionError" in str(error):
            return "the port is in use; close the other program that has it"
        if isinstance(error, PermissionError):
            return "no permission to open the port; on Linux, join the dialout group and log in again"
        if isinstance(error, FileNotFoundError) or "FileNotFoundError" in str(error):
            return "no such port; plug the adapter in, or see `pumpdaq drivers` for the ports there are"
        cause = str(error).partition("\n")[0]
        return f"cannot open it ({cause}); check the address and that the instrument is on"

    def _lost(self, error: OSError) -> PortError:
        self.close()
        return PortError(f"no connection ({error}); check the address, the cable and the instrument's power")
