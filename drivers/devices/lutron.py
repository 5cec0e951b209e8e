"""Tachometers and stroboscopes that send Lutron's 16-byte frame, such as the MRC PDT-2250."""

from typing import ClassVar

from pydantic import Field

from drivers.errors import NoSignal, Overload, WrongMode
from drivers.instrument import Reading
from drivers.protocols.stream import StreamInstrument

_FRAME = rb"\x024%d([0-9A-Z]{2})([01])([0-3])([^\x02\r]{8})\r"
_RPM = b"27"


class Lutron(StreamInstrument):
    """Lutron-style tachometer or stroboscope, such as the MRC PDT-2250"""

    class Settings(StreamInstrument.Settings):
        display: int = Field(1, ge=1, le=2)  # upper or lower

    units: ClassVar = {"speed": "rpm"}

    def measure(self) -> dict[str, Reading]:
        unit, sign, decimals, digits = self.frame(_FRAME % self.settings.display).groups()
        if unit != _RPM:
            raise WrongMode(f"it sends unit code {unit.decode()}, not rpm; switch it to rpm")
        side = -1 if sign == b"1" else 1
        if not digits.isdigit():
            raise Overload(f"its display shows {digits!r}, not a number; check its range", side=side)
        if not int(digits):
            raise NoSignal("it reads 0; check that the shaft turns and that the sensor sees its mark")
        return {"speed": Reading(side * int(digits) / 10 ** int(decimals), "rpm")}
