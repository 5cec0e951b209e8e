"""Where the page listens, and how a browser names that place."""

import contextlib
import errno
import ipaddress
import socket

from daq.errors import InputError

USUAL_PORT = 8350
LOOPBACK = ("127.0.0.1", "localhost", "::1")

_SEND_BUFFER = 1 << 16  # small, so that a viewer who has stopped reading is noticed in seconds


def listen(host: str, port: int | None) -> socket.socket:
    """With no `port`, the usual one, or any if that is taken."""
    if port is None:
        with contextlib.suppress(InputError):
            return listen(host, USUAL_PORT)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    elsewhere = f"--host {host}: not an address of this PC; give one of its own, or leave --host out"
    if not host:  # to the system, that would mean every address
        raise InputError(elsewhere)
    try:
        address = socket.getaddrinfo(host, None, family, socket.SOCK_STREAM)[0][4]
    except (OSError, ValueError):
        raise InputError(elsewhere) from None
    try:
        listener = socket.create_server((str(address[0]), port or 0), family=family)
    except OSError as error:
        if error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
            raise InputError(elsewhere) from None
        why = "in use" if error.errno == errno.EADDRINUSE else f"not available ({error.strerror})"
        raise InputError(f"--web {port or 0}: that port is {why}; give another, or none") from None
    # Connections inherit both.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
    return listener


def authority(bound: str, port: int) -> str:
    """What to type in a browser to reach a socket.

    >>> authority("127.0.0.1", 8350), authority("::1", 80)
    ('127.0.0.1:8350', '[::1]:80')
    """
    if ipaddress.ip_address(bound).is_unspecified:
        bound = _own_address(socket.AF_INET6 if ":" in bound else socket.AF_INET)
    return f"[{bound}]:{port}" if ":" in bound else f"{bound}:{port}"


def _own_address(family: socket.AddressFamily) -> str:
    name = socket.gethostname()
    with contextlib.suppress(OSError, ValueError):
        for *_, place in socket.getaddrinfo(name, None, family):
            address = ipaddress.ip_address(place[0])
            if not (address.is_loopback or address.is_link_local):
                return str(address)
    return name
