"""Ports move bytes and nothing else. They raise `OSError` when they fail."""

import os
import re
import select
import socket
import struct
import sys
from contextlib import ExitStack, suppress
from time import perf_counter
from typing import NamedTuple

import serial

from drivers.links.address import Address, find_usb

CHUNK = 4096
TICK = 0.01  # a fixed read timeout, because changing it reconfigures a serial port
PATIENCE = 0.1  # the shortest read timeout that a terminal has


class Line(NamedTuple):
    baud: int
    data_bits: int
    parity: str
    stop_bits: int
    dtr: bool
    rts: bool


class Port:
    byte_time = 0.0  # seconds a byte spends on the wire; 0 where no UART is ours to pace
    carries_messages = False  # GPIB and its like, where the bus itself delimits and addresses

    def __init__(self, held: ExitStack) -> None:
        self._held = held

    def send(self, data: bytes) -> None:
        raise NotImplementedError

    def receive(self, wait: float) -> bytes:
        """All that has arrived, as soon as anything has. May give up before `wait` seconds are over."""
        raise NotImplementedError

    def close(self) -> None:
        self._held.close()


class SocketPort(Port):
    """pyserial's own `socket://` reads a byte at a time, sleeps on closing and ignores our timeout."""

    def __init__(self, held: ExitStack, address: Address, timeout: float) -> None:
        super().__init__(held)
        self._peer, self._timeout = (address.target, address.port), timeout
        self._unanswered = b""  # what was sent since anything last came
        self._heard_at = 0.0
        self._dial()
        held.callback(lambda: self._socket.close())

    def send(self, data: bytes) -> None:
        self._unanswered += data
        try:
            self._socket.sendall(data)
        except ConnectionError:
            self._hung_up()

    def receive(self, wait: float) -> bytes:
        if not select.select([self._socket], [], [], wait)[0]:
            return b""
        with suppress(ConnectionError):
            if data := self._socket.recv(CHUNK):
                self._replies += bool(self._unanswered)
                self._unanswered, self._heard_at = b"", perf_counter()
                return data
        self._hung_up()
        return b""

    def _dial(self) -> None:
        self._socket = socket.create_connection(self._peer, self._timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = 0

    def _hung_up(self) -> None:
        """A gateway may close after every reply. Any other hang-up is reported: it could be a power cut."""
        if self._replies != 1 or perf_counter() - self._heard_at > 1:
            raise OSError("the other end hung up")
        self._socket.close()
        self._dial()
        self._socket.sendall(self._unanswered)


class SessionPort(SocketPort):
    """For a protocol whose session ends with its connection, so that nothing can be sent again on a new one.

    Closing it, or the death of its process, throws away what is still unsent. The system would otherwise go
    on trying, and a start that was held up by a broken cable could arrive after the stop that followed it.
    """

    def _dial(self) -> None:
        super()._dial()
        at_once = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, at_once)

    def _hung_up(self) -> None:
        raise OSError("the other end hung up")


class SerialPort(Port):
    def __init__(self, held: ExitStack, name: str, line: Line, timeout: float) -> None:
        super().__init__(held)
        if has_uart(name):
            self.byte_time = 11 / line.baud
        else:
            line = line._replace(data_bits=8, parity="none")
        self._serial = serial.serial_for_url(
            name,
            baudrate=line.baud,
            bytesize=line.data_bits,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            timeout=TICK,
            write_timeout=None if name.startswith("rfc2217") else timeout,
            do_not_open=True,
        )
        self._serial.dtr, self._serial.rts = line.dtr, line.rts
        self._serial.open()
        held.callback(self._serial.close)

    def send(self, data: bytes) -> None:
        self._serial.write(data)

    def receive(self, wait: float) -> bytes:
        first = self._serial.read(1) if wait > 0 else b""
        return first + self._serial.read(min(self._serial.in_waiting, CHUNK))


class PosixSerialPort(SerialPort):
    """Opened by pyserial, then used through its descriptor, with half the system calls."""

    def __init__(self, held: ExitStack, name: str, line: Line, timeout: float) -> None:
        super().__init__(held, name, line, timeout)
        self._descriptor = self._serial.fileno()
        # Setting the terminal again would undo an unusual baud rate.
        self._patient = _open_patient(held, name) if line.baud in self._serial.BAUDRATES else None

    def send(self, data: bytes) -> None:
        if os.write(self._descriptor, data) < len(data):
            raise OSError("it takes no more output")

    def receive(self, wait: float) -> bytes:
        if wait >= PATIENCE and self._patient is not None:
            if data := os.read(self._patient, CHUNK):
                return data
            wait = 0  # nothing came, or the port has gone
        if not select.select([self._descriptor], [], [], wait)[0]:
            return b""
        if data := os.read(self._descriptor, CHUNK):
            return data
        raise OSError("unplugged, or read by another program")


def _open_patient(held: ExitStack, name: str) -> int | None:
    """A second descriptor, on which one system call both waits, for `PATIENCE` at most, and reads."""
    descriptor = None
    if sys.platform == "linux":
        import termios

        descriptor = os.open(name, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        held.callback(os.close, descriptor)
        *flags, characters = termios.tcgetattr(descriptor)
        characters[termios.VMIN], characters[termios.VTIME] = 0, round(10 * PATIENCE)
        termios.tcsetattr(descriptor, termios.TCSANOW, [*flags, characters])
        os.set_blocking(descriptor, True)
    return descriptor


def has_uart(name: str) -> bool:
    """A pseudo-terminal (socat, a virtual port) has no parity, word length or modem lines to set."""
    return not re.fullmatch(r"/dev/pts/\d+|/dev/ttys\d+", os.path.realpath(name))


def claim(held: ExitStack, address: Address) -> str:
    """Keep other processes off a serial port, and return its present name. Windows does so unasked."""
    name = find_usb(address.target) if address.kind == "usb" else address.target
    if sys.platform != "win32" and address.kind != "url":
        import fcntl

        # Locked before pyserial opens it, as opening throws away the owner's unread input.
        descriptor = os.open(name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        held.callback(os.close, descriptor)
        if not os.isatty(descriptor):
            raise OSError("it is not a serial port")
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return name


def open_port(held: ExitStack, address: Address, line: Line, timeout: float) -> Port:
    if address.kind in ("socket", "opcua"):
        return (SocketPort if address.kind == "socket" else SessionPort)(held, address, timeout)
    direct = sys.platform != "win32" and address.kind != "url"
    return (PosixSerialPort if direct else SerialPort)(held, claim(held, address), line, timeout)
