"""Which safe state a run goes to, given what it is and how it ends."""

import math
from collections.abc import Callable, Sequence

from daq.acquisition.journal import Steps
from daq.bench.outputs import SHUT
from daq.procedures.controls import Controls
from daq.procedures.plan import Step
from daq.safety.safe_state import SafeState
from daq.safety.safe_values import safe_values

LEFT_TO_YOU = "THE SAFE STATE IS LEFT TO YOU"


class Ending:
    def __init__(
        self, controls: Controls, safe_state: SafeState, plan: Sequence[Step], monitoring: bool
    ) -> None:
        self._controls, self._bench, self._monitoring = controls, controls.bench, monitoring
        self.safe_state = safe_state
        # A step that names no position finds its flow from wide open.
        wide = self._bench.outputs["valve"].high
        moving = (s for s in plan if s.share is not None or {"valve", "flow"} & s.targets.keys())
        self._planned = max((step.targets.get("valve", wide) for step in moving), default=None)

    def values(self, tripped: bool = False) -> dict[str, float]:
        """A monitor answers only for what it has moved, unless it has tripped."""
        outputs, found = self._controls.outputs, dict(self._controls.outputs.found)
        if tripped or not self._monitoring:
            found |= {
                name: 0.0 for name, output in self._bench.outputs.items() if output.motor and output.meant
            }
        if self._planned is not None or (self._valve() <= SHUT and tripped):
            found.setdefault("valve", math.nan)
        widest = outputs.highest.get("valve", 0.0) if self._planned is None else self._planned
        return safe_values(self._bench, found, widest)

    def make_safe(self, status: str, impatient: Callable[[], bool]) -> Steps:
        controls = self._controls
        values, stopped = {}, False
        # A monitor that runs its time, and has moved nothing, leaves the bench as it found it.
        if not (self._monitoring and status == "done" and not controls.outputs.found):
            values = self.values(tripped=status == "tripped")
            yield from self.safe_state.reach(values, controls.limits.stop_expected, impatient)
            stopped = bool(self._bench.relay) or any(self._bench.outputs[name].motor for name in values)
        if not (stopped or controls.pump.votes.standing) and (danger := self._danger(status, values)):
            controls.journal.event("unsafe", f"{LEFT_TO_YOU}: {danger}")

    def _danger(self, status: str, values: dict[str, float]) -> str:
        """What may be wrong with a pump that nothing here can stop."""
        controls, outputs = self._controls, self._controls.outputs
        # A monitor may be logging something that is no pump at all.
        pumping = not self._monitoring or controls.pump.votes.on or self._bench.file.safe.shut_off_time
        if pumping and values.get("valve", 0.0) <= SHUT and controls.limits.at_shut_off():
            return "the pump may be running against a shut valve; open it, or stop the pump"
        if (throttle := self._bench.throttle) and throttle.output.by_hand:
            name = throttle.output.name
            if {outputs.asked.get(name), outputs.held.get(name)} - {None, throttle.start}:
                return f"the suction is still lowered; set {name} to {throttle.output.text(throttle.start)}"
        return (
            "nothing here can move the valve or stop the pump" if status == "tripped" and not values else ""
        )

    def _valve(self) -> float:
        return self._controls.live.value("valve") if "valve" in self._bench.channels else math.nan
