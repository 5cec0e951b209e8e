"""The outputs: what can be set, within which bounds, how it is known to have arrived, and its safe value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from daq.bench.channels import Channel
from daq.bench.document import Document, Place
from daq.bench.fields import Amount, Duration, Period, Section, at
from daq.bench.instruments import Instrument
from daq.bench.limits import Safe
from daq.bench.sweep import Npsh, Sweep
from daq.bench.units import Units
from daq.errors import suggest
from daq.quantities import CHANNELS

SHUT = 1.0  # % open
VALVES = ("valve", "suction_valve")
SPEEDS = ("drive", "speed")

Arrival = Literal["reading", "write", "hand"]

_ATMOSPHERE = 101_325.0  # near enough for a bound


class OutputSection(Section):
    range: tuple[Amount, Amount] | None = None
    arrive: Arrival | None = None
    tolerance: Amount | None = None
    timeout: Period | None = None
    settle: Duration = 0.0


@dataclass(frozen=True)
class Output:
    """Its values are in `unit`, which is its channel's. A valve that a hand turns may have no channel."""

    name: str
    unit: str
    shown: str
    units: Units
    timeout: float
    channel: Channel | None = None
    signal_unit: str = ""
    arrive: Arrival = "hand"
    low: float = -math.inf
    high: float = math.inf
    tolerance: float | None = None
    settle: float = 0.0
    motor: bool = False
    safe: float | None = None
    # Every Modbus holding register can be written, also a sensor's. Such a one moves only when it is named.
    meant: bool = True

    @property
    def by_hand(self) -> bool:
        return self.arrive == "hand"

    @property
    def instrument(self) -> str:
        return self.channel.instrument if self.channel else ""

    @property
    def signal(self) -> str:
        return self.channel.signal if self.channel else ""

    @property
    def span(self) -> float:
        return self.high - self.low

    def text(self, value: float) -> str:
        return f"{self.units.scale(self.unit, self.shown)(value):.6g} {self.shown}".rstrip()

    def read(self, given: object) -> float:
        """A target such as '60 %'. One that has no unit, such as a relay's, may be a bare number."""
        if not self.unit and isinstance(given, int | float):
            return self.within_bounds(float(given))
        return self.within_bounds(self.units.value(given, self.unit, self.shown))

    def within_bounds(self, value: float) -> float:
        if self.motor and value == 0:  # also where the lowest speed is above that
            return 0.0
        margin = 1e-9 * abs(value)  # for a unit conversion's rounding
        if not (math.isfinite(value) and self.low - margin <= value <= self.high + margin):
            raise ValueError(
                f"{self.text(value)} is outside the bounds of {self.name}; "
                f"give from {self.text(self.low)} to {self.text(self.high)}"
            )
        return min(max(value, self.low), self.high)

    def from_signal(self, raw: float, atmosphere: float = _ATMOSPHERE, offset: float = 0.0) -> float:
        assert self.channel
        return self.channel.convert(raw, self.signal_unit, False, atmosphere, offset)[0]

    def to_signal(self, value: float, atmosphere: float, offset: float) -> float:
        """The calibration is a straight line, so two values of it give the way back."""
        at_zero, at_one = (self.from_signal(raw, atmosphere, offset) for raw in (0, 1))
        return round((value - at_zero) / (at_one - at_zero), 9)


