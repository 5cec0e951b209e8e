"""Where a curve crosses zero."""

from collections.abc import Callable

import numpy as np

from daq.reduction.arrays import Array

_STEPS = 2000  # two roots closer than this share of the range are a touch, and may be missed
_FINER = np.linspace(0, 1, 257)


def roots(function: Callable[[Array], Array], low: float, high: float) -> list[float]:
    """Where `function` is zero or changes sign, in rising order."""
    grid = np.linspace(low, high, _STEPS + 1)
    values = function(grid)
    signs = np.where(np.abs(values) <= 1e-11 * np.nanmax(np.abs(values)), 0.0, np.sign(values))
    found: list[float] = grid[(signs == 0) & np.append(True, signs[:-1] != 0)].tolist()
    for index in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        left, right = grid[index : index + 2]
        for _ in range(5):
            finer = np.append(left + (right - left) * _FINER[:-1], right)
            past = int(np.argmax(np.sign(function(finer)) != signs[index]))
            left, right = finer[max(past - 1, 0)], finer[past]
        found.append(float(right))
    return sorted(found)
