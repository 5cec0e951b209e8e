"""The very back of a report: how the points were measured, and the run's log."""

from collections.abc import Iterator
from typing import Any

from daq.bench.model import Bench
from daq.bench.rig import RigSections
from daq.reporting.advice import for_customer
from daq.reporting.blocks import Block, Grid, Heading, Paragraph, grid_of
from daq.reporting.calibrations import instrument_table
from daq.reporting.study import Study
from daq.reporting.words import label
from daq.tables.language import english
from daq.tables.reduced import Reduced
from daq.tables.wording import pretty

LISTED_EVENTS = 60

_IMPORTANT = ("trip", "unsafe", "end", "note", "safe", "zero")


def method(study: Study) -> Iterator[Block]:
    certified = study.for_customer
    sources = list({run.points.name: run.points for run in study.runs}.values())
    benches = {points.bench.text: points.bench for points in sources if points.bench}
    for text, bench in benches.items():
        users = [points for points in sources if points.bench and points.bench.text == text]
        suffix = f" of {', '.join(points.name for points in users)}" if len(sources) > len(users) else ""
        yield from _section(f"Method{suffix}", _methods(users))
        yield from _section(f"Rig{suffix}", _rig(bench))
        instruments = [
            *instrument_table(bench, users, certified, english()),
            *_channels(bench, users, certified),
        ]
        yield from _section(f"Instruments and calibrations{suffix}", instruments)
    for points in sources:
        yield from _section(f"Log{f' of {points.name}' * (len(sources) > 1)}", list(_log(points, certified)))


def _section(heading: str, blocks: list[Block]) -> list[Block]:
    return [Heading(heading), *blocks] if blocks else []


def _methods(sources: list[Reduced]) -> list[Block]:
    found = dict.fromkeys(how for points in sources for how in points.rig.methods(points.readings).values())
    return [Paragraph(how, "item") for how in found]


def _rig(bench: Bench) -> list[Block]:
    data = bench.document.data
    rows = [
        [label(key), _as_typed(data[key])] for key in data if key in RigSections.model_fields and data[key]
    ]
    rows += [
        ["Unit", pretty(f"1 {unit} is taken as {meaning}")] for unit, meaning in bench.file.units.items()
    ]
    return [Grid([], [["Bench", bench.name], *rows], "ll")] if rows else []


def _channels(bench: Bench, users: list[Reduced], certified: bool) -> list[Block]:
    """A table was not read through the bench's instruments, so only their accuracies bear on it."""
    recorded = any(points.record for points in users)
    read = {name for points in users for name in points.readings}
    sections = bench.document.data.get("channels") or {}
    channels = {name: dict(section) for name, section in sections.items() if recorded or name in read}
    columns = {
        "Channel": list(map(label, channels)),
        "Accuracy": [_as_typed(section.pop("accuracy", "not stated")) for section in channels.values()],
    }
    if recorded:
        signals = [section.pop("from", "") for section in channels.values()]
        columns |= (
            {"Instrument": [signal.partition(".")[0] for signal in signals]}
            if certified
            else {"Signal": signals}
        )
        rest = ({key: value for key, value in each.items() if key != "steady"} for each in channels.values())
        columns["Calibration and range"] = list(map(_as_typed, rest))
    return [grid_of(columns, "l" * len(columns))] if channels else []


def _as_typed(value: Any) -> str:
    """A part of the bench file, in its own words and units."""
    if isinstance(value, dict):
        settings = (
            _as_typed(inner) if key == "name" else f"{key.replace('_', ' ')} {_as_typed(inner)}"
            for key, inner in value.items()
            if key != "losses"
        )
        return "\n".join(
            [", ".join(settings), *(f"loss: {_as_typed(loss)}" for loss in value.get("losses", ()))]
        )
    if isinstance(value, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in value):
        return "; ".join(f"{_as_typed(found)} at {_as_typed(given)}" for given, found in value)
    if isinstance(value, list):
        return f"({', '.join(map(_as_typed, value))})"
    return pretty(str(value))


def _log(points: Reduced, certified: bool) -> Iterator[Block]:
    if points.record is None:
        return
    info, events = points.record.info, points.record.events
    facts = [
        f"Started {points.started}." if points.started else "",
        f"Status: {info.get('status', 'running')}.",
    ]
    yield Paragraph(" ".join(filter(None, facts)))
    # A flaky link can log thousands of faults, which must not crowd out a trip or a note.
    others = set([i for i, event in enumerate(events) if event.kind not in _IMPORTANT][LISTED_EVENTS:])
    rows = [
        [f"{e.time:.1f}", e.kind, for_customer(e.message) if certified and e.kind != "note" else e.message]
        for i, e in enumerate(events)
        if i not in others
    ]
    if rows:
        yield Grid(["Time\ns", "Kind", "Event"], rows, "rll")
    if others:
        yield Paragraph(f"{len(others)} more are left out; pumpdaq export gives all.", "small")
