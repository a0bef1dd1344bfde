"""Sections through the box, at true aspect."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from faultvolume._arrays import Array
from faultvolume.inversion._model import Source
from faultvolume.outputs._figures._style import WIDTH_IN, moment_unit, panels, star
from faultvolume.source._cells import Box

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


def lattice(source: Source) -> Array:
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


def compare_slabs(cases: Sequence[tuple[str, Box, Source]], depth_km: float, colormap: str) -> Figure:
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
