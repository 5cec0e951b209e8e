"""Time and memory of `pumpdaq reduce` on a million rows, against 100,000. The target is at most 12 times.

python -m benchmarks.tables
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SIZES = (1_000, 100_000, 1_000_000)  # the first shows what starting up costs
REPEATS = 3
TARGET = 12

COLUMNS = {
    "current [A]": (15, 30),
    "weir_head [mm]": (40, 200),
    "suction_vacuum [inHg]": (3, 10),
    "discharge_pressure [kgf/cm^2]": (0, 1.6),
    "deflection [mm]": (30, 60),
}


def write_table(path: Path, rows: int) -> None:
    """Nearly every cell differs, which is the slowest case."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(",".join(["point", *COLUMNS]) + "\n")
        for start in range(0, rows, 1000):  # a child's peak memory starts at its parent's, so keep that low
            block = [
                np.arange(start, start + 1000),
                *(random.uniform(*ends, 1000) for ends in COLUMNS.values()),
            ]
            np.savetxt(file, np.column_stack(block), ["%d", *["%.6f"] * len(COLUMNS)], ",")


def measure(table: Path, out: Path, rows: int) -> tuple[float, float]:
    """Seconds, and peak resident MB."""
    command = [sys.executable, "-m", "daq", "reduce", str(table), "--bench", "thesis", "--out", str(out)]
    start = time.perf_counter()
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    with out.open() as file:
        if sum(1 for _ in file) != rows + 1:
            sys.exit(f"{out} does not have {rows} rows")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, best of {REPEATS}"
    )
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        table, out = Path(folder, "in.csv"), Path(folder, "out.csv")
        for rows in SIZES:
            write_table(table, rows)
            figures.append(np.min([measure(table, out, rows) for _ in range(REPEATS)], axis=0))
            print(f"{rows:>9,} rows  {figures[-1][0]:6.1f} s  {figures[-1][1]:6.0f} MB", flush=True)
    ratios = figures[2] / figures[1]
    print(f"time × {ratios[0]:.1f}, memory × {ratios[1]:.1f}: {'met' if max(ratios) <= TARGET else 'MISSED'}")
    sys.exit(int(max(ratios) > TARGET))


if __name__ == "__main__":
    main()
