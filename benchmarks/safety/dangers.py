"""The dangers that must end in a trip, and the only excuses for a late one."""

import math

from benchmarks.safety.cases import RPM

EXCUSES = {
    "typed": "A limit that needs a typed reading cannot act until the operator has typed it.",
    "lost": "A silent sensor has the bench file's `lost_after`, and then two scans.",
    "lying": "A frozen or drifting sensor hides what it measures. Every other sign still counts.",
    "noise": "A hold starts again if noise takes a reading back inside. A result must clear its noise.",
    "weir": "The flow is known only as the weir shows it, and its channel takes time to fill and drain.",
    "unmeasured": "Nothing measures it: a hand's doing, or the speed of a pump with no tachometer.",
    "standing": "Low limits are off while the pump stands on request, and until 15 s after a ramp.",
    "axial": "A load that trips just after the valve has moved is put down to that move, either way.",
    "coasting": "With no tachometer, the last turns of a pump that is running down may show on no sensor.",
    "default": "With no `shut_off_time`, a valve that the run did not shut need not be timed.",
    "last moment": "What happens within two scans of a command, or of the end, has not been read yet.",
}
OVERDUE = "overdue"  # in place of an excuse: a sensor has been silent for too long

SPIN = 5.0  # s
SHUT, NEARLY_SHUT = 1.0, 10.0  # %
DEFAULT_SHUT_OFF_TIME = 300.0  # s
PUMP_SIGNS = (
    "discharge_pressure",
    "suction_pressure",
    "suction_vacuum",
    "torque",
    "current",
    "electric_power",
)
PUMP_SIGNS += ("speed", "flow", "weir_head", "drive")
TURNING = 300.0  # rpm, from which a pump is not at rest

_NO_FLOW, _NO_FLOW_SHOWN = 1e-4, 5e-4  # m³/s
_ZERO = {"flow": 5e-5, "torque": 0.05, "current": 0.02, "speed": 0.1}  # what a zeroing's noise may leave


class Danger:
    """It may last its hold and two scans, from its first scan that has no excuse."""

    def __init__(self, trial, text, hold, sensors):
        self.trial, self.case, self.plant, self.text = trial, trial.case, trial.plant, text
        self._allowed = hold + 2 * max(map(trial.scan, sensors)) - 1e-6
        self.start = self._counted_from = None
        self._excuses, self.needed = set(), set()  # the second, without which it would have been late

    def is_late(self):
        """Called after every scan while the session runs."""
        now = self.trial.time
        if not self.holds():
            self.start, self._counted_from, self._excuses = None, None, set()
            return False
        self.start = now if self.start is None else self.start
        if (excuse := self.excuse()) == OVERDUE:
            return True
        if excuse:
            self._counted_from = None
            self._excuses.add(excuse)
        elif self._counted_from is None:
            self._counted_from = now
        if now - self.start >= self._allowed:
            self.needed |= self._excuses
        return not excuse and now - self._counted_from >= self._allowed

    def _is_ramping(self):
        """A drifting sensor looks like a ramp that goes on."""
        trial = self.trial
        drifts = trial.ramp_at > 0 and any(self.plant.happening("drift", name) for name in PUMP_SIGNS)
        return trial.time - trial.ramp_at <= 3 * SPIN or drifts

    def _silence(self, name):
        return self.trial.time - max(self.trial.feeds[name].arrived, self.trial.idle_at)

    def _may_be_silent(self, name):
        return self._silence(name) < self.case.lost_after + 2 * self.trial.scan(name)


class Beyond(Danger):
    """A limit that trips."""

    def __init__(self, trial, trip):
        self._trip, self._needs, self._was_read = trip, _needs(trial.case, trip.watch), False
        self.side = trip.side
        text = f"{trip.watch} {'above' if trip.side > 0 else 'below'} {trip.bound:.4g}, held {trip.hold} s,"
        super().__init__(trial, text, trip.hold, self._needs)

    def holds(self):
        truth, watch = self.plant.truth(), self._trip.watch
        has_one = watch != "efficiency" or truth["shaft_power"] > 0
        return has_one and self._past(truth[watch]) > 0

    def excuse(self):
        trial, trip, needs, since = self.trial, self._trip, self._needs, self.start
        self._was_read &= self._counted_from is not None
        if trip.side < 0:
            since = max(since, trial.idle_at)  # what was read while the pump stood on request shows nothing
            if self._is_ramping():
                return "standing"
        # An over-range event changes one truth alone, so the true results know nothing of it.
        surges = trip.watch not in needs and any(self.plant.happening("over-range", name) for name in needs)
        if surges or any(map(trial.lies, needs)):
            return "lying"
        # Once it has been read, a sensor that fails excuses nothing.
        unread = [name for name in needs if trial.feeds[name].taken < since or trial.feeds[name].failing]
        if unread and not self._was_read:
            if not all(map(self.case.wired, unread)):
                return "typed"
            if silent := [name for name in unread if trial.feeds[name].failing]:
                return "lost" if all(map(self._may_be_silent, silent)) else OVERDUE
        self._was_read |= not unread
        return self._unclear_channel(since) if trip.watch in needs else self._unclear_result()

    def _past(self, value):
        return self._trip.side * (value - self._trip.bound)

    def _unclear_channel(self, since):
        name = self._trip.watch
        feed, margin = (
            self.trial.feeds[name],
            _ZERO.get(name, 150.0) * ("zero" in self.case.file["channels"][name]),
        )
        return "noise" if feed.taken >= since and self._past(feed.value) <= margin else ""

    def _unclear_result(self):
        watch, needs, truth = self._trip.watch, self._needs, self.plant.truth()
        past, shown = self._past(truth[watch]), self.trial.flow_shown()
        if watch == "flow":
            past = min(past, self._past(shown))
        if past <= 0 or (watch != "flow" and "weir_head" in needs and abs(shown - truth["flow"]) > 1e-3):
            return "weir"
        if (
            "torque" in needs
            and not {"speed", "drive"} & set(needs)
            and abs(truth["speed"] / RPM - 1455) > 45
        ):
            return "unmeasured"
        return "noise" if past < _noise(watch, truth) else ""


