"""Reading what the history lists from a run file."""

from datetime import datetime, timedelta, timezone

from daq.archive.entry import Entry
from daq.archive.verdicts import verdict_of
from daq.bench.order import Pump, order_of
from daq.storage.runfile import RunFile, ended_as_planned
from daq.tables.wording import printable


def read_entry(path: str) -> Entry:
    with RunFile(path) as run:
        info = run.info
        order, finished = order_of(info), run.was_finished
        pump, started = order.pump if order else Pump(), datetime.fromisoformat(info["started"])
        zone = timezone(timedelta(seconds=float(info.get("utc_offset", 0))))
        promised = order and (order.guarantee or order.checks)
        return Entry(
            path,
            started.timestamp(),
            datetime.fromisoformat(info.get("resumed", info["started"])).timestamp(),
            started.astimezone(zone).isoformat(timespec="seconds"),
            printable(pump.model),
            printable(pump.serial),
            verdict_of(run) if finished and promised else "none",
            finished,
            info["mode"] == "sweep" and (not ended_as_planned(info) or _awaits_points(run)),
            bool(info["source"]),
            printable(order.customer) if order else "",
            printable(order.reference) if order else "",
            len(run.amendments),
        )


def _awaits_points(run: RunFile) -> bool:
    """Whether a point was struck out, and none has been taken since."""
    return run.point_count() in run.struck().values()
