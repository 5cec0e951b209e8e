"""Flow from the fall in pressure across an orifice, a venturi or any other restriction."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from daq.reduction.arrays import NAN, Array, Mask, floats
from daq.reduction.flow import FlowMethod, Liquid

MERCURY = 13545.85  # kg/m³ at 20 °C
Taps = Literal["corner", "flange", "d-d/2"]
Finish = Literal["cast", "machined", "welded"]

# A classical venturi's C, and its uncertainty, by ISO 5167-4. The uncertainties are unconfirmed.
VENTURIS: dict[Finish, tuple[float, float]] = {
    "cast": (0.984, 0.007),
    "machined": (0.995, 0.01),
    "welded": (0.985, 0.015),
}

_INCH = 0.0254
_EDGE = 1e-9  # keeps a size that is on a limit within it, after a unit conversion has rounded it
_LOWEST_REYNOLDS = 1000  # an orifice's C grows without bound towards shut-off, so it is held from here down


@dataclass(frozen=True, kw_only=True)
class Differential(FlowMethod):
    """A meter whose flow goes as √Δp. The root magnifies a zero error: 0.01 % of full Δp is 1 % of full Q."""

    takes = (("differential_pressure",), ("manometer",))

    manometer_density: float = MERCURY

    def properties(self, names: Collection[str]) -> tuple[str, ...]:
        return ("density",) if "manometer" in self.reads(names) else ()

    def statistics(self, names: Collection[str]) -> dict[str, tuple[str, str]]:
        return {f"{name}_spread": (name, "spread") for name in self.reads(names)}

    def _root(self, readings: Mapping[str, Array], liquid: Liquid) -> Array:
        """The mean of √Δp. It keeps the sign of Δp, so that noise at shut-off is not all taken for flow.

        A manometer's legs are full of the pumped liquid, so Δp = |ρ_m - ρ|·g·h. If the flow scatters
        normally, and Δp has the mean μ and the spread σ, then the mean of the root is (μ² - σ²/2)^¼.
        """
        (name,) = self.reads(readings) or self.takes[0]
        mean = readings.get(name, NAN)
        size = np.abs(mean)
        if (spread := readings.get(f"{name}_spread")) is not None:
            size = np.sqrt(np.maximum(mean**2 - np.nan_to_num(spread) ** 2 / 2, 0))
        if name == "manometer":
            size = size * np.abs(self.manometer_density - liquid.density) * liquid.gravity
        return floats(np.sign(mean) * np.sqrt(size))


@dataclass(frozen=True)
class SquareRoot(Differential):
    """Q = Q₀·√(Δp/Δp₀), from one rated point. It holds for the liquid that it was rated with."""

    name = "square_root"

    flow: float
    at: float

    def describe(self, names: Collection[str]) -> str:
        rating = f"{self.flow * 1000:g} L/s at {self.at / 1000:g} kPa"
        return f"Flow goes as the root of a differential pressure, and is {rating}."

    def _flow(self, readings: Mapping[str, Array], liquid: Liquid) -> tuple[Array, np.bool_]:
        return self._root(readings, liquid) * (self.flow / math.sqrt(self.at)), np.True_


@dataclass(frozen=True)
class Restriction(Differential):
    """Q = C·(πd²/4)·√(2Δp/(ρ(1 - β⁴))), with β = d/D: ISO 5167-1, for a liquid.

    A stated C is a calibration, and holds wherever its owner says. Otherwise the standard gives C, and
    its limits apply.
    """

    bore: float
    throat: float
    coefficient: float | None = None

    @property
    def beta(self) -> float:
        return self.throat / self.bore

    @property
    def standard(self) -> bool:
        """Whether C is the standard's."""
        raise NotImplementedError

    def properties(self, names: Collection[str]) -> tuple[str, ...]:
        return ("density", "viscosity") if self.standard else ("density",)

    def describe(self, names: Collection[str]) -> str:
        sizes = f"{self.throat * 1000:g} mm {self.name} in a {self.bore * 1000:g} mm pipe"
        stated = f"C = {self.coefficient:g}" if self.coefficient else "Reader-Harris and Gallagher's C"
        return f"Flow is from a {sizes}, by ISO 5167's equation with {stated}."

    def cautions(self) -> list[str]:
        if not self.standard or self._size_fits():
            return []
        return [
            f"The {self.name}'s size is outside the limits of ISO 5167, so its coefficient is not known. "
            f"Calibrate it, and state `{self.name}.coefficient`."
        ]

    def _flow(self, readings: Mapping[str, Array], liquid: Liquid) -> tuple[Array, Mask | np.bool_]:
        area = math.pi * self.throat**2 / 4
        ideal = self._root(readings, liquid) * area * np.sqrt(2 / (liquid.density * (1 - self.beta**4)))
        reynolds = np.abs(ideal) * 4 / (math.pi * self.bore * liquid.viscosity)  # the pipe's, if C were 1
        coefficient = self._coefficient(reynolds)
        if not self.standard:
            return ideal * coefficient, np.True_
        return ideal * coefficient, (reynolds * coefficient >= self._least_reynolds()) & self._size_fits()

    def _coefficient(self, ideal_reynolds: Array) -> Array:
        return floats(self.coefficient or math.nan)

    def _size_fits(self) -> bool:
        raise NotImplementedError

    def _least_reynolds(self) -> float:
        raise NotImplementedError


