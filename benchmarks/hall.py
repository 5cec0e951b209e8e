"""Ten simulated benches publish to one mosquitto, which is restarted once. Exits 1 if a point is lost.

    python -m benchmarks.hall [--benches 10] [--outage 10] [--time-scale 3]

Each bench is a `pumpdaq run` of its own. A subscriber's points are set beside the run files, and the scans
beside those of the same benches with no --mqtt.

The sweeps have 20 points. The broker has persistence, and is stopped when each bench has sent five points.
The subscriber has a lasting session.
"""

import argparse
import contextlib
import logging
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import daq
from daq.storage.runfile import RunFile
from tests.running.mosquitto import Mosquitto, subscribed, until

SOURCE, POINTS = "thesis:b15-t00", 20
PATIENCE = 600  # seconds


@contextlib.contextmanager
def benches(runs, scale, broker=None):
    """Starts a sweep into each run file, and on leaving waits for them all."""
    sweep = [sys.executable, "-m", "daq", "run", "thesis", "--simulate", SOURCE, "--no-report"]
    processes = []
    try:
        for run in runs:
            mqtt = ["--mqtt", broker.url(f"hall/{run.stem}")] if broker else []
            with run.with_suffix(".log").open("w") as log:
                command = [*sweep, "--time-scale", str(scale), "--out", run, *mqtt]
                processes.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log))
        yield
        for run, process in zip(runs, processes, strict=True):
            assert process.wait(PATIENCE) == 0, run.with_suffix(".log").read_text()
    finally:
        for process in processes:
            process.terminate()


def saved(runs):
    count = 0
    for run in runs:
        with RunFile(run) as file:
            count += len(file.points())
    return count


def scans(runs, scale):
    """A channel's readings in a real second, and the real seconds between them."""
    gaps = []
    for run in runs:
        times = {}
        with RunFile(run) as file:
            for row in file.readings():
                times.setdefault(row.stream, []).append(row.time / scale)
        gaps += map(np.diff, times.values())
    gaps = np.concatenate(gaps)
    return 1 / gaps.mean(), np.percentile(gaps, 99), gaps.max()


def lost(run, heard):
    """How many of a run's points never came, or came with another head."""
    came = {point["number"]: point["results"]["head"] for point in heard.points(f"hall/{run.stem}")}
    points = daq.export(run)
    pairs = zip(points["point"], points["head [m]"], strict=True)
    return sum(not math.isclose(came.get(number, math.nan), head) for number, head in pairs)


def with_a_restart(folder, runs, options):
    topics = [f"hall/{run.stem}" for run in runs]
    with Mosquitto(folder) as broker, subscribed(broker) as heard:
        with benches(runs, options.time_scale, broker):
            until(lambda: all(len(heard.points(topic)) >= POINTS / 4 for topic in topics), PATIENCE)
            broker.stop()
            before = saved(runs)
            time.sleep(options.outage)
            meanwhile = saved(runs) - before
            broker.start()
        until(lambda: all(heard.statuses(topic)[-1] == "done" for topic in topics))
    total, missing = saved(runs), sum(lost(run, heard) for run in runs)
    again = sum(len(heard.points(topic)) for topic in topics) - (total - missing)
    print(f"{total} points, {meanwhile} made while the broker was down: {missing} lost, {again} sent twice")
    assert meanwhile, "no point was made during the outage, so this showed nothing"
    return missing


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=10)
    parser.add_argument("--outage", type=float, default=10, help="seconds for which the broker is down")
    parser.add_argument("--time-scale", type=float, default=3)
    options = parser.parse_args()
    logging.getLogger("pumpdaq").setLevel(logging.ERROR)  # each export would say that it is simulated
    with tempfile.TemporaryDirectory() as name:
        alone, published = (
            [Path(name, f"{kind}{n}.db") for n in range(options.benches)] for kind in ("alone", "bench")
        )
        with benches(alone, options.time_scale):
            pass
        missing = with_a_restart(Path(name), published, options)
        found = {"no MQTT": scans(alone, options.time_scale), "MQTT": scans(published, options.time_scale)}
    for label, (rate, usual, longest) in found.items():
        print(
            f"{label}: {rate:.2f} Hz ({rate / found['no MQTT'][0]:.3f} of no MQTT); between readings, "
            f"{usual * 1000:.0f} ms at the 99th percentile, {longest * 1000:.0f} ms at most"
        )
    return missing > 0


if __name__ == "__main__":
    sys.exit(main())
