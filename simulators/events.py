"""What can happen to a simulated bench."""

import math
from dataclasses import dataclass
from typing import Self

# Each kind, with the channel that it strikes unless another is named.
EVENTS = {
    "cavitation": "",
    "motor-trip": "",
    "sheared-coupling": "",
    "stuck-valve": "valve",
    "lost-setpoint": "valve",
    "drift": "discharge_pressure",
    "frozen": "discharge_pressure",
    "over-range": "discharge_pressure",
}
OF_ACTUATORS = ("stuck-valve", "lost-setpoint")

_NUMBERS = {"after", "seconds", "rate", "times"}


@dataclass(frozen=True)
class Event:
    kind: str
    after: float = 0.0  # s from when it is scheduled
    channel: str = ""
    rate: float = 10.0  # of a drift, in % of the reading a minute
    times: float = 10.0  # how many times its usual value an over-range is
    seconds: float = math.inf  # how long it lasts

    @property
    def target(self) -> str:
        return self.channel or EVENTS[self.kind]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Reads 'drift,after=60,channel=weir_head,rate=5'."""
        kind, *options = (part.strip() for part in text.split(","))
        if kind not in EVENTS:
            raise ValueError(f"no event is named '{kind}'; use one of: {', '.join(EVENTS)}")
        given = {
            key.strip(): value.strip() for key, _, value in (option.partition("=") for option in options)
        }
        channel = given.pop("channel", "")
        try:
            numbers = {key: float(value) for key, value in given.items()}
            if numbers.keys() - _NUMBERS or not all(map(math.isfinite, numbers.values())):
                raise ValueError
            if numbers.get("seconds", 1) <= 0:
                raise ValueError
        except ValueError:
            raise ValueError(
                f"bad event '{text}'; write it like 'drift,after=60,seconds=30,channel=weir_head,rate=5'"
            ) from None
        return cls(kind, channel=channel if EVENTS[kind] else "", **numbers)
