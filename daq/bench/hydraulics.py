"""The `fluid` and `losses` sections, which bench files and system files share."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from daq.bench.fields import Length, Section, measured_in, one_of
from daq.errors import suggest
from daq.reduction import losses, water
from daq.reduction.rig import Fluid


class FluidSection(Section):
    water: Annotated[float, measured_in("K", "degC")] | None = None
    density: Annotated[float, Field(gt=0), measured_in("kg/m^3")] | None = None
    kinematic_viscosity: Annotated[float, Field(gt=0), measured_in("m^2/s")] | None = None
    dynamic_viscosity: Annotated[float, Field(gt=0), measured_in("Pa*s")] | None = None
    vapour_pressure: Annotated[float, Field(ge=0), measured_in("Pa", "kPa")] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if one_of(self, "water", "density") == "water":
            if self.model_fields_set != {"water"}:
                raise ValueError("`water` sets every property; give it alone, or give `density` instead")
            if math.isnan(water.density(self.water or 0)):
                raise ValueError("`water` must be from 0 to 100 degC")
        if self.kinematic_viscosity and self.dynamic_viscosity:
            raise ValueError("give kinematic_viscosity or dynamic_viscosity, not both")
        return self

    def build(self) -> Fluid:
        if self.density is None:
            return Fluid(temperature=self.water or math.nan)
        viscosity = self.kinematic_viscosity or (self.dynamic_viscosity or math.nan) / self.density
        vapour = math.nan if self.vapour_pressure is None else self.vapour_pressure
        return Fluid(self.density, viscosity, vapour_pressure=vapour)


class LossSection(Section):
    name: str = ""
    bore: Length | None = None
    pipe: Length | None = None
    darcy: Annotated[float, Field(gt=0, lt=10)] | None = None
    roughness: Annotated[float, Field(ge=0), measured_in("m", "mm")] | None = None
    friction: Literal["colebrook", "swamee-jain"] | None = None
    hazen_williams: Annotated[float, Field(gt=0)] | None = None
    k: Annotated[float, Field(ge=0)] | None = None
    fitting: str | None = None
    enlargement: Length | None = None
    count: Annotated[int, Field(ge=1)] = 1

    @field_validator("fitting")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in losses.FITTINGS:
            raise ValueError(
                f"no fitting is named '{name}' (give its `k` instead); {suggest(name, losses.FITTINGS)}"
            )
        return name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if one_of(self, "pipe", "k", "fitting", "enlargement") == "pipe":
            if one_of(self, "darcy", "roughness", "hazen_williams") != "roughness" and self.friction:
                raise ValueError("`friction` goes with `roughness`; remove it")
        elif stray := self.model_fields_set & {"darcy", "roughness", "hazen_williams", "friction"}:
            raise ValueError(f"`{min(stray)}` goes with `pipe`; list the pipe as an element of its own")
        return self

    def build(self, default_bore: float, fluid: Fluid) -> losses.Loss:
        """Raises ValueError for an element that does not fit its bore or its fluid."""
        bore, times = self.bore or default_bore, f"{self.count} × " if self.count > 1 else ""
        if self.pipe:
            if self.roughness is not None and fluid.density and math.isnan(fluid.viscosity):
                raise ValueError("`roughness` needs the fluid's kinematic_viscosity; add it to `fluid`")
            if self.roughness and self.roughness > 0.1 * bore:
                raise ValueError("the roughness is more than a tenth of the bore; check its unit")
            name = times + (self.name or f"pipe {self.pipe:g} m")
            rule = (self.darcy, self.roughness, self.hazen_williams, self.friction or "colebrook")
            return losses.Pipe(name, bore, self.pipe * self.count, *rule)
        if self.enlargement:
            if self.enlargement <= bore:
                raise ValueError("`enlargement` is the larger bore, and `bore` the smaller one before it")
            name, k = (
                f"enlargement to {self.enlargement * 1000:g} mm",
                losses.sudden_enlargement(bore, self.enlargement),
            )
        elif self.fitting:
            name, k = self.fitting, losses.FITTINGS[self.fitting]
        else:
            name, k = f"K {self.k:g}", self.k or 0.0
        return losses.Fitting(times + (self.name or name), bore, k * self.count)
