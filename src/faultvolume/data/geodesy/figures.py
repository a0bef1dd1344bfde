"""Figures of static offsets: the network, and its data beside a prediction."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, Prediction
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.mesh import Box
from faultvolume.plotting import FAINT, MARK, OBSERVED, PREDICTED, WIDTH_IN, base_map, panels

_MARKERS = {"east": ("o", MARK), "north": ("s", "#009e73"), "up": ("^", PREDICTED)}


def draw_geodetic_fits(observations: Observations, model: Prediction, box: Box, overlays: Overlays) -> Figure:
    """GNSS as arrows and against its prediction; levelling and trilateration in their order."""
    geodesy = observations.get(Geodesy)
    assert geodesy
    predicted, kinds = observations.split(model.predicted_m)[geodesy.name], np.array(geodesy.kind)
    series = [kind for kind in ("levelling", "trilateration") if kind in kinds]
    layout = [["arrows", "gnss"]] * ("gnss" in kinds) + [[kind, kind] for kind in series]
    heights = [4.4 if row[0] == "arrows" else 2.2 for row in layout]
    figure = Figure(figsize=(WIDTH_IN, sum(heights)))
    axes = figure.subplot_mosaic(layout, height_ratios=heights)  # type: ignore[arg-type]
    if "gnss" in kinds:
        _arrows(axes["arrows"], geodesy, predicted, box, overlays.coastline)
        _scatter(axes["gnss"], geodesy, predicted)
    for kind in series:
        rows = kinds == kind
        number = np.arange(1, rows.sum() + 1)
        style: dict[str, Any] = {
            "fmt": "o",
            "color": OBSERVED,
            "ms": 3,
            "lw": 0.7,
            "label": "observed, with sigma",
        }
        axes[kind].errorbar(number, 100 * geodesy.values_m[rows], 100 * geodesy.sigma_m[rows], **style)
        axes[kind].plot(number, 100 * predicted[rows], "x", color=PREDICTED, ms=4, label="predicted")
        what, change = ("Benchmark", "Height") if kind == "levelling" else ("Line", "Length")
        axes[kind].set(
            title=kind.capitalize(), xlabel=f"{what}, in the table's order", ylabel=f"{change} change (cm)"
        )
        axes[kind].legend(fontsize=8)
    return figure


def _arrows(axes: Axes, geodesy: Geodesy, predicted: Array, box: Box, coastline: Sequence[Array]) -> None:
    rows = np.flatnonzero(np.array(geodesy.kind) == "gnss")
    # A site may lack a component, and then its arrow shows what it has.
    _, first, site = np.unique(np.array(geodesy.site)[rows], return_index=True, return_inverse=True)
    places, vectors = geodesy.position_km[rows[first], 0], np.zeros((2, len(first), 2))
    for sums, values in zip(vectors, (geodesy.values_m, predicted), strict=True):
        np.add.at(sums, site, values[rows, None] * geodesy.direction[rows, 0, :2])
    largest = np.linalg.norm(vectors[0], axis=1).max() or 1.0
    base_map(axes, box, places, coastline)
    for sums, colour, width in zip(vectors, (OBSERVED, PREDICTED), (0.007, 0.004), strict=True):
        arrows = axes.quiver(
            *places.T[::-1], *sums.T[::-1], color=colour, scale=4.5 * largest, width=width, zorder=10
        )
    key = 10.0 ** math.floor(math.log10(largest))
    axes.quiverkey(arrows, 0.22, 0.04, key, f"{100 * key:g} cm", labelpos="E", color=OBSERVED)
    axes.set_title("GNSS: observed in black, predicted in orange")


def _scatter(axes: Axes, geodesy: Geodesy, predicted: Array) -> None:
    for component in ("east", "north", "up"):
        rows = (np.array(geodesy.kind) == "gnss") & (np.array(geodesy.component) == component)
        if rows.any():
            marker, colour = _MARKERS[component]
            axes.plot(
                100 * geodesy.values_m[rows],
                100 * predicted[rows],
                marker,
                color=colour,
                ms=4,
                mfc="none",
                label=component,
            )
    axes.axline((0, 0), slope=1, color=FAINT, lw=0.7, zorder=0)
    axes.set(title="GNSS components", xlabel="Observed (cm)", ylabel="Predicted (cm)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize=8)


_PIXELS = 300
# The farthest points would leave the fault a speck.
_SHOWN_SHARE = 0.85


def draw_insar_fits(observations: Observations, model: Prediction, box: Box, overlays: Overlays) -> Figure:
    """Each InSAR track: observed, predicted and residual."""
    geodesy = observations.get(Geodesy)
    assert geodesy
    radar, sites = np.array(geodesy.kind) == "insar", np.array(geodesy.site)
    tracks = list(dict.fromkeys(sites[radar]))
    predicted = observations.split(model.predicted_m)[geodesy.name]
    distance = np.linalg.norm(geodesy.position_km[:, 0] - geodesy.position_km[radar, 0].mean(axis=0), axis=1)
    shown = geodesy.position_km[radar & (distance <= np.quantile(distance[radar], _SHOWN_SHARE)), 0]
    figure, grid = panels(len(tracks), 3, 3.6 * len(tracks), share=True)
    for row, track in zip(grid, tracks, strict=True):
        own = radar & (sites == track)
        observed, fitted = 100 * geodesy.values_m[own], 100 * predicted[own]
        residual = observed - fitted
        for axes in row:
            base_map(axes, box, shown, overlays.coastline)
            axes.label_outer()
        extent = (*row[0].get_xlim(), *row[0].get_ylim())
        nearest = _nearest(geodesy.position_km[own, 0], extent)
        titles = (f"{track}: observed", "Predicted", f"Residual, RMS {np.sqrt(np.mean(residual**2)):.2g} cm")
        images = []
        for axes, title, values, scale in zip(
            row, titles, (observed, fitted, residual), (observed, observed, residual), strict=True
        ):
            image, most = np.append(values, np.nan)[nearest], np.abs(scale).max()
            images.append(
                axes.imshow(
                    image, cmap="RdBu_r", vmin=-most, vmax=most, extent=extent, origin="lower", zorder=0
                )
            )
            axes.set_title(title)
        figure.colorbar(
            images[0],
            ax=row[:2],
            aspect=45,
            label="Towards the satellite (cm)",
            location="bottom",
            shrink=0.8,
        )
        figure.colorbar(images[2], ax=row[2], aspect=22, label="Residual (cm)", location="bottom", shrink=0.8)
    return figure


def _nearest(places: Array, extent: Sequence[float]) -> Array:
    """For an image, the index of the nearest point; or -1 beyond that point's share of the map."""
    tree = KDTree(places)
    east, north = np.meshgrid(*np.linspace(extent[::2], extent[1::2], _PIXELS).T)
    distance, nearest = tree.query(np.stack([north, east], axis=-1))
    spacing = tree.query(places, k=5)[0][:, -1]
    return np.where(distance < 0.8 * spacing[nearest], nearest, -1)


def plot_sites(axes: Axes, geodesy: Geodesy) -> None:
    """Its panel of the map of the network."""
    kinds = np.array(geodesy.kind)
    if "insar" in kinds:
        north, east = geodesy.position_km[kinds == "insar", 0].T
        axes.plot(east, north, ".", color="#cc79a7", ms=2.5, mew=0, label="InSAR")
    for north, east in geodesy.position_km[kinds == "trilateration"].transpose(0, 2, 1):
        axes.plot(east, north, "o-", color="#009e73", lw=0.5, ms=2.5, label="trilateration")
    for kind, name, marker, colour in (
        ("levelling", "levelling", ".", PREDICTED),
        ("gnss", "GNSS", "s", MARK),
    ):
        if kind in kinds:
            north, east = geodesy.position_km[kinds == kind].reshape(-1, 2).T
            axes.plot(east, north, marker, color=colour, ms=4, label=name)
    axes.set_title(f"{len(kinds)} geodetic data")
