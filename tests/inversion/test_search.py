"""The search for the fault and its intervals, on a SYNTHETIC thrust."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from small_event import LAYERS, synthetic_event

from faultvolume.data.dataset import Observations
from faultvolume.errors import InputError
from faultvolume.formats.slip.cell_table import cell_table
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.positive.solve import choose_positive, invert_positive
from faultvolume.inversion.surface.cross_validation import cross_validate
from faultvolume.inversion.surface.intervals import PROFILE_SCORE, intervals, slip_correlation
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.patch import Limits
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import PlaneContest
from faultvolume.inversion.surface.search import find_fault
from faultvolume.inversion.surface.uncertainty import (
    dip_profiles,
    ensemble,
    first_fit,
    perturbed_layers,
    system_of,
)
from faultvolume.model.frame import LocalFrame
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple, nodal_planes, plane_axes, scalar_moment, tilted
from faultvolume.study.settings import SurfaceSettings

EVENT = synthetic_event(1)
TRUE = EVENT.segment
NORMAL = plane_axes(TRUE.strike, TRUE.dip)[2]
OFFSETS = Observations.of(EVENT.observations.sets["geodesy"])


def searcher(observations, guess, wrong_km=0.0):
    kernels = replace(
        EVENT, observations=observations, hypocentre_km=EVENT.hypocentre_km + wrong_km
    ).kernels()
    windows = TimeWindows(4, 2, 1, 1) if observations.time_series else TimeWindows(1, 1, 1, 0)
    problem = kernels, observations, LAYERS
    choices = choose_positive(*problem, guess, windows, velocities_km_s=[2.8], cone_deg=42, smoothing=0.3)
    volume = invert_positive(*problem, choices)

    def search(aftershocks_km=None, **options):
        options = SearchOptions(**{"most_segments": 1} | options)
        return find_fault(volume, choices, *problem, TabulatedGreens, options, aftershocks_km)

    return search


def degrees_apart(found, normal):
    return np.degrees(np.arccos(min(1, abs(found.surface.patches[0].axes[2] @ normal))))


@pytest.fixture(scope="module")
def thrust():
    """From a first guess that names the wrong nodal plane, and a hypocentre that is 5 km off the fault."""
    guess = nodal_planes(double_couple(*EVENT.guess), EVENT.guess)[1]
    return searcher(EVENT.observations, guess, -5 * NORMAL)(most_segments=2)


@pytest.fixture(scope="module")
def search_offsets():
    return searcher(OFFSETS, EVENT.guess)


@pytest.fixture(scope="module")
def from_offsets(search_offsets):
    return search_offsets()


def test_a_thrust_is_found_on_the_other_nodal_plane(thrust):
    fault = thrust.best.source.in_layers(LAYERS)
    (segment,) = fault.segments
    assert thrust.contest.decisive and degrees_apart(thrust, NORMAL) < 3
    assert abs((segment.centre_km - TRUE.centre_km) @ NORMAL) < 1
    assert fault.moment_nm == pytest.approx(scalar_moment(EVENT.rupture.tensor), rel=0.12)
    assert np.sum(fault.slip_m * fault.rigidity_pa * fault.area_m2) == pytest.approx(
        fault.cell_moments_nm.sum()
    )


def test_a_wrong_hypocentre_is_corrected(thrust):
    assert np.linalg.norm(thrust.surface.hypocentre_km - EVENT.hypocentre_km) < 2.5


def test_the_rupture_velocity_comes_down_from_its_upper_bound(thrust):
    system = system_of(thrust, EVENT.observations, LAYERS, TabulatedGreens)
    fit = first_fit(system, thrust)
    fastest = replace(fit.surface, rupture_velocity_km_s=thrust.setting.velocity_range_km_s[1])
    found = gauss_newton(system, system.moved(fit, fastest), 10).surface.rupture_velocity_km_s
    assert found == pytest.approx(thrust.best.rupture_velocity_km_s, rel=0.15)


def test_the_cell_table_names_the_plane_that_was_found(thrust):
    rows = csv.DictReader(cell_table(thrust.best.source, LocalFrame(0, 0), None, True).splitlines())
    assert all(float(row["dip"]) == pytest.approx(thrust.patches[0, 1], abs=0.01) for row in rows)


def test_the_answer_does_not_depend_on_the_first_guess(from_offsets):
    other = searcher(OFFSETS, tilted(EVENT.guess._replace(strike=EVENT.guess.strike + 20), 15, 0))()
    assert degrees_apart(other, from_offsets.surface.patches[0].axes[2]) < 3


def test_the_user_fixes_and_bounds_the_fault(search_offsets):
    ranges = [TRUE.strike + 10] * 2, [60, 70], [2, 2], [20, 20], [5, 9]
    found = search_offsets(limits=Limits(*map(np.array, ranges)), smoothing=0.7, most_segments=3)
    # The strike is wrong, so the search may step along the true fault. The limits hold for each segment.
    for segment in found.best.source.segments:
        assert segment.strike == pytest.approx((TRUE.strike + 10) % 360)
        assert (segment.top_km, segment.length_km) == pytest.approx((2, 20))
        assert 60 - 1e-9 <= segment.dip <= 70 + 1e-9 and 5 - 1e-9 <= segment.width_km <= 9 + 1e-9
    assert found.best.smoothing == 0.7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": Limits(top_km=np.array([300.0, 400.0]))}, "far beyond the box"),
        ({"cell_km": 0.1}, "Use larger cells"),
        (
            {"limits": Limits(*np.add.outer([TRUE.strike, TRUE.dip], [-5, 5])), "second_candidate": True},
            "one plane",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(search_offsets, options, message):
    with pytest.raises(InputError, match=message):
        search_offsets(**options)


def test_a_fault_that_must_be_wider_than_the_box_is_deep_keeps_its_plane(search_offsets):
    assert degrees_apart(search_offsets(limits=Limits(width_km=np.array([45.0, 45.0]))), NORMAL) < 15


def test_a_site_that_is_left_out_has_no_say_in_its_own_prediction(from_offsets, monkeypatch):
    """Not even through the network's translation, which is solved for."""
    # Solves that stop early would differ by more than the bound below, through rounding alone.
    monkeypatch.setattr("faultvolume.inversion.surface.cross_validation._TOLERANCE", 1e-10)
    system = system_of(from_offsets, OFFSETS, LAYERS, TabulatedGreens)
    fit, row = first_fit(system, from_offsets), 0
    fold = next(held for held in system.data.folds(4) if held[row])
    error = np.eye(len(fold))[row]
    error = system.weights * system.data.centre(error / system.weights)
    spoilt = replace(fit, problem=replace(fit.problem, values=fit.problem.values + error))
    change = (cross_validate(system, spoilt) - cross_validate(system, fit))[0]
    assert change[fold] == pytest.approx(np.eye(len(fold))[row][fold], abs=1e-3)


