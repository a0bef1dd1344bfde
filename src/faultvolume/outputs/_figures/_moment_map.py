"""The box from above and from the side, with its moment and the aftershocks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from faultvolume._arrays import Array
from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._mapping import base_map, overlay, shock_style
from faultvolume.outputs._figures._sectioning import (
    ACROSS_LABEL,
    ALONG_LABEL,
    DEPTH_LABEL,
    MomentScale,
    lattice,
)
from faultvolume.outputs._figures._style import WIDTH_IN, legend_below, star
from faultvolume.source._cells import Box


def draw(
    model: Model,
    box: Box,
    depth_km: float,
    aftershocks: Array,
    fault_trace: Sequence[Array],
    coastline: Sequence[Array],
    colormap: str,
) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 6.2))
    axes = figure.subplot_mosaic([["map", "side"], ["map", "end"]], width_ratios=[1.25, 1])
    moment, (across, along, depth) = lattice(model.source), box.edges
    scale = MomentScale(moment.sum(axis=2).max(), colormap)
    north, east = box.to_map(across[:, None], along)
    scale.paint(axes["map"], east, north, moment.sum(axis=2))
    base_map(axes["map"], box, np.zeros((0, 2)), coastline)
    overlay(axes["map"], aftershocks, fault_trace)
    scale.bar(figure, axes["map"], "Moment summed over depth")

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
