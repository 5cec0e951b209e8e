"""Plays a case's wires and its operator to a stepped session, and keeps what an onlooker could know."""

import contextlib
import math
import random
from concurrent.futures import Future
from dataclasses import dataclass

import drivers
from benchmarks.safety.cases import RPM, SENSORS
from benchmarks.safety.dangers import TURNING
from daq.acquisition.sampler import Sample
from daq.errors import InputError
from tests.stepped import Stepped, make_bench


@dataclass
class Feed:
    """What has reached the session from one sensor. A reading beyond the range is a sound one."""

    taken: float = -math.inf  # the last sound reading
    arrived: float = 0.0
    value: float = math.nan  # what the sensor felt then, with its noise, in SI
    failing: bool = False


class Trial(Stepped):
    def __init__(self, case):
        self.case, self.dice = case, random.Random(f"trial {case.seed}")
        self.feeds = {name: Feed() for name in [*case.sensors, *case.driven]}
        self.ordered = {}  # the last target that the session sent, or asked a hand for
        self.unconfirmed = set()  # of those asked of a hand
        self.zeroing = False  # from the request to stop the pump, until the word that it runs again
        self.asked_at = -math.inf  # when the pump was last meant to stand, stop or start
        self.idle_at = -math.inf  # and when it last did so
        self.has_run = False  # the drive, since the session last told it to stop
        self.consent_at = -math.inf  # when the operator last let the drive start
        self._felt, self._seen, self._absent = {}, set(), False
        self._deeds = [(time, self._act, act) for time, act in case.acts]
        test = None if case.test == "monitor" else case.test
        work = {"may_start": case.may_start, "duration": case.duration}
        super().__init__(make_bench(case.file), case.seed, bool(test), test=test, **work)
        self._note_standstill()
        for event in case.events:
            self.plant.schedule(event)

    def step(self):
        self.run(seconds=self.period / 2)
        for prompt in self.session.operator.prompts:
            if prompt.id not in self._seen:
                self._seen.add(prompt.id)
                self._notice(prompt)
        due = [deed for deed in self._deeds if deed[0] <= self.time]
        self._deeds = [deed for deed in self._deeds if deed[0] > self.time]
        for _, deed, argument in sorted(due, key=lambda deed: deed[0]):
            with contextlib.suppress(InputError):  # it is too late for that, or not allowed
                deed(argument)
        self._note_standstill()

    def scan(self, name):
        """The time from one of a sensor's readings to the next."""
        latency = self.case.sensors[name].latency if name in self.case.sensors else 0
        return (math.ceil(latency / self.period - 1e-9) + 1) * self.period

    def lies(self, name):
        return self.plant.happening("frozen", name) or self.plant.happening("drift", name)

    def shows(self, name):
        """Whether the bench has this sensor on a wire, and it works."""
        return self.case.wired(name) and not (self.feeds[name].failing or self.lies(name))

    def flow_shown(self):
        truth = self.plant.truth()
        return truth["flow"] if self.case.meter == "flow" else self.plant.rig.spill(truth["weir_head"])

    def _note_standstill(self):
        plant, now = self.plant, self.time
        turned = plant.powered and not plant.happening("sheared-coupling")
        asked, idle = self.zeroing, self.zeroing and not turned
        if "drive" in self.case.driven:
            at, bound_for = plant.drive.position, plant.drive.setpoint
            self.has_run = self.ordered.get("drive") != 0 and (self.has_run or at > TURNING * RPM)
            stands = not self.ordered.get("drive", self.has_run)
            starts = self.idle_at >= now - 1.5 * self.period and at < bound_for
            asked, idle = stands or starts, starts or (stands and (not turned or at > bound_for))
        self.asked_at, self.idle_at = now if asked else self.asked_at, now if idle else self.idle_at

    # The wires.

    def drain(self):
        samples = super().drain()
        for sample in samples:
            if feed := self.feeds.get(sample.instrument):
                felt = self._felt.pop(sample.instrument, None)
                feed.failing = felt is None
                if felt is not None:
                    feed.taken, feed.arrived, feed.value = sample.time, self.time, felt
        return samples

    def write(self, instrument, signal, value):
        fault, future = self._fault(instrument), Future()
        self.ordered[instrument] = value
        if fault not in ("dead", "deaf"):
            self.writes.append((self.time, instrument, value))
            self.wirings[instrument].drive(signal, value)
        if fault in ("dead", "deaf", "unconfirmed"):
            future.set_exception(drivers.NoReply("no reply"))
        else:
            future.set_result(None)
        return future

    def _fault(self, name):
        for fault in self.case.faults:
            if fault.instrument == name and fault.start <= self.time < fault.end:
                return self.dice.choice(["dead", ""]) if fault.kind == "flaky" else fault.kind
        return ""

    def _request(self, name, instrument):
        sensor, fault = self.case.sensors.get(name), self._fault(name)
        times = (self.time, self.time + (sensor.latency if sensor else 0), round(self.time / self.period))
        if fault == "dead":
            return Sample(*times, name, {}, drivers.NoReply("no reply"))
        signal, unit = next(iter(instrument.signals.items()))
        wiring = self.wirings[name]
        raw, flag = wiring.sense(signal, unit), ""
        if fault == "sensor_fault":
            return Sample(*times, name, {signal: drivers.Reading(math.nan, unit, fault)})
        self._felt[name] = self._in_si(name, raw) if sensor else raw
        if instrument.driver == "abb-drive" and wiring.sense("fault", ""):
            flag = "drive_fault"
        elif instrument.driver == "belimo" and wiring.sense("stuck", ""):
            flag = "valve_fault"
        elif sensor:
            raw, flag = _within_range(raw, sensor)
        return Sample(*times, name, {signal: drivers.Reading(raw, unit, flag)})

    def _in_si(self, name, raw):
        if self.case.sensors[name].falling:
            line = self.case.file["channels"][name]["calibration"]["linear"]
            low, high = (float(value.split()[0]) for _, value in line)
            raw = low + (20 - raw) / 16 * (high - low)
        return raw * SENSORS[name][1]

    # The operator.

    def _later(self, seconds, deed, argument):
        self._deeds.append((self.time + seconds, deed, argument))

    def _notice(self, prompt):
        case, dice = self.case, self.dice
        if prompt.kind == "zero":
            self.zeroing = "drive" not in case.driven
        elif prompt.kind in ("valve", "flow"):
            self.ordered["valve"] = 100.0 if prompt.kind == "flow" and prompt.target else prompt.target
            self.unconfirmed.add("valve")
        done = dice.uniform(0, case.lateness)
        confirmed = done + dice.uniform(0, case.lateness)
        if prompt.kind == "reading":
            self._later(done, self._type, prompt)
            return
        if dice.random() >= case.careless:
            self._later(done, self._obey, prompt)
        self._later(confirmed, self._confirm, prompt)
        if prompt.kind == "zero" and case.restless:
            self._later(dice.uniform(done, confirmed + 15), self._act, "switch on")

    def _is_open(self, prompt):
        return not self._absent and prompt in self.session.operator.prompts

    def _type(self, prompt):
        if self._is_open(prompt):
            raw = self.wirings[prompt.channel].sense("value", prompt.unit)
            self.session.enter(prompt.channel, raw)
            if prompt.channel in self.case.sensors:
                self.feeds[prompt.channel] = Feed(self.time, self.time, self._in_si(prompt.channel, raw))

    def _obey(self, prompt):
        if not self._is_open(prompt):
            return
        if prompt.kind == "valve":  # the water takes its time
            self.plant.valve = self.plant.setpoint = prompt.target
        elif prompt.kind in ("zero", "start") and "drive" not in self.case.driven:
            self.plant.running = prompt.kind == "start"
        elif prompt.kind in ("flow", "set"):
            self.plant.operate(prompt.kind, prompt.target, prompt.output)

    def _confirm(self, prompt):
        if self._is_open(prompt):
            self.session.confirm(prompt.id)
            self.zeroing &= prompt.kind != "start"
            self.unconfirmed -= {"valve"} if prompt.kind in ("valve", "flow") else set()
            self.consent_at = self.time if prompt.kind == "motor" else self.consent_at

    def _act(self, act):
        session, plant, driven = self.session, self.plant, self.case.driven
        if act in ("stop", "interrupt", "insist"):
            session.stop("stopped" if act == "stop" else "interrupted")
            if act == "insist":
                self._later(self.dice.uniform(0, 5), self._act, "interrupt")
        elif session.stopping or self._absent:
            return
        elif act == "leave":
            self._absent = True
        elif act in ("pause", "continue"):
            session.pause(act == "pause")
            if act == "pause":
                self._later(self.dice.uniform(5, 80), self._act, "continue")
        elif act == "shut" and "valve" not in driven:
            plant.valve = plant.setpoint = 0.0
        elif act == "shut" and self.case.test == "monitor":
            session.set_output("valve", 0.0)
        elif act == "shut":  # at the actuator's own switch
            plant.setpoint = 0.0
        elif act == "set" and driven:
            name = self.dice.choice(driven)
            session.set_output(name, self.dice.choice([0, 900, 1450] if name == "drive" else [0, 45, 100]))
        elif act.startswith("switch") and "drive" in driven:  # at its keypad
            plant.command("drive", 1450 * RPM if act == "switch on" else 0.0)
        elif act.startswith("switch"):
            plant.running = act == "switch on"


def _within_range(raw, sensor):
    low, high = sensor.ends
    if low <= raw <= high or sensor.beyond == "plain":
        return raw, ""
    if sensor.beyond == "saturated":
        return min(max(raw, low), high), "saturated"
    side = "over_range" if raw > high else "below_range"
    return math.nan, side if sensor.beyond == "sided" else "overload"
