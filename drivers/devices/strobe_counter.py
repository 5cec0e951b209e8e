"""No stroboscope has a known command set, so a meter counts the pulses at its trigger output."""

from typing import ClassVar

from drivers.errors import NoSignal
from drivers.instrument import Reading
from drivers.protocols.scpi import ScpiMeter
from drivers.settings import Regex


class StrobeCounter(ScpiMeter):
    """A stroboscope's flash output, counted by a SCPI meter"""

    class Settings(ScpiMeter.Settings):
        model: Regex = r"344\d\dA|5313\dA"

    units: ClassVar = {"speed": "rpm"}

    def configuration(self) -> list[str]:
        return ["CONF:FREQ"]

    def measure(self) -> dict[str, Reading]:
        hertz = self.fetch()
        if hertz <= 0:
            raise NoSignal("no flashes are counted; switch the stroboscope on and check its output lead")
        return {"speed": Reading(60 * hertz, "rpm")}
