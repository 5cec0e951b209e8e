"""Moving the valve, and leaving the bench safe."""

import math
from collections.abc import Callable
from itertools import islice

from daq.acquisition.journal import Journal, Steps
from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Source
from daq.errors import BenchError

TRIES = 4
_BETWEEN_TRIES = 0.2  # real seconds


class Outputs:
    def __init__(self, live: LiveReadings, journal: Journal, source: Source) -> None:
        self._live, self._journal, self._source = live, journal, source
        self._bench, self._clock = live.bench, journal.clock

    def move_valve(self, position: float) -> Steps:
        yield from self._command_valve(position)
        yield from self._await_valve(position, lambda: False)

    def make_safe(self, position: float | None, impatient: Callable[[], bool]) -> Steps:
        """Sends every safe command at once, then confirms each. One that fails does not hold the other up."""
        jobs = [self._stop_pump(*self._bench.relay)] if self._bench.relay else []
        if position is not None:
            jobs.append(self._park_valve(position, impatient))
        failures = []
        while jobs:
            for job in list(jobs):
                try:
                    next(job)
                except StopIteration:
                    jobs.remove(job)
                except BenchError as error:
                    jobs.remove(job)
                    failures.append(str(error))
            yield
        if failures:
            raise BenchError("; ".join(failures))

    def _stop_pump(self, instrument: str, signal: str, value: float) -> Steps:
        yield from self._write(instrument, signal, value)
        self._journal.event("safe", f"stop relay {instrument} confirmed at {value:g}")

    def _park_valve(self, position: float, impatient: Callable[[], bool]) -> Steps:
        yield from self._command_valve(position)
        self._journal.event("safe", f"valve sent to {position:g} %")
        yield from self._await_valve(position, impatient)
        self._journal.event("safe", f"valve confirmed at {position:g} %")

    def _command_valve(self, position: float) -> Steps:
        channel = self._bench.channels["valve"]
        unit = self._bench.instruments[channel.instrument].signals[channel.signal] or "%"
        # The calibration is a straight line, so two values of it give the way back.
        at_zero, at_one = (
            channel.convert(raw, unit, offset=self._live.traces["valve"].offset)[0] for raw in (0, 1)
        )
        return self._write(
            channel.instrument, channel.signal, round((position - at_zero) / (at_one - at_zero), 9)
        )

    def _write(self, instrument: str, signal: str, value: float) -> Steps:
        for _ in range(TRIES):
            written = self._source.write(instrument, signal, value)
            while not written.done():
                yield
            if written.exception() is None:
                return
            again = self._clock.now() + _BETWEEN_TRIES * self._clock.scale
            while self._clock.now() < again:
                yield
        raise BenchError(f"{instrument} did not confirm a write: {written.exception()}")

    def _await_valve(self, position: float, impatient: Callable[[], bool]) -> Steps:
        """It has arrived once it is within tolerance and gets no closer."""
        sweep, trace, start = self._bench.file.sweep, self._live.traces["valve"], self._clock.now()
        while True:
            yield
            recent = list(islice(reversed(trace.rows), 10))[::-1]
            rows = [row for row in recent if row.time >= start and not math.isnan(row.value)]
            off = [abs(row.value - position) for row in rows[-2:]]
            if len(off) == 2 and off[0] <= off[1] <= sweep.valve_tolerance:
                return
            where = f"it is at {rows[-1].value:.1f} %" if rows else "its position is unknown"
            if len(rows) >= 3 and all(row.raw_flag == "valve_fault" for row in rows[-3:]):
                raise BenchError(
                    f"the valve reports that it cannot move to {position:g} % ({where}); free it"
                )
            if impatient():
                raise BenchError(f"the valve was sent to {position:g} % but not waited for ({where})")
            if self._clock.now() - start > sweep.valve_timeout:
                raise BenchError(
                    f"the valve did not reach {position:g} % in {sweep.valve_timeout:g} s ({where}); "
                    "check it, or raise sweep.valve_timeout"
                )
