"""A synthetic rupture that does not flatter an inversion: fine, uneven, and in other layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from faultvolume.arrays import Array
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Segment, join_meshes
from faultvolume.model.source import FiniteSource, RiseTimes
from faultvolume.model.tensors import double_couple

# One standard deviation of each uneven quantity.
_LOG_SLIP, _RAKE_DEG, _LOG_DELAY = 0.5, 10.0, 0.08


def uneven_rupture(
    segments: Sequence[Mapping[str, Any]],
    layers: Layers,
    hypocentre_km: Array,
    *,
    rupture_velocity_km_s: float,
    rise_time_s: float,
    spacing_km: float,
    layer_error_percent: float,
    seed: int,
) -> tuple[FiniteSource, Layers]:
    """A rupture whose slip, rake and rupture time vary at random, and smoothly, over planar segments.

    Slip is log-normal, and tapers at the ends and the bottom. Each cell slips once, with a triangle of
    moment rate whose base grows as the square root of its slip.

    Parameters
    ----------
    segments
        The settings of each: those of `Segment.of`, with `rake` in degrees and `moment_nm`.
    layers
        The layers that the inversion will assume.
    hypocentre_km
        North, east and down.
    rupture_velocity_km_s, rise_time_s
        Those of a typical cell.
    spacing_km
        The cells' size, roughly.
    layer_error_percent
        How far the true velocities are from those of `layers`.
    seed
        The same seed gives the same rupture.

    Returns
    -------
    source
        With a rise time for each cell.
    layers
        The true layers.
    """
    random = np.random.default_rng(seed)
    meshes, onsets, rises, tensors = [], [], [], []
    for given in segments:
        segment = Segment.of(given)
        shape = (max(2, round(segment.length_km / spacing_km)), max(2, round(segment.width_km / spacing_km)))
        cells = segment.cells(*shape)
        slip = np.exp(_LOG_SLIP * _field(shape, random)) * _taper(shape)
        slip /= slip.mean()
        rake = given["rake"] + _RAKE_DEG * _field(shape, random)
        delay = np.exp(_LOG_DELAY * _field(shape, random))
        meshes.append(cells)
        onsets.append(cells.distance_from(hypocentre_km) / rupture_velocity_km_s * delay)
        rises.append(rise_time_s * np.clip(np.sqrt(slip), 0.4, 2))
        tensors.append(
            given["moment_nm"] / len(cells) * slip[:, None] * double_couple(segment.strike, segment.dip, rake)
        )
    onset_s, rise_s, tensors_nm = map(np.concatenate, (onsets, rises, tensors))
    source = FiniteSource(join_meshes(meshes), RiseTimes(rise_s), onset_s, tensors_nm[:, None])
    return source, perturbed(layers, layer_error_percent, random)


def perturbed(layers: Layers, percent: float, random: np.random.Generator) -> Layers:
    """Each velocity is off by 2/3 to 4/3 of `percent`; vp and vs of a layer are off the same way."""
    count = len(layers.top_km)
    errors = 1 + percent / 100 * random.choice([-1, 1], count) * random.uniform(2 / 3, 4 / 3, (2, count))
    return replace(layers, vp_km_s=layers.vp_km_s * errors[0], vs_km_s=layers.vs_km_s * errors[1])


def _field(shape: tuple[int, int], random: np.random.Generator) -> Array:
    """Zero mean and unit variance, with features about a third of the segment's width."""
    field = gaussian_filter(random.normal(size=shape), min(shape) / 7)
    return ((field - field.mean()) / field.std()).ravel()


def _taper(shape: tuple[int, int]) -> Array:
    """Slip dies out towards the ends and the bottom."""
    along, down = ((np.arange(count) + 0.5) / count for count in shape)
    return np.outer(np.clip(6 * np.minimum(along, 1 - along), 0, 1), np.clip(4 * (1 - down), 0, 1)).ravel()
