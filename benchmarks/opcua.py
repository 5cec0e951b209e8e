"""Scans a second of 50 nodes on node-opcua's server, beside bare asyncua. Exits 1 below 0.9 of its rate.

    python -m benchmarks.opcua [--seconds 3] [--rounds 5]

It needs Node.js, and `npm ci` in tests/opcua/server. The server runs on loopback, in its own process.

There is no security and no heartbeat. asyncua runs in its own event loop, and pumpdaq also checks each node's
range and time stamps. The figures are medians of the rounds.
"""

import argparse
import asyncio
import logging
import statistics
import sys
import tempfile
import time

from asyncua import Client

import drivers
from tests.opcua.plc import Plc, node

COUNT, TARGET = 50, 0.9
NODES = [node(f"Tag{number}") for number in range(COUNT)]
TRUTH = [float(number) for number in range(COUNT)]


def pumpdaq(address, seconds):
    signals = {f"tag{number}": {"node": each} for number, each in enumerate(NODES)}
    with drivers.open("opcua", address, signals=signals) as plc:

        async def scan():
            return [reading.value for reading in plc.read().values()]

        return asyncio.run(rate(scan, seconds))


def asyncua(one_at_a_time):
    """In its own event loop, which is its quickest way. It checks each status, as pumpdaq does."""

    async def measure(address, seconds):
        async with Client(address) as client:
            nodes = [client.get_node(each) for each in NODES]

            async def scan():
                if one_at_a_time:
                    return [await each.read_value() for each in nodes]
                return [
                    each.Value.Value
                    for each in await client.read_attributes(nodes)
                    if each.StatusCode.is_good()
                ]

            return await rate(scan, seconds)

    return lambda address, seconds: asyncio.run(measure(address, seconds))


async def rate(scan, seconds):
    await scan()
    scans, start = 0, time.perf_counter()
    while (took := time.perf_counter() - start) < seconds:
        if await scan() != TRUTH:
            raise SystemExit("a scan gave the wrong values")
        scans += 1
    return scans / took


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    batched, single = "asyncua, in one request", "asyncua, one at a time"
    cases = {"pumpdaq": pumpdaq, batched: asyncua(False), single: asyncua(True)}
    with tempfile.TemporaryDirectory() as folder, Plc(folder) as plc:
        for number in range(COUNT):
            plc("add", f"Tag{number}", {"value": number, "unit": ["BAR", "bar"], "range": [0, COUNT]})
        # The first round only lets the server's compiler warm up.
        rounds = [
            [case(plc.address, options.seconds) for case in cases.values()] for _ in range(options.rounds + 1)
        ][1:]
    rates = dict(zip(cases, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    print(f"{'':26}scans/s  of one request  of one at a time")
    for name, each in rates.items():
        print(f"{name:26}{each:7.1f}{each / rates[batched]:16.2f}{each / rates[single]:18.1f}")
    return int(rates["pumpdaq"] < TARGET * rates[batched])


if __name__ == "__main__":
    sys.exit(main())
