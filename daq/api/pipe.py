"""The line between a script and the owner of its bench. Both ends are ours, so messages are pickled."""

import contextlib
import pickle
import queue
import threading
from typing import IO, Any

Message = tuple[Any, ...]


class Pipe:
    """Messages both ways. `send` never waits for the other side, and a signal handler may call it."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._unsent: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send_all, name="pipe", daemon=True)
        self._sender.start()

    def send(self, *message: Any) -> None:
        self._unsent.put(pickle.dumps(message))

    def receive(self) -> Message | None:
        """None once the other side has gone."""
        try:
            size = int.from_bytes(self._read(4))
            message: Message = pickle.loads(self._read(size))
        except (EOFError, OSError, ValueError):
            self._incoming.close()
            return None
        return message

    def close(self) -> None:
        """Returns once all has been sent."""
        self._unsent.put(None)
        self._sender.join()

    def abandon(self) -> None:
        """In a forked child, which would hide its parent's death if it kept the pipe open."""
        with contextlib.suppress(OSError):
            self._outgoing.close()

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (part := self._incoming.read(size - len(data))):
                raise EOFError
            data += part
        return data

    def _send_all(self) -> None:
        with contextlib.suppress(OSError, ValueError), self._outgoing:
            while (data := self._unsent.get()) is not None:
                data = len(data).to_bytes(4) + data
                while data:
                    data = data[self._outgoing.write(data) :]
