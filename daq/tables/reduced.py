"""Reduced points, whether they came from a table or from a run."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from daq.bench.model import Bench
from daq.bench.units import Units
from daq.errors import InputError, suggest
from daq.points.stretches import Series
from daq.quantities import ALWAYS, RESULTS
from daq.reduction.arrays import Array, Mask
from daq.reduction.core import fluid_properties, most_drawn
from daq.reduction.flags import EXCLUDED, Flags, join
from daq.reduction.rig import Rig
from daq.reduction.uncertainty import scatter_in
from daq.storage.runfile import ended_as_planned
from daq.storage.schema import Amendment, Event, Identity
from daq.tables.columns import Column, as_frame, check_choice, labels_of
from daq.tables.headers import key, titled
from daq.tables.numbers import Cells
from daq.tables.speeds import RPM, Index, by_speed, grouped
from daq.tables.wording import MOST_NAMED, Display, decimals, fixed

log = logging.getLogger("pumpdaq")

UNSURE = "unsure_row"
UNSURE_CURE = "if it was measured, give it a number and no title, and if not, delete it"

_PAGE = 50_000  # rows


class Note(NamedTuple):
    """Something to tell the user about a reduction."""

    text: str
    # Empty if it bears on every result. Or shaft_power, npsh_available, density, uncertainty or translation.
    topic: str = ""


class Record(NamedTuple):
    """What a run file says about itself."""

    info: Mapping[str, str]
    identities: list[Identity]
    events: list[Event]
    amendments: list[Amendment]
    since_amended: range  # the points that were taken after the last of those

    @property
    def revision(self) -> str:
        """Empty at first, '2' after the second amendment, and '2.1' once a further point has been taken."""
        return ".".join(str(len(each)) for each in (self.amendments, self.since_amended) if each)


class Recording(NamedTuple):
    """What --steady took its points from."""

    stretches: list[tuple[float, float]]  # each point's start and end
    series: Series  # a table's readings in SI; a run's stay in its file


@dataclass(frozen=True)
class Reduced:
    """Arrays have one value a point, in SI."""

    name: str
    bench: Bench | None
    rig: Rig
    readings: dict[str, Array]
    results: dict[str, Array]
    uncertainty: dict[str, Array]  # empty where nothing is known of it
    shares: dict[str, dict[str, Array]]
    flags: Flags
    speed: Array  # at which the results hold
    tested_speed: Array  # before any translation
    speed_uncertainty: Array  # relative
    test: Cells  # sweep, npsh, or empty
    numbers: Index  # a run's point numbers, or a table's rows of readings from 1
    before: list[Column]  # the results
    after: list[Column] = field(default_factory=list)
    targets: dict[str, Array] = field(default_factory=dict)  # NaN where a point has none
    notes: list[Note] = field(default_factory=list)
    files: tuple[Path, ...] = ()  # that it was read from
    record: Record | None = None
    recording: Recording | None = None
    simulated: str = ""  # the simulation's source
    stages: int = 1  # of the pump
    rated: Mapping[str, float] = field(default_factory=dict)  # the speed or density translated to
    flow_unit: str = ""  # the table's own
    run: str = ""  # the name of this part, among several runs or speeds

    def __len__(self) -> int:
        return len(self.speed)

    @property
    def label(self) -> str:
        return f"{self.name}, run {self.run}" if self.run else self.name

    @property
    def units(self) -> Units:
        return self.bench.units if self.bench else Units()

    @property
    def started(self) -> str:
        stamp = self.record.info.get("started", "") if self.record else ""
        return f"{stamp[:10]} {stamp[11:16]} UTC" if stamp else ""

    @property
    def unfinished(self) -> str:
        """How a run ended, if that was not as planned."""
        if self.record is None or ended_as_planned(self.record.info):
            return ""
        status = self.record.info.get("status", "running")
        ends = [event.message for event in self.record.events if event.kind == "end"]
        if status == "running":
            return "is still running, or was cut off"
        return f"ended early ({ends[-1] if ends else status})"

    @property
    def shown(self) -> list[str]:
        """The results that its readings can give."""
        return self.rig.results(self.readings)

    @property
    def speed_ratio(self) -> Array | None:
        """The test's speed over the one translated to."""
        return self.tested_speed / self.speed if "speed" in self.rated else None

    @property
    def density(self) -> Array:
        density = self.rated.get("density") or fluid_properties(self.rig.fluid, self.readings)[0]
        return np.broadcast_to(density, len(self))

    def told(self, topics: Collection[str] | None = None) -> list[str]:
        """What to know of these points. Of the notes that have a topic, only those of `topics`, if given."""
        lines = []
        if self.simulated:
            lines.append(f"{self.name} is a simulated run ({self.simulated}), not a measurement.")
        lines += [f"{self.name} {self.unfinished}."] if self.unfinished else []
        if self.record and self.record.amendments:
            lines.append(f"{self.name} was amended afterwards, and this is revision {self.record.revision}.")
        if (excluded := self.has(EXCLUDED)).any():
            lines.append(f"Excluded by the user: {self.naming(excluded, len(self))}.")
        return lines + [text for text, topic in self.notes if topics is None or not topic or topic in topics]

    def announced(self, topics: Collection[str] | None = None) -> Self:
        for line in self.told(topics):
            log.warning("%s", line)
        return self

    @property
    def noun(self) -> str:
        return "point" if self.record or self.recording else "row"

    def naming(self, rows: Mask | list[int], most: int = MOST_NAMED) -> str:
        """Names points as a user counts them: 'row 5' of a table's readings, or 'points 3, 4' of a run."""
        numbers, noun = self.numbers[rows], self.noun
        if len(numbers) > 2 and (np.diff(numbers) == 1).all():
            return f"{noun}s {numbers[0]} to {numbers[-1]}"
        more = f" and {len(numbers) - most} more" if len(numbers) > most else ""
        return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:most]))}{more}"

    def excluding(self, numbers: Collection[int]) -> Self:
        """Flags the points that --exclude names."""
        for number in numbers:
            whole = isinstance(number, int | np.integer) and not isinstance(number, bool)
            if not whole or number not in self.numbers:
                has = self.naming(np.ones(len(self), dtype=bool)) if len(self) else "no points"
                counting = (
                    ""
                    if self.record or self.recording
                    else "; count the rows of readings from 1, without the header"
                )
                raise InputError(f"--exclude {number!r}: {self.label} has {has}{counting}")
        return self.with_flag(EXCLUDED, self.has(EXCLUDED) | np.isin(self.numbers, list(numbers)))

    def scatter(self, result: str) -> Array:
        """The part of a result's uncertainty that differs from point to point."""
        return scatter_in(self.uncertainty.get(result, np.zeros(len(self))), self.shares.get(result, {}))

    def column(self, name: str) -> Column | None:
        return next((column for column in self.before if column.name == name), None)

    def has(self, flag: str) -> Mask:
        return self.flags.get(flag, np.zeros(len(self), dtype=bool))

    def with_flag(self, flag: str, rows: Mask) -> Self:
        """With that flag on those rows, and on no others."""
        return replace(self, flags=self.flags | {flag: rows})

    @property
    def flagged(self) -> Mask:
        return np.asarray(np.any([np.zeros(len(self), dtype=bool), *self.flags.values()], axis=0))

    @property
    def current(self) -> Mask:
        """The points that were neither taken again nor excluded."""
        return ~(self.has("superseded") | self.has(EXCLUDED))

    @property
    def words(self) -> Cells:
        """Each point's flags as they are written out."""
        return join(self.flags, len(self))

    def flag_counts(self, where: Mask | None = None) -> Counter[str]:
        rows = slice(None) if where is None else where
        return +Counter({flag: int(mask[rows].sum()) for flag, mask in self.flags.items()})

    def display(self, chosen: Mapping[str, str] | None = None) -> Display:
        """In the bench file's display units, or else the table's own, unless others are `chosen`."""
        check_choice(chosen or {}, {name: quantity.unit for name, quantity in RESULTS.items()}, self.units)
        own = self.flow_unit if self.flow_unit not in ("", RESULTS["flow"].unit) else "L/s"
        usual = self.bench.display if self.bench else {"flow": own}
        return Display(self.units, {**usual, **(chosen or {})})

    def power_drawn(self) -> Array:
        """The most that the motor can have drawn. It is not known at another speed or density."""
        return np.full(len(self), math.nan if self.rated else most_drawn(self.rig, self.readings))

    def frame(self, chosen: Mapping[str, str] | None = None) -> pd.DataFrame:
        """The table of points, at full precision."""

        def result(name: str, prefix: str = "") -> Column:
            values, quantity = (self.uncertainty if prefix == "u_" else self.results)[name], RESULTS[name]
            return Column(prefix + name, quantity.unit, values, name, prefix == "u_", shown=quantity.shown)

        def uncertainties(names: Sequence[str]) -> list[Column]:
            return [result(name, "u_") for name in names if name in self.uncertainty]

        others = [name for name in self.shown if name not in ALWAYS]
        # NPSH available stands with the readings, and like them it is as tested.
        npsh = [name for name in others if name == "npsh_available"]
        columns = [
            *self.before,
            *(result(name, "test_" if self.rated else "") for name in npsh),
            *map(result, ALWAYS),
            *uncertainties(ALWAYS),
            Column("flags", "", self.words),
            *self.after,
            *(result(name) for name in others if name not in npsh),
            *uncertainties(others),
        ]
        return as_frame(columns, self.units, chosen or {})

    def pages(self, chosen: Mapping[str, str]) -> Iterator[pd.DataFrame]:
        """The same, a part at a time."""
        return (self.take(slice(row, row + _PAGE)).frame(chosen) for row in range(0, len(self) or 1, _PAGE))

    def brief(self, chosen: Mapping[str, str] | None = None, rows: int = 1000) -> pd.DataFrame:
        """The first points, rounded for a terminal."""
        display = self.display(chosen)
        data = {c.name: c.values[:rows] for c in self.before if c.name in ("run", "point")}
        for name in self.shown:
            shown = display.of(name, self.results[name][:rows])
            places = decimals(shown, 3 if name.endswith("efficiency") else 4)
            texts = [fixed(value, places) for value in shown]
            data[titled(name, display.unit(name))] = np.array(texts, dtype=object)
        return pd.DataFrame(data | {"flags": [words.replace(";", " ") for words in self.words[:rows]]})

    def take(self, rows: Mask | Index | slice) -> Self:
        """Only those points."""

        def cut(arrays: Mapping[str, Array]) -> dict[str, Array]:
            return {name: values[rows] for name, values in arrays.items()}

        return replace(
            self,
            readings=cut(self.readings),
            results=cut(self.results),
            uncertainty=cut(self.uncertainty),
            shares={name: cut(shares) for name, shares in self.shares.items()},
            flags={flag: mask[rows] for flag, mask in self.flags.items()},
            speed=self.speed[rows],
            tested_speed=self.tested_speed[rows],
            speed_uncertainty=self.speed_uncertainty[rows],
            test=self.test[rows],
            numbers=self.numbers[rows],
            targets=cut(self.targets),
            before=[column._replace(values=column.values[rows]) for column in self.before],
            after=[column._replace(values=column.values[rows]) for column in self.after],
        )

    def curve_points(self) -> Self:
        """Without the points of an NPSH test, which never join a head curve."""
        return self.take(self.test != "npsh")

    def npsh_points(self) -> Self:
        return self.take(self.test == "npsh")

    def runs(self) -> list[Self]:
        """One for each name in a `run` column. An empty cell there continues the run above."""
        if self.run or (column := self.column("run")) is None:
            return [self]
        codes, names = labels_of(column.values, "unnamed")
        if len(names) == len(self):  # the column only counts the rows
            return [self]
        return [replace(self.take(rows), run=str(n)) for n, rows in zip(names, grouped(codes), strict=True)]

    def speeds(self) -> list[Self]:
        """One for each speed at which the points were taken, named by it if there are several."""
        flow = self.results["flow"] * (1 if (ratio := self.speed_ratio) is None else ratio)
        targets = self.targets.get("speed", np.full(len(self), math.nan))
        speed = np.where(self.has(EXCLUDED), math.nan, self.tested_speed)  # it may be what was mistyped
        groups = by_speed(speed, targets, flow, self.has("speed_implausible"))
        if len(groups) < 2:
            return [self]
        prefix = f"{self.run}, " if self.run else ""
        return [replace(self.take(rows), run=f"{prefix}{speed / RPM:.0f} rpm") for speed, rows in groups]

    def tests(self) -> list[Self]:
        """The sets of points that each make one curve. Speeds that were translated to one are one."""
        runs = self.runs()
        return runs if "speed" in self.rated else [part for run in runs for part in run.speeds()]

    def named(self, name: str) -> Self:
        """The run, or the speed of a run, that --run names."""
        runs = self.runs()
        parts = {part.run: part for part in (*runs, *(part for run in runs for part in run.speeds()))}
        alike = [part for run, part in parts.items() if run and key(run) in (key(name), key(f"{name} rpm"))]
        if name not in parts and len(alike) != 1:
            raise InputError(f"{self.name}: no run is named '{name}'; {suggest(name, filter(None, parts))}")
        return parts.get(name, alike[0] if alike else self)

    def one_run(self) -> Self:
        """Its only test. Different tests are never merged."""
        if len(runs := self.runs()) > 1:
            raise InputError(f"{self.name} holds {len(runs)} runs; choose one with --run: {_listed(runs)}")
        if len(tests := runs[0].tests()) > 1:
            raise InputError(
                f"{self.label} holds tests at {len(tests)} speeds; translate them all to one with --speed, "
                f"or choose one with --run: {_listed(tests)}"
            )
        return tests[0]


def _listed(parts: Sequence[Reduced]) -> str:
    return ", ".join(f"'{part.run}'" if " " in part.run else part.run for part in parts[:20])
