"""Figures of the two volume models: sections through the box at true aspect, maps and mechanisms."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from faultvolume.arrays import Array
from faultvolume.formats.tables.places import Overlays
from faultvolume.inversion.model import Model
from faultvolume.model.mesh import Box
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism, double_couple, nodal_planes, scalar_moment, to_matrix
from faultvolume.plotting import FAINT, MARK, WIDTH_IN, Colormap, legend_below, moment_unit, panels, star
from faultvolume.plotting.maps import base_map, overlay, shock_style

ALONG_LABEL, ACROSS_LABEL, DEPTH_LABEL = "Along strike, η (km)", "Across strike, ξ (km)", "Depth (km)"


class MomentScale:
    """One colour scale for all of a figure's panels."""

    def __init__(self, largest_nm: float, colormap: str) -> None:
        self._unit, self._name = moment_unit(largest_nm)
        self._norm = Normalize(0, largest_nm / self._unit)
        self._colours = ScalarMappable(self._norm, colormap)

    def paint(self, axes: Axes, x: Array, y: Array, moment_nm: Array) -> None:
        axes.pcolormesh(x, y, moment_nm / self._unit, cmap=self._colours.cmap, norm=self._norm, zorder=0)

    def section(self, axes: Axes, edges_km: Array, depths_km: Array, moment_nm: Array) -> None:
        """`moment_nm` is (horizontal, down)."""
        self.paint(axes, edges_km, depths_km, moment_nm.T)
        axes.set(aspect="equal", ylim=(depths_km[-1], 0))

    def bar(self, figure: Figure, axes: Array | Axes, what: str = "Moment in a cell") -> None:
        figure.colorbar(
            self._colours,
            ax=axes,
            location="bottom",
            shrink=0.5,
            aspect=35,
            pad=0.01,
            label=f"{what} ({self._name})",
        )


def lattice(source: FiniteSource) -> Array:
    """Cell moments as (across, along, down)."""
    return source.cells.on_lattice(source.cell_moments_nm)


def along_panels(box: Box, rows: int, columns: int) -> tuple[Figure, Array]:
    """Panels shaped like the box's long side."""
    _, along, depth = box.edges
    height_in = min(1.9, (WIDTH_IN - 0.8) / columns * depth[-1] / np.ptp(along))
    figure, axes = panels(rows, columns, rows * (height_in + 0.26) + 1.1, share=True)
    for panel in axes[-1]:
        panel.set_xlabel(ALONG_LABEL)
    figure.supylabel(DEPTH_LABEL, fontsize=9)
    return figure, axes


def slab_title(box: Box, column: int) -> str:
    return f"ξ = {column + 1} ({box.centres()[0][column]:+g} km)"


def compare_slabs(cases: Sequence[tuple[str, Box, FiniteSource]], depth_km: float, colormap: str) -> Figure:
    """A section along strike for each slab of each (title, box, source), on one colour scale."""
    moments = [lattice(source) for _, _, source in cases]
    box, slabs = cases[0][1], len(moments[0])
    # The longer list runs down the page, so that panels stay wide.
    by_case = len(cases) > slabs
    figure, axes = along_panels(box, *((len(cases), slabs) if by_case else (slabs, len(cases))))
    scale = MomentScale(max(moment.max() for moment in moments), colormap)
    for (title, own, _), moment, line in zip(cases, moments, axes if by_case else axes.T, strict=True):
        for column, panel in enumerate(line):
            scale.section(panel, own.edges[1], own.edges[2], moment[column])
            panel.set_title(f"{title}, ξ = {column + 1}", fontsize=8, pad=2)
            star(panel, 0, depth_km)
    scale.bar(figure, axes)
    return figure


