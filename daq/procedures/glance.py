"""A short look at the results, for steering by. It is too rough for a point."""

import math

import numpy as np

from daq.bench.limits import typed_inputs
from daq.errors import BenchError
from daq.procedures.controls import Controls, Waiting

_BLOCK = 1.0  # s
_FEWEST = 4  # readings in a block
_LONGEST_LAG = 2.0  # s; behind a longer one, a flow that seems still may have 1 % to go
_STILL = 0.004  # of the flow, between two blocks


def can_glance(controls: Controls) -> bool:
    """A typed reading has to be asked for, and a weir, a tank or a lag takes longer than a glance lasts."""
    bench = controls.bench
    typed = any(typed_inputs(name, bench.rig, bench.channels) for name in ("flow", "head", "npsh_available"))
    settlings = controls.measurer.steadiness.running
    needed = bench.rig.inputs(bench.channels, ("flow", "head", "npsh_available"))
    lags = any(settlings[name].lag > _LONGEST_LAG for name in needed if name in settlings)
    return not (
        typed or lags or {"weir_head", "volume", "mass"} & set(bench.rig.needs("flow", bench.channels))
    )


def glance(controls: Controls, arrived: float) -> Waiting[tuple[dict[str, float], dict[str, float]]]:
    """Mean readings and results, once the flow has stopped moving."""
    bench, clock = controls.bench, controls.clock
    needed = {
        need for name in ("flow", "head", "npsh_available") for need in bench.rig.needs(name, bench.channels)
    }
    needed |= {"speed"} & {name for name, channel in bench.channels.items() if not channel.manual}
    traces = [controls.live.traces[name] for name in needed]
    yield from controls.wait(arrived - clock.now())
    until, before = clock.now() + 2 * bench.file.steady.window, math.nan
    while True:
        start = clock.now()
        while clock.now() - start < _BLOCK or any(
            len(trace.since(start)) < min(_FEWEST, math.ceil(_BLOCK / max(trace.gap, 1e-3)))
            for trace in traces
        ):
            if clock.now() - start > bench.file.steady.timeout:
                break
            yield
        if controls.pump.votes.standing:
            raise BenchError("the pump is not running; start it, then go on with --resume")
        readings = {trace.channel.name: _mean([row.value for row in trace.since(start)]) for trace in traces}
        results = controls.results.of(readings)
        if abs(results["flow"] - before) <= _STILL * abs(before) or clock.now() > until:
            return readings, results
        before = results["flow"]


def _mean(values: list[float]) -> float:
    good = [value for value in values if not math.isnan(value)]
    return float(np.mean(good)) if good else math.nan
