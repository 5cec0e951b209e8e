"""The figure: head, shaft power and efficiency against flow."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import CARETDOWN, CARETUP

from daq.analysis.curves import Fits
from daq.analysis.guarantee import Guarantee
from daq.analysis.screening import SUSPECT, usable
from daq.analysis.tolerances import bar
from daq.reduction.arrays import Array, Mask
from daq.reduction.flags import EXCLUDED
from daq.reporting.drawing import DOTS, Drawing, Key, Panel, is_empty, series_style, start_at_zero, strokes
from daq.reporting.palette import GOLD, INK, MUTED, RED
from daq.reporting.study import Series
from daq.reporting.words import axis_label
from daq.tables.language import Words
from daq.tables.reduced import Reduced
from daq.tables.wording import Display

_HEIGHTS = {"head": 2.35, "shaft_power": 1.35, "efficiency": 1.5, "npsh_available": 0.85}
_OVERALL, _NPSH = "overall_efficiency", "npsh_available"
_NAMED = 12  # suspect points of one curve


def trusted(points: Reduced) -> Mask:
    """The points that a curve is fitted to."""
    return usable(points) & ~points.has(SUSPECT)


@dataclass(frozen=True)
class Chart:
    series: list[Series]
    display: Display
    words: Words
    guarantee: Guarantee | None = None
    reference: Series | None = None
    overlaid: bool = False  # the curves should coincide, so each lets those beneath it show

    def drawing(self) -> Drawing:
        panels = [
            Panel(
                axis_label(name, self.display, self.words).replace(self.words(_NPSH), self.words("npsha")),
                height,
                partial(self._panel, name=name),
            )
            for name, height in _HEIGHTS.items()
            if name == "head" or self._has(name) or (name == "efficiency" and self._has(_OVERALL))
        ]
        along = axis_label("flow", self.display, self.words)
        return Drawing("Head, shaft power and efficiency against flow", panels, along, self._keys())

    def _has(self, name: str) -> bool:
        """NPSH available is never translated, so it is not drawn against a flow that was."""
        return any(
            np.isfinite(points.results[name]).any()
            and not (name == "npsh_available" and "speed" in points.rated)
            for _, points, _ in self.series
        )

    def _panel(self, axes: Axes, name: str) -> None:
        self._contents(axes, name)
        for index, series in enumerate(self.series):
            best, bracketed = series.fits.peak() if series.fits else (None, False)
            if best and bracketed and hasattr(best, name):
                face = series_style(index)["color"] if self._several else GOLD
                self._plot(axes, name, best.flow, getattr(best, name), markerfacecolor=face, **_STAR)
        if name == "shaft_power" and (drawn := self._drawn()) is not None:
            self._plot(axes, name, self.series[0].points.results["flow"], drawn, **_DRAWN)
        if is_empty(axes, self.words("nothing_to_draw")):
            axes.set_xticks([])
            return
        start_at_zero(axes)
        if name == "head" and self.guarantee and self.guarantee.head and not self._several:
            self._close_up(axes, self.guarantee, self.guarantee.head)

    def _contents(self, axes: Axes, name: str) -> None:
        if self.reference and self.reference.fits:
            self._curve(axes, name, self.reference.fits, **_REFERENCE)
        for index, series in enumerate(self.series):
            self._points(axes, name, series.points, **series_style(index))
            if series.fits:
                self._curve(axes, name, series.fits, color=series_style(index)["color"], **self._line(index))
            if name == "efficiency":
                self._overall(axes, series.points, series_style(index)["color"])
        for point in self.guarantee.points if self.guarantee else ():
            self._guarantee(axes, name, point)

    def _line(self, index: int) -> dict[str, Any]:
        return {"linewidth": 1.3, "linestyle": (0, (6 / index, 3)) if self.overlaid and index else "-"}

    def _close_up(self, axes: Axes, g: Guarantee, head: float) -> None:
        """The cross is too small to judge by eye at full scale, so a free part of the panel repeats it."""
        axes.get_xlim()  # which settles the limits
        x, y = axes.transLimits.transform(np.vstack([line.get_xydata() for line in axes.lines])).T
        for left, bottom in ((0.075, 0.13), (0.38, 0.13), (0.75, 0.58), (0.075, 0.58)):
            if not ((abs(x - left - 0.1) < 0.16) & (abs(y - bottom - 0.16) < 0.25)).any():
                break
        else:
            return
        inset = axes.inset_axes((left, bottom, 0.24, 0.39))
        self._contents(inset, "head")
        if g.needs_power and g.limits.flow:
            self._plot(inset, "head", [0, 2 * g.flow], [0, 2 * head], color=RED, linewidth=0.6, linestyle=":")
        for name, value, band, limit in (
            ("flow", g.flow, g.limits.flow, inset.set_xlim),
            ("head", head, g.limits.head, inset.set_ylim),
        ):
            low, high = self.display.of(name, np.array(bar(value, band)) + value * np.array([-0.05, 0.05]))
            limit(low, high)
        inset.locator_params(nbins=3)
        inset.tick_params(labelsize=6.5, length=2, pad=1.5)

    @property
    def _several(self) -> bool:
        return len(self.series) > 1

    def _plot(self, axes: Axes, name: str, flow: Any, values: Any, **style: Any) -> None:
        axes.plot(self.display.of("flow", flow), self.display.of(name, values), **style)

    def _curve(self, axes: Axes, name: str, fits: Fits, **style: Any) -> None:
        if curve := getattr(fits, name, None):
            flow = np.linspace(fits.head.low, fits.head.high, 240)
            self._plot(axes, name, flow, curve(flow), **style)

    def _overall(self, axes: Axes, points: Reduced, colour: str) -> None:
        """It shares the panel of the pump's own efficiency, and so its unit."""
        rows = np.flatnonzero(trusted(points) & np.isfinite(points.results[_OVERALL]))
        rows = rows[points.results["flow"][rows].argsort()]
        flow, values = points.results["flow"][rows], points.results[_OVERALL][rows]
        self._plot(axes, "efficiency", flow, values, **_WIRE_TO_WATER | {"color": colour})

    def _points(self, axes: Axes, name: str, points: Reduced, color: str, marker: str) -> None:
        flow, values = points.results["flow"], points.results[name]
        shown = points.current & np.isfinite(flow) & np.isfinite(values)
        if points.uncertainty and shown.any():
            across, up = (np.nan_to_num(points.uncertainty[key][shown]) for key in ("flow", name))
            x, y = flow[shown], values[shown]
            bars = {"color": color, "linewidth": 0.6, "alpha": 0.45 if self._several else 0.8}
            self._plot(axes, name, strokes(x - across, x + across), strokes(y, y), **bars)
            self._plot(axes, name, strokes(x, x), strokes(y - up, y + up), **bars)
        flagged = points.flagged
        style = {"color": color, "marker": marker, "markersize": 3.4 if self._several else 4.2, "zorder": 3}
        for rows, face in ((shown & ~flagged, color), (shown & flagged, "white")):
            self._plot(axes, name, flow[rows], values[rows], markerfacecolor=face, **DOTS, **style)
        excluded = points.has(EXCLUDED)
        self._plot(axes, name, flow[excluded], values[excluded], **_EXCLUDED)
        suspect = np.flatnonzero(shown & points.has(SUSPECT))
        self._plot(axes, name, flow[suspect], values[suspect], **_RING)
        for row in suspect[:_NAMED] if name == "head" else ():
            place = float(self.display.of("flow", flow[row])), float(self.display.of(name, values[row]))
            words = self.words.points([int(points.numbers[row])], points.noun)
            axes.annotate(words, place, (7, -2.5), textcoords="offset points", color=RED, size=7)

    def _drawn(self) -> Array | None:
        """The motor's input, where it shows why the points are flagged."""
        points = self.series[0].points
        if self._several or "power_balance" not in points.flag_counts():
            return None
        drawn = np.where(points.current, points.power_drawn(), math.nan)
        return drawn if np.isfinite(drawn).any() else None

    def _guarantee(self, axes: Axes, name: str, g: Guarantee) -> None:
        bold = {"color": RED, "linewidth": 1.4, "zorder": 5}
        if name == "head" and g.head:
            flows, heads = bar(g.flow, g.limits.flow), bar(g.head, g.limits.head)
            self._plot(axes, name, flows, [g.head] * 2, marker="|", markersize=4, **bold)
            self._plot(axes, name, [g.flow] * 2, heads, marker="_", markersize=4, **bold)
            if math.isinf(g.limits.head[1]):
                self._plot(axes, name, g.flow, heads[0], marker=CARETUP, markersize=6, **bold)
        if name == "head" and g.shut_off_head:
            heads = bar(g.shut_off_head, g.limits.shut_off_head or g.limits.head)
            self._plot(axes, name, [0, 0], heads, marker="_", markersize=4, **bold)
        promises = {"efficiency": (g.efficiency, g.overall_efficiency), "shaft_power": (g.power,)}
        for promised in filter(None, promises.get(name, ())):
            powers = (s.points.results["shaft_power"][trusted(s.points)] for s in self.series)
            limits = g.limits_at(max(np.fmax.reduce(each, initial=0.0) for each in powers))
            ends = bar(promised, (0, limits.efficiency if name == "efficiency" else limits.power))
            self._plot(axes, name, [g.flow] * 2, ends, marker="_", markersize=6, **bold)
        for each in (each for each in g.criteria if each.watch == name and each.flows):
            towards = CARETDOWN if each.at_most else CARETUP  # it stands on the side that fails
            self._plot(
                axes, name, each.flows, [each.limit] * len(each.flows), marker=towards, markersize=6, **bold
            )

    def _keys(self) -> list[Key]:
        keys = [
            Key(
                series.label,
                series_style(index) | {"markersize": 4} | (self._line(index) if series.fits else DOTS),
            )
            for index, series in enumerate(self.series)
            if len(series.points)
        ]
        if any((series.points.flagged & series.points.current).any() for series in self.series):
            keys.append(Key(self.words("flagged_key"), _HOLLOW))
        if any(series.points.has(SUSPECT).any() for series in self.series):
            keys.append(Key(self.words("suspect_key"), _RING))
        if any(series.points.has(EXCLUDED).any() for series in self.series):
            keys.append(Key(self.words("excluded_key"), _EXCLUDED))
        if self._has(_OVERALL):
            keys.append(Key(self.words("overall_efficiency"), _WIRE_TO_WATER))
        if any(series.fits and series.fits.peak()[1] for series in self.series):
            keys.append(
                Key(self.words("best_key"), _STAR | {"markerfacecolor": "white" if self._several else GOLD})
            )
        if self._drawn() is not None:
            keys.append(Key(self.words("drawn_key"), _DRAWN))
        if self.guarantee and self.guarantee.head:
            keys.append(Key(self.words("guarantee_key", grade=self.guarantee.standard(self.words)), _CROSS))
        if self.reference and self.reference.fits:
            keys.append(Key(self.words("reference_key", name=self.reference.label), _REFERENCE))
        return keys


_HOLLOW = DOTS | {"marker": "o", "markersize": 4, "color": INK, "markerfacecolor": "white"}
_RING = DOTS | {"marker": "o", "markersize": 10, "color": RED, "markerfacecolor": "none"}
_EXCLUDED = DOTS | {"marker": "X", "markersize": 6, "color": MUTED}
_WIRE_TO_WATER: dict[str, Any] = {
    "color": INK,
    "marker": "+",
    "markersize": 4,
    "linestyle": ":",
    "linewidth": 0.8,
}
_CROSS = DOTS | {"marker": "+", "markersize": 9, "color": RED}
_REFERENCE: dict[str, Any] = {"color": MUTED, "linestyle": "--", "linewidth": 1}
_STAR: dict[str, Any] = {
    "linestyle": "",
    "marker": "*",
    "markersize": 10,
    "markeredgecolor": INK,
    "markeredgewidth": 0.6,
    "zorder": 4,
}
_DRAWN: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 4, "color": RED}
