"""The day of a test, and whether its instruments were in calibration then."""

import contextlib
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, timezone

from daq.bench.instruments import Instrument
from daq.bench.model import Bench
from daq.reporting.blocks import Banner, Block, grid_of
from daq.reporting.words import label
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


def overdue_banner(points: Reduced, about: str) -> Iterator[Banner]:
    days = days_of(points)
    instruments = points.bench.instruments.values() if points.bench else ()
    late = [
        instrument for instrument in instruments if instrument.is_overdue(days[1] if days else date.today())
    ]
    listed = ", ".join(f"{instrument.name} (due {instrument.due})" for instrument in late)
    if late and days:
        yield Banner("bad", "Calibration overdue.", f"{about}On the day of the test, {days[1]}: {listed}.")
    elif late:
        text = f"{about}The table has no date, and these are overdue today: {listed}."
        yield Banner("warn", "Calibration may have been overdue.", text)


def instrument_table(bench: Bench, users: list[Reduced], certified: bool) -> Iterator[Block]:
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
            label(n) for n, channel in bench.channels.items() if channel.instrument == instrument.name
        )

    def due(instrument: Instrument) -> str:
        return f"{instrument.due or 'not stated'}{', OVERDUE' * instrument.is_overdue(last)}"

    columns = {
        "Instrument": [each.name for each in instruments],
        "Driver": [each.driver for each in instruments],
        "Channels": list(map(measures, instruments)),
    }
    if records:
        columns["Identity" if certified else "Identity and address"] = list(map(met, instruments))
    if stated:
        columns["Certificate"] = [each.certificate or "not stated" for each in instruments]
        columns["Due"] = list(map(due, instruments))
    yield grid_of(columns, "l" * len(columns))
