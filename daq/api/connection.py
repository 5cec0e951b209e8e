"""`daq.connect`: the bench in the hands of a script or a notebook."""

import atexit
import contextlib
import itertools
import logging
import math
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from daq.api import FileName, owner
from daq.api.bench import raise_unless_done, simulated_by
from daq.api.pipe import Message, Pipe
from daq.bench.model import Bench, load_bench
from daq.bench.units import UnitError
from daq.errors import BenchError, InputError
from daq.interpreter import module_command
from daq.running.keyboard import Keyboard
from daq.running.request import RunRequest
from daq.running.state import PromptState
from daq.safety.claim import outputs_of
from daq.safety.signals import Signals
from daq.simulation.client import Simulation
from daq.tables.exports import with_numbers
from daq.tables.from_run import from_points
from daq.tables.headers import titled

log = logging.getLogger("pumpdaq")

_LOOK_EVERY = 0.02  # s
_LOST = "the bench's process has ended; its guardian, if it has one, is making the bench safe, so look at it"


class Connection:
    """A running bench. Get one from `connect`.

    Public: `set`, `read`, `take_point`, `wait`, `note`, `close` and `url`. Once a limit has tripped or
    something has failed, each of them raises BenchError, with the bench already safe.
    """

    def __init__(self, bench: Bench, options: dict[str, Any], simulation: Simulation | None, web: bool | int):
        self.url: str | None = None
        self._bench, self._simulation = bench, simulation
        self._numbers = itertools.count(1)
        self._replies: dict[object, queue.SimpleQueue[Message]] = {"ready": queue.SimpleQueue()}
        self._prompts: list[PromptState] = []
        self._end: Message = ("failed", _LOST, None)
        self._ended, self._typing = threading.Event(), threading.Lock()
        self._stopping = self._closed = False
        self._told = False  # whether the script has been given the error that ended the run
        self._keyboard = None if options["simulate"] else Keyboard(_Answers(self), only_way=web is False)
        self._claims = _claims(bench, options["simulate"], simulation)
        for older in [each for each in _open if each._claims & self._claims]:
            log.warning("the bench's older connection in this program is closed first")
            older._close_quietly()
        self._process, self._pipe = _start_owner()
        self._signals = Signals()
        _open.add(self)
        atexit.register(self._at_exit)
        threading.Thread(target=self._listen, name="owner", daemon=True).start()
        try:
            self._signals.__enter__().divert(self._interrupt)
            served = simulation and (simulation.addresses, simulation.positions)
            self._pipe.send(bench.text, bench.document.name, options, served, web)
            self.url = self._await("ready")
            if self.url:
                log.info("Live page: %s", self.url)
            self._call("first_readings")  # which comes after any zeroing step
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._closed:
            return
        self._closed = True
        leaves = error is None or (isinstance(error, SystemExit) and not error.code)
        if leaves:
            self._stop("done", "")
        elif isinstance(error, KeyboardInterrupt):
            self._stop("interrupted", "Ctrl-C was received")
        else:
            self._stop("failed", f"the program raised {error!r}")
        try:
            while not self._ended.wait(_LOOK_EVERY):
                pass
        finally:
            self._signals.__exit__()
            _open.discard(self)
            atexit.unregister(self._at_exit)
        if leaves and not self._told:
            self._raise_unless_done()

    def close(self) -> None:
        """Makes the bench safe and ends the run, as leaving a `with` block does."""
        self.__exit__(None, None, None)

    def set(self, **targets: str | float) -> None:
        """Sets outputs, as in `set(valve="60 %", speed="1450 rpm")`, and returns once all have arrived.

        `flow` is steered to with the valve. A target out of bounds raises InputError, and nothing moves.
        """
        plain = {name: x if isinstance(x, int | float) else str(x) for name, x in targets.items()}
        self._call("set", plain)

    def read(self) -> dict[str, float]:
        """The present results and channels, named as `export` names them. One with no value is NaN."""
        return {titled(name, unit): value for name, unit, value in self._call("read")}

    def take_point(self) -> dict[str, Any]:
        """Waits for steady readings, and saves their means. Returns the point as a row of `export`."""
        point, units, info = self._call("take_point")
        table = with_numbers(from_points(self._bench, [point], units, info=info).frame())
        return {str(title): value for title, value in table.to_dict("records")[0].items()}

    def wait(self, duration: str | float) -> None:
        """Lets bench time pass: '10 min', or seconds. Unlike `time.sleep`, it ends at a trip."""
        try:
            seconds = self._bench.units.value(duration, "s") if isinstance(duration, str) else duration
        except UnitError as error:
            raise InputError(f"wait: {error}") from None
        if not (isinstance(seconds, int | float) and 0 <= seconds < math.inf):
            raise InputError(f"wait: {duration!r} is not a duration; give one like '10 min', or seconds")
        self._call("wait", float(seconds))

    def note(self, text: str) -> None:
        """Writes a line into the run's events."""
        self._call("note", str(text))

    def _call(self, method: str, *arguments: object, answering: bool = True) -> Any:
        number = next(self._numbers)
        self._replies[number] = queue.SimpleQueue()
        self._pipe.send(number, method, arguments)
        return self._await(number, answering)

    def _await(self, key: object, answering: bool = True) -> Any:
        """The owner's reply. Meanwhile its prompts are answered, if it is `answering`."""
        try:
            while not (self._ended.is_set() and self._replies[key].empty()):
                try:
                    result, error = self._replies[key].get(timeout=_LOOK_EVERY)
                except queue.Empty:
                    if answering and self._keyboard and self._prompts:
                        with self._typing:
                            self._keyboard.serve(self._prompts)
                    continue
                if error:
                    raise error
                return result
        except KeyboardInterrupt:  # a notebook has its own handler
            self._stop("interrupted", "Ctrl-C was received")
            raise
        finally:
            del self._replies[key]
        self._told = True
        self._raise_unless_done()
        raise BenchError("the bench has been closed; connect again")

    def _raise_unless_done(self) -> None:
        status, reason, error = self._end
        if error:
            raise error
        raise_unless_done(status, reason)

    def _stop(self, status: str, reason: str) -> None:
        if not self._stopping:  # or it would count as a second request, which hurries the ending
            self._stopping = True
            self._pipe.send("stop", status, reason)

    def _interrupt(self, signal: str) -> None:
        """A script may be doing anything when a signal comes, so the first one is raised in it."""
        first, self._stopping = not self._stopping, True
        self._pipe.send("stop", "interrupted", f"{signal} was received")
        if first:
            raise KeyboardInterrupt(f"{signal} was received")

    def _listen(self) -> None:
        try:
            while message := self._pipe.receive():
                self._take(*message)
        finally:
            self._pipe.close()
            if self._process:
                self._process.wait()
            self._ended.set()

    def _take(self, kind: object, *content: Any) -> None:
        if kind == "ended":
            self._end = content
        elif kind == "prompts":
            self._prompts = content[0]
        elif kind == "log":
            log.log(content[0], "%s", content[1])
        elif kind == "simulate" and self._simulation:
            try:
                self._pipe.send("simulated", self._simulation.call(content[0], **content[1]), None)
            except (InputError, BenchError) as error:
                self._pipe.send("simulated", None, error)
        elif replies := self._replies.get(kind):
            replies.put((content[0], None) if kind == "ready" else content)

    def _close_quietly(self) -> None:
        with contextlib.suppress(BenchError, KeyboardInterrupt):  # they have been logged
            self.close()

    def _at_exit(self) -> None:
        # In an interactive session, the last error may be an old one.
        if (error := getattr(sys, "last_value", None)) and not hasattr(sys, "ps1"):
            self._stop("failed", f"the program raised {error!r}")
        self._close_quietly()

    def _disown(self) -> None:
        """In a forked child: the bench stays its parent's, however the child ends."""
        self._closed, self._end = True, ("failed", "the bench belongs to the process that connected", None)
        self._ended = threading.Event()
        self._ended.set()
        self._pipe.abandon()
        self._signals.__exit__()


