"""Calibration curves."""

import bisect
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from daq.reduction.arrays import Array, Mask, floats


@dataclass(frozen=True)
class Curve:
    """A polynomial (lowest power first) or a table, known to hold from `low` to `high`."""

    polynomial: tuple[float, ...] = ()
    table: tuple[tuple[float, float], ...] = ()
    low: float = -math.inf
    high: float = math.inf

    def __call__(self, x: ArrayLike) -> Array:
        """A table is continued past its ends along its end segments.

        >>> Curve(table=((0, 0), (1, 10), (2, 40)))([0.5, 3]).tolist()
        [5.0, 70.0]
        """
        x = floats(x)
        if not self.table:
            return floats(np.polyval(self.polynomial[::-1], x))
        xs, ys = floats(self.table).T
        i = np.clip(np.searchsorted(xs, x, side="right") - 1, 0, len(xs) - 2)
        return floats(ys[i] + (x - xs[i]) * (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]))

    def at(self, x: float) -> float:
        """The same for one number, without numpy's overhead: every live reading comes through here."""
        if not self.table:
            y = 0.0
            for coefficient in reversed(self.polynomial):
                y = y * x + coefficient
            return y
        i = bisect.bisect(self.table, (x, math.inf), 1, len(self.table) - 1)
        (x0, y0), (x1, y1) = self.table[i - 1 : i + 1]
        return y0 + (x - x0) * (y1 - y0) / (x1 - x0)

    def times(self, factor: float) -> Self:
        table = tuple((x, y * factor) for x, y in self.table)
        return replace(self, polynomial=tuple(c * factor for c in self.polynomial), table=table)

    def outside(self, x: ArrayLike) -> Mask:
        low, high = self._ends
        return (floats(x) < low) | (floats(x) > high)

    def excludes(self, x: float) -> bool:
        low, high = self._ends
        return x < low or x > high

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """With a margin that keeps the ends inside after a unit conversion has rounded them."""
        margin = 1e-9 * (self.high - self.low)
        return self.low - margin, self.high + margin
