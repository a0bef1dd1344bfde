"""How far each datum may be from a good model's prediction.

Formal sigmas describe the measurement. Near a large earthquake the model errs far more than that: the earth
is not its layers, and the fault is not its planes. For the rows of one static survey,

    C[i, j] = (s[i]^2 delta[i, j] + a^2 exp(-distance[i, j] / L)) / w^2

where s is `widened_sigma`, and the second term is for noise that nearby rows share, as InSAR's pixels share
the atmosphere. The weight w, the size a and the length L are estimated from the residuals, by maximum
likelihood (variance components). The shared term does not grow with the offsets: if it did, a fit would gain
by shrinking all of them together. Where a data set has measured the covariance of its own noise, as a raster
has, that replaces its formal sigmas, and there is no second term. What its residuals share besides is signal
that the fault lacks, and calling it noise would let a wrong fault stand.

Records in time have a weight too, and a delay and a gain at each station.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import DataSet, Observations, Survey, TimeSeries
from faultvolume.inversion.weights import WeightedData

# The model's error, as shares of the RMS offset at a site and over its whole survey.
_OF_SITE, _OF_SURVEY = 0.15, 0.02
# The second share may prove larger, where the formal sigmas of the far sites are too small.
_FLOORS = (_OF_SURVEY, 0.04, 0.08, 0.16)
# The correlated shares to try, and the lengths as shares of the survey's size.
_SHARES, _LENGTHS = (0.1, 0.3, 0.6, 0.9), (0.03, 0.1, 0.3, 1.0)
# Correlation has two parameters, so it must gain this much in -2 log likelihood (chi-square at 95%).
# The second figure is for one parameter.
_SIGNIFICANT, _SIGNIFICANT_ONE = 6.0, 3.84
# No model is trusted to leave less than this share of a survey's power, or three exact sites would rule.
_LEAST_MISFIT = 0.05
# Errors in the earth are shared by all the data and do not average away. So however many there are, they
# count as at most this many independent ones.
MOST_INDEPENDENT = 40
MOST_GAIN = 1.5
# It takes this many stations to tell what they share from what is their own.
_LEAST_STATIONS = 3
# Below this, a record is too unlike its prediction to measure either.
_LEAST_CORRELATION = 0.5


@dataclass(frozen=True)
class StationTerms:
    """What the ground under each station adds: record(t) = gain x prediction(t - delay)."""

    stations: tuple[str, ...] = ()
    delay_s: Array = field(default_factory=lambda: np.zeros(0), metadata={"units": "s", "axes": "station"})
    gain: Array = field(default_factory=lambda: np.zeros(0), metadata={"units": "1", "axes": "station"})

    def scaled(self, share: float) -> "StationTerms":
        """With a share of -1, the terms that undo these."""
        return replace(self, delay_s=share * self.delay_s, gain=self.gain**share)

    def later_by(self, delays_s: Mapping[str, float]) -> "StationTerms":
        """With these delays added, by station."""
        new = tuple(name for name in delays_s if name not in self.stations)
        added_s = [delays_s.get(name, 0.0) for name in self.stations + new]
        delay_s, gain = np.pad(self.delay_s, (0, len(new))), np.append(self.gain, np.ones(len(new)))
        return StationTerms(self.stations + new, delay_s + added_s, gain)

    def applied(self, data: DataSet, values: Array) -> Array:
        """A data set's values, delayed and amplified."""
        if not (isinstance(data, TimeSeries) and self.stations):
            return values
        result, sites = values.copy(), data.rows().site
        for channel, rows in enumerate(data.slices):
            if sites[rows.start] in self.stations:
                number, times_s = self.stations.index(sites[rows.start]), data.times_s(channel)
                result[rows] = self.gain[number] * _at(times_s, values[rows], times_s - self.delay_s[number])
        return result

    def removed_from(self, observations: Observations) -> Observations:
        undo = self.scaled(-1)
        return observations.changed(
            lambda each: (
                each.with_values(undo.applied(each, each.rows().values))
                if isinstance(each, TimeSeries) and self.stations
                else each
            )
        )


