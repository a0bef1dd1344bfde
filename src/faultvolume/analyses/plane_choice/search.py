"""Fit a rectangle on each nodal plane, and bootstrap the stations to see whether the better one stays so.

The method is Fukuyama's, "Fault Plane Determination Using Regional Broadband Waveforms". The search over
size, the corrections and the bootstrap are our own.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from faultvolume.analyses.plane_choice.point_source import UNIT_NM, PointSource, Synthetics, find_point_source
from faultvolume.analyses.plane_choice.rectangles import (
    ALONG_SHARES,
    COUNT,
    PLACE,
    TIME,
    Origin,
    Rectangle,
    Scores,
    Size,
    Trials,
    changed_layers,
    corrected_mechanism,
    derivatives,
    rectangle_spectra,
    size_from_aftershocks,
    size_from_moment,
    with_path_changes,
)
from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.tables.places import read_aftershocks
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.scaling import usual_duration_s
from faultvolume.model.tensors import Mechanism, nodal_planes, plane_axes

_DECISIVE_PERCENT = 95.0
# With fewer, all of them agree by chance more than one time in twenty.
LEAST_STATIONS = 6
LEAST_REDUCTION_PERCENT = 60.0

_BOOTSTRAP_SAMPLES = 400
# The early rounds only settle the corrections, and try every third size and velocity.
_STRIDES = (3, 3, 3, 1)
# A rectangle that is worse than the best by this many variances wins no bootstrap sample.
_HOPELESS = 60
# Of the S velocity at the hypocentre.
_SLOWEST, _FASTEST = 0.35, 1.05
# A point slips for this share of the usual duration of the rupture.
_RISE_SHARE = 0.2
# In standard deviations: the most that a round may change, and the most in all.
_LONGEST_STEP, _FARTHEST = 1.0, 3.0
# No rectangle is the truth, so a closer fit than this earns the data no more trust.
_LEAST_MISFIT = 0.005
_PREDICTING_POINTS = (24, 12)


@dataclass(frozen=True)
class PlaneFit:
    """A plane's best rectangle. The maps hold the best over all that they do not show.

    `mean_velocity_km_s` is over all its rectangles, each weighted by its likelihood. The fields that
    start with `draw_` have a value for each bootstrap sample.
    """

    rectangle: Rectangle
    mean_velocity_km_s: float
    moment_nm: float
    reduction_percent: float
    origin_shift_s: float
    hypocentre_shift_km: Array = measured("km", "(north, east, down)")
    speed_changes_percent: Array = measured("%", "layer")
    station_reductions_percent: Array = measured("%", "station")
    predicted_m: Array = measured("m", "sample, one channel after another")
    velocity_reductions_percent: Array = measured("%", "velocity")
    place_reductions_percent: Array = measured("%", "place along, place down; for the best size")
    place_along_km: Array = measured("km from the start of strike", "place along")
    place_down_km: Array = measured("km from the top", "place down")
    draw_reductions_percent: Array = measured("%", "draw")
    draw_velocities_km_s: Array = measured("km/s", "draw")
    draw_along_shares: Array = measured("1", "draw")

    @property
    def velocity_interval_km_s(self) -> tuple[float, float]:
        """That of 95% of the bootstrap samples, widened if need be to hold the mean."""
        low, high = np.percentile(self.draw_velocities_km_s, [2.5, 97.5], method="nearest")
        mean = round(self.mean_velocity_km_s, 1)
        return min(float(low), mean), max(float(high), mean)


@dataclass(frozen=True)
class PlaneChoice:
    """Both planes' fits, with the point source and the size that they started from."""

    point: PointSource
    size: Size
    best: PlaneFit
    other: PlaneFit
    stations: tuple[str, ...]
    station_km: Array = measured("km", "station, (north, east)")
    hypocentre_km: Array = measured("km", "(north, east, down)")
    velocities_km_s: Array = measured("km/s", "velocity")

    @property
    def planes(self) -> tuple[PlaneFit, PlaneFit]:
        return self.best, self.other

    @property
    def wins_percent(self) -> float:
        """The share of the bootstrap samples in which the best plane stays the best."""
        return 100 * float((self.best.draw_reductions_percent > self.other.draw_reductions_percent).mean())

    @property
    def doubts(self) -> list[str]:
        """Why the choice is not decisive. It is, if there are none."""
        reasons = []
        if self.wins_percent < _DECISIVE_PERCENT:
            reasons.append(
                f"the better plane wins {self.wins_percent:.1f}% of the bootstrap samples, short of "
                f"{_DECISIVE_PERCENT:g}%"
            )
        if len(self.stations) < LEAST_STATIONS:
            reasons.append(f"the bootstrap needs {LEAST_STATIONS} stations, and has {len(self.stations)}")
        if self.best.reduction_percent < LEAST_REDUCTION_PERCENT:
            reasons.append(f"neither plane reaches a variance reduction of {LEAST_REDUCTION_PERCENT:g}%")
        return reasons


