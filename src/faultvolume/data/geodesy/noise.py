"""The noise of a track, measured where the earthquake moved the ground least.

Its covariance at a distance r is taken to be

    white^2 delta(r) + speckle^2 exp(-r / speckle_km) + shared^2 exp(-r / shared_km)

The second term is for filters and correlation windows, which span a few pixels. The third is for the
atmosphere, the ionosphere and a camera's jitter. It is the only one that two of the fitted points share.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.model.mesh import Box

# A normal variable's standard deviation over its median absolute value, and the variance of a median over
# that of a mean.
MAD_TO_SIGMA, _MEDIAN_VARIANCE = 1.4826, np.pi / 2
_SPECKLE_KM, _LEAST_SHARED_KM = (0.1, 0.2, 0.4, 0.8), 2.0
_LAGS, _PAIRS, _FEWEST_PAIRS = 16, 3000, 30
# No track is better than this, however smooth it looks.
LEAST_SIGMA_M = 1e-3
# Fewer points than this cannot spare the terms of the earthquake's far field, or show a covariance.
FEWEST_FOR_NOISE = 200


@dataclass(frozen=True)
class Noise:
    """Standard deviations and lengths, as in the module's formula.

    `beyond_km` is how far from the box the nearest of the pixels lay that they were measured in.
    """

    white_m: float
    speckle_m: float
    speckle_km: float
    shared_m: float
    shared_km: float
    beyond_km: float

    @property
    def pixel_m(self) -> float:
        """What does not carry over from one fitted point to the next."""
        return float(np.hypot(self.white_m, self.speckle_m))

    def of_median(self, count: Array, area_km2: Array, scatter_m: Array) -> Array:
        """The standard deviation of the median of a patch, whose pixels have this scatter."""
        speckles = np.minimum(count, 1 + area_km2 / (2 * np.pi * self.speckle_km**2))
        white = (self.white_m / self.pixel_m) ** 2 if self.pixel_m else 0.0
        return scatter_m * np.sqrt(np.minimum(_MEDIAN_VARIANCE * (white / count + (1 - white) / speckles), 1))

    def sigma_m(self, own_m: Array) -> Array:
        """The whole error of points that have these errors of their own."""
        # A covariance with no independent part would let the differences of close points rule a fit.
        return np.hypot(np.maximum(own_m, max(LEAST_SIGMA_M, self.shared_m / 10)), self.shared_m)

    def __str__(self) -> str:
        where = (
            f"over {self.beyond_km:.0f} km from the box" if self.beyond_km >= 1 else "at the track's edges"
        )
        shared = f"{100 * self.shared_m:.2g} cm that is shared over {self.shared_km:.0f} km"
        return f"{where}, the noise is {round(100 * self.pixel_m, 2):.3g} cm in each pixel, and " + (
            shared if self.shared_m else "none is shared over kilometres"
        )


def measure_noise(places_km: Array, values_m: Array, box: Box) -> Noise:
    """Fit the covariance to the semivariogram of the half of a track that is farthest from the box.

    Parameters
    ----------
    places_km : array, (pixel, [north, east])
    values_m : array, (pixel,)
    box : Box
    """
    across, along = box.from_map(*places_km.T)
    sides = [(across, box.edges[0]), (along, box.edges[1])]
    outside = np.hypot(*(np.maximum(np.maximum(ends[0] - x, x - ends[-1]), 0) for x, ends in sides))
    from_centre = (across - box.edges[0].mean()) + 1j * (along - box.edges[1].mean())
    rank = outside + 1e-3 * np.abs(from_centre)
    far = rank >= np.median(rank)
    residual = _less_far_field(from_centre[far], values_m[far], box.edges[2].mean())
    lags_km, variances = _semivariogram(places_km[far], residual)
    beyond_km = float(outside[far].min())
    if len(lags_km) < 4 or not variances.all():
        return Noise(MAD_TO_SIGMA * float(np.median(np.abs(residual))), 0.0, 1.0, 0.0, 1.0, beyond_km)
    fits = []
    lengths_km = np.geomspace(_LEAST_SHARED_KM, max(lags_km[-1] / 2, _LEAST_SHARED_KM), 12)
    for short, long in product(_SPECKLE_KM, lengths_km):
        terms = np.column_stack([lags_km**0, -np.expm1(-lags_km / short), -np.expm1(-lags_km / long)])
        # Each lag counts by its relative error.
        parts, misfit = nnls(terms / variances[:, None], np.ones(len(variances)))
        white, speckle, shared = np.sqrt(parts).tolist()
        fits.append((misfit, Noise(white, speckle, short, shared, float(long), beyond_km)))
    return min(fits, key=lambda each: each[0])[1]


def _less_far_field(places: Array, values: Array, depth_km: float) -> Array:
    """Remove a ramp, and what any source at the origin could add far away. `places` are complex, in km.

    A scene seldom reaches ground that stood still. But far from any moment tensor, an offset along a fixed
    direction falls as 1 / r^2, and has azimuthal orders 0 to 3.
    """
    distance = np.hypot(np.abs(places), depth_km)
    harmonics = [(places / distance) ** order * (distance.min() / distance) ** 2 for order in range(4)]
    plane = places / np.abs(places).max()
    terms = np.column_stack([distance**0, *(part for z in (plane, *harmonics) for part in (z.real, z.imag))])
    kept = np.arange(0, len(values), 1 + len(values) // 20_000)
    for _ in range(3):
        residual = values - terms @ np.linalg.lstsq(terms[kept], values[kept])[0]
        kept = kept[np.abs(residual[kept]) <= 4 * MAD_TO_SIGMA * np.median(np.abs(residual[kept]))]
    return residual


def _semivariogram(places_km: Array, values: Array) -> tuple[Array, Array]:
    """Lags, and half the variance of differences at each. Medians keep outliers and jumps out of it."""
    random, tree = np.random.default_rng(0), KDTree(places_km, balanced_tree=False, compact_nodes=False)
    first = random.integers(len(values), size=_LAGS * _PAIRS)
    spacing_km = max(float(np.median(tree.query(places_km[first[:_PAIRS]], [2])[0])), 1e-3)
    reach_km = max(float(np.ptp(places_km, axis=0).max()) / 2, 2 * spacing_km)
    edges = np.geomspace(0.9 * spacing_km, reach_km, _LAGS + 1)
    steps = np.repeat(edges[1:], _PAIRS) * np.exp(2j * np.pi * random.random(len(first)))
    targets = places_km[first] + np.column_stack([steps.real, steps.imag])
    second = tree.query(targets, distance_upper_bound=2 * spacing_km)[1]
    first, second = np.unique(np.sort([first, second], axis=0)[:, second < len(values)], axis=1)
    apart_km = np.linalg.norm(places_km[first] - places_km[second], axis=1)
    differences, lag = np.abs(values[first] - values[second]), np.digitize(apart_km, edges)
    bins = [own for number in range(1, _LAGS + 1) if np.count_nonzero(own := lag == number) >= _FEWEST_PAIRS]
    variances = [(MAD_TO_SIGMA * np.median(differences[own])) ** 2 / 2 for own in bins]
    return np.array([apart_km[own].mean() for own in bins]), np.array(variances)
