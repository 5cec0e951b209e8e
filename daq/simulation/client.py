"""Starts the simulators' process and talks to it. No other module of the application does."""

import contextlib
import importlib.util
import json
import math
import os
import subprocess
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from daq.bench.model import Bench, load_bench
from daq.errors import BenchError, InputError
from daq.interpreter import python
from daq.simulation.layout import describe_devices, describe_source

MAX_TIME_SCALE = 500

_BOOT = "import sys; sys.path.append(sys.argv[1]); from simulators.process import main; main()"


class Served(NamedTuple):
    """What a run needs of its simulators, whoever has started them."""

    addresses: dict[str, str]
    positions: list[float]  # of the valve, in a replay
    call: Callable[..., Any]


class Simulation:
    """A bench's instruments, served over pseudo-terminals or loopback TCP. Get one from `simulate`.

    Public: `addresses`, `inject`, `clear`, `trigger`, `truth` and `close`.
    """

    def __init__(
        self,
        bench: Bench,
        source: str,
        time_scale: float,
        seed: int,
        transport: str | None,
        by_time: bool = False,
    ) -> None:
        if not (math.isfinite(time_scale) and 0.1 <= time_scale <= MAX_TIME_SCALE):
            raise InputError(f"the time scale must be from 0.1 to {MAX_TIME_SCALE}, not {time_scale:g}")
        if transport not in (None, "pty", "tcp"):
            raise InputError(f"the transport must be pty or tcp, not '{transport}'")
        bench.require_instruments()
        self.bench, self.source, self.time_scale = bench, source, time_scale
        layout = {"source": describe_source(source, bench, by_time), "devices": describe_devices(bench)}
        self._lock = threading.Lock()
        try:
            interpreter = python()
        except OSError as error:
            raise BenchError(f"the simulators cannot be started: {error}; run it from Python") from None
        spec = importlib.util.find_spec("simulators")
        self._process = subprocess.Popen(
            [
                interpreter,
                "-P",
                "-c",
                _BOOT,
                str(Path(spec.origin).parents[1]) if spec and spec.origin else "",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            # Apart from our process group, or Ctrl-C would end it before the valve is safe.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        try:
            started = self.call("start", **layout, time_scale=time_scale, seed=seed, transport=transport)
        except BaseException:
            self.close()
            raise
        self.addresses: dict[str, str] = started["addresses"]
        self.positions: list[float] = started["positions"]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def inject(self, fault: str) -> None:
        """Spoils an instrument's wire, as in 'outlet:late,rate=0.05,seconds=2'."""
        self.call("inject", fault=fault)

    def clear(self, instrument: str | None = None) -> None:
        """Ends the faults of one instrument, or of all."""
        self.call("clear", instrument=instrument)

    def trigger(self, event: str) -> None:
        """Makes something happen to the bench, as in 'motor-trip,after=60'."""
        self.call("trigger", event=event)

    def truth(self) -> dict[str, float]:
        """The present true values in SI, named as channels and results are."""
        return dict(self.call("truth"))

    def close(self) -> None:
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._process.stdout.close()

    def call(self, command: str, **arguments: object) -> Any:
        assert self._process.stdin and self._process.stdout
        with self._lock:
            try:
                print(json.dumps([command, arguments]), file=self._process.stdin, flush=True)
                reply = json.loads(self._process.stdout.readline())
            except (OSError, ValueError):
                raise BenchError("the simulators have stopped; start them again") from None
        if "error" in reply:
            raise InputError(reply["error"])
        return reply["result"]


def simulate(
    bench: str | os.PathLike[str] | Bench,
    source: str | os.PathLike[str] = "model",
    *,
    faults: Iterable[str] = (),
    time_scale: float = 1.0,
    seed: int = 0,
    transport: Literal["pty", "tcp"] | None = None,
) -> Simulation:
    """Serves a bench's instruments from 'thesis:RUN', 'model' or a run file. Use it in a `with` block."""
    return start(bench, os.fspath(source), faults, time_scale, seed, transport)


def start(
    bench: str | os.PathLike[str] | Bench,
    source: str,
    faults: Iterable[str],
    time_scale: float,
    seed: int,
    transport: str | None,
    by_time: bool = False,
) -> Simulation:
    with contextlib.ExitStack() as stack:
        simulation = stack.enter_context(
            Simulation(load_bench(bench), source, time_scale, seed, transport, by_time)
        )
        for fault in [faults] if isinstance(faults, str) else faults:
            simulation.inject(fault)
        stack.pop_all()
    return simulation
