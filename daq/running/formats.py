"""Numbers as the terminal shows them."""

import math
from collections.abc import Mapping

from daq.bench.model import Bench
from daq.quantities import RESULTS
from daq.running.state import Display, State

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


def live_figure(display: Display, value: float | None) -> str:
    """A result in its unit on screen. Near zero it has the decimals of a typical one, and so shows no noise.

    >>> flow = {"unit": "L/s", "factor": 1000, "typical": 0.04}
    >>> live_figure(flow, 0.052349), live_figure(flow, -0.000001)
    ('52.35', '0.00')
    """
    if value is None:
        return "-"
    size = figure(max(abs(value), display["typical"]) * display["factor"])
    return f"{value * display['factor']:z.{len(size.partition('.')[2])}f}"


def to_steer_by(display: Mapping[str, Display], results: Mapping[str, float | None]) -> str:
    """The present flow, head and NPSH, for someone who turns a valve."""
    labels = {"flow": "flow", "head": "head", "npsh_available": "NPSH"}
    return ", ".join(
        f"{label} {live_figure(display[name], results[name])} {display[name]['unit']}"
        for name, label in labels.items()
        if results.get(name) is not None
    )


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
