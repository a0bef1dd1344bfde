"""Figures of the fault: its segments face on at one scale, its map, and the networks that observed it."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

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

# The snapshots' panels, and the samples of slip rate that each averages.
_ROWS, _COLUMNS, _STEPS = 4, 2, 20


class Faces:
    """All segments are seen from the largest one's hanging wall, in their order along its strike."""

    def __init__(self, fault: FiniteSource) -> None:
        self.fault = fault
        segments = fault.segments
        ahead = plane_axes(segments[0].strike, 90)[0]
        self.order = sorted(
            range(len(segments)), key=lambda number: float(segments[number].centre_km @ ahead)
        )
        self._reversed = [plane_axes(segment.strike, 90)[0] @ ahead < 0 for segment in segments]

    def panels(self, rows: int, repeats: int = 1, tallest_in: float = 3.6) -> tuple[Figure, Array]:
        """Axes as (row, repeat, segment), with segments in the fault's own order."""
        lengths = [self.fault.segments[number].length_km for number in self.order]
        widest = max(segment.width_km for segment in self.fault.segments)
        height_in = min(tallest_in, (WIDTH_IN - 1.0) / repeats * widest / sum(lengths))
        figure = Figure(figsize=(WIDTH_IN, rows * (height_in + 0.3) + 1.45))
        axes = figure.subplots(
            rows,
            repeats * len(lengths),
            width_ratios=lengths * repeats,
            squeeze=False,
            sharey=True,
            sharex="col",
        )
        axes[0, 0].set_ylim(widest, 0)
        figure.supylabel("Down dip (km)", fontsize=9)
        for panel in axes[-1]:
            panel.set_xlabel("Along strike (km)")
        return figure, axes.reshape(rows, repeats, -1)[..., np.argsort(self.order)]

    def edges(self, number: int) -> tuple[Array, Array]:
        segment, (columns, rows) = self.fault.segments[number], self.fault.members[number].shape
        return np.linspace(0, segment.length_km, columns + 1), np.linspace(0, segment.width_km, rows + 1)

    def paint(self, axes: Axes, number: int, values: Array, largest: float, colormap: str) -> QuadMesh:
        along, down = self.edges(number)
        axes.set(aspect="equal", xlim=along[[-1, 0] if self._reversed[number] else [0, -1]])
        return axes.pcolormesh(
            along, down, values[self.fault.members[number]].T, cmap=colormap, vmin=0, vmax=largest or 1
        )

    def projected(self, number: int, point_km: Array) -> tuple[float, float] | None:
        """Where a point lies on a segment, if it is within its edges."""
        segment = self.fault.segments[number]
        along, down, _ = plane_axes(segment.strike, segment.dip)
        x, y = (float((point_km - segment.corners()[0]) @ axis) for axis in (along, down))
        return (x, y) if 0 <= x <= segment.length_km and 0 <= y <= segment.width_km else None

    def mark(self, panels: Array, hypocentre_km: Array) -> None:
        """A star on the nearest segment, whose panel grows if the hypocentre lies beyond its edges."""
        segments = self.fault.segments
        number = int(np.argmin([each.distance_km(hypocentre_km) for each in segments]))
        segment, panel = segments[number], panels[number]
        along, down, _ = plane_axes(segment.strike, segment.dip)
        x, y = (float((hypocentre_km - segment.corners()[0]) @ axis) for axis in (along, down))
        star(panel, x, y)
        ends, (bottom, top) = (min(x, 0), max(x, segment.length_km)), panel.get_ylim()
        panel.set(xlim=ends[::-1] if self._reversed[number] else ends, ylim=(max(y, bottom), min(y, top)))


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
    band_km, label = 0.03 * sum(segment.length_km for segment in best.segments), "Slip (m)"
    for number, (segment, cells) in enumerate(zip(best.segments, best.members, strict=True), 1):
        along, down = (
            np.linspace(-size / 2, size / 2, count + 1)
            for size, count in zip((segment.length_km, segment.width_km), cells.shape, strict=True)
        )
        corners, slip_m = segment.at(*np.meshgrid(along, down, indexing="ij")), best.slip_m[cells]
        if segment.width_km * np.cos(np.radians(segment.dip)) < band_km:
            # From above, a steep plane is a line, so a band on its footwall has each column's greatest slip.
            aside = band_km * plane_axes(segment.strike - 90, 90)[0]
            corners, slip_m = corners[:, :1] + np.outer([0, 1], aside), slip_m.max(axis=1, keepdims=True)
            label = "Slip (m); on a steep segment, the greatest at any depth"
        north, east, _ = corners.transpose(2, 0, 1)
        colours = axes.pcolormesh(
            east, north, slip_m, cmap=colormap, vmin=0, vmax=best.slip_m.max(), zorder=0
        )
        north, east, _ = segment.corners()[[0, 1, 2, 3, 0]].T
        axes.plot(east, north, color="black", lw=0.6)
        axes.plot(east[:2], north[:2], color="black", lw=2, label="top edge")
        axes.annotate(str(number), (east[0], north[0]), (5, 5), textcoords="offset points", weight="bold")
    rivals = [] if fault.contest.decisive else fault.other.source.segments
    for segment in rivals:
        north, east, _ = segment.corners()[[0, 1, 2, 3, 0]].T
        axes.plot(east, north, "--", color=PREDICTED, label="other candidate")
    overlay(axes, overlays)
    if stations := observations.station_positions_km():
        axes.plot(*np.transpose(list(stations.values()))[::-1], "^", color=MARK, ms=5, label="stations")
    frame_map(
        axes, np.vstack([segment.corners()[:, :2] for segment in best.segments + rivals]), overlays.coastline
    )
    if fault.nucleation:
        north, east, _ = fault.start.hypocentre_km
        axes.plot(
            east, north, "*", ms=11, mfc="white", mec="black", mew=0.7, zorder=10, label="epicentre found"
        )
    figure.colorbar(colours, ax=axes, shrink=0.6, label=label)
    legend_below(figure, axes)
    return figure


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
    return _slip_figure(source, fault.start.hypocentre_km, error_m, colormap)


