"""ABB drives on their embedded Modbus.

The control profile is a setting of the drive, and the words that stop a motor under the ABB Drives profile
start it in reverse under DCU. So nothing is written until the profile is known.
"""

import struct
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

from drivers.errors import Refused
from drivers.instrument import Reading
from drivers.protocols.drive import POLL, START_TIME, Drive, Status
from drivers.settings import Baud, Parity

_CONTROL, _REFERENCE, _STATUS = 0, 1, 3
_PREPARE, _RUN, _STOP = 0x0476, 0x047F, 0x047E  # none has bit 7, which resets a fault
_DCU_STOP = 0x0001
_READY, _RUNNING, _FAULT, _WARNING, _REMOTE = 1, 1 << 2, 1 << 3, 1 << 7, 1 << 9
_SWITCHED_ON, _NO_QUICK_STOP = 0b111, 0b11 << 4
_FULL = 20000  # the reference at full speed
_OLDER_SPEED = 101  # parameter 0102, in rpm
_FEED_EVERY = 0.25  # seconds; well within the usual watchdog of 3
_ASTRAY = 0.05  # of full speed: more than a motor's slip


class _Family(NamedTuple):
    name: str
    parameter: str  # that holds the profile
    address: int
    profiles: dict[int, str]


_FAMILIES = (
    _Family("newer", "58.25", 100 * 58 + 25 - 1, {0: "ABB Drives", 5: "DCU"}),  # ACS580, ACS880
    _Family("newer", "58.25", 256 * 58 + 25 - 1, {0: "ABB Drives", 5: "DCU"}),  # their other numbering
    _Family("older", "5305", 5305 - 1, {0: "ABB Drives", 1: "DCU", 2: "ABB Drives"}),  # ACS550, ACS355
)


class AbbDrive(Drive):
    """ABB ACS or ACH drive, with the ABB Drives profile"""

    class Settings(Drive.Settings):
        baud: Baud = 19200
        parity: Parity = "even"

    _ours: bytes | None = None  # the reference that we last set
    _fed_at = -1e9

    def describe(self) -> str:
        self._observe()
        if self._profile != "ABB Drives":
            return f"ABB drive, which cannot be started: {self._wrong_profile()}"
        return f"ABB drive, {'remote' if self._bits & _REMOTE else 'local'} control"

    def status(self) -> Status:
        if "family" not in self._learnt:
            self._ask_profile()
        self._bits, actual = self._status_words()
        if not self._profile and _fits_abb_drives(self._bits):
            self._learnt["profile"] = "ABB Drives"
        if self._learnt["family"] == "older":  # its actual value is whichever parameter 5310 names
            self._speed = float(int.from_bytes(self.registers(_OLDER_SPEED, 1), signed=True))
        else:
            self._speed = actual / _FULL * self.settings.full_speed
        if self._profile != "ABB Drives":  # so the status bits mean something else
            return Status(self._speed, self._speed != 0, False)
        return Status(self._speed, bool(self._bits & _RUNNING), bool(self._bits & _FAULT))

    def measure(self) -> dict[str, Reading]:
        readings = super().measure()
        feeds = self._profile == "ABB Drives" and not self._read_only
        if feeds and perf_counter() - self._fed_at >= _FEED_EVERY:
            self._feed_watchdog()
        return readings

    def set_speed(self, speed: float) -> None:
        if self._profile != "ABB Drives":
            raise Refused(self._wrong_profile())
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
        if self._profile == "ABB Drives":
            self._write_word(_CONTROL, _STOP)
        elif self._observe().running and self._profile == "DCU":
            self._write_word(_CONTROL, _DCU_STOP)
        elif self._profile == "ABB Drives":  # as its status word has just shown
            self.stop()

    def ignores_stop(self) -> bool:
        """It shows as running for as long as it ramps down, so only a lack of control is a refusal."""
        running = self._observe().running
        listens = self._profile == "DCU" or (self._profile == "ABB Drives" and bool(self._bits & _REMOTE))
        if running and listens:
            self.stop()
        return running and not listens

    @property
    def _profile(self) -> str:
        return self._learnt.get("profile", "")

    def _ask_profile(self) -> None:
        """Finds the family by which of the profile's parameters it has. Some drives give none."""
        for family in _FAMILIES:
            with suppress(Refused):
                if word := self._optional_registers(family.address, 1, self._status_words):
                    profile = family.profiles.get(number := int.from_bytes(word), f"number {number}")
                    self._learnt.update(family=family.name, parameter=family.parameter, profile=profile)
                    return
        self._status_words()  # or it was a gateway that refused
        self._learnt["family"] = "unknown"

    def _wrong_profile(self) -> str:
        if self._profile:
            return f"its profile is {self._profile}; set parameter {self._learnt['parameter']} to ABB Drives"
        return (
            "it is under local control, or its profile is not ABB Drives; "
            "press its Loc/Rem key, and check parameter 58.25 (5305 on an older drive)"
        )

    def _status_words(self) -> tuple[int, int]:
        bits, actual = struct.unpack(">Hh", self.registers(_STATUS, 2))
        return bits, actual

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
        off = self._speed / self.settings.full_speed - int.from_bytes(reference, signed=True) / _FULL
        astray = self._bits & _RUNNING and abs(off) > _ASTRAY
        may_have_lapsed = perf_counter() - self._fed_at > 1 and (self._bits & _WARNING or not self._ours)
        if not (astray and may_have_lapsed):
            self.write_registers(_REFERENCE, reference)
            self._fed_at = perf_counter()

    def _probe(self, request: bytes) -> bytes:
        """A sound read of another length: a drive may count an unknown function as a fault of the bus."""
        return struct.pack(">BHH", 3, _STATUS, 3)


def _fits_abb_drives(bits: int) -> bool:
    """Whether a status word is that of the ABB Drives profile under remote control.

    Under that profile a drive is never both running and faulted, nor switched on during a quick stop.
    """
    contradicts = (bits & _RUNNING and bits & _FAULT) or (bits & _SWITCHED_ON and ~bits & _NO_QUICK_STOP)
    return bool(bits & _REMOTE) and not contradicts
