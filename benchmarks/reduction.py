"""A million rows with Colebrook friction, beside a scalar loop over `fluids`; and start-up, beside QCoDeS.

The best of several runs counts, and the two reductions must agree.
"""

import math
import subprocess
import sys
import timeit
from pathlib import Path

import fluids
import numpy as np

from tests.stepped import THESIS, make_bench

ROWS = 1_000_000
PIPE = {"pipe": "342 mm", "roughness": "2 mm"}
BENCH = make_bench(
    suction=THESIS["suction"] | {"losses": [PIPE]},
    discharge=THESIS["discharge"] | {"losses": [*THESIS["discharge"]["losses"][:2], PIPE]},
)


def scalar_loop(levels, vacuums, pressures, deflections):
    efficiencies = []
    for level, vacuum, pressure, deflection in zip(levels, vacuums, pressures, deflections, strict=True):
        flow = (0.564 + 0.0846 * level / 0.39) * 0.46 * math.sqrt(9.81) * level**1.5
        head = fluids.head_from_P(pressure + vacuum, 1000, g=9.81) + 0.5695
        head += fluids.head_from_K(1.07, flow / (math.pi * 0.12065**2 / 4), g=9.81)
        for bore in (0.1524, 0.1524):  # suction and discharge
            speed = flow / (math.pi * bore**2 / 4)
            darcy = fluids.friction_factor(fluids.Reynolds(speed, bore, nu=0.8629e-6), 0.002 / bore)
            head += fluids.head_from_K(fluids.K_from_f(darcy, 0.342, bore), speed, g=9.81)
        efficiencies.append(9810 * flow * head / (1604.75 * deflection * 1455 * math.pi / 30))
    return efficiencies


def best(work, repeat):
    return min(timeit.repeat(work, number=1, repeat=repeat))


def main():
    chance = np.random.default_rng(0)
    spans = {
        "weir_head": (0.03, 0.2),
        "suction_vacuum": (5e3, 4e4),
        "discharge_pressure": (0, 1.6e5),
        "deflection": (0.04, 0.1),
    }
    readings = {name: chance.uniform(*span, ROWS) for name, span in spans.items()}
    lists = [column.tolist() for column in readings.values()]
    np.testing.assert_allclose(BENCH.reduce(**readings).efficiency, scalar_loop(*lists), rtol=1e-9)
    ours, theirs = best(lambda: BENCH.reduce(**readings), 5), best(lambda: scalar_loop(*lists), 3)
    print(f"reduction: pumpdaq {ours:.3f} s, fluids loop {theirs:.2f} s, {theirs / ours:.1f} times as fast")

    def start(*command):
        return best(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True), 7)

    ours, theirs = (
        start(Path(sys.executable).with_name("pumpdaq"), "--help"),
        start(sys.executable, "-c", "import qcodes"),
    )
    print(f"pumpdaq --help {ours:.2f} s, import qcodes {theirs:.2f} s, {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
