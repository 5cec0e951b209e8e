"""Results at another speed or density, by the affinity laws."""

import math
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.quantities import CHANNELS, RESULTS
from daq.reduction.arrays import Array
from daq.tables.columns import Column
from daq.tables.reduced import Note, Reduced
from daq.tables.speeds import RPM
from daq.tables.wording import span, typed

_AS_TESTED = CHANNELS.keys() - {"valve", "suction_valve"}


def translate(points: Reduced, speed: str | float | None, density: str | float | None = None) -> Reduced:
    """Takes what the user typed, or numbers in SI.

    With r the rated speed over each point's own, flow scales by r, head by r² and the powers by r³. The
    powers also scale by the ratio of the densities. Efficiency is kept, which is doubtful far from the test
    speed. The flags still describe the test as it was run.
    """
    if speed is None and density is None:
        return points
    if speed is not None:
        points = _to_speed(points, _in_si("--speed", speed, "rad/s", "rpm"))
    if density is not None:
        points = _to_density(points, _in_si("--density", density, "kg/m^3"))
    return replace(points, before=_relabelled(points))


def _in_si(option: str, given: str | float, unit: str, example: str = "") -> float:
    return typed(option, given, unit, example) if isinstance(given, str) else given


def _to_speed(points: Reduced, speed: float) -> Reduced:
    known = points.speed > 0
    if len(points) and not known.any():
        raise InputError(
            f"{points.name}: --speed needs the speed of the test; add a column 'speed [rpm]', "
            "or `shaft.speed` to the bench file"
        )
    notes = []
    if known.any():
        tested = span(points.speed[known].min() / RPM, points.speed[known].max() / RPM)
        notes.append(
            Note(f"Translated by the affinity laws from {tested} rpm to {speed / RPM:g} rpm.", "translation")
        )
    scaled = _scaled(points, speed / np.where(known, points.speed, math.nan), 0)
    return replace(
        _with_speed_uncertainty(scaled).with_flag("speed_missing", ~known | points.has("speed_missing")),
        speed=np.full(len(points), speed),
        rated={**points.rated, "speed": speed},
        notes=points.notes + notes,
    )


def _to_density(points: Reduced, density: float) -> Reduced:
    if len(points) and np.isnan(points.density).all():
        raise InputError(f"{points.name}: --density needs the test's own; add `fluid` to the bench file")
    return replace(
        _scaled(points, density / points.density, 1),
        rated={**points.rated, "density": density},
        notes=[
            *points.notes,
            Note(f"The powers are translated to a density of {density:g} kg/m³.", "translation"),
        ],
    )


def _scaled(points: Reduced, ratio: Array, which: int) -> Reduced:
    """`which` is the ratio's place in a result's `affinity`. One with none is the rig's, and stays."""

    def scale(arrays: dict[str, Array]) -> dict[str, Array]:
        powers = {name: (RESULTS[name].affinity or (0, 0))[which] for name in arrays}
        return {
            name: values * ratio ** powers[name] if powers[name] else values
            for name, values in arrays.items()
        }

    return replace(points, results=scale(points.results), uncertainty=scale(points.uncertainty))


def _with_speed_uncertainty(points: Reduced) -> Reduced:
    """Adds the test speed's own uncertainty, which translation brings into each result."""
    if "speed" in points.rated or not np.any(points.speed_uncertainty > 0):
        return points
    uncertainty, shares = dict(points.uncertainty), dict(points.shares)
    for name in points.uncertainty:
        if not (weight := (RESULTS[name].affinity or (0, 0))[0] ** 2):
            continue
        if name == "shaft_power" and "speed" in points.rig.inputs(points.readings):
            weight = 2**2 - 1  # torque × speed becomes torque ÷ speed², and one share is already in
        before, added = (
            uncertainty[name] ** 2,
            weight * (points.results[name] * points.speed_uncertainty) ** 2,
        )
        uncertainty[name] = np.sqrt(total := before + added)
        if shares.get(name):
            with np.errstate(all="ignore"):
                shares[name] = {source: share * before / total for source, share in shares[name].items()}
                shares[name]["speed translation"] = added / total
    return replace(points, uncertainty=uncertainty, shares=shares)


def _relabelled(points: Reduced) -> list[Column]:
    """The readings stay as they were taken, and are renamed `test_...` so that none is read as translated."""
    # At the test's own speed, a later --speed needs that column under its own name.
    renamed = _AS_TESTED if "speed" in points.rated else _AS_TESTED - {"speed", "drive"}
    columns = [
        column._replace(name=f"test_{column.name}", title="")
        if column.follows and column.name in renamed
        else column
        for column in points.before
        if column.name not in ("rated_speed", "rated_density")
    ]
    return columns + [
        Column(f"rated_{name}", unit, np.full(len(points), round(points.rated[name] / size, 9)))
        for name, unit, size in (("speed", "rpm", RPM), ("density", "kg/m^3", 1.0))
        if name in points.rated
    ]
