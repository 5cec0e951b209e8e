"""What a run has been asked to do."""

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Literal

from daq.bench.model import MAX_RATE, Bench
from daq.bench.order import Order
from daq.errors import InputError
from daq.safety.guardian import Spare
from daq.simulation.client import Served

REHEARSAL = 20.0  # a simulated sweep's time scale, unless another is asked for


@dataclass(frozen=True)
class RunRequest:
    bench: str | os.PathLike[str] | Bench
    mode: Literal["sweep", "monitor", "script"]
    out: Path | None = None
    _: KW_ONLY
    simulate: str | None = None
    simulation: Served | None = None  # of that source, if it is running already
    time_scale: float | None = None
    faults: Sequence[str] = ()
    events: Sequence[str] = ()
    seed: int = 0
    resume: bool = False
    zero: bool = False  # again, on resuming
    test: str | None = None
    order: str | os.PathLike[str] | Order | None = None
    start: bool = False  # a stopped motor, without asking
    mqtt: str | None = None
    guardian: bool = True
    rate: float | str | None = None  # None for the bench file's
    duration: float | None = None
    # A station's runs follow each other.
    claimed: bool = False  # the station holds the claim on the bench
    idle: bool = False  # a monitor between its tests, which can only read
    serial: str = ""  # as it was typed for this pump, so that no other order replaces it
    spare: Spare | None = None
    prompts_before: int = 0  # the prompts' ids go on from this

    def __post_init__(self) -> None:
        if not self.simulate and (self.time_scale is not None or self.faults or self.events):
            raise InputError("a time scale, a fault or an event is for simulated instruments; add --simulate")
        if self.zero and not self.resume:
            raise InputError("--zero goes with --resume; a new run always begins with its zeroing step")
        if self.duration is not None and not 0 < self.duration < math.inf:
            raise InputError(f"the duration must be a number of seconds above 0, not {self.duration:g}")

    @property
    def scale(self) -> float:
        if self.time_scale is None:
            # A wire fault costs real seconds, which a faster clock would blow up out of all proportion.
            return REHEARSAL if self.simulate and self.mode != "monitor" and not self.faults else 1.0
        return self.time_scale

    def scan_rate(self, bench: Bench) -> float | None:
        """In Hz, or None for flat out."""
        if self.rate is None:
            return bench.file.rate
        if (text := str(self.rate).strip().lower()) == "max":
            return None
        try:
            rate = float(text.removesuffix("hz"))
        except ValueError:
            rate = math.nan
        if not 0.001 <= rate <= MAX_RATE:
            raise InputError(
                f"the rate must be from 0.001 to {MAX_RATE} scans a second, or max; not '{self.rate}'"
            )
        return rate
