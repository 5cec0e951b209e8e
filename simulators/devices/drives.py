"""Variable-speed drives. The bench ramps the motor; these only pass orders and states on."""

import struct
from time import monotonic

from simulators.devices.modbus import BAD_VALUE, NO_FUNCTION, NO_REGISTER, ModbusDevice, Refusal


class _Drive(ModbusDevice):
    watchdog = 30.0  # real seconds from the first feed on; looked at when the drive is next spoken to
    full_count: float  # the reference at full_speed

    def power_up(self) -> None:
        super().power_up()
        self._rpm_a_count = float(self.settings.get("full_speed", 1500)) / self.full_count
        self._reference: int | None = None
        self._fed_at: float | None = None
        self._starved = False
        self._standby = False  # told to run at no speed, which the bench takes for a stop

    def lose_power(self) -> None:
        self.terminals.drive("speed", 0.0)

    def read(self, function: int, start: int, count: int) -> bytes:
        if function != 3:
            raise Refusal(NO_FUNCTION)
        self._watch()
        return b"".join(
            (self._word(register) & 0xFFFF).to_bytes(2) for register in range(start, start + count)
        )

    def write(self, function: int, start: int, data: bytes) -> None:
        if function not in (6, 16):
            raise Refusal(NO_FUNCTION)
        self._watch()
        self._fed_at = monotonic()
        for register, (word,) in enumerate(struct.iter_unpack(">H", data), start):
            self._obey(register, word)

    def _word(self, register: int) -> int:
        raise NotImplementedError

    def _obey(self, register: int, word: int) -> None:
        raise NotImplementedError

    def _counts(self, signal: str) -> int:
        return round(self.terminals.sense(signal, "rpm") / self._rpm_a_count)

    def _running(self) -> bool:
        return self._standby or self._counts("setpoint") > 0

    def _faulty(self) -> bool:
        return self._starved or bool(self.terminals.sense("fault", ""))

    def _run(self, on: bool) -> None:
        on = on and not self._faulty()
        self._standby = on and not self._reference
        self.terminals.drive("speed", on * (self._reference or 0) * self._rpm_a_count)

    def _refer(self, reference: int) -> None:
        changed, self._reference = reference != self._reference, reference
        if changed and self._running():
            self._run(True)

    def _watch(self) -> None:
        if self._reference is None:  # it may have been running before anyone spoke to it
            self._reference = self._counts("setpoint")
        if self._fed_at is not None and monotonic() - self._fed_at > self.watchdog and self._running():
            self._starved = True
            self._run(False)


class AbbDrive(_Drive):
    """The ABB Drives profile, under remote control. Only writes feed its watchdog."""

    usual_read = (3, 3, 2)
    full_count = 20000

    def power_up(self) -> None:
        super().power_up()
        self._control = 0

    def _word(self, register: int) -> int:
        if register == 3:
            state = 0x08 if self._faulty() else 0x07 if self._running() else 0x01 if self._ready() else 0x40
            return 0x230 | state
        if register == 4:
            return self._counts("speed")
        if register == 5824:  # parameter 58.25, where 0 is this profile
            return 0
        if register > 5:
            raise Refusal(NO_REGISTER)
        return {0: self._control, 1: self._reference or 0}.get(register, 0)

    def _ready(self) -> bool:
        return self._control & 0x407 == 0x406

    def _obey(self, register: int, word: int) -> None:
        if register == 1:
            self._refer(word)
        elif register != 0:
            raise Refusal(NO_REGISTER)
        elif word & 0x400:  # else the bus does not claim the command
            if word & ~self._control & 0x80:
                self._starved = False
            if word & 0x7F != 0x7F or self._ready():
                self._run(word & 0x7F == 0x7F)
            self._control = word


class DeltaVfd(_Drive):
    """An MS300. Any request feeds its watchdog, and its commands cannot be read back."""

    usual_read = (3, 0x2100, 4)

    def power_up(self) -> None:
        self.full_count = 100 * float(self.settings.get("full_frequency", 50))
        super().power_up()

    def _watch(self) -> None:
        super()._watch()
        self._fed_at = monotonic()

    def _word(self, register: int) -> int:
        match register:
            case 0x2100:
                return 58 if self._starved else 21 * self._faulty()  # made-up codes
            case 0x2101:
                return 0x400 | 3 * self._running()
            case 0x2102:
                return self._reference or 0
            case 0x2103:
                return self._counts("speed")
        raise Refusal(NO_REGISTER)

    def _obey(self, register: int, word: int) -> None:
        if register == 0x2001:
            self._refer(word)
        elif register == 0x2000 and word in (0x0001, 0x0012):
            self._run(word == 0x0012)
        elif register == 0x2002:
            self._starved &= not word & 2
        else:
            raise Refusal(BAD_VALUE if register == 0x2000 else NO_REGISTER)
