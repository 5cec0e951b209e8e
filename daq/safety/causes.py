"""Which way each output must not move after a trip."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from daq.acquisition.readings import LiveReadings
from daq.bench.limits import Limit
from daq.bench.outputs import BARELY_OPEN, NEARLY_SHUT
from daq.safety.interlocks import Interlocks, Write
from daq.safety.pump import Pump
from daq.safety.record import Record

AFTERMATH = 10.0  # s after a move in which a damped sensor may still be catching up with it

# What opening the valve does to these, on any pump: 1 raises, and -1 lowers.
_OPENING = dict.fromkeys(("flow", "weir_head", "differential_pressure", "pulse_rate", "suction_vacuum"), 1)
_OPENING |= dict.fromkeys(("head", "discharge_pressure", "suction_pressure", "npsh_available"), -1)
# Opening raises these on a radial pump, and lowers them on an axial one. The last move may show which it is.
_LOAD = ("current", "electric_power", "shaft_power", "torque", "deflection")
_RELIEF = 0.97  # of the load before a move: less than that is no noise


@dataclass
class _Move:
    origin: float
    target: float
    seen_at: float  # when it was last under way
    loads: dict[str, float]  # before it, while it may be what raises them


class Causes:
    def __init__(self, live: LiveReadings, pump: Pump, interlocks: Interlocks, record: Record) -> None:
        self._pump = pump
        self._live, self._interlocks, self._record = live, interlocks, record
        self._outputs, self._clock = live.bench.outputs, live.clock
        self._moves: dict[str, _Move] = {}
        self._easing = {"suction_valve": 1}  # a pump is never the worse for more suction
        if throttle := live.bench.throttle:
            self._easing[throttle.output.name] = 1 if throttle.start > throttle.end else -1

    def note(self, write: Write) -> None:
        """Call it before each write."""
        name, last = write.output.name, self._moves.get(write.output.name)
        if not write.output.motor and not (last and last.target == write.value):
            origin = self._interlocks.position(name)
            if self._is_away(name, origin, write.value):
                loads = {load: self._live.value(load) for load in _LOAD if load in self._live.traces}
                self._moves[name] = _Move(origin, write.value, self._clock.now(), loads)

    def update(self) -> None:
        for name, move in self._moves.items():
            if self._is_away(name, self._live.value(name), move.target):
                move.seen_at = self._clock.now()
            eased = any(self._live.value(load) < _RELIEF * was for load, was in move.loads.items())
            if eased or self._pump.stop_expected:
                move.loads = {}

    def recent(self) -> dict[str, int]:
        """The outputs that are moving or have just moved: 1 for upward, and -1 for downward."""
        moves = (
            (n, move) for n, move in self._moves.items() if self._clock.now() - move.seen_at <= AFTERMATH
        )
        return {name: 1 if move.target > move.origin else -1 for name, move in moves}

    def forbid(self, limit: Limit, moving: Mapping[str, int]) -> None:
        """After a trip on `limit`. `moving` is what `recent` gave when its value first left its bounds.

        The valve's direction follows from what was watched, where that is known. For any other limit or
        output, the cause is the move that was under way. The suction may always be restored.
        """
        record, side = self._record, 1 if limit.high < math.inf else -1
        record.tripped = True
        if limit.lost:
            return
        causes = dict(moving)
        if not limit.watch:  # the time at shut-off
            causes = dict.fromkeys(self._live.bench.valves, -1)
        elif limit.watch in _OPENING:
            causes["valve"] = side * _OPENING[limit.watch]
        elif limit.watch in _LOAD:
            axial = causes.get("valve") == -side and self._moves["valve"].loads
            causes["valve"] = -side if axial else side
        for name, direction in causes.items() - self._easing.items():
            if not (self._outputs[name].by_hand or math.isnan(here := self._interlocks.position(name))):
                self._bound(name, direction, here)
        if "valve" in self._moves:
            record.came_from = self._moves["valve"].origin

    def _bound(self, name: str, direction: int, here: float) -> None:
        output = self._outputs[name]
        here = min(max(here, output.low), output.high)
        allowed = self._record.allowed.setdefault(name, [-math.inf, math.inf])
        if direction < 0:
            allowed[0] = max(allowed[0], here)
        elif name in self._live.bench.valves and here < NEARLY_SHUT:  # a shut valve is never right
            allowed[1] = min(allowed[1], BARELY_OPEN)
        else:
            allowed[1] = min(allowed[1], here)

    def _is_away(self, name: str, value: float, target: float) -> bool:
        output = self._outputs[name]
        return abs(value - target) > output.allowance(self._interlocks.largest(output))
