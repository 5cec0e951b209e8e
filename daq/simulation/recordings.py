"""A run file, described for the simulators to replay."""

import itertools
import math
from collections import defaultdict
from statistics import fmean
from typing import Any

from daq.bench.model import Bench
from daq.errors import InputError
from daq.simulation.rig import quantity_of
from daq.storage.runfile import RunFile
from daq.storage.schema import Point, standing

MAX_REPLAYED = 200_000  # readings, in a replay by time

_SET = {"valve", "suction_valve", "drive"}  # these follow their orders, and not the record
_SUCTION = {"suction_pressure", "suction_vacuum"}


def describe_run(path: str, bench: Bench, by_time: bool) -> dict[str, Any]:
    with RunFile(path) as run:
        points = [] if by_time else run.points()
        recorded = _by_test(points, bench) if points else _by_time(run)
    have = {"atmosphere", *_SET, *(name for one in recorded["recordings"] for name in one["series"])}
    have |= _SUCTION if have & _SUCTION else set()
    if lacking := sorted({name for name, channel in bench.channels.items() if channel.known} - have):
        raise InputError(
            f"{path} has no readings of {', '.join(lacking)}; replay it with the bench that recorded it"
        )
    for one in recorded["recordings"]:
        one["series"] = {quantity_of(name, bench): pairs for name, pairs in one["series"].items()}
    return recorded


def _by_test(points: list[Point], bench: Bench) -> dict[str, Any]:
    """A recording for the sweep at each speed, and one for each NPSH test's drop curve."""
    tests: dict[tuple[float | None, float | None], list[Point]] = defaultdict(list)
    for point in sorted(standing(points), key=lambda point: point.step or 0):
        tests[point.targets.get("speed"), point.targets["flow"] if point.test == "npsh" else None].append(
            point
        )
    sweeps = {speed: taken for (speed, flow), taken in tests.items() if flow is None}
    drops = [(speed, taken) for (speed, flow), taken in tests.items() if flow is not None]
    if not sweeps:  # each drop curve begins on the pump's own curve
        for speed, taken in drops:
            sweeps.setdefault(speed, []).append(taken[0])
    recordings = [_recording(taken, "valve", _valve(taken), speed) for speed, taken in sweeps.items()]
    for speed, taken in drops:
        by = min(taken[0].targets.keys() - {"flow", "speed"}, default="")
        if bench.throttle and by == bench.throttle.output.name:
            settings = [point.targets[by] for point in taken]
            recordings.append(
                _recording(taken, by, settings, speed, valve=_valve(taken)[0], **{by: settings[0]})
            )
    return {"recordings": recordings, "positions": _valve(next(iter(sweeps.values())))}


def _valve(points: list[Point]) -> list[float]:
    """Its positions. Even steps are assumed where it was not logged."""
    positions = [round(p.means["valve"].summary.mean, 2) if "valve" in p.means else math.nan for p in points]
    if any(map(math.isnan, positions)):
        positions = [round(100 * (1 - index / max(len(points) - 1, 1)), 1) for index in range(len(points))]
    return [min(max(position, 0.0), 100.0) for position in positions]


def _recording(
    points: list[Point], along: str, positions: list[float], speed: float | None, **at: float
) -> dict[str, Any]:
    """Points at one position are averaged."""
    values: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for position, point in zip(positions, points, strict=True):
        for name, mean in point.means.items():
            if name not in _SET and name != along and mean.summary.n:
                values[name][position].append(mean.summary.mean)
    series = {name: [(x, fmean(ys)) for x, ys in by_x.items()] for name, by_x in values.items()}
    return {"series": series, "along": along, "at": at | ({"speed": speed} if speed else {})}


def _by_time(run: RunFile) -> dict[str, Any]:
    streams, series = run.streams(), defaultdict(list)
    for row in itertools.islice(run.readings(), MAX_REPLAYED):
        if not math.isnan(row.value):
            series[streams[row.stream].channel].append((row.time, row.value))
    return {"recordings": [{"series": series}], "positions": []}
