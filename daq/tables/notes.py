"""What to tell the user about a reduction."""

from collections.abc import Iterable, Iterator

import numpy as np

from daq.bench.rig import duty_cautions, power_cautions
from daq.bench.spellings import as_height, respelt
from daq.errors import InputError
from daq.quantities import CORRECTIONS
from daq.reduction.arrays import Array
from daq.reduction.rig import Rig
from daq.reduction.routes import POWER_ROUTES, first
from daq.tables.headers import MERCURY, reads_pressure
from daq.tables.reading import Table
from daq.tables.reduced import Note, Reduced

_DIFFERS = 0.01  # of a column's largest value; rounding to three digits gives half of this
_OF_POWER = (*POWER_ROUTES, "water_power", "efficiency", "overall_efficiency")
_OF_MOTOR = ("voltage", "power_factor", "motor_efficiency")
_TOPICS = dict.fromkeys(_OF_POWER + _OF_MOTOR, "shaft_power")
_TOPICS |= dict.fromkeys(("npsh_available", "atmosphere"), "npsh_available")


def note_on(names: Iterable[str], text: str) -> Note:
    """A note on those readings or results, with their topic if they share one."""
    topics = {_TOPICS.get(name, "") for name in names}
    return Note(text, topics.pop() if len(topics) == 1 else "")


def bench_notes(points: Reduced, uncertain: bool) -> list[Note]:
    """What is doubtful or assumed in the bench file, and what the uncertainty leaves out."""
    rig, names = points.rig, points.readings.keys()
    pairs = points.bench.pair_cautions if points.bench else []
    notes = [*map(Note, pairs + duty_cautions(rig, names))]
    notes += [Note(text, "shaft_power") for text in power_cautions(rig, names)]
    if points.bench and uncertain and (unstated := ", ".join(points.bench.accuracies.unstated(rig, names))):
        text = f"The bench file states no accuracy for {unstated}, so the uncertainty is understated."
        notes.append(Note(text, "uncertainty"))
    return notes


def gap_notes(points: Reduced, strict: bool) -> list[Note]:
    """Why results are blank. If `strict`, having neither flow nor head is an error."""
    gaps = points.rig.gaps(points.readings.keys())
    if "flow" in gaps and "head" not in gaps and np.isnan(points.results["head"]).all():
        gaps["head"] = "head needs the flow, for the losses and velocities between the taps"
    if strict and {"flow", "head"} <= gaps.keys():
        cure = "" if points.bench else "; name the bench file with --bench"
        raise InputError(f"{points.name}: {gaps['flow']}, and {gaps['head']}{cure}")
    return [note_on([name], f"Left blank: {reason}.") for name, reason in gaps.items()]


def differences(points: Reduced) -> list[Note]:
    """Where a table's own figure for a result is not the one that its readings give."""
    used = points.rig.inputs(points.readings, points.shown)
    return [
        note_on([name], f"The table's own {name} differs from the computed one, which is used, {by}.")
        for name in points.shown
        if name in points.readings and name not in used
        if (by := difference(points.readings[name], points.results[name]))
    ]


def difference(given: Array, computed: Array) -> str:
    """How far two columns are apart, in words; or nothing, if they agree."""
    both = np.isfinite(given) & np.isfinite(computed)
    largest, worst = (np.abs(values[both]).max(initial=0.0) for values in (computed, given - computed))
    return f"by up to {100 * worst / largest:.2g} %" if worst > _DIFFERS * largest > 0 else ""


def column_notes(table: Table, rig: Rig, readings: dict[str, Array], ours: bool) -> Iterator[Note]:
    """Where a table's columns may not be taken as their owner expects."""
    used = rig.inputs(readings)
    yield from _passed_over(rig, readings, used, ours)
    yield from _doubtful_units(table, readings, used)
    for name in used:
        if np.isnan(readings[name]).all() and name not in CORRECTIONS:
            yield note_on(
                [name],
                f"The column {name} is empty. If it holds formulas, open the workbook and save it; "
                "if it is not used, delete it.",
            )


def _passed_over(rig: Rig, readings: dict[str, Array], used: list[str], ours: bool) -> Iterator[Note]:
    raw = first(POWER_ROUTES[1:], readings)
    usable = raw and "shaft_power" not in rig.gaps(readings.keys() - {"shaft_power"})
    if "shaft_power" in used and (raw in ("torque", "deflection") or (ours and usable)):
        yield Note(
            f"Shaft power is taken from the column shaft_power, not from {raw}. "
            f"If that column is an earlier result, delete it to use {raw}.",
            "shaft_power",
        )
    if not ours and "weir_head" in readings and "flow" in used:
        yield Note("Flow is taken from the column flow, as no bench file gives a `weir` for weir_head.")
    if {"suction_pressure", "suction_vacuum"} <= readings.keys() and "suction_pressure" in used:
        yield Note("The column suction_pressure is used, and suction_vacuum is not.")
    if "density" in used and not ours and (rig.fluid.density or rig.fluid.temperature > 0):
        yield Note("The column density is used in place of the bench file's.")


def _doubtful_units(table: Table, readings: dict[str, Array], used: list[str]) -> Iterator[Note]:
    units = {header.name: header.unit for header in table.headers}
    if "suction_vacuum" in used and (readings["suction_vacuum"] < 0).any():
        yield Note(
            "A negative suction_vacuum is taken as a pressure above the atmosphere. "
            "If the gauge reads negative under vacuum, name the column suction_pressure."
        )
    if "head" in used and reads_pressure("head", units["head"]):
        yield Note(
            f"The head in {units['head']} is taken as the rise in pressure across the pump, and turned into "
            "a height by the liquid's density. If it is one gauge's reading, name it discharge_pressure."
        )
    if "efficiency" in used and not (readings["efficiency"] > 0.01).any():
        text = "No efficiency is above 1 %. If they are fractions, head the column 'efficiency [1]'."
        yield Note(text, "shaft_power")
    if "differential_pressure" in used and as_height(unit := units["differential_pressure"], "Hg") != unit:
        yield Note(f"differential_pressure is read as a pressure in {unit}. {MERCURY}.")
    if "speed" in readings and respelt(units["speed"]) == "Hz":
        yield Note(
            "A speed in Hz is taken as the shaft's turns a second. If it is a drive's frequency, give rpm."
        )
