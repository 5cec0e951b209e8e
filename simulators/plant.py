"""What the simulated instruments are fitted to. Quantities are named as channels are, in SI."""

import csv
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.resources import files

ATMOSPHERE = 101_325.0
EVENTS = ("cavitation", "stuck-valve", "drift", "motor-trip")

_STEP = 0.05  # s


def read_data(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files("simulators") / "data" / name).read_text("utf-8").splitlines()))


@dataclass(frozen=True)
class Event:
    kind: str
    after: float = 0.0  # s from when it is scheduled
    channel: str = "discharge_pressure"  # the sensor that drifts
    rate: float = 10.0  # its drift, in % of the reading a minute

    @classmethod
    def parse(cls, text: str) -> "Event":
        """Reads 'drift,after=60,channel=weir_head,rate=5'."""
        kind, *options = (part.strip() for part in text.split(","))
        if kind not in EVENTS:
            raise ValueError(f"no event is named '{kind}'; use one of: {', '.join(EVENTS)}")
        given = {
            key.strip(): value.strip() for key, _, value in (option.partition("=") for option in options)
        }
        channel = given.pop("channel", cls.channel)
        try:
            numbers = {key: float(value) for key, value in given.items()}
            if numbers.keys() - {"after", "rate"} or not all(map(math.isfinite, numbers.values())):
                raise ValueError
        except ValueError:
            raise ValueError(
                f"bad event '{text}'; write it like 'drift,after=60,channel=weir_head,rate=5'"
            ) from None
        return cls(kind, channel=channel, **numbers)


class Plant(ABC):
    """A pump behind a valve that takes time to travel. It starts with the valve open."""

    stroke = 20.0  # s from open to shut

    def __init__(self) -> None:
        self.time = 0.0
        self.valve = self.setpoint = 100.0
        self.running = True
        self._events: list[tuple[float, Event]] = []

    def schedule(self, event: Event) -> None:
        if event.kind == "drift" and event.channel not in self.truth():
            raise ValueError(f"no sensor '{event.channel}' can drift; use one of: {', '.join(self.truth())}")
        self._events.append((self.time + event.after, event))

    def happening(self, kind: str) -> bool:
        return any(event.kind == kind and start <= self.time for start, event in self._events)

    @property
    def powered(self) -> bool:
        return self.running and not self.happening("motor-trip")

    def advance(self, time: float) -> None:
        while time - self.time > 1e-9:
            step = min(_STEP, time - self.time)
            if self.valve != self.setpoint and not self.happening("stuck-valve"):
                reach = 100 * step / self.stroke
                self.valve = min(max(self.setpoint, self.valve - reach), self.valve + reach)
            self.step(step)
            self.time += step

    def measure(self, quantity: str) -> float | None:
        """What a sensor of this quantity feels now, or None if the plant has no such quantity."""
        value = self.truth().get(quantity)
        if value is None:
            return None
        for start, event in self._events:
            if event.kind == "drift" and event.channel == quantity:
                value *= 1 + event.rate / 6000 * max(self.time - start, 0.0)
        return value + self.noise(quantity, value)

    def turn(self, position: float) -> None:
        """A hand turns the valve, and waits for the water to settle."""
        self.valve = self.setpoint = position
        self.settle()

    def turn_to_flow(self, flow: float) -> None:
        low, high = 0.0, 100.0
        for _ in range(20):
            self.turn((low + high) / 2)
            low, high = (self.valve, high) if self.truth().get("flow", 0.0) < flow else (low, self.valve)
        self.turn(low)

    @abstractmethod
    def truth(self) -> dict[str, float]: ...

    # A plant without dynamics or noise leaves these three as they are.

    def step(self, seconds: float) -> None:
        return

    def settle(self) -> None:
        return

    def noise(self, quantity: str, value: float) -> float:
        return 0.0
