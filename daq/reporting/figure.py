"""The figure: head, shaft power and efficiency against flow."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from daq.analysis.curves import Fits
from daq.analysis.guarantee import Guarantee
from daq.quantities import RESULTS
from daq.reduction.arrays import Array
from daq.reporting.blocks import ACCENT, INK, MUTED, RULE, TONES
from daq.tables.reduced import Reduced
from daq.tables.wording import Display

WIDTH = 6.9  # inches

_COLOURS = (ACCENT, "#d1620a", "#1b8a5a", "#a83a8c", "#3aa0d8", "#8a6d1d", "#444444")
_MARKERS = "osD^v"  # with the colours, no two of 35 runs look alike, even in grey
_RED, _GOLD = TONES["bad"][0], "#f2b705"
_HEIGHTS = {"head": 2.35, "shaft_power": 1.45, "efficiency": 1.55}
_GAP, _LEFT, _RIGHT, _AXIS, _LINE = 0.14, 0.62, 0.06, 0.5, 0.19


class Series(NamedTuple):
    label: str
    points: Reduced
    fits: Fits | None


@dataclass(frozen=True)
class Chart:
    series: list[Series]
    display: Display
    guarantee: Guarantee | None = None
    reference: Series | None = None

    @property
    def panels(self) -> list[str]:
        """Those that have something to show."""
        return [
            name
            for name in _HEIGHTS
            if name == "head" or any(np.isfinite(s.points.results[name]).any() for s in self.series)
        ]

    @property
    def height(self) -> float:
        keys = self._keys()
        rows = math.ceil(len(keys) / _legend_columns(keys))
        return sum(_HEIGHTS[name] + _GAP for name in self.panels) + _AXIS + rows * _LINE + 0.05

    def draw(self, figure: Figure, left: float, top: float) -> None:
        """With its top left corner so many inches from the figure's."""
        wide, high = figure.get_size_inches()
        first: Axes | None = None
        for name in self.panels:
            top += _HEIGHTS[name] + (_GAP if first else 0.06)
            box = (
                (left + _LEFT) / wide,
                1 - top / high,
                (WIDTH - _LEFT - _RIGHT) / wide,
                _HEIGHTS[name] / high,
            )
            axes = figure.add_axes(box, sharex=first)
            first = first or axes
            self._panel(axes, name)
            axes.tick_params(labelbottom=name == self.panels[-1], length=2.5, labelcolor=INK)
        axes.set_xlabel(f"Flow [{self.display.unit('flow')}]")
        if keys := self._keys():
            figure.legend(
                [handle for handle, _ in keys],
                [f" {label}" for _, label in keys],  # a label that starts with _ would be dropped
                loc="upper center",
                bbox_to_anchor=((left + (WIDTH + _LEFT / 2) / 2) / wide, 1 - (top + _AXIS - 0.08) / high),
                ncols=_legend_columns(keys),
                frameon=False,
                fontsize=8,
                handletextpad=0.3,
                columnspacing=1.4,
            )

    def _panel(self, axes: Axes, name: str) -> None:
        axes.set_ylabel(f"{RESULTS[name].label} [{self.display.unit(name)}]")
        axes.yaxis.set_label_coords(-0.075, 0.5)
        axes.grid(color=RULE, linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0.02, y=0.09)
        self._contents(axes, name)
        for index, series in enumerate(self.series):
            best, bracketed = series.fits.peak() if series.fits else (None, False)
            if best and bracketed:
                face = _style(index)["color"] if self._several else _GOLD
                self._plot(axes, name, best.flow, getattr(best, name), markerfacecolor=face, **_STAR)
        if name == "shaft_power" and (drawn := self._drawn()) is not None:
            self._plot(axes, name, self.series[0].points.results["flow"], drawn, **_DRAWN)
        if not np.isfinite(axes.dataLim.bounds).all():
            axes.text(0.5, 0.5, "No point has both a flow and a head", ha="center", transform=axes.transAxes)
            axes.set(xticks=[], yticks=[])
        elif axes.dataLim.y0 >= -0.01 * axes.dataLim.y1:
            axes.set_ylim(0, 1.09 * axes.dataLim.y1 or 1)
            for line in axes.lines:  # so that a point on the axis is whole
                line.set_clip_on(False)
        if name == "head" and self.guarantee and not self._several:
            self._close_up(axes, self.guarantee)

    def _contents(self, axes: Axes, name: str) -> None:
        if self.reference and self.reference.fits:
            self._curve(axes, name, self.reference.fits, color=MUTED, linestyle="--", linewidth=1)
        for index, series in enumerate(self.series):
            self._points(axes, name, series.points, **_style(index))
            if series.fits:
                self._curve(axes, name, series.fits, color=_style(index)["color"], linewidth=1.3)
        if self.guarantee:
            self._guarantee(axes, name, self.guarantee)

    def _close_up(self, axes: Axes, g: Guarantee) -> None:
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
        if g.efficiency or g.power:
            self._plot(
                inset, "head", [0, 2 * g.flow], [0, 2 * g.head], color=_RED, linewidth=0.6, linestyle=":"
            )
        for name, value, band, limit in (
            ("flow", g.flow, g.limits.flow, inset.set_xlim),
            ("head", g.head, g.limits.head, inset.set_ylim),
        ):
            low, high = self.display.of(name, value * (1 + np.array(band) + np.array([-0.05, 0.05])))
            limit(low, high)
        inset.locator_params(nbins=3)
        inset.tick_params(labelsize=6.5, length=2, pad=1.5)

    @property
    def _several(self) -> bool:
        return len(self.series) > 1

    def _plot(self, axes: Axes, name: str, flow: Any, values: Any, **style: Any) -> None:
        axes.plot(self.display.of("flow", flow), self.display.of(name, values), **style)

    def _curve(self, axes: Axes, name: str, fits: Fits, **style: Any) -> None:
        flow = np.linspace(fits.head.low, fits.head.high, 120)
        self._plot(axes, name, flow, getattr(fits, name)(flow), **style)

    def _points(self, axes: Axes, name: str, points: Reduced, color: str, marker: str) -> None:
        flow, values = points.results["flow"], points.results[name]
        shown = points.current & np.isfinite(flow) & np.isfinite(values)
        if points.uncertainty and shown.any():
            across, up = (np.nan_to_num(points.uncertainty[key][shown]) for key in ("flow", name))
            x, y = flow[shown], values[shown]
            bars = {"color": color, "linewidth": 0.6, "alpha": 0.45 if self._several else 0.8}
            self._plot(axes, name, _strokes(x - across, x + across), _strokes(y, y), **bars)
            self._plot(axes, name, _strokes(x, x), _strokes(y - up, y + up), **bars)
        flagged = points.flags != ""
        style = {"color": color, "marker": marker, "markersize": 3.4 if self._several else 4.2, "zorder": 3}
        for rows, face in ((shown & ~flagged, color), (shown & flagged, "white")):
            self._plot(axes, name, flow[rows], values[rows], markerfacecolor=face, **_DOTS, **style)

    def _drawn(self) -> Array | None:
        """The motor's input, where it shows why the points are flagged."""
        points = self.series[0].points
        if self._several or "power_balance" not in points.flag_counts():
            return None
        drawn = np.where(points.current, points.power_drawn(), math.nan)
        return drawn if np.isfinite(drawn).any() else None

    def _guarantee(self, axes: Axes, name: str, g: Guarantee) -> None:
        bold = {"color": _RED, "linewidth": 1.4, "zorder": 5}
        if name == "head":
            flows, heads = (
                value * (1 + np.array(band))
                for value, band in ((g.flow, g.limits.flow), (g.head, g.limits.head))
            )
            self._plot(axes, name, flows, [g.head, g.head], marker="|", markersize=4, **bold)
            self._plot(axes, name, [g.flow, g.flow], heads, marker="_", markersize=4, **bold)
            return
        promised, share = (
            (g.efficiency, g.limits.efficiency) if name == "efficiency" else (g.power, g.limits.power)
        )
        if promised:
            self._plot(
                axes, name, [g.flow] * 2, [promised, promised * (1 + share)], marker="_", markersize=6, **bold
            )

    def _keys(self) -> list[tuple[Line2D, str]]:
        keys = [
            (_key(**_style(index), markersize=4, linewidth=1.3 if series.fits else 0), series.label)
            for index, series in enumerate(self.series)
            if len(series.points)
        ]
        if any((series.points.flags[series.points.current] != "").any() for series in self.series):
            keys.append(
                (_key(marker="o", markersize=4, color=INK, markerfacecolor="white", **_DOTS), "Flagged point")
            )
        if any(series.fits and series.fits.peak()[1] for series in self.series):
            keys.append(
                (_key(**_STAR, markerfacecolor="white" if self._several else _GOLD), "Best efficiency")
            )
        if self._drawn() is not None:
            keys.append((_key(**_DRAWN), "Most the motor can have drawn"))
        if self.guarantee:
            keys.append(
                (
                    _key(marker="+", markersize=9, color=_RED, linestyle=""),
                    f"Guarantee, grade {self.guarantee.grade}",
                )
            )
        if self.reference and self.reference.fits:
            keys.append(
                (_key(color=MUTED, linestyle="--", linewidth=1), f"Reference: {self.reference.label}")
            )
        return [(handle, _shortened(label)) for handle, label in keys]


