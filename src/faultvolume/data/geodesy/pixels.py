"""From a raster of any size to at most a million clean pixels, a strip at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.geodesy.track import Track
from faultvolume.formats.rasters.raster import Raster, strips, wrapped
from faultvolume.formats.tables.columns import gap_marks
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box

MOST_PIXELS = 2**20
# Pixels are used this far from the middle of the box, or this many of its diagonals if that is farther.
_REACH_KM, _REACH_DIAGONALS = 200.0, 3.0
_LATTICE = 257
Window = tuple[slice, slice]


@dataclass(frozen=True)
class Pixels:
    """A window of a raster, with each square of `factor` by `factor` pixels replaced by its median.

    `values` are in the file's own unit, and NaN where there is none. `rows` and `columns` are those of the
    squares' middles in the raster. The counts are of its own pixels.
    """

    values: Array
    rows: Array
    columns: Array
    factor: int
    filled: int
    masked: int


def window_near(raster: Raster, track: Track, frame: LocalFrame, box: Box) -> Window:
    """The rows and columns that lie within reach of the earthquake."""
    rows, columns = np.meshgrid(*(np.linspace(0, size - 1, _LATTICE) for size in raster.shape), indexing="ij")
    north, east = frame.to_local(*raster.geographic(*raster.coordinates(rows, columns)))
    track.check_near(np.nan_to_num(np.hypot(north, east), nan=np.inf, posinf=np.inf).min(), box)
    middle = box.to_map(box.edges[0].mean(), box.edges[1].mean())
    distance_km = np.nan_to_num(np.hypot(north - middle[0], east - middle[1]), nan=np.inf)
    diagonal_km = np.hypot(np.ptp(box.across_km), np.ptp(box.along_km))
    near = distance_km <= distance_km.min() + max(_REACH_KM, _REACH_DIAGONALS * diagonal_km)
    down, across = (
        slice(
            max(0, int(at[near].min() - size / _LATTICE)),
            min(size, int(at[near].max() + size / _LATTICE) + 2),
        )
        for at, size in zip((rows, columns), raster.shape, strict=True)
    )
    return down, across


def sample_of(raster: Raster, window: Window) -> Array:
    """The values of about a million pixels that are spread evenly, less the empty ones."""
    step, columns = _factor(window), window[1]
    parts = [raster.read(rows, columns)[::step, ::step].flatten() for rows in strips(*window, step)]
    sample = np.concatenate(parts)
    return sample[np.isfinite(sample)]


def fill_values(sample: Array, stated: Sequence[float] | None) -> list[float]:
    """Values that mark empty pixels, though the file does not declare them.

    They are 0 and the likes of -9999, where they far outnumber every other value. `stated` replaces them.
    """
    if stated is not None:
        return list(stated)
    values, counts = np.unique(sample, return_counts=True)
    marks = (values == 0) | gap_marks(values.astype(float).round(4), np.zeros(len(values), bool), None)[0]
    return values[marks & (counts >= 5 * counts[~marks].max(initial=1))].tolist()


def check_unwrapped(raster: Raster, sample: Array) -> None:
    """Wrapped phase fills one cycle up to both of its ends, and never passes them."""
    for start in (-np.pi, 0.0):
        cycles = (sample - start) / (2 * np.pi)
        within = cycles.min() > -1e-3 and cycles.max() < 1 + 1e-3
        if within and min(np.mean(cycles < 0.01), np.mean(cycles > 0.99)) > 1e-4:
            raise wrapped(
                raster.path, f"runs from {sample.min():.2f} to {sample.max():.2f}, which is one cycle"
            )


def read_pixels(raster: Raster, window: Window, fills: Sequence[float], track: Track) -> Pixels:
    """Read a window, less its `fills` and what the track's mask leaves out."""
    factor, columns, mask = _factor(window), window[1], track.mask()
    parts, filled, masked = [], 0, 0
    for rows in strips(*window, factor):
        values = raster.read(rows, columns)
        empty = np.isin(values, np.array(fills, np.float32))
        values[empty] = np.nan
        filled += int(np.count_nonzero(empty))
        if mask:
            known = np.isfinite(values)
            if mask.on_grid_of(raster):
                passes = track.passes(mask.read(rows, columns)[known])
            else:
                down, across = known.nonzero()
                x, y = raster.coordinates(down + rows.start, across + columns.start)
                passes = track.passes(mask.at(x, y, raster.crs))
            values[known] = np.where(passes, values[known], np.nan)
            masked += int(np.count_nonzero(~passes))
        parts.append(_medians(values, factor))
    firsts = [np.arange(each.start, each.stop, factor) for each in window]
    middles = [
        (at + np.minimum(at + factor, each.stop) - 1) / 2 for at, each in zip(firsts, window, strict=True)
    ]
    return Pixels(np.vstack(parts), middles[0], middles[1], factor, filled, masked)


def _factor(window: Window) -> int:
    return math.ceil(math.sqrt(math.prod(each.stop - each.start for each in window) / MOST_PIXELS))


def _medians(values: Array, factor: int) -> Array:
    """Of each square. Of two middle values one is taken, since their mean could lie inside a jump."""
    if factor == 1:
        return values
    values = np.pad(values, [(0, -size % factor) for size in values.shape], constant_values=np.nan)
    height, width = (size // factor for size in values.shape)
    squares = np.sort(values.reshape(height, factor, width, factor).swapaxes(1, 2).reshape(height, width, -1))
    counts = np.isfinite(squares).sum(axis=2)
    # The lower and the upper take turns, or every value would be a little too low.
    middle = np.maximum(counts - np.indices(counts.shape).sum(axis=0) % 2, 0) // 2
    return np.take_along_axis(squares, middle[..., None], 2)[..., 0]
