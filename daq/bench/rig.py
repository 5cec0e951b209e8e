"""The sections that describe the pump's rig."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Annotated

from pydantic import Field, field_validator

from daq.bench.calibration import CalibrationSection, spring_curve
from daq.bench.channel_units import ManometerUnits, measures
from daq.bench.channels import Channel
from daq.bench.document import Document
from daq.bench.fields import Gravity, Height, Length, Section, Share, Speed, at, converts, measured_in
from daq.bench.hydraulics import FluidSection, LossSection
from daq.bench.meters import MeterSections
from daq.bench.motor import MotorSection
from daq.bench.units import Units
from daq.quantities import CHANNELS, GAUGES, QUANTITIES, RESULTS
from daq.reduction.arrays import STANDARD_GRAVITY
from daq.reduction.rig import SPEED_MARGIN, Fluid, Rig, Tap
from daq.reduction.uncertainty import Accuracies, Tolerance


class TapSection(Section):
    bore: Length | None = None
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


class RigSections(MeterSections):
    gravity: Gravity = STANDARD_GRAVITY
    atmosphere: Annotated[float, Field(gt=50e3, lt=120e3), measured_in("Pa", "kPa")] | None = None
    fluid: FluidSection | None = None
    suction: TapSection | None = None
    discharge: TapSection | None = None
    shaft: ShaftSection = ShaftSection()
    motor: MotorSection = MotorSection()

    @property
    def weight(self) -> float:
        """ρg, which turns a gauge's head into a pressure."""
        return self._fluid().nominal_density * self.gravity

    def build_accuracies(self, channels: Mapping[str, Tolerance]) -> Accuracies:
        return Accuracies(channels, self.shaft.accuracy)

    def build_rig(
        self,
        document: Document,
        units: Units,
        channels: Collection[Channel] = (),
        speeds: Sequence[float] = (),
    ) -> Rig:
        """`channels` are those that are wired, and `speeds` those that the tests are to run at."""
        fluid = self._fluid()
        with at(document, "shaft", "spring"):
            spring = spring_curve(self.shaft.spring, units) if self.shaft.spring else None
        driven = any(channel.name == "drive" and channel.known for channel in channels)
        return Rig(
            gravity=self.gravity,
            fluid=fluid,
            meter=self.build_meter(document),
            suction=_tap(self.suction, "suction", fluid, document),
            discharge=_tap(self.discharge, "discharge", fluid, document),
            speed=self.shaft.speed or math.nan,
            speed_range=self._speed_range(speeds, driven),
            spring=spring,
            motor=self.motor.build(document, units),
            atmosphere=self.atmosphere or math.nan,
            logged=frozenset(c.name for c in channels if c.name in QUANTITIES and not c.known),
            head_gauges={c.name: c.absolute for c in channels if c.reads_head},
            absolute_gauges={c.name: c.zero is None for c in channels if c.absolute and c.name in GAUGES},
            notes=tuple(note for channel in channels if (note := _channel_note(channel))),
        )

    def _fluid(self) -> Fluid:
        return self.fluid.build() if self.fluid else Fluid()

    def _speed_range(self, speeds: Sequence[float], driven: bool) -> tuple[float, float]:
        if self.shaft.speed_range:
            return min(self.shaft.speed_range), max(self.shaft.speed_range)
        if driven or not self.shaft.speed:  # a drive's own reading says what to expect
            return -math.inf, math.inf
        expected = [self.shaft.speed, *speeds]
        return (1 - SPEED_MARGIN) * min(expected), (1 + SPEED_MARGIN) * max(expected)


def _tap(section: TapSection | None, key: str, fluid: Fluid, document: Document) -> Tap | None:
    if section is None:
        return None
    losses = []
    for index, loss in enumerate(section.losses):
        with at(document, key, "losses", index):
            if (bore := loss.bore or section.bore) is None:
                raise ValueError(f"needs a bore; add `bore` to it, or to `{key}`")
            losses.append(loss.build(bore, fluid))
    return Tap(section.bore or math.nan, section.gauge_height, tuple(losses))


def cautions(rig: Rig, names: Collection[str] = ()) -> list[str]:
    """What is doubtful or assumed in reducing the readings `names`, and so about every point."""
    return duty_cautions(rig, names) + power_cautions(rig, names)