@dataclass(frozen=True)
class ErrorModel:
    """For each of `Observations.surveys`: its weight, and how its errors correlate with distance.

    A survey is scaled to unit power before it is weighted, so the squares of the weights are shares of power.
    `floor` is as `widened_sigma` takes it. `of_trace_m` is a further error, for sites so near a fault's trace
    that they might lie on its other side. `measured_share` is the part of the misfit that comes from
    measuring each site.
    """

    weight: Array = measured("1", "survey")
    correlated_share: Array = measured("1", "survey")
    correlation_km: Array = measured("km", "survey")
    station_terms: StationTerms = StationTerms()
    floor: Array | None = field(default=None, metadata={"units": "share of the RMS offset", "axes": "survey"})
    of_trace_m: Array | None = field(default=None, metadata={"units": "m", "axes": "thinned row"})
    measured_share: float = 0.0

    @classmethod
    def first(cls, observations: Observations) -> "ErrorModel":
        """Before there are residuals: each kind of survey has an equal say, less what is known noise."""
        surveys = observations.surveys()
        kinds, says = np.array([survey.kind for survey in surveys]), np.ones(len(surveys))
        values = np.concatenate([each.rows().values for each in observations])
        for rows, covariance in _measured_covariances(observations):
            noise = covariance.diagonal().mean() / max(values[rows].var(), 1e-300)
            says[[rows[0] in survey.rows for survey in surveys]] = _LEAST_MISFIT / (
                _LEAST_MISFIT + min(noise, 1)
            )
        weight = np.sqrt(says / [max(1, says[kinds == kind].sum()) for kind in kinds])
        return cls(weight * _preferences(observations), np.zeros(len(kinds)), np.ones(len(kinds)))

    def geodetic_weight(self, observations: Observations) -> float | None:
        """The paper's Wg: the size of the weighted static data over the records', if there are both."""
        timed = np.array([_is_timed(observations, each) for each in observations.surveys()])
        static, series = (float(np.linalg.norm(self.weight[own])) for own in (~timed, timed))
        return static / series if static and series else None

    def balanced(self, observations: Observations, geodetic_weight: float | None) -> "ErrorModel":
        """With the user's Wg, if they give one."""
        if not (geodetic_weight and (own := self.geodetic_weight(observations))):
            return self
        timed = [_is_timed(observations, each) for each in observations.surveys()]
        return replace(self, weight=self.weight * np.where(timed, 1, geodetic_weight / own))

    def independent_data(self, count: int) -> float:
        """What that many data are worth: errors of measurement average away, and the model's do not.

        With a share s of the first kind, the variance of a mean is s / count + (1 - s) / `MOST_INDEPENDENT`.
        """
        return 1 / (self.measured_share / count + (1 - self.measured_share) / min(count, MOST_INDEPENDENT))

    def sigma(self, plain: WeightedData) -> Array:
        """Of each thinned row, before its survey is weighted."""
        return np.hypot(widened_sigma(plain, self.floor), 0.0 if self.of_trace_m is None else self.of_trace_m)

    def weigh(self, observations: Observations, *, whitened: bool = True) -> WeightedData:
        """The thinned data, less their station terms, with these errors, or with their sizes alone."""
        plain = WeightedData(self.station_terms.removed_from(observations).thinned())
        surveys, sigma = plain.observations.surveys(), self.sigma(plain)
        whiteners = [
            (
                rows,
                sigma[rows, None]
                * _inverse_root(_covariance(plain, rows, sigma, own, share, km))
                / sigma[rows],
            )
            for survey, share, km in zip(surveys, self.correlated_share, self.correlation_km, strict=True)
            for rows, own in (_correlated_rows(plain, survey) if whitened else ())
            if share or own is not None
        ]
        data = plain.reweighted((plain.scale > 0) / sigma, whiteners)
        scale, weighted = data.scale.copy(), data.scale * data.centred
        for survey, weight in zip(surveys, self.weight, strict=True):
            size = np.linalg.norm(weighted[survey.rows])
            # A lone datum is all taken up by its own unknown offset.
            scale[survey.rows] *= weight / size if size > 1e-9 * np.linalg.norm(weighted) else 0.0
        return data.reweighted(scale)


