"""Slip in successive spans of time."""

import numpy as np
from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.inversion._slip import FaultSlip
from faultvolume.outputs._figures._planes import Faces
from faultvolume.outputs._figures._style import star
from faultvolume.source._layers import Layers

_ROWS, _COLUMNS, _STEPS = 4, 2, 20


def draw(model: Model, layers: Layers, depth_km: float, colormap: str) -> Figure:
    source, fault = model.source, FaultSlip(model.source, layers)
    span_s = float(f"{max(source.released_by(0.98)[0], source.windows.triangle_s) / (_ROWS * _COLUMNS):.2g}")
    amounts, slips = np.linalg.norm(fault.window_slip_m, axis=2), []
    for frame in range(_ROWS * _COLUMNS):
        rates = source.windows.rates(source.front_s, span_s * (frame + (np.arange(_STEPS) + 0.5) / _STEPS))
        slips.append(np.sum(amounts * rates.mean(axis=2), axis=1))
    faces = Faces(fault)
    figure, axes = faces.panels(_ROWS, _COLUMNS, tallest_in=1.7)
    for frame, slip in enumerate(slips):
        panels = axes[frame % _ROWS, frame // _ROWS]
        panels[faces.order[0]].set_title(
            f"{frame * span_s:g} to {(frame + 1) * span_s:g} s", loc="left", pad=2
        )
        for number, panel in enumerate(panels):
            colours = faces.paint(panel, number, slip, np.max(slips), colormap)
            if place := faces.projected(number, np.array([0, 0, depth_km])):
                star(panel, *place)
    figure.colorbar(
        colours, ax=axes, location="bottom", shrink=0.5, aspect=35, pad=0.01, label="Mean slip rate (m/s)"
    )
    return figure
