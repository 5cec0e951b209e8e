"""A system file, and the head that its pipeline needs."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from daq.bench.document import read_document
from daq.bench.fields import Gravity, Height, Length, Section, at, measured_in, validate
from daq.bench.hydraulics import FluidSection, LossSection
from daq.bench.units import Units
from daq.reduction.arrays import STANDARD_GRAVITY, Array, floats
from daq.reduction.core import fluid_properties
from daq.reduction.losses import Loss
from daq.reduction.rig import Fluid


class SystemFile(Section):
    version: Literal[1, "1"] = 1
    name: str = ""
    gravity: Gravity = STANDARD_GRAVITY
    fluid: FluidSection | None = None
    static_head: Height = 0.0
    end_pressure: Annotated[float, measured_in("Pa", "kPa")] = 0.0
    bore: Length | None = None
    losses: list[LossSection] = []


@dataclass(frozen=True)
class PipeSystem:
    name: str
    gravity: float
    density: float  # NaN with no fluid stated
    viscosity: float
    static_head: float
    pressure_head: float
    losses: tuple[Loss, ...]

    def head(self, flow: ArrayLike) -> Array:
        """H = static head + Δp/ρg + Σ losses: Bernoulli's equation, for steady flow in full pipes."""
        rest = np.full_like(floats(flow), self.static_head + self.pressure_head)
        return sum((loss.head(flow, self.viscosity, self.gravity) for loss in self.losses), rest)


def read_system(path: Path) -> PipeSystem:
    document = read_document(path)
    file = validate(SystemFile, {k: v for k, v in document.data.items() if v is not None}, document, Units())
    fluid = file.fluid.build() if file.fluid else Fluid()
    density, viscosity = map(float, fluid_properties(fluid, {}))
    if file.end_pressure and math.isnan(density):
        raise document.error(
            ("end_pressure",), "needs the density; add `fluid: {water: 20 degC}` or your own"
        )
    losses = []
    for index, section in enumerate(file.losses):
        with at(document, "losses", index):
            if (bore := section.bore or file.bore) is None:
                raise ValueError("has no bore; give `bore` here, or once for the whole file")
            if section.roughness is not None and file.fluid is None:
                raise ValueError("`roughness` needs the viscosity; add `fluid: {water: 20 degC}` or your own")
            losses.append(section.build(bore, fluid))
    pressure_head = file.end_pressure / (density * file.gravity) if file.end_pressure else 0.0
    name = file.name or path.name
    return PipeSystem(name, file.gravity, density, viscosity, file.static_head, pressure_head, tuple(losses))
