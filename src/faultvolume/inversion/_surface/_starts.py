"""Where the search starts: what the positive model says of the fault."""

import numpy as np

from faultvolume._arrays import Array
from faultvolume.inversion._model import Source
from faultvolume.inversion._surface._patch import LEVELS_PER_CELL, Mesh, Patch
from faultvolume.source._tensors import Mechanism, nodal_planes, plane_axes

_CELLS = 90
# The surface may leave the box by this share of its size.
_MARGIN = 0.5


def _middle(values: Array, volume: Source, size_km: float) -> Array:
    """The range that holds nine tenths of the moment, with half a cell beyond each end."""
    middle = np.quantile(values, [0.05, 0.95], weights=volume.cell_moments_nm, method="inverted_cdf")
    return middle + np.array([-0.5, 0.5]) * size_km


def _extent(volume: Source, plane: Mechanism) -> tuple[Array, Array]:
    """Along strike from the centroid, and in depth."""
    cells, along = volume.cells, plane_axes(plane.strike, plane.dip)[0]
    distances = (cells.position_km - volume.centroid_km) @ along
    return _middle(distances, volume, cells.spacing_km[1]), _middle(
        cells.position_km[:, 2], volume, cells.spacing_km[2]
    )


def mesh_for(volume: Source, guess: Mechanism, cell_km: float | None = None) -> Mesh:
    """About 90 cells cover the larger nodal plane.

    Sizes go in steps, so that a slightly different volume gives the same mesh.
    """
    areas = []
    for plane in nodal_planes(volume.tensor, guess):
        along, depths = _extent(volume, plane)
        areas.append(np.ptp(along) * np.ptp(depths) / max(0.5, np.sin(np.radians(plane.dip))))
    cell_km = cell_km or float(2 ** (np.ceil(3 * np.log2(np.sqrt(max(areas) / _CELLS))) / 3))
    cells = volume.cells
    deepest = (1 + _MARGIN) * cells.position_km[:, 2].max() + cell_km
    farthest = np.linalg.norm(cells.position_km[:, :2], axis=1).max()
    return Mesh(
        cell_km,
        int(deepest / cell_km * LEVELS_PER_CELL) + LEVELS_PER_CELL,
        float((1 + _MARGIN) * farthest + deepest),
    )


def first_patches(volume: Source, guess: Mechanism, mesh: Mesh) -> list[Patch]:
    """Both nodal planes of the volume's tensor, through its centroid, the one nearer the guess first.

    A narrow box hides the other plane's length, so neither starts much shorter than the other.
    """
    planes = nodal_planes(volume.tensor, guess)
    extents = [_extent(volume, plane) for plane in planes]
    longest = max(np.ptp(along) for along, _ in extents)
    patches = []
    for plane, (along, depths) in zip(planes, extents, strict=True):
        stretched = along.mean() + np.array([-0.5, 0.5]) * max(np.ptp(along), 0.6 * longest)
        patch = Patch.spanning(mesh, plane, volume.centroid_km, stretched, depths)
        while (
            not patch.within(mesh)
            and (smaller := patch.part(mesh, (1, patch.columns - 1), (1, patch.rows - 1))).rows
            * smaller.columns
            < patch.rows * patch.columns
        ):
            patch = smaller
        patches.append(patch)
    return patches
