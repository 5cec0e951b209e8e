"""The far end of a cable: a pseudo-terminal, or a TCP port on loopback. Neither ever blocks."""

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path


class Wire:
    address: str

    def watched(self) -> list[int]:
        """Descriptors that turn readable when `read` has work to do."""
        raise NotImplementedError

    def read(self) -> tuple[bytes, bool]:
        """What has come, and whether it is from a new client."""
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        """What does not fit, or has no listener, is lost, as on a real line."""
        raise NotImplementedError

    def hang_up(self) -> None:
        """The instrument has lost power."""

    def plug(self) -> None:
        raise NotImplementedError

    def unplug(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self.unplug()


class PtyWire(Wire):
    """Reached by a symbolic link, like /dev/serial/by-id, which outlives the device behind it."""

    def __init__(self, link: Path) -> None:
        self.address = str(link)
        self._ends: tuple[int, ...] = ()
        self.plug()

    def watched(self) -> list[int]:
        return list(self._ends[:1])

    def read(self) -> tuple[bytes, bool]:
        with suppress(BlockingIOError):
            return os.read(self._ends[0], 4096), False
        return b"", False

    def write(self, data: bytes) -> None:
        if self._ends:
            with suppress(BlockingIOError):
                os.write(self._ends[0], data)

    def plug(self) -> None:
        if sys.platform == "win32":
            raise ValueError("Windows has no pseudo-terminals; use the tcp transport")
        import tty

        self._ends = ours, theirs = os.openpty()  # theirs stays open, or ours fails between clients
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        Path(self.address).symlink_to(os.ttyname(theirs))

    def unplug(self) -> None:
        Path(self.address).unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()


class TcpWire(Wire):
    """Serves one client at a time, like a serial server."""

    def __init__(self, scheme: str) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self._plugged = True
        self.address = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"

    def watched(self) -> list[int]:
        return [end.fileno() for end in (self._listener, self._client) if end]

    def read(self) -> tuple[bytes, bool]:
        if self._client:  # first, so that a client which has just left makes room for the next
            try:
                if data := self._client.recv(4096):
                    return data, False
                self.hang_up()
            except BlockingIOError:
                pass
            except OSError:
                self.hang_up()
        try:
            client, _ = self._listener.accept()
        except OSError:
            return b"", False
        if self._client or not self._plugged:  # the port stays bound, so that no other program gets it
            client.close()
            return b"", False
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client = client
        return b"", True

    def write(self, data: bytes) -> None:
        if self._client:
            with suppress(OSError):
                self._client.send(data)

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def plug(self) -> None:
        self._plugged = True

    def unplug(self) -> None:
        self._plugged = False
        self.hang_up()

    def close(self) -> None:
        self.hang_up()
        self._listener.close()
