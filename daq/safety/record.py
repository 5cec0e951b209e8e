"""What a run has done to the bench, and has learnt of it."""

import math
from dataclasses import dataclass, field

from daq.bench.outputs import BARELY_OPEN, Output


@dataclass
class Record:
    """All that the ending needs besides the bench file and new readings. The guardian is sent a copy.

    Outputs are named as their channels are, and their values are in the channels' units.
    """

    monitoring: bool = False
    widest: float | None = None  # the valve's most open position in the plan
    found: dict[str, float] = field(default_factory=dict)  # where each driven output was before it was moved
    highest: dict[str, float] = field(default_factory=dict)  # of that and its targets
    asked: dict[str, float] = field(default_factory=dict)  # each output's latest target
    held: dict[str, float] = field(default_factory=dict)  # the last target at which each arrived
    tripped: bool = False
    # After a trip: the lowest and highest value that an output may be given, and where the valve came from.
    allowed: dict[str, list[float]] = field(default_factory=dict)
    came_from: float = math.nan
    offsets: dict[str, float] = field(default_factory=dict)  # of the zeroing step, by channel
    dead_signs: list[str] = field(default_factory=list)  # that have read nothing of a working pump
    largest_flow: float = 0.0
    largest_rise: float = 0.0  # in pressure, across the pump

    def open_position(self, valve: Output) -> float:
        """Where a valve lets the water through.

        For `valve` the run's widest is preferred to wide open, where the motor may be overloaded.
        """
        widest = self.highest.get("valve", 0.0) if self.widest is None else self.widest
        return min(widest, valve.high) if valve.name == "valve" and widest >= BARELY_OPEN else valve.high
