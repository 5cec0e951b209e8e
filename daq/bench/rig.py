"""The sections that describe the pump's rig."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from daq.bench.calibration import CalibrationSection, spring_curve
from daq.bench.document import Document
from daq.bench.fields import Fraction, Gravity, Height, Length, Section, Share, Speed, at, measured_in
from daq.bench.hydraulics import FluidSection, LossSection
from daq.bench.units import Units
from daq.errors import suggest
from daq.reduction import weirs
from daq.reduction.arrays import STANDARD_GRAVITY
from daq.reduction.rig import Fluid, Motor, Rig, Tap
from daq.reduction.uncertainty import Accuracies, Tolerance


class WeirSection(Section):
    formula: str
    crest_height: Length
    width: Length | None = None
    channel_width: Length | None = None
    depth: Length | None = None
    surface: Annotated[float, Field(gt=0), measured_in("m^2")] | None = None
    accuracy: Share | None = None
    factor: Annotated[float, Field(gt=0.5, lt=2)] = 1.0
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
        shape = (width, self.crest_height, max(self.channel_width or 0, width), self.depth or math.inf)
        return weirs.Weir(self.formula, *shape, self.factor, self.coefficients)


class TapSection(Section):
    bore: Length
    gauge_height: Height = 0.0
    losses: list[LossSection] = []


class ShaftSection(Section):
    speed: Speed | None = None
    speed_range: tuple[Speed, Speed] | None = None
    spring: CalibrationSection | None = None
    accuracy: Share | None = None

    @field_validator("spring", mode="before")
    @classmethod
    def _short_forms(cls, spring: object) -> object:
        if isinstance(spring, list):
            return {"table": spring}
        if isinstance(spring, str | int | float):
            if Units().value(spring, "N*m/m", "N*m/mm") <= 0:
                raise ValueError("a spring's rate must be above zero")
            return {"gain": spring}
        return spring


class MotorSection(Section):
    voltage: Annotated[float, Field(gt=0), measured_in("V")] | None = None
    phases: Literal[1, 3] = 3
    rated_current: Annotated[float, Field(gt=0), measured_in("A")] | None = None
    power_factor: Fraction | None = None
    efficiency: Fraction | None = None


class RigSections(Section):
    gravity: Gravity = STANDARD_GRAVITY
    atmosphere: Annotated[float, Field(gt=50e3, lt=120e3), measured_in("Pa", "kPa")] | None = None
    fluid: FluidSection | None = None
    weir: WeirSection | None = None
    suction: TapSection | None = None
    discharge: TapSection | None = None
    shaft: ShaftSection = ShaftSection()
    motor: MotorSection = MotorSection()

    def build_accuracies(self, channels: Mapping[str, Tolerance]) -> Accuracies:
        weir = self.weir
        return Accuracies(
            channels, weir.accuracy if weir else None, self.shaft.accuracy, weir.surface if weir else None
        )

    def build_rig(self, document: Document, units: Units) -> Rig:
        fluid = self.fluid.build() if self.fluid else Fluid()
        if bool(self.suction) != bool(self.discharge):
            absent = "discharge" if self.suction else "suction"
            raise document.error((absent,), "missing; the head needs the bore at both pressure taps")
        with at(document, "shaft", "spring"):
            spring = spring_curve(self.shaft.spring, units) if self.shaft.spring else None
        speed = self.shaft.speed
        # Wide enough for any slip, and too narrow for a stroboscope at a half or at double.
        usual = (0.8 * speed, 1.2 * speed) if speed else (-math.inf, math.inf)
        return Rig(
            gravity=self.gravity,
            fluid=fluid,
            weir=self.weir.build() if self.weir else None,
            suction=_tap(self.suction, "suction", fluid, document),
            discharge=_tap(self.discharge, "discharge", fluid, document),
            speed=speed or math.nan,
            speed_range=(min(self.shaft.speed_range or usual), max(self.shaft.speed_range or usual)),
            spring=spring,
            motor=Motor(**self.motor.model_dump(exclude_none=True)),
            atmosphere=self.atmosphere or math.nan,
        )


def _tap(section: TapSection | None, key: str, fluid: Fluid, document: Document) -> Tap | None:
    if section is None:
        return None
    losses = []
    for index, loss in enumerate(section.losses):
        with at(document, key, "losses", index):
            losses.append(loss.build(section.bore, fluid))
    return Tap(section.bore, section.gauge_height, tuple(losses))


def cautions(rig: Rig) -> list[str]:
    """What is doubtful about the rig as a whole, and so about every point."""
    found = []
    weir, spring = rig.weir, rig.spring
    if weir and weir.formula in weirs.FULL_WIDTH and weir.width < 0.99 * weir.channel_width:
        found.append(
            f"The weir formula '{weir.formula}' is for a full-width weir, but this notch is narrower than "
            "its channel, so the flow reads high. 'jis-rectangular' allows for the contraction."
        )
    if (
        weir
        and weir.formula == "kindsvater-carter"
        and weir.width < weir.channel_width
        and not weir.coefficients
    ):
        found.append(
            "Kindsvater-Carter's coefficients for a contracted notch were not checked against ISO 1438. "
            "State the standard's own as `weir.coefficients`."
        )
    if spring and math.isfinite(spring.high) and abs(spring(0.0)) > 0.02 * abs(spring(spring.high)):
        found.append(
            f"The spring's calibration gives {spring(0.0):.3g} N·m at no deflection, not zero. "
            "Check that the scale's zero is the same in the test as in the calibration."
        )
    return found
