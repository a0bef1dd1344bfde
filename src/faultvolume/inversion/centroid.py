"""The centroid and its moment tensor, from a hypocentre and a magnitude.

Near a large earthquake a point source is wrong, so the trial source is a rectangle of about the usual size,
with smooth slip and a front that spreads from near the hypocentre. Its data are a weighted sum over one
lattice of five-tensor kernels, so a trial costs no Green's functions. A grid of planes is tried, and the
best are refined by Gauss-Newton, on both nodal planes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, TimeSeries
from faultvolume.greens.compiling import compiled, plain
from faultvolume.greens.protocol import GreensFunctions
from faultvolume.inversion.error_model import first_weights
from faultvolume.inversion.kernels import Kernels
from faultvolume.model.mesh import Mesh, Segment
from faultvolume.model.scaling import blended_size_km, rupture_reach_km, usual_duration_s
from faultvolume.model.spectra import moment_spectrum
from faultvolume.model.tensors import (
    Mechanism,
    double_couple,
    kagan_angle,
    moment_magnitude,
    moment_of_magnitude,
    nodal_planes,
    plane_angles,
    plane_axes,
)

# One standard deviation of each prior. Sizes are in natural logarithms, and the centre in half-sizes.
HYPOCENTRE_ERROR_KM, _TIME_ERROR_S, _MAGNITUDE_ERROR, _SIZE_ERROR, _CENTRE_ERROR = 5.0, 1.0, 0.2, 0.35, 0.6
# The front's speed over the S velocity, and the error of its logarithm.
_USUAL_SPEED, _SPEED_ERROR = 0.72, 0.2
# Few faults are flatter than this, and a level one would give the box no strike.
_FLAT_DEG, _FLAT_ERROR_DEG = 8.0, 3.0
# The rise time, as a share of the usual duration.
_RISE = 0.25
# The misfit is model error, which is smooth. However many rows there are, they weigh as at most this many.
_INDEPENDENT_DATA = 50
# Nodes from the epicentre to the lattice's rim, and levels in depth.
_RADIUS, _LEVELS = 11, 7
# Points along strike and down dip, as shares of the half-size, and slip that falls to zero at the edges.
_ALONG, _DOWN = ((np.arange(count) + 0.5) * 2 / count - 1 for count in (20, 8))
_TAPER = np.sqrt(np.outer(1 - _ALONG**2, 1 - _DOWN**2)).ravel()
_CORNERS = np.array(list(product((0, 1), repeat=3)))
# How many of the grid's planes are refined, and how many of those to the end.
_STARTS, _FINALISTS = 24, 5
# Mechanisms this far apart, by the Kagan angle, are different answers.
_DISTINCT_DEG = 40.0
# No smooth rectangle is trusted to leave less of the data's power than this.
_LEAST_MISFIT = 0.01
# The step for derivatives, in `_UNITS`; and the gain in score at which refinement ends.
_NUDGE, _CONVERGED = 0.05, 0.2


class _Shape(NamedTuple):
    """A trial rupture. All but the angles are departures from the usual, in standard deviations.

    It nucleates at `north`, `east` and `down` from the hypocentre, and `delay` after the origin time. Its
    centre lies `along` strike and `down_dip` from there. The dip may pass the vertical and the horizontal.
    """

    strike: float
    dip: float
    along: float = 0.0
    down_dip: float = 0.0
    length: float = 0.0
    width: float = 0.0
    north: float = 0.0
    east: float = 0.0
    down: float = 0.0
    speed: float = 0.0
    delay: float = 0.0


# What counts as a large step in each. Nothing holds the angles.
_UNITS = np.array([20.0, 20.0, *np.ones(len(_Shape._fields) - 2)])
# The rupture nucleates within its rectangle, and its front stays below about 1.2 times the S velocity.
_LIMITS = np.array([np.inf, np.inf, *[1 / _CENTRE_ERROR] * 2, *[3] * 5, 2.5, 3])


@dataclass(frozen=True)
class Rupture:
    """The rectangle that fits best on one plane.

    `score` is -2 log of its posterior probability, less a constant: the lower, the better.
    """

    segment: Segment
    mechanism: Mechanism
    moment_nm: float
    variance_reduction_percent: float
    score: float

    @property
    def tensor(self) -> Array:
        return self.moment_nm * double_couple(*self.mechanism)


@dataclass(frozen=True)
class Centroid:
    """The `best` rupture, whose centre is the centroid, and the best on its `other` nodal plane.

    `rival` is the best of a quite different mechanism, if any was found.
    """

    best: Rupture
    other: Rupture
    rival: Rupture | None


@dataclass(frozen=True)
class Lattice:
    """Nodes `spacing_km` apart on a disc about the epicentre, at each of `depths_km`."""

    spacing_km: float
    depths_km: Array

    @classmethod
    def around(cls, depth_km: float, magnitude: float) -> "Lattice":
        """It holds a rupture that runs one way. Levels crowd upwards, where kernels change fastest."""
        level_km, vertical_km = (each + HYPOCENTRE_ERROR_KM for each in rupture_reach_km(magnitude))
        bottom_km = depth_km + vertical_km
        top_km = max(depth_km - vertical_km, bottom_km / 20)
        return cls(level_km / _RADIUS, np.linspace(top_km**0.5, bottom_km**0.5, _LEVELS) ** 2)

    @property
    def columns(self) -> Array:
        """Steps north and east from the epicentre."""
        steps = np.indices((2 * _RADIUS + 1,) * 2).reshape(2, -1).T - _RADIUS
        return steps[np.hypot(*steps.T) < _RADIUS + 0.5]

    def level(self, depth_km: float) -> Mesh:
        """Level squares, over which offsets are averaged, so that none is singular beside a site."""
        count = len(columns := self.columns)
        return Mesh(
            position_km=np.column_stack([self.spacing_km * columns, np.full(count, depth_km)]),
            size_km=np.full((count, 2), self.spacing_km),
            strike=np.zeros(count),
            dip=np.zeros(count),
            index=np.column_stack([columns + _RADIUS + 1, np.ones(count, int)]),
            spacing_km=np.full(3, self.spacing_km),
        )


@compiled
def _sum_nodes(kernels: Array, nodes: Array, weights: Array, out: Array) -> None:
    """out[f, k] += weights[n, f] kernels[nodes[n], f, k], with no copy of the kernels."""
    for number in range(len(nodes)):
        for frequency in range(out.shape[0]):
            weight, source, total = (
                weights[number, frequency],
                kernels[nodes[number], frequency],
                out[frequency],
            )
            for column in range(len(total)):
                total[column] += weight * source[column]


class _Responses:
    """The weighted data of each basis tensor, for any cloud of points within the lattice."""

    def __init__(
        self, observations: Observations, greens: GreensFunctions, lattice: Lattice, period_s: float
    ) -> None:
        self.data, self._lattice = first_weights(observations), lattice
        thinned, columns = self.data.observations, lattice.columns
        # Beyond the rim, the nearest node stands in.
        square = np.indices((2 * _RADIUS + 2,) * 2).transpose(1, 2, 0) - _RADIUS
        self._column_at = np.linalg.norm(square[:, :, None] - columns, axis=-1).argmin(axis=-1)
        levels = [lattice.level(depth_km) for depth_km in lattice.depths_km]
        self._nodes_km = np.concatenate([cells.position_km for cells in levels])
        # Each as (node, frequency, tensor and channel). A static set has one frequency.
        self._kernels: dict[str, Array] = {}
        for number, cells in enumerate(levels):
            for name, block in Kernels.of(thinned, greens, cells, np.zeros(3), period_s).blocks.items():
                block = block.astype(np.float32)[..., None] if block.ndim == 3 else block
                block = block.reshape(-1, *block.shape[2:]).transpose(1, 2, 0)
                if not number:
                    self._kernels[name] = np.empty((len(self._nodes_km), *block.shape[1:]), block.dtype)
                self._kernels[name][number * len(cells) : (number + 1) * len(cells)] = block
        self._series = {each.name: _Sampler(each, period_s) for each in thinned.time_series}

    def of(
        self,
        points_km: Array,
        shares: Array,
        start_km: Array,
        speed_km_s: float,
        delay_s: float,
        rise_s: float,
    ) -> Array:
        """(tensor, row), for unit moment in these `shares`, and a front that spreads from `start_km`."""
        nodes, weights = self._spread(points_km, shares)
        front_s = delay_s + np.linalg.norm(self._nodes_km[nodes] - start_km, axis=1) / speed_km_s
        parts = []
        for name, kernels in self._kernels.items():
            sampler, factors = self._series.get(name), weights[:, None]
            if sampler:
                factors = factors * np.exp(-np.outer(front_s, sampler.laplace))
            total = np.zeros(kernels.shape[1:], kernels.dtype)
            _sum_nodes(kernels, nodes, plain(factors, kernels.dtype), total)
            parts.append(sampler.rows(total, rise_s) if sampler else total.reshape(5, -1))
        return self.data.scale * self.data.centre(np.concatenate(parts, axis=1, dtype=float))

    def _spread(self, points_km: Array, shares: Array) -> tuple[Array, Array]:
        """The nodes about the points, with their weights by trilinear interpolation."""
        lattice = self._lattice
        places = np.column_stack(
            [
                np.clip(points_km[:, :2] / lattice.spacing_km + _RADIUS, 0, 2 * _RADIUS),
                np.interp(points_km[:, 2], lattice.depths_km, np.arange(_LEVELS)).clip(0, _LEVELS - 1 - 1e-9),
            ]
        )
        corners = places.astype(np.intp)[:, None] + _CORNERS
        parts = shares[:, None] * (1 - np.abs(places[:, None] - corners)).prod(axis=2)
        north, east, level = corners.reshape(-1, 3).T
        numbers = level * (len(self._nodes_km) // _LEVELS) + self._column_at[north, east]
        weights = np.bincount(numbers, parts.ravel())
        nodes = np.flatnonzero(weights)
        return nodes, weights[nodes]


class _Sampler:
    """From spectra (frequency, tensor and channel) to a time series' rows."""

    def __init__(self, series: TimeSeries, period_s: float) -> None:
        frequencies = series.frequencies(period_s)
        self.laplace, self._sampling = frequencies.laplace, series.sampling(frequencies)
        firsts = np.arange(len(series.samples)) * series.last_stop + series.first_sample
        self._kept = np.concatenate(list(map(np.arange, firsts, firsts + series.samples)))

    def rows(self, spectra: Array, rise_s: float) -> Array:
        matrix = (moment_spectrum(self.laplace, rise_s)[:, None] * self._sampling).astype(np.complex64)
        return (spectra.T @ matrix).real.reshape(5, -1)[:, self._kept]


