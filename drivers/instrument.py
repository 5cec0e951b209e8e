"""The one interface that every driver has."""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

from drivers.errors import InstrumentError, SettingError
from drivers.links.address import Address
from drivers.links.link import Link
from drivers.settings import CommonSettings

T = TypeVar("T")


class Reading(NamedTuple):
    """A value in the instrument's own unit. `flag` is one word that says why it is doubtful or NaN."""

    value: float
    unit: str
    flag: str = ""
    absolute: bool = False


class Instrument:
    """Users call `identify`, `read` and `write`. Drivers fill in `set_up`, `describe`, `measure`, `command`.

    Instruments that share a `link` must be used from one thread at a time.
    """

    class Settings(CommonSettings):
        pass

    units: ClassVar[Mapping[str, str | None]] = {}  # by signal; None where only the instrument can say
    manual: ClassVar[bool] = False

    def __init__(self, link: Link, settings: Any) -> None:
        self.link = link
        self.settings = settings
        self.interval: float = settings.interval
        self._set_up_on: int | None = None  # the connection for which `set_up` holds

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        """The unit of each signal that `read` returns."""
        return cls.units

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        """The signals that `write` takes."""
        return frozenset()

    @classmethod
    def bounds(cls, settings: Any) -> Mapping[str, tuple[float, float]]:
        """The lowest and highest value that `write` takes, in the signal's unit, where those are known."""
        return {}

    @classmethod
    def motors(cls, settings: Any) -> frozenset[str]:
        """The writable signals that are a drive's speed: above zero starts the motor, and zero stops it."""
        return frozenset()

    @classmethod
    def link_type(cls, address: Address, settings: Any) -> type[Link]:
        return Link

    def identify(self) -> str:
        """What the instrument says of itself. Raises only if it is absent or the wrong one."""
        return self._when_set_up(self.describe)

    def read(self) -> dict[str, Reading]:
        """A fresh value of every signal, or an `InstrumentError`. Connects, and reconnects, as needed."""
        return self._when_set_up(self.measure)

    def write(self, signal: str, value: float) -> None:
        """Set a signal, in its own unit. Returns once the device has confirmed it."""
        if signal not in self.writable(self.settings):
            raise SettingError(f"{self.link.address}: '{signal}' cannot be written")
        if not math.isfinite(value):
            raise SettingError(f"{self.link.address}: cannot set '{signal}' to {value}")
        try:
            # No set-up first: an order to stop must go out even when no reply gets back.
            self.link.connect()
            self.command(signal, value)
        except InstrumentError as error:
            self._failed(error)
            raise

    def set_up(self) -> None:
        """Runs before the first read and again after every fault, since it may have been a power cut."""

    def describe(self) -> str:
        """The identity. By default, shows that the instrument is there by reading it."""
        self.measure()
        return type(self).__name__

    def measure(self) -> dict[str, Reading]:
        raise NotImplementedError

    def command(self, signal: str, value: float) -> None:
        raise NotImplementedError

    def release(self) -> None:
        """Runs just before an open link is closed for good."""

    def _part(self) -> object:
        """Which part of its unit this instrument is, where several can make up one. None for the whole."""
        return None

    def _when_set_up(self, action: Callable[[], T]) -> T:
        try:
            connection = self.link.connect()
            if connection != self._set_up_on:
                self.set_up()
                self._set_up_on = connection
            return action()
        except InstrumentError as error:
            self._failed(error)
            raise

    def _failed(self, error: InstrumentError) -> None:
        self._set_up_on = None
        error.address = str(self.link.address)
        if self.link.is_bus:
            error.address += f", device_id {self.settings.device_id}"
