"""The figure of each track of InSAR or offsets: observed, predicted and residual."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, SourcePrediction
from faultvolume.data.geodesy.dataset import IMAGED, Geodesy
from faultvolume.formats.tables.places import Overlays
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.protocol import Sources
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box
from faultvolume.model.source import FiniteSource
from faultvolume.plotting import base_map, panels

_PIXELS = 300
# The farthest points would leave the fault a speck.
_SHOWN_SHARE = 0.85
# A few wild pixels of a raster must not set its scale.
_COLOURED_SHARE = 0.998
_SENSES = {"azimuth": "Along the flight", "east": "Eastwards", "north": "Northwards"}
_POINTS_AT_ONCE = 4000


def draw_insar_fits(
    observations: Observations, model: SourcePrediction, layers: Layers, box: Box, overlays: Overlays
) -> Figure:
    """A row for each track. A raster's prediction is computed at every pixel of its image."""
    geodesy = observations.get(Geodesy)
    assert geodesy
    tracks, imaged = geodesy.correlated_rows(), np.isin(geodesy.kind, IMAGED)
    predicted = observations.split(model.predicted_m)[geodesy.name]
    places = geodesy.position_km[imaged, 0]
    distance = np.linalg.norm(places - places.mean(axis=0), axis=1)
    shown = places[distance <= np.quantile(distance, _SHOWN_SHARE)]
    figure, grid = panels(len(tracks), 3, 3.6 * len(tracks), share=True)
    images = geodesy.images
    for row, own in zip(grid, tracks, strict=True):
        name, points = geodesy.site[own[0]], geodesy.position_km[own, 0]
        for axes in row:
            base_map(axes, box, shown, overlays.coastline)
            axes.label_outer()
        misses = geodesy.values_m[own] - predicted[own]
        if images and name in images.track:
            number = images.track.index(name)
            observed, extent, share = (
                images.values_m[number],
                tuple(images.extent_km[number]),
                _COLOURED_SHARE,
            )
            fitted, known = np.full(observed.shape, np.nan), np.isfinite(observed)
            pixels = _centres(extent, len(observed))[known]
            fitted[known] = _predicted_at(pixels, geodesy, own, predicted[own], model.source, layers)
            row[0].plot(
                points[:, 1], points[:, 0], ".", color="black", ms=1.3, mew=0, scalex=False, scaley=False
            )
        else:
            extent, share = (*row[0].get_xlim(), *row[0].get_ylim()), 1.0
            nearest = _nearest(points, extent)
            observed, fitted = (
                np.append(each[own], np.nan)[nearest] for each in (geodesy.values_m, predicted)
            )
        residual = observed - fitted
        titles = (
            f"{name}: observed",
            "Predicted",
            f"Residual, RMS {100 * np.sqrt(np.mean(misses**2)):.2g} cm",
        )
        drawn = []
        for axes, title, values, scale in zip(
            row, titles, (observed, fitted, residual), (observed, observed, residual), strict=True
        ):
            most = 100 * np.quantile(np.append(np.abs(scale[np.isfinite(scale)]), 0), share)
            style = {"cmap": "RdBu_r", "vmin": -most, "vmax": most, "extent": extent, "origin": "lower"}
            drawn.append(axes.imshow(100 * values, zorder=0, interpolation="nearest", **style))
            axes.set_title(title)
        sense = _SENSES.get(geodesy.component[own[0]], "Towards the satellite")
        figure.colorbar(drawn[0], ax=row[:2], aspect=45, label=f"{sense} (cm)", location="bottom", shrink=0.8)
        figure.colorbar(drawn[2], ax=row[2], aspect=22, label="Residual (cm)", location="bottom", shrink=0.8)
    return figure


def _centres(extent: Sequence[float], count: int) -> Array:
    """(north, east, [north, east]) of an image's pixels."""
    east, north = np.meshgrid(*np.linspace(extent[::2], extent[1::2], 2 * count + 1)[1::2].T)
    return np.stack([north, east], axis=-1)


def _nearest(places: Array, extent: Sequence[float]) -> Array:
    """For an image, the index of the nearest point; or -1 beyond that point's share of the map."""
    tree = KDTree(places)
    distance, nearest = tree.query(_centres(extent, _PIXELS))
    spacing = tree.query(places, k=5)[0][:, -1]
    return np.where(distance < 0.8 * spacing[nearest], nearest, -1)


def _predicted_at(
    pixels_km: Array, geodesy: Geodesy, rows: Array, predicted: Array, source: FiniteSource, layers: Layers
) -> Array:
    """A source's offsets at the pixels of the track that has these rows, made to meet its `predicted` points.

    What those have besides is the ramp, and anything that the inversion's earth had and the layers lack.
    """
    points_km, source = geodesy.position_km[rows, 0], source.strongest(1e-3)
    places_km = np.vstack([points_km, pixels_km])
    nearest = KDTree(points_km).query(places_km)[1]
    greens, sources = LayeredGreens(layers), Sources(source.cells, source.cell_tensors[:, None])
    parts = np.array_split(places_km, 1 + len(places_km) // _POINTS_AT_ONCE)
    moved = np.vstack([greens.offsets(sources, part).sum(axis=(2, 3)) for part in parts])
    offsets = np.sum(moved * geodesy.direction[rows, 0][nearest], axis=1)
    plane, count = np.column_stack([np.ones(len(places_km)), places_km]), len(rows)
    offsets += plane @ np.linalg.lstsq(plane[:count], predicted - offsets[:count])[0]
    return (offsets + (predicted - offsets[:count])[nearest])[count:]
