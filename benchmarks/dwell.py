"""Bench time of a sweep that waits for steadiness, beside the shortest fixed dwell that is as accurate.

The sweep has 11 points and the default `steady` settings. The fixed dwell averages over its last 5 s.
Accuracy is the worst error over all points and results, as a share of each result's largest value. If no
dwell of up to 400 s is as accurate, 400 s is taken. With a meter the ratio says little, because noise sets
both errors and a longer wait does not lessen it.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.settling import drawn
from daq.quantities import ALWAYS
from daq.reduction.core import reduce
from daq.simulation.layout import describe_rig
from simulators.model import Model
from simulators.rig import Rig
from tests.stepped import SLOW, Stepped

DWELLS = np.geomspace(5, 400, 40)
CASES = [
    ("weir", "quiet"),
    ("weir, no surface", "quiet"),
    ("meter", "quiet"),
    ("weir", "lag"),
    ("meter", "lag"),
]


def worst_error(found, truths):
    """Over every point and result, as a share of that result's largest true value."""
    true = {name: np.array([truth[name] for truth in truths]) for name in ALWAYS}
    return max(np.abs(found[name] - true[name]).max() / true[name].max() for name in ALWAYS)


def fixed(bench, seed, dwell):
    """After the valve arrives, wait `dwell`, averaging over as long a window as the other sweep's least."""
    model, window, rate = Model(Rig(**describe_rig(bench)), seed), bench.file.steady.window, bench.file.rate
    names = bench.rig.inputs(bench.channels)
    slow = {name for name in names if bench.instruments[bench.channels[name].instrument].driver in SLOW}
    means, truths = {name: [] for name in names}, []
    for position in range(100, -1, -10):
        model.setpoint = position
        model.advance(model.time + abs(model.valve - position) / 100 * model.stroke + dwell - window)
        readings = {name: [] for name in names}
        for scan in range(round(window * rate)):
            model.advance(model.time + 1 / rate)
            for name in set(names) - (slow if scan % round(rate) else set()):
                readings[name].append(model.measure(name))
        for name in names:
            means[name].append(np.mean(readings[name]))
        truths.append(model.truth())
    return model.time, worst_error(reduce(bench.rig, means).values(), truths)


def compare(bench, kind, seed):
    """The sweep's time and worst error, the dwell, and the ratio: an upper bound if no dwell is as good."""
    bench = drawn(bench, kind, seed, 11)
    stepped = Stepped(bench, seed).run()
    time, error = stepped.points[-1].end, worst_error(stepped.evaluated().results.values(), stepped.truths)
    for dwell in DWELLS:
        fixed_time, fixed_error = fixed(bench, seed, dwell)
        if fixed_error <= error:
            break
    return time, error, dwell, time / fixed_time


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", type=int, nargs="?", default=10)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.sweeps)
    print(f"{'medians':24} time [s]  worst error  dwell [s]  none as accurate  ratio  worst ratio")
    with ProcessPoolExecutor() as pool:
        for bench, kind in CASES:
            found = np.array(list(pool.map(partial(compare, bench, kind), seeds)))
            time, error, dwell, ratio = np.median(found, axis=0)
            none = (found[:, 2] == DWELLS[-1]).sum()
            print(
                f"{kind:7}{bench:17} {time:8.0f} {error:12.2%} {dwell:10.0f} {none:17}"
                f" {ratio:6.2f} {found[:, 3].max():12.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
