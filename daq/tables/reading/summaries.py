"""Rows that sum up a table, such as its mean or its maximum, and are not points of it."""

import re
from collections.abc import Iterator

import numpy as np

from daq.reduction.arrays import Array, Mask
from daq.tables.headers import NUMERIC, tidy
from daq.tables.numbers import Cells
from daq.tables.reading.table import Table

_LAST = 15  # rows at a table's end that are tried by their numbers
_MOST = 200  # labelled rows that are
_LONGEST = 20_000  # rows. In a longer table, a summary is known only by its label.

# No point is called any of these.
_STATISTICS = (
    r"(sub[- ]?)?tota(ls?|le|al)|sum(me|ma|mary)?|som(me|a)|suma|gesamt|Σ|count|anzahl"
    r"|averages?|ave?r?g?|means?|mediane?a?|mittel(wert|w)?|durchschnitt|moy(enne)?|m[eé]dia|promedio"
    r"|gemiddelde?|st(andar)?d?[ ._]*(dev(iation)?([ ._]?[spa])?|err(or)?|abw(eichung)?)|s\.?d|σ|sigma|sem"
    r"|rsd|variance|[eé]cart[- ]type|desv(iaci[oó]n|io)?[ .]*(est[aá]ndar|est|t[ií]pica|padr[aã]o)"
    r"|spread|uncertainty|tolerance|итого|всего|сумма|среднее"
    r"|รวม|ผลรวม|(ค่า)?เฉลี่ย|(ค่า|ส่วน)เบี่ยงเบน(มาตรฐาน)?"
    r"|合计|合計|总计|平均[值値]?|标准差|標準偏差|평균|합계"
)
# A point or a run may be called one of these: a valve's setting, say, or the standard impeller.
_EXTREMES = (
    r"m[aá]x(imum|imo|imal)?|m[ií]n(imum|imo|imal)?|peak|highest|lowest|largest|smallest|best|std|var|range"
    r"|макс(имум)?|мин(имум)?|(ค่า)?(สูง|ต่ำ)สุด|最[大小][值値]?"
)
_AROUND = r"[\s#*]*((grand|overall|column|col\.?) )?(?:{})\.?( values?| of [^\n]*| ?\([^\n]*\))?[ .:=*]*"
_SURE = re.compile(_AROUND.format(_STATISTICS), re.I)
_LIKELY = re.compile(_AROUND.format(_EXTREMES), re.I)
_POINT = re.compile(
    r"shut|clos|open|run.?out|dead|zero|full|rep(eat)?\b|re-?(test|take)|again|check|flow", re.I
)
_NOT_MEASURED = re.compile(r"guarantee|spec\b|specifi|required|ci\b|confidence", re.I)
_WORD = re.compile(r"[^\W\d_]")


def is_summary(label: str) -> bool:
    """Whether a label can be a summary's."""
    return len(label) < 60 and bool(_SURE.fullmatch(label) or _LIKELY.fullmatch(label))


def is_statistic(label: str) -> bool:
    """Whether it can be nothing else."""
    return len(label) < 60 and bool(_SURE.fullmatch(label))


def may_be_statistic(label: str) -> bool:
    """A word in a language that is not listed."""
    return bool(_WORD.search(label)) and not re.search(r"\d", label) and not _POINT.search(label)


def find_summaries(table: Table) -> dict[int, str]:
    """The rows to leave out, each with its label.

    A row goes by its label where that is sure, and otherwise by its numbers being one statistic of the rest.
    """
    labels = _labels(table)
    found = {row: label for row, label in labels.items() if is_statistic(label)}
    found = found if len(found) < len(table) else {}  # a table of means
    likely = [row for row, label in labels.items() if is_summary(label) and row not in found]
    if len(table) > _LONGEST:
        only_last = likely and likely[0] >= len(table) - _LAST
        return found | {row: labels[row] for row in likely if only_last}
    remarked = {row: text for row, text in _labels(table, remarks=True).items() if is_summary(text)}
    likely += [row for row in remarked if row not in labels]
    columns = list(table.numbers().values())
    plain = np.ones(len(table), dtype=bool)
    plain[[*found, *likely]] = False
    for row in likely[-_MOST:]:
        if any(_statistics(columns, row, block, 1) for block in (plain, _group_above(plain, row))):
            found[row] = labels.get(row) or remarked[row]
    end = len(table)
    for start in range(max(end - _LAST, 3), end):
        if start in found:  # it may close one run of several
            continue
        block = _group_above(plain, start)
        # Once the summaries have begun, any word will do.
        rest = (row for row in range(start + 1, end) if not may_be_statistic(labels.get(row, "")))
        each = all(row in found or _sums_up(table, row, block) for row in (start, *rest))
        if each or _several_statistics(columns, range(start, end), block):
            return found | {row: labels.get(row, "") for row in range(start, end)}
    return found


