"""Any one value in a Modbus device: a sensor, a valve or a relay."""

import math
import struct
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from drivers.errors import Refused, SettingError
from drivers.instrument import Reading
from drivers.protocols.modbus import ModbusInstrument, Table
from drivers.settings import SignalName, Word

_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f", "float64": ">d"}


class Modbus(ModbusInstrument):
    """Any Modbus RTU or TCP register or coil, described by settings"""

    class Settings(ModbusInstrument.Settings):
        register_: Word = Field(alias="register")  # every pydantic model has a method of that name
        table: Table = "holding"
        type: Literal["uint16", "int16", "uint32", "int32", "float32", "float64"] = "uint16"
        word_order: Literal["big", "little"] = "big"
        scale: float = 1.0
        offset: float = 0.0
        invalid: float | None = None  # the raw value by which the device says that it has none
        write_register: Word | None = None  # a setpoint that is apart from the value read
        unit: str = ""
        signal: SignalName = "value"
        absolute: bool = False

        @model_validator(mode="after")
        def _makes_sense(self) -> Self:
            if self.scale == 0:
                raise ValueError("scale cannot be 0")
            if self.table in ("coil", "discrete") and (self.type, self.scale, self.offset) != (
                "uint16",
                1,
                0,
            ):
                raise ValueError(f"a {self.table} is 0 or 1, and takes no type, scale or offset")
            return self

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {settings.signal: settings.unit}

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        can = settings.table in ("holding", "coil") or settings.write_register is not None
        return frozenset({settings.signal} if can else ())

    def describe(self) -> str:
        self.measure()
        return f"Modbus {self.settings.table} {self.settings.register_}, device_id {self.settings.device_id}"

    def measure(self) -> dict[str, Reading]:
        settings = self.settings
        raw = self._raw(settings.register_, settings.table)
        value, flag = raw * settings.scale + settings.offset, ""
        if raw == settings.invalid or not math.isfinite(value):
            value, flag = math.nan, "sensor_fault"
        return {settings.signal: Reading(value, settings.unit, flag, settings.absolute)}

    def command(self, signal: str, value: float) -> None:
        settings = self.settings
        target = settings.register_ if settings.write_register is None else settings.write_register
        if settings.table in ("coil", "discrete"):
            if value not in (0, 1):
                raise SettingError(f"{self.link.address}: a coil is 0 or 1, not {value:g}")
            self._write_coil(target, bool(value))
            taken = self._raw(target, "coil") == value
        else:
            data = self._encode(value)
            self.write_registers(target, data)
            taken = self.registers(target, len(data) // 2) == data
        if not taken:
            raise Refused(f"{value:g} was written to {target} but does not read back; check its limits")

    def _part(self) -> object:
        return self.settings.table, self.settings.register_

    def _raw(self, register: int, table: Table) -> float:
        if table in ("coil", "discrete"):
            return self.registers(register, 1, table)[0] & 1
        layout = _FORMATS[self.settings.type]
        data = self.registers(register, struct.calcsize(layout) // 2, table)
        return float(struct.unpack(layout, self._in_order(data))[0])

    def _encode(self, value: float) -> bytes:
        kind, raw = self.settings.type, (value - self.settings.offset) / self.settings.scale
        try:
            return self._in_order(struct.pack(_FORMATS[kind], round(raw) if "int" in kind else raw))
        except (struct.error, OverflowError):
            raise SettingError(
                f"{self.link.address}: {value:g} does not fit a {kind} at this scale"
            ) from None

    def _in_order(self, data: bytes) -> bytes:
        words = [data[index : index + 2] for index in range(0, len(data), 2)]
        return b"".join(words if self.settings.word_order == "big" else reversed(words))
