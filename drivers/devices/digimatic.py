"""Mitutoyo Digimatic gauges behind an IT-007R, IT-016U or MUX-10."""

from typing import ClassVar

from pydantic import Field

from drivers.errors import Garbled, NoSignal, Refused, WrongMode
from drivers.instrument import Reading
from drivers.protocols.lines import LineInstrument

_REPLY = r"0{0}A([-+](?=.{{8,9}}$)\d+\.(\d+))|9{0}(\d)"


class Digimatic(LineInstrument):
    """Mitutoyo Digimatic gauge, as a hook gauge or for deflection"""

    class Settings(LineInstrument.Settings):
        channel: int = Field(1, ge=1, le=9)
        decimals: int | None = Field(None, ge=1, le=5)  # that the gauge shows in mm

    units: ClassVar = {"position": "mm"}
    write_terminator = read_terminator = "\r"
    _decimals: int | None = None

    def describe(self) -> str:
        self.query(str(self.settings.channel), _REPLY.format(self.settings.channel))
        return f"Mitutoyo Digimatic, channel {self.settings.channel}"

    def measure(self) -> dict[str, Reading]:
        number, fraction, error = self.query(
            str(self.settings.channel), _REPLY.format(self.settings.channel)
        ).groups()
        if error == "1":
            raise NoSignal("the interface gets no data from the gauge; switch it on and check its cable")
        if error:
            raise (Garbled if error == "2" else Refused)(f"interface error {error}; check the gauge's cable")
        # No unit is sent, but the mm/inch key moves the point: inches come with four decimals or five.
        expected = self.settings.decimals or self._decimals
        if len(fraction) != expected if expected else len(fraction) > 3:
            raise WrongMode(
                f"{number} looks like inches; press the gauge's mm/inch key, "
                f"or if it does show mm, set decimals to {len(fraction)}"
            )
        self._decimals = len(fraction)
        return {"position": Reading(float(number), "mm")}

    def _claims(self) -> set[str]:
        return {f"the query '{self.settings.channel}'"}
