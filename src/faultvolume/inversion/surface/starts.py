"""Where a search starts, and the scales that it takes from the earthquake's size."""

import math
from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.inversion.surface.far_costs import FarCosts
from faultvolume.inversion.surface.patch import Limits, Patch, Surface
from faultvolume.inversion.surface.result import SearchGrid, SearchSettings
from faultvolume.model.scaling import usual_duration_s
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, nodal_planes, plane_axes

# How many cells cover the rectangle that holds nine tenths of the moment.
CELLS = 60
# The surface may leave the moment's volume by this share of its size.
_MARGIN = 0.5
# Slip at a point, with the unevenness of the front, lasts this share of the rupture's duration.
_SPAN, _LEAST_WINDOWS, _MOST_WINDOWS = 0.5, 4, 10


def extent_km(source: FiniteSource, plane: Mechanism) -> Array:
    """From the centroid, the ranges that hold nine tenths of the moment, with half a cell beyond each end.

    They are ([along strike, down dip], [start, end]).
    """
    cells, axes = source.cells, np.array(plane_axes(plane.strike, plane.dip)[:2])
    places = (cells.position_km - source.centroid_km) @ axes.T
    weights = source.cell_moments_nm
    ranges = [np.quantile(each, [0.05, 0.95], weights=weights, method="inverted_cdf") for each in places.T]
    return np.array(ranges) + np.outer(cells.size_km.mean(axis=0), [-0.5, 0.5])


def cell_km_for(source: FiniteSource, planes: list[Mechanism], far: FarCosts | None = None) -> float:
    """For the largest plane. Sizes go in steps, so that a slightly different source gives the same."""
    area_km2 = max(np.ptp(extent_km(source, plane), axis=1).prod() for plane in planes)
    if far:
        # Teleseismic data blur a rupture, and cells that followed the blur would add to it.
        area_km2 = min(area_km2, far.length_km * far.width_km)
    return float(2 ** (np.round(3 * np.log2(np.sqrt(area_km2 / CELLS))) / 3))


def grid_around(points_km: Array, cell_km: float) -> SearchGrid:
    """With a margin beyond points (..., [north, east, down])."""
    deepest_km = (1 + _MARGIN) * points_km[..., 2].max() + 2 * cell_km
    farthest_km = np.linalg.norm(points_km[..., :2], axis=-1).max()
    return SearchGrid.reaching(cell_km, deepest_km, (1 + _MARGIN) * farthest_km + deepest_km)


def with_room_for(limits: Limits, grid: SearchGrid) -> SearchGrid:
    """Larger by the least depth and size that the user allows, up to three times."""
    top_km, length_km, width_km = (
        0 if each is None else each[0] for each in (limits.top_km, limits.length_km, limits.width_km)
    )
    deepest_km, reach_km = grid.deepest_km + top_km + width_km, grid.reach_km + length_km + width_km
    return SearchGrid.reaching(
        grid.cell_km, min(deepest_km, 3 * grid.deepest_km), min(reach_km, 3 * grid.reach_km)
    )


def nodal_patches(source: FiniteSource, guess: Mechanism, through_km: Array, cell_km: float) -> list[Patch]:
    """Both nodal planes of a source's tensor through a point, the one nearer the guess first.

    A narrow source hides the other plane's size, so neither starts much smaller than the other.
    """
    planes = nodal_planes(source.tensor, guess)
    extents = [extent_km(source, plane) for plane in planes]
    largest_km = np.ptp(extents, axis=2).max(axis=0)
    patches = []
    for plane, extent in zip(planes, extents, strict=True):
        size_km = np.maximum(np.ptp(extent, axis=1), largest_km * [0.6, 0.4])
        middle_km = extent.mean(axis=1) + plane_axes(plane.strike, plane.dip)[:2] @ (
            source.centroid_km - through_km
        )
        ranges = middle_km[:, None] + np.outer(size_km, [-0.5, 0.5])
        patches.append(Patch.spanning(plane, through_km, ranges[0], ranges[1], cell_km))
    return patches


def allowed(patch: Patch, settings: SearchSettings) -> Patch | None:
    """Within the user's limits, and cut down to the search's region; or None if it cannot be both."""
    for _ in range(patch.columns + patch.rows):
        patch = settings.limits.applied(patch).remeshed(patch.cell_km[0])
        corners_km = patch.corners_km
        if settings.region.holds(corners_km):
            return patch
        ends = int(corners_km[:, 2].max() <= settings.region.deepest_km)
        patch = patch.part((ends, patch.columns - ends), (ends, patch.rows - 1))
    return None


def rescaled(
    settings: SearchSettings, surface: Surface, source: FiniteSource, shortest_s: float, vs_km_s: float
) -> SearchSettings:
    """The cells and time windows that suit a fault that was found, so that the box has no say in them.

    `source` is that fault's, with its rigidity. The region stays within the old one.
    """
    plane = surface.patches[int(source.segment_moments_nm.argmax())].mechanism
    cell_km = cell_km_for(source, [plane], settings.far_costs)
    grid, windows = settings.mesh, settings.windows
    if settings.frequencies:
        distances_km = source.cells.distance_from(surface.hypocentre_km)
        farthest_km = np.quantile(distances_km, 0.95, weights=source.cell_moments_nm, method="inverted_cdf")
        # A compact rupture is soon crossed, but its great slip takes no less time for that.
        duration_s = max((farthest_km + cell_km) / (0.75 * vs_km_s), usual_duration_s(source.moment_nm))
        windows = windows_for(_SPAN * duration_s, shortest_s)
    return replace(
        settings,
        mesh=SearchGrid.reaching(cell_km, grid.deepest_km, grid.reach_km),
        windows=windows,
        potency_m3=float(source.slip_m @ source.area_m2),
        typical_slip_m=float(np.average(source.slip_m, weights=source.slip_m)),
    )


def windows_for(span_s: float, shortest_s: float, count: int | None = None) -> TimeWindows:
    """Triangles that overlap by half and last about `span_s` in all. The first is centred on the front.

    Each is as long as the shortest period, where that takes a fair number. They shorten for a rupture that
    is brief for the band, since slip that is briefer than a window cannot be built from positive ones.
    """
    count = count or min(max(math.ceil(2 * span_s / shortest_s), _LEAST_WINDOWS), _MOST_WINDOWS)
    triangle_s = shortest_s * float(np.clip(np.round(8 * span_s / count / shortest_s) / 4, 0.5, 1.5))
    return TimeWindows(count, triangle_s, triangle_s / 2, triangle_s / 2)
