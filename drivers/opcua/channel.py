"""Carries asyncua's messages over one of our links, in place of asyncua's own socket.

That socket needs an event loop and a thread to run it, which can keep a program alive, and it logs whole
requests, passwords included. Here nothing runs between two calls, and no `await` ever waits.
"""

from collections.abc import Coroutine
from time import perf_counter
from typing import Any, TypeVar

from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import SecurityPolicy
from asyncua.ua import ua_binary

from drivers.errors import Garbled, NoReply, WrongInstrument
from drivers.links.link import Link

T = TypeVar("T")

_CHUNK = 65535  # bytes, asyncua's own default
_MOST_CHUNKS = 128  # of one reply, which is 8 MB; 256 numbers take 10 kB
_HEADER = 8  # bytes: the kind of a chunk, and its size
_KINDS = (b"ACK", b"ERR", b"OPN", b"MSG")
_FAULT = ua.NodeId(ua.ObjectIds.ServiceFault_Encoding_DefaultBinary)


class HungUp(Exception):
    """The server has sent an error, and closes the connection. The argument is the status."""


def finish(call: Coroutine[Any, Any, T]) -> T:
    """Runs a call of an asyncua client that is on a `Channel`, and returns its result."""
    try:
        call.send(None)
    except StopIteration as done:
        result: T = done.value
        return result
    call.close()
    raise RuntimeError("asyncua waits for an event loop; install the version that pumpdaq asks for")


class Channel:
    """A secure channel. Its `async` methods are those that asyncua's client calls."""

    def __init__(self, link: Link, policy: SecurityPolicy, timeout: float) -> None:
        self.timeout = timeout
        self.authentication_token = ua.NodeId()  # asyncua sets it, once there is a session
        self._link = link
        self._limits = TransportLimits(_CHUNK, _CHUNK, _MOST_CHUNKS, _CHUNK * _MOST_CHUNKS)
        self._secure = SecureConnection(policy, self._limits)
        self._heard = b""
        self._asked = 0  # the number of the last request, which its reply must name

    def greet(self) -> None:
        hello = ua.Hello(0, _CHUNK, _CHUNK, _CHUNK * _MOST_CHUNKS, _MOST_CHUNKS, self._link.address.text)
        self._link.send(ua_binary.uatcp_to_binary(ua.MessageType.Hello, hello))
        try:
            header, body = self._next_chunk(perf_counter() + self.timeout)
        except Garbled:
            raise WrongInstrument("what answers is no OPC UA server; check the host and the port") from None
        if header.MessageType != ua.MessageType.Acknowledge:
            raise Garbled("the server did not return the greeting; check the network")
        taken = ua_binary.struct_from_binary(ua.Acknowledge, body).ReceiveBufferSize
        self._limits.max_send_buffer = min(taken, _CHUNK)

    async def open_secure_channel(self, asked: ua.OpenSecureChannelParameters) -> ua.OpenSecureChannelResult:
        self.send(ua.OpenSecureChannelRequest(Parameters=asked), ua.MessageType.SecureOpen)
        reply = ua_binary.struct_from_binary(ua.OpenSecureChannelResponse, self.receive())
        self._secure.set_channel(reply.Parameters, asked.RequestType, asked.ClientNonce)
        if asked.RequestType == ua.SecurityTokenRequestType.Renew:
            self._secure.revolve_tokens()
        return reply.Parameters

    async def send_request(self, request: Any, *_: object) -> Buffer:
        self.send(request)
        return self.receive()

    def send(self, request: Any, kind: bytes = ua.MessageType.SecureMessage) -> None:
        self._asked += 1
        header = request.RequestHeader
        header.AuthenticationToken, header.RequestHandle = self.authentication_token, self._asked
        header.TimeoutHint = round(1000 * self.timeout)
        self._link.send(
            self._secure.message_to_binary(ua_binary.struct_to_binary(request), kind, self._asked)
        )

    def receive(self) -> Buffer:
        """The reply to the last request. Late replies to earlier ones are passed over."""
        deadline = perf_counter() + self.timeout
        while True:
            message = self._secure.receive_from_header_and_body(*self._next_chunk(deadline))
            if isinstance(message, ua.Message) and message.request_id() == self._asked:
                break
        body: Buffer = message.body()
        ahead = body.copy()
        if ua_binary.nodeid_from_binary(ahead) == _FAULT:
            raise ua.UaStatusCodeError(
                ua_binary.struct_from_binary(ua.ResponseHeader, ahead).ServiceResult.value
            )
        return body

    def _next_chunk(self, deadline: float) -> tuple[ua.Header, Buffer]:
        self._await(_HEADER, deadline)
        size = int.from_bytes(self._heard[4:_HEADER], "little")
        if not (self._heard.startswith(_KINDS) and _HEADER < size <= _CHUNK):
            raise Garbled(f"{self._heard[:_HEADER]!r} is not the start of an OPC UA message")
        self._await(size, deadline)
        body, self._heard = Buffer(self._heard[:size]), self._heard[size:]
        header = ua_binary.header_from_binary(body)
        if header.MessageType == ua.MessageType.Error:
            raise HungUp(ua_binary.struct_from_binary(ua.ErrorMessage, body).Error.value)
        return header, body

    def _await(self, size: int, deadline: float) -> None:
        while len(self._heard) < size:
            if (left := deadline - perf_counter()) <= 0:
                raise NoReply(f"no reply within {self.timeout:g} s; check the PLC, or raise the timeout")
            self._heard += self._link.receive(left)
