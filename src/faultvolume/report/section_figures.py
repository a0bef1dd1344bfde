"""The fault's cross-sections along strike: the paper's last figure, which its authors drew freehand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from faultvolume.arrays import Array
from faultvolume.formats.tables.places import Overlays
from faultvolume.inversion.surface.intervals import Ensemble, intervals
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import plane_axes
from faultvolume.plotting import FAINT, MARK, WIDTH_IN, Colormap, star
from faultvolume.plotting.maps import frame_map
from faultvolume.report.exports import position_error_km
from faultvolume.report.faces import SLIPPING
from faultvolume.report.fault_map import plot_outlines

_COUNT = 8
# A segment that strikes further than this from the largest shows little of its dip in that one's sections.
_MOST_OBLIQUE_DEG = 45.0
_BAND, _MAP_IN = "#b9d7ea", 3.2


@dataclass(frozen=True)
class CrossSection:
    """The vertical plane through a point (north, east, down), square to `strike`."""

    through_km: Array
    strike: float

    @property
    def axes(self) -> Array:
        """Unit vectors to the right of strike, down, and along strike."""
        along, right, _ = plane_axes(self.strike, 0)
        return np.array([right, [0, 0, 1], along])

    def local(self, points_km: Array) -> Array:
        """On its `axes`, from the surface above its point."""
        return (points_km - self.through_km * [1, 1, 0]) @ self.axes.T

    def cut(self, fault: FiniteSource) -> tuple[Array, Array]:
        """The cells that it cuts, and the line across each: (cell, end, [right of strike, depth]), in km."""
        corners = self.local(fault.quads_km)
        # Nudged, so that an edge that lies in the section goes to just one of its two cells.
        ahead = corners[..., 2] > 1e-6
        crossed = ahead != np.roll(ahead, -1, axis=1)
        cells = np.flatnonzero(crossed.any(axis=1))
        sides = np.argsort(~crossed[cells], axis=1, kind="stable")[:, :2]
        start, end = (corners[cells[:, None], corner % 4] for corner in (sides, sides + 1))
        share = np.clip(start[..., 2:] / (start - end)[..., 2:], 0, 1)
        return cells, (start + share * (end - start))[..., :2]

    def band(self, lines_km: Array, normals: Array, error_km: Array) -> Array:
        """`error_km` to each side of each line, however obliquely its cell is cut: (cell, corner, 2)."""
        within = normals @ self.axes[:2].T
        shift = (within * (error_km / np.maximum(np.linalg.norm(within, axis=1), 1e-9))[:, None])[:, None]
        return np.concatenate([lines_km - shift, lines_km[:, ::-1] + shift], axis=1)


def cross_sections(fault: FiniteSource) -> list[CrossSection]:
    """Evenly along the largest segment's strike, and then across each segment that they miss or follow."""
    main, slip_m = fault.sheets[0], fault.slip_m
    middle = CrossSection(main.centre_km, main.strike)
    ahead = middle.local(fault.quads_km[slip_m >= SLIPPING * slip_m.max()])[..., 2]
    places = ahead.min() + np.ptp(ahead) * (np.arange(_COUNT) + 0.5) / _COUNT
    sections = [CrossSection(main.centre_km + km * middle.axes[2], main.strike) for km in places]
    cuts = [section.cut(fault)[0] for section in sections]
    sections = [section for section, cells in zip(sections, cuts, strict=True) if len(cells)]
    for sheet, own in zip(fault.sheets, fault.segment_cells, strict=True):
        oblique = abs((sheet.strike - main.strike + 90) % 180 - 90) > _MOST_OBLIQUE_DEG
        if oblique or not np.isin(own, np.concatenate(cuts)).any():
            sections.append(CrossSection(fault.cells.position_km[own[slip_m[own].argmax()]], sheet.strike))
    return sections


def draw_fault_sections(
    fault: FoundFault, ensembles: Sequence[Ensemble], layers: Layers, overlays: Overlays, colormap: Colormap
) -> Figure:
    """The found fault's sections, with the uncertainty of its position if the ensemble holds that."""
    error_km = position_error_km(intervals(fault, ensembles, layers) if ensembles else {})
    return sections_figure(
        fault.best.source.in_layers(layers), fault.surface.hypocentre_km, colormap, error_km, overlays
    )


