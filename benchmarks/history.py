"""The history among 10,000 runs: its first listing, and a search. Exits 1 on a miss.

    python -m benchmarks.history [--runs 10000]

One simulated order is run, and copied with other serial numbers, models and days. Each copy has a
certificate's two files beside it, as at a station, but keeps only its first raw readings, which the history
never reads. The files are in the system's cache. The peer is a loop that opens each with sqlite3 and reads
its table `run`.

A search is timed on a station's page, as its request, and as a whole `pumpdaq history` with Python's start.
A run that an earlier version made must be judged again; that is timed on a hundred, and reported apart.
"""

import argparse
import contextlib
import shutil
import signal
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import daq
from benchmarks.station import ask, launch

LONGEST_SEARCH, LONGEST_LISTING, SEARCHES, OLD = 0.3, 60.0, 20, 100


def fill(folder, original, count, judged=True):
    for number in range(count):
        started = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=2 * number)
        (month := folder / "runs" / f"{started:%Y-%m}").mkdir(parents=True, exist_ok=True)
        run = shutil.copy(original, month / f"{started:%Y%m%d-%H%M%S}.db")
        for suffix in (".html", ".pdf"):
            run.with_suffix(suffix).touch()
        with contextlib.closing(sqlite3.connect(run)) as db, db:
            db.execute("PRAGMA synchronous = OFF")
            for old, new in (("DEMO-003", f"S{number * 9 // 10}"), ("FP 500", f"FP {number // 10 % 40}")):
                db.execute("UPDATE run SET value = replace(value, ?, ?) WHERE key = 'order'", (old, new))
            db.execute("UPDATE run SET value = ? WHERE key = 'started'", (started.isoformat(),))
            db.execute("DELETE FROM run WHERE key = 'verdict' AND ?", (not judged,))
    time.sleep(4)  # a file that has just been written is not yet trusted to stay as it is


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def history(*arguments):
    command = [sys.executable, "-m", "daq", "history", *map(str, arguments)]
    return timed(lambda: subprocess.run(command, capture_output=True, text=True, check=True))


def open_each(folder):
    for run in folder.rglob("*.db"):
        with contextlib.closing(sqlite3.connect(run)) as db:
            db.execute("SELECT * FROM run").fetchall()


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=10_000)
    count = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as name:
        folder, old, original = (Path(name) / each for each in ("bay", "old", "original.db"))
        daq.run("factory", original, simulate="model", order="fire-order", start=True, report=False)
        with contextlib.closing(sqlite3.connect(original)) as db:
            db.executescript("DELETE FROM readings WHERE id > 100; VACUUM")
        fill(folder, original, count)
        (original.parent / "empty").mkdir()
        peer, _ = timed(lambda: open_each(folder))
        first, listed = history(folder)
        assert listed.stdout.count(",accepted,") == count
        lines = listed.stderr.count("Reading the run files")
        print(
            f"first listing: {first:.1f} s with {lines} lines of progress; {first / peer:.1f} times the peer"
        )

        serials = [f"S{number * count // SEARCHES // 2}" for number in range(SEARCHES)]
        commands = [history(folder, "--serial", serial)[0] for serial in serials]
        starts = [history(original.parent / "empty")[0] for _ in serials]
        station, url = launch("station", "factory", "--folder", folder)
        try:
            time.sleep(5)
            pages = [timed(lambda serial=serial: ask(url, f"history?serial={serial}")) for serial in serials]
            assert all(found["count"] for _, found in pages)
            whole = [timed(lambda: ask(url, "history"))[0] for _ in serials]
        finally:
            station.send_signal(signal.SIGINT)
            station.wait()
        page = [seconds for seconds, _ in pages]
        for what, each in (
            ("page, a serial", page),
            ("page, all", whole),
            ("command, a serial", commands),
        ):
            median = statistics.median(each)
            print(f"{what}: median {median:.3f} s, longest {max(each):.3f} s; ratio {median / peer:.2f}")
        print(f"the command on an empty folder: median {statistics.median(starts):.3f} s")

        fill(old, original, OLD, judged=False)
        print(f"{OLD} runs of an earlier version: {history(old)[0]:.1f} s")
    sys.exit(int(first > LONGEST_LISTING or max(page + whole + commands) > LONGEST_SEARCH))


if __name__ == "__main__":
    main()
