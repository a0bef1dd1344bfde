"""Every station's fit, nearest first."""

import numpy as np
from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.observations._data import Observations
from faultvolume.outputs._figures._traces import trace_rows


def draw(observations: Observations, model: Model) -> Figure:
    waveforms = observations.waveforms
    assert waveforms
    distances = dict(zip(waveforms.station, np.linalg.norm(waveforms.position_km, axis=1), strict=True))
    return trace_rows(
        waveforms, [(station, model.predicted_m) for station in sorted(distances, key=distances.__getitem__)]
    )
