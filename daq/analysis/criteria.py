"""The `checks` of an order or of a grade, as limits with figures."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from daq.bench.document import Document, Place
from daq.bench.fields import at, converts
from daq.bench.guarantee import CheckSection, height_of, is_pressure
from daq.bench.model import Bench
from daq.bench.units import UnitError, Units, is_absolute, split
from daq.errors import InputError, suggest
from daq.quantities import QUANTITIES, RESULTS
from daq.reduction.arrays import Array
from daq.tables.wording import Display, pretty


class Promised(NamedTuple):
    """What a percentage in a check is a share of, in SI, and the liquid's ρg."""

    flow: float  # NaN if none is guaranteed
    head: float | None
    shaft_power: float | None
    weight: float


class Criterion(NamedTuple):
    """One limit on a result or a channel."""

    watch: str
    at_most: bool  # or else at least
    limit: float
    unit: str  # the program's own for a quantity that it knows, and otherwise as written
    typed_in: str  # the unit to show it in, if the check has one to offer
    share: float | None  # of the guaranteed figure, if the limit was written so
    flows: tuple[float, ...]  # none for every point, one flow, or the ends of a range
    place: str  # in its file, for a message

    @property
    def ends(self) -> tuple[float, float]:
        return self.flows[0], self.flows[-1]

    @property
    def everywhere(self) -> bool:
        """Whether it holds at every point of every speed, as a limit on a channel with no flow does."""
        return not self.flows and self.watch not in RESULTS

    def shown(self, values: Array, display: Display) -> tuple[Array, str]:
        """Values in its own unit, as they are to be printed, and the unit that they then have."""
        known = self.watch in QUANTITIES and self.unit == QUANTITIES[self.watch].unit
        unit = display.chosen.get(self.watch, QUANTITIES[self.watch].shown if known else self.unit)
        unit = unit if converts(self.unit, unit, display.units) else self.unit
        return display.units.scale(self.unit, unit)(values), pretty(unit)


def read_criteria(
    sections: Sequence[CheckSection], document: Document, place: Place, promised: Promised
) -> list[Criterion]:
    criteria = []
    for index, section in enumerate(sections):
        with at(document, *place, index, "flow"):
            flows = tuple(sorted({_flow(text, promised.flow) for text in section.flow or ()}))
        located, limits = document.locate((*place, index)), []
        for key in ("at_least", "at_most"):
            if text := getattr(section, key):
                with at(document, *place, index, key):
                    limits.append(_limit(section.watch, text, promised))
                criteria.append(Criterion(section.watch, key == "at_most", *limits[-1], flows, located))
        if len(limits) == 2 and limits[0][1] == limits[1][1] and limits[0][0] > limits[1][0]:
            raise document.error((*place, index), "`at_least` is above `at_most`; swap them")
    return criteria


def _flow(text: str, guaranteed: float) -> float:
    number, unit = split(text)
    if unit != "%":
        return Units().value(text, "m^3/s")
    if not guaranteed > 0:
        raise ValueError(
            "a percentage is of the guaranteed flow; add a `guarantee`, or give a flow with its unit"
        )
    return number / 100 * guaranteed


def _limit(watch: str, text: str, promised: Promised) -> tuple[float, str, str, float | None]:
    """The figure, its unit, the unit to show it in, and its share of the guarantee."""
    (number, unit), known = split(text), QUANTITIES.get(watch)
    if known and watch in Promised._fields and unit == "%":
        if not (whole := getattr(promised, watch) or 0.0) > 0:
            raise ValueError(
                f"a percentage is of the guaranteed {known.label.lower()}; guarantee it, or give a figure"
            )
        return number / 100 * whole, known.unit, "", number / 100
    if known and watch == "head" and is_pressure(text):
        return height_of(text, promised.weight), known.unit, "", None
    if known and (watch in RESULTS or converts(unit, known.unit, Units())):
        shown = unit if converts(unit, known.unit, Units()) else ""
        return Units().value(text, known.unit, known.shown), known.unit, shown, None
    return number, unit, unit, None


def require_unit(criterion: Criterion, unit: str, units: Units) -> None:
    """Refuses a limit that cannot be compared with readings in `unit`."""
    try:
        if not unit or is_absolute(unit) != is_absolute(criterion.unit):
            raise UnitError
        units.scale(unit, criterion.unit)
    except UnitError:
        has = f"is in {unit}; give the limit in such a unit" if unit else "has no unit; state one for it"
        raise InputError(f"{criterion.place}: {criterion.watch} {has}") from None


def require_measured(criteria: Iterable[Criterion], bench: Bench) -> None:
    """Refuses, before a test, a check that this bench could never settle."""
    results = [name for name in bench.results if name not in bench.rig.gaps(bench.channels)]
    for criterion in criteria:
        if criterion.watch in results:
            continue
        if (channel := bench.channels.get(criterion.watch)) is None:
            cure = suggest(criterion.watch, dict.fromkeys([*bench.channels, *results]))
            raise InputError(
                f"{criterion.place}: {bench.document.name} does not measure '{criterion.watch}'; {cure}"
            )
        require_unit(criterion, channel.unit or "", bench.units)
