"""Comparing the measured speed with the drive's. A wrong `full_speed` or pole count shows only here."""

import math

from daq.acquisition.readings import LiveReadings
from daq.errors import BenchError
from daq.quantities import CHANNELS
from daq.safety.progress import STALLED, Progress

AGREEMENT = 0.15  # more than a small motor's slip, and less than from 50 to 60 Hz

_TOO_FAST_FOR = 3.0  # s; a shaft that is only lagging behind its drive gets closer in that time
_STEP = 0.003  # of the speed: a change that counts as getting closer


class SpeedCheck:
    def __init__(self, live: LiveReadings) -> None:
        self._live, bench = live, live.bench
        channel, self._drive = bench.channels.get("speed"), bench.drive
        self._measured = bool(self._drive and channel and channel.known and self._drive.name != "speed")
        self._gap: Progress | None = None

    @property
    def disagrees(self) -> bool:
        return self._gap is not None

    def check(self, active: bool, target: float) -> None:
        """Raises BenchError if the two speeds differ, and are getting no closer."""
        if not (active and self._measured and self._drive):
            self._gap = None
            return
        live, units, unit = self._live, self._live.bench.units, CHANNELS["speed"].unit
        to_si = units.scale(self._drive.unit, unit)
        said, measured = to_si(live.value(self._drive.name)), abs(live.value("speed"))
        size, gap = max(said, to_si(target)), abs(measured - said)
        if math.isnan(gap) or gap <= AGREEMENT * size:
            self._gap = None
            return
        self._gap = self._gap or Progress(live.clock)
        self._gap.note(gap, _STEP * size)
        trace = live.traces["speed"]
        seconds = STALLED if measured < said or trace.channel.manual else _TOO_FAST_FOR
        if self._gap.stalled(seconds if trace.channel.manual else max(seconds, 2 * trace.gap)):
            rpm = units.scale(unit, "rpm")
            raise BenchError(
                f"the drive says {rpm(said):.0f} rpm, but {rpm(measured):.0f} rpm is measured; "
                "check the drive's `full_speed` or calibration against the motor, and the tachometer"
            )
