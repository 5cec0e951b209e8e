"""A text instrument that behaves as the user's settings describe it."""

import re
from typing import Any

from simulators.devices.base import Device
from simulators.devices.patterns import example, with_number


def _wire_bytes(text: Any) -> bytes:
    def character(escape: re.Match[bytes]) -> bytes:
        return escape[0].decode("unicode_escape").encode("latin-1")

    return re.sub(rb"\\(x[0-9A-Fa-f]{2}|[rnt\\])", character, str(text).encode("latin-1"))


class Text(Device):
    def power_up(self) -> None:
        settings = self.settings
        both = settings.get("terminator", "\n")
        self.terminator = _wire_bytes(settings.get("write_terminator", both))
        self._end = _wire_bytes(settings.get("read_terminator", both))
        self.usual_request = _wire_bytes(settings.get("query", "")) + self.terminator
        self._sync = {}
        if "sync_query" in settings:
            reply = example(settings["sync_pattern"]).encode("latin-1") + self._end
            self._sync = {_wire_bytes(settings["sync_query"]) + self.terminator: reply}
        self._reply(1.0)  # a pattern that cannot be met is refused now, and not at every request

    def answer(self, request: bytes) -> bytes | None:
        if request != self.usual_request:
            return self._sync.get(request)
        return self._reply(
            self.terminals.sense(self.settings.get("signal", "value"), self.settings.get("unit", ""))
        )

    def error(self, request: bytes) -> bytes:
        return b"ERR" + self._end

    def overload(self, request: bytes, reply: bytes) -> bytes:
        return reply if request in self._sync else b"OL" + self._end

    def _reply(self, value: float) -> bytes:
        line = with_number(self.settings["pattern"], value) if "pattern" in self.settings else f"{value:.9g}"
        return line.encode("latin-1") + self._end
