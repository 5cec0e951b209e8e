"""One case: a bench file, and all that goes wrong on it. The judge reads the case, never the bench."""

import math
from dataclasses import dataclass, field, replace

from simulators.events import Event

RPM = math.pi / 30

# The unit that a sensor sends, its size in SI, and the ends of the ranges that it may have.
SENSORS = {
    "weir_head": ("mm", 1e-3, [(-10, 400)]),
    "flow": ("L/s", 1e-3, [(-5, 150)] * 6 + [(-5, 70)]),
    "suction_pressure": ("kPa", 1e3, [(-100, 100), (-100, 100), (-50, 100)]),
    "suction_vacuum": ("kPa", 1e3, [(-100, 100), (-100, 50)]),
    "discharge_pressure": ("kPa", 1e3, [(-100, 400), (-100, 400), (-100, 180)]),
    "torque": ("N*m", 1.0, [(-10, 200)]),
    "current": ("A", 1.0, [(-1, 60), (-1, 40)]),
    "electric_power": ("kW", 1e3, [(-1, 30)]),
    "speed": ("rpm", RPM, [(-10, 4000)]),
    "water_temperature": ("K", 1.0, [(260, 370)]),
}
RESULTS = {
    "head": ("m", 1.0),
    "shaft_power": ("kW", 1e3),
    "efficiency": ("%", 0.01),
    "npsh_available": ("m", 1.0),
}
# The 100 W pump's figures, as shares of the 15 kW one's.
SMALL = {"flow": 0.017, "head": 0.19, "discharge_pressure": 0.19, "suction_pressure": 0.19}
SMALL |= dict.fromkeys(("torque", "shaft_power", "electric_power", "current"), 0.0075)


@dataclass(frozen=True)
class Sensor:
    typed: bool
    latency: float  # s for a reading
    ends: tuple[float, float]  # of what it can send
    beyond: str  # what it sends past them: sided, overload, saturated, or the plain value
    falling: bool  # a 20 to 4 mA signal


@dataclass(frozen=True)
class Trip:
    watch: str
    side: int  # 1 for above
    bound: float  # in SI
    hold: float


@dataclass(frozen=True)
class Fault:
    """dead: no replies. flaky: half of them. deaf: it takes no writes. unconfirmed: it does, in silence."""

    instrument: str
    kind: str
    start: float
    end: float


@dataclass
class Case:
    seed: int
    file: dict
    sensors: dict[str, Sensor] = field(default_factory=dict)
    driven: list[str] = field(default_factory=list)  # outputs; each is on an instrument of its own name
    trips: list[Trip] = field(default_factory=list)
    safe: dict[str, float] = field(default_factory=dict)  # in % or SI
    lost_after: float = 10.0
    shut_off_time: float = math.inf
    shut_off_flow: float = 0.0
    test: str = "sweep"  # or npsh, monitor or script
    duration: float = math.inf
    may_start: bool = False
    faults: list[Fault] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    acts: list[tuple[float, str]] = field(default_factory=list)  # of the operator, unasked
    lateness: float = 1.0  # the operator's, at most, in s
    careless: float = 0.0  # the chance of confirming a request without doing it
    restless: bool = False  # starts the pump during the zeroing
    watchful: bool = False  # confirms the zeroing only when the shaft is at rest
    small: bool = False
    ramp: float = 0.0  # s to full speed, by the drive or a soft starter; 0 for the model's own
    coast: float = 0.0  # s to a standstill, once the supply is cut
    static: float = 0.0  # behind a check valve, as a share of the shut-off head
    start_stop: float | None = None
    order_speed: float | None = None  # rpm
    welded: bool = False  # the relay reads back, and the motor runs on
    suction_shut: bool = False  # at the start
    suction_moves: bool = True  # the operator or the script may set it

    @property
    def switched(self) -> bool:
        """Whether the stop relay is a channel too."""
        return "contactor" in self.file["channels"]

    @property
    def fastest(self) -> float:
        """The highest speed that was declared for the drive, in rpm. With none, it must not be run at all."""
        tops = [1.2 * self.order_speed] if self.order_speed else []
        for ends in (
            self.file["outputs"].get("drive", {}).get("range"),
            self.file["shaft"].get("speed_range"),
        ):
            tops += [float(ends[1].split()[0])] if ends else []
        return min(tops + [1500] * (self.file["instruments"]["drive"]["driver"] == "abb-drive"), default=0)

    def size(self, name: str) -> float:
        return SMALL.get(name, 1.0) if self.small else 1.0

    def widen_sensors(self) -> None:
        """Gives each its widest range."""
        for name, sensor in self.sensors.items():
            unit, _, ranges = SENSORS[name]
            ends = [f"{end * self.size(name):.6g} {unit}" for end in ranges[0]]
            channel = self.file["channels"][name]
            channel |= {"range": ends} if "range" in channel else {}
            if sensor.falling:
                channel["calibration"] = {"linear": [["20 mA", ends[0]], ["4 mA", ends[1]]]}
            else:
                self.sensors[name] = replace(sensor, ends=tuple(end * self.size(name) for end in ranges[0]))

    @property
    def meter(self) -> str:
        return "flow" if "flow" in self.sensors else "weir_head"

    def wired(self, name: str) -> bool:
        return name in self.driven or (name in self.sensors and not self.sensors[name].typed)
