"""Find a raster's wild pixels, and leave the jump at a trace as sharp as it is."""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from faultvolume.arrays import Array
from faultvolume.data.geodesy.noise import FEWEST_FOR_NOISE, MAD_TO_SIGMA

# Two pixels agree within so many sigmas of the noise, plus a share of the offset.
_SIGMAS, _SHARE = 4.0, 0.1
# Half of a square of 5 by 5; the other half is opposite.
_STEPS = [(down, across) for down in range(3) for across in range(-2, 3) if (down, across) > (0, 0)]
# An island has under this share of the pixels. It is wild if it stands off by this share of the signal's
# range, and by as much again for each so many pixels of gap, in which the signal may have changed.
_ISLAND_SHARE, _OF_RANGE, _GAP_PIXELS = 1e-3, 0.25, 10


def outliers(values: Array) -> Array:
    """Which pixels of a map are wild. It is NaN where it has no value."""
    pairs = values[2:] - values[:-2], values[:, 2:] - values[:, :-2]
    steps = np.abs(np.concatenate([each.ravel() for each in pairs]))
    # With few steps to go by, the signal's own would pass for wild.
    if len(steps := steps[steps > 0]) < FEWEST_FOR_NOISE:
        return np.zeros(values.shape, bool)
    tolerance = _SIGMAS * MAD_TO_SIGMA * np.median(steps) + _SHARE * np.abs(values - np.nanmedian(values))
    specks = _specks(values, tolerance)
    return specks | _islands(np.where(specks, np.nan, values), tolerance)


def _specks(values: Array, tolerance: Array) -> Array:
    """Pixels that agree with under a third of those around them.

    A pixel beside a trace agrees with its own side, which is over half of them. One on a steep slope agrees
    with the mean of two opposite neighbours. A pixel with few neighbours, in a raster where most have many,
    is a chance match on water or snow.
    """
    known, (height, width) = np.isfinite(values), values.shape
    padded = np.pad(values, 2, constant_values=np.nan)
    around, agreeing = np.zeros((2, height, width), np.int8)
    for step in _STEPS:
        pair = [
            padded[2 + down :, 2 + across :][:height, :width] for down, across in (step, np.negative(step))
        ]
        between = np.abs((pair[0] + pair[1]) / 2 - values) <= tolerance
        for other in pair:
            around += np.isfinite(other)
            agreeing += between | (np.abs(other - values) <= tolerance)
    return known & (agreeing < np.maximum(around // 3, np.median(around[known]) // 6))


def _islands(values: Array, tolerance: Array) -> Array:
    """Small patches that agree within themselves, but are far from the ground around them.

    A false match fills its whole correlation window, and an unwrapping error its whole patch. Real offsets
    are continuous, so each side of a trace is joined to a large region.
    """
    known, index = np.isfinite(values), np.arange(values.size).reshape(values.shape)
    links = []
    for one, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        joined = np.abs(values[one] - values[other]) <= np.minimum(tolerance[one], tolerance[other])
        links.append([index[one][joined], index[other][joined]])
    first, second = np.hstack(links)
    graph = coo_array((np.ones(len(first), bool), (first, second)), (values.size, values.size))
    region = connected_components(graph, directed=False)[1].reshape(values.shape)
    large = known & (np.bincount(region.ravel())[region] > max(1, _ISLAND_SHARE * known.sum()))
    # A raster of scattered pixels has no ground to compare with.
    if 2 * large.sum() <= known.sum():
        return np.zeros(values.shape, bool)
    gap, (rows, columns) = distance_transform_edt(~large, return_indices=True)
    allowed = np.maximum(
        tolerance[rows, columns], _OF_RANGE * np.ptp(np.quantile(values[large], [1e-3, 0.999]))
    )
    return np.abs(values - values[rows, columns]) > allowed * (1 + gap / _GAP_PIXELS)