def sections_figure(
    fault: FiniteSource,
    hypocentre_km: Array,
    colormap: Colormap,
    error_km: Array | None = None,
    overlays: Overlays | None = None,
) -> Figure:
    """Vertical sections at one true scale, each with every segment that it cuts, and a map of them.

    Parameters
    ----------
    fault
        A surface model, with its rigidity.
    hypocentre_km
        North, east and down. It is marked on the nearest section.
    colormap
        For slip.
    error_km
        Each cell's uncertainty of position along its normal, which is drawn as a band.
    overlays
        They place the map on Earth.
    """
    sections = cross_sections(fault)
    cuts = [section.cut(fault) for section in sections]
    limits, bottom_km = _limits(sections, [lines for _, lines in cuts])
    aspect = bottom_km / np.ptp(limits[0])
    columns = 4 if aspect > 0.6 else 3 if aspect > 0.35 else 2
    # Rather than start a row for one or two narrow panels.
    columns += columns == 4 and len(sections) % 4 in (1, 2) and len(sections) > _COUNT
    rows = math.ceil(len(sections) / columns)
    height_in = rows * (min(aspect * (WIDTH_IN - 1) / columns, 2.6) + 0.55) + 0.3
    figure = Figure(figsize=(WIDTH_IN, height_in + _MAP_IN))
    parts = figure.add_gridspec(2, 1, height_ratios=[height_in, _MAP_IN])
    grid = parts[0].subgridspec(rows, columns).subplots(squeeze=False, sharey=True)
    colours = ScalarMappable(Normalize(0, fault.slip_m.max() or 1), colormap)
    for number, (panel, section, (cells, lines)) in enumerate(zip(grid.flat, sections, cuts, strict=False)):
        if error_km is not None:
            band = section.band(lines, fault.cells.normals[cells], error_km[cells])
            panel.add_collection(PolyCollection(list(band), color=_BAND, lw=0.5))
        _plot_cut(panel, fault, cells, lines, colours)
        panel.set(xlim=limits[number], ylim=(bottom_km, 0), aspect="equal")
        panel.set_title(f"{_letter(number)}, facing {round(section.strike) % 360}°")
        if number >= len(sections) - columns:
            panel.set_xlabel("Across strike (km)")
    for panel in grid[:, 0]:
        panel.set_ylabel("Depth (km)")
    for panel in grid.flat[len(sections) :]:
        panel.set_axis_off()
    starts = np.array([section.local(hypocentre_km) for section in sections])
    inside = (limits[:, 0] < starts[:, 0]) & (starts[:, 0] < limits[:, 1]) & (starts[:, 1] < bottom_km)
    if inside[nearest := int(np.where(inside, np.abs(starts[:, 2]), np.inf).argmin())]:
        star(grid.flat[nearest], *starts[nearest, :2])
    key_map, key = parts[1].subgridspec(1, 2).subplots(squeeze=False)[0]
    _plot_map(key_map, fault, sections, limits, overlays)
    _plot_key(figure, key, colours, banded=error_km is not None)
    return figure


def _letter(number: int) -> str:
    return chr(ord("A") + number)


def _limits(sections: Sequence[CrossSection], cuts: Sequence[Array]) -> tuple[Array, float]:
    """Each panel's (left, right), all of one width, and their depth. Parallel sections share their limits."""
    bottom_km = 1.08 * max(lines[..., 1].max() for lines in cuts)
    ends = np.array([(lines[..., 0].min(), lines[..., 0].max()) for lines in cuts])
    offsets = np.array([section.local(sections[0].through_km)[0] for section in sections])
    in_line = np.array([section.strike == sections[0].strike for section in sections]) & (abs(offsets) < 1e-6)
    ends[in_line] = ends[in_line].min(), ends[in_line].max()
    half_km = max(np.ptp(ends, axis=1).max() / 2 + 0.15 * bottom_km, 0.4 * bottom_km)
    return ends.mean(axis=1, keepdims=True) + half_km * np.array([-1, 1]), float(bottom_km)


def _plot_cut(axes: Axes, fault: FiniteSource, cells: Array, lines: Array, colours: ScalarMappable) -> None:
    slip_m, segment = fault.slip_m[cells], fault.cell_segments[cells]
    slipped = slip_m >= SLIPPING * fault.slip_m.max()
    axes.add_collection(LineCollection(list(lines[~slipped]), color="black", lw=1, ls=":"))
    # The dark edge keeps the pale end of the colour map visible.
    axes.add_collection(LineCollection(list(lines[slipped]), color="black", lw=5))
    axes.add_collection(LineCollection(list(lines[slipped]), colors=colours.to_rgba(slip_m[slipped]), lw=4))
    for number in np.unique(segment) if len(fault.sheets) > 1 else ():
        points = lines[segment == number].mean(axis=1)
        middle = points[np.argsort(points[:, 1])[len(points) // 2]]
        halo = [withStroke(linewidth=2.5, foreground="white")]
        axes.annotate(
            str(number), middle, (6, 2), textcoords="offset points", weight="bold", path_effects=halo
        )


def _plot_map(
    axes: Axes,
    fault: FiniteSource,
    sections: Sequence[CrossSection],
    limits: Array,
    overlays: Overlays | None,
) -> None:
    shown = [sheet.outline_km for sheet in fault.sheets]
    for number, (section, ends) in enumerate(zip(sections, limits, strict=True)):
        shown.append(section.through_km + np.outer(ends, section.axes[0]))
        north, east, _ = shown[-1].T
        axes.plot(east, north, color=FAINT, lw=0.7, zorder=1)
        backing = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none"}
        axes.text(east[0], north[0], _letter(number), color=MARK, ha="center", va="center", bbox=backing)
    plot_outlines(axes, fault)
    frame_map(axes, np.vstack(shown)[:, :2], overlays)


def _plot_key(figure: Figure, axes: Axes, colours: ScalarMappable, *, banded: bool) -> None:
    axes.set_axis_off()
    bar = axes.inset_axes((0.05, 0.75, 0.8, 0.06))
    figure.colorbar(colours, cax=bar, orientation="horizontal", label="Slip (m)")
    handles = [
        Line2D([], [], color="black", lw=1, ls=":", label="hardly slipped"),
        Line2D([], [], color="black", lw=2, label="top edge, on the map"),
        Line2D([], [], color=FAINT, lw=0.7, label="section, lettered at its left end"),
        *([Patch(color=_BAND, label="position, at 95%")] if banded else []),
    ]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(0.03, 0.52))