class _Answers:
    """The operator's answers, on their way from the script's keyboard to the owner."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.stop = connection._stop

    def __getattr__(self, method: str) -> Any:
        return lambda *arguments: self._connection._call(method, *arguments, answering=False)


_open: set[Connection] = set()


def _after_fork() -> None:
    while _open:
        _open.pop()._disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)


def _claims(bench: Bench, source: str | None, simulation: Simulation | None) -> frozenset[object]:
    """What two connections to one bench have in common. Simulators of its own make it another bench."""
    if source and not simulation:
        return frozenset()
    addresses = simulation.addresses if simulation else {}
    return frozenset([simulation or bench.text, *outputs_of(bench, addresses, named_only=False)])


def _start_owner() -> tuple[subprocess.Popen[bytes] | None, Pipe]:
    try:
        process = subprocess.Popen(
            module_command(owner.__name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            # Apart from the script's terminal, so that closing that, or Ctrl-C, does not end it.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert process.stdin and process.stdout
        if any(owner.STARTED in line for line in iter(process.stdout.readline, b"")):
            return process, Pipe(process.stdout, process.stdin)
        process.communicate()
        raise OSError(f"it ended with code {process.returncode}")
    except OSError as error:
        log.warning(
            "no process could be started for the bench (%s), so it runs inside this program: "
            "a long call or a breakpoint here delays a trip",
            error,
        )
    (to_script, from_owner), (to_owner, from_script) = os.pipe(), os.pipe()
    theirs = Pipe(os.fdopen(to_owner, "rb", 0), os.fdopen(from_owner, "wb", 0))
    threading.Thread(target=owner.serve, args=(theirs,), name="bench", daemon=True).start()
    return None, Pipe(os.fdopen(to_script, "rb", 0), os.fdopen(from_script, "wb", 0))


def connect(
    bench: FileName | Bench | Simulation,
    out: FileName | None = None,
    *,
    simulate: FileName | Simulation | None = None,
    web: bool | int = False,
    start: bool = False,
    order: FileName | None = None,
    time_scale: float | None = None,
    faults: Sequence[str] = (),
    events: Sequence[str] = (),
    seed: int = 0,
    mqtt: str | None = None,
    guardian: bool = True,
) -> Connection:
    """Starts the sampler, the limits and the run file, and gives the bench to your own procedure.

    However the `with` block ends, the bench goes to its safe state. `web` is True, or a port, for the live
    page. With `start`, `set` may start a stopped motor without asking. A `Simulation` may be given as
    the bench, or as `simulate`.
    """
    if not (isinstance(web, int) and 0 <= web <= 65535):
        raise InputError(f"web={web!r} is not a port; give True, or a number up to 65535")
    if isinstance(bench, Simulation):
        if simulate not in (None, bench):
            raise InputError("the bench is a Simulation already; leave `simulate` out")
        simulate = bench
    bench = bench.bench if isinstance(bench, Simulation) else load_bench(bench)
    options: dict[str, Any] = simulated_by(bench, simulate, time_scale) | {
        "out": Path(out) if out else None,
        "faults": faults if isinstance(faults, str) else list(faults),
        "events": list(events),
        "seed": seed,
        "order": order and os.fspath(order),
        "start": start,
        "mqtt": mqtt,
        "guardian": guardian,
    }
    RunRequest(bench, "script", **options)  # so that a bad call closes no older connection
    options.pop("simulation", None)
    return Connection(bench, options, simulate if isinstance(simulate, Simulation) else None, web)
