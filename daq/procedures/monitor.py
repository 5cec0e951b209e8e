"""The monitor: it takes a point whenever the operator asks for one."""

import contextlib

from daq.acquisition.journal import Steps
from daq.acquisition.measure import Cancelled
from daq.procedures.controls import Controls


def monitor(controls: Controls) -> Steps:
    since = controls.clock.now()
    while True:
        if controls.outputs.busy:
            controls.doing, since = "moving", controls.clock.now()
        else:
            controls.doing = ""
            yield from take_asked_point(controls, since)
        yield


def take_asked_point(controls: Controls, since: float) -> Steps:
    """Takes one at once, from the readings `since` then, if the operator has asked for it."""
    operator = controls.operator
    if operator.hurry or operator.retakes:
        replaces = operator.retakes[0] if operator.retakes else None
        operator.hurry, points = True, controls.journal.points
        if points:  # it averages none of the last point's readings, unless there are too few others
            since = max(since, min(points[-1].end, controls.clock.now() - controls.bench.file.steady.window))
        with contextlib.suppress(Cancelled):
            yield from controls.save((yield from controls.measure(since)), replaces=replaces)
