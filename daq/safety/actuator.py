"""One driven output: commanding it, and telling from its readings where it is."""

import math
from collections.abc import Generator
from itertools import islice

from daq.acquisition.journal import Steps
from daq.acquisition.readings import LiveReadings
from daq.bench.outputs import Output
from daq.errors import BenchError
from daq.safety.interlocks import Interlocks, Origin, Write
from daq.safety.progress import Progress
from daq.storage.schema import Row

STOPS_WITHIN = 30.0  # s without slowing; a controller may run a pump on for a while, to shut its own valve

_STUCK_AFTER = 5.0  # s for which it reports a fault and does not move
_STEP = 0.1  # of its tolerance: a change that counts as progress
_NOISE = 0.005  # of its span, so that one at the edge of its tolerance has not left
_STEADY = 1.0, 0.003  # s, and the share that a speed may lose in them: less than a ramp of five minutes


class Actuator:
    def __init__(self, output: Output, live: LiveReadings, interlocks: Interlocks) -> None:
        self.output, self._live, self._interlocks, self._clock = output, live, interlocks, live.clock
        self._trace = live.traces.get(output.name)  # the stop relay has none
        self.progress = Progress(self._clock)  # towards its last target

    def write(self, target: float, origin: Origin) -> Generator[None, None, str]:
        return self._interlocks.write(Write(self.output, target, origin))

    @property
    def tolerance(self) -> float:
        return self.output.allowance(self._interlocks.largest(self.output))

    @property
    def value(self) -> float:
        return self._live.value(self.output.name) if self._trace else math.nan

    @property
    def lost(self) -> bool:
        """Whether it should be reporting where it is, and is not."""
        return self.output.arrive == "reading" and bool(self._trace and self._trace.dead)

    def where(self, since: float = -math.inf) -> str:
        rows = self._rows(1, since)
        return f"it is at {self.output.text(round(rows[-1].value, 3))}" if rows else "its position is unknown"

    def readings_off(self, target: float) -> int:
        """How many of its last three readings in a row are well away from `target`."""
        if self.output.arrive == "write":
            return 0
        far = self.tolerance + _NOISE * self.output.size(self._interlocks.largest(self.output))
        away = [abs(row.value - target) > far for row in reversed(self._rows(3))]
        return [*away, False].index(False)

    def arrive(self, target: float, deadline: float | None = None) -> Steps:
        """Waits until it is within tolerance and gets no closer, after the command has been confirmed.

        A motor is waited for as long as it gets closer. The ending gives a `deadline`, and keeps to it even
        for a valve that says that it is stuck.
        """
        output, start = self.output, self._clock.now()
        self.progress = Progress(self._clock)
        while output.arrive == "reading":
            yield
            if self._is_at(target, [row.value for row in self._rows(2, start)]):
                return
            self.progress.note(abs(self.value - target), _STEP * self.tolerance)
            if output.motor:
                self._check_motor(target, start)
            else:
                self._check_travel(target, start, deadline)

    def await_reading(self) -> Steps:
        start = self._clock.now()
        while math.isnan(self.value):
            if self._clock.now() - start > self.output.timeout:
                raise BenchError(
                    f"{self.output.name} has no reading, so it was not set; check its instrument"
                )
            yield

    def await_steady_speed(self) -> Steps:
        """A motor that is slowing may have been stopped, and a new speed would start it again."""
        yield from self.await_reading()
        (seconds, share), then, before = _STEADY, self._clock.now(), self.value
        while not self._interlocks.reads_off(self.output):
            if self._clock.now() - then >= seconds and len(self._rows(2, then)) == 2:
                if self.value >= (1 - share) * before:
                    break
                then, before = self._clock.now(), self.value
            yield
            yield from self.await_reading()

    def _is_at(self, target: float, last: list[float]) -> bool:
        """By its last two readings. One that is only passing through has not arrived."""
        if len(last) < 2 or abs(last[1] - last[0]) > self.tolerance / 2:
            return False
        return abs(last[0] - target) <= abs(last[1] - target) <= self.tolerance

    def _check_motor(self, target: float, start: float) -> None:
        output, progress = self.output, self.progress
        if target == output.off:
            if progress.stalled(STOPS_WITHIN):
                raise BenchError(f"{output.name} was told to stop, but {self.where(start)}; stop it by hand")
        elif any(row.raw_flag == "drive_fault" for row in self._rows(1)):
            raise BenchError(f"{output.name} reports a fault; find its cause, and reset it at the drive")
        elif progress.stalled() or progress.lost_ground(abs(self.value - target)) > 2 * self.tolerance:
            where = f"{output.text(target)} ({self.where(start)})"
            raise BenchError(f"the motor is not coming to {where}; check the {output.name}")

    def _check_travel(self, target: float, start: float, deadline: float | None) -> None:
        output, name = self.output, self.output.name
        stuck = {row.raw_flag for row in self._rows(3, start)} == {"valve_fault"}
        if stuck and deadline is None and self.progress.stalled(_STUCK_AFTER):
            where = f"{output.text(target)} ({self.where(start)})"
            raise BenchError(f"the {name} reports that it cannot move to {where}; free it")
        if self._clock.now() - start > (longest := deadline or output.timeout):
            key = "sweep.valve_timeout" if name == "valve" else f"outputs.{name}.timeout"
            raise BenchError(
                f"the {name} did not reach {output.text(target)} in {longest:g} s ({self.where(start)})"
                + ("" if deadline else f"; check it, or raise {key}")
            )

    def _rows(self, count: int, since: float = -math.inf) -> list[Row]:
        recent = list(islice(reversed(self._trace.rows), 10))[::-1] if self._trace else []
        return [row for row in recent if row.time >= since and not math.isnan(row.value)][-count:]