def draw_sections(model: Model, box: Box, depth_km: float, colormap: Colormap) -> Figure:
    """The final model, a section along strike for each slab of cells."""
    moment = lattice(model.source)
    columns = 1 if len(moment) <= 3 else 2
    figure, axes = along_panels(box, math.ceil(len(moment) / columns), columns)
    scale = MomentScale(moment.max(), colormap)
    for column, (panel, slab) in enumerate(zip(axes.flat, moment, strict=False)):
        scale.section(panel, box.edges[1], box.edges[2], slab)
        panel.set_title(slab_title(box, column))
        star(panel, 0, depth_km)
    if axes.size > len(moment):
        axes[-1, -1].set_visible(False)
        axes[-2, -1].set_xlabel(ALONG_LABEL)
        axes[-2, -1].tick_params(labelbottom=True)
        # The second row of labels would push the top titles off the page.
        figure.set_figheight(figure.get_figheight() + 0.5)
    scale.bar(figure, axes)
    return figure


_OUTLINE = "#00a5b5"


def draw_cross_sections(
    model: Model, box: Box, shifted: Model | None, colormap: Colormap, marked_percent: float
) -> Figure:
    """Sections across strike on both grid sets: the figure from which the paper reads the fault's shape."""
    moments = [lattice(each.source) for each in (model, shifted) if each]
    across, _, depth = box.edges
    cuts = [(row, grid) for row in range(moments[0].shape[1]) for grid in range(len(moments))]
    shape = depth[-1] / np.ptp(across)
    rows = math.ceil(len(cuts) / min(14, max(4, round(5.5 * shape))))
    columns = math.ceil(len(cuts) / rows)
    figure, axes = panels(
        rows, columns, rows * (min(2.6, 0.82 * WIDTH_IN / columns * shape) + 0.45) + 1.1, share=True
    )
    scale = MomentScale(max(moment.max() for moment in moments), colormap)
    for panel, (row, grid) in zip(axes.flat, cuts, strict=False):
        cut = moments[grid][:, row]
        scale.section(panel, across, depth, cut)
        panel.set_title(f"η = {row + 1}\nset {grid + 1}", fontsize=8, pad=2)
        marked = cut >= marked_percent / 100 * moments[grid].max()
        for column, level in np.argwhere(marked):
            corner, size = (across[column], depth[level]), (across[1] - across[0], depth[1] - depth[0])
            panel.add_patch(Rectangle(corner, *size, fill=False, ec=_OUTLINE, lw=1))
        levels = marked.any(axis=0)
        strongest = box.centres()[0][cut.argmax(axis=0)]
        panel.plot(
            np.where(levels, strongest, np.nan), box.centres()[2], "o-", color=_OUTLINE, mfc="white", ms=4
        )
    for panel in axes.flat[len(cuts) :]:
        panel.set_visible(False)
    axes[-1, (len(cuts) - 1) % columns // 2].set_xlabel(ACROSS_LABEL)
    axes[0, 0].set_xticks(across[[0, -1]] if columns > 8 else [across[0], across.mean(), across[-1]])
    axes[0, 0].xaxis.set_major_formatter("{x:.3g}")
    figure.supylabel(DEPTH_LABEL, fontsize=9)
    scale.bar(figure, axes)
    return figure


def draw_moment_map(
    model: Model,
    box: Box,
    depth_km: float,
    overlays: Overlays,
    colormap: Colormap,
) -> Figure:
    """The box from above and from the side, with its moment and the aftershocks."""
    figure = Figure(figsize=(WIDTH_IN, 6.2))
    axes = figure.subplot_mosaic([["map", "side"], ["map", "end"]], width_ratios=[1.25, 1])
    moment, (across, along, depth) = lattice(model.source), box.edges
    scale = MomentScale(moment.sum(axis=2).max(), colormap)
    north, east = box.to_map(across[:, None], along)
    scale.paint(axes["map"], east, north, moment.sum(axis=2))
    base_map(axes["map"], box, np.zeros((0, 2)), overlays)
    overlay(axes["map"], overlays)
    scale.bar(figure, axes["map"], "Moment summed over depth")

    aftershocks = overlays.aftershocks_km
    shock_across, shock_along = box.from_map(aftershocks[:, 0], aftershocks[:, 1])
    inside = (
        (np.abs(shock_across - across.mean()) < np.ptp(across))
        & (shock_along > along[0])
        & (shock_along < along[-1])
    )
    views = (
        ("side", along, shock_along, 0, ALONG_LABEL, "across"),
        ("end", across, shock_across, 1, ACROSS_LABEL, "along"),
    )
    for name, edges, shocks, summed, label, direction in views:
        scale = MomentScale(moment.sum(axis=summed).max(), colormap)
        scale.section(axes[name], edges, depth, moment.sum(axis=summed))
        axes[name].plot(shocks[inside], aftershocks[inside, 2], **shock_style(len(aftershocks)))
        axes[name].set(xlabel=label, ylabel=DEPTH_LABEL, title=f"Summed {direction} strike")
        star(axes[name], 0, depth_km)
        scale.bar(figure, axes[name], "Moment")
    legend_below(figure, axes["map"])
    return figure


def beachball(axes: Axes, tensor: Array, x: float, y: float, radius: float, colour: str) -> None:
    """The lower hemisphere in equal area, north up, with compression filled."""
    reach, azimuth = np.meshgrid(np.linspace(0, 1, 25), np.linspace(0, 2 * np.pi, 97))
    plunge = 2 * np.arcsin(reach / np.sqrt(2))
    rays = np.stack(
        [np.sin(plunge) * np.cos(azimuth), np.sin(plunge) * np.sin(azimuth), np.cos(plunge)], axis=-1
    )
    amplitude = np.einsum("...i,ij,...j", rays, to_matrix(tensor / np.linalg.norm(tensor)), rays)
    upwards = -1 if axes.yaxis_inverted() else 1
    east, north = x + radius * reach * np.sin(azimuth), y + upwards * radius * reach * np.cos(azimuth)
    axes.contourf(east, north, amplitude, levels=[-2, 0, 2], colors=["white", colour])
    axes.plot(east[:, -1], north[:, -1], color="black", lw=0.5)


def draw_beachballs(model: Model, box: Box, guess: Mechanism) -> Figure:
    """The mechanism of the whole earthquake, and of each place along the box."""
    source, (_, along, depth) = model.source, box.edges
    height_in = min(4.0, 6.6 * np.ptp(depth) / np.ptp(along))
    figure = Figure(figsize=(WIDTH_IN, max(2.8, height_in + 0.9)))
    axes = figure.subplot_mosaic([["found", "cells"], ["guess", "cells"]], width_ratios=[1, 4.5])
    wholes = {
        "found": (f"Averaged model\n{nodal_planes(source.tensor, guess)[0]}", source.tensor, MARK),
        "guess": (f"First guess\n{guess}", double_couple(*guess), FAINT),
    }
    for name, (title, tensor, colour) in wholes.items():
        beachball(axes[name], tensor, 0, 0, 1, colour)
        axes[name].set(title=title, aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
        axes[name].set_axis_off()

    panel = axes["cells"]
    panel.set(
        xlim=along[[0, -1]], ylim=depth[[-1, 0]], aspect="equal", xlabel=ALONG_LABEL, ylabel=DEPTH_LABEL
    )
    panel.set_title("Summed across strike; area in proportion to moment")
    tensors = source.cells.on_lattice(source.cell_tensors).sum(axis=0)
    sizes = np.sqrt(scalar_moment(tensors) / scalar_moment(tensors).max())
    _, along_km, depth_km = box.centres()
    for row, level in np.argwhere(sizes > 0.15):
        radius = 0.49 * source.cells.spacing_km[1:].min() * sizes[row, level]
        beachball(panel, tensors[row, level], along_km[row], depth_km[level], radius, MARK)
    return figure


def draw_velocity_sections(sweep: Sequence[Model], box: Box, depth_km: float, colormap: Colormap) -> Figure:
    """Sections along strike for each rupture velocity."""
    cases = [(f"{model.rupture_velocity_km_s:g} km/s", box, model.source) for model in sweep]
    return compare_slabs(cases, depth_km, colormap)


def draw_exclusion(
    model: Model,
    without: Sequence[Model],
    leave_out: Sequence[Sequence[str]],
    box: Box,
    depth_km: float,
    colormap: Colormap,
) -> Figure:
    """The final model beside those that did without some stations."""
    cases = [("All data", box, model.source)]
    for names, each in zip(leave_out, without, strict=True):
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        cases.append((f"Without {listed}", box, each.source))
    return compare_slabs(cases, depth_km, colormap)


def draw_resolution(
    given: FiniteSource,
    model: Model,
    shifted: Model | None,
    box: Box,
    shifted_box: Box,
    depth_km: float,
    colormap: Colormap,
    titles: Sequence[str],
) -> Figure:
    """The resolution test's input, and what comes back."""
    cases = [("Input", box, given), (titles[0], box, model.source)]
    if shifted:
        cases.append((titles[1], shifted_box, shifted.source))
    return compare_slabs(cases, depth_km, colormap)


def draw_models(averaged: Model, positive: Model, surface: Model, box: Box, depth_km: float) -> Figure:
    """The three models side by side."""
    sources = {"averaged": averaged.source, "positive": positive.source, "surface": surface.source}
    places = {
        name: np.array([*box.from_map(*s.cells.position_km.T[:2]), s.cells.position_km[:, 2]])
        for name, s in sources.items()
    }
    every = np.hstack([*places.values(), np.array([edges[[0, -1]] for edges in box.edges])])
    low, high = every.min(axis=1) - 1, every.max(axis=1) + 1
    width, length, _ = high - low
    inches_a_km = min(7.6 / (length + width), 2.4 / high[2])
    figure = Figure(figsize=(WIDTH_IN, 3 * (inches_a_km * high[2] + 0.35) + 0.7))
    axes = figure.subplots(3, 2, width_ratios=[length, width], sharex="col", sharey=True)
    step = min(box.edges[0][1] - box.edges[0][0], box.edges[2][1] - box.edges[2][0])
    for column, axis in enumerate((1, 0)):
        # Cells that fall on one spot in this view are added up.
        views = {}
        for name, place in places.items():
            spot = np.unique(np.floor(2 * place[[axis, 2]].round(6) / step), axis=1, return_inverse=True)[
                1
            ].ravel()
            moments = sources[name].cell_moments_nm + 1.0
            totals: Array = np.bincount(spot, moments)
            views[name] = (*(np.bincount(spot, moments * place[each]) / totals for each in (axis, 2)), totals)
        largest = max(view[2].max() for view in views.values())
        unit, unit_name = moment_unit(largest)
        for panel, (name, (x, depth, totals)) in zip(axes[:, column], views.items(), strict=True):
            panel.scatter(
                x,
                depth,
                (72 * inches_a_km * 1.4 * step) ** 2 * totals / largest,
                color=MARK,
                alpha=0.75,
                lw=0,
            )
            panel.plot(
                box.edges[axis][[0, -1, -1, 0, 0]], box.edges[2][[0, 0, -1, -1, 0]], color="black", lw=0.5
            )
            panel.set(aspect="equal", xlim=(low[axis], high[axis]), ylim=(high[2], 0))
            panel.set_title(
                f"{name}; the largest circle is {totals.max() / unit:.2g} × {unit_name}" if axis else ""
            )
            star(panel, 0, depth_km)
    axes[-1, 0].set_xlabel(ALONG_LABEL)
    axes[-1, 1].locator_params(axis="x", nbins=max(2, int(2 * inches_a_km * width)))
    axes[-1, 1].set_xlabel("Across, ξ (km)")
    figure.supylabel(DEPTH_LABEL, fontsize=9)
    return figure
