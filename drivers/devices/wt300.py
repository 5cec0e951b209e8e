"""Yokogawa WT310, WT332 and WT333 power analysers."""

from typing import ClassVar, Literal

from drivers.instrument import Reading, from_float
from drivers.protocols.scpi import ScpiInstrument
from drivers.settings import Regex

_UNITS = {"voltage": "V", "current": "A", "power": "W"}
_VALUES = ",".join([r"([-+]?\d+(?:\.\d*)?E[-+]\d\d|NAN|[-+]?INF)"] * len(_UNITS))


class WT300(ScpiInstrument):
    """Yokogawa WT310, WT332 or WT333 power analyser"""

    class Settings(ScpiInstrument.Settings):
        model: Regex = r"WT3\d\d(?!\d)"
        element: Literal[1, 2, 3, "1", "2", "3", "sigma"] | None = None  # by default, all that it has

    units: ClassVar = _UNITS
    error_query = ":STAT:ERR?"

    def configuration(self) -> list[str]:
        element = str(self.settings.element or (1 if self._model.startswith("WT31") else "sigma")).upper()
        items = [f":NUM:NORM:ITEM{number} {item},{element}" for number, item in enumerate("UIP", 1)]
        form = [":SYST:COMM:COMM WT300", ":COMM:HEAD OFF", ":NUM:FORM ASCII", ":NUM:NORM:NUM 3"]
        return [*form, *items, ":STAT:FILT1 FALL"]

    def measure(self) -> dict[str, Reading]:
        if self._optional_query(":STAT:EESR?", r"\d+"):  # clears its last update, so it waits for the next
            self.tell(":COMM:WAIT 1")
        numbers = self.query(":NUM:NORM:VAL?", _VALUES).groups()
        return {
            signal: from_float(float(number), unit)
            for (signal, unit), number in zip(_UNITS.items(), numbers, strict=True)
        }
