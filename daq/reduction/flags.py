"""The words that mark a doubtful value, and what they mean.

Inside the program flags are `Flags`. They are words only in files and on screens.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from daq.reduction.arrays import Mask

Flags = dict[str, Mask]  # the rows that each flag marks

EXCLUDED = "excluded"

MEANINGS = {
    "power_balance": "The measured shaft power is more than the motor can have drawn.",
    "efficiency_over_100": "The water gains more power than the pump is given, which is impossible.",
    "weir_range": "The level or the weir's shape is outside the range of its formula.",
    "weir_overtopped": "The level is above the top of the notch.",
    "weir_surface": "The level settled much faster or slower than the stated `weir.surface` allows.",
    "orifice_range": "The flow or the orifice's size is outside the range in which its coefficient holds.",
    "venturi_range": "The flow or the venturi's size is outside the range in which its coefficient holds.",
    "square_root_range": "The flow is outside the meter's stated range.",
    "pulse_meter_range": "The flow is outside the meter's stated range.",
    "tank_range": "The flow is outside the tank's stated range.",
    "motor_range": "The load is outside the motor's table, so the figure at its nearer end is used.",
    "voltage_implausible": "The voltage is far from the motor's; it must be measured from line to line.",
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
    "off_target": "The point could not be brought to its target.",
    "drift": "The result differs from the earlier point at this setting by more than the scatter explains.",
    "no_flow": "Nothing flowed, although the valve was open.",
    "old_zero": "The zero was taken before a long break, and was not taken again.",
    "not_zeroed": "No zero was taken, because another run had the bench.",
    "far_from_curve": "The point is far from its neighbours. The curve is drawn without it.",
    "pump_off": "There was neither flow nor head, so the point is not on the pump's curve.",
    "unsure_row": "By its label or its title, the row may be no measurement.",
    "excluded": "The user left the point out.",
    "below_lowest_npsh": "The head had not fallen 3 % at the lowest NPSH, so NPSH3 is below that.",
    "head_recovers": "The head fell 3 % and rose again at a lower NPSH.",
    "no_flat_part": "The head was already falling at the highest NPSH, so NPSH3 may be higher.",
    "flow_not_held": "The flow moved during the NPSH test, and there is no head curve to correct for it.",
    "superseded": "The point was taken again, and the later one replaces it.",
}

# These show that a reading or the bench file is wrong, rather than only doubtful.
IMPOSSIBLE = ("power_balance", "efficiency_over_100", "below_vacuum")

# A channel's flag on a point is the channel's name, then one of these.
CHANNEL_MEANINGS = {
    "missing": "has no reading",
    "error": "holds a spreadsheet's error, such as #DIV/0!",
    "gaps": "lost many of its readings",
    "out_of_range": "is outside its stated or possible range",
    "uncalibrated": "is outside its calibration table",
    "frozen": "repeats one value to the last digit, as a frozen sensor does",
    "saturated": "is at the end of its sensor's range",
    "over_range": "is above its sensor's range",
    "below_range": "is below its sensor's range",
    "overload": "is beyond its sensor's range",
    "stale": "is an old value, which its server has not renewed",
    "not_renewed": "has a time stamp that its server no longer renews",
    "uncertain": "is marked as uncertain by its server",
    "overridden": "is forced to a value in its PLC",
    "drive_fault": "reports a fault",
    "meter_warning": "comes from a meter that has a warning pending",
    "valve_fault": "reports that it cannot move",
}


def explain(flag: str) -> str:
    """A flag in plain words.

    >>> explain("weir_head_missing")
    'Weir head has no reading.'
    """
    if flag in MEANINGS:
        return MEANINGS[flag]
    for ending, meaning in CHANNEL_MEANINGS.items():
        if flag.endswith(f"_{ending}"):
            return f"{flag.removesuffix(ending).replace('_', ' ').capitalize()}{meaning}."
    return f"Marked as doubtful: {flag.replace('_', ' ')}."


def from_words(rows: Sequence[Iterable[str]]) -> Flags:
    """From each row's own flags."""
    flags: Flags = {}
    for row, raised in enumerate(rows):
        for name in raised:
            if name not in flags:
                flags[name] = np.zeros(len(rows), dtype=bool)
            flags[name][row] = True
    return flags


def parse(texts: Iterable[str]) -> Flags:
    """The inverse of `join`.

    >>> parse(["unsteady; weir_range", "", "unsteady"])["unsteady"].tolist()
    [True, False, True]
    """
    codes: dict[str, int] = {}
    rows = np.array([codes.setdefault(text, len(codes)) for text in texts], dtype=np.intp)
    distinct = [[word for word in map(str.strip, text.split(";")) if word] for text in codes]
    flags = from_words(distinct)
    # The longest rows say most about the order in which the words were joined.
    order = dict.fromkeys(word for raised in sorted(distinct, key=len, reverse=True) for word in raised)
    return {name: flags[name][rows] for name in order}


def merged(*parts: Mapping[str, Mask]) -> Flags:
    flags: Flags = {}
    for part in parts:
        for name, mask in part.items():
            flags[name] = flags[name] | mask if name in flags else mask
    return {name: mask for name, mask in flags.items() if mask.any()}


def take(flags: Mapping[str, Mask], rows: NDArray[np.intp] | Mask | slice) -> Flags:
    """Those of some rows."""
    return merged({name: mask[rows] for name, mask in flags.items()})


def words(flags: Mapping[str, Mask], row: int) -> list[str]:
    return [name for name, mask in flags.items() if mask[row]]


def join(flags: Mapping[str, Mask], rows: int) -> NDArray[np.object_]:
    """Each row's flags, joined by ';'. Rows with the same flags share one string."""
    codes = np.zeros(rows, dtype=np.int64)
    for count, mask in enumerate(flags.values(), 1):
        codes = 2 * codes + mask
        if count % 32 == 0:  # numbered afresh, before they overflow
            codes = np.unique(codes, return_inverse=True)[1]
    _, examples, index = np.unique(codes, return_index=True, return_inverse=True)
    return np.array([";".join(words(flags, row)) for row in examples], dtype=object)[index]
