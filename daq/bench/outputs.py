"""The outputs: what can be set, within which bounds, how it is known to have arrived, and its safe value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from daq.bench.channels import Channel
from daq.bench.document import Document, Place
from daq.bench.fields import Amount, Duration, Period, Position, Section, at, converts
from daq.bench.hertz import HERTZ, is_hertz, written_in_hertz
from daq.bench.instruments import Instrument, find_signal
from daq.bench.limits import Safe
from daq.bench.sweep import Npsh, Sweep
from daq.bench.units import Units
from daq.errors import suggest
from daq.quantities import CHANNELS

SHUT = 1.0  # % open: within an actuator's tolerance of its seat
NEARLY_SHUT = 10.0  # % open; below it a valve cannot be relied on to pass a pump's minimum flow
BARELY_OPEN = 20.0  # % open; many valves pass little below it
WELL_OPEN = 40.0  # % open; any valve passes water here
VALVES = ("valve", "suction_valve")
SPEEDS = ("drive", "speed")

Arrival = Literal["reading", "write", "hand"]

# The drivers on which any signal may be writable, and the setting by which a signal names its setpoint.
_SETPOINTS = {"modbus": "write_register", "opcua": "write_node"}
_ATMOSPHERE = 101_325.0  # near enough for a bound
_AT_REST, _SLOWEST = 0.01, 10.0  # of a drive's top speed, and in rpm; no drive runs a pump so slowly
_TOLERANCE = 0.01  # of an output's span, as actuators are commonly specified
_MOTOR_TOLERANCE = 0.04  # a drive may report its speed less the motor's slip


class OutputSection(Section):
    range: tuple[Amount, Amount] | None = None
    arrive: Arrival | None = None
    tolerance: Amount | None = None
    timeout: Period | None = None
    settle: Duration = 0.0
    start_stop: Position | None = None
    motor: bool | None = None


@dataclass(frozen=True)
class Output:
    """Its values are in `unit`, which is its channel's. The stop relay has none, nor need a hand valve."""

    name: str
    unit: str
    shown: str
    units: Units
    timeout: float
    channel: Channel | None = None
    instrument: str = ""
    signal: str = ""
    signal_unit: str = ""
    arrive: Arrival = "hand"
    low: float = -math.inf
    high: float = math.inf
    bounded: bool = True  # `low` and `high` were declared, and are not only what its register can hold
    tolerance: float | None = None
    settle: float = 0.0
    safe: float | None = None
    start_stop: float | None = None
    motor: bool = False  # it can energise the pump's motor
    off: float = 0.0  # the value that stops that
    feedback: bool = False  # it reads where it is, and not only what was written to it
    unexplained: bool = False  # a switch or a bare signal: nothing says whether it works a motor
    ambiguity: str = ""  # why it cannot be set to anything but `off`, and the line to add
    # A sensor's register or node may be writable too. Such a one moves only when it is named.
    explicit: bool = True

    @property
    def by_hand(self) -> bool:
        return self.arrive == "hand"

    @property
    def driven(self) -> bool:
        """Whether the file makes it an output that is set by wire."""
        return self.explicit and not self.by_hand

    @cached_property
    def is_speed(self) -> bool:
        return (self.motor or self.name == "speed") and _is_rotation(self.unit, self.units)

    @property
    def span(self) -> float:
        return self.high - self.low

    def size(self, largest: float) -> float:
        """What its tolerances are shares of: its declared span, or else its `largest` value so far."""
        size = self.high if self.motor else self.span
        return size if self.bounded and math.isfinite(size) else largest

    def allowance(self, largest: float) -> float:
        """How far from its target it may come to rest."""
        if self.tolerance is not None:
            return self.tolerance
        return (_MOTOR_TOLERANCE if self.motor else _TOLERANCE) * self.size(largest)

    def is_off(self, value: float, largest: float) -> bool:
        at_rest = _AT_REST * self.size(largest)
        if self.is_speed:
            at_rest = max(at_rest, self.units.scale("rpm", self.unit)(_SLOWEST))
        return abs(value - self.off) <= at_rest

    def text(self, value: float) -> str:
        return f"{self.units.scale(self.unit, self.shown)(value):.6g} {self.shown}".rstrip()

    def read(self, given: object) -> float:
        """A target such as '60 %'. One that has no unit, such as a relay's, may be a bare number."""
        if not self.unit and isinstance(given, int | float):
            return self.within_bounds(float(given))
        return self.within_bounds(self.units.value(given, self.unit, self.shown))

    def within_bounds(self, value: float) -> float:
        if self.motor and value == self.off:  # also where the lowest speed is above that
            return self.off
        margin = 1e-9 * abs(value)  # for a unit conversion's rounding
        if not (math.isfinite(value) and self.low - margin <= value <= self.high + margin):
            raise ValueError(
                f"{self.text(value)} is outside the bounds of {self.name}; "
                f"give from {self.text(self.low)} to {self.text(self.high)}"
            )
        return min(max(value, self.low), self.high)

    def from_signal(self, raw: float, atmosphere: float = _ATMOSPHERE, offset: float = 0.0) -> float:
        if self.channel is None:
            return raw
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
        relay: Output | None,
    ) -> None:
        self._channels, self._instruments = channels, instruments
        self._document, self._units, self._relay = document, units, relay

    def build(
        self, sections: Mapping[str, OutputSection], sweep: Sweep, npsh: Npsh | None, safe: Safe
    ) -> dict[str, Output]:
        named = self._named(sections, sweep, npsh, safe)
        outputs = {}
        for name in dict.fromkeys([*self._channels, "valve", "speed", *named]):
            section = sections.get(name, OutputSection())
            if output := self._plain(name, section, named.get(name), sweep):
                outputs[name] = self._with_role(self._adjusted(output, section), section)
        if (sweep.speed or (npsh and npsh.speed)) and "drive" in outputs:
            outputs["drive"] = replace(outputs["drive"], explicit=True)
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
            wire = (channel, channel.instrument, channel.signal)
            output = Output(name, unit, shown, self._units, sweep.valve_timeout, *wire)
            if section.arrive != "hand" and self._is_driven(channel, bool(named)):
                output = self._driven(output, channel, bool(named))
            elif not (channel.manual or named or name in (*VALVES, "speed")):
                return None
            if name != "valve":  # its `range` only flags a reading, and a sweep goes past it
                output = _narrowed(output, *channel.range)
                output = replace(output, bounded=output.bounded or math.isfinite(channel.range[1]))
        if name in VALVES and output.unit == "%":
            return replace(_narrowed(output, 0.0, 100.0), tolerance=sweep.valve_tolerance, bounded=True)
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
        key = _SETPOINTS.get(instrument.driver)
        stated = key is None or instrument.setting(signal, key) is not None
        feedback = key is None or instrument.setting(signal, key) not in (
            None,
            instrument.setting(signal, "node"),
        )
        explicit = named or stated or output.name in VALVES
        if output.name == "speed" and not explicit:  # a tachometer
            return output
        usual = output.shown if instrument.states_units else output.unit  # such a driver refuses any other
        output = replace(
            output,
            signal_unit=instrument.signals[signal] or channel.curve_input or usual,
            arrive="reading",
            motor=signal in instrument.motors or output.name in SPEEDS,
            feedback=feedback,
            explicit=explicit,
        )
        if signal in instrument.bounds:
            output = _narrowed(output, *sorted(map(output.from_signal, instrument.bounds[signal])))
        if (relay := self._relay) and self._place(relay) == self._place(output):
            return replace(
                output, motor=True, off=output.from_signal(relay.off), feedback=False, explicit=True
            )
        if output.unit == "%" and (output.motor or math.isinf(output.span)):
            return _narrowed(output, 0.0, 100.0)
        is_width = instrument.driver == "modbus" and instrument.bounds.get(signal) != (0, 1)
        return replace(output, bounded=math.isfinite(output.span) and not is_width)

    def _place(self, output: Output) -> str:
        return self._instruments[output.instrument].written_at(output.signal)

    def _with_role(self, output: Output, section: OutputSection) -> Output:
        """With what the file says, or leaves unsaid, of its part in starting and stopping the motor."""
        name, place = output.name, ("outputs", output.name)
        if section.start_stop is not None:
            with at(self._document, *place, "start_stop"):
                if name != "valve" or output.by_hand:
                    raise ValueError("this is only for a `valve` that an instrument moves; remove it")
                output = replace(output, start_stop=output.within_bounds(section.start_stop))
        if section.motor is not None and section.motor != output.motor:
            if output.by_hand or name in VALVES or (output.motor and (output.is_speed or name not in SPEEDS)):
                fact = "starts the motor" if output.motor else "is no switch or drive that pumpdaq sets"
                raise self._document.error((*place, "motor"), f"{name} {fact}; remove this")
            output = replace(output, motor=section.motor)
        if output.by_hand or name in VALVES or section.motor is False:
            return output
        if output.is_speed:
            return replace(output, ambiguity=self._speed_in_hertz(output))
        if output.motor and not output.unit and self._instruments[output.instrument].states_units:
            output = replace(_narrowed(output, 0.0, 1.0), bounded=True)  # a Boolean
        if output.motor:
            cure = f"nothing bounds it; add `{name}: {{range: [LOWEST, HIGHEST]}}` under `outputs`"
            doubt = f"{self._document.locate(('channels', name))}: {cure}"
            return replace(output, ambiguity="" if output.bounded else doubt)
        if _is_rotation(output.unit, self._units):
            cure = f"add `{name}: {{motor: true}}` under `outputs` if it does, or `{name}: {{motor: false}}`"
            doubt = f"{self._document.locate(('channels', name))}: it may turn the pump's motor; {cure}"
            return replace(output, ambiguity=doubt)
        bare = not output.unit or any(converts(output.unit, unit, self._units) for unit in ("V", "A"))
        return replace(output, unexplained=bare)

    def _speed_in_hertz(self, output: Output) -> str:
        """Why a drive's speeds cannot be known, if its signal or one of its bounds is in Hz."""
        assert output.channel
        name, document = output.name, self._document
        if is_hertz(output.signal_unit) and (not output.channel.curve or is_hertz(output.unit)):
            line = "calibration: {linear: [[0 Hz, 0 rpm], [50 Hz, 1450 rpm]]}"
            return (
                f"{document.locate(('channels', name))}: {HERTZ}; add `{line}` with the motor's own figures"
            )
        for place in (("outputs", name, "range"), ("channels", name, "range"), ("shaft", "speed_range")):
            if found := written_in_hertz(document, place):
                return f"{document.locate(found)}: {HERTZ}; write it in rpm"
        return ""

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
            output = replace(output, low=low, high=high, bounded=True)
        if section.tolerance:
            with at(self._document, *place, "tolerance"):
                output = replace(
                    output, tolerance=abs(self._units.difference(section.tolerance, output.unit))
                )
        timeout = section.timeout or output.timeout
        return replace(output, arrive=section.arrive or output.arrive, timeout=timeout, settle=section.settle)


