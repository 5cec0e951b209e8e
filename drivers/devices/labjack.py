"""LabJack T4, T7 and T8, by plain Modbus TCP."""

import math
import struct
from collections.abc import Mapping
from contextlib import suppress
from time import perf_counter
from typing import Annotated, Any, Literal

from pydantic import Field

from drivers.errors import Refused, SettingError, WrongInstrument
from drivers.instrument import Reading, from_float
from drivers.protocols.modbus import ModbusInstrument, Unsupported
from drivers.settings import Seconds, Several

_AIN, _DAC, _COUNT, _ENABLE, _FEATURE, _TEST, _PRODUCT = 0, 1000, 3000, 44000, 44100, 55100, 60000
_RANGE = 40000
_INTERRUPT_COUNTER = 8
_T4, _T4_FIRST_LOW, _T4_LOW_RANGE = 4, 4, 2.5  # a T4's inputs from number 4 on end at 2.5 V
_OLDEST_COUNT = 2.0  # seconds; a rate since an older one would not be the present rate


class LabJackT(ModbusInstrument):
    """LabJack T4, T7 or T8: analogue inputs, pulse rates and analogue outputs"""

    class Settings(ModbusInstrument.Settings):
        framing: Literal["tcp"] = "tcp"
        inputs: Several[Annotated[int, Field(ge=0, le=254)]] = (0, 1, 2, 3)
        pulses: Several[Annotated[int, Field(ge=0, le=22)]] = ()
        outputs: Several[Annotated[int, Field(ge=0, le=1)]] = (0, 1)
        input_range: float = Field(10.0, gt=0)  # V
        output_range: float = Field(5.0, gt=0, le=10)  # V
        gate: Seconds = 0.1  # the least time over which pulses are counted

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        kinds = (
            ("ain", settings.inputs, "V"),
            ("pulse", settings.pulses, "Hz"),
            ("dac", settings.outputs, "V"),
        )
        return {f"{kind}{number}": unit for kind, numbers, unit in kinds for number in numbers}

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        return frozenset(cls.bounds(settings))

    @classmethod
    def bounds(cls, settings: Any) -> Mapping[str, tuple[float, float]]:
        return {f"dac{number}": (0.0, settings.output_range) for number in settings.outputs}

    def set_up(self) -> None:
        if self.registers(_TEST, 2) != b"\x00\x11\x22\x33":
            raise WrongInstrument("this is not a LabJack T4, T7 or T8; check the address")
        self._ranges = self._read_ranges()
        for line in () if self._read_only else self.settings.pulses:
            for register, value in (_ENABLE, 0), (_FEATURE, _INTERRUPT_COUNTER), (_ENABLE, 1):
                self.write_registers(register + 2 * line, value.to_bytes(4))
        self._counts: dict[int, tuple[int, float]] = {}

    def describe(self) -> str:
        return f"LabJack T{self._float(_PRODUCT):g}"

    def measure(self) -> dict[str, Reading]:
        return (
            {f"ain{number}": self._input(number) for number in self.settings.inputs}
            | {f"pulse{line}": Reading(self._rate(line), "Hz") for line in self.settings.pulses}
            | {f"dac{each}": from_float(self._float(_DAC + 2 * each), "V") for each in self.settings.outputs}
        )

    def command(self, signal: str, value: float) -> None:
        register, most = _DAC + 2 * int(signal[-1]), self.settings.output_range
        if not 0 <= value <= most:
            raise SettingError(f"{self.link.address}: {signal} gives 0 to {most:g} V, not {value:g}")
        self.write_registers(register, struct.pack(">f", value))
        if not abs((taken := self._float(register)) - value) <= most / 100:  # it reads back in its own steps
            raise Refused(f"{signal} is at {taken:g} V in place of {value:g} V; check output_range")

    def _float(self, register: int) -> float:
        return float(struct.unpack(">f", self.registers(register, 2))[0])

    def _input(self, number: int) -> Reading:
        volts = self._float(_AIN + 2 * number)
        reading = from_float(math.nan if volts == -9999 else volts, "V")
        return reading._replace(flag="saturated") if abs(reading.value) >= self._ranges[number] else reading

    def _read_ranges(self) -> dict[int, float]:
        """Where each input ends: by its model, by the range that it is set to, and by `input_range`."""
        is_t4, ranges = self._float(_PRODUCT) == _T4, {}
        for number in self.settings.inputs:
            ends = [self.settings.input_range, _T4_LOW_RANGE if is_t4 and number >= _T4_FIRST_LOW else 0.0]
            with suppress(Unsupported):
                ends.append(self._float(_RANGE + 2 * number))
            ranges[number] = min(end for end in ends if end > 0)  # a range of 0 is the default one
        return ranges

    def _rate(self, line: int) -> float:
        before, then = self._counts.get(line, (0, -math.inf))
        if perf_counter() - then > _OLDEST_COUNT + self.settings.gate:
            before, then = self._count(line)
        self.link.pause(then + self.settings.gate - perf_counter())
        count, now = self._counts[line] = self._count(line)
        if (pulses := (count - before) % 2**32) >= 2**31:
            raise Refused(f"the counter on line {line} was reset; close the other program that uses it")
        return pulses / (now - then)

    def _count(self, line: int) -> tuple[int, float]:
        """And its time: that of the request, since a reply can be held up on its way back."""
        return int.from_bytes(self.registers(_COUNT + 2 * line, 2)), self._ledger.asked_at
