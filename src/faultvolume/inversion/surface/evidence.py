"""What is known of the fault besides its waves and offsets: the catalogue's origin, and the aftershocks."""

from dataclasses import dataclass, field, replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.inversion.surface.given import GivenGeometry
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.model.source import FiniteSource

# Aftershocks come in clusters and share their location errors, so any number count as this many.
_INDEPENDENT_AFTERSHOCKS = 10
_MOST_AFTERSHOCKS = 2000
# One standard deviation of the log of a sheet's own rupture speed, over the main front's.
_SPEED_SPREAD = 0.3
# Where a sheet is held to the user's geometry, in shares of its size; and the degrees of freedom of that.
_PLACES, _FREEDOM = np.array([-0.35, 0.0, 0.35]), 4


@dataclass(frozen=True)
class Evidence:
    """Standard errors of the catalogue's hypocentre, on each axis, and of its origin time.

    Aftershocks scatter about the fault by `scatter_km`. `geometry` is the user's, if it is a prior.
    """

    location_error_km: float = 5.0
    time_error_s: float = 1.0
    scatter_km: float = 2.0
    aftershocks_km: Array | None = field(
        default=None, metadata={"units": "km", "axes": "aftershock, (north, east, down)"}
    )
    geometry: GivenGeometry | None = None

    def near(self, source: FiniteSource, aftershocks_km: Array) -> "Evidence":
        """With the aftershocks that are as near the source's centroid as most of its moment is, or nearly.

        That is a sphere, so it favours neither nodal plane. The larger the rupture, the wider they scatter.
        """
        distances_km = source.cells.distance_from(source.centroid_km)
        radius_km = np.quantile(distances_km, 0.9, weights=source.cell_moments_nm, method="inverted_cdf")
        inside = (
            np.linalg.norm(aftershocks_km - source.centroid_km, axis=1)
            < 1.25 * radius_km + self.location_error_km
        )
        kept = aftershocks_km[inside][:: 1 + np.count_nonzero(inside) // _MOST_AFTERSHOCKS]
        return replace(self, aftershocks_km=kept, scatter_km=float(np.hypot(self.scatter_km, radius_km / 20)))

    def residuals(self, surface: Surface, catalogue_km: Array) -> Array:
        """Their squares sum to -2 log of the fault's prior probability, less a constant."""
        origin = [*(surface.hypocentre_km - catalogue_km) / self.location_error_km]
        shapes = [
            each for patch in surface.patches for each in _of_sheet(patch, surface.rupture_velocity_km_s)
        ]
        return np.array(
            [
                *origin,
                surface.origin_s / self.time_error_s,
                *self._of_aftershocks(surface),
                *self._of_geometry(surface),
                *shapes,
            ]
        )

    def distances_km(self, surface: Surface) -> Array:
        """Of each aftershock from the nearest sheet, positive in the hanging wall."""
        if self.aftershocks_km is None or not len(self.aftershocks_km):
            return np.zeros(0)
        nearest = np.argmin([patch.distance_km(self.aftershocks_km) for patch in surface.patches], axis=0)
        return np.choose(nearest, [patch.local(self.aftershocks_km)[:, 2] for patch in surface.patches])

    def _of_geometry(self, surface: Surface) -> Array:
        """By Student's t, so that a sheet which the user did not know of is unlikely but possible."""
        if not (self.geometry and self.geometry.error_km):
            return np.zeros(0)
        points_km = [
            each.at(_PLACES[:, None] * each.length_km, _PLACES * each.width_km) for each in surface.patches
        ]
        scaled = self.geometry.distance_km(np.array(points_km)).ravel() / self.geometry.error_km
        # A sheet's nine points count as three, which is what places a plane.
        return np.sign(scaled) * np.sqrt((_FREEDOM + 1) / 3 * np.log1p(scaled**2 / _FREEDOM))

    def _of_aftershocks(self, surface: Surface) -> Array:
        """By Cauchy's distribution, since many lie on other faults."""
        scaled = self.distances_km(surface) / self.scatter_km
        share = min(1, _INDEPENDENT_AFTERSHOCKS / max(len(scaled), 1))
        return np.sign(scaled) * np.sqrt(2 * share * np.log1p(scaled**2))


def _of_sheet(patch: Patch, velocity_km_s: float) -> list[float]:
    """Gentle bends are likelier than sharp ones, and a sheet seldom waits longer than it takes to break."""
    found = list(patch.bend.residuals(patch.length_km)) if patch.bend else []
    if onset := patch.onset:
        found += [onset.delay_s * velocity_km_s / patch.length_km, np.log(onset.speed_ratio) / _SPEED_SPREAD]
    return found
