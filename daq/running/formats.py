"""Numbers as the terminal shows them."""

import math
from collections.abc import Mapping

from daq.bench.model import Bench
from daq.quantities import RESULTS
from daq.running.state import State

Shown = dict[str, tuple[float | None, str]]


def figure(value: float | None, digits: int = 4) -> str:
    """
    >>> figure(5.58413), figure(1455.2), figure(0.0), figure(None)
    ('5.584', '1455', '0', '-')
    """
    if value is None or not math.isfinite(value):
        return "-"
    if value == 0:
        return "0"
    return f"{value:.{min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 6)}f}"


def shown_results(bench: Bench, results: Mapping[str, float]) -> Shown:
    """From SI."""
    return {
        name: (bench.units.scale(RESULTS[name].unit, bench.display[name])(value), bench.display[name])
        for name, value in results.items()
        if math.isfinite(value)
    }


def displayed(state: State, results: Mapping[str, float | None]) -> Shown:
    """From a state's results, which are in the units of the CSV."""
    display = state["display"]
    return {
        name: (None if value is None else value * display[name]["factor"], display[name]["unit"])
        for name, value in results.items()
    }


def results_line(shown: Shown) -> str:
    return "  ".join(
        f"{RESULTS[name].symbol} {figure(value):>5} {unit}" for name, (value, unit) in shown.items()
    )
