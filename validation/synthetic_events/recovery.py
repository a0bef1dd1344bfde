"""How much of a true fault's shape was found, and how much of what was found is on no fault."""

from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.mesh import Mesh
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import moment_of_magnitude, plane_axes

# The lengths hold up to Mw 7. Above it they grow as a rupture does, with the cube root of the moment.
OFF_PLANE_KM, NEARBY_KM, STRAY_KM, UP_TO_MW = 1.5, 2.0, 2.0, 7.0
NORMAL_DEG = 10.0
# A cell slips if its moment per area is this share of the model's mean, which is weighted by moment.
SLIPPING_SHARE = 0.1


@dataclass(frozen=True)
class Recovery:
    """Shares of the true moment: in all, and on each true fault. `stray` is a share of the found moment."""

    found: float
    stray: float
    found_by_fault: tuple[float, ...]

    def __str__(self) -> str:
        each = ", ".join(f"{share:.0%}" for share in self.found_by_fault)
        return f"found {self.found:4.0%} ({each}), stray {self.stray:4.0%}"


def score(true_source: FiniteSource, found_source: FiniteSource) -> Recovery:
    """Compare two sources that are on the same map.

    A true cell is found if some slipping cell meets three conditions: its centre is within `OFF_PLANE_KM` of
    the true cell's plane, its normal is within `NORMAL_DEG` of the true one, and it is nearby. Nearby means
    that along its own plane, its rectangle comes within `NEARBY_KM` of the true cell's centre.

    A found cell is stray if its centre is over `STRAY_KM` from every true rectangle.
    """
    true, ours = true_source.cells, found_source.cells
    true_nm, our_nm = true_source.cell_moments_nm, found_source.cell_moments_nm
    scale = length_scale(true_nm.sum())
    density = our_nm / ours.areas_m2
    slipping = density >= SLIPPING_SHARE * np.average(density, weights=our_nm)

    # All of these are (found cell, true cell).
    from_true = _beyond_km(true, ours.position_km)
    on_plane = from_true[..., 2] <= scale * OFF_PLANE_KM
    parallel = abs(ours.normals @ true.normals.T) >= np.cos(np.radians(NORMAL_DEG))
    nearby = scale * NEARBY_KM >= np.linalg.norm(_beyond_km(ours, true.position_km)[..., :2], axis=-1).T

    found = (on_plane & parallel & nearby)[slipping].any(axis=0)
    stray = np.linalg.norm(from_true, axis=-1).min(axis=1) > scale * STRAY_KM
    faults = [true.index[:, 0] == number for number in np.unique(true.index[:, 0])]
    return Recovery(
        float(np.average(found, weights=true_nm)),
        float(np.average(stray, weights=our_nm)),
        tuple(float(np.average(found[own], weights=true_nm[own])) for own in faults),
    )


def length_scale(moment_nm: float) -> float:
    return max(1.0, float(np.cbrt(moment_nm / moment_of_magnitude(UP_TO_MW))))


def _beyond_km(cells: Mesh, points_km: Array) -> Array:
    """How far points lie outside rectangles: (point, cell, [along strike, down dip, along the normal])."""
    axes = np.stack(plane_axes(cells.strike, cells.dip), axis=1)
    offsets = np.einsum("pck,cak->pca", points_km[:, None] - cells.position_km, axes)
    return np.maximum(abs(offsets) - np.pad(cells.size_km / 2, ((0, 0), (0, 1))), 0)
