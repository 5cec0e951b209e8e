"""The pump that a bench file asks the model for."""

import logging
import math
from pathlib import Path
from statistics import fmean, median
from typing import Any

from daq.bench.document import SHIPPED
from daq.bench.model import Bench
from daq.errors import InputError
from daq.reduction.arrays import STANDARD_GRAVITY

log = logging.getLogger("pumpdaq")

_STOCK = "ebara-150x125.csv"
_STOCK_BORES = (0.1, 0.21)  # m: one pipe size either side of its own 125 and 150 mm
_STOCK_MOTORS = (14e3, 19e3)  # W: its own 15 kW, or the next size
_APART = 0.03  # of the largest flow: points that are closer are averaged, so that scatter makes no wiggles


def describe_pump(bench: Bench) -> dict[str, Any]:
    """The `model` section's, or the one whose curve is the `reference`, or else one that suits the rig."""
    model, reference = bench.file.model, bench.file.reference
    stated = model.model_dump(
        exclude_none=True, exclude={"curve", "flow", "head", "running", "sensors", "wave"}
    )
    if model.flow:
        return stated | {"duty": (model.flow, model.head)}
    if model.curve:
        try:
            return _read(bench, model.curve) | stated
        except InputError as error:
            raise bench.document.error(("model", "curve"), error) from None
    if reference and _is_stock(bench, reference):
        return stated
    if reference:
        try:
            return _read(bench, reference) | stated
        except InputError as error:  # it was only meant to be drawn
            log.warning("The model runs its own pump, and not the reference: %s", error)
    return stated | _size(bench)


def _size(bench: Bench) -> dict[str, Any]:
    """The narrower bore and the motor's power, unless EBARA's pump suits both."""
    bore = min((tap.bore for tap in bench.rig.taps if not math.isnan(tap.bore)), default=None)
    power = bench.file.motor.rated_power
    if all(
        x is None or low <= x <= high for x, (low, high) in ((bore, _STOCK_BORES), (power, _STOCK_MOTORS))
    ):
        return {}
    in_water = power and power * 1000 / bench.rig.fluid.nominal_density
    return {"size": {"bore": bore, "power": in_water}}


def _is_stock(bench: Bench, name: str) -> bool:
    """The model has that curve already, and reading a table takes a second."""
    beside = Path(bench.document.name).parent / name
    return name == _STOCK and (not beside.is_file() or beside.read_bytes() == (SHIPPED / name).read_bytes())


def _read(bench: Bench, name: str) -> dict[str, Any]:
    from daq.tables.reference import find_curve

    points = find_curve(bench, name)
    flow, head, efficiency, power = (
        points.results[result].tolist() for result in ("flow", "head", "efficiency", "shaft_power")
    )
    # The model takes the power in water. A maker's curve that names no liquid is for water.
    weights = [
        p * e / (q * h) for q, h, e, p in zip(flow, head, efficiency, power, strict=True) if q * h * e > 0
    ]
    to_water = 1000 * STANDARD_GRAVITY / median(weights) if weights else 1.0
    rows = _merged(
        [(max(q, 0.0), h, p * to_water) for q, h, p in zip(flow, head, power, strict=True) if h >= 0]
    )
    if len(rows) < 3 or not rows[0][1] > rows[-1][1] / 2:
        raise InputError(f"{name} is no pump's curve; it needs the head at three or more flows")
    speeds = [speed for speed in points.speed.tolist() if speed > 0]
    return {"curve": rows} | ({"speed": median(speeds)} if speeds else {})


def _merged(rows: list[tuple[float, float, float]]) -> list[tuple[float, float, float]]:
    """Rows of flow, head and power, by rising flow. A power that is not known is 0."""
    groups: list[list[tuple[float, float, float]]] = []
    for row in rows:
        if not groups or row[0] - groups[-1][0][0] > _APART * rows[-1][0]:
            groups.append([])
        groups[-1].append(row)
    columns = (zip(*group, strict=True) for group in groups)
    return [(fmean(q), fmean(h), fmean([x for x in p if 0 < x < math.inf] or [0.0])) for q, h, p in columns]
