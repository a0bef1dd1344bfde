"""Each track of InSAR or offsets as images: observed, predicted and residual."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, SourcePrediction
from faultvolume.data.geodesy.dataset import IMAGED, SHOWN_SHARE, Geodesy, centres
from faultvolume.formats.tables.places import Overlays
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.protocol import Sources
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box
from faultvolume.model.source import FiniteSource
from faultvolume.plotting import WIDTH_IN, panels
from faultvolume.plotting.maps import base_map

_PIXELS = 300
# A few wild pixels of a raster must not set its scale.
_COLOURED_SHARE = 0.998
_SENSES = {"azimuth": "Along the flight", "east": "Eastwards", "north": "Northwards"}
_POINTS_AT_ONCE = 4000
# West, east, south and north, in km.
Extent = tuple[float, float, float, float]


def draw_tracks(geodesy: Geodesy, box: Box, overlays: Overlays) -> Figure:
    """Each track as it was read, for `faultvolume check`."""
    tracks = geodesy.correlated_rows()
    columns = min(len(tracks), 3)
    rows = -(-len(tracks) // columns)
    figure, grid = panels(rows, columns, (1.6 + WIDTH_IN / max(columns, 2)) * rows, share=True)
    for axes, own in zip_longest(grid.flat, tracks):
        if own is None:
            axes.set_axis_off()
            continue
        base_map(axes, box, _shown_km(geodesy), overlays)
        axes.label_outer()
        observed, extent, nearest = _observed(axes, geodesy, own)
        image = _draw(axes, geodesy.site[own[0]], observed, extent, _scale_m(observed, nearest is None))
        figure.colorbar(image, ax=axes, label=_label(geodesy, own), location="bottom", shrink=0.8)
    return figure


def draw_insar_fits(
    observations: Observations, model: SourcePrediction, layers: Layers, box: Box, overlays: Overlays
) -> Figure:
    """A row for each track. A raster's prediction is computed at every pixel of its image."""
    geodesy = observations.get(Geodesy)
    assert geodesy
    tracks, predicted = geodesy.correlated_rows(), observations.split(model.predicted_m)[geodesy.name]
    figure, grid = panels(len(tracks), 3, 3.6 * len(tracks), share=True)
    for row, own in zip(grid, tracks, strict=True):
        for axes in row:
            base_map(axes, box, _shown_km(geodesy), overlays)
            axes.label_outer()
        observed, extent, nearest = _observed(row[0], geodesy, own)
        if nearest is None:
            fitted, known = np.full(observed.shape, np.nan), np.isfinite(observed)
            pixels = centres(extent, len(observed))[known]
            fitted[known] = _predicted_at(pixels, geodesy, own, predicted[own], model.source, layers)
        else:
            fitted = np.append(predicted[own], np.nan)[nearest]
        residual, most_m = observed - fitted, _scale_m(observed, nearest is None)
        rms_cm = 100 * np.sqrt(np.mean((geodesy.values_m[own] - predicted[own]) ** 2))
        image = _draw(row[0], f"{geodesy.site[own[0]]}: observed", observed, extent, most_m)
        _draw(row[1], "Predicted", fitted, extent, most_m)
        figure.colorbar(
            image, ax=row[:2], aspect=45, label=_label(geodesy, own), location="bottom", shrink=0.8
        )
        title = f"Residual, RMS {rms_cm:.2g} cm"
        image = _draw(row[2], title, residual, extent, _scale_m(residual, nearest is None))
        figure.colorbar(image, ax=row[2], aspect=22, label="Residual (cm)", location="bottom", shrink=0.8)
    return figure


def _shown_km(geodesy: Geodesy) -> Array:
    places = geodesy.position_km[np.isin(geodesy.kind, IMAGED), 0]
    distance = np.linalg.norm(places - places.mean(axis=0), axis=1)
    return places[distance <= np.quantile(distance, SHOWN_SHARE)]


def _observed(axes: Axes, geodesy: Geodesy, rows: Array) -> tuple[Array, Extent, Array | None]:
    """A track's image and its extent. A raster's points are marked; a table's image is `_nearest` them."""
    name, points, images = geodesy.site[rows[0]], geodesy.position_km[rows, 0], geodesy.images
    if images and name in images.track:
        axes.plot(points[:, 1], points[:, 0], ".", color="black", ms=1.3, mew=0, scalex=False, scaley=False)
        number = images.track.index(name)
        return images.values_m[number], tuple(images.extent_km[number]), None
    extent = (*axes.get_xlim(), *axes.get_ylim())
    nearest = _nearest(points, extent)
    return np.append(geodesy.values_m[rows], np.nan)[nearest], extent, nearest


def _scale_m(values_m: Array, is_raster: bool) -> float:
    sizes = np.append(np.abs(values_m[np.isfinite(values_m)]), 0)
    return float(np.quantile(sizes, _COLOURED_SHARE if is_raster else 1))


def _draw(axes: Axes, title: str, values_m: Array, extent: Extent, most_m: float) -> AxesImage:
    axes.set_title(title)
    scale = Normalize(-100 * most_m, 100 * most_m)
    return axes.imshow(
        100 * values_m, "RdBu_r", scale, extent=extent, origin="lower", interpolation="nearest", zorder=0
    )


def _label(geodesy: Geodesy, rows: Array) -> str:
    return f"{_SENSES.get(geodesy.component[rows[0]], 'Towards the satellite')} (cm)"


def _nearest(places: Array, extent: Sequence[float]) -> Array:
    """For an image, the index of the nearest point; or -1 beyond that point's share of the map."""
    tree = KDTree(places)
    distance, nearest = tree.query(centres(extent, _PIXELS))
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
