"""Maps of the fault, and of the networks that observed it."""

import math
from collections.abc import Sequence
from importlib import import_module

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from faultvolume.arrays import Array
from faultvolume.data import figures_module
from faultvolume.data.dataset import DataSet, Observations, TimeSeries
from faultvolume.formats.tables.places import Overlays
from faultvolume.inversion.surface.intervals import Ensemble, intervals
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box
from faultvolume.model.source import FiniteSource
from faultvolume.plotting import MARK, PREDICTED, Colormap, legend_below, panels
from faultvolume.plotting.maps import base_map, frame_map, overlay
from faultvolume.plotting.names import name_points
from faultvolume.report.faces import contour, slip_levels

# More names than this would hide the fault.
_MOST_NAMED = 40
_MAP_IN = 5.4


def draw_fault_map(
    fault: FoundFault,
    ensembles: Sequence[Ensemble],
    layers: Layers,
    observations: Observations,
    overlays: Overlays,
    colormap: Colormap,
) -> Figure:
    """The fault from above."""
    figure = Figure(figsize=(_MAP_IN + 1.3, _MAP_IN + 0.6))
    axes, best = figure.subplots(), fault.best.source.in_layers(layers)
    colours, banded = plot_slip(axes, best, colormap)
    rivals = [] if fault.contest.decisive else fault.other.source.sheets
    for sheet in rivals:
        north, east, _ = sheet.outline_km.T
        axes.plot(east, north, "--", color=PREDICTED, lw=1, label="other candidate")
    overlay(axes, overlays)
    outlines_km = [sheet.outline_km[:, :2] for sheet in best.sheets + rivals]
    frame_map(axes, np.vstack([[0, 0], *outlines_km]), overlays)
    _plot_stations(axes, observations)
    if fault.shape:
        ends_km = intervals(fault, ensembles, layers).get("hypocentre_km") if ensembles else None
        _plot_epicentre(axes, fault.surface.hypocentre_km, ends_km)
    label = "Slip (m); on a steep segment, the greatest at any depth" if banded else "Slip (m)"
    figure.colorbar(colours, ax=axes, shrink=0.7, label=label)
    legend_below(figure, axes, columns=4)
    return figure