_DOTS: dict[str, Any] = {"linestyle": "", "markeredgewidth": 0.9}
_STAR: dict[str, Any] = {
    "linestyle": "",
    "marker": "*",
    "markersize": 10,
    "markeredgecolor": INK,
    "markeredgewidth": 0.6,
    "zorder": 4,
}
_DRAWN: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 4, "color": _RED}


def _style(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _key(**style: Any) -> Line2D:
    return Line2D([], [], **style)


def _shortened(label: str) -> str:
    line = " ".join(label.split())
    return line if len(line) <= 48 else f"{line[:20]}…{line[-27:]}"


def _legend_columns(keys: list[tuple[Line2D, str]]) -> int:
    widths = [0.064 * len(label) + 0.45 for _, label in keys] or [WIDTH]  # in inches, near enough
    return len(widths) if sum(widths) <= WIDTH else max(int(WIDTH / max(widths)), 1)


def _strokes(starts: Array, ends: Array) -> Array:
    """Many short lines as one, parted by NaN, which draws far faster."""
    return np.column_stack([starts, ends, np.full(len(starts), math.nan)]).ravel()


def alone(chart: Chart, heading: str = "", warning: str = "") -> Figure:
    """The chart as a figure of its own. Away from its report, it must carry its own warning."""
    lines = [(line, INK, "bold") for line in textwrap.wrap(heading, 85)]
    lines += [(line, _RED, "normal") for line in textwrap.wrap(warning, 100)]
    margin = 0.15 if lines else 0.08
    top = margin + len(lines) * _LINE
    figure = Figure(figsize=(WIDTH + 2 * margin, chart.height + top + margin / 2))
    for index, (line, colour, weight) in enumerate(lines):
        place = (margin + _LEFT, figure.get_figheight() - margin - (index + 0.5) * _LINE)
        figure.text(*place, line, color=colour, weight=weight, transform=figure.dpi_scale_trans)
    chart.draw(figure, margin, top)
    return figure
