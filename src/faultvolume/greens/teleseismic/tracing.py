"""Travel times, slownesses and geometric spreading in ak135, from ObsPy's TauP."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from obspy.taup import TauPyModel
from obspy.taup.seismic_phase import SeismicPhase

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.greens.teleseismic.earth import RADIUS_KM, ak135_delay_s
from faultvolume.greens.teleseismic.rays import DIRECT, DOWN, UP_P, UP_S, Rays

NEAREST_DEG, FARTHEST_DEG, DEEPEST_KM = 25.0, 100.0, 750.0
# TauP's names for each path. A diffracted wave continues the direct one, so that it has a time everywhere.
_PATHS = {"P": (("P", "Pdiff"), ("PcP",), ("PP",)), "SH": (("S", "Sdiff"), ("ScS",), ("SS",))}
# Above this depth, a depth phase has the slowness of its parent to 1%, and the two share a plane wave.
_SHARED_KM = 70.0
_GRID = np.radians(np.arange(15.0, 110.0, 0.1))
# A wave feels the mean curvature of T(D) over its Fresnel zone, and not the kinks between a model's rows.
_SMOOTHING = np.radians(2.5)


def trace_rays(
    depth_km: float,
    phase: Sequence[str],
    distance_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    t_star_s: ArrayLike,
) -> Rays:
    """The rays from a hypocentre to each channel.

    Parameters
    ----------
    depth_km : float
        Of the hypocentre.
    phase : sequence of {"P", "SH"}
    distance_deg, azimuth_deg : array_like, (channel,)
        The geocentric arc, from 25 to 100 degrees, and its direction at the source.
    t_star_s : array_like, (channel,)
        The direct wave's travel time over its mean Q: about 1 s for P, and 4 s for SH.

    Returns
    -------
    Rays

    Raises
    ------
    InputError
        If a phase, a distance, a t* or the depth is out of range.
    """
    names = tuple(map(str, phase))
    distance, azimuth, t_star = (
        np.broadcast_to(np.asarray(values, float), len(names)).copy()
        for values in (distance_deg, azimuth_deg, t_star_s)
    )
    _check(depth_km, names, distance, t_star)
    # TauP cannot split its top layer much closer to the surface than this.
    model = _ak135().depth_correct(round(float(depth_km), 3))
    found = np.zeros((3, len(names), 3, 3))
    for name in set(names):
        own, shear = np.array(names) == name, name == "SH"
        for path, branches in enumerate(_PATHS[name]):
            arcs = np.radians(distance[own])
            time_s, parameter, spreading = _ray(model, branches, arcs)
            time_s += ak135_delay_s(depth_km, parameter, shear=shear)
            found[:, own, path] = np.array([time_s, parameter, spreading])[..., None]
            for leg, letter in [(UP_S, "s"), (UP_P, "p")][: 0 if depth_km < _SHARED_KM else 2 - shear]:
                time_s, parameter, spreading = _ray(model, [letter + each for each in branches], arcs)
                time_s -= ak135_delay_s(depth_km, parameter, shear=leg == UP_S)
                found[:, own, path, leg] = time_s, parameter, spreading
    surface_s, parameter = found[:2, :, DIRECT, DOWN]
    delays_s = [ak135_delay_s(depth_km, parameter, shear=shear) for shear in (False, True)]
    return Rays(
        phase=names,
        distance_deg=distance,
        azimuth_deg=azimuth,
        depth_km=float(depth_km),
        travel_s=surface_s - np.where([name == "P" for name in names], *delays_s),
        slowness_s_km=parameter / (RADIUS_KM - depth_km),
        t_star_s=t_star,
        parameter_s=found[1],
        surface_s=found[0],
        spreading_s=found[2],
    )


def _check(depth_km: float, names: Sequence[str], distance_deg: Array, t_star_s: Array) -> None:
    if not 0 <= depth_km <= DEEPEST_KM:
        raise InputError(f"the hypocentre is {depth_km:g} km deep. Give a depth from 0 to {DEEPEST_KM:g} km.")
    for number, (name, arc, t_star) in enumerate(zip(names, distance_deg, t_star_s, strict=True), 1):
        if name not in _PATHS:
            raise InputError(f"teleseismic channel {number} has the phase {name!r}. Give P or SH.")
        if not NEAREST_DEG <= arc <= FARTHEST_DEG:
            raise InputError(
                f"teleseismic channel {number} is {arc:g} degrees away, where ray theory fails. "
                f"Keep to stations from {NEAREST_DEG:g} to {FARTHEST_DEG:g} degrees."
            )
        if not 0 <= t_star < np.inf:
            raise InputError(f"teleseismic channel {number} has a t* of {t_star:g} s. Give 0 s or more.")


@cache
def _ak135() -> Any:
    return TauPyModel("ak135").model


def _ray(model: Any, branches: Sequence[str], arcs: Array) -> tuple[Array, Array, Array]:
    """The first arrival's time, ray parameter and spreading. All are zero where there is none."""
    times_s, parameters = _first_arrivals([SeismicPhase(name, model) for name in branches])
    exists = np.isfinite(times_s)
    if exists.sum() < 2:
        return np.zeros(len(arcs)), np.zeros(len(arcs)), np.zeros(len(arcs))
    grid, times_s, parameters = _GRID[exists], times_s[exists], parameters[exists]
    reached = (arcs >= grid[0]) & (arcs <= grid[-1])
    # The slope of a straight line through p(D), with Gaussian weights about each station.
    weights = np.exp(-0.5 * ((grid - np.clip(arcs, grid[0], grid[-1])[:, None]) / _SMOOTHING) ** 2)
    offsets = grid - (weights @ grid / weights.sum(axis=1))[:, None]
    slope = (weights * offsets) @ parameters / (weights * offsets**2).sum(axis=1)
    parameter = np.interp(arcs, grid, parameters)
    spreading = np.sqrt(parameter * np.abs(slope) / np.sin(arcs))
    return np.interp(arcs, grid, times_s) * reached, parameter * reached, spreading * reached


def _first_arrivals(phases: Sequence[Any]) -> tuple[Array, Array]:
    """Times and ray parameters on the grid of distances, from between the rays that TauP has traced."""
    times_s, parameters = np.full(len(_GRID), np.inf), np.zeros(len(_GRID))
    for phase in phases:
        for at in np.flatnonzero(np.diff(phase.dist)):
            (start, stop), (first, second) = phase.dist[at : at + 2], phase.ray_param[at : at + 2]
            share = (_GRID - start) / (stop - start)
            parameter = first + share * (second - first)
            time_s = phase.time[at] + (_GRID - start) * (first + parameter) / 2
            earlier = (share >= 0) & (share <= 1) & (time_s < times_s)
            times_s[earlier], parameters[earlier] = time_s[earlier], parameter[earlier]
    return times_s, parameters
