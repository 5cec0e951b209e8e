"""The `channels` section: what each signal measures, and how well."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import Field, field_validator

from daq.bench.calibration import CalibrationSection
from daq.bench.document import Document
from daq.bench.fields import Amount, Section, at
from daq.bench.instruments import Instrument, find_signal
from daq.bench.units import Scale, UnitError, Units, is_absolute, split
from daq.quantities import CHANNELS, GAUGES, RESULTS
from daq.reduction.curve import Curve
from daq.reduction.uncertainty import Tolerance


class CriteriaSection(Section):
    drift: str | None = None
    fluctuation: str | None = None
    precision: str | None = None


class ChannelSection(Section):
    source: str | None = Field(None, alias="from")
    unit: str | None = None
    calibration: CalibrationSection | None = None
    absolute: bool = False
    datum: Amount | None = None
    zero: Amount | None = None
    range: tuple[Amount, Amount] | None = None
    accuracy: str | None = None
    steady: CriteriaSection | None = CriteriaSection()

    @field_validator("steady", mode="before")
    @classmethod
    def _switch(cls, steady: object) -> object:
        return ({} if steady else None) if isinstance(steady, bool) else steady


class Criteria(NamedTuple):
    drift: Tolerance
    fluctuation: Tolerance
    precision: Tolerance


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str | None  # of its values; None where only the instrument can say
    shown: str | None
    units: Units
    instrument: str = ""  # none, in a bench file that only reduces tables
    signal: str = ""
    manual: bool = False
    curve: Curve | None = None
    curve_input: str = ""
    absolute: bool = False
    datum: float = 0.0
    zero: float | None = None  # what it should read in the zeroing step
    range: tuple[float, float] = (-math.inf, math.inf)
    accuracy: Tolerance | None = None
    criteria: Criteria | None = None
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
        """The scale from a reading's unit, and whether that unit is an absolute pressure's."""
        if unit not in self._scales:
            target = self.curve_input if self.curve else unit if self.unit is None else self.unit
            self._scales[unit] = self.units.scale(unit, target), self.absolute or is_absolute(unit)
        return self._scales[unit]

    def convert(
        self, raw: float, unit: str, absolute: bool = False, atmosphere: float = math.nan, offset: float = 0.0
    ) -> tuple[float, str]:
        """A raw reading as this channel's value, with a flag if it is doubtful.

        `offset` is what the zeroing step found.
        """
        try:
            scale, marked = self.input_scale(unit)
        except UnitError:
            return math.nan, "wrong_unit"
        value, flag = scale(raw), ""
        if self.curve:
            value, flag = float(self.curve(value)), "uncalibrated" if self.curve.outside(value) else ""
        if (absolute or marked) and self.name in GAUGES:
            if math.isnan(atmosphere):
                return math.nan, "no_atmosphere"
            value = atmosphere - value if self.name == "suction_vacuum" else value - atmosphere
        value -= self.datum + offset
        if not math.isfinite(value):
            return math.nan, "missing"
        return value, flag if self.range[0] <= value <= self.range[1] else "out_of_range"


def build_channel(
    name: str,
    section: ChannelSection,
    instruments: Mapping[str, Instrument],
    defaults: Criteria,
    display: Mapping[str, str],
    document: Document,
    units: Units,
) -> Channel:
    place = ("channels", name)
    if not re.fullmatch(r"[^\s;\[\]()]{1,60}", name) or name in RESULTS.keys() - CHANNELS.keys() | _COLUMNS:
        raise document.error(place, "not a name for a channel; use one word that is not a result's name")
    instrument, signal, sent = None, "", None
    if section.source is not None:
        with at(document, *place, "from"):
            instrument, signal = find_signal(section.source, instruments)
        sent = instrument.signals.get(signal)
    elif instruments and not section.accuracy:
        raise document.error((*place, "from"), "missing; name the signal, as in 'outlet.pressure'")

    if instrument and not instrument.signals:  # its driver is gone: the run's stored values stand
        section = section.model_copy(update={"calibration": None}) if name in CHANNELS else ChannelSection()

    known, calibration = CHANNELS.get(name), section.calibration
    unit = known.unit if known else section.unit or (calibration and calibration.output_unit()) or sent
    if unit is None and section.model_fields_set - {"source", "steady"}:
        raise document.error((*place, "unit"), "missing; state the unit of this channel's values")
    shown = display.get(name) or section.unit or ("L/s" if name == "flow" else known.shown if known else unit)
    target = unit or ""
    with at(document, *place, "unit"):
        units.scale(target, shown or "")
    with at(document, *place, "calibration"):
        curve, curve_input = calibration.build(units, sent, target) if calibration else (None, "")
    if sent is not None and unit is not None:
        try:
            units.scale(sent, curve_input if curve else unit)
        except UnitError as error:
            cure = "correct the calibration" if curve else "pick another signal, or add a `calibration`"
            raise document.error(place, f"{section.source} is in '{sent}', but {error}; {cure}") from None

    def amount(key: str, text: str) -> float:
        with at(document, *place, key):
            return units.value(text, target)

    ends = sorted(amount("range", end) for end in section.range or ()) or [-math.inf, math.inf]

    def tolerance(text: str, *keys: str) -> Tolerance:
        with at(document, *place, *keys):
            return _tolerance(text, target, ends[1] - ends[0], units)

    criteria = None
    if section.steady and instrument and not instrument.manual:
        own = section.steady.model_dump(exclude_none=True)
        criteria = defaults._replace(**{key: tolerance(text, "steady", key) for key, text in own.items()})
    return Channel(
        name,
        unit,
        shown,
        units,
        instrument.name if instrument else "",
        signal,
        bool(instrument and instrument.manual),
        curve,
        curve_input,
        section.absolute,
        amount("datum", section.datum) if section.datum else 0.0,
        amount("zero", section.zero) if section.zero else None,
        (ends[0], ends[1]),
        tolerance(section.accuracy, "accuracy") if section.accuracy else None,
        criteria,
    )


_COLUMNS = {"point", "step", "time", "duration", "flags", "run"}  # of an exported table of points


def _tolerance(text: str, unit: str, span: float, units: Units) -> Tolerance:
    """Reads '0.5 %' (of the reading), '0.1 % FS' (of the range), '2 mbar', or a sum of them."""
    share = amount = 0.0
    for term in re.split(r"(?<![eE])\+", text.removeprefix("±").removeprefix("+/-")):
        number, given = split(term, "%")
        if number < 0:
            raise ValueError(f"'{term.strip()}' is negative; give the half-width, such as '0.5 %'")
        if re.fullmatch(r"%\s*FS", given, re.I):
            if not math.isfinite(span):
                raise ValueError("'% FS' needs the channel's `range`; add it")
            amount += number / 100 * span
        elif given == "%" and unit != "%":
            share += number / 100
        else:
            amount += units.difference(term, unit)
    return Tolerance(share, amount)
