"""The sheet of a workbook that is for a person: the pump, its points, the fitted curves and a chart."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from daq.analysis.acceptance import judge
from daq.analysis.guarantee import Given
from daq.analysis.head_curves import head_curves
from daq.analysis.orders import find_guarantee, find_order, weight_of
from daq.analysis.screening import usable
from daq.errors import InputError
from daq.quantities import RESULTS
from daq.reduction.arrays import Array
from daq.reduction.flags import explain
from daq.reporting.advice import for_customer
from daq.reporting.fitted import Fitted, fitted_curves
from daq.reporting.palette import SERIES
from daq.reporting.units import report_display
from daq.reporting.words import axis_label, basis, places_for
from daq.tables.exports import Sheet, text_cell
from daq.tables.language import english
from daq.tables.reading.sheets import OUR_SUMMARY
from daq.tables.reduced import Reduced
from daq.tables.wording import Display

MAX_POINTS = 5000  # more are a log, which only the first sheet holds

_SHOWN = ("flow", "head", "shaft_power", "efficiency")
_WIDTHS = (16, 14, 14, 18, 15, 24)  # of the columns, in letters; the charts stand to their right
_CHART = (17.0, 8.5)  # cm
_CHART_ROWS = 18


class _Block(NamedTuple):
    """Where a table's figures stand on the sheet."""

    title: str
    first: int
    last: int
    colour: str
    is_curve: bool


def pump_sheet(points: Reduced, chosen: Mapping[str, str], speed: str | None = None) -> Sheet | None:
    """None for a run that has no point of a head curve."""
    if not 0 < usable(points.curve_points()).sum() <= MAX_POINTS:
        return None
    guarantee = find_guarantee(None, points, Given())
    asked = {name: unit for name, unit in chosen.items() if name in RESULTS}
    display = report_display(
        points,
        guarantee.typed_in if guarantee else {},
        asked,
        guarantee.weight if guarantee else weight_of(points),
    )
    try:
        curves: Sequence[Fitted | Reduced] = fitted_curves(points, speed)
    except InputError:  # too few points for a curve
        curves = head_curves(points)
    facts = _facts(points)
    if guarantee:
        facts["Verdict"] = english()("no_verdict")
        with contextlib.suppress(InputError):
            facts["Verdict"] = guarantee.outcome(judge(points, guarantee).accepted, english())
            facts["Verdict"] += f" {english()('provisional')}" * guarantee.provisional
    return lambda book: _Writer(book, display).write(facts, points.told([]), curves)


def _facts(points: Reduced) -> dict[str, str]:
    order = find_order(None, points)
    facts = (
        order.pump.model_dump(exclude={"stages"}) | {"customer": order.customer, "reference": order.reference}
        if order
        else {}
    )
    facts |= {"date": points.started, "bench": points.bench.name if points.bench else ""}
    return {english()(key): text for key, text in facts.items() if text}


