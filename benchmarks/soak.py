"""Read every driver over a bad wire, and count the wrong values. Exits 1 if there is one.

    python -m benchmarks.soak [--reads 100000] [--rate 0.05] [--seed 0] [--transport pty|tcp]

No simulator ever senses the same value twice, so a value is right only if it was sensed, for that signal,
during the read that returned it. (A streaming meter's frame may have left just before.)
"""

import argparse
import math
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any, Literal, NamedTuple

import drivers
from simulators.faults import KINDS, Fault
from simulators.server import Server

TIMEOUT = 0.1
SECONDS = {
    "late": (0.15, 0.35, 1.0),
    "overtaken": (0.15, 0.6),
    "backlog": (0.05,),
    "power_cycle": (0.15,),
    "unplug": (0.15,),
    "trickle": (0.001,),
    "split": (0.01,),
}
DAMAGE = ("corrupt", "mid_frame")  # can turn one valid reply into another, unless it has a checksum


class Case(NamedTuple):
    driver: str
    share: float  # of the reads; less where the instrument can show only so many values
    settings: dict[str, Any]
    values: tuple[float, float, float] = (10, 9000, 0.01)  # first, last, step
    checksum: bool = False
    streams: bool = False
    units: int = 1


FLOAT = {"register": 16, "type": "float32"}
CASES = {
    "belimo": Case("belimo", 0.025, {}, (0, 100, 0.01), checksum=True),
    "digimatic": Case("digimatic", 0.085, {}),
    "keller-30, two on a bus": Case("keller-30", 0.085, {}, checksum=True, units=2),
    "lutron": Case("lutron", 0.065, {}, (100, 90000, 0.1), streams=True),
    "modbus, RTU": Case("modbus", 0.085, FLOAT, checksum=True),
    "modbus, TCP": Case("modbus", 0.085, FLOAT | {"framing": "tcp"}),
    "px409": Case("px409", 0.085, {}),
    "scpi-dmm": Case("scpi-dmm", 0.085, {}),
    "sdm630": Case("sdm630", 0.085, {}, checksum=True),
    "strobe-counter": Case("strobe-counter", 0.085, {}, (200, 90000, 0.1)),
    "text": Case("text", 0.085, {"query": "M?"}),
    "text, with sync": Case("text", 0.085, {"query": "M?", "sync_query": "ID?", "sync_pattern": "ACME .+"}),
    "ut61e": Case("ut61e", 0.05, {}, (0.01, 21.9, 0.001), streams=True),
    "waveshare-ai": Case("waveshare-ai", 0.01, {}, (3.7, 20.9, 0.001), checksum=True),
}


class Truth:
    """Terminals for one unit. The units of a bus share one log, and so one series of values."""

    def __init__(self, case: Case, unit: int, log: list[tuple[int, str, float]]) -> None:
        self.case, self.unit, self.log = case, unit, log

    def sense(self, signal: str, unit: str) -> float:
        if signal == "stuck":
            return 0
        first, _, step = self.case.values
        self.log.append((self.unit, signal, first + len(self.log) * step))
        return self.log[-1][2]

    def drive(self, signal: str, value: float) -> None:
        raise AssertionError("a read has moved the valve")

    def sensed(self, signal: str, value: float, since: int) -> bool:
        return any(
            (unit, name) == (self.unit, signal) and abs(value - true) < self.case.values[2] / 4
            for unit, name, true in self.log[since:]
        )


def soak(case: Case, reads: int, rate: float, seed: int, transport: Literal["pty", "tcp"]) -> Counter[str]:
    tally: Counter[str] = Counter()
    log: list[tuple[int, str, float]] = []
    truths = [Truth(case, unit, log) for unit in range(1, case.units + 1)]
    with Server(50 if case.streams else 1000, transport, seed) as server, drivers.Links() as links:
        for truth in truths:
            server.add("bus", str(truth.unit), case.driver, case.settings | {"device_id": truth.unit}, truth)
        for kind in KINDS:
            delays = SECONDS.get(kind, (None,))
            # Stale bytes get their chance at each connection, not at each reply.
            share = 1 if kind == "stale" else rate / (len(KINDS) - 1) / len(delays)
            for seconds in delays:
                server.inject(Fault("*", kind, share, seconds=seconds))
        address = server.start()["1"]
        settings = [case.settings | {"device_id": truth.unit, "timeout": TIMEOUT} for truth in truths]
        instruments = [links.attach(case.driver, address, each) for each in settings]

        fired = Counter[str]()
        for index in range(reads):
            truth, since = truths[index % case.units], max(0, len(log) - case.streams)
            last_fired, fired = fired, server.fired("*")
            tally["reads"] += 1
            try:
                readings = instruments[index % case.units].read()
            except drivers.InstrumentError as error:
                tally["errors"] += 1
                time.sleep(TIMEOUT if isinstance(error, drivers.PortError) else 0)
                continue
            numbers = {name: each.value for name, each in readings.items() if math.isfinite(each.value)}
            during = server.fired("*") - (last_fired if case.streams else fired)
            if all(truth.sensed(name, value, since) for name, value in numbers.items()):
                tally["right" if len(numbers) == len(readings) else "errors"] += 1
            elif not case.checksum and any(during[kind] for kind in DAMAGE):
                tally["damaged"] += 1
            else:
                tally["wrong"] += 1
                print(f"wrong: {case.driver} gave {numbers}, not {log[since:]}; {during}", file=sys.stderr)
        tally["faults"] = server.fired("*").total()
        if log and log[-1][2] > case.values[1]:
            raise SystemExit(f"{case.driver} has run out of distinct values; ask for fewer reads")
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reads", type=int, default=100_000)
    parser.add_argument("--rate", type=float, default=0.05, help="the share of replies that a fault hits")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--transport", choices=["pty", "tcp"])
    options = parser.parse_args()
    with ProcessPoolExecutor(len(CASES)) as pool:  # they spend their time waiting
        jobs = {
            name: pool.submit(
                soak,
                case,
                round(case.share * options.reads),
                options.rate,
                options.seed * 100 + index,
                options.transport,
            )
            for index, (name, case) in enumerate(CASES.items())
        }
        tallies = {name: job.result() for name, job in jobs.items()}
    tallies["all"] = sum(tallies.values(), Counter())
    columns = ["reads", "faults", "right", "errors", "damaged", "wrong"]
    print("| driver | " + " | ".join(columns) + " |\n|---|" + "--:|" * len(columns))
    for name, tally in tallies.items():
        print(f"| {name} | " + " | ".join(f"{tally[column]:,}" for column in columns) + " |")
    return 1 if tallies["all"]["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
