"""What the strip charts show: the recent past of every channel, in slices of time."""

from collections import deque
from typing import Any

from daq.running.state import State

SLICE = 0.25  # real seconds
SLICES = 480

Slice = dict[str, Any]


class History:
    """A slice holds each channel's lowest and highest value, so that a spike is not averaged away."""

    def __init__(self) -> None:
        self.slices: deque[Slice] = deque(maxlen=SLICES)
        self._start: float | None = None
        self._ranges: dict[str, tuple[float, float]] = {}

    def add(self, state: State) -> list[Slice]:
        """Returns the slice that this state completes, if it does. A channel with no value is left out."""
        now = state["time"]
        if self._start is None:
            self._start = now
        for name, channel in state["channels"].items():
            if (value := channel["value"]) is not None:
                low, high = self._ranges.get(name, (value, value))
                self._ranges[name] = min(low, value), max(high, value)
        if now - self._start < SLICE * state["time_scale"] and not state["finished"]:
            return []
        self.slices.append({"time": now, "ranges": self._ranges})
        self._start, self._ranges = now, {}
        return [self.slices[-1]]
