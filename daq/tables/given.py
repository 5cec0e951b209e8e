"""What a table gives the reduction: its readings in SI, and the liquid that they are of."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from daq.bench.units import Units, is_absolute
from daq.quantities import GAUGES
from daq.reduction import water
from daq.reduction.arrays import Array, floats
from daq.reduction.core import fluid_properties
from daq.reduction.rig import Fluid, Rig
from daq.tables.headers import NUMERIC, Header, reads_head, reads_pressure, si_unit
from daq.tables.reading import Table
from daq.tables.reduced import Note

_USUAL_WATER = water.FREEZING + 20
_BAROMETER = (50e3, 120e3)


def in_si(table: Table, units: Units) -> dict[str, Array]:
    """Each column of numbers. `by_density` finishes those of the gauges and the head."""
    given = {}
    for header, cells in table.pairs():
        if header.name in NUMERIC:
            scale = units.scale(header.unit, si_unit(header.name, header.unit))
            given[header.name] = floats(cells) if scale == (1, 0) else scale(floats(cells))
    barometer = given.get("atmosphere", floats(math.nan))
    if ((barometer < _BAROMETER[0]) | (barometer > _BAROMETER[1])).any():
        header = next(header for header in table.headers if header.name == "atmosphere")
        raise table.error(
            header, "not from 50 to 120 kPa; give the barometer's absolute reading, and check its unit"
        )
    return given


def by_density(table: Table, readings: dict[str, Array], rig: Rig) -> dict[str, Array]:
    """The head in m and the gauges in Pa above the atmosphere, whether each reads a pressure or a height."""
    found = {}
    for header in table.headers:
        if reads_pressure(header.name, header.unit) and "head" in readings:
            found["head"] = readings["head"] / (fluid_properties(rig.fluid, readings)[0] * rig.gravity)
        if header.name not in GAUGES:
            continue
        values = readings[header.name]
        if reads_head(header.name, header.unit):
            values = values * fluid_properties(rig.fluid, readings)[0] * rig.gravity
        if is_absolute(header.unit):
            values = values - _atmosphere(table, header, readings, rig)
            values = -values if header.name == "suction_vacuum" else values
        found[header.name] = values
    return found


def _atmosphere(table: Table, gauge: Header, readings: dict[str, Array], rig: Rig) -> Array:
    if "atmosphere" not in readings and math.isnan(rig.atmosphere):
        raise table.error(
            gauge,
            "absolute, so it needs the atmosphere; add a column 'atmosphere [kPa]', "
            "or `atmosphere: 101.3 kPa` to the bench file, with the figure of the day",
        )
    return readings.get("atmosphere", floats(rig.atmosphere))


def rated(table: Table) -> dict[str, float]:
    """The speed and density that an earlier reduction translated its results to."""
    found = {}
    for header, cells in table.pairs():
        name = header.name.removeprefix("rated_")
        if header.name in ("rated_speed", "rated_density"):
            try:
                (value,) = {float(cell) for cell in pd.unique(cells)}
                found[name] = Units().scale(header.unit, NUMERIC[name])(value)
            except ValueError:
                cure = f"must be one {name} with its unit; reduce the original readings again"
                raise table.error(header, cure) from None
    return found


def with_fluid(
    table: Table, rig: Rig, readings: dict[str, Array], ours: bool, density: float | None
) -> tuple[Rig, list[Note]]:
    """Supplies a liquid where none is stated, with a note. `density` is one that was translated to."""
    stated = rig.fluid.density is not None or not math.isnan(rig.fluid.temperature) or "density" in readings
    finished = "head" in rig.inputs(readings)
    # A head that is given as a height holds for any liquid.
    topic = "density" if finished and not any(reads_pressure(h.name, h.unit) for h in table.headers) else ""
    if stated and not (finished and density):
        return rig, []
    if finished and ours and (weight := _own_weight(readings)):
        density = density or weight / rig.gravity
        note = f"The density is taken from the table's own results, as {density:.4g} kg/m³."
        return replace(rig, fluid=Fluid(density), gravity=weight / density), [Note(note, topic)]
    if finished and density:
        return replace(rig, fluid=Fluid(density)), []
    if "water_temperature" in readings:
        return rig, [Note("No fluid is stated, so it is taken as water at the table's temperature.", topic)]
    fluid = Fluid(temperature=_USUAL_WATER)
    if not finished:  # with no vapour pressure: NPSH depends too much on the temperature to rest on a guess
        fluid = Fluid(*map(float, fluid_properties(fluid, {})))
    assumed = replace(rig, fluid=fluid)
    if not finished and "flow" in assumed.gaps(readings):  # these readings need their bench file
        return rig, []
    return assumed, [Note("No fluid is stated, so it is taken as water at 20 °C.", topic)]


def _own_weight(readings: dict[str, Array]) -> float | None:
    """ρg from an earlier reduction's water power, unless it follows a column of temperatures."""
    if not {"flow", "water_power"} <= readings.keys():
        return None
    with np.errstate(all="ignore"):
        weights = readings["water_power"] / (readings["flow"] * readings["head"])
    weights = weights[np.isfinite(weights) & (weights > 0)]
    if len(weights) and (np.ptp(weights) < 1e-3 * weights[0] or "water_temperature" not in readings):
        return float(np.median(weights))
    return None
