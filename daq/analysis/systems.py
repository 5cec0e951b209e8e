"""A pipeline at a given flow, or with a tested pump on it."""

import logging
import math
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from daq.analysis.curves import require_fits
from daq.analysis.head_curves import cautions, one_curve
from daq.analysis.roots import roots
from daq.analysis.screening import SUSPECT, usable
from daq.analysis.system_file import PipeSystem, read_system
from daq.bench.units import Units, split
from daq.errors import InputError
from daq.reduction.flags import explain
from daq.reduction.losses import LAMINAR_BELOW, Pipe, velocity
from daq.tables.dataset import BenchSource, Options, Source, load
from daq.tables.reduced import Reduced
from daq.tables.wording import Display, aligned, fixed, typed

log = logging.getLogger("pumpdaq")

_THICKEST_WATER = 1.8e-6  # m²/s, at 0 °C


@dataclass(frozen=True)
class Element:
    """`share` is of the whole head. What does not apply is None."""

    name: str
    head: float
    share: float | None
    velocity: float | None = None
    reynolds: float | None = None
    friction_factor: float | None = None


@dataclass(frozen=True)
class OperatingPoint:
    """In SI. `pressure` is ρgH. The last three are the pump's, if there is one."""

    flow: float
    head: float
    pressure: float | None
    elements: list[Element]
    flags: list[str]
    shaft_power: float | None = None
    efficiency: float | None = None
    stable: bool | None = None


@dataclass(frozen=True)
class SystemAnswer:
    """`points` has one for a given flow, and none, one or more for a pump, by rising flow."""

    points: list[OperatingPoint]
    summary: str
    _display: Display = field(repr=False)
    cautions: list[str] = field(default_factory=list)  # of the pump's points
    wild: list[int] = field(default_factory=list)  # its rows, or points, that are left out of a curve

    @property
    def flow(self) -> float | None:
        return self._main.flow if self._main else None

    @property
    def head(self) -> float | None:
        return self._main.head if self._main else None

    @property
    def _main(self) -> OperatingPoint | None:
        """The point of the highest flow, unless a pump would run away from it."""
        return self.points[-1] if self.points and self.points[-1].stable is not False else None

    def as_dict(self) -> dict[str, Any]:
        points = [asdict(point) for point in self.points]
        main = asdict(self._main) if self._main else {"flow": None, "head": None, "elements": []}
        return main | {
            "summary": self.summary,
            "points": points,
            "cautions": self.cautions,
            "wild": self.wild,
        }

    def __str__(self) -> str:
        return "\n\n".join([self.summary, *map(self._tabulate, self.points)])

    def _tabulate(self, point: OperatingPoint) -> str:
        def cell(value: float | None, form: str) -> str:
            return "" if value is None else format(value, form)

        rows = [[f"At {self._display.text('flow', point.flow)}", "Head [m]", "Share", "v [m/s]", "Re", "f"]]
        for e in point.elements:
            figures = (cell(e.velocity, ".2f"), cell(e.reynolds, ",.0f"), cell(e.friction_factor, ".4f"))
            rows.append([e.name, f"{e.head:.3f}", cell(e.share, ".1%"), *figures])
        lines = [aligned([*rows, ["Total", f"{point.head:.3f}", "", "", "", ""]])]
        if point.shaft_power is not None and point.efficiency is not None:
            power, efficiency = self._display.text("shaft_power", point.shaft_power), 100 * point.efficiency
            lines.append(f"The pump takes {power} there, at an efficiency of {efficiency:.1f} %.")
        return "\n".join(lines + [f"{flag}: {explain(flag)}" for flag in point.flags])


