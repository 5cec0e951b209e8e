"""Calibrating one channel against a reference, a step at a time. It only reads."""

import contextlib
import logging
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

import drivers
from daq.acquisition import contact
from daq.acquisition.raw import TRIES, Average, Sensor
from daq.bench.channel_units import read_tolerance
from daq.bench.channels import Channel, ChannelSection
from daq.bench.document import Document
from daq.bench.fields import at, converts, validate
from daq.bench.instruments import build_instruments, find_signal
from daq.bench.model import Bench, bench_document
from daq.bench.pairs import Line, Pairs
from daq.bench.units import UnitError, dimensions, split
from daq.errors import BenchError, InputError, suggest
from daq.quantities import CHANNELS
from daq.reduction.arrays import Array, floats
from daq.reduction.uncertainty import Tolerance
from daq.running.keyboard import at_terminal
from daq.simulation import client
from daq.tables.wording import aligned, counted, decimals, fixed

log = logging.getLogger("pumpdaq")

_DIGITS = 6  # of a pair's figures: enough for a converter of 20 bits
_LARGEST = 1e12  # no reference shows more, in any unit, and far more would overflow the fit
_GROSS = 2  # times a 95 % accuracy is four standard deviations; a pair that is nearer may be mere scatter
_STANDS_OUT = 3  # times what the other pairs support; chance puts a pair so far in under 5 % of calibrations
_NOT_NEEDED = ("outputs", "sweep", "npsh", "limits", "safe", "display")  # they may name other channels


