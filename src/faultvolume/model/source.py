"""A finite source: a mesh of cells, their moment tensors, and when each releases its moment.

One class holds the inversions' models, other authors' models, synthetic ruptures and point sources. They
differ in their source time function alone, which is `TimeWindows`, `RiseTimes`, `SampledRates` or none.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Mesh, Segment
from faultvolume.model.scaling import effective_size_km, usual_duration_s
from faultvolume.model.sheet import Sheet
from faultvolume.model.spectra import TimeWindows, moment_spectrum
from faultvolume.model.tensors import (
    BASIS_AXIS,
    Mechanism,
    double_couple,
    moment_of_magnitude,
    plane_axes,
    scalar_moment,
)

# With an even number, a triangle's samples sum to its area wherever it starts.
STEPS_PER_TRIANGLE = 20
_MOST_SAMPLES = 2000


@dataclass(frozen=True)
class RiseTimes:
    """One triangle of moment rate in each cell, which opens as the rupture front arrives.

    Its other members mean what those of `TimeWindows` do.
    """

    rise_s: Array = measured("s", "cell")

    @property
    def starts_s(self) -> Array:
        return np.zeros(1)

    @property
    def duration_s(self) -> float:
        return float(self.rise_s.max())

    @property
    def step_s(self) -> float:
        return float(self.rise_s.min()) / 16

    def window_spectrum(self, laplace: Array) -> Array:
        return moment_spectrum(laplace, self.rise_s[:, None])[:, None]

    def rates(self, front_s: Array, times_s: Array) -> Array:
        half = self.rise_s[:, None, None] / 2
        return np.maximum(0, 1 - np.abs(times_s - front_s[:, None, None] - half) / half) / half


@dataclass(frozen=True)
class SampledRates:
    """The shape of each cell's moment rate. Sample k is `k * step_s` after the rupture front.

    The rate is linear between samples, and zero a step beyond each end. Samples may be of any size, and
    some may be negative. Its other members mean what those of `TimeWindows` do.
    """

    step_s: float
    samples: Array = measured("any", "cell, sample")

    @classmethod
    def of_triangles(cls, base_s: Array | float, spacing_s: float, shares: Array) -> "SampledRates":
        """Triangles `spacing_s` apart, whose heights are `shares`: (cell, window)."""
        base = np.broadcast_to(base_s, len(shares))
        delays = spacing_s * np.arange(shares.shape[1])
        span = base.max() + delays[-1]
        step = max(base[base > 0].min() / STEPS_PER_TRIANGLE, span / _MOST_SAMPLES)
        half = np.maximum(base / 2, step)[:, None]
        times = step * np.arange(int(np.ceil(span / step)) + 3)
        samples = np.zeros((len(base), len(times)))
        for delay, share in zip(delays, shares.T, strict=True):
            samples += share[:, None] * np.maximum(0, 1 - np.abs(times - delay - half) / half)
        return cls(float(step), samples)

    @property
    def starts_s(self) -> Array:
        return np.array([-self.step_s])

    @property
    def duration_s(self) -> float:
        return self.step_s * (self.samples.shape[1] + 1)

    def window_spectrum(self, laplace: Array) -> Array:
        delays = np.exp(-np.outer(self.step_s * np.arange(self.samples.shape[1]), laplace))
        return (self.step_s * self._unit_rates() @ delays * moment_spectrum(laplace, 2 * self.step_s))[
            :, None
        ]

    def rates(self, front_s: Array, times_s: Array) -> Array:
        knots = self.step_s * np.arange(-1, self.samples.shape[1] + 1)
        cells = zip(front_s, np.pad(self._unit_rates(), ((0, 0), (1, 1))), strict=True)
        return np.array([np.interp(times_s - front, knots, rate) for front, rate in cells])[:, None]

    def _unit_rates(self) -> Array:
        return _with_areas(self.samples, self.step_s, 1.0)


@dataclass(frozen=True)
class Histories:
    """Each cell's moment rate along its final rake. Sample k is at `start_s + k * step_s`.

    A cell's samples, times `step_s`, sum to its moment. Some may be negative.
    """

    step_s: float
    start_s: Array = measured("s after the origin", "cell")
    rate_nm_s: Array = measured("N m/s", "cell, sample")

    @classmethod
    def scaled(cls, step_s: float, start_s: Array, shapes: Array, moment_nm: Array) -> "Histories":
        """From samples of any size."""
        return cls(float(step_s), start_s, _with_areas(shapes, step_s, moment_nm))

    @property
    def times_s(self) -> Array:
        """(cell, sample), after the origin."""
        return self.start_s[:, None] + self.step_s * np.arange(self.rate_nm_s.shape[1])


@dataclass(frozen=True)
class StatedSlip:
    """Moments and rakes as a file states them.

    Taken back from the tensors, equal moments would differ by rounding, and a cell with none would lose
    its rake.
    """

    moment_nm: Array = measured("N m", "cell")
    rake: Array = measured("degrees", "cell")


@dataclass(frozen=True)
class FiniteSource:
    """An earthquake as moment tensors in cells and in time windows.

    The moment rate of cell c is ``sum_w M[c, w] f[c, w](t - front[c])``, where each f has unit area.

    Parameters
    ----------
    cells
        Where the moment is released. On a fault surface, a cell's index is its segment, column and row.
    windows
        The source time function f, or None for a static model. Only `TimeWindows` has several windows.
    front_s
        When the rupture front reaches each cell, in s after the origin. Zero in a static model.
    tensors_nm
        M, in N m: (cell, window, basis).
    cell_rigidity_pa
        Needed for slip. `in_layers` sets it.
    thickness_km
        The cells' size across strike, if they fill a volume. `as_volume` sets it.
    stated
        What the tensors were made from. `of_slip` sets it.
    """

    stored_as = "Source"

    cells: Mesh
    windows: TimeWindows | RiseTimes | SampledRates | None
    front_s: Array = measured("s after the origin", "cell")
    tensors_nm: Array = measured("N m", f"cell, window, {BASIS_AXIS}")
    cell_rigidity_pa: Array | None = field(default=None, metadata={"units": "Pa", "axes": "cell"})
    thickness_km: float | None = None
    stated: StatedSlip | None = None

    @classmethod
    def point(cls, position_km: Array, mechanism: Mechanism, magnitude: float) -> "FiniteSource":
        """A double couple at (north, east, down), which slips for as long as is usual at its size."""
        moment_nm = moment_of_magnitude(magnitude)
        cells = Segment(mechanism.strike, mechanism.dip, 0.0, 0.0, position_km).cells(1, 1)
        rise = RiseTimes(np.array([usual_duration_s(moment_nm)]))
        return cls(cells, rise, np.zeros(1), moment_nm * double_couple(*mechanism)[None, None])

    @classmethod
    def of_slip(cls, cells: Mesh, moment_nm: Array, rake: Array, rigidity_pa: Array) -> "FiniteSource":
        """A static model of shear on each cell's own plane, with rakes in degrees. `timed` adds timing."""
        tensors = (moment_nm[:, None] * double_couple(cells.strike, cells.dip, rake))[:, None]
        return cls(
            cells, None, np.zeros(len(cells)), tensors, rigidity_pa, stated=StatedSlip(moment_nm, rake)
        )

    def timed(self, front_s: Array, windows: RiseTimes | SampledRates) -> "FiniteSource":
        """The same final slip, with this timing."""
        return replace(self, windows=windows, front_s=front_s, tensors_nm=self.cell_tensors[:, None])

    def counted_from(self, origin_s: float) -> "FiniteSource":
        """The same rupture, on a clock that starts `origin_s` later."""
        return replace(self, front_s=self.front_s - origin_s)

    def in_layers(self, layers: Layers) -> "FiniteSource":
        """With the layers' rigidity, so that it has slip."""
        return replace(self, cell_rigidity_pa=self.cells.rigidity_pa(layers))

    def as_volume(self) -> "FiniteSource":
        """For the cells of a box, which have a thickness and lie on no segments."""
        return replace(self, thickness_km=float(self.cells.spacing_km[0]))

    def upright(self) -> "FiniteSource":
        """The same rupture, with the cells of a bent segment that dip over 90 under their usual name."""
        over = self.cells.dip > 90
        for own, sheet in zip(self.segment_cells, self.sheets, strict=True):
            over[own] &= not sheet.is_flat
        stated = self.stated and replace(self.stated, rake=np.where(over, -1, 1) * self.stated.rake)
        return replace(self, cells=self.cells.restated(over), stated=stated)

    def strongest(self, least_share: float) -> "FiniteSource":
        """An inversion's model without the cells that hold up to that share of the largest one's moment."""
        kept = self.cell_moments_nm > least_share * self.cell_moments_nm.max()
        return FiniteSource(
            self.cells.subset(kept), self.time_windows, self.front_s[kept], self.tensors_nm[kept]
        )

    def without(self, segments: Collection[int]) -> "FiniteSource":
        """An inversion's model without these segments. The rest keep their numbers, which count from 1."""
        kept = ~np.isin(self.cell_segments, list(segments))
        if kept.all():
            return self
        rigidity_pa = None if self.cell_rigidity_pa is None else self.cell_rigidity_pa[kept]
        return FiniteSource(
            self.cells.subset(kept), self.time_windows, self.front_s[kept], self.tensors_nm[kept], rigidity_pa
        )

    # Moment

    @property
    def tensor(self) -> Array:
        """The whole earthquake's."""
        return self.tensors_nm.sum(axis=(0, 1))

    @property
    def moment_nm(self) -> float:
        return float(scalar_moment(self.tensor))

    @property
    def cell_tensors(self) -> Array:
        return self.tensors_nm.sum(axis=1)

    @property
    def cell_moments_nm(self) -> Array:
        """The paper's static model: each cell's best double couple, after summing its windows."""
        return self.stated.moment_nm if self.stated else scalar_moment(self.cell_tensors)

    @property
    def signed_moments_nm(self) -> Array:
        """Each (cell, window)'s part in the whole tensor. It is negative where slip runs backwards."""
        return self.tensors_nm @ self.tensor * self.moment_nm / (self.tensor @ self.tensor)

    @property
    def centroid_km(self) -> Array:
        """North, east and down, weighted by cell moment."""
        return np.average(self.cells.position_km, axis=0, weights=self.cell_moments_nm)

    # Slip

    @property
    def rigidity_pa(self) -> Array:
        if self.cell_rigidity_pa is None:
            raise ValueError("slip needs a rigidity: use source.in_layers(layers)")
        return self.cell_rigidity_pa

    @property
    def area_m2(self) -> Array:
        return self.cells.areas_m2

    @cached_property
    def window_slip_m(self) -> Array:
        """Of the hanging wall, on each cell's own plane: (cell, window, [along strike, up dip]).

        That is the wall to the right of strike, even where the dip passes 90 and it lies underneath.
        """
        return self._shear_nm / (self.rigidity_pa * self.area_m2)[:, None, None]

    @property
    def _shear_nm(self) -> Array:
        directions = double_couple(self.cells.strike[:, None], self.cells.dip[:, None], np.array([0.0, 90.0]))
        return self.tensors_nm @ directions.transpose(0, 2, 1)

    @property
    def slip_m(self) -> Array:
        """The size of the final slip on each cell's own plane."""
        return np.linalg.norm(self.window_slip_m.sum(axis=1), axis=1)

    @property
    def equivalent_slip_m(self) -> Array:
        """Moment over rigidity and area. It is `slip_m`, except in a volume, where a tensor may be any."""
        return self.cell_moments_nm / (self.rigidity_pa * self.area_m2)

    @property
    def rake(self) -> Array:
        """Of the final slip, in degrees. A cell that did not slip has its segment's."""
        if self.stated:
            return self.stated.rake
        own = _rake(self.window_slip_m.sum(axis=1))
        if self.thickness_km:
            return own
        return np.where(self.slip_m > 0, own, self.mean_rake)

    @property
    def mean_rake(self) -> Array:
        """For each cell, its segment's rake, stated for the cell's own strike and dip."""
        segment = np.unique(self.cell_segments, return_inverse=True)[1]
        return np.array(self.segment_rakes)[segment] * np.where(self._restated, -1, 1)

    @property
    def slip_along_rake_m(self) -> Array:
        """(cell, window): the part of each window's slip that is along the cell's final rake."""
        rake = np.radians(self.rake)
        return np.einsum("cwk,kc->cw", self.window_slip_m, [np.cos(rake), np.sin(rake)])

    # Segments

    @property
    def cell_segments(self) -> Array:
        """Each cell's segment, counted from 1. A volume counts as one."""
        return np.ones(len(self.cells), int) if self.thickness_km else self.cells.index[:, 0]

    @cached_property
    def sheets(self) -> list[Sheet]:
        """Each segment's surface, flat or bent. In an inversion's model, they come largest moment first."""
        moments_nm = self.cell_moments_nm
        return [Sheet.of_cells(self.cells.subset(own), moments_nm[own]) for own in self.segment_cells]

    @property
    def segments(self) -> list[Segment]:
        """The `sheets`, for code that treats them and plain rectangles alike."""
        return list(self.sheets)

    @cached_property
    def members(self) -> list[Array]:
        """Each segment's cell numbers, as (column along strike, row down dip)."""
        return [own[sheet.lattice] for own, sheet in zip(self.segment_cells, self.sheets, strict=True)]

    @property
    def quads_km(self) -> Array:
        """As `Mesh.corners_km`, but moved to the nodes that neighbours share, so that they leave no gaps."""
        quads = np.empty((len(self.cells), 4, 3))
        for own, sheet in zip(self.segment_cells, self.sheets, strict=True):
            quads[own] = sheet.quads_km
        return np.where(self._restated[:, None, None], quads[:, [1, 0, 3, 2]], quads)

    @property
    def effective_sizes_km(self) -> list[tuple[float, float]]:
        """Each segment's effective length and width, along its surface."""
        slip_m = self.slip_m
        return [effective_size_km(slip_m[own], self.cells.size_km[own]) for own in self.members]

    @property
    def segment_moments_nm(self) -> Array:
        return scalar_moment([self.cell_tensors[own].sum(axis=0) for own in self.segment_cells])

    @cached_property
    def sheet_shear_nm(self) -> Array:
        """Each cell's final moment as (cell, [along strike, up dip]), on the axes of its segment's `Sheet`.

        Unlike `window_slip_m`, it is that of the same wall all over a segment, however its cells are named.
        """
        return self._shear_nm.sum(axis=1) * np.where(self._restated[:, None], [1, -1], 1)

    @cached_property
    def segment_rakes(self) -> list[float]:
        """Of each segment's summed moment, in degrees. Each cell adds what it has on its own plane."""
        return [float(_rake(self.sheet_shear_nm[own].sum(axis=0))) for own in self.segment_cells]

    @property
    def segment_cells(self) -> list[Array]:
        """Each segment's cell numbers, in order. Unlike `members`, they need not fill rows and columns."""
        return [np.flatnonzero(self.cell_segments == number) for number in np.unique(self.cell_segments)]

    @property
    def _restated(self) -> Array:
        restated = np.empty(len(self.cells), bool)
        for own, sheet in zip(self.segment_cells, self.sheets, strict=True):
            restated[own] = sheet.restated
        return restated

    # Time

    @property
    def time_windows(self) -> TimeWindows:
        """`windows`, for code that serves only the inversions' models."""
        if not isinstance(self.windows, TimeWindows):
            raise ValueError("this source has no time windows: it is not an inversion's model")
        return self.windows

    @property
    def _timing(self) -> TimeWindows | RiseTimes | SampledRates:
        if self.windows is None:
            raise ValueError("this source is static: it has no timing")
        return self.windows

    @property
    def window_starts_s(self) -> Array:
        """(cell, window), after the origin. Near the hypocentre the first can be negative."""
        return self.front_s[:, None] + self._timing.starts_s

    def times_s(self) -> Array:
        """Times that span and resolve the moment rate."""
        timing = self._timing
        first = min(0.0, timing.starts_s[0], self.window_starts_s.min())
        return np.arange(first, self.window_starts_s.max() + 1.1 * timing.duration_s, timing.step_s)

    def moment_rate(self, times_s: Array) -> Array:
        """In N m/s, with the moment as its area."""
        return np.einsum("cw,cwt->t", self.signed_moments_nm, self._timing.rates(self.front_s, times_s))

    def released_by(self, *shares: float) -> list[float]:
        """The times by which these shares of the moment had been released."""
        times = self.times_s()
        return np.quantile(
            times, shares, weights=np.maximum(self.moment_rate(times), 0), method="inverted_cdf"
        ).tolist()

    def spreading_km_s(self, hypocentre_km: Array, wavelength_km: float = 0.0) -> float | None:
        """How fast slip moved outwards: a line through the windows' times against the cells' distances.

        The front only says when slip may start, and trades off against the windows. This does not.
        It is None if the distances span less than the data's shortest wavelength, since such a source
        looks like a point.
        """
        moments, times = scalar_moment(self.tensors_nm).ravel(), self.window_starts_s
        distances = np.repeat(self.cells.distance_from(hypocentre_km), times.shape[1])
        (spread, joint), _ = np.cov(distances, times.ravel(), aweights=moments, ddof=0)
        # The width of an even spread with this variance.
        span_km = np.sqrt(12 * spread)
        return float(spread / joint) if joint > 0 and span_km >= wavelength_km else None

    def moment_spectra(self, laplace: Array) -> tuple[Array, Array]:
        """The Laplace transform of the moment, ``sum_w M[c, w] F[c, w](s) exp(-s front[c]) / s``.

        Parameters
        ----------
        laplace
            The complex frequencies s, in 1/s.

        Returns
        -------
        places_km
            The cells' distinct centres, sorted: (place, [north, east, down]).
        spectra
            In N m s: (place, basis, frequency).
        """
        places_km, place = np.unique(self.cells.position_km, axis=0, return_inverse=True)
        delays = np.exp(-(self.window_starts_s[..., None] * laplace))
        timing = self._timing.window_spectrum(laplace) * delays
        spectra = np.zeros((len(places_km), 5, len(laplace)), complex)
        for window in range(timing.shape[1]):
            np.add.at(spectra, place.ravel(), self.tensors_nm[:, window, :, None] * timing[:, window, None])
        return places_km, spectra

    def triangles(self) -> tuple[Array, Array, Array, Array]:
        """A point source for each cell and window: its position in km, tensor in N m, onset and base in s."""
        starts = self.window_starts_s
        base_s = self.windows.rise_s if isinstance(self.windows, RiseTimes) else self.time_windows.triangle_s
        position_km = np.repeat(self.cells.position_km, starts.shape[1], axis=0)
        return position_km, self.tensors_nm.reshape(-1, 5), starts.ravel(), np.full(starts.size, base_s)

    def histories(self) -> Histories:
        """Each cell's moment rate, in samples."""
        timing, start_s = self._timing, self.front_s
        if isinstance(timing, TimeWindows):
            shares = np.einsum("cwb,cb->cw", self.tensors_nm, self.cell_tensors)
            start_s = start_s - timing.lead_s
            timing = SampledRates.of_triangles(timing.triangle_s, timing.spacing_s, shares)
        elif isinstance(timing, RiseTimes):
            timing = SampledRates.of_triangles(timing.rise_s, 0, np.ones((len(self.cells), 1)))
        return Histories.scaled(timing.step_s, start_s, timing.samples, self.cell_moments_nm)


def listed_cells(position_km: Array, size_km: Array, strike: Array, dip: Array, segment: Array) -> Mesh:
    """A mesh of rectangles in any order. Their columns and rows come from their places on each segment."""
    index = np.column_stack([segment, np.ones((len(segment), 2), int)])
    for number in np.unique(segment):
        own = np.flatnonzero(segment == number)
        places = position_km[own] @ np.transpose(plane_axes(strike[own[0]], dip[own[0]])[:2])
        steps = np.round((places - places.min(axis=0)) / np.median(size_km[own], axis=0))
        index[own, 1:] += np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in steps.T])
    return Mesh(position_km, size_km, strike, dip, index, size_km[0, [0, 0, 1]])


def _with_areas(samples: Array, step_s: float, wanted: Array | float) -> Array:
    """Each row scaled to the wanted area, unless it has none."""
    areas = step_s * samples.sum(axis=1)
    return samples * np.divide(wanted, areas, out=np.zeros(len(areas)), where=areas != 0)[:, None]


def _rake(slip: Array) -> Array:
    return np.degrees(np.arctan2(slip[..., 1], slip[..., 0]))
