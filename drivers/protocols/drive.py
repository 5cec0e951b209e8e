"""Variable-speed drives. Here are the rules that keep every such driver from restarting a motor."""

import math
from collections.abc import Mapping
from time import perf_counter
from typing import Any, ClassVar, NamedTuple

from pydantic import Field

from drivers.errors import Refused, SettingError
from drivers.instrument import Reading
from drivers.protocols.modbus import ModbusInstrument

START_TIME = 3.0  # seconds in which a drive must show that it has taken an order
POLL = 0.05


class Status(NamedTuple):
    speed: float  # rpm
    running: bool
    fault: bool


class Drive(ModbusInstrument):
    """A driver fills in `status`, `set_speed`, `start`, `stop` and `ignores_stop`."""

    class Settings(ModbusInstrument.Settings):
        full_speed: float = Field(gt=0, le=1e6)  # rpm

    units: ClassVar = {"speed": "rpm"}
    _runs_from = math.inf  # when the motor was seen to run, or must do so, unless we have stopped it since
    _stopping = False  # we have ordered a stop, and not yet seen it
    _locked_out = ""  # why the motor must not be started; nothing clears it

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        return frozenset({"speed"})

    @classmethod
    def motors(cls, settings: Any) -> frozenset[str]:
        return frozenset({"speed"})

    @classmethod
    def bounds(cls, settings: Any) -> Mapping[str, tuple[float, float]]:
        return {"speed": (0.0, settings.full_speed)}

    def status(self) -> Status:
        raise NotImplementedError

    def set_speed(self, speed: float) -> None:
        """Change the reference, and confirm it. This must not start the motor."""
        raise NotImplementedError

    def start(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        """Send the order to stop, with no read first once it is known what that order is."""
        raise NotImplementedError

    def ignores_stop(self) -> bool:
        """After `stop`: does the status say that the motor will run on?"""
        raise NotImplementedError

    def measure(self) -> dict[str, Reading]:
        speed, _, fault = self._observe()
        return {"speed": Reading(speed, "rpm", "drive_fault" if fault else "reversed" if speed < 0 else "")}

    def command(self, signal: str, value: float) -> None:
        if value == 0:
            self._halt()
            return
        if not 0 < value <= self.settings.full_speed * (1 + 1e-9):
            raise SettingError(
                f"{self.link.address}: the speed is 0 to {self.settings.full_speed:g} rpm, not {value:g}"
            )
        running = self._permit().running
        self.set_speed(value)
        if self._stopping or not running:
            self._stopping, self._runs_from = False, min(self._runs_from, perf_counter() + START_TIME)
            self.start()
            self._await_running()

    def _observe(self) -> Status:
        status = self.status()
        if status.fault:
            self._locked_out = "the drive has had a fault"
        elif not status.running and perf_counter() >= self._runs_from:
            self._locked_out = self._locked_out or "the motor has stopped, or not started, unasked"
        self._stopping &= status.running
        if status.running and not self._stopping:
            self._runs_from = 0.0
        return status

    def _permit(self) -> Status:
        """The status, if the motor may run."""
        status = self._observe()
        if self._locked_out:
            raise Refused(
                f"{self._locked_out}, so it is not started; find the cause, see that the drive is reset "
                "and takes its orders from the bus, and begin again"
            )
        return status

    def _await_running(self) -> None:
        try:
            while not self._permit().running:
                self.link.pause(POLL)
        except Refused:
            self.stop()  # or the motor would start by itself once an interlock closes
            raise

    def _halt(self) -> None:
        self._stopping, self._runs_from = True, math.inf
        deadline = perf_counter() + self.settings.timeout
        self.stop()
        # The first acknowledgement may have been an adapter's echo, which a read shows up.
        while self.ignores_stop():
            if perf_counter() > deadline:
                raise Refused(
                    "the motor runs on, as the drive is not under the bus's command; stop it by hand"
                )
            self.stop()
            self.link.pause(POLL)
