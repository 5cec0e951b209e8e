"""A user's table, reduced. It may be a table that pumpdaq wrote, with results beside its readings."""

import math
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from daq.bench.model import Bench
from daq.bench.units import Units, is_absolute
from daq.errors import InputError
from daq.quantities import GAUGES, RESULTS
from daq.reduction import water
from daq.reduction.arrays import Array, Mask, floats
from daq.reduction.core import reduce
from daq.reduction.rig import POWER_ROUTES, Fluid, Rig
from daq.reduction.uncertainty import Accuracies, Tolerance, Uncertainty, propagate
from daq.tables.columns import Column
from daq.tables.headers import NUMERIC, Names
from daq.tables.lookalikes import lookalikes
from daq.tables.marks import flag_masks, with_marks
from daq.tables.notes import bench_notes, gap_notes
from daq.tables.reading import Table
from daq.tables.reduced import CURVE, Reduced, with_npsh

_USUAL_WATER = water.FREEZING + 20
_DIFFERS = 0.01  # of a column's largest value
# The checks that a reduction makes again when it uses each reading.
_CHECKS = {
    "flow": ("negative_flow",),
    "weir_head": ("negative_flow", "weir_range", "weir_overtopped"),
    "discharge_pressure": ("negative_head", "transition_flow", "below_vacuum"),
    "deflection": ("spring_range", "efficiency_over_100"),
    "torque": ("efficiency_over_100",),
    "shaft_power": ("efficiency_over_100",),
}


def from_table(table: Table, bench: Bench | None) -> Reduced:
    rig, units = (bench.rig, bench.units) if bench else (Rig(), Units())
    named = {header.name: cells for header, cells in zip(table.headers, table.columns, strict=True)}
    ours = {*CURVE, "flags"} <= named.keys()
    notes = list(table.notes)
    given = _in_si(table, rig, units)
    # A result that was left blank must not hide the readings from which it can now be had.
    readings = {
        name: values
        for name, values in given.items()
        if not name.startswith("u_") and not (name in RESULTS and np.isnan(values).all() and len(given) > 1)
    }
    rows, names = len(table.columns[0]), list(readings)
    rated = _rated(table) if ours or any(name.startswith("test_") for name in named) else {}
    rig = _with_fluid(rig, readings, ours, rated, notes)
    used = rig.inputs(names)
    notes += lookalikes(table, [*given], rig, units)
    notes += _route_notes(table, bench, rig, readings, ours)

    results = reduce(rig, readings or {"flow": np.full(rows, math.nan)})
    raised = results.flags
    if "flags" in named:
        raised = _merged(flag_masks(named["flags"], table.name), raised, rig, names)
    uncertainty = _uncertainty(rig, readings, given, bench.accuracies if bench else Accuracies())
    if bench:
        stated = bool(uncertainty.expanded) and not any(name.startswith("u_") for name in given)
        notes += bench_notes(bench, rig, names, stated)
    for name in RESULTS:
        if name in readings and name not in used:
            notes += _difference(name, readings[name], results.values()[name])
    speed = readings.get("speed", np.full(rows, rated.get("speed", rig.speed)))
    accuracy = (bench and not rated and bench.accuracies.channels.get("speed")) or Tolerance()
    with np.errstate(all="ignore"):
        speed_uncertainty = accuracy.share + accuracy.amount / speed
    reduced = Reduced(
        table.name,
        bench,
        rig,
        readings,
        results.values(),
        uncertainty.expanded,
        uncertainty.shares,
        raised,
        speed,
        speed,
        speed_uncertainty,
        np.full(rows, "", dtype=object),
        np.arange(1, rows + 1),
        *_other_columns(table, used, ours),
        rated=rated,
        flow_unit=next((h.unit for h in table.headers if h.name == "flow" and not ours), ""),
    )
    try:
        gaps = gap_notes(reduced, strict=True)
    except InputError as error:
        raise InputError("\n".join([str(error), *notes])) from None
    return with_npsh(with_marks(replace(reduced, notes=gaps + notes)))


