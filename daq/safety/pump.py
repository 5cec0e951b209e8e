"""Whether the pump runs, and whether water flows, judged from every sign that the bench measures.

A sign says "runs", "stands" or nothing. A failed sensor says nothing, and neither does a relay or a setpoint
that reads back as it was written. So "stands" is always positive evidence.
"""

import math
import statistics
from collections import deque
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from daq.acquisition.clock import patience
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.bench.outputs import SHUT, WELL_OPEN
from daq.safety.progress import STALLED
from daq.safety.ramp import Ramp
from daq.safety.record import Record

NO_FLOW = 0.02  # of the largest flow so far: the usual low-flow cut-off of a meter
RAMP_OVER = 5.0  # s for which no sign has changed; several readings of the slowest meter
LONGEST_HIDDEN = 60.0  # s for which a soft starter may be too slow to lift a check valve

_LONGEST_RAMP = 600.0  # s; what still changes then is a drifting sensor
_STILL = 1.0  # s in which a shaft that is running down shows it
_RPM = math.pi / 30
_OFFSET = 0.002  # m³/s; no meter reads more than this of a flow that is not there
_CHURNING = 3.0, 0.01  # m and efficiency: a pump with this head and less efficiency moves no water
_DRY = 0.002  # m over a weir's crest, which is what clings to it
_FALLEN = 0.9  # of the largest rise in pressure; behind a shut valve a running pump makes all of it
_GONE = 0.05  # of that: the pump turns at under a quarter of its speed


class _Sign(NamedTuple):
    """In SI. Between the two it may be a sensor's offset or a small pump, and says nothing."""

    stands: float  # at or below: less than a 50 W pump gives
    runs: float  # from: more than the offset of a sensor for a large one


_SIGNS = {
    "current": _Sign(0.05, 2.0),
    "electric_power": _Sign(2.0, 500.0),
    "shaft_power": _Sign(2.0, 1000.0),
    "torque": _Sign(0.02, 7.0),
    "speed": _Sign(30 * _RPM, 100 * _RPM),
}
_RATED = _Sign(0.05, 0.15)  # of the rated current; an idling motor draws a quarter of that at least
_RISE = _Sign(3e3, 20e3)  # in pressure, across the pump
_SENSORS = ("current", "electric_power", "shaft_power", "torque", "deflection", "speed")


class Votes(NamedTuple):
    """How many signs say that the pump runs, and that it stands. One broken sensor is outvoted."""

    on: int
    off: int

    @property
    def running(self) -> bool:
        return self.on > self.off

    @property
    def standing(self) -> bool:
        return self.off > self.on

    @property
    def surely_standing(self) -> bool:
        """It would stand even without any one sign."""
        return self.off > self.on + 1


