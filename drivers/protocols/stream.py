"""Meters that take no commands and send frame after frame."""

import re
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import AnyStr

from drivers.errors import Garbled, InstrumentError, NoReply, NoSignal, Overload, WrongMode
from drivers.instrument import Instrument
from drivers.links.dialogue import PADDING
from drivers.links.link import LONGEST_REPLY, Link
from drivers.settings import Seconds

_BACKLOG = 1024  # bytes at once; more than any meter sends live
_NUMBER_PAUSE = 0.05  # seconds; no instrument rests so long between two digits
_BROKEN = b"\xff\x18"  # marks a line that is made of two

Found = tuple[re.Match[AnyStr], int]  # a frame, and where it ends in the buffer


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
        regex = re.compile(pattern)

        def find(buffer: bytes) -> list[Found[bytes]]:
            return [(frame, frame.end()) for frame in regex.finditer(buffer)]

        return Feed(self.link, self.settings.timeout).newest(find)


class Feed:
    """What a streaming meter sends, without the frames that have queued up on the way.

    Frames carry no time, so a delay that is the same for all of them cannot be detected.
    """

    _unless = "sending"

    def __init__(self, link: Link, timeout: float) -> None:
        self._link, self._timeout = link, timeout

    def newest(self, find: Callable[[bytes], list[Found[AnyStr]]]) -> re.Match[AnyStr]:
        deadline = perf_counter() + self._timeout
        buffer, burst_seen = self._restart(len(self._receive(0)), deadline), False
        while (left := deadline - perf_counter()) > 0:
            chunk = self._receive(left)
            if len(chunk) >= _BACKLOG:
                buffer = self._restart(len(chunk), deadline)
                continue
            buffer = (buffer + chunk)[-LONGEST_REPLY:]
            if frames := find(buffer):
                if len(frames) > 1 and not burst_seen:  # they were held up on the way
                    buffer, burst_seen = self._restart(0, deadline), True
                elif burst_seen or buffer[frames[-1][1] :].strip(b"\x00"):
                    return find(buffer + self._what_follows())[-1][0]
                else:
                    return frames[-1][0]
        raise self._failure(buffer)

    def _receive(self, wait: float) -> bytes:
        return self._link.receive(wait)

    def _restart(self, count: int, deadline: float) -> bytes:
        """Skips a backlog of which `count` bytes have been read. Returns what to begin the buffer with."""
        # Emptying a full buffer lets in more that was queued behind it.
        while count >= _BACKLOG and perf_counter() < deadline:
            count = self._link.discard_for(0.02)
        return b""

    def _what_follows(self) -> bytes:
        """The rest of a queue: bytes up to the next pause, or for a moment if the meter never pauses."""
        rest, until = b"", perf_counter() + 0.1
        while perf_counter() < until and (chunk := self._receive(0.02)):
            rest = (rest + chunk)[-LONGEST_REPLY:]
        return rest

    def _failure(self, buffer: bytes) -> InstrumentError:
        if buffer.strip(PADDING):
            return Garbled(f"no valid frame in {buffer[-40:]!r}; check the instrument and the baud rate")
        return NoReply(f"nothing came within {self._timeout:g} s; check that it is on and {self._unless}")


class LineFeed(Feed):
    """Lines have no mark at their start, and the tail of a number is a number too.

    So a line counts only if the end of the one before it was seen.
    """

    _unless = "sending, or give the query that it answers"

    def __init__(self, link: Link, timeout: float, terminator: bytes) -> None:
        super().__init__(link, timeout)
        self._end = terminator
        self._tail = b""  # the last bytes that came
        self._heard_at = 0.0
        self._connection = 0  # on which the end of a line has been seen

    def line(self, regex: re.Pattern[str]) -> re.Match[str]:
        """A fresh line that fits."""
        if (connection := self._link.connect()) != self._connection:
            self._tail, deadline = b"", perf_counter() + self._timeout
            while self._end not in self._tail + self._receive(max(deadline - perf_counter(), 0)):
                if perf_counter() >= deadline:
                    raise self._failure(self._tail)
            self._connection = connection
        return self.newest(lambda buffer: self._lines(buffer, regex))

    def reply(self, request: bytes, regex: re.Pattern[str]) -> re.Match[str]:
        """The first line that fits after a request."""
        self._restart(len(self._receive(0)), perf_counter() + 0.1)
        self._link.send(request)
        buffer, deadline = self._end, perf_counter() + self._timeout
        while (left := deadline - perf_counter()) > 0:
            buffer = (buffer + self._receive(left))[-LONGEST_REPLY:]
            if lines := self._lines(buffer, regex):
                return lines[0][0]
        raise self._failure(buffer)

    def _lines(self, buffer: bytes, regex: re.Pattern[str]) -> list[Found[str]]:
        first, *lines = buffer.split(self._end)
        found, end = [], len(first) + len(self._end)
        for line in lines[:-1]:
            end += len(line) + len(self._end)
            if _BROKEN not in line and (match := regex.fullmatch(line.strip(PADDING).decode("latin-1"))):
                found.append((match, end))
        return found

    def _receive(self, wait: float) -> bytes:
        if chunk := self._link.receive(wait):
            now, in_number = perf_counter(), re.fullmatch(rb"[-+\d.]{2}", self._tail[-1:] + chunk[:1])
            if in_number and now - self._heard_at > _NUMBER_PAUSE:  # a line was cut off, and this is the next
                chunk = _BROKEN + chunk
            self._tail, self._heard_at = (self._tail + chunk)[-16:], now
        return chunk

    def _restart(self, count: int, deadline: float) -> bytes:
        super()._restart(count, deadline)
        if count >= _BACKLOG:  # the port's buffer may have overflowed
            self._tail = b""
        _, ended, rest = self._tail.rpartition(self._end)
        return b"" if rest.strip(PADDING) else ended
