"""The run's side of the guardian: a process of its own that makes the bench safe if the run cannot.

The run writes lines to the guardian's standard input: an empty one is a heartbeat, and any other is JSON
that updates its orders. That input closes however the run dies. `guardian_process` is the other side.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from daq.bench.order import Order
from daq.errors import BenchError
from daq.interpreter import module_command, python
from daq.safety.record import Record

SWITCH = "PUMPDAQ_GUARDIAN"  # in the environment; `off` is for a debugger
FROZEN_AFTER = 5.0  # s without a heartbeat; a busy PC holds a program up for less
BEAT_EVERY = 0.25  # s

# How the guardian's events end once nothing is left to be done. A station looks for them after a kill.
MADE_SAFE = "the bench is safe"
NOTHING_LEFT = "its simulators ended"

_STARTS_WITHIN = 120.0  # s; a virus scanner can make a first start slow
_ENDS_WITHIN = 10.0
_CURE = "or turn it off with --no-guardian"

# A go-between starts the guardian and ends, so that it is nobody's child, and outlives a killed process tree.
# On Windows it gets a hidden console of its own, and leaves its launcher's job if that is allowed.
_GO_BETWEEN = """
import subprocess, sys
apart = getattr(subprocess, "CREATE_NO_WINDOW", 0) | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
for flags in (apart | getattr(subprocess, "CREATE_BREAKAWAY_FROM_JOB", 0), apart):
    try:
        subprocess.Popen(sys.argv[1:], stdin=0, stdout=1, stderr=2, creationflags=flags)
        break
    except PermissionError:
        pass
"""


def is_switched_off() -> bool:
    return os.environ.get(SWITCH, "").strip().lower() in ("off", "0", "no", "false")


def claim_path(run: Path) -> Path:
    """What a guardian claims for as long as it lives, so that a later run can wait for it."""
    return Path(f"{run.resolve()}-guardian")


def _launch() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [python(), "-I", "-S", "-c", _GO_BETWEEN, *module_command("daq.safety.guardian_process")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


class Spare:
    """A guardian's process that is started ahead of its run, as that takes a second. It knows of no bench."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def prepare(self) -> None:
        if not (self._process or is_switched_off()):
            with contextlib.suppress(OSError):  # the run tries again, and says so
                self._process = _launch()
                self._process.wait()  # for the go-between

    def take(self) -> "subprocess.Popen[bytes] | None":
        process, self._process = self._process, None
        return process

    def close(self) -> None:
        with self.take() or contextlib.nullcontext():  # it ends once its input is closed
            pass


class Guardian:
    """Entering starts it, or raises OSError. It does nothing until it is armed.

    Leaving dismisses it, if the bench is safe.
    """

    def __init__(
        self,
        bench_text: str,
        simulated: bool,
        orders: Sequence[Order] = (),
        file: str = "the bench file",
        spare: Spare | None = None,
    ) -> None:
        """A `simulated` bench ends with its run, so there is then nothing to make safe.

        The bench's `file` is not read again, but certificates may lie beside it.
        """
        kept = [replace(order, logo=None).kept() for order in orders]
        self._first = {"pid": os.getpid(), "bench": bench_text, "simulated": simulated, "test_orders": kept}
        self._first["file"] = file
        self._spare = spare
        self._record = ""  # as it was last sent
        self.pid = 0  # once it is armed
        self._unfinished = ""  # why it must take over when we leave
        self._beaten = 0.0
        self._answer = ""
        self._answered = threading.Event()

    def __enter__(self) -> Self:
        self._process = (self._spare and self._spare.take()) or _launch()
        self._listener = threading.Thread(target=self._listen, name="guardian", daemon=True)
        self._listener.start()
        _open.add(self)
        self._send(self._first)
        return self

    def __exit__(self, *_: object) -> None:
        self._send({"hand_over": self._unfinished} if self._unfinished else {"dismissed": True})
        self._let_go()
        if not self._unfinished:
            self._listener.join(_ENDS_WITHIN)  # until it has given its claim up

    def arm(self, run: Path | None, **bench: Any) -> None:
        """Returns once it is ready. It then acts if the run dies, or freezes after its first beat.

        `bench` may give `addresses`, what drivers have `learnt`, the `outputs` to claim, and `who` has them.
        """
        self._send({"run": str(run.resolve()) if run else "", **bench})
        if not self._answered.wait(_STARTS_WITHIN) or not self._answer.startswith("ready "):
            why = self._answer or "it gave no answer"
            raise BenchError(f"the guardian did not start ({why}), so nothing was moved; mend that, {_CURE}")
        self.pid = int(self._answer.split()[1])

    def tell(self, record: Record, time_now: float) -> None:
        """Sends the run's record if it has changed, and with it the run's clock."""
        if (text := json.dumps(asdict(record))) != self._record:
            self._record = text
            self._send({"record": asdict(record), "time": time_now})

    def is_due(self) -> bool:
        return time.monotonic() - self._beaten >= BEAT_EVERY

    def beat(self) -> bool:
        """False if the guardian has gone."""
        self._beaten, self._unfinished = time.monotonic(), "the run was left before the bench was safe"
        self._write(b"\n")
        return self._listener.is_alive()

    def rest(self, unfinished: str = "") -> None:
        """The control loop has ended. If its work is `unfinished`, the guardian takes over when we leave."""
        self._unfinished = unfinished
        self._send({"resting": True} if unfinished else {"record": None})

    def _send(self, orders: Mapping[str, object]) -> None:
        self._write(json.dumps(orders).encode() + b"\n")

    def _write(self, data: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # `beat` tells of a guardian that has gone
            while data:
                data = data[self._process.stdin.write(data) or 0 :]

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as answers:
            self._answer = answers.readline().decode(errors="replace").strip()
            self._answered.set()
            self._process.wait()
            answers.read()

    def _let_go(self) -> None:
        assert self._process.stdin
        _open.discard(self)
        with contextlib.suppress(OSError):
            self._process.stdin.close()


_open: set[Guardian] = set()


def _after_fork() -> None:
    """A forked child that kept the pipe open would hide its parent's death."""
    for guardian in list(_open):
        guardian._let_go()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)