def draw_other_slip(fault: FoundFault, layers: Layers, colormap: Colormap) -> Figure:
    """The final slip on the other candidate."""
    return _slip_figure(fault.other.source.in_layers(layers), fault.other_start.hypocentre_km, None, colormap)


def _slip_figure(
    fault: FiniteSource, hypocentre_km: Array, error_m: Array | None, colormap: Colormap
) -> Figure:
    """Slip and its error share one scale of colour."""
    maps = [fault.slip_m] if error_m is None else [fault.slip_m, error_m]
    faces, largest = Faces(fault), float(np.max(maps)) or 1.0
    # Side by side, unless the fault is long enough to fill the page's width by itself.
    is_long = sum(each.length_km for each in fault.segments) > 2 * max(
        each.width_km for each in fault.segments
    )
    figure, axes = faces.panels(len(maps)) if is_long else faces.panels(1, len(maps))
    rows = axes.reshape(len(maps), -1)
    for number, panel in enumerate(rows[0]):
        segment, cells = fault.segments[number], fault.members[number]
        colours = faces.paint(panel, number, fault.slip_m, largest, colormap)
        along, down = ((edges[1:] + edges[:-1]) / 2 for edges in faces.edges(number))
        forwards, upwards = fault.window_slip_m.sum(axis=1)[cells].T
        scale = (fault.slip_m.max() or 1.0) / (0.9 * fault.cells.size_km[cells[0, 0]].min())
        panel.quiver(
            along,
            down,
            forwards,
            -upwards,
            angles="xy",
            scale_units="xy",
            scale=scale,
            pivot="mid",
            color="#00a5b5",
            units="inches",
            width=0.018,
            minlength=0,
        )
        panel.set_title(f"Segment {number + 1}, top at {abs(segment.top_km):.1f} km")
        if error_m is not None:
            faces.paint(rows[1, number], number, error_m, largest, colormap)
            rows[1, number].set_title("Uncertainty (±, at 95%)")
    for row in rows:
        faces.mark(row, hypocentre_km)
    figure.colorbar(colours, ax=axes, location="bottom", shrink=0.5, aspect=35, label="Slip (m)")
    return figure


def draw_snapshots(fault: FoundFault, layers: Layers, colormap: Colormap) -> Figure:
    """The mean slip rate in successive spans of time, from the origin that was found."""
    source = fault.best.source.counted_from(fault.start.origin_s).in_layers(layers)
    windows = source.time_windows
    # The first window opens before the front, so slip may start before the origin.
    first_s, last_s = source.released_by(0.02, 0.98)
    span_s = float(f"{max(last_s - min(first_s, 0), windows.triangle_s) / (_ROWS * _COLUMNS):.2g}")
    first = min(round(first_s / span_s), 0)
    amounts, slips = np.linalg.norm(source.window_slip_m, axis=2), []
    for frame in range(_ROWS * _COLUMNS):
        rates = windows.rates(source.front_s, span_s * (first + frame + (np.arange(_STEPS) + 0.5) / _STEPS))
        slips.append(np.sum(amounts * rates.mean(axis=2), axis=1))
    faces = Faces(source)
    figure, axes = faces.panels(_ROWS, _COLUMNS, tallest_in=1.7)
    for frame, slip in enumerate(slips):
        panels = axes[frame % _ROWS, frame // _ROWS]
        panels[faces.order[0]].set_title(
            f"{(first + frame) * span_s:g} to {(first + frame + 1) * span_s:g} s", loc="left", pad=2
        )
        for number, panel in enumerate(panels):
            colours = faces.paint(panel, number, slip, np.max(slips), colormap)
        faces.mark(panels, fault.start.hypocentre_km)
    figure.colorbar(
        colours, ax=axes, location="bottom", shrink=0.5, aspect=35, pad=0.01, label="Mean slip rate (m/s)"
    )
    return figure
