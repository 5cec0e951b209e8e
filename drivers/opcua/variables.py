"""What a server says of a variable, and what the status beside its value means."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from asyncua import ua

from drivers.instrument import beyond_range, sided
from drivers.opcua.session import Session, is_good, status_name
from drivers.opcua.units import units_of

# The types that are numbers, with their codes in `struct`.
_NUMBERS = {ua.VariantType(number): code for number, code in enumerate("?bBhHiIqQfd", start=1)}
_ATTRIBUTES = (ua.AttributeIds.Value, ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel)
_PROPERTIES = ("EngineeringUnits", "EURange")
_MOST_PROPERTIES = 100  # of one variable
_MAY_WRITE = 0b10  # in an access level
_ON_A_LIMIT = {0x500: -1, 0x600: 1}  # a status's bits 8 to 11, by OPC 10000-4, 7.39.1
_MARGIN = 0.01  # of a range, so that noise at its end is not beyond it; as for a channel's range
_CLOSE = 0.005  # of a range or a value; a gateway may keep a setpoint as a scaled whole number
_BROWSE = "`pumpdaq browse` lists what it has"
_FLAGS = {
    **dict.fromkeys(("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid"), "no_such_node"),
    **dict.fromkeys(("BadNotReadable", "BadUserAccessDenied", "BadSecurityModeInsufficient"), "refused"),
    **dict.fromkeys(("BadNoCommunication", "BadNotConnected", "BadCommunicationError"), "stale"),
    **dict.fromkeys(("UncertainLastUsableValue", "UncertainNoCommunicationLastUsableValue"), "stale"),
    **dict.fromkeys(("BadOutOfRange", "UncertainEngineeringUnitsExceeded"), "overload"),
    "GoodLocalOverride": "overridden",
    "GoodClamped": "saturated",
}


@dataclass(frozen=True)
class Variable:
    wanted: ua.ReadValueId  # asks for its value
    found: ua.DataValue  # that value, when it was described
    type: ua.VariantType | None  # None unless it holds one number or one boolean
    writable: bool
    units: tuple[str, ...]
    range: tuple[float, float] | None
    complete: bool  # or else a server that is starting, or has lost its PLC, may have more to say later

    @property
    def value(self) -> tuple[float, str]:
        """With its flag, when it was described."""
        return number(self.found)

    @property
    def is_boolean(self) -> bool:
        return bool(self.type == ua.VariantType.Boolean)

    @property
    def holds(self) -> tuple[float, float] | None:
        """Its range, or else that of its type if that is not a floating one."""
        if self.range or (code := _NUMBERS.get(self.type, "d")) in "fd":
            return self.range
        values = 2 if code == "?" else 256 ** struct.calcsize(f"<{code}")
        least = -values // 2 if code.islower() else 0
        return least, least + values - 1

    def why_unfit(self, node: str) -> str:
        """Why it cannot be part of a signal, or nothing. One that has no value just now may yet be."""
        if self.value[1] == "no_such_node":
            return f"the server has no variable {node}; {_BROWSE}"
        return f"{node} is not one number or Boolean; {_BROWSE}" if self.value[1] == "not_a_number" else ""

    def is_sentinel(self, value: float, printed: float) -> bool:
        """A manual may print a whole number's bits as signed or not, and a Float has few digits."""
        code = _NUMBERS.get(self.type, "d")
        if code in "fd?":
            return math.isclose(value, printed, rel_tol=1e-7)
        values: int = 256 ** struct.calcsize(f"<{code}")
        return -values / 2 <= printed < values and (value - printed) % values == 0

    def side(self, value: float) -> int:
        """1 if a value is above its range, -1 if below, and otherwise 0."""
        low, high = self.range or (value, value)
        margin = _MARGIN * (high - low)
        return (value > high + margin) - (value < low - margin)

    def encode(self, value: float) -> ua.Variant:
        """In its own type. Raises ValueError for a value that this cannot hold."""
        assert self.type
        code = _NUMBERS[self.type]
        if code == "?" and value not in (0, 1):
            raise ValueError(f"is a Boolean, which is 0 or 1, and not {value:g}")
        try:
            (held,) = struct.unpack(
                f"<{code}", struct.pack(f"<{code}", value if code in "fd" else round(value))
            )
        except (struct.error, OverflowError):
            raise ValueError(f"is of the type {self.type.name}, which cannot hold {value:g}") from None
        return ua.Variant(held, self.type)

    def shows(self, found: float, sent: ua.Variant) -> bool:
        if not isinstance(sent.Value, float) or not sent.Value:
            return bool(found == sent.Value)
        span = self.range[1] - self.range[0] if self.range else 0.0
        return math.isclose(found, sent.Value, rel_tol=_CLOSE, abs_tol=_CLOSE * span)


