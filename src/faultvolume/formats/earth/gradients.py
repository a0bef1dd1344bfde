"""Uniform layers from a profile with gradients, and few layers from many.

Rows are depth (km), vp and vs (km/s), density (g/cm3), Qp and Qs. `places` name them, for messages.
"""

from itertools import pairwise

import numpy as np

from faultvolume.arrays import Array

# A flat earth does not hold below this, so a whole-earth model is cut here.
DEEPEST_KM = 800.0
# Within one layer, the profile's velocities may differ by this share.
LARGEST_STEP = 0.03


def from_nodes(rows: Array, places: list[str]) -> tuple[Array, list[str]]:
    """Layers from values at depths, which vary linearly between them and jump where one repeats."""
    layers, own = [], []
    for upper, lower, place in zip(rows, rows[1:], places, strict=False):
        if lower[0] != upper[0] and upper[0] < DEEPEST_KM:
            if lower[0] > DEEPEST_KM:
                lower = upper + (lower - upper) * (DEEPEST_KM - upper[0]) / (lower[0] - upper[0])
            change = np.max(np.abs(lower[1:3] - upper[1:3])) / max(upper[1], lower[1])
            count = max(1, int(np.ceil(change / LARGEST_STEP)))
            for step in range(count):
                middle = upper + (lower - upper) * (step + 0.5) / count
                layers.append([upper[0] + (lower[0] - upper[0]) * step / count, *middle[1:]])
                own.append(place)
    if rows[-1, 0] <= DEEPEST_KM and not (layers and np.allclose(layers[-1][1:], rows[-1, 1:])):
        layers.append(list(rows[-1]))
        own.append(places[-1])
    return np.array(layers), own


def merged(rows: Array) -> Array:
    """Join neighbouring solid layers that are alike, above the half-space.

    Each joined layer keeps the vertical travel times, the mass and the attenuation (time over Q) of its
    parts.
    """
    starts = [0]
    for row in range(1, len(rows) - 1):
        speeds = rows[starts[-1] : row + 1, 1:3]
        if (np.ptp(speeds, axis=0) > LARGEST_STEP * speeds.max(axis=0)).any():
            starts.append(row)
    layers, thickness = [], np.diff(rows[:, 0])
    for start, end in pairwise([*starts, len(rows) - 1]):
        parts, km = rows[start:end], thickness[start:end]
        times = km[:, None] / parts[:, 1:3]
        quality = times.sum(axis=0) / (times / parts[:, 4:]).sum(axis=0)
        layers.append([parts[0, 0], *km.sum() / times.sum(axis=0), km @ parts[:, 3] / km.sum(), *quality])
    return np.vstack([layers, rows[-1]])
