"""How often the 95 % intervals hold the truth on sensors that lag, wander or see a wave.

No accuracy is stated and no `lag` is given, so each interval is the settling model's alone.

Each row is seeded sweeps of 6 to 11 points on the model, in stepped time and without the wires. Sensors lag
by 0 to 20 s, or wander by 0.1 to 0.4 % with a memory of 2 to 10 s, or the flow alone wanders by 0.5 %. A wave
is 0.2 to 1 mm high, with a period of 4 to 25 s. Only unflagged points count, and the flags for a weir's range
are ignored. Thirty sweeps give about 250 points, so a share may be 3 % out by chance. On quiet sensors the
intervals are a little wide, as they allow for a lag or a wander that is not there.
"""

import argparse
import copy
import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tests.benches import METERED
from tests.stepped import THESIS, Stepped, make_bench

RESULTS = ("flow", "head", "shaft_power", "efficiency")
# These come from the rig's shape and the pump's size, whatever the sensors do.
_OF_THE_RIG = {"weir_range", "weir_overtopped"}


def unstated(base, *keys):
    """`base` with no accuracies, and without these keys of its weir."""
    data = copy.deepcopy(base)
    for section in (*data["channels"].values(), data["shaft"], data.get("weir", {})):
        for key in ("accuracy", *keys):
            section.pop(key, None)
    return data


BENCHES = {
    "meter": unstated(METERED),
    "weir": unstated(THESIS),
    "weir, no surface": unstated(THESIS, "surface"),
}


def lag(names, chance):
    return {"sensors": {name: {"lag": f"{chance.uniform(0, 20)} s"} for name in names}}


def wander(names, chance):
    """Of 0.1 to 0.4 %. A motor's speed cannot wander so far."""
    habits = {
        name: {"wander": f"{chance.uniform(0.1, 0.4)} %", "memory": f"{chance.uniform(2, 10)} s"}
        for name in names
        if name != "speed"
    }
    return {"sensors": habits}


def wide_wander(_, chance):
    """Of a flow meter alone, and as large as the default `precision`."""
    return {"sensors": {"flow": {"wander": "0.5 %", "memory": f"{chance.uniform(2, 10)} s"}}}


def wave(_, chance):
    return {"wave": {"amplitude": f"{chance.uniform(0.2, 1)} mm", "period": f"{chance.uniform(4, 25)} s"}}


KINDS = {"quiet": lambda *_: {}, "lag": lag, "wander": wander, "wave": wave, "0.5 %": wide_wander}
CASES = [(bench, kind) for kind in ("quiet", "lag", "wander") for bench in BENCHES]
CASES += [("weir", "wave"), ("weir, no surface", "wave"), ("meter", "0.5 %")]


def drawn(bench, kind, seed, points=None):
    """Each sensor that feeds a result has its own draw of that kind."""
    base, chance = BENCHES[bench], random.Random(f"{kind} {seed}")
    names = [name for name in base["channels"] if name not in ("valve", "current")]
    model = KINDS[kind](names, chance)
    return make_bench(base, sweep={"points": points or chance.randint(6, 11)}, model=model)


def one_sweep(bench, kind, seed):
    """By point: whether each result's interval holds the truth, whether it is flagged, and its bench time."""
    stepped = Stepped(drawn(bench, kind, seed), seed).run()
    assert stepped.session.status == "done", (bench, kind, seed, stepped.session.reason)
    found = stepped.evaluated()
    held = [
        np.abs(found.results.values()[name] - [truth[name] for truth in stepped.truths])
        <= found.uncertainty.expanded[name]
        for name in RESULTS
    ]
    flagged = [bool(set(flags) - _OF_THE_RIG) for flags in found.flags]
    return np.array([*held, flagged, np.diff([0, *(point.end for point in stepped.points)])]).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", type=int, nargs="?", default=30)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.sweeps)
    print(f"{'':24} points  " + "  ".join(RESULTS) + "  flagged  s a point")
    with ProcessPoolExecutor() as pool:
        for bench, kind in CASES:
            *held, flagged, seconds = np.vstack(list(pool.map(partial(one_sweep, bench, kind), seeds))).T
            shares = "  ".join(f"{each[flagged == 0].mean():6.1%}" for each in held)
            figures = f"{len(flagged):6}  {shares}  {flagged.mean():6.1%}  {seconds.mean():6.0f}"
            print(f"{kind:7}{bench:17} {figures}", flush=True)


if __name__ == "__main__":
    main()
