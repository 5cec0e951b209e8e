"""The live page's delay from reading to screen, and what its viewers cost the scan rate. Exits 1 on a miss.

    python -m benchmarks.page [--seconds 30] [--rounds 2]

One `pumpdaq monitor --rate 50 --out ... --web` runs throughout, on six instruments that this script serves.
Spells with no viewer alternate with spells with twenty: Chromium, 18 plain readers, and one that never reads.
The flow meter counts up, so the large flow figure tells which reading is on the screen.

The delay runs from an instrument's sending a reading until Chromium has painted it, or a later one. The rate
is the slowest channel's in the run file. A scan's place in its period varies on purpose, so up to 29 ms
between readings is the schedule's own.
"""

import argparse
import contextlib
import json
import os
import random
import re
import selectors
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from daq.storage.runfile import RunFile

RATE, READERS = 50, 18
RATE_TOLERANCE, LONGEST_DELAY = 0.02, 0.2
POINT_EVERY = 5  # seconds; each point has the curves drawn again
STALL_EVERY = 12  # seconds; the server cuts a stalled viewer off soon after that, so another takes its place
FLOWS = [f"{tenths / 10:.1f}" for tenths in range(300, 900)]
CHANNELS = {
    "flow": (None, "L/s"),
    "suction_pressure": (-20, "kPa"),
    "discharge_pressure": (150, "kPa"),
    "torque": (110, "N*m"),
    "speed": (1455, "rpm"),
    "current": (22, "A"),
}

# A task posted from an animation frame runs once that frame has been painted.
WATCH = """() => {
  window.painted = [];
  const figure = document.querySelector('[data-result="flow"] .value');
  new MutationObserver(() => requestAnimationFrame(() => {
    const text = figure.textContent;
    setTimeout(() => painted.push([text, Date.now() / 1000]));
  })).observe(figure, {childList: true});
}"""


class Peers:
    """The instruments and the plain readers, on one thread."""

    def __init__(self):
        self.sent = []  # when each flow reading left
        self.received = {}  # bytes, by reader
        self._selector = selectors.DefaultSelector()
        self.ports = {}
        for name in CHANNELS:
            listener = socket.create_server(("127.0.0.1", 0))
            self.ports[name] = listener.getsockname()[1]
            self._selector.register(listener, selectors.EVENT_READ, (self._accept, name))
        threading.Thread(target=self._serve, daemon=True).start()

    def read(self, viewer):
        self.received[viewer] = 0
        self._selector.register(viewer, selectors.EVENT_READ, (self._drain, None))

    def _serve(self):
        while True:
            for key, _ in self._selector.select(0.05):
                handle, name = key.data
                with contextlib.suppress(ConnectionError):
                    if handle(key.fileobj, name):
                        continue
                self._selector.unregister(key.fileobj)
                key.fileobj.close()

    def _accept(self, listener, name):
        return self._selector.register(listener.accept()[0], selectors.EVENT_READ, (self._answer, name))

    def _answer(self, wire, name):
        asked = wire.recv(100)
        if asked and name == "flow":
            self.sent.append(time.time())
            wire.sendall(f"{FLOWS[(len(self.sent) - 1) % len(FLOWS)]}\n".encode())
        elif asked:
            wire.sendall(f"{CHANNELS[name][0] * random.gauss(1, 0.002):.3f}\n".encode())
        return asked

    def _drain(self, viewer, _):
        size = len(viewer.recv(1 << 16))
        self.received[viewer] += size
        return size


def bench_file(ports):
    instruments = {
        name: {"driver": "text", "address": f"socket://127.0.0.1:{ports[name]}", "query": "R?", "unit": unit}
        for name, (_, unit) in CHANNELS.items()
    }
    return {
        "version": 1,
        "name": "Page benchmark",
        "fluid": {"water": "20 degC"},
        "reference": "ebara-150x125.csv",
        "suction": {"bore": "150 mm"},
        "discharge": {"bore": "150 mm"},
        "instruments": instruments,
        "channels": {name: {"from": f"{name}.value", "accuracy": "1 %"} for name in CHANNELS},
    }


