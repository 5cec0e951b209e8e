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
from drivers.opcua.settings import Login, Node, NodeText, ServerSettings
from drivers.opcua.units import agree, settle
from drivers.settings import Seconds, SignalName
from drivers.signals import Described

if TYPE_CHECKING:
    from asyncua.ua import DataValue

    from drivers.opcua.variables import Variable

_POLL = 0.05  # s between looks at a setpoint or a heartbeat; a few of a PLC's cycles
_STATE, _PRODUCT = "i=2259", ("i=2263", "i=2261", "i=2264")  # the server's; its maker, name and version
_STATES = ("Running", "Failed", "NoConfiguration", "Suspended", "Shutdown", "Test", "CommunicationFault")
_BROWSE = "`pumpdaq browse` lists what it has"


class OpcUa(Instrument):
    """Any variables of a PLC or a gateway, over OPC UA; needs the extra `opcua`"""

    class Settings(Described, Node, ServerSettings):
        signals: dict[SignalName, Node] = {}
        heartbeat: NodeText | None = None
        stale_after: Seconds = 3.0  # three cycles of a gateway that asks its PLC once a second

    link: OpcUaLink
    _files: ClassVar = ("server_certificate", "client_certificate", "client_key")
    _not_simulated: ClassVar = tuple(Login.model_fields)

    def __init__(self, link: OpcUaLink, settings: Any) -> None:
        super().__init__(link, settings)
        self._signals: dict[str, Node] = settings.each()
        self._variables: dict[str, Variable] = {}  # by node, as the settings write it
        self._units: dict[str, str] = {}  # by signal
        outputs = [name for name, signal in self._signals.items() if signal.write_node]
        self._stamps = TimeStamps(settings.stale_after, outputs)
        self._heartbeat = Heartbeat(settings.stale_after)
        self._lost: bool | None = None  # whether the server has lost its PLC; None before the first read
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
        if not self.settings.heartbeat:
            stale, self._lost = self._stamps.stale(samples, perf_counter())
            if self._lost:
                raise Stale(
                    "the server's time stamps have stopped, so it has lost its PLC; check the link between "
                    "the two, or name a `heartbeat` if these values can all stand still"
                )
            readings |= {name: readings[name]._replace(value=math.nan, flag="stale") for name in stale}
        return readings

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
        variables = self._variables
        return {
            name: Declared(
                variables[signal.shown].units,
                variables[signal.shown].range,
                variables[signal.written].range,
                self._why_not(name, variables),
            )
            for name, signal in self._signals.items()
        }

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
        unit = signal.unit
        for node in (signal.shown, signal.written):
            try:
                unit = settle(unit, variables[node].units)
            except ValueError as error:
                raise Contradicted(f"{node} {error}", name) from None
        return unit

    def _read_all(self) -> list["DataValue"]:
        """Every signal, the server's state and the heartbeat, in one request."""
        from drivers.opcua.variables import number

        # A heartbeat shows nothing until it has changed, so the very first read waits for that.
        deadline = perf_counter() + self.settings.stale_after * (self._lost is None)
        while True:
            found = self.link.session.read(self._wanted)
            if (state := number(found[len(self._signals)])[0]) > 0:
                self._lost = True
                word = _STATES[int(state)] if state < len(_STATES) else "Unknown"
                raise Stale(f"the server's state is {word}, and not Running; check the PLC")
            if not (node := self.settings.heartbeat):
                return found
            beat = found[-1].Value if found[-1].StatusCode is None or found[-1].StatusCode.is_good() else None
            self._lost = not self._heartbeat.beats(beat and beat.Value, perf_counter())
            if not self._lost:
                return found
            if perf_counter() >= deadline:
                raise Stale(
                    f"the heartbeat {node} has not changed for {self.settings.stale_after:g} s; check that "
                    "the PLC's program runs, and that the server has its link to the PLC"
                )
            self.link.pause(_POLL)

    def _reading(self, name: str, signal: Node, value: float, flag: str) -> Reading:
        variable, unit = self._variables[signal.shown], self._units[name]
        if math.isnan(value):
            return Reading(value, unit, flag or "sensor_fault", signal.absolute)
        if not variable.complete:  # it has only now come to life, and its unit is not known
            self._set_up_on = None
            return Reading(math.nan, unit, "missing", signal.absolute)
        if signal.invalid and any(math.isclose(value, float(each), rel_tol=1e-7) for each in signal.invalid):
            return Reading(math.nan, unit, "sensor_fault", signal.absolute)  # to a Float's precision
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
        unit = self._unit(name, variables)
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
        """Reads a setpoint back. A gateway shows it only once it has next asked its PLC."""
        from drivers.opcua.variables import number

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
