"""A fault's segments, unfolded and seen face on."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from faultvolume.arrays import Array
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import plane_axes
from faultvolume.plotting import WIDTH_IN, star

# A cell with less than this share of the greatest slip is drawn as one that hardly slipped.
SLIPPING = 0.05
# More segments than this in a line are too small to read.
MOST_IN_LINE = 3
# No panel has less than this share of its line, or it could not hold its title and ticks.
_LEAST_SHARE = 0.1
# The room that an axis's label, a full title and an arrow need.
_LABEL_IN, _TITLE_IN, _ARROW_IN = 1.1, 1.7, 0.11


class Faces:
    """The segments unfolded, at one scale, with distances along their surfaces.

    All are seen from the largest one's hanging wall, in their order along its strike. With `wrapped`, more
    than three are set in several lines, by number.
    """

    def __init__(self, fault: FiniteSource, *, wrapped: bool = False) -> None:
        self.fault, sheets = fault, fault.sheets
        self.numbers = np.unique(fault.cell_segments)
        ahead = plane_axes(sheets[0].strike, 90)[0]
        self._reversed = [plane_axes(sheet.strike, 90)[0] @ ahead < 0 for sheet in sheets]
        lines = math.ceil(len(sheets) / MOST_IN_LINE) if wrapped else 1
        self.order = list(range(len(sheets)))
        if lines == 1:
            self.order.sort(key=lambda number: float(sheets[number].centre_km @ ahead))
        sizes = np.zeros((lines, math.ceil(len(sheets) / lines), 2))
        sizes.reshape(-1, 2)[: len(sheets)] = [(sheets[n].length_km, sheets[n].width_km) for n in self.order]
        lengths, self._widths = sizes[..., 0].max(axis=0), sizes[..., 1].max(axis=1)
        self._lengths = np.maximum(lengths, _LEAST_SHARE * lengths.sum())
        self._inches_per_km = 1.0

    @property
    def is_long(self) -> bool:
        """Whether it fills the page's width by itself."""
        return bool(self._lengths.sum() > 2 * self._widths.sum() or len(self._lengths) > 2)

    def panels(self, rows: int, repeats: int = 1, tallest_in: float = 3.6) -> tuple[Figure, Array]:
        """Axes as (row, repeat, segment), with segments in the fault's own order."""
        lines, columns, count = len(self._widths), len(self._lengths), len(self.order)
        room_in = (WIDTH_IN - 0.85) / repeats - 0.15 * columns
        self._inches_per_km = min(tallest_in / self._widths.max(), room_in / self._lengths.sum())
        height_in = self._inches_per_km * self._widths.sum() + (0.3 if lines == 1 else 0.55 * lines)
        figure = Figure(figsize=(WIDTH_IN, rows * height_in + 1.45))
        grid = figure.subplots(
            rows * lines,
            repeats * columns,
            width_ratios=self._lengths.tolist() * repeats,
            height_ratios=self._widths.tolist() * rows,
            squeeze=False,
            sharey="row",
            sharex="col" if lines == 1 else False,
        )
        for line, width_km in zip(grid, np.tile(self._widths, rows), strict=True):
            line[0].set_ylim(width_km, 0)
            # With no step of 2.5, its labels keep their width when the panel shrinks to scale.
            line[0].locator_params("y", steps=[1, 2, 5, 10])
        # One narrow panel would stand far from a label at the figure's edge.
        (grid[0, 0].set_ylabel if grid.size == 1 else figure.supylabel)("Down dip (km)", fontsize=9)
        for panel, length_km in zip(grid[-1], np.tile(self._lengths, repeats), strict=True):
            panel.set_xlabel("Along strike (km)" if length_km * self._inches_per_km > _LABEL_IN else "km")
        axes = grid.reshape(rows, lines, repeats, columns).swapaxes(1, 2).reshape(rows, repeats, -1)
        for panel in axes[..., count:].flat:
            panel.set_axis_off()
        return figure, axes[..., np.argsort(self.order)]

    def paint(self, axes: Axes, number: int, values: Array, largest: float, colormap: str) -> QuadMesh:
        along, down = self.fault.sheets[number].edges_km
        self._frame(axes, number, 0, self._room_km(number))
        return axes.pcolormesh(
            along, down, values[self.fault.members[number]].T, cmap=colormap, vmin=0, vmax=largest or 1
        )

    def contours(
        self, axes: Axes, number: int, values: Array, levels: Array, **style: Any
    ) -> ContourSet | None:
        """Of one value for each of the fault's cells."""
        middles = ((edges[1:] + edges[:-1]) / 2 for edges in self.fault.sheets[number].edges_km)
        along, down = np.meshgrid(*middles, indexing="ij")
        return contour(axes, along, down, values[self.fault.members[number]], levels, **style)

    def name(self, axes: Axes, number: int) -> None:
        roomy = self._room_km(number) * self._inches_per_km > _TITLE_IN
        top = f", top at {abs(self.fault.sheets[number].top_km):.1f} km" if roomy else ""
        axes.set_title(f"Segment {self.numbers[number]}{top}")

    def arrows(self, axes: Axes, number: int) -> None:
        """The slip of the wall to the right of the segment's strike. Small cells share an arrow's room."""
        fault = self.fault
        cell_km = float(np.median(fault.cells.size_km.min(axis=1)))
        step = math.ceil(_ARROW_IN / (cell_km * self._inches_per_km))
        shown = slice((step - 1) // 2, None, step)
        along, down = (((edges[1:] + edges[:-1]) / 2)[shown] for edges in fault.sheets[number].edges_km)
        slip_m = fault.sheet_shear_nm / (fault.rigidity_pa * fault.area_m2)[:, None]
        forwards, upwards = slip_m[fault.members[number][shown, shown]].T
        axes.quiver(
            along,
            down,
            forwards,
            -upwards,
            angles="xy",
            scale_units="xy",
            scale=(fault.slip_m.max() or 1.0) / (0.9 * step * cell_km),
            pivot="mid",
            color="#00a5b5",
            label="slip (m)",
            units="inches",
            width=0.018,
            minlength=0,
        )

    def projected(self, number: int, point_km: Array) -> tuple[float, float] | None:
        """Where a point lies on a segment, if it is within its edges."""
        sheet = self.fault.sheets[number]
        x, y = sheet.unfolded_km(point_km).tolist()
        return (x, y) if 0 <= x <= sheet.length_km and 0 <= y <= sheet.width_km else None

    def mark(self, panels: Array, hypocentre_km: Array) -> None:
        """A star on the nearest segment, whose panel grows if the hypocentre lies beyond its edges."""
        sheets = self.fault.sheets
        number = int(np.argmin([each.distance_km(hypocentre_km) for each in sheets]))
        panel, (x, y) = panels[number], sheets[number].unfolded_km(hypocentre_km).tolist()
        star(panel, x, y)
        bottom, top = panel.get_ylim()
        self._frame(panel, number, min(x, 0), max(x, self._room_km(number)))
        panel.set_ylim(max(y, bottom), min(y, top))

    def _room_km(self, number: int) -> float:
        return float(self._lengths[self.order.index(number) % len(self._lengths)])

    def _frame(self, axes: Axes, number: int, start_km: float, end_km: float) -> None:
        axes.set(aspect="equal", xlim=(end_km, start_km) if self._reversed[number] else (start_km, end_km))


def slip_levels(fault: FiniteSource) -> Array:
    """About six round values of slip, in m."""
    return np.array(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(0, fault.slip_m.max() or 1))[1:]


def contour(axes: Axes, x: Array, y: Array, values: Array, levels: Array, **style: Any) -> ContourSet | None:
    """Thin lines through a grid of cell centres, if any of the levels crosses it. NaN is left out."""
    known = values[np.isfinite(values)]
    if (
        min(values.shape) < 2
        or not len(known)
        or not len(own := levels[(levels > known.min()) & (levels < known.max())])
    ):
        return None
    style.setdefault("colors", "#333333")
    style.setdefault("linewidths", 0.5)
    lines = axes.contour(x, y, values, own, **style)
    # A pale edge lets them show on the dark end of the colours too.
    lines.set_path_effects([withStroke(linewidth=style["linewidths"] + 0.7, foreground="white", alpha=0.55)])
    return lines


def colour_bar(figure: Figure, colours: QuadMesh, label: str, **options: Any) -> None:
    figure.colorbar(colours, ax=figure.axes, location="bottom", shrink=0.5, aspect=35, label=label, **options)
