"""Waveshare Modbus RTU Analog Input 8CH, for 4-20 mA transducers. The limits are NAMUR NE 43's."""

import math
import struct
from typing import ClassVar

from drivers.instrument import Reading, sided
from drivers.protocols.modbus import ModbusInstrument

_VALUES, _MODES = 0x0000, 0x1000
_FROM_0_MA, _FROM_4_MA = 2, 3


class WaveshareAI(ModbusInstrument):
    """Waveshare 8-channel analogue input, for 4-20 mA transducers"""

    units: ClassVar = {f"ch{number}": "mA" for number in range(1, 9)}

    def set_up(self) -> None:
        self._modes = struct.unpack(">8H", self.registers(_MODES, 8))

    def describe(self) -> str:
        self.set_up()
        return "Waveshare Analog Input 8CH, modes " + " ".join(map(str, self._modes))

    def measure(self) -> dict[str, Reading]:
        counts = struct.unpack(">8H", self.registers(_VALUES, 8, "input"))
        return dict(zip(self.units, map(_loop_current, counts, self._modes), strict=True))

    def _probe(self, request: bytes) -> bytes:
        """Its two reads differ in function code, so each is the other's probe."""
        return struct.pack(">BHH", *((3, _MODES) if request[0] == 4 else (4, _VALUES)), 8)


def _loop_current(microamperes: int, mode: int) -> Reading:
    if mode not in (_FROM_0_MA, _FROM_4_MA):
        return Reading(math.nan, "mA", "wrong_mode")
    if microamperes < 2000:  # less than any transmitter lives on
        return Reading(math.nan, "mA", "loop_fault")
    if not 3600 < microamperes < 21000:
        return Reading(math.nan, "mA", sided("loop_fault", microamperes - 12000))
    # The module may clamp at the ends of its range, which would hide a fault beyond them.
    at_end = microamperes == 20000 or (microamperes == 4000 and mode == _FROM_4_MA)
    return Reading(
        microamperes / 1000, "mA", "saturated" if at_end or not 3800 < microamperes < 20500 else ""
    )