class _Step(NamedTuple):
    raw: Average
    reference: float


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found. `print` gives the lines for the bench file."""

    pairs: list[tuple[float, float]]  # the raw reading in `raw_unit`, and the reference in `unit`
    raw_unit: str
    unit: str
    residuals: list[float]  # the reference less the line, in `unit`
    accuracy: float | None  # at 95 %, in `unit`; two pairs give none
    far: list[int]  # the pairs, counted from 1, that are too far off the line to count in the accuracy
    notes: list[str]

    def __str__(self) -> str:
        lines = ["calibration:", "  linear:"]
        for number, pair in enumerate(_written(self.pairs, self.raw_unit, self.unit), 1):
            line = f"- [{', '.join(pair)}]"
            # The accuracy holds only for the line through the others.
            lines.append(f"    # {line} is off the line: check it" if number in self.far else f"    {line}")
        if self.accuracy is not None:
            lines.append(f"accuracy: {_plain(self.accuracy)} {self.unit}")
        return "\n".join(f"    {line}" for line in lines)  # as deep as a channel's keys are in the templates

    def table(self) -> str:
        """Each pair with its residual."""
        places = decimals(reference for _, reference in self.pairs) + 1
        written = _written(self.pairs, self.raw_unit, self.unit)
        rows = [
            [str(number), *pair, f"{fixed(residual, places)} {self.unit}"]
            for number, (pair, residual) in enumerate(zip(written, self.residuals, strict=True), 1)
        ]
        return aligned([["Pair", "Reading", "Reference", "Residual"], *rows])


class Target:
    """The channel to calibrate, apart from the others, which may not be calibrated yet either."""

    def __init__(self, document: Document, name: str) -> None:
        self.name, self._document = name, document
        self.bench = self._with({})
        instruments = build_instruments(self.bench.file.instruments, document, wired=True)
        sections = document.data.get("channels") or {}
        if not isinstance(sections, dict) or name not in sections:
            names = sections if isinstance(sections, dict) else ()
            raise document.error(("channels",), f"no channel is named '{name}'; {suggest(name, names)}")
        self._section = sections[name]
        rest = self._section | {"calibration": None} if isinstance(self._section, dict) else self._section
        section = validate(ChannelSection, rest, document, self.bench.units, ("channels", name))
        self.lag = section.lag
        with at(document, "channels", name, "from"):
            if section.source is None:
                raise ValueError("missing; name the signal, as in 'outlet.pressure'")
            self.instrument, self.signal = find_signal(section.source, instruments)
            if self.instrument.manual:
                raise ValueError("a person reads this one; write its pairs under `calibration` yourself")
        try:
            self.bench = self._with({name: self._section})
            own, channel = self.bench.file.channels[name].calibration, self.bench.channels[name]
            usual = (own and own.output_unit()) or (channel.shown if channel.known else None)
        except InputError:  # such as counts that are no pressure yet
            self.bench, usual = self._with({"reading": {"from": section.source}}), None
        # That of a bare number, until another is typed. A channel that is only logged may have none.
        self.unit = section.unit or usual or (CHANNELS[name].screen if name in CHANNELS else "")

    def calibrated(self, raw_unit: str, unit: str) -> Channel:
        """The channel as it will be with pairs in these units. Raises InputError if they would not load."""
        pairs = _written([(0, 0), (1, 1)], raw_unit, unit)
        section = self._section | {"calibration": {"linear": pairs}}
        return self._with({self.name: section}).channels[self.name]

    def simulated(self, value: float, unit: str) -> float:
        """What the simulator is to apply. With no calibration to run backwards, it sends that number."""
        (channel,) = self.bench.channels.values()
        for wanted in (channel.unit or "", self.unit):
            if converts(unit, wanted, channel.units):
                return channel.units.scale(unit, wanted)(value)
        return value

    def _with(self, channels: dict[str, Any]) -> Bench:
        data = {key: value for key, value in self._document.data.items() if key not in _NOT_NEEDED}
        # No reading is reduced here, so any atmosphere will do in place of a barometer's channel.
        data |= {"channels": channels, "atmosphere": "1 atm"}
        # Not wired, so that it has no outputs.
        return Bench(replace(self._document, data=data), wired=False)


class Calibrator:
    """Gathers the steps of one calibration."""

    def __init__(
        self,
        target: Target,
        sensor: Sensor,
        reference_accuracy: str | None = None,
        apply: Callable[[float, str], object] | None = None,
    ) -> None:
        """`apply` brings a simulated sensor to each of the reference's values."""
        self._target, self._sensor, self._apply = target, sensor, apply
        self._reference_accuracy = reference_accuracy
        self._steps: list[_Step] = []
        self._unit = self._last_unit = target.unit  # of the pairs, and of a bare number
        self._channel: Channel | None = None
        if target.unit:  # a mistake that no typed line can mend is refused now
            self._reference_tolerance(target.calibrated(sensor.unit, target.unit))

    def ask(self) -> None:
        """Takes lines from standard input, up to an empty one. A bad one is explained, and asked again."""
        log.info(
            "Hold %s at a steady value, and type what the reference shows. Take five steps or more.\n"
            "? shows the reading again, drop takes back the last step, and an empty line finishes.",
            self._target.name,
        )
        while line := self._next_line():
            try:
                if line != "?":
                    self.enter(line)
            except (InputError, BenchError) as error:
                log.warning("'%s' was not taken: %s", line[:40], error)

    def enter(self, line: str) -> None:
        """Takes a step at the reference's value, or drops one. A line that raises loses no step."""
        word, _, which = line.strip().partition(" ")
        if word.lower() == "drop":
            return self._drop(which.strip())
        try:
            text = f"{line} {self._last_unit}" if _is_number(line) else line
            number, unit = split(text, self._unit or "bar")
            dimensions(unit)
            pairs_unit = self._unit if self._steps else unit
            channel = self._target.calibrated(self._sensor.unit, pairs_unit)
            reference = channel.units.value(f"{number} {unit}", pairs_unit)
        except UnitError as error:
            raise InputError(str(error)) from None
        if not abs(reference) < _LARGEST:
            raise InputError("that is too large for a reference's value; type it again")
        self._reference_tolerance(channel)
        if not self._channel and (channel.absolute or channel.datum):
            how = "as absolute pressures" if channel.absolute else "before the `datum` is taken off"
            log.warning("The reference's values for %s must be given %s.", channel.name, how)
        self._last_unit = unit  # even if the readings fail, as the next bare number is meant in it
        if self._apply:
            self._apply(number, unit)
        raw = self._sensor.average(self._target.bench.file.steady)
        self._channel, self._unit = channel, pairs_unit
        self._steps.append(_Step(raw, reference))
        reading = f"{_plain(raw.mean)} ± {raw.error:.2g} {self._sensor.unit} ({raw.readings} readings)"
        log.info("Pair %d: %s at %s %s", len(self._steps), reading, _plain(reference), pairs_unit)
        return None

    def result(self) -> Calibration:
        """The line through the steps so far. Raises InputError if they give none."""
        pairs = [(float(_plain(step.raw.mean)), float(_plain(step.reference))) for step in self._steps]
        if not self._channel or len({reference for _, reference in pairs}) < 2:
            raise InputError(
                f"{counted(len(pairs), 'step')} of {self._target.name} taken, which gives no line; "
                "take steps at two different values or more"
            )
        channel, (x, y) = self._channel, floats(pairs).T
        errors = floats([step.raw.error for step in self._steps])
        if np.ptp(x) <= 2 * errors.max():  # the 95 % intervals of the lowest and the highest overlap
            raise InputError(
                f"{channel.source} did not follow the reference, as it stayed near {x.mean():g} "
                f"{self._sensor.unit}; check the wiring and the channel's `from`, or take wider steps"
            )
        written = Pairs(_written(pairs, self._sensor.unit, self._unit), channel.units, channel.unit or "")
        doubt = written.off_the_line(channel.accuracy)
        notes = [f"In the calibration of {channel.name}, {doubt.text}"] if doubt else []
        # An accuracy that took in a typing error would hide it from every later check of the file.
        gross = written.off_the_line(channel.accuracy, _GROSS)
        far = [index + 1 for index in gross.wrong] if gross else []
        kept = [index for index in range(len(pairs)) if index + 1 not in far]
        line = Line(x[kept], y[kept])
        if far:
            notes.append("The residuals and the accuracy are from the line through the other pairs.")
        accuracy = None
        if len(kept) > 2:
            averaging = abs(line.slope) * math.sqrt(float(np.mean(errors[kept] ** 2)))
            parts = {"the residuals": line.scatter(), "the averaging": averaging}
            if own := self._reference_tolerance(channel):
                amount = own.amount / written.size_of(self._unit)
                parts["the reference"] = own.share * float(np.abs(y[kept]).max()) + amount
            accuracy, note = self._accuracy(parts, _last_digit(y[kept]))
            notes += [note] if doubt else [*_standing_out(x, y, averaging), note]
        else:
            notes.append("Two pairs always fit a line, so they support no accuracy. Take five or more.")
        return Calibration(
            pairs, self._sensor.unit, self._unit, (y - line.at(x)).tolist(), accuracy, far, notes
        )

    def _accuracy(self, parts: dict[str, float], least: float) -> tuple[float, str]:
        """The 95 % figures added in squares and rounded up to two digits, and a sentence on them."""
        total = max(math.hypot(*parts.values()), least)
        places = decimals([total], 2)
        listed = ", ".join(f"{part:.2g} {self._unit} from {name}" for name, part in parts.items())
        cure = " Add the reference's own accuracy to it, or give --reference-accuracy."
        rest = cure if self._reference_accuracy is None else ""
        return math.ceil(total * 10**places) / 10**places, f"The accuracy is a 95 % figure: {listed}.{rest}"

    def _reference_tolerance(self, channel: Channel) -> Tolerance | None:
        if (text := self._reference_accuracy) is None:
            return None
        try:
            if "fs" in text.lower():
                raise ValueError("the reference's range is not known here; give an amount, such as '5 mbar'")
            return read_tolerance(text, channel.unit or "", math.nan, channel.units)
        except ValueError as error:
            raise InputError(f"--reference-accuracy: {error}") from None

    def _drop(self, which: str) -> None:
        count = len(self._steps)
        if (number := which or str(count)) not in map(str, range(1, count + 1)):
            cure = f"type drop, or drop and a pair's number from 1 to {count}"
            raise InputError(cure if count else "there is no step to drop")
        dropped = self._steps.pop(int(number) - 1)
        log.info("Dropped pair %s, at %s %s.", number, _plain(dropped.reference), self._unit)

    def _next_line(self) -> str:
        value, problem = self._sensor.read()
        reading = "nothing" if math.isnan(value) else f"{_plain(value)} {self._sensor.unit}"
        reading += f" ({problem})" if problem else ""
        unit = f" [{self._last_unit}]" if self._last_unit else ", with its unit"
        question, terminal, line = f"It reads {reading}. Reference{unit}: ", at_terminal(), b""
        print(question, end="" if terminal else "\n", file=sys.stderr, flush=True)
        try:
            if sys.stdin:  # as bytes where it can be, so that a wrong code page spoils only one line
                line = os.fsencode(getattr(sys.stdin, "buffer", sys.stdin).readline())
        finally:
            if terminal and not line.endswith(b"\n"):  # Ctrl-C or Ctrl-D has left the question open
                print(file=sys.stderr)
        return line.decode("utf-8-sig", errors="replace").strip()