def unsure_rows(table: Table) -> Mask:
    """Rows that may be no measurements: one called Guarantee, or a last one with a word for its number."""
    unsure = np.zeros(len(table), dtype=bool)
    if len(table) > _LONGEST:
        return unsure
    for cells in (*_text_columns(table), *_text_columns(table, remarks=True)):
        named = np.array([bool(_NOT_MEASURED.match(str(cell).strip())) for cell in cells])
        unsure |= named if named.sum() < len(named) / 2 else False  # or else it names the test
        if len(cells) > 2 and _counts(str(cells[0]), str(cells[1])):
            unsure[-_LAST:] |= [may_be_statistic(str(cell)) for cell in cells[-_LAST:]]
    return unsure


def _text_columns(table: Table, remarks: bool = False) -> Iterator[Cells]:
    """Those of labels: before the first reading, or counting the points. Or else the `remarks`."""
    leading = True
    for header, cells in table.pairs():
        leading &= header.name not in NUMERIC
        if cells.dtype.kind == "O" and header.name != "flags":
            counter = len(cells) > 2 and _counts(str(cells[0]), str(cells[1]))
            if (leading or counter) != remarks:
                yield cells


def _labels(table: Table, remarks: bool = False) -> dict[int, str]:
    """The first text in each row, where that has a letter. In a long table, only where it may matter."""
    labels: dict[int, str] = {}
    for cells in reversed(list(_text_columns(table, remarks))):
        texts = cells.tolist()
        try:
            wordy = _WORD.search("".join(texts))
        except TypeError:  # a spreadsheet's own numbers
            texts = [cell if isinstance(cell, str) else "" for cell in texts]
            wordy = _WORD.search("".join(texts))
        if wordy:
            marked = {text for text in set(texts) if is_summary(text.strip())}
            rows = [row for row, text in enumerate(texts) if text in marked] if marked else []
            rows += range(max(len(texts) - _LAST, 0), len(texts))
            labels |= {row: tidy(texts[row]) for row in rows if _WORD.search(texts[row])}
    return dict(sorted(labels.items()))


def _group_above(plain: Mask, row: int) -> Mask:
    """The unbroken run of points that is nearest above a row."""
    block = np.zeros_like(plain)
    if plain[:row].any():
        end = row - int(plain[:row][::-1].argmax())
        start = 0 if plain[:end].all() else end - int(plain[:end][::-1].argmin())
        block[start:end] = True
    return block


def _sums_up(table: Table, row: int, block: Mask) -> bool:
    """Whether a row at the table's end is a summary of the `block` above it."""
    above, columns = np.flatnonzero(block), list(table.numbers().values())
    if len(above) < 3:
        return False
    last = int(above[-1])
    texts = [[tidy(cells[index]) for index in (last - 1, last, row)] for cells in _text_columns(table)]
    matched = _statistics(columns, row, block, 2)
    if any(_counts(before, after) and not re.search(r"\d", own) for before, after, own in texts):
        # The points are numbered, and this row is not.
        return bool(matched) or any(_NOT_MEASURED.match(own) for *_, own in texts)
    if any(before != own and may_be_statistic(own) for _, before, own in texts):
        return bool(matched - {"median"})
    if any(re.search(r"\d", own) for *_, own in texts):
        return False
    apart = table.rows[row] - table.rows[last] > row - last
    return bool(matched - {"median"} if apart else matched & {"sum", "deviation"})


def _several_statistics(columns: list[Array], rows: range, block: Mask) -> bool:
    """Rows that are each another statistic of the block are no chance, whatever their labels."""
    matched = [frozenset(_statistics(columns, row, block, 2)) for row in rows] if block.sum() > 2 else []
    return all(matched) and len(set(matched)) > 1


def _counts(before: str, after: str) -> bool:
    numbers = [re.fullmatch(r"\D*(\d{1,9})\D?", text) for text in (before, after)]
    return bool(numbers[0] and numbers[1] and int(numbers[1][1]) - int(numbers[0][1]) == 1)


def _statistics(columns: list[Array], row: int, block: Mask, least: int) -> set[str]:
    """Those that give every number in the row from the `block`, in at `least` so many columns that vary."""
    matched: set[str] | None = None
    varying = 0
    for column in columns:
        if np.isnan(value := float(column[row])):
            continue
        if len(values := (points := column[block])[~np.isnan(points)]) < 2:
            return set()
        decimals = len(np.format_float_positional(value, trim="-").partition(".")[2])
        margin = min(0.5 * 10.0**-decimals, 0.05 * abs(value)) + 1e-9 * abs(value)  # for its rounding
        near = {name for name, figure in _figures(values) if abs(figure - value) <= margin}
        matched = near if matched is None else matched & near
        if not matched:
            return set()
        varying += bool(np.ptp(values))
    return matched if matched and varying >= least else set()


def _figures(values: Array) -> Iterator[tuple[str, float]]:
    with np.errstate(all="ignore"):
        deviation = values.std(ddof=1)
        yield from (("max", values.max()), ("min", values.min()), ("range", np.ptp(values)))
        yield from (("mean", values.mean()), ("median", np.median(values)), ("sum", values.sum()))
        yield from (("deviation", deviation), ("deviation", values.std()), ("variance", deviation**2))
        yield from (("error", deviation / len(values) ** 0.5), ("count", len(values)))
