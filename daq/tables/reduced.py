"""Reduced points, whether they came from a table or from a run."""

import logging
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from daq.bench.model import Bench
from daq.bench.units import UnitError, Units, is_absolute
from daq.errors import InputError, suggest
from daq.quantities import RESULTS
from daq.reduction import water
from daq.reduction.arrays import Array, Mask, floats
from daq.reduction.core import fluid_properties, most_drawn, suction_pressure
from daq.reduction.losses import velocity
from daq.reduction.rig import Rig
from daq.storage.schema import Event, Identity
from daq.tables.headers import titled
from daq.tables.numbers import Cells
from daq.tables.wording import Display, decimals, fixed

log = logging.getLogger("pumpdaq")


class Column(NamedTuple):
    """A column of the output that is not a result."""

    name: str
    unit: str
    values: Cells
    follows: str = ""  # the name under which another unit can be asked for
    difference: bool = False  # as a spread is, so that a unit's offset does not apply
    title: str = ""  # of a column that passes through as it was


class Record(NamedTuple):
    """What a run file says about itself."""

    info: Mapping[str, str]
    identities: list[Identity]
    events: list[Event]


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
    flags: Cells  # words joined by ';'
    speed: Array  # at which the results hold
    speed_uncertainty: Array  # its relative uncertainty
    before: list[Column]  # the results
    after: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files: tuple[Path, ...] = ()  # that it was read from
    record: Record | None = None
    rated: Mapping[str, float] = field(default_factory=dict)  # the speed or density translated to
    speed_ratio: Array | None = None  # the test's speed over the one translated to
    flow_unit: str = ""  # the table's own
    run: str = ""  # in a table of several

    def __len__(self) -> int:
        return len(self.flags)

    @property
    def label(self) -> str:
        return f"{self.name}, run {self.run}" if self.run else self.name

    @property
    def units(self) -> Units:
        return self.bench.units if self.bench else Units()

    @property
    def simulated(self) -> str:
        return self.record.info.get("source", "") if self.record else ""

    @property
    def started(self) -> str:
        stamp = self.record.info.get("started", "") if self.record else ""
        return f"{stamp[:10]} {stamp[11:16]} UTC" if stamp else ""

    @property
    def unfinished(self) -> str:
        """How a run ended, if that was not as planned."""
        if self.record is None or (status := self.record.info.get("status", "running")) == "done":
            return ""
        ends = [event.message for event in self.record.events if event.kind == "end"]
        if status == "running":
            return "is still running, or was cut off"
        return f"ended early ({ends[-1] if ends else status})"

    @property
    def current(self) -> Mask:
        """The points that were not taken again."""
        codes, words = pd.factorize(self.flags)
        return np.array(["superseded" not in text.split(";") for text in words], dtype=bool)[codes]

    @property
    def density(self) -> Array:
        density = self.rated.get("density") or fluid_properties(self.rig.fluid, self.readings)[0]
        return np.broadcast_to(density, len(self))

    def announced(self) -> Self:
        if self.simulated:
            log.warning("%s is a simulated run (%s), not a measurement.", self.name, self.simulated)
        if self.unfinished:
            log.warning("%s %s.", self.name, self.unfinished)
        for note in self.notes:
            log.warning("%s", note)
        return self

    def column(self, name: str) -> Column | None:
        return next((column for column in self.before if column.name == name), None)

    def flag_counts(self, where: Mask | None = None) -> Counter[str]:
        counts: Counter[str] = Counter()
        for words, count in Counter(self.flags if where is None else self.flags[where]).items():
            counts.update(dict.fromkeys(filter(None, words.split(";")), count))
        return counts

    def display(self, chosen: Mapping[str, str] | None = None) -> Display:
        """In the bench file's display units, or else the table's own, unless others are `chosen`."""
        self._check_choice(chosen or {}, {name: quantity.unit for name, quantity in RESULTS.items()})
        own = self.flow_unit if self.flow_unit not in ("", RESULTS["flow"].unit) else "L/s"
        usual = self.bench.display if self.bench else {"flow": own}
        return Display(self.units, {**usual, **(chosen or {})})

    def power_drawn(self) -> Array:
        """The most that the motor can have drawn. It is not known at another speed or density."""
        return np.full(len(self), math.nan if self.rated else most_drawn(self.rig, self.readings))

    def npsh_available(self) -> Array:
        """At the height from which the gauges are measured. It belongs to the rig, and is not translated."""
        rig, tap, flow = self.rig, self.rig.suction, self.results["flow"]
        if tap is None or self.rated:
            return np.full(len(self), math.nan)
        density, viscosity = fluid_properties(rig.fluid, self.readings)
        temperature = self.readings.get("water_temperature", floats(rig.fluid.temperature))
        vapour = rig.fluid.vapour_pressure if rig.fluid.density else water.vapour_pressure(temperature)
        absolute = suction_pressure(self.readings) + self.readings.get("atmosphere", rig.atmosphere)
        lost = sum(loss.head(flow, viscosity, rig.gravity) for loss in tap.losses)
        energy = (absolute - vapour) / density + velocity(flow, tap.bore) ** 2 / 2
        return floats(energy / rig.gravity + tap.gauge_height - lost)

    def frame(self, chosen: Mapping[str, str] | None = None) -> pd.DataFrame:
        """The table of points, at full precision."""
        results = [Column(name, q.unit, self.results[name], name) for name, q in RESULTS.items()]
        doubts = [
            Column(f"u_{name}", RESULTS[name].unit, values, name, difference=True)
            for name, values in self.uncertainty.items()
        ]
        columns = [*self.before, *results, *doubts, Column("flags", "", self.flags), *self.after]
        self._check_choice(
            chosen or {}, {column.follows: column.unit for column in columns if column.follows}
        )
        data: dict[str, Cells] = {}
        for column in columns:
            usual = (
                RESULTS[column.follows].shown if column.name.removeprefix("u_") in RESULTS else column.unit
            )
            unit = (chosen or {}).get(column.follows, usual) if column.follows else usual
            values = column.values
            if unit != column.unit:
                scale = self.units.scale(column.unit, unit)
                values = values * scale.factor if column.difference else scale(values)
            name, title = column.name, column.title or titled(column.name, unit)
            while title in data:  # as where a channel is named like one of our columns
                name += "_2"
                title = titled(name, unit)
            data[title] = values
        return pd.DataFrame(data, copy=False)

    def brief(self, chosen: Mapping[str, str] | None = None, rows: int = 1000) -> pd.DataFrame:
        """The first points, rounded for a terminal."""
        display = self.display(chosen)
        data = {c.name: c.values[:rows] for c in self.before if c.name in ("run", "point")}
        for name, values in self.results.items():
            shown = display.of(name, values[:rows])
            places = decimals(shown, 3 if name == "efficiency" else 4)
            texts = [fixed(value, places) for value in shown]
            data[titled(name, display.unit(name))] = np.array(texts, dtype=object)
        return pd.DataFrame(data | {"flags": [words.replace(";", " ") for words in self.flags[:rows]]})

    def runs(self) -> list[Self]:
        """One for each name in a `run` column. An empty cell there continues the run above."""
        if (column := self.column("run")) is None:
            return [self]
        labels = pd.Series(column.values, dtype=object).fillna("").astype(str).str.strip()
        codes, names = pd.factorize(labels.where(labels != "").ffill().fillna("unnamed"))
        if self.run or len(names) == len(self):  # it is one already, or the column only counts the rows
            return [self]
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return [self._part(index, str(name)) for name, index in zip(names, rows, strict=True)]

    def one_run(self, name: str | None = None) -> Self:
        runs = {part.run: part for part in self.runs()}
        if name is not None and name not in runs:
            raise InputError(f"{self.name}: no run is named '{name}'; {suggest(name, filter(None, runs))}")
        if name is None and len(runs) > 1:
            listed = ", ".join(list(runs)[:20])
            raise InputError(f"{self.name} holds {len(runs)} runs; choose one with --run: {listed}")
        return next(iter(runs.values())) if name is None else runs[name]

    def _part(self, rows: Cells, run: str) -> Self:
        def cut(arrays: Mapping[str, Array]) -> dict[str, Array]:
            return {name: values[rows] for name, values in arrays.items()}

        return replace(
            self,
            run=run,
            readings=cut(self.readings),
            results=cut(self.results),
            uncertainty=cut(self.uncertainty),
            shares={name: cut(shares) for name, shares in self.shares.items()},
            flags=self.flags[rows],
            speed=self.speed[rows],
            speed_uncertainty=self.speed_uncertainty[rows],
            speed_ratio=None if self.speed_ratio is None else self.speed_ratio[rows],
            before=[column._replace(values=column.values[rows]) for column in self.before],
            after=[column._replace(values=column.values[rows]) for column in self.after],
        )

    def _check_choice(self, chosen: Mapping[str, str], present: Mapping[str, str]) -> None:
        for name, unit in chosen.items():
            if name not in present:
                raise InputError(f"--unit {name}: no such column of numbers; {suggest(name, present)}")
            try:
                self.units.scale(present[name], unit)
            except UnitError as error:
                raise InputError(f"--unit {name}: {error}") from None
            if is_absolute(unit) != is_absolute(present[name]):
                raise InputError(
                    f"--unit {name}: cannot change between gauge and absolute; use the same kind"
                )


