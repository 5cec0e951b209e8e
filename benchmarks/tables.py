"""`pumpdaq reduce` from CSV to CSV, beside a plain pandas script that writes the same numbers.

    python -m benchmarks.tables [--rows N] [--against OTHER/bin/pumpdaq]

`--against` also times the thesis's 131 points beside another installation, such as an earlier release.

The whole command is timed, with uncertainties, on rows of five random readings and the `thesis` bench. The
pandas script is handed the results, so it does no physics. The two take turns, the best of the repeats
counts, and their outputs are compared. Where pyarrow is installed, pandas loads it, which adds about 50 MB.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

FASTER, MOST_MB, SHORT_RATIO = 5, 400, 0.8  # the targets
THESIS = Path(__file__).parents[1] / "simulators/data/readings.csv"
COLUMNS = {
    "current [A]": (15, 30),
    "weir_head [mm]": (40, 200),
    "suction_vacuum [inHg]": (3, 10),
    "discharge_pressure [kgf/cm^2]": (0, 1.6),
    "deflection [mm]": (30, 60),
}
# The peer is spared the physics: it is handed the results, and only reads the table and writes it out.
PLAIN = """
import sys, numpy, pandas
table = pandas.read_csv(sys.argv[1])
with numpy.load(sys.argv[2]) as results:
    for title in results:
        table[title.replace("|", "/")] = results[title]
table.to_csv(sys.argv[3], index=False)
"""
# Neither helper runs in this process, as a child's peak memory starts at its parent's.
KEEP = """
import sys, numpy, pandas
results = pandas.read_csv(sys.argv[1]).iloc[:, 6:-1]
numpy.savez(sys.argv[2], **{title.replace("/", "|"): cells for title, cells in results.items()})
"""
CHECK = """
import sys, numpy, pandas, daq
def numbers(path):
    return numpy.loadtxt(path, delimiter=",", skiprows=1, usecols=range(16))
ours, given = numbers(sys.argv[1]), numpy.loadtxt(sys.argv[3], delimiter=",", skiprows=1)
assert numpy.array_equal(ours[:, :6], given), "the readings have changed"
assert numpy.allclose(ours, numbers(sys.argv[2]), rtol=1e-14, atol=0), "the two outputs differ"
_, _, level, vacuum, pressure, deflection = given.T
results = daq.load_bench("thesis").reduce(
    weir_head=level / 1e3, suction_vacuum=vacuum * 3386.389, discharge_pressure=pressure * 98100,
    deflection=deflection / 1e3,
)
assert numpy.allclose(ours[:, 10], 100 * results.efficiency, rtol=1e-4), "not the reduction's efficiency"
"""


def write_table(path: Path, rows: int) -> None:
    """Nearly every cell differs, which is the slowest case."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(",".join(["point", *COLUMNS]) + "\n")
        for start in range(0, rows, 1000):
            readings = (random.uniform(*ends, 1000) for ends in COLUMNS.values())
            block = np.column_stack([np.arange(start, start + 1000), *readings])
            np.savetxt(file, block, ["%d", *["%.6f"] * len(COLUMNS)], ",")


def measure(*command: object) -> tuple[float, float, float]:
    """Seconds on the clock and of the processor, and peak resident MB."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return seconds, usage.ru_utime + usage.ru_stime, megabytes


def compare(commands: dict[str, list[object]], repeats: int) -> np.ndarray:
    """Each one's best figures. They take turns, so that a busy machine slows them alike."""
    best = np.min([[measure(*command) for command in commands.values()] for _ in range(repeats)], axis=0)
    for name, (seconds, processor, megabytes) in zip(commands, best, strict=True):
        print(f"  {name:8}{seconds:6.2f} s ({processor:.2f} s of processor) {megabytes:5.0f} MB", flush=True)
    return best


def verdict(text: str, met: bool) -> bool:
    print(f"  {text}: {'met' if met else 'MISSED'}")
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", type=Path)
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    python, met = sys.executable, []
    with tempfile.TemporaryDirectory() as folder:
        table, ours, plain, kept = (Path(folder, n) for n in ("in.csv", "ours.csv", "plain.csv", "kept.npz"))
        arguments = ["--bench", "thesis", "--out", ours]
        if options.rows:
            print(f"{options.rows:,} rows, best of {options.repeats}")
            write_table(table, options.rows)
            measure(*(reduce := [python, "-m", "daq", "reduce", table, *arguments]))
            measure(python, "-c", KEEP, ours, kept)
            best = compare(
                {"pumpdaq": reduce, "pandas": [python, "-c", PLAIN, table, kept, plain]}, options.repeats
            )
            subprocess.run([python, "-c", CHECK, ours, plain, table], check=True)
            faster, megabytes = best[1, 0] / best[0, 0], best[0, 2]
            met += [verdict(f"{faster:.1f} times as fast, for at least {FASTER}", faster >= FASTER)]
            met += [verdict(f"{megabytes:.0f} MB, for under {MOST_MB}", megabytes < MOST_MB)]
        if options.against:
            print(f"131 rows, best of {3 * options.repeats}")
            programs = {"pumpdaq": [python, "-m", "daq"], "other": [options.against]}
            commands = {name: [*start, "reduce", THESIS, *arguments] for name, start in programs.items()}
            best = compare(commands, 3 * options.repeats)
            ratio = best[0, 0] / best[1, 0]
            met += [verdict(f"{ratio:.2f} of the other's time, for under {SHORT_RATIO}", ratio < SHORT_RATIO)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
