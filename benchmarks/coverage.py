"""How often the 95 % intervals hold the model's truth, and how they compare with a Monte Carlo."""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from daq.reduction.core import NAMES, reduce
from daq.simulation.layout import describe_rig
from simulators.model import Model
from simulators.rig import Rig
from tests.stepped import Stepped, make_bench

BENCH = make_bench(sweep={"points": 6})


class Imperfect(Model):
    """Each instrument, the weir and the spring are off by one draw from their stated accuracy."""

    def __init__(self, bench, seed):
        chance, stated = random.Random(seed), bench.accuracies
        rig = Rig(**describe_rig(bench))
        stiffness = rig.spring["polynomial"][1] * (1 + stated.shaft / 1.96 * chance.gauss())
        weir = 1 + stated.weir / 1.96 * chance.gauss()
        self.errors = {name: (accuracy, chance.gauss() / 1.96) for name, accuracy in stated.channels.items()}
        super().__init__(replace(rig, factor=weir, spring={"polynomial": [0, stiffness]}), seed)

    def noise(self, quantity, value):
        accuracy, draw = self.errors.get(quantity, (None, 0))
        return super().noise(quantity, value) + (accuracy.of(value) * draw if accuracy else 0)


def monte_carlo(bench, point, seed, draws=20_000):
    """Half the width of the central 95 % of the results, with every input drawn at once."""
    chance, stated, readings = np.random.default_rng(seed), bench.accuracies, {}
    for name in bench.rig.inputs(point.means):
        summary = point.means[name].summary
        systematic = stated.channels[name].of(summary.mean) / 1.96 * chance.normal(size=draws)
        readings[name] = summary.mean + systematic + summary.error * chance.standard_t(summary.dof, draws)
    flow = reduce(bench.rig, {"weir_head": readings.pop("weir_head")}).flow
    settling = stated.surface * point.means["weir_head"].summary.slope * chance.normal(size=draws)
    readings["flow"] = flow * (1 + stated.weir / 1.96 * chance.normal(size=draws)) + settling
    readings["deflection"] *= 1 + stated.shaft / 1.96 * chance.normal(size=draws)
    return [
        np.ptp(np.percentile(values, [2.5, 97.5])) / 2
        for values in reduce(bench.rig, readings).values().values()
    ]


def one_sweep(seed):
    """By point and result: whether the interval holds the truth, and its ratio to the Monte Carlo's."""
    stepped = Stepped(BENCH, plant=Imperfect(BENCH, seed)).run()
    evaluated = stepped.evaluated()
    found = np.array([evaluated.results.values()[name] for name in NAMES]).T
    width = np.array([evaluated.uncertainty.expanded[name] for name in NAMES]).T
    truth = np.array([[truth[name] for name in NAMES] for truth in stepped.truths])
    return np.abs(found - truth) <= width, width / [
        monte_carlo(BENCH, point, seed) for point in stepped.points
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=200)
    with ProcessPoolExecutor() as pool:
        held, ratio = map(np.array, zip(*pool.map(one_sweep, range(parser.parse_args().sweeps)), strict=True))
    print(f"{len(held)} sweeps of {held.shape[1]} points; the last point is at shut-off")
    print(
        f"{'':12} {'held':>7} {'shut-off':>9}   ratio to Monte Carlo (min, median, max): flowing | shut-off"
    )
    for column, name in enumerate(NAMES):
        flowing, shut = (
            np.percentile(part, [0, 50, 100]).round(3)
            for part in (ratio[:, :-1, column], ratio[:, -1, column])
        )
        overall, at_shut_off = held[:, :, column].mean(), held[:, -1, column].mean()
        print(f"{name:12} {overall:7.1%} {at_shut_off:9.1%}   {flowing} | {shut}")


if __name__ == "__main__":
    main()
