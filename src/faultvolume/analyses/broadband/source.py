"""The broadband source: low-passed slip velocity, plus impulses in proportion to its peaks.

Subfaults are cut into elements, so that the rupture runs on within them. Elements are gathered into
points, which radiate, and into patches, which have one impulse each. So the result does not depend
on how finely the slip model was cut.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from faultvolume.analyses.broadband.front import Front
from faultvolume.arrays import Array, measured
from faultvolume.errors import InputError
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource, Histories
from faultvolume.model.spectra import Frequencies, moment_spectrum, roll_off
from faultvolume.model.tensors import plane_axes

USUAL_STRESS_DROP_MPA = 5.0
SHALLOWEST_KM, LOWEST_HZ = 0.1, 0.2
# Every low-pass here is 1/2 at its corner, and has died away at this many times that.
REACH = 1.6
# Its ringing has died away after this many periods of the corner.
RINGING = 6.0
# An inversion's first windows are often all but empty, so slip starts when this share is done.
_ONSET_SHARE = 0.05
# The speed of a front whose times give none, over that of S waves.
_USUAL_FRONT = 0.8
# Half the way that a slow front runs in a second. On a great fault, the count of elements sets it.
_ELEMENT_KM, _MOST_ELEMENTS = 1.0, 5000
# In elements. A patch is about a subfault of the paper's slip model.
_POINT, _PATCH = 0.5, 2.0
_ROWS_A_PIECE = _ELEMENTS_A_PIECE = 2000
_BANDS_HZ = np.geomspace(0.02, 10, 55)
_WITHIN_BAND = 2 ** np.linspace(-0.2, 0.2, 15)


def corner_hz(moment_nm: float, stress_drop_mpa: float, vs_km_s: float) -> float:
    """Brune's corner: 2.34 Vs / (2 pi r), for a crack of moment 16/7 times the stress drop times r cubed."""
    radius_km = (7 / 16 * moment_nm / (1e6 * stress_drop_mpa)) ** (1 / 3) / 1000
    return float(2.34 * vs_km_s / (2 * np.pi * radius_km))


def pulse_spectrum(laplace: Array, corner: float) -> Array:
    """Brune's omega-squared spectrum: that of the moment rate t exp(-2 pi corner t), for unit moment."""
    return 1 / (1 + laplace / (2 * np.pi * corner)) ** 2


def pulse(corner: float, moment_nm: float = 1.0) -> Histories:
    """The same in time, from time zero."""
    turns = np.linspace(0, 15, 601)
    step_s = turns[1] / (2 * np.pi * corner)
    return Histories.scaled(step_s, np.zeros(1), (turns * np.exp(-turns))[None], np.array([moment_nm]))


def low_pass(laplace: Array, corner_hz: float) -> Array:
    """It has no phase, so one less it is the high-pass that makes a signal whole again."""
    return roll_off(laplace, corner_hz, 1.5 * corner_hz)


def _sample_spectra(histories: Histories, laplace: Array) -> Array:
    """The spectrum of each sample of a rate that starts at time zero and is straight between samples."""
    step = histories.step_s
    delays = step * (np.arange(histories.rate_nm_s.shape[1]) - 1)
    return step * laplace * moment_spectrum(laplace, 2 * step) * np.exp(-np.outer(delays, laplace))


def peaks(histories: Histories, lowpass_hz: float) -> tuple[Array, Array]:
    """The time after the origin, and the size in N m/s, of each low-passed moment rate's peak."""
    span_s, step_s = histories.step_s * histories.rate_nm_s.shape[1], 0.04 / lowpass_hz
    frequencies = Frequencies.up_to(REACH * lowpass_hz, span_s + 3 * RINGING / lowpass_hz)
    times = np.arange(-1 / lowpass_hz, span_s + 1 / lowpass_hz, step_s)
    spectra = _sample_spectra(histories, frequencies.laplace) * low_pass(frequencies.laplace, lowpass_hz)
    smoothing = (spectra @ frequencies.synthesis(times)).real
    found = []
    for first in range(0, len(histories.start_s), _ROWS_A_PIECE):
        rates = histories.rate_nm_s[first : first + _ROWS_A_PIECE] @ smoothing
        at = 1 + rates[:, 1:-1].argmax(axis=1)
        before, top, after = (rates[np.arange(len(at)), at + side] for side in (-1, 0, 1))
        # The top of a parabola through three samples.
        shift = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-12 * top)
        found.append([times[at] + step_s * np.clip(shift, -1, 1), top])
    peak_s, peak_nm_s = np.concatenate(found, axis=1)
    return histories.start_s + peak_s, peak_nm_s


