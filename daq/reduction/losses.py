"""Head lost in pipes and fittings, in m, at a flow in m³/s."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.reduction.arrays import Array, Mask, floats

LAMINAR_BELOW = 2000
TURBULENT_ABOVE = 4000

# From Thai Pipe's uPVC data sheet.
FITTINGS = {
    "pvc-elbow-45": 0.4,
    "pvc-elbow-90": 1.0,
    "pvc-bend-22.5": 0.1,
    "pvc-bend-45": 0.2,
    "pvc-bend-90": 0.2,
    "pvc-tee-through": 0.35,
    "pvc-tee-branch": 1.2,
    "pvc-tee-split": 1.2,
}

_C = 2 / math.log(10)


def velocity(flow: ArrayLike, bore: float) -> Array:
    """v = 4Q/πD²."""
    return floats(flow) * (4 / (math.pi * bore**2))


def swamee_jain(reynolds: ArrayLike, relative_roughness: float) -> Array:
    """Darcy's friction factor in turbulent flow, within about 3 % of Colebrook's.

    f = 0.25/log₁₀²(ε/3.7D + 5.74/Re^0.9), for Re 5000 to 1e8 and ε/D 1e-6 to 0.05. Swamee and Jain (1976).

    >>> round(float(swamee_jain(1e5, 1e-4)), 5)
    0.01845
    """
    return floats(0.25 / np.log10(relative_roughness / 3.7 + 5.74 / floats(reynolds) ** 0.9) ** 2)


def colebrook(reynolds: ArrayLike, relative_roughness: float) -> Array:
    """Darcy's friction factor for Re from 2000 up, to ten digits.

    1/√f = -2·log₁₀(ε/3.7D + 2.51/(Re·√f)). Colebrook (1939).

    >>> round(float(colebrook(5.6e5, 0.0096)), 5)
    0.0375
    """
    a, b = relative_roughness / 3.7, 2.51 / floats(reynolds)
    x = -_C * np.log(a + 6 * b)  # x is 1/√f
    slope = _C * b
    for _ in range(3):  # Newton's method
        inner = a + b * x
        x = x - (x + _C * np.log(inner)) * inner / (inner + slope)
    return floats(1 / (x * x))


def sudden_enlargement(small: float, large: float) -> float:
    """K = (1 - d²/D²)², on the velocity in the smaller bore, in turbulent flow. Borda and Carnot's."""
    return (1 - (small / large) ** 2) ** 2


@dataclass(frozen=True)
class Fitting:
    name: str
    bore: float
    k: float

    def head(self, flow: ArrayLike, viscosity: ArrayLike, gravity: float) -> Array:
        """h = K·v²/2g."""
        return velocity(flow, self.bore) ** 2 * (self.k / (2 * gravity))


@dataclass(frozen=True)
class Pipe:
    """A straight pipe. One of `darcy`, `roughness` and `hazen_williams` is set."""

    name: str
    bore: float
    length: float
    darcy: float | None = None
    roughness: float | None = None
    hazen_williams: float | None = None
    friction: str = "colebrook"

    def reynolds(self, flow: ArrayLike, viscosity: ArrayLike) -> Array:
        """Re = vD/ν. `viscosity` is kinematic, in m²/s."""
        return floats(np.abs(floats(flow)) * (4 / (math.pi * self.bore) / floats(viscosity)))

    def friction_factor(self, flow: ArrayLike, viscosity: ArrayLike) -> Array:
        """Darcy's f: 64/Re in laminar flow, and NaN for a Hazen-Williams pipe.

        In transition it is the turbulent one, the larger.
        """
        if self.roughness is None:
            return floats(math.nan if self.darcy is None else self.darcy)
        reynolds = np.maximum(self.reynolds(flow, viscosity), 1e-9)
        formula = colebrook if self.friction == "colebrook" else swamee_jain
        turbulent = formula(np.maximum(reynolds, LAMINAR_BELOW), self.roughness / self.bore)
        return np.where(reynolds < LAMINAR_BELOW, 64 / reynolds, turbulent)

    def in_transition(self, flow: ArrayLike, viscosity: ArrayLike) -> Mask:
        """Where a computed friction factor is not reliable."""
        reynolds = self.reynolds(flow, viscosity)
        return (reynolds >= LAMINAR_BELOW) & (reynolds <= TURBULENT_ABOVE) & (self.roughness is not None)

    def head(self, flow: ArrayLike, viscosity: ArrayLike, gravity: float) -> Array:
        """h = f·(L/D)·v²/2g, by Darcy and Weisbach.

        Or Hazen and Williams's h = 10.674·L·(Q/C)^1.85/D^4.87, only for cool water in turbulent flow.
        """
        if self.hazen_williams is not None:
            ratio = np.abs(floats(flow)) / self.hazen_williams
            return floats(10.674 * self.length * ratio**1.85 / self.bore**4.87)
        factor = self.friction_factor(flow, viscosity)
        return velocity(flow, self.bore) ** 2 * factor * (self.length / (2 * gravity * self.bore))


Loss = Fitting | Pipe
