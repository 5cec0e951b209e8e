"""Logged scans a second over six text instruments, beside PyMeasure, QCoDeS and bare threads.

The instruments are on pseudo-terminals. A row is six values in the contender's own file: SQLite for pumpdaq
(`--rate max`) and QCoDeS (its thread pool), and CSV for PyMeasure (a `Worker`) and the bare threads. Rates
are medians of the rounds, and each ratio is taken within its round. With instant replies the rate depends on
how fast the machine wakes a thread. PyMeasure reads in one thread and so has no thread switches, but one slow
instrument holds up all the others.
"""

import argparse
import contextlib
import csv
import io
import multiprocessing
import sqlite3
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.meters import COUNT, meters, write_bench

NAMES = [f"p{n}" for n in range(COUNT)]

# Each contender logs for `seconds`, and returns how many whole rows of six values its file holds.


def pumpdaq(ports, folder, seconds):
    import daq

    daq.watch(write_bench(folder / "b.yaml", ports), folder / "r.db", rate="max", duration=seconds)
    with contextlib.closing(sqlite3.connect(folder / "r.db")) as db:
        return db.execute(
            "SELECT min(n) FROM (SELECT count(value) AS n FROM readings GROUP BY stream HAVING n)"
        ).fetchone()[0]


def bare_threads(ports, folder, seconds):
    import serial

    def ask(port):
        port.write(b"MEAS?\n")
        reply = b""
        while not reply.endswith(b"\n"):
            reply += port.read(port.in_waiting or 1)
        return float(reply)

    opened = [serial.Serial(port, timeout=1) for port in ports]
    with ThreadPoolExecutor(COUNT) as pool, (folder / "r.csv").open("w") as file:
        writer, end = csv.writer(file), time.perf_counter() + seconds
        while (now := time.perf_counter()) < end:
            writer.writerow([now, *pool.map(ask, opened)])
    return len((folder / "r.csv").read_text().splitlines())


def pymeasure(ports, folder, seconds):
    from pymeasure.adapters import SerialAdapter
    from pymeasure.experiment import Procedure, Results, Worker
    from pymeasure.instruments import Instrument

    class Meter(Instrument):
        pressure = Instrument.measurement("MEAS?", "Get the pressure.")

    ends = {"timeout": 1, "read_termination": "\n", "write_termination": "\n"}
    opened = [Meter(SerialAdapter(port, **ends), port, includeSCPI=False) for port in ports]

    class Scan(Procedure):
        DATA_COLUMNS = NAMES

        def execute(self):
            end = time.perf_counter() + seconds
            while time.perf_counter() < end:
                self.emit(
                    "results", {name: meter.pressure for name, meter in zip(NAMES, opened, strict=True)}
                )

    results = Results(Scan(), str(folder / "r.csv"))
    worker = Worker(results)
    worker.start()
    worker.join(timeout=seconds + 60)
    return len(results.data)


def qcodes(ports, folder, seconds):
    from qcodes import dataset
    from qcodes.instrument import VisaInstrument

    dataset.initialise_or_create_database_at(folder / "r.db")
    measurement = dataset.Measurement(dataset.load_or_create_experiment("scan", "bench"))
    parameters = []
    for name, port in zip(NAMES, ports, strict=True):
        meter = VisaInstrument(name, f"ASRL{port}::INSTR", visalib="@py", terminator="\n", device_clear=False)
        parameters.append(meter.add_parameter("pressure", get_cmd="MEAS?", get_parser=float))
        measurement.register_parameter(parameters[-1])
    with (
        contextlib.redirect_stdout(io.StringIO()),
        measurement.run() as saver,
        dataset.ThreadPoolParamsCaller(*parameters) as call,
    ):
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            saver.add_result(*call())
    return saver.dataset.number_of_results // COUNT


def spread(requests):
    """Median ms between the first and last request of a scan, as the meters saw them."""
    first = np.array(requests[0])
    nearest = []
    for times in map(np.array, requests):
        after = np.clip(np.searchsorted(times, first), 1, len(times) - 1)
        nearest.append(
            np.where(first - times[after - 1] < times[after] - first, times[after - 1], times[after])
        )
    return np.median(np.ptp(nearest, axis=0)) * 1000


def measure(contender, delay, seconds):
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with meters(delay) as (ports, requests), tempfile.TemporaryDirectory() as folder, fresh:
        rows = fresh.submit(contender, ports, Path(folder), seconds).result()
    return rows / seconds, spread(requests)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--delays", type=float, nargs="+", default=[0.02, 0.0], help="of a reply, in s")
    options = parser.parse_args()
    contenders = (pumpdaq, bare_threads, pymeasure, qcodes)
    for delay in options.delays:
        rounds = [[measure(one, delay, options.seconds) for one in contenders] for _ in range(options.rounds)]
        figures, rates = np.median(rounds, axis=0), np.array(rounds)[:, :, 0]
        ratios = np.percentile(rates[:, :1] / rates, [50, 25, 75], axis=0).T  # each within its own round
        print(f"\nreplies after {delay * 1000:g} ms    rows/s  spread [ms]  pumpdaq's ratio (quartiles)")
        for contender, (rate, apart), (ratio, low, high) in zip(contenders, figures, ratios, strict=True):
            print(
                f"{contender.__name__:20} {rate:8.1f} {apart:12.2f} {ratio:16.2f} ({low:.2f} to {high:.2f})"
            )


if __name__ == "__main__":
    main()
