"""Any variables of an OPC UA server: a PLC's own, or a gateway's."""

import math
from collections.abc import Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any, ClassVar

from drivers.errors import Contradicted, Refused, SettingError, Stale, WrongInstrument
from drivers.instrument import Declared, Instrument, Reading, sided
from drivers.links.address import Address
from drivers.links.link import Link
from drivers.opcua.freshness import Heartbeat, Sample, TimeStamps
from drivers.opcua.link import OpcUaLink
from drivers.opcua.settings import HeartbeatText, Login, Node, ServerSettings
from drivers.opcua.units import agree, is_gauge, settle
from drivers.settings import Gap, Seconds, SignalName
from drivers.signals import Described

if TYPE_CHECKING:
    from asyncua.ua import DataValue

    from drivers.opcua.variables import Variable

_POLL = 0.05  # s between looks at a setpoint or a heartbeat; a few of a PLC's cycles
_STATE, _PRODUCT = "i=2259", ("i=2263", "i=2261", "i=2264")  # the server's; its maker, name and version
_STATES = ("Running", "Failed", "NoConfiguration", "Suspended", "Shutdown", "Test", "CommunicationFault")
_SAME_SCALE = 10  # times: a setpoint whose range is further than this from its reading's is in another unit
_RESCALE = "give `write_scale`, which is the number to write for one of the signal's `unit`"
_BROWSE = "`pumpdaq browse` lists what it has"