def first_weights(observations: Observations) -> WeightedData:
    """The thinned data, weighted by `ErrorModel.first`."""
    return ErrorModel.first(observations).weigh(observations)


def widened_sigma(data: WeightedData, floor: Array | None = None) -> Array:
    """Each row's sigma, with the model's error added in quadrature if it is static.

    That error grows with the offset, whose size is only known once any datum or ramp is removed. They in
    turn depend on the sigmas, so the two are found in a few passes. `floor` is each survey's least error.
    """
    observations = data.observations
    formal = np.concatenate([each.rows().sigma for each in observations])
    for rows, covariance in _measured_covariances(observations):
        formal[rows] = np.sqrt(covariance.diagonal())
    surveys = observations.surveys()
    floors = np.full(len(surveys), _OF_SURVEY) if floor is None else floor
    static = [pair for pair in zip(surveys, floors, strict=True) if not _is_timed(observations, pair[0])]
    sigma, offsets = formal.copy(), data.values
    for _ in range(3):
        for survey, least in static:
            places_km, squares = data.position_km[survey.rows], offsets[survey.rows] ** 2
            # A GNSS site's three components, or three neighbouring pixels.
            nearest = KDTree(places_km).query(places_km, list(range(1, min(3, len(squares)) + 1)))[1]
            added = _OF_SITE**2 * squares[nearest].mean(axis=1) + least**2 * squares.mean()
            sigma[survey.rows] = np.sqrt(formal[survey.rows] ** 2 + added)
        offsets = data.reweighted((data.scale > 0) / sigma).centred
    return sigma


def with_correlations(errors: ErrorModel, observations: Observations, predicted: Array) -> ErrorModel:
    """The correlated share and length under which each survey's residuals are most likely.

    `predicted` is a model's prediction of the thinned data.
    """
    data = errors.weigh(observations, whitened=False)
    residual, best = data.scale * data.centre(data.values - predicted), []
    sigma = errors.sigma(WeightedData(data.observations))
    for survey in data.observations.surveys():
        blocks, scores = _correlated_rows(data, survey), {}
        size_km = float(np.linalg.norm(data.position_km[survey.rows].std(axis=0)))
        if not (size_km and any(own is None and residual[rows].any() for rows, own in blocks)):
            best.append((0.0, 1.0))
            continue
        count = sum(len(rows) for rows, _ in blocks)
        for share, km in [(0.0, 1.0), *product(_SHARES, [length * size_km for length in _LENGTHS])]:
            squares = log_determinant = 0.0
            for rows, own in blocks:
                factor = cho_factor(_covariance(data, rows, sigma, own, share, km))
                squares += residual[rows] @ cho_solve(factor, residual[rows])
                log_determinant += 2 * np.log(factor[0].diagonal()).sum()
            scores[share, km] = count * np.log(squares) + log_determinant + _SIGNIFICANT * bool(share)
        best.append(min(scores, key=scores.__getitem__))
    shares, lengths_km = np.transpose(best)
    return replace(errors, correlated_share=shares, correlation_km=lengths_km)


