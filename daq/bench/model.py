"""The bench file as a whole."""

import difflib
import math
import os
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from daq.bench.channels import Channel, ChannelSection, build_channel
from daq.bench.document import Document, read_document
from daq.bench.fields import at, measured_in, validate
from daq.bench.instruments import InstrumentSection, build_instruments, find_signal
from daq.bench.procedure import LimitSection, Safe, Steady, Sweep, build_limits
from daq.bench.pump_model import ModelSection
from daq.bench.rig import RigSections, cautions
from daq.bench.units import Units, is_absolute
from daq.errors import InputError, suggest
from daq.quantities import CHANNELS, GAUGES, QUANTITIES, RESULTS
from daq.reduction.core import Results, reduce

VERSION = 1
MAX_RATE = 10_000
MAX_CHANNELS = 64
SHIPPED = Path(str(files("configs")))

_ON_SCREEN = {name: quantity.shown for name, quantity in RESULTS.items()} | {"flow": "L/s"}


class BenchFile(RigSections):
    version: int
    name: str = ""
    units: dict[str, str] = {}
    display: dict[str, str] = {}
    columns: dict[str, str] = {}
    reference: str | None = None
    rate: Annotated[float, Field(ge=0.001, le=MAX_RATE), measured_in("Hz")] | None = 5.0  # None: flat out
    instruments: Annotated[dict[str, InstrumentSection], Field(max_length=MAX_CHANNELS)] = {}
    channels: Annotated[dict[str, ChannelSection], Field(max_length=MAX_CHANNELS)] = {}
    sweep: Sweep = Sweep()
    steady: Steady = Steady()
    limits: list[LimitSection] = []
    safe: Safe = Safe()
    model: ModelSection = ModelSection()

    @field_validator("rate", mode="before")
    @classmethod
    def _max(cls, rate: object) -> object:
        return None if rate == "max" else rate