def duty_cautions(rig: Rig, names: Collection[str]) -> list[str]:
    """Those that bear on the flow, the head or the speed."""
    found = rig.flow_method(names).cautions()
    if "head" not in rig.gaps(names) and "discharge_pressure" in rig.needs("head", names):
        found += _head_cautions(rig, names)
    if rig.speed_reading(names) == "drive":
        found.append(
            "No tachometer measures the speed, so it is the drive's own estimate, "
            "which may be a few percent high from the motor's slip."
        )
    return found + list(rig.notes)


def power_cautions(rig: Rig, names: Collection[str]) -> list[str]:
    """Those that bear only on the power."""
    found = list(_spring_cautions(rig, names))
    if "shaft_power" not in rig.gaps(names):
        found += _motor_cautions(rig, names)
    if rig.motor.phases is None and "voltage" in rig.inputs(names, rig.results(names)):
        found.append("The motor is taken to have three phases. If it has one, state `motor.phases: 1`.")
    return found


def _head_cautions(rig: Rig, names: Collection[str]) -> Iterator[str]:
    bores = [tap.bore for tap in (rig.suction, rig.discharge) if tap and not math.isnan(tap.bore)]
    if rig.open_surface(names):
        yield (
            "There is no suction gauge, so the pump is taken to draw from an open surface, "
            "with `discharge.gauge_height` measured from that surface."
        )
        if not bores:
            yield "No bore is stated, so the head leaves out the velocity head. State `discharge.bore`."
    elif len(bores) < 2:
        level = "" if rig.suction or rig.discharge else ", and the gauges as level with each other"
        yield (
            f"{'Only one' if bores else 'No'} bore is stated, so the bores at the two taps are taken as "
            f"equal{level}. If they are not, state `suction` and `discharge` in the bench file."
        )


def _spring_cautions(rig: Rig, names: Collection[str]) -> Iterator[str]:
    spring, used = rig.spring, rig.needs("shaft_power", names)
    if not spring or math.isinf(spring.high) or (used and "deflection" not in used):
        return
    if abs(spring(0.0)) > 0.02 * abs(spring(spring.high)):
        yield (
            f"The spring's calibration gives {spring(0.0):.3g} N·m at no deflection, not zero. "
            "Check that the scale's zero is the same in the test as in the calibration."
        )


def _motor_cautions(rig: Rig, names: Collection[str]) -> Iterator[str]:
    used = rig.needs("shaft_power", names)
    if not {"electric_power", "current"} & set(used):
        return
    for name, figure in rig.motor.figures(used).items():
        # Not refused, as a run that was made with such a file must still open.
        if name not in used and isinstance(figure, float) and figure < 0.05:
            yield (
                f"`motor.{name.removeprefix('motor_')}` is {100 * figure:g} %, which no motor has, so the "
                f"shaft power is wrong. If the fraction {100 * figure:g} is meant, leave out the % sign."
            )
    constant = [
        name.removeprefix("motor_").replace("_", " ")
        for name, figure in rig.motor.figures(used).items()
        if name != "voltage" and name not in used and isinstance(figure, float)
    ]
    if constant:
        much = ", by a quarter at shut-off for some" if "power factor" in constant else ""
        yield (
            f"The motor's {' and '.join(constant)} {'are' if len(constant) > 1 else 'is'} taken as constant, "
            f"which overstates the shaft power at part load{much}. Give `motor` a table against load."
        )


def _channel_note(channel: Channel) -> str:
    name, unit = channel.name, channel.shown or ""
    if name in RESULTS and not channel.known:
        return f"The channel '{name}' hides the result of that name. Rename the channel to have both."
    if name == "differential_pressure" and channel.manual and converts(unit, "m", ManometerUnits()):
        return (
            "If differential_pressure is the difference of a mercury manometer's levels under the liquid, "
            "name the channel manometer: as a pressure, it reads 8 % high."
        )
    if name in CHANNELS and not channel.known and not measures(name, unit, channel.units):
        return (
            f"The channel '{name}' is logged but not used in the results. To be used, it needs a unit "
            f"like {CHANNELS[name].shown or 1}, from its `unit` or its `calibration`."
        )
    return ""
