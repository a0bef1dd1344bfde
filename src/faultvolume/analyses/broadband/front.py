"""The rupture front between the centres of subfaults, from the times at which they start."""

import numpy as np
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.model.mesh import Mesh
from faultvolume.model.tensors import plane_axes

# A subfault and the eight around it.
_NEIGHBOURS = 9
# Neighbours whose spread in one direction is under this share of that in the other lie on a line.
_COLLINEAR = 0.1
_PLAUSIBLE_KM_S = (0.3, 10.0)
# A few subfaults fit any front. The hypocentre's then stands, unless another beats it by a millisecond.
_TIE_S2 = 1e-6


class Front:
    """Each segment has its own, since a rupture may jump to it, wait, or change its speed.

    It is a sphere, plus a plane wave across each subfault that takes up what the sphere leaves of the times
    about it. The sphere spreads from the hypocentre or from the segment's first subfault, or there is none,
    whichever fits best.

    Parameters
    ----------
    cells, segment, start_s, moment_nm
        The subfaults that slip, and each one's segment, start and moment.
    hypocentre_km
        North, east and down.
    usual_km_s
        The speed where the times give none.

    Attributes
    ----------
    speed_km_s : array
        For each subfault, that of its segment as a whole.
    """

    def __init__(
        self,
        cells: Mesh,
        segment: Array,
        start_s: Array,
        moment_nm: Array,
        hypocentre_km: Array,
        usual_km_s: float,
    ) -> None:
        count = len(cells)
        self._cells, self._origin_km, self._plane_s_km = cells, np.empty((count, 3)), np.empty((count, 2))
        self.speed_km_s, self._sphere_s_km = np.empty(count), np.empty(count)
        overall_km_s = _speed(cells.distance_from(hypocentre_km), start_s, moment_nm) or usual_km_s
        for number in np.unique(segment):
            own = np.flatnonzero(segment == number)
            part, times, weights = cells.subset(own), start_s[own], moment_nm[own]
            first_km, slopes, least = part.position_km[times.argmin()], _Slopes(part), np.inf
            for origin_km, is_sphere in ((hypocentre_km, True), (first_km, True), (first_km, False)):
                distance_km = part.distance_from(origin_km)
                speed_km_s = _speed(distance_km, times, weights) or overall_km_s
                plane_s_km, left_s2 = slopes.fit(times - is_sphere * distance_km / speed_km_s)
                if (misfit := np.average(left_s2, weights=weights)) < least - _TIE_S2:
                    least, self._origin_km[own], self._plane_s_km[own] = misfit, origin_km, plane_s_km
                    self.speed_km_s[own], self._sphere_s_km[own] = speed_km_s, is_sphere / speed_km_s

    def delay_s(self, subfault: Array, places_km: Array) -> Array:
        """How long after the centre of its subfault the front reaches each place."""
        cells, origin_km = self._cells, self._origin_km[subfault]
        centre_km = cells.position_km[subfault]
        farther_km = np.linalg.norm(places_km - origin_km, axis=1) - np.linalg.norm(
            centre_km - origin_km, axis=1
        )
        axes = plane_axes(cells.strike[subfault], cells.dip[subfault])[:2]
        plane_s = np.einsum("apx,px,pa->p", axes, places_km - centre_km, self._plane_s_km[subfault])
        return farther_km * self._sphere_s_km[subfault] + plane_s


def _speed(distance_km: Array, start_s: Array, moment_nm: Array) -> float | None:
    """From a line through the starts against the distances, if it is one that a rupture could have."""
    (spread, joint), _ = np.cov(distance_km, start_s, aweights=moment_nm, ddof=0)
    slowest, fastest = _PLAUSIBLE_KM_S
    return float(spread / joint) if spread > 1e-6 and slowest * joint < spread < fastest * joint else None


class _Slopes:
    """Least-squares planes through each cell's value and its neighbours'."""

    def __init__(self, cells: Mesh) -> None:
        places, axes = cells.position_km, plane_axes(cells.strike, cells.dip)[:2]
        self._near = KDTree(places).query(places, list(range(1, min(_NEIGHBOURS, len(places)) + 1)))[1]
        self._offsets_km = np.einsum("acx,cnx->cna", axes, places[self._near] - places[:, None])
        self._inverse = np.linalg.pinv(self._offsets_km, _COLLINEAR)

    def fit(self, values: Array) -> tuple[Array, Array]:
        """Each cell's slope per km, along strike and down dip; and the mean square of what that leaves."""
        rises = values[self._near] - values[:, None]
        slopes = np.einsum("can,cn->ca", self._inverse, rises)
        return slopes, np.mean((rises - np.einsum("cna,ca->cn", self._offsets_km, slopes)) ** 2, axis=1)
