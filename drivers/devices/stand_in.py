"""In a simulation, takes the place of a driver that came with no simulator."""

import json
from collections.abc import Mapping
from typing import Any

from drivers.errors import Garbled
from drivers.instrument import Instrument, Reading, from_float
from drivers.protocols.lines import LineInstrument

PREFIX = "stand-in:"  # of its address


def stand_in_for(name: str, driver: type[Instrument]) -> type[Instrument]:
    """A driver with the same signals and outputs, which asks the simulated bench for them by name."""

    class StandIn(LineInstrument):
        sync = "ID?", "STAND-IN"
        writable, bounds, motors = driver.writable, driver.bounds, driver.motors

        @classmethod
        def signals(cls, settings: Any) -> Mapping[str, str | None]:
            return driver.signals(settings)

        def describe(self) -> str:
            self.query(*self.sync)
            return f"a stand-in, as the driver '{name}' has no simulator"

        def measure(self) -> dict[str, Reading]:
            return {signal: self._get(signal, unit) for signal, unit in self.signals(self.settings).items()}

        def command(self, signal: str, value: float) -> None:
            self._order(f"SET {json.dumps([signal, value])}", "OK")

        def _get(self, signal: str, unit: str | None) -> Reading:
            line = self.query(f"GET {json.dumps([signal, unit])}", r'\[[^,]+, ".*"\]')[0]
            try:
                reading = from_float(*json.loads(line))
            except (ValueError, TypeError):
                raise Garbled(f"{line!r} is not a reading") from None
            return reading._replace(absolute=bool(getattr(self.settings, "absolute", False)))

    return StandIn
