"""Setting a signal in its node's own type, and confirming that the PLC has taken it."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import perf_counter

from asyncua import ua

from drivers.errors import InstrumentError, Refused, SettingError
from drivers.instrument import ROUNDING, Declared
from drivers.opcua.link import OpcUaLink
from drivers.opcua.reader import POLL, RESCALE, Reader, unit_of
from drivers.opcua.settings import Node, PlcSettings
from drivers.opcua.units import agree
from drivers.opcua.variables import Variable, describe_named, number

_SAME_SCALE = 5  # times the range of its reading, past which a setpoint must be in tenths or in counts

Variables = Mapping[str, Variable]  # by node, as the settings write it
_Read = Callable[[list[ua.ReadValueId]], list[ua.DataValue]]


class Writer:
    def __init__(
        self, link: OpcUaLink, settings: PlcSettings, reader: Reader, written_in: Mapping[str, str]
    ) -> None:
        """`written_in` gives the unit of the values for a signal whose settings have none."""
        self._link, self._settings, self._reader, self._written_in = link, settings, reader, written_in
        self._signals: dict[str, Node] = settings.each()
        self._started: set[str] = set()  # run bits that we have set, and not cleared since

    def declared(self, name: str) -> Declared:
        signal, variables = self._signals[name], self._reader.variables
        shown, written = variables[signal.shown], variables[signal.written]
        ends, scale = written.holds, signal.write_scale or 1
        takes = ends and (ends[0] / scale, ends[1] / scale)
        return Declared(shown.units, shown.range, takes, self._why_not(name, variables))

    def write(self, name: str, value: float) -> None:
        signal = self._signals[name]
        # Asked each time, and of this signal alone: the PLC's program may have changed, and another signal's
        # trouble must not hold back an order to stop.
        variables = describe_named(self._link.session, signal.nodes)
        # A zero is a stop in any unit, and whatever the lowest speed is.
        if value and (problem := self._why_not(name, variables)):
            raise Refused(problem)
        if signal.shown == signal.written:
            self._reader.stamps.ignore(name)
        value *= signal.write_scale or 1
        if not signal.run_node:
            self._set(signal.written, variables, value)
        elif value:
            self._run(signal.written, signal.run_node, variables, value)
        else:
            self._stop(signal.written, signal.run_node, variables)

    def _why_not(self, name: str, variables: Variables) -> str:
        """Why a signal cannot be set, and the cure; or nothing."""
        signal = self._signals[name]
        for key, node in (("write_node", signal.written), ("run_node", signal.run_node)):
            if node and (problem := variables[node].why_unfit(node)):
                return problem
            if node and not variables[node].writable:
                return f"{node} cannot be written; give another `{key}`, or a `user` who may set it"
        if signal.run_node and not variables[signal.run_node].is_boolean:
            return f"{signal.run_node} is no Boolean, and a whole control word cannot be a `run_node`"
        unit, written = unit_of(name, signal, variables), variables[signal.written]
        if written.is_boolean and unit:
            return f"{signal.written} is a Boolean, so it cannot be set to a number; give its setpoint"
        if not agree(unit, given := self._written_in.get(name, unit)):
            return f"{name} is set, so it needs its unit; add `unit: '{unit or given}'` to it"
        usual = variables[signal.shown].range or ((0.0, 100.0) if unit == "%" else None)
        is_declared = written.units or signal.write_scale or signal.shown == signal.written
        if usual and not is_declared and _has_another_scale(written, usual):
            return f"{signal.written} is not on the scale of {signal.shown}; {RESCALE}"
        return ""

    def _run(self, setpoint: str, bit: str, variables: Variables, speed: float) -> None:
        """Sets the speed, and then the run bit. A bit that the PLC has cleared is not set again."""
        if bit in self._started and not variables[bit].value[0] > 0:
            raise Refused(f"the PLC has cleared {bit}, so the motor is not started; find the cause")
        # A start does not wait for a heartbeat halfway, or a stop that came meanwhile would be overtaken.
        self._set(setpoint, variables, speed, beside_a_beat=bit in self._started)
        if bit not in self._started:
            self._started.add(bit)
            self._set(bit, variables, 1)

    def _stop(self, setpoint: str, bit: str, variables: Variables) -> None:
        try:
            self._set(bit, variables, 0)
        except Refused:
            with suppress(InstrumentError):  # it may yet obey its speed
                self._set(setpoint, variables, 0)
            raise
        self._started.discard(bit)

    def _set(self, node: str, variables: Variables, value: float, beside_a_beat: bool = True) -> None:
        target = variables[node]
        low, high = target.range or (value, value)
        if not target.type:
            raise Refused(target.why_unfit(node) or f"the type of {node} is not known; check it in the PLC")
        held = min(max(value, low), high) if value else value
        if not math.isclose(held, value, rel_tol=ROUNDING):
            raise Refused(f"{node} takes from {low:g} to {high:g}, and not {value:g}")
        try:
            sent = target.encode(held)
        except ValueError as error:
            raise SettingError(f"{self._link.address}: {node} {error}") from None
        if refusal := self._link.session.write(target.wanted.NodeId, sent):
            raise Refused(f"{node} did not take {value:g} ({refusal}); check that the PLC lets it be set")
        self._confirm(node, target, sent, self._reader.fresh if beside_a_beat else self._link.session.read)

    def _confirm(self, node: str, target: Variable, sent: ua.Variant, read: _Read) -> None:
        """Reads a setpoint back, once the PLC's program has had its turn. A gateway may take longer."""
        self._link.pause(self._settings.cycle)
        self._reader.heartbeat.start_over()
        deadline = perf_counter() + self._settings.timeout
        while True:
            value, flag = number(read([target.wanted])[0])
            if target.shows(value, sent) or flag == "refused":  # it is write-only
                return
            if perf_counter() >= deadline:
                raise Refused(
                    f"{sent.Value:g} was written to {node}, but it reads back as {flag or f'{value:g}'}; "
                    "check that the PLC's program does not limit it or overwrite it"
                )
            self._link.pause(POLL)


def _has_another_scale(setpoint: Variable, usual: tuple[float, float]) -> bool:
    """By its range, or else by its present value."""
    span = usual[1] - usual[0]
    if setpoint.range:
        return not span / _SAME_SCALE < setpoint.range[1] - setpoint.range[0] < span * _SAME_SCALE
    return abs(setpoint.value[0]) >= _SAME_SCALE * max(map(abs, usual))
