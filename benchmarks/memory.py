"""Peak memory of logging and of exporting, at 100,000 and at 1,000,000 scans of six channels.

It logs flat out, and then exports the readings as CSV. The sizes are peak resident sizes. The export's pandas
loads pyarrow where that is installed.
"""

import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.meters import meters, write_bench

LOG = """
import os, signal, sys, daq
def stop(state):
    reads = min(instrument["reads"] for instrument in state["instruments"].values())
    if reads >= int(sys.argv[3]) and state["status"] == "running":
        os.kill(os.getpid(), signal.SIGTERM)
try:
    daq.watch(sys.argv[1], sys.argv[2], rate="max", on_state=stop)
except KeyboardInterrupt:
    pass
"""
# A child's peak starts from its parent's, so a small parent stands in between.
PEAK = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def peak(*arguments):
    return float(subprocess.check_output([sys.executable, "-c", PEAK, *map(str, arguments)]))


def main():
    found = []
    for scans in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as name:
            run = Path(name) / "r.db"
            with meters(0) as (ports, _):
                logging = peak("-c", LOG, write_bench(Path(name) / "b.yaml", ports), run, scans)
            with closing(sqlite3.connect(run)) as db:
                (readings,) = db.execute("SELECT count(*) FROM readings").fetchone()
            found.append((logging, peak("-m", "daq", "export", run, "--what", "readings")))
            size = run.stat().st_size / 1e6
            print(
                f"{scans:9} scans, {readings} readings, {size:.0f} MB file: "
                f"logging {logging:.0f} MiB, export {found[-1][1]:.0f} MiB"
            )
    print(f"ratios: logging {found[1][0] / found[0][0]:.2f}, export {found[1][1] / found[0][1]:.2f}")


if __name__ == "__main__":
    main()
