"""UNI-T UT61E multimeters (Cyrustek ES51922)."""

from typing import ClassVar, Literal

from drivers.errors import Garbled, Overload, WrongMode
from drivers.instrument import Reading
from drivers.protocols.stream import StreamInstrument
from drivers.settings import Baud, DataBits, Parity

_FRAME = rb"([0-7])([0-9]{5})([0-?]{6})\r\n"
_COUNTS_A_VOLT = (10_000, 1000, 100, 10, 100_000)  # by range


class UT61E(StreamInstrument):
    """UNI-T UT61E multimeter, for a clamp probe"""

    class Settings(StreamInstrument.Settings):
        baud: Baud = 19200
        data_bits: DataBits = 7
        parity: Parity = "odd"
        rts: bool = False  # DTR on and RTS off power the optical cable
        coupling: Literal["ac", "dc"] | None = None  # refuse the other

    units: ClassVar = {"voltage": "V"}

    def measure(self) -> dict[str, Reading]:
        frame = self.frame(_FRAME)
        scale, count = int(frame[1]), int(frame[2])
        function, status, extremes, peaks, coupling, hold = (byte & 0x0F for byte in frame[3])
        if function != 0x0B or coupling & 1:
            raise WrongMode("the meter is not showing volts; turn it to V or mV, with Hz/% off")
        if status & 1:
            raise Overload("the meter is overloaded; choose a higher range", side=-1 if status & 4 else 1)
        if extremes & 0b1110 or peaks & 0b0110 or hold & 2:
            raise WrongMode("the display is not a live value; switch off HOLD, REL, PEAK and MAX/MIN")
        if self.settings.coupling and not coupling & (4 if self.settings.coupling == "ac" else 8):
            raise WrongMode(f"the meter is on the wrong coupling; set it to {self.settings.coupling.upper()}")
        if scale >= len(_COUNTS_A_VOLT):
            raise Garbled(f"volts have no range {scale}; check the cable")
        flag = "low_battery" if status & 2 else "under_range" if peaks & 8 else ""
        return {"voltage": Reading((-count if status & 4 else count) / _COUNTS_A_VOLT[scale], "V", flag)}
