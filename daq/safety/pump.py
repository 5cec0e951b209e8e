"""Whether the pump runs, judged from every sign that the bench measures.

A sign says "runs", "stands" or nothing. A failed sensor says nothing, and neither does a relay or a setpoint
that reads back as it was written. So "stands" is always positive evidence.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from daq.acquisition.clock import patience
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.bench.outputs import SHUT, WELL_OPEN
from daq.safety.flow import OFFSET, Flow
from daq.safety.over_range import sides
from daq.safety.progress import STALLED
from daq.safety.ramp import Level, Ramp
from daq.safety.record import Record

_RAMP_OVER = 5.0  # s for which no sign has changed; several readings of the slowest meter
_STILL = 1.0  # s in which a shaft that is running down shows it
_LONGEST_HIDDEN = 60.0  # s for which a soft starter may be too slow to lift a check valve
_FALLEN = 0.9  # of the largest rise in pressure; behind a shut valve a running pump makes all of it
_GONE = 0.05  # of that: the pump turns at under a quarter of its speed
_RPM = math.pi / 30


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
        self._bench, self._clock, drive = live.bench, live.clock, live.bench.drive
        self._signs = dict(_SIGNS)
        if math.isfinite(rated := self._bench.rig.motor.rated_current):
            self._signs["current"] = _Sign(_RATED.stands * rated, _RATED.runs * rated)
        if drive and drive.name == "speed":
            del self._signs["speed"]  # it is only what the drive says
        floors = {name: sign.stands for name, sign in self._signs.items()}
        floors |= {"rise": _RISE.stands, "flow": 0.0, "drive": _SIGNS["speed"].stands}
        self.flow, self.ramp = Flow(self._bench, results, record), Ramp(self._clock, floors)
        self._inputs = {name: [name] for name in floors} | {  # the channels that renew each
            "rise": ["discharge_pressure"],
            "flow": self.flow.inputs,
            "torque": ["torque", "deflection"],
            "drive": [drive.name] if drive else [],
        }
        self.votes = Votes(0, 0)
        self.on_at = -math.inf  # when a sign last said that it runs
        self.stopped = False  # it stands, and has finished coasting
        self.motor_stands = False  # by a sign other than the water
        self.stop_expected = False
        self._on_request = False  # what changes is the doing of a start or a stop that was asked for
        self._ending = False  # from then on, only a sign that it runs takes `stopped` back
        self._judged: Mapping[str, float] | None = None
        self._alive: set[str] = set()  # signs that have been above their floor
        self._rise, self._least_rise = 0.0, math.inf  # now, and since it has been meant to stand
        self._hidden_until, self._static = -math.inf, 0.0  # a start may show on no sensor, under this rise

    @property
    def ramping(self) -> bool:
        """Whether it is slowing down or speeding up, since it was expected to."""
        if not self._on_request:
            return False
        last = self.ramp.changed_at if self.stop_expected else max(self.ramp.began_at, self.ramp.rose_at)
        return not self._is_older(max(last, self._hidden_until), _RAMP_OVER)

    @property
    def slowed_at(self) -> float:
        """When the shaft was last seen to slow down."""
        return max(level.fell_at for level in self._of_the_shaft())

    @property
    def cut_off(self) -> bool:
        """Whether the stop relay reads stopped, and the signs do not contradict it. That proves no stop."""
        return self._relay_is_open() and not self.votes.running

    @property
    def relay_is_closed(self) -> bool:
        return self._relay_from_open() > 0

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
            self.stop_expected, self._on_request = stop, True
            self.ramp.begin()

    def expect_start(self) -> None:
        """For a start that no drive reports on. Behind a check valve it may at first show on no sensor."""
        if self._is_wired("discharge_pressure"):
            unmoved = _FALLEN * self._rise <= self._least_rise
            static = self._rise > _RISE.stands and (
                unmoved or self._rise < _FALLEN * self._record.largest_rise
            )
        else:
            static = self.flow.is_sensed and not self.watched
        hidden = static and (self.flow.by_weir or not self.flow.flowing)
        self._hidden_until = self._clock.now() + _LONGEST_HIDDEN if hidden else -math.inf
        self._static, self._on_request = self._rise, True
        self.ramp.begin()

    def watch_ending(self, stops: bool) -> None:
        """For the ending, which `stops` the pump or else only asks whether it stands."""
        self.stop_expected = self._on_request = self.stop_expected or stops
        self._ending, self.stopped = True, False
        self.ramp.begin()

    def end_ramp(self) -> None:
        """What changes from now on is a valve's doing."""
        self._on_request = False

    def update(self, fresh: Collection[str]) -> None:
        """`fresh` are the channels that have just been read."""
        self.flow.update(fresh)
        if not fresh and self._results.readings is self._judged:
            return
        self._judged, flowing = self._results.readings, self.flow.flowing
        # A typed reading says nothing of what has happened since.
        readings = {name: x if self._is_wired(name) else math.nan for name, x in self._judged.items()}
        levels = self._levels(readings) | ({"flow": self._results.values["flow"]} if flowing else {})
        self.votes = self._vote(levels, flowing, readings.get("valve", math.nan))
        self.motor_stands = False in self._motor_says(levels)
        self.on_at = self._clock.now() if self.votes.on else self.on_at
        renewed = {name: x for name, x in levels.items() if any(each in fresh for each in self._inputs[name])}
        self.ramp.note(renewed, follow=self.stop_expected or self._ending or self.ramping)
        self._learn(levels)
        self.stopped = (self.stopped and self._ending and not self.votes.on) or self._has_stopped()

    def vote(self, readings: Mapping[str, float], flowing: bool | None) -> Votes:
        """By a point's means, with the typed readings among them."""
        return self._vote(self._levels(readings), flowing, readings.get("valve", math.nan))

    def _vote(self, levels: Mapping[str, float], flowing: bool | None, valve: float) -> Votes:
        *signs, turns = self._motor_says(levels)
        drive = self._bench.drive
        only_offset = self.flow.largest < OFFSET  # for all that the flow meter has shown so far
        flowing = None if flowing and turns is False and only_offset else flowing
        seen = self.stopped and self._ending
        motor_stands = seen or False in (*signs, turns) or (only_offset and self._relay_is_open())
        water = self._water_says(levels.get("rise", math.nan), flowing, valve, motor_stands)
        if drive and not drive.feedback and (turns is False or self._relay_is_open()):
            turns = None  # a setpoint shows only that the motor is told to run
        signs += [water, turns]
        return Votes(signs.count(True), signs.count(False))

    def _motor_says(self, levels: Mapping[str, float]) -> list[bool | None]:
        """The votes of its sensors, and last that of its drive."""
        sound = (levels.keys() & self._signs.keys()).difference(self._record.dead_signs)
        signs = [_says(self._signs[name], levels[name]) for name in sound]
        return [*signs, _says(_SIGNS["speed"], levels.get("drive", math.nan))]

    def _water_says(self, rise: float, flowing: bool | None, valve: float, motor_stands: bool) -> bool | None:
        """The one vote of the flow and the pressure together."""
        largest = self._record.largest_rise
        if rise <= _RISE.stands:  # as at run-out, too; and a weir drains after a stop
            blocked = flowing is False or valve <= SHUT
            return False if blocked or (flowing is None and rise <= _GONE * largest) else None
        fallen = rise < _FALLEN * largest
        if flowing:
            return None if self.flow.by_weir and self.stop_expected and fallen else True
        # With no flow, the pressure is either the pump's at shut-off or a static head, which is lower.
        throttled = self._is_wired("suction_valve") and self._live.value("suction_valve") < WELL_OPEN
        free_to_flow = valve >= WELL_OPEN and not throttled and self.flow.largest
        if self.stop_expected and flowing is False and (fallen or free_to_flow):
            return False
        is_static = fallen or (motor_stands and (self.stop_expected or not largest))
        return True if rise >= _RISE.runs and not is_static else None

    def _has_stopped(self) -> bool:
        """Whether it stands, and no sign shows it still coasting. One that disagrees must be stuck."""
        if not self.votes.standing or self._speed_is_over_range():
            return False
        if self.votes.on:
            return self._is_older(self.ramp.changed_at, STALLED)
        # Signs that are down already are given only time to show that they are still on their way.
        brief = self._clock.now() - max(_STILL, 2.5 * self._live.period)
        return all(
            self._is_older(max(self.ramp.began_at, level.fell_at, level.rose_at), _RAMP_OVER)
            if level.above_floor or self.votes.off == 1
            else level.fell_at < brief
            for level in self._of_the_shaft()
        )

    def _learn(self, levels: Mapping[str, float]) -> None:
        """The pressure that the pump makes, whether a start has begun to show, and which signs are dead."""
        record, dead = self._record, self._record.dead_signs
        # The lower of two readings, so that one spike is not taken for the pump's own pressure.
        rise, self._rise = min(self._rise, levels.get("rise", 0.0)), levels.get("rise", 0.0)
        self._least_rise = (
            min(self._least_rise, levels.get("rise", math.inf)) if self.stop_expected else math.inf
        )
        working = levels.get("flow", 0.0) > OFFSET and rise >= _RISE.runs
        if working or not (self.votes.off or self._relay_is_open()):
            record.largest_rise = max(record.largest_rise, rise)
        shows = _FALLEN * rise > self._static or self.ramp.levels["flow"].rose_at > -math.inf
        if shows or self.votes.surely_standing:
            self._hidden_until = -math.inf
        # One that has never been above its floor, although the pump is plainly working, has no vote.
        for name in self._signs.keys() & levels.keys():
            if levels[name] > self._signs[name].stands:
                self._alive.add(name)
                if name in dead:
                    dead.remove(name)
            elif working and not self.stop_expected and name not in (*self._alive, *dead):
                dead.append(name)

    def _of_the_shaft(self) -> list[Level]:
        """The signs that follow it at once. A weir drains long after the pump has stopped."""
        by_flow = self.flow.flowing and not self.flow.by_weir
        return [level for name, level in self.ramp.levels.items() if name != "flow" or by_flow]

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
        return {n: levels[n] for n in self._inputs if n != "flow" and math.isfinite(levels.get(n, math.nan))}

    def _speed_is_over_range(self) -> bool:
        trace = self._live.traces["speed"] if self._is_wired("speed") else None
        return bool(trace and trace.rows and 1 in sides(trace.rows[-1], trace, self._live))

    def _relay_is_open(self) -> bool:
        return self._relay_from_open() == 0

    def _relay_from_open(self) -> float:
        """How far the stop relay reads from its value for a stop. NaN if there is none, or no reading."""
        relay = self._bench.relay
        reading = relay and self._live.latest.get(relay.instrument, {}).get(relay.signal)
        return abs(reading.value - relay.off) if relay and reading else math.nan

    def _is_older(self, time: float, seconds: float) -> bool:
        return self._clock.now() - time > patience(self._clock, seconds)

    def _is_wired(self, name: str) -> bool:
        channel = self._bench.channels.get(name)
        return channel is not None and channel.known and not channel.manual


def _says(sign: _Sign, level: float) -> bool | None:
    return True if level >= sign.runs else False if level <= sign.stands else None
