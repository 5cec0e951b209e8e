"""The true speed of a shaft that a stroboscope may have caught at a fraction of it."""

import math


def two_rate_speed(first: float, second: float) -> float:
    """Shaft speed from two neighbouring flash rates that each show one still image, in their unit.

    One mark also stands still at 1/2, 1/3... of the speed; rates X > Y give X·Y / (X − Y).

    >>> two_rate_speed(725, 1450)
    1450.0
    """
    low, high = sorted((first, second))
    if not 0 < low < high < math.inf:
        raise ValueError(f"two different positive flash rates are needed, not {first} and {second}")
    return high * low / (high - low)
