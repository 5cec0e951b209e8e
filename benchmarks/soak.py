"""Read every driver over a bad wire, and count the wrong values. Exits 1 if there is one.

    python -m benchmarks.soak [--reads 100000] [--rate 0.05] [--seed 0] [--transport pty|tcp]

No simulator ever senses the same value twice, so a value is right only if it was sensed, for that signal,
during the read that returned it. (A streaming meter's frame may have left just before.)

Every kind of fault is on, and the timeout is 0.1 s. A read can take several replies, so more reads than
`--rate` meet a fault. Errors are typed errors and flagged NaNs. Damaged values are wrong too, but are counted
apart: a `corrupt` or `mid_frame` fault left a valid reply in a protocol with no checksum. The soak also fails
if a read moves a valve or a motor. A loaded machine adds timeouts to the errors.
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
THREE = {"a": {"register": 0}, "b": {"register": 2}, "c": {"register": 10}}
NODES = {name: {"node": f"ns=2;s={name}"} for name in THREE}
TWO = {"pattern": r"A=(?P<a>\d+\.\d\d) B=(?P<b>\d+\.\d\d)", "signals": {"a": {}, "b": {}}}
STATES = {"stuck": 0, "fault": 0, "setpoint": 1500}  # what devices sense besides their readings
CASES = {
    "abb-drive": Case("abb-drive", 0.04, {"full_speed": 2000}, (10, 3200, 0.1), checksum=True),
    "belimo": Case("belimo", 0.025, {}, (0, 100, 0.01), checksum=True),
    "delta-vfd": Case("delta-vfd", 0.045, {"full_speed": 500}, (10, 6500, 0.1), checksum=True),
    "digimatic": Case("digimatic", 0.04, {}),
    "keller-30, two on a bus": Case("keller-30", 0.05, {}, checksum=True, units=2),
    "labjack-t": Case("labjack-t", 0.04, {"inputs": [0, 1], "outputs": [], "input_range": 1e4}),
    "lutron": Case("lutron", 0.045, {}, (100, 90000, 0.1), streams=True),
    "mag6000": Case("mag6000", 0.045, {}, checksum=True),
    "magtrol": Case("magtrol", 0.045, {"unit": "N*m"}, (1000, 99999, 1)),
    "modbus, RTU": Case("modbus", 0.04, FLOAT, checksum=True),
    "modbus, ASCII": Case("modbus", 0.045, FLOAT | {"framing": "ascii"}, checksum=True),
    "modbus, TCP": Case("modbus", 0.05, FLOAT | {"framing": "tcp"}),
    "modbus, three signals": Case("modbus", 0.04, {"type": "float32", "signals": THREE}, checksum=True),
    "opcua, three signals": Case("opcua", 0.05, {"signals": NODES}),
    "px409": Case("px409", 0.045, {}),
    "scpi-dmm": Case("scpi-dmm", 0.04, {}),
    "sdm630": Case("sdm630", 0.035, {"gap": 0}, checksum=True),
    "strobe-counter": Case("strobe-counter", 0.04, {}, (200, 90000, 0.1)),
    "text": Case("text", 0.04, {"query": "M?"}),
    "text, with sync": Case("text", 0.04, {"query": "M?", "sync_query": "ID?", "sync_pattern": "ACME .+"}),
    "text, two on a port": Case("text", 0.04, {"query": "#{unit}", "pattern": r">(\+\d+\.\d\d)"}, units=2),
    "text, a stream of two signals": Case("text", 0.03, TWO, streams=True),
    "ut61e": Case("ut61e", 0.04, {}, (0.01, 21.9, 0.001), streams=True),
    "waveshare-ai": Case("waveshare-ai", 0.01, {}, (3.7, 20.9, 0.001), checksum=True),
    "wt300": Case("wt300", 0.04, {}, (10, 990, 0.01)),
}


class Truth:
    """Terminals for one unit. The units of a bus share one log, and so one series of values."""

    def __init__(self, case: Case, unit: int, log: list[tuple[int, str, float]]) -> None:
        self.case, self.unit, self.log = case, unit, log
        self.orders = 0

    def sense(self, signal: str, unit: str) -> float:
        if signal in STATES:
            return STATES[signal]
        first, _, step = self.case.values
        self.log.append((self.unit, signal, first + len(self.log) * step))
        return self.log[-1][2]

    def drive(self, signal: str, value: float) -> None:
        self.orders += 1

    def settings(self) -> dict[str, Any]:
        query = (
            {"query": self.case.settings["query"].format(unit=self.unit)}
            if "query" in self.case.settings
            else {}
        )
        return self.case.settings | query | {"device_id": self.unit, "timeout": TIMEOUT}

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
            server.add("bus", str(truth.unit), case.driver, truth.settings(), truth)
        for kind in KINDS:
            delays = SECONDS.get(kind, (None,))
            # Stale bytes get their chance at each connection, not at each reply.
            share = 1 if kind == "stale" else rate / (len(KINDS) - 1) / len(delays)
            for seconds in delays:
                server.inject(Fault("*", kind, share, seconds=seconds))
        address = server.start()["1"]
        instruments = [links.attach(case.driver, address, truth.settings()) for truth in truths]
        signals = len(instruments[0].signals(instruments[0].settings))

        fired = Counter[str]()
        for index in range(reads):
            truth, since = truths[index % case.units], max(0, len(log) - case.streams * signals)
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
        power_cuts = server.fired("*")["power_cycle"] if instruments[0].motors(instruments[0].settings) else 0
        if sum(truth.orders for truth in truths) > power_cuts:
            raise SystemExit(f"a read of {case.driver} has moved its valve or its motor")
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
