"""The settling of the channel behind a weir, whose lag changes with its level.

The channel stores what the weir does not pass: Q = q(h) + A·dh/dt, where A is the water's surface. With Q
constant, q − Q falls as exp(−∫q′(h)dt / A). That is the settling model, with A for its first lag, and
∫q′dt for that lag's time. The second lag is a stilling well's.
"""

import numpy as np

from daq.bench.channels import Criteria
from daq.points.settling import SLOWEST, Finding, Leeway, Settling, Since, ladder, near
from daq.reduction.arrays import Array, floats
from daq.reduction.settling import quantile
from daq.reduction.weirs import Weir

LEVEL, FILLING = "weir_head", "weir_filling"

_SURFACES = (0.2, 80.0)  # m², from a V-notch's tank to a large test bay's channel
_WELLS = (
    2.5,
    1.25,
)  # the shortest well's lag in s, and the step to the next; the surface makes up for the rest
_WRONG_BY = 10.0  # times, at most, for a stated surface: a slipped decimal point
_FAR_OFF = 1.5  # times the stated surface, or that much less; sloping walls and inlet pipes explain less
_SURE = 0.001  # the chance that may be left to the stated surface when the level contradicts it
_STEP = 1e-4  # m, for the slope of the weir's formula


class WeirSettling(Settling):
    """Its findings are flows."""

    def __init__(
        self, weir: Weir, gravity: float, criteria: Criteria, window: float, floor: float, lag: float | None
    ) -> None:
        self._weir, self._gravity = weir, gravity
        super().__init__(criteria, window, floor, lag=lag)

    def find(self, since: Since, start: float, leeway: Leeway) -> Finding:
        found = super().find(since, start, leeway)
        spilling = float(self._output(floats(since.values[since.between(start)].mean())))
        return found._replace(remainder=max(found.remainder, -spilling))  # no water comes back over a weir

    def other_surface(self, levels: Array) -> float:
        """The surface that the levels have shown, if that contradicts the stated one. Otherwise 0."""
        # After a hand valve, the level may have come to rest before the operator said so.
        if not ((stated := self._weir.surface) and self._saw_approach):
            return 0.0
        # At one level, the channel's lag and a well's can trade places.
        well = self._second * self._pace(levels).mean()  # as a surface
        slow_enough = self._first + well > stated / _FAR_OFF
        traded = (well > stated / _FAR_OFF) & (well < stated * _FAR_OFF)
        quick_enough = (self._first < stated * _FAR_OFF) | traded
        shown = self._shown.lags
        return quantile(self._first, shown, 0.5) if shown[slow_enough & quick_enough].sum() < _SURE else 0.0

    def _pairs(self) -> tuple[Array, Array, Array]:
        stated, well = self._weir.surface, self._stated_lag
        surfaces = ladder(*((stated / _WRONG_BY, stated * _WRONG_BY) if stated else _SURFACES))
        wells = np.union1d([0.0, well or 0.0], ladder(_WELLS[0], SLOWEST, _WELLS[1]))
        of_wells = np.where(wells, 1.0, len(wells) - 1.0)  # half of all weirs may have none
        weights = np.outer(near(surfaces, np.ones(len(surfaces)), stated), near(wells, of_wells, well))
        return np.repeat(surfaces, len(wells)), np.tile(wells, len(surfaces)), weights.ravel()

    def _output(self, values: Array) -> Array:
        return self._weir.flow(values, self._gravity)[0]

    def _pace(self, values: Array) -> Array:
        return (self._output(values + _STEP) - self._output(values)) / _STEP

    def _lags(self) -> Array:
        return self._second
