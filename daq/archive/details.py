"""One test in full, for the page."""

import math
from pathlib import Path

from daq.archive.verdicts import judge_run, judgement_of
from daq.bench.order import order_of
from daq.reduction.arrays import Array
from daq.reduction.flags import EXCLUDED, explain, words
from daq.storage.runfile import was_once_done
from daq.tables.amending import describe
from daq.tables.from_run import load_run
from daq.tables.language import english
from daq.tables.wording import decimals, fixed

_SHOWN = ("flow", "head", "shaft_power", "efficiency")


def details(path: str, units: dict[str, str]) -> dict[str, object]:
    """Its verdict in words, its points, and its amendments."""
    test = load_run(path)
    assert test.record
    finished = not test.unfinished or was_once_done(test.record.events)
    display, order = test.display(units), order_of(test.record.info)
    columns = [_column(display.of(name, test.results[name]), display.unit(name)) for name in _SHOWN]
    return {
        **{name: getattr(order, name, "") for name in ("operator", "witness")},
        "unfinished": test.unfinished,
        "judgement": judgement_of(judge_run(test), Path(path)) if finished else None,
        "points": [
            {
                "number": int(number),
                "test": test.test[row],
                "figures": [column[row] for column in columns],
                "struck": bool(test.has(EXCLUDED)[row]),
                "remarks": " ".join(map(explain, words(test.flags, row))),
            }
            for row, number in enumerate(test.numbers)
        ],
        "amendments": [
            f"{each.time[:10]} {each.time[11:16]}: {' '.join(describe(each, english()))} Reason: {each.why}"
            for each in test.record.amendments
        ],
    }


def _column(values: Array, unit: str) -> list[str]:
    """All with the same decimals, so that a flow at shut-off is not a row of noise."""
    places = decimals(values)
    return [f"{fixed(value, places)} {unit}" if math.isfinite(value) else "–" for value in values.tolist()]
