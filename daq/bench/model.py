"""The bench file as a whole."""

import difflib
import math
import os
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated

from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from daq.bench.channel_builder import build_channel
from daq.bench.channels import ChannelSection
from daq.bench.document import SHIPPED, Document, path_or_shipped, read_document
from daq.bench.fields import at, measured_in, validate
from daq.bench.instruments import InstrumentSection, build_instruments, overdue
from daq.bench.limits import LimitSection, Safe, build_limits
from daq.bench.order import Order
from daq.bench.ordered import with_plan
from daq.bench.outputs import VALVES, Output, OutputBuilder, OutputSection, build_relay
from daq.bench.pairs import pair_cautions
from daq.bench.pump_model import ModelSection
from daq.bench.rig import RigSections, cautions
from daq.bench.steady import Steady
from daq.bench.sweep import Npsh, Sweep
from daq.bench.targets import build_throttle, read_steps, sets_flow
from daq.bench.units import Units
from daq.errors import InputError, suggest
from daq.quantities import CHANNELS, GAUGES, QUANTITIES, RESULTS
from daq.reduction.core import Results, reduce

VERSION = 1
MAX_RATE = 10_000
MAX_CHANNELS = 64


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
    outputs: Annotated[dict[str, OutputSection], Field(max_length=MAX_CHANNELS)] = {}
    sweep: Sweep = Sweep()
    npsh: Npsh | None = None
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

    def __init__(
        self,
        document: Document,
        wired: bool = True,
        logged: Collection[str] = (),
        orders: Sequence[Order] = (),
    ) -> None:
        """A run's own copy is read with `wired` off: its drivers may be gone, and are not needed.

        The channels in `logged` feed no result, whatever their names: they did not when the run was made.
        The first of the `orders` gives the plan, and each adds its limits. Any other corrects the first.
        """
        self._alone = document, wired, logged
        document = with_plan(document, orders[0].document) if orders else document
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
        self.display = {name: RESULTS[name].screen for name in RESULTS} | file.display
        self._check_display()
        self.instruments = build_instruments(file.instruments, document, wired)
        shared = (
            self.instruments,
            file.steady.criteria(),
            file.display,
            document,
            self.units,
            file.weight,
            logged,
        )
        channels = {name: build_channel(name, section, *shared) for name, section in file.channels.items()}
        self.stated_channels = channels  # also those that only describe a table's column
        self.channels = {name: channel for name, channel in channels.items() if channel.instrument}
        speeds = [*(file.sweep.speed or ()), *([file.npsh.speed] if file.npsh and file.npsh.speed else ())]
        self.rig = file.build_rig(document, self.units, self.channels.values(), speeds)
        self.accuracies = file.build_accuracies(
            {name: channel.accuracy for name, channel in channels.items() if channel.accuracy}
        )
        self.pair_cautions = list(pair_cautions(file.channels, channels, file.shaft, self.units))
        self.limits = build_limits(file.limits, file.safe, self.rig, self.channels, document, self.units)
        for order in orders if wired else ():
            added = build_limits(order.limits, file.safe, self.rig, self.channels, order.document, self.units)
            self.limits = list(dict.fromkeys(self.limits + added))
        self._check_atmosphere()
        self._check_model()
        self.results = self.rig.results(self.channels)
        self.relay = build_relay(file.safe, self.instruments, document) if wired else None
        builder = OutputBuilder(self.channels, self.instruments, document, self.units, self.relay)
        self.outputs = builder.build(file.outputs, file.sweep, file.npsh, file.safe) if wired else {}
        self.drive = next((output for output in self.outputs.values() if _sets_speed(output)), None)
        self.sets_flow = sets_flow(self.outputs)
        self.steps = read_steps(file.sweep, self.outputs, self.drive, document) if wired else []
        self.throttle = build_throttle(file.npsh, self.outputs, document) if wired and file.npsh else None
        self.deadline = self._find_deadline()

    def __repr__(self) -> str:
        return f"<Bench {self.name!r}>"

    def for_orders(self, orders: Sequence[Order]) -> "Bench":
        """This bench with the orders' plan and limits. Refuses an order that changes the rig or a bound."""
        if not orders:
            return self
        ordered = Bench(*self._alone, orders)
        error, file = ordered.document.error, Path(self.document.name).name
        for section, keys in (("sweep", ("valve_tolerance", "valve_timeout")), ("npsh", ("by",))):
            own, asked = getattr(self.file, section), getattr(ordered.file, section)
            for key in keys if own else ():
                if getattr(own, key) != getattr(asked, key):
                    raise error((section, key), f"describes the rig; state it in {file}")
        if (own := self.throttle) and (asked := ordered.throttle):
            if asked.start != own.start:
                raise error(("npsh", "start"), f"describes the rig; state it in {file}")
            settings = [(("npsh", "end"), asked.end)]
            if ordered.steps != self.steps:
                settings += [
                    (("sweep", "steps"), step.get(own.output.name, own.start)) for step in ordered.steps
                ]
            for place, setting in settings:
                if not min(own.start, own.end) <= setting <= max(own.start, own.end):
                    raise error(place, f"goes past the bench's {own.output.text(own.end)}; stop sooner")
        before, after = ({name for name, each in b.outputs.items() if each.driven} for b in (self, ordered))
        # A bare register moves only if the bench file names it, but a speed names the drive.
        for name in sorted(after - before - {"drive"}):
            section = "npsh" if ordered.throttle and ordered.throttle.output.name == name else "sweep"
            raise error((section,), f"sets {name}; name that under `outputs` in {file}")
        for name in sorted(before - after):  # it would no longer be stopped or made safe
            raise error(
                ("sweep",), f"replaces the steps that name {name}; name that under `outputs` in {file}"
            )
        return ordered

    @property
    def stops_pump(self) -> bool:
        """Whether its safe state can stop the motor."""
        return bool(self.relay) or any(output.motor and output.driven for output in self.outputs.values())

    @property
    def valves(self) -> list[str]:
        """The outputs that the pump's whole flow passes through."""
        names = [*VALVES, self.throttle.output.name] if self.throttle and self.throttle.is_valve else VALVES
        return [
            name for name in dict.fromkeys(names) if name in self.outputs and self.outputs[name].unit == "%"
        ]

    def reduce(self, **readings: ArrayLike) -> Results:
        """Reduces scalars or arrays in SI (speed in rad/s, temperature in K), named as channels are.

        >>> results = load_bench("thesis").reduce(weir_head=0.154635)
        >>> round(float(results.flow), 5)
        0.05235
        """
        for name in readings.keys() - CHANNELS.keys():
            raise InputError(f"no reading is named '{name}'; {suggest(name, CHANNELS)}")
        return reduce(self.rig, readings)

    def note_absolute(self, sources: Collection[str]) -> None:
        """Takes in that these signals' sensors say that they read absolute pressure."""
        gauges = (c for c in self.channels.values() if c.name in GAUGES and c.source in sources)
        self.rig = self.rig.with_absolute({c.name: c.zero is None for c in gauges if not c.overrules})

    def require_instruments(self) -> None:
        if not self.channels:
            cure = (
                "missing; this needs `instruments` and `channels`, as in the file that `pumpdaq init` writes"
            )
            raise self.document.error(("channels",), cure)

    def cautions(self, day: date | None = None) -> list[str]:
        """What is valid in the file, but probably wrong. `day` is that of a test that is about to be run."""
        found = self.pair_cautions + cautions(self.rig, self.channels)
        found += overdue(self.instruments, day) if day else []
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
                if name in RESULTS or (name in QUANTITIES and name not in self.file.channels):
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
            if self.channels[name].absolute:
                raise self.document.error(("channels", name), NEEDS_ATMOSPHERE)

    def _check_model(self) -> None:
        model = self.file.model
        for name in model.sensors.keys() - self.file.channels.keys():
            cure = f"not a channel; {suggest(name, self.file.channels)}"
            raise self.document.error(("model", "sensors", name), cure)
        if model.wave and "weir_head" not in self.file.channels:
            raise self.document.error(("model", "wave"), "needs a channel named weir_head; remove it")

    def _find_deadline(self) -> float:
        """How long a safe command is tried for, and then waited for."""
        slowest = max([self.file.sweep.valve_timeout, *(output.timeout for output in self.outputs.values())])
        if (deadline := self.file.safe.deadline or slowest) < slowest:
            cure = f"is shorter than an output's timeout; give {slowest:g} s or more"
            raise self.document.error(("safe", "deadline"), cure)
        return deadline


NEEDS_ATMOSPHERE = (
    "the sensor reads absolute pressure; add `atmosphere: 101.3 kPa` with today's figure, "
    "or a channel named atmosphere"
)


def _sets_speed(output: Output) -> bool:
    in_rpm = output.unit in (CHANNELS["speed"].unit, "rpm")
    return output.motor and output.driven and in_rpm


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
    return bench if isinstance(bench, Bench) else Bench(bench_document(bench))


def bench_document(bench: "str | os.PathLike[str] | Bench") -> Document:
    """Reads a bench file, and does not check it."""
    if isinstance(bench, Bench):
        return bench.document
    return read_document(path_or_shipped(bench, shipped(), "bench file"))
