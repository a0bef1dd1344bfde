"""GeoJSON (RFC 7946): each cell as seen from above."""

import json
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.slip.header import Header, cell_corners_km, shared_corners_km, slip_moments_nm
from faultvolume.model.mesh import Mesh, Segment
from faultvolume.model.source import FiniteSource

# A vertical cell is a line on the map, and a polygon with no area is not valid.
_LEAST_WIDTH_KM = 0.001
_DECIMALS = 7


def geojson_text(source: FiniteSource, header: Header) -> str:
    """A feature a cell, with its final slip. Cells that cross longitude 180 are cut in two."""
    source = source.upright()
    cells = source.cells
    corners, quads = cell_corners_km(cells), shared_corners_km(source)
    properties = {
        **dict(zip(("segment", "column", "row"), cells.index.T, strict=True)),
        "slip_m": source.slip_m.round(6),
        "moment_nm": slip_moments_nm(source),
        "strike": header.true_strike(cells.strike, cells.position_km),
        "dip": cells.dip.round(3),
        "rake": source.rake.round(3),
        "top_km": corners[:, 0, 2].round(4),
        "bottom_km": corners[:, 2, 2].round(4),
        "front_s": source.front_s.round(4),
        "synthetic": np.full(len(cells), header.synthetic),
    }
    if header.of_other_earthquake:
        other = np.isin(source.cell_segments, header.of_other_earthquake)
        properties["other_earthquake"] = other
        properties["front_s"] = np.where(other, np.array(None), properties["front_s"])
    listed = {name: values.tolist() for name, values in properties.items()}
    features = [
        {
            "type": "Feature",
            "id": cell,
            "geometry": _geometry(_footprint(cells, header, cell, quads[cell])),
            "properties": {name: values[cell] for name, values in listed.items()},
        }
        for cell in range(len(cells))
    ]
    collection: dict[str, Any] = {
        "type": "FeatureCollection",
        "name": header.title,
        "origin_time": str(header.origin),
        "features": features,
    }
    if notes := header.other_earthquake_notes(kept=True):
        collection["notes"] = notes
    return json.dumps(collection, allow_nan=False) + "\n"


def _footprint(cells: Mesh, header: Header, cell: int, quad_km: Array) -> Array:
    """Longitude and latitude of the corners, anticlockwise. The westernmost is in [-180, 180)."""
    length, width = cells.size_km[cell]
    sides = np.diff(quad_km[[3, 0, 1, 2, 3, 0], :2] @ [1, 1j])
    # Seen from above, a cell at or near the vertical is a line, or crosses itself.
    if (sides[1:] * sides[:-1].conj()).imag.min() < _LEAST_WIDTH_KM * length:
        width = max(abs(width * np.cos(np.radians(cells.dip[cell]))), _LEAST_WIDTH_KM)
        quad_km = Segment(cells.strike[cell], 0, length, width, cells.position_km[cell]).corners()
    corners = np.column_stack(header.unwrapped(quad_km[::-1])).round(_DECIMALS)
    corners[:, 0] -= 360 * ((corners[:, 0].min() + 180) // 360)
    return corners.round(_DECIMALS)


def _geometry(corners: Array) -> dict[str, Any]:
    if corners[:, 0].max() <= 180:
        return {"type": "Polygon", "coordinates": _rings(corners)}
    west, east = _cut(corners, -1), _cut(corners, 1) - [360, 0]
    return {"type": "MultiPolygon", "coordinates": [_rings(west), _rings(east)]}


def _cut(corners: Array, side: int) -> Array:
    """The part of a convex polygon that is west (-1) or east (1) of longitude 180."""
    kept = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        before, after = side * (start[0] - 180), side * (end[0] - 180)
        if before >= 0:
            kept.append(start)
        if before * after < 0:
            kept.append([180, start[1] + (end[1] - start[1]) * before / (before - after)])
    return np.array(kept)


def _rings(corners: Array) -> list[Any]:
    # More decimals than the corners have, so that a cut tip keeps some area.
    return [np.vstack([corners, corners[0]]).round(_DECIMALS + 5).tolist()]
