"""Small numerical tools for the plants and their wiring."""

import bisect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def interpolate(pairs: Sequence[Sequence[float]], x: float) -> float:
    """Along sorted (x, y) pairs, and past their ends."""
    i = min(max(bisect.bisect(pairs, x, key=lambda pair: pair[0]), 1), len(pairs) - 1)
    (x0, y0), (x1, y1) = pairs[i - 1], pairs[i]
    return y1 if x0 == x1 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def polynomial(coefficients: Sequence[float], x: float) -> float:
    """Lowest power first."""
    value = 0.0
    for coefficient in reversed(coefficients):
        value = value * x + coefficient
    return value


def solve(rising: Callable[[float], float], target: float, low: float, high: float) -> float:
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return low


def invert(curve: Mapping[str, Any], y: float) -> float:
    """The input at which a calibration, a `table` or a `polynomial`, gives `y`."""
    if table := curve.get("table"):
        return interpolate(sorted((b, a) for a, b in table), y)
    coefficients = curve["polynomial"]
    slopes = [power * coefficient for power, coefficient in enumerate(coefficients)][1:]
    x = (y - coefficients[0]) / coefficients[1] if coefficients[1] else 1.0
    for _ in range(60 if len(coefficients) > 2 else 0):  # Newton's method, from the linear term's answer
        x -= (polynomial(coefficients, x) - y) / (polynomial(slopes, x) or 1.0)
    return x if math.isfinite(x) else 0.0
