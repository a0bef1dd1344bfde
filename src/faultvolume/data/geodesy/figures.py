"""Figures of static offsets: the network, and its data beside a prediction."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, Prediction
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.mesh import Box
from faultvolume.plotting import FAINT, MARK, OBSERVED, PREDICTED, WIDTH_IN
from faultvolume.plotting.maps import base_map
from faultvolume.plotting.names import name_points

_MOST_NAMED = 40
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
        _arrows(axes["arrows"], geodesy, predicted, box, overlays)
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


def _arrows(axes: Axes, geodesy: Geodesy, predicted: Array, box: Box, overlays: Overlays) -> None:
    rows = np.flatnonzero(np.array(geodesy.kind) == "gnss")
    # A site may lack a component, and then its arrow shows what it has.
    _, first, site = np.unique(np.array(geodesy.site)[rows], return_index=True, return_inverse=True)
    places, vectors = geodesy.position_km[rows[first], 0], np.zeros((2, len(first), 2))
    for sums, values in zip(vectors, (geodesy.values_m, predicted), strict=True):
        np.add.at(sums, site, values[rows, None] * geodesy.direction[rows, 0, :2])
    largest = np.linalg.norm(vectors[0], axis=1).max() or 1.0
    base_map(axes, box, places, overlays)
    styles = (("observed (m)", OBSERVED, 0.007), ("predicted (m)", PREDICTED, 0.004))
    for sums, (label, colour, width) in zip(vectors, styles, strict=True):
        arrows = axes.quiver(
            *places.T[::-1],
            *sums.T[::-1],
            color=colour,
            scale=4.5 * largest,
            width=width,
            zorder=10,
            label=label,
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


def plot_sites(axes: Axes, geodesy: Geodesy) -> None:
    """Its panel of the map of the network."""
    kinds = np.array(geodesy.kind)
    for kind, name, colour in (("insar", "InSAR", "#cc79a7"), ("optical", "optical offsets", "#e69f00")):
        if kind in kinds:
            north, east = geodesy.position_km[kinds == kind, 0].T
            axes.plot(east, north, ".", color=colour, ms=2.5, mew=0, label=name)
    for north, east in geodesy.position_km[kinds == "trilateration"].transpose(0, 2, 1):
        axes.plot(east, north, "o-", color="#009e73", lw=0.5, ms=2.5, label="trilateration")
    for kind, name, marker, colour in (
        ("levelling", "levelling", ".", PREDICTED),
        ("gnss", "GNSS", "s", MARK),
    ):
        if kind in kinds:
            north, east = geodesy.position_km[kinds == kind].reshape(-1, 2).T
            axes.plot(east, north, marker, color=colour, ms=4, label=name)
    sites = dict(
        zip(
            np.array(geodesy.site)[kinds == "gnss"],
            geodesy.position_km[kinds == "gnss", 0, ::-1],
            strict=True,
        )
    )
    if len(sites) <= _MOST_NAMED:
        name_points(axes, sites)
    axes.set_title(f"{len(kinds)} geodetic data")
