"""How well the affinity laws hold between the speeds of one test."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from daq.analysis.curves import fit_points
from daq.reduction.arrays import Array
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.translation import translate


class Agreement(NamedTuple):
    """The largest differences from the `base` curves once translated, as shares of those curves' peaks."""

    label: str
    base: str
    head: float
    shaft_power: float  # NaN if it was not measured
    efficiency: float

    def __str__(self) -> str:
        figures = {"head": self.head, "shaft power": self.shaft_power, "efficiency": self.efficiency}
        known = (f"{100 * x:+z.1f} % in {name}" for name, x in figures.items() if math.isfinite(x))
        return (
            f"Translated by the affinity laws, the curves at {self.label} differ from those at {self.base} "
            f"by at most {', '.join(known)}, as shares of each curve's peak."
        )


def compare_speeds(tests: list[Reduced]) -> list[Agreement]:
    """Each speed against the fastest, over the flows that both cover.

    With r the ratio of the speeds, the laws are Q·r, H·r² and P·r³ at equal efficiency (ISO 9906).
    """
    known = [
        (float(np.median(t.tested_speed[t.tested_speed > 0])), t) for t in tests if (t.tested_speed > 0).any()
    ]
    known.sort(key=lambda pair: -pair[0])
    curves = [(speed, fits) for speed, test in known if (fits := fit_points(translate(test, known[0][0])))]
    found = []
    for speed, fits in curves[1:]:
        fastest, base = curves[0]
        low, high = max(base.head.low, fits.head.low), min(base.head.high, fits.head.high)
        if low < high:
            flow = np.linspace(low, high, 101)
            pairs = (
                (fits.head, base.head),
                (fits.shaft_power, base.shaft_power),
                (fits.efficiency, base.efficiency),
            )
            labels = f"{speed / RPM:.0f} rpm", f"{fastest / RPM:.0f} rpm"
            found.append(Agreement(*labels, *(_largest(*pair, flow) for pair in pairs)))
    return found


def _largest(curve: Callable[[Array], Array], base: Callable[[Array], Array], flow: Array) -> float:
    off = curve(flow) - base(flow)
    return (
        float(off[np.nanargmax(np.abs(off))] / np.nanmax(base(flow))) if np.isfinite(off).any() else math.nan
    )
