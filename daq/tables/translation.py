"""Results at another speed or density, by the affinity laws."""

import math
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.quantities import CHANNELS
from daq.reduction.arrays import Array
from daq.tables.reduced import Column, Reduced
from daq.tables.wording import span, typed

RPM = math.tau / 60

# The powers of the speed ratio and of the density ratio.
_EXPONENTS = {
    "flow": (1, 0),
    "head": (2, 0),
    "water_power": (3, 1),
    "shaft_power": (3, 1),
    "efficiency": (0, 0),
}
_AS_TESTED = CHANNELS.keys() - {"valve"} | {"npsh_available"}


def translate(points: Reduced, speed: str | None, density: str | None) -> Reduced:
    """The readings stay as they were taken, and are renamed `test_...` so that none is read as translated."""
    if speed is None and density is None:
        return points
    rated, notes, flags = dict(points.rated), [], points.flags
    faster = denser = np.ones(len(points))
    if speed is not None:
        rated["speed"] = typed("--speed", speed, "rad/s", "rpm")
        known = points.speed > 0
        if len(points) and not known.any():
            raise InputError(
                f"{points.name}: --speed needs the speed of the test; add a column 'speed [rpm]', "
                "or `shaft.speed` to the bench file"
            )
        faster = rated["speed"] / np.where(known, points.speed, math.nan)
        flags = flags.copy()
        for row in np.flatnonzero(~known):
            flags[row] = ";".join(filter(None, dict.fromkeys([*flags[row].split(";"), "speed_missing"])))
        if known.any():
            tested = span(points.speed[known].min() / RPM, points.speed[known].max() / RPM)
            notes.append(
                f"Translated by the affinity laws from {tested} rpm to {rated['speed'] / RPM:g} rpm."
            )
    if density is not None:
        rated["density"] = typed("--density", density, "kg/m^3")
        if len(points) and np.isnan(points.density).all():
            raise InputError(f"{points.name}: --density needs the test's own; add `fluid` to the bench file")
        denser = rated["density"] / points.density
        notes.append(f"The powers are translated to a density of {rated['density']:g} kg/m³.")

    factors = {name: faster**n * denser**m for name, (n, m) in _EXPONENTS.items()}
    results = {name: values * factors[name] for name, values in points.results.items()}
    uncertainty = {name: values * factors[name] for name, values in points.uncertainty.items()}
    shares = dict(points.shares)
    if speed is not None and np.any(points.speed_uncertainty > 0):
        for name in uncertainty:
            uncertainty[name], shares[name] = _with_speed(points, name, results[name], uncertainty[name])
    before = [
        column._replace(name=f"test_{column.name}")
        if column.follows and column.name in _AS_TESTED
        else column
        for column in points.before
        if column.name not in ("rated_speed", "rated_density")
    ]
    for name, unit, size in (("speed", "rpm", RPM), ("density", "kg/m^3", 1.0)):
        if name in rated:
            before.append(Column(f"rated_{name}", unit, np.full(len(points), round(rated[name] / size, 9))))
    if speed is None and "speed" not in rated and np.isfinite(points.speed).any():
        # The results still hold at the test's speed, which a later --speed needs under its own name.
        before = [c._replace(name="speed") if c.name == "test_speed" else c for c in before]
    return replace(
        points,
        results=results,
        uncertainty=uncertainty,
        shares=shares,
        flags=flags,
        speed=np.full(len(points), rated["speed"]) if speed is not None else points.speed,
        before=before,
        notes=points.notes + notes,
        rated=rated,
        speed_ratio=1 / faster,
    )


def _with_speed(points: Reduced, name: str, result: Array, doubt: Array) -> tuple[Array, dict[str, Array]]:
    """Adds the test speed's own uncertainty, which translation brings into each result."""
    weight = _EXPONENTS[name][0] ** 2
    if name == "shaft_power" and "speed" in points.rig.inputs(points.readings):
        weight = 2**2 - 1  # torque × speed becomes torque ÷ speed², and one share is already in
    added = weight * (result * points.speed_uncertainty) ** 2
    total = doubt**2 + added
    with np.errstate(all="ignore"):
        shares = {source: share * doubt**2 / total for source, share in points.shares.get(name, {}).items()}
        return np.sqrt(total), shares | ({"speed translation": added / total} if shares else {})
