"""A pump's curves and the figures read from them."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from daq.analysis.fits import Fit, fit, settings
from daq.analysis.screening import Rows, suspects, usable, without_suspects
from daq.analysis.shapes import SAME_FLOW
from daq.errors import InputError
from daq.reduction.arrays import Array, Mask, floats
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.wording import counted, typed

_STEPS = 4000  # in which the best point is sought, and so found to 0.025 % of the range
ONE_SPEED = 0.03  # about a motor's slip from no load to full load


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

    @property
    def method(self) -> str:
        """What kind the curves are."""
        if self.power is None or self.power.degree == self.head.degree:
            return str(self.head)
        return f"{self.head} for the head, and {self.power} for the power"

    def shaft_power(self, flow: ArrayLike) -> Array:
        return self.power(flow) if self.power else floats(flow) * math.nan

    def efficiency(self, flow: ArrayLike) -> Array:
        """η = ρgQH/P from the other two, so that the three curves agree and it is zero at shut-off."""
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
    method: str  # what kind the curves are
    wild: list[int]  # the rows of a table, or the points of a run, that are suspects
    _fits: Fits = field(repr=False)

    def at(self, flow: str) -> Duty:
        """The curves at a flow such as '60 L/s', which must be inside `flow_range`."""
        duty = self._fits.duty(typed("flow", flow, "m^3/s", "L/s", zero=True))
        if math.isnan(duty.head):
            low, high = self.flow_range
            raise InputError(f"{flow} is outside the measured range, {low:.4g} to {high:.4g} m^3/s")
        return duty


def fit_points(points: Reduced, degree: int | None = None) -> Fits | None:
    """Fits the curves that are drawn, which are without the suspects."""
    return fit_rows(points, without_suspects(points), degree)


def fit_rows(points: Reduced, rows: Rows, degree: int | None = None) -> Fits | None:
    if degree is not None and degree not in range(1, 7):
        raise InputError(f"degree is a whole number from 1 to 6, not {degree!r}")

    def of(name: str, used: Mask) -> Fit | None:
        flow, values = (points.results[key][used] for key in ("flow", name))
        u = [points.uncertainty[key][used] if key in points.uncertainty else 0.0 for key in ("flow", name)]
        return fit(flow, values, degree, *u)

    if (head := of("head", rows.head)) is None:
        return None
    lifted, water_power = points.results["flow"] * points.results["head"], points.results["water_power"]
    working = rows.head & np.isfinite(water_power) & (lifted != 0)
    weight = float(np.mean(water_power[working] / lifted[working])) if working.any() else math.nan
    return Fits(head, of("shaft_power", rows.shaft_power), weight)


def require_fits(points: Reduced, degree: int | None) -> Fits:
    if (fits := fit_points(points, degree)) is None:
        found = counted(settings(points.results["flow"][usable(points)]), "different flow")
        raise InputError(
            f"{points.label}: a curve needs the head at 3 flows that are well apart, and this has {found}; "
            "take more points"
        )
    return fits


def at_shut_off(points: Reduced, rows: Mask) -> Mask:
    """Those of `rows` that have no flow."""
    flow = points.results["flow"]
    return np.asarray(rows & (np.abs(flow) <= SAME_FLOW * flow[rows].max(initial=0.0)))


def shut_off_head(points: Reduced) -> float | None:
    """As measured with no flow. It is never extrapolated."""
    shut = at_shut_off(points, without_suspects(points).head)
    return float(points.results["head"][shut].mean()) if shut.any() else None


def describe(points: Reduced, fits: Fits) -> Curves:
    peak, bracketed = fits.peak()
    best = peak if bracketed else None
    specific_speed = npsh = math.nan
    if best and best.head > 0:
        sound = points.take(without_suspects(points).head)
        specific_speed = (
            _between(sound, sound.speed, best.flow) / RPM * math.sqrt(best.flow) / best.head**0.75
        )
        if "speed" not in points.rated:  # it is the rig's, at the flows that were tested
            npsh = _between(sound, sound.results["npsh_available"], best.flow)
    return Curves(
        (fits.head.low, fits.head.high),
        best,
        shut_off_head(points),
        None if math.isnan(specific_speed) else specific_speed,
        None if math.isnan(npsh) else npsh,
        fits.method,
        points.numbers[suspects(points)].tolist(),
        fits,
    )


def _between(points: Reduced, values: Array, flow: float) -> float:
    """Along straight lines between the points."""
    known = np.isfinite(values)
    flows = points.results["flow"][known]
    order = flows.argsort()
    return (
        float(np.interp(flow, flows[order], values[known][order], math.nan, math.nan))
        if known.any()
        else math.nan
    )


def speed_cautions(points: Reduced) -> list[str]:
    speeds = points.speed[usable(points) & (points.speed > 0)]
    if not len(speeds) or speeds.max() <= (1 + ONE_SPEED) * speeds.min():
        return []
    return [
        f"The points were taken at {speeds.min() / RPM:.0f} to {speeds.max() / RPM:.0f} rpm and are "
        "fitted as they stand; --speed brings them to one speed."
    ]
