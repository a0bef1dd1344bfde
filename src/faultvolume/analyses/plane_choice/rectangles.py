"""Rectangles of uniform slip through the hypocentre: their sizes, their waves and their misfits.

Both planes get the same sizes, so that the waveforms alone choose between them.

What is not known exactly would pass for the rupture's shape or speed. Layers that are 3% slow delay a wave by
1.5 s at 150 km, a third of the time by which the centroid of a Mw 6.7 follows its origin. So each fit also
solves for corrections to the mechanism, the layers and the origin, in their prior standard deviations.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from faultvolume.analyses.plane_choice.point_source import UNIT_NM, PointSource, Synthetics
from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Segment
from faultvolume.model.scaling import faulting_style, usual_size_km
from faultvolume.model.spectra import moment_spectrum
from faultvolume.model.tensors import (
    Mechanism,
    double_couple,
    moment_magnitude,
    nodal_planes,
    plane_axes,
    tilted,
)

# Faults scatter about any estimate, and slip dies out towards their edges, so uniform slip needs less room.
# The steps are fine, since 10% in size passes for 0.3 km/s in rupture velocity.
_SCALES = np.geomspace(0.4, 1.3, 16)
_LEAST_AFTERSHOCKS = 20
# Events beyond this many usual lengths from the hypocentre are not on the fault.
_NEAR = 1.5

ALONG_SHARES = np.linspace(0, 1, 21)
_PLACES_DOWN = 7
# Points along the smallest rectangle, and down it.
_LEAST_POINTS = (6, 4)
# The engine's cost grows as 1 / depth. Long waves cannot tell less than this depth for each second of period.
_SHALLOWEST_KM_S = 0.05

# The corrections, in order: strike, dip and rake; the velocities in four ranges of depth, and vp alone;
# north, east and down; time.
_ANGLES, _SPEEDS, _VP, PLACE, TIME, COUNT = slice(0, 3), slice(3, 7), 7, slice(8, 11), 11, 12
# A layer belongs to the range that holds its top.
_RANGE_TOPS_KM = (0.0, 2.0, 12.0, 25.0)
# One prior standard deviation of each.
_ANGLE_DEG, _SPEED_ERROR, _VP_ERROR, _PATH_ERROR = 10.0, 0.05, 0.02, 0.015
# The origin time errs by as long as P takes over the hypocentre's error. The rise time is a guess too.
_P_KM_S, _RISE_ERROR = 6.0, 0.2
# Derivatives are of a rectangle of so many points, along and down.
_POINTS = (6, 2)
# Finite steps. That of place is long, since moment radiates differently on the two sides of an interface.
_STEP, _STEP_KM = 0.2, 1.0


@dataclass(frozen=True)
class Size:
    """A first estimate of the fault's size. `basis` is `moment`, `aftershocks` or `given`."""

    length_km: float
    width_km: float
    basis: str
    aftershocks: int = 0

    @property
    def tried_km(self) -> Array:
        """Rows of length and width."""
        return np.outer([1.0] if self.basis == "given" else _SCALES, [self.length_km, self.width_km])


def size_from_moment(point: PointSource) -> Size:
    """The usual size for the moment, from Blaser et al. (2010, BSSA 100, 2914).

    The two planes of an oblique mechanism differ in style, and then the size is their geometric mean.
    """
    magnitude = moment_magnitude(point.moment_nm)
    planes = nodal_planes(point.tensor_nm, Mechanism(0, 90, 0))
    first, second = (usual_size_km(magnitude, faulting_style(plane.rake)) for plane in planes)
    length, width = np.sqrt(np.multiply(first, second))
    return Size(float(length), float(width), "moment")


def size_from_aftershocks(places_km: Array, hypocentre_km: Array, usual: Size, source: str) -> Size:
    """The cloud's longest horizontal extent, and its greatest extent in the section across that."""
    reach_km = _NEAR * usual.length_km
    near = places_km[np.linalg.norm(places_km - hypocentre_km, axis=1) < reach_km]
    cure = "Give a fuller table, or take out plane_choice.aftershocks to size the fault by its moment."
    if len(near) < _LEAST_AFTERSHOCKS:
        raise InputError(
            f"{source}: {len(near)} aftershocks lie within {reach_km:.0f} km of the hypocentre, and a size "
            f"needs {_LEAST_AFTERSHOCKS}. {cure}"
        )
    along, across = _principal(near[:, :2]).T
    length, width = _extent(along), _extent(_principal(np.column_stack([across, near[:, 2]]))[:, 0])
    if min(length / usual.length_km, width / usual.width_km) < 0.1:
        raise InputError(
            f"{source}: the aftershocks span {length:.1f} by {width:.1f} km, far too little for this "
            f"moment. Their positions or depths may be placeholders. {cure}"
        )
    return Size(length, width, "aftershocks", len(near))


