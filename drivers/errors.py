"""What can go wrong with an instrument. `kind` is the one word that is logged for it."""

from typing import ClassVar


class SettingError(ValueError):
    """An unknown driver, or a bad address or setting."""


class InstrumentError(Exception):
    """A read or write failed. The next one may succeed: drivers recover by themselves."""

    kind: ClassVar[str] = "error"
    address = ""  # filled in on the way out, so that no driver has to remember it

    def __str__(self) -> str:
        return f"{self.address}: {super().__str__()}" if self.address else super().__str__()


class PortError(InstrumentError):
    """The port is missing, busy or lost."""

    kind = "port"


class NoReply(InstrumentError):
    """Nothing came within the timeout."""

    kind = "timeout"


class Garbled(InstrumentError):
    """What came is not a whole, valid reply."""

    kind = "garbled"


class OutOfStep(InstrumentError):
    """A reply came, but it may belong to an earlier question."""

    kind = "out_of_step"


class Overload(InstrumentError):
    """The input is beyond the instrument's range: above it if `side` is 1, below if -1, and either if 0."""

    kind = "overload"

    def __init__(self, *arguments: object, side: int = 0) -> None:
        super().__init__(*arguments)
        self.side = side


class NoSignal(InstrumentError):
    """The instrument answers, but has nothing to measure."""

    kind = "no_signal"


class Refused(InstrumentError):
    """The instrument answered with an error of its own, or did not take a written value."""

    kind = "refused"


class WrongInstrument(InstrumentError):
    """Something else is on this port."""

    kind = "wrong_instrument"


class WrongMode(InstrumentError):
    """The instrument is set to show something other than a live value of the wanted quantity."""

    kind = "wrong_mode"


class Contradicted(WrongMode):
    """What the instrument says of one `signal` contradicts that signal's settings."""

    def __init__(self, message: str, signal: str = "") -> None:
        super().__init__(message)
        self.signal = signal


class Stale(InstrumentError):
    """A server answers, but has only old values."""

    kind = "stale"


class GaveWay(Exception):
    """A read that was only waiting has been left, so that a write can go first. Nothing has failed."""