@dataclass(frozen=True)
class _Fit:
    """A shape with its best slip. `penalties` are its departures from the priors, in standard deviations."""

    shape: Array
    rupture: Rupture
    residual: Array
    penalties: Array


class _Search:
    def __init__(self, responses: _Responses, depth_km: float, magnitude: float, vs_km_s: float) -> None:
        self._responses, self._magnitude, self._vs_km_s = responses, magnitude, vs_km_s
        self._hypocentre_km = np.array([0.0, 0.0, depth_km])
        self._rise_s = _RISE * usual_duration_s(moment_of_magnitude(magnitude))
        data = responses.data
        self._values = data.scale * data.centred
        self._count = min(_INDEPENDENT_DATA, int(np.count_nonzero(data.scale)))
        self.timed = bool(data.observations.time_series)

    def fit(self, shape: Array) -> _Fit:
        """Slip along strike and up dip are linear, so they are solved for: variable projection."""
        trial = _Shape(*shape)
        start_km = self._hypocentre_km + HYPOCENTRE_ERROR_KM * np.array([trial.north, trial.east, trial.down])
        start_km[2] = max(start_km[2], 0.0)
        segment = self._segment(trial, start_km)
        points_km = segment.at(_ALONG[:, None] * segment.length_km / 2, _DOWN * segment.width_km / 2)
        speed_km_s = _USUAL_SPEED * self._vs_km_s * math.exp(_SPEED_ERROR * trial.speed)
        timing = (speed_km_s, _TIME_ERROR_S * trial.delay, self._rise_s)
        basis = self._responses.of(points_km.reshape(-1, 3), _TAPER / _TAPER.sum(), start_km, *timing)
        columns = double_couple(trial.strike, trial.dip, np.array([0.0, 90.0])) @ basis
        slip = np.linalg.lstsq(columns @ columns.T, columns @ self._values)[0]
        residual, moment_nm = self._values - slip @ columns, max(math.hypot(*slip), 1.0)
        # A source that fits badly comes out too small, so this prior's tails are long.
        excess = (moment_magnitude(moment_nm) - self._magnitude) / _MAGNITUDE_ERROR
        flatness = max(0.0, _FLAT_DEG - segment.dip) / _FLAT_ERROR_DEG
        penalties = np.append(shape[2:], [math.asinh(excess), flatness])
        misfit = float(residual @ residual / (self._values @ self._values))
        rake = math.degrees(math.atan2(slip[1], slip[0]))
        mechanism = _restated(trial, rake)
        score = self._count * math.log(misfit + _LEAST_MISFIT) + float(penalties @ penalties)
        return _Fit(
            shape, Rupture(segment, mechanism, moment_nm, 100 * (1 - misfit), score), residual, penalties
        )

    def _segment(self, trial: _Shape, start_km: Array) -> Segment:
        """What would rise above the surface is cut off."""
        length_km, width_km = blended_size_km(self._magnitude, trial.dip)
        length_km *= math.exp(_SIZE_ERROR * trial.length)
        width_km *= math.exp(_SIZE_ERROR * trial.width)
        along, down, _ = plane_axes(trial.strike, trial.dip)
        sense = math.copysign(1, down[2])
        down = sense * down
        upper_km, lower_km = (sense * _CENTRE_ERROR * trial.down_dip + np.array([-1, 1])) * width_km / 2
        upper_km = max(upper_km, -start_km[2] / max(down[2], 1e-6))
        lower_km = max(lower_km, upper_km + width_km / 4)
        shift_km = _CENTRE_ERROR * trial.along * length_km / 2 * along + (upper_km + lower_km) / 2 * down
        strike, dip, _ = _restated(trial, 0)
        return Segment(strike, dip, length_km, lower_km - upper_km, start_km + shift_km)

    def refined(self, fit: _Fit, steps: int) -> _Fit:
        """Gauss-Newton on the score, with Levenberg's damping."""
        free, damping = len(_UNITS) - (0 if self.timed else 2), 1.0
        for _ in range(steps):
            power = fit.residual @ fit.residual + _LEAST_MISFIT * self._values @ self._values
            scale = math.sqrt(self._count / power)
            nudged = [self.fit(fit.shape + _NUDGE * step) for step in np.diag(_UNITS)[:free]]
            here, *there = (np.append(scale * each.residual, each.penalties) for each in (fit, *nudged))
            slopes, before = (np.array(there) - here) / _NUDGE, fit.rupture.score
            for _ in range(5):
                step = np.linalg.solve(slopes @ slopes.T + damping * np.eye(free), -slopes @ here)
                shape = fit.shape + _UNITS * np.pad(step, (0, len(_UNITS) - free))
                trial = self.fit(shape.clip(-_LIMITS, _LIMITS))
                if trial.rupture.score < before:
                    fit, damping = trial, damping / 3
                    break
                damping *= 6
            if before - fit.rupture.score < _CONVERGED:
                break
        return fit

    def placements(self, strike: float, dip: float) -> Iterator[_Fit]:
        """Ruptures on one plane that run either way or both, and up or down the dip unless it is steep."""
        down_dips = (0.0,) if 70 < dip < 110 else (-1.0, 1.0)
        speeds = (-1.0, 0.6) if self.timed else (0.0,)
        for along, down_dip, speed in product((-1.2, 0.0, 1.2), down_dips, speeds):
            yield self.fit(np.array(_Shape(strike, dip, along, down_dip, speed=speed)))

    def on_other_plane(self, fit: _Fit) -> _Fit:
        """The best start on the auxiliary plane: about the hypocentre, or about the same centroid."""
        rupture = fit.rupture
        strike, dip, _ = nodal_planes(rupture.tensor, rupture.mechanism)[1]
        axes = np.array(plane_axes(strike, dip))
        offset_km = axes @ (rupture.segment.centre_km - self._hypocentre_km)
        centre = 2 * offset_km[:2] / blended_size_km(self._magnitude, dip) / _CENTRE_ERROR
        moved = offset_km[2] * axes[2] / HYPOCENTRE_ERROR_KM
        same = np.array([strike, dip, *centre, 0, 0, *moved, *fit.shape[-2:]]).clip(-_LIMITS, _LIMITS)
        return min([self.fit(same), *self.placements(strike, dip)], key=_score)


