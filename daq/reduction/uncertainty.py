"""95 % uncertainty of the results, by the GUM.

Each independent source is moved by its standard uncertainty through the whole reduction. An input that
several terms share, as the flow is by H and L_w, so keeps its correlation. Each effect is expanded
by its own coverage factor before they add in squares: with few readings, Welch-Satterthwaite's single
factor falls well short of a Monte Carlo.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from daq.reduction.arrays import Array, floats
from daq.reduction.core import NAMES, reduce
from daq.reduction.rig import Rig

K95 = 1.959964


class Tolerance(NamedTuple):
    """A share of the reading plus a fixed amount."""

    share: float = 0.0
    amount: float = 0.0

    def of(self, reading: float) -> float:
        return self.share * abs(reading) + self.amount


class Scatter(NamedTuple):
    """Per point, from `statistics.Summary`."""

    error: Array
    dof: Array
    slope: Array


@dataclass(frozen=True)
class Accuracies:
    """What the bench file states, as 95 % figures."""

    channels: Mapping[str, Tolerance] = field(default_factory=dict)
    weir: float | None = None  # a share of the flow
    shaft: float | None = None  # a share of the shaft power
    surface: float | None = None  # m² of water behind the weir

    def unstated(self, rig: Rig, names: list[str]) -> list[str]:
        """The inputs whose accuracy is missing from the budget."""
        used = rig.inputs(names)
        missing = [name for name in used if name not in self.channels]
        if "weir_head" in used and self.weir is None:
            missing.append("weir")
        if self.shaft is None and {"deflection", "electric_power", "current"} & set(used):
            missing.append("shaft")
        return missing


@dataclass(frozen=True)
class Uncertainty:
    expanded: dict[str, Array]  # by result; NaN where nothing is known
    shares: dict[str, dict[str, Array]]  # by result and source: its fraction of the variance


def propagate(
    rig: Rig,
    readings: Mapping[str, Array],
    accuracies: Accuracies,
    scatter: Mapping[str, Scatter] | None = None,
) -> Uncertainty:
    """The uncertainty of `reduce(rig, readings)`."""
    used = {name: readings[name] for name in rig.inputs(readings)}
    effects: dict[str, dict[str, Array]] = {}
    factors: dict[str, Array] = {}

    def vary(source: str, up: tuple[Rig, dict[str, Array]], down: tuple[Rig, dict[str, Array]]) -> None:
        high, low = reduce(*up).values(), reduce(*down).values()
        with np.errstate(over="ignore"):
            effects[source] = {name: ((high[name] - low[name]) / 2) ** 2 for name in NAMES}

    def vary_reading(source: str, name: str, step: Array) -> None:
        vary(source, (rig, used | {name: used[name] + step}), (rig, used | {name: used[name] - step}))

    for name, values in used.items():
        if accuracy := accuracies.channels.get(name):
            vary_reading(f"{name} accuracy", name, (accuracy.share * np.abs(values) + accuracy.amount) / K95)
        if scatter and name in scatter:
            vary_reading(f"{name} scatter", name, np.nan_to_num(scatter[name].error))
            factors[f"{name} scatter"] = _student(scatter[name].dof)
    if rig.weir and "weir_head" in used:
        if accuracies.weir is not None:
            moved = (rig.weir.factor * (1 + sign * accuracies.weir / K95) for sign in (1, -1))
            up, down = (replace(rig, weir=replace(rig.weir, factor=factor)) for factor in moved)
            vary("weir coefficient", (up, used), (down, used))
        if accuracies.surface and scatter and "weir_head" in scatter:
            # While the level moves, the pump's flow and the weir's differ by about surface × slope.
            # That is too noisy to correct by, so it counts in full as a standard uncertainty.
            gap = accuracies.surface * np.abs(np.nan_to_num(scatter["weir_head"].slope))
            metered = {name: values for name, values in used.items() if name != "weir_head"}
            flow = reduce(rig, used).flow
            vary(
                "weir settling", (rig, metered | {"flow": flow + gap}), (rig, metered | {"flow": flow - gap})
            )
    if accuracies.shaft is not None:
        up, down = (replace(rig, power_scale=1 + sign * accuracies.shaft / K95) for sign in (1, -1))
        vary("shaft calibration", (up, used), (down, used))

    results = reduce(rig, used).values()
    expanded, shares = {}, {}
    with np.errstate(all="ignore"):
        for name, result in results.items():
            squares = {
                source: effect[name] * factors.get(source, K95) ** 2 for source, effect in effects.items()
            }
            total = sum(squares.values(), np.zeros_like(result))
            shares[name] = {source: square / total for source, square in squares.items()}
            known = (total > 0) | ((result == 0) & bool(effects))
            expanded[name] = np.where(known & np.isfinite(result), np.sqrt(total), math.nan)
    return Uncertainty(expanded, shares)


def _student(dof: Array) -> Array:
    from scipy.special import stdtrit

    return floats(stdtrit(np.minimum(dof, 1e9), 0.975))
