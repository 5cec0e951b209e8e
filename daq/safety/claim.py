"""One owner for each output on this PC: a run, and after it its guardian.

Each output has two small SQLite files, one for the run and one for its guardian. Whoever has one holds a
transaction open in it, which the system ends with the process, and which a forked child does not inherit.
Others can still read who that is.
"""

import contextlib
import hashlib
import logging
import os
import socket
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, Self

from daq.bench.model import Bench
from daq.errors import BenchError
from drivers import InstrumentError
from drivers.links.address import Address, find_usb

log = logging.getLogger("pumpdaq")

_GUARDIAN_WAIT = 60.0  # s; most benches are safe by then, and no one is kept waiting for a dead valve
_LOOK_EVERY = 0.1  # s

Role = Literal["run", "guardian"]


class Taken(BenchError):
    def __init__(self, owner: str) -> None:
        super().__init__(f"not started, and nothing was moved: {owner} has the bench; let it end, or stop it")
        self.owner = owner


def outputs_of(bench: Bench, addresses: Mapping[str, str], named_only: bool = True) -> list[str]:
    """Where the bench's outputs are, the same for any file that describes them.

    A simulation's `addresses` replace the file's. A script can write any register, so it claims them all.
    """
    outputs = [each for each in bench.outputs.values() if each.driven or not (each.by_hand or named_only)]
    places = set()
    for output in (*outputs, *filter(None, [bench.relay])):
        instrument = bench.instruments[output.instrument]
        port = _port(addresses.get(instrument.name, instrument.address))
        places.add(f"{port} {instrument.places.get(output.signal, output.signal)}")
    return sorted(places)


class BenchClaim:
    """Entering raises Taken if another has any of the outputs. A run first waits for an earlier guardian."""

    def __init__(self, outputs: Iterable[str], who: str, role: Role = "run") -> None:
        self._outputs, self._who, self._role = list(outputs), who, role
        self._held: list[sqlite3.Connection] = []

    def __enter__(self) -> Self:
        try:
            for output in self._outputs:
                self._held.append(_take(output, self._role, self._who))
            if self._role == "run":
                self._await_guardians()
        except (OSError, sqlite3.Error) as error:
            log.warning("the bench could not be claimed (%s), so a second run would not be noticed", error)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        while self._held:
            self._held.pop().close()

    def _await_guardians(self) -> None:
        start, told = time.monotonic(), False
        while True:
            try:
                for output in self._outputs:
                    _take(output, "guardian", self._who).close()
                return
            except Taken as taken:
                if time.monotonic() - start > _GUARDIAN_WAIT:
                    raise
                if not told:
                    log.warning("waiting for %s, which is making the bench safe", taken.owner)
                told = True
                time.sleep(_LOOK_EVERY)


def owner_of(outputs: Iterable[str]) -> str:
    """Who has any of these outputs just now, or nothing."""
    try:
        for output in outputs:
            for role in ("run", "guardian"):
                _take(output, role, "").close()
    except Taken as taken:
        return taken.owner
    except (OSError, sqlite3.Error):
        pass
    return ""


def _take(output: str, role: str, who: str) -> sqlite3.Connection:
    path = _folder() / f"{hashlib.sha256(output.encode()).hexdigest()[:24]}-{role}"
    # The timeout outlasts another's brief look, which is no claim.
    db = sqlite3.connect(path, timeout=_LOOK_EVERY, isolation_level=None, check_same_thread=False)
    with contextlib.ExitStack() as on_error:
        on_error.callback(db.close)
        with contextlib.suppress(OSError):
            path.chmod(0o666)  # the next shift may log in as another user
        try:
            db.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; BEGIN IMMEDIATE")
            db.execute("CREATE TABLE IF NOT EXISTS owner (id INTEGER PRIMARY KEY, who TEXT)")
            db.execute("REPLACE INTO owner VALUES (1, ?)", (who.encode(errors="replace").decode(),))
            db.executescript("BEGIN IMMEDIATE")  # which commits first, so that others can read it
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            owner = ""
            with contextlib.suppress(sqlite3.Error, TypeError):
                owner = db.execute("SELECT who FROM owner").fetchone()[0]
            raise Taken(owner or "another pumpdaq") from None
        on_error.pop_all()
    return db


def _folder() -> Path:
    """The same for every user and every environment on this PC."""
    shared = os.environ.get("PROGRAMDATA") if sys.platform == "win32" else "/tmp"
    folder = Path(shared if shared and Path(shared).is_dir() else tempfile.gettempdir()) / "pumpdaq-benches"
    with contextlib.suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder


def _port(text: str) -> str:
    """Equal for two names of one host, or of one adapter."""
    address = Address.parse(text.removeprefix("stand-in:"))
    with contextlib.suppress(OSError, UnicodeError, InstrumentError):
        if address.kind in ("socket", "opcua"):
            address = address._replace(target=socket.gethostbyname(address.target))
        elif address.kind == "usb":
            address = Address.parse(find_usb(address.target))
    return address.key
