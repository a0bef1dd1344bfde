"""Cells cut into rectangles that lie in one layer, and over which the rupture front is nearly straight."""

from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.layered.quadrature import rectangles
from faultvolume.greens.protocol import Sources

# The most that a front may stray from straight along a side: its root mean square, in radians.
_STRAY = 0.025
_MOST_CUTS = 16
# The corners of two-point Gauss quadrature, and three-point quadrature along each side, in half sides.
_CORNERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / np.sqrt(3)
_CROSS = np.array([[0, 0], [-1, 0], [0, -1], [1, 0], [0, 1]]) * np.sqrt(0.6)


@dataclass(frozen=True)
class Parts:
    """Rectangles, in the order of their cells.

    Attributes
    ----------
    cell, layer, share
        Each one's cell, its layer, and its share of the cell's area.
    frame_km
        (part, [centre, half side along strike, half side down dip], [north, east, down]).
    front_s
        (part, 3): the front's mean time, and its gain over each half side.
    """

    cell: Array
    layer: Array
    share: Array
    frame_km: Array
    front_s: Array


def cut_cells(sources: Sources, top_km: Array, corner_hz: float) -> Parts:
    """Parts that serve for waves up to `corner_hz`, in layers with those tops."""
    frames = rectangles(sources.cells) * np.array([1, 0.5, 0.5])[:, None]
    # Where the interfaces cross each cell, from -1 at its upper edge to 1 at its lower.
    depth_km, height_km = frames[:, 0, 2:], frames[:, 2, 2:]
    edges_km = np.concatenate([[-np.inf], top_km[1:], [np.inf]])
    edges = np.clip((edges_km - depth_km - 1e-9) / np.maximum(np.abs(height_km), 1e-12), -1, 1)
    cell, layer = np.nonzero(np.diff(edges) > 1e-6)
    upper, lower = edges[cell, layer], edges[cell, layer + 1]
    share, frames = (lower - upper) / 2, frames[cell]
    frames[:, 0] += frames[:, 2] * ((upper + lower) / 2 * np.sign(height_km[cell, 0]))[:, None]
    frames[:, 2] *= share[:, None]

    # The front's departure from a line falls as the square of the side.
    times_s = _front_at(sources, frames, _CROSS)
    stray_s = np.abs(times_s[:, 1:3] + times_s[:, 3:] - 2 * times_s[:, :1]) * (np.sqrt(5) / 9)
    cuts = np.clip(np.ceil(np.sqrt(2 * np.pi * corner_hz * stray_s / _STRAY)), 1, _MOST_CUTS).astype(int)
    counts = cuts.prod(axis=1)
    whole = np.repeat(np.arange(len(cell)), counts)
    number = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
    cuts, frames = cuts[whole], frames[whole]
    frames[:, 1:] /= cuts[..., None]
    steps = 2 * np.column_stack(np.divmod(number, cuts[:, 1])) + 1 - cuts
    frames[:, 0] += np.einsum("ps,psx->px", steps, frames[:, 1:])

    front_s = _front_at(sources, frames, _CORNERS) @ np.column_stack([np.ones(4), 3 * _CORNERS]) / 4
    return Parts(cell[whole], layer[whole], (share / counts)[whole], frames, front_s)


def _front_at(sources: Sources, frames_km: Array, places: Array) -> Array:
    return sources.delays_s(frames_km[:, :1] + places @ frames_km[:, 1:])