class OutputBuilder:
    def __init__(
        self,
        channels: Mapping[str, Channel],
        instruments: Mapping[str, Instrument],
        document: Document,
        units: Units,
    ) -> None:
        self._channels, self._instruments = channels, instruments
        self._document, self._units = document, units

    def build(
        self, sections: Mapping[str, OutputSection], sweep: Sweep, npsh: Npsh | None, safe: Safe
    ) -> dict[str, Output]:
        named = self._named(sections, sweep, npsh, safe)
        outputs = {}
        for name in dict.fromkeys([*self._channels, "valve", "speed", *named]):
            section = sections.get(name, OutputSection())
            if output := self._plain(name, section, named.get(name), sweep):
                outputs[name] = self._adjusted(output, section)
        if (sweep.speed or (npsh and npsh.speed)) and "drive" in outputs:
            outputs["drive"] = replace(outputs["drive"], meant=True)
        for name, given in safe.values().items():
            with at(self._document, "safe", name):
                outputs[name] = replace(outputs[name], safe=_safe_value(outputs[name], given))
        return outputs

    def _named(
        self, sections: Mapping[str, OutputSection], sweep: Sweep, npsh: Npsh | None, safe: Safe
    ) -> dict[str, Place]:
        """What the file sets by name, and where it says so."""
        named: dict[str, Place] = {name: ("outputs", name) for name in sections}
        named |= {name: ("safe", name) for name in safe.values()}
        for index, step in enumerate(sweep.steps or ()):
            named |= {name: ("sweep", "steps", index, name) for name in step if name not in ("flow", "speed")}
        if npsh:
            named[npsh.by] = ("npsh", "by")
        for name, place in named.items():
            if name not in (known := [*self._channels, *VALVES, "speed"]):
                keys = list(Safe.model_fields) if place[0] == "safe" else []
                what = "unknown key" if keys else f"no channel is named '{name}'"
                raise self._document.error(place, f"{what}; {suggest(name, dict.fromkeys(keys + known))}")
        return named

    def _plain(self, name: str, section: OutputSection, named: Place | None, sweep: Sweep) -> Output | None:
        """The output as its channel and its driver give it, if it is one."""
        channel = self._channels.get(name)
        if channel is None:
            quantity = CHANNELS[name]
            output = Output(name, quantity.unit, quantity.shown, self._units, sweep.valve_timeout)
        else:
            unit, shown = channel.unit or "", channel.shown or ""
            output = Output(name, unit, shown, self._units, sweep.valve_timeout, channel)
            if section.arrive != "hand" and self._is_driven(channel, bool(named)):
                output = self._driven(output, channel, bool(named))
            elif not (channel.manual or named or name in (*VALVES, "speed")):
                return None
            if name != "valve":  # its `range` only flags a reading, and a sweep goes past it
                output = _narrowed(output, *channel.range)
        if name in VALVES and output.unit == "%":
            return replace(_narrowed(output, 0.0, 100.0), tolerance=sweep.valve_tolerance)
        return _narrowed(output, 0.0, math.inf) if output.motor or name == "speed" else output

    def _is_driven(self, channel: Channel, named: bool) -> bool:
        if channel.manual or channel.signal not in self._instruments[channel.instrument].writable:
            return False
        straight = not channel.curve or len(channel.curve.polynomial) == 2
        if not straight and (named or channel.name == "valve"):
            place = ("channels", channel.name, "calibration")
            raise self._document.error(place, f"a driven {channel.name} needs a linear one")
        return straight

    def _driven(self, output: Output, channel: Channel, named: bool) -> Output:
        instrument, signal = self._instruments[channel.instrument], channel.signal
        sure = instrument.driver != "modbus" or instrument.setting(signal, "write_register") is not None
        meant = named or sure or output.name in VALVES
        if output.name == "speed" and not meant:  # a tachometer
            return output
        output = replace(
            output,
            signal_unit=instrument.signals[signal] or channel.curve_input or output.unit,
            arrive="reading",
            motor=signal in instrument.motors or (output.name in SPEEDS and channel.known),
            meant=meant,
        )
        if signal in instrument.bounds:
            output = _narrowed(output, *sorted(map(output.from_signal, instrument.bounds[signal])))
        return _narrowed(output, 0.0, 100.0) if output.unit == "%" and math.isinf(output.span) else output

    def _adjusted(self, output: Output, section: OutputSection) -> Output:
        place = ("outputs", output.name)
        if section.arrive and output.by_hand != (section.arrive == "hand"):
            cure = f"{output.name} is not on a signal that can be written; remove this, or say `hand`"
            raise self._document.error((*place, "arrive"), cure)
        if section.range:
            with at(self._document, *place, "range"):
                low, high = sorted(map(output.read, section.range))
                if low == high:
                    raise ValueError("both ends are the same; give the lowest and the highest setting")
            output = replace(output, low=low, high=high)
        if section.tolerance:
            with at(self._document, *place, "tolerance"):
                output = replace(
                    output, tolerance=abs(self._units.difference(section.tolerance, output.unit))
                )
        timeout = section.timeout or output.timeout
        return replace(output, arrive=section.arrive or output.arrive, timeout=timeout, settle=section.settle)


def _narrowed(output: Output, low: float, high: float) -> Output:
    return replace(output, low=max(output.low, low), high=min(output.high, high))


def _safe_value(output: Output, given: object) -> float:
    if output.by_hand:
        raise ValueError(
            f"needs a channel named {output.name} on an instrument that can move it; "
            "remove it for one that is set by hand"
        )
    if (value := output.read(given)) and output.motor:
        raise ValueError(f"any other speed would start a stopped motor; write '0 {output.shown}'")
    return value
