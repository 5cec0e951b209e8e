"""Whether water flows, as against a meter's noise or offset."""

import math
import statistics
from collections import deque
from collections.abc import Collection, Mapping
from itertools import pairwise

from daq.acquisition.results import LiveResults
from daq.bench.model import Bench
from daq.safety.record import Record

OFFSET = 0.002  # m³/s; no meter reads more than this of a flow that is not there

_NO_FLOW = 0.02  # of the largest flow so far: the usual low-flow cut-off of a meter
_CHURNING = 3.0, 0.01  # m and efficiency: a pump with this head and less efficiency moves no water
_DRY = 0.002  # m over a weir's crest, which is what clings to it


class Flow:
    def __init__(self, bench: Bench, results: LiveResults, record: Record) -> None:
        self._results, self._record, self._least = results, record, bench.file.safe.shut_off_flow
        self.inputs = bench.rig.needs("flow", bench.channels)
        self.is_sensed = bool(self.inputs) and not any(bench.channels[name].manual for name in self.inputs)
        self.by_weir = "weir_head" in self.inputs
        # A dry weir's flow is zero or above, so its level's noise would pass for a flow.
        self._trickle = results.of({"weir_head": _DRY})["flow"] if self.by_weir else 0.0
        self._recent: deque[float] = deque(maxlen=20)
        self.flowing: bool | None = None  # None where it is not known
        self.low = False  # there is none, or no more than `safe.shut_off_flow`

    @property
    def largest(self) -> float:
        return self._record.largest_flow

    def update(self, fresh: Collection[str]) -> None:
        """`fresh` are the channels that have just been read."""
        results = self._results.values
        if not self.is_sensed or math.isnan(results["flow"]):
            self.flowing, self.low = None, False
        elif self.flowing is None or any(name in fresh for name in self.inputs):
            self._recent.append(results["flow"])
            recent = list(self._recent)[-5:]
            # One low reading starts the shut-off timer, but one high reading does not end it.
            flow = min(recent[-1], statistics.median(recent))
            self.flowing = self.shows_in({**results, "flow": flow})
            if self.flowing and len(recent) == 5:
                self.learn(min(recent))
            self.low = flow <= self._least if self._least else not self.flowing

    def learn(self, flow: float) -> None:
        """Of a flow that was surely there."""
        self._record.largest_flow = max(self.largest, flow)

    def shows_in(self, results: Mapping[str, float]) -> bool | None:
        """Whether the flow in `results` is more than a meter's noise or offset."""
        if math.isnan(flow := results["flow"]):
            return None
        steps = [abs(after - before) for before, after in pairwise(self._recent)]
        noise = 2 * statistics.median(steps) if steps else 0.0
        # With no flow yet to compare with, the power that the water takes up shows it.
        churning = flow < OFFSET and results["head"] > _CHURNING[0] and results["efficiency"] < _CHURNING[1]
        return flow > max(_NO_FLOW * self.largest, noise, self._trickle) and not churning
