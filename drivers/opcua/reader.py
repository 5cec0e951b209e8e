"""Reading an instrument's signals in one request, and passing on only values that are fresh and good."""

import math
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter

from asyncua import ua

from drivers.errors import Contradicted, GaveWay, Stale, WrongInstrument
from drivers.instrument import Reading, sided
from drivers.opcua.freshness import Heartbeat, Sample, TimeStamps
from drivers.opcua.link import OpcUaLink
from drivers.opcua.settings import Node, PlcSettings
from drivers.opcua.text import printable
from drivers.opcua.units import is_gauge, settle
from drivers.opcua.variables import Variable, content, describe_named, number

POLL = 0.02  # s between looks at a setpoint or a heartbeat; about two of a PLC's cycles
RESCALE = "give `write_scale`, which is the number to write for one of the signal's `unit`"

_STATE, _PRODUCT = "i=2259", ("i=2263", "i=2261", "i=2264")  # the server's; its maker, name and version
_STATES = {state.value: state.name for state in ua.ServerState}
_LONGEST_NAME = 100


def unit_of(name: str, signal: Node, variables: Mapping[str, Variable]) -> str:
    """A signal's unit. Raises Contradicted unless its settings and its two nodes agree on it."""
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
        raise Contradicted(f"{signal.written} is in {own[0]}, and not in {unit}; {RESCALE}", name) from None


class Reader:
    def __init__(self, link: OpcUaLink, settings: PlcSettings) -> None:
        self._link, self._settings = link, settings
        self._signals: dict[str, Node] = settings.each()
        self._units: dict[str, str] = {}  # by signal
        self.variables: dict[str, Variable] = {}  # by node, as the settings write it
        outputs = [name for name, signal in self._signals.items() if signal.write_node]
        self.stamps = TimeStamps(settings.stale_after, outputs)
        self.heartbeat = Heartbeat(settings.stale_after)
        self.lost = False  # by its time stamps or its state, the server has lost its PLC

    def set_up(self) -> None:
        nodes = [node for signal in self._signals.values() for node in signal.nodes]
        self.variables = describe_named(self._link.session, [*nodes, _STATE])
        self._units = {name: unit_of(name, signal, self.variables) for name, signal in self._signals.items()}
        shown = [signal.shown for signal in self._signals.values()]
        self._wanted = [self.variables[node].wanted for node in (*shown, _STATE)]

    def identify(self) -> str:
        """The server's make. Raises WrongInstrument unless every node is there, and is a number."""
        self.read()
        for node, variable in self.variables.items():
            if node != _STATE and (problem := variable.why_unfit(node)):
                raise WrongInstrument(problem)
        parts = (content(each.found) for each in describe_named(self._link.session, _PRODUCT).values())
        product = " ".join(part for part in parts if isinstance(part, str))
        return printable(product, _LONGEST_NAME).strip() or "OPC UA server"

    def read(self, gives_way: Callable[[], bool] = bool) -> dict[str, Reading]:
        *found, last = self.fresh(self._wanted, gives_way)
        if (state := number(last)[0]) > 0:
            self.lost = True
            word = _STATES.get(state, "Unknown")
            raise Stale(f"the server's state is {word}, and not Running; check the PLC")
        readings, samples = {}, {}
        for (name, signal), each in zip(self._signals.items(), found, strict=True):
            readings[name] = reading = self._reading(name, signal, *number(each))
            if not (math.isnan(reading.value) or self._settings.heartbeat):
                samples[name] = Sample(reading.value, each.SourceTimestamp, each.ServerTimestamp)
        if all(reading.flag == "no_such_node" for reading in readings.values()):
            node = next(iter(self._signals.values())).shown
            raise WrongInstrument(self.variables[node].why_unfit(node) or f"{node} has gone; check the PLC")
        stale, self.lost, doubtful = self.stamps.judge(samples, perf_counter())
        if self.lost:
            raise Stale("the server's time stamps have stopped, so it has lost its PLC; check their link")
        for name in samples if doubtful else ():
            readings[name] = readings[name]._replace(flag=readings[name].flag or "not_renewed")
        return readings | {name: readings[name]._replace(value=math.nan, flag="stale") for name in stale}

    def fresh(
        self, wanted: Sequence[ua.ReadValueId], gives_way: Callable[[], bool] = bool
    ) -> list[ua.DataValue]:
        """These values, from one request. With a heartbeat, that is the first in which it has changed."""
        session, node = self._link.session, self._settings.heartbeat
        if not node:
            return session.read(wanted)
        wanted = [*wanted, ua.ReadValueId(session.node(node), ua.AttributeIds.Value)]
        while True:
            *found, last = session.read(wanted)
            if number(last)[1] == "no_such_node":
                raise WrongInstrument(f"the server has no heartbeat {node}; `pumpdaq browse` lists its nodes")
            if beats := self.heartbeat.beats(content(last), perf_counter()):
                return found
            if beats is not None:
                raise Stale(
                    f"the heartbeat {node} has had no new good value for {self._settings.stale_after:g} s; "
                    "check that the PLC's program runs, and that the server has its link to the PLC"
                )
            if gives_way():
                raise GaveWay("another write came while it waited for the heartbeat")
            self._link.pause(POLL)

    def _reading(self, name: str, signal: Node, value: float, flag: str) -> Reading:
        if math.isnan(value):
            return Reading(value, self._units[name], flag or "sensor_fault", signal.absolute)
        if not self.variables[signal.shown].complete:  # it has only now come to life
            self.set_up()
        variable, unit = self.variables[signal.shown], self._units[name]
        if not variable.complete or (
            signal.invalid and any(variable.is_sentinel(value, float(each)) for each in signal.invalid)
        ):
            return Reading(math.nan, unit, "sensor_fault", signal.absolute)
        if not abs(value) < signal.overload_at:
            return signal.reading(value)._replace(unit=unit)
        if variable.range and (side := variable.side(value)):
            flag = sided("out_of_range", side)
        return Reading(value, unit, flag, signal.absolute)
