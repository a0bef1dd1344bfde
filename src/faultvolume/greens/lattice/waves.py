"""What a lattice holds for one station: fields that are smooth enough to interpolate.

By reciprocity, the response to a moment tensor is the strain e that a force at the station causes. Strains
that involve depth jump at a basin's floor, which lies between the nodes. The horizontal strains and the
tractions do not, so those six are stored. With M = lambda + 2 mu and the change of area A = e_nn + e_ee::

    2 e_nd = t_n / mu,    2 e_ed = t_e / mu,    2 e_dd - A = 2 t_d / M - (1 + 2 lambda / M) A

The moduli are then those of the rock at the source itself.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.ndimage import map_coordinates

from faultvolume.arrays import Array, measured
from faultvolume.greens.lattice.nodes import NEAR_STATION, Lattice
from faultvolume.model.earth_models import Columns, EarthModel
from faultvolume.model.spectra import Frequencies

# The basis tensor that each field is a part of.
BASIS_OF_FIELD = [0, 1, 2, 3, 4, 4]
_FIELDS = "(2 e_ne, e_nn - e_ee, t_n, t_e, t_d, e_nn + e_ee)"
# Spectra are padded to whole lanes of the compiled loops.
_PADDED_TO = 8
_STEPS_A_LEVEL, _THINNEST_KM = 4, 1e-5


@dataclass(frozen=True)
class Compliances:
    """The factors that turn the six fields into strains, integrated over depth, on the finest level's map."""

    depth_km: Array = measured("km", "depth")
    integrals: Array = measured(
        "km, or km / GPa for a traction", "(t_n and t_e, t_d, area), across, along, depth"
    )

    @classmethod
    def of(cls, model: EarthModel, lattice: Lattice) -> "Compliances":
        (left, right), (back, front), _ = lattice.extent.limits_km
        (across, along), levels = lattice.counts.max(axis=0), len(lattice.depth_km)
        nodes = product(np.linspace(left, right, across), np.linspace(back, front, along), [0])
        columns = model.columns(lattice.extent.on_map(np.array(list(nodes)))[:, :2])
        steps = np.arange(_STEPS_A_LEVEL * (levels - 1) + 1) / _STEPS_A_LEVEL
        depth_km = np.interp(steps, np.arange(levels), lattice.depth_km)
        # An interface that is flat then stays sharp.
        flat_km = columns.top_km[np.ptp(columns.top_km, axis=1) == 0, 0]
        depth_km = np.union1d(depth_km, flat_km.clip(depth_km[0], depth_km[-1]))
        p, s = _moduli_gpa(columns.properties)
        factors = np.array([1 / s, 2 / math.sqrt(3) / p, (4 * s / p - 3) / math.sqrt(3)])
        thickness_km = np.diff(columns.top_km, axis=0, append=np.inf)
        integrals = [
            np.sum(factors * np.clip(each - columns.top_km, 0, thickness_km), axis=1) for each in depth_km
        ]
        whole = np.broadcast_to(np.stack(integrals, axis=-1), (3, across * along, len(depth_km)))
        return cls(depth_km, whole.reshape(3, across, along, -1).copy())

    def means(self, places: Array, ranges_km: Array) -> Array:
        """The factor on each field, as (point, field).

        `places` are shares of the way (across, along), and `ranges_km` are ([top, bottom], point).
        """
        # Never empty, even for a point that is beyond the lattice.
        top_km = ranges_km[0].clip(self.depth_km[0], self.depth_km[-1] - _THINNEST_KM)
        ranges_km = np.array([top_km, ranges_km[1].clip(top_km + _THINNEST_KM, self.depth_km[-1])])
        depth = np.interp(ranges_km, self.depth_km, np.arange(len(self.depth_km)))
        at = np.broadcast_arrays(*(places * (np.array(self.integrals.shape[1:3]) - 1)).T, depth)
        rises = [
            np.diff(map_coordinates(each, at, order=1, mode="nearest"), axis=0)[0] for each in self.integrals
        ]
        shear, normal, area = rises / np.diff(ranges_km, axis=0)
        return np.column_stack([np.ones((len(places), 2)), shear, shear, normal, area])


