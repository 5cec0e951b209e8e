"""The sections that say how the flow is measured."""

import math
import re
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from daq.bench.document import Document
from daq.bench.fields import Flow, Height, Length, Section, Share, measured_in, one_of, units_of
from daq.bench.units import UnitError, split
from daq.errors import suggest
from daq.reduction import differential, flow, weirs

Coefficient = Annotated[float, Field(gt=0.3, le=1.2)]


class MeterSection(Section):
    accuracy: Share | None = None
    factor: Annotated[float, Field(gt=0.5, lt=2)] = 1.0

    def build(self) -> flow.FlowMethod:
        raise NotImplementedError

    def stated(self, **defaults: object) -> dict[str, Any]:
        """Each key has the name of a field of the method."""
        return defaults | self.model_dump(exclude_none=True)


class WeirSection(MeterSection):
    formula: str
    crest_height: Length
    width: Length | None = None
    channel_width: Length | None = None
    depth: Length | None = None
    surface: Annotated[float, Field(gt=0), measured_in("m^2")] | None = None
    coefficients: tuple[float, float, Height] | None = None

    @field_validator("formula")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in weirs.FORMULAS:
            raise ValueError(f"no formula is named '{name}'; {suggest(name, weirs.FORMULAS)}")
        return name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.formula in weirs.FULL_WIDTH:
            needed = [] if self.channel_width else ["width"]
        else:
            needed = ["channel_width"] if self.formula == "jis-v-notch" else ["width", "channel_width"]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"the formula '{self.formula}' needs `{key}`; add it")
        if self.width and self.channel_width and self.width > self.channel_width * (1 + 1e-9):
            raise ValueError("`width` is more than `channel_width`; are they swapped?")
        if self.coefficients and self.formula != "kindsvater-carter":
            raise ValueError("`coefficients` goes with the formula 'kindsvater-carter'; remove it")
        return self

    def build(self) -> weirs.Weir:
        width = self.width or self.channel_width or math.nan
        return weirs.Weir(**self.stated(width=width, channel_width=width))


class RangedSection(MeterSection):
    range: tuple[Flow, Flow] | None = None

    @field_validator("range")
    @classmethod
    def _rising(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        return ends and (min(ends), max(ends))


class DifferentialSection(RangedSection):
    manometer_density: Annotated[float, Field(ge=0), measured_in("kg/m^3")] | None = None


class SquareRootSection(DifferentialSection):
    flow: Annotated[Flow, Field(gt=0)]
    at: Annotated[float, Field(gt=0), measured_in("Pa", "kPa")]

    def build(self) -> differential.SquareRoot:
        return differential.SquareRoot(**self.stated())


class RestrictionSection(DifferentialSection):
    bore: Annotated[Length, Field(lt=100)]
    throat: Annotated[Length, Field(gt=1e-5)]
    coefficient: Coefficient | None = None

    @model_validator(mode="after")
    def _narrower(self) -> Self:
        if self.throat >= self.bore:
            raise ValueError("`throat` must be less than `bore`, which is the pipe's; are they swapped?")
        return self


class OrificeSection(RestrictionSection):
    taps: differential.Taps | None = None

    @field_validator("taps", mode="before")
    @classmethod
    def _any_case(cls, taps: object) -> object:
        return taps.lower() if isinstance(taps, str) else taps

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.taps or self.coefficient):
            raise ValueError("add `taps` (corner, flange or d-d/2), or the plate's own `coefficient`")
        return self

    def build(self) -> differential.Orifice:
        if self.coefficient:  # a calibration wins over the standard
            return replace(differential.Orifice(**self.stated()), taps=None)
        accuracy = differential.orifice_accuracy(self.bore, self.throat / self.bore)
        return differential.Orifice(**self.stated(accuracy=accuracy))


class VenturiSection(RestrictionSection):
    finish: differential.Finish | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "coefficient", "finish")
        return self

    def build(self) -> differential.Venturi:
        coefficient, accuracy = differential.VENTURIS[self.finish] if self.finish else (None, None)
        return differential.Venturi(**self.stated(coefficient=coefficient, accuracy=accuracy))


class PulseMeterSection(RangedSection):
    k_factor: Annotated[float, Field(gt=0)]

    @field_validator("k_factor", mode="before")
    @classmethod
    def _for_each_volume(cls, text: object, info: ValidationInfo) -> float:
        """Reads pulses a m³ from any way that meters are marked: by volume either way round, or by flow."""
        number, unit = split(text, "pulses/L")
        if match := re.fullmatch(r"Hz\s*(?:/|per )\s*(.+)", unit, re.I):
            return number / units_of(info).scale(match[1], "m^3/s").factor
        count = r"(?:pulses?|imp|p|1)"
        if match := re.fullmatch(rf"{count}?\s*/(.+)", unit, re.I):
            return number / units_of(info).scale(match[1], "m^3").factor
        if number > 0 and (match := re.fullmatch(rf"(.+)/\s*{count}", unit, re.I)):
            return 1 / units_of(info).scale(match[1], "m^3")(number)
        raise UnitError("write it like '100 pulses/L', '10 mL/pulse' or '4.8 Hz/(L/min)'")

    def build(self) -> flow.PulseMeter:
        return flow.PulseMeter(**self.stated())


class TankSection(RangedSection):
    continuous: bool = Field(False, exclude=True)

    def build(self) -> flow.Tank:
        return (flow.FillingTank if self.continuous else flow.Tank)(**self.stated())


class MeterSections(Section):
    weir: WeirSection | None = None
    orifice: OrificeSection | None = None
    venturi: VenturiSection | None = None
    square_root: SquareRootSection | None = None
    pulse_meter: PulseMeterSection | None = None
    tank: TankSection | None = None

    def build_meter(self, document: Document) -> flow.FlowMethod | None:
        given = [key for key in MeterSections.model_fields if getattr(self, key)]
        if len(given) > 1:
            raise document.error((given[1],), f"a bench has one flow method; remove this or `{given[0]}`")
        section: MeterSection | None = getattr(self, given[0]) if given else None
        return section.build() if section else None
