"""The units of a report, in which one kind of quantity has one unit."""

from collections.abc import Mapping

from daq.bench.fields import converts
from daq.bench.units import is_absolute
from daq.quantities import GAUGES, QUANTITIES, RESULTS
from daq.reduction.arrays import Array, floats
from daq.tables.columns import Column, check_choice
from daq.tables.reduced import Reduced
from daq.tables.wording import Display

# A unit that is chosen for one of a kind is taken for the others, unless they have one chosen with it.
_KINDS = (("shaft_power", "water_power", "electric_power"), ("head", "npsh_available"), GAUGES[::-1])


def report_display(
    points: Reduced, ordered: Mapping[str, str], asked: Mapping[str, str], weight: float
) -> Display:
    """The units that are `asked` for win over the order's, and those over the bench file's.

    The head may be shown as a pressure, in a liquid whose ρg is `weight`.
    """
    present = {column.follows: column.unit for column in points.before if column.follows}
    present |= {name: result.unit for name, result in RESULTS.items()}
    present |= {"head": "Pa"} if converts(asked.get("head", "m"), "Pa", points.units) else {}
    check_choice(asked, present, points.units)
    chosen = dict(points.display().chosen)
    stated = (
        {n: unit for n, unit in points.bench.file.display.items() if n in RESULTS} if points.bench else {}
    )
    for units in (stated, ordered, asked):
        for kind in _KINDS:
            fitting = (
                units[n] for n in kind if n in units and converts(units[n], QUANTITIES[n].unit, points.units)
            )
            if first := next(fitting, None):
                chosen |= dict.fromkeys(kind, first)
        chosen |= units
    return Display(points.units, chosen, weight)


def shown_as(column: Column, display: Display) -> tuple[Array, str]:
    """A column of readings with its unit. An absolute pressure stays one, and so does a gauge's."""
    unit = display.chosen.get(column.follows, column.unit)
    if not converts(column.unit, unit, display.units) or is_absolute(unit) != is_absolute(column.unit):
        unit = column.unit
    return display.units.scale(column.unit, unit)(floats(column.values)), unit
