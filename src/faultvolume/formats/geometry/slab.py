"""Grids of a surface's depth, as Slab2 has them: NetCDF, or rows of longitude, latitude and depth."""

import re
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.geometry.meshes import mesh_surfaces, rows_of_numbers
from faultvolume.formats.geometry.placing import KEY, Placing
from faultvolume.formats.geometry.surfaces import TriangulatedSurface, lattice_triangles
from faultvolume.formats.hdf5 import open_hdf5

# Slabs reach 700 km, and no rupture reaches this far below its hypocentre.
_BELOW_KM = 100.0
_AXES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))
_OTHER_GRIDS = {"dip": "dip", "str": "strike", "thk": "thickness", "unc": "uncertainty"}
_MOST_NODES = 20_000_000


def is_netcdf(content: bytes) -> bool:
    return content.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02"))


def read_netcdf(placing: Placing, content: bytes) -> list[TriangulatedSurface]:
    try:
        if content.startswith(b"CDF"):
            with netcdf_file(placing.path, mmap=False, maskandscale=True) as old:
                title = getattr(old, "title", "")
                arrays = {
                    key: np.ma.filled(v[:].astype(float), np.nan)
                    for key, v in old.variables.items()
                    if v.shape
                }
        else:
            with open_hdf5(placing.path) as file:
                title = file.attrs.get("title", "")
                arrays = {key: _unpacked(v) for key, v in file.items() if getattr(v, "shape", ())}
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{placing.path} cannot be read as a grid ({error}). Download it again.") from error
    x, y = next(((arrays[x], arrays[y]) for x, y in _AXES if {x, y} <= arrays.keys()), (np.zeros(0),) * 2)
    grids = [values for values in arrays.values() if values.shape == (len(y), len(x))]
    if len(grids) != 1 or x.ndim != 1:
        raise InputError(
            f"{placing.path} does not hold one grid z(y, x) with its axes x and y. Give Slab2's depth grid, "
            "which has _dep_ in its name."
        )
    return _grid_surfaces(placing, x, y, grids[0], str(title))


def _unpacked(variable: Any) -> Array:
    values, attributes = variable[()].astype(float), variable.attrs
    values[values == attributes.get("_FillValue", np.nan)] = np.nan
    return values * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)


def read_xyz(placing: Placing, lines: list[str]) -> list[TriangulatedSurface]:
    rows, _ = rows_of_numbers(placing.path, lines, 3)
    (x, column), (y, row) = (np.unique(axis, return_inverse=True) for axis in rows.T[:2])
    # Scattered points, or a line, share next to no coordinates.
    if len(rows) < 1.5 * max(len(x), len(y)) or len(x) * len(y) > _MOST_NODES:
        raise InputError(
            f"{placing.path} has three columns, and its points are not on a grid. Grid or triangulate a "
            "surface first. For a trace, head its columns longitude and latitude."
        )
    z = np.full((len(y), len(x)), np.nan)
    z[row, column] = rows[:, 2]
    return _grid_surfaces(placing, x, y, z, "")


def _grid_surfaces(placing: Placing, x: Array, y: Array, z: Array, title: str) -> list[TriangulatedSurface]:
    """z is (y, x), and NaN off the slab."""
    if other := re.search(rf"slab2_({'|'.join(_OTHER_GRIDS)})_", f"{title} {placing.path.name}"):
        raise InputError(
            f"{placing.path} is Slab2's grid of {_OTHER_GRIDS[other[1]]}. Give the one of depth, which has "
            "_dep_ in its name."
        )
    known = np.isfinite(z)
    if not known.any():
        raise InputError(f"{placing.path} has no depths. Give a grid that covers the fault.")
    if z[known].min() >= 0 and not placing.settings.vertical:
        raise InputError(
            f"{placing.path} has no negative values, whereas Slab2's depths are negative. If they are "
            f"depths, set {KEY}.vertical to depth_km or depth_m."
        )
    points = np.full((*z.shape, 3), np.nan)
    points[known, :2] = placing.on_map(x[known.nonzero()[1]], y[known.nonzero()[0]])
    points[known, 2] = placing.depths_km(z[known])
    deepest_km = placing.event.depth_km + _BELOW_KM
    if placing.settings.bottom_km is None and (points[..., 2] > deepest_km).any():
        placing.note(f"what is below {deepest_km:.0f} km is left out. Set bottom_km for another depth.")
        known &= points[..., 2] <= deepest_km
    triangles = lattice_triangles(*z.shape)
    return mesh_surfaces(
        placing, "slab", points.reshape(-1, 3), triangles[known.ravel()[triangles].all(axis=1)]
    )
