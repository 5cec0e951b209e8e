"""The page that is signed."""

from collections.abc import Iterator

from daq.bench.order import Order
from daq.reporting.blocks import Banner, Block, Facts, Signatures
from daq.reporting.calibrations import days_of
from daq.reporting.cautions import warnings
from daq.reporting.curves import first_plot
from daq.reporting.drawing import shortened
from daq.reporting.study import Run, Study
from daq.reporting.verdicts import checks, verdict_banner
from daq.reporting.words import speed_span
from daq.tables.wording import printable


def cover(study: Study, order: Order) -> Iterator[Block]:
    (run,) = study.runs
    yield from warnings(study)
    yield _facts(run, order)
    if run.verdict is None:
        yield Banner("warn", "No verdict.", "The order states no guarantee.")
    yield from verdict_banner(study, run)
    yield from checks(run)
    yield first_plot(study)
    yield Signatures({"Operator": order.operator, "Witness": order.witness})


def pump_name(order: Order) -> str:
    pump = order.pump
    parts = (f"{pump.maker} {pump.model}".strip(), pump.serial and f"serial {pump.serial}")
    return shortened(printable(", ".join(filter(None, parts))), 80)


def _facts(run: Run, order: Order) -> Facts:
    """What a certificate must name keeps its place when it is not known, so that it can be written in."""
    pump, points, days = order.pump, run.points, days_of(run.points)
    speeds = [speed_span(series.points.tested_speed) for series in run.speeds]
    columns = {
        "Pump": {
            "Maker": pump.maker or None,
            "Model": pump.model,
            "Serial": pump.serial,
            "Impeller": pump.impeller or None,
            "Stages": str(pump.stages) if pump.stages > 1 else None,
        },
        "Order": {
            "Customer": order.customer,
            "Reference": order.reference or None,
            "Operator": order.operator,
            "Witness": order.witness,
        },
        "Test": {
            "Date": " to ".join(map(str, dict.fromkeys(days))) if days else "",
            "Bench": points.bench.name if points.bench else None,
            "Speed": (len(speeds) <= 3 and "\n".join(speeds).strip())
            or speed_span(points.tested_speed)
            or None,
            "Record": points.label,
        },
    }
    return Facts(
        {title: [(k, v) for k, v in items.items() if v is not None] for title, items in columns.items()}
    )
