"""A pump's curves and the figures read from them."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from daq.analysis.fits import SAME_FLOW, Fit, fit, settings
from daq.errors import InputError
from daq.reduction.arrays import Array, Mask, floats
from daq.reduction.flags import explain
from daq.tables.reduced import Reduced
from daq.tables.translation import RPM
from daq.tables.wording import counted, typed

_STEPS = 4000


@dataclass(frozen=True)
class Duty:
    """A point on the curves, in m³/s, m and W. The efficiency is a fraction. What is not known is NaN."""

    flow: float
    head: float
    shaft_power: float
    efficiency: float


@dataclass(frozen=True)
class Fits:
    head: Fit
    power: Fit | None
    weight: float  # ρg

    def shaft_power(self, flow: ArrayLike) -> Array:
        return self.power(flow) if self.power else floats(flow) * math.nan

    def efficiency(self, flow: ArrayLike) -> Array:
        """From the other two, so that the three curves agree, and it is zero at shut-off."""
        power = self.shaft_power(flow)
        return self.weight * floats(flow) * self.head(flow) / np.where(power > 0, power, math.nan)

    def duty(self, flow: float) -> Duty:
        return Duty(flow, float(self.head(flow)), float(self.shaft_power(flow)), float(self.efficiency(flow)))

    def peak(self) -> tuple[Duty | None, bool]:
        """The most efficient point, and whether efficiency falls on each side by more than its scatter."""
        flows = np.linspace(self.head.low, self.head.high, _STEPS + 1)
        efficiency = self.efficiency(flows)
        if self.power is None or not (efficiency > 0).any():
            return None, False
        best = self.duty(float(flows[np.nanargmax(efficiency)]))
        scatter = math.hypot(self.head.scatter / best.head, self.power.scatter / best.shaft_power)
        ends = efficiency[np.isfinite(efficiency)][[0, -1]]
        return best, bool(ends.max() < best.efficiency * (1 - np.nan_to_num(scatter) - 1e-9))


@dataclass(frozen=True)
class Curves:
    """In SI. A figure that the points do not give is None."""

    flow_range: tuple[float, float]
    best: Duty | None
    shut_off_head: float | None
    specific_speed: float | None  # n√Q/H^¾ at the best point, in rpm, m³/s and m
    npsh_available: float | None  # at the best point
    _fits: Fits = field(repr=False)

    def at(self, flow: str) -> Duty:
        """The curves at a flow such as '60 L/s', which must be inside `flow_range`."""
        duty = self._fits.duty(typed("flow", flow, "m^3/s", "L/s", zero=True))
        if math.isnan(duty.head):
            low, high = self.flow_range
            raise InputError(f"{flow} is outside the measured range, {low:.4g} to {high:.4g} m^3/s")
        return duty


def usable(points: Reduced) -> Mask:
    """The points that curves and verdicts rest on."""
    return points.current & np.isfinite(points.results["flow"]) & np.isfinite(points.results["head"])


def fit_points(points: Reduced, degree: int | None = None) -> Fits | None:
    if degree is not None and degree not in range(1, 7):
        raise InputError(f"degree is a whole number from 1 to 6, not {degree!r}")
    rows = usable(points)
    flow, head, water_power, power = (
        points.results[name][rows] for name in ("flow", "head", "water_power", "shaft_power")
    )
    if (head_fit := fit(flow, head, degree)) is None:
        return None
    working = np.isfinite(water_power) & (flow * head != 0)
    weight = float(np.mean(water_power[working] / (flow * head)[working])) if working.any() else math.nan
    return Fits(head_fit, fit(flow, power, degree), weight)


def require_fits(points: Reduced, degree: int | None) -> Fits:
    if (fits := fit_points(points, degree)) is None:
        found = counted(settings(points.results["flow"][usable(points)]), "different flow")
        raise InputError(
            f"{points.label}: a curve needs the head at 3 flows that are well apart, and this has {found}; "
            "take more points"
        )
    return fits


def shut_off_head(points: Reduced) -> float | None:
    """As measured with no flow. It is never extrapolated."""
    flow, head = (points.results[name][usable(points)] for name in ("flow", "head"))
    shut = np.abs(flow) <= SAME_FLOW * flow.max(initial=0.0)
    return float(head[shut].mean()) if shut.any() else None


def describe(points: Reduced, fits: Fits) -> Curves:
    peak, bracketed = fits.peak()
    best = peak if bracketed else None
    specific_speed = npsh = math.nan
    if best and best.head > 0:
        speed = float(interpolate(points, points.speed, best.flow))
        specific_speed = speed / RPM * math.sqrt(best.flow) / best.head**0.75
        npsh = float(interpolate(points, points.npsh_available(), best.flow))
    figures = [None if math.isnan(figure) else figure for figure in (specific_speed, npsh)]
    return Curves((fits.head.low, fits.head.high), best, shut_off_head(points), figures[0], figures[1], fits)


def interpolate(points: Reduced, values: Array, flow: ArrayLike) -> Array:
    """Along straight lines between the points."""
    rows = usable(points) & np.isfinite(values)
    flows = points.results["flow"][rows]
    order = flows.argsort()
    if not rows.any():
        return floats(flow) * math.nan
    return floats(np.interp(floats(flow), flows[order], values[rows][order], math.nan, math.nan))


def cautions(points: Reduced) -> list[str]:
    """What anyone who relies on the curves should know of the points beneath them."""
    rows = usable(points)
    found = [f"The run is simulated ({points.simulated}), not measured."] if points.simulated else []
    found += [f"The run {points.unfinished}."] if points.unfinished else []
    found += [
        f"{flag} on {count} of the {rows.sum()} points used: {explain(flag)}"
        for flag, count in points.flag_counts(rows).most_common()
    ]
    if blank := int((points.current & ~rows).sum()):
        found.append(f"Left out for want of a flow or a head: {counted(blank, 'point')}.")
    return found + speed_cautions(points)


def speed_cautions(points: Reduced) -> list[str]:
    speeds = points.speed[usable(points) & (points.speed > 0)]
    if not len(speeds) or speeds.max() <= 1.03 * speeds.min():
        return []
    return [
        f"The points were taken at {speeds.min() / RPM:.0f} to {speeds.max() / RPM:.0f} rpm and are "
        "fitted as they stand; --speed brings them to one speed."
    ]