class OpcUa(Instrument):
    """Any variables of a PLC or a gateway, over OPC UA; needs the extra `opcua`"""

    class Settings(Described, Node, ServerSettings):
        signals: dict[SignalName, Node] = {}
        heartbeat: HeartbeatText | None = None
        stale_after: Seconds = 3.0  # three cycles of a gateway that asks its PLC once a second
        cycle: Gap = 0.1  # s in which the PLC's program has seen a write; most take a tenth of that

    link: OpcUaLink
    _files: ClassVar = ("server_certificate", "client_certificate", "client_key")
    _simulated: ClassVar = dict.fromkeys(Login.model_fields) | {"cycle": 0}

    def __init__(self, link: OpcUaLink, settings: Any) -> None:
        super().__init__(link, settings)
        self._signals: dict[str, Node] = settings.each()
        self._variables: dict[str, Variable] = {}  # by node, as the settings write it
        self._units: dict[str, str] = {}  # by signal
        outputs = [name for name, signal in self._signals.items() if signal.write_node]
        self._stamps = TimeStamps(settings.stale_after, outputs)
        self._heartbeat = Heartbeat(settings.stale_after)
        self._lost = False  # the server has lost its PLC
        self._started: set[str] = set()  # run bits that we have set, and not cleared since

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {name: signal.unit or None for name, signal in settings.each().items()}

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        """All of them, as only the server can say which are not."""
        return frozenset(settings.each())

    @classmethod
    def motors(cls, settings: Any) -> frozenset[str]:
        return frozenset(name for name, signal in settings.each().items() if signal.run_node)

    @classmethod
    def link_type(cls, address: Address, settings: Any) -> type[Link]:
        return OpcUaLink

    def set_up(self) -> None:
        nodes = [node for signal in self._signals.values() for node in signal.nodes]
        self._variables = self._describe(*nodes, _STATE, *filter(None, [self.settings.heartbeat]))
        self._units = {name: self._unit(name, self._variables) for name in self._signals}
        asked = [*(each.shown for each in self._signals.values()), _STATE, self.settings.heartbeat]
        self._wanted = [self._variables[node].wanted for node in asked if node]

    def describe(self) -> str:
        for node, variable in self._variables.items():
            if node != _STATE and not variable.exists:
                raise WrongInstrument(f"the server has no variable {node}; {_BROWSE}")
        for name, reading in self.measure().items():
            if reading.flag == "not_a_number":
                raise WrongInstrument(f"{self._signals[name].shown} is not one number or Boolean; {_BROWSE}")
        parts = (each.found.Value and each.found.Value.Value for each in self._describe(*_PRODUCT).values())
        product = " ".join(part for part in parts if isinstance(part, str))
        product = "".join(filter(str.isprintable, product))[:100].strip() or "OPC UA server"
        return f"{product}, security: {self.settings.mode}"

    def measure(self) -> dict[str, Reading]:
        from drivers.opcua.variables import number

        found = self._read_all()
        readings, samples = {}, {}
        for (name, signal), each in zip(self._signals.items(), found, strict=False):
            readings[name] = reading = self._reading(name, signal, *number(each))
            if not math.isnan(reading.value):
                samples[name] = Sample(reading.value, each.SourceTimestamp, each.ServerTimestamp)
        if all(reading.flag == "no_such_node" for reading in readings.values()):
            raise WrongInstrument(
                f"the server has no variable {next(iter(self._signals.values())).shown}; {_BROWSE}"
            )
        if self.settings.heartbeat:
            return readings
        stale, self._lost, doubtful = self._stamps.judge(samples, perf_counter())
        if self._lost:
            raise Stale(
                "the server's time stamps have stopped, so it has lost its PLC; check the link between "
                "the two, or name a `heartbeat` if these values can all stand still"
            )
        for name in samples if doubtful else ():
            readings[name] = readings[name]._replace(flag=readings[name].flag or "not_renewed")
        return readings | {name: readings[name]._replace(value=math.nan, flag="stale") for name in stale}

    def command(self, signal: str, value: float) -> None:
        own = self._signals[signal]
        # Asked each time, and of this signal alone: the PLC's program may have changed, and another signal's
        # trouble must not hold back an order to stop.
        variables = self._describe(*own.nodes)
        # A zero is a stop in any unit, and whatever the lowest speed is.
        if value and (problem := self._why_not(signal, variables)):
            raise Refused(problem)
        if own.shown == own.written:
            self._stamps.ignore(signal)
        value = round(value * own.write_scale, 9) if own.write_scale else value  # or 100 % is past its range
        if not own.run_node:
            self._set(own.written, variables, value)
        elif value:
            self._run(own.written, own.run_node, variables, value)
        else:
            self._set(own.run_node, variables, 0)
            self._started.discard(own.run_node)
        if self._lost or self.settings.heartbeat:  # what was read back may be only the server's own copy
            self.read()

    def release(self) -> None:
        self.link.log_out()

    def _declared(self) -> Mapping[str, Declared]:
        declared = {}
        for name, signal in self._signals.items():
            shown, written = self._variables[signal.shown], self._variables[signal.written]
            ends, scale = (0.0, 1.0) if written.is_boolean else written.range, signal.write_scale or 1
            takes = ends and (ends[0] / scale, ends[1] / scale)
            declared[name] = Declared(shown.units, shown.range, takes, self._why_not(name, self._variables))
        return declared

    def _claims(self) -> set[str]:
        return {signal.shown for signal in self._signals.values()}

    @classmethod
    def _place(cls, settings: Any, signal: str) -> str:
        return str(settings.each()[signal].written)

    def _describe(self, *nodes: str) -> dict[str, "Variable"]:
        from drivers.opcua.variables import describe

        session, distinct = self.link.session, list(dict.fromkeys(nodes))
        return dict(zip(distinct, describe(session, [session.node(node) for node in distinct]), strict=True))

    def _unit(self, name: str, variables: Mapping[str, "Variable"]) -> str:
        """A signal's unit. Raises Contradicted unless its settings and its two nodes agree on it."""
        signal = self._signals[name]
        try:
            unit = settle(signal.unit, variables[signal.shown].units)
        except ValueError as error:
            raise Contradicted(f"{signal.shown} {error}", name) from None
        if signal.absolute and is_gauge(unit):
            raise Contradicted(f"{signal.shown} is in {unit}, which is not absolute; remove `absolute`", name)
        own = variables[signal.written].units
        try:
            return unit if signal.write_scale else settle(unit, own)
        except ValueError:
            raise Contradicted(
                f"{signal.written} is in {own[0]}, and not in {unit}; {_RESCALE}", name
            ) from None

    def _read_all(self) -> list["DataValue"]:
        """Every signal, the server's state and the heartbeat, in one request."""
        from drivers.opcua.variables import content, number

        while True:
            found = self.link.session.read(self._wanted)
            if (state := number(found[len(self._signals)])[0]) > 0:
                self._lost = True
                word = _STATES[int(state)] if state < len(_STATES) else "Unknown"
                raise Stale(f"the server's state is {word}, and not Running; check the PLC")
            if not (node := self.settings.heartbeat):
                return found
            if not self._variables[node].exists:
                raise WrongInstrument(f"the server has no heartbeat {node}; {_BROWSE}")
            beats = self._heartbeat.beats(content(found[-1]), perf_counter())
            self._lost = not beats
            if beats:
                return found
            if beats is not None:
                raise Stale(
                    f"the heartbeat {node} has not changed for {self.settings.stale_after:g} s; check that "
                    "the PLC's program runs, and that the server has its link to the PLC"
                )
            self.link.pause(_POLL)  # at the first read, or after a long pause, it must be seen to change

    def _reading(self, name: str, signal: Node, value: float, flag: str) -> Reading:
        variable, unit = self._variables[signal.shown], self._units[name]
        if math.isnan(value):
            return Reading(value, unit, flag or "sensor_fault", signal.absolute)
        if not variable.complete:  # it has only now come to life, and its unit is not known
            self._set_up_on = None
            return Reading(math.nan, unit, "missing", signal.absolute)
        if signal.invalid and any(variable.is_sentinel(value, float(each)) for each in signal.invalid):
            return Reading(math.nan, unit, "sensor_fault", signal.absolute)
        if not abs(value) < signal.overload_at:
            return signal.reading(value)._replace(unit=unit)
        if variable.range and (side := variable.side(value)):
            flag = sided("out_of_range", side)
        return Reading(value, unit, flag, signal.absolute)

    def _why_not(self, name: str, variables: Mapping[str, "Variable"]) -> str:
        """Why a signal cannot be set, or nothing."""
        signal = self._signals[name]
        for node in filter(None, (signal.written, signal.run_node)):
            if problem := _unfit(node, variables[node]):
                return problem
            if not variables[node].writable:
                cure = "give the setpoint as `write_node`, or a `user` who may set it"
                return f"{node} cannot be written; {cure}"
        if signal.run_node and not variables[signal.run_node].is_boolean:
            return f"{signal.run_node} is no Boolean, and a whole control word cannot be a `run_node`"
        unit = self._unit(name, variables)
        shown, written = variables[signal.shown], variables[signal.written]
        if written.is_boolean and unit:
            return f"{signal.written} is a Boolean, so it cannot be set to a number; give its setpoint"
        usual = shown.range or ((0, 100) if unit == "%" else None)
        if usual and written.range and not (written.units or signal.write_scale):
            (low, high), span = written.range, usual[1] - usual[0]
            if not span / _SAME_SCALE < high - low < span * _SAME_SCALE:
                return f"{signal.written} runs from {low:g} to {high:g}, so it has another scale; {_RESCALE}"
        if not agree(unit, self._written_in.get(name, unit)):
            return (
                f"{name} is set, so it needs its unit; add `unit: '{unit or self._written_in[name]}'` to it"
            )
        return ""

    def _run(self, setpoint: str, bit: str, variables: Mapping[str, "Variable"], speed: float) -> None:
        """Sets the speed, and then the run bit. A bit that the PLC has cleared is not set again."""
        if bit in self._started and not variables[bit].value[0] > 0:
            raise Refused(f"the PLC has cleared {bit}, so the motor is not started; find the cause")
        self._set(setpoint, variables, speed)
        if bit not in self._started:
            self._started.add(bit)
            self._set(bit, variables, 1)

    def _set(self, node: str, variables: Mapping[str, "Variable"], value: float) -> None:
        target = variables[node]
        low, high = target.range or (value, value)
        if problem := _unfit(node, target):
            raise Refused(problem)
        if value and not low <= value <= high:
            raise Refused(f"{node} takes from {low:g} to {high:g}, and not {value:g}")
        try:
            sent = target.encode(value)
        except ValueError as error:
            raise SettingError(f"{self.link.address}: {node} {error}") from None
        if refusal := self.link.session.write(target.wanted.NodeId, sent):
            raise Refused(f"{node} did not take {value:g} ({refusal}); check that the PLC lets it be set")
        self._confirm(node, target, sent)

    def _confirm(self, node: str, target: "Variable", sent: Any) -> None:
        """Reads a setpoint back, once the PLC's program has had its turn. A gateway may take longer."""
        from drivers.opcua.variables import number

        self.link.pause(self.settings.cycle)
        deadline = perf_counter() + self.settings.timeout
        while True:
            value, flag = number(self.link.session.read([target.wanted])[0])
            if flag == "refused" or target.shows(
                value, sent
            ):  # a write-only one has only its acknowledgement
                return
            if perf_counter() >= deadline:
                raise Refused(
                    f"{sent.Value:g} was written to {node}, but it reads back as {flag or f'{value:g}'}; "
                    "check that the PLC's program does not limit it or overwrite it"
                )
            self.link.pause(_POLL)


def _unfit(node: str, variable: "Variable") -> str:
    """Why a node cannot be part of a signal, or nothing."""
    if not variable.exists:
        return f"the server has no variable {node}; {_BROWSE}"
    return "" if variable.type else f"{node} is not one number or Boolean; {_BROWSE}"