def _released_by(histories: Histories, share: float) -> Array:
    """When each subfault has made this share of its forward slip, after the origin."""
    rates = np.maximum(histories.rate_nm_s, 0)
    done = np.cumsum(rates, axis=1)
    wanted = share * done[:, -1]
    rows, at = np.arange(len(done)), np.argmax(done >= wanted[:, None], axis=1)
    return histories.start_s + histories.step_s * (at + 0.5 - (done[rows, at] - wanted) / rates[rows, at])


def impulse_times(histories: Histories, at: str, lowpass_hz: float) -> Array:
    """After the origin. `at` is "peak" or "onset"."""
    return peaks(histories, lowpass_hz)[0] if at == "peak" else _released_by(histories, _ONSET_SHARE)


def shortened(histories: Histories, longest_s: float) -> Histories:
    """Each subfault keeps only its strongest span of that length, scaled up to keep its moment."""
    rates, count = histories.rate_nm_s, max(1, round(longest_s / histories.step_s))
    if count >= rates.shape[1]:
        return histories
    done = np.cumsum(np.pad(rates, ((0, 0), (1, 0))), axis=1)
    first = np.argmax(done[:, count:] - done[:, :-count], axis=1)
    kept = np.take_along_axis(rates, first[:, None] + np.arange(count), axis=1)
    start_s = histories.start_s + histories.step_s * first
    return Histories.scaled(histories.step_s, start_s, kept, histories.step_s * done[:, -1])


@dataclass(frozen=True)
class Recipe:
    """The config's keys of these names. `fitted_to_hz` is the top of the inversion's band, if known."""

    lowpass_hz: float = 1.0
    longest_slip_s: float | None = None
    at: str = "peak"
    stress_drop_mpa: float = USUAL_STRESS_DROP_MPA
    above_hz: float | None = None
    most_slip_velocity_m_s: float | None = None
    least_slip_percent: float = 0.0
    fitted_to_hz: float | None = None


@dataclass(frozen=True)
class Impulses:
    """One realisation: each patch's impulse has a point, a time after the origin and a moment in N m."""

    point: Array
    time_s: Array
    moment_nm: Array


