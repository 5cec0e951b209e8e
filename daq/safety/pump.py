"""Whether the pump runs, and whether water flows, judged from every sign that the bench measures."""

import math
import statistics
from collections import deque
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.bench.outputs import SHUT

NO_FLOW = 0.02  # of the largest flow so far

_OFFSET = 0.002  # m³/s; no meter reads more than this of a flow that is not there
_DRY = 0.002  # m over a weir's crest
_RPM = math.pi / 30


class _Sign(NamedTuple):
    """In SI. Between `off` and `on` it may be a sensor's offset or a small pump, and says nothing."""

    off: float
    on: float
    idle: float  # below this share of its largest value at a point, it is off too


_SIGNS = {
    "current": _Sign(0.1, 2.0, 0.1),
    "electric_power": _Sign(2.0, 500.0, 0.02),
    "shaft_power": _Sign(2.0, 1000.0, 0.02),
    "speed": _Sign(30 * _RPM, 100 * _RPM, 0.05),
    "rise": _Sign(5e3, 20e3, 0.03),  # in pressure, across the pump
}
_WORKING = 0.3  # above this share of its largest value at a point, a sign is on


class Votes(NamedTuple):
    """The measured signs that the pump runs and that it stands. One broken sensor is outvoted."""

    on: int
    off: int
    told_off: int  # by a drive's or the stop relay's own reading

    @property
    def running(self) -> bool:
        return self.on > self.off

    @property
    def standing(self) -> bool:
        return not self.running and self.off + self.told_off > self.on

    @property
    def surely_standing(self) -> bool:
        return self.standing and self.off + self.told_off - self.on >= 2


