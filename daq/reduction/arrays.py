"""The reduction takes scalars and arrays alike."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

STANDARD_GRAVITY = 9.80665
NAN: Array = np.array(np.nan)


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)