class BroadbandSource:
    """The source of Miyake, Iwata, Sekiguchi and Irikura: low-passed slip velocity, plus impulses.

    Each impulse goes as rigidity times peak slip velocity times the root of area. Their moments m_j add
    in power, with sum(m_j^2) = M0^2, so at high frequencies they give Brune's M0 / (1 + (f / fc)^2).

    Parameters
    ----------
    slip
        A slip model with timing and rigidity.
    hypocentre_km
        North, east and down. See `Front` for how rupture crosses a subfault.
    layers
        They give each element its rigidity, and the corner fc its S velocity.
    recipe
        The filters, and the limits on slip duration and on the impulses.

    Attributes
    ----------
    position_km, tensor, moment_nm, segment : array
        For each point that radiates. Its tensor has unit moment, and segments count from 0.
    """

    def __init__(self, slip: FiniteSource, hypocentre_km: Array, layers: Layers, recipe: Recipe) -> None:
        if slip.windows is None:
            raise InputError(
                "broadband.slip_file has no rupture times or rise times, so it has no slip velocity. "
                "Give a kinematic model."
            )
        self.recipe, moving = recipe, np.flatnonzero(slip.cell_moments_nm > 0)
        whole = slip.histories()
        self.histories = Histories(whole.step_s, whole.start_s[moving], whole.rate_nm_s[moving])
        self._front = Front(
            slip.cells.subset(moving),
            slip.cell_segments[moving],
            self.histories.start_s,
            slip.cell_moments_nm[moving],
            hypocentre_km,
            _USUAL_FRONT * layers.vs_at(max(0.0, hypocentre_km[2])),
        )
        if recipe.longest_slip_s:
            self.histories = shortened(self.histories, recipe.longest_slip_s)
        self.element_km = max(_ELEMENT_KM, np.sqrt(slip.area_m2[moving].sum() / 1e6 / _MOST_ELEMENTS))
        self._cut(slip, moving, layers)
        vs_km_s = np.average(layers.vs_km_s[layers.index_at(self.position_km[:, 2])], weights=self.moment_nm)
        self.total_nm = float(self.moment_nm.sum())
        self.corner_hz = corner_hz(self.total_nm, recipe.stress_drop_mpa, vs_km_s)
        self._size_impulses(slip, moving)

    def _cut(self, slip: FiniteSource, moving: Array, layers: Layers) -> None:
        counts = np.ceil(slip.cells.size_km[moving] / self.element_km - 1e-6).astype(int)
        each = counts.prod(axis=1)
        self._parent = parent = np.repeat(np.arange(len(moving)), each)
        own, number = moving[parent], np.arange(len(parent)) - (np.cumsum(each) - each)[parent]
        steps = np.column_stack(np.divmod(number, counts[parent, 1]))
        offsets = ((steps + 0.5) / counts[parent] - 0.5) * slip.cells.size_km[own]
        along, down, _ = plane_axes(slip.cells.strike[own], slip.cells.dip[own])
        places = slip.cells.position_km[own] + offsets[:, :1] * along + offsets[:, 1:] * down
        places[:, 2] = np.maximum(places[:, 2], SHALLOWEST_KM)
        self._delay_s = self._front.delay_s(parent, places)
        self._area_m2 = slip.area_m2[own] / each[parent]
        # Slip is even over a subfault, so its moment lies where the rock is stiff.
        rigidity = (layers.density_g_cm3 * layers.vs_km_s**2)[layers.index_at(places[:, 2])]
        self._share = rigidity / np.bincount(parent, rigidity)[parent]
        self.segment_numbers, segment = np.unique(slip.cell_segments[own], return_inverse=True)
        self._point, self._patch = (_bins(places, segment, self.element_km * s) for s in (_POINT, _PATCH))
        moments = self._share * slip.cell_moments_nm[own]
        self.moment_nm = np.bincount(self._point, moments)
        mean = csr_array((moments / self.moment_nm[self._point], (self._point, np.arange(len(own)))))
        self.position_km = mean @ places
        self.tensor = mean @ (slip.cell_tensors[own] / slip.cell_moments_nm[own, None])
        self.segment = np.rint(mean @ segment).astype(int)

    def _size_impulses(self, slip: FiniteSource, moving: Array) -> None:
        recipe, parent = self.recipe, self._parent
        peak_nm_s = peaks(self.histories, recipe.lowpass_hz)[1]
        self.peak_slip_velocity_m_s = velocity = peak_nm_s / (slip.rigidity_pa * slip.area_m2)[moving]
        self._impulse_s = impulse_times(self.histories, recipe.at, recipe.lowpass_hz)
        # Impulses add in power, so an element's goes as rigidity, peak slip velocity and the root of area.
        power = (self._share * peak_nm_s[parent]) ** 2 / self._area_m2
        power *= (
            100 * (slip.equivalent_slip_m[moving] / slip.equivalent_slip_m.max()) >= recipe.least_slip_percent
        )[parent]
        limited = np.minimum(1, (recipe.most_slip_velocity_m_s or np.inf) / velocity)
        self._power = power / power.sum() * limited[parent] ** 2
        # A triangle's spectrum falls away above one over its base, which is twice its area over its peak.
        moments = slip.cell_moments_nm[moving]
        own_hz = self.histories.rate_nm_s.max(axis=1) / (2 * moments)
        sharp_hz = np.quantile(own_hz, 0.5, weights=moments, method="inverted_cdf")
        resolved_hz = recipe.fitted_to_hz or sharp_hz
        self.above_hz = recipe.above_hz or float(np.clip(resolved_hz, LOWEST_HZ, recipe.lowpass_hz))

    @property
    def end_s(self) -> float:
        """When the last point stops slipping."""
        return float((_released_by(self.histories, 0.999)[self._parent] + self._delay_s).max())

    @property
    def centroids_km(self) -> Array:
        """Of each segment."""
        weights = self.by_segment * self.moment_nm
        return weights @ self.position_km / weights.sum(axis=1, keepdims=True)

    @property
    def ends_km(self) -> Array:
        """The outermost points on each axis."""
        return self.position_km[[*self.position_km.argmin(axis=0), *self.position_km.argmax(axis=0)]]

    @property
    def by_segment(self) -> Array:
        """The matrix (segment, point) that sums each segment's points."""
        return (self.segment == np.arange(len(self.segment_numbers))[:, None]).astype(float)

    def slow_spectra(self, laplace: Array) -> Array:
        """Each point's low-passed moment rate, in N m: (point, frequency)."""
        samples = _sample_spectra(self.histories, laplace)
        spectra = np.zeros((len(self.moment_nm), len(laplace)), complex)
        for first in range(0, len(self._parent), _ELEMENTS_A_PIECE):
            part = slice(first, first + _ELEMENTS_A_PIECE)
            parents, own = np.unique(self._parent[part], return_inverse=True)
            start_s = self.histories.start_s[parents][own] + self._delay_s[part]
            rates = (self.histories.rate_nm_s[parents] @ samples)[own] * np.exp(-np.outer(start_s, laplace))
            np.add.at(spectra, self._point[part], self._share[part, None] * rates)
        return spectra * low_pass(laplace, self.recipe.lowpass_hz)

    def impulse_spectrum(self, laplace: Array) -> Array:
        """The shape that all impulses share. It has no long periods, so they add no moment."""
        return pulse_spectrum(laplace, self.corner_hz) * (1 - low_pass(laplace, self.above_hz))

    def lead_s(self, corner_hz: float) -> float:
        """How long after its origin a small event has its own peak or onset, which is set on the impulse."""
        recipe = self.recipe
        return float(impulse_times(pulse(corner_hz), recipe.at, recipe.lowpass_hz)[0])

    def impulses(self, random: np.random.Generator) -> Impulses:
        """Each patch's comes from one of its elements, drawn by power. A lattice of them would ring."""
        live = np.flatnonzero(self._power > 0)
        race = random.exponential(size=len(live)) / self._power[live]
        order = live[np.lexsort((race, self._patch[live]))]
        drawn = order[np.unique(self._patch[order], return_index=True)[1]]
        speed_km_s = self._front.speed_km_s[self._parent[drawn]]
        jitter_s = random.uniform(-0.5, 0.5, len(drawn)) * self.element_km / speed_km_s
        times_s = self._impulse_s[self._parent[drawn]] + self._delay_s[drawn] + jitter_s - jitter_s.mean()
        sizes = np.sqrt(np.bincount(self._patch, self._power))[self._patch[drawn]]
        return Impulses(self._point[drawn], times_s, self.total_nm * sizes)