class Pump:
    def __init__(self, live: LiveReadings, results: LiveResults) -> None:
        self._live, self._results, self._bench = live, results, live.bench
        rig, channels = self._bench.rig, self._bench.channels
        self._signs = dict(_SIGNS)
        if math.isfinite(rated := rig.motor.rated_current):
            self._signs["current"] = _Sign(0.05 * rated, 0.15 * rated, 0.0)
        if not {"shaft_power", "torque", "deflection"} & set(rig.needs("shaft_power", channels)):
            del self._signs["shaft_power"]  # it is only the current again
        self._usual: dict[str, float] = {}
        self._flow_inputs = rig.needs("flow", channels)
        self._flows: deque[float] = deque(maxlen=20)
        # A dry weir's flow is zero or above, so its level's noise would pass for a flow.
        self._trickle = results.of({"weir_head": _DRY})["flow"] if "weir_head" in self._flow_inputs else 0.0
        self._fastest = 0.0
        self.flow_is_sensed = bool(self._flow_inputs) and not any(
            channels[n].manual for n in self._flow_inputs
        )
        self.largest_flow = 0.0
        self.flowing: bool | None = None  # None where it is not known
        self.starved = False  # the flow is none, or no more than `safe.shut_off_flow`
        self.votes = Votes(0, 0, 0)
        self.on_at = -math.inf  # when a sign last said that it runs

    @property
    def coasting(self) -> bool:
        return self._results.readings.get("speed", math.nan) < 0.7 * self._fastest

    @property
    def unseen(self) -> bool:
        """Whether the bench has sensors that would show the pump running, and all have failed."""
        names = ("current", "electric_power", "shaft_power", "torque", "deflection", "discharge_pressure")
        traces = [self._live.traces[name] for name in names if name in self._results.readings]
        wired = [trace for trace in traces if not trace.channel.manual]
        return bool(wired) and all(trace.dead for trace in wired)

    def update(self, fresh: Collection[str]) -> None:
        """`fresh` are the channels that have just been read."""
        readings, results = self._results.readings, self._results.values
        if not self.flow_is_sensed or math.isnan(flow := results["flow"]):
            self.flowing, self.starved = None, False
        elif self.flowing is None or any(name in fresh for name in self._flow_inputs):
            self._flows.append(flow)
            self._judge_flow(results)
        if fresh:
            self.votes = self.vote(readings, results, self.flowing)
            self.on_at = self._live.clock.now() if self.votes.on else self.on_at
            self._fastest = 0.0 if self.votes.standing else max(self._fastest, readings.get("speed", 0.0))

    def learn(self, readings: Mapping[str, float], results: Mapping[str, float]) -> None:
        """From a point at which the pump ran: what its signs are like on this bench."""
        for name, level in self._levels(readings, results).items():
            self._usual[name] = max(self._usual.get(name, 0.0), level)
        self.largest_flow = max(self.largest_flow, results["flow"])

    def has_flow(self, results: Mapping[str, float]) -> bool | None:
        """Whether the flow in `results` is more than a meter's noise or offset."""
        if math.isnan(flow := results["flow"]):
            return None
        steps = [abs(after - before) for before, after in pairwise(self._flows)]
        noise = 2 * statistics.median(steps) if steps else 0.0
        # With no flow yet to compare with, the power that the water takes up shows it.
        churning = flow < _OFFSET and results["head"] > 3 and results["efficiency"] < 0.01
        return flow > max(NO_FLOW * self.largest_flow, noise, self._trickle) and not churning

    def vote(
        self, readings: Mapping[str, float], results: Mapping[str, float], flowing: bool | None
    ) -> Votes:
        signs = {name: self._is_on(name, level) for name, level in self._levels(readings, results).items()}
        # The water has one vote. A pump at run-out makes no pressure, and a weir drains after a stop.
        rise, blocked = signs.pop("rise", None), flowing is False or readings.get("valve", math.nan) <= SHUT
        if rise or (rise is None and flowing):
            signs["water"] = True
        elif rise is False and blocked:
            signs["water"] = False
        found = list(signs.values())
        return Votes(found.count(True), found.count(False), self._told_off())

    def _judge_flow(self, results: Mapping[str, float]) -> None:
        recent = list(self._flows)[-5:]
        # One low reading starts the shut-off timer, but one high reading does not end it.
        flow = min(recent[-1], statistics.median(recent))
        self.flowing = self.has_flow({**results, "flow": flow})
        if self.flowing and len(recent) == 5:
            self.largest_flow = max(self.largest_flow, min(recent))
        stated = self._bench.file.safe.shut_off_flow
        self.starved = flow <= stated if stated else not self.flowing

    def _levels(self, readings: Mapping[str, float], results: Mapping[str, float]) -> dict[str, float]:
        def above_rest(name: str) -> float:
            channel = self._bench.channels.get(name)
            return readings.get(name, 0.0) - ((channel and channel.zero) or 0.0)

        rise = math.nan
        if "discharge_pressure" in readings:
            suction = above_rest("suction_pressure") - above_rest("suction_vacuum")
            # A failed suction gauge leaves a high discharge pressure a sign all the same.
            rise = above_rest("discharge_pressure") - (0.0 if math.isnan(suction) else suction)
        levels = {**readings, "shaft_power": abs(results["shaft_power"]), "rise": rise}
        if (speed := self._bench.outputs.get("speed")) and speed.motor:
            del levels["speed"]  # it is only what the drive says
        return {name: levels[name] for name in self._signs if math.isfinite(levels.get(name, math.nan))}

    def _is_on(self, name: str, level: float) -> bool | None:
        sign, usual = self._signs[name], self._usual.get(name, 0.0)
        if level >= sign.on or (usual > sign.off and level >= max(_WORKING * usual, sign.off)):
            return True
        return False if level <= max(sign.off, sign.idle * usual) else None

    def _told_off(self) -> int:
        bench, count = self._bench, 0
        if bench.relay:
            instrument, signal, value = bench.relay
            reading = self._live.latest.get(instrument, {}).get(signal)
            count += bool(reading and reading.value == value)
        return count + bool(bench.drive and self._live.value(bench.drive.name) == 0)
