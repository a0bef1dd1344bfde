"""The moment in each time window, for each rupture velocity and geodetic weight."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._style import legend_below, moment_unit, panels


def draw(sweep: Sequence[Model]) -> Figure:
    weights = sorted({model.geodetic_weight for model in sweep})
    figure, axes = panels(1, len(weights), 3.0, share=True)
    unit, name = moment_unit(max(np.abs(model.source.signed_moments_nm.sum(axis=0)).max() for model in sweep))
    for panel, weight in zip(axes[0], weights, strict=True):
        models = [model for model in sweep if model.geodetic_weight == weight]
        for model, colour in zip(models, colormaps["viridis"](np.linspace(0, 0.9, len(models))), strict=True):
            moments = model.source.signed_moments_nm.sum(axis=0) / unit
            windows = np.arange(1, len(moments) + 1)
            panel.plot(
                windows, moments, "o-", color=colour, label=f"Vr = {model.rupture_velocity_km_s:g} km/s"
            )
            panel.set(title=f"Wg = {weight:g}", xlabel="Time window", xticks=windows)
        panel.axhline(0, color="black", lw=0.5)
    axes[0, 0].set_ylabel(f"Moment ({name})")
    legend_below(figure, axes[0, 0])
    return figure
