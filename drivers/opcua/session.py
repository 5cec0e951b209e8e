"""A session with a server, by asyncua's client: reading, writing and browsing, with our typed errors."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import TypeVar

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicy, SecurityPolicyNone

from drivers.errors import Garbled, InstrumentError, PortError, Refused, WrongInstrument
from drivers.links.link import Link
from drivers.opcua.channel import Channel, HungUp, finish
from drivers.opcua.security import Entry

T = TypeVar("T")

logging.getLogger("asyncua").addHandler(logging.NullHandler())  # what goes wrong is told as a typed error

# s of silence after which the server may end the session. A killed run's holds one of a PLC's few till then.
_SESSION_TIMEOUT = 10.0
_SLOW_LOGIN = 10.0  # s for each reply that needs RSA, which a small PLC is slow at; not from any source
_RENEW_AT = 0.75  # of a secure channel's life, as OPC 10000-4 asks
_BATCH = 100  # nodes to describe in one request, until a server says that it takes fewer

_LOST = {"BadSessionIdInvalid", "BadSessionClosed", "BadSessionNotActivated", "BadServerHalted"}
_LOST |= {"BadSecureChannelIdInvalid", "BadSecureChannelClosed", "BadSecureChannelTokenUnknown"}
_TRUST = "the PLC must trust {certificate}, so add it to its trusted certificates"
_LOGIN = "check `user` and its password, and that the PLC lets this user in"
_CURES = {
    "BadCertificateUntrusted": _TRUST,
    "BadSecurityChecksFailed": _TRUST,
    "BadCertificateTimeInvalid": "check the clocks of the PLC and of this PC, and the dates of {certificate}",
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadTooManySessions": "close another program that is connected to it",
    "BadTooManyOperations": "it takes fewer nodes at once, so split the signals into several instruments",
}


def status_name(status: int) -> str:
    """Such as BadNotWritable. The lower half of a status has only details."""
    return str(ua.StatusCode(status & 0xFFFF0000).name)


def is_good(status: ua.StatusCode | None) -> bool:
    return status is None or status.is_good()


class Session:
    """On a link that has just been connected. Only `endpoints` works before `log_in`."""

    def __init__(self, link: Link, timeout: float, policy: SecurityPolicy | None = None) -> None:
        self._link, self._timeout = link, timeout
        self._logged_in, self._batch = False, _BATCH
        self._certificate = "this PC's certificate"
        self._client = client = Client(link.address.text)
        client.name = client.description = "pumpdaq"
        client.session_timeout = round(1000 * _SESSION_TIMEOUT)
        client.security_policy = policy or SecurityPolicyNone()
        self._channel = Channel(link, client.security_policy, timeout)
        client.uaclient.protocol = self._channel
        self._namespaces: list[str] = []
        self._renew_at: float | None = None

    def endpoints(self) -> list[ua.EndpointDescription]:
        with self._talking():
            return finish(self._client.get_endpoints()) or []

    def log_in(self, entry: Entry) -> None:
        self._client.application_uri, self._certificate = entry.application, entry.certificate
        with self._talking(), self._patient(bool(entry.certificate or entry.user)):
            finish(self._client.create_session())
            finish(self._client.activate_session(entry.user, entry.password))
        self._logged_in = True

    def log_out(self, wait: bool) -> None:
        if self._renew_at is None:
            return
        if not self._channel.authentication_token.is_null():
            self._channel.send(ua.CloseSessionRequest(DeleteSubscriptions=True))
            self._channel.authentication_token = ua.NodeId()
            if wait:
                with self._talking():
                    self._channel.receive()
        self._renew_at = None
        self._channel.send(ua.CloseSecureChannelRequest(), ua.MessageType.SecureClose)

    def node(self, text: str) -> ua.NodeId:
        if not text.startswith("nsu="):
            return ua.NodeId.from_string(text)
        uri, _, name = text.removeprefix("nsu=").partition(";")
        if uri not in self._namespaces:  # a server that is starting may have added it since
            (found,) = self.look_up([(ua.NodeId(ua.ObjectIds.Server_NamespaceArray), ua.AttributeIds.Value)])
            self._namespaces = list(found.Value.Value or ()) if found.Value and found.Value.is_array else []
        if uri not in self._namespaces:
            raise WrongInstrument(f"the server has no namespace {uri}; check it in the PLC")
        return ua.NodeId.from_string(f"ns={self._namespaces.index(uri)};{name}")

    def read(self, wanted: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
        """In one request, which asks for fresh values and not for those in the server's cache."""
        asked = ua.ReadParameters(0.0, ua.TimestampsToReturn.Both, list(wanted))
        with self._talking():
            return _one_each(finish(self._client.uaclient.read(asked)), wanted)

    def look_up(self, wanted: Sequence[tuple[ua.NodeId, ua.AttributeIds]]) -> list[ua.DataValue]:
        """Any number of attributes, in as many requests as the server needs."""
        found: list[ua.DataValue] = []
        while rest := wanted[len(found) : len(found) + self._batch]:
            with self._halving_if_too_many():
                found += self.read([ua.ReadValueId(*each) for each in rest])
        return found

    def write(self, node: ua.NodeId, value: ua.Variant) -> str:
        """Returns the name of the status if that is not Good."""
        # The value alone: users of Siemens, Beckhoff and Kepware report that a status or a time is refused.
        asked = [ua.WriteValue(node, ua.AttributeIds.Value, None, ua.DataValue(value, StatusCode=None))]
        with self._talking():
            (status,) = _one_each(finish(self._client.uaclient.write(ua.WriteParameters(asked))), asked)
        return "" if is_good(status) else status_name(status.value)

    def children(
        self, nodes: Sequence[ua.NodeId], reference: int, most: int
    ) -> Iterator[list[ua.ReferenceDescription]]:
        """For each node, the first `most` that it refers to in this way. A node that is refused has none."""
        done, kind = 0, ua.NodeId(reference)
        while rest := nodes[done : done + self._batch]:
            with self._halving_if_too_many():
                asked = [
                    ua.BrowseDescription(node, ua.BrowseDirection.Forward, kind, True, 0, 63) for node in rest
                ]
                with self._talking():
                    parameters = ua.BrowseParameters(ua.ViewDescription(), most, asked)
                    results = _one_each(finish(self._client.uaclient.browse(parameters)), asked)
                    # A server has few bookmarks, and those of one request may be taken for the next.
                    found = [self._all_of(result, most) for result in results]
                done += len(rest)
                yield from found

    def _all_of(self, result: ua.BrowseResult, most: int) -> list[ua.ReferenceDescription]:
        if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints:
            raise _TooMany("the server can give no more of this list just now; try again")
        found = list(result.References or ())
        while bookmark := result.ContinuationPoint:
            enough = len(found) >= most or not result.References
            (result,) = finish(self._client.uaclient.browse_next(ua.BrowseNextParameters(enough, [bookmark])))
            if enough:
                break
            found += result.References or ()
        return found[:most]

    @contextmanager
    def _halving_if_too_many(self) -> Iterator[None]:
        try:
            yield
        except _TooMany:
            if self._batch == 1:
                raise
            self._batch //= 2

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Opens or renews the secure channel when that is due, and turns whatever fails into our errors."""
        try:
            if self._renew_at is None or perf_counter() > self._renew_at:
                self._secure_the_channel()
            yield
        except (HungUp, ua.UaStatusCodeError) as error:
            name = status_name(error.args[0] if isinstance(error, HungUp) else error.code)
            cure = _CURES.get(name, "see the PLC's diagnostics").format(certificate=self._certificate)
            if isinstance(error, HungUp) or name in _LOST or not self._logged_in:
                self._link.close()
                raise PortError(f"the server refuses the connection ({name}); {cure}") from None
            kind = _TooMany if name == "BadTooManyOperations" else Refused
            raise kind(f"the server answers {name}; {cure}") from None
        except Exception as error:  # asyncua raises many kinds for bytes that it cannot take
            if isinstance(error, InstrumentError) and not isinstance(error, Garbled):
                raise
            self._link.close()  # the next message cannot be found in what follows
            why = (
                str(error)
                if isinstance(error, Garbled)
                else f"a reply cannot be read ({type(error).__name__}); check the network"
            )
            raise Garbled(why) from None

    @contextmanager
    def _patient(self, needs_rsa: bool) -> Iterator[None]:
        self._channel.timeout = max(self._timeout, _SLOW_LOGIN * needs_rsa)
        try:
            yield
        finally:
            self._channel.timeout = self._timeout

    def _secure_the_channel(self) -> None:
        if not (renew := self._renew_at is not None):
            self._channel.greet()
        with self._patient(self._client.security_policy.Mode != ua.MessageSecurityMode.None_):
            finish(self._client.open_secure_channel(renew))
        self._renew_at = perf_counter() + _RENEW_AT * self._client.secure_channel_timeout / 1000


class _TooMany(Refused):
    """The server takes fewer nodes in one request."""


def _one_each(results: list[T] | None, asked: Sequence[object]) -> list[T]:
    if results is None or len(results) != len(asked):
        raise Garbled(f"the server gave {len(results or ())} answers to {len(asked)} questions")
    return results
