"""Figures of the fault: its segments face on at one scale, its map, and the networks that observed it."""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from faultvolume.arrays import Array
from faultvolume.data import figures_module
from faultvolume.data.dataset import DataSet, Observations
from faultvolume.formats.tables.places import Overlays
from faultvolume.inversion.surface.intervals import Ensemble, intervals
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import plane_axes
from faultvolume.plotting import (
    MARK,
    PREDICTED,
    WIDTH_IN,
    Colormap,
    base_map,
    frame_map,
    legend_below,
    overlay,
    panels,
    star,
)
from faultvolume.report.exports import position_error_km

# A cell with less than this share of the greatest slip is drawn as one that hardly slipped.
SLIPPING = 0.05
# The snapshots' panels, and the samples of slip rate that each averages.
_FRAMES, _STEPS = 8, 20
# More segments than this in a line are too small to read.
_MOST_IN_LINE = 3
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
        lines = math.ceil(len(sheets) / _MOST_IN_LINE) if wrapped else 1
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
        figure.supylabel("Down dip (km)", fontsize=9)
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


def draw_fault_map(
    fault: FoundFault,
    layers: Layers,
    observations: Observations,
    overlays: Overlays,
    colormap: Colormap,
) -> Figure:
    """The fault from above."""
    figure, ((axes,),) = panels(1, 1, 6.4)
    best = fault.best.source.in_layers(layers)
    colours, banded = _slip_from_above(best, colormap)
    axes.add_collection(colours)
    plot_outlines(axes, best)
    rivals = [] if fault.contest.decisive else fault.other.source.sheets
    for sheet in rivals:
        north, east, _ = sheet.outline_km.T
        axes.plot(east, north, "--", color=PREDICTED, label="other candidate")
    overlay(axes, overlays)
    if stations := observations.station_positions_km():
        axes.plot(*np.transpose(list(stations.values()))[::-1], "^", color=MARK, ms=5, label="stations")
    frame_map(
        axes, np.vstack([sheet.outline_km[:, :2] for sheet in best.sheets + rivals]), overlays.coastline
    )
    if fault.shape:
        north, east, _ = fault.surface.hypocentre_km
        axes.plot(
            east, north, "*", ms=11, mfc="white", mec="black", mew=0.7, zorder=10, label="epicentre found"
        )
    label = "Slip (m); on a steep segment, the greatest at any depth" if banded else "Slip (m)"
    figure.colorbar(colours, ax=axes, shrink=0.6, label=label)
    legend_below(figure, axes)
    return figure


def _slip_from_above(fault: FiniteSource, colormap: Colormap) -> tuple[PolyCollection, bool]:
    """Shallow cells hide deep ones. Also says whether any segment is so steep that it is drawn as a band."""
    band_km = 0.03 * np.linalg.norm(np.ptp(fault.quads_km[:, :2, :2], axis=(0, 1)))
    parts, banded = [], False
    for sheet, cells in zip(fault.sheets, fault.members, strict=True):
        quads, slip_m = sheet.quads_km[sheet.lattice.ravel()], fault.slip_m[cells.ravel()]
        aside_km = np.cumsum(np.diff(sheet.edges_km[1]) * np.cos(np.radians(sheet.dip_by_row)))
        if np.ptp(np.append(aside_km, 0)) < band_km:
            # From above, a steep sheet is a line, so a band on its footwall has each column's greatest slip.
            top = sheet.nodes_km[:, 0]
            left = np.cross(np.gradient(top, axis=0), [0, 0, 1])
            outer = top + np.copysign(band_km, 90 - sheet.dip) * left / np.linalg.norm(left, axis=1)[:, None]
            quads = np.stack([top[:-1], top[1:], outer[1:], outer[:-1]], axis=1)
            slip_m, banded = fault.slip_m[cells].max(axis=1), True
        parts.append((quads, slip_m))
    quads, slip_m = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((slip_m, -quads[..., 2].mean(axis=1).round(6)))
    colours = PolyCollection(
        list(quads[order, :, 1::-1]), array=slip_m[order], cmap=colormap, antialiased=False, lw=0, zorder=0
    )
    colours.set_clim(0, fault.slip_m.max() or 1)
    return colours, banded


def plot_outlines(axes: Axes, fault: FiniteSource) -> None:
    """Each segment on a map. Its number is beyond that end of its top edge which has more room."""
    taken = [sheet.nodes_km[:, 0, :2] for sheet in fault.sheets]
    for number, sheet in enumerate(fault.sheets):
        north, east, _ = sheet.outline_km.T
        axes.plot(east, north, color="black", lw=0.6)
        top = taken[number]
        axes.plot(top[:, 1], top[:, 0], color="black", lw=2, label="top edge")
        others = np.vstack([[np.inf, np.inf], *taken[:number], *taken[number + 1 :]])
        end, before = max(top[:2], top[:-3:-1], key=lambda tip: np.linalg.norm(others - tip[0], axis=1).min())
        outwards = 9 * (end - before) / np.linalg.norm(end - before)
        axes.annotate(
            str(number + 1),
            tuple(end[::-1]),
            tuple(outwards[::-1]),
            textcoords="offset points",
            weight="bold",
            ha="center",
            va="center",
            zorder=11,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )


def draw_network(observations: Observations, box: Box, overlays: Overlays) -> Figure:
    """Where the data were taken, a map for each data set."""
    figure, (maps,) = panels(1, len(observations.sets), 5.0)
    for axes, data in zip(maps, observations, strict=True):
        base_map(axes, box, data.places_km(), overlays.coastline)
        own = import_module(module) if (module := figures_module(data.name)) else None
        getattr(own, "plot_sites", _plot_sites)(axes, data)
    legend_below(figure, maps[-1])
    return figure


