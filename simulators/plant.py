"""What the simulated instruments are fitted to. Quantities are named as channels are, in SI."""

import csv
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.resources import files

from simulators.events import OF_ACTUATORS, Event
from simulators.rig import Rig

__all__ = ["RPM", "Actuator", "Event", "Plant", "read_data"]

RPM = math.pi / 30  # rad/s

_STEP = 0.05  # s
_RAMP = 10.0  # s for a drive to reach the pump's speed
_EVACUATION = 5e3  # Pa/s, of a tank


def read_data(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files("simulators") / "data" / name).read_text("utf-8").splitlines()))


@dataclass
class Actuator:
    """Travels from its `position` to its `setpoint`, at `rate` a second."""

    position: float
    setpoint: float
    rate: float = math.inf
    low: float = -math.inf
    high: float = math.inf

    def travel(self, seconds: float) -> None:
        reach = self.rate * seconds
        self.position = min(max(self.setpoint, self.position - reach), self.position + reach)


class Plant(ABC):
    """A pump between two valves, which start open. `actuators` are named as the output channels are.

    `running` is the motor's contactor, which a stop relay or a hand works. A drive comes after it.
    """

    stroke = 20.0  # s for a valve to go from open to shut

    def __init__(self, rig: Rig) -> None:
        self.rig, self.time = rig, 0.0
        self.running = rig.running or rig.drive
        valves = ("valve", rig.suction_valve or "suction_valve")
        self.actuators = {name: Actuator(100.0, 100.0, 100 / self.stroke, 0.0, 100.0) for name in valves}
        self.inlet = self.actuators[valves[1]]
        self.drive: Actuator | None = None
        if rig.drive:
            self._fit_drive("drive", rig.speed if rig.running else 0.0)
        if tank := rig.tank:
            rest, rate = tank["rest"], _EVACUATION / abs(tank["gain"])
            self.actuators[tank["name"]] = Actuator(rest, rest, rate)
        self._obeyed: set[str] = set()  # outputs that have been set, and so are where they were sent
        self._events: list[tuple[float, Event]] = []
        self._active: dict[tuple[str, str], tuple[float, Event]] = {}  # by kind and channel
        self._review_at = math.inf  # when an event next begins or ends
        self._frozen: dict[str, float] = {}
        self._truth: dict[str, float] | None = None

    @property
    def valve(self) -> float:
        return self.actuators["valve"].position

    @valve.setter
    def valve(self, position: float) -> None:
        self.actuators["valve"].position, self._truth = position, None

    @property
    def setpoint(self) -> float:
        return self.actuators["valve"].setpoint

    @setpoint.setter
    def setpoint(self, position: float) -> None:
        self.command("valve", position)

    @property
    def supplied(self) -> bool:
        return self.running and not self.happening("motor-trip")

    @property
    def powered(self) -> bool:
        return self.supplied and (self.drive is None or self.drive.position > 0)

    def command(self, name: str, target: float) -> Actuator:
        """Sends an actuator on its way. One that the plant knows nothing of just follows."""
        if name == "flow":  # a flow controller works the valve
            self.turn_to_flow(target)
            return self.actuators["valve"]
        if name == "speed":  # a knob that sets it is a drive too
            actuator = self.drive or self._fit_drive(name, self.truth().get("speed", 0.0))
        else:
            actuator = self.actuators.setdefault(name, Actuator(target, target))
            self._obeyed.add(name)
        actuator.setpoint = min(max(target, actuator.low), actuator.high)
        if actuator.rate == math.inf and not self.happening("stuck-valve", name):
            actuator.position, self._truth = actuator.setpoint, None
        return actuator

    def turn(self, position: float, name: str = "valve") -> None:
        """A hand sets an actuator, and waits for the water to settle."""
        actuator = self.command(name, position)
        actuator.position = actuator.setpoint
        self.settle()

    def turn_to_flow(self, flow: float) -> None:
        low, high = 0.0, 100.0
        for _ in range(20):
            self.turn((low + high) / 2)
            low, high = (self.valve, high) if self.truth().get("flow", 0.0) < flow else (low, self.valve)
        self.turn(low)

    def operate(self, kind: str, target: float = 0.0, name: str = "valve") -> None:
        """What the operator's hands do at a prompt of this kind."""
        if kind in ("set", "valve"):
            self.turn(target, name)
        elif kind == "flow":
            self.turn_to_flow(target)
        elif kind in ("start", "stop"):
            self.running = kind == "start"
            self.settle()

    def schedule(self, event: Event) -> None:
        known = self.actuators if event.kind in OF_ACTUATORS else self.truth()
        if event.target and event.target not in known:
            raise ValueError(f"{event.kind} cannot strike '{event.target}'; use one of: {', '.join(known)}")
        self._events.append((self.time + event.after, event))
        self._review()

    def happening(self, kind: str, channel: str = "") -> bool:
        return bool(self._active) and (kind, channel) in self._active

    def advance(self, time: float) -> None:
        while time - self.time > 1e-9:
            step = min(_STEP, time - self.time)
            for name, actuator in self.actuators.items():
                if actuator.position != actuator.setpoint and not self.happening("stuck-valve", name):
                    actuator.travel(step)
            if self.drive and not self.supplied:
                self.drive.position = 0.0
                if self.happening("motor-trip"):  # it stays stopped until it is told to start again
                    self.drive.setpoint = 0.0
            self.step(step)
            self.time += step
            self._truth = None
            if self.time >= self._review_at:
                self._review()

    def truth(self) -> dict[str, float]:
        if self._truth is None:
            values = self.values()
            for name, actuator in self.actuators.items():
                if name in self._obeyed or name not in values:
                    values[name] = actuator.position
            for (kind, channel), (_, event) in self._active.items():
                if kind == "over-range":
                    values[channel] *= event.times
            self._truth = values
        return self._truth

    def measure(self, quantity: str) -> float | None:
        """What a sensor of this quantity feels now, or None if the plant has no such quantity."""
        value = self.truth().get(quantity)
        if value is None or quantity in self._frozen:
            return self._frozen.get(quantity)
        if drift := self._active.get(("drift", quantity)):
            value *= 1 + drift[1].rate / 6000 * (self.time - drift[0])
        return value + self.noise(quantity, value)

    @abstractmethod
    def values(self) -> dict[str, float]:
        """The true values, in a new dict. It need not have the actuators'."""

    # A plant without dynamics or noise leaves these three as they are.

    def step(self, seconds: float) -> None:
        return

    def settle(self) -> None:
        self._truth = None

    def noise(self, quantity: str, value: float) -> float:
        return 0.0

    def _fit_drive(self, name: str, speed: float) -> Actuator:
        self.drive = self.actuators[name] = Actuator(speed, speed, self.rig.speed / _RAMP, 0.0)
        return self.drive

    def _review(self) -> None:
        """Begins and ends the events that are due."""
        self._active, self._truth = {}, None
        for start, event in list(self._events):
            if start <= self.time < start + event.seconds:
                self._active[event.kind, event.target] = start, event
            if start <= self.time and event.kind == "lost-setpoint":  # as after a power cut: once, to zero
                self.command(event.target, 0.0)
                self._events.remove((start, event))
        frozen = [channel for kind, channel in self._active if kind == "frozen"]
        self._frozen = {channel: self.measure(channel) or 0.0 for channel in frozen}
        changes = (time for start, event in self._events for time in (start, start + event.seconds))
        self._review_at = min((time for time in changes if time > self.time), default=math.inf)
