"""Finds the run files in folders, and remembers what they say. The index is a cache that can be deleted.

Nothing heavy is imported until a file has to be read, so that a search from the command line is quick.
"""

import contextlib
import json
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from daq.archive.entry import Entry
from daq.archive.worker import Worker, perform
from daq.errors import InputError

CACHE = ".pumpdaq-history.json"
SUFFIXES = (".db", ".sqlite")
MAX_FILES = 200_000  # in one folder and those below it; more is a whole disk, given by mistake

READ_ENTRY = "daq.archive.reading.read_entry"
_FEW = 10  # files, which are read here sooner than another process could start
_MOST_WORKERS = 4  # the disk keeps up with no more
_COARSEST_CLOCK = 3e9  # ns; a FAT disk times a change to 2 s, so a newer file may change again unseen

Progress = Callable[[int, int], object]  # how many files have been read, and of how many


class Listing(NamedTuple):
    entries: list[Entry]  # the newest is first
    damaged: list[str]  # a sentence for each file or folder that could not be read


class Index:
    def __init__(self, folders: Iterable[str | os.PathLike[str]]) -> None:
        self._folders = [_Folder(path) for path in _outermost(folders)]

    def list(self, progress: Progress = lambda *_: None) -> Listing:
        """Reads the files that are new or changed. An error from `progress` ends it, and loses nothing."""
        damaged: list[str] = []
        unread = [(folder, name) for folder in self._folders for name in folder.scan(damaged)]
        try:
            for count, (folder, name, row, error) in enumerate(_read(unread), 1):
                if error:
                    path = folder.path_of(name)
                    damaged.append(error if error.startswith(path) else f"{path}: {error}")
                else:
                    folder.remember(name, row)
                progress(count, len(unread))
        finally:
            for folder in self._folders:
                folder.save()
        return Listing(_in_order([e for folder in self._folders for e in folder.entries()]), sorted(damaged))


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path, self._prefix = path, str(path / "x")[:-1]
        self._format = [version("pumpdaq"), *Entry._fields]  # a later version may judge otherwise
        self._stamps: dict[str, str] = {}  # of the files that are there now, by their names in the folder
        self._known: dict[str, tuple[str, Entry]] = self._load()
        self._changed = False

    def path_of(self, name: str) -> str:
        return self._prefix + name

    def scan(self, damaged: list[str]) -> list[str]:
        """Returns the files that must be read."""
        self._stamps = dict(_walk(self._path, damaged))
        known = {
            name: each for name, each in self._known.items() if each[0] and each[0] == self._stamps.get(name)
        }
        self._changed, self._known = len(known) < len(self._known), known
        return [name for name in self._stamps if name not in known]

    def remember(self, name: str, row: list[Any]) -> None:
        self._known[name], self._changed = (self._stamps[name], Entry(*row)), True

    def entries(self) -> Iterator[Entry]:
        return (entry for _, entry in self._known.values())

    def save(self) -> None:
        """A folder that cannot be written to is only slower."""
        rows = {name: [stamp, *entry[1:]] for name, (stamp, entry) in self._known.items() if self._changed}
        draft = self._path / f"{CACHE}-{os.getpid()}"
        with contextlib.suppress(OSError):
            try:
                if self._changed:
                    with draft.open("x", encoding="ascii") as file:
                        file.write(json.dumps([self._format, rows], separators=(",", ":")))
                    draft.replace(self._path / CACHE)
            finally:
                draft.unlink(missing_ok=True)

    def _load(self) -> dict[str, tuple[str, Entry]]:
        with contextlib.suppress(OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
            written_as, rows = json.loads((self._path / CACHE).read_bytes())
            if written_as == self._format:
                return {name: (row[0], Entry(self._prefix + name, *row[1:])) for name, row in rows.items()}
        return {}


def _outermost(folders: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Without any that is named twice or lies in another, whose tests would count twice."""
    found: dict[Path, Path] = {}
    for folder in map(Path, folders):
        if not folder.is_dir():
            raise InputError(f"{folder}: no such folder; give a station's folder, or any with run files")
        found.setdefault(folder.resolve(), folder)
    return [given for real, given in found.items() if not found.keys() & set(real.parents)]


def _walk(root: Path, damaged: list[str]) -> Iterator[tuple[str, str]]:
    """Each run file's name from `root`, and a stamp that changes with it. Links are not followed."""
    waiting, seen, now = [""], 0, time.time_ns()
    while waiting:
        inside = waiting.pop()
        try:
            with os.scandir(root / inside) as listed:
                items = {item.name: item for item in listed}
        except OSError as error:
            damaged.append(f"{root / inside}: {error.strerror}; check that you may read it")
            continue
        if (seen := seen + len(items)) > MAX_FILES:
            raise InputError(f"{root}: more than {MAX_FILES:,} files; give the folders that hold the runs")
        for name, item in items.items():
            with contextlib.suppress(OSError):  # it has just gone
                if item.is_dir(follow_symlinks=False):
                    waiting += [] if name.startswith(".") else [inside + name + os.sep]
                elif name.lower().endswith(SUFFIXES) and item.is_file(follow_symlinks=False):
                    yield inside + name, _stamp(item, items.get(name + "-wal"), now)


def _stamp(file: os.DirEntry[str], log: os.DirEntry[str] | None, now: int) -> str:
    """Empty for a file that has only just been written, so that it is read again. The `log` is SQLite's."""
    stat = file.stat()
    stamp, changed = f"{stat.st_size} {stat.st_mtime_ns}", stat.st_mtime_ns
    if log:
        stat = os.stat(log.path)  # noqa: PTH116 (Windows lists an open file with an old size)
        stamp, changed = f"{stamp} {stat.st_size} {stat.st_mtime_ns}", max(changed, stat.st_mtime_ns)
    return "" if abs(now - changed) < _COARSEST_CLOCK else stamp


def _read(files: list[tuple[_Folder, str]]) -> Iterator[tuple[_Folder, str, Any, str]]:
    """Each file's row, or what is wrong with it."""
    if len(files) <= _FEW:
        for folder, name in files:
            row, error = perform(READ_ENTRY, [folder.path_of(name)])
            yield folder, name, row, error
        return
    waiting, done = iter(files), queue.SimpleQueue[tuple[_Folder, str, Any, str]]()

    def serve(worker: Worker) -> None:
        for folder, name in waiting:
            try:
                done.put((folder, name, worker.call(READ_ENTRY, folder.path_of(name)), ""))
            except InputError as error:
                done.put((folder, name, None, str(error)))

    with contextlib.ExitStack() as stack:
        for _ in range(min(os.cpu_count() or 1, _MOST_WORKERS)):
            threading.Thread(target=serve, args=(stack.enter_context(Worker()),), daemon=True).start()
        for _ in files:
            yield done.get()


def _in_order(entries: list[Entry]) -> list[Entry]:
    """The newest first, with the retests marked."""
    first: dict[object, float] = {}
    for entry in entries:
        if entry.finished:
            pump = entry.pump
            first[pump] = min(first.get(pump, entry.measured), entry.measured)
    found = [e._replace(retest=True) if first.get(e.pump, e.measured) < e.measured else e for e in entries]
    return sorted(found, key=attrgetter("time", "file"), reverse=True)
