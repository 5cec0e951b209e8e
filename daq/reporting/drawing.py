"""What every figure shares: panels as wide as the page's text, over one legend. Lengths are in inches."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from daq.reduction.arrays import Array
from daq.reporting.palette import INK, RED, RULE, SERIES

WIDTH = 6.9
DOTS: dict[str, Any] = {"linestyle": "", "markeredgewidth": 0.9}

_MARKERS = "osD^v"  # with the colours, no two of 35 runs look alike, even in grey
_SQUEEZED = 0.6
_GAP, _LEFT, _RIGHT, _AXIS, _LINE = 0.14, 0.66, 0.06, 0.5, 0.19


class Panel(NamedTuple):
    label: str  # of its upright axis
    height: float
    paint: Callable[[Axes], None]


class Key(NamedTuple):
    """An entry in the legend."""

    label: str
    style: dict[str, Any]


@dataclass(frozen=True)
class Drawing:
    description: str  # for those who cannot see it
    panels: Sequence[Panel]
    along: str  # the label of the level axis
    keys: Sequence[Key] = ()
    titled: bool = False  # each panel has room for a title
    abreast: int = 1  # panels in a row. In a single column, they share their level axis

    @property
    def height(self) -> float:
        return self._plotted + self._margins

    @property
    def least_height(self) -> float:
        """At which it can still be read."""
        return _SQUEEZED * self._plotted + self._margins

    def figure(self, height: float | None = None, heading: str = "", warning: str = "") -> Figure:
        """Away from its report, a figure must carry its own heading and warning."""
        lines = [(line, INK, "bold") for line in textwrap.wrap(heading, 80)]
        lines += [(line, RED, "normal") for line in textwrap.wrap(warning, 95)]
        top = (len(lines) + 0.7) * _LINE if lines else 0.0
        height = height or self.height
        figure = Figure(figsize=(WIDTH, top + height))
        for index, (line, colour, weight) in enumerate(lines):
            figure.text(
                _LEFT / WIDTH, 1 - (index + 1.2) * _LINE / (top + height), line, c=colour, weight=weight
            )
        squeeze = (height - self._margins) / self._plotted
        for panel, axes in zip(self.panels, self._axes(figure, top, squeeze), strict=True):
            axes.grid(color=RULE, linewidth=0.5)
            axes.set_axisbelow(True)
            axes.spines[["top", "right"]].set_visible(False)
            axes.margins(x=0.02, y=0.09)
            axes.tick_params(length=2.5, labelcolor=INK)
            axes.set_ylabel(panel.label)
            panel.paint(axes)
        self._legend(figure)
        return figure

    @property
    def _rows(self) -> list[Sequence[Panel]]:
        return [
            self.panels[start : start + self.abreast] for start in range(0, len(self.panels), self.abreast)
        ]

    @property
    def _plotted(self) -> float:
        return sum(row[0].height for row in self._rows)

    @property
    def _gaps(self) -> tuple[float, float]:
        """Above each row, and between it and the next."""
        return _GAP + _LINE * self.titled, _AXIS * (self.abreast > 1)

    @property
    def _margins(self) -> float:
        above, between = self._gaps
        return len(self._rows) * (above + between) - between + _AXIS + self._legend_rows * _LINE

    def _axes(self, figure: Figure, top: float, squeeze: float) -> list[Axes]:
        place, high, stacked = WIDTH / self.abreast, figure.get_figheight(), self.abreast == 1
        width, (above, between) = place - _LEFT - _RIGHT, self._gaps
        made: list[Axes] = []
        for row in self._rows:
            height = row[0].height * squeeze
            top += above + height
            for column in range(len(row)):
                box = ((column * place + _LEFT) / WIDTH, 1 - top / high, width / WIDTH, height / high)
                made.append(figure.add_axes(box, sharex=made[0] if made and stacked else None))
                made[-1].yaxis.set_label_coords((0.17 - _LEFT) / width, 0.5)
            top += between
        for axes in made:
            if stacked and axes is not made[-1]:
                axes.tick_params(labelbottom=False)
            else:
                axes.set_xlabel(self.along)
        return made

    @property
    def _legend_columns(self) -> int:
        widths = [0.064 * len(shortened(key.label)) + 0.45 for key in self.keys] or [WIDTH]  # near enough
        return len(widths) if sum(widths) <= WIDTH else max(int(WIDTH / max(widths)), 1)

    @property
    def _legend_rows(self) -> int:
        return math.ceil(len(self.keys) / self._legend_columns)

    def _legend(self, figure: Figure) -> None:
        if self.keys:
            figure.legend(
                [Line2D([], [], **key.style) for key in self.keys],
                [f" {shortened(key.label)}" for key in self.keys],  # one that starts with _ would be dropped
                loc="upper center",
                bbox_to_anchor=(0.5, (self._legend_rows * _LINE + 0.1) / figure.get_figheight()),
                ncols=self._legend_columns,
                frameon=False,
                fontsize=8,
                handletextpad=0.3,
                columnspacing=1.4,
            )


def series_style(index: int) -> dict[str, Any]:
    return {"color": SERIES[index % len(SERIES)], "marker": _MARKERS[index % len(_MARKERS)]}


def shortened(label: str, most: int = 48) -> str:
    line = " ".join(label.split())
    return line if len(line) <= most else f"{line[: most // 2 - 4]}…{line[-(most // 2 + 3) :]}"


def strokes(starts: Array, ends: Array) -> Array:
    """Many short lines as one, parted by NaN, which draws far faster."""
    return np.column_stack([starts, ends, np.full(len(starts), math.nan)]).ravel()


def is_empty(axes: Axes, why: str) -> bool:
    """If nothing was plotted, says why in its place."""
    if empty := not np.isfinite(axes.dataLim.bounds).all():
        axes.text(0.5, 0.5, why, ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    return empty


def start_at_zero(axes: Axes) -> None:
    """Unless something lies well below it."""
    if axes.dataLim.y0 >= -0.01 * axes.dataLim.y1:
        axes.set_ylim(0, 1.09 * axes.dataLim.y1 or 1)
        for line in axes.lines:  # so that a point on the axis is whole
            line.set_clip_on(False)