def _restated(trial: _Shape, rake: float) -> Mechanism:
    """The same plane and slip, with a dip from 0 to 90 degrees."""
    along, down, normal = plane_axes(trial.strike, trial.dip)
    return plane_angles(normal, math.cos(math.radians(rake)) * along - math.sin(math.radians(rake)) * down)


def _score(fit: _Fit) -> float:
    return fit.rupture.score


def _between_planes_deg(first: Mechanism, second: Mechanism) -> float:
    normals = [plane_axes(each.strike, each.dip)[2] for each in (first, second)]
    return math.degrees(math.acos(min(1.0, abs(float(normals[0] @ normals[1])))))


def _distinct(fits: Sequence[_Fit], count: int) -> list[_Fit]:
    """The best few that differ in their plane, their slip or their place."""

    def alike(first: Rupture, second: Rupture) -> bool:
        apart_km = np.linalg.norm(first.segment.centre_km - second.segment.centre_km)
        return bool(
            _between_planes_deg(first.mechanism, second.mechanism) < 25
            and apart_km < first.segment.length_km / 4
            and kagan_angle(first.tensor, second.tensor) < _DISTINCT_DEG
        )

    kept: list[_Fit] = []
    for fit in sorted(fits, key=_score):
        if len(kept) < count and not any(alike(fit.rupture, other.rupture) for other in kept):
            kept.append(fit)
    return kept


