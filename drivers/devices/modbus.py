"""Any values in a Modbus device: a sensor's, a valve's, a relay's or a PLC's."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import Field

from drivers.errors import Refused, SettingError
from drivers.instrument import Reading
from drivers.protocols.modbus import ModbusInstrument, Table, Unsupported
from drivers.protocols.modbus_links import ModbusLink
from drivers.protocols.registers import BIT_TABLES, Block, Register, blocks
from drivers.settings import SignalName
from drivers.signals import Described


class Modbus(ModbusInstrument):
    """Any Modbus RTU, ASCII or TCP registers or coils, described by settings"""

    class Settings(Described, Register, ModbusInstrument.Settings):
        signals: dict[SignalName, Register] = {}
        max_registers: int = Field(60, ge=1, le=125)  # in one request

    def __init__(self, link: ModbusLink, settings: Any) -> None:
        super().__init__(link, settings)
        self._signals: dict[str, Register] = settings.each()
        self._blocks = blocks(self._signals, settings.max_registers)

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {name: signal.unit for name, signal in settings.each().items()}

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        return frozenset(
            name
            for name, signal in settings.each().items()
            if signal.table in ("holding", "coil") or signal.write_register is not None
        )

    @classmethod
    def bounds(cls, settings: Any) -> Mapping[str, tuple[float, float]]:
        signals = settings.each()
        return {name: ends for name in cls.writable(settings) if (ends := signals[name].bounds())}

    def describe(self) -> str:
        self.measure()
        places = ", ".join(dict.fromkeys(f"{each.table} {each.start}" for each in self._signals.values()))
        return f"Modbus {places}, device_id {self.settings.device_id}"

    def measure(self) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for block in list(self._blocks):
            readings |= self._read(block)
        if all(reading.flag == "refused" for reading in readings.values()):
            raise self._refusal
        return {name: readings[name] for name in self._signals}

    def command(self, signal: str, value: float) -> None:
        register = self._signals[signal]
        target = register.written
        data = self._encode(register, target, value)
        self._store(register, target, data)
        if not self._took(register, target, data):
            raise Refused(
                f"{value:g} was written to {target} but does not read back; "
                "check its limits, or give the confirm_register of a write-only setpoint"
            )

    def _claims(self) -> set[str]:
        """Its registers only, so that it can share a unit with other entries and with a named driver."""
        return {
            f"device_id {self.settings.device_id} and {each.table} {each.start}"
            + ("" if each.bit is None else f", bit {each.bit}")
            for each in self._signals.values()
        }

    @classmethod
    def _place(cls, settings: Any, signal: str) -> str:
        register = settings.each()[signal]
        table = "coil" if register.table in BIT_TABLES else "holding"
        bit = "" if register.bit is None else f", bit {register.bit}"
        return f"device_id {settings.device_id}, {table} {register.written}{bit}"

    def _read(self, block: Block) -> dict[str, Reading]:
        try:
            data = self._fetch(block.table, block.start, block.size)
        except Unsupported as refusal:
            self._refusal = refusal
            return self._read_apart(block)
        return {
            name: each.decode(data[2 * (each.start - block.start) :][: 2 * each.count])
            for name, each in block.signals.items()
        }

    def _read_apart(self, block: Block) -> dict[str, Reading]:
        """Some devices give only one value a request. If that works, keep to it."""
        parts = blocks(block.signals, 1)
        if len(parts) == 1:
            return {name: each.blank("refused") for name, each in block.signals.items()}
        readings = {name: reading for part in parts for name, reading in self._read(part).items()}
        if any(reading.flag != "refused" for reading in readings.values()):
            self._blocks = [each for each in self._blocks if each is not block] + parts
        return readings

    def _fetch(self, table: Table, start: int, count: int) -> bytes:
        """Registers as they are, and bits each spread to a register."""
        data = self.registers(start, count, table)
        if table not in BIT_TABLES:
            return data
        bits = int.from_bytes(data, "little")
        return b"".join((bits >> index & 1).to_bytes(2) for index in range(count))

    def _encode(self, register: Register, target: int, value: float) -> bytes:
        if register.is_bit and value not in (0, 1):
            raise SettingError(f"{self.link.address}: a coil or a bit is 0 or 1, not {value:g}")
        if register.table in BIT_TABLES:
            return round(value).to_bytes(2)
        if register.bit is not None:
            return register.with_bit(self.registers(target, register.count), bool(value))
        try:
            return register.encode(value)
        except OverflowError:
            raise SettingError(
                f"{self.link.address}: {value:g} does not fit a {register.type} at this scale"
            ) from None

    def _store(self, register: Register, target: int, data: bytes) -> None:
        if register.table in BIT_TABLES:
            self._write_coil(target, any(data))
        else:
            self.write_registers(target, data)

    def _took(self, register: Register, target: int, data: bytes) -> bool:
        def shows(table: Table, start: int) -> bool:
            found = self._fetch(table, start, register.count)
            if register.bit is not None:  # the device may have changed the other bits
                return register.decode(found) == register.decode(data)
            return found == data

        if register.confirm_register is not None:
            return shows(register.table, register.confirm_register)
        with suppress(Unsupported):
            return shows("coil" if register.table in BIT_TABLES else "holding", target)
        # Write-only. A read shows whether the adapter echoes, so the second acknowledgement is the device's.
        if not shows(register.table, register.start):
            self._store(register, target, data)
        return True
