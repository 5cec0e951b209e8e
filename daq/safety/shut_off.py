"""Whether the pump may be running against a shut valve. What is not known counts as yes."""

import math

from daq.acquisition.outputs import Outputs
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.bench.outputs import SHUT, VALVES
from daq.safety.pump import Pump


class ShutOff:
    def __init__(self, live: LiveReadings, results: LiveResults, pump: Pump, outputs: Outputs) -> None:
        self._live, self._results, self._pump, self._outputs = live, results, pump, outputs
        self._valves = [
            name for name in VALVES if name in live.bench.outputs and live.bench.outputs[name].unit == "%"
        ]
        self._last_seen: dict[str, float] = {}  # each valve's last reading, sensed or typed
        self._starved = False  # by the last reading of the flow

    def holds(self, stop_expected: bool, stop_confirmed: bool) -> bool:
        pump, votes = self._pump, self._pump.votes
        if pump.flowing is not None:
            self._starved = pump.starved
        shut = [self._is_shut(name) for name in self._valves]
        drive = self._live.bench.drive
        driven = drive and self._live.value(drive.name) > 0  # a slow pump shows few signs
        if not driven and (votes.surely_standing or (stop_expected and votes.standing)):
            return False
        if stop_confirmed and not (driven or votes.on or pump.unseen):
            return False
        blind = pump.flow_is_sensed and pump.flowing is None and not self._is_sensed("valve")
        return self._starved or blind or any(shut)

    def _is_sensed(self, name: str) -> bool:
        return name in self._live.traces and not self._live.traces[name].channel.manual

    def _is_shut(self, name: str) -> bool:
        if name in self._live.traces and not math.isnan(position := self._live.value(name)):
            self._last_seen[name] = position
        seen = self._last_seen.get(name, math.nan)
        asked, held = (each.get(name, math.nan) for each in (self._outputs.asked, self._outputs.held))
        if self._is_sensed(name):
            if not math.isnan(self._live.value(name)):
                return seen <= SHUT
            # Its reading is lost. A draining weir still shows a flow, so only a good one says it is open.
            if seen <= SHUT or asked <= SHUT:
                return not self._results.values["flow"] > self._pump.largest_flow / 2 > 0
            return not self._pump.flowing
        if asked != held and not math.isnan(asked):  # the hand may have turned it, and not yet said so
            return (asked <= SHUT or held <= SHUT) and not self._pump.flowing
        return held <= SHUT if math.isfinite(held) else seen <= SHUT and not self._pump.flowing
