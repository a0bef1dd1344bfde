"""How well each model predicts the stations that it was not shown."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.observations._data import Observations
from faultvolume.outputs._figures._style import panels
from faultvolume.outputs._figures._traces import trace_rows


def draw(observations: Observations, without: Sequence[Model], leave_out: Sequence[Sequence[str]]) -> Figure:
    waveforms = observations.waveforms
    assert waveforms
    rows = [
        (name, model.predicted_m)
        for names, model in zip(leave_out, without, strict=True)
        for name in names
        if name in waveforms.station
    ]
    if rows:
        return trace_rows(waveforms, rows, "predicted without the station")
    figure, axes = panels(1, 1, 0.6)
    axes[0, 0].text(0.5, 0.5, "Only geodetic sites were left out.", ha="center")
    axes[0, 0].set_axis_off()
    return figure
