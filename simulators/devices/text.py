"""A text instrument that behaves as the user's settings describe it."""

import logging
import re
from collections.abc import Mapping
from typing import Any

from simulators.devices.base import Device, described
from simulators.devices.patterns import example, group_of, with_numbers, within

_SLOT = re.compile(rb"\{[^{}]*\}")


def _wire_bytes(text: Any) -> bytes:
    def character(escape: re.Match[bytes]) -> bytes:
        return escape[0].decode("unicode_escape").encode("latin-1")

    return re.sub(rb"\\(x[0-9A-Fa-f]{2}|[rnt\\])", character, str(text).encode("latin-1"))


class Text(Device):
    is_part = True

    def power_up(self) -> None:
        settings = self.settings
        both = settings.get("terminator", "\n")
        self.terminator = _wire_bytes(settings.get("write_terminator", both))
        self._end = _wire_bytes(settings.get("read_terminator", both)) + _wire_bytes(
            settings.get("prompt", "")
        )
        self._signals = described(settings)
        self._written: dict[str, float] = {}
        self._told: set[str] = set()  # the signals that have been out of their pattern's range
        # By request, and then by pattern, the signals that a line gives. A stream's request is empty.
        self._lines: dict[bytes, dict[str, list[str]]] = {}
        for name, signal in self._signals.items():
            lines = self._lines.setdefault(self._request(signal, "query"), {})
            lines.setdefault(signal.get("pattern", ""), []).append(name)
        self.usual_request = next(iter(self._lines))
        self.period = 0.0 if self.usual_request else 0.2
        self._sync = {}
        if "sync_query" in settings:
            self._sync = {
                self._request(settings, "sync_query"): self._line(example(settings["sync_pattern"]))
            }
        for (
            lines
        ) in self._lines.values():  # a pattern that cannot be met is refused now, and not at each request
            for pattern, names in lines.items():
                self._numbers(pattern, dict.fromkeys(names, 1.0))

    def claims(self, request: bytes) -> bool:
        return request in self._lines | self._sync or any(
            self._ordered(signal, request) or request == self._request(signal, "confirm_query")
            for signal in self._signals.values()
        )

    def answer(self, request: bytes) -> bytes | None:
        if request in self._lines:
            return b"".join(
                self._numbers(pattern, {name: self._sense(name) for name in names})
                for pattern, names in self._lines[request].items()
            )
        for name, signal in self._signals.items():
            if order := self._ordered(signal, request):
                return self._obey(name, float(order[1].replace(b",", b".")))
            if request == self._request(signal, "confirm_query"):
                value = self._written[name] if name in self._written else self._sense(name)
                return self._numbers(signal.get("confirm_pattern", ""), {name: value})
        return self._sync.get(request)

    def error(self, request: bytes) -> bytes:
        return self._line("ERR")

    def overload(self, request: bytes, reply: bytes) -> bytes:
        return self._line("OL") if request in self._lines else reply

    def _request(self, settings: Mapping[str, Any], key: str) -> bytes:
        return _wire_bytes(settings[key]) + self.terminator if key in settings else b""

    def _ordered(self, signal: Mapping[str, Any], request: bytes) -> re.Match[bytes] | None:
        parts = map(re.escape, _SLOT.split(self._request(signal, "write")))
        return re.fullmatch(rb" *([-+]?[\d.,]+(?:[eE][-+]?\d+)?)".join(parts), request) if request else None

    def _obey(self, name: str, value: float) -> bytes | None:
        self._written[name] = value
        self.terminals.drive(name, value)
        if not (pattern := self._signals[name].get("write_reply")):
            return None
        return (
            self._numbers(pattern, {name: value})
            if re.compile(pattern).groups
            else self._line(example(pattern))
        )

    def _sense(self, name: str) -> float:
        signal = self._signals[name]
        if name in self._written and not signal.keys() & {"write_reply", "confirm_query"}:
            return self._written[name]  # its own query is what confirms it, so that gives the setpoint
        return self.terminals.sense(name, signal.get("unit", ""))

    def _numbers(self, pattern: str, values: Mapping[str, float]) -> bytes:
        mark = self._signals[next(iter(values))].get("decimal", ".")
        if not pattern:
            return self._line(f"{next(iter(values.values())):.9g}".replace(".", mark))
        by_group = {group_of(pattern, name): value for name, value in values.items()}
        try:
            return self._line(with_numbers(pattern, by_group, mark))
        except ValueError:  # a real converter stops at the end of its range too
            shown = {group: within(pattern, group, value) for group, value in by_group.items()}
        line = with_numbers(pattern, shown, mark)
        for name, value in values.items():
            end = shown[group_of(pattern, name)]
            if end not in (value, round(value)) and name not in self._told:
                self._told.add(name)
                logging.getLogger("pumpdaq").warning(
                    f"note: the simulated signal '{name}' is {value:g}, which does not fit '{pattern}', so "
                    f"{end:g} is sent; check its calibration, or give your own pump under `model`"
                )
        return self._line(line)

    def _line(self, text: str) -> bytes:
        return text.encode("latin-1") + self._end
