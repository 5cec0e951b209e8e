"""Thin-plate weirs: flow in m³/s from the level over the crest in m."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.reduction.arrays import NAN, STANDARD_GRAVITY, Array, Mask, floats
from daq.reduction.flags import Flags
from daq.reduction.flow import FlowMethod, Liquid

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
class Weir(FlowMethod):
    """In its formulas h is the level, b the notch's width, B the channel's and p the crest's height, in m."""

    name = "weir"
    takes = (("weir_head", "weir_filling"), ("weir_head",))

    formula: str
    width: float
    crest_height: float
    channel_width: float
    depth: float = math.inf  # of the notch
    coefficients: tuple[float, float, float] | None = None
    surface: float | None = None  # m² of water behind it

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

    def measure(self, readings: Mapping[str, Array], liquid: Liquid) -> tuple[Array, Flags]:
        """The pump's flow is what goes over the weir and what fills the channel behind it."""
        level = readings.get("weir_head", NAN)
        flow, outside = self.flow(level, liquid.gravity)
        if "weir_filling" in readings:
            total = flow + np.nan_to_num(readings["weir_filling"])
            flow = np.where(
                np.abs(total) < 1e-4 * flow, 0.0, total
            )  # they cancel at shut-off, but for rounding
        return flow, {"weir_range": outside, "weir_overtopped": level > self.depth * (1 + 1e-9)}

    def lag(self, slopes: Mapping[str, Array]) -> Array | None:
        """While the level moves, the pump's flow and the weir's differ by about surface × slope."""
        return self.surface * slopes["weir_head"] if self.surface and "weir_head" in slopes else None

    def describe(self, names: Collection[str]) -> str:
        return f"Flow is from the level over a thin-plate weir, by the formula '{self.formula}'."

    def cautions(self) -> list[str]:
        if self.formula in FULL_WIDTH and self.width < 0.99 * self.channel_width:
            return [
                f"The weir formula '{self.formula}' is for a full-width weir, but this notch is narrower "
                "than its channel, so the flow reads high. 'jis-rectangular' allows for the contraction."
            ]
        if self.formula == "kindsvater-carter" and self.width < self.channel_width and not self.coefficients:
            return [
                "Kindsvater-Carter's coefficients for a contracted notch were not checked against ISO 1438. "
                "State the standard's own as `weir.coefficients`."
            ]
        return []


def _thesis(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = (0.564 + 0.0846·h/p)·b·√g·h^1.5, at full width, as the reference bench's thesis gives it.

    No range was published, so Rehbock's, its near twin's, is used.
    """
    p = weir.crest_height
    return (0.564 + 0.0846 / p * h) * (weir.width * math.sqrt(g)) * h * np.sqrt(h), _rehbock_range(weir, h)


def _rehbock(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = (2/3)·√(2g)·(0.602 + 0.0832·h/p)·b·(h + 0.00125)^1.5, at full width.

    For h from 0.03 to the lesser of 0.75 and p, with b and p from 0.3. Rehbock's, as given by Blevins (1984).
    """
    ce = 0.602 + 0.0832 * h / weir.crest_height
    return 2 / 3 * math.sqrt(2 * g) * weir.width * ce * (h + 0.00125) ** 1.5, _rehbock_range(weir, h)


def _rehbock_range(weir: Weir, h: Array) -> Mask:
    return (h >= 0.03) & (h <= min(0.75, weir.crest_height)) & (min(weir.width, weir.crest_height) >= 0.3)


def _kindsvater_carter(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = (2/3)·Ce·√(2g)·(b + kb)(h + 0.001)^1.5, for any contraction; Ce is linear in h/p.

    For h from 0.03 to 2p, b from 0.15 and p from 0.1. Kindsvater and Carter's, as given by Blevins (1984).
    """
    b, p, table = weir.width, weir.crest_height, _KINDSVATER_CARTER
    tabulated = (np.interp(b / weir.channel_width, table[:, 0], column) for column in table.T[1:])
    intercept, slope, kb = weir.coefficients or tabulated
    flow = 2 / 3 * math.sqrt(2 * g) * (b + kb) * (intercept + slope * h / p) * (h + 0.001) ** 1.5
    return flow, (h >= 0.03) & (h <= 2 * p) & (b >= 0.15 and p >= 0.1)


# JIS B 8302's coefficients give m³/min, and have standard gravity built in.


def _jis_rectangular(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = K·b·h^1.5, K = 107.1 + 0.177/h + 14.2·h/p - 25.7·√((B - b)h/(pB)) + 2.04·√(B/p). JIS B 8302.

    For h from 0.03 to 0.45√b, B 0.5 to 6.3, b 0.15 to 5, p 0.15 to 3.5, and bp/B² from 0.06.
    """
    b, p, wide = weir.width, weir.crest_height, weir.channel_width
    contraction = 25.7 * np.sqrt((wide - b) * h / (p * wide))
    k = 107.1 + 0.177 / h + 14.2 * h / p - contraction + 2.04 * math.sqrt(wide / p)
    shape = 0.5 <= wide <= 6.3 and 0.15 <= b <= 5 and 0.15 <= p <= 3.5 and b * p / wide**2 >= 0.06
    return k * b * h**1.5 / 60, (h >= 0.03) & (h <= 0.45 * math.sqrt(b)) & shape


def _jis_full_width(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = K·B·h^1.5, K = 107.1 + (0.177/h + 14.2·h/p)(1 + ε); ε = 0.55(p - 1) if p is over 1. JIS B 8302.

    For h from 0.03 to the least of p, 0.8 and B/4, B from 0.5, and p 0.3 to 2.5.
    """
    b, p = weir.width, weir.crest_height
    k = 107.1 + (0.177 / h + 14.2 * h / p) * (1 + 0.55 * max(p - 1, 0))
    return k * b * h**1.5 / 60, (h >= 0.03) & (h <= min(p, 0.8, b / 4)) & (b >= 0.5 and 0.3 <= p <= 2.5)


def _jis_v_notch(weir: Weir, h: Array, g: float) -> tuple[Array, Mask]:
    """Q = K·h^2.5, K = 81.2 + 0.24/h + (8.4 + 12/√p)(h/B - 0.09)², for a 90° notch. JIS B 8302.

    For h from 0.07 to the lesser of 0.26 and B/3, B 0.5 to 1.2, and p 0.1 to 0.75.
    """
    p, wide = weir.crest_height, weir.channel_width
    k = 81.2 + 0.24 / h + (8.4 + 12 / math.sqrt(p)) * (h / wide - 0.09) ** 2
    shape = 0.5 <= wide <= 1.2 and 0.1 <= p <= 0.75
    return k * h**2.5 / 60, (h >= 0.07) & (h <= min(0.26, wide / 3)) & shape


FORMULAS: dict[str, Callable[[Weir, Array, float], tuple[Array, Mask]]] = {
    "thesis": _thesis,
    "jis-rectangular": _jis_rectangular,
    "jis-full-width": _jis_full_width,
    "jis-v-notch": _jis_v_notch,
    "kindsvater-carter": _kindsvater_carter,
    "rehbock": _rehbock,
}