def call(port, path, body=None):
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(f"http://127.0.0.1:{port}/api/{path}", body, headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return json.load(response)


def subscribe(port, buffer=1 << 18):
    viewer = socket.socket()
    viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
    viewer.connect(("127.0.0.1", port))
    viewer.sendall(b"GET /api/updates HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
    assert viewer.recv(12) == b"HTTP/1.1 200"
    return viewer


def spell(port, seconds, stalling):
    """Takes points for a while. Returns when it began and ended, in the run's time."""
    start, stalled = call(port, "state")["time"], contextlib.ExitStack()
    with stalled:
        for second in range(seconds):
            if stalling and second % STALL_EVERY == 0:
                stalled.close()
                stalled.enter_context(subscribe(port, buffer=1024))
            if second % POINT_EVERY == 0:
                call(port, "take_point", b"{}")
            time.sleep(1)
        return start, call(port, "state")["time"]


def watched_spell(port, seconds, peers, browser):
    """Also returns each flow reading's delay until it, or a later one, was painted."""
    with browser.new_page(viewport={"width": 1440, "height": 900}) as tab:
        tab.goto(f"http://127.0.0.1:{port}/")
        tab.locator(".plot .main-svg").last.wait_for()
        tab.wait_for_timeout(1000)
        readers = [subscribe(port) for _ in range(READERS)]
        for reader in readers:
            peers.read(reader)
        tab.evaluate(WATCH)
        first = len(peers.sent)
        span = spell(port, seconds, stalling=True)
        last = len(peers.sent)
        tab.wait_for_timeout(1000)
        painted = tab.evaluate("painted")
    assert min(peers.received[reader] for reader in readers) > 10_000 * seconds, "a reader was not served"
    for reader in readers:
        reader.shutdown(socket.SHUT_RDWR)

    sent, shown = np.array(peers.sent), np.full(len(peers.sent), np.inf)
    for text, when in painted:
        if text in FLOWS:
            latest = np.searchsorted(sent, when) - 1
            reading = latest - (latest - FLOWS.index(text)) % len(FLOWS)
            shown[: reading + 1] = np.minimum(shown[: reading + 1], when)
    return span, (shown - sent)[first:last]


def scan_rate(run, spans):
    """The slowest channel's good readings a second, and the gaps between any channel's readings."""
    times = {}
    with RunFile(run) as file:
        for row in file.readings():
            if not np.isnan(row.value):
                times.setdefault(row.stream, []).append(row.time)
    assert len(times) == len(CHANNELS)
    rates, gaps = [], []
    for stream in map(np.array, times.values()):
        parts = [stream[(start <= stream) & (stream < end)] for start, end in spans]
        rates.append(sum(map(len, parts)) / sum(end - start for start, end in spans))
        gaps += map(np.diff, parts)
    return min(rates), np.concatenate(gaps)


def load():
    return f"{os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else "unknown"


def measure(folder, seconds, rounds):
    peers, bench, run = Peers(), folder / "bench.yaml", folder / "run.db"
    bench.write_text(json.dumps(bench_file(peers.ports)))
    command = [sys.executable, "-m", "daq", "monitor", bench, "--rate", str(RATE), "--out", run, "--web", "0"]
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    alone, watched, delays = [], [], []
    with subprocess.Popen(command, text=True, **quiet) as daq, sync_playwright() as playwright:
        try:
            said = ""
            while not (found := re.search(r"Live page: http://127.0.0.1:(\d+)", said)):
                said += daq.stderr.readline() or sys.exit(said)
            port = int(found[1])
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            print(f"Chromium {browser.version}, {os.cpu_count()} cores")
            for _ in range(rounds):
                time.sleep(2)
                alone.append(spell(port, seconds, stalling=False))
                span, found = watched_spell(port, seconds, peers, browser)
                watched.append(span)
                delays += found.tolist()
            call(port, "stop", b"{}")
            daq.wait(30)
        finally:
            daq.kill()
    spans = {"no viewers": alone, "20 viewers": watched, "whole run, with page loads": [(0, watched[-1][1])]}
    return {name: scan_rate(run, parts) for name, parts in spans.items()}, np.array(delays)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=30, help="the length of a spell")
    parser.add_argument("--rounds", type=int, default=2)
    options, before = parser.parse_args(), load()
    with tempfile.TemporaryDirectory() as folder:
        rates, delays = measure(Path(folder), options.seconds, options.rounds)
    print(f"load average {before} before, {load()} after")
    for name, (rate, gaps) in rates.items():
        usual, longest = np.percentile(gaps, [99, 100]) * 1000
        print(
            f"{name}: {rate:.2f} Hz ({rate / RATE - 1:+.2%}); between readings, "
            f"{usual:.0f} ms at the 99th percentile, {longest:.0f} ms at most"
        )
    middle, high, highest = np.percentile(delays, [50, 95, 100], method="higher")
    print(
        f"reading to screen, {len(delays)} readings: median {middle * 1000:.0f} ms, "
        f"95th percentile {high * 1000:.0f} ms, longest {highest * 1000:.0f} ms"
    )
    met = {
        "scan rate": abs(rates["20 viewers"][0] / RATE - 1) <= RATE_TOLERANCE,
        "delay": high < LONGEST_DELAY,
    }
    print("; ".join(f"{target}: {'met' if good else 'MISSED'}" for target, good in met.items()))
    return not all(met.values())


if __name__ == "__main__":
    sys.exit(main())
