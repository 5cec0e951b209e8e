"""Kills real-time sweeps with SIGKILL at random moments, resumes them, and counts what was lost.

The sweeps scan at 50 Hz, and are killed at any time from start-up on. Each is resumed until it ends. The loss
is the time from the last saved reading to the kill. Power cuts are not tested.
"""

import argparse
import random
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np

from daq.storage.runfile import RunFile
from tests.cli.commands import started, write_bench
from tests.stepped import THESIS

STEPS = 20


def sweep_until_done(bench, out, chance, losses):
    """Adds each kill's loss in seconds to `losses`: None for a kill before the logging had begun."""
    shown, kept, last_row = [], [], 0
    while True:
        resume = ["--resume"] if out.exists() else []
        with started(
            "run", bench, "--out", out, "--simulate", "thesis", "--time-scale", 1, "--no-report", *resume
        ) as run:
            try:
                run.wait(chance.uniform(0.5, 5))
            except subprocess.TimeoutExpired:
                run.kill()
            killed = time.time()
            printed, errors = run.communicate()
        assert run.returncode in (0, -9), errors
        shown += [int(line.split()[1]) for line in printed.splitlines()]
        loss = None
        if out.exists():
            with RunFile(out) as file:
                points, rows = file.points(), list(file.readings(last_row + 1))
                if rows and file.info["status"] == "running":
                    loss = (
                        killed
                        - datetime.fromisoformat(file.info["started"]).timestamp()
                        - max(row.time for row in rows)
                    )
                last_row = file.end()[0]
            assert repr(points[: len(kept)]) == repr(kept), "a saved point changed"
            assert [point.step for point in points] == list(range(1, len(points) + 1)), "a point was doubled"
            assert len(set(shown)) == len(shown) and max(shown, default=0) <= len(points), (
                "a shown point was lost"
            )
            kept = points
        if run.returncode == 0:
            assert len(kept) == STEPS
            with closing(sqlite3.connect(out)) as db:
                assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
            return
        losses.append(loss)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="during logging")
    wanted, chance, losses, sweeps = parser.parse_args().kills, random.Random(0), [], 0
    fast = {name: channel for name, channel in THESIS["channels"].items() if name not in ("speed", "current")}
    instruments = {
        name: given for name, given in THESIS["instruments"].items() if name not in ("clamp", "strobe")
    }
    sections = {
        "instruments": instruments,
        "channels": fast,
        "limits": None,
        "rate": "50 Hz",
        "steady": {"window": "0.3 s"},
    }
    with tempfile.TemporaryDirectory() as name:
        bench = write_bench(
            Path(name) / "b.yaml", **sections, sweep={"valve": ["100 %", "98 %"], "repeats": STEPS // 2}
        )
        while sum(loss is not None for loss in losses) < wanted:
            sweeps += 1
            sweep_until_done(bench, Path(name) / f"{sweeps}.db", chance, losses)
    lost = [loss for loss in losses if loss is not None]
    print(f"{len(losses)} kills, {len(lost)} during logging; {sweeps} sweeps done, no point lost or doubled")
    print(f"readings lost: median {np.median(lost):.3f} s, most {max(lost):.3f} s")


if __name__ == "__main__":
    main()
