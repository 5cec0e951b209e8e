"""Thin-plate weirs: flow in m³/s from the level over the crest in m."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.reduction.arrays import STANDARD_GRAVITY, Array, Mask, floats

FULL_WIDTH = ("thesis", "jis-full-width", "rehbock")

# Notch width over channel width; Ce's intercept; its slope on h/p; kb in m.
# Only the last row is confirmed by a source: `Weir.coefficients` overrides them.
_KINDSVATER_CARTER = np.array(
    [
        (0.2, 0.589, -0.0018, 0.0024),
        (0.4, 0.591, 0.0058, 0.0027),
        (0.6, 0.593, 0.018, 0.0036),
        (0.8, 0.596, 0.045, 0.0042),
        (1.0, 0.602, 0.075, -0.001),
    ]
)


@dataclass(frozen=True)
class Weir:
    formula: str
    width: float
    crest_height: float
    channel_width: float
    depth: float = math.inf  # of the notch
    factor: float = 1.0  # on the flow, from a calibration on site
    coefficients: tuple[float, float, float] | None = None

    def flow(self, level: ArrayLike, gravity: float = STANDARD_GRAVITY) -> tuple[Array, Mask]:
        """The flow, and where the formula is used outside its range. No water over the crest is no flow.

        >>> flow, outside = Weir("thesis", 0.46, 0.39, 0.75).flow(0.154635, 9.81)
        >>> round(float(flow), 5), bool(outside)
        (0.05235, False)
        """
        level = floats(level)
        dry = level <= 0
        flow, valid = FORMULAS[self.formula](self, np.where(dry, 1.0, level), gravity)
        return np.where(dry, 0.0, flow * self.factor), (level > 0) & ~valid


def _thesis(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = (0.564 + 0.0846·h/p)·b·√g·h^1.5. No range was published, so Rehbock's, its near twin's, is used."""
    p = weir.crest_height
    return (0.564 + 0.0846 / p * h) * (weir.width * math.sqrt(g)) * h * np.sqrt(h), _rehbock_range(weir, h)


def _rehbock(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Rehbock's full-width formula, as given by Blevins (1984)."""
    ce = 0.602 + 0.0832 * h / weir.crest_height
    return 2 / 3 * math.sqrt(2 * g) * weir.width * ce * (h + 0.00125) ** 1.5, _rehbock_range(weir, h)


def _rehbock_range(weir: Weir, h: Array) -> Mask:
    return (h >= 0.03) & (h <= min(0.75, weir.crest_height)) & (min(weir.width, weir.crest_height) >= 0.3)


def _kindsvater_carter(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = (2/3)·Ce·√(2g)·(b + kb)(h + 0.001)^1.5, for any contraction."""
    b, p, table = weir.width, weir.crest_height, _KINDSVATER_CARTER
    tabulated = (np.interp(b / weir.channel_width, table[:, 0], column) for column in table.T[1:])
    intercept, slope, kb = weir.coefficients or tabulated
    flow = 2 / 3 * math.sqrt(2 * g) * (b + kb) * (intercept + slope * h / p) * (h + 0.001) ** 1.5
    return flow, (h >= 0.03) & (h <= 2 * p) & (b >= 0.15 and p >= 0.1)


# JIS B 8302's coefficients give m³/min, and have standard gravity built in.


def _jis_rectangular(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    b, d, wide = weir.width, weir.crest_height, weir.channel_width
    contraction = 25.7 * np.sqrt((wide - b) * h / (d * wide))
    k = 107.1 + 0.177 / h + 14.2 * h / d - contraction + 2.04 * math.sqrt(wide / d)
    shape = 0.5 <= wide <= 6.3 and 0.15 <= b <= 5 and 0.15 <= d <= 3.5 and b * d / wide**2 >= 0.06
    return k * b * h**1.5 / 60, (h >= 0.03) & (h <= 0.45 * math.sqrt(b)) & shape


def _jis_full_width(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    b, d = weir.width, weir.crest_height
    k = 107.1 + (0.177 / h + 14.2 * h / d) * (1 + 0.55 * max(d - 1, 0))
    return k * b * h**1.5 / 60, (h >= 0.03) & (h <= min(d, 0.8, b / 4)) & (b >= 0.5 and 0.3 <= d <= 2.5)


def _jis_v_notch(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """For a 90° notch."""
    d, wide = weir.crest_height, weir.channel_width
    k = 81.2 + 0.24 / h + (8.4 + 12 / math.sqrt(d)) * (h / wide - 0.09) ** 2
    shape = 0.5 <= wide <= 1.2 and 0.1 <= d <= 0.75
    return k * h**2.5 / 60, (h >= 0.07) & (h <= min(0.26, wide / 3)) & shape


FORMULAS: dict[str, Callable[[Weir, Array, float], tuple[Array, Mask]]] = {
    "thesis": _thesis,
    "jis-rectangular": _jis_rectangular,
    "jis-full-width": _jis_full_width,
    "jis-v-notch": _jis_v_notch,
    "kindsvater-carter": _kindsvater_carter,
    "rehbock": _rehbock,
}
