"""The server side of OPC UA, with no security. asyncua packs its messages."""

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import SecurityPolicyNone
from asyncua.ua import ua_binary

from simulators.devices.base import Device

_ID, _STATUS, _ATTRIBUTE = ua.ObjectIds, ua.StatusCodes, ua.AttributeIds
_OBJECTS = ua.NodeId(_ID.ObjectsFolder)
_TOO_HIGH = _STATUS.UncertainEngineeringUnitsExceeded | 0x600
_READ, _READ_WRITE = 1, 3  # access levels
_LARGEST_FLOAT = 3e38


@dataclass
class _Tag:
    """A Float that shows a signal, or is its setpoint, or both."""

    device: Device
    signal: str
    unit: str
    name: str
    sets: bool = False
    written: float | None = None
    scale: float = 1.0  # of a setpoint that is not in the signal's unit
    runs: bool | None = None  # the run bit of a drive's setpoint, if it has one

    def obey(self) -> None:
        self.device.terminals.drive(
            self.signal, 0.0 if self.runs is False else (self.written or 0.0) / self.scale
        )

    def read(self) -> ua.Variant:
        value = (
            self.scale * self.device.terminals.sense(self.signal, self.unit)
            if self.written is None
            else self.written
        )
        return ua.Variant(max(-_LARGEST_FLOAT, min(value, _LARGEST_FLOAT)), ua.VariantType.Float)


