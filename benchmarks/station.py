"""How soon a test begins and shows its verdict, and what many tests leave behind. Exits 1 on a miss.

    python -m benchmarks.station [--clicks 20] [--tests 200]

One `pumpdaq station` runs the simulated factory bench, with a guardian for each test. Linux only.

Delays: Chromium starts tests by its button. A test has begun when the page shows its serial number beside
an enabled Stop. The verdict's delay runs from the run file's last confirmed safe position to the word on
the page. The peer is `pumpdaq run --web` for the same order, from its launch until it prints its address.

Leaks: further tests are begun over the API, one after another. The station is measured at rest, once its
reports are written, after the tenth test (when every library is loaded) and after the last. Its helpers are
the processes that have inherited a mark in its environment.
"""

import argparse
import contextlib
import json
import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
import uuid
from datetime import datetime
from pathlib import Path

import yaml
from playwright.sync_api import sync_playwright

from daq.bench.document import SHIPPED
from daq.storage.runfile import RunFile

LONGEST_DELAY, MOST_GROWTH, WARM_AFTER = 2.0, 0.10, 10
SCALE = 25
ORDER = {
    "version": 1,
    "pump": {"model": "B 1"},
    "sweep": {"speed": "1450 rpm", "valve": ["100 %", "60 %", "30 %"]},
    "guarantee": {"flow": "4.3 m^3/min", "head": "16 m", "speed": "1450 rpm", "grade": "2B"},
}
MARK = f"PUMPDAQ_BENCHMARK_{uuid.uuid4().hex}"
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def launch(*arguments):
    simulated = ["--simulate", "model", "--time-scale", str(SCALE), "--start", "--web", "0"]
    command = [sys.executable, "-m", "daq", *map(str, arguments), *simulated]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    process = subprocess.Popen(command, text=True, env=os.environ | {MARK: "1"}, **pipes)
    url = next(found[1] for line in process.stderr if (found := re.match(r"Live page: (\S+)", line)))
    threading.Thread(target=process.stderr.read, daemon=True).start()
    return process, url


def ask(url, path, body=None):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(f"{url}api/{path}", data, {"Content-Type": "application/json"})
    with OPENER.open(request) as answer:
        return json.load(answer)


def safe_at(run):
    with RunFile(run) as file:
        last = max(event.time for event in file.events() if event.kind == "safe")
        return datetime.fromisoformat(file.info["started"]).timestamp() + last / SCALE


def delays(url, folder, clicks):
    begins, verdicts = [], []
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        tab = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"]).new_page()
        tab.set_default_timeout(120_000)
        tab.goto(url)

        def when(condition):
            return tab.wait_for_function(f"() => ({condition}) && Date.now() / 1000", polling=10).json_value()

        for number in range(clicks):
            time.sleep(5)  # no pump is changed sooner
            tab.fill("[name=serial]", serial := f"C{number}x")
            clicked = time.time()
            tab.click("#start")
            stop = "document.querySelector('#stop:enabled:not([hidden])')"
            begins.append(
                when(f"document.querySelector('#pump')?.textContent.includes('{serial}') && {stop}") - clicked
            )
            shown = when("/Accepted|Rejected/.test(document.querySelector('#headline').textContent)")
            verdicts.append(shown - safe_at(folder / ask(url, "state")["station"]["file"]))
    return begins, verdicts


def helpers():
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            found += [process] if MARK.encode() in (process / "environ").read_bytes() else []
    return found


def at_rest(pid):
    def size(process):
        return int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20

    time.sleep(10)
    own = Path(f"/proc/{pid}")
    return {
        "MiB": round(size(own), 1),
        "MiB with helpers": round(sum(map(size, helpers()))),
        "threads": len(list((own / "task").iterdir())),
        "open files and ports": len(list((own / "fd").iterdir())),
        "processes": len(helpers()),
    }


def leaks(url, pid, tests):
    found, verdicts = [], []
    for number in range(1, tests + 1):
        ask(url, "begin", {"order": "quick", "serial": f"L{number}"})
        while not (state := ask(url, "state"))["finished"]:
            time.sleep(0.1)
        verdicts.append(state["verdict"] or f"{state['status']}: {state['reason']}")
        if state["unsafe"]:
            sys.exit(f"test {number}: {state['unsafe']}")
        if number in (WARM_AFTER, tests):
            found.append(at_rest(pid))
            print(f"after {number} tests: {found[-1]}", flush=True)
    print("outcomes:", {word: verdicts.count(word) for word in set(verdicts)})
    return found[0], found[-1]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--clicks", type=int, default=20)
    parser.add_argument("--tests", type=int, default=200)
    options, missed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "orders").mkdir()
        (order := folder / "orders/quick.yaml").write_text(yaml.safe_dump(ORDER))
        factory = yaml.safe_load((SHIPPED / "factory.yaml").read_text("utf-8")) | {
            "steady": {"window": "2 s"}
        }
        (bench := folder / "bench.yaml").write_text(yaml.safe_dump(factory, sort_keys=False))
        launched = time.time()
        peer, _ = launch("run", bench, "--order", order, "--out", folder / "peer.run")
        peers = time.time() - launched
        peer.send_signal(signal.SIGINT)
        peer.wait()
        station, url = launch("station", bench, "--folder", folder)
        try:
            if options.clicks:
                begins, verdicts = delays(url, folder, options.clicks)
                for what, each in (("click to test", begins), ("safe state to verdict", verdicts)):
                    print(
                        f"{what}: median {statistics.median(each):.2f} s, longest {max(each):.2f} s",
                        flush=True,
                    )
                print(f"`pumpdaq run` begins in {peers:.2f} s; ratio {statistics.median(begins) / peers:.2f}")
                missed = max(begins + verdicts) > LONGEST_DELAY
            if options.tests:
                warm, last = leaks(url, station.pid, options.tests)
                print(f"memory grew by {100 * (growth := last['MiB'] / warm['MiB'] - 1):.1f} %")
                missed |= growth >= MOST_GROWTH or any(last[key] > warm[key] for key in list(warm)[2:])
        finally:
            station.send_signal(signal.SIGINT)
            station.wait()
        time.sleep(1)
        print(f"processes left after Ctrl-C: {len(left := helpers())}")
    sys.exit(int(missed or bool(left)))


if __name__ == "__main__":
    main()
