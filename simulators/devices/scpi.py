"""A 34401A on a serial line, or a 34461A on TCP. It measures volts, or a stroboscope's flash rate."""

import re

from simulators.devices.base import Device

_FUNCTION = re.compile(r"(CONF|MEAS)[A-Z]*:(?:VOLT[A-Z]*:(AC|DC)|(FREQ)[A-Z]*)(\?)?(?: .*)?")
_SECONDS = {"AC": 1.02, "DC": 0.4, "FREQ": 0.1}


class Multimeter(Device):
    def power_up(self) -> None:
        self.is_networked = self.on_tcp
        self._remote = self.on_tcp
        self._function = "DC"
        self._errors: list[str] = []
        self._end = "\n" if self.on_tcp else "\r\n"

    def answer(self, request: bytes) -> bytes | None:
        reply = self._obey(request.decode("latin-1").strip().upper().removeprefix(":"))
        del self._errors[20:]
        return None if reply is None else (reply + self._end).encode()

    def delay(self, request: bytes) -> float:
        return _SECONDS[self._function] if re.match(rb"(?i):?(READ|MEAS)", request) else 0.0

    def error(self, request: bytes) -> bytes:
        return f'-410,"Query INTERRUPTED"{self._end}'.encode()

    def overload(self, request: bytes, reply: bytes) -> bytes:
        return re.sub(rb"^[-+]\d\.\d+E[-+]\d+", b"+9.90000000E+37", reply)

    def foreign(self, request: bytes) -> bytes:
        identity = b"Agilent Technologies,33220A,MY44012345,2.02-2.02-22-2"
        return (identity if b"IDN" in request.upper() else b"") + self._end.encode()

    def unasked(self) -> bytes:
        return f"+7.00000000E+00{self._end}".encode()

    def _obey(self, command: str) -> str | None:
        if command == "*IDN?":
            return "Keysight Technologies,34461A,0,A.02" if self.on_tcp else "HEWLETT-PACKARD,34401A,0,5-1-1"
        if re.fullmatch(r"SYST(EM)?:ERR(OR)?\?", command):
            return self._errors.pop(0) if self._errors else '+0,"No error"'
        if command == "READ?":
            return self._read()
        if (found := _FUNCTION.fullmatch(command)) and (found[1] == "MEAS") == bool(found[4]):
            self._function = found[2] or found[3]
            return self._read() if found[4] else None
        if command == "*CLS":
            self._errors.clear()
        elif command == "*RST":
            self._function = "DC"
        elif re.fullmatch(r"SYST(EM)?:(REM(OTE)?|LOC(AL)?)", command):
            self._remote = self.on_tcp or "REM" in command
        elif command and not command.startswith("FREQ:APER "):
            self._errors.append('-113,"Undefined header"')
        return None

    def _read(self) -> str | None:
        if not self._remote:
            self._errors.append('+550,"Command not allowed in local"')
            return None
        if self._function == "FREQ":
            hertz = self.terminals.sense("speed", "rpm") / 60
            value = hertz if hertz >= 3 else 0.0
        elif self._function == self.settings.get("coupling", "ac").upper():
            value = self.terminals.sense("voltage", "V")
        else:
            value = 1.26283e-4  # on the wrong coupling there is only an offset to see
        return f"{value if abs(value) < 1e6 else 9.9e37:+.8E}"
