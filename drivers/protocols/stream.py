"""Meters that take no commands and send frame after frame."""

import re
from contextlib import suppress
from time import perf_counter

from drivers.errors import Garbled, NoReply, NoSignal, Overload, WrongMode
from drivers.instrument import Instrument
from drivers.links.link import LONGEST_REPLY
from drivers.settings import Seconds

_BACKLOG = 1024  # bytes at once; more than any meter sends live


class StreamInstrument(Instrument):
    """A driver calls `frame`."""

    class Settings(Instrument.Settings):
        timeout: Seconds = 2.0

    def describe(self) -> str:
        with suppress(NoSignal, Overload, WrongMode):  # its frames are sound, so it is there
            self.measure()
        return type(self).__name__

    def frame(self, pattern: bytes) -> re.Match[bytes]:
        """A whole frame that arrived after this call began, with no newer one queued behind it."""
        deadline = perf_counter() + self.settings.timeout
        self._skip_backlog(len(self.link.receive(0)), deadline)
        buffer, burst_seen = b"", False
        while (left := deadline - perf_counter()) > 0:
            chunk = self.link.receive(left)
            if len(chunk) >= _BACKLOG:
                self._skip_backlog(len(chunk), deadline)
                buffer = b""
                continue
            buffer = (buffer + chunk)[-LONGEST_REPLY:]
            if frames := list(re.finditer(pattern, buffer)):
                if len(frames) > 1 and not burst_seen:  # they were held up on the way
                    buffer, burst_seen = b"", True
                elif burst_seen or buffer[frames[-1].end() :].strip(b"\x00"):
                    return list(re.finditer(pattern, buffer + self._what_follows()))[-1]
                else:
                    return frames[-1]
        if buffer:
            raise Garbled(f"no valid frame in {buffer[-40:]!r}; check the instrument and the baud rate")
        raise NoReply(f"nothing came within {self.settings.timeout:g} s; check that it is on and sending")

    def _what_follows(self) -> bytes:
        """The rest of a queue: bytes up to the next pause, or for a moment if the meter never pauses."""
        rest, until = b"", perf_counter() + 0.1
        while perf_counter() < until and (chunk := self.link.receive(0.02)):
            rest = (rest + chunk)[-LONGEST_REPLY:]
        return rest

    def _skip_backlog(self, count: int, deadline: float) -> None:
        # Emptying a full buffer lets in more that was queued behind it.
        while count >= _BACKLOG and perf_counter() < deadline:
            count = self.link.discard_for(0.02)