def _principal(points: Array) -> Array:
    """Coordinates on the principal axes, the longest first. Stray events do not turn the axes."""
    centred = points - np.median(points, axis=0)
    reach = np.linalg.norm(centred, axis=1)
    core = centred[reach <= np.percentile(reach, 90)]
    return centred @ np.linalg.eigh(np.cov(core.T))[1][:, ::-1]


def _extent(values: Array) -> float:
    """That of an even spread with the same middle 80%."""
    return float(np.ptp(np.percentile(values, [10, 90])) / 0.8)


@dataclass(frozen=True)
class Rectangle:
    """A rupture of uniform slip.

    The hypocentre lies `along_share` of the length from the start of strike, and `down_share` of the
    width from the top. A circular front leaves it, and each point then slips with a triangle of `rise_s`.
    """

    strike: float
    dip: float
    rake: float
    length_km: float
    width_km: float
    along_share: float
    down_share: float
    velocity_km_s: float
    rise_s: float

    @property
    def mechanism(self) -> Mechanism:
        return Mechanism(self.strike, self.dip, self.rake)

    def named(self) -> "Rectangle":
        """The same rupture by the usual names: a dip past the vertical turns the strike about."""
        along_share = 1 - self.along_share if self.dip > 90 else self.along_share
        return replace(self, **tilted(self.mechanism, 0, 0)._asdict(), along_share=along_share)

    def segment(self, hypocentre_km: Array) -> Segment:
        along, down, _ = plane_axes(self.strike, self.dip)
        offset = (0.5 - self.along_share) * self.length_km * along + (
            0.5 - self.down_share
        ) * self.width_km * down
        return Segment(self.strike, self.dip, self.length_km, self.width_km, hypocentre_km + offset)


def rectangle_spectra(
    synthetics: Synthetics,
    rectangle: Rectangle,
    hypocentre_km: Array,
    change: Callable[[Layers], Layers],
    points: tuple[int, int],
) -> Array:
    """The waves of one rectangle, as a sum over point sources.

    u(s) = M(s) sum_p w_p G_p(s) exp(-s r_p / v), where M is the spectrum of the moment, w_p is point p's
    share of the rigidity, r_p its distance from the hypocentre, and v the rupture velocity.

    Parameters
    ----------
    synthetics
        The stations, the layers and the frequencies.
    rectangle
        The rupture.
    hypocentre_km
        North, east and down.
    change
        What is done to each table of layers.
    points
        How many, along strike and down dip.

    Returns
    -------
    Array
        Displacement spectra (channel, frequency), for a moment of `UNIT_NM`.
    """
    cells = rectangle.segment(hypocentre_km).cells(*points)
    places = _buried(cells.position_km, synthetics)
    moments = _rigidities(synthetics.layers, places[:, 2], cells.size_km[0, 1], rectangle.dip)
    delays = np.exp(
        -np.outer(cells.distance_from(hypocentre_km) / rectangle.velocity_km_s, synthetics.laplace)
    )
    spectra = synthetics.spectra(places, double_couple(*rectangle.mechanism)[None], change)[:, :, 0]
    summed = np.einsum("cpf,pf->cf", spectra, moments[:, None] / moments.sum() * delays)
    return UNIT_NM * summed * moment_spectrum(synthetics.laplace, rectangle.rise_s)


