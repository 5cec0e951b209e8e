"""The settings of an OPC UA server and of its nodes."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from drivers.settings import CommonSettings, Gap, Seconds, SignalName
from drivers.signals import Described, Signal

PASSWORD = "PUMPDAQ_OPCUA_PASSWORD"

# The text form of a node's id, from OPC 10000-6, 5.3.1.10.
_NODE = re.compile(
    r"(ns=(?P<namespace>\d{1,5});|nsu=[^;]+;)?"
    r"(i=(?P<number>\d{1,10})|s=.+|g=[\da-fA-F]{8}(-[\da-fA-F]{4}){3}-[\da-fA-F]{12}|b=[A-Za-z\d+/]+=*)",
    re.ASCII | re.DOTALL,
)


def check_node(text: str) -> str:
    found = _NODE.fullmatch(text)
    if not found or int(found["namespace"] or 0) >= 2**16 or int(found["number"] or 0) >= 2**32:
        raise ValueError(
            f"{text[:60]!r} is not a node; write it like ns=2;s=Flow or ns=3;i=1001, "
            "as `pumpdaq browse` does, and in single quotes if it has a comma or a bracket"
        )
    return text


def _check_variable(name: str) -> str:
    """Only a variable of ours, so that a bench file cannot send some other secret to its server."""
    if not re.fullmatch(rf"{PASSWORD}\w*", name, re.ASCII):  # not quoted, as it may be the password
        raise ValueError(f"give the name of an environment variable that begins with {PASSWORD}")
    return name


def _check_heartbeat(text: str) -> str:
    if not re.match(r"ns=0*[1-9]|nsu=", text):
        raise ValueError(f"{text} is the server's own; give a counter that the PLC's program keeps changing")
    return text


NodeText = Annotated[str, Field(max_length=1000), AfterValidator(check_node)]
FileName = Annotated[str, Field(min_length=1, max_length=1000)]


class Node(Signal):
    node: NodeText | None = None
    write_node: NodeText | None = None  # a setpoint that is apart from the value read
    write_scale: Annotated[float, Field(gt=0)] | None = None  # that setpoint's number for one `unit`
    run_node: NodeText | None = None  # a drive's run bit

    def check(self) -> None:
        if self.node is None:
            raise ValueError("the setting 'node' is needed; `pumpdaq browse` lists the server's nodes")
        if self.write_scale and self.shown == self.written:
            raise ValueError("write_scale is for a write_node that is apart from the node; remove it")
        if self.run_node and len({self.shown, self.written, self.run_node}) < 3:
            raise ValueError(
                "with a run_node, give the drive's speed as node, and its setpoint as write_node"
            )
        if words := [each for each in self.invalid if isinstance(each, str)]:
            raise ValueError(f"invalid is a number such as 32767 or -999.9, not '{words[0]}'")

    @property
    def shown(self) -> str:
        """The node that is read."""
        return self.node or ""

    @property
    def nodes(self) -> list[str]:
        return [node for node in (self.node, self.write_node, self.run_node) if node]

    @property
    def written(self) -> str:
        """The node that a write goes to."""
        return self.write_node or self.shown


class Login(BaseModel):
    """How to be let in. It holds no secret, since a run file keeps a copy of its bench file."""

    security: Literal["none", "sign", "encrypt"] | None = None
    server_certificate: FileName | None = None  # or its fingerprint
    client_certificate: FileName | None = None
    client_key: FileName | None = None
    user: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    password_variable: Annotated[str, AfterValidator(_check_variable)] = PASSWORD

    @property
    def mode(self) -> str:
        return self.security or ("encrypt" if self.server_certificate or self.client_key else "none")

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, given: Any) -> Any:
        if isinstance(given, dict) and "password" in given:
            raise ValueError(f"a password is never written down here; put it in the variable {PASSWORD}")
        return given

    @model_validator(mode="after")
    def _login_makes_sense(self) -> Self:
        if bool(self.client_certificate) != bool(self.client_key):
            raise ValueError("give both client_certificate and client_key, or neither")
        if self.mode == "none" and (self.server_certificate or self.client_key):
            raise ValueError("a certificate proves nothing with `security: none`; remove one of the two")
        return self


class PlcSettings(Described, Node, Login, CommonSettings):
    signals: dict[SignalName, Node] = {}
    timeout: Seconds = 2.0
    heartbeat: Annotated[NodeText, AfterValidator(_check_heartbeat)] | None = None
    stale_after: Seconds = 3.0  # three cycles of a gateway that asks its PLC once a second
    cycle: Gap = 0.1  # s in which the PLC's program has seen a write; most take a tenth of that
