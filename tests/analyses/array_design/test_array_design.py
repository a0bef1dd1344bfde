"""Array design: the spectra, the prediction, the inversions that check it, the search, and a whole run."""

import csv
import itertools
import json
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import assert_layout
from scipy.optimize import least_squares
from tiny import ROOT

from faultvolume.analyses.array_design.design import Case, Pool, design_array
from faultvolume.analyses.array_design.jobs import CaseOptions, CaseTables, inspect, read_case
from faultvolume.analyses.array_design.monte_carlo import Inversion, repeat_inversions
from faultvolume.analyses.array_design.prediction import (
    Band,
    Experiment,
    information,
    moment_errors,
    time_errors_s,
    with_prior,
)
from faultvolume.analyses.array_design.scenario import (
    Errors,
    Region,
    Scenario,
    Sites,
    Siting,
    hanging_from,
    preset_layouts,
)
from faultvolume.analyses.array_design.settings import ArrayDesignSettings
from faultvolume.cli.check import check
from faultvolume.data.waveforms.dataset import Stations
from faultvolume.errors import InputError
from faultvolume.formats.tables.places import read_stations
from faultvolume.greens import seismograms
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import checked_layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple, plane_axes, to_matrix
from faultvolume.study.inspection import Inspection
from faultvolume.study.loading import load_study, make_study, read_config

ROWS = [[0, 5.2, 3.0, 2.5, 400, 200], [3, 6.0, 3.5, 2.7, 600, 300]]
LAYERS = checked_layers(ROWS)
HYPOCENTRE = np.array([0, 0, 7.0])
ERRORS = Errors(10, 5, 5, 10, 10, 0.1, 10)
SITES = np.array([[12.0, 3], [-9, 8], [2, -14], [-15, -10], [4, 6]])


def scenario(subfault_km=6, strike=30):
    segment = hanging_from(HYPOCENTRE, strike, 60, (-6, 12), 2, 12)
    return Scenario.on([segment], [120], subfault_km, HYPOCENTRE, 2.8, 2.0)


def recorded(errors=ERRORS, sites=SITES, **changes):
    source = scenario(**changes)
    experiment = Experiment(source, Band.holding(3, 20, source, LAYERS, sites), errors)
    return experiment, experiment.responses(LayeredEarth(LAYERS), sites)


def predicted(experiment, responses):
    return moment_errors(with_prior(information(experiment, responses)))


def square(north, east, half):
    return np.array([north, east]) + half * np.array([[-1.0, -1], [-1, 1], [1, 1], [1, -1]])


def test_the_spectra_are_those_of_the_seismograms():
    experiment, responses = recorded(subfault_km=30)
    source, laplace = experiment.scenario, experiment.band.laplace
    tensor = double_couple(*source.angles)[0]
    offset = (SITES - source.cells.position_km[0, :2]) @ [1, 1j]
    motion = seismograms(
        ROWS,
        source.cells.position_km[0, 2],
        np.abs(offset),
        np.angle(offset, deg=True),
        to_matrix(tensor)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
        dt_s=0.2,
        samples=250,
        triangle_s=2.0,
    )
    steps = np.diff(motion) @ np.exp(-np.outer(0.2 * np.arange(249), laplace))
    expected = steps / np.expm1(0.2 * laplace)
    ours = np.einsum("sbkf,b->skf", responses[:, 0], tensor)
    ours, expected = (x / np.linalg.norm(x, axis=(1, 2), keepdims=True) for x in (ours, expected))
    assert np.linalg.norm(ours - expected, axis=(1, 2)).max() < 0.01


