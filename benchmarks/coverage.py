"""How often the 95 % intervals hold the model's truth, and how often a healthy point is flagged.

Each sweep has six points, on the quiet model with a weir. Every instrument, the weir and the spring are off
by one draw from their stated accuracy, so the whole budget is tested. The intervals are also compared with a
Monte Carlo's. Healthy sweeps down and up again must raise no frozen or `drift` flag.
"""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from daq.quantities import ALWAYS
from daq.reduction.core import reduce
from daq.simulation.layout import describe_rig
from simulators.model import Model
from simulators.rig import Rig
from tests.stepped import Stepped, make_bench

RIG = Rig(**describe_rig(make_bench()))


class Imperfect(Model):
    """Each instrument, the weir and the spring are off by one draw from their stated accuracy."""

    def __init__(self, bench, seed):
        chance, stated = random.Random(seed), bench.accuracies
        stiffness = RIG.spring["polynomial"][1] * (1 + stated.shaft / 1.96 * chance.gauss())
        weir = 1 + bench.rig.meter.accuracy / 1.96 * chance.gauss()
        self.errors = {name: (accuracy, chance.gauss() / 1.96) for name, accuracy in stated.channels.items()}
        super().__init__(replace(RIG, factor=weir, spring={"polynomial": [0, stiffness]}), seed)

    def noise(self, quantity, value):
        accuracy, draw = self.errors.get(quantity, (None, 0))
        return super().noise(quantity, value) + (accuracy.of(value) * draw if accuracy else 0)


def monte_carlo(bench, point, seed, draws=20_000):
    """Half the width of the central 95 % of the results, with every input drawn at once."""
    chance, stated, weir = np.random.default_rng(seed), bench.accuracies, bench.rig.meter
    readings = {}
    for name in bench.rig.inputs(point.means):
        summary, accuracy = point.means[name].summary, stated.channels.get(name)
        systematic = accuracy.of(summary.mean) / 1.96 * chance.normal(size=draws) if accuracy else 0
        error = 0 if name == "weir_head" else summary.error
        readings[name] = summary.mean + systematic + error * chance.standard_t(min(summary.dof, 1e6), draws)
    spill = reduce(bench.rig, {"weir_head": readings.pop("weir_head")}).flow
    spill *= 1 + weir.accuracy / 1.96 * chance.normal(size=draws)
    readings["flow"] = spill + readings.pop("weir_filling")
    readings["deflection"] *= 1 + stated.shaft / 1.96 * chance.normal(size=draws)
    results = reduce(bench.rig, readings).values()
    return [np.ptp(np.percentile(results[name], [2.5, 97.5])) / 2 for name in ALWAYS]


def one_sweep(seed):
    """By point and result: whether the interval holds the truth, and its ratio to the Monte Carlo's."""
    bench = make_bench(sweep={"points": 6})
    stepped = Stepped(bench, plant=Imperfect(bench, seed)).run()
    evaluated = stepped.evaluated()
    found = np.array([evaluated.results.values()[name] for name in ALWAYS]).T
    width = np.array([evaluated.uncertainty.expanded[name] for name in ALWAYS]).T
    truth = np.array([[truth[name] for name in ALWAYS] for truth in stepped.truths])
    return np.abs(found - truth) <= width, width / [monte_carlo(bench, p, seed) for p in stepped.points]


def false_flags(seed):
    """The points of a healthy sweep down and up again, and how many are flagged frozen and drift."""
    stepped = Stepped(make_bench(sweep={"points": 6, "direction": "both"}), seed).run()
    flags = stepped.evaluated().raised
    frozen = sum(mask.sum() for name, mask in flags.items() if name.endswith("_frozen"))
    return len(stepped.points), frozen, np.sum(flags.get("drift", 0))


def show(held, ratio):
    print(f"{'':12} {'held':>7} {'shut-off':>9}   to Monte Carlo (min, median, max): flowing | shut-off")
    for column, name in enumerate(ALWAYS):
        flowing, shut = (
            np.percentile(part, [0, 50, 100]).round(3)
            for part in (ratio[:, :-1, column], ratio[:, -1, column])
        )
        overall, at_shut_off = held[:, :, column].mean(), held[:, -1, column].mean()
        print(f"{name:12} {overall:7.1%} {at_shut_off:9.1%}   {flowing} | {shut}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", type=int, nargs="?", default=100)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.sweeps)
    with ProcessPoolExecutor() as pool:
        show(*map(np.array, zip(*pool.map(one_sweep, seeds), strict=True)))
        points, frozen, drift = np.sum(list(pool.map(false_flags, seeds)), axis=0)
    print(f"\nof {points} healthy points, {frozen} were flagged frozen and {drift} drift")


if __name__ == "__main__":
    main()
