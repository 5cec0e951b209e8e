"""Scans between the end of a trip's hold time and the valve's confirmation of its safe command.

The modelled motor is stopped under a pressure limit, 15 times at each rate, over the simulated wires. A
command waits for a read that is under way on its link, so a dead unit there would add that read's timeouts.
"""

import tempfile
from pathlib import Path

import numpy as np
import pytest

import daq
from daq.storage.runfile import RunFile
from tests.cli.commands import write_bench

HOLD = 0.5


def one_trip(bench, out, rate):
    with pytest.raises(daq.BenchError, match="tripped"):
        daq.watch(bench, out, simulate="model", rate=rate, events=["motor-trip,after=0.3"])
    with RunFile(out) as run:
        streams = {id_ for id_, stream in run.streams().items() if stream.channel == "discharge_pressure"}
        crossed = next(row.time for row in run.readings() if row.stream in streams and row.value < 0.5e5)
        sent = next(event.time for event in run.events() if event.message.startswith("valve sent"))
    return (sent - crossed - HOLD) * rate


def main():
    with tempfile.TemporaryDirectory() as name:
        limit = {"watch": "discharge_pressure", "below": "0.5 bar", "hold": f"{HOLD} s"}
        bench = write_bench(Path(name) / "b.yaml", limits=[limit])
        for rate in (5, 50):
            scans = [one_trip(bench, Path(name) / f"{rate}-{n}.db", rate) for n in range(15)]
            print(f"{rate} Hz: median {np.median(scans):.2f} scans, most {max(scans):.2f}")


if __name__ == "__main__":
    main()