def test_one_subfault_has_the_error_of_a_mean():
    """Of all independent samples, and then of the stations' gains too."""
    experiment, responses = recorded(Errors(10), subfault_km=30)
    of_noise = 0.1**2 / (3 * 2 * (1 / 3 - 1 / 20) * 3)
    assert predicted(experiment, responses) == pytest.approx(np.sqrt(of_noise / 5), rel=1e-6)
    uncertain = replace(experiment, errors=Errors(10, gain_percent=20, arrival_s=0.5))
    total = with_prior(information(uncertain, responses))
    assert moment_errors(total) == pytest.approx(np.sqrt((of_noise + 0.2**2) / 5), rel=1e-6)
    assert time_errors_s(total) == pytest.approx(0.5 / np.sqrt(5), rel=0.01)


def test_the_prediction_equals_least_squares_with_the_known_errors_in_the_datas_covariance():
    experiment, responses = recorded()
    inversion = Inversion(experiment, responses)
    steps = 1e-4 * np.eye(len(inversion.known))
    change = (inversion.predict(steps) - inversion.predict(-steps)).swapaxes(0, 1)
    slopes = change.reshape(len(steps), -1).view(float) / 2e-4
    known, unknown = slopes[inversion.known == 1], slopes[inversion.known == 0]
    data_covariance = np.eye(slopes.shape[1]) + known.T @ known
    covariance = np.linalg.inv(unknown @ np.linalg.solve(data_covariance, unknown.T))
    assert predicted(experiment, responses) == pytest.approx(np.sqrt(np.diag(covariance))[6:], rel=1e-4)


def test_turning_the_fault_and_the_array_together_changes_nothing():
    turned = SITES @ [1, 1j] * np.exp(1j * np.radians(77))
    errors = predicted(*recorded(sites=np.column_stack([turned.real, turned.imag]), strike=107))
    assert errors == pytest.approx(predicted(*recorded()), rel=2e-3)


def test_an_inversion_ends_where_another_solver_does():
    inversion, random = Inversion(*recorded()), np.random.default_rng(1)
    data = inversion.predict(inversion.known * random.standard_normal((1, len(inversion.known))))
    data += random.standard_normal(data.shape) + 1j * random.standard_normal(data.shape)
    start = np.zeros((1, len(inversion.known)))
    (found,), (converged,) = inversion.solve(data, start)

    def residuals(x):
        return np.concatenate([(inversion.predict(x[None]) - data).ravel().view(float), inversion.known * x])

    peer = least_squares(residuals, start[0]).x
    assert converged
    assert found[inversion.moments] == pytest.approx(peer[inversion.moments], abs=3e-3)
    assert np.abs(peer[inversion.moments]).max() > 0.03


def test_inversions_scatter_as_predicted_and_feel_the_known_parameters():
    experiment, responses = recorded()
    scatter = repeat_inversions(experiment, responses, 200, [0])
    assert scatter.converged.all()
    assert scatter.moment_error == pytest.approx(predicted(experiment, responses), rel=0.15)
    noise_only = predicted(replace(experiment, errors=Errors(10)), responses)
    assert (scatter.moment_error > 1.3 * noise_only).all()


def test_the_search_finds_what_trying_every_layout_does():
    sites = np.random.default_rng(0).uniform(-20, 20, (14, 2))
    pool = Pool(information(*recorded(sites=sites)), sites, 14, 0.1)
    costs = sorted(pool.cost(layout) for layout in itertools.combinations(range(14), 4))
    assert pool.cost(pool.optimised(4, [[0, 1, 2, 3]])) <= 1.02 * costs[0]
    assert pool.best_additions([0, 1], 1) == [min(range(2, 14), key=lambda site: pool.cost([0, 1, site]))]


def test_a_design_keeps_to_its_region_and_beats_the_presets():
    source, region = scenario(9), Region([square(30, 0, 20), square(25, 0, 5)])
    siting = Siting.around(source, region, 1000)
    case = Case(source, ERRORS, LAYERS, (4, 20), Sites.unnamed(np.zeros((0, 2))), 5, siting)
    design = design_array(case, LayeredEarth(LAYERS), 2)
    new = design.ranking.position_km[design.ranking.chosen]
    assert region.holds(np.vstack([design.optimised.position_km, new, *design.presets.position_km])).all()
    assert design.optimised.accuracy < design.presets.accuracy.min()
    assert design.array.accuracy == pytest.approx(design.presets.accuracy.min(), rel=0.01)
    assert design.ranking.chosen_accuracy[1] < design.ranking.accuracy[0] < design.array.accuracy
    assert (design.accuracy_without > design.array.accuracy).all()
    assert np.linalg.norm(new[:, None] - design.array.position_km, axis=2).min() >= case.apart_km
    assert design.offshore


