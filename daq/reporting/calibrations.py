"""The day of a test, and whether its instruments were in calibration then."""

import contextlib
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, timezone

from daq.bench.instruments import Instrument
from daq.bench.model import Bench
from daq.reporting.blocks import Banner, Block, grid_of
from daq.tables.language import Words
from daq.tables.reduced import Reduced


def days_of(points: Reduced) -> tuple[date, date] | None:
    """The first and last day of a run, where it was made. A table does not say."""
    if points.record is None:
        return None
    info, times = points.record.info, points.column("time")
    last = max([*(times.values if times else ()), *(event.time for event in points.record.events)], default=0)
    with contextlib.suppress(ValueError, OverflowError, ZeroDivisionError):  # in a file edited by hand
        zone = timezone(timedelta(seconds=float(info["utc_offset"]))) if "utc_offset" in info else UTC
        started = datetime.fromisoformat(info["started"]).astimezone(zone)
        return started.date(), (started + timedelta(seconds=last / float(info.get("time_scale", 1)))).date()
    return None


def overdue_banner(points: Reduced, about: str, words: Words) -> Iterator[Banner]:
    days = days_of(points)
    instruments = points.bench.instruments.values() if points.bench else ()
    late = [
        instrument for instrument in instruments if instrument.is_overdue(days[1] if days else date.today())
    ]
    listed = ", ".join(words("instrument_due", name=each.name, date=each.due) for each in late)
    if late and days:
        yield Banner("bad", words("overdue"), about + words("overdue_text", date=days[1], instruments=listed))
    elif late:
        yield Banner("warn", words("maybe_overdue"), about + words("maybe_overdue_text", instruments=listed))


def instrument_table(bench: Bench, users: list[Reduced], certified: bool, words: Words) -> Iterator[Block]:
    """If `certified`, a calibration that is not stated is shown to be missing, and ports are left out."""
    instruments = list(bench.instruments.values())
    records = [points.record for points in users if points.record]
    stated = certified or any(each.certificate or each.due for each in instruments)
    if not instruments or not (records or stated):
        return
    last = max((days[1] for points in users if (days := days_of(points))), default=date.min)

    def met(instrument: Instrument) -> str:
        seen = [found for record in records for found in record.identities if found.name == instrument.name]
        lines = (line for found in seen for line in (found.identity, "" if certified else found.address))
        return "\n".join(dict.fromkeys(filter(None, lines)))

    def measures(instrument: Instrument) -> str:
        return ", ".join(
            words.quantity(n) for n, c in bench.channels.items() if c.instrument == instrument.name
        )

    def due(instrument: Instrument) -> str:
        if instrument.is_overdue(last):
            return words("is_overdue", date=instrument.due)
        return str(instrument.due or words("not_stated"))

    if certified:
        columns = {words("instrument"): [each.name for each in instruments]}
    else:
        columns = {
            "Instrument": [each.name for each in instruments],
            "Driver": [each.driver for each in instruments],
        }
    columns[words("measures")] = list(map(measures, instruments))
    if records:
        columns[words("identity") if certified else "Identity and address"] = list(map(met, instruments))
    if stated:
        columns[words("calibration")] = [each.certificate or words("not_stated") for each in instruments]
        columns[words("due")] = list(map(due, instruments))
    yield grid_of(columns, "l" * len(columns))
