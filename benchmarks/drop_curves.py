"""How often NPSH3's interval holds the truth, on drop curves of other shapes than the model pump's.

The shapes are a plain knee, a rise before the knee, a long sag, a step, a falling flow (three in ten with no
head curve) and a noisy log. A table has 8 to 16 points and 0.05 to 0.5 % of noise in the head. A log has 150
to 900 rows and 0.5 to 2 %. Each is judged against a guarantee that is 10 % from the truth.
"""

import argparse
import logging
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

import daq

SHAPES = ("knee", "rise", "sag", "step", "falling flow", "log")
CLEAR = 0.1  # a guarantee is this far above or below the true NPSH3
X = np.geomspace(0.3, 6, 3000)  # the NPSH, over that of the knee


class Case(NamedTuple):
    table: pd.DataFrame
    flow: float  # in L/s, at the start
    npsh3: float  # at that flow; it goes as the flow to the power 1.5


def draw_fall(chance, shape):
    """The share of the head that is lost, along X."""
    knee = 0.03 * X ** -chance.uniform(4, 14)
    if shape == "rise":
        return knee - chance.uniform(0.003, 0.02) * np.exp(
            -((np.log(X / chance.uniform(1.2, 1.8)) / 0.3) ** 2)
        )
    if shape == "sag":
        return knee + chance.uniform(0.015, 0.04) * np.clip(1 - X / chance.uniform(2.5, 4), 0, 1) ** 1.5 * 1.6
    if shape == "step":
        return knee + chance.uniform(0.01, 0.028) / (1 + (X / chance.uniform(1.4, 2.2)) ** 20)
    return knee


def draw(seed):
    chance, shape = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    fall, scale = draw_fall(chance, shape), chance.uniform(1.5, 6)
    crossing, end = (X[fall > share].max() for share in (0.03, chance.uniform(0.045, 0.15)))
    count = chance.integers(150, 900) if shape == "log" else chance.integers(8, 17)
    along = np.linspace(0, 1, count) ** (1 if shape == "log" else chance.uniform(0.6, 1))
    x = (start := chance.uniform(3, 5)) * (end / start) ** along
    flow = 50 * (1 - along * chance.uniform(0.03, 0.12) * (shape == "falling flow"))
    rows = np.array([flow, 52 - 0.0048 * flow**2, x * scale * (flow / 50) ** 1.5])
    rows[1] *= 1 - np.interp(x, X, fall)
    if shape == "falling flow" and chance.random() < 0.7:  # a head curve was taken first
        swept = np.array([0, 12, 25, 35, 57, 65.0])
        rows = np.c_[[swept, 52 - 0.0048 * swept**2, start * scale - swept / 100], rows]
    noise = [0.002, chance.uniform(0.005, 0.02) if shape == "log" else chance.uniform(0.0005, 0.005), 0.003]
    rows *= 1 + np.array(noise)[:, None] * chance.normal(size=rows.shape)
    table = pd.DataFrame(rows.T, columns=["flow [L/s]", "head [m]", "npsh_available [m]"])
    return shape, Case(table, 50.0, crossing * scale)


def measure(case, above):
    """What came of one table, with a guarantee `above` the truth or below it."""
    found = daq.npsh3(case.table).iloc[0]
    flow, npsh3, uncertainty = found["flow [m^3/s]"], found["npsh3 [m]"], found["u_npsh3 [m]"]
    truth = case.npsh3 * (1000 * flow / case.flow) ** 1.5
    try:
        promised = truth * (1 + CLEAR if above else 1 - CLEAR)
        accepted = daq.accept(case.table, flow=f"{flow} m^3/s", npsh=f"{promised} m").accepted
    except daq.InputError:
        accepted = None
    held, flagged = abs(npsh3 - truth) <= uncertainty, bool(found["flags"])
    return held or flagged, flagged, accepted is (not above), accepted is None, uncertainty / truth


def tally(seeds):
    """For each shape: the shares held or flagged, flagged, wrong and withheld, and the median width."""
    rows = defaultdict(list)
    for seed in seeds:
        shape, case = draw(seed)
        rows[shape].append(measure(case, seed // len(SHAPES) % 2 == 0))
    found = {shape: np.array(each, dtype=float) for shape, each in rows.items()}
    return {shape: (*each[:, :4].mean(axis=0), np.nanmedian(each[:, 4])) for shape, each in found.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=6000)
    parser.add_argument("--first-seed", type=int, default=1_000_000)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    headings = ("held or flag", "flagged", "wrong", "withheld", "median ±")
    print(f"{'':13}", *(f"{heading:>12}" for heading in headings))
    for shape, shares in tally(range(options.first_seed, options.first_seed + options.tables)).items():
        print(f"{shape:13}", *(f"{share:12.1%}" for share in shares))
    print("Target: the interval holds the truth, or there is a flag, in 93 % of each shape.")


if __name__ == "__main__":
    main()
