"""The words that mark a doubtful value, and what they mean."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from daq.reduction.arrays import Mask

MEANINGS = {
    "power_balance": "The measured shaft power is more than the motor can have drawn.",
    "efficiency_over_100": "The water gains more power than the shaft gives, which is impossible.",
    "weir_range": "The level or the weir's shape is outside the range of its formula.",
    "weir_overtopped": "The level is above the top of the notch.",
    "overcurrent": "The current is above the motor's nameplate.",
    "spring_range": "The deflection is outside the spring's calibration.",
    "speed_implausible": "The motor cannot have this speed; a stroboscope may be on a half or a third.",
    "transition_flow": "A pipe's flow is between laminar and turbulent, where friction is not well known.",
    "water_range": "The water temperature is outside 0 to 100 °C.",
    "negative_flow": "The flow is negative.",
    "negative_head": "The head is negative; check the sign and the unit of the pressures.",
    "no_shaft_power": "The shaft power is zero or negative.",
    "below_vacuum": "A pressure is lower than a perfect vacuum; check its unit.",
    "unsteady": "The readings had not settled when the point was taken.",
    "imprecise": "Averaging ended before every mean was known as well as asked.",
    "off_target": "The valve could not bring the flow to its target.",
    "superseded": "The point was taken again, and the later one replaces it.",
}

# A channel's flag on a point is the channel's name, then one of these.
CHANNEL_MEANINGS = {
    "missing": "has no reading",
    "gaps": "lost many of its readings",
    "out_of_range": "is outside its stated range",
    "uncalibrated": "is outside its calibration table",
    "saturated": "is at the end of its sensor's range",
    "valve_fault": "reports that it cannot move",
}


def explain(flag: str) -> str:
    """A flag in plain words.

    >>> explain("weir_head_missing")
    'Weir head has no reading.'
    """
    for ending, meaning in CHANNEL_MEANINGS.items():
        if flag.endswith(f"_{ending}"):
            return f"{flag.removesuffix(ending).replace('_', ' ').capitalize()}{meaning}."
    return MEANINGS.get(flag, f"Marked as doubtful: {flag.replace('_', ' ')}.")


def join(flags: Mapping[str, Mask], rows: int) -> NDArray[np.object_]:
    """Each row's flags, joined by ';'."""
    codes = np.zeros(rows, dtype=np.int64)
    for bit, mask in enumerate(flags.values()):
        codes |= np.asarray(mask, dtype=np.int64) << bit
    present, index = np.unique(codes, return_inverse=True)
    words = [";".join(name for bit, name in enumerate(flags) if code >> bit & 1) for code in present.tolist()]
    return np.array(words, dtype=object)[index]
