"""Where each output is left when a run ends, if the bench file does not say."""

from collections.abc import Mapping

from daq.bench.model import Bench
from daq.bench.outputs import Output

BARELY_OPEN = 20.0  # %; many valves pass next to nothing below it


def safe_values(bench: Bench, found: Mapping[str, float], widest: float) -> dict[str, float]:
    """The stated ones, and a default for each output in `found`, which gives where it was before it moved.

    `widest` is the valve's most open position in this run. It is preferred to wide open, where the motor
    may be overloaded.
    """
    values = {}
    for name, output in bench.outputs.items():
        if output.safe is not None:
            values[name] = output.safe
        elif name in found and not output.by_hand:
            values[name] = _default(bench, output, found[name], widest)
    return values


def _default(bench: Bench, output: Output, found: float, widest: float) -> float:
    if output.motor:
        return 0.0
    if output.name == "valve":
        return min(widest, output.high) if widest >= BARELY_OPEN else output.high
    if bench.throttle and bench.throttle.output is output:
        return bench.throttle.start
    return output.high if output.name == "suction_valve" and output.unit == "%" else found