def with_npsh(points: Reduced) -> Reduced:
    """Adds the column of NPSH available, where the bench gives all that it needs."""
    npsh = points.npsh_available()
    if not np.isfinite(npsh).any():
        return points
    before, after = (
        [c for c in side if c.name != "npsh_available"] for side in (points.before, points.after)
    )
    return replace(
        points, before=[*before, Column("npsh_available", "m", npsh, "npsh_available")], after=after
    )


def bench_notes(bench: Bench, rig: Rig, names: list[str], uncertain: bool) -> list[str]:
    """What is doubtful in the bench file, and what the uncertainty leaves out."""
    computed = {"weir_head", "deflection"} & set(rig.inputs(names))
    notes = bench.cautions() if computed or "flow" not in names or "head" not in names else []
    if uncertain and (unstated := bench.accuracies.unstated(rig, names)):
        notes.append(
            f"The bench file states no accuracy for {', '.join(unstated)}, so the uncertainty is understated."
        )
    return notes


def gap_notes(points: Reduced, strict: bool) -> list[str]:
    """Why results are blank. If `strict`, having neither flow nor head is an error."""
    gaps = points.rig.gaps(points.readings.keys())
    if "flow" in gaps and "head" not in gaps and np.isnan(points.results["head"]).all():
        gaps["head"] = "head needs the flow, for the losses and velocities between the taps"
    if strict and {"flow", "head"} <= gaps.keys():
        cure = "" if points.bench else "; name the bench file with --bench"
        raise InputError(f"{points.name}: {gaps['flow']}, and {gaps['head']}{cure}")
    return [f"Left blank: {reason}." for reason in gaps.values()]