@contextlib.contextmanager
def calibrating(
    source: str | os.PathLike[str] | Bench,
    name: str,
    reference_accuracy: str | None,
    simulate: str | None,
    faults: Iterable[str],
    served: client.Served | None = None,
) -> Iterator[Calibrator]:
    """Opens the channel's instrument and no other, for reading only."""
    target = Target(bench_document(source), name)
    if faults and not simulate:
        raise InputError("a fault is for simulated instruments; add --simulate")
    bench, instrument, signal = target.bench, target.instrument.name, target.signal
    with contextlib.ExitStack() as stack:
        apply = None
        if simulate and not served:
            simulation = stack.enter_context(client.start(bench, simulate, faults, 1.0, 0, None))
            served = client.Served(simulation.addresses, simulation.positions, simulation.call)
            log.warning("The sensor is simulated, so these pairs are no calibration of yours.")

            def apply(value: float, unit: str) -> None:
                simulation.call(
                    "apply", instrument=instrument, signal=signal, value=target.simulated(value, unit)
                )

        addresses = served.addresses if served else {}
        links = stack.enter_context(drivers.Links())
        device = contact.attach(bench, links, addresses, read_only=True)[instrument]
        period = max(1 / (bench.file.rate or math.inf), device.interval)
        sensor = Sensor(
            lambda: device.read().get(signal, drivers.Reading(math.nan, "")), period, lag=target.lag
        )
        for _ in range(TRIES):
            problem = sensor.read()[1]
            if sensor.unit:
                break
        else:
            raise BenchError(f"{instrument}.{signal} cannot be read: {problem}")
        yield Calibrator(target, sensor, reference_accuracy, apply)


def _standing_out(x: Array, y: Array, averaging: float) -> Iterator[str]:
    """A hint at a pair that is within the channel's accuracy, but far outside the scatter of the others."""
    misfits = Line(x, y).misfits()
    worst = int(np.argmax(misfits))
    supported = math.hypot(Line(np.delete(x, worst), np.delete(y, worst)).scatter(), averaging)
    if math.sqrt(misfits[worst]) > _STANDS_OUT * max(supported, _last_digit(y)):
        yield f"Pair {worst + 1} is much further from the line than the others. Check it for a typing error."


def _last_digit(values: Array) -> float:
    """What the rounding of the printed pairs may come to."""
    return float(np.abs(values).max()) * 10.0 ** (1 - _DIGITS)


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text.replace("−", "-")))
    except ValueError:
        return False


def _plain(value: float) -> str:
    return f"{value:z.{_DIGITS}g}"


def _written(pairs: Iterable[tuple[float, float]], raw_unit: str, unit: str) -> list[tuple[str, str]]:
    return [(f"{_plain(raw)} {raw_unit}", f"{_plain(reference)} {unit}") for raw, reference in pairs]
