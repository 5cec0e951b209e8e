"""The pump's flow while the level behind the weir is still moving.

The channel stores what the weir does not pass: Q = Q_weir(h) + A·dh/dt, where A is the water's surface.
With Q constant, ∫Q_weir dt + A·h is a straight line in time, and its slope is Q. So the way that the level
bends tells A too, and the stated surface is only a first guess.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daq.bench.model import Bench
from daq.points.means import renewals, series
from daq.reduction.arrays import Array
from daq.reduction.statistics import Summary, summarise, trend
from daq.reduction.student import student
from daq.reduction.uncertainty import K95
from daq.reduction.weirs import Weir
from daq.storage.schema import Mean, Row

LEVEL, FILLING = "weir_head", "weir_filling"

_FEWEST = 5  # readings
_SURFACE = 0.15  # the standard uncertainty of a stated surface, as a share
_POOL = 0.025  # that of taking a channel for a level pool, as a share of the filling


class Forecast(NamedTuple):
    """The pump's flow less the weir's, in m³/s."""

    filling: Mean
    seen: bool  # the level bends as a settling one does, so it is no sensor's drift

    @property
    def half_width(self) -> float:
        return self.filling.summary.error * float(student(self.filling.summary.dof))


class _Fit(NamedTuple):
    flow: float
    error: float
    dof: float
    seen: bool


def can_forecast(bench: Bench) -> bool:
    """Whether the flow comes from a level that is read by wire, behind a weir whose surface is stated."""
    channels = bench.channels
    by_weir = LEVEL in bench.rig.inputs(channels) and FILLING not in channels
    return by_weir and bool(surface(bench)) and not channels[LEVEL].manual


def surface(bench: Bench) -> float:
    """As stated, or 0."""
    return (bench.rig.meter.surface or 0.0) if isinstance(bench.rig.meter, Weir) else 0.0


def spill(bench: Bench, level: Array | float) -> Array:
    assert isinstance(bench.rig.meter, Weir)
    return bench.rig.meter.flow(level, bench.rig.gravity)[0]


def forecast(bench: Bench, rows: Sequence[Row], level: float, slow: bool = False) -> Forecast | None:
    """What to add to the weir's flow at `level`, from the levels `rows`. None if no steady flow fits them."""
    times, levels = series(renewals(rows) if slow else rows)
    if len(times) < _FEWEST or times[0] == times[-1] or not surface(bench):
        return None
    fit = _fit(times, levels, spill(bench, levels), surface(bench))
    if fit is None:
        return None
    weir = float(spill(bench, level))
    filling = fit.flow - weir
    error = math.hypot(fit.error, _POOL * filling)
    dof = min(fit.dof * (error / fit.error) ** 4, 1e3) if fit.error else math.inf  # Welch-Satterthwaite
    if fit.flow < -K95 * error:  # the channel leaks, or is not what the bench file says
        return None
    # A level that has settled must not gain the noise of its slope, so what noise explains is left out.
    filling = filling - fit.error**2 / filling if abs(filling) > fit.error else 0.0
    summary = Summary(len(times), max(filling, -weir), error=error, dof=dof)
    return Forecast(Mean(rows[0].id, rows[-1].id, (), summary), fit.seen)


def _fit(times: Array, levels: Array, spilling: Array, stated_area: float) -> _Fit | None:
    if levels.min() == levels.max():
        return _Fit(float(spilling[0]), 0.0, math.inf, False)
    t = times - times.mean()
    spilt = np.concatenate([[0.0], np.cumsum((spilling[1:] + spilling[:-1]) / 2 * np.diff(times))])
    (rise, bend), (outflow, spilt_bend) = _straighten(t, levels), _straighten(t, spilt)
    # bend = −spilt_bend/A, by least squares for 1/A; then weighed together with the stated surface.
    lever = float(spilt_bend @ spilt_bend)
    if lever == 0:  # the level is below the crest
        return None
    found, stated = -float(bend @ spilt_bend) / lever, 1 / stated_area
    noise, dof = _noise(t, bend + found * spilt_bend)
    variance, prior = noise**2 / lever, (_SURFACE * stated) ** 2
    if abs(found - stated) > 3 * math.sqrt(variance + prior):  # a slow wave, a lag or a drift bends it so
        return None
    weight = prior / (variance + prior)
    area = 1 / (stated + weight * (found - stated))
    error = math.hypot(
        area * noise / math.sqrt(float(t @ t)),  # of the level's slope
        float(np.ptp(spilling) / np.ptp(levels)) * noise / math.sqrt(len(t)),  # of its mean
        rise * area**2 * math.sqrt(weight * variance),  # of the surface
    )
    return _Fit(outflow + area * rise, error, dof, found > 3 * math.sqrt(variance))


def _straighten(t: Array, values: Array) -> tuple[float, Array]:
    """The least-squares slope, and what is left once that line is taken away."""
    slope = float(t @ values) / float(t @ t)
    return slope, values - values.mean() - slope * t


def _noise(t: Array, residuals: Array) -> tuple[float, float]:
    """The spread of independent readings that would tell as much as these, and its degrees of freedom."""
    summary = summarise(t, residuals)
    by_slope = trend(t, residuals)[1] * math.sqrt(float(t @ t))
    return max(summary.error * math.sqrt(len(t)), by_slope, 1e-12), min(summary.dof, len(t) - 3)
