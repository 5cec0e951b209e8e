"""An OPC UA server with the nodes that the user's settings name."""

from collections.abc import Mapping
from typing import Any

from simulators.devices.base import Device, Terminals, described

_HEADER = 8  # bytes: the kind of a message, and its size


class OpcUa(Device):
    """Instruments with one address are parts of one server. It has no security, and takes anyone."""

    scheme = "opc.tcp"
    is_networked = is_part = True

    def __init__(self, settings: Mapping[str, Any], terminals: Terminals, on_tcp: bool) -> None:
        try:
            from simulators.devices.opcua_server import Plc
        except ImportError:
            cure = 'in pumpdaq\'s folder, run: pip install ".[opcua]"'
            raise ValueError(f"OPC UA needs the library asyncua; {cure}") from None
        self._signals = described(settings)
        self._plc = Plc()
        super().__init__(settings, terminals, on_tcp)
        self._names = self._plc.add(self, self._signals)

    def share(self, first: Device) -> None:
        if isinstance(first, OpcUa):
            self._plc = first._plc
            self._names = self._plc.add(self, self._signals)

    def lose_power(self) -> None:
        self._plc.forget_sessions()

    def take(self, heard: bytearray) -> bytes | None:
        size = int.from_bytes(heard[4:_HEADER], "little")
        if len(heard) < max(size, _HEADER):
            return None
        request = bytes(heard[: max(size, _HEADER)])
        del heard[: len(request)]
        return request

    def claims(self, request: bytes) -> bool:
        return any(name in request for name in self._names)

    def answer(self, request: bytes) -> bytes | None:
        return self._plc.answer(request)

    def error(self, request: bytes) -> bytes:
        return self._plc.failed()

    def overload(self, request: bytes, reply: bytes) -> bytes:
        return self._plc.overloaded()

    def unasked(self) -> bytes:
        return self._plc.decoy()
