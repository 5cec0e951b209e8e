"""Opening the run file: a new one, or one to resume."""

import logging
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Self

from daq.acquisition.clock import Clock
from daq.bench.document import Document, changes, dotted, parse_document
from daq.bench.model import Bench
from daq.bench.order import Order
from daq.errors import InputError
from daq.procedures.plan import Step, dump_plan, load_plan
from daq.running.request import RunRequest
from daq.running.session import Past
from daq.safety.guardian import claim_path
from daq.storage.recorder import Busy, Claim, Recorder, create_run_file, refuse_existing
from daq.storage.runfile import RunFile

log = logging.getLogger("pumpdaq")


class Recording:
    """Entering claims the run file, if there is to be one, and reads it if it is to be resumed."""

    def __init__(self, request: RunRequest, bench: Bench, order: Order | None) -> None:
        self._request, self._path, self._order = request, request.out, order
        self._claim: Claim | None = None
        self.bench = bench
        self.orders = [order] if order else []  # a resumed run's are its first, and any correction of that
        self.past = Past()
        self.plan: list[Step] = []
        self.info: dict[str, str] = {}
        self.was_finished = False

    def __enter__(self) -> Self:
        if self._path:
            if not self._request.resume:
                refuse_existing(self._path)
            self._claim = Claim(self._path)
            try:
                await_guardian(self._path)
                if self._request.resume:
                    self._read_past(self._path)
            except BaseException:
                self._claim.release()
                raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._claim:
            self._claim.release()

    def begin(self, info: dict[str, str], time_scale: float) -> tuple[Recorder | None, Clock, dict[str, str]]:
        """Time counts from the run's first start, so that a break shows as a gap."""
        resume, recorder = self._request.resume, None
        if not resume:
            info = info | stamp(datetime.now(UTC))
        if self._path and self._claim:
            if not resume:
                create_run_file(self._path, info)
            recorder = Recorder(self._path, self._claim)
        elapsed = (datetime.now(UTC) - datetime.fromisoformat(info["started"])).total_seconds()
        return recorder, Clock(time_scale, max(elapsed, self.past.last_time + 0.1 * resume)), info

    def _read_past(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: there is no run to resume; check the name, or start without --resume")
        with RunFile(path) as run:
            self.info, self.plan = run.info, load_plan(run.info["plan"])
            self._require_the_same_test(path)
            self.orders, self.was_finished = run.orders(), run.was_finished
            if run.logged_only:
                self.bench = Bench(self.bench.document, logged=run.logged_only)
            row, scan, end = run.end()
            zeroed, streams = (run.zeroings(), run.zeroed_at() or 0.0), max(run.streams(), default=0)
            self.past = Past(run.points(), *zeroed, row, streams, scan, end, run.struck())

    def _require_the_same_test(self, path: Path) -> None:
        info, request = self.info, self._request
        if info["mode"] != "sweep":
            raise InputError(f"{path} is not a sweep, so it cannot be resumed; record to a new file")
        cure = "undo that to resume; `pumpdaq reduce --bench` can apply a correction afterwards"
        _require_unchanged(info["bench"], self.bench.document, path, cure)
        if self._order and "order" not in info:
            raise InputError(f"{path} was begun with no order; resume it without --order")
        if self._order:
            _require_unchanged(info["order"], self._order.document, path, "resume it without --order")
        if request.test and {step.test for step in self.plan} != {request.test}:
            raise InputError(f"{path} was not begun as that test alone; resume it without --test")
        if info["source"] != (request.simulate or ""):
            was = f"with --simulate {info['source']}" if info["source"] else "on real instruments"
            raise InputError(f"{path} was recorded {was}; resume it the same way")


def describe_run(
    bench: Bench, mode: str, plan: Sequence[Step], source: str, time_scale: float, order: Order | None = None
) -> dict[str, str]:
    info = {
        "bench": bench.text,
        "bench_file": Path(bench.document.name).name,
        "mode": mode,
        "plan": dump_plan(plan),
        "source": source,
        "time_scale": f"{time_scale:g}",
        "pumpdaq": version("pumpdaq"),
        "status": "running",
    }
    if bench.file.reference:
        from daq.tables.reference import reference_text  # it brings in pandas

        info |= {"reference": text} if (text := reference_text(bench)) else {}
    return info | stamp(datetime.now(UTC)) | (order.kept() if order else {})


def stamp(started: datetime) -> dict[str, str]:
    offset = started.astimezone().utcoffset()
    return {
        "started": started.isoformat(timespec="milliseconds"),
        "utc_offset": f"{offset.total_seconds() if offset else 0:.0f}",
    }


def await_guardian(run: Path) -> None:
    """That of an earlier run in this file, which has the ports until the bench is safe."""
    waited = 0
    while True:
        try:
            Claim(claim_path(run)).release()
            return
        except Busy:
            if (waited := waited + 1) == 3:
                log.warning("waiting for the last run's guardian, which is making the bench safe")
            time.sleep(0.1)


def _require_unchanged(kept: str, document: Document, run: Path, cure: str) -> None:
    found = [
        f"{dotted(place)}: was {_said(old)}, is now {_said(new)}"
        for place, old, new in changes(parse_document(kept, str(run)).data, document.data)
    ]
    if found:
        listed = "\n  ".join(found[:10])
        raise InputError(f"{document.name} has changed since {run} began:\n  {listed}\n{cure}")


def _said(value: object) -> str:
    return "nothing" if value is None else str(value)[:80]
