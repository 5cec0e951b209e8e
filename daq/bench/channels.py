"""The `channels` section: what each signal measures, and how well."""

import contextlib
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pydantic import Field, field_validator

from daq.bench.calibration import CalibrationSection
from daq.bench.channel_units import GaugeUnits, read_tolerance
from daq.bench.channel_units import measures as measures
from daq.bench.document import Document, Place
from daq.bench.fields import Amount, Section, at, converts
from daq.bench.instruments import Instrument, find_signal
from daq.bench.units import Scale, UnitError, Units, is_absolute
from daq.errors import InputError
from daq.quantities import ALWAYS, CHANNELS, GAUGES, NEWER
from daq.reduction.curve import Curve
from daq.reduction.uncertainty import Tolerance

# The results, and the other columns of an exported table of points.
_RESERVED = set(ALWAYS) - CHANNELS.keys() | {"point", "step", "time", "duration", "flags", "run"}
# Sensors of these often name their own unit, so they are taken at their name until they are read.
_SELF_NAMING = ("differential_pressure", "manometer")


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
            value, flag = float(self.curve(value)), "uncalibrated" if self.curve.outside(value) else ""
        if (marked or (absolute and not self.overrules)) and self.name in GAUGES:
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
    weight: float | None = None,
    logged: Collection[str] = (),
) -> Channel:
    """`weight` is the liquid's ρg. A channel in `logged` is only logged, as it was in the run being read."""
    if not re.fullmatch(r"[^\s;\[\]()]{1,60}", name) or name in _RESERVED:
        cure = "not a name for a channel; use one word that is not a result's name"
        raise document.error(("channels", name), cure)
    draft = _Draft(
        name,
        section,
        *_source(name, section, instruments, document),
        defaults,
        display,
        document,
        units,
        weight,
    )
    if name not in CHANNELS or name in logged:
        return draft.build(known=False)
    if name not in NEWER:
        return draft.build(known=True)
    if not draft.fits_name():
        with contextlib.suppress(InputError):
            return draft.build(known=False)
    try:
        return draft.build(known=True)
    except InputError as error:
        with contextlib.suppress(InputError):
            return draft.build(known=False)
        raise error from None


def _source(
    name: str, section: ChannelSection, instruments: Mapping[str, Instrument], document: Document
) -> tuple[Instrument | None, str]:
    with at(document, "channels", name, "from"):
        if section.source is not None:
            return find_signal(section.source, instruments)
        if instruments and not section.accuracy:
            raise ValueError("missing; name the signal, as in 'outlet.pressure'")
    return None, ""


@dataclass(frozen=True)
class _Draft:
    """A channel's section, and the steps that make a channel of it."""

    name: str
    section: ChannelSection
    instrument: Instrument | None
    signal: str
    defaults: Criteria
    display: Mapping[str, str]
    document: Document
    units: Units
    weight: float | None

    @property
    def place(self) -> Place:
        return "channels", self.name

    @property
    def sent(self) -> str | None:
        """The instrument's unit, if it is known in advance."""
        return self.instrument.signals.get(self.signal) if self.instrument else None

    @property
    def own_unit(self) -> str | None:
        """The unit that it has if its name means nothing."""
        calibration = self.section.calibration
        return self.section.unit or (calibration and calibration.output_unit()) or self.sent

    def fits_name(self) -> bool:
        if self.own_unit is None:
            return self.name in _SELF_NAMING or not (self.instrument and self.instrument.signals)
        return measures(self.name, self.own_unit, self.units)

    def build(self, known: bool) -> Channel:
        draft = self
        if self.instrument and not self.instrument.signals:  # its driver is gone: the stored values stand
            section = self.section.model_copy(update={"calibration": None}) if known else ChannelSection()
            draft = replace(self, section=section)
        channel = draft._calibrated(draft._wired(known))
        return draft._judged(draft._referenced(draft._shown(channel)))

    def _wired(self, known: bool) -> Channel:
        unit = CHANNELS[self.name].unit if known else self.own_unit
        if unit is None and self.section.model_fields_set - {"source", "steady"}:
            raise self.document.error(
                (*self.place, "unit"), "missing; state the unit of this channel's values"
            )
        units = GaugeUnits(self.units, self.weight) if self.weight and self.name in GAUGES else self.units
        channel = Channel(self.name, unit, unit, units, known)
        if not self.instrument:
            return channel
        return replace(
            channel, instrument=self.instrument.name, signal=self.signal, manual=self.instrument.manual
        )

    def _calibrated(self, channel: Channel) -> Channel:
        calibration, sent = self.section.calibration, self.sent
        gauge = self.weight if self.name in GAUGES else None
        if calibration:
            with at(self.document, *self.place, "calibration"):
                head = gauge and calibration.gives("m", self.units, sent)
                curve, taken = calibration.build(self.units, sent, "m" if head else channel.unit or "")
            curve = curve.times(gauge) if gauge and head else curve
            channel = replace(channel, curve=curve, curve_input=taken, reads_head=bool(head))
        elif gauge and sent and converts(sent, "m", self.units):
            channel = replace(channel, reads_head=True)
        if sent is not None and channel.unit is not None:
            try:
                channel.units.scale(sent, channel.curve_input if calibration else channel.unit)
            except UnitError as error:
                cure = (
                    "correct the calibration"
                    if calibration
                    else "pick another signal, or add a `calibration`"
                )
                problem = f"{self.section.source} is in '{sent}', but {error}; {cure}"
                raise self.document.error(self.place, problem) from None
        return channel

    def _shown(self, channel: Channel) -> Channel:
        usual, own = channel.unit, self.own_unit
        if channel.known:
            keeps_own = (
                (self.name in NEWER or channel.reads_head)
                and own
                and converts(own, usual or "", channel.units)
            )
            usual = own if keeps_own else CHANNELS[self.name].screen
        shown = self.display.get(self.name) or self.section.unit or usual
        place = ("display", self.name) if self.name in self.display else (*self.place, "unit")
        with at(self.document, *place):
            channel.units.scale(channel.unit or "", shown or "")
        return replace(channel, shown=shown)

    def _referenced(self, channel: Channel) -> Channel:
        """With what its readings are measured from."""
        section = self.section
        said = is_absolute(self.sent or "") or bool(
            self.instrument and self.instrument.settings.get("absolute")
        )
        return replace(
            channel,
            absolute=said if section.absolute is None else section.absolute,
            overrules=section.absolute is not None,
            datum=self._amount(channel, "datum", section.datum) if section.datum else 0.0,
            zero=self._amount(channel, "zero", section.zero) if section.zero else None,
        )

    def _judged(self, channel: Channel) -> Channel:
        """With its range, its accuracy, and what counts as steady."""
        section = self.section
        low, high = (
            sorted(self._amount(channel, "range", end) for end in section.range or ()) or channel.range
        )

        def tolerance(text: str, *keys: str) -> Tolerance:
            with at(self.document, *self.place, *keys):
                return read_tolerance(text, channel.unit or "", high - low, channel.units)

        criteria = None
        if section.steady and self.instrument and not channel.manual:
            own = section.steady.model_dump(exclude_none=True)
            criteria = self.defaults._replace(
                **{key: tolerance(text, "steady", key) for key, text in own.items()}
            )
        accuracy = tolerance(section.accuracy, "accuracy") if section.accuracy else None
        return replace(channel, range=(low, high), accuracy=accuracy, criteria=criteria)

    def _amount(self, channel: Channel, key: str, text: str) -> float:
        with at(self.document, *self.place, key):
            return channel.units.value(text, channel.unit or "")