def find_centroid(
    observations: Observations,
    greens: GreensFunctions,
    period_s: float,
    depth_km: float,
    magnitude: float,
    vs_km_s: float,
) -> Centroid:
    """The smooth rectangular rupture that explains the data best, on each of its nodal planes.

    With the data's variance unknown, the most probable rupture minimises::

        N log(|W (d - G m)|^2 / |W d|^2) + sum_k z_k^2

    N is the number of independent data, and W is `first_weights`. The z are departures, in standard
    deviations, from the magnitude, the hypocentre, the origin time, the usual size (Blaser et al., 2010) and
    the usual rupture speed. Of the mechanism, it assumes only that a level fault is unlikely.

    Parameters
    ----------
    observations
        Any data sets. Records should hold only periods that see the rupture's outline: `centroid_band_s`.
    greens, period_s
        A back end for any mesh, and the period of its spectra.
    depth_km
        Of the hypocentre, which lies under the origin of the map.
    magnitude
        Mw, to within a few tenths.
    vs_km_s
        The S velocity at the hypocentre.

    Returns
    -------
    Centroid
    """
    responses = _Responses(observations, greens, Lattice.around(depth_km, magnitude), period_s)
    search = _Search(responses, depth_km, magnitude, vs_km_s)
    # The poles of these planes are about 20 degrees apart.
    planes = [(strike, dip) for dip in (12, 30, 50, 70) for strike in range(0, 360, 30 if dip < 40 else 20)]
    planes += [(strike, 90) for strike in range(0, 180, 15)]
    grid = [fit for plane in planes for fit in search.placements(*plane)]
    rough = [search.refined(fit, 3) for fit in _distinct(grid, _STARTS)]
    fits = [search.refined(fit, 10) for fit in _distinct(rough, _FINALISTS)]
    fits += [search.refined(search.on_other_plane(fit), 10) for fit in _distinct(fits, 2)]
    first = min(fits, key=_score)
    auxiliary = nodal_planes(first.rupture.tensor, first.rupture.mechanism)[1]

    def is_rival(fit: _Fit) -> bool:
        return kagan_angle(fit.rupture.tensor, first.rupture.tensor) > _DISTINCT_DEG

    # Refinement may leave the auxiliary plane altogether, and then its start must serve.
    others = [
        fit for fit in fits + rough if _between_planes_deg(fit.rupture.mechanism, auxiliary) < _DISTINCT_DEG
    ]
    other = min([fit for fit in others if not is_rival(fit)] or [search.on_other_plane(first)], key=_score)
    rival = min(filter(is_rival, fits + rough), key=_score, default=None)
    return Centroid(first.rupture, other.rupture, rival.rupture if rival else None)
