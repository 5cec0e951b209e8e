"""A Belimo ..24A-MOD actuator. The bench moves the valve; this only passes orders and positions on."""

import struct
from time import monotonic

from simulators.devices.modbus import BAD_VALUE, NO_FUNCTION, NO_REGISTER, ModbusDevice, Refusal

_SETPOINT, _OVERRIDE, _POSITION, _FLAGS, _FAIL_POSITION, _WATCHDOG = 0, 1, 4, 104, 108, 109
_LIMITS = {_SETPOINT: 10000, _OVERRIDE: 5, 2: 4, _FAIL_POSITION: 3, _WATCHDOG: 3600, 118: 1}
_OVERRIDES = {1: 100.0, 2: 0.0, 3: 0.0, 4: 50.0, 5: 100.0}
_FAIL_POSITIONS = {1: 0.0, 2: 100.0, 3: 50.0}


class Belimo(ModbusDevice):
    usual_read = (3, _POSITION, 1)

    def power_up(self) -> None:
        super().power_up()
        self._words = {_OVERRIDE: 0, 2: 0, 3: 1, 105: 0, 106: 10000, _FAIL_POSITION: 0, _WATCHDOG: 0, 118: 1}
        self._fed_at = monotonic()
        self._tripped = self._blocked = False

    def read(self, function: int, start: int, count: int) -> bytes:
        if function not in (3, 4):
            raise Refusal(NO_FUNCTION)
        self._watch()
        return b"".join(self._word(register).to_bytes(2) for register in range(start, start + count))

    def write(self, function: int, start: int, data: bytes) -> None:
        if function in (5, 15):
            raise Refusal(NO_FUNCTION)
        self._watch()
        for register, (word,) in enumerate(struct.iter_unpack(">H", data), start):
            if register not in _LIMITS or word > _LIMITS[register]:
                raise Refusal(BAD_VALUE if register in _LIMITS else NO_REGISTER)
            is_order = register == _SETPOINT or word != self._words[register] or self._tripped
            self._words[register] = word
            self._blocked &= (register, word) != (2, 4)
            if register in (_SETPOINT, _OVERRIDE, _WATCHDOG):
                self._fed_at = monotonic()
            if register in (_SETPOINT, _OVERRIDE) and is_order:
                self._tripped = False
                target = _OVERRIDES.get(self._words[_OVERRIDE], self._word(_SETPOINT) / 100)
                self.terminals.drive("position", target)

    def _word(self, register: int) -> int:
        if register == _FLAGS:
            self._blocked |= bool(self.terminals.sense("stuck", ""))  # until its faults are reset
            return self._blocked << 2 | self._tripped << 10
        if register == _POSITION or (register == _SETPOINT and register not in self._words):
            return round(100 * min(max(self.terminals.sense("position", "%"), 0), 100))
        return self._words.get(register, 0xFFFF)

    def _watch(self) -> None:
        """The watchdog runs in real seconds, and is looked at when the actuator is next spoken to."""
        if not self._tripped and 0 < self._words[_WATCHDOG] < monotonic() - self._fed_at:
            self._tripped = True
            if self._words[_FAIL_POSITION]:
                self.terminals.drive("position", _FAIL_POSITIONS[self._words[_FAIL_POSITION]])
