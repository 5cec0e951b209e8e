"""Magtrol 3410 torque displays, and DSP6001 and DSP7000 controllers."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from drivers.errors import Refused
from drivers.instrument import Reading
from drivers.protocols.lines import LineInstrument
from drivers.settings import Baud, Seconds

_IDENTITY = ("*IDN?", r"(?i)(?:.*magtrol|DSP|(?:model )?34\d\d\b).*")
_DATA = r"S(?=[ \d.]{5,6}T) *(\d+\.?\d*)T *([-+]?) *(\d+\.?\d*|\.\d+)([RLA])|COMMAND ERROR"


class Magtrol(LineInstrument):
    """Magtrol 3410, DSP6001 or DSP7000, for torque and speed"""

    class Settings(LineInstrument.Settings):
        timeout: Seconds = 1.5
        baud: Baud = 19200
        unit: str = Field(min_length=1)  # of the torque, as on its panel; it is not sent
        channel: int | None = Field(None, ge=1, le=2)  # of a DSP7000

    write_terminator = "\r\n"
    sync = _IDENTITY

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {"torque": settings.unit, "speed": "rpm"}

    def describe(self) -> str:
        self.measure()
        return self._optional_query(*_IDENTITY) or "Magtrol"

    def measure(self) -> dict[str, Reading]:
        speed, sign, torque, direction = self.query(f"OD{self.settings.channel or ''}", _DATA).groups()
        if not direction:
            raise Refused("it answers COMMAND ERROR; only a DSP7000 has a channel, and it needs one")
        flag = "alarm" if direction == "A" else ""
        return {
            "torque": Reading(float(sign + torque), self.settings.unit, flag),
            "speed": Reading(float(speed), "rpm", flag),
        }