@given(st.floats(-360, 360), st.floats(1, 90), st.floats(0, 20), st.floats(1, 50))
def test_a_segment_hangs_from_its_top_in_the_plane_of_its_point(strike, dip, top, width):
    corners = hanging_from(HYPOCENTRE, strike, dip, (-3, 8), top, width).corners()
    along, _, normal = plane_axes(strike, dip)
    assert corners[:2, 2] == pytest.approx([top, top], abs=1e-6)
    assert (corners - HYPOCENTRE) @ normal == pytest.approx(np.zeros(4), abs=1e-6)
    assert (corners - HYPOCENTRE) @ along == pytest.approx([-3, 8, 8, -3], abs=1e-6)


@settings(max_examples=20)
@given(st.integers(1, 100), st.floats(0, 360))
def test_every_preset_has_its_count_of_distinct_stations(count, strike):
    for _, layout, _ in preset_layouts(scenario(strike=strike), Siting(Sites.unnamed(SITES)), count):
        assert len(np.unique(layout.round(6), axis=0)) == len(layout) == count


def test_a_region_has_holes_and_islands_and_its_parts_may_overlap():
    region = Region([square(0, 0, 10), square(0, 0, 5), square(0, 0, 1), square(10, 10, 3)])
    points = np.array([[7.0, 0], [3, 0], [0, 0], [9, 9], [12, 12], [20, 0]])
    assert region.holds(points).tolist() == [True, False, True, True, True, False]


def test_a_small_far_plot_is_found():
    region = Region([square(150, 40, 0.2)])
    sites = Siting.around(scenario(), region, 1000).candidates.position_km
    assert len(sites) > 10
    assert region.holds(sites).all()


FAULT = {"strike": 30, "dip": 60, "rake": 120, "along_km": [-6, 12], "top_km": 2, "width_km": 12}
NAME = "my &amp; $x$ case"
TABLES = {
    "layers.csv": "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,6,3.5,2.7,600,300\n",
    "stations.csv": "station,longitude,latitude\nAA,179.85,-40.1\n<i>B,-179.85,-39.95\n=C,179.9,-39.85\n",
    "schools.csv": "station,lon,lat\nP,179.99,-40.1\nQ,-179.9,-40\nR,180.05,-39.9\nS,179.8,-40\n",
    "swapped.csv": "station,longitude,latitude\nAA,-40.1,79.85\n",
    "line.csv": "longitude,latitude\n179,-40\n179.5,-40\n",
    "far.csv": "longitude,latitude\n179,40\n179.5,40\n179,41\n",
}


def study_file(folder, case, **section):
    for name, text in TABLES.items():
        (folder / name).write_text(text)
    config = {
        "name": "plan",
        "synthetic": True,
        "event": {"time": "2021-03-04T05:06:07Z", "latitude": -40, "longitude": 179.99, "depth_km": 7},
        "layers": "layers.csv",
        "report": {"dpi": 40},
        "array_design": {"cases": {NAME: {"fault": FAULT} | case}} | section,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    return folder / "study.yaml"


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"fault": None}, r"no box\. Add one, or give array_design\.cases\..*\.fault"),
        ({"fault": FAULT | {"longitude": 179}}, "both longitude and latitude"),
        ({"fault": FAULT | {"longitude": 179, "latitude": 40}}, "fault lies over 1000 km"),
        ({"subfault_km": 0.5}, r"the limit is 80\. Set subfault_km to 1\.7"),
        ({"stations": "stations.csv", "station_count": 4}, "not both"),
        ({"stations": "missing.csv"}, r"missing\.csv does not exist"),
        ({"stations": "swapped.csv"}, r"swapped\.csv: AA: over 1000 km"),
        ({"region": "line.csv"}, r"line\.csv: outline 1 encloses no area"),
        ({"region": "far.csv"}, r"far\.csv: no part of it lies within"),
        ({"candidates": "schools.csv"}, r"schools\.csv has room for 4 of the 16"),
        ({"rise_time_s": 900, "rupture_velocity_km_s": 0.3}, "frequencies, and the limit is 600"),
    ],
)
def test_check_finds_bad_input_and_names_the_cure(tmp_path, case, message):
    with pytest.raises(InputError, match=message):
        check(study_file(tmp_path, case, period_s=[1, 20]))


