"""A Yokogawa WT333 power analyser. Each element shows a third of the power."""

import math
import re

from simulators.devices.base import Device

_QUANTITIES = {"U": ("voltage", "V"), "I": ("current", "A"), "P": ("power", "W")}
_ACCEPTED = (":SYST:COMM:COMM WT300", ":COMM:HEAD OFF", ":NUM:FORM ASCII", ":STAT:FILT1 FALL", "")
_UPDATE = 0.1  # seconds


class WT300(Device):
    usual_request = b":NUM:NORM:VAL?\n"

    def power_up(self) -> None:
        self._items = {number: (item, "1") for number, item in enumerate("UIP", 1)}
        self._count = 10
        self._errors: list[str] = []
        self._waits = False

    def answer(self, request: bytes) -> bytes | None:
        reply = self._obey(request.decode("latin-1").strip().upper())
        del self._errors[20:]
        return None if reply is None else reply.encode() + b"\r\n"

    def delay(self, request: bytes) -> float:
        waits, self._waits = self._waits, False
        return _UPDATE * waits

    def error(self, request: bytes) -> bytes:
        return b'410,"Query INTERRUPTED"\r\n'

    def overload(self, request: bytes, reply: bytes) -> bytes:
        return re.sub(rb",[^,]+E[-+]\d\d", b",INF", reply) if request == self.usual_request else reply

    def _obey(self, command: str) -> str | None:
        if command == "*IDN?":
            return "YOKOGAWA,WT333,C2PH13047V,F1.03"
        if command == ":NUM:NORM:VAL?":
            return ",".join(map(self._value, range(1, self._count + 1)))
        if command == ":STAT:EESR?":
            return "1"
        if command == ":STAT:ERR?":
            return self._errors.pop(0) if self._errors else '0,"No error"'
        if found := re.fullmatch(r":NUM:NORM:ITEM(\d+) ([UIP]),([123]|SIGMA)", command):
            self._items[int(found[1])] = found[2], found[3]
        elif found := re.fullmatch(r":NUM:NORM:NUM (\d\d?)", command):
            self._count = int(found[1])
        elif command == "*CLS":
            self._errors.clear()
        elif command == ":COMM:WAIT 1":
            self._waits = True
        elif command not in _ACCEPTED:
            self._errors.append('113,"Undefined header"')
        return None

    def _value(self, number: int) -> str:
        if number not in self._items:
            return "NAN"
        item, element = self._items[number]
        value = self.terminals.sense(*_QUANTITIES[item])
        # The bench file's `element` is the one that is wired to the motor.
        if item == "P" and element != str(self.settings.get("element", "sigma")).upper():
            value /= 3
        if not math.isfinite(value):
            return "NAN"
        exponent = 3 * int(math.log10(max(abs(value), 1)) // 3)
        return f"{value / 10**exponent:#.5g}E{exponent:+03d}" if abs(value) > 1e-3 else "0.0000E+00"
