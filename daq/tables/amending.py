"""Correcting a run after its test: what may be corrected, and how each correction is worded."""

import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from numbers import Integral
from pathlib import Path

from daq.bench.document import Place, changes, parse_document
from daq.bench.order import MAX_TEXT, Order, as_typed, order_of
from daq.errors import InputError
from daq.storage.recorder import Claim, append_amendment
from daq.storage.runfile import RunFile
from daq.storage.schema import Amendment
from daq.tables.language import Words
from daq.tables.wording import printable

MAX_REASON = 500  # letters; it must fit a row of the certificate
MAX_AMENDMENTS = 1000


def amend_run(
    path: str | os.PathLike[str],
    why: str,
    exclude: Iterable[int],
    include: Iterable[int],
    serial: str | None,
    order: Order | None,
) -> Amendment:
    """Adds one amendment. One that is refused leaves the file as it was."""
    why = printable(str(why))
    if not 0 < len(why) <= MAX_REASON:
        raise InputError(f"--why: give the reason in 1 to {MAX_REASON} characters; the certificate prints it")
    if serial is not None and not 0 < len(serial := printable(str(serial))) <= MAX_TEXT:
        raise InputError(f"--serial: give the right serial number, in 1 to {MAX_TEXT} characters")
    RunFile(path).close()  # so that nothing is made beside a file that is no run
    claim = Claim(Path(path))
    try:
        with RunFile(path) as run:
            amendment = _checked(run, why, list(exclude), list(include), serial, order)
        append_amendment(Path(path), amendment)
    finally:
        claim.release()
    return amendment


def _checked(
    run: RunFile, why: str, exclude: list[int], include: list[int], serial: str | None, order: Order | None
) -> Amendment:
    if not (exclude or include or serial or order):
        raise InputError("there is nothing to amend; give --exclude, --include, --serial or --order")
    if len(run.amendments) >= MAX_AMENDMENTS:
        raise InputError(
            f"{run.path} has {MAX_AMENDMENTS} amendments, which is the limit; test the pump again"
        )
    count, struck = len(run.points()), run.struck()
    for option, numbers in (("--exclude", exclude), ("--include", include)):
        for number in numbers:
            if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= number <= count:
                has = f"points 1 to {count}" if count else "no points"
                raise InputError(f"{option} {number!r}: {run.path} has {has}")
            if (number in struck) == (option == "--exclude"):
                state = "struck out already" if number in struck else "not struck out"
                raise InputError(f"{option} {number}: that point of {run.path} is {state}; check its number")
    present = order_of(run.info)
    old_serial = present.pump.serial if present else ""
    if serial == old_serial:
        raise InputError(f"--serial: {run.path} has the serial number {serial} already; check it")
    kept, differences = order.kept() if order else {}, []
    if order:
        differences = _differences(run.info, kept)
        if not differences:
            raise InputError(
                f"--order: {order.document.name} is the order that {run.path} has; correct it first"
            )
        # An order that repeats the old one's serial number does not undo a correction of that.
        stated = order_of({"order": run.info.get("order", "version: 1")})
        another = stated and order.pump.serial not in ("", stated.pump.serial)
        if serial is None and another and not run.has_typed_serial:
            serial = order.pump.serial
        serial = serial or old_serial
    return Amendment(
        len(run.amendments) + 1,
        datetime.now().astimezone().isoformat(timespec="seconds"),
        why,
        count,
        sorted({int(number) for number in exclude}),
        sorted({int(number) for number in include}),
        (old_serial, serial) if serial else (),
        kept,
        [change for change in differences if change[0] != "pump serial"],
    )


def _differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[tuple[str, str, str]]:
    """Between two orders as a run keeps them. Their tolerance files count, as the verdict rests on them."""

    def data(kept: Mapping[str, str]) -> dict[str, object]:
        found: dict[str, object] = {}
        if "order" in kept:
            found = as_typed(parse_document(kept["order"], "the order"))
        if "order_tolerances" in kept:
            found["tolerances"] = parse_document(kept["order_tolerances"], "the tolerances").data
        return {key: value for key, value in found.items() if key != "version"}

    def said(value: object) -> str:
        return "–" if value is None else printable(str(value))[:MAX_TEXT]

    def named(place: Place) -> str:
        if place[:2] == ("guarantee", "also") and len(place) > 2:  # the first point is the guarantee's own
            place = ("guarantee point", int(place[2]) + 1, *place[3:])
        return " ".join(str(key + 1) if isinstance(key, int) else key.replace("_", " ") for key in place)

    found = [(named(place), said(was), said(now)) for place, was, now in changes(data(old), data(new))]
    redrawn = old.get("order_logo") != new.get("order_logo") and not any(key == "logo" for key, *_ in found)
    return found + [("logo", "–", "–")] * redrawn


def describe(amendment: Amendment, words: Words) -> list[str]:
    """A sentence for each thing that it changed."""
    said = [words("struck", points=words.points(amendment.exclude))] if amendment.exclude else []
    said += [words("restored", points=words.points(amendment.include))] if amendment.include else []
    if len(set(amendment.serial)) > 1:
        said.append(words("serial_corrected", old=amendment.serial[0] or "–", new=amendment.serial[1]))
    if amendment.order:
        said.append(words("order_corrected"))
    changed = (change for change in amendment.order_changes if change[1] != change[2])
    return said + [
        words("value_corrected", name=name.capitalize(), old=old, new=new) for name, old, new in changed
    ]
