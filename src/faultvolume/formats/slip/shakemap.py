"""ShakeMap's rupture.json: the outline of what slipped, from which it takes distances to the fault."""

import json
from itertools import pairwise

import numpy as np

from faultvolume import __version__
from faultvolume.arrays import Array
from faultvolume.formats.slip.header import Header
from faultvolume.formats.slip.planes import MOST_MOVE
from faultvolume.model.sheet import Sheet
from faultvolume.model.source import FiniteSource

# ShakeMap needs each top corner above its bottom one, even on a horizontal fault.
_LEAST_HEIGHT_KM = 0.001


def shakemap_text(source: FiniteSource, header: Header) -> str:
    """One MultiPolygon feature. Each ring runs with strike along a strip's top, and back along its bottom.

    ShakeMap reads the rings of the first polygon alone, so all are listed there, which is not RFC 7946.
    """
    source = source.without(header.of_other_earthquake)
    rings = [
        _ring(strip, header)
        for sheet, own in zip(source.sheets, source.members, strict=True)
        for strip in _strips(sheet, source.cell_moments_nm[own] > 0)
    ]
    reference = [
        f"{header.title}, from faultvolume {__version__}.",
        *header.other_earthquake_notes(kept=False),
    ]
    feature = {
        "type": "Feature",
        "properties": {"rupture type": "rupture extent"},
        "geometry": {"type": "MultiPolygon", "coordinates": [rings]},
    }
    collection = {"type": "FeatureCollection", "metadata": {"reference": " ".join(reference)}}
    return json.dumps(collection | {"features": [feature]}, allow_nan=False) + "\n"


def _strips(sheet: Sheet, slipped: Array) -> list[Array]:
    """Nodes as (column, top or bottom, 3), less the outer columns and rows that have not `slipped`.

    A strip is straight down dip, so a sheet is cut where its dip changes.
    """
    if not slipped.any():
        return []
    columns, rows = np.nonzero(slipped)
    nodes = sheet.nodes_km[columns.min() : columns.max() + 2, rows.min() : rows.max() + 2]
    if sheet.is_flat:
        nodes = nodes[[0, -1]]
    most_km, cuts = MOST_MOVE * float(sheet.mesh.size_km[:, 1].mean()), [0]
    for row in range(2, nodes.shape[1]):
        if _sag_km(nodes[:, cuts[-1] : row + 1]) > most_km:
            cuts.append(row - 1)
    return [nodes[:, [top, bottom]] for top, bottom in pairwise([*cuts, nodes.shape[1] - 1])]


def _sag_km(nodes: Array) -> float:
    """The farthest that a node lies from the line between the ends of its column."""
    offsets = nodes - nodes[:, :1]
    chords = offsets[:, -1:] / np.linalg.norm(offsets[:, -1:], axis=2, keepdims=True)
    return float(np.linalg.norm(np.cross(offsets, chords), axis=2).max())


def _ring(strip: Array, header: Header) -> list[list[float]]:
    """Longitude, latitude and depth in km."""
    top, bottom = strip.transpose(1, 0, 2).copy()
    # The fault must dip to the right of the top edge's direction, which an overhang does not.
    if np.cross(top[-1] - top[0], (bottom - top).mean(axis=0))[2] < -1e-6:
        top, bottom = top[::-1], bottom[::-1]
    top[:, 2] = np.maximum(top[:, 2].round(4), 0) + 0.0
    bottom[:, 2] = np.maximum(bottom[:, 2], top[:, 2] + _LEAST_HEIGHT_KM).round(4)
    points = np.vstack([top, bottom[::-1], top[0]])
    return np.column_stack([*np.round(header.geographic(points), 6), points[:, 2]]).tolist()
