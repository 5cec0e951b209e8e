"""Delta MS300 and VFD series drives. Any request feeds their watchdog."""

import struct
from time import perf_counter

from pydantic import Field

from drivers.errors import Refused
from drivers.protocols.drive import POLL, Drive, Status

_COMMAND, _FREQUENCY, _STATUS, _COMMANDED = 0x2000, 0x2001, 0x2100, 0x2102
_RUN_FORWARD, _STOP = 0x0012, 0x0001
_RUNS = 0b11  # on an MS300. On a VFD-B these bits are the RUN and STOP lamps, so the frequency decides.


class DeltaVfd(Drive):
    """Delta MS300 or VFD series drive"""

    class Settings(Drive.Settings):
        full_frequency: float = Field(50.0, gt=0, le=600)  # Hz, at which the motor turns at full_speed

    def describe(self) -> str:
        self._observe()
        return "Delta drive" + (f", fault code {self._fault}" if self._fault else "")

    def status(self) -> Status:
        _, self._fault, state, _, output = struct.unpack(">BBHHH", self.registers(_STATUS, 4))
        self._says_it_runs = state & _RUNS == _RUNS
        # From the frequency, as the register for rpm differs by model.
        return Status(output * self._rpm_a_count(), output > 0 or self._says_it_runs, bool(self._fault))

    def set_speed(self, speed: float) -> None:
        frequency, deadline = round(speed / self._rpm_a_count()), perf_counter() + self.settings.timeout
        self._write_word(_FREQUENCY, frequency)
        while (taken := self._word(_COMMANDED)) != frequency:
            if perf_counter() > deadline:
                raise Refused(
                    f"the drive has {taken / 100:g} Hz in place of {frequency / 100:g} Hz; "
                    "check its limits, and that it takes its frequency from RS-485"
                )
            self.link.pause(POLL)

    def start(self) -> None:
        self._write_word(_COMMAND, _RUN_FORWARD)

    def stop(self) -> None:
        self._write_word(_COMMAND, _STOP)

    def ignores_stop(self) -> bool:
        """It does if it says that it runs, and its frequency is not falling."""
        before = self._observe().speed
        if not self._says_it_runs:
            return False
        self.link.pause(POLL)
        return self._observe().speed >= before > 0 and self._says_it_runs

    def _rpm_a_count(self) -> float:
        return float(self.settings.full_speed / self.settings.full_frequency / 100)

    def _probe(self, request: bytes) -> bytes:
        """A sound read of another length: a drive may count an unknown function as a fault of the bus."""
        return struct.pack(">BHH", 3, _COMMANDED, 2)
