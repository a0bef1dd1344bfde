"""The change in the stress tensor: at any points, and on maps and vertical sections."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultvolume.analyses.coulomb.rupture import RuptureZone, SlipFile, subfault_axes
from faultvolume.arrays import Array, measured
from faultvolume.errors import InputError
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import to_matrix

_POISSON = 0.25
_MAP_POINTS, _SECTION_POINTS = 71, (21, 61)
_SHALLOWEST_KM = 1e-5
_FARTHEST_KM = 2000.0
# The weakest rectangles, which together hold this share of the slip times area, are not worth their time.
_NEGLIGIBLE = 1e-4
# From north, east, down to cutde's east, north, up, and back.
_SWAP = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_AS_MATRIX = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]
# Round numbers would put points on a triangle's edge, or on its line, where the solution is singular.
_NUDGE_KM = 1e-4 * np.array([np.sqrt(0.5), 1 / np.pi, np.exp(-1)])


def stress_change_mpa(model: FiniteSource, points_km: Array) -> Array:
    """The static change in stress that a slip model makes in a uniform half-space.

    Each rectangle is two triangular dislocations, whose strain e is that of Nikkhoo and Walter (2015), as
    cutde computes it. The stress is lambda tr(e) I + 2 mu e, for a Poisson solid of `mean_rigidity_pa`.

    Parameters
    ----------
    model
        The slip, with its rigidity.
    points_km : array (..., 3)
        North, east and down. A point above the surface is taken at it.

    Returns
    -------
    array (..., 3, 3)
        In MPa, on the same axes, with tension positive.
    """
    # It would otherwise take a GPU that the job did not ask for, perhaps in single precision.
    os.environ["CUTDE_USE_BACKEND"] = "cpp"
    from cutde import geometry, halfspace

    points = np.maximum(points_km.reshape(-1, 3), [-np.inf, -np.inf, 0]) + _NUDGE_KM
    if not len(points):
        return np.zeros((*points_km.shape, 3))
    rectangles = _dislocations_of(model)
    triangles = (rectangles.corners_km @ _SWAP)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)
    slip_km = np.repeat(rectangles.slip_m @ _SWAP, 2, axis=0) / 1000
    slips = np.einsum("tij,tj->ti", geometry.compute_efcs_to_tdcs_rotations(triangles), slip_km)
    strain = halfspace.strain_free(*map(np.ascontiguousarray, (points @ _SWAP, triangles, slips)), _POISSON)
    stress = geometry.strain_to_stress(strain, mean_rigidity_pa(model) / 1e6, _POISSON)[:, _AS_MATRIX]
    if not np.isfinite(stress).all():
        raise FloatingPointError(
            f"the stress is not finite at {points[~np.isfinite(strain).all(axis=1)][0]} km"
        )
    return (_SWAP @ stress @ _SWAP).reshape(*points_km.shape, 3)


def mean_rigidity_pa(model: FiniteSource) -> float:
    """The one rigidity that gives this slip its moment."""
    return float(np.average(model.rigidity_pa, weights=model.equivalent_slip_m * model.area_m2))


@dataclass(frozen=True)
class _Dislocations:
    """North, east and down. `halves_km` is (rectangle, side, axis), from the centre to two sides' middles.

    `slip_m` moves the face that the second half crossed with the first points out of.
    """

    centre_km: Array
    halves_km: Array
    slip_m: Array

    def __len__(self) -> int:
        return len(self.centre_km)

    @property
    def corners_km(self) -> Array:
        """Anticlockwise, as seen from the side that moves."""
        return self.centre_km[:, None] + np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]) @ self.halves_km


def _dislocations_of(model: FiniteSource) -> _Dislocations:
    centre, halves, slip = _of_cells(model) if model.thickness_km else _of_subfaults(model)
    # Rounding in a file can lift a top edge out of the ground.
    centre[:, 2] = np.maximum(centre[:, 2], np.abs(halves[..., 2]).sum(axis=1) + _SHALLOWEST_KM)
    potency = np.linalg.norm(slip, axis=1) * np.linalg.norm(halves, axis=2).prod(axis=1)
    order = np.argsort(potency, kind="stable")
    kept = np.sort(order[np.cumsum(potency[order]) > _NEGLIGIBLE * potency.sum()])
    return _Dislocations(centre[kept], halves[kept], slip[kept])


def _of_subfaults(model: FiniteSource) -> tuple[Array, Array, Array]:
    axes, rake = subfault_axes(model), np.radians(model.rake)[:, None]
    slip = model.equivalent_slip_m[:, None] * (np.cos(rake) * axes[:, 0] - np.sin(rake) * axes[:, 1])
    return model.cells.position_km.copy(), axes[:, :2] * model.cells.size_km[..., None] / 2, slip


def _of_cells(model: FiniteSource) -> tuple[Array, Array, Array]:
    """Any tensor is slip and opening on a cell's three middle planes, and the openings cancel in volume.

    Slip b on area A with normal n has the potency tensor A (b n + n b), which is the moment tensor over
    the rigidity. The plane along strike takes all the shear that it can, as it does in the inversion.
    """
    axes = subfault_axes(model)
    sizes = np.column_stack([model.cells.size_km, np.full(len(model.cells), model.thickness_km or 0.0)])
    potency = axes @ to_matrix(model.cell_tensors / model.rigidity_pa[:, None]) @ axes.transpose(0, 2, 1)
    halves, slips = [], []
    for normal, sides, shares in (
        (2, [0, 1], [1, 1, 0.5]),
        (0, [1, 2], [0.5, 1, 0]),
        (1, [2, 0], [0, 0.5, 0]),
    ):
        halves.append(axes[:, sides] * sizes[:, sides, None] / 2)
        area_m2 = 1e6 * sizes[:, sides].prod(axis=1, keepdims=True)
        slips.append(np.einsum("ck,ckx->cx", potency[:, normal] * shares / area_m2, axes))
    return np.tile(model.cells.position_km, (3, 1)), np.concatenate(halves), np.concatenate(slips)


@dataclass(frozen=True)
class Samples:
    """The stress change at a set of points, which may be laid out on any axes."""

    position_km: Array = measured("km", "..., (north, east, down)")
    distance_km: Array = measured("km from the rupture", "...")
    stress_mpa: Array = measured("MPa, tension positive", "..., (north, east, down), (north, east, down)")

    @classmethod
    def at(cls, points_km: Array, zone: RuptureZone) -> "Samples":
        return cls(points_km, zone.distance_km(points_km), stress_change_mpa(zone.model, points_km))


@dataclass(frozen=True)
class StressGrids:
    """`maps` is laid out as (depth, north, east), and `sections` as (section, down, along)."""

    maps: Samples
    sections: Samples

    @property
    def section_names(self) -> list[str]:
        return [chr(ord("A") + number) for number in range(len(self.sections.position_km))]


def stress_grids(
    slip: SlipFile,
    event: Event,
    within_km: float | None,
    depths_km: Sequence[float] | None,
    sections: Sequence[Mapping[str, Any]],
) -> StressGrids:
    """The stress on maps and sections, as the config's keys of these names say.

    With no depths or no sections, the centroid sets them.
    """
    zone, ends_km = RuptureZone(slip.source), section_ends_km(event.frame, sections)
    depths_km = depths_km or [round(float(zone.centroid_km[2]), 1)]
    on_maps = _map_points(zone, within_km or zone.length_km, depths_km)
    on_sections = _section_points(zone, ends_km if len(ends_km) else _default_ends(zone))
    return StressGrids(Samples.at(on_maps, zone), Samples.at(on_sections, zone))


def _map_points(zone: RuptureZone, reach_km: float, depths_km: Sequence[float]) -> Array:
    corners = zone.corners_km.reshape(-1, 3)[:, :2]
    middle, half = (
        (corners.min(axis=0) + corners.max(axis=0)) / 2,
        np.ptp(corners, axis=0).max() / 2 + reach_km,
    )
    north, east = middle[:, None] + np.linspace(-half, half, _MAP_POINTS)
    return np.stack(np.meshgrid(depths_km, north, east, indexing="ij"), axis=-1)[..., [1, 2, 0]]


def _default_ends(zone: RuptureZone) -> Array:
    """Across strike and along it."""
    north, east, _ = zone.axes[0]
    directions = zone.length_km * np.array([[-east, north], [north, east]])
    return zone.centroid_km[:2] + np.stack([-directions, directions], axis=1)


def _section_points(zone: RuptureZone, ends_km: Array) -> Array:
    top, bottom = zone.corners_km[..., 2].min(), zone.corners_km[..., 2].max()
    margin, (rows, columns) = max((bottom - top) / 2, zone.length_km / 6), _SECTION_POINTS
    points = np.empty((len(ends_km), rows, columns, 3))
    points[..., :2] = np.linspace(ends_km[:, 0], ends_km[:, 1], columns, axis=1)[:, None]
    points[..., 2] = np.linspace(max(0, top - margin), bottom + margin, rows)[:, None]
    return points


def section_ends_km(frame: LocalFrame, sections: Sequence[Mapping[str, Any]]) -> Array:
    """(section, end, [north, east]), from the config's `sections`."""
    ends = [line[end] for line in sections for end in ("start", "end")]
    return _places_km(frame, ends, "sections").reshape(-1, 2, 2)


def hypocentres_km(frame: LocalFrame, hypocentres: Mapping[str, Any]) -> Array:
    """(point, [north, east, down]), from the config's `hypocentres`."""
    points = hypocentres.values()
    return np.column_stack(
        [_places_km(frame, points, "hypocentres"), [point["depth_km"] for point in points]]
    )


def _places_km(frame: LocalFrame, places: Iterable[Mapping[str, float]], key: str) -> Array:
    rows = []
    for place in places:
        rows.append(frame.to_local(place["longitude"], place["latitude"]))
        if not np.hypot(*rows[-1]) < _FARTHEST_KM:
            raise InputError(
                f"coulomb.{key}: latitude {place['latitude']:g}, longitude {place['longitude']:g} is "
                f"more than {_FARTHEST_KM:g} km from the epicentre. Check their signs."
            )
    return np.reshape(rows, (-1, 2))
