"""A test's fitted curves as numbers, for other programs."""

import logging
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from daq.analysis.acceptance import judged_curve
from daq.analysis.curves import Fits, fit_points, require_fits
from daq.analysis.guarantee import Given
from daq.analysis.head_curves import cautions, head_curves, one_curve
from daq.analysis.orders import find_guarantee
from daq.analysis.screening import usable
from daq.errors import InputError
from daq.quantities import RESULTS
from daq.reduction.arrays import Array
from daq.tables.columns import SIMULATED, Column, as_frame
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM

# Straight lines between so many points are within 0.02 % of a parabola's shut-off head.
CURVE_POINTS = 41


class Fitted(NamedTuple):
    points: Reduced
    fits: Fits

    @property
    def speed(self) -> float:
        """At which it holds, in rad/s. NaN if that is not known."""
        speeds = self.points.speed[usable(self.points) & (self.points.speed > 0)]
        return float(np.median(speeds)) if len(speeds) else math.nan

    def sampled(self, low: float | None = None, high: float | None = None) -> dict[str, Array]:
        """The curves at even steps of flow, over all that was measured or from `low` to `high`."""
        fits = self.fits
        # At shut-off, noise puts a flow meter below zero half of the time.
        flow = np.linspace(
            max(fits.head.low if low is None else low, 0.0), high or fits.head.high, CURVE_POINTS
        )
        power, efficiency = fits.shaft_power(flow), fits.efficiency(flow)
        return {"flow": flow, "head": fits.head(flow), "shaft_power": power, "efficiency": efficiency}


def fitted_curves(points: Reduced, speed: str | None) -> list[Fitted]:
    """One at the `speed` that the points are translated to, or at the guarantee's; or else one a speed."""
    if speed is None and (guarantee := find_guarantee(None, points, Given())) and guarantee.speed:
        tests = [judged_curve(points, guarantee)]
    else:
        tests = head_curves(_only_run(points)) if speed is None else [one_curve(points)]
    curves = [Fitted(test, fits) for test in tests if (fits := fit_points(test))]
    return curves or [Fitted(tests[0], require_fits(tests[0], None))]


def _only_run(points: Reduced) -> Reduced:
    if len(runs := points.runs()) > 1:
        raise InputError(f"{points.name} holds {len(runs)} runs; export a table that has only one")
    return runs[0]


def announced(curves: list[Fitted]) -> list[Fitted]:
    """Tells the user what bears on each curve."""
    for line in dict.fromkeys(line for curve in curves for line in cautions(*curve)):
        logging.getLogger("pumpdaq").warning("%s", line)
    return curves


def curve_table(curves: list[Fitted], chosen: Mapping[str, str]) -> pd.DataFrame:
    """A table that `reduce` and `accept` can read as a maker's curve."""
    samples, points = [curve.sampled() for curve in curves], curves[0].points

    def each(values: list[object], kind: type = object) -> Array:
        return np.repeat(np.array(values, dtype=kind), CURVE_POINTS)

    columns = [
        Column(
            name,
            RESULTS[name].unit,
            np.concatenate([each[name] for each in samples]),
            name,
            shown=RESULTS[name].shown,
        )
        for name in samples[0]
    ]
    columns.append(
        Column("speed", "rpm", each([round(curve.speed / RPM, 6) for curve in curves], float), "speed")
    )
    columns.append(
        Column("basis", "", each(["translated" if c.points.rated else "as tested" for c in curves]))
    )
    if len(curves) > 1:
        columns.append(Column("run", "", each([curve.points.run for curve in curves])))
    if points.simulated:
        columns.append(Column(SIMULATED, "", each([points.simulated] * len(curves))))
    return as_frame(columns, points.units, chosen)
