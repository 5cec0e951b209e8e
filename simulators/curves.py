"""Small numerical tools for the plants and their wiring."""

import bisect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def interpolate(pairs: Sequence[Sequence[float]], x: float) -> float:
    """Along sorted (x, y) pairs, and past their ends."""
    i = min(max(bisect.bisect(pairs, x, key=lambda pair: pair[0]), 1), len(pairs) - 1)
    (x0, y0), (x1, y1) = pairs[i - 1], pairs[i]
    return y1 if x0 == x1 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def smooth(pairs: Sequence[tuple[float, float]]) -> Callable[[float], float]:
    """A cubic through sorted (x, y) pairs that never overshoots (Fritsch and Butland), then straight on."""
    xs = [x for x, _ in pairs]
    chords = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in itertools.pairwise(pairs)]
    inner = [2 * a * b / (a + b) if a * b > 0 else 0.0 for a, b in itertools.pairwise(chords)] or chords
    slopes = [1.5 * chords[0] - 0.5 * inner[0], *inner[: len(chords) - 1], 1.5 * chords[-1] - 0.5 * inner[-1]]

    def curve(x: float) -> float:
        if x >= xs[-1]:
            return pairs[-1][1] + slopes[-1] * (x - xs[-1])
        i = max(bisect.bisect(xs, x) - 1, 0)
        t = (x - xs[i]) / (xs[i + 1] - xs[i])
        bend = (slopes[i] - chords[i]) * (1 - t) - (slopes[i + 1] - chords[i]) * t
        return pairs[i][1] + (x - xs[i]) * (chords[i] + (1 - t) * bend)

    return curve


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


def root(rising: Callable[[float], float], low: float, high: float, guess: float) -> float:
    """As `solve` for zero, but quick from a good guess: secants, kept within the bracket."""
    close, x = 1e-9 * (high - low), min(max(guess, low), high)
    before = x + 1000 * close
    y_before = rising(before)
    for _ in range(60):
        y = rising(x)
        low, high = (x, high) if y < 0 else (low, x)
        ahead = x - y * (x - before) / (y - y_before) if y != y_before else math.nan
        before, y_before, x = x, y, ahead if low <= ahead <= high else (low + high) / 2
        if abs(x - before) < close:
            break
    return x


def evaluate(curve: Mapping[str, Any], x: float) -> float:
    """A calibration: a `table` or a `polynomial`."""
    return interpolate(curve["table"], x) if curve.get("table") else polynomial(curve["polynomial"], x)


def invert(curve: Mapping[str, Any], y: float) -> float:
    """The input at which a calibration gives `y`."""
    if table := curve.get("table"):
        return interpolate(sorted((b, a) for a, b in table), y)
    coefficients = curve["polynomial"]
    slopes = [power * coefficient for power, coefficient in enumerate(coefficients)][1:]
    x = (y - coefficients[0]) / coefficients[1] if coefficients[1] else 1.0
    for _ in range(60 if len(coefficients) > 2 else 0):  # Newton's method, from the linear term's answer
        x -= (polynomial(coefficients, x) - y) / (polynomial(slopes, x) or 1.0)
    return x if math.isfinite(x) else 0.0
