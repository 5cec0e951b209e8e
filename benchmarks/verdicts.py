"""How often `accept` is wrong, and how often it gives no verdict, on drawn pumps whose curves are known."""

import argparse
import logging
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

import daq

# Flow, head and efficiency, as ISO 9906 is reported to give them.
GRADES = {
    "1B": ((-0.05, 0.05), (-0.03, 0.03), -0.03),
    "2B": ((-0.08, 0.08), (-0.05, 0.05), -0.05),
    "2U": ((0.0, 0.16), (0.0, 0.10), -0.05),
    "3B": ((-0.09, 0.09), (-0.07, 0.07), -0.07),
}
SHAPES = ("flat", "drooping", "steep")
CLEAR = 0.02  # the true verdict stays the same if the curves move this much
NEAR = 0.05  # of the guaranteed flow
WEIGHT = 998.207 * 9.80665
Q = np.linspace(0, 1, 4001)


class Case(NamedTuple):
    shape: str
    table: pd.DataFrame
    guarantee: dict[str, str]
    truth: bool
    slip: int | None  # its row, from 1
    near: bool


def draw_curves(chance, shape):
    """The flow, head and power from shut-off to the end of the test, in m³/s, m and W."""
    if shape == "flat":
        head = 1 - chance.uniform(0.15, 0.55) * Q ** chance.uniform(1.8, 3)
    elif shape == "drooping":
        rise = chance.uniform(0.15, 0.5)
        head = 1 + rise * Q - (rise + chance.uniform(0.25, 0.6)) * Q**2
    else:
        wall = (1 - Q ** chance.uniform(6, 30)) ** chance.uniform(0.2, 0.5)
        head = (1 - chance.uniform(0.05, 0.35) * Q**2) * (0.3 + 0.7 * wall)
    flow, head = Q * 10 ** chance.uniform(-2.7, -0.7), head * chance.uniform(8, 80)
    idle = chance.uniform(0.3, 0.55)
    power = idle + (1 - idle) * (Q - chance.uniform(0, 0.4) * Q**3)
    return flow, head, power * (WEIGHT * flow * head / power).max() / chance.uniform(0.5, 0.85)


def true_verdict(flow, head, power, at, promised, efficiency, grade):
    """By brute force on the true curves. None where the bar in flow leaves them."""
    flows, heads, least = GRADES[grade]
    if at * (1 + flows[1]) > flow[-1]:
        return None
    bar = np.interp(at * (1 + np.linspace(*flows, 200)), flow, head)
    cross = (
        heads[0] <= np.interp(at, flow, head) / promised - 1 <= heads[1] or bar.min() <= promised <= bar.max()
    )
    if not cross or efficiency is None:
        return bool(cross)
    line = np.abs(head - promised / at * flow).argmin()
    return bool(WEIGHT * flow[line] * head[line] / power[line] >= efficiency * (1 + least))


def draw_guarantee(chance, flow, head, power):
    while True:
        index, grade = chance.integers(1200, 3700), str(chance.choice(list(GRADES)))
        at, promised = flow[index], head[index] * (1 + chance.uniform(-0.15, 0.15))
        own = WEIGHT * flow[index] * head[index] / power[index]
        efficiency = own * chance.uniform(0.92, 1.15) if chance.random() < 0.4 else None
        moved = (1 - CLEAR, 1, 1 + CLEAR)
        verdicts = {
            true_verdict(flow * q, head * h, power * q * h * p, at, promised, efficiency, grade)
            for q in moved
            for h in moved
            for p in moved[::2]
        }
        if verdicts in ({True}, {False}):
            texts = {"flow": f"{at} m^3/s", "head": f"{promised} m", "grade": grade}
            return at, texts | ({"efficiency": f"{100 * efficiency} %"} if efficiency else {}), *verdicts


def draw_flows(chance, flow, head, at):
    """Even in flow, or even along the curve, which bunches them at a steep run-out as a valve does."""
    count = chance.integers(5, 16)
    places = np.linspace(0, 1, count)
    places[1:-1] += chance.uniform(-0.3, 0.3, count - 2) / (count - 1)
    along = np.cumsum(np.hypot(Q[1], np.diff(head, prepend=head[0]) / head[0] * chance.integers(2)))
    flows = np.interp(places, (along - along[0]) / np.ptp(along), flow)
    if chance.random() < 0.6:
        flows[1 + np.abs(flows[1:-1] - at).argmin()] = at * (1 + chance.uniform(-NEAR, NEAR))
    return np.sort(flows)


def slipped(chance, value):
    """Its first two digits swapped, its decimal point moved, or misread by 10 to 40 %."""
    digits, kind = f"{value:.4e}", chance.integers(4)
    swapped = float(f"{digits[2]}.{digits[0]}{digits[3:]}")
    if kind == 0 and abs(swapped / value - 1) > 0.1:
        return swapped
    return (
        value * 10.0 ** chance.choice([-1, 1])
        if kind == 1
        else value * (1 + chance.choice([-1, 1]) * chance.uniform(0.1, 0.4))
    )


def draw(seed):
    chance, shape = np.random.default_rng(seed), SHAPES[seed % 3]
    flow, head, power = draw_curves(chance, shape)
    at, guarantee, truth = draw_guarantee(chance, flow, head, power)
    flows = draw_flows(chance, flow, head, at)
    points = np.array([flows, np.interp(flows, flow, head), np.interp(flows, flow, power)])
    points *= 1 + chance.uniform(0.001, 0.008, (3, 1)) * chance.normal(size=points.shape)
    slip = None
    if chance.random() < 0.25:
        column = chance.choice([0, 1, 1, 2])
        row = chance.integers(column == 0, len(flows))
        points[column, row], slip = slipped(chance, points[column, row]), int(row) + 1
    table = pd.DataFrame(points.T, columns=["flow [m^3/s]", "head [m]", "shaft_power [W]"])
    return Case(shape, table, guarantee, truth, slip, bool((np.abs(flows / at - 1) <= NEAR).any()))


def outcome(case):
    try:
        return "right" if daq.accept(case.table, **case.guarantee).accepted == case.truth else "wrong"
    except daq.InputError:
        return "none"


def tally(seeds):
    """Counts by group and outcome."""
    counts = Counter()
    for case in map(draw, seeds):
        kind = "a slip" if case.slip else "no slip, a point near" if case.near else "no slip, none near"
        found = outcome(case)
        counts.update((group, found) for group in ("all", kind, case.shape))
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pumps", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=100_000)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    counts = tally(range(options.first_seed, options.first_seed + options.pumps))
    print(f"{'':22} {'pumps':>6} {'wrong':>14} {'no verdict':>14}")
    for group in ("all", "no slip, a point near", "no slip, none near", "a slip", *SHAPES):
        right, wrong, none = (counts[group, found] for found in ("right", "wrong", "none"))
        total = max(right + wrong + none, 1)
        print(f"{group:22} {total:6} {wrong:6} {wrong / total:7.2%} {none:6} {none / total:7.2%}")
    print("Targets: wrong under 0.2 % of all; no verdict under 5 % of those with no slip and a point near.")


if __name__ == "__main__":
    main()
