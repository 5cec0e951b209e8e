"""A sweep with `spacing: flow` and an NPSH test, on seeded model pumps, against the model's truth.

python -m benchmarks.npsh [PUMPS [FIRST_SEED [STAGES]]]

The sweep has 6 to 12 points, and time is stepped. The pumps make 13 to 100 m, with flat, drooping or steep
curves, a `knee` of 4 to 15 %, and a sag in a third. Their valves run from quick-opening to slow. Six in ten
are throttled, and the rest are in a closed loop. The readings have noise, but no calibration error.
"""

import math
import random
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daq.analysis.npsh import drop_curves
from daq.bench.model import load_bench
from daq.bench.order import order_of
from daq.simulation.layout import describe_rig
from daq.tables.from_run import from_points
from simulators.model import Model
from simulators.pump import Pump
from simulators.rig import Rig
from tests.stepped import Stepped, make_bench

FACTORY = load_bench("factory").document.data
TANK = {
    "driver": "modbus",
    "address": "TANK",
    "register": 0,
    "write_register": 1,
    "unit": "kPa",
    "scale": 0.01,
}


class Outcome(NamedTuple):
    by: str
    npsh3: float  # the true one
    error: float  # NaN where no figure was given
    uncertainty: float
    deepest: float  # the largest true fall in head
    dwell: float  # s with the head over 3 % down
    gap: float  # the largest in true flow, over the even one
    refused: bool  # it said beforehand that the drop cannot be resolved

    @property
    def close(self):
        return abs(self.error) <= max(0.1, 0.03 * self.npsh3)


@dataclass(frozen=True)
class Multistage(Pump):
    """Only its first stage cavitates."""

    stages: int = 1

    def drop(self, npsh, npsh3):
        return super().drop(npsh, npsh3) / self.stages


class Watched(Model):
    """Its discharge valve is of any kind, from quick-opening to slow, and may pass nothing at first."""

    deepest = dwell = 0.0

    def __init__(self, rig, seed, bend, dead, stages):
        super().__init__(rig, seed)
        self.pump = Multistage(**vars(self.pump), stages=stages)
        butterfly = self.loop.resistance
        self.loop.resistance = lambda valve: butterfly(100 * max((valve - dead) / (100 - dead), 0) ** bend)

    def step(self, seconds):
        super().step(seconds)
        fall = self.pump.stages * self.drop(self.flow) if self.powered else 0.0
        self.deepest, self.dwell = max(self.deepest, fall), self.dwell + seconds * (fall > 0.03)


def draw(seed, stages):
    """A bench like `factory`, sized to a pump whose curve is flat, drooping or steep."""
    dice = random.Random(seed)
    last, head = 10 ** dice.uniform(-2.5, -0.5), 10 ** dice.uniform(1.1, 2)
    rpm, flow = dice.choice([960, 1450, 2900]), last * dice.uniform(0.4, 0.8)
    hump, power, end = dice.uniform(-0.2, 0.15), dice.uniform(2, 5), dice.uniform(0.25, 0.55)
    curve = [
        (x * last, head * (1 + hump * x - (1 + hump - end) * x**power), 0)
        for x in np.linspace(0, 1, 15).tolist()
    ]
    model = {"running": False, "npsh3": f"{dice.uniform(1.5, 6)} m", "knee": f"{dice.uniform(4, 15)} %"}
    model["sag"] = f"{dice.choice([0, 0, dice.uniform(0.5, 2)])} %"
    valve = (2 ** dice.uniform(-1, 1), dice.choice([0, 0, 10]))
    bore = math.sqrt(4 * last / math.pi / dice.uniform(2, 5))
    sections = {
        "suction": {"bore": f"{bore} m"},
        "discharge": {"bore": f"{0.8 * bore} m", "gauge_height": "0.4 m"},
        "shaft": {"speed": f"{rpm} rpm"},
        "motor": {"voltage": "400 V"},
        "sweep": {"points": dice.randint(6, 12), "spacing": "flow"},
        "limits": None,
        "model": model,
    }
    for by in ["suction_valve"] * (dice.random() < 0.7) + ["tank_pressure"]:
        bench = _bench(sections, by, flow, head, rpm)
        rig = describe_rig(bench)
        plant = Watched(Rig(**rig | {"pump": rig["pump"] | {"curve": curve}}), seed, *valve, stages)
        # Throttling takes head that the discharge valve must give back. Where it cannot, a tank is used.
        spare = 0.9 * plant.pump.head(flow) - plant.loop.static - plant.loop.resistance(100) * flow**2
        if spare > plant.loop.npsh(flow, 0) - 0.8 * plant.pump.npsh3(flow):
            break
    return bench, plant


