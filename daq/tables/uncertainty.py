"""The uncertainty of a table's results, and each source's share of it."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from daq.errors import InputError
from daq.quantities import ALWAYS
from daq.reduction.arrays import Array
from daq.reduction.rig import Rig
from daq.reduction.uncertainty import Accuracies, Tolerance, Uncertainty, propagate
from daq.tables.columns import SIMULATED
from daq.tables.reduced import Reduced

BLOCK = 50_000  # rows. A longer table keeps no shares, which would take more memory than all the rest.


def table_uncertainty(
    rig: Rig, readings: dict[str, Array], stated: dict[str, Array], accuracies: Accuracies
) -> Uncertainty:
    """A result that is taken as it stands keeps the uncertainty that the table has `stated` for it."""
    if stated.keys() >= set(ALWAYS) and set(rig.inputs(readings)) <= {
        *ALWAYS,
        "water_temperature",
        "density",
    }:
        return Uncertainty(stated, {})
    wanted = rig.results(readings)
    kept = {name: values for name, values in stated.items() if name in rig.inputs(readings, wanted)}
    accuracies = replace(accuracies, shaft=None) if "shaft_power" in kept else accuracies
    if not (kept or accuracies.stated(rig, readings)):
        return Uncertainty({}, {})

    def of(rows: slice) -> Uncertainty:
        own = {name: Tolerance(0.0, cast(float, values[rows])) for name, values in kept.items()}
        part = {name: values[rows] for name, values in readings.items()}
        return propagate(rig, part, replace(accuracies, channels={**accuracies.channels, **own}))

    if (count := len(next(iter(readings.values())))) <= BLOCK:
        return of(slice(None))
    expanded = {name: np.empty(count) for name in wanted}
    for rows in (slice(start, start + BLOCK) for start in range(0, count, BLOCK)):
        found = of(rows).expanded
        for name, values in expanded.items():
            values[rows] = found[name]
    return Uncertainty(expanded, {})


def budget(points: Reduced) -> pd.DataFrame:
    """A row for each point, result and source that adds to its uncertainty, the largest first."""
    if len(points) > BLOCK:
        raise InputError(f"{points.name}: a budget takes {BLOCK:,} points at most; give it fewer rows")
    labels = {column.name: column.values for column in points.before if column.name in ("run", "point")}
    marks = {SIMULATED: points.simulated} if points.simulated else {}
    parts = []
    for order, result in enumerate(points.shown):
        for source, share in points.shares.get(result, {}).items():
            part = pd.DataFrame({"row": np.arange(len(points)), **labels})
            part = part.assign(
                result=result, source=source, **{"share [%]": 100 * share}, **marks, order=order
            )
            parts.append(part[(share > 0) & np.isfinite(points.uncertainty[result])])
    if not any(len(part) for part in parts):
        raise InputError(
            f"{points.name}: no source of uncertainty is known; "
            "give the run itself, or readings with a bench file that states each channel's `accuracy`"
        )
    table = pd.concat(parts).sort_values(["row", "order", "share [%]"], ascending=[True, True, False])
    return table.drop(columns="order").reset_index(drop=True)
