"""Figures of waveforms: the stations, and their records beside any prediction."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, Prediction
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.seismograms import Seismograms
from faultvolume.plotting import MARK, OBSERVED, PREDICTED, legend_below, panels, short
from faultvolume.plotting.names import name_points
from faultvolume.plotting.tables import as_trace

_COLUMNS = {"N": 0, "E": 1, "Z": 2}


def nearest_first(waveforms: Seismograms) -> list[str]:
    distances = dict(zip(waveforms.station, np.linalg.norm(waveforms.position_km, axis=1), strict=True))
    return sorted(distances, key=distances.__getitem__)


def trace_rows(
    waveforms: Seismograms,
    rows: Sequence[tuple[str, Array | None]],
    predicted_label: str = "predicted",
    rivals: Mapping[str, tuple[Array, str]] | None = None,
) -> Figure:
    """Each row is a station's name and a whole prediction. A station's components share one scale.

    `rivals` are further predictions by label, each with its colour.
    """
    figure, (axes,) = panels(1, 3, 0.5 * len(rows) + 1.2, share=True)
    slices, labels = waveforms.slices, []
    for row, (station, predicted) in enumerate(rows):
        channels = [channel for channel, name in enumerate(waveforms.station) if name == station]
        series = {"observed": (waveforms.values_m, OBSERVED), **(rivals or {})}
        if predicted is not None:
            series[predicted_label] = (predicted, PREDICTED)
        peak = max(np.abs(values[slices[c]]).max() for c in channels for values, _ in series.values())
        free = [
            column
            for name, column in _COLUMNS.items()
            if name not in (waveforms.component[c] for c in channels)
        ]
        for channel in channels:
            component, times = waveforms.component[channel], waveforms.times_s(channel)
            panel = axes[_COLUMNS[component] if component in _COLUMNS else free.pop(0)]
            observed = waveforms.values_m[slices[channel]]
            for label, (values, colour) in series.items():
                own_m = values[slices[channel]]
                (line,) = panel.plot(times, 0.55 * own_m / peak - row, color=colour, lw=0.9, label=label)
                as_trace(line, f"{station} {component}", own_m)
            text = (
                "" if component in _COLUMNS else f"{component} "
            ) + f"{100 * np.abs(observed).max():.3g} cm"
            panel.text(0.99, 0.17 - row, text, transform=panel.get_yaxis_transform(), ha="right", fontsize=7)
        north, east = waveforms.position_km[channels[0]]
        labels.append(
            f"{short(station)}\n{np.hypot(north, east):.0f} km, "
            f"{np.degrees(np.arctan2(east, north)) % 360:.0f}°"
        )
    for panel, title in zip(axes, ("North", "East", "Up"), strict=True):
        panel.set(title=title, xlabel="Time after the origin (s)", ylim=(0.35 - len(rows), 0.65))
        panel.spines[["top", "right", "left"]].set_visible(False)
        panel.tick_params(axis="y", length=0, labelsize=8)
    axes[0].set_yticks(-np.arange(len(rows)), labels)
    legend_below(figure, max(axes, key=lambda panel: len(panel.lines)))
    return figure


def draw_waveform_fits(observations: Observations, model: Prediction) -> Figure:
    """Every station's fit, nearest first."""
    waveforms = observations.get(Waveforms)
    assert waveforms
    predicted = observations.split(model.predicted_m)[waveforms.name]
    return trace_rows(waveforms, [(station, predicted) for station in nearest_first(waveforms)])


def draw_left_out_fits(
    observations: Observations, without: Sequence[Prediction], leave_out: Sequence[Sequence[str]]
) -> Figure:
    """How well each model predicts the stations that it was not shown."""
    waveforms = observations.get(Waveforms)
    assert waveforms
    rows = [
        (name, observations.split(model.predicted_m)[waveforms.name])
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


def draw_record_section(waveforms: Waveforms, arrivals_s: dict[str, Array]) -> Figure:
    """Every station's displacement, with the times of P and S.

    Rows are evenly spaced, since near-source stations crowd a true distance axis.
    """
    stations = nearest_first(waveforms)
    figure = trace_rows(waveforms, [(station, None) for station in stations])
    times, rows = np.array([arrivals_s[station] for station in stations]).T, -np.arange(len(stations))
    for panel in figure.axes:
        for phase, colour, at in zip("PS", (MARK, "#009e73"), times, strict=True):
            panel.vlines(
                at, rows - 0.3, rows + 0.3, color=colour, lw=1.2, label=f"{phase} from the hypocentre"
            )
    figure.legends.clear()
    legend_below(figure, figure.axes[0])
    return figure


def plot_sites(axes: Axes, waveforms: Seismograms) -> None:
    """Its panel of the map of the network."""
    places = dict(zip(waveforms.station, waveforms.position_km[:, ::-1], strict=True))
    axes.plot(*np.transpose(list(places.values())), "^", color=MARK, ms=5, zorder=5)
    axes.set_title(f"{len(places)} stations, {len(waveforms.station)} components")
    name_points(axes, places)
