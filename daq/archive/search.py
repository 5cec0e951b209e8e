"""Choosing among the history's tests, and counting how many pumps pass. Every list has the newest first."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from operator import attrgetter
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
    without_verdict: int  # further pumps, which have never had one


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
    """By model. A pump counts if its first verdict is among those `found`, and so in one month only.

    Its other `entries` count all the same, or a retest would pass for a first test once that was left out.
    """
    # Files that were begun in the same millisecond are copies, of which the most amended is right.
    tests = {entry.time: entry for entry in sorted(entries, key=attrgetter("measured", "revision"))}
    pumps, times = defaultdict[object, list[Entry]](list), {entry.time for entry in found}
    for entry in tests.values():
        pumps[entry.pump].append(entry)
    kinds, names = defaultdict[tuple[str, bool], list[list[str]]](list), {}
    for own in pumps.values():
        judged = [entry for entry in own if entry.verdict != "none"]
        if (first := (judged or own)[0]).time in times:
            kinds[kind := first.kind].append([entry.verdict for entry in judged])
            names[kind] = first.model
    return [
        PassRate(
            names[kind],
            kind[1],
            sum(map(bool, verdicts)),
            sum(each[:1] == ["accepted"] for each in verdicts),
            sum(each[-1:] == ["accepted"] for each in verdicts),
            verdicts.count([]),
        )
        for kind, verdicts in sorted(kinds.items())
        if any(verdicts)
    ]


def beside(entries: Sequence[Entry], test: Entry, against: str) -> list[Entry]:
    """What to compare a test with: its pump's `first` test, or the latest of each other pump of its `model`.

    The one that the others are measured from comes first.
    """
    finished = [entry for entry in entries if entry.finished and entry.kind == test.kind]
    finished.sort(key=attrgetter("measured"), reverse=True)
    if against == "first":
        own = [entry for entry in finished if entry.pump == test.pump and entry.measured < test.measured]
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
    """The serial numbers, with the model if there are several, and the time where a pump comes twice."""
    pumps, models = [entry.pump for entry in entries], {entry.model.casefold() for entry in entries}
    found = []
    for entry in entries:
        twice = pumps.count(entry.pump) > 1 or not entry.serial
        parts = [entry.serial or "No serial", entry.model * (len(models) > 1)]
        parts += [f"{entry.started[:10]} {entry.started[11:16]}", "retest" * entry.retest] * twice
        found.append(", ".join(filter(None, [*parts, "not finished" * (not entry.finished)])))
    return found
