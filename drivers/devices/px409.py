"""Omega PX409-USBH pressure transducers."""

from contextlib import suppress
from typing import ClassVar

from drivers.errors import Garbled, NoReply
from drivers.instrument import Reading
from drivers.protocols.lines import LineInstrument
from drivers.settings import Baud

_ENQUIRY = ("ENQ", r"(?s)USBPX\w*\s.*")
_PRESSURE = r"([-+]?\d+(?:\.\d+)?) +([A-Za-z][\w-]+)(?: +([GADV]))?"
_UNITS = {unit.lower(): unit for unit in ("psi", "bar", "mbar", "Pa", "hPa", "kPa", "MPa", "inHg", "mmHg")}


class PX409(LineInstrument):
    """Omega PX409-USBH pressure transducer"""

    class Settings(LineInstrument.Settings):
        baud: Baud = 115200
        absolute: bool | None = None  # by default, as its letter says

    units: ClassVar = {"pressure": None}
    write_terminator, read_terminator = "\r", "\r\n>"
    sync = _ENQUIRY

    def set_up(self) -> None:
        self.tell("PS")  # another program may have left it streaming

    def describe(self) -> str:
        self.measure()
        with suppress(NoReply, Garbled):
            return "Omega PX409, " + ", ".join(self.query(*_ENQUIRY)[0].splitlines())
        return "Omega PX409"

    def measure(self) -> dict[str, Reading]:
        number, unit, letter = self.query("P", _PRESSURE).groups()
        if unit.lower() not in _UNITS:
            raise Garbled(f"'{unit}' is not a known pressure unit; if it is right, use the text driver")
        flag = "" if letter or self.settings.absolute is not None else "unknown_reference"
        absolute = letter == "A" if self.settings.absolute is None else self.settings.absolute
        return {"pressure": Reading(float(number), _UNITS[unit.lower()], flag, absolute)}
