"""How often `accept` is wrong, and how often it gives no verdict, on drawn pumps whose curves are known.

The curves are flat, drooping, steep at run-out, axial with a saddle, mixed-flow and multistage. Half are
tested at 6 to 15 points, a quarter at five, and a quarter at points that cluster at the guarantee. The noise
is 0.1 to 0.8 %. A third have one typing error in a flow, head or power: swapped digits, a moved decimal
point, or 10 to 40 %. The grade is 1B, 2B, 2U or 3B, and two guarantees in five have an efficiency. The true
verdict is found by brute force, and stays the same if the curves move by 2 %.

Where the other points lie on no parabola, a low reading at the guarantee can fail a pump, while a much lower
one is a suspect and gives no verdict.
"""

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
SHAPES = ("flat", "drooping", "steep", "axial", "mixed-flow", "multistage")
LAYOUTS = ("spread", "spread", "five-point", "clustered")
CLEAR = 0.02  # the true verdict stays the same if the curves move this much
NEAR = 0.05  # of the guaranteed flow
WEIGHT = 998.207 * 9.80665
Q = np.linspace(0, 1, 4001)


class Case(NamedTuple):
    shape: str
    layout: str
    table: pd.DataFrame
    guarantee: dict[str, str]
    truth: bool
    mistyped: bool
    near: bool


def draw_head(chance, shape):
    """As a share of the head at shut-off."""
    if shape == "flat":
        return 1 - chance.uniform(0.15, 0.55) * Q ** chance.uniform(1.8, 3)
    if shape == "drooping":
        rise = chance.uniform(0.15, 0.5)
        return 1 + rise * Q - (rise + chance.uniform(0.25, 0.6)) * Q**2
    if shape == "steep" and chance.random() < 0.3:  # it holds its head, and plunges at the very end
        return (1 - chance.uniform(0.15, 0.35) * Q**2) * (1 - 0.8 * Q ** chance.uniform(15, 30))
    if shape == "steep":
        wall = (1 - Q ** chance.uniform(6, 30)) ** chance.uniform(0.2, 0.5)
        return (1 - chance.uniform(0.05, 0.35) * Q**2) * (0.3 + 0.7 * wall)
    if shape == "multistage":
        fall, straight = chance.uniform(0.45, 0.8), chance.uniform(0, 0.35)
        return 1 - fall * (straight * Q + (1 - straight) * Q ** chance.uniform(2, 4))
    fall, straight = chance.uniform(0.55, 0.8), chance.uniform(0.55, 0.95)
    return 1 - fall * (straight * Q + (1 - straight) * Q**4)


def draw_power(chance, shape):
    """Its shape alone: rising, levelling off, S-shaped, nearly level or falling."""
    if shape == "axial":
        return 1 - chance.uniform(0.35, 0.6) * (0.7 * Q + 0.3 * Q**4)
    if shape == "mixed-flow":
        return 1 + chance.uniform(-0.15, 0.25) * Q - chance.uniform(0.05, 0.3) * Q**4
    idle = chance.uniform(0.3, 0.55)
    rise = (
        Q**2 * (3 - chance.uniform(1.7, 2.1) * Q)
        if shape == "multistage"
        else Q - chance.uniform(0, 0.4) * Q**3
    )
    return idle + (1 - idle) * rise


def draw_curves(chance, shape):
    """The flow, head and power from shut-off to the end of the test, in m³/s, m and W."""
    head, power = draw_head(chance, shape), draw_power(chance, shape)
    if shape in ("axial", "mixed-flow"):  # where the blades stall, both curves have a saddle
        depth = chance.uniform(0.03, 0.12) if shape == "axial" else chance.uniform(0, 0.05)
        saddle = depth * np.exp(-(((Q - chance.uniform(0.35, 0.55)) / chance.uniform(0.12, 0.2)) ** 2))
        head, power = head - saddle, power - saddle * chance.uniform(0.6, 1.3)
    flow, head = Q * 10 ** chance.uniform(-2.7, -0.7), head * chance.uniform(8, 80)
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


