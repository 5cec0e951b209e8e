"""The one interface that every driver has."""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

from drivers.errors import InstrumentError, NoReply, PortError, SettingError
from drivers.links.address import Address
from drivers.links.link import Link
from drivers.settings import CommonSettings

T = TypeVar("T")

ROUNDING = 0.005  # of a range: 10 bar is often written as 145 psi, and a scale of 1/15 as 0.0667


class Reading(NamedTuple):
    """A value in the instrument's own unit. `flag` is one word that says why it is doubtful or NaN."""

    value: float
    unit: str
    flag: str = ""
    absolute: bool = False


class Declared(NamedTuple):
    """What an instrument itself says of a signal. The ranges are in the unit of its readings."""

    units: tuple[str, ...]  # none, or one; or two that contradict each other
    range: tuple[float, float] | None
    setpoint_range: tuple[float, float] | None
    why_not_set: str  # why it cannot be written, and the cure; empty if it can


class Sided(str):
    """A flag whose word does not say on which side of its range the reading is. `side` does: 1 or -1."""

    side = 0


def sided(flag: str, side: float) -> Sided:
    marked = Sided(flag)
    marked.side = 1 if side > 0 else -1
    return marked


def beyond_range(side: float) -> str:
    """The flag of a NaN reading that is above the range (`side` > 0), below it (< 0), or either (0)."""
    return "over_range" if side > 0 else "below_range" if side < 0 else "overload"


def from_float(value: float, unit: str, infinite: str = "overload") -> Reading:
    """For an instrument that sends NaN for no value, and an infinity beyond its range."""
    if math.isfinite(value):
        return Reading(value, unit)
    return Reading(math.nan, unit, "sensor_fault" if math.isnan(value) else sided(infinite, value))


class Instrument:
    """Users call `identify`, `read` and `write`. Drivers fill in `set_up`, `describe`, `measure`, `command`.

    Instruments that share a `link` must be used from one thread at a time.
    """

    class Settings(CommonSettings):
        pass

    units: ClassVar[Mapping[str, str | None]] = {}  # by signal; None where only the instrument can say
    manual: ClassVar[bool] = False
    _files: ClassVar[tuple[str, ...]] = ()  # settings that may name a file beside the bench file
    _simulated: ClassVar[Mapping[str, Any]] = {}  # settings for a simulator; None leaves one out

    def __init__(self, link: Link, settings: Any) -> None:
        self.link = link
        link.join(settings)
        self.settings = settings
        self.interval: float = settings.interval
        self._set_up_on: int | None = None  # the connection for which `set_up` holds
        self._read_only = False  # another program commands it, so not even a watchdog is fed
        self._learnt: dict[str, str] = {}  # what had to be asked of it before the first write
        self._written_in: dict[str, str] = {}  # the unit of a write, where the settings have none
        self._write_waits: Callable[[], bool] = lambda: False  # for the link; a read may then raise GaveWay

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
        return self._attempt(self.describe)

    def read(self) -> dict[str, Reading]:
        """A fresh value of every signal, or an `InstrumentError`. Connects, and reconnects, as needed."""
        return self._attempt(self.measure)

    def write(self, signal: str, value: float) -> None:
        """Set a signal, in its own unit. Returns once the device has confirmed it."""
        if signal not in self.writable(self.settings):
            raise SettingError(f"{self.link.address}: '{signal}' cannot be written")
        if self._read_only:
            raise SettingError(f"{self.link.address}: it was opened only to be read")
        if not math.isfinite(value):
            raise SettingError(f"{self.link.address}: cannot set '{signal}' to {value}")
        # No set-up first: an order to stop must go out even when no reply gets back.
        self._attempt(lambda: self.command(signal, value), set_up=False)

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

    def _declared(self) -> Mapping[str, Declared]:
        """By signal, after a read."""
        return {}

    def _claims(self) -> set[str]:
        """What it takes up on a link that it shares. Empty if it must have the link to itself."""
        return set()

    @classmethod
    def _place(cls, settings: Any, signal: str) -> str:
        """Where on its link a write to this signal lands."""
        return f"device_id {settings.device_id}, {signal}"

    def _attempt(self, action: Callable[[], T], set_up: bool = True) -> T:
        was_open = self.link.is_open
        try:
            connection = self.link.connect()
            if set_up and connection != self._set_up_on:
                self.set_up()
                self._set_up_on = connection
            return action()
        except InstrumentError as error:
            # Gateways close idle connections, and that must not cost a reading.
            if not (was_open and isinstance(error, PortError) and self.link.address.is_network):
                self._failed(error)
                raise
        self.link.close()
        return self._attempt(action, set_up)

    def _failed(self, error: InstrumentError) -> None:
        self._set_up_on = None
        if isinstance(error, NoReply):
            self.link.timed_out()
        error.address = str(self.link.address)
        if self.link.is_bus:
            error.address += f", device_id {self.settings.device_id}"