class Bench:
    """A checked bench file. Get one from `load_bench`. Only `name`, `text` and `reduce` are public."""

    def __init__(self, document: Document, wired: bool = True) -> None:
        """A run's own copy is read with `wired` off: its drivers may be gone, and are not needed."""
        self.document = document
        self.text = document.text
        _check_version(document)
        conventions = document.data.get("units")
        with at(document, "units"):
            self.units = Units(conventions if isinstance(conventions, dict) else {})
        # A heading whose lines are all commented out is the same as no heading.
        data = {key: value for key, value in document.data.items() if value is not None}
        self.file = file = validate(BenchFile, data, document, self.units)
        self.name = file.name or Path(document.name).stem
        self.rig = file.build_rig(document, self.units)
        self.display = _ON_SCREEN | file.display
        self._check_display()
        self.instruments = build_instruments(file.instruments, document, wired)
        shared = (self.instruments, file.steady.criteria(), file.display, document, self.units)
        channels = {name: build_channel(name, section, *shared) for name, section in file.channels.items()}
        self.channels = {name: channel for name, channel in channels.items() if channel.instrument}
        self.accuracies = file.build_accuracies(
            {name: channel.accuracy for name, channel in channels.items() if channel.accuracy}
        )
        self.limits = build_limits(file.limits, file.safe, channels, document, self.units)
        self._check_atmosphere()
        self.valve_is_driven = wired and self._find_valve()
        self.relay = self._find_relay() if wired else None

    def __repr__(self) -> str:
        return f"<Bench {self.name!r}>"

    def reduce(self, **readings: ArrayLike) -> Results:
        """Reduces scalars or arrays in SI (speed in rad/s, temperature in K), named as channels are.

        >>> results = load_bench("thesis").reduce(weir_head=0.154635)
        >>> round(float(results.flow), 5)
        0.05235
        """
        for name in readings.keys() - CHANNELS.keys():
            raise InputError(f"no reading is named '{name}'; {suggest(name, CHANNELS)}")
        return reduce(self.rig, readings)

    def require_instruments(self) -> None:
        if not self.channels:
            cure = (
                "missing; this needs `instruments` and `channels`, as in the file that `pumpdaq init` writes"
            )
            raise self.document.error(("channels",), cure)

    def declares_absolute(self, channel: Channel) -> bool:
        """Whether the file says so. A sensor may also say so itself, once it is read."""
        instrument = self.instruments[channel.instrument]
        unit = instrument.signals.get(channel.signal) or ""
        return bool(channel.absolute or instrument.settings.get("absolute") or is_absolute(unit))

    def cautions(self) -> list[str]:
        """What is valid in the file, but probably wrong."""
        found = cautions(self.rig)
        for name in self.channels.keys() - CHANNELS.keys():
            for meant in difflib.get_close_matches(
                name.lower(), CHANNELS.keys() - self.channels.keys(), 1, 0.8
            ):
                found.append(
                    f"The channel '{name}' is logged but not used in the results. Did you mean '{meant}'?"
                )
        vacuum = self.channels.get("suction_vacuum")
        if vacuum and vacuum.signal == "pressure" and not (vacuum.curve or vacuum.absolute):
            found.append(
                f"suction_vacuum must be positive under vacuum. If {vacuum.source} is negative there, "
                "name the channel suction_pressure."
            )
        return found

    def _check_display(self) -> None:
        for name, unit in self.file.display.items():
            with at(self.document, "display", name):
                if name in QUANTITIES:
                    self.units.scale(unit, QUANTITIES[name].unit)
                elif name not in self.file.channels:
                    raise ValueError(
                        f"not a result or a channel; {suggest(name, [*RESULTS, *self.file.channels])}"
                    )

    def _check_atmosphere(self) -> None:
        if "atmosphere" in self.channels and self.channels["atmosphere"].manual:
            cure = "cannot be manual; state today's figure at the top, as `atmosphere: 101.3 kPa`"
            raise self.document.error(("channels", "atmosphere"), cure)
        if "atmosphere" in self.channels or not math.isnan(self.rig.atmosphere):
            return
        for name in self.channels.keys() & GAUGES:
            if self.declares_absolute(self.channels[name]):
                raise self.document.error(("channels", name), NEEDS_ATMOSPHERE)

    def _find_valve(self) -> bool:
        valve = self.channels.get("valve")
        driven = bool(
            valve and not valve.manual and valve.signal in self.instruments[valve.instrument].writable
        )
        if driven and valve and valve.curve and len(valve.curve.polynomial) != 2:
            raise self.document.error(
                ("channels", "valve", "calibration"), "a driven valve needs a linear one"
            )
        if self.file.safe.valve is not None and not driven:
            cure = "needs a channel named valve on an instrument that can move it; remove it for a hand valve"
            raise self.document.error(("safe", "valve"), cure)
        return driven

    def _find_relay(self) -> tuple[str, str, float] | None:
        """The stop relay's instrument, signal and value."""
        if (relay := self.file.safe.relay) is None:
            return None
        with at(self.document, "safe", "relay", "to"):
            instrument, signal = find_signal(relay.to, self.instruments)
            if instrument.manual or signal not in instrument.writable:
                raise ValueError(f"{relay.to} cannot be written; use a `modbus` coil or holding register")
        return instrument.name, signal, relay.value


NEEDS_ATMOSPHERE = (
    "the sensor reads absolute pressure; add `atmosphere: 101.3 kPa` with today's figure, "
    "or a channel named atmosphere"
)


def _check_version(document: Document) -> None:
    version = document.data.get("version")
    if version is None:
        raise document.error(("version",), f"missing; start the file with 'version: {VERSION}'")
    if str(version) != str(VERSION):
        cure = (
            f"this pumpdaq reads version {VERSION}, not {str(version)[:20]}; correct it, or upgrade pumpdaq"
        )
        raise document.error(("version",), cure)


def shipped() -> Mapping[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.yaml")) if not path.stem.endswith("-order")}


def load_bench(bench: "str | os.PathLike[str] | Bench") -> Bench:
    """Reads and checks a bench file, given its path or the name of a shipped one, such as 'thesis'."""
    if isinstance(bench, Bench):
        return bench
    path = Path(bench)
    if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it takes any text)
        name = str(bench).removesuffix(".yaml")
        if name not in shipped():
            raise InputError(f"{bench}: no such bench file; give its path, or one of: {', '.join(shipped())}")
        path = shipped()[name]
    return Bench(read_document(path))
