"""From a channel's section to the channel, a step at a time."""

import contextlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from daq.bench.calibration import CalibrationSection
from daq.bench.channel_units import measures, read_tolerance, units_for
from daq.bench.channels import Channel, ChannelSection, Criteria
from daq.bench.document import Document
from daq.bench.fields import at, converts
from daq.bench.instruments import Instrument, find_signal
from daq.bench.units import UnitError, Units, is_absolute
from daq.errors import InputError
from daq.quantities import ALWAYS, CHANNELS, GAUGES, NEWER
from daq.reduction.uncertainty import Tolerance

# The results, and the other columns of an exported table of points.
_RESERVED = set(ALWAYS) - CHANNELS.keys() | {"point", "step", "time", "duration", "flags", "run"}
# Where a sensor names its unit only when it is read, its signal says whether it suits the channel.
_SIGNALS = {"differential_pressure": "pressure", "manometer": "position"}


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
    with at(document, "channels", name):
        if not re.fullmatch(r"[^\s;\[\]()]{1,60}", name) or name in _RESERVED:
            raise ValueError("not a name for a channel; use one word that is not a result's name")
    with at(document, "channels", name, "from"):
        instrument, signal = _source(section, instruments)
    draft = _Draft(name, section, instrument, signal, defaults, display.get(name), document, units, weight)
    if name not in NEWER or name in logged:
        return draft.build(known=name in CHANNELS and name not in logged)
    # A file that is sound either way is read as its unit suggests.
    for known in (True, False) if draft.fits_name() else (False,):
        with contextlib.suppress(InputError):
            return draft.build(known)
    return draft.build(known=True)


def _source(section: ChannelSection, instruments: Mapping[str, Instrument]) -> tuple[Instrument | None, str]:
    if section.source is not None:
        return find_signal(section.source, instruments)
    if instruments and not section.accuracy and section.lag is None:
        raise ValueError("missing; name the signal, as in 'outlet.pressure'")
    return None, ""


@dataclass(frozen=True)
class _Draft:
    name: str
    section: ChannelSection
    instrument: Instrument | None
    signal: str
    defaults: Criteria
    display: str | None
    document: Document
    units: Units
    weight: float | None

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
        if not (self.instrument and self.instrument.signals):
            return True
        if self.own_unit is None:
            return self.instrument.states_units or self.signal == _SIGNALS.get(self.name)
        return measures(self.name, self.own_unit, self.units)

    def build(self, known: bool) -> Channel:
        draft = self
        if self.instrument and not self.instrument.signals:  # its driver is gone: the stored values stand
            section = self.section.model_copy(update={"calibration": None}) if known else ChannelSection()
            draft = replace(self, section=section, display=self.display if known else None)
        channel = draft._wired(known)
        for step in (draft._calibrated, draft._fitted, draft._shown, draft._referenced, draft._judged):
            channel = step(channel)
        return channel

    def _wired(self, known: bool) -> Channel:
        unit = CHANNELS[self.name].unit if known else self.own_unit
        with self._at("unit"):
            if unit is None and self.section.model_fields_set - {"source", "steady", "lag"}:
                raise ValueError("missing; state the unit of this channel's values")
        units = units_for(self.name, self.units, self.weight) if known else self.units
        name, manual = (self.instrument.name, self.instrument.manual) if self.instrument else ("", False)
        return Channel(self.name, unit, unit, units, known, name, self.signal, manual)

    def _calibrated(self, channel: Channel) -> Channel:
        calibration = self.section.calibration
        weight = self.weight if self._reads_head(calibration) else None
        channel = replace(channel, reads_head=weight is not None)
        if calibration is None:
            return channel
        with self._at("calibration"):
            curve, taken = calibration.build(self.units, self.sent, "m" if weight else channel.unit or "")
        return replace(channel, curve=curve.times(weight or 1.0), curve_input=taken)

    def _reads_head(self, calibration: CalibrationSection | None) -> bool:
        if self.name not in GAUGES:
            return False
        if calibration is None:
            return converts(self.sent or "", "m", self.units)
        pressure, length = (calibration.gives(unit, self.units, self.sent) for unit in ("Pa", "m"))
        return length and not pressure  # mH2O passes for either, and is a pressure

    def _fitted(self, channel: Channel) -> Channel:
        """Checks that it can take what its instrument sends."""
        if self.sent is not None and channel.unit is not None:
            cure = (
                "correct the calibration"
                if channel.curve
                else "pick another signal, or add a `calibration`, as `pumpdaq calibrate` prints one"
            )
            with self._at():
                try:
                    channel.units.scale(self.sent, channel.curve_input if channel.curve else channel.unit)
                except UnitError as error:
                    raise ValueError(
                        f"{self.section.source} is in '{self.sent}', but {error}; {cure}"
                    ) from None
        return channel

    def _shown(self, channel: Channel) -> Channel:
        usual, unit = self.own_unit, channel.unit or ""
        keeps_own = (
            usual and (self.name in NEWER or channel.reads_head) and converts(usual, unit, channel.units)
        )
        if channel.known and not keeps_own:
            usual = CHANNELS[self.name].screen
        shown = self.display or self.section.unit or usual
        with at(self.document, "display", self.name) if self.display else self._at("unit"):
            channel.units.scale(unit, shown or "")
        return replace(channel, shown=shown)

    def _referenced(self, channel: Channel) -> Channel:
        """With what its readings are measured from."""
        section = self.section
        stated = self.instrument.setting(self.signal, "absolute") if self.instrument else None
        implied = is_absolute(self.sent or "") or stated is True
        return replace(
            channel,
            absolute=implied if section.absolute is None else section.absolute,
            overrules=section.absolute is not None,
            datum=self._amount(channel, "datum", section.datum) if section.datum else 0.0,
            zero=self._amount(channel, "zero", section.zero) if section.zero else None,
        )

    def _judged(self, channel: Channel) -> Channel:
        """With its range, its accuracy, and what counts as steady."""
        section = self.section
        ends = [self._amount(channel, "range", end) for end in section.range or ()]
        low, high = sorted(ends or channel.range)

        def tolerance(text: str, *keys: str) -> Tolerance:
            with self._at(*keys):
                return read_tolerance(text, channel.unit or "", high - low, channel.units)

        criteria = None
        if section.steady and not channel.manual:
            stated = section.steady.model_dump(exclude_none=True)
            own = {key: tolerance(text, "steady", key) for key, text in stated.items()}
            worst = own.get("precision", self.defaults.worst_precision)
            criteria = self.defaults._replace(**own, worst_precision=worst)
        accuracy = tolerance(section.accuracy, "accuracy") if section.accuracy else None
        return replace(channel, range=(low, high), accuracy=accuracy, criteria=criteria, lag=section.lag)

    def _amount(self, channel: Channel, key: str, text: str) -> float:
        with self._at(key):
            return channel.units.value(text, channel.unit or "")

    def _at(self, *keys: str) -> contextlib.AbstractContextManager[None]:
        return at(self.document, "channels", self.name, *keys)
