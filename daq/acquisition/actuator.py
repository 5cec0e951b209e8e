"""One driven output: commanding it, and telling from its readings where it is."""

import math
from collections.abc import Generator
from itertools import islice

from daq.acquisition.clock import patience
from daq.acquisition.journal import Steps
from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Source
from daq.bench.outputs import Output
from daq.errors import BenchError
from daq.storage.schema import Row

_STUCK_AFTER = 5.0  # s for which it reports a fault and does not move
_STALLED_AFTER = 5.0  # s for which a motor gets no nearer to its speed
_AT_REST = 1.0  # s over which a motor's speed must hold


HUNG = "its driver has hung"


def write(
    live: LiveReadings, source: Source, instrument: str, signal: str, value: float
) -> Generator[None, None, str]:
    """One try. Returns what went wrong, or nothing once the instrument has confirmed."""
    # It may have to wait for a neighbour's read, and each may take several requests.
    slowest = max(float(each.settings.get("timeout") or 2.0) for each in live.bench.instruments.values())
    until = live.clock.now() + (10 + 5 * slowest) * max(live.clock.scale, 1.0)
    written = source.write(instrument, signal, value)
    while not written.done() and live.clock.now() < until:
        yield
    error = written.exception() if written.done() else HUNG
    return f"{instrument} did not confirm a write: {error}" if error else ""


class Actuator:
    def __init__(self, output: Output, live: LiveReadings, source: Source) -> None:
        self.output, self._live, self._source = output, live, source
        self._trace, self._clock = live.traces[output.name], live.clock
        self._travel = 0.0  # the size of the largest value that it has had or been sent

    def write(self, target: float) -> Generator[None, None, str]:
        self._travel = max(self._travel, abs(target), *(abs(row.value) for row in self._rows(1)))
        raw = self.output.to_signal(target, self._live.atmosphere(), self._trace.offset)
        return write(self._live, self._source, self.output.instrument, self.output.signal, raw)

    @property
    def tolerance(self) -> float:
        """As stated, or else 1 % of its span. A motor gets 4 %, as it may report its speed less the slip."""
        output = self.output
        if output.tolerance is not None:
            return output.tolerance
        return (0.04 if output.motor else 0.01) * self._span

    @property
    def _span(self) -> float:
        return self.output.span if math.isfinite(self.output.span) else self._travel

    @property
    def value(self) -> float:
        return self._live.value(self.output.name)

    @property
    def stopped(self) -> bool:
        """Whether a motor reads next to no speed."""
        return abs(self.value) <= 0.01 * (
            self.output.high if math.isfinite(self.output.high) else self._travel
        )

    @property
    def lost(self) -> bool:
        """Whether it should be reporting where it is, and is not."""
        return self.output.arrive == "reading" and self._trace.dead

    @property
    def faulted(self) -> bool:
        return bool(self._trace.rows) and self._trace.rows[-1].raw_flag == "drive_fault"

    def where(self, since: float) -> str:
        rows = self._rows(1, since)
        return f"it is at {self.output.text(round(rows[-1].value, 3))}" if rows else "its position is unknown"

    def has_arrived(self, target: float, since: float) -> bool:
        """It is within tolerance and gets no closer."""
        if self.output.arrive == "write":
            return True
        off = [abs(row.value - target) for row in self._rows(2, since)]
        return len(off) == 2 and off[0] <= off[1] <= self.tolerance

    def readings_off(self, target: float) -> int:
        """How many of its last three readings in a row are well away from `target`."""
        if self.output.arrive == "write":
            return 0
        far = self.tolerance + 0.005 * self._span  # so that one at the edge of its tolerance has not left
        away = [abs(row.value - target) > far for row in reversed(self._rows(3))]
        return [*away, False].index(False)

    def arrive(self, target: float) -> Steps:
        """Waits for it, after the command has been confirmed."""
        output, start = self.output, self._clock.now()
        moved, nearest, stalled_after = start, math.inf, patience(self._clock, _STALLED_AFTER)
        while True:
            yield
            if self.has_arrived(target, start):
                return
            now, goal = self._clock.now(), output.text(target)
            if (off := abs(self.value - target)) < nearest - self.tolerance / 10:
                moved, nearest = now, off
            if self.faulted and target:
                raise BenchError(f"{output.name} reports a fault; find its cause, and reset it at the drive")
            if (
                output.motor
                and target
                and (off > nearest + 2 * self.tolerance or now - moved > stalled_after)
            ):
                raise BenchError(
                    f"the motor is not coming to {goal} ({self.where(start)}); check the {output.name}"
                )
            flags = {row.raw_flag for row in self._rows(3, start)}
            if flags == {"valve_fault"} and now - moved > _STUCK_AFTER:
                raise BenchError(
                    f"the {output.name} reports that it cannot move to {goal} ({self.where(start)}); free it"
                )
            if now - start > output.timeout:
                key = "sweep.valve_timeout" if output.name == "valve" else f"outputs.{output.name}.timeout"
                raise BenchError(
                    f"the {output.name} did not reach {goal} in {output.timeout:g} s ({self.where(start)}); "
                    f"check it, or raise {key}"
                )

    def await_reading(self) -> Steps:
        start = self._clock.now()
        while math.isnan(self.value):
            if self._clock.now() - start > self.output.timeout:
                raise BenchError(
                    f"{self.output.name} has no reading, so it was not set; check its instrument"
                )
            yield

    def await_rest(self) -> Steps:
        """A motor that is slowing may have been stopped, and a new speed would start it again."""
        yield from self.await_reading()
        start = then = self._clock.now()
        before = self.value
        while not self.stopped and (now := self._clock.now()) - start < self.output.timeout:
            if now - then >= _AT_REST and len(self._rows(2, then)) == 2:
                if self.value >= 0.997 * before:
                    return
                then, before = now, self.value
            yield

    def _rows(self, count: int, since: float = -math.inf) -> list[Row]:
        recent = list(islice(reversed(self._trace.rows), 10))[::-1]
        return [row for row in recent if row.time >= since and not math.isnan(row.value)][-count:]
