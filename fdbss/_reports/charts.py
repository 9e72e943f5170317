"""Line charts in one style, readable without colour."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fdbss._reports.tables import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

# Okabe and Ito's colour-blind-safe palette; each colour also has its own marker.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
BLACK = COLOURS.index("#000000")
_MARKERS = "os^DvPX*<>h"
_MARKED_POINTS = 40
_LEGEND_CHARACTERS_PER_INCH = 11


@dataclass(frozen=True)
class Curve:
    label: str
    x: ArrayLike
    y: ArrayLike
    colour: int = 0
    line: str = "-"
    marked: bool = True
    band: tuple[ArrayLike, ArrayLike] | None = None
    width: float = 0  # in points; by default it suits their number


@dataclass(frozen=True)
class Panel:
    title: str
    y_label: str
    curves: Sequence[Curve]
    log_y: bool = False
    lanes: int = 0  # if the curves are so many rows, which need no scale


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    x_label: str
    panels: Sequence[Sequence[Panel]]  # row by row
    log_x: bool = False
    share_y: bool = True
    panel_inches: tuple[float, float] = (4.6, 3.3)

    def figure(self) -> "Figure":
        from matplotlib.figure import Figure

        rows, columns = len(self.panels), len(self.panels[0])
        width, height = self.panel_inches[0] * columns, self.panel_inches[1] * rows + 1
        figure = Figure(figsize=(width, height), layout="constrained")
        grid = figure.subplots(rows, columns, sharex=True, sharey=self.share_y, squeeze=False)
        legend: dict[str, Line2D] = {}
        for (row, column), axes in np.ndenumerate(grid):
            panel = self.panels[row][column]
            legend |= {printable(curve.label): _draw(axes, curve) for curve in panel.curves}
            _dress(axes, panel, self.log_x)
            axes.set_ylabel(panel.y_label if column == 0 or not self.share_y else "")
            axes.set_xlabel(self.x_label if row == rows - 1 else "")
        if self.title:
            figure.suptitle(self.title, fontsize=11)
        fits = int(width * _LEGEND_CHARACTERS_PER_INCH // (max(map(len, legend)) + 7))
        labels = [label.replace("$", r"\$") for label in legend]
        lines = list(legend.values())
        figure.legend(lines, labels, loc="outside lower center", ncols=max(1, fits), frameon=False)
        return figure

    def png(self) -> bytes:
        image, figure = io.BytesIO(), self.figure()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names, in any script
            figure.savefig(image, format="png", dpi=130)
        return image.getvalue()


def _draw(axes: "Axes", curve: Curve) -> "Line2D":
    colour = COLOURS[curve.colour % len(COLOURS)]
    sparse = np.size(curve.x) <= _MARKED_POINTS
    if curve.band:
        axes.fill_between(curve.x, curve.band[0], curve.band[1], color=colour, alpha=0.14, lw=0)
    return axes.plot(
        curve.x,
        curve.y,
        linestyle=curve.line,
        color=colour,
        marker=_MARKERS[curve.colour % len(_MARKERS)]
        if curve.marked and (sparse or not curve.line)
        else "",
        markersize=4 if np.size(curve.x) < 300 else 1.5,
        markerfacecolor="white" if curve.line == "--" else colour,
        linewidth=curve.width or (1.4 if sparse else 0.9),
        solid_capstyle="butt",
    )[0]


def _dress(axes: "Axes", panel: Panel, log_x: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set_title(panel.title, fontsize=10)
    axes.set(xscale="log" if log_x else "linear", yscale="log" if panel.log_y else "linear")
    if not log_x:
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    if panel.lanes:
        axes.set(ylim=(panel.lanes + 0.6, 0.4), yticks=[])