def _plot_sites(axes: Axes, data: DataSet) -> None:
    north, east = np.unique(data.places_km(), axis=0).T
    axes.plot(east, north, "o", color=MARK, ms=4, label=data.name)
    axes.set_title(f"{len(north)} sites of {data.name}")


def draw_slip(fault: FoundFault, ensembles: Sequence[Ensemble], layers: Layers, colormap: Colormap) -> Figure:
    """The final slip on each segment, and its uncertainty if the ensemble holds slip."""
    source = fault.best.source.in_layers(layers)
    ends_m = intervals(fault, ensembles, layers).get("slip_m") if ensembles else None
    # The low end stops at zero, so the high end gives the half width.
    error_m = None if ends_m is None else ends_m[:, 1] - source.slip_m
    return _slip_figure(source, fault.surface.hypocentre_km, error_m, colormap)


def draw_other_slip(fault: FoundFault, layers: Layers, colormap: Colormap) -> Figure:
    """The final slip on the other candidate."""
    return _slip_figure(
        fault.other.source.in_layers(layers), fault.other_surface.hypocentre_km, None, colormap
    )


def _slip_figure(
    fault: FiniteSource, hypocentre_km: Array, error_m: Array | None, colormap: Colormap
) -> Figure:
    """Slip and its error share one scale of colour."""
    maps = [fault.slip_m] if error_m is None else [fault.slip_m, error_m]
    faces, largest = Faces(fault, wrapped=True), float(np.max(maps)) or 1.0
    figure, axes = faces.panels(len(maps)) if faces.is_long else faces.panels(1, len(maps))
    rows = axes.reshape(len(maps), -1)
    for number, panel in enumerate(rows[0]):
        colours = faces.paint(panel, number, fault.slip_m, largest, colormap)
        faces.arrows(panel, number)
        faces.name(panel, number)
        if error_m is not None:
            faces.paint(rows[1, number], number, error_m, largest, colormap)
            rows[1, number].set_title(
                "Uncertainty (±, at 95%)" if len(rows[1]) == 1 else f"Uncertainty of {number + 1}"
            )
    for row in rows:
        faces.mark(row, hypocentre_km)
    _colour_bar(figure, colours, "Slip (m)")
    return figure


def _colour_bar(figure: Figure, colours: QuadMesh, label: str, **options: Any) -> None:
    figure.colorbar(colours, ax=figure.axes, location="bottom", shrink=0.5, aspect=35, label=label, **options)


def draw_position_error(fault: FoundFault, ensembles: Sequence[Ensemble], layers: Layers) -> Figure:
    """How well the position of each cell is known, along its normal."""
    error_km = position_error_km(intervals(fault, ensembles, layers) if ensembles else {})
    if error_km is None:
        figure = Figure(figsize=(WIDTH_IN, 0.6))
        figure.text(0.5, 0.5, "This result holds no uncertainty of position.", ha="center", va="center")
        return figure
    source = fault.best.source.in_layers(layers)
    faces, slip_m = Faces(source, wrapped=True), source.slip_m
    # The data cannot place a cell that does not slip, so those must not set the scale.
    largest = float(error_km[slip_m >= SLIPPING * slip_m.max()].max())
    figure, ((row,),) = faces.panels(1)
    for number, (panel, sheet) in enumerate(zip(row, source.sheets, strict=True)):
        colours = faces.paint(panel, number, error_km, largest, "viridis")
        faces.name(panel, number)
        idle = np.ma.masked_greater_equal(slip_m[source.members[number]].T, SLIPPING * slip_m.max())
        panel.pcolormesh(*sheet.edges_km, idle, cmap=ListedColormap(["white"]), alpha=0.6)
    faces.mark(row, fault.surface.hypocentre_km)
    extend = "max" if error_km.max() > largest else "neither"
    _colour_bar(figure, colours, "Uncertainty of position (± km, at 95%)", extend=extend)
    return figure


def draw_snapshots(fault: FoundFault, layers: Layers, colormap: Colormap) -> Figure:
    """The mean slip rate in successive spans of time, from the origin that was found."""
    source = fault.own_source.counted_from(fault.surface.origin_s).in_layers(layers)
    windows = source.time_windows
    # The first window opens before the front, so slip may start before the origin.
    first_s, last_s = source.released_by(0.02, 0.98)
    span_s = float(f"{max(last_s - min(first_s, 0), windows.triangle_s) / _FRAMES:.2g}")
    first = min(round(first_s / span_s), 0)
    amounts, slips = np.linalg.norm(source.window_slip_m, axis=2), []
    for frame in range(_FRAMES):
        rates = windows.rates(source.front_s, span_s * (first + frame + (np.arange(_STEPS) + 0.5) / _STEPS))
        slips.append(np.sum(amounts * rates.mean(axis=2), axis=1))
    faces = Faces(source)
    columns = 2 if len(faces.order) <= _MOST_IN_LINE else 1
    rows = _FRAMES // columns
    figure, axes = faces.panels(rows, columns, tallest_in=1.7)
    for frame, slip in enumerate(slips):
        panels = axes[frame % rows, frame // rows]
        panels[faces.order[0]].set_title(
            f"{(first + frame) * span_s:g} to {(first + frame + 1) * span_s:g} s", loc="left", pad=2
        )
        for number, panel in enumerate(panels):
            colours = faces.paint(panel, number, slip, np.max(slips), colormap)
            if len(panels) > 1:
                panel.text(
                    0.03,
                    0.03,
                    str(faces.numbers[number]),
                    transform=panel.transAxes,
                    fontsize=8,
                    color="#00a5b5",
                )
        faces.mark(panels, fault.surface.hypocentre_km)
    _colour_bar(figure, colours, "Mean slip rate (m/s)", pad=0.01)
    return figure