def _bench(sections, by, flow, head, rpm):
    instruments = FACTORY["instruments"] | {"tank": TANK}
    instruments["vfd"] = instruments["vfd"] | {"full_speed": rpm * 1.04}
    channels = FACTORY["channels"] | {
        "suction_pressure": {"from": "inlet.pressure", "accuracy": "0.1 kPa"},
        "discharge_pressure": {"from": "outlet.pressure", "accuracy": f"{head / 100} kPa"},
        "flow": {"from": "meter.flow", "accuracy": "0.4 %"},
        "tank_pressure": {"from": "tank", "range": ["0 kPa", "250 kPa"]},
    }
    npsh = {"flow": f"{flow} m^3/s", "by": by}
    return make_bench(FACTORY, **sections, instruments=instruments, channels=channels, npsh=npsh)


def measure(seed, stages=1):
    bench, plant = draw(seed, stages)
    order = order_of({"order": f"version: 1\ntests: [sweep, npsh]\npump: {{stages: {stages}}}"})
    run = Stepped(bench, plant=plant, order=order, may_start=True).run()
    if run.session.status != "done":
        print(f"seed {seed}: {run.session.status}: {run.session.reason}")
    swept = [
        truth["flow"] for point, truth in zip(run.points, run.truths, strict=True) if point.test == "sweep"
    ]
    gap = np.diff(sorted(swept)).max() / (max(swept) / (bench.file.sweep.points - 1))
    units = {name: trace.unit for name, trace in run.session.live.traces.items()}
    npsh3 = error = uncertainty = math.nan
    for curve in drop_curves(from_points(bench, run.points, units, order.kept())):
        ratio = curve.speed / plant.pump.speed
        npsh3 = ratio**2 * plant.pump.npsh3(curve.flow / ratio)
        error, uncertainty = curve.drop.npsh3 - npsh3, curve.drop.uncertainty
    refused = any(event.message.startswith("no NPSH test") for event in run.events("warning"))
    return Outcome(bench.file.npsh.by, npsh3, error, uncertainty, plant.deepest, plant.dwell, gap, refused)


def main(pumps=100, first=4000, stages=1):
    outcomes = []
    for seed in range(first, first + pumps):
        outcomes.append(one := measure(seed, stages))
        if not (one.close or one.refused) or one.deepest > 0.15 or one.gap > 1.3 or one.dwell > 180:
            print(f"seed {seed}: {one}", flush=True)
    by, _, error, uncertainty, deepest, dwell, gap, refused = map(np.array, zip(*outcomes, strict=True))
    close = sum(one.close for one in outcomes)
    print(f"{pumps} pumps: {sum(by == 'suction_valve')} throttled, and the rest in a closed loop")
    print(f"a figure: {sum(np.isfinite(error))}; said beforehand not to be resolved: {sum(refused)}")
    print(f"NPSH3 within 0.1 m or 3 %: {close}; within its uncertainty: {sum(abs(error) <= uncertainty)}")
    print(f"  error: mean {np.nanmean(error):+.3f} m, largest {np.nanmax(abs(error)):.3f} m")
    print(f"fall in head: median {np.median(deepest):.1%}, deepest {deepest.max():.1%}")
    print(f"time past 3 %: median {np.median(dwell):.0f} s, longest {dwell.max():.0f} s")
    print(f"largest gap in flow over the even one: median {np.median(gap):.2f}, worst {gap.max():.2f}")
    enough = close if stages == 1 else sum(np.isfinite(error) | refused)
    return bool(enough < 0.95 * pumps or deepest.max() > 0.15 or gap.max() > 1.3)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
