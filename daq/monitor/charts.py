"""What the page's charts need besides the state: which there are, the reference and the guarantee."""

import logging
from collections.abc import Mapping

from daq.analysis.guarantee import Given, choose_guarantee
from daq.analysis.tolerances import bar
from daq.bench.model import Bench
from daq.bench.order import Order
from daq.quantities import RESULTS
from daq.running.state import Display
from daq.tables.language import english
from daq.tables.reference import reference_curve
from daq.tables.speeds import RPM

log = logging.getLogger("pumpdaq")


def layout(display: Mapping[str, Display]) -> list[dict[str, object]]:
    """The pump's results against flow, with those of one kind and unit together; then the drop curves."""
    kinds: dict[object, list[str]] = {}
    for name, shown in display.items():
        if name != "flow" and (affinity := RESULTS[name].affinity):
            kinds.setdefault((affinity, shown["unit"]), []).append(name)
    charts: list[dict[str, object]] = [{"across": "flow", "up": up, "drop": False} for up in kinds.values()]
    if "npsh_available" in display:
        charts.append({"across": "npsh_available", "up": ["head"], "drop": True})
    return charts


def reference(bench: Bench) -> dict[str, object] | None:
    """Its `name`, `speed` and `curve`, or the `problem` with it."""
    try:
        return reference_curve(bench)
    except Exception as error:  # whatever is wrong with it, the test can do without
        log.warning("the reference curve is not shown: %s", error)
        return {"problem": str(error)}


def guarantee(order: Order | None) -> dict[str, object] | None:
    """The tolerance cross of the run's order. Flow and head are in SI in the state too."""
    promised = choose_guarantee(order, Given())
    if not (promised and promised.head):
        return None
    arms = {"flow": (promised.flow, promised.limits.flow), "head": (promised.head, promised.limits.head)}
    return {
        "grade": promised.grade,
        "standard": promised.standard(english()),
        "speed": promised.speed and promised.speed / RPM,
        "results": {
            name: dict(zip(("value", "low", "high"), (value, *bar(value, band)), strict=True))
            for name, (value, band) in arms.items()
        },
    }