class Pump:
    def __init__(self, live: LiveReadings, results: LiveResults, record: Record) -> None:
        self._live, self._results, self._record = live, results, record
        self._bench, self._clock = live.bench, live.clock
        rig, channels, drive = self._bench.rig, self._bench.channels, self._bench.drive
        self._signs = dict(_SIGNS)
        if math.isfinite(rated := rig.motor.rated_current):
            self._signs["current"] = _Sign(_RATED.stands * rated, _RATED.runs * rated)
        if drive and drive.name == "speed":
            del self._signs["speed"]  # it is only what the drive says
        self._typed = {name for name, channel in channels.items() if channel.manual}
        self._flow_inputs = rig.needs("flow", channels)
        self._flows: deque[float] = deque(maxlen=20)
        self._weir = "weir_head" in self._flow_inputs
        # A dry weir's flow is zero or above, so its level's noise would pass for a flow.
        self._trickle = results.of({"weir_head": _DRY})["flow"] if self._weir else 0.0
        self.flow_is_sensed = bool(self._flow_inputs) and all(map(self._is_wired, self._flow_inputs))
        self.flowing: bool | None = None  # None where it is not known
        self.low_flow = False  # the flow is none, or no more than `safe.shut_off_flow`
        self.votes = Votes(0, 0)
        self.on_at = -math.inf  # when a sign last said that it runs
        self.stop_expected = False
        self.stopped = False  # it stands, and has finished coasting
        self._for_good = False  # the run is ending, so only a sign that it runs takes `stopped` back
        self._judged: Mapping[str, float] | None = None
        self._rise, self._least_rise = 0.0, math.inf  # now, and since it has been meant to stand
        self._began_at = -math.inf  # since when changes count
        self._on_request = False  # they are those of a start or a stop that was asked for
        self._hidden_until, self._static = -math.inf, 0.0  # a start may show on no sensor, under this rise
        self._alive: set[str] = set()  # signs that have been above their floor
        floors = {name: sign.stands for name, sign in self._signs.items()}
        floors |= {"rise": _RISE.stands, "flow": 0.0, "drive": _SIGNS["speed"].stands}
        self._ramps = {name: Ramp(floor) for name, floor in floors.items()}
        self._inputs = {name: [name] for name in floors} | {  # the channels that renew each
            "rise": ["discharge_pressure"],
            "flow": self._flow_inputs,
            "torque": ["torque", "deflection"],
            "drive": [drive.name] if drive else [],
        }

    @property
    def largest_flow(self) -> float:
        return self._record.largest_flow

    @property
    def ramping(self) -> bool:
        """Whether it is slowing down or speeding up, since it was expected to."""
        rose_at = max(ramp.rose_at for ramp in self._ramps.values())
        last = self.changed_at if self.stop_expected else max(self._began_at, rose_at)
        return self._on_request and not self._is_older(max(last, self._hidden_until), RAMP_OVER)

    @property
    def changed_at(self) -> float:
        """When a sign last changed in this ramp, or else when that began."""
        return max(self._began_at, *(max(each.fell_at, each.rose_at) for each in self._ramps.values()))

    @property
    def fell_at(self) -> float:
        return max(ramp.fell_at for ramp in self._ramps.values())

    @property
    def slowed_at(self) -> float:
        """When the shaft was last seen to slow down."""
        return max(ramp.fell_at for ramp in self._of_the_shaft())

    @property
    def cut_off(self) -> bool:
        """Whether the stop relay reads stopped, and the signs do not contradict it. That proves no stop."""
        return self._relay_is_open() and not self.votes.running

    @property
    def watched(self) -> bool:
        """Whether the bench has a sensor on the motor or its shaft, which would show a stop."""
        drive = self._bench.drive
        names = (name for name in _SENSORS if not (drive and drive.name == name))
        return bool(drive and drive.feedback) or any(map(self._is_wired, names))

    @property
    def unseen(self) -> bool:
        """Whether the bench has sensors that would show the pump running, and all have failed."""
        # A stroboscope gives no reading of a standing shaft, which is no failure.
        names = [n for n in (*_SENSORS, "discharge_pressure") if n != "speed" and self._is_wired(n)]
        return bool(names) and all(self._live.traces[name].dead for name in names)

    def expect(self, stop: bool) -> None:
        """Says whether it is meant to stand. A change of that begins a ramp."""
        if stop != self.stop_expected:
            self.stop_expected = stop
            self.begin_ramp()

    def expect_start(self) -> None:
        """For a start that no drive reports on. Behind a check valve it may at first show on no sensor."""
        rise = self._ramps["rise"]
        static = _FALLEN * self._rise <= self._least_rise or self._rise < _FALLEN * self._record.largest_rise
        held = (
            rise.above_floor
            if self._is_wired("discharge_pressure")
            else self.flow_is_sensed and not self.watched
        )
        hidden = held and static and (self._weir or not self.flowing)
        self.begin_ramp()
        self._static = self._rise
        self._hidden_until = self._clock.now() + LONGEST_HIDDEN if hidden else -math.inf

    def watch_ending(self, stops: bool) -> None:
        """For the ending, which `stops` the pump or else only asks whether it stands."""
        self.stop_expected, self._for_good, self.stopped = self.stop_expected or stops, True, False
        self.begin_ramp(self.stop_expected)

    def end_ramp(self) -> None:
        """What changes from now on is a valve's doing."""
        self._on_request = False

    def update(self, fresh: Collection[str]) -> None:
        """`fresh` are the channels that have just been read."""
        results = self._results.values
        if not self.flow_is_sensed or math.isnan(flow := results["flow"]):
            self.flowing, self.low_flow = None, False
        elif self.flowing is None or any(name in fresh for name in self._flow_inputs):
            self._flows.append(flow)
            self._judge_flow(results)
        if fresh or self._results.readings is not self._judged:
            self._judged = self._results.readings
            # A typed reading says nothing of what has happened since.
            self._judge({n: math.nan if n in self._typed else x for n, x in self._judged.items()}, fresh)

    def _judge(self, readings: Mapping[str, float], fresh: Collection[str]) -> None:
        now, levels = self._clock.now(), self._levels(readings)
        follow = (
            self.stop_expected or self._for_good or self.ramping
        ) and now - self._began_at < _LONGEST_RAMP
        self.votes = votes = self._vote(levels, self.flowing, readings.get("valve", math.nan))
        self.on_at = now if votes.on else self.on_at
        # The lower of two readings, so that one spike is not taken for the pump's own pressure.
        rise, self._rise = min(self._rise, levels.get("rise", 0.0)), levels.get("rise", 0.0)
        self._least_rise = (
            min(self._least_rise, levels.get("rise", math.inf)) if self.stop_expected else math.inf
        )
        working = bool(self.flowing) and self._flows[-1] > _OFFSET and rise >= _RISE.runs
        if working or not (votes.off or self._relay_is_open()):
            self._record.largest_rise = max(self._record.largest_rise, rise)
        self._find_dead_signs(levels, working)
        for name, level in (levels | ({"flow": self._flows[-1]} if self.flowing else {})).items():
            if any(channel in fresh for channel in self._inputs[name]):
                self._ramps[name].note(level, now, follow)
        if votes.surely_standing or _FALLEN * rise > self._static or self._ramps["flow"].rose_at > -math.inf:
            self._hidden_until = -math.inf
        self.stopped = (self.stopped and self._for_good and not votes.on) or self._has_stopped()

    def _find_dead_signs(self, levels: Mapping[str, float], working: bool) -> None:
        """One that has never been above its floor, although the pump is plainly working, has no vote."""
        dead = self._record.dead_signs
        for name in self._signs.keys() & levels.keys():
            if _says(self._signs[name], levels[name]) is not False:
                self._alive.add(name)
                if name in dead:
                    dead.remove(name)
            elif working and not self.stop_expected and name not in (*self._alive, *dead):
                dead.append(name)

    def _has_stopped(self) -> bool:
        """Whether it stands, and no sign shows it still coasting. One that disagrees must be stuck."""
        if not self.votes.standing:
            return False
        if self.votes.on:
            return self._is_older(self.changed_at, STALLED)
        # Signs that are down already are given only time to show that they are still on their way.
        brief = self._clock.now() - max(_STILL, 2.5 * self._live.period)
        return all(
            self._is_older(max(self._began_at, each.fell_at, each.rose_at), RAMP_OVER)
            if each.above_floor or self.votes.off == 1
            else each.fell_at < brief
            for each in self._of_the_shaft()
        )

    def begin_ramp(self, on_request: bool = True) -> None:
        """Changes count from the present readings on."""
        self._began_at, self._on_request = self._clock.now(), on_request
        for ramp in self._ramps.values():
            ramp.begin()

    def learn(self, results: Mapping[str, float]) -> None:
        """From a point at which the pump ran."""
        self._record.largest_flow = max(self.largest_flow, results["flow"])

    def has_flow(self, results: Mapping[str, float]) -> bool | None:
        """Whether the flow in `results` is more than a meter's noise or offset."""
        if math.isnan(flow := results["flow"]):
            return None
        steps = [abs(after - before) for before, after in pairwise(self._flows)]
        noise = 2 * statistics.median(steps) if steps else 0.0
        # With no flow yet to compare with, the power that the water takes up shows it.
        churning = flow < _OFFSET and results["head"] > _CHURNING[0] and results["efficiency"] < _CHURNING[1]
        return flow > max(NO_FLOW * self.largest_flow, noise, self._trickle) and not churning

    def vote(self, readings: Mapping[str, float], flowing: bool | None) -> Votes:
        """By a point's means, with the typed readings among them."""
        return self._vote(self._levels(readings), flowing, readings.get("valve", math.nan))

    def _vote(self, levels: Mapping[str, float], flowing: bool | None, valve: float) -> Votes:
        sound = (levels.keys() & self._signs.keys()).difference(self._record.dead_signs)
        signs = [_says(self._signs[name], levels[name]) for name in sound]
        turns, drive = _says(_SIGNS["speed"], levels.get("drive", math.nan)), self._bench.drive
        only_offset = self.largest_flow < _OFFSET  # for all that the flow meter has shown so far
        flowing = None if flowing and turns is False and only_offset else flowing
        seen = self.stopped and self._for_good
        motor_stands = seen or False in (*signs, turns) or (self._relay_is_open() and only_offset)
        water = self._water_says(levels.get("rise", math.nan), flowing, valve, motor_stands)
        if drive and not drive.feedback and (turns is False or self._relay_is_open()):
            turns = None  # a setpoint shows only that the motor is told to run
        signs += [water, turns]
        return Votes(signs.count(True), signs.count(False))

    def _water_says(self, rise: float, flowing: bool | None, valve: float, motor_stands: bool) -> bool | None:
        """The one vote of the flow and the pressure together."""
        largest = self._record.largest_rise
        if rise <= _RISE.stands:  # as at run-out, too; and a weir drains after a stop
            blocked = flowing is False or valve <= SHUT
            return False if blocked or (flowing is None and rise <= _GONE * largest) else None
        if flowing:
            return True
        # With no flow, the pressure is either the pump's at shut-off or a static head, which is lower.
        fallen = rise < _FALLEN * largest
        if self.stop_expected and flowing is False and (fallen or (valve >= WELL_OPEN and self.largest_flow)):
            return False
        is_static = fallen or (motor_stands and (self.stop_expected or not largest))
        return True if rise >= _RISE.runs and not is_static else None

    def _of_the_shaft(self) -> list[Ramp]:
        """The signs that follow it at once. A weir drains long after the pump has stopped."""
        return [
            ramp for name, ramp in self._ramps.items() if name != "flow" or (self.flowing and not self._weir)
        ]

    def _judge_flow(self, results: Mapping[str, float]) -> None:
        recent = list(self._flows)[-5:]
        # One low reading starts the shut-off timer, but one high reading does not end it.
        flow = min(recent[-1], statistics.median(recent))
        self.flowing = self.has_flow({**results, "flow": flow})
        if self.flowing and len(recent) == 5:
            self._record.largest_flow = max(self.largest_flow, min(recent))
        stated = self._bench.file.safe.shut_off_flow
        self.low_flow = flow <= stated if stated else not self.flowing

    def _levels(self, readings: Mapping[str, float]) -> dict[str, float]:
        def above_rest(name: str) -> float:
            channel = self._bench.channels.get(name)
            return readings.get(name, 0.0) - ((channel and channel.zero) or 0.0)

        rise = math.nan
        if "discharge_pressure" in readings:
            suction = above_rest("suction_pressure") - above_rest("suction_vacuum")
            rise = above_rest("discharge_pressure") - suction
            # Without its suction gauge, the discharge pressure is a sign all the same, unless it is a vacuum.
            if math.isnan(suction) and above_rest("discharge_pressure") > -_RISE.runs:
                rise = above_rest("discharge_pressure")
        spring, torque = self._bench.rig.spring, readings.get("torque", math.nan)
        if spring and "deflection" in readings and "torque" not in readings:
            torque = spring.at(readings["deflection"])
        levels = {**readings, "torque": abs(torque), "rise": rise, "drive": math.nan}
        if drive := self._bench.drive:
            levels["drive"] = abs(drive.units.scale(drive.unit, "rad/s")(self._live.value(drive.name)))
        return {n: levels[n] for n in self._ramps if n != "flow" and math.isfinite(levels.get(n, math.nan))}

    def _relay_is_open(self) -> bool:
        relay = self._bench.relay
        reading = relay and self._live.latest.get(relay.instrument, {}).get(relay.signal)
        return bool(relay and reading and reading.value == relay.off)

    def _is_older(self, time: float, seconds: float) -> bool:
        return self._clock.now() - time > patience(self._clock, seconds)

    def _is_wired(self, name: str) -> bool:
        channel = self._bench.channels.get(name)
        return channel is not None and channel.known and not channel.manual


def _says(sign: _Sign, level: float) -> bool | None:
    return True if level >= sign.runs else False if level <= sign.stands else None
