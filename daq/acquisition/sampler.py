"""Reads every link at once, one thread a link. Instruments that share a link take turns on its thread."""

import threading
from collections import deque
from collections.abc import Collection, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from operator import attrgetter
from time import monotonic
from typing import NamedTuple, Protocol

import drivers
from daq.acquisition.clock import Clock
from daq.acquisition.schedule import FixedRate, FlatOut, Schedule, Turn
from drivers.errors import GaveWay

_RETRY_PORT = 0.1  # real seconds between looks for a port that has gone
_HUNG = 10.0  # real seconds after which closing leaves a driver that has not returned
_NEXT_READ = attrgetter("next_read")


class Sample(NamedTuple):
    """One attempt to read an instrument. Its time is the request's, so nothing in it is older than that."""

    time: float
    arrived: float
    scan: int
    instrument: str
    readings: Mapping[str, drivers.Reading]
    error: Exception | None = None


class Source(Protocol):
    """What a session needs of the sampler. Tests of settling and trips stand a stepped bench in for it."""

    def drain(self) -> list[Sample]: ...

    def write(self, instrument: str, signal: str, value: float) -> Future[None]: ...

    def clear_the_way(self, instruments: Collection[str]) -> None: ...


@dataclass(eq=False)
class _Member:
    name: str
    instrument: drivers.Instrument
    next_read: float = 0.0
    failures: int = 0
    answers: bool = False  # its last read succeeded


@dataclass
class _Line:
    members: list[_Member]
    turn: Turn = field(default_factory=Turn)
    writes: deque[tuple[_Member, str, float, Future[None]]] = field(default_factory=deque)
    urgent: bool = False  # a safe command has yet to get through

    def has_writes(self) -> bool:
        return bool(self.writes)


def by_link(instruments: Mapping[str, drivers.Instrument]) -> list[dict[str, drivers.Instrument]]:
    groups: dict[int, dict[str, drivers.Instrument]] = {}
    for name, instrument in instruments.items():
        groups.setdefault(id(instrument.link), {})[name] = instrument
    return list(groups.values())


class Sampler:
    """Starts at once. A `rate` of None is as fast as the instruments answer."""

    def __init__(
        self,
        instruments: Mapping[str, drivers.Instrument],
        clock: Clock,
        rate: float | None,
        last_scan: int = 0,
        urgent: Collection[str] = (),
    ) -> None:
        self._clock = clock
        self._samples: deque[Sample] = deque()
        self._closing = False
        self._lines = [_Line([_Member(*item) for item in group.items()]) for group in by_link(instruments)]
        self.clear_the_way(urgent)
        for line in self._lines:
            for member in line.members:
                member.instrument._write_waits = line.has_writes
        turns = [line.turn for line in self._lines]
        self._schedule: Schedule = (
            FixedRate(clock, rate, last_scan) if rate else FlatOut(clock, turns, last_scan)
        )
        self._threads = [
            threading.Thread(target=self._serve, args=(line,), daemon=True) for line in self._lines
        ]
        for thread in self._threads:
            thread.start()

    def drain(self) -> list[Sample]:
        return [self._samples.popleft() for _ in range(len(self._samples))]

    def write(self, instrument: str, signal: str, value: float) -> Future[None]:
        """Goes ahead of every read that has not started. The future is done once the device confirms."""
        future: Future[None] = Future()
        line, member = next((line, m) for line in self._lines for m in line.members if m.name == instrument)
        line.writes.append((member, signal, value, future))
        line.turn.wake.set()
        return future

    def clear_the_way(self, instruments: Collection[str]) -> None:
        """On these instruments' links, and no others, a unit that is not answering is not read."""
        for line in self._lines:
            line.urgent = any(member.name in instruments for member in line.members)

    def close(self) -> None:
        self._closing = True
        for line in self._lines:
            line.turn.wake.set()
        until = monotonic() + _HUNG
        for thread in self._threads:
            thread.join(max(until - monotonic(), 0))

    def _serve(self, line: _Line) -> None:
        clock, turn, shared = self._clock, line.turn, len(line.members) > 1
        while True:
            if turn.wake.is_set():
                turn.wake.clear()
                self._write(line)
            if self._closing:
                return
            if (rest := min(map(_NEXT_READ, line.members)) - clock.now()) > 0:
                turn.wake.wait(rest / clock.scale)
            elif line.urgent and not any(member.answers for member in line.members):
                turn.wake.wait(_RETRY_PORT)
            elif self._schedule.wait(turn):
                for member in line.members:
                    if line.writes:
                        self._write(line)
                    if (now := clock.now()) >= member.next_read and (member.answers or not line.urgent):
                        self._read(member, now, turn.scan, shared)

    def _read(self, member: _Member, time: float, scan: int, shared: bool) -> None:
        member.next_read = time + member.instrument.interval
        try:
            readings = member.instrument.read()
        except GaveWay:
            member.next_read = time
        except Exception as error:  # a driver's own bug, too, must not end the other instruments on its link
            now = self._clock.now()
            self._samples.append(Sample(time, now, scan, member.name, {}, error))
            # A dead unit's timeouts would starve its neighbours, so it gets a fifth of the bus at most.
            rest = (now - time) * min(member.failures, 4) if shared else 0.0
            if isinstance(error, drivers.PortError) or not isinstance(error, drivers.InstrumentError):
                rest = max(rest, _RETRY_PORT * self._clock.scale)
            member.next_read = max(member.next_read, now + rest)
            member.failures, member.answers = member.failures + 1, False
        else:
            self._samples.append(Sample(time, self._clock.now(), scan, member.name, readings))
            member.failures, member.answers = 0, True

    def _write(self, line: _Line) -> None:
        while line.writes:
            # A dead unit's write waits for the others'. Each unit's own keep their order.
            line.writes.remove(write := max(line.writes.copy(), key=lambda write: write[0].answers))
            member, signal, value, future = write
            if not future.set_running_or_notify_cancel():  # a start that was held up must not follow a stop
                continue
            try:
                member.instrument.write(signal, value)
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(None)
