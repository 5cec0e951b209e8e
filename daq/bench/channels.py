"""The `channels` section: what each signal measures, and how well."""

import math
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import Field, field_validator

from daq.bench.calibration import CalibrationSection
from daq.bench.fields import Amount, Duration, Section
from daq.bench.units import Scale, UnitError, Units, is_absolute
from daq.quantities import GAUGES
from daq.reduction.curve import Curve
from daq.reduction.uncertainty import Tolerance

MAX_LAG = 300.0  # s; a point would take a quarter of an hour, so more is an error in the unit


class CriteriaSection(Section):
    drift: str | None = None
    fluctuation: str | None = None
    precision: str | None = None


class ChannelSection(Section):
    source: str | None = Field(None, alias="from")
    unit: str | None = None
    calibration: CalibrationSection | None = None
    absolute: bool | None = None
    datum: Amount | None = None
    zero: Amount | None = None
    range: tuple[Amount, Amount] | None = None
    accuracy: str | None = None
    lag: Annotated[Duration, Field(le=MAX_LAG)] | None = None
    steady: CriteriaSection | None = CriteriaSection()

    @field_validator("steady", mode="before")
    @classmethod
    def _switch(cls, steady: object) -> object:
        return ({} if steady else None) if isinstance(steady, bool) else steady


class Criteria(NamedTuple):
    drift: Tolerance
    fluctuation: Tolerance
    precision: Tolerance  # is averaged for
    worst_precision: Tolerance  # a mean that misses this too is flagged


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str | None  # of its values; None where only the instrument can say
    shown: str | None
    units: Units
    known: bool = False  # the reduction takes it for what its name says, and its values are in SI
    instrument: str = ""  # none, in a bench file that only reduces tables
    signal: str = ""
    manual: bool = False
    curve: Curve | None = None
    curve_input: str = ""
    reads_head: bool = False  # a gauge in m or ft of the pumped liquid; its values are still in Pa
    absolute: bool = False  # by the bench file
    overrules: bool = False  # `absolute` stands, whatever the sensor says of itself
    datum: float = 0.0
    zero: float | None = None  # what it should read in the zeroing step
    range: tuple[float, float] = (-math.inf, math.inf)
    accuracy: Tolerance | None = None
    criteria: Criteria | None = None
    lag: float | None = None  # s, if it is stated
    _scales: dict[str, tuple[Scale, bool]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def source(self) -> str:
        return f"{self.instrument}.{self.signal}"

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize()

    @property
    def to_shown(self) -> Scale:
        return self.units.scale(self.unit or "", self.shown or "")

    def input_scale(self, unit: str) -> tuple[Scale, bool]:
        """The scale from a reading's unit, and whether that alone makes the reading absolute."""
        if unit not in self._scales:
            target = self.curve_input if self.curve else unit if self.unit is None else self.unit
            marked = self.absolute or (is_absolute(unit) and not self.overrules)
            self._scales[unit] = self.units.scale(unit, target), marked
        return self._scales[unit]

    def convert(
        self, raw: float, unit: str, absolute: bool = False, atmosphere: float = math.nan, offset: float = 0.0
    ) -> tuple[float, str]:
        """A raw reading as this channel's value, with a flag if it is doubtful.

        `absolute` is what the sensor says of itself, and `offset` is what the zeroing step found.
        """
        try:
            scale, marked = self.input_scale(unit)
        except UnitError:
            return math.nan, "wrong_unit"
        value, flag = scale(raw), ""
        if self.curve:
            value, flag = self.curve.at(value), "uncalibrated" if self.curve.excludes(value) else ""
        if (marked or (absolute and not self.overrules)) and self.name in GAUGES:
            if math.isnan(atmosphere):
                return math.nan, "no_atmosphere"
            value = atmosphere - value if self.name == "suction_vacuum" else value - atmosphere
        value -= self.datum + offset
        if not math.isfinite(value):
            return math.nan, "missing"
        return value, flag if self.range[0] <= value <= self.range[1] else "out_of_range"
