"""Instruments with a small text protocol of their own."""

from simulators.devices.base import Device


class Digimatic(Device):
    """A Mitutoyo gauge behind a serial interface."""

    terminator = b"\r"

    def power_up(self) -> None:
        self._channel = self.integer("channel", 1)
        self.usual_request = b"%d\r" % self._channel

    def claims(self, request: bytes) -> bool:
        return request.strip() == self.usual_request.strip()

    def answer(self, request: bytes) -> bytes | None:
        if not self.claims(request):
            return None
        position = self.terminals.sense("position", "mm")
        number = f"{position:+09.{self.integer('decimals', 3)}f}"
        if len(number) > 9 or "." not in number:
            return b"9%d2\r" % self._channel
        return f"0{self._channel}A{number}\r".encode()

    def error(self, request: bytes) -> bytes:
        return b"9%d1\r" % self._channel


class PX409(Device):
    """An Omega PX409-USBH that reads in psi."""

    terminator = b"\r"
    usual_request = b"P\r"

    def answer(self, request: bytes) -> bytes | None:
        letter = "A" if self.absolute else "G"
        match request.strip():
            case b"P":
                reply = f"{self.terminals.sense('pressure', 'psi'):.3f} PSI {letter}"
            case b"ENQ":
                reply = f"USBPX2\r\n1.02.03.004\r\n0.000 to 100.000 PSI {letter}"
            case b"SNR":
                reply = "SERIAL NUMBER = 409001"
            case b"PS":
                return None
            case _:
                return self.error(request)
        return reply.encode() + b"\r\n>"

    def error(self, request: bytes) -> bytes:
        return b"\r\n@" + request.strip() + b" unsupported\r\n>"


class Magtrol(Device):
    """A 3410 display, or with a `channel` a DSP7000."""

    def power_up(self) -> None:
        self.usual_request = f"OD{self.settings.get('channel', '')}\r\n".encode()

    def answer(self, request: bytes) -> bytes:
        if request == b"*IDN?\r\n":
            return b"MAGTROL 3410\r\n"  # made up
        if request != self.usual_request:
            return self.error(request)
        speed = abs(self.terminals.sense("speed", "rpm"))
        torque = self.terminals.sense("torque", self.settings.get("unit", "N*m"))
        places = max(0, 4 - len(f"{abs(torque):.0f}"))
        return f"S{min(speed, 99999):5.0f}T{torque:#.{places}f}R\r\n".encode()

    def error(self, request: bytes) -> bytes:
        return b"COMMAND ERROR\r\n"
