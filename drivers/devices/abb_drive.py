"""ABB drives with the ABB Drives profile on their embedded Modbus."""

import struct
from time import perf_counter

from drivers.errors import Refused
from drivers.instrument import Reading
from drivers.protocols.drive import POLL, START_TIME, Drive, Status
from drivers.settings import Baud, Parity

_CONTROL, _REFERENCE, _STATUS = 0, 1, 3
_PREPARE, _RUN, _STOP = 0x0476, 0x047F, 0x047E  # none has bit 7, which resets a fault
_READY, _RUNNING, _FAULT, _WARNING, _REMOTE = 1, 1 << 2, 1 << 3, 1 << 7, 1 << 9
_FULL = 20000
_FEED_EVERY = 0.25  # seconds


class AbbDrive(Drive):
    """ABB ACS or ACH drive, with the ABB Drives profile"""

    class Settings(Drive.Settings):
        baud: Baud = 19200
        parity: Parity = "even"

    _ours: bytes | None = None  # the reference that we last set
    _fed_at = -1e9

    def describe(self) -> str:
        self._observe()
        return f"ABB drive, {'remote' if self._bits & _REMOTE else 'local'} control"

    def status(self) -> Status:
        self._bits, self._actual = struct.unpack(">Hh", self.registers(_STATUS, 2))
        speed = self._actual / _FULL * self.settings.full_speed
        return Status(speed, bool(self._bits & _RUNNING), bool(self._bits & _FAULT))

    def measure(self) -> dict[str, Reading]:
        readings = super().measure()
        if perf_counter() - self._fed_at >= _FEED_EVERY:
            self._feed_watchdog()
        return readings

    def set_speed(self, speed: float) -> None:
        if self._bits & _RUNNING:
            self._require_remote()
        self._ours, reference = None, round(speed / self.settings.full_speed * _FULL).to_bytes(2)
        self.write_registers(_REFERENCE, reference)
        if self._reference() not in (reference, None):
            raise Refused("the drive did not take the speed; check for a second master on the bus")
        self._ours, self._fed_at = reference, perf_counter()

    def start(self) -> None:
        self._write_word(_CONTROL, _PREPARE)
        deadline = perf_counter() + START_TIME
        self.link.pause(0.1)
        while not self._observe().fault and not self._bits & _READY and perf_counter() < deadline:
            self.link.pause(POLL)
        self._require_remote()
        self._permit()
        self._write_word(_CONTROL, _RUN)

    def stop(self) -> None:
        self._ours = None
        self._write_word(_CONTROL, _STOP)

    def ignores_stop(self) -> bool:
        """It may show as running for as long as it ramps down, so only local control is a refusal."""
        running = super().ignores_stop()
        if running and self._bits & _REMOTE:
            self.stop()
        return running and not self._bits & _REMOTE

    def _require_remote(self) -> None:
        if not self._bits & _REMOTE:
            raise Refused("the drive is under local control; press its Loc/Rem key")

    def _reference(self) -> bytes | None:
        return self._optional_registers(_REFERENCE, 1, self._observe)

    def _feed_watchdog(self) -> None:
        """Only a write feeds it, so write the reference that is there already."""
        if not (reference := self._reference() or self._ours):
            return
        # A drive that has fallen back to a speed of its own would return to the reference if it were fed.
        astray = self._bits & _RUNNING and abs(self._actual - int.from_bytes(reference, signed=True)) > 1000
        may_have_lapsed = perf_counter() - self._fed_at > 1 and (self._bits & _WARNING or not self._ours)
        if not (astray and may_have_lapsed):
            self.write_registers(_REFERENCE, reference)
            self._fed_at = perf_counter()

    def _probe(self, request: bytes) -> bytes:
        """A sound read of another length: a drive may count an unknown function as a fault of the bus."""
        return struct.pack(">BHH", 3, _STATUS, 3)