def _plot_stations(axes: Axes, observations: Observations) -> None:
    """Those that the map holds, and then the sites of surveys. The pixels of a track have no names."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    stations, sites = observations.station_positions_km(), dict[str, Array]()
    for data in observations:
        rows, imaged = data.rows(), np.concatenate([[], *data.correlated_rows()])
        own = np.setdiff1d(np.arange(0 if isinstance(data, TimeSeries) else len(rows.site)), imaged)
        sites |= dict(zip(rows.site[own], rows.position_km[own], strict=True))
    named: dict[str, Array] = {}
    for places, marker, size, label in ((stations, "^", 5.5, "stations"), (sites, "s", 4, "geodetic sites")):
        shown = {
            name: at[::-1] for name, at in places.items() if ((low < at[::-1]) & (at[::-1] < high)).all()
        }
        if shown:
            x, y = np.transpose(list(shown.values()))
            axes.plot(x, y, marker, color=MARK, mec="white", mew=0.4, ms=size, zorder=5, label=label)
        if len(named | shown) <= _MOST_NAMED:
            named |= {name: at for name, at in shown.items() if name not in named}
    name_points(axes, named)


def _plot_epicentre(axes: Axes, found_km: Array, ends_km: Array | None) -> None:
    """`ends_km` is its interval, as ([north, east, down], [low, high])."""
    north, east, _ = found_km
    label = "epicentre found" if ends_km is None else "epicentre found, at 95%"
    axes.plot(east, north, "*", ms=11, mfc="white", mec="black", mew=0.7, zorder=10, label=label)
    if ends_km is not None:
        halo = [withStroke(linewidth=2, foreground="white")]
        for x, y, cap in ((ends_km[1], [north] * 2, "|"), ([east] * 2, ends_km[0], "_")):
            axes.plot(x, y, color="black", lw=0.8, marker=cap, ms=4, zorder=8, path_effects=halo)


def plot_slip(axes: Axes, fault: FiniteSource, colormap: str) -> tuple[PolyCollection, bool]:
    """A fault on a map, with contours. Also says whether any segment is so steep that it is a band."""
    colours, bands = _slip_from_above(fault, colormap)
    axes.add_collection(colours)
    for cells, is_band in zip(fault.members, bands, strict=True):
        if not is_band:
            north, east, _ = np.moveaxis(fault.cells.position_km[cells], -1, 0)
            contour(axes, east, north, fault.slip_m[cells], slip_levels(fault), zorder=2)
    plot_outlines(axes, fault)
    return colours, any(bands)


def _slip_from_above(fault: FiniteSource, colormap: str) -> tuple[PolyCollection, list[bool]]:
    """Shallow cells hide deep ones. Also says which segments are drawn as bands."""
    band_km = 0.03 * np.linalg.norm(np.ptp(fault.quads_km[:, :2, :2], axis=(0, 1)))
    parts, bands = [], []
    for sheet, cells in zip(fault.sheets, fault.members, strict=True):
        quads, slip_m = sheet.quads_km[sheet.lattice.ravel()], fault.slip_m[cells.ravel()]
        aside_km = np.cumsum(np.diff(sheet.edges_km[1]) * np.cos(np.radians(sheet.dip_by_row)))
        bands.append(bool(np.ptp(np.append(aside_km, 0)) < band_km))
        if bands[-1]:
            # From above, a steep sheet is a line, so a band on its footwall has each column's greatest slip.
            top = sheet.nodes_km[:, 0]
            left = np.cross(np.gradient(top, axis=0), [0, 0, 1])
            outer = top + np.copysign(band_km, 90 - sheet.dip) * left / np.linalg.norm(left, axis=1)[:, None]
            quads = np.stack([top[:-1], top[1:], outer[1:], outer[:-1]], axis=1)
            slip_m = fault.slip_m[cells].max(axis=1)
        parts.append((quads, slip_m))
    quads, slip_m = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((slip_m, -quads[..., 2].mean(axis=1).round(6)))
    colours = PolyCollection(
        list(quads[order, :, 1::-1]), array=slip_m[order], cmap=colormap, antialiased=False, lw=0, zorder=0
    )
    colours.set_clim(0, fault.slip_m.max() or 1)
    return colours, bands


def plot_outlines(axes: Axes, fault: FiniteSource) -> None:
    """Each segment on a map. Of several, each has its number at the roomier end of its top edge."""
    taken = [sheet.nodes_km[:, 0, :2] for sheet in fault.sheets]
    for number, sheet in enumerate(fault.sheets):
        north, east, _ = sheet.outline_km.T
        axes.plot(east, north, color="black", lw=0.6)
        top = taken[number]
        axes.plot(top[:, 1], top[:, 0], color="black", lw=2, label="top edge")
        if len(taken) == 1:
            return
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
    count = len(observations.sets)
    figure, grid = panels(math.ceil(count / 2), min(count, 2), 0.6 + 4.4 * math.ceil(count / 2))
    maps = grid.ravel()
    for spare in maps[count:]:
        spare.set_axis_off()
    for axes, data in zip(maps, observations, strict=False):
        base_map(axes, box, data.places_km(), overlays)
        own = import_module(module) if (module := figures_module(data.name)) else None
        getattr(own, "plot_sites", _plot_sites)(axes, data)
    legend_below(figure, *maps)
    return figure


def _plot_sites(axes: Axes, data: DataSet) -> None:
    north, east = np.unique(data.places_km(), axis=0).T
    axes.plot(east, north, "o", color=MARK, ms=4, label=data.name)
    axes.set_title(f"{len(north)} sites of {data.name}")
