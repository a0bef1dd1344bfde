"""Errors that are put into SYNTHETIC data are found again."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from small_event import synthetic_event

from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.inversion.error_model import (
    MOST_GAIN,
    ErrorModel,
    StationTerms,
    first_weights,
    with_correlations,
    with_floors,
    with_station_terms,
    with_weights,
)


def surveyed(kind, sites, places_km, values, sigma=0.01):
    count = len(values)
    return Geodesy(
        kind=(kind,) * count,
        site=tuple(sites),
        component=("up",) * count,
        notes=(),
        position_km=np.repeat(places_km[:, None], 2, axis=1),
        direction=np.tile([[0, 0, 1.0], [0, 0, 0]], (count, 1, 1)),
        offset_group=np.array([sorted(set(sites)).index(each) if kind == "insar" else -1 for each in sites]),
        sigma_m=np.full(count, sigma),
        values_m=values,
    )


def bump(places_km):
    return 0.1 * np.exp(-np.sum(places_km**2, axis=1) / 200)


def test_three_exact_sites_do_not_rule():
    places = np.geomspace(3, 90, 40)[:, None] * [0.6, 0.8]
    places[3:] *= 3
    values = 200 / (1 + np.sum(places**2, axis=1))
    data = first_weights(Observations.of(surveyed("gnss", list(map(str, range(40))), places, values, 1e-3)))
    formal, widened = (np.sort(each**2)[-3:].sum() / (each @ each) for each in (values, data.scale * values))
    assert formal > 0.9 and widened < 0.4


@pytest.mark.parametrize("correlated", [True, False])
def test_a_tracks_noise_is_whitened_only_if_it_is_correlated(correlated):
    random = np.random.default_rng(1)
    places = random.uniform(-60, 60, (300, 2))
    shared = np.linalg.cholesky(np.exp(-cdist(places, places) / 15)) @ random.normal(size=300)
    noise = 0.01 * (0.3 * random.normal(size=300) + shared * correlated)
    ramp = 0.3 + places @ [1e-3, -2e-3]
    observations = Observations.of(surveyed("insar", ["T"] * 300, places, bump(places) + noise + ramp))
    errors = with_correlations(ErrorModel.first(observations), observations, bump(places))
    assert (errors.correlated_share[0] > 0.5) == correlated
    data = errors.weigh(observations)
    assert data.centre(ramp.copy()) == pytest.approx(0, abs=1e-9)
    residual = data.scale * data.centre(data.values - bump(places))
    neighbour = np.argsort(cdist(places, places), axis=1)[:, 1]
    assert abs(np.corrcoef(residual, residual[neighbour])[0, 1]) < 0.25


def test_a_noisy_track_gets_less_weight_and_the_user_can_give_more():
    random = np.random.default_rng(2)
    places = random.uniform(-30, 30, (400, 2))
    values = bump(places) + np.repeat([0.002, 0.03], 200) * random.normal(size=400)
    tracks = surveyed("insar", ["A"] * 200 + ["B"] * 200, places, values)
    weights = []
    for observations in (Observations.of(tracks), Observations.of(replace(tracks, insar_weight=2.0))):
        data = first_weights(observations)
        residual = data.scale * data.centre(values - bump(places))
        weights.append(with_weights(ErrorModel.first(observations), data, residual).weight)
    assert 2 < weights[0][0] / weights[0][1] < 5
    assert weights[1] == pytest.approx(2 * weights[0])


def test_delays_and_gains_are_found_within_their_bounds():
    records, random = synthetic_event(1).observations.sets["waveforms"], np.random.default_rng(3)
    names = tuple(sorted(set(records.station)))
    delay_s, gain = random.uniform(-0.3, 0.3, len(names)), random.lognormal(0, 0.1, len(names))
    gain[0] = 4
    # All share a part, which is the origin time's and the moment's.
    true = StationTerms(names, delay_s + 0.1, 1.2 * gain)
    observations = Observations.of(records.with_values(true.applied(records, records.values_m)))
    found = with_station_terms(ErrorModel.first(observations), observations, records.thinned().values_m)
    assert found.station_terms.delay_s == pytest.approx(delay_s - np.median(delay_s), abs=0.05)
    assert found.station_terms.gain == pytest.approx(np.minimum(gain / np.median(gain), MOST_GAIN), rel=0.03)
    undone = true.removed_from(observations).sets["waveforms"].values_m
    assert np.linalg.norm(undone - records.values_m) < 0.03 * np.linalg.norm(records.values_m)


@pytest.mark.parametrize(("unstated", "floors"), [(0.0, {0.02}), (0.16, {0.08, 0.16})])
def test_noise_that_the_far_sites_do_not_state_raises_the_floor(unstated, floors):
    """The part that grows with a site's offset takes up some of that noise."""
    random = np.random.default_rng(3)
    places = random.uniform(-40, 40, (150, 2))
    clean = bump(places)
    noise = np.hypot(0.15 * clean, np.hypot(0.02, unstated) * np.sqrt(np.mean(clean**2))) * random.normal(
        size=150
    )
    observations = Observations.of(surveyed("gnss", list(map(str, range(150))), places, clean + noise, 1e-5))
    data = first_weights(observations)
    assert with_floors(ErrorModel.first(observations), data, data.scale * noise).floor[0] in floors


@pytest.mark.parametrize(("sigma", "least", "most"), [(1e-5, 40, 41), (0.1, 130, 150)])
def test_only_errors_of_measurement_average_away(sigma, least, most):
    random = np.random.default_rng(5)
    places = random.uniform(-40, 40, (150, 2))
    noise = np.hypot(0.15 * bump(places), sigma) * random.normal(size=150)
    gnss = surveyed("gnss", list(map(str, range(150))), places, bump(places) + noise, sigma)
    data = first_weights(Observations.of(gnss))
    errors = with_floors(ErrorModel.first(data.observations), data, data.scale * noise)
    assert least <= errors.independent_data(150) <= most
    assert errors.independent_data(12) == pytest.approx(12)


def test_two_tracks_never_lose_the_same_place_in_one_fold():
    places = np.tile(np.random.default_rng(4).uniform(-30, 30, (128, 2)), (2, 1))
    folds = first_weights(
        Observations.of(surveyed("insar", ["A"] * 128 + ["B"] * 128, places, bump(places)))
    ).folds(4)
    assert np.all(folds.sum(axis=0) == 1) and not np.any(folds[:, :128] & folds[:, 128:])
