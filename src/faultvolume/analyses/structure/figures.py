"""The structure's figures: its layers, sections and 3-D model, the fits, and the slip."""

from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from faultvolume.analyses.structure.comparison import PlaneSlip, true_tensors
from faultvolume.analyses.structure.layers import FittedLayers
from faultvolume.analyses.structure.report import EARTHS
from faultvolume.analyses.structure.sections import Sections
from faultvolume.analyses.structure.seismograph import Predictions, Seismograph
from faultvolume.analyses.structure.three_d import ThreeDModel
from faultvolume.arrays import Array
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.figures import nearest_first, trace_rows
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.earth_models import Basin, map_places
from faultvolume.model.layers import Layers
from faultvolume.model.tensors import scalar_moment
from faultvolume.plotting import (
    FAINT,
    MARK,
    OBSERVED,
    PREDICTED,
    WIDTH_IN,
    Colormap,
    legend_below,
    panels,
    short,
    star,
)
from faultvolume.plotting.maps import frame_map
from faultvolume.report.faces import Faces

_NAMES = EARTHS | {"sections": "2-D sections"}


def draw_layers(fitted: FittedLayers, waveforms: Waveforms, overlays: Overlays) -> Figure:
    """Each station's fitted layers, and what they do to its misfit."""
    seismograph, figure = Seismograph(waveforms), Figure(figsize=(WIDTH_IN, 4.4))
    axes = figure.subplot_mosaic("ml;mf", width_ratios=[1, 1.4])
    (north, east), depths_km = seismograph.position_km.T, fitted.thickness_km.sum(axis=1)
    dots = axes["m"].scatter(
        east, north, 70, depths_km, marker="^", cmap="viridis_r", edgecolors="black", lw=0.5, zorder=5
    )
    frame_map(axes["m"], np.vstack([seismograph.position_km, [0, 0]]), overlays)
    figure.colorbar(dots, ax=axes["m"], location="bottom", shrink=0.8, label="Base of the fitted layers (km)")

    order, at = np.argsort(depths_km), np.arange(len(depths_km))
    layers, fits, bases_km = axes["l"], axes["f"], np.cumsum(fitted.thickness_km[order], axis=1).T
    colours = matplotlib.colormaps["YlOrBr"](np.linspace(0.25, 0.8, len(bases_km)))
    for own, base_km, vs, colour in zip(
        fitted.thickness_km[order].T, bases_km, fitted.layers.vs_km_s, colours, strict=False
    ):
        layers.bar(at, own, bottom=base_km - own, color=colour, label=f"vs {vs:g} km/s")
    layers.axhline(fitted.layers.top_km[len(bases_km)], color="black", ls="--", lw=0.8, label="as given")
    layers.invert_yaxis()
    layers.set(ylabel="Depth (km)", xticks=[], xlim=(-0.7, len(at) - 0.3))
    layers.legend(fontsize=8, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))
    for values, colour, label in (
        (fitted.before_m, FAINT, "flat layers"),
        (fitted.after_m, PREDICTED, "its own"),
    ):
        fits.plot(at, 100 * seismograph.misfits(values)[order], "o", ms=4, color=colour, label=label)
    fits.set(ylabel="L2 misfit (%)", ylim=(0, None), xlim=layers.get_xlim())
    fits.set_xticks(at, [short(fitted.stations[n]) for n in order], rotation=90, fontsize=7)
    fits.legend(fontsize=8, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def draw_fits(fitted: FittedLayers, sections: Sections | None, waveforms: Waveforms) -> Figure:
    """The records that the structure was fitted to."""
    predictions = {"layered": fitted.before_m, "station_layers": fitted.after_m}
    if sections:
        predictions["sections"] = sections.predicted_m
    return _earth_traces(waveforms, predictions)


def draw_sections(sections: Sections, fitted: FittedLayers, true_basin: Basin | None) -> Figure:
    """The interfaces along each section."""
    nodes, count = sections.nodes, len(sections.stations)
    north, east = (nodes.station_km - nodes.source_km[:2]).T
    azimuths, rows = np.degrees(np.arctan2(east, north)) % 360, -(-count // 3)
    figure, axes = panels(rows, 3, 1.5 * rows + 0.9, share=True)
    for panel, n in zip(axes.flat, np.argsort(azimuths), strict=False):
        length_km = np.hypot(north[n], east[n])
        along_km = length_km - nodes.distance_km[n]
        for depth_km in np.cumsum(fitted.thickness_km[n]):
            panel.plot(
                [0, length_km], [depth_km] * 2, color=MARK, lw=0.8, ls=":", label="the station's layers"
            )
        if true_basin:
            places_km = np.linspace(nodes.places_km[n, 0], nodes.places_km[n, -1], 60)
            floors = np.cumsum(true_basin.thickness_at(places_km), axis=0).T
            panel.plot(
                np.linspace(along_km[0], along_km[-1], 60),
                floors,
                color=OBSERVED,
                lw=0.9,
                label="synthetic truth",
            )
        panel.plot(
            along_km, np.cumsum(sections.thickness_km[n], axis=1), ".-", color=PREDICTED, label="the section"
        )
        panel.plot(length_km, 0, "v", color=FAINT, mec="black", clip_on=False, zorder=5)
        panel.set_title(f"{short(sections.stations[n])}, {azimuths[n]:.0f}°", loc="left")
    for panel in axes.flat[count:]:
        panel.set_visible(False)
    axes[0, 0].set_ylim(axes[0, 0].get_ylim()[1], 0)
    figure.supylabel("Depth (km), exaggerated", fontsize=9)
    for panel in axes.flat[max(0, count - 3) : count]:
        panel.set_xlabel("From the aftershock (km)")
        panel.tick_params(labelbottom=True)
    legend_below(figure, axes[0, 0])
    return figure


def draw_basin(
    model: ThreeDModel, sections: Sections, true_basin: Basin | None, overlays: Overlays
) -> Figure:
    """Maps of the basin's floor, and of its error."""
    basin, nodes = model.basin, sections.nodes
    assert basin and model.depth_sigma_km is not None
    depths = {"From the sections": basin.thickness_km.sum(axis=0)}
    if true_basin:
        places_km = map_places(basin.north_km, basin.east_km)
        depths["Synthetic truth"] = true_basin.depth_at(places_km).reshape(model.depth_sigma_km.shape)
    figure, (axes,) = panels(1, len(depths) + 1, 4.4 if true_basin else 5.6, share=True)
    deepest_km = max(values.max() for values in depths.values())
    for panel, (title, values) in zip(axes, depths.items(), strict=False):
        colours = panel.pcolormesh(
            basin.east_km, basin.north_km, values, cmap="viridis_r", vmin=0, vmax=deepest_km
        )
        panel.set_title(title)
    figure.colorbar(
        colours,
        ax=axes[:-1],
        location="bottom",
        shrink=0.8,
        aspect=20 * len(depths),
        label="Depth of the floor (km)",
    )
    errors = 100 * model.depth_sigma_km / depths["From the sections"]
    colours = axes[-1].pcolormesh(basin.east_km, basin.north_km, errors, cmap="Greys", vmin=0, vmax=100)
    axes[-1].set_title("Formal error")
    figure.colorbar(colours, ax=axes[-1], location="bottom", shrink=0.8, label="One sigma (%)")
    for panel in axes:
        panel.plot(*nodes.places_km.T[::-1], ".-", color="#d55e00", lw=0.5, ms=2, label="sections")
        panel.plot(*nodes.station_km.T[::-1], "^", mfc="white", mec="black", ms=6, label="stations")
        frame_map(panel, nodes.places_km.reshape(-1, 2), overlays)
        panel.label_outer()
    legend_below(figure, axes[0])
    return figure


def draw_model(
    model: ThreeDModel,
    main: Waveforms | None,
    check_aftershock: Waveforms | None,
    aftershock: Waveforms | None,
    depth_km: float,
) -> Figure:
    """Two cuts through the 3-D model."""
    stations_km = np.vstack(
        [own.position_km for own in (main, check_aftershock, aftershock) if own] + [np.zeros(2)]
    )
    figure, axes = panels(2, 1, 3.8)
    depths_km, cuts = np.linspace(0, 1.2 * depth_km, 240), []
    for axis in range(2):
        places_km = np.zeros((300, 2))
        places_km[:, axis] = np.linspace(stations_km[:, axis].min() - 3, stations_km[:, axis].max() + 3, 300)
        vs = model.earth.columns(places_km).at(depths_km)[1]
        cuts.append((places_km[:, axis], np.broadcast_to(vs, (len(depths_km), len(places_km)))))
    limits = {"vmin": min(vs.min() for _, vs in cuts), "vmax": max(vs.max() for _, vs in cuts)}
    for panel, (along_km, vs), name in zip(axes.flat, cuts, ("North", "East"), strict=True):
        colours = panel.pcolormesh(along_km, depths_km, vs, cmap="cividis_r", **limits)
        panel.set(xlabel=f"{name} (km)", ylabel="Depth (km)", ylim=(depths_km[-1], 0))
        star(panel, 0, depth_km)
    figure.colorbar(colours, ax=axes, label="S velocity (km/s)")
    return figure


def draw_check(check_predictions: Predictions, check_aftershock: Waveforms) -> Figure:
    """The records of the aftershock that was not fitted."""
    return _earth_traces(check_aftershock, check_predictions.by_earth())


def draw_slip(
    slips: Sequence[PlaneSlip],
    true_rupture: RuptureFile | None,
    layers: Layers,
    depth_km: float,
    colormap: Colormap,
) -> Figure:
    """Slip on the given planes, with each kind of Green's function, at one scale."""
    shown = {EARTHS[own.greens]: own.model.source.in_layers(layers).slip_m for own in slips}
    source = slips[0].model.source
    if true_rupture:
        moments = scalar_moment(true_tensors(source.cells, true_rupture.source))
        shown = {"Synthetic truth": moments / source.cells.moment_of_a_metre_nm(layers)} | shown
    faces, largest = Faces(source.in_layers(layers)), max(values.max() for values in shown.values())
    repeats = 2 if len(faces.order) <= 3 else 1
    figure, axes = faces.panels(-(-len(shown) // repeats), repeats, 2.4)
    groups = axes.reshape(-1, len(faces.order))
    for (title, values), group in zip(shown.items(), groups, strict=False):
        for number, panel in enumerate(group):
            colours = faces.paint(panel, number, values, largest, colormap)
            panel.set_title(title if number == faces.order[0] else "", loc="left", weight="bold")
            panel.text(
                0.03, 0.03, f"plane {number + 1}", transform=panel.transAxes, fontsize=8, color="#00a5b5"
            )
            if place := faces.projected(number, np.array([0, 0, depth_km])):
                star(panel, *place)
    for panel in groups[len(shown) :].flat:
        panel.set_visible(False)
    figure.colorbar(colours, ax=axes, location="bottom", shrink=0.5, aspect=35, label="Slip (m)")
    return figure


def draw_slip_fits(slips: Sequence[PlaneSlip], main: Waveforms) -> Figure:
    """The main shock's records, and the fit that each earth allows."""
    return _earth_traces(main, {own.greens: own.model.predicted_m for own in slips if own.greens != "direct"})


def _earth_traces(waveforms: Waveforms, predictions: Mapping[str, Array]) -> Figure:
    """From the simplest earth to the fullest, which is drawn on top."""
    *simpler, (name, fullest) = predictions.items()
    rivals = {_NAMES[key]: (values, FAINT if key == "layered" else MARK) for key, values in simpler}
    return trace_rows(
        waveforms, [(station, fullest) for station in nearest_first(waveforms)], _NAMES[name], rivals
    )
