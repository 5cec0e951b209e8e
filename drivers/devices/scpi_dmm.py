"""Keysight or HP 34401A and 34461A multimeters."""

from typing import ClassVar, Literal

from drivers.instrument import Reading
from drivers.protocols.scpi import ScpiMeter


class ScpiDmm(ScpiMeter):
    """Keysight/HP 34401A or 34461A multimeter, for a clamp probe"""

    class Settings(ScpiMeter.Settings):
        coupling: Literal["ac", "dc"] = "ac"

    units: ClassVar = {"voltage": "V"}

    def configuration(self) -> list[str]:
        return [f"CONF:VOLT:{self.settings.coupling.upper()}"]

    def measure(self) -> dict[str, Reading]:
        return {"voltage": Reading(self.fetch(), "V")}
