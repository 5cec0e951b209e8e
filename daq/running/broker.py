"""An MQTT broker's address and credentials, from a URL and the environment."""

import hashlib
import os
import socket
import ssl
from dataclasses import dataclass, field
from urllib.parse import SplitResult, unquote, urlsplit

from daq.errors import InputError

PASSWORD = "PUMPDAQ_MQTT_PASSWORD"
AUTHORITY = "PUMPDAQ_MQTT_CA"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST = 1000  # characters, of the URL and of the password


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    topic: str
    user: str
    password: str = field(repr=False)
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def client_id(self) -> str:
        """One for each PC and topic, in the 23 letters and digits that every broker must accept.

        A resumed run thus replaces the dead one's connection, whose last will could else come late and
        call the bench offline.
        """
        digest = hashlib.sha256(f"{socket.gethostname()}/{self.topic}".encode(errors="replace"))
        return f"pumpdaq{digest.hexdigest()[:16]}"


def parse_broker(url: str) -> Broker:
    """Reads mqtt[s]://[USER@]HOST[:PORT]/TOPIC. No error quotes the URL, which may hold a password."""
    parts = _split(url)
    user, password = unquote(parts.username or ""), os.environ.get(PASSWORD, "")
    if password and not user:
        raise _wrong(f"names no user for {PASSWORD}", "write USER@ before the host, or unset that variable")
    if len(password) > _LONGEST or not password.isprintable():
        raise InputError(f"{PASSWORD} must be one line of at most {_LONGEST} characters; set it again")
    tls = _tls() if parts.scheme == "mqtts" else None
    return Broker(_host(parts), _port(parts), _topic(parts), user, password, tls)


def _wrong(fault: str, cure: str = "write it like mqtt://broker:1883/hall/bench1") -> InputError:
    return InputError(f"the MQTT URL {fault}; {cure}")


def _split(url: str) -> SplitResult:
    if len(url) > _LONGEST or not unquote(url).isprintable():
        raise _wrong(f"must be one line of at most {_LONGEST} characters")
    try:
        parts = urlsplit(url.strip(), allow_fragments=False)
    except ValueError:
        raise _wrong("cannot be read") from None
    if parts.scheme not in _PORTS:
        raise _wrong("must begin with mqtt://, or with mqtts:// for TLS")
    # A password with a slash in it would pass for a port and a topic.
    if parts.password is not None or "@" in parts.path or "?" in url:
        raise _wrong(
            "may hold neither a password nor options",
            f"put a password in the environment variable {PASSWORD}, and a CA file's name in {AUTHORITY}",
        )
    return parts


def _host(parts: SplitResult) -> str:
    try:
        if (host := parts.hostname) and " " not in host and host.encode("idna"):
            return host
    except UnicodeError:
        pass
    raise _wrong("has no valid host")


def _port(parts: SplitResult) -> int:
    try:
        if parts.port != 0:
            return parts.port or _PORTS[parts.scheme]
    except ValueError:
        pass
    raise _wrong("has a port that is not a number from 1 to 65535")


def _topic(parts: SplitResult) -> str:
    topic = unquote(parts.path).removeprefix("/").rstrip("/")
    if not topic:
        raise _wrong("has no topic")
    if "+" in topic or "#" in topic or topic.startswith("$"):
        raise _wrong(
            "has a topic with + or # in it, or $ before it", "MQTT reserves those, so leave them out"
        )
    return topic


def _tls() -> ssl.SSLContext:
    """It checks the broker's certificate and name against the CA file, or else the system's authorities."""
    path = os.environ.get(AUTHORITY) or None
    try:
        return ssl.create_default_context(cafile=path)
    except OSError as error:
        why = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"{AUTHORITY}={path}: {why}; name the PEM file of the broker's certificate authority"
        ) from None