class _Plane:
    """The search on one plane. Each round applies the last one's corrections, and tries every rectangle.

    The angles and the layers are corrected exactly. The origin's small shift stays linear.
    """

    def __init__(self, synthetics: Synthetics, start: Rectangle, moment_nm: float, origin: Origin) -> None:
        self._synthetics, self._origin = synthetics, origin
        self._nodal, self._rectangle, self._moment = start.mechanism, start, moment_nm / UNIT_NM
        self._applied, self._wanted = np.zeros(COUNT), np.zeros(COUNT)

    def improve(self, sizes_km: Array, velocities_km_s: Array, variance: float) -> float:
        """One Gauss-Newton step in the corrections, and a search of all rectangles. Returns the misfit."""
        synthetics, exact = self._synthetics, slice(PLACE.start)
        step = self._wanted[exact] / max(1.0, np.abs(self._wanted[exact]).max() / _LONGEST_STEP)
        self._applied[exact] = np.clip(self._applied[exact] + step, -_FARTHEST, _FARTHEST)
        mechanism = corrected_mechanism(self._nodal, self._applied)
        start = replace(self._rectangle, **mechanism._asdict())
        self._slopes = self._moment * derivatives(synthetics, start, self._origin, self._applied)
        self._trials = Trials(mechanism, self._origin.hypocentre_km, sizes_km, velocities_km_s, start.rise_s)
        waves = self._trials.fitted(synthetics, changed_layers(self._applied))
        self._scores, self._variance = Scores(synthetics, self._slopes, waves, variance), variance
        self._found = found = self._scores.solve(np.ones(len(synthetics.stations)), -self._applied)
        self._rectangle, self._wanted = self._trials[found.best], found.corrections[:, found.best]
        self._moment = float(found.moments[found.best])
        return float(found.misfits[found.best])

    def result(self, weights: Array, expected: Array) -> PlaneFit:
        """`weights` (sample, station) and `expected` (sample, correction) are the bootstrap samples."""
        synthetics, trials, total = self._synthetics, self._trials, self._applied + self._wanted
        powers = weights @ synthetics.by_station((synthetics.data**2).sum(axis=1))
        hopeful = np.flatnonzero(
            self._found.misfits <= self._found.misfits.min() + _HOPELESS * self._variance
        )
        scores, misfits, winners = self._scores.among(hopeful), [], []
        for counts, prior_mean in zip(weights, expected, strict=True):
            found = scores.solve(counts, prior_mean - self._applied)
            misfits.append(found.misfits[found.best])
            winners.append(trials[hopeful[found.best]].named())
        reductions = 100 * (1 - self._found.misfits.reshape(trials.shape))
        by_place = reductions[:, np.unravel_index(self._found.best, trials.shape)[1]].max(axis=0)
        rectangle, predicted = self._rectangle.named(), self._predicted()
        room = trials[self._found.best - self._found.best % trials.shape[3] + trials.shape[3] - 1].down_share
        return PlaneFit(
            rectangle=rectangle,
            mean_velocity_km_s=self._mean_velocity(),
            moment_nm=UNIT_NM * self._moment,
            reduction_percent=float(reductions.max()),
            origin_shift_s=float(total[TIME]) * self._origin.error_s(rectangle.rise_s),
            hypocentre_shift_km=total[PLACE] * self._origin.error_km,
            speed_changes_percent=100
            * (changed_layers(total)(synthetics.layers).vs_km_s / synthetics.layers.vs_km_s - 1),
            station_reductions_percent=synthetics.station_reductions_percent(predicted),
            predicted_m=predicted[synthetics.inside],
            velocity_reductions_percent=reductions.max(axis=(1, 2, 3)),
            place_reductions_percent=by_place[::-1] if self._rectangle.dip > 90 else by_place,
            place_along_km=ALONG_SHARES * rectangle.length_km,
            place_down_km=np.linspace(0, room * rectangle.width_km, trials.shape[3]),
            draw_reductions_percent=100 * (1 - np.array(misfits) / powers),
            draw_velocities_km_s=np.array([each.velocity_km_s for each in winners]),
            draw_along_shares=np.array([each.along_share for each in winners]),
        )

    def _mean_velocity(self) -> float:
        """Small slow ruptures fit almost as well as large fast ones, so the very best is a poor estimate."""
        misfits = self._found.misfits.reshape(len(self._trials.velocities_km_s), -1)
        likelihoods = np.exp((misfits.min() - misfits) / (2 * self._variance)).sum(axis=1)
        return float(np.average(self._trials.velocities_km_s, weights=likelihoods))

    def _predicted(self) -> Array:
        synthetics, change = self._synthetics, changed_layers(self._applied)
        spectra = rectangle_spectra(
            synthetics, self._rectangle, self._origin.hypocentre_km, change, _PREDICTING_POINTS
        )
        traces = self._moment * synthetics.traces(spectra) + np.tensordot(self._wanted, self._slopes, 1)
        return with_path_changes(synthetics, traces, self._slopes, self._variance)