class Trials:
    """Every rectangle to try on a plane: `shape` is (velocity, size, place along, place down).

    The hypocentre stays where it is and the rectangle slides, though never above the surface. So all
    are sums over one lattice of points, weighted by how much of each point's cell they cover.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        hypocentre_km: Array,
        sizes_km: Array,
        velocities_km_s: Array,
        rise_s: float,
    ) -> None:
        self._mechanism, self._hypocentre_km, self._rise_s = mechanism, hypocentre_km, rise_s
        self._sizes_km, self.velocities_km_s = sizes_km, velocities_km_s
        room_km = hypocentre_km[2] / math.sin(math.radians(mechanism.dip))
        self._up_km = np.outer(np.minimum(sizes_km[:, 1], room_km), np.linspace(0, 1, _PLACES_DOWN))
        self.shape = (len(velocities_km_s), len(sizes_km), len(ALONG_SHARES), _PLACES_DOWN)

    def __getitem__(self, index: int) -> Rectangle:
        velocity, size, along, down = np.unravel_index(index, self.shape)
        length, width = self._sizes_km[size]
        values = (
            length,
            width,
            ALONG_SHARES[along],
            self._up_km[size, down] / width,
            self.velocities_km_s[velocity],
        )
        return Rectangle(*map(float, (*self._mechanism, *values, self._rise_s)))

    def fitted(self, synthetics: Synthetics, change: Callable[[Layers], Layers]) -> Iterator[Array]:
        """For each velocity, the weighted samples (channel, rectangle, time) for a moment of UNIT_NM."""
        along_edges, down_edges = self._edges(synthetics.waveforms.passband.shortest_s)
        along_km, down_km = ((edges[1:] + edges[:-1]) / 2 for edges in (along_edges, down_edges))
        along, down, _ = plane_axes(*self._mechanism[:2])
        places = _buried(
            self._hypocentre_km + along_km[:, None, None] * along + down_km[:, None] * down, synthetics
        )
        rigidities = _rigidities(
            synthetics.layers, places[0, :, 2], np.diff(down_edges)[0], self._mechanism.dip
        )
        covers = [
            (
                _cover(along_edges, -ALONG_SHARES * length, length, 1.0),
                _cover(down_edges, -up_km, width, rigidities),
            )
            for (length, width), up_km in zip(self._sizes_km, self._up_km, strict=True)
        ]
        spectra = UNIT_NM * synthetics.spectra(
            places.reshape(-1, 3), double_couple(*self._mechanism)[None], change
        )
        channels, laplace = len(spectra), synthetics.laplace
        distances, timing = (
            np.hypot(along_km[:, None], down_km).ravel(),
            moment_spectrum(laplace, self._rise_s),
        )
        for velocity in self.velocities_km_s:
            delayed = spectra[:, :, 0] * np.exp(-np.outer(distances / velocity, laplace)).astype(np.complex64)
            samples = synthetics.fitted(delayed, timing).reshape(channels, len(along_km), -1)
            sums = [
                rows @ (columns @ samples).reshape(channels, len(columns), len(down_km), -1)
                for columns, rows in covers
            ]
            yield np.stack(sums, axis=1).reshape(channels, -1, sums[0].shape[-1])

    def _edges(self, shortest_s: float) -> tuple[Array, Array]:
        """The lattice's, from the hypocentre. The slowest front crosses a cell in a quarter of a period."""
        length, width = self._sizes_km.max(axis=0)
        steps = np.minimum(
            self._sizes_km.min(axis=0) / _LEAST_POINTS, self.velocities_km_s.min() * shortest_s / 4
        )
        along, down = (
            np.linspace(start, end, math.ceil((end - start) / step) + 1)
            for start, end, step in zip((-length, -self._up_km.max()), (length, width), steps, strict=True)
        )
        return along, down


def _cover(edges: Array, starts: Array, extent: float, weights: Array | float) -> Array:
    """Each cell's share (start, cell) of the spans that begin at `starts`."""
    shares = np.diff(np.clip(edges, starts[:, None], starts[:, None] + extent), axis=1) * weights
    return (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)


def _rigidities(layers: Layers, depths_km: Array, height_km: float, dip: float) -> Array:
    """Uniform slip has moment in proportion to these."""
    return layers.rigidity_pa(
        depths_km, np.minimum(height_km * abs(math.sin(math.radians(dip))), 2 * depths_km)
    )


def _buried(places_km: Array, synthetics: Synthetics) -> Array:
    least_km = min(1.0, _SHALLOWEST_KM_S * synthetics.waveforms.passband.shortest_s)
    return np.maximum(places_km, [-np.inf, -np.inf, least_km])


def changed_layers(corrections: Array) -> Callable[[Layers], Layers]:
    """What the corrections do to a table of layers."""

    def change(layers: Layers) -> Layers:
        ranges = np.searchsorted(_RANGE_TOPS_KM, layers.top_km, side="right") - 1
        factors = np.exp(_SPEED_ERROR * corrections[_SPEEDS][ranges])
        vp = layers.vp_km_s * factors * np.exp(_VP_ERROR * corrections[_VP])
        return replace(layers, vp_km_s=vp, vs_km_s=layers.vs_km_s * factors)

    return change


def corrected_mechanism(mechanism: Mechanism, corrections: Array) -> Mechanism:
    """The dip may pass the vertical, so that the angles change smoothly, but not the horizontal."""
    strike, dip, rake = np.add(mechanism, _ANGLE_DEG * corrections[_ANGLES])
    return Mechanism(float(strike), float(np.clip(dip, 1, 179)), float(rake))


@dataclass(frozen=True)
class Origin:
    """The hypocentre as given, and one standard deviation of it."""

    hypocentre_km: Array
    error_km: float

    def error_s(self, rise_s: float) -> float:
        return float(np.hypot(self.error_km / _P_KM_S, _RISE_ERROR * rise_s))


