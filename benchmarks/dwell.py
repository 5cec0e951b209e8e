"""Bench time of a sweep that waits for steadiness, beside the shortest fixed dwell that is as accurate."""

import argparse

import numpy as np

from daq.quantities import ALWAYS
from daq.reduction.core import reduce
from daq.simulation.layout import describe_rig
from simulators.model import Model
from simulators.rig import Rig
from tests.stepped import SLOW, THESIS, Stepped, make_bench

BENCH = make_bench(sweep={"points": 11})
RIG = Rig(**describe_rig(BENCH))
DWELLS = [*range(5, 100), *range(100, 400, 2)]


def stating(share, points):
    """The thesis's bench, with this share of its true surface in the file."""
    weir = THESIS["weir"] | {"surface": f"{share * RIG.surface} m^2"}
    return make_bench(sweep={"points": points}, weir=weir)


def worst_error(found, truths):
    """Over every point and result, as a share of that result's largest true value."""
    true = {name: np.array([truth[name] for truth in truths]) for name in ALWAYS}
    return max(np.abs(found[name] - true[name]).max() / true[name].max() for name in ALWAYS)


def adaptive(seed, share):
    """The sweep's time and worst error, and the flow at shut-off with its uncertainty."""
    stepped = Stepped(stating(share, 11), plant=Model(RIG, seed)).run()
    evaluated = stepped.evaluated()
    error = worst_error(evaluated.results.values(), stepped.truths)
    return (
        stepped.points[-1].end,
        error,
        evaluated.results.flow[-1],
        evaluated.uncertainty.expanded["flow"][-1],
    )


def fixed(seed, dwell):
    """After the valve arrives, wait `dwell`, averaging over as long a window as the other sweep's least."""
    model, window, rate = Model(RIG, seed), BENCH.file.steady.window, BENCH.file.rate
    names = BENCH.rig.inputs(BENCH.channels)
    slow = {name for name in names if BENCH.instruments[BENCH.channels[name].instrument].driver in SLOW}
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
    return model.time, worst_error(reduce(BENCH.rig, means).values(), truths)


def shortest_dwell(seed, error, tried):
    """If none is as accurate, the longest: the ratio is then an upper bound."""
    for dwell in DWELLS:
        if (seed, dwell) not in tried:
            tried[seed, dwell] = fixed(seed, dwell)
        if tried[seed, dwell][1] <= error:
            break
    return dwell, tried[seed, dwell][0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds, tried = range(parser.parse_args().seeds), {}
    for share in (1.0, 0.8, 1.2):
        print(f"\nthe stated surface is {share:.0%} of the true one")
        print("seed  time [s]  worst error  shut-off [L/s]  shortest dwell [s]  its time [s]  ratio")
        ratios = []
        for seed in seeds:
            time, error, flow, width = adaptive(seed, share)
            dwell, fixed_time = shortest_dwell(seed, error, tried)
            ratios.append(time / fixed_time)
            print(
                f"{seed:4} {time:9.0f} {error:12.2%} {flow * 1e3:8.2f} ± {width * 1e3:.2f}"
                f" {dwell:19} {fixed_time:13.0f} {ratios[-1]:6.2f}"
            )
        print(f"ratio: median {np.median(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main()
