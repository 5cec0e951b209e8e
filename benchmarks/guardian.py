"""Ends or freezes real runs at random moments, and times the safe command as the plant sees it.

The simulators outlive the runs. Each run gets one of the 24 signals that end or stop a process, sent to it or
to its whole group. The time is until the plant sees the valve on its way to the safe position.
"""

import argparse
import os
import random
import signal
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

import daq
from daq.storage.runfile import RunFile
from tests.benches import METERED
from tests.cli.commands import served, started

SAFE = 100.0
SECTIONS = {
    "rate": "20 Hz",
    "sweep": {"valve": ["40 %", "0 %"], "repeats": 100},
    "steady": {"window": "0.2 s", "timeout": "0.4 s"},
    "safe": {"valve": f"{SAFE} %"},
}
# Those that neither end nor stop a process, and those that pumpdaq or Python ignores.
HARMLESS = {"SIGCHLD", "SIGCONT", "SIGURG", "SIGWINCH", "SIGTSTP", "SIGTTIN", "SIGTTOU", "SIGPIPE", "SIGXFSZ"}
SIGNALS = [number for number in signal.Signals if number.name not in HARMLESS]


def wait_for(condition, seconds=60):
    start = time.monotonic()
    while not condition():
        assert time.monotonic() - start < seconds, "it never came true"
        time.sleep(0.002)
    return time.monotonic() - start


def one(plant, bench, out, number, chance):
    """The seconds from the signal until the valve is on its way past any position of the sweep."""
    with started("run", bench, "--out", out, "--no-report", start_new_session=True, cwd=out.parent) as run:
        wait_for(lambda: plant.truth()["valve"] <= 40)
        time.sleep(chance.uniform(0, 2))
        (os.killpg if chance.random() < 0.5 else os.kill)(run.pid, number)
        took = wait_for(lambda: plant.truth()["valve"] > 41)
        shown = run.communicate()[0].count("point ")
    wait_for(lambda: not Path(f"{out}-guardian-lock").exists())
    with RunFile(out) as file:
        assert len(file.points()) >= shown, "a shown point was lost"
        assert "valve confirmed at 100 %" in [event.message for event in file.events()]
    assert plant.truth()["valve"] == SAFE
    return took


def main():
    import resource

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs, chance, times = parser.parse_args().runs, random.Random(0), defaultdict(list)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with tempfile.TemporaryDirectory() as name:
        bench = Path(name) / "b.yaml"
        with served(daq.simulate, bench, METERED, time_scale=100, **SECTIONS) as plant:
            for index in range(runs):
                number = signal.SIGSTOP if index % 5 == 4 else SIGNALS[(index - index // 5) % len(SIGNALS)]
                took = one(plant, bench, Path(name) / f"{index}.db", number, chance)
                times["frozen" if number == signal.SIGSTOP else "ended"].append(took)
    print(f"{runs} runs, {len(SIGNALS)} signals; every one was left safe, and no shown point was lost")
    for how, took in times.items():
        print(f"{how}: {len(took)} runs, median {np.median(took):.2f} s, most {max(took):.2f} s")


if __name__ == "__main__":
    main()