def build_relay(safe: Safe, instruments: Mapping[str, Instrument], document: Document) -> Output | None:
    """The stop relay, as an output that has only its one value."""
    if safe.relay is None:
        return None
    with at(document, "safe", "relay", "to"):
        instrument, signal = find_signal(safe.relay.to, instruments)
        if instrument.manual or signal not in instrument.writable:
            raise ValueError(
                f"{safe.relay.to} cannot be written; use a `modbus` coil or register, or an `opcua` node"
            )
    relay = Output(f"stop relay {instrument.name}", "", "", Units(), 0.0, None, instrument.name, signal)
    return replace(relay, arrive="write", motor=True, off=safe.relay.value)


def _is_rotation(unit: str, units: Units) -> bool:
    return bool(unit) and converts(unit, CHANNELS["speed"].unit, units)


def _narrowed(output: Output, low: float, high: float) -> Output:
    return replace(output, low=max(output.low, low), high=min(output.high, high))


def _safe_value(output: Output, given: object) -> float:
    if output.by_hand:
        raise ValueError(
            f"needs a channel named {output.name} on an instrument that can move it; "
            "remove it for one that is set by hand"
        )
    if (value := output.read(given)) and output.is_speed:
        raise ValueError(f"any other speed would start a stopped motor; write '0 {output.shown}'")
    return value
