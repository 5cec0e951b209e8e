"""What the flow meters other than the weir show for a true flow."""

import math
from collections.abc import Mapping
from typing import Any

from simulators.rig import Rig

_AIR, _WEIGHTS = 1.2, 8000.0  # kg/m³: a scale is set with steel weights, in air
_FILL_TIME = 30.0  # s that the operator lets a tank fill


def meter_readings(rig: Rig, flow: float, collected: float) -> dict[str, float]:
    """What `rig.meter` reads. `collected` is the volume that has passed so far."""
    meter, flow = rig.meter, flow / rig.factor
    match meter.get("reads"):
        case ["differential_pressure" | "manometer"]:
            drop = _pressure_drop(meter, flow, rig)
            column = abs(meter["manometer_density"] - rig.density) * rig.gravity
            return {"differential_pressure": drop, "manometer": drop / column}
        case ["pulse_rate"]:
            return {"pulse_rate": flow * meter["k_factor"]}
        case ["volume" | "mass"]:
            return _tank(collected / rig.factor, rig)
        case [_, "fill_time"]:
            return _tank(flow * _FILL_TIME, rig) | {"fill_time": _FILL_TIME}
    return {}


def _tank(volume: float, rig: Rig) -> dict[str, float]:
    return {"volume": volume, "mass": volume * (rig.density - _AIR) / (1 - _AIR / _WEIGHTS)}


def _pressure_drop(meter: Mapping[str, Any], flow: float, rig: Rig) -> float:
    if "at" in meter:
        return float(meter["at"] * (flow / meter["flow"]) ** 2)
    bore, throat = meter["bore"], meter["throat"]
    reynolds = max(4 * flow / (math.pi * bore * rig.viscosity), 1000.0)
    coefficient = meter["coefficient"] or _orifice(bore, throat / bore, reynolds, meter["taps"])
    return float(
        rig.weight * (rig.velocity_head(flow, throat) - rig.velocity_head(flow, bore)) / coefficient**2
    )


def _orifice(bore: float, beta: float, reynolds: float, taps: str) -> float:
    """The discharge coefficient of Reader-Harris and Gallagher, as ISO 5167-2 gives it."""
    inches = bore / 0.0254
    before, after = {"corner": (0.0, 0.0), "flange": (1 / inches, 1 / inches)}.get(taps, (1.0, 0.47))
    slow, a, m = 1e6 / reynolds, (19000 * beta / reynolds) ** 0.8, 2 * after / (1 - beta)
    terms = (
        0.5961 + 0.0261 * beta**2 - 0.216 * beta**8,
        0.000521 * (slow * beta) ** 0.7 + (0.0188 + 0.0063 * a) * beta**3.5 * slow**0.3,
        (0.043 + 0.08 * math.exp(-10 * before) - 0.123 * math.exp(-7 * before))
        * (1 - 0.11 * a)
        / (beta**-4 - 1),
        -0.031 * (m - 0.8 * m**1.1) * beta**1.3,
        0.011 * (0.75 - beta) * max(2.8 - inches, 0.0),
    )
    return float(sum(terms))