@dataclass(frozen=True)
class WaveLattice:
    """Unfiltered spectra from anywhere in a lattice to one station.

    Each level holds the coefficients of a bicubic B-spline through its nodes, which are two more each way.
    """

    station: str
    frequencies: Frequencies
    lattice: Lattice
    compliances: Compliances
    position_km: Array = measured("km", "(north, east)")
    splines: Array = measured(
        "m / N m, times GPa for a traction",
        f"coefficient, (north, east, up), {_FIELDS}, frequency and then zeros",
        bulky=True,
    )

    @classmethod
    def through(
        cls,
        spectra: Array,
        lattice: Lattice,
        model: EarthModel,
        frequencies: Frequencies,
        station: str,
        position_km: Array,
    ) -> "WaveLattice":
        """From the spectra at the nodes of a lattice in `model`.

        They are (node, [north, east, up], tensor, frequency), for the five basis tensors and Mnn = Mee = 1.
        """
        count, sizes = len(frequencies), (lattice.counts + 2).prod(axis=1)
        splines = np.zeros((sizes.sum(), 3, 6, count + -count % _PADDED_TO), np.complex64)
        stops = np.cumsum(lattice.counts.prod(axis=1))[:-1]
        levels = zip(
            lattice.counts,
            np.split(lattice.position_km, stops),
            np.split(spectra, stops),
            np.split(splines, np.cumsum(sizes)[:-1]),
            strict=True,
        )
        for (across, along), nodes_km, strains, room in levels:
            fields = _fields(strains, model.columns(nodes_km[:, :2]), nodes_km[0, 2])
            values = fields.view(np.float32).reshape(across * along, -1)
            near = np.linalg.norm(nodes_km - [*position_km, 0], axis=1) < NEAR_STATION[0] * lattice.finest_km
            if near.any():
                values[near] = _smoothest(across, along, near) @ values[~near]
            values = _spline_fit(across) @ values.reshape(across, -1)
            values = _spline_fit(along) @ values.reshape(across + 2, along, -1)
            room[..., :count] = values.view(np.complex64).reshape(-1, 3, 6, count)
        return cls(station, frequencies, lattice, Compliances.of(model, lattice), position_km, splines)


def _moduli_gpa(properties: Array) -> Array:
    """([M, mu], ...)."""
    return properties[2] * properties[:2] ** 2


def _fields(strains: Array, columns: Columns, depth_km: float) -> Array:
    p, s = _moduli_gpa(columns.at(np.array([depth_km]))[:, 0])[..., None, None]
    fields, area = np.array(strains, np.complex64, order="C"), strains[:, :, 5]
    fields[:, :, 2:4] *= s[..., None]
    fields[:, :, 4] = p * (math.sqrt(3) * strains[:, :, 4] + area) / 2 + (p - 2 * s) * area
    return fields


def _smoothest(across: int, along: int, missing: Array) -> Array:
    """The matrix from a level's other nodes to the `missing` ones, which makes its fourth differences least.

    The field is singular at the station. A spline through those nodes would ring far beyond them.
    """
    one, other = (np.diff(np.eye(count, dtype=np.float32), 4, axis=0) for count in (across, along))
    rows = sparse.vstack([sparse.kron(one, sparse.eye(along)), sparse.kron(sparse.eye(across), other)], "csc")
    return -np.linalg.pinv(rows[:, missing].toarray()) @ rows[:, ~missing]


def _spline_fit(count: int) -> Array:
    """From values at even nodes to the coefficients of the not-a-knot cubic B-spline: (count + 2, count)."""
    conditions = (np.eye(count + 2) + 4 * np.eye(count + 2, k=1) + np.eye(count + 2, k=2)) / 6
    # The third derivative does not jump at the second node, nor at the last but one.
    conditions[-2:] = 0
    conditions[-2, :5] = conditions[-1, -5:] = 1, -4, 6, -4, 1
    return np.linalg.inv(conditions)[:, :count].astype(np.float32)