def with_floors(errors: ErrorModel, data: WeightedData, residual: Array) -> ErrorModel:
    """The least error under which each survey's residuals are most likely, if its rows do not correlate.

    That also gives the `measured_share`. The arguments are those of `with_weights`.
    """
    plain, surveys = WeightedData(data.observations), data.observations.surveys()
    sigmas = [replace(errors, floor=np.full(len(surveys), each)).sigma(plain) for each in _FLOORS]
    floors, measured = np.full(len(surveys), _OF_SURVEY), 0.0
    formal = np.concatenate([each.rows().sigma for each in data.observations])
    for number, survey in enumerate(surveys):
        rows = survey.rows[data.scale[survey.rows] > 0]
        if _is_timed(data.observations, survey) or _correlated_rows(data, survey) or not residual[rows].any():
            continue
        errors_m = residual[rows] / data.scale[rows]
        scores = np.array(
            [
                len(rows) * np.log(np.sum((errors_m / each[rows]) ** 2)) + 2 * np.log(each[rows]).sum()
                for each in sigmas
            ]
        )
        best = np.argmax(scores <= scores.min() + _SIGNIFICANT_ONE)
        floors[number] = _FLOORS[best]
        measured += residual[rows] @ residual[rows] * np.mean((formal / sigmas[best])[rows] ** 2)
    return replace(errors, floor=floors, measured_share=float(measured / (residual @ residual or 1)))


def with_weights(errors: ErrorModel, data: WeightedData, residual: Array) -> ErrorModel:
    """Weights under which each survey's misfit is in proportion to its number of independent data.

    `data` come from `errors.weigh`, and `residual` is weighted by their `scale`. It should be from
    cross-validation, or a small survey would gain weight by being overfitted.
    """
    weights, weighted = [], data.scale * data.centred
    for survey in data.observations.surveys():
        own, power = residual[survey.rows], weighted[survey.rows] @ weighted[survey.rows]
        misfit = own @ own / power + _LEAST_MISFIT if power else np.inf
        # A record has timing and shape besides its size.
        most = MOST_INDEPENDENT * (3 if _is_timed(data.observations, survey) else 1)
        count = _independent_data(data, survey, own)
        weights.append(np.sqrt(count * most / (count + most) / misfit))
    return replace(errors, weight=_preferences(data.observations) * weights / np.linalg.norm(weights))


def with_station_terms(errors: ErrorModel, observations: Observations, predicted: Array) -> ErrorModel:
    """Each station's delay and gain, against a prediction of the thinned data that was made without it.

    A delay that the nearest survey's stations share belongs to the origin time, and is left to that. A gain
    that any survey's share is left to the moment.
    """
    parts, found = observations.thinned().split(predicted), []
    for series in sorted(observations.time_series, key=lambda each: each.is_far):
        own, sites = dict(_measured_terms(series, parts[series.name])), series.rows().site
        for rows in series.surveys().values():
            names = sorted(set(sites[rows].tolist()).intersection(own) - set(observations.left_out))
            found.append({name: own[name] for name in names})
    pooled = {name: terms for survey in found for name, terms in survey.items()}
    if len(pooled) < _LEAST_STATIONS:
        return errors

    def shared(survey: Mapping[str, Array]) -> Array:
        return np.median(list((survey if len(survey) >= _LEAST_STATIONS else pooled).values()), axis=0)

    origin_s = shared(next((each for each in found if len(each) >= _LEAST_STATIONS), pooled))[0]
    own = {name: terms - [origin_s, shared(each)[1], 0] for each in found for name, terms in each.items()}
    (delay_s, log_gain, trust), most_s = np.transpose(list(own.values())), observations.most_delays_s()
    bounds_s = np.array([most_s[name] for name in own])
    gain = np.clip(np.exp(trust * log_gain), 1 / MOST_GAIN, MOST_GAIN)
    terms = StationTerms(tuple(own), np.clip(trust * delay_s, -bounds_s, bounds_s), gain)
    return replace(errors, station_terms=terms)


