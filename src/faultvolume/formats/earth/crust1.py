"""Layers from CRUST1.0 (Laske, Masters, Ma and Pasyanos, 2013), the crust in cells of one degree."""

import math
from collections.abc import Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.model.layers import Layers, layers_under_water

# The files' suffixes. Each has a line a cell, and a column for each of `_NAMES`.
PARTS = ("bnds", "vp", "vs", "rho")
_NAMES: tuple[str, ...] = ("water", "ice", "upper sediment", "middle sediment", "lower sediment")
_NAMES += ("upper crust", "middle crust", "lower crust", "mantle")
_SOFT_KM_S, _SLOWEST_KM_S = 1.5, 1.0
# Cover that S crosses in t rings at a period of 4 t, and no default band goes below 2 s.
_THIN_COVER_S = 0.5
# A fortieth of that period.
_THIN_LAYER_S = 0.05
# Graves and Pitarka (2010): Qs is this times vs in km/s, and Qp is twice Qs.
_QS_PER_KM_S = 50.0
_HIGH_GROUND_KM = 0.5


def cell_centre(latitude: float, longitude: float) -> tuple[float, float]:
    """Of the cell that holds a place. An edge belongs to the cell south or east of it."""
    return 89.5 - min(math.floor(90 - latitude), 179), math.floor(180 + longitude) % 360 - 179.5


def cell_name(latitude: float, longitude: float) -> str:
    north, east = cell_centre(latitude, longitude)
    return f"{abs(north):g}{'N' if north > 0 else 'S'} {abs(east):g}{'E' if east > 0 else 'W'}"


def read_crust1(files: Mapping[str, Path], latitude: float, longitude: float, notes: list[str]) -> Layers:
    """The layers under a place, with the mantle as the half-space.

    Parameters
    ----------
    files : mapping
        The model's file for each of `PARTS`.
    latitude, longitude : float
        Degrees.
    notes : list of str
        It gains the cell, and each layer that was merged.

    Returns
    -------
    Layers
        From the ground, the top of the ice or the sea floor. Q is by Graves and Pitarka (2010).
    """
    north, east = cell_centre(latitude, longitude)
    line = round(89.5 - north) * 360 + round(east + 179.5)
    height_km, vp, vs, density = (_read_line(files[part], line) for part in PARTS)
    thickness_km = np.append(-np.diff(height_km).round(3), np.inf)
    cell = cell_name(latitude, longitude)
    notes.append(
        f"The layers are those of CRUST1.0 (Laske et al., 2013) in the cell at {cell}, with the Moho "
        f"{height_km[1] - height_km[-1]:.1f} km below their top. Qs is {_QS_PER_KM_S:g} times vs in km/s, "
        "and Qp twice that (Graves and Pitarka, 2010). A local model is better, if there is one."
    )
    if height_km[1] > _HIGH_GROUND_KM:
        notes.append(
            f"The ground in that cell is {height_km[1]:.1f} km above sea level, and depths are below the "
            "ground. Add that to event.depth_km if it counts from sea level."
        )
    present = [at for at in range(1, len(_NAMES)) if thickness_km[at] > 0]
    if not ((thickness_km >= 0).all() and (np.array([vp, vs, density])[:, present] > 0).all()):
        raise _damaged(files[PARTS[0]].parent, line)
    solid = np.column_stack([thickness_km, vp, vs, density])[present]
    solid = _simplified(list(solid), [_NAMES[at] for at in present], notes)
    tops_km = thickness_km[0] + np.append(0, np.cumsum(solid[:-1, 0]))
    qs = _QS_PER_KM_S * solid[:, 2]
    rows = np.column_stack([tops_km, solid[:, 1:], 2 * qs.round(), qs.round()]).round(3)
    if thickness_km[0]:
        rows = np.vstack([[0, vp[0], 0, density[0], 0, 0], rows])
    return layers_under_water(rows, [f"CRUST1.0 at {cell}"] * len(rows))


def _read_line(path: Path, line: int) -> Array:
    try:
        with path.open("rb") as file:
            values = np.array(next(islice(file, line, None), b"").split(), dtype=float)
    except (OSError, ValueError):
        raise _damaged(path, line) from None
    if len(values) != len(_NAMES) or not np.isfinite(values).all():
        raise _damaged(path, line)
    return values


def _damaged(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line + 1}: this cannot be read as CRUST1.0. Delete it, and it is downloaded again."
    )


def _simplified(rows: list[Array], names: list[str], notes: list[str]) -> Array:
    """Without the thin and slow layers that would set the cost of the Green's functions.

    A row is thickness, vp, vs and density. Thin cover bears no shear, being at a free surface, so the rock
    below takes its place: that changes motion of period T by 1 / cos(2 pi t / T), for an S time of t. A
    merger keeps the vertical P and S times and the mass. Mud is never merged with hard rock, whose rigidity
    turns slip into moment: its vs is raised instead, as is usual in simulations.
    """

    def told(at: int, what: str) -> None:
        notes.append(f"CRUST1.0's {names[at]} ({rows[at][0]:.3g} km, vs {rows[at][2]:.3g} km/s) {what}.")

    times_s = np.cumsum([row[0] / row[2] for row in rows])
    cover = next(at for at, row in enumerate(rows) if row[2] >= _SOFT_KM_S or times_s[at] >= _THIN_COVER_S)
    for at in range(cover):
        told(at, f"rings below {4 * _THIN_COVER_S:g} s, and is counted as {names[cover]}")
    rows[cover][0] += sum(row[0] for row in rows[:cover])
    del rows[:cover], names[:cover]
    at = 0
    while at < len(rows) - 1:
        thickness, vp, vs, density = rows[at]
        is_slow = vs < _SLOWEST_KM_S
        if thickness / vs < _THIN_LAYER_S or (is_slow and "sediment" in names[at + 1]):
            told(at, f"is merged with the {names[at + 1]}, keeping the travel times")
            rows[at] = _merged(rows[at], rows.pop(at + 1))
            names[at] = f"{names[at]} and {names.pop(at + 1)}"
            continue
        if is_slow:
            sooner_s = thickness / vs - thickness / _SLOWEST_KM_S
            told(at, f"is given a vs of {_SLOWEST_KM_S:g} km/s, so S crosses it {sooner_s:.1f} s sooner")
            rows[at] = np.array([thickness, max(vp, 1.6 * _SLOWEST_KM_S), _SLOWEST_KM_S, density])
        at += 1
    return np.array(rows)


def _merged(upper: Array, lower: Array) -> Array:
    if np.isinf(lower[0]):
        return lower
    pair = np.array([upper, lower])
    shares = pair[:, 0] / pair[:, 0].sum()
    return np.array([pair[:, 0].sum(), *(1 / (shares @ (1 / pair[:, 1:3]))), shares @ pair[:, 3]])
