"""Meters that take no commands and send frame after frame."""

from simulators.devices.base import Device


class _Streaming(Device):
    period = 0.5

    def take(self, heard: bytearray) -> bytes | None:
        heard.clear()
        return None


class UT61E(_Streaming):
    """On volts, choosing the finest range that holds the value in 22,000 counts."""

    def answer(self, request: bytes) -> bytes:
        volts = self.terminals.sense("voltage", "V")
        coupling = ":" if self.settings.get("coupling") == "dc" else "6"
        for code, step in (("4", 1e-5), ("0", 1e-4), ("1", 1e-3), ("2", 1e-2), ("3", 1e-1)):
            if abs(volts) / step < 22000:
                return f"{code}{round(abs(volts) / step):05d};{4 * (volts < 0)}00{coupling}0\r\n".encode()
        return self.overload(request, b"")

    def overload(self, request: bytes, reply: bytes) -> bytes:
        return b"422580;50080\r\n"

    def error(self, request: bytes) -> bytes:
        return b"100500;00070\r\n"  # someone has pressed the Hz key


class Lutron(_Streaming):
    """On rpm, to a tenth. Its frame rate and its overload frame are not known, and are made up."""

    def answer(self, request: bytes) -> bytes:
        speed = self.terminals.sense("speed", "rpm")
        if not abs(speed) < 1e5:
            return self.overload(request, b"")
        return self._frame(f"27{int(speed < 0)}1{round(abs(speed) * 10):08d}")

    def overload(self, request: bytes, reply: bytes) -> bytes:
        return self._frame("2701--------")

    def error(self, request: bytes) -> bytes:
        return self._frame("600100001234")  # someone has switched it to m/min

    def _frame(self, body: str) -> bytes:
        return f"\x024{self.integer('display', 1)}{body}\r".encode()
