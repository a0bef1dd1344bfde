"""Read a file of fault geometry by its content, whatever its name."""

import re
from dataclasses import replace

import numpy as np

from faultvolume.errors import InputError, some
from faultvolume.formats.geometry import features, meshes, slab
from faultvolume.formats.geometry.placing import KEY, Placing
from faultvolume.formats.geometry.planes import slip_model_surfaces
from faultvolume.formats.geometry.settings import TRACE_KEYS, companion
from faultvolume.formats.geometry.surfaces import TriangulatedSurface, clipped, connected_surfaces
from faultvolume.formats.geometry.traces import map_surfaces
from faultvolume.formats.slip.fsp import is_fsp
from faultvolume.formats.slip.srf import is_srf
from faultvolume.formats.text import plain_lines, read_bytes

_MOST_MB = 300
_MOST_SURFACES = 200
# A scrap of a mesh or grid, as a share of the area of its largest surface and in km2: it is under both.
_SCRAP_SHARE, _SCRAP_KM2 = 0.01, 100.0
_DOWN = np.array([0.0, 0.0, 1.0])
_FORMATS = (
    "Give a trace (GeoJSON, a shapefile, or a table of longitude and latitude), a slip model (FSP or SRF), "
    "a mesh (.ned with .tri, GOCAD TSurf, STL, OBJ, PLY, OFF, VTK or Gmsh), or Slab2's depth grid."
)


def read_surfaces(placing: Placing) -> list[TriangulatedSurface]:
    """The surfaces in a file, between the config's depths. What is assumed or left out goes in its notes."""
    surfaces = _between_depths(placing, _read(placing))
    if not surfaces:
        raise InputError(
            f"{placing.path} has no surface underground and between the depths asked for. Check "
            f"top_km, bottom_km and vertical in {KEY}."
        )
    least_km2 = min(_SCRAP_SHARE * max(each.area_km2 for each in surfaces), _SCRAP_KM2)
    if scraps := [each.name for each in surfaces if each.area_km2 < least_km2]:
        placing.note(f"surfaces of under {least_km2:.3g} km² are left out: {some(scraps, 3)}.")
    surfaces = [each for each in surfaces if each.area_km2 >= least_km2]
    if len(surfaces) > _MOST_SURFACES:
        raise InputError(
            f"{placing.path} holds {len(surfaces)} separate surfaces. Keep those near the earthquake, up to "
            f"{_MOST_SURFACES}. The triangles of one surface must share their corners."
        )
    return surfaces


def _read(placing: Placing) -> list[TriangulatedSurface]:
    path = placing.path
    content = read_bytes(path, _MOST_MB)
    if features.holds_shapefile(content):
        return map_surfaces(placing, features.read_shapefile(path, content))
    if slab.is_netcdf(content):
        placing.refuse_keys("a grid", *TRACE_KEYS)
        return slab.read_netcdf(placing, content)
    if format := meshes.meshio_format(content):
        placing.refuse_keys("a mesh", *TRACE_KEYS)
        return meshes.read_with_meshio(placing, format)
    if path.suffix.lower() in (".dbf", ".shx", ".prj"):
        raise InputError(f"{path} is only a part of a shapefile. Name the .shp file.")
    lines = plain_lines(content)
    if (text := "\n".join(lines).lstrip()).startswith("{"):
        return map_surfaces(placing, features.read_geojson(path, text))
    if is_fsp(lines) or is_srf(lines):
        return slip_model_surfaces(placing)
    if meshes.is_gocad(lines):
        placing.refuse_keys("a mesh", *TRACE_KEYS)
        return meshes.read_gocad(placing, lines)
    # A table of three or four columns is a trace if it is given a dip.
    columns = _columns(lines)
    if path.suffix.lower() in (".ned", ".tri") or (columns == 4 and companion(path, ".tri")):
        placing.refuse_keys("a mesh", *TRACE_KEYS)
        return meshes.read_node_pair(placing)
    if columns == 3 and placing.settings.dip is None:
        placing.refuse_keys("a grid", *TRACE_KEYS)
        return slab.read_xyz(placing, lines)
    if columns != 2 and placing.settings.dip is None:
        raise InputError(f"{path} is in no known format, or is a trace that lacks {KEY}.dip. {_FORMATS}")
    placing.refuse_keys("a table of longitude and latitude", "crs")
    return map_surfaces(placing, features.read_trace_table(path, placing.notes))


def _columns(lines: list[str]) -> int:
    """How many the first row of numbers has, or 0."""
    rows = (meshes.split_row(line) for line in lines[:200])
    return next((len(row) for row in rows if row and all(re.match(r"(?i)[-+.]*\d|nan", w) for w in row)), 0)


def _between_depths(placing: Placing, surfaces: list[TriangulatedSurface]) -> list[TriangulatedSurface]:
    top_km, bottom_km = placing.settings.top_km or 0.0, placing.settings.bottom_km or np.inf
    kept = []
    for surface in surfaces:
        least, most = surface.vertices_km[:, 2].min(), surface.vertices_km[:, 2].max()
        if least >= top_km - 1e-6 and most <= bottom_km + 1e-6:
            kept.append(surface)
            continue
        if least < -0.05 and not top_km:
            placing.note(f"{surface.name} rises {-least:.2g} km above depth 0, and is cut off there.")
        corners = clipped(clipped(surface.corners_km, -_DOWN, -top_km), _DOWN, bottom_km)
        if not (parts := connected_surfaces(surface.name, corners, surface.rake)):
            placing.note(f"{surface.name} is wholly outside the depths asked for, and is left out.")
        # A vertical surface must keep its hanging wall, which its rake refers to.
        mean = surface.vector_areas_km2.sum(axis=0)
        kept += [
            part
            if part.vector_areas_km2.sum(axis=0) @ mean >= 0
            else replace(part, triangles=part.triangles[:, ::-1]).facing_up()
            for part in parts
        ]
    return kept