def number(found: ua.DataValue) -> tuple[float, str]:
    """The value and its flag. It is NaN unless its status is Good."""
    status, value = found.StatusCode.value if found.StatusCode else 0, found.Value and found.Value.Value
    flag = ""
    if status:
        name, side = status_name(status), _ON_A_LIMIT.get(status & 0xF00, 0)
        if not is_good(found.StatusCode):
            flag = _FLAGS.get(name, "sensor_fault" if name.startswith("Bad") else "uncertain")
            return math.nan, beyond_range(side) if flag == "overload" else sided(flag, side) if side else flag
        flag = _FLAGS.get(name) or (sided("saturated", side) if side else "")
    if found.Value and found.Value.VariantType in _NUMBERS and isinstance(value, int | float):
        return float(value), flag
    return math.nan, "missing" if value is None else "not_a_number"


def describe(session: Session, nodes: Sequence[ua.NodeId]) -> list[Variable]:
    attributes = iter(session.look_up([(node, each) for node in nodes for each in _ATTRIBUTES]))
    # By name alone, as some servers put the standard properties in a namespace of their own.
    named = [
        {each.BrowseName.Name: each.NodeId for each in children if each.BrowseName.Name in _PROPERTIES}
        for children in session.children(nodes, ua.ObjectIds.HasProperty, _MOST_PROPERTIES)
    ]
    values = iter(
        session.look_up([(node, ua.AttributeIds.Value) for each in named for node in each.values()])
    )
    return [
        _variable(node, list(islice(attributes, len(_ATTRIBUTES))), {name: next(values) for name in names})
        for node, names in zip(nodes, named, strict=True)
    ]


def describe_named(session: Session, nodes: Sequence[str]) -> dict[str, Variable]:
    distinct = list(dict.fromkeys(nodes))
    return dict(zip(distinct, describe(session, [session.node(node) for node in distinct]), strict=True))


def _variable(
    node: ua.NodeId, attributes: list[ua.DataValue], properties: dict[str, ua.DataValue]
) -> Variable:
    value, declared, access = attributes
    unit, ends = (content(properties.get(name)) for name in _PROPERTIES)
    level = content(access)
    has_range = isinstance(ends, ua.Range) and ends.Low < ends.High and math.isfinite(ends.High - ends.Low)
    return Variable(
        ua.ReadValueId(node, ua.AttributeIds.Value),
        value,
        _type(content(declared), value.Value),
        writable=not isinstance(level, int) or bool(level & _MAY_WRITE),  # if it does not say, try it
        units=units_of(unit.UnitId, unit.DisplayName.Text or "", unit.Description.Text or "")
        if isinstance(unit, ua.EUInformation)
        else (),
        range=(ends.Low, ends.High) if has_range and isinstance(ends, ua.Range) else None,
        complete=is_good(value.StatusCode)
        or all(is_good(each.StatusCode) for each in (declared, *properties.values())),
    )


def _type(declared: object, value: ua.Variant | None) -> ua.VariantType | None:
    """A maker's own type, or a general one such as Number, is written as its value is sent."""
    if value and value.is_array:
        return None
    for kind in _NUMBERS:
        if declared == ua.NodeId(kind.value):
            return kind
    return value.VariantType if value and value.VariantType in _NUMBERS else None


def content(found: ua.DataValue | None) -> object:
    """A value of any type, if it is good."""
    return found.Value.Value if found and found.Value and is_good(found.StatusCode) else None
