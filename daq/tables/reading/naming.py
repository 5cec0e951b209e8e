"""Which column is which: by the bench file's `columns`, then by our own names, then by everyday ones."""

import functools
import math
import re
from collections import Counter
from typing import Any, NamedTuple

from daq.bench.document import Document
from daq.bench.model import Bench
from daq.bench.spellings import is_gauge, recased
from daq.bench.units import UnitError, Units, is_absolute
from daq.errors import InputError, suggest
from daq.quantities import ALWAYS, GAUGES, NEWER, QUANTITIES, RESULTS
from daq.tables.headers import (
    LABELS,
    MERCURY,
    NUMERIC,
    Header,
    bracketed,
    fits,
    key,
    own_unit,
    plain_unit,
    si_unit,
    split_header,
    tidy,
    titled,
)
from daq.tables.numbers import BLANKS
from daq.tables.reading import everyday
from daq.tables.reading.sheets import MAX_COLUMNS

_OURS = {*NUMERIC, *LABELS}
# A table may have a column of its own under one of these, so it is ours only if its unit fits.
_SHARED = {name for name in NUMERIC if name.removesuffix("_spread") in NEWER} | (RESULTS.keys() - ALWAYS)
_VALUE = re.compile(r"[-+]?\d[\d.,]*\s*\S{0,8}")


class _Mapped(NamedTuple):
    """An entry of `columns`."""

    ours: str
    theirs: str
    bracket: str  # after their name: a unit, or a tag as in 'Meter (FT-101)'
    unit: str


class _Cell(NamedTuple):
    text: str
    name: str
    unit: str
    under: str  # in a row of units
    # Other names by which `columns` can tell it from a twin: with its group's title, and with its count.
    aliases: tuple[str, ...]


