"""Student's t distribution, for the coverage factor of a mean of few readings."""

import functools
import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from daq.reduction.arrays import Array, floats


def student(dof: ArrayLike, probability: float = 0.975) -> Array:
    """The quantile, to seven digits for any `dof` from 1, whole or not, and `probability` 0.5 to 0.9995.

    >>> student([2, math.inf]).round(4).tolist()
    [4.3027, 1.96]
    """
    dof = floats(dof)
    return floats([_quantile(one, probability) for one in dof.ravel().tolist()]).reshape(dof.shape)


@functools.lru_cache(maxsize=4096)
def _quantile(dof: float, probability: float) -> float:
    """With t = √ν·tan θ, P - ½ = c·∫cos^(ν-1) from 0 to θ, and c = Γ((ν + 1)/2)/(√π·Γ(ν/2)).

    Newton's method rises to θ from the normal's quantile. For a large ν, t = z + (z³ + z)/4ν is enough
    (Abramowitz and Stegun, 26.7.1 and 26.7.5).
    """
    if not dof >= 1:
        return math.nan
    z = NormalDist().inv_cdf(probability)
    if dof > 1e5:
        return z + (z**3 + z) / (4 * dof)
    area = (
        (probability - 0.5) * math.sqrt(math.pi) * math.exp(math.lgamma(dof / 2) - math.lgamma((dof + 1) / 2))
    )
    nodes, weights = _rule()
    angle = math.atan(z / math.sqrt(dof))
    for _ in range(50):
        covered = angle * float(weights @ np.cos(angle * nodes) ** (dof - 1))
        step = (area - covered) / math.cos(angle) ** (dof - 1)
        angle += step
        if abs(step) <= 1e-9 * angle:
            break
    return math.sqrt(dof) * math.tan(angle)


@functools.cache
def _rule() -> tuple[Array, Array]:
    """Gauss and Legendre's nodes and weights, from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    return (nodes + 1) / 2, weights / 2
