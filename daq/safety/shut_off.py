"""Whether the pump may be running against a shut valve. What is not known counts as yes."""

import math

from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.bench.outputs import NEARLY_SHUT, SHUT
from daq.safety.pump import Pump
from daq.safety.record import Record


class ShutOff:
    def __init__(self, live: LiveReadings, results: LiveResults, pump: Pump, record: Record) -> None:
        self._live, self._results, self._pump, self._record = live, results, pump, record
        self._valves = live.bench.valves
        self._last_seen: dict[str, float] = {}  # each valve's last reading, sensed or typed
        self._low_flow = False  # by the last reading of the flow
        self.stop_confirmed = False  # the operator's word, for a bench that cannot see its pump

    def holds(self, ramping: bool = False) -> bool:
        """Whether a valve is shut or too little flows, and the pump is not seen to stand.

        A pump that is `ramping` on request may well be too slow to open its check valve.
        """
        pump = self._pump
        if pump.flow.flowing is not None:
            self._low_flow = pump.flow.low
        shut = [self._is_shut(name) for name in self._valves]
        blind = pump.flow.is_sensed and pump.flow.flowing is None and not self._is_sensed("valve")
        return (any(shut) or blind or (self._low_flow and not ramping)) and not self._stands()

    def is_ours(self) -> bool:
        """Whether the run answers for it, so that it is timed even where the bench file states no time."""
        return self._we_shut() or (self._pump.votes.running and not self._record.monitoring)

    def _we_shut(self) -> bool:
        targets = (self._record.asked, self._record.held)
        return any(each.get(name, math.inf) < NEARLY_SHUT for name in self._valves for each in targets)

    def _stands(self) -> bool:
        pump, votes, drive = self._pump, self._pump.votes, self._live.bench.drive
        if drive and (speed := self._live.value(drive.name)) > 0 and not drive.is_off(speed, 0.0):
            return False  # a slow pump shows few signs
        told = self.stop_confirmed or (pump.cut_off and not self._we_shut())
        if told and not (votes.on or pump.unseen):
            return True
        # One sensor that has failed to zero must not leave a pump behind a valve that we shut.
        return votes.surely_standing if self._we_shut() and not pump.stop_expected else votes.standing

    def _is_sensed(self, name: str) -> bool:
        return name in self._live.traces and not self._live.traces[name].channel.manual

    def _is_shut(self, name: str) -> bool:
        if name in self._live.traces and not math.isnan(position := self._live.value(name)):
            self._last_seen[name] = position
        seen = self._last_seen.get(name, math.nan)
        asked, held = (each.get(name, math.nan) for each in (self._record.asked, self._record.held))
        if self._is_sensed(name):
            if not math.isnan(self._live.value(name)):
                return seen <= SHUT
            # Its reading is lost.
            if seen <= SHUT and asked <= SHUT:  # nothing has opened it, whatever a frozen meter shows
                return True
            # A draining weir still shows a flow, so only a good one says it is open.
            if seen <= SHUT or asked <= SHUT:
                return not self._results.values["flow"] > self._pump.flow.largest / 2 > 0
            return not self._pump.flow.flowing
        if asked != held and not math.isnan(asked):  # the hand may have turned it, and not yet said so
            return (asked <= SHUT or held <= SHUT) and not self._pump.flow.flowing
        return held <= SHUT if math.isfinite(held) else seen <= SHUT and not self._pump.flow.flowing