def derivatives(synthetics: Synthetics, rectangle: Rectangle, origin: Origin, applied: Array) -> Array:
    """What a unit of each correction adds to the traces of UNIT_NM: (correction, channel, time)."""

    def spectra(step: Array) -> Array:
        return rectangle_spectra(
            synthetics,
            replace(rectangle, **corrected_mechanism(rectangle.mechanism, step)._asdict()),
            origin.hypocentre_km + _STEP_KM / _STEP * step[PLACE],
            changed_layers(applied + step),
            _POINTS,
        )

    here = spectra(np.zeros(COUNT))
    slopes = np.array([(spectra(step) - here) / _STEP for step in _STEP * np.eye(COUNT)[:TIME]])
    slopes[PLACE] *= origin.error_km * _STEP / _STEP_KM
    later = -synthetics.laplace * here * origin.error_s(rectangle.rise_s)
    return synthetics.traces(np.concatenate([slopes, later[None]]))


def path_change(slopes: Array) -> Array:
    """From values for each correction, on the first axis: those for a unit change of speed on one path."""
    return _PATH_ERROR / _SPEED_ERROR * slopes[_SPEEDS].sum(axis=0)


@dataclass(frozen=True)
class Solutions:
    """For each rectangle. `corrections` is (correction, rectangle)."""

    misfits: Array
    moments: Array
    corrections: Array

    @property
    def best(self) -> int:
        return int(self.misfits.argmin())


class Scores:
    """The misfit of every rectangle, for any weighting of the stations, from sums that are made once.

    For data d, a rectangle's waves g and the corrections' derivatives J, the misfit is the least, over the
    moment m, the corrections x and each path's own change of speed p, of

        sum over stations of w (|d - m g - J x - j p|^2 + v p^2)  +  v |x - x0|^2

    where x0 is the prior mean of x. It keeps each station's products among d, J and g, with p eliminated.

    Parameters
    ----------
    synthetics
        The records, d.
    slopes
        J, from `derivatives`: (correction, channel, time), in metres.
    waves
        g, in batches of weighted samples (channel, rectangle, time).
    variance
        v, that of an independent datum, as a share of the data's sum of squares.
    """

    def __init__(
        self, synthetics: Synthetics, slopes: Array, waves: Iterable[Array], variance: float
    ) -> None:
        self._variance = variance
        basis = np.concatenate([synthetics.data[None], synthetics.weighted(slopes)]).swapaxes(0, 1)
        crosses, powers = [], []
        for samples in waves:
            # A good fit leaves a small difference of large sums, which single precision would blur.
            exact = samples.astype(float)
            crosses.append(synthetics.by_station(basis @ exact.swapaxes(1, 2)))
            powers.append(synthetics.by_station(np.einsum("crt,crt->cr", exact, exact)))
        self._gram = synthetics.by_station(basis @ basis.swapaxes(1, 2))
        self._cross, self._power = np.concatenate(crosses, axis=2), np.concatenate(powers, axis=1)
        for gram, cross, power in zip(self._gram, self._cross, self._power, strict=True):
            with_basis, with_waves = path_change(gram[1:]), path_change(cross[1:])
            stiffness = path_change(with_basis[1:]) + variance
            gram -= np.outer(with_basis, with_basis) / stiffness
            cross -= np.outer(with_basis, with_waves) / stiffness
            power -= with_waves**2 / stiffness

    def among(self, rectangles: Array) -> "Scores":
        """Those of some rectangles, by number."""
        few = copy(self)
        few._cross, few._power = self._cross.take(rectangles, axis=2), self._power.take(rectangles, axis=1)
        return few

    def solve(self, weights: Array, expected: Array) -> Solutions:
        """`weights` are the stations' w, and `expected` is x0."""
        gram, cross, power = (
            np.tensordot(weights, sums, 1) for sums in (self._gram, self._cross, self._power)
        )
        target = np.append(1.0, -expected)
        inverse = np.linalg.inv(gram[1:, 1:] + self._variance * np.eye(COUNT))
        for_data, for_waves = inverse @ (gram[1:] @ target), inverse @ cross[1:]
        data = target @ gram @ target - for_data @ gram[1:] @ target
        shared = np.maximum(target @ cross - for_data @ cross[1:], 0)
        moments = shared / (power - np.einsum("kr,kr->r", for_waves, cross[1:]))
        return Solutions(
            data - moments * shared, moments, (expected + for_data)[:, None] - moments * for_waves
        )


def with_path_changes(synthetics: Synthetics, traces: Array, slopes: Array, variance: float) -> Array:
    """The traces with each station's p applied."""
    change = path_change(slopes)
    weighted, residual = synthetics.weighted(change), synthetics.data - synthetics.weighted(traces)
    shared, power = (synthetics.by_station((weighted * other).sum(axis=1)) for other in (residual, weighted))
    return traces + (shared / (power + variance))[synthetics.owner, None] * change
