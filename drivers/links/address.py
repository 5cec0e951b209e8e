"""The forms of an address, and finding a USB adapter whose port name has changed."""

import os
import re
from typing import Literal, NamedTuple, Self

from serial.tools import list_ports

from drivers.errors import PortError, SettingError

_FORMS = (
    "COM4, /dev/ttyUSB0, usb:0403:6001:SERIAL, socket://HOST:PORT, tcp://HOST:502, opc.tcp://HOST:4840 "
    "or a VISA resource"
)
_OPCUA = re.compile(
    r"(?i)opc\.tcp://(?:\[([\da-f:.]+)\]|([\w.-]{1,253}))(?::(\d{1,5}))?(/[\w.~%:/ -]{0,500})?"
)
_OPCUA_PORT = 4840


class Address(NamedTuple):
    text: str  # as the user wrote it
    kind: Literal["serial", "usb", "socket", "opcua", "url", "visa", "nowhere"]
    target: str  # a port name, a USB identity, a host, a URL or a VISA resource
    port: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        text = text.strip()
        if re.search(r"(?is)^(opc|https?:).*@", text):  # not quoted, as it may hold a password
            raise SettingError(
                "an address may hold no user and no password; for OPC UA, see the setting `user`"
            )
        if (found := _OPCUA.fullmatch(text)) and 0 < (port := int(found[3] or _OPCUA_PORT)) < 65536:
            return cls("opc.tcp" + text[len("opc.tcp") :], "opcua", (found[1] or found[2]).lower(), port)
        if found := re.fullmatch(r"(?i)usb:([0-9a-f]{4}:[0-9a-f]{4}(:.+)?)", text):
            return cls(text, "usb", f"usb:{found[1].upper()}")
        if found := re.fullmatch(r"(?i)ASRL(.+?)(::INSTR)?", text):
            name = f"COM{found[1]}" if found[1].isdecimal() else found[1]
            return cls.parse(name)._replace(text=text)
        found = re.fullmatch(r"(?i)(?:socket|tcp)://\[?([^/\s]+?)\]?:(\d+)/?", text) or re.fullmatch(
            r"(?i)TCPIP\d*::(\S+)::(\d+)::SOCKET", text
        )
        if found and 0 < int(found[2]) < 65536:
            return cls(text, "socket", found[1].lower(), int(found[2]))
        if re.match(r"(?i)(rfc2217|spy|hwgrep|alt|loop|cp2110)://", text):
            return cls(text, "url", text)
        if re.match(r"(?i)(GPIB|USB|TCPIP|VXI|PXI)\d*::", text) and not text.upper().endswith("::SOCKET"):
            return cls(text, "visa", text)
        if found := re.fullmatch(r"(?i)(?:\\\\\.\\)?(COM\d+)", text):
            return cls(text, "serial", found[1].upper())
        if not text or re.search(r"(?i)://|::|^usb:|^[\w.-]+:\d+$|\x00", text):
            raise SettingError(f"'{text}' is not an address; write it like {_FORMS}")
        return cls(text, "serial", text)

    @property
    def key(self) -> str:
        """Equal for two spellings of one port."""
        if self.kind == "serial":
            return os.path.realpath(self.target)
        return f"{self.target}:{self.port}".upper()

    @property
    def is_network(self) -> bool:
        return self.kind in ("socket", "opcua") or self.target.lower().startswith(("rfc2217:", "tcpip"))

    def __str__(self) -> str:
        return self.text


class LocalPort(NamedTuple):
    name: str
    identity: str  # usb:VID:PID:SERIAL, without the last part if it has none; empty if it is not USB
    description: str


def local_ports() -> list[LocalPort]:
    """The serial ports that the operating system knows of. None is opened."""
    ports = []
    for port in sorted(list_ports.comports(), key=lambda port: (len(port.device), port.device)):
        identity = ""
        if port.vid is not None and port.pid is not None:
            serial = f":{port.serial_number.upper()}" if port.serial_number else ""
            identity = f"usb:{port.vid:04X}:{port.pid:04X}{serial}"
        ports.append(LocalPort(port.device, identity, port.description))
    return ports


def find_usb(identity: str) -> str:
    """The present port name of a USB identity."""
    names = [port.name for port in local_ports() if f"{port.identity}:".startswith(f"{identity}:")]
    if not names:
        raise PortError(f"the adapter {identity} is not plugged in; `pumpdaq drivers` lists those that are")
    if len(names) > 1:
        raise PortError(f"{identity} fits {' and '.join(names)}; add the serial number, or name the port")
    return names[0]


def pin(address: Address) -> Address:
    """Tie a port name to the adapter now behind it, if that has a serial number of its own.

    After a replug the old name can belong to another adapter, and so to another gauge of the same kind.
    """
    if address.kind == "serial":
        ports = local_ports()
        identities = [port.identity for port in ports]
        for port in ports:
            unique = port.identity.count(":") >= 3 and identities.count(port.identity) == 1
            if unique and os.path.realpath(port.name) == address.key:
                return address._replace(kind="usb", target=port.identity)
    return address