class _Writer:
    def __init__(self, book: Any, display: Display) -> None:
        from openpyxl.utils import get_column_letter

        self._sheet, self._display, self._row = book.create_sheet(OUR_SUMMARY), display, 0
        for index, width in enumerate(_WIDTHS, 1):
            self._sheet.column_dimensions[get_column_letter(index)].width = width
        self._sheet.sheet_view.showGridLines, self._sheet.sheet_view.tabSelected = False, True
        self._sheet.sheet_properties.pageSetUpPr.fitToPage = True
        self._sheet.page_setup.orientation, self._sheet.page_setup.fitToHeight = "landscape", 0

    def write(self, facts: Mapping[str, str], notes: list[str], curves: Sequence[Fitted | Reduced]) -> None:
        self._add([self._text("Pump test", bold=True)])
        for name, text in facts.items():
            self._add([self._text(name, bold=True), self._text(text)])
        for note in filter(None, map(for_customer, notes)):
            self._add([self._text("Note", bold=True), self._text(note)])
        top, blocks = self._row + 2, []
        tests = [curve.points if isinstance(curve, Fitted) else curve for curve in curves]
        for index, test in enumerate(tests):
            rows = np.flatnonzero(usable(test))
            points = test.take(rows[test.results["flow"][rows].argsort()])
            remarks = [
                for_customer(" ".join(explain(f) for f in words.split(";") if f)) for words in points.words
            ]
            blocks.append(
                self._table("Points", index, test, points.results, points.numbers.tolist(), remarks)
            )
        for index, curve in enumerate(curves):
            if isinstance(curve, Fitted):
                blocks.append(self._table("Fitted curve", index, curve.points, curve.sampled()))
        drawn = [name for name in _SHOWN[1:] if any(np.isfinite(test.results[name]).any() for test in tests)]
        for index, name in enumerate(drawn):
            self._sheet.add_chart(self._chart(name, blocks), f"G{top + index * _CHART_ROWS}")

    def _table(
        self,
        kind: str,
        index: int,
        test: Reduced,
        results: Mapping[str, Array],
        numbers: Sequence[int] = (),
        remarks: Sequence[str] = (),
    ) -> _Block:
        from openpyxl.styles import Alignment

        words, shown = english(), {name: self._display.of(name, results[name]) for name in _SHOWN}
        self._add([])
        self._add([self._text(kind, bold=True), self._text(basis(test, self._display, words))])
        headings = [self._text(axis_label(name, self._display, words), bold=True) for name in _SHOWN]
        for heading in headings:
            heading.alignment = Alignment(horizontal="right")
        first = self._text(words(test.noun), bold=True) if numbers else None
        self._add([first, *headings, self._text(" Remarks", bold=True) if any(remarks) else None])
        formats = {name: f"0.{'0' * places_for(name, values)}".rstrip(".") for name, values in shown.items()}
        start = self._row + 1
        for row in range(len(shown["flow"])):
            cells = [self._number(float(shown[name][row]), formats[name]) for name in _SHOWN]
            number = self._number(numbers[row], "0", left=True) if numbers else None
            self._add([number, *cells, self._text(f" {remarks[row]}") if remarks and remarks[row] else None])
        title = f"{kind}, {test.run}" if test.run and not test.rated else kind
        return _Block(title, start, self._row, SERIES[index % len(SERIES)].lstrip("#"), not numbers)

    def _chart(self, name: str, blocks: list[_Block]) -> Any:
        from openpyxl.chart import Reference, ScatterChart, Series

        chart: Any = ScatterChart(scatterStyle="lineMarker", varyColors=False)
        (chart.width, chart.height), chart.legend.position = _CHART, "b"
        for axis, along in ((chart.x_axis, "flow"), (chart.y_axis, name)):
            axis.title, axis.number_format = axis_label(along, self._display, english()), "General"
            axis.delete, axis.scaling.min, axis.title.overlay = False, 0, False
        for block in (block for block in blocks if block.last >= block.first):
            flows, values = (
                Reference(
                    self._sheet, 2 + _SHOWN.index(each), block.first, 2 + _SHOWN.index(each), block.last
                )
                for each in ("flow", name)
            )
            series = Series(values, flows, title=block.title)
            series.smooth, line = False, series.graphicalProperties.line
            series.marker.symbol = "none" if block.is_curve else "circle"
            if block.is_curve:
                line.solidFill, line.width = block.colour, 19050  # 1.5 points
            else:
                line.noFill, series.marker.size = True, 6
                series.marker.graphicalProperties.solidFill = block.colour
            chart.series.append(series)
        return chart

    def _add(self, cells: list[Any]) -> None:
        self._sheet.append(cells)
        self._row += 1

    def _text(self, text: str, bold: bool = False) -> Any:
        return text_cell(self._sheet, text, bold)

    def _number(self, value: float, form: str, left: bool = False) -> Any:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment

        cell = WriteOnlyCell(self._sheet, value if math.isfinite(value) else None)
        cell.number_format, cell.alignment = form, Alignment(horizontal="left" if left else "right")
        return cell
