"""The guardian itself. It waits, and if the run dies or freezes it makes the bench safe and records that."""

import contextlib
import json
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from daq.acquisition.clock import Clock
from daq.acquisition.journal import Journal
from daq.bench.document import parse_document
from daq.bench.model import Bench
from daq.bench.order import order_of
from daq.errors import InputError
from daq.safety.claim import BenchClaim
from daq.safety.ending import safe_values
from daq.safety.guardian import BEAT_EVERY, FROZEN_AFTER, NOTHING_LEFT, claim_path
from daq.safety.record import Record
from daq.safety.rescue import make_safe
from daq.storage.recorder import Claim, Recorder


class _Watch:
    def __init__(self) -> None:
        self.orders: dict[str, Any] = {}
        self.clock = Clock()
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    def next_orders(self) -> bool:
        return self._take(self._lines.get())

    @property
    def record(self) -> Record | None:
        """The run's, until the run has made the bench safe itself."""
        told = None if self.orders.get("dismissed") else self.orders.get("record")
        return Record(**told) if told else None

    def wait(self, has_work: Callable[[], bool]) -> str:
        """Returns what has become of the run, once it has ended. A frozen one is ended if there is work."""
        beating, missed = False, 0
        # Missed beats are counted, not timed, so that a PC that has slept does not wake to a freeze.
        while missed * BEAT_EVERY < FROZEN_AFTER:
            try:
                line = self._lines.get(timeout=BEAT_EVERY)
            except queue.Empty:
                missed += beating and has_work() and not self.orders.get("resting")
                continue
            if not self._take(line):
                return self.orders.get("hand_over") or "the run died"
            beating, missed = beating or line == b"\n", 0
        with contextlib.suppress(OSError):
            os.kill(self.orders["pid"], getattr(signal, "SIGKILL", signal.SIGTERM))  # which frees its ports
        return f"the run froze for {FROZEN_AFTER:g} s, and was ended"

    def _take(self, line: bytes) -> bool:
        if not line.endswith(b"\n"):
            return False
        if line != b"\n":
            self.orders |= (news := json.loads(line))
            if "time" in news:
                self.clock = Clock(start=news["time"])
        return not self.orders.get("dismissed")

    def _read(self) -> None:
        with contextlib.suppress(OSError), open(0, "rb", closefd=False) as lines:
            for line in lines:
                self._lines.put(line)
        self._lines.put(b"")


def main() -> None:
    # A shutdown signals every process at once, and that is just when the run needs its guardian.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    try:
        _guard(_Watch())
    finally:
        os._exit(0)  # the reading thread, or a hung driver, must not keep it alive


def _guard(watch: _Watch) -> None:
    orders, claim = watch.orders, None
    with contextlib.ExitStack() as stack:
        try:
            if not watch.next_orders():
                return
            kept = [order for each in orders["test_orders"] if (order := order_of(each))]
            bench = Bench(parse_document(orders["bench"], orders["file"]), orders=kept)
            if not watch.next_orders():
                return
            if orders["run"]:
                claim = Claim(claim_path(Path(orders["run"])))
                stack.callback(claim.release)
            who = f"the guardian (process {os.getpid()}) of {orders.get('who', 'a run')}"
            stack.enter_context(BenchClaim(orders.get("outputs", ()), who, "guardian"))
        except Exception as error:
            _answer(" ".join(str(error).split()) or repr(error))
            return
        _answer(f"ready {os.getpid()}")

        def has_work() -> bool:
            return (record := watch.record) is not None and bool(safe_values(bench, record))

        fate = watch.wait(has_work)
        if (record := watch.record) is None or (record.monitoring and not has_work()):
            return
        journal = Journal(watch.clock, None)
        try:
            if orders["simulated"]:
                journal.event("guardian", f"{fate}; {NOTHING_LEFT}")
            else:
                journal.event("guardian", f"{fate}; making the bench safe")
                make_safe(bench, record, journal, orders.get("addresses", {}), orders.get("learnt", {}))
        finally:
            if claim:
                _record(Path(orders["run"]), claim, journal)


def _answer(line: str) -> None:
    with contextlib.suppress(OSError):
        os.write(sys.stdout.fileno(), f"{line}\n".encode(errors="replace"))


def _record(run: Path, claim: Claim, journal: Journal) -> None:
    """Only after the bench is safe, so that a slow disk cannot delay that."""
    for _ in range(3):  # a frozen run may not have let go of the file yet
        with contextlib.suppress(InputError):
            if run.exists():
                recorder = Recorder(run, claim)
                recorder.add("events", [(None, *event) for _, event in journal.events])
                recorder.close()
            return
        time.sleep(1)