class Names:
    def __init__(self, bench: Bench | None) -> None:
        self._units = bench.units if bench else Units()
        self._mapped: list[_Mapped] = []
        self.is_known = functools.lru_cache(maxsize=10_000)(self._is_known)
        if bench:
            for left, right in bench.file.columns.items():
                self._mapped.append(self._entry(left, right, bench.document))

    def known(self, row: list[Any]) -> list[int]:
        """Where a row has the headers of readings. A name with its value beside it is not a header."""
        cells = [*row[:MAX_COLUMNS], ""]
        found = [i for i, cell in enumerate(cells) if cell and isinstance(cell, str) and self.is_known(cell)]
        found = [i for i in found if not _VALUE.fullmatch(str(cells[i + 1]).strip())]
        meant = {i: {name for name, _ in everyday.meanings(tidy(cells[i]))} for i in found}
        if any(names & {"volume", "mass"} for names in meant.values()) or self._maps("volume", "mass"):
            return found
        return [i for i in found if meant[i] != {"fill_time"}]  # with nothing to fill, a time is a clock's

    def unknown(self, row: list[Any]) -> str:
        """The end of a message on headers of which none is known."""
        found = ", ".join(f"'{tidy(cell)[:40]}'" for cell in row[:8])
        cure = "name the columns like 'flow [L/s]', or map them under `columns` in the bench file"
        if self._mapped:
            entries = ", ".join(f"'{entry.theirs[:40]}'" for entry in self._mapped[:8])
            cure = f"the bench file's `columns` names {entries}, which match none of them; spell them alike"
        return f"(found {found}); {cure}. Known: {', '.join(QUANTITIES)}"

    def read(
        self, row: list[Any], above: list[Any], below: list[str], place: str
    ) -> tuple[list[Header], list[str]]:
        """The headers, and notes on them. `above` has groups' titles and `below` units, if any."""
        cells = _cells(row, above, below)
        headers, notes = self._by_columns(cells, place)
        headers |= self._by_our_names(cells, headers, place)
        guessed = self._by_everyday_names(cells, headers, place)
        # What a bare NPSH is, only its cells can show.
        if said := [header for index, header in guessed.items() if key(cells[index].name) != "npsh"]:
            listed = ", ".join(f"'{header.text}' as {header.name}" for header in said)
            notes.append(f"Read {listed}.")
        headers |= guessed
        return [headers.get(index) or _passing(cell) for index, cell in enumerate(cells)], notes

    def _is_known(self, cell: str) -> bool:
        name = key(split_header(text := tidy(cell))[0])
        # An entry may have a group's title before the name, or a count after it.
        mapped = any(
            re.fullmatch(rf"(.+_)?{re.escape(key(own))}(_\d+)?", key(entry.theirs))
            for entry in self._mapped
            if entry.ours in NUMERIC
            for own in (name, _before_unit(text, entry.ours)[0])
        )
        return mapped or name in NUMERIC or bool(everyday.meanings(text))

    def _maps(self, *names: str) -> bool:
        return any(entry.ours in names for entry in self._mapped)

    def _entry(self, left: str, right: str, document: Document) -> _Mapped:
        sides = [split_header(tidy(left)), split_header(tidy(right))]
        known = [key(name) in _OURS for name, _ in sides]
        place = ("columns", left)
        if not any(known):
            raise document.error(place, f"neither side is a known column; {suggest(left, NUMERIC)}")
        # Where both sides are ours, as in `suction_vacuum: suction pressure`, the key is what is meant;
        # but not in `Volume: flow`.
        loose = known[1] and key(sides[0][0]) in _SHARED and sides[0][0] not in _SHARED
        (ours, unit), (theirs, bracket) = sides if known[0] and not loose else sides[::-1]
        ours = key(ours)
        both = ours in NUMERIC and all(given and fits(ours, given) for given in (unit, bracket))
        if both and not self._agree(ours, [unit, bracket]):
            raise document.error(place, f"the unit is given as both '{unit}' and '{bracket}'; keep one")
        for other in self._mapped:
            if key(titled(other.theirs, other.bracket)) == key(titled(theirs, bracket)):
                raise document.error(place, f"'{theirs}' is named twice; keep one")
        return _Mapped(ours, theirs, bracket, unit)

    def _by_columns(self, cells: list[_Cell], place: str) -> tuple[dict[int, Header], list[str]]:
        """An entry takes the column that it names in full, or else the one with its name."""
        headers: dict[int, Header] = {}
        titles = [key(titled(cell.name, cell.unit)) for cell in cells]
        full = {entry: key(titled(entry.theirs, entry.bracket)) for entry in self._mapped}
        for entry in sorted(self._mapped, key=lambda entry: full[entry] not in titles):
            in_full = full[entry] in titles
            found = [i for i, title in enumerate(titles) if title == full[entry]]
            found = found or [i for i, cell in enumerate(cells) if _is_called(cell, entry)]
            found = [index for index in found if index not in headers]
            if len(found) > 1 and entry.unit:
                units = {index: cells[index].unit or cells[index].under for index in found}
                found = [i for i in found if self._agree(entry.ours, [entry.unit, units[i]])] or found
            for index in found:
                cell = cells[index]
                # Brackets that are matched in full may hold a tag rather than a unit.
                tagged = (
                    in_full
                    and (entry.unit or cell.under)
                    and entry.ours in NUMERIC
                    and not fits(entry.ours, cell.unit)
                )
                stated = [
                    "" if tagged else cell.unit or _before_unit(cell.text, entry.ours)[1],
                    cell.under,
                    entry.unit,
                    "" if in_full else entry.bracket,
                ]
                header = self._header(cell, entry.ours, stated, place)
                headers[index] = header
                _refuse_twins(header.name, headers, cells, place)
        taken = {header.name for header in headers.values()}
        lacking = {entry.ours: entry.theirs for entry in self._mapped if entry.ours not in taken}
        notes = [
            f"The bench file's `columns` takes {ours} from '{theirs}', which this table lacks."
            for ours, theirs in lacking.items()
            if ours not in {key(cell.name) for cell in cells}
        ]
        return headers, notes

    def _by_our_names(self, cells: list[_Cell], mapped: dict[int, Header], place: str) -> dict[int, Header]:
        headers: dict[int, Header] = {}
        taken = {header.name for header in mapped.values()}
        with_unit = {key(cell.name) for cell in cells if cell.unit or cell.under}
        for index, cell in enumerate(cells):
            # A translated table has its NPSH as tested, like its readings.
            name, unit = key(cell.name).replace("test_npsh", "npsh"), cell.unit or cell.under
            if index in mapped or name not in _OURS or name in taken or (name in with_unit and not unit):
                continue
            if name in _SHARED and not fits(name, unit):
                if name == "differential_pressure" and fits("manometer", unit):
                    raise InputError(
                        f"{place}, column '{cell.text}': a length, not a pressure. {MERCURY}; "
                        "if it is a height of water, give its unit as mmH2O or mH2O"
                    )
                continue
            symbol = name in NUMERIC and not fits(name, cell.unit) and (name, cell.under) in _guesses(cell)
            header = self._header(cell, name, ["" if symbol else cell.unit, cell.under], place)
            header = header._replace(keeps_title=name in NEWER and not cell.under)
            headers[index] = header
            _refuse_twins(name, headers, cells, place)
        return headers

    def _by_everyday_names(
        self, cells: list[_Cell], named: dict[int, Header], place: str
    ) -> dict[int, Header]:
        """A name that two columns may have is given to neither."""
        taken = {header.name for header in named.values()}
        found = [
            (index, name, unit)
            for index, cell in enumerate(cells)
            if index not in named
            for name, unit in _guesses(cell) or _group_guesses(cell, cells)
            if fits(name, unit)
        ]
        counts = Counter(name for _, name, _ in found)
        return {
            index: self._header(cells[index], name, [unit], place)._replace(
                keeps_title=not cells[index].under
            )
            for index, name, unit in found
            if counts[name] == 1 and everyday.is_needed(name, cells[index].text, taken, counts)
        }

    def _header(self, cell: _Cell, name: str, stated: list[str], place: str) -> Header:
        """`stated` has every unit that it is given, in the table or in the bench file."""
        units = [unit for unit in stated if unit.casefold() not in BLANKS]
        if (
            not units and {"-", "–", "—"} & set(stated) and NUMERIC.get(name) == "1"
        ):  # elsewhere a dash is only a blank
            units = ["-"]
        if name not in NUMERIC:
            return Header(cell.text, name, next(iter(units), ""))
        place = f"{place}, column '{cell.text}'"
        units += [
            unit for unit in bracketed(cell.name) if len(unit) > 1 and unit not in units and fits(name, unit)
        ]
        if name in GAUGES:  # as in 'Inlet (abs)', with its unit elsewhere
            units = [unit for unit in units if everyday.without_reference(unit)]
        self._check_units(cell, name, units, place)
        unit = recased(plain_unit(name, units[0])) if units else ""
        if name in GAUGES and (everyday.says_absolute(cell.text) or any(map(is_absolute, units))):
            if any(map(is_gauge, units)):
                raise InputError(f"{place}: it is given as both absolute and gauge; keep one")
            unit = unit if is_absolute(unit) else f"{unit} abs"
        return Header(cell.text, name, unit)

    def _check_units(self, cell: _Cell, name: str, units: list[str], place: str) -> None:
        if not units and not fits(name, ""):
            raise InputError(f"{place}: {no_unit(cell.text, name)}")
        for unit in units:
            try:
                self._units.scale(plain_unit(name, unit), si_unit(name, unit))
            except UnitError as error:
                length = name in GAUGES and fits("weir_head", unit)
                cure = f"'{unit}' may be of mercury or of water; write mmHg, inHg, mmH2O or inH2O"
                raise InputError(f"{place}: {cure if length else error}") from None
            if not self._agree(name, [units[0], unit]):
                raise InputError(f"{place}: its unit is given as both '{units[0]}' and '{unit}'; keep one")

    def _agree(self, name: str, units: list[str]) -> bool:
        try:
            factor, offset = self._units.scale(*(plain_unit(name, unit) for unit in units))
        except UnitError:
            return False
        return math.isclose(factor, 1) and not offset