class Plc:
    def __init__(self) -> None:
        self._namespaces = ["http://opcfoundation.org/UA/", "urn:pumpdaq:simulator"]
        self._tags: dict[ua.NodeId, _Tag] = {}
        self._units: dict[ua.NodeId, ua.NodeId] = {}  # the property of each tag that has a unit
        self._fixed: dict[ua.NodeId, Any] = {
            ua.NodeId(_ID.Server_NamespaceArray): self._namespaces,
            ua.NodeId(_ID.Server_ServerStatus_State): ua.Variant(0, ua.VariantType.Int32),
            ua.NodeId(_ID.Server_ServerStatus_BuildInfo_ProductName): "Simulated PLC",
        }
        self._run_bits: dict[ua.NodeId, _Tag] = {}  # each with its setpoint
        self._heartbeats: set[ua.NodeId] = set()
        self._numbers, self._url = itertools.count(1), ""
        self._sessions: dict[ua.NodeId, bool] = {}  # by token: whether it has been activated
        self._channel = self._new_channel()
        self._last: tuple[Any, bytes] = None, b""  # the last reply, and its bytes

    def add(self, device: Device, signals: Mapping[str, Mapping[str, Any]]) -> list[bytes]:
        """Returns its nodes' ids as they are sent."""
        nodes = []
        for name, settings in signals.items():
            unit = settings.get("unit") or getattr(device.terminals, "unit_of", lambda signal: "")(name)
            shown = self._node(settings.get("node", "ns=1;s=Value"))
            setpoint = self._node(settings["write_node"]) if "write_node" in settings else shown
            self._tags[shown] = _Tag(device, name, unit, name)
            self._tags.setdefault(setpoint, _Tag(device, name, unit, f"{name}_setpoint")).sets = True
            self._tags[setpoint].scale = float(settings.get("write_scale", 1))
            nodes += [shown, setpoint]
            if "run_node" in settings:
                nodes.append(bit := self._node(settings["run_node"]))
                self._run_bits[bit] = tag = self._tags[setpoint]
                tag.runs = device.terminals.sense(name, unit) > 0
            in_its_unit = [shown] if "write_scale" in settings else [shown, setpoint]
            for node in in_its_unit if unit else ():
                self._units[node] = ua.NodeId(f"{node.to_string()}.EngineeringUnits", 1)
                self._fixed[self._units[node]] = ua.EUInformation("", -1, ua.LocalizedText(unit))
        if heartbeat := device.settings.get("heartbeat"):
            self._heartbeats.add(self._node(heartbeat))
        return [ua_binary.nodeid_to_binary(node) for node in nodes]

    def forget_sessions(self) -> None:
        self._sessions.clear()

    def answer(self, data: bytes) -> bytes | None:
        buffer = Buffer(data)
        header = ua_binary.header_from_binary(buffer)
        if header.MessageType == ua.MessageType.Hello:
            self._url = ua_binary.struct_from_binary(ua.Hello, buffer).EndpointUrl
            self._channel = self._new_channel()
            self._last = None, ua_binary.uatcp_to_binary(ua.MessageType.Acknowledge, ua.Acknowledge())
            return self._last[1]
        message = self._channel.receive_from_header_and_body(header, buffer)
        if message is None or header.MessageType == ua.MessageType.SecureClose:
            return None
        body = message.body()
        kind = ua.ObjectIdNames[ua_binary.nodeid_from_binary(body.copy()).Identifier].partition("_")[0]
        request: Any = ua_binary.struct_from_binary(getattr(ua, kind), body)
        reply = self._serve(kind.removesuffix("Request"), request)
        reply.ResponseHeader.RequestHandle = request.RequestHeader.RequestHandle
        packed = ua_binary.struct_to_binary(reply)
        self._last = reply, self._channel.message_to_binary(packed, header.MessageType, message.request_id())
        return self._last[1]

    def failed(self) -> bytes:
        """A fault of the server, in place of the last reply."""
        if (sent := self._last[1]).startswith(b"MSGF"):
            return _with_body(sent, _fault(_STATUS.BadResourceUnavailable))
        busy = ua.ErrorMessage(ua.StatusCode(_STATUS.BadTcpServerTooBusy))
        return bytes(ua_binary.uatcp_to_binary(ua.MessageType.Error, busy))

    def overloaded(self) -> bytes:
        """The last reply, with each of its readings above its range."""
        reply, sent = self._last
        if not (sent.startswith(b"MSGF") and isinstance(reply, ua.ReadResponse)):
            return sent
        for result in reply.Results:
            if result.Value.VariantType == ua.VariantType.Float:
                result.StatusCode = ua.StatusCode(_TOO_HIGH)
        return _with_body(sent, reply)

    def decoy(self) -> bytes:
        """A reply that nobody has asked for, with plausible numbers that are not the bench's."""
        results = [ua.DataValue(ua.Variant(7.0, ua.VariantType.Float)) for _ in range(len(self._tags) + 1)]
        packed = ua_binary.struct_to_binary(ua.ReadResponse(Results=results))
        return bytes(self._channel.message_to_binary(packed))

    def get_new_channel_id(self) -> int:
        """asyncua's channel calls this."""
        return next(self._numbers)

    def _serve(self, service: str, request: Any) -> Any:
        token, asked = request.RequestHeader.AuthenticationToken, getattr(request, "Parameters", None)
        match service, asked:
            case "OpenSecureChannel", _:
                return ua.OpenSecureChannelResponse(Parameters=self._channel.open(asked, self))
            case "GetEndpoints", _:
                return ua.GetEndpointsResponse(Endpoints=[self._endpoint()])
            case "CreateSession", _:
                self._sessions[token := ua.NodeId(1000 + next(self._numbers))] = False
                made = ua.CreateSessionResult(token, token, 60_000.0, ServerEndpoints=[self._endpoint()])
                return ua.CreateSessionResponse(Parameters=made)
            case "ActivateSession", _ if token in self._sessions:
                self._sessions = {token: True}  # it has one client at a time
                return ua.ActivateSessionResponse()
            case _ if not self._sessions.get(token):
                return _fault(_STATUS.BadSessionIdInvalid)
            case "CloseSession", _:
                del self._sessions[token]
                return ua.CloseSessionResponse()
            case "Read", ua.ReadParameters(NodesToRead=nodes):
                return ua.ReadResponse(Results=[self._read(each) for each in nodes])
            case "Write", ua.WriteParameters(NodesToWrite=nodes):
                return ua.WriteResponse(Results=[ua.StatusCode(self._write(each)) for each in nodes])
            case "Browse", ua.BrowseParameters(NodesToBrowse=nodes):
                return ua.BrowseResponse(Results=[self._browse(each.NodeId) for each in nodes])
        return _fault(_STATUS.BadServiceUnsupported)

    def _read(self, wanted: ua.ReadValueId) -> ua.DataValue:
        node, now = wanted.NodeId, datetime.now(UTC)
        tag = self._tags.get(node)
        if node in self._run_bits and wanted.AttributeId == _ATTRIBUTE.Value:
            return ua.DataValue(self._run_bits[node].runs)
        if not (tag or node in self._fixed or node in self._heartbeats):
            return ua.DataValue(StatusCode=ua.StatusCode(_STATUS.BadNodeIdUnknown))
        if wanted.AttributeId == _ATTRIBUTE.Value:
            value = tag.read() if tag else self._fixed.get(node, next(self._numbers))  # or a heartbeat
            return ua.DataValue(value, SourceTimestamp=now, ServerTimestamp=now)
        attributes = tag and {
            _ATTRIBUTE.NodeClass: ua.Variant(ua.NodeClass.Variable.value, ua.VariantType.Int32),
            _ATTRIBUTE.BrowseName: ua.Variant(ua.QualifiedName(tag.name, 1)),
            _ATTRIBUTE.DataType: ua.Variant(ua.NodeId(_ID.Float)),
            _ATTRIBUTE.UserAccessLevel: ua.Variant(_READ_WRITE if tag.sets else _READ, ua.VariantType.Byte),
        }
        with contextlib.suppress(KeyError, ValueError):
            return ua.DataValue((attributes or {})[_ATTRIBUTE(wanted.AttributeId)])
        return ua.DataValue(StatusCode=ua.StatusCode(_STATUS.BadAttributeIdInvalid))

    def _write(self, order: ua.WriteValue) -> Any:
        tag, value = self._tags.get(order.NodeId), order.Value.Value
        if drive := self._run_bits.get(order.NodeId):
            if value.VariantType != ua.VariantType.Boolean:
                return _STATUS.BadTypeMismatch
            drive.runs = value.Value
            drive.obey()
            return _STATUS.Good
        if not (tag and tag.sets):
            return _STATUS.BadNotWritable if tag else _STATUS.BadNodeIdUnknown
        if value.VariantType != ua.VariantType.Float:
            return _STATUS.BadTypeMismatch
        tag.written = value.Value
        tag.obey()
        return _STATUS.Good

    def _browse(self, node: ua.NodeId) -> ua.BrowseResult:
        children = [(_ID.Organizes, each, tag.name) for each, tag in self._tags.items() if node == _OBJECTS]
        children += [(_ID.HasProperty, self._units[node], "EngineeringUnits")] if node in self._units else []
        return ua.BrowseResult(
            References=[
                ua.ReferenceDescription(
                    ua.NodeId(kind),
                    NodeId=ua.ExpandedNodeId(child.Identifier, child.NamespaceIndex),
                    BrowseName=ua.QualifiedName(name),
                    NodeClass=ua.NodeClass.Variable,
                )
                for kind, child, name in children
            ]
        )

    def _node(self, text: str) -> ua.NodeId:
        if text.startswith("nsu="):
            uri, _, name = text.removeprefix("nsu=").partition(";")
            self._namespaces += [uri] * (uri not in self._namespaces)
            text = f"ns={self._namespaces.index(uri)};{name}"
        return ua.NodeId.from_string(text)

    def _endpoint(self) -> ua.EndpointDescription:
        return ua.EndpointDescription(
            self._url,
            SecurityMode=ua.MessageSecurityMode.None_,
            SecurityPolicyUri=SecurityPolicyNone.URI,
            UserIdentityTokens=[ua.UserTokenPolicy("anyone", ua.UserTokenType.Anonymous)],
        )

    def _new_channel(self) -> SecureConnection:
        return SecureConnection(SecurityPolicyNone(), TransportLimits())


def _fault(status: int) -> ua.ServiceFault:
    return ua.ServiceFault(ResponseHeader=ua.ResponseHeader(ServiceResult=ua.StatusCode(status)))


def _with_body(chunk: bytes, reply: object) -> bytes:
    """A chunk with another body. Its channel, token, sequence number and request id are bytes 8 to 24."""
    rest: bytes = chunk[8:24] + ua_binary.struct_to_binary(reply)
    return chunk[:4] + (8 + len(rest)).to_bytes(4, "little") + rest