def test_check_says_when_the_hypocentre_is_off_the_fault(tmp_path):
    found = Inspection(study_file(tmp_path, {"fault": [FAULT | {"longitude": 179.5, "latitude": -40}]}))
    assert "from the nearest subfault" in list(inspect(found))[1]
    assert not found.problems


def test_a_bare_section_takes_the_studys_fault_stations_and_band():
    path = ROOT / "config" / "kobe.yaml"
    study = make_study(read_config(path) | {"array_design": None}, path)
    section = study.analysis(ArrayDesignSettings)
    assert section.uses_own_stations(study, "study")
    fine = scenario(2)
    uneven = np.linspace(0, 1e17, len(fine.cells))[:, None, None] * double_couple(*fine.angles)[:, None]
    source = FiniteSource(fine.cells, TimeWindows(1, 2, 1, 0), fine.onset_s, uneven)
    options = CaseOptions(**section.case_options(study, "study"))
    surface = SimpleNamespace(source=source, rupture_velocity_km_s=2.2)
    stations = Stations(tuple("ABCDE"), SITES, np.zeros(5), np.ones(5))
    case = read_case(options, CaseTables(options), LAYERS, surface, stations)
    assert case.scenario.corners_km == pytest.approx(fine.corners_km)
    assert case.scenario.rake == pytest.approx(np.full(6, 120))
    assert (case.scenario.rupture_velocity_km_s, case.station_count) == (2.2, 5)
    assert case.period_s == study.settings.waveforms.band_s
    arrays = load_study(ROOT / "config" / "arrays.yaml")
    assert arrays.analysis(ArrayDesignSettings).case_options(arrays, "dip_slip")["station_count"] == 16


@pytest.mark.slow
def test_a_users_own_array_runs_whole(tmp_path):
    case = {"stations": "stations.csv", "candidates": "schools.csv", "subfault_km": 9}
    config = study_file(tmp_path, case, period_s=[4, 20], inversions=30, new_sites=2)
    command = [sys.executable, "-m", "faultvolume", "run", config, "--cores", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    results = tmp_path / "results" / "plan"
    section = json.loads((results / "summary.json").read_text())["array_design"]
    assert list(section) == [NAME]
    found, folder = section[NAME], results / "array_design" / "cases" / NAME
    assert found["optimised_accuracy"] <= found["accuracy"]
    assert found["monte_carlo_accuracy"] == pytest.approx(found["accuracy"], rel=0.5)
    schools = read_stations(tmp_path / "schools.csv")[0]
    for site in found["new_sites"]:
        assert (site["longitude"], site["latitude"]) == pytest.approx(schools[site["name"]])
        assert f"{site['longitude']:.3f}, {site['latitude']:.3f}" in done.stdout
    assert len(found["new_sites"]) == 2
    assert len(read_stations(folder / "optimised.csv")[0]) == 3
    with (folder / "array.csv").open() as table:
        assert [row["station"] for row in csv.DictReader(table)] == ["AA", "<i>B", "'=C"]
    page = (results / "report.html").read_text()
    assert page.count("<img") == 4
    assert "Synthetic data" in page
    assert "my &amp;amp; $x$ case" in page
    assert_layout(results / "array_design", "array_design")