def draw_guarantee(chance, shape, flow, head, power):
    lowest = 2400 if shape == "axial" else 1200  # no one guarantees an axial pump in its saddle
    while True:
        index, grade = chance.integers(lowest, 3700), str(chance.choice(list(GRADES)))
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


def draw_flows(chance, layout, flow, head, at):
    """Clustered at the guarantee, even in flow, or even along the curve as a valve spaces them."""
    if layout == "clustered":
        close = at * (1 + np.linspace(-1, 1, chance.integers(3, 6)) * chance.uniform(0.03, 0.1))
        low = at * chance.uniform(0.25, 0.8, chance.integers(1, 3))
        return np.sort(np.minimum([0, *low, *close, at * chance.uniform(1.2, 1.5)], flow[-1]))
    count = 5 if layout == "five-point" else chance.integers(6, 16)
    places = np.linspace(0, 1, count)
    places[1:-1] += chance.uniform(-0.3, 0.3, count - 2) / (count - 1)
    along = np.cumsum(np.hypot(Q[1], np.diff(head, prepend=head[0]) / head[0] * chance.integers(2)))
    flows = np.interp(places, (along - along[0]) / np.ptp(along), flow)
    if chance.random() < 0.6:
        flows[1 + np.abs(flows[1:-1] - at).argmin()] = at * (1 + chance.uniform(-NEAR, NEAR))
    return np.sort(flows)


def mistype(chance, value):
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
    chance, shape, layout = np.random.default_rng(seed), SHAPES[seed % 6], LAYOUTS[seed // 6 % 4]
    flow, head, power = draw_curves(chance, shape)
    at, guarantee, truth = draw_guarantee(chance, shape, flow, head, power)
    flows = draw_flows(chance, layout, flow, head, at)
    points = np.array([flows, np.interp(flows, flow, head), np.interp(flows, flow, power)])
    points *= 1 + chance.uniform(0.001, 0.008, (3, 1)) * chance.normal(size=points.shape)
    if mistyped := chance.random() < 1 / 3:
        column = chance.choice([0, 1, 1, 2])
        row = chance.integers(column == 0, len(flows))
        points[column, row] = mistype(chance, points[column, row])
    table = pd.DataFrame(points.T, columns=["flow [m^3/s]", "head [m]", "shaft_power [W]"])
    return Case(
        shape, layout, table, guarantee, truth, mistyped, bool((np.abs(flows / at - 1) <= NEAR).any())
    )


def outcomes(case):
    """One of right, wrong and withheld; and `suspect` too, if a point is flagged."""
    named = ["suspect"] * int(daq.reduce(case.table)["flags"].str.contains("far_from_curve").any())
    try:
        return [
            "right" if daq.accept(case.table, **case.guarantee).accepted == case.truth else "wrong",
            *named,
        ]
    except daq.InputError:
        return ["withheld", *named]


def tally(seeds):
    """Counts by kind of table, group and outcome."""
    counts = Counter()
    for case in map(draw, seeds):
        groups = ("all", case.shape, case.layout, "a point near" if case.near else "none near")
        kind, found = "mistyped" if case.mistyped else "sound", ["tables", *outcomes(case)]
        counts.update((kind, group, outcome) for group in groups for outcome in found)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pumps", type=int, default=12_000)
    parser.add_argument("--first-seed", type=int, default=1_000_000)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    counts = tally(range(options.first_seed, options.first_seed + options.pumps))
    for kind in ("sound", "mistyped"):
        print(f"{kind:14} {'tables':>6} {'wrong':>14} {'withheld':>14} {'with a suspect':>14}")
        for group in ("all", *SHAPES, *LAYOUTS[1:], "a point near", "none near"):
            total = counts[kind, group, "tables"]
            found = (counts[kind, group, outcome] for outcome in ("wrong", "withheld", "suspect"))
            print(f"  {group:12} {total:6}", *(f"{n:6} {n / max(total, 1):7.2%}" for n in found))
    print("Targets: sound tables under 0.2 % wrong, 2.5 % withheld and 2 % with a suspect;")
    print("mistyped ones under 1 % wrong.")


if __name__ == "__main__":
    main()