def no_unit(text: str, name: str) -> str:
    example = own_unit(text, name.removeprefix("u_"))
    return f"no unit, and none is guessed; write its unit after it, like '{text} [{example}]'"


def _guesses(cell: _Cell) -> list[tuple[str, str]]:
    return everyday.meanings(cell.text, cell.under)


def _group_guesses(cell: _Cell, cells: list[_Cell]) -> list[tuple[str, str]]:
    """A repeated 'Pressure' is known by its title, such as 'Suction'."""
    repeated = sum(key(other.name) == key(cell.name) for other in cells) > 1
    return everyday.meanings(titled(cell.aliases[0], cell.unit), cell.under) if repeated else []


def _cells(row: list[Any], above: list[Any], below: list[str]) -> list[_Cell]:
    cells, group, seen = [], "", Counter[str]()
    for index, text in enumerate(map(tidy, row)):
        name, unit = split_header(text)
        group = tidy(above[index]) or group if index < len(above) else group  # a merged cell is blank
        seen[key(name)] += 1
        aliases = (f"{group} {name}".strip(), f"{name}_{seen[key(name)]}")
        cells.append(_Cell(text, name, unit, below[index] if index < len(below) else "", aliases))
    return cells


def _before_unit(text: str, ours: str) -> tuple[str, str]:
    """Parts a header such as 'Durchfluss, m3/h' or 'Höhe / m', if it ends in a unit of `ours`."""
    for name, _, unit in (text.rpartition(mark) for mark in (",", " / ", " in ", " ")):
        if name and ours in NUMERIC and not unit.strip().isdigit() and fits(ours, unit.strip()):
            return name.strip(), unit.strip()
    return text, ""


def _is_called(cell: _Cell, entry: _Mapped) -> bool:
    names = (cell.name, _before_unit(cell.text, entry.ours)[0], *cell.aliases)
    return key(entry.theirs) in map(key, names)


def _refuse_twins(name: str, headers: dict[int, Header], cells: list[_Cell], place: str) -> None:
    twins = [cells[index] for index, header in headers.items() if header.name == name]
    if len(twins) > 1:
        namings = zip(*((cell.text, *cell.aliases) for cell in twins), strict=True)
        names = next((pair for pair in namings if key(pair[0]) != key(pair[1])), [c.text for c in twins])
        raise InputError(
            f"{place}: the columns '{twins[0].text}' and '{twins[1].text}' are both {name}; rename one, or "
            f"choose under `columns` in the bench file, with {' or '.join(f'`{name}: {n}`' for n in names)}"
        )


def _passing(cell: _Cell) -> Header:
    """A column that is not read must not be taken for one that is, here or when the output is read."""
    unit = cell.unit or cell.under.strip("-")
    text = cell.text if cell.unit else titled(cell.text, unit)
    if (name := key(cell.name)) not in _OURS:
        return Header(text, cell.name, unit)
    if name in NUMERIC and not fits(name, unit):
        return Header(text, f"other_{name}", unit)
    return Header(titled(f"given_{name}", unit), f"given_{name}", unit)
