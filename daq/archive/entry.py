"""One test, as the history lists it."""

from typing import NamedTuple


class Entry(NamedTuple):
    file: str
    time: float  # of its start, in seconds since 1970
    measured: float  # the same of the part in which it was first finished, if it was resumed
    started: str  # ISO 8601, by the clock of the PC that ran it
    model: str
    serial: str
    verdict: str  # accepted, rejected or none
    finished: bool  # it has ended as planned, at least once
    resumable: bool  # it has steps left, or points that were struck out
    simulated: bool
    customer: str
    reference: str
    revision: int  # the number of its amendments
    retest: bool = False  # the same pump had a finished test before

    @property
    def kind(self) -> tuple[str, bool]:
        """Equal for pumps of one model. A rehearsal never counts among real pumps."""
        return self.model.casefold(), self.simulated

    @property
    def pump(self) -> tuple[str, bool, str]:
        """Equal for tests of one pump. With no serial number, each test is of a pump of its own."""
        return self.model.casefold(), self.simulated, self.serial.casefold() or f"\0{self.file}"
