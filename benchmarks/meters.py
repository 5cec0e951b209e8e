"""Six line-protocol meters on pseudo-terminals, in a process that costs as little as it can."""

import contextlib
import multiprocessing
import os
import select
import time
import tty

import yaml

COUNT = 6


def _serve(pipe, delay):
    pairs = [os.openpty() for _ in range(COUNT)]
    for _, far in pairs:
        tty.setraw(far)
    pipe.send([os.ttyname(far) for _, far in pairs])
    asked = {near: [] for near, _ in pairs}
    due = []
    while True:
        wait = max(due[0][0] - time.perf_counter(), 0) if due else None
        ready = select.select([*asked, pipe], [], [], wait)[0]
        now = time.perf_counter()
        if pipe in ready:
            return pipe.send(list(asked.values()))
        for near in ready:
            for _ in range(os.read(near, 1024).count(b"\n")):
                asked[near].append(now)
                due.append((now + delay, near))
        while due and due[0][0] <= time.perf_counter():
            near = due.pop(0)[1]
            os.write(near, b"%.4f\n" % (len(asked[near]) % 1000 / 1000))


@contextlib.contextmanager
def meters(delay):
    """Yields the ports, and a list that afterwards holds each port's request times."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=_serve, args=(theirs, delay))
    process.start()
    requests = []
    try:
        yield ours.recv(), requests
    finally:
        ours.send(None)
        requests += ours.recv()
        process.join()


def write_bench(path, ports):
    meter = {"driver": "text", "query": "MEAS?", "unit": "bar"}
    instruments = {f"meter{n}": meter | {"address": port} for n, port in enumerate(ports)}
    channels = {f"p{n}": {"from": f"meter{n}.value"} for n in range(len(ports))}
    path.write_text(yaml.safe_dump({"version": 1, "instruments": instruments, "channels": channels}))
    return path