def search_planes(
    waveforms: Waveforms,
    layers: Layers,
    event: Event,
    hypocentre_error_km: float,
    size_km: tuple[float, float] | None,
    aftershocks: Path | None,
    aftershock_columns: list[str] | None = None,
) -> PlaneChoice:
    """The whole search: the point source, the fault's size, and then `choose_plane`."""
    synthetics = Synthetics(waveforms, layers)
    point = find_point_source(synthetics, event.depth_km)
    size = (
        Size(*size_km, "given") if size_km else estimated_size(point, event, aftershocks, aftershock_columns)
    )
    return choose_plane(synthetics, point, size, Origin(event.hypocentre_km, hypocentre_error_km))


def estimated_size(
    point: PointSource, event: Event, aftershocks: Path | None, columns: list[str] | None = None
) -> Size:
    """From a table of aftershocks if there is one, and otherwise from the moment."""
    usual = size_from_moment(point)
    if not aftershocks:
        return usual
    places_km = read_aftershocks(aftershocks, event.frame, event.time, columns=columns)
    return size_from_aftershocks(places_km, event.hypocentre_km, usual, str(aftershocks))


def choose_plane(synthetics: Synthetics, point: PointSource, size: Size, origin: Origin) -> PlaneChoice:
    """The best rectangle on each nodal plane, and how surely the better one is better.

    Size, the hypocentre's place on the rectangle and rupture velocity are searched on a grid, for the least
    of the misfit that `Scores` gives. Each bootstrap sample takes the stations with replacement, moves the
    corrections' prior means by their errors, and searches both planes again.

    Parameters
    ----------
    synthetics
        The records.
    point
        The point source, whose nodal planes are tried.
    size
        The first estimate of the fault's size.
    origin
        The hypocentre, and its error.

    Returns
    -------
    PlaneChoice
    """
    vs = synthetics.layers.vs_at(origin.hypocentre_km[2])
    velocities = np.arange(max(1, round(10 * _SLOWEST * vs)), round(10 * _FASTEST * vs) + 2) / 10
    rise_s = _RISE_SHARE * usual_duration_s(point.moment_nm)
    planes = []
    for nodal in nodal_planes(point.tensor_nm, Mechanism(0, 90, 0)):
        start = _towards_centroid(
            corrected_mechanism(nodal, np.zeros(COUNT)), point, size, origin, 0.75 * vs, rise_s
        )
        planes.append(_Plane(synthetics, start, point.moment_nm, origin))
    misfit = 1 - point.reduction_percent / 100
    for stride in _STRIDES:
        # One variance for both, or their misfits could not be compared. A channel counts as one datum,
        # since errors of the model spoil its whole pulse alike.
        variance = max(misfit, _LEAST_MISFIT) / len(synthetics.owner)
        misfit = min(
            plane.improve(size.tried_km[::stride], velocities[::stride], variance) for plane in planes
        )
    random, count = np.random.default_rng(0), len(synthetics.stations)
    weights = random.multinomial(count, np.full(count, 1 / count), _BOOTSTRAP_SAMPLES).astype(float)
    expected = random.normal(size=(_BOOTSTRAP_SAMPLES, COUNT))
    best, other = sorted(
        (plane.result(weights, expected) for plane in planes), key=lambda fit: -fit.reduction_percent
    )
    return PlaneChoice(
        point,
        size,
        best,
        other,
        synthetics.stations,
        synthetics.position_km,
        origin.hypocentre_km,
        velocities,
    )


def _towards_centroid(
    mechanism: Mechanism, point: PointSource, size: Size, origin: Origin, velocity_km_s: float, rise_s: float
) -> Rectangle:
    """A first rectangle, good enough to take derivatives of."""
    length, width = np.median(size.tried_km, axis=0)
    along, down, _ = plane_axes(mechanism.strike, mechanism.dip)
    offset, room = point.centroid_km - origin.hypocentre_km, origin.hypocentre_km[2] / down[2] / width
    shares = np.clip([0.5 - offset @ along / length, 0.5 - offset @ down / width], 0, [1, min(1, room)])
    return Rectangle(*map(float, (*mechanism, length, width, *shares, velocity_km_s, rise_s)))
