"""Choose a few hundred points of a track, by a quadtree."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.data.geodesy.noise import MAD_TO_SIGMA, Noise
from faultvolume.model.mesh import Box

# The pixels about a square's middle, of which a table's median is taken.
_NEIGHBOURS = 49
_SMALLEST_KM = 1e-3
# A raster's patch has at least this many pixels, if its square has.
_SMALLEST_PATCH = 9
_MOST_FOR_PLANE = 2000
# A square that the data ask to split is at least this share of the depth of the slip. The models have no
# finer detail, and a trace would otherwise take every point.
_FINEST_OF_DEPTH = 0.4


@dataclass(frozen=True)
class _Square:
    centre: Array
    size_km: float
    rows: Array


class _Tree:
    """Squares along the axes of the box."""

    def __init__(self, north_km: Array, east_km: Array, box: Box) -> None:
        self.across, self.along = box.from_map(north_km, east_km)
        *sides, depths = box.edges
        self._low, self._high = (np.array([edges[end] for edges in sides]) for end in (0, -1))
        # Offsets vary over about the distance to the slip, which lies at some depth.
        self.depth_km = depths[0] + (depths[-1] - depths[0]) / 3
        middle = (self._low + self._high) / 2
        reach = max(np.abs(self.across - middle[0]).max(), np.abs(self.along - middle[1]).max())
        self.squares = [_Square(middle, 2 * reach, np.arange(len(north_km)))]

    def away_km(self, square: _Square) -> float:
        gaps = np.maximum(self._low - square.centre, square.centre - self._high) - square.size_km / 4
        return float(np.linalg.norm(np.maximum(gaps, 0)))

    def coarseness(self, square: _Square) -> float:
        return square.size_km / (self.away_km(square) + self.depth_km)

    def split(self, most: int, urgency: Callable[[_Square], float]) -> None:
        """Split the most urgent square, for as long as the count allows and any has an urgency above 0."""
        order = itertools.count()
        waiting = sorted((-urgency(each), next(order), each) for each in self.squares)
        self.squares = []
        while waiting:
            rank, _, square = heapq.heappop(waiting)
            rows, centre, size = square.rows, square.centre, square.size_km
            if (
                not rank
                or len(rows) == 1
                or size < _SMALLEST_KM
                or len(waiting) + len(self.squares) + 4 > most
            ):
                self.squares.append(square)
                continue
            right, ahead = self.across[rows] > centre[0], self.along[rows] > centre[1]
            for side in itertools.product((False, True), repeat=2):
                if len(part := rows[(right == side[0]) & (ahead == side[1])]):
                    quarter = _Square(centre + (np.array(side) - 0.5) * size / 2, size / 2, part)
                    heapq.heappush(waiting, (-urgency(quarter), next(order), quarter))

    def from_middle(self, rows: Array) -> Array:
        """The squared distance of each of these pixels from their mean."""
        x, y = self.across[rows], self.along[rows]
        return (x - x.mean()) ** 2 + (y - y.mean()) ** 2


def thin(north_km: Array, east_km: Array, values: Array, box: Box, most: int) -> Array:
    """Subsample a table: densely over the box, and sparsely far from it.

    Squares grow with their distance from the box, so noise has no say in them. Each gives one real pixel,
    the median of those near its middle: a mean could span the rupture.

    Parameters
    ----------
    north_km, east_km : array, (pixel,)
    values : array, (pixel,)
        The offsets, in any unit.
    box : Box
    most : int
        The most pixels to keep.

    Returns
    -------
    array of int
        The indices of the kept pixels, rising.
    """
    if len(values) <= most:
        return np.arange(len(values))
    tree, chosen = _Tree(north_km, east_km, box), []
    tree.split(most, tree.coarseness)
    for rows in (square.rows for square in tree.squares):
        count = min(_NEIGHBOURS, len(rows) // 4 | 1)
        near = rows[np.argpartition(tree.from_middle(rows), count - 1)[:count]]
        chosen.append(near[np.argsort(values[near], kind="stable")[count // 2]])
    return np.sort(chosen)


def downsample(
    places_km: Array, values_m: Array, pixel_km2: float, noise: Noise, box: Box, most: int
) -> tuple[Array, Array, Array]:
    """Downsample a raster: densely over the box, and more densely where the offsets bend or jump.

    Half of the squares come as `thin` makes them. The rest go where a plane fits worse than the noise
    explains, near the box first. Each square gives the median of a patch at its middle.

    Parameters
    ----------
    places_km : array, (pixel, [north, east])
        Row by row, as the raster has them.
    values_m : array, (pixel,)
    pixel_km2 : float
        The area of a pixel.
    noise : Noise
    box : Box
    most : int
        The most points to return.

    Returns
    -------
    pixels : array of int
        For each point, the pixel at whose place it stands.
    values_m, sigma_m : array
        The medians, and their whole standard errors.
    """
    tree = _Tree(places_km[:, 0], places_km[:, 1], box)
    # A second difference holds the noise, and no slope.
    roughness = np.abs(np.pad(np.diff(values_m, 2), 1, "edge"))
    usual = np.quantile(roughness, 0.75)

    def pixel_noise(rows: Array) -> float:
        """Where the ground has lost coherence, pixels scatter more than they do elsewhere."""
        return noise.pixel_m * max(1, np.quantile(roughness[rows], 0.75) / usual if usual else 1)

    def unexplained(square: _Square) -> float:
        rows = square.rows[:: 1 + len(square.rows) // _MOST_FOR_PLANE]
        if square.size_km < _FINEST_OF_DEPTH * tree.depth_km or len(rows) < 4 * _SMALLEST_PATCH:
            return 0.0
        residual = np.abs(_off_plane(places_km[rows], values_m[rows]))
        shared = -np.expm1(-square.size_km / 2 / noise.shared_km) * noise.shared_m**2
        # This quantile is one sigma of a normal variable. An RMS would be led by a few bad pixels.
        excess = np.quantile(residual, 0.68) ** 2 - 2 * (pixel_noise(rows) ** 2 + shared)
        return float(np.sqrt(max(excess, 0)) * tree.coarseness(square))

    tree.split(most // 2, tree.coarseness)
    tree.split(most, unexplained)
    tree.split(most, tree.coarseness)
    points = [
        _median_of_patch(tree, square.rows, values_m, pixel_noise(square.rows)) for square in tree.squares
    ]
    pixels, medians, counts, scatter = (np.array(each) for each in zip(*sorted(points), strict=True))
    own_m = noise.of_median(counts, counts * pixel_km2, scatter)
    detail_m = _detail_m(places_km, values_m, pixels, _FINEST_OF_DEPTH * tree.depth_km, noise)
    return pixels, medians, noise.sigma_m(np.hypot(own_m, detail_m))


def _detail_m(places_km: Array, values_m: Array, pixels: Array, radius_km: float, noise: Noise) -> Array:
    """Around each of these pixels, the RMS of the signal that is too fine for any model.

    That is what neither a plane nor the noise explains within the radius. Beside a trace it is large, and a
    point there would otherwise tilt the whole fault to mend a hundred metres of its top.
    """
    noise_m2 = noise.pixel_m**2 - np.expm1(-radius_km / noise.shared_km) * noise.shared_m**2
    squares = np.zeros(len(pixels))
    tree = KDTree(places_km)
    for number, place_km in enumerate(places_km[pixels]):
        near = tree.query_ball_point(place_km, radius_km, return_sorted=True)
        if len(rows := near[:: 1 + len(near) // _MOST_FOR_PLANE]) >= _SMALLEST_PATCH:
            squares[number] = np.mean(_off_plane(places_km[rows], values_m[rows]) ** 2)
    return np.sqrt(np.maximum(squares - 2 * noise_m2, 0))


def _off_plane(places_km: Array, values: Array) -> Array:
    terms = np.column_stack([np.ones(len(values)), places_km - places_km[0]])
    return values - terms @ np.linalg.lstsq(terms, values)[0]


def _median_of_patch(tree: _Tree, rows: Array, values: Array, noise: float) -> tuple[int, float, int, float]:
    """A pixel, the median, the count of pixels in the patch, and their scatter about a plane.

    The patch starts as a quarter of the square, and shrinks until the signal varies in it no more than the
    noise. The median stands among the pixels that have nearly its value, and so on one side of any trace.
    """
    rows = rows[np.argsort(tree.from_middle(rows), kind="stable")]
    count = min(len(rows), max(_SMALLEST_PATCH, len(rows) // 4))
    while (
        count >= 2 * _SMALLEST_PATCH and np.ptp(np.quantile(values[rows[:count]], [0.25, 0.75])) > 2 * noise
    ):
        count //= 2
    patch = rows[: count - (count + 1) % 2]  # an odd count, so that the median is no mean of two sides
    median = float(np.median(values[patch]))
    alike = patch[np.argsort(np.abs(values[patch] - median), kind="stable")[: max(1, len(patch) // 5)]]
    residual = _off_plane(np.column_stack([tree.across[patch], tree.along[patch]]), values[patch])
    scatter = MAD_TO_SIGMA * float(np.median(np.abs(residual)))
    return int(alike[tree.from_middle(alike).argmin()]), median, len(patch), max(scatter, noise)
