"""Listing an OPC UA server's variables, as lines for a bench file."""

import json
import logging
import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import drivers
from daq.errors import BenchError, InputError
from drivers.opcua.link import OpcUaLink
from drivers.opcua.settings import check_node
from drivers.opcua.text import printable
from drivers.signals import MOST_SIGNALS

if TYPE_CHECKING:
    from drivers.opcua.tree import Leaf

log = logging.getLogger("pumpdaq")

DEPTH, MOST_DEPTH = 8, 30  # levels: a PLC, its program, a block, and structures within that
COUNT, MOST_COUNT = 500, 10_000  # variables

_LONGEST = 200  # characters of a path that are shown


class Listed(NamedTuple):
    """One variable. A `value` of NaN has a `flag`, and the `type` is empty if it cannot be a signal."""

    name: str  # for a signal
    node: str
    path: str
    type: str
    value: float
    flag: str
    unit: str
    range: tuple[float, float] | None
    writable: bool

    def __str__(self) -> str:
        if not self.type:
            return f"# {self.path}: not one number or Boolean"
        value = "no value" if math.isnan(self.value) else f"{self.value:.7g} {self.unit}".rstrip()
        remarks = [value + f" ({self.flag})" * bool(self.flag), self.type]
        remarks += [f"range {self.range[0]:g} to {self.range[1]:g}"] if self.range else []
        remarks += ["writable" if self.writable else "read-only", self.path]
        unit = f", unit: {_quoted(self.unit)}" if self.unit else ""
        return f"{self.name}: {{node: {_quoted(self.node)}{unit}}}  # {'; '.join(remarks)}"


def browse(
    address: str, *, node: str | None = None, depth: int = DEPTH, count: int = COUNT, **settings: Any
) -> list[Listed]:
    """The variables of one OPC UA server, or those under one `node`. `settings` are the driver's.

    Nothing is written, and no other server is looked for. Printed, each is a line for `signals`.
    """
    for name, given, most in (("depth", depth, MOST_DEPTH), ("count", count, MOST_COUNT)):
        if not (isinstance(given, int) and 1 <= given <= most):
            raise InputError(f"the {name} must be from 1 to {most}, not {given}")
    try:
        start = None if node is None else check_node(node)
        with drivers.open("opcua", address, node="i=85", **settings) as server:
            link = server.link
            assert isinstance(link, OpcUaLink)
            link.connect()
            from drivers.opcua.tree import walk

            leaves, cut_by = walk(link.session, start, depth, count)
    except drivers.InstrumentError as error:
        raise BenchError(f"{address}: {error}") from None
    except ValueError as error:
        raise InputError(str(error)) from None
    if cut_by:
        limit = {"depth": depth, "count": count}[cut_by]
        log.warning("the list ends at a %s of %d; raise --%s, or begin at a --node", cut_by, limit, cut_by)
    if len(leaves) > MOST_SIGNALS:
        log.warning("an instrument has at most %d signals, so paste only those that you need", MOST_SIGNALS)
    names = _names(leaf.path for leaf in leaves)
    return sorted(map(_listed, names, leaves), key=lambda each: each.path)


def _listed(name: str, leaf: "Leaf") -> Listed:
    variable, path = leaf.variable, printable("/".join(leaf.path), _LONGEST)
    kind = variable.type.name if variable.type else ""
    unit = " or ".join(variable.units)
    return Listed(name, leaf.node, path, kind, *variable.value, unit, variable.range, variable.writable)


def _names(paths: Iterable[Sequence[str]]) -> list[str]:
    """A different signal's name for each.

    >>> _names([["Bay 1", "FlowRate"], ["Bay 2", "FlowRate"], ["4-20 mA"], ["ไหล"]])
    ['flow_rate', 'flow_rate_2', 'signal_4_20_m_a', 'signal']
    """
    names: dict[str, None] = {}
    uses: dict[str, int] = {}
    for path in paths:
        words = re.findall(r"[a-z\d]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", path[-1][:60]).lower(), re.ASCII)
        name = stem = "_".join(words if words and not words[0][0].isdigit() else ["signal", *words])
        while name in names:
            uses[stem] = uses.get(stem, 1) + 1
            name = f"{stem}_{uses[stem]}"
        names[name] = None
    return list(names)


def _quoted(text: str) -> str:
    """For YAML. A server's text cannot then end the line, or steer a terminal."""
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return json.dumps(text)
