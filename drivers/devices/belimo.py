"""Belimo ..24A-MOD valve actuators."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from time import perf_counter
from typing import ClassVar

from drivers.errors import Garbled, NoReply, Refused, SettingError, WrongInstrument
from drivers.instrument import Reading
from drivers.protocols.modbus import ModbusInstrument
from drivers.settings import Baud, StopBits

_SETPOINT, _OVERRIDE, _COMMAND, _POSITION, _FLAGS, _SOURCE = 0, 1, 2, 4, 104, 118
_RESET_FAULTS = 4
_BLOCKED, _TRIPPED = 1 << 2, 1 << 10
_FAULTS = {_BLOCKED | 1 << 9: "valve_fault", _TRIPPED: "valve_watchdog", 1 << 8: "valve_busy"}
_FEED_EVERY = 0.25  # seconds; the shortest watchdog is 1


class Belimo(ModbusInstrument):
    """Belimo ..24A-MOD valve actuator"""

    class Settings(ModbusInstrument.Settings):
        baud: Baud = 38400
        stop_bits: StopBits = 2

    units: ClassVar = {"position": "%"}
    _commanded: bytes | None = None  # our setpoint, while it is in force
    _tripped = False
    _fed_at = 0.0
    _mute = False  # it does not give its setpoint back
    _old_fault = True  # a latched fault would date from before our first look, or our last setpoint
    _blocked_at: float | None = None

    @classmethod
    def writable(cls, settings: object) -> frozenset[str]:
        return frozenset({"position"})

    @classmethod
    def bounds(cls, settings: object) -> Mapping[str, tuple[float, float]]:
        return {"position": (0.0, 100.0)}

    def set_up(self) -> None:
        self._mute = False

    def describe(self) -> str:
        self._position()
        return "Belimo actuator"

    def measure(self) -> dict[str, Reading]:
        flags, position = self._flags(), self._position()
        if not flags & _BLOCKED:
            self._old_fault, self._blocked_at = False, None
        elif self._seems_free(position) and not self._read_only:
            flags = self._reset_faults(flags)
        if flags & _TRIPPED and not self._tripped:
            self._commanded = None
        self._tripped = bool(flags & _TRIPPED)
        # Once it has tripped, a write would call the valve back from its fail position.
        feeds = (self._commanded or not self._tripped) and not self._read_only
        if feeds and perf_counter() - self._fed_at >= _FEED_EVERY:
            self._feed_watchdog()
        flag = next((word for bits, word in _FAULTS.items() if flags & bits), "")
        return {"position": Reading(position, "%", flag)}

    def command(self, signal: str, value: float) -> None:
        if not 0 <= value <= 100:
            raise SettingError(f"{self.link.address}: a valve position is 0 to 100 %, not {value:g}")
        setpoint, self._commanded = struct.pack(">H", round(100 * value)), None
        self._old_fault = True
        self.write_registers(_SETPOINT, setpoint)
        if orders := self._orders():
            if orders[:2] != setpoint:
                raise Refused("the actuator did not take the setpoint; check for a second master on the bus")
            if orders[2:] not in (b"\x00\x00", b"\xff\xff"):
                raise Refused("an override beats the setpoint; set the actuator's register 1 to 0")
            source = self._optional_registers(_SOURCE - 1, 2, self._position)
            if source and source[2:] == b"\x00\x00":
                raise Refused("the actuator follows its analogue input; set its register 118 to 1 (bus)")
        else:  # a read shows whether the adapter echoes, so the second acknowledgement is the actuator's
            self._position()
            self.write_registers(_SETPOINT, setpoint)
        self._commanded = setpoint

    def _flags(self) -> int:
        flags = self._word(_FLAGS)
        return 0 if flags == 0xFFFF else flags  # which means unsupported

    def _seems_free(self, position: float) -> bool:
        """The bit for "cannot move" stays set after the cause has gone. True once for each sign of that."""
        if self._blocked_at is None:
            free = bool(self._commanded) and abs(position - int.from_bytes(self._commanded or b"") / 100) <= 1
        else:
            free = abs(position - self._blocked_at) > 1
        free, self._old_fault = free or self._old_fault, False
        if free or self._blocked_at is None:
            self._blocked_at = position
        return free

    def _reset_faults(self, flags: int) -> int:
        """The flags afterwards. A valve that is still stuck sets the bit again."""
        with suppress(NoReply, Garbled, Refused):
            self._write_word(_COMMAND, _RESET_FAULTS)
            return self._flags() | flags & _TRIPPED
        return flags

    def _position(self) -> float:
        count = self._word(_POSITION)
        if count > 10000:
            raise WrongInstrument(f"{count} is no valve position; check that this is a Belimo actuator")
        return count / 100

    def _orders(self) -> bytes | None:
        """Setpoint and override."""
        orders = None if self._mute else self._optional_registers(_SETPOINT, 2, self._position)
        self._mute = orders is None
        return orders

    def _feed_watchdog(self) -> None:
        """Only a write feeds it, so write what is there already."""
        orders = self._orders()
        if orders and orders[2:] != b"\xff\xff":
            self.write_registers(_OVERRIDE, orders[2:])
        elif self._commanded:
            self.write_registers(_SETPOINT, self._commanded)
        self._fed_at = perf_counter()
