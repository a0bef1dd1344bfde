"""Final slip on each segment."""

import numpy as np
from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.inversion._slip import FaultSlip
from faultvolume.outputs._figures._planes import Faces
from faultvolume.outputs._figures._style import star
from faultvolume.source._layers import Layers
from faultvolume.source._tensors import Mechanism


def draw(model: Model, layers: Layers, depth_km: float, colormap: str) -> Figure:
    fault = FaultSlip(model.source, layers)
    faces, largest = Faces(fault), fault.slip_m.max() or 1.0
    figure, axes = faces.panels(1)
    for number, panel in enumerate(axes[0, 0]):
        segment, cells = fault.segments[number], fault.members[number]
        colours = faces.paint(panel, number, fault.slip_m, largest, colormap)
        along, down = ((edges[1:] + edges[:-1]) / 2 for edges in faces.edges(number))
        forwards, upwards = fault.window_slip_m.sum(axis=1)[cells].T
        scale = largest / (0.9 * model.source.cells.size_km[cells[0, 0]].min())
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
        mechanism = Mechanism(segment.strike, segment.dip, fault.segment_rakes[number])
        panel.set_title(f"Segment {number + 1}: {mechanism}, top at {abs(segment.top_km):.1f} km")
        if place := faces.projected(number, np.array([0, 0, depth_km])):
            star(panel, *place)
    figure.colorbar(colours, ax=axes, location="bottom", shrink=0.5, aspect=35, label="Slip (m)")
    return figure
