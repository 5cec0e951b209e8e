"""Bench time of a sweep that waits for steadiness, beside the shortest fixed dwell that is as accurate."""

import numpy as np

from daq.reduction.core import NAMES, reduce
from daq.simulation.layout import describe_rig
from simulators.model import Model
from simulators.rig import Rig
from tests.stepped import SLOW, Stepped, make_bench

BENCH = make_bench(sweep={"points": 11})
SEEDS = range(10)


def worst_error(found, truths):
    """Over every point and result, as a share of that result's largest true value."""
    true = {name: np.array([truth[name] for truth in truths]) for name in NAMES}
    return max(np.abs(found[name] - true[name]).max() / true[name].max() for name in NAMES)


def adaptive(seed):
    stepped = Stepped(BENCH, seed).run()
    return stepped.points[-1].end, worst_error(stepped.evaluated().results.values(), stepped.truths)


def fixed(seed, dwell):
    """After the valve arrives, wait `dwell`, averaging over as long a window as the other sweep's least."""
    model, window, rate = Model(Rig(**describe_rig(BENCH)), seed), BENCH.file.steady.window, BENCH.file.rate
    names = BENCH.rig.inputs(BENCH.channels)
    slow = {name for name in names if BENCH.instruments[BENCH.channels[name].instrument].driver in SLOW}
    means, truths = {name: [] for name in names}, []
    for step in BENCH.file.sweep.plan():
        model.setpoint = step.target
        model.advance(model.time + abs(model.valve - step.target) / 100 * model.stroke + dwell - window)
        readings = {name: [] for name in names}
        for scan in range(round(window * rate)):
            model.advance(model.time + 1 / rate)
            for name in set(names) - (slow if scan % round(rate) else set()):
                readings[name].append(model.measure(name))
        for name in names:
            means[name].append(np.mean(readings[name]))
        truths.append(model.truth())
    return model.time, worst_error(reduce(BENCH.rig, means).values(), truths)


def main():
    print("seed  time [s]  worst error   shortest dwell [s]  its time [s]  ratio")
    ratios = []
    for seed in SEEDS:
        time, error = adaptive(seed)
        for dwell in range(5, 400):
            fixed_time, fixed_error = fixed(seed, dwell)
            if fixed_error <= error:
                break
        ratios.append(time / fixed_time)
        print(f"{seed:4} {time:9.0f} {error:12.2%} {dwell:20} {fixed_time:13.0f} {ratios[-1]:6.2f}")
    print(f"ratio: median {np.median(ratios):.2f}, worst {max(ratios):.2f} (target: at most 0.60)")


if __name__ == "__main__":
    main()
