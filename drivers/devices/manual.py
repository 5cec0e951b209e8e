"""A gauge that a person reads, or a valve that a person turns. The application does the asking."""

from collections.abc import Mapping
from typing import Any

from drivers.errors import Refused
from drivers.instrument import Instrument, Reading


class Manual(Instrument):
    """A person reads the gauge or turns the valve"""

    class Settings(Instrument.Settings):
        unit: str
        prompt: str | None = None
        absolute: bool = False

    manual = True

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {"value": settings.unit}

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        return frozenset({"value"})

    def describe(self) -> str:
        return "the operator"

    def measure(self) -> dict[str, Reading]:
        raise Refused("only the operator can read it; put it in a bench file, and `pumpdaq run` will ask")

    def command(self, signal: str, value: float) -> None:
        raise Refused("only the operator can set it; put it in a bench file, and `pumpdaq run` will ask")
