"""The faults that a simulated instrument can suffer."""

import difflib
import math
from dataclasses import dataclass
from typing import Any, Self

# Each kind, with the default of its `seconds`. Those are real seconds, like the drivers' timeouts.
_SECONDS = {
    "late": 4.0,  # the reply is delayed, and later replies queue behind it
    "held": 0.0,  # the reply comes only when the next request has been sent; then a gap
    "overtaken": 4.0,  # the reply is delayed, and later replies pass it
    "missing": 0.0,
    "cut": 0.0,  # the end of the reply is lost
    "split": 0.02,  # two pieces, with a gap
    "trickle": 0.005,  # a gap after every byte
    "doubled": 0.0,  # a copy follows, after a gap
    "corrupt": 0.0,  # one bit is flipped
    "stale": 0.0,  # an old reply and a half wait on the line, at once and for each new connection
    "unsolicited": 0.0,  # a reading that nobody asked for comes first; then a gap
    "echo": 0.0,  # the request comes back first
    "stray_zero": 0.0,  # a 00 byte on each side
    "overload": 0.0,
    "error": 0.0,
    "wrong_instrument": 0.0,
    "mid_frame": 0.0,  # the start of the frame is lost
    "backlog": 1.0,  # frames pile up, then come together
    "power_cycle": 1.0,  # it is deaf for a while, and forgets its set-up
    "unplug": 1.0,  # the port goes away, and comes back as another device
}
KINDS = tuple(_SECONDS)


@dataclass(frozen=True)
class Fault:
    """Leaves `after` replies alone, then hits each with probability `rate`, at most `count` times."""

    instrument: str  # * for each one
    kind: str
    rate: float = 1.0
    count: int | None = None
    after: int = 0
    seconds: float | None = None  # None for the kind's default

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            close = difflib.get_close_matches(self.kind, KINDS, n=1)
            cure = f"did you mean '{close[0]}'?" if close else "use one of: " + ", ".join(KINDS)
            raise ValueError(f"unknown fault '{self.kind}'; {cure}")
        if not 0 <= self.rate <= 1:
            raise ValueError(f"a fault's rate is from 0 to 1, not {self.rate}")
        for name in ("count", "after", "seconds"):
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                raise ValueError(f"a fault's {name} is 0 or more, not {getattr(self, name)}")

    @property
    def duration(self) -> float:
        return _SECONDS[self.kind] if self.seconds is None else self.seconds

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `INSTRUMENT:KIND[,rate=R][,count=N][,after=N][,seconds=S]`."""
        head, *options = (part.strip() for part in text.split(","))
        instrument, _, kind = head.rpartition(":")
        if not instrument:
            raise ValueError(f"'{text}' is not a fault; write it like outlet:late,rate=0.05,seconds=2")
        types = {"rate": float, "count": int, "after": int, "seconds": float}
        values: dict[str, Any] = {}
        for option in options:
            key, _, value = (part.strip() for part in option.partition("="))
            if key not in types:
                raise ValueError(f"a fault has no option '{key}'; use {', '.join(types)}")
            try:
                values[key] = types[key](value)
            except ValueError:
                wanted = "a whole number" if types[key] is int else "a number"
                raise ValueError(f"a fault's {key} is {wanted}, not '{value}'") from None
        return cls(instrument.strip(), kind.strip(), **values)