def _in_si(table: Table, rig: Rig, units: Units) -> dict[str, Array]:
    headers = {header.name: header for header in table.headers if header.name in NUMERIC}
    values = {
        header.name: units.scale(header.unit, NUMERIC[header.name])(floats(cells))
        for header, cells in zip(table.headers, table.columns, strict=True)
        if header.name in NUMERIC
    }
    atmosphere = values.get("atmosphere", floats(rig.atmosphere))
    if "atmosphere" in values and ((atmosphere < 50e3) | (atmosphere > 120e3)).any():
        raise InputError(
            f"{table.name}, column '{headers['atmosphere'].text}': not from 50 to 120 kPa; "
            "give the barometer's absolute reading, and check its unit"
        )
    for name in GAUGES:
        if name in headers and is_absolute(headers[name].unit):
            if "atmosphere" not in values and math.isnan(rig.atmosphere):
                raise InputError(
                    f"{table.name}, column '{headers[name].text}': absolute, so it needs the atmosphere; "
                    "add a column 'atmosphere [kPa]', or `atmosphere: 101.3 kPa` to the bench file, "
                    "with the figure of the day"
                )
            values[name] = (values[name] - atmosphere) * (-1 if name == "suction_vacuum" else 1)
    return values


def _rated(table: Table) -> dict[str, float]:
    """The speed and density that an earlier reduction translated its results to."""
    rated = {}
    for header, cells in zip(table.headers, table.columns, strict=True):
        for name, unit in (("speed", "rad/s"), ("density", "kg/m^3")):
            if header.name == f"rated_{name}":
                try:
                    (value,) = {float(cell) for cell in pd.unique(cells)}
                    rated[name] = Units().scale(header.unit, unit)(value)
                except ValueError:
                    raise InputError(
                        f"{table.name}, column '{header.text}': must be one {name} with its unit; "
                        "reduce the original readings again"
                    ) from None
    return rated


def _with_fluid(
    rig: Rig, readings: dict[str, Array], ours: bool, rated: dict[str, float], notes: list[str]
) -> Rig:
    """A table that gives the head needs a density only for the water power, so one can be supplied."""
    unstated = rig.fluid.density is None and math.isnan(rig.fluid.temperature)
    if "head" not in rig.inputs(readings) or not (unstated or "density" in rated):
        return rig
    if ours and {"flow", "water_power"} <= readings.keys():
        with np.errstate(all="ignore"):
            weights = readings["water_power"] / (readings["flow"] * readings["head"])
        weights = weights[np.isfinite(weights) & (weights > 0)]
        if len(weights) and (np.ptp(weights) < 1e-3 * weights[0] or "water_temperature" not in readings):
            weight = float(np.median(weights))
            density = rated.get("density", weight / rig.gravity)
            notes.append(f"The density is taken from the table's own results, as {density:.4g} kg/m³.")
            return replace(rig, fluid=Fluid(density), gravity=weight / density)
    if "density" in rated:
        return replace(rig, fluid=Fluid(rated["density"]))
    if "water_temperature" in readings:
        notes.append("No fluid is stated, so it is taken as water at the table's temperature.")
        return rig
    notes.append("No fluid is stated, so it is taken as water at 20 °C.")
    return replace(rig, fluid=Fluid(temperature=_USUAL_WATER))


