"""Pure water at atmospheric pressure. Temperatures are in K; outside 0 to 100 °C the result is NaN."""

import numpy as np
from numpy.typing import ArrayLike

from daq.reduction.arrays import Array, Mask, floats

FREEZING = 273.15


def _celsius(temperature: ArrayLike) -> Array:
    t = floats(temperature) - FREEZING
    return np.where((t >= 0) & (t <= 100.000001), t, np.nan)


def outside(temperature: Array) -> Mask:
    return np.isnan(_celsius(temperature)) & np.isfinite(temperature)


def density(temperature: ArrayLike) -> Array:
    """kg/m³, by Kell's equation (1975): within 0.02 kg/m³ of IAPWS-95.

    ρ = (a₀ + a₁t + ... + a₅t⁵)/(1 + bt), with t in °C.

    >>> round(float(density(293.15)), 1)
    998.2
    """
    t = _celsius(temperature)
    above = np.polyval([-280.54253e-12, 105.56302e-9, -46.170461e-6, -7.9870401e-3, 16.945176, 999.83952], t)
    return floats(above / (1 + 16.879850e-3 * t))


def viscosity(temperature: ArrayLike) -> Array:
    """Dynamic viscosity in Pa·s, by Pátek and others (2009): within 0.1 % of IAPWS 2008.

    μ = Σ aᵢ(T/300 K)^bᵢ µPa·s.

    >>> round(float(viscosity(293.15)) * 1000, 3)
    1.002
    """
    x = (_celsius(temperature) + FREEZING) / 300
    return floats(1e-6 * (280.68 * x**-1.9 + 511.45 * x**-7.7 + 61.131 * x**-19.6 + 0.45903 * x**-40))


def vapour_pressure(temperature: ArrayLike) -> Array:
    """Pa, by the saturation equation of Wagner and Pruss (1993).

    ln(p/p_c) = (T_c/T)·Σ aᵢ(1 - T/T_c)^nᵢ, with T_c = 647.096 K and p_c = 22.064 MPa.

    >>> round(float(vapour_pressure(293.15)))
    2339
    """
    reduced = (_celsius(temperature) + FREEZING) / 647.096
    terms = (
        (-7.85951783, 1),
        (1.84408259, 1.5),
        (-11.7866497, 3),
        (22.6807411, 3.5),
        (-15.9618719, 4),
        (1.80122502, 7.5),
    )
    return floats(22.064e6 * np.exp(sum(a * (1 - reduced) ** power for a, power in terms) / reduced))