@dataclass(frozen=True)
class Venturi(Restriction):
    """ISO 5167-4's C is constant, for D from 50 to 1200 mm and Re from 2e5."""

    name = "venturi"

    finish: Finish | None = None

    @property
    def standard(self) -> bool:
        return self.finish is not None

    def _size_fits(self) -> bool:
        return _within(self.bore, 0.05, 1.2)

    def _least_reynolds(self) -> float:
        return 2e5


@dataclass(frozen=True)
class Orifice(Restriction):
    """ISO 5167-2's C holds for d from 12.5 mm, D from 50 to 1000 mm, β from 0.1 to 0.75 and Re from 5000.

    Re must also reach 170000β²D with flange taps, and with the others 16000β² once β is over 0.56.
    """

    name = "orifice"

    taps: Taps | None = None

    @property
    def standard(self) -> bool:
        return self.taps is not None

    def _coefficient(self, ideal_reynolds: Array) -> Array:
        if self.taps is None:
            return super()._coefficient(ideal_reynolds)
        coefficient = floats(0.61)
        for _ in range(6):  # each turn gains a digit or more
            reynolds = np.maximum(ideal_reynolds * coefficient, _LOWEST_REYNOLDS)
            coefficient = reader_harris_gallagher(self.bore, self.beta, self.taps, reynolds)
        return coefficient

    def _size_fits(self) -> bool:
        return (
            _within(self.throat, 0.0125, 1) and _within(self.bore, 0.05, 1) and _within(self.beta, 0.1, 0.75)
        )

    def _least_reynolds(self) -> float:
        if self.taps == "flange":
            return max(5000, 170_000 * self.beta**2 * self.bore)
        return 16_000 * self.beta**2 if self.beta > 0.56 else 5000


def reader_harris_gallagher(bore: float, beta: float, taps: Taps, reynolds: Array) -> Array:
    """An orifice's C at the pipe's Re, by ISO 5167-2. `Orifice` gives its range.

    C = 0.5961 + 0.0261β² - 0.216β⁸ + 0.000521(10⁶β/Re)^0.7 + (0.0188 + 0.0063A)β^3.5(10⁶/Re)^0.3
        + (0.043 + 0.080e^(-10L₁) - 0.123e^(-7L₁))(1 - 0.11A)β⁴/(1 - β⁴) - 0.031(M - 0.8M^1.1)β^1.3,
    with A = (19000β/Re)^0.8 and M = 2L₂/(1 - β). L₁ and L₂ are the taps' distances from the plate, over D.
    A pipe under 2.8 in adds 0.011(0.75 - β)(2.8 - D/in).

    >>> round(float(reader_harris_gallagher(0.15, 0.6, "corner", floats(350_477))), 6)
    0.607028
    """
    before, after = {"corner": (0.0, 0.0), "d-d/2": (1.0, 0.47), "flange": (_INCH / bore,) * 2}[taps]
    m = 2 * after / (1 - beta)
    fixed = 0.5961 + 0.0261 * beta**2 - 0.216 * beta**8 - 0.031 * (m - 0.8 * m**1.1) * beta**1.3
    fixed += 0.011 * (0.75 - beta) * max(2.8 - bore / _INCH, 0)
    upstream = 0.043 + 0.080 * math.exp(-10 * before) - 0.123 * math.exp(-7 * before)
    a, slowness = (19_000 * beta / reynolds) ** 0.8, 1e6 / reynolds
    viscous = 0.000521 * (beta * slowness) ** 0.7 + (0.0188 + 0.0063 * a) * beta**3.5 * slowness**0.3
    return floats(fixed + viscous + upstream * (1 - 0.11 * a) * (beta**4 / (1 - beta**4)))


def orifice_accuracy(bore: float, beta: float) -> float:
    """The uncertainty of Reader-Harris and Gallagher's C, as a share. ISO 5167-2's figures, unconfirmed.

    It is 0.5 % for β from 0.2 to 0.6, (0.7 - β) % below that and (1.667β - 0.5) % above. A pipe under
    2.8 in adds 0.9(0.75 - β)(2.8 - D/in) %.
    """
    small = 0.9 * max(0.75 - beta, 0) * max(2.8 - bore / _INCH, 0)
    return (max(0.5, 0.7 - beta, beta / 0.6 - 0.5) + small) / 100


def _within(size: float, low: float, high: float) -> bool:
    return low - _EDGE <= size <= high + _EDGE
