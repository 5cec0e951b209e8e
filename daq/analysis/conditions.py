"""Where the test itself falls short of what the grade asks. None of it changes the verdict."""

import math

import numpy as np

from daq.analysis.guarantee import Guarantee
from daq.analysis.screening import usable
from daq.analysis.verdict import ROUNDING, percent
from daq.quantities import QUANTITIES
from daq.tables.language import english
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.wording import Display, span

_PRINTED = 1e-3  # an accuracy is printed to three digits, so a smaller excess would not show


def points_near(points: Reduced, guarantee: Guarantee) -> list[str]:
    near, off = guarantee.tolerances.near, points.results["flow"][usable(points)] / guarantee.flow - 1
    if not near or all(((side >= -ROUNDING) & (side <= near)).any() for side in (off, -off)):
        return []
    return [f"There is not a point within {percent(near)} of the guaranteed flow on each side."]


def speed_allowed(points: Reduced, allowed: tuple[float, float] | None, test: str = "test") -> list[str]:
    if not allowed or points.speed_ratio is None:
        return []
    rows, (low, high) = usable(points), allowed
    ratio, tested = points.speed_ratio[rows], points.tested_speed[rows] / RPM
    if not ((ratio < low - ROUNDING) | (ratio > high + ROUNDING)).any():
        return []
    return [
        f"The {test} speed is outside {percent(low)} to {percent(high)} of the rated speed, which is what "
        f"the standard allows: it was {span(tested.min(), tested.max())} rpm."
    ]


def accuracy_allowed(points: Reduced, row: int, guarantee: Guarantee, names: list[str]) -> list[str]:
    """Of the instruments behind `names`, at the point in `row`."""
    allowed = guarantee.of_grade.instruments if guarantee.of_grade else {}
    return [
        f"{QUANTITIES[name].label}: the instruments' accuracy, ±{100 * share:.3g} % at the guarantee, is "
        f"outside the ±{percent(most)} that {guarantee.standard(english())} allows."
        for name, most in allowed.items()
        if name in names and (share := _accuracy(points, row, name)) > most * (1 + _PRINTED)
    ]


def _accuracy(points: Reduced, row: int, name: str) -> float:
    """As a share of the value, at 95 %, without the scatter. NaN where none is stated."""
    if name in points.results:
        whole = points.uncertainty[name][row] if name in points.uncertainty else math.nan
        translation = points.shares.get(name, {}).get("speed translation", np.zeros(len(points)))[row]
        own = whole**2 * (1 - translation) - points.scatter(name)[row] ** 2
        value = points.results[name][row]
        return float(np.sqrt(np.maximum(own, 0)) / abs(value)) if value else math.nan
    stated = points.bench.accuracies.channels.get(name) if points.bench else None
    value = points.readings[name][row] if name in points.readings else 0.0
    return float(stated.of(value) / abs(value)) if stated and value else math.nan


def small_pump_notes(largest_power: float, guarantee: Guarantee, display: Display) -> list[str]:
    rules = guarantee.tolerances
    if not rules.small_pump:
        return []
    size, wider = power_text(rules.small_pump, display), rules.small_pump_tolerances
    if not guarantee.small_pump:
        applies = largest_power < rules.small_pump
        return applies * [
            f"ISO 9906 has wider tolerances for pumps under {size}, like this one. They were not applied; "
            "if they were agreed, give --small-pump, or `small_pump: true` in the order's guarantee."
        ]
    if math.isnan(largest_power):
        return [f"The shaft power was not measured, so nothing shows that the pump is under {size}."]
    if wider and wider.least and largest_power < wider.least:
        least = power_text(wider.least, display)
        return [f"The wider tolerances are meant for pumps from {least}, and this takes less."]
    return []


def power_text(power: float, display: Display) -> str:
    return f"{float(display.of('shaft_power', power)):.3g} {display.unit('shaft_power')}"
