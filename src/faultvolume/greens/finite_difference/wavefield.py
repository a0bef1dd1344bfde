"""Step a wavefield through time: forces go in, and velocities come out.

A smooth `Pulse` drives a run, and is divided out of its readings to leave a transfer function. Probes are
sparse rows that read motion or strain between the grid's points. Their transposes apply forces and moments.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.greens.compiling import plain
from faultvolume.greens.finite_difference.grid import ABSORBING, Grid
from faultvolume.greens.finite_difference.medium import C13, C33, C_ND, Medium, averaged, edges_of, moduli
from faultvolume.greens.finite_difference.stepping import (
    DOWN,
    EAST,
    FIELDS,
    NORTH,
    REACH,
    Kicks,
    Layout,
    Sweep,
    advance,
    place,
)
from faultvolume.greens.lanes import SINGLES, aligned
from faultvolume.greens.threads import pieces, thread_count
from faultvolume.model.earth_models import EarthModel
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import BASIS

# As shares of the shortest period: the Gaussian's width, which leaves e^-3 of it at half that period;
# the step between readings; and the taper at their end.
_WIDTH, _READING, _TAPER = 0.195, 1 / 6, 1.5
_WIDTHS_TO_PEAK = 5.0
# Steps that cross the grid together. The rows between the first and the last should stay in the cache.
_TOGETHER = 4
# Forces are of order one, in units in which the fields are too.
_UNBOUNDED = 1e15


class Pulse:
    """A Gaussian of unit area. The run is long enough to give `duration_s` of the response to an impulse."""

    def __init__(self, grid: Grid, duration_s: float) -> None:
        self._width_s, self._taper_s = _WIDTH * grid.shortest_s, _TAPER * grid.shortest_s
        self.peak_s = _WIDTHS_TO_PEAK * self._width_s
        self.every = max(1, int(_READING * grid.shortest_s / grid.dt_s))
        self._step_s = self.every * grid.dt_s
        count = math.ceil((self.peak_s + duration_s + self._taper_s) / self._step_s)
        # Velocities are half a step behind the stresses.
        self.times_s = self._step_s * np.arange(1, count + 1) - grid.dt_s / 2

    @property
    def steps(self) -> int:
        return len(self.times_s) * self.every

    def at(self, time_s: Array) -> Array:
        late = (time_s - self.peak_s) / self._width_s
        return np.exp(-(late**2) / 2) * (np.abs(late) < _WIDTHS_TO_PEAK) / (self._width_s * math.tau**0.5)

    def triangles(self, time_s: Array, base_s: Array) -> Array:
        """The pulse convolved with triangles of unit area that start at time zero: (time, triangle)."""
        half = np.maximum(base_s, 0.01 * self._width_s) / 2
        # A triangle is the second difference of a ramp, and a smoothed ramp has a closed form.
        late = (time_s - self.peak_s - half * np.arange(3)[:, None, None]) / self._width_s
        ramps = late * ndtr(late) + np.exp(-(late**2) / 2) / math.tau**0.5
        return np.diff(ramps, 2, axis=0)[0] * self._width_s / half**2 * (late[2] < _WIDTHS_TO_PEAK)

    def transfer(self, velocities: Array, frequencies: Frequencies) -> Array:
        """From readings (..., time) to displacement over force (..., frequency)."""
        s = frequencies.laplace
        taper = np.sin(np.pi / 2 * np.minimum((self.times_s[-1] - self.times_s) / self._taper_s, 1)) ** 2
        pulse = np.exp((s * self._width_s) ** 2 / 2 - s * self.peak_s)
        matrix = self._step_s * taper[:, None] * np.exp(-np.outer(self.times_s, s)) / (s * pulse)
        return velocities @ matrix.astype(np.complex64)


def layout_of(grid: Grid) -> Layout:
    rows, levels, columns = grid.shape
    # With an odd number of cache lines in a plane, different planes fall in different sets of the cache.
    return Layout(rows, levels, columns, SINGLES * ((levels + 3) * (1 + columns // SINGLES) | 1))


def _state_size(layout: Layout) -> int:
    return (layout.rows + 2 * REACH) * FIELDS * layout.plane


class Wavefield:
    """At rest, until it is stepped."""

    def __init__(self, grid: Grid, medium: Medium) -> None:
        rows, levels, columns = grid.shape
        self._grid, layout = grid, layout_of(grid)
        self.state = aligned((_state_size(layout),), np.float32)
        memories = (
            aligned((0 if grid.flat else 2 * ABSORBING, 6, levels, columns), np.float32),
            aligned((rows, 6, levels, 2 * SINGLES), np.float32),
            aligned((rows, 6, ABSORBING, columns), np.float32),
        )
        # The wedges at two seams must not meet.
        self._threads = max(1, min(thread_count(), rows // (4 * REACH * _TOGETHER)))
        # Kept, since a turn lasts milliseconds, and a new thread would spend it on its parent's core.
        self._helpers = ThreadPoolExecutor(max(1, self._threads - 1))
        near, far = np.array(grid.sideways, np.float32)
        self._sweep = Sweep(layout, self.state, medium, _taps(grid), (near, far), edges_of(grid), memories)

    def run(
        self,
        pulse: Pulse,
        forces: sparse.csr_array,
        strengths: Callable[[Array], Array],
        probes: sparse.csr_array,
    ) -> Array:
        """Drive the wavefield with forces, and read it with probes.

        A force is itself a probe, acting backwards, so swapping the two swaps source and receiver exactly.

        Parameters
        ----------
        pulse
            It sets the length of the run, and the times of the readings.
        forces, probes
            A sparse row for each, from `motion_probes` or `StrainProbes`.
        strengths
            Takes a column of times in s, and gives (time, force).

        Returns
        -------
        What the probes read at the pulse's `times_s`: (probe, time).
        """
        kicks, gains = self._kicks(forces)
        resting = kicks._replace(starts=0 * kicks.starts, gains=np.zeros((pulse.every, 0), np.float32))
        readings = np.empty((len(pulse.times_s), probes.shape[0]), np.float32)
        times_s = self._grid.dt_s * np.arange(pulse.steps).reshape(len(readings), -1, 1)
        for reading, own_s in zip(readings, times_s, strict=True):
            now = strengths(own_s)
            self.step(kicks._replace(gains=plain((gains @ now.T).T, np.float32)) if now.any() else resting)
            reading[:] = probes @ self.state
        sizes = np.abs(readings).max(axis=1)
        # Velocities that overflow may be flushed to zero, but the stresses keep the evidence.
        if not (sizes[-1] <= 10 * sizes[: 3 * len(sizes) // 4].max() and self.state.max() < _UNBOUNDED):
            raise InputError(
                "the finite differences grew without bound. Give a dt_s of "
                f"{0.7 * self._grid.dt_s:.2g}, or smooth the model where it meets the edges of the grid."
            )
        return readings.T

    def step(self, kicks: Kicks) -> None:
        """Once for each row of the gains."""
        rows, steps = self._sweep.layout.rows, len(kicks.gains)
        seams = [rows * index // self._threads for index in range(self._threads + 1)]
        for part in pieces(steps, steps if self._grid.flat else _TOGETHER):
            own = kicks._replace(gains=kicks.gains[part])
            if self._threads == 1:
                advance(self._sweep, own, 0, rows, 0)
                continue
            # Each thread's rows narrow as the steps go on, so it needs no other's. The wedges left follow.
            self._share(own, [(first, stop, -REACH) for first, stop in pairwise(seams)])
            self._share(own, [(seam, seam, REACH) for seam in [*seams[1:], 0]])

    def _share(self, kicks: Kicks, spans: list[tuple[int, int, int]]) -> None:
        others = [self._helpers.submit(advance, self._sweep, kicks, *span) for span in spans[1:]]
        advance(self._sweep, kicks, *spans[0])
        for other in others:
            other.result()

    def _kicks(self, forces: sparse.csr_array) -> tuple[Kicks, sparse.csc_array]:
        """Kicks for no steps, and what each place gains in a step of each force: (place, force)."""
        grid, layout, medium = self._grid, self._sweep.layout, self._sweep.medium
        places, compact = np.unique(forces.indices.astype(np.int64), return_inverse=True)
        plane, within = np.divmod(places - place(layout, 0, 0, 0), layout.plane)
        (row, field), (level, column) = np.divmod(plane, FIELDS), np.divmod(within, SINGLES + layout.columns)
        buoyancy = medium.table[field, medium.starts[row, level] + medium.varies[level] * column]
        per_volume = buoyancy / grid.levels.height_km[(field == DOWN).astype(int), level]
        per_volume /= 1 if grid.flat else grid.spacing_km
        gains = sparse.csc_array(
            (forces.data * per_volume[compact], compact, forces.indptr), (len(places), forces.shape[0])
        )
        starts, northwards = np.searchsorted(row, np.arange(layout.rows + 1)), not grid.flat or NORTH in field
        return Kicks(starts, places, np.zeros((0, len(places)), np.float32), northwards), gains


def _taps(grid: Grid) -> Array:
    """Each vertical difference as five weights, in units of the spacing, and the level of the first."""
    matrices = np.pad(grid.levels.differences * grid.spacing_km, ((0, 0), (0, 0), (0, 4)))
    first = (matrices != 0).argmax(axis=2)[..., None]
    weights = np.take_along_axis(matrices, first + np.arange(5), axis=2)
    return plain(np.concatenate([weights, first], axis=2), np.float32)


class _Term(NamedTuple):
    """A component of velocity, or its derivative `along` a horizontal axis. Weights are (point, level)."""

    component: int
    along: int | None
    weights: Array


def motion_probes(grid: Grid, receivers_km: Array) -> sparse.csr_array:
    """On the surface, where waves are shortest. Rows are ([north, east, up], receiver)."""
    levels, halves = (_in_depth(nodes, np.zeros(len(receivers_km))) for nodes in grid.levels.depth_km)
    terms = _Term(NORTH, None, levels), _Term(EAST, None, levels), _Term(DOWN, None, -halves)
    return sparse.vstack([_rows(grid, receivers_km, [term], 6) for term in terms], "csr")


class StrainProbes:
    """Strain rate at rows of (north, east, down).

    Strains that involve depth jump at an interface, and so cannot be interpolated. They come from the
    tractions, which do not, by the moduli at the points, or at `moduli_km` if that is given.
    """

    def __init__(
        self, grid: Grid, model: EarthModel, points_km: Array, moduli_km: Array | None = None
    ) -> None:
        self._grid, self._points_km = grid, points_km
        depth_km, (to_levels, to_halves) = points_km[:, 2], grid.levels.differences
        stiffness = averaged(grid, model.columns(points_km[:, :2])).T
        p, s = _moduli_at(grid, model, points_km if moduli_km is None else moduli_km)[..., None]
        levels = _in_depth(grid.levels.depth_km[0], depth_km)
        # The surface is one more node, where the tractions are zero.
        shear = _in_depth(np.append(0, grid.levels.depth_km[1]), depth_km)[:, 1:] * stiffness[:, C_ND] / s
        normal = levels * (np.arange(len(grid.levels)) > 0) / p
        area = normal * stiffness[:, C13] - levels * (1 - 2 * s / p)
        self._terms = {
            (NORTH, NORTH): [_Term(NORTH, NORTH, levels)],
            (EAST, EAST): [_Term(EAST, EAST, levels)],
            (NORTH, EAST): [_Term(NORTH, EAST, levels), _Term(EAST, NORTH, levels)],
            (NORTH, DOWN): [_Term(NORTH, None, shear @ to_halves), _Term(DOWN, NORTH, shear)],
            (EAST, DOWN): [_Term(EAST, None, shear @ to_halves), _Term(DOWN, EAST, shear)],
            (DOWN, DOWN): [
                _Term(DOWN, None, (normal * stiffness[:, C33]) @ to_levels),
                _Term(NORTH, NORTH, area),
                _Term(EAST, EAST, area),
            ],
        }

    def component(self, i: int, j: int) -> sparse.csr_array:
        """A shear counts twice, as it does in a contraction."""
        return _rows(self._grid, self._points_km, self._terms[i, j], 4)

    def area(self) -> sparse.csr_array:
        """The sum of the two horizontal extensions."""
        return _rows(self._grid, self._points_km, self._terms[NORTH, NORTH] + self._terms[EAST, EAST], 4)

    def contracted(self, tensors: Array) -> sparse.csr_array:
        """With weights of the basis tensors: (point, basis), or one row for all."""
        matrices = np.tensordot(tensors, BASIS, axes=1)
        sums: dict[tuple[int, int | None], Array] = {}
        for (i, j), terms in self._terms.items():
            for component, along, weights in terms if matrices[:, i, j].any() else ():
                sums[component, along] = sums.get((component, along), 0) + matrices[:, i, j, None] * weights
        return _rows(self._grid, self._points_km, [_Term(*key, weights) for key, weights in sums.items()], 4)


def _moduli_at(grid: Grid, model: EarthModel, points_km: Array) -> Array:
    """([P, S], point). An interface belongs to the layer below it."""
    columns = model.columns(points_km[:, :2])
    layer = (columns.top_km <= points_km[:, 2]).sum(axis=0) - 1
    return moduli(grid, np.take_along_axis(columns.properties, layer[None, None], axis=1)[:, 0])[0]


def _rows(grid: Grid, points_km: Array, terms: Sequence[_Term], width: int) -> sparse.csr_array:
    """The sum of the terms, each by a polynomial through `width` points northwards and eastwards."""
    layout, all_places, all_weights = layout_of(grid), [], []
    for component, along, in_depth in terms:
        (rows, north), (columns, east) = (
            _lagrange(
                nodes + grid.spacing_km / 2 * (component == axis), points_km[:, axis], width, axis == along
            )
            for axis, nodes in enumerate((grid.north_km, grid.east_km))
        )
        used = in_depth != 0
        levels = np.argsort(~used, axis=1, kind="stable")[:, : used.sum(axis=1).max()]
        places = (
            place(layout, component, rows[:, :, None, None], levels[:, None, :, None])
            + columns[:, None, None]
        )
        weights = np.einsum("pn,pd,pe->pnde", north, np.take_along_axis(in_depth, levels, 1), east)
        all_places.append(places.reshape(len(points_km), -1))
        all_weights.append(weights.reshape(len(points_km), -1).astype(np.float32))
    # SciPy's own sum would take time for every column, and there are millions.
    places, weights = np.hstack(all_places), np.hstack(all_weights)
    starts = np.append(0, np.cumsum(np.count_nonzero(weights, axis=1)))
    used = weights != 0
    return sparse.csr_array((weights[used], places[used], starts), (len(points_km), _state_size(layout)))


def _in_depth(nodes: Array, at: Array) -> Array:
    """The weights of a cubic: (point, node)."""
    result = np.zeros((len(at), len(nodes)))
    np.put_along_axis(result, *_lagrange(nodes, at, 4, False), axis=1)
    return result


def _lagrange(nodes: Array, at: Array, count: int, derivative: bool) -> tuple[Array, Array]:
    """The nearest nodes and their weights, each (point, node)."""
    if len(nodes) == 1:
        return np.zeros((len(at), 1), int), np.full((len(at), 1), float(not derivative))
    first = np.clip(np.searchsorted(nodes, at) - count // 2, 0, len(nodes) - count)
    index = first[:, None] + np.arange(count)
    powers = (nodes[index] - at[:, None])[..., None] ** np.arange(count)
    return index, np.linalg.inv(powers)[:, int(derivative)]
