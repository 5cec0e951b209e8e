"""Opening the run file: a new one, or one to resume."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from daq.acquisition.clock import Clock
from daq.bench.document import Place, dotted, parse_document
from daq.bench.model import Bench
from daq.bench.procedure import Step
from daq.errors import InputError
from daq.running.session import Past
from daq.storage.recorder import Claim, Recorder, create_run_file, refuse_existing
from daq.storage.runfile import RunFile

_ABSENT = "nothing"


class Recording:
    """Entering claims the run file, if there is to be one, and reads it if it is to be resumed."""

    def __init__(self, path: Path | None, bench: Bench, source: str, resume: bool) -> None:
        self._path, self._bench, self._source, self._resume = path, bench, source, resume
        self._claim: Claim | None = None
        self._started: datetime | None = None
        self.past = Past()
        self.plan: list[Step] = []

    def __enter__(self) -> Self:
        if self._path:
            if not self._resume:
                refuse_existing(self._path)
            self._claim = Claim(self._path)
            if self._resume:
                try:
                    self.past, self.plan, self._started = _read_past(self._path, self._bench, self._source)
                except BaseException:
                    self._claim.release()
                    raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._claim:
            self._claim.release()

    def begin(self, plan: list[Step], time_scale: float) -> tuple[Recorder | None, Clock]:
        """Time counts from the run's first start, so that a break shows as a gap."""
        started, recorder = self._started or datetime.now(UTC), None
        if self._path and self._claim:
            if not self._resume:
                create_run_file(
                    self._path, describe_run(self._bench, plan, self._source, time_scale, started)
                )
            recorder = Recorder(self._path, self._claim)
        elapsed = (datetime.now(UTC) - started).total_seconds()
        return recorder, Clock(time_scale, max(elapsed, self.past.last_time + 0.1 * self._resume))


def describe_run(
    bench: Bench, plan: list[Step], source: str, time_scale: float, started: datetime
) -> dict[str, str]:
    return {
        "bench": bench.text,
        "bench_file": Path(bench.document.name).name,
        "started": started.isoformat(timespec="milliseconds"),
        "mode": "sweep" if plan else "monitor",
        "plan": json.dumps(plan),
        "source": source,
        "time_scale": f"{time_scale:g}",
        "pumpdaq": version("pumpdaq"),
        "status": "running",
    }


def _read_past(path: Path, bench: Bench, source: str) -> tuple[Past, list[Step], datetime]:
    """What the run holds, its plan and its start, once it is sure to be the same test."""
    if not path.exists():
        raise InputError(f"{path}: there is no run to resume; check the name, or start without --resume")
    with RunFile(path) as run:
        info = run.info
        if info["mode"] != "sweep":
            raise InputError(f"{path} is not a sweep, so it cannot be resumed; record to a new file")
        if changes := list(_changes(parse_document(info["bench"], str(path)).data, bench.document.data, ())):
            raise InputError(
                f"{bench.document.name} has changed since {path} began:\n  "
                + "\n  ".join(changes[:10])
                + "\nundo that to resume; `pumpdaq reduce --bench` can apply a correction afterwards"
            )
        if info["source"] != source:
            was = f"with --simulate {info['source']}" if info["source"] else "on real instruments"
            raise InputError(f"{path} was recorded {was}; resume it the same way")
        row, scan, time = run.end()
        past = Past(run.points(), run.zeroing(), row, max(run.streams(), default=0), scan, time)
    return past, [Step(*step) for step in json.loads(info["plan"])], datetime.fromisoformat(info["started"])


def _changes(old: Any, new: Any, place: Place) -> Iterator[str]:
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in dict.fromkeys([*old, *new]):
            yield from _changes(old.get(key, _ABSENT), new.get(key, _ABSENT), (*place, key))
    elif old != new:
        yield f"{dotted(place)}: was {str(old)[:80]}, is now {str(new)[:80]}"