def _measured_terms(series: TimeSeries, predicted: Array) -> Iterator[tuple[str, Array]]:
    """Of each station that is like its prediction: the delay, the log of the gain, and a share of trust."""
    thinned, rows = series.thinned(), series.rows()
    sites, whole, parts = rows.site[[own.start for own in series.slices]], series.slices, thinned.slices
    for station, bound_s in series.most_delays_s().items():
        channels, trials_s = np.flatnonzero(sites == station).tolist(), np.linspace(-bound_s, bound_s, 29)
        expected = np.concatenate([predicted[parts[each]] for each in channels])
        advanced = np.hstack(
            [
                _at(series.times_s(each), rows.values[whole[each]], thinned.times_s(each) + trials_s[:, None])
                for each in channels
            ]
        )
        sizes, size = np.linalg.norm(advanced, axis=1), np.linalg.norm(expected)
        correlations = advanced @ expected / np.maximum(sizes * size, 1e-300)
        if correlations[best := correlations.argmax()] > _LEAST_CORRELATION:
            # The less alike the two are, the less the measurement says.
            yield station, np.array([trials_s[best], np.log(sizes[best] / size), correlations[best] ** 2])


def _independent_data(data: WeightedData, survey: Survey, residual: Array) -> float:
    """Static rows are independent once whitened. Samples count as n / sum(autocorrelation^2)."""
    count = np.count_nonzero(data.scale[survey.rows])
    if not (_is_timed(data.observations, survey) and residual.any()):
        return float(count)
    spectrum = np.abs(np.fft.rfft(residual)) ** 2
    smooth = np.array([part.mean() for part in np.array_split(spectrum, min(16, len(spectrum)))])
    return float(count * smooth.mean() ** 2 / np.mean(smooth**2))


def _preferences(observations: Observations) -> Array:
    return np.array(
        [observations.sets[each.data_set].preference(each.kind) for each in observations.surveys()]
    )


def _is_timed(observations: Observations, survey: Survey) -> bool:
    return isinstance(observations.sets[survey.data_set], TimeSeries)


def _measured_covariances(observations: Observations) -> list[tuple[Array, Array]]:
    """Those of every data set, with their rows numbered through all."""
    found, start = [], 0
    for each in observations:
        found += [(start + rows, covariance) for rows, covariance in each.measured_covariances()]
        start += len(each.rows().values)
    return found


def _correlated_rows(data: WeightedData, survey: Survey) -> list[tuple[Array, Array | None]]:
    """Each set of them that is in use, with its measured covariance if it has one."""
    start, own = data.rows[survey.data_set].start, data.observations.sets[survey.data_set]
    blocks, known = [], {start + rows[0]: covariance for rows, covariance in own.measured_covariances()}
    for rows in (start + rows for rows in own.correlated_rows()):
        if rows[0] in survey.rows and np.count_nonzero(used := data.scale[rows] > 0) > 1:
            blocks.append((rows[used], known[rows[0]][np.ix_(used, used)] if rows[0] in known else None))
    return blocks


def _covariance(
    data: WeightedData, rows: Array, sigma: Array, known: Array | None, share: float, length_km: float
) -> Array:
    """Of rows divided by their sigmas. At the median sigma, `share` is correlated beyond what is `known`."""
    places_km, relative = data.position_km[rows], np.median(sigma[rows]) / sigma[rows]
    shared = np.outer(relative, relative) * np.exp(-cdist(places_km, places_km) / length_km)
    own = np.zeros(shared.shape) if known is None else known / np.outer(sigma[rows], sigma[rows])
    np.fill_diagonal(own, 1)
    return (1 - share) * own + share * shared


def _inverse_root(matrix: Array) -> Array:
    """The symmetric one, so that a whitened row still belongs to its own place in cross-validation."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(values) @ vectors.T


def _at(times_s: Array, values: Array, wanted_s: Array) -> Array:
    """A record between its samples. Beyond an end it keeps its last value."""
    if len(values) < 2:
        return np.full(wanted_s.shape, values[0])
    return CubicSpline(times_s, values)(np.clip(wanted_s, times_s[0], times_s[-1]))