def _route_notes(
    table: Table, bench: Bench | None, rig: Rig, readings: dict[str, Array], ours: bool
) -> list[str]:
    """Where a result does not come from the columns that its owner may expect."""
    notes, used = [], rig.inputs(readings)
    raw = next((name for name in POWER_ROUTES[1:] if name in readings), "")
    usable = raw and "shaft_power" not in rig.gaps(readings.keys() - {"shaft_power"})
    if "shaft_power" in used and (raw in ("torque", "deflection") or (ours and usable)):
        notes.append(
            f"Shaft power is taken from the column shaft_power, not from {raw}. "
            f"If that column is an earlier result, delete it to use {raw}."
        )
    if bench and "weir_head" in readings and "flow" in used:
        notes.append("Flow is taken from the column flow, as the bench file has no `weir` for weir_head.")
    if {"suction_pressure", "suction_vacuum"} <= readings.keys() and "suction_pressure" in used:
        notes.append("The column suction_pressure is used, and suction_vacuum is not.")
    if "suction_vacuum" in used and (readings["suction_vacuum"] < 0).any():
        notes.append(
            "A negative suction_vacuum is taken as a pressure above the atmosphere. "
            "If the gauge reads negative under vacuum, name the column suction_pressure."
        )
    if "efficiency" in used and not (readings["efficiency"] > 0.01).any():
        notes.append("No efficiency is above 1 %. If they are fractions, head the column 'efficiency [1]'.")
    present = {header.name for header in table.headers}
    for name, theirs in Names(bench).foreign.items():
        if name not in present:
            notes.append(f"The bench file's `columns` takes {name} from '{theirs}', which this table lacks.")
    empty = [name for name in used if np.isnan(readings[name]).all()]
    return notes + [
        f"The column {name} is empty. If it holds formulas, open the workbook and save it; "
        "if it is not used, delete it."
        for name in empty
    ]


def _difference(name: str, given: Array, computed: Array) -> list[str]:
    both = np.isfinite(given) & np.isfinite(computed)
    if not both.any() or not (largest := np.abs(computed[both]).max()):
        return []
    worst = np.abs(given - computed)[both].max() / largest
    note = (
        f"The table's own {name} differs from the computed one, which is used, by up to {100 * worst:.2g} %."
    )
    return [note] if worst > _DIFFERS else []


def _merged(earlier: dict[str, Mask], new: dict[str, Mask], rig: Rig, names: list[str]) -> dict[str, Mask]:
    """An earlier flag stays unless its check is made again. One such as `unsteady` never can be."""
    used = rig.inputs(names)
    dropped = {flag for name in used for flag in _CHECKS.get(name, ())}
    if "current" in names and not math.isnan(rig.motor.voltage) and {"torque", "deflection"} & set(used):
        dropped.add("power_balance")
    kept = {flag: mask & (flag not in dropped) for flag, mask in earlier.items()}
    return kept | {flag: mask | kept.get(flag, False) for flag, mask in new.items()}


def _uncertainty(
    rig: Rig, readings: dict[str, Array], given: dict[str, Array], accuracies: Accuracies
) -> Uncertainty:
    """A result that is taken as it stands keeps the uncertainty that the table gives it."""
    used = rig.inputs(readings)
    stated = {name: given[f"u_{name}"] for name in RESULTS if f"u_{name}" in given}
    if stated.keys() >= set(CURVE) and set(used) <= {*RESULTS, "water_temperature"}:
        return Uncertainty(stated, {})
    kept = {name: Tolerance(0.0, cast(float, values)) for name, values in stated.items() if name in used}
    shaft = None if "shaft_power" in kept else accuracies.shaft
    if not (kept or accuracies.channels or accuracies.weir is not None or shaft is not None):
        return Uncertainty({}, {})
    return propagate(
        rig, readings, replace(accuracies, channels={**accuracies.channels, **kept}, shaft=shaft)
    )


def _other_columns(table: Table, used: list[str], ours: bool) -> tuple[list[Column], list[Column]]:
    """The columns that go before the results, and after them."""
    before: list[Column] = []
    after: list[Column] = []
    names, side = {header.name for header in table.headers}, before
    for header, cells in zip(table.headers, table.columns, strict=True):
        name = header.name
        if name == "flags":
            side = after if ours else before
        elif name not in NUMERIC:
            side.append(Column(name, header.unit, cells, title=header.title))
        elif name not in RESULTS and not name.startswith("u_"):
            side.append(Column(name, header.unit, cells, name))
        elif name in RESULTS and name not in used and not ours and f"given_{name}" not in names:
            side.append(Column(f"given_{name}", header.unit, cells, name))
    return before, after