def solve(
    file: str | os.PathLike[str],
    flow: str | None,
    pump: Source | None,
    bench: BenchSource,
    options: Options,
    degree: int | None = None,
) -> SystemAnswer:
    if (flow is None) == (pump is None):
        raise InputError("give either --flow, for the head that it needs, or --pump, for where it will run")
    if pump is None and (bench or degree or any(options)):
        raise InputError(
            "--bench, --speed, --run, --degree, --decimal and --sheet go with --pump; remove them"
        )
    line = read_system(Path(file))
    if pump is not None:
        answer = _with_pump(line, one_curve(load(pump, bench, options)), degree)
    else:
        point = _at(line, typed("--flow", flow, "m^3/s", "L/s", zero=True))
        if not math.isfinite(point.head):
            raise InputError(f"--flow: '{flow}' is too large for {file}; check its unit")
        display = Display(Units(), {"flow": split(flow)[1]})
        pressure = "" if point.pressure is None else f" ({fixed(point.pressure / 1000)} kPa)"
        needs = f"{display.text('head', point.head)}{pressure} at {display.text('flow', point.flow)}"
        answer = SystemAnswer([point], f"{line.name} needs {needs}.", display)
    for flag in dict.fromkeys(flag for point in answer.points for flag in point.flags):
        log.warning("%s: %s", flag, explain(flag))
    if line.viscosity > _THICKEST_WATER and any(getattr(loss, "hazen_williams", 0) for loss in line.losses):
        log.warning(
            "Hazen-Williams holds for water only, and this fluid is thicker; give `roughness` instead."
        )
    return answer


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


@np.errstate(all="ignore")
def _at(line: PipeSystem, flow: float) -> OperatingPoint:
    total = float(line.head(flow))

    def element(name: str, head: float, *figures: float) -> Element:
        return Element(name, head, head / total if total > 0 else None, *map(_known, figures))

    elements = [element("static head", line.static_head)]
    elements += [element("end pressure", line.pressure_head)] if line.pressure_head else []
    transition = False
    for loss in line.losses:
        figures = [float(velocity(flow, loss.bore))]
        if isinstance(loss, Pipe) and flow:
            reynolds = float(loss.reynolds(flow, line.viscosity))
            figures += [reynolds, float(loss.friction_factor(flow, line.viscosity))]
            # A pump's curve can pass through the step that friction takes at the start of transition.
            on_step = loss.roughness is not None and math.isclose(reynolds, LAMINAR_BELOW)
            transition |= on_step or bool(loss.in_transition(flow, line.viscosity))
        elements.append(element(loss.name, float(loss.head(flow, line.viscosity, line.gravity)), *figures))
    pressure = _known(total * line.density * line.gravity)
    return OperatingPoint(flow, total, pressure, elements, ["transition_flow"] * transition)


def _with_pump(line: PipeSystem, pump: Reduced, degree: int | None) -> SystemAnswer:
    fits, display = require_fits(pump, degree), pump.display()
    low, high = max(fits.head.low, 0.0), fits.head.high
    found = cautions(pump, fits)
    for caution in found:
        log.warning("%s", caution)
    if line.viscosity > _THICKEST_WATER:
        log.warning("The fluid is thicker than water, and the pump's curves are not corrected for that.")
    denser = line.density / float(np.mean(pump.density[usable(pump)]))
    points = []
    for flow in roots(lambda q: fits.head(q) - line.head(q), low, high):
        duty, near = fits.duty(flow), np.clip(flow + 1e-6 * high * np.array([-1, 1]), low, high)
        before, after = fits.head(near) - line.head(near)
        power = duty.shaft_power * (denser if math.isfinite(denser) else 1.0)
        point = replace(_at(line, flow), shaft_power=_known(power), efficiency=_known(duty.efficiency))
        points.append(replace(point, stable=bool(after < before)))

    def where(point: OperatingPoint) -> str:
        return f"{display.text('flow', point.flow)} and {display.text('head', point.head)}"

    measured = f"the pump's measured range, {display.span('flow', low, high)}"
    beyond = fits.head(high) > line.head(high) and not (points and points[-1].flow == high)
    if beyond:
        summary = (
            f"There is no {'stable ' if points else ''}operating point within {measured}. At its end the "
            f"pump still gives more head than {line.name} needs, so it would run beyond what was measured."
        )
    elif not points:
        summary = f"There is no operating point within {measured}: {line.name} needs more head."
    elif len(points) == 1:
        summary = f"The pump will run on {line.name} at {where(points[0])}."
    else:
        each = "; ".join(f"{where(point)} ({'stable' if point.stable else 'unstable'})" for point in points)
        count = "two" if len(points) == 2 else len(points)
        summary = (
            f"There are {count} operating points on {line.name}: {each}. The pump may surge or fail to start."
        )
    if beyond or len(points) != 1:
        log.warning("%s", summary)
    return SystemAnswer(points, summary, display, found, pump.numbers[pump.has(SUSPECT)].tolist())
