"""What a simulated device is: bytes in, bytes out, and terminals to the bench."""

from collections.abc import Mapping
from typing import Any, Protocol


class Terminals(Protocol):
    """The device's connection to the bench. Signals are named as its driver names them."""

    def sense(self, signal: str, unit: str) -> float:
        """The present value, in that unit."""

    def drive(self, signal: str, value: float) -> None:
        """A valve setpoint in %, or a written value in the instrument's own unit."""


class _Decoy:
    """Gives unasked replies a plausible value that is not the bench's."""

    def sense(self, signal: str, unit: str) -> float:
        return 7.0

    def drive(self, signal: str, value: float) -> None:
        pass


def integer(setting: Any) -> int:
    text = str(setting).lower()
    return int(text, 16) if text.startswith("0x") else int(float(text))


def described(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The settings of each signal of a `modbus`, `opcua` or `text` instrument."""
    signals = settings.get("signals") or {settings.get("signal", "value"): {}}
    return {
        name: {key: value for key, value in {**settings, **own}.items() if value is not None}
        for name, own in signals.items()
    }


class Device:
    """A simulator fills in `answer`, and gets its values from `terminals`."""

    period = 0.0  # seconds between the frames of a meter that streams; it is asked with an empty request
    scheme = "socket"  # of its address on TCP
    is_networked = False  # the TCP connection ends in the device, and so dies with its power
    terminator = b"\n"  # of requests
    usual_request = b""
    unit = 0  # its address on a bus
    is_part = False  # of a unit that it may share; it then answers only what it `claims`

    def __init__(self, settings: Mapping[str, Any], terminals: Terminals, on_tcp: bool) -> None:
        self.settings = {key: value for key, value in settings.items() if value is not None}
        self.terminals = terminals
        self.on_tcp = on_tcp
        self.absolute = str(settings.get("absolute")).lower() in ("true", "yes", "on", "1")
        self.power_up()

    def power_up(self) -> None:
        """Take the state that it has when switched on."""

    def lose_power(self) -> None:
        """What a power cut does to the bench."""

    def share(self, first: "Device") -> None:
        """It has been put on the link that `first` is on."""

    def integer(self, setting: str, default: int) -> int:
        return integer(self.settings.get(setting, default))

    def take(self, heard: bytearray) -> bytes | None:
        """Remove the first whole request from what was heard."""
        request, ended, rest = bytes(heard).partition(self.terminator)
        if not ended:
            return None
        heard[:] = rest
        return request + ended

    def answer(self, request: bytes) -> bytes | None:
        raise NotImplementedError

    def claims(self, request: bytes) -> bool:
        """Where several devices are parts of one unit: is this request for this part?"""
        return False

    def delay(self, request: bytes) -> float:
        """Seconds that the real one takes to answer."""
        return 0.0

    def error(self, request: bytes) -> bytes:
        """Its way of saying that something is wrong. By default, silence."""
        return b""

    def overload(self, request: bytes, reply: bytes) -> bytes:
        """What `reply` would be with the input beyond its range."""
        return self.error(request)

    def foreign(self, request: bytes) -> bytes:
        """What another instrument on this port would send: a balance, by default."""
        return b"ST,GS,+0012.34 g\r\n"

    def unasked(self) -> bytes:
        real, self.terminals = self.terminals, _Decoy()
        try:
            return self.answer(self.usual_request) or b""
        finally:
            self.terminals = real
