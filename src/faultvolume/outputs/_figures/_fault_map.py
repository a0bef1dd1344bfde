"""The fault from above."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from faultvolume._arrays import Array
from faultvolume.inversion._slip import FaultSlip
from faultvolume.inversion._surface._result import FoundFault
from faultvolume.observations._data import Observations
from faultvolume.outputs._figures._mapping import frame_map, overlay
from faultvolume.outputs._figures._style import MARK, PREDICTED, legend_below, panels
from faultvolume.source._layers import Layers


def draw(
    fault: FoundFault,
    layers: Layers,
    observations: Observations,
    aftershocks: Array,
    fault_trace: Sequence[Array],
    coastline: Sequence[Array],
    colormap: str,
) -> Figure:
    figure, ((axes,),) = panels(1, 1, 6.4)
    best = FaultSlip(fault.best.source, layers)
    for number, (segment, cells) in enumerate(zip(best.segments, best.members, strict=True), 1):
        along, down = (
            np.linspace(-size / 2, size / 2, count + 1)
            for size, count in zip((segment.length_km, segment.width_km), cells.shape, strict=True)
        )
        north, east, _ = segment.at(*np.meshgrid(along, down, indexing="ij")).transpose(2, 0, 1)
        colours = axes.pcolormesh(
            east, north, best.slip_m[cells], cmap=colormap, vmin=0, vmax=best.slip_m.max(), zorder=0
        )
        north, east, _ = segment.corners()[[0, 1, 2, 3, 0]].T
        axes.plot(east, north, color="black", lw=0.6)
        axes.plot(east[:2], north[:2], color="black", lw=2, label="top edge")
        axes.annotate(str(number), (east[0], north[0]), (5, 5), textcoords="offset points", weight="bold")
    rivals = [] if fault.contest.decisive else FaultSlip(fault.other.source, layers).segments
    for segment in rivals:
        north, east, _ = segment.corners()[[0, 1, 2, 3, 0]].T
        axes.plot(east, north, "--", color=PREDICTED, label="other candidate")
    overlay(axes, aftershocks, fault_trace)
    if observations.waveforms:
        axes.plot(*observations.waveforms.position_km.T[::-1], "^", color=MARK, ms=5, label="stations")
    frame_map(axes, np.vstack([segment.corners()[:, :2] for segment in best.segments + rivals]), coastline)
    figure.colorbar(colours, ax=axes, shrink=0.6, label="Slip (m)")
    legend_below(figure, axes)
    return figure
