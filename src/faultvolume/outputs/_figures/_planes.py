"""Segments seen face on, side by side at one scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from faultvolume._arrays import Array
from faultvolume.inversion._slip import FaultSlip
from faultvolume.outputs._figures._style import WIDTH_IN
from faultvolume.source._tensors import plane_axes


class Faces:
    """All segments are seen from the largest one's hanging wall, in their order along its strike."""

    def __init__(self, fault: FaultSlip) -> None:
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
        figure = Figure(figsize=(WIDTH_IN, rows * (height_in + 0.3) + 1.2))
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
