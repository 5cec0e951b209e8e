"""The rig round the modelled pump. It repeats the reduction's hydraulics on purpose, as a check on it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Rig:
    """In SI. The defaults are the thesis's bench, without its losses."""

    gravity: float = 9.81
    atmosphere: float = 101_325.0
    density: float = 1000.0
    viscosity: float = 0.8629e-6
    vapour_pressure: float = 3570.0
    temperature: float = 300.15

    formula: str = "thesis"
    width: float = 0.46
    crest_height: float = 0.39
    channel_width: float = 0.75
    surface: float | None = None  # behind the weir; if none, one to suit the pump
    meter: Mapping[str, Any] = field(default_factory=dict)  # in place of the weir: see meters.py
    factor: float = 1.0  # of either

    bores: Sequence[float] = (0.1524, 0.1524)  # suction, discharge; infinite where no velocity head counts
    submerged: bool = False  # it draws from an open surface, and has no suction gauge
    gauge_height: float = 0.0  # of the suction gauge, over the pump
    rise: float = 0.5695  # of the discharge gauge, over the suction gauge or that surface
    suction_losses: Sequence[Mapping[str, Any]] = ()
    discharge_losses: Sequence[Mapping[str, Any]] = ()
    suction_valve: str = ""  # its name, if the bench has one
    # The output `name` puts `gain` Pa on the sump for each unit that it is from its `rest`.
    tank: Mapping[str, Any] | None = None

    pump: Mapping[str, Any] = field(default_factory=dict)  # see pump.py
    sensors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by quantity: see sensors.py
    speed: float = 1455 * math.pi / 30
    spring: Mapping[str, Any] = field(default_factory=lambda: {"polynomial": [0.0, 1604.75]})
    drive: bool = False
    running: bool = True  # at the start
    voltage: float = 380.0
    phases: int = 3
    power_factor: float | None = None
    motor_efficiency: float | None = None

    @property
    def weight(self) -> float:
        return self.density * self.gravity

    @property
    def stock_pump(self) -> bool:
        """Whether this is EBARA's own pump and motor."""
        other = self.pump.keys() & {"curve", "duty", "size", "speed"}
        return not other and 1448 < self.speed * 30 / math.pi < 1462

    @property
    def lowers_suction(self) -> bool:
        return bool(self.suction_valve or self.tank)

    def spill(self, level: float) -> float:
        """The flow over the weir."""
        if level <= 0:
            return 0.0
        h, b, p, wide = level, self.width, self.crest_height, self.channel_width
        ideal = math.sqrt(8 * self.gravity / 9)
        match self.formula:
            case "thesis":
                flow = b * math.sqrt(self.gravity * h**3) * (0.564 + 0.0846 * h / p)
            case "rehbock":
                flow = ideal * b * (0.602 + 0.0832 * h / p) * math.sqrt((h + 0.00125) ** 3)
            case "kindsvater-carter":  # Fenton's fit: within about 1 % of the table that the reduction uses
                ce = 0.589 - 0.008 * h / p + (b / wide) ** 2 * (0.013 + 0.083 * h / p)
                flow = ideal * ce * (b + (0.003 if b < wide else -0.001)) * math.sqrt((h + 0.001) ** 3)
            case "jis-v-notch":
                flow = (81.2 * h + 0.24 + (8.4 + 12 / p**0.5) * h * (h / wide - 0.09) ** 2) * h**1.5 / 60
            case "jis-full-width":
                flow = (107.1 * h + (0.177 + 14.2 * h * h / p) * max(1, 0.45 + 0.55 * p)) * b * h**0.5 / 60
            case _:
                sides = 2.04 * (wide / p) ** 0.5 - 25.7 * ((1 - b / wide) * h / p) ** 0.5
                flow = ((107.1 + 14.2 * h / p + sides) * h + 0.177) * b * h**0.5 / 60
        return flow * self.factor

    def velocity_head(self, flow: float, bore: float) -> float:
        return 8 * flow**2 / (math.pi**2 * bore**4 * self.gravity)

    def inlet_head(self, flow: float) -> float:
        """What the total head at the pump's inlet has over the static head at the suction tap."""
        if self.submerged:
            return 0.0
        return self.velocity_head(flow, self.bores[0]) - self._lost(flow, self.suction_losses)

    def gauge_difference(self, flow: float, head: float) -> float:
        """Discharge less suction pressure at the gauges, when the pump gives `head`."""
        outlet = self.velocity_head(flow, self.bores[1]) + self._lost(flow, self.discharge_losses)
        return (head - self.rise - outlet + self.inlet_head(flow)) * self.weight

    def _lost(self, flow: float, losses: Sequence[Mapping[str, Any]]) -> float:
        return sum(self._loss(flow, loss) for loss in losses) if flow > 1e-9 else 0.0

    def _loss(self, flow: float, loss: Mapping[str, Any]) -> float:
        bore: float = loss["bore"]
        if "k" in loss:
            return float(loss["k"] * self.velocity_head(flow, bore))
        if loss.get("hazen_williams"):
            return float(10.674 * loss["length"] * (flow / loss["hazen_williams"]) ** 1.85 * bore**-4.87)
        darcy = loss.get("darcy") or self._darcy(
            4 * flow / (math.pi * bore * self.viscosity), loss["roughness"] / bore
        )
        return float(darcy * loss["length"] / bore * self.velocity_head(flow, bore))

    @staticmethod
    def _darcy(reynolds: float, roughness: float) -> float:
        if reynolds < 2000:
            return 64 / reynolds
        darcy = 0.02
        for _ in range(8):
            darcy = (2 * math.log10(roughness / 3.7 + 2.51 / (reynolds * math.sqrt(darcy)))) ** -2
        return darcy
