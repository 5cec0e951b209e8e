"""A pump's head and efficiency curves as an input file of EPANET 2.2.

The file is a whole network that runs: the pump lifts from one reservoir to another, through a pipe that
loses next to nothing. A user copies its [CURVES], [PUMPS] and [ENERGY] into a network of their own.
"""

import logging
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from daq.analysis.orders import find_order
from daq.bench.units import Units
from daq.errors import InputError
from daq.reduction.arrays import Array
from daq.reporting.fitted import Fitted
from daq.tables.columns import check_choice
from daq.tables.exports import check_target, replacing
from daq.tables.speeds import RPM
from daq.tables.wording import printable

log = logging.getLogger("pumpdaq")

# EPANET's name for each unit of flow, and the unit of head that goes with it.
_UNITS = {"m^3/h": ("CMH", "m"), "L/s": ("LPS", "m"), "L/min": ("LPM", "m"), "gpm": ("GPM", "ft")}
_WATER = 9802.3  # N/m³; the engine's 62.4 lbf/ft³, of which its specific gravity is a share
_BORE = {"m": 5000, "ft": 200}  # of the pipe, in the mm or inches that go with each unit of head
_STEPS = 2000  # in which the falling part is sought
_DIGITS = 7  # of each figure
_LONGEST = 200  # letters of a comment; the engine reads lines of up to 1024 bytes


def write_epanet(curves: list[Fitted], out: Path, chosen: Mapping[str, str]) -> None:
    """Of several curves it takes the fastest, since EPANET makes the others by the affinity laws."""
    curve = max(curves, key=lambda each: np.nan_to_num(each.speed))
    check_target(out, curve.points.files, [".inp"])
    flow_unit, (units_name, head_unit) = _units(chosen)
    low, high = _falling_part(curve)
    sample = curve.sampled(low, high)
    flow = _rounded(Units().scale("m^3/s", flow_unit)(sample["flow"]))
    head = _rounded(Units().scale("m", head_unit)(sample["head"]))
    efficiency = 100 * sample["efficiency"]
    if (efficiency > 100).any():
        raise InputError(f"{curve.points.label} gives an efficiency over 100 %; correct its readings first")
    falls = head < np.minimum.accumulate(np.r_[np.inf, head[:-1]])  # rounding may have levelled its top
    known = efficiency >= 0

    notes = [f"Of {len(curves)} speeds, this is the fastest; --speed gives another."] * (len(curves) > 1)
    if low > max(curve.fits.head.low, 0) or high < curve.fits.head.high:
        kept = f"{flow[0]:.4g} to {flow[-1]:.4g} {flow_unit}"
        notes.append(f"The head curve droops, which EPANET refuses. It is cut to its falling part, {kept}.")
    if not known.any():
        notes.append("No shaft power is known, so there is no efficiency curve; EPANET's power is a guess.")
    for note in notes:
        log.warning("%s", note)
    notes.append(f"Flow is in {flow_unit} and head in {head_unit}. The efficiency is without the motor's.")

    # The network lifts to the head of the best point, so that it runs there.
    best = int(np.where(known, efficiency, -1).argmax()) if known.any() else len(flow) // 2
    gravity = curve.fits.weight / _WATER if math.isfinite(curve.fits.weight) else 1.0
    sections = {
        "TITLE": [*map(_ascii, _about(curve)), *(f";{note}" for note in notes)],
        "JUNCTIONS": ["OUTLET 0 0"],
        "RESERVOIRS": ["SUMP 0", f"TOP {head[min(max(best, 1), len(head) - 2)]:.{_DIGITS}g}"],
        "PIPES": [f"MAIN OUTLET TOP 1 {_BORE[head_unit]} 150"],
        "PUMPS": ["PUMP1 SUMP OUTLET HEAD HEAD1"],
        "CURVES": [
            *_rows("PUMP: head", "HEAD1", flow[falls], head[falls]),
            *_rows("EFFICIENCY: of the pump", "EFFIC1", flow[known], efficiency[known]),
        ],
        "ENERGY": ["PUMP PUMP1 EFFIC EFFIC1"] * bool(known.any()),
        "OPTIONS": [f"UNITS {units_name}", f"SPECIFIC GRAVITY {gravity:.5f}"],
        "COORDINATES": ["SUMP 0 0", "OUTLET 50 0", "TOP 100 50"],
        "END": [],
    }
    text = "\n".join("\n".join([f"[{name}]", *lines, ""]) for name, lines in sections.items())
    with replacing(out) as draft:
        draft.write_text(text, encoding="ascii", newline="\r\n")


def _units(chosen: Mapping[str, str]) -> tuple[str, tuple[str, str]]:
    units = Units()
    check_choice(chosen, {"flow": "m^3/s"}, units)
    for unit, names in _UNITS.items():
        if math.isclose(units.scale(chosen.get("flow", "m^3/h"), unit).factor, 1):
            return unit, names
    raise InputError(f"--unit flow={chosen['flow']}: for EPANET, use one of: {', '.join(_UNITS)}")


def _falling_part(curve: Fitted) -> tuple[float, float]:
    """The flows between which the head falls furthest without a break."""
    fit = curve.fits.head
    flow = np.linspace(max(fit.low, 0.0), fit.high, _STEPS + 1)
    head = fit(flow)
    edges = np.flatnonzero(np.diff(np.r_[False, np.diff(head) < -1e-12 * np.abs(head).max(), False]))
    if not len(edges):
        raise InputError(
            f"{curve.points.label}: the head never falls as the flow rises, so EPANET cannot use it"
        )
    start, end = max(edges.reshape(-1, 2).tolist(), key=lambda part: head[part[0]] - head[part[1]])
    return float(flow[start]), float(flow[end])


def _about(curve: Fitted) -> list[str]:
    """Each begins with our own words, so that no user's text can open a section."""
    points, order = curve.points, find_order(None, curve.points)
    pump = order and " ".join(filter(None, (order.pump.maker, order.pump.model, order.pump.serial)))
    speed = f" at {curve.speed / RPM:.0f} rpm" if curve.speed > 0 else ""
    lines = [
        f"Pump: {pump or Path(points.name).name}",
        f"Curves{speed}, {'translated' if points.rated else 'as tested'}",
    ]
    return lines + ["SIMULATED: not a measurement"] * bool(points.simulated)


def _ascii(text: str) -> str:
    return printable(text).encode("ascii", "replace").decode()[:_LONGEST]


def _rounded(values: Array) -> Array:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values])


def _rows(kind: str, name: str, flow: Array, values: Array) -> list[str]:
    """EPANET's editor tells a curve's kind by the comment above it."""
    rows = [f"{name} {q:.{_DIGITS}g} {value:.{_DIGITS}g}" for q, value in zip(flow, values, strict=True)]
    return [f";{kind}", *rows] if rows else []
