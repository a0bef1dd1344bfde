"""Static offsets of cells, integrated over their rectangles."""

import numpy as np

from faultvolume._arrays import Array
from faultvolume.greens._interface import SHALLOWEST_KM, Earth
from faultvolume.source._cells import Cells


def subfault_offsets(earth: Earth, cells: Cells, receivers_km: Array) -> Array:
    """Offsets for moment spread evenly over each cell: (receiver, [north, east, up], cell, basis)."""
    offsets = np.empty((len(receivers_km), 3, len(cells), 5))
    places = np.pad(receivers_km, ((0, 0), (0, 1)))
    for cell in range(len(cells)):
        # Only receivers within a few cell sizes need many points.
        size = cells.size_km[cell].max()
        near = np.linalg.norm(places - cells.position_km[cell], axis=1) < 1.5 * size
        for receivers, order in ((~near, 4), (near, 24)):
            if receivers.any():
                points, weights = cells.quadrature(cell, order)
                points[:, 2] = np.maximum(points[:, 2], SHALLOWEST_KM)
                statics = earth.statics(points, receivers_km[receivers])
                offsets[receivers, :, cell] = np.tensordot(statics, weights, axes=(1, 0))
    return offsets