def _bins(places_km: Array, segment: Array, size_km: float) -> Array:
    """A number for each cube of that size, on each segment."""
    # The offset keeps a fault that runs through the epicentre from lying between two rows of cubes.
    cubes = np.floor(places_km / size_km + 0.4321)
    return np.unique(np.column_stack([segment, cubes]), axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True)
class SourceSummary:
    """What the report shows of the source.

    Spectra are of moment rate. `omega_squared_nm` is Brune's, which the impulses are sized to.
    """

    stored_as = "SourceDigest"

    corner_hz: float
    lowpass_hz: float
    impulses_above_hz: float
    peak_slip_velocity_m_s: float
    segment: Array = measured("counted from 1", "segment")
    moment_nm: Array = measured("N m", "segment")
    centroid_km: Array = measured("km", "segment, (north, east, down)")
    ends_km: Array = measured("km", "outermost point, (north, east, down)")
    time_s: Array = measured("s after the origin", "time")
    moment_rate_nm_s: Array = measured("N m/s", "time")
    impulse_s: Array = measured("s after the origin", "impulse")
    impulse_nm: Array = measured("N m", "impulse")
    frequency_hz: Array = measured("Hz", "frequency")
    slow_nm: Array = measured("N m", "frequency")
    impulses_nm: Array = measured("N m", "frequency")
    omega_squared_nm: Array = measured("N m", "frequency")


def summarise_source(source: BroadbandSource, impulses: Impulses) -> SourceSummary:
    lowpass_hz = source.recipe.lowpass_hz
    times = np.arange(min(0.0, source.histories.start_s.min()) - 1, source.end_s + 1, 0.05 / lowpass_hz)
    frequencies = Frequencies.up_to(REACH * lowpass_hz, np.ptp(times) + 2 * RINGING / lowpass_hz)
    laplace = 2j * np.pi * np.outer(_BANDS_HZ, _WITHIN_BAND).ravel()
    train = impulses.moment_nm @ np.exp(-np.outer(impulses.time_s, laplace))

    def smoothed(spectrum: Array) -> Array:
        return np.sqrt(np.mean(np.abs(spectrum.reshape(len(_BANDS_HZ), -1)) ** 2, axis=1))

    return SourceSummary(
        source.corner_hz,
        lowpass_hz,
        source.above_hz,
        float(source.peak_slip_velocity_m_s.max()),
        source.segment_numbers,
        source.by_segment @ source.moment_nm,
        source.centroids_km,
        source.ends_km,
        times,
        frequencies.at(source.slow_spectra(frequencies.laplace).sum(axis=0), times),
        impulses.time_s,
        impulses.moment_nm,
        _BANDS_HZ,
        smoothed(source.slow_spectra(laplace).sum(axis=0)),
        smoothed(train * source.impulse_spectrum(laplace)),
        smoothed(source.total_nm * pulse_spectrum(laplace, source.corner_hz)),
    )
