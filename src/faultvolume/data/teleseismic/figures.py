"""Figures of teleseismic waves: the stations about the epicentre, and their traces beside any prediction."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, Prediction
from faultvolume.data.teleseismic.dataset import Teleseismic
from faultvolume.plotting import FAINT, MARK, OBSERVED, PREDICTED, legend_below, panels, short, star
from faultvolume.plotting.names import name_points
from faultvolume.plotting.tables import as_trace

_COLUMNS = 3


def draw_fits(observations: Observations, model: Prediction) -> Figure:
    data = observations.get(Teleseismic)
    assert data
    return draw_traces(data, observations.split(model.predicted_m)[data.name])


def draw_traces(data: Teleseismic, predicted: Array | None = None) -> Figure:
    """P and then SH, each in order of azimuth down the columns. Each trace has its own scale."""
    order, slices = np.lexsort((data.rays.azimuth_deg, np.array(data.component))), data.slices
    rows = math.ceil(len(order) / _COLUMNS)
    figure, (axes,) = panels(1, math.ceil(len(order) / rows), 0.5 * rows + 1.1)
    series = {"observed": (data.values_m, OBSERVED)}
    series |= {} if predicted is None else {"predicted": (predicted, PREDICTED)}
    for first, panel in zip(range(0, len(order), rows), axes, strict=True):
        channels = order[first : first + rows]
        for row, at in enumerate(channels):
            peak = max(np.abs(values[slices[at]]).max() for values, _ in series.values())
            for label, (values, colour) in series.items():
                scaled = 0.48 * values[slices[at]] / peak - row
                (line,) = panel.plot(
                    data.times_s(at) - data.lead_s, scaled, color=colour, lw=0.9, label=label
                )
                as_trace(line, data.station[at], values[slices[at]])
            text = f"{1e6 * np.abs(data.values_m[slices[at]]).max():.3g} µm"
            panel.text(0.99, 0.25 - row, text, transform=panel.get_yaxis_transform(), ha="right", fontsize=7)
        labels = [
            f"{short(data.station[at])}\n{data.rays.distance_deg[at]:.0f}°, {data.rays.azimuth_deg[at]:.0f}°"
            for at in channels
        ]
        panel.axvline(0, color=FAINT, lw=0.5, zorder=0)
        panel.set_yticks(-np.arange(len(channels)), labels)
        panel.set(xlabel="Time after the onset (s)", ylim=(0.45 - rows, 0.6))
        panel.spines[["top", "right", "left"]].set_visible(False)
        panel.tick_params(axis="y", length=0, labelsize=8)
    legend_below(figure, axes[0])
    return figure


def plot_sites(axes: Axes, data: Teleseismic) -> None:
    """Its panel of the map of the network. The study's own map is a dot on it."""
    axes.clear()
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    for radius in (30, 60, 90):
        axes.plot(radius * turn.real, radius * turn.imag, color=FAINT, lw=0.5)
    places = data.rays.distance_deg * np.exp(1j * np.radians(data.rays.azimuth_deg))
    for phase, marker, size, fill in (("P", "^", 4, MARK), ("SH", "o", 8, "none")):
        if (own := np.array(data.component) == phase).any():
            axes.plot(places[own].imag, places[own].real, marker, ms=size, color=MARK, mfc=fill, label=phase)
    star(axes, 0, 0, "epicentre")
    axes.set(xlim=(-100, 100), ylim=(-100, 100), aspect="equal", xlabel="East (°)", ylabel="North (°)")
    name_points(axes, dict(zip(data.codes, np.column_stack([places.imag, places.real]), strict=True)))
    axes.set_title(f"{len(set(data.codes))} teleseismic stations")
