"""A user's table, reduced. It may be a table that pumpdaq wrote, with results beside its readings."""

import math
from dataclasses import replace

import numpy as np

from daq.bench.model import Bench
from daq.bench.units import Units, is_absolute
from daq.errors import InputError
from daq.quantities import ALWAYS, GAUGES, RESULTS
from daq.reduction.arrays import Array
from daq.reduction.core import Results, most_drawn, reduce, shaft_speed
from daq.reduction.flags import Flags, merged
from daq.reduction.rig import Rig
from daq.reduction.routes import SUCTIONS
from daq.reduction.uncertainty import Accuracies, Tolerance, Uncertainty, no_flow
from daq.tables import given
from daq.tables.columns import Column
from daq.tables.headers import NUMERIC, reads_pressure
from daq.tables.lookalikes import lookalikes
from daq.tables.marks import earlier_flags, with_marks
from daq.tables.notes import bench_notes, column_notes, difference, differences, gap_notes
from daq.tables.reading import Table
from daq.tables.reduced import UNSURE, UNSURE_CURE, Note, Reduced
from daq.tables.uncertainty import table_uncertainty


def from_table(table: Table, bench: Bench | None) -> Reduced:
    rig, units = (bench.rig.for_tables(), bench.units) if bench else (Rig(), Units())
    ours = {*ALWAYS, "flags"} <= table.names
    translated = ours or any(name.startswith("test_") for name in table.names)
    rated = given.rated(table) if translated else {}
    readings, stated = _readings(given.in_si(table, units))
    by_gauges = replace(rig, logged=frozenset({"head"}))
    rivalled = "head" in rig.inputs(readings) and not ours and _has_gauges(readings)
    rig = by_gauges if rivalled and bench else rig
    rig, assumed = given.with_fluid(table, rig, readings, ours, rated.get("density"))
    readings |= given.by_density(table, readings, rig)
    rig = rig.with_absolute({h.name: True for h in table.headers if h.name in GAUGES and is_absolute(h.unit)})
    notes = [
        *map(Note, table.notes),
        *assumed,
        *lookalikes(table, rig),
        *column_notes(table, rig, readings, ours),
    ]
    if rivalled and not bench:
        notes.append(_gauges_unused(replace(by_gauges, fluid=rig.fluid), readings))

    points = _reduced(table, bench, rig, readings, stated, rated, ours)
    notes += bench_notes(points, uncertain=bool(points.uncertainty) and not stated) + differences(points)
    if table.unsure:
        rows = points.naming(table.unsure)
        notes.append(Note(f"{UNSURE}: {rows} of the readings may be no measurement; {UNSURE_CURE}."))
    try:
        gaps = gap_notes(points, strict=True)
    except InputError as error:
        raise InputError("\n".join([str(error), *(note.text for note in notes)])) from None
    return with_marks(replace(points, notes=gaps + notes))


def _has_gauges(readings: dict[str, Array]) -> bool:
    read = {
        name for name in (*SUCTIONS, "discharge_pressure") if np.isfinite(readings.get(name, math.nan)).any()
    }
    return "discharge_pressure" in read and len(read) > 1


def _gauges_unused(by_gauges: Rig, readings: dict[str, Array]) -> Note:
    """With no bench file, only the table's own head can allow for the bores and the gauges' heights."""
    by = difference(readings["head"], reduce(by_gauges, readings).head)
    they = f"differ {by}" if by else "agree"
    return Note(
        f"Head is taken from the table's own column, not from its gauges, which {they}. "
        "To use the gauges, name a bench file with --bench, or delete that column."
    )


def _readings(numbers: dict[str, Array]) -> tuple[dict[str, Array], dict[str, Array]]:
    """The readings, and the uncertainties that the table states."""
    stated = {name.removeprefix("u_"): values for name, values in numbers.items() if name.startswith("u_")}
    # A result that was left blank must not hide the readings from which it can now be had.
    blank = {name for name in numbers.keys() & RESULTS if len(numbers) > 1 and np.isnan(numbers[name]).all()}
    readings = {name: v for name, v in numbers.items() if name not in blank and not name.startswith("u_")}
    return readings, stated


def _reduced(
    table: Table,
    bench: Bench | None,
    rig: Rig,
    readings: dict[str, Array],
    stated: dict[str, Array],
    rated: dict[str, float],
    ours: bool,
) -> Reduced:
    rows, accuracies = len(table), bench.accuracies if bench else Accuracies()
    sized = readings or {"flow": np.full(rows, math.nan)}
    results, uncertainty = reduce(rig, sized), table_uncertainty(rig, sized, stated, accuracies)
    speed = np.broadcast_to(rated.get("speed") or shaft_speed(rig, readings), rows)
    accuracy = Tolerance() if "speed" in rated else accuracies.channels.get("speed", Tolerance())
    with np.errstate(all="ignore"):
        speed_uncertainty = accuracy.share + accuracy.amount / speed
    before, after = _other_columns(table, rig.inputs(readings, rig.results(readings)), ours)
    return Reduced(
        table.name,
        bench,
        rig,
        readings,
        results.values(),
        uncertainty.expanded,
        uncertainty.shares,
        _flags(table, rig, readings, results, uncertainty),
        speed=speed,
        tested_speed=speed,
        speed_uncertainty=speed_uncertainty,
        test=np.broadcast_to(np.array("", dtype=object), rows),
        numbers=np.arange(1, rows + 1),
        before=before,
        after=after,
        rated=rated,
        flow_unit=next((h.unit for h in table.headers if h.name == "flow" and not ours), ""),
    )


def _flags(
    table: Table, rig: Rig, readings: dict[str, Array], results: Results, uncertainty: Uncertainty
) -> Flags:
    """An earlier flag stays unless its check is made again. One such as `unsteady` never can be."""
    remade = {flag for flag in results.checked if not flag.endswith("_out_of_range")}  # of a channel's too
    if not {"torque", "deflection"} & set(rig.inputs(readings)) or np.isnan(most_drawn(rig, readings)).all():
        remade.discard("power_balance")
    fresh = dict(results.flags)
    if "negative_flow" in fresh and "flow" in uncertainty.expanded:
        fresh["negative_flow"] = fresh["negative_flow"] & ~no_flow(results.flow, uncertainty.expanded["flow"])
    for name, rows in table.errors.items():
        fresh |= {f"{name}_error": rows, f"{name}_missing": fresh.get(f"{name}_missing", rows) & ~rows}
    if table.unsure:
        fresh[UNSURE] = np.isin(np.arange(len(table)), table.unsure)
    earlier = earlier_flags(table)
    return merged({flag: rows & (flag not in remade) for flag, rows in earlier.items()}, fresh)


def _other_columns(table: Table, used: list[str], ours: bool) -> tuple[list[Column], list[Column]]:
    """The columns that go before the results, and after them."""
    before: list[Column] = []
    after: list[Column] = []
    side = before
    for header, cells in table.pairs():
        name, title = header.name, header.text if header.keeps_title else ""
        if name == "flags":
            side = after if ours else before
        elif name not in NUMERIC:
            side.append(Column(name, header.unit, cells, title=header.title))
        elif name.endswith("_spread"):
            side.append(Column(name, header.unit, cells, name.removesuffix("_spread"), difference=True))
        elif name not in RESULTS and not name.startswith("u_"):
            side.append(Column(name, header.unit, cells, name, title=title))
        elif name in RESULTS and name not in used and not ours and f"given_{name}" not in table.names:
            follows = "" if reads_pressure(name, header.unit) else name
            side.append(Column(f"given_{name}", header.unit, cells, follows, title=title))
    return before, after
