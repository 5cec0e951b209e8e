"""Choosing among the history's tests, and counting how many pumps pass. Every list has the newest first."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

from daq.archive.entry import Entry
from daq.errors import InputError

MAX_COMPARED = 30  # as many as a report tells apart


class Search(NamedTuple):
    """As typed. The days are such as 2026-03-31, and both count."""

    serial: str | None = None
    model: str | None = None
    since: str | date | None = None
    until: str | date | None = None


class PassRate(NamedTuple):
    model: str
    simulated: bool
    pumps: int  # that have had a verdict
    passed_first: int  # whose first verdict was `accepted`
    passed_last: int  # whose latest is


def find(entries: Sequence[Entry], search: Search) -> list[Entry]:
    since, until = _day("since", search.since) or "0", _day("until", search.until) or "9"
    found = _named(_named(entries, search.model, lambda e: e.model), search.serial, lambda e: e.serial)
    return [entry for entry in found if since <= entry.started[:10] <= until]


def _named(entries: Sequence[Entry], typed: str | None, name_of: Callable[[Entry], str]) -> Sequence[Entry]:
    """Those with that very name, in capitals or not. If there are none, those whose name contains it."""
    if not (wanted := " ".join(str(typed or "").split()).casefold()):
        return entries
    partly = [entry for entry in entries if wanted in name_of(entry).casefold()]
    return [entry for entry in partly if name_of(entry).casefold() == wanted] or partly


def _day(option: str, typed: str | date | None) -> str:
    try:
        return date.fromisoformat(str(typed).strip()).isoformat() if typed else ""
    except ValueError:
        raise InputError(f"--{option}: '{str(typed)[:40]}' is not a day; write it like 2026-03-31") from None


def pass_rates(entries: Sequence[Entry], found: Sequence[Entry]) -> list[PassRate]:
    """By model, of the pumps that have a test among those `found`.

    All of such a pump's `entries` count, or a retest would pass for a first test once that was left out.
    """
    pumps, verdicts = {entry.pump for entry in found}, defaultdict[object, list[Entry]](list)
    for entry in entries:
        if entry.verdict != "none" and (pump := entry.pump) in pumps:
            verdicts[pump].append(entry)
    kinds = defaultdict[tuple[str, bool], list[list[Entry]]](list)
    for tests in verdicts.values():
        kinds[tests[0].kind].append(tests)
    return [
        PassRate(
            each[0][0].model,
            simulated,
            len(each),
            sum(tests[-1].verdict == "accepted" for tests in each),
            sum(tests[0].verdict == "accepted" for tests in each),
        )
        for (_, simulated), each in sorted(kinds.items())
    ]


def beside(entries: Sequence[Entry], test: Entry, against: str) -> list[Entry]:
    """What to compare a test with: its pump's `first` test, or the latest of each other pump of its `model`.

    The one that the others are measured from comes first.
    """
    finished = [entry for entry in entries if entry.finished and entry.kind == test.kind]
    if against == "first":
        own = [entry for entry in finished if entry.pump == test.pump and entry.time < test.time]
        if not own:
            raise InputError("this pump has no finished test before this one; choose a retest")
        return [own[-1], test]
    if against != "model":
        raise InputError(f"--against: '{against[:40]}' is neither first nor model; give one of those")
    others: dict[object, Entry] = {}
    for entry in finished if test.model else ():
        others.setdefault(entry.pump, entry)
    others.pop(test.pump, None)
    if not others:
        raise InputError("no other pump of this model has a finished test; check the model in its order")
    return [test, *others.values()][:MAX_COMPARED]


def labels(entries: Sequence[Entry]) -> list[str]:
    """The serial numbers, with the time where one comes twice."""
    serials = [entry.serial for entry in entries]
    return [
        entry.serial
        if entry.serial and serials.count(entry.serial) == 1
        else f"{entry.serial or 'No serial'}, {entry.started[:10]} {entry.started[11:16]}"
        + ", retest" * entry.retest
        for entry in entries
    ]