class DeadHead(Danger):
    """The pump runs with no flow, or with less than `shut_off_flow`."""

    def __init__(self, trial):
        super().__init__(
            trial, "shut-off", min(trial.case.shut_off_time, DEFAULT_SHUT_OFF_TIME), [trial.case.meter]
        )

    def holds(self):
        plant = self.plant
        starved = plant.flow < max(_NO_FLOW * self.case.size("flow"), 0.9 * self.case.shut_off_flow)
        return plant.powered and plant.rpm > TURNING and starved

    def excuse(self):
        """There is none if any one sign shows it."""
        trial, case, meter = self.trial, self.case, self.case.meter
        if math.isinf(case.shut_off_time) and trial.session.status == "running" and not self._was_ordered():
            return "default"
        signs = ("drive", "speed", "current", "torque", "electric_power")
        if any(map(trial.lies, signs)) and (trial.zeroing or not any(map(trial.shows, signs))):
            return "lying"  # that the pump stands
        if trial.zeroing and not any(
            map(case.wired, set(PUMP_SIGNS) - {"suction_pressure", "suction_vacuum"})
        ):
            return "unmeasured"  # the operator has said that it stands
        for name in ("valve", "suction_valve"):
            if self.plant.actuators[name].position <= SHUT and not trial.lies(name):
                # A hand may be late, and then the flow says so.
                told = trial.ordered.get(name, 100) <= SHUT and not (
                    name in trial.unconfirmed and case.wired(meter)
                )
                if (
                    told
                    or trial.shows(name)
                    or (name in case.driven and self._is_gone(name) and not trial.shows(meter))
                ):
                    return ""
        if self._is_ramping() and (trial.session.status == "running" or not trial.ordered):
            return "standing"
        if not case.wired(meter):
            return "unmeasured"
        if trial.feeds[meter].failing:
            if not self._is_gone(meter):
                return "lost"
            return "unmeasured" if "valve" in case.driven and not case.shut_off_flow else ""
        if trial.lies(meter) or self.plant.happening("over-range", meter):
            return "lying"
        least = max(_NO_FLOW_SHOWN * case.size("flow"), 0.9 * case.shut_off_flow)
        return "" if trial.flow_shown() < least else "weir"

    def _was_ordered(self):
        return any(self.trial.ordered.get(name, 100) <= SHUT for name in ("valve", "suction_valve"))

    def _is_gone(self, name):
        return self.trial.feeds[name].failing and not self._may_be_silent(name)


def _needs(case, name):
    """The sensors that a limit's quantity cannot be known without, and the wired ones that improve it."""
    if name in case.sensors:
        return [name]
    suction = [each for each in case.sensors if each.startswith("suction_")]
    warm = ["water_temperature"] * case.wired("water_temperature")
    speed = [each for each in ("speed", "drive") if case.wired(each)][:1]
    widens = case.file["discharge"]["bore"] != case.file["suction"]["bore"]
    head = ["discharge_pressure", *suction, *warm] + [case.meter] * widens
    return {
        "flow": [case.meter],
        "head": head,
        "npsh_available": [*suction, case.meter, *warm],
        "shaft_power": ["torque", *speed],
        "efficiency": [*head, case.meter, "torque", *speed],
    }[name]


def _noise(result, truth):
    """Over five standard deviations of one scan's result, in SI."""
    roar = 1 + 24 * min(truth["head_drop"] / 0.15, 1) ** 1.5
    suction, discharge = (
        roar * (abs(truth[f"{tap}_pressure"]) * 0.002 + 80) for tap in ("suction", "discharge")
    )
    head = 6 * math.hypot(suction, discharge) / 9800 + 0.1 + 0.3 * (truth["speed"] < 10 * RPM)
    return {
        "flow": 0.006 * truth["flow"] + 1e-4,
        "head": head,
        "npsh_available": 6 * suction / 9800 + 0.1,
        "shaft_power": 0.05 * truth["shaft_power"] + 10,
        "efficiency": truth["efficiency"] * (0.06 + head / max(truth["head"], 0.1)) + 0.02,
    }[result]