@pytest.mark.parametrize("strike", [[0, 360], [-180, 180], [20, 350]])
def test_a_range_of_strike_that_goes_most_of_the_way_round_is_refused(strike):
    with pytest.raises(ValueError, match="runs clockwise"):
        SurfaceSettings(strike=strike)


@pytest.mark.slow
def test_the_user_chooses_the_other_candidate(search_offsets):
    found = search_offsets(second_candidate=True)
    assert degrees_apart(found, NORMAL) > 60 and found.contest.lead < 0 and not found.contest.decisive


def test_aftershocks_add_to_the_lead_of_their_plane(search_offsets, from_offsets):
    random = np.random.default_rng(0)
    events_km = TRUE.at(*random.uniform(-0.5, 0.5, (2, 200)) * [[TRUE.length_km], [TRUE.width_km]])
    found = search_offsets(events_km + random.normal(0, 1.5, events_km.shape))
    assert found.contest.evidence_lead > from_offsets.contest.evidence_lead + 6


def spread_of(found, observations):
    options = {"layer_error_percent": 5, "members": 2}
    members = [ensemble(found, observations, LAYERS, TabulatedGreens, **options, seed=[n]) for n in range(5)]
    profiles = dip_profiles(found, observations, LAYERS, TabulatedGreens)
    return intervals(found, members, LAYERS, profiles), members, profiles


def test_intervals_cover_the_truth_agree_with_the_profile_and_widen_with_fewer_data(from_offsets):
    spread, members, profiles = spread_of(from_offsets, OFFSETS)
    (low, high), source = spread["dip"][0], from_offsets.best.source.in_layers(LAYERS)
    assert low < TRUE.dip < high
    assert spread["moment_nm"][0] < EVENT.rupture.moment_nm < spread["moment_nm"][1]
    assert spread["centroid_depth_km"][0] < EVENT.rupture.centroid_km[2] < spread["centroid_depth_km"][1]
    assert np.all(profiles.score[(profiles.dip < low) | (profiles.dip > high)] > PROFILE_SCORE)
    assert np.all((spread["slip_m"][:, 0] <= source.slip_m) & (source.slip_m <= spread["slip_m"][:, 1]))
    fewer, others, _ = spread_of(from_offsets, OFFSETS.without([f"G{n}" for n in range(24) if n % 4]))
    assert np.ptp(fewer["dip"]) > high - low
    assert slip_correlation(from_offsets, others, LAYERS) < slip_correlation(from_offsets, members, LAYERS)


def test_a_plane_that_wins_only_when_data_are_left_out_is_not_decisive():
    contest = PlaneContest(10.0, 20.0, 99, merged=False, sites=12, lead=15, fitted_lead=4)
    assert contest.decisive and not replace(contest, fitted_lead=-4).decisive


def test_perturbed_layers_have_the_stated_error():
    random = np.random.default_rng(0)
    errors = [np.log(perturbed_layers(LAYERS, 5, random).vs_km_s / LAYERS.vs_km_s) for _ in range(500)]
    assert np.std(errors, axis=0) == pytest.approx(0.05, rel=0.12)


@pytest.mark.parametrize(
    ("other", "lead", "wins", "decisive"),
    [
        (20, 9, 99, True),
        (20, 3, 99, False),
        (20, 9, 80, False),
        (20, None, 99, True),
        (10.5, None, 99, False),
    ],
)
def test_a_plane_must_win_clearly_and_often(other, lead, wins, decisive):
    assert PlaneContest(10.0, other, wins, merged=False, sites=12, lead=lead).decisive == decisive
    assert not PlaneContest(10.0, other, wins, merged=False, sites=3, lead=lead).decisive
