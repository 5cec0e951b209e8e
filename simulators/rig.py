"""The rig round the modelled pump. It repeats the reduction's hydraulics on purpose, as a check on it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Rig:
    """In SI. The defaults are the thesis's bench, without its losses."""

    gravity: float = 9.81
    density: float = 1000.0
    viscosity: float = 0.8629e-6
    temperature: float = 300.15
    formula: str = "thesis"
    width: float = 0.46
    crest_height: float = 0.39
    channel_width: float = 0.75
    factor: float = 1.0
    surface: float = 3.75
    bores: Sequence[float] = (0.1524, 0.1524)  # suction, discharge
    rise: float = 0.5695  # of the discharge gauge over the suction gauge
    losses: Sequence[Mapping[str, Any]] = ()
    spring: Mapping[str, Any] = field(default_factory=lambda: {"polynomial": [0.0, 1604.75]})
    voltage: float = 380.0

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

    def gauge_difference(self, flow: float, head: float) -> float:
        """Discharge less suction pressure at the gauges, when the pump gives `head`."""
        gained = self.velocity_head(flow, self.bores[1]) - self.velocity_head(flow, self.bores[0])
        lost = sum(self._loss(flow, loss) for loss in self.losses) if flow > 1e-9 else 0.0
        return (head - self.rise - gained - lost) * self.density * self.gravity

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
