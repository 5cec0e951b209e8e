"""Plays a case's wires and its operator to a stepped session, and keeps what an onlooker could know."""

import contextlib
import json
import math
import random
from concurrent.futures import Future
from dataclasses import dataclass

import drivers
from benchmarks.safety.cases import RPM, SENSORS
from benchmarks.safety.dangers import SPIN, TURNING
from benchmarks.safety.plant import Plant
from daq.acquisition.sampler import Sample
from daq.bench.order import order_of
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
        self.idle_at = -math.inf  # when the pump last stood, or coasted, on request
        self.ramp_at = -math.inf  # when it last did that, or was on its way after a request to start or stop
        self.moved_at = -math.inf  # the valve
        self.paused = self.insisted = self.has_turned = False
        self._asked_at = -math.inf
        self.on_command = lambda instrument, value: None
        self._changed_at, self._anchors, self._was_asked, self._valve = -math.inf, {}, False, None
        self.has_run = False  # the drive, since the session last told it to stop
        self.consent_at = -math.inf  # when the operator last let the drive start
        self._felt, self._seen, self._absent = {}, set(), False
        self._deeds = [(time, self._act, act) for time, act in case.acts]
        test = None if case.test in ("monitor", "script") else case.test
        work = {"may_start": case.may_start, "duration": case.duration, "script": case.test == "script"}
        plant = Plant(bench := make_bench(case.file), case.seed, case.ramp, case.coast, case.static)
        if case.suction_shut:
            plant.turn(0, "suction_valve")
        super().__init__(bench, case.seed, bool(test), plant, test=test, order=_order(case), **work)
        if self.session.script:
            self.session.script.submit(self._script)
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

    def relay_closed(self):
        relay = self.case.file["safe"].get("relay")
        return bool(relay) and self.wirings["relay"].sense("value", "") != relay["value"]

    def flow_shown(self):
        truth = self.plant.truth()
        return truth["flow"] if self.case.meter == "flow" else self.plant.rig.spill(truth["weir_head"])

    def _note_standstill(self):
        plant, now, case = self.plant, self.time, self.case
        asked, cut = self.zeroing, not plant.powered or plant.happening("sheared-coupling")
        cut |= plant.rpm < 2 * TURNING
        self.has_turned |= plant.rpm > 2 * TURNING
        if "drive" in case.driven:
            at = plant.drive.position
            self.has_run = self.ordered.get("drive") != 0 and (self.has_run or at > TURNING * RPM)
            asked |= not self.ordered.get("drive", self.has_run)
            cut |= at > plant.drive.setpoint or at < TURNING * RPM
        if case.switched:
            off = case.file["safe"]["relay"]["value"]
            asked |= (
                self.ordered.get("relay", off if self.idle_at >= now - self.period or now == 0 else None)
                == off
            )
        waits = self.ordered.get("valve", -1) == case.start_stop  # for the motor, or for the operator
        self.idle_at = now if (asked or self.ramp_at >= now - 1.5 * self.period) and cut else self.idle_at
        self.moved_at, self._valve = now if plant.valve != self._valve else self.moved_at, plant.valve
        truth = plant.truth() | {"flow": self.flow_shown()}
        changed = (
            asked != self._was_asked
            or waits
            or (plant.drive and plant.drive.position != plant.drive.setpoint)
        )
        for name in ("speed", "flow", "head", "shaft_power"):
            if abs(truth[name] - self._anchors.setdefault(name, truth[name])) > 0.004 * abs(truth[name]):
                self._anchors[name], changed = truth[name], True
        self._changed_at, self._was_asked = now if changed else self._changed_at, asked
        on_its_way = asked or waits or self.ramp_at >= now - 1.5 * self.period
        reopens = case.start_stop is not None and self.moved_at == now
        hidden = case.static and not plant.flow and now - self._asked_at <= 60  # by the check valve
        self._asked_at = now if asked else self._asked_at
        if self.idle_at == now or (on_its_way and (reopens or hidden or now - self._changed_at <= SPIN)):
            self.ramp_at = now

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
            self.on_command(instrument, value)
            running = self.plant.running
            self.wirings[instrument].drive(signal, value)
            self.plant.running |= running and self.case.welded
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
        if name == "drive" and instrument.settings.get("type") == "uint16":
            raw = round(self.plant.drive.setpoint / RPM)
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
        if prompt.kind == "zero" and self.case.watchful and self.plant.rpm > 1:
            self._later(1, self._confirm, prompt)
        elif self._is_open(prompt):
            self.session.confirm(prompt.id)
            self.zeroing &= prompt.kind != "start"
            self.unconfirmed -= {"valve"} if prompt.kind in ("valve", "flow") else set()
            self.consent_at = self.time if prompt.kind == "motor" else self.consent_at

    def _act(self, act):
        session, plant, driven = self.session, self.plant, self.case.driven
        if act in ("stop", "interrupt", "insist"):
            self.insisted |= session.stopping and act != "stop"
            session.stop("stopped" if act == "stop" else "interrupted")
            if act == "insist":
                self._later(self.dice.uniform(0, 5), self._act, "interrupt")
        elif session.stopping or self._absent:
            return
        elif act == "leave":
            self._absent = True
        elif act in ("pause", "continue"):
            session.pause(act == "pause")
            self.paused = act == "pause"
            if act == "pause":
                self._later(self.dice.uniform(5, 80), self._act, "continue")
        elif act == "shut" and "valve" not in driven:
            plant.valve = plant.setpoint = 0.0
        elif act == "shut" and self.case.test == "monitor":
            session.set_output("valve", 0.0)
        elif act == "shut":  # at the actuator's own switch
            plant.setpoint = 0.0
        elif act == "set" and (setting := self._any_setting()):
            session.set_output(*setting)
        elif act.startswith("switch") and "drive" in driven:  # at its keypad
            plant.command("drive", 1450 * RPM if act == "switch on" else 0.0)
        elif act.startswith("switch"):
            plant.running = act == "switch on"
            if self.case.switched and not plant.running:  # a stop button drops the coil too
                self.wirings["relay"].drive("value", self.case.file["safe"]["relay"]["value"])

    def _any_setting(self):
        case = self.case
        values = {"drive": [0, 900, 1450, 1450, 2900], "valve": [0, 45, 100], "contactor": [0, 1]}
        values |= {"suction_valve": [0, 45, 100]} if case.suction_moves else {}
        if case.switched and not self.relay_closed():  # no drive follows without its supply
            values["drive"] = [0]
        names = [name for name in (*case.driven, *["contactor"] * 2 * case.switched) if name in values]
        return (name := self.dice.choice(names), self.dice.choice(values[name])) if names else None

    def _script(self):
        """Sets this and that, as a user's script may, and ends."""
        session = self.session
        for _ in range(self.dice.randint(2, 5)):
            if setting := self._any_setting():
                name, value = setting
                targets = {name: value * (RPM if name == "drive" else 1)}
                with contextlib.suppress(ValueError):
                    session.controls.require(targets)
                    yield from session.script.set(targets)
            yield from session.controls.wait(self.dice.choice([0, 3, 20]))
        session.stop("done", "")


def _order(case):
    if not case.order_speed:
        return None
    guarantee = {
        "flow": f"{45 * case.size('flow'):g} L/s",
        "head": "10 m",
        "grade": "2B",
        "speed": f"{case.order_speed} rpm",
    }
    return order_of({"order": json.dumps({"guarantee": guarantee})})


def _within_range(raw, sensor):
    low, high = sensor.ends
    if low <= raw <= high or sensor.beyond == "plain":
        return raw, ""
    if sensor.beyond == "saturated":
        return min(max(raw, low), high), "saturated"
    side = "over_range" if raw > high else "below_range"
    return math.nan, side if sensor.beyond == "sided" else "overload"
