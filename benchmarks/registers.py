"""Scans a second of ten registers on one RS-485 unit at 9600 baud, beside pymodbus's client.

    python -m benchmarks.registers [--seconds 4] [--rounds 3]

A pseudo-terminal has no baud rate, so the unit holds each reply back for the time that the request, the reply
and the 3.5 characters of silence before each would take on the wire.

While no register changes, a reply could be a copy of the last one. Every second read then sends a probe,
which takes half as long as a read.
"""

import argparse
import contextlib
import itertools
import multiprocessing
import os
import statistics
import time
import tty

from pymodbus.client import ModbusSerialClient

import drivers
from simulators.devices.modbus import crc

BAUD, COUNT = 9600, 10
CHARACTER = 10 / BAUD  # seconds, at 8N1
LIMIT = 1 / (CHARACTER * (8 + 5 + 2 * COUNT + 7))  # scans a second, with one request a scan


def _serve(pipe, noisy):
    near, far = os.openpty()
    tty.setraw(far)
    pipe.send(os.ttyname(far))
    for turn in itertools.count():
        request, asked_at = os.read(near, 8), time.perf_counter()
        start, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
        words = (1000 * register + noisy * turn % 1000 for register in range(start, start + count))
        reply = bytes([1, 3, 2 * count]) + b"".join(word.to_bytes(2) for word in words)
        if request[1] != 3:
            reply = bytes([1, request[1] | 0x80, 1])
        reply += crc(reply)
        time.sleep(max(0, asked_at + CHARACTER * (len(request) + len(reply) + 7) - time.perf_counter()))
        os.write(near, reply)


@contextlib.contextmanager
def unit(noisy):
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=_serve, args=(theirs, noisy))
    process.start()
    try:
        yield ours.recv()
    finally:
        process.terminate()
        process.join()


# Each contender yields a function that scans once.


@contextlib.contextmanager
def pumpdaq(port):
    with drivers.open("modbus", port, signals={f"r{n}": {"register": n} for n in range(COUNT)}) as device:
        yield lambda: [reading.value for reading in device.read().values()]


@contextlib.contextmanager
def pymodbus_one_at_a_time(port):
    with ModbusSerialClient(port, baudrate=BAUD) as client:
        yield lambda: [client.read_holding_registers(n).registers[0] for n in range(COUNT)]


@contextlib.contextmanager
def pymodbus_in_one_request(port):
    with ModbusSerialClient(port, baudrate=BAUD) as client:
        yield lambda: client.read_holding_registers(0, count=COUNT).registers


def rate(contender, noisy, seconds):
    with unit(noisy) as port, contender(port) as scan:
        scan()
        scans, start = 0, time.perf_counter()
        while (took := time.perf_counter() - start) < seconds:
            if [value // 1000 for value in scan()] != list(range(COUNT)):
                raise SystemExit(f"{contender.__name__} read the wrong registers")
            scans += 1
    return scans / took


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    cases = {
        "pumpdaq": (pumpdaq, True),
        "pumpdaq, no register changing": (pumpdaq, False),
        "pymodbus, one at a time": (pymodbus_one_at_a_time, True),
        "pymodbus, in one request": (pymodbus_in_one_request, True),
    }
    rounds = [[rate(*case, options.seconds) for case in cases.values()] for _ in range(options.rounds)]
    rates = dict(zip(cases, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    print(f"{'':32}scans/s  of one at a time  of the wire's {LIMIT:.1f}")
    for name, each in rates.items():
        print(f"{name:32}{each:7.1f}{each / rates['pymodbus, one at a time']:18.2f}{each / LIMIT:20.2f}")


if __name__ == "__main__":
    main()
