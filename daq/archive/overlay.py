"""Several tests' curves together, each under its serial number."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daq.analysis.curves import Fits, fit_points
from daq.analysis.guarantee import Given
from daq.analysis.head_curves import head_curves, one_curve
from daq.analysis.orders import find_guarantee
from daq.analysis.screening import without_suspects
from daq.archive.entry import Entry
from daq.archive.search import MAX_COMPARED, labels
from daq.errors import InputError
from daq.quantities import RESULTS
from daq.reduction.arrays import Array
from daq.tables.from_run import load_run
from daq.tables.reduced import Reduced
from daq.tables.speeds import RPM
from daq.tables.translation import translate
from daq.tables.wording import Display

_SHOWN = ("head", "shaft_power", "efficiency")
_STEPS = 60  # of a curve; it then looks smooth across a screen


def load_tests(entries: Sequence[Entry]) -> list[Reduced]:
    """Named by their serial numbers. Pumps of one model are all translated to the first one's speed."""
    if not 0 < len(entries) <= MAX_COMPARED:
        raise InputError(f"1 to {MAX_COMPARED} tests can be drawn together, not {len(entries)}; choose again")
    tests = [load_run(entry.file) for entry in entries]
    for entry, test in zip(entries, tests, strict=True):
        if not len(test.curve_points()):
            raise InputError(f"{entry.file} has no points of a sweep; leave it out")
    one_model = entries[0].model and len({entry.kind for entry in entries}) == 1
    speed = _speed_of(tests[0]) if one_model and all((test.speed > 0).any() for test in tests) else None
    # The title gives the speed once, in place of a note for each test.
    return [
        replace(translate(test, speed), name=name if speed else _with_speed(name, test), notes=test.notes)
        for test, name in zip(tests, labels(entries), strict=True)
    ]


def basis(entries: Sequence[Entry], tests: Sequence[Reduced]) -> str:
    """The speed at which the loaded tests are drawn, in words."""
    speed = tests[0].rated.get("speed")
    return (
        f"{entries[0].model}, translated to {speed / RPM:.0f} rpm" if speed else "Each test at its own speed"
    )


def _with_speed(name: str, test: Reduced) -> str:
    """A test at several speeds is drawn as several curves, which get their speeds then."""
    curve, *others = head_curves(test)
    turning = curve.speed[curve.speed > 0]
    return f"{name}, {np.median(turning) / RPM:.0f} rpm" if len(turning) and not others else name


def _speed_of(test: Reduced) -> float:
    """The guarantee's, or else that of its first curve."""
    guarantee, speeds = find_guarantee(None, test, Given()), head_curves(test)[0].speed
    turning = speeds[speeds > 0] if (speeds > 0).any() else test.speed[test.speed > 0]
    return (guarantee and guarantee.speed) or round(float(np.median(turning)) / RPM) * RPM


def overlay(rows: Sequence[Sequence[Any]], units: Mapping[str, str]) -> dict[str, object]:
    """For the page: the `curves` of these entries in these `units`, and a `table` that compares them."""
    tests = load_tests(entries := [Entry(*row) for row in rows])
    display, speed = tests[0].display(units), tests[0].rated.get("speed")
    parts = [(test, part) for test in tests for part in ([one_curve(test)] if speed else head_curves(test))]
    fits = [fit_points(part) for _, part in parts]
    names = [", ".join(filter(None, [test.name, "" if speed else part.run])) for test, part in parts]
    guarantee = find_guarantee(None, tests[0], Given())
    best = fits[0].peak()[0] if fits[0] else None
    flow = guarantee.flow if guarantee and guarantee.flow > 0 else best.flow if best else math.nan
    return {
        "basis": f"{basis(entries, tests)}.",
        "simulated": any(test.simulated for test in tests),
        "units": {name: display.unit(name) for name in ("flow", *_SHOWN)},
        "curves": [
            {"label": name, "points": _points(part, display), "line": _line(fit, display)}
            for name, (_, part), fit in zip(names, parts, fits, strict=True)
        ],
        "table": _table(names, fits, flow, display) if speed and flow > 0 else [],
    }


def _points(part: Reduced, display: Display) -> dict[str, list[float | None]]:
    """Those that the curves are fitted to."""
    rows = without_suspects(part)
    used = {"flow": rows.head, "head": rows.head} | dict.fromkeys(_SHOWN[1:], rows.shaft_power)
    return {
        name: _plain(display.of(name, np.where(mask, part.results[name], math.nan)))
        for name, mask in used.items()
    }


def _line(fits: Fits | None, display: Display) -> dict[str, list[float | None]]:
    if fits is None:
        return {}
    flows = np.linspace(fits.head.low, fits.head.high, _STEPS + 1)
    values = {"flow": flows} | {name: getattr(fits, name)(flows) for name in _SHOWN}
    return {name: _plain(display.of(name, each)) for name, each in values.items()}


def _table(names: list[str], fits: list[Fits | None], flow: float, display: Display) -> list[list[str]]:
    """Each curve at one flow, and how far that is from the first curve."""
    duties = [[float(getattr(fit, name)(flow)) if fit else math.nan for name in _SHOWN] for fit in fits]
    table = [[f"At {display.text('flow', flow)}"]]
    table[0] += [title for name in _SHOWN for title in (RESULTS[name].label, "Against the first row")]
    for index, (label, duty) in enumerate(zip(names, duties, strict=True)):
        table.append(row := [label])
        for name, value, first in zip(_SHOWN, duty, duties[0], strict=True):
            known = index and math.isfinite(value) and first > 0
            row += [display.text(name, value), f"{100 * (value / first - 1):+z.1f} %" if known else "–"]
    return table


def _plain(values: Array) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
