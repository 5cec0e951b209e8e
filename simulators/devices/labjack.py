"""A LabJack T7, on Modbus TCP."""

import struct
from time import monotonic

from simulators.devices.modbus import BAD_VALUE, NO_FUNCTION, NO_REGISTER, ModbusDevice, Refusal, float32

_INTERRUPT_COUNTER = 8


class LabJackT(ModbusDevice):
    usual_read = (3, 0, 2)

    def power_up(self) -> None:
        self.settings["framing"] = "tcp"
        super().power_up()
        self._values = {55100: b"\x00\x11\x22\x33", 60000: float32(7)}
        self._counters: dict[int, tuple[float, float]] = {}  # by line: the pulses, and when; in real time

    def read(self, function: int, start: int, count: int) -> bytes:
        if function not in (3, 4):
            raise Refusal(NO_FUNCTION)
        if start % 2 or count % 2:
            raise Refusal(NO_REGISTER)
        return b"".join(map(self._value, range(start, start + count, 2)))

    def write(self, function: int, start: int, data: bytes) -> None:
        if function != 16 or len(data) != 4:
            raise Refusal(BAD_VALUE)
        line = start % 100 // 2
        if start in (1000, 1002):
            self.terminals.drive(f"dac{line}", struct.unpack(">f", data)[0])
        elif 44000 <= start < 44046:
            self._counters.pop(line, None)
            if any(data) and self._values.get(start + 100) == _INTERRUPT_COUNTER.to_bytes(4):
                self._counters[line] = 0.0, monotonic()
        elif not 44100 <= start < 44146 or line in self._counters:
            raise Refusal(NO_REGISTER)
        self._values[start] = data

    def _value(self, register: int) -> bytes:
        if register in self._values:
            return self._values[register]
        if register < 510:
            return float32(self.terminals.sense(f"ain{register // 2}", "V"))
        if register in (1000, 1002):
            return float32(self.terminals.sense(f"dac{register % 100 // 2}", "V"))
        if 40000 <= register < 40510:
            return float32(0)  # the default range
        if 3000 <= register < 3046:
            return self._count(register % 100 // 2).to_bytes(4)
        raise Refusal(NO_REGISTER)

    def _count(self, line: int) -> int:
        if line not in self._counters:
            return 0
        (pulses, then), now = self._counters[line], monotonic()
        pulses += max(0.0, self.terminals.sense(f"pulse{line}", "Hz")) * (now - then)
        self._counters[line] = pulses, now
        return int(pulses) % 2**32
