"""The fits of thickness, against earths that are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultvolume.analyses.structure.comparison import (
    direct_waves,
    plane_kernels,
    slip_on_planes,
    true_tensors,
)
from faultvolume.analyses.structure.layers import FittedLayers, fit_layers
from faultvolume.analyses.structure.sections import (
    Nodes,
    SectionWaves,
    first_sections,
    next_sections,
    predicted,
)
from faultvolume.analyses.structure.seismograph import Seismograph
from faultvolume.analyses.structure.three_d import interpolate
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.errors import InputError
from faultvolume.greens import seismograms
from faultvolume.greens.finite_difference.grid import GridLimits
from faultvolume.model.earth_models import bilinear, with_thicknesses
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import StationLayers, checked_layers
from faultvolume.model.mesh import Segment, join_meshes
from faultvolume.model.source import FiniteSource, RiseTimes
from faultvolume.model.spectra import Frequencies, TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple, to_matrix

ROWS = [[0, 2.4, 1.3, 2.1, 200, 100], [0.7, 3.6, 2.0, 2.3, 300, 150], [1.7, 5.8, 3.3, 2.7, 600, 300]]
LAYERS = checked_layers(ROWS)
SHOCK = FiniteSource.point(np.array([1.0, -1, 5]), Mechanism(20, 55, 70), 4.7)
PLACES_KM = np.array([[15.0, 3], [-6, 14], [-9, -13]])
TRUE_KM = np.array([[0.35, 0.5], [1.3, 1.6], [0.9, 0.7]])


def network(places_km=PLACES_KM, samples=60):
    count = 3 * len(places_km)
    names, ones = tuple(f"S{channel // 3}" for channel in range(count)), np.ones(count)
    return Waveforms(
        *(names, ("N", "E", "Z") * len(places_km), Passband(4, 16), 0.5, ()),
        *(places_km.repeat(3, axis=0), np.tile(np.eye(3), (len(places_km), 1))),
        *(np.full(count, 2), np.full(count, samples), ones, ones, np.ones(count * samples)),
    )


def recorded(shock, thickness_km=None, places_km=PLACES_KM, factor=1.0):
    blank, own = network(places_km), None
    if thickness_km is not None:
        own = StationLayers.of({f"S{n}": with_thicknesses(LAYERS, km) for n, km in enumerate(thickness_km)})
    waveforms = replace(blank, values_m=factor * Seismograph(blank).in_layers(shock, LAYERS, own))
    return replace(waveforms, sigma_m=waveforms.station_rms())


def as_if_fitted(thickness_km, delay_s=0.0):
    records = np.zeros((3, 0))
    return FittedLayers(
        LAYERS, ("S0", "S1", "S2"), PLACES_KM, thickness_km, *records, moment_factor=1.0, delay_s=delay_s
    )


def test_a_seismograph_gives_the_public_seismogram_filtered():
    north, east = PLACES_KM[0] - SHOCK.cells.position_km[0, :2]
    tensor = to_matrix(SHOCK.cell_tensors[0])[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    place = np.hypot(north, east), np.degrees(np.arctan2(east, north))
    traces = seismograms(ROWS, 5, *place, tensor, dt_s=0.5, samples=512, triangle_s=SHOCK.windows.rise_s[0])[
        0
    ]
    laplace = Frequencies.up_to(1.0, 512, damping=0).laplace[1:]
    spectra = np.fft.rfft(traces, 1024)[:, 1:] * Passband(4, 16).response(laplace)
    expected = np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, 2:62].ravel()
    assert np.linalg.norm(recorded(SHOCK).values_m[:180] - expected) < 0.005 * np.linalg.norm(expected)


def test_each_stations_layers_come_back_though_the_magnitude_is_wrong():
    seismograph = Seismograph(recorded(SHOCK, TRUE_KM, factor=2.0))
    fitted = fit_layers(seismograph, SHOCK, LAYERS, 2)
    assert np.cumsum(fitted.thickness_km, axis=1) == pytest.approx(np.cumsum(TRUE_KM, axis=1), rel=0.12)
    assert fitted.moment_factor == pytest.approx(2, rel=0.06)
    before, held_out, after = map(
        seismograph.misfit_percent, (fitted.before_m, fitted.held_out_m, fitted.after_m)
    )
    assert after < 1 and after < held_out < before / 4


@pytest.mark.parametrize("delay_s", [-0.5, 0.4])
def test_an_error_in_the_origin_time_does_not_become_depth(delay_s):
    late = recorded(replace(SHOCK, front_s=np.array([delay_s])), TRUE_KM)
    fitted = fit_layers(Seismograph(late), SHOCK, LAYERS, 2)
    assert fitted.delay_s == pytest.approx(delay_s, abs=0.11)
    assert fitted.thickness_km.sum(axis=1) == pytest.approx(TRUE_KM.sum(axis=1), rel=0.15)


def test_fitted_layers_follow_a_stations_place_and_not_its_name():
    fitted = as_if_fitted(TRUE_KM)
    found = fitted.at({"XX.S1": PLACES_KM[1] + 0.1, "S0": PLACES_KM[0] + 3})
    assert list(found) == ["XX.S1"] and found["XX.S1"].top_km[1] == fitted.thickness_km[1, 0]


def test_noise_gains_nothing_on_components_that_are_held_out():
    clean = recorded(SHOCK)
    noise = np.repeat(clean.sigma_m, clean.samples) * np.random.default_rng(0).normal(
        size=len(clean.values_m)
    )
    seismograph = Seismograph(replace(clean, values_m=clean.values_m + noise))
    fitted = fit_layers(seismograph, SHOCK, LAYERS, 2)
    assert seismograph.misfit_percent(fitted.held_out_m) >= seismograph.misfit_percent(fitted.before_m) - 0.01


def test_a_reversed_mechanism_is_refused():
    with pytest.raises(InputError, match="rake"):
        fit_layers(Seismograph(recorded(SHOCK, factor=-1.0)), SHOCK, LAYERS, 2)


def test_sections_find_flat_layers_that_the_other_engine_recorded():
    true_km = np.array([0.9, 1.3])
    seismograph = Seismograph(recorded(SHOCK, np.tile(true_km, (3, 1))))
    wrong = as_if_fitted(true_km * [[0.7], [1.2], [0.85]], delay_s=0.2)
    sections = first_sections(seismograph, SHOCK.cells.position_km[0], wrong, 3)
    waves = SectionWaves(seismograph, SHOCK, sections, GridLimits("grid"))
    sections = predicted(sections, waves)
    for _ in range(3):
        derivatives = [waves.derivatives(sections, *place) for place in np.ndindex(3, 3)]
        sections = next_sections(sections, derivatives, waves)
    assert sections.misfit_percent[0] > 10 and sections.misfit_percent[-1] < 1
    assert sections.delay_s == pytest.approx(0, abs=0.05)
    assert sections.thickness_km[:, 1:].sum(axis=2) == pytest.approx(true_km.sum(), rel=0.1)

    model, places_km = interpolate(sections), sections.nodes.places_km.reshape(-1, 2)
    basin = model.basin
    assert pytest.approx(sections.thickness_km.reshape(-1, 2), rel=0.01) == basin.thickness_at(places_km).T
    at_stations = bilinear(model.depth_sigma_km, basin.north_km, basin.east_km, PLACES_KM)
    assert at_stations.max() < model.depth_sigma_km[0, 0] / 2


@given(st.integers(0, 10_000), st.integers(3, 9))
def test_the_prior_has_unit_variance_and_one_value_at_the_source(seed, count):
    random = np.random.default_rng(seed)
    stations_km, source_km = random.uniform(-30, 30, (count, 2)), random.uniform(0, 5, 3)
    distances_km = np.outer(np.linalg.norm(stations_km - source_km[:2], axis=1), np.linspace(-0.25, 1, 6))
    nodes = Nodes(12.0, source_km, stations_km, distances_km, np.ones(1))
    assert nodes.places_km[:, 1] == pytest.approx(stations_km)
    spread = nodes.spread(nodes.places_km.reshape(-1, 2))
    assert np.sum(spread**2, axis=1) == pytest.approx(1, abs=1e-4)
    assert np.ptp(spread.reshape(count, 6, -1)[:, -1], axis=0).max() < 1e-6


@given(st.floats(-75, 75), st.floats(-180, 180), st.floats(-0.4, 0.4))
def test_waveforms_move_between_maps_with_their_true_directions(latitude, longitude, offset):
    own, other = LocalFrame(longitude + offset, latitude + offset), LocalFrame(longitude, latitude)
    waveforms = network()
    moved = waveforms.moved(own, other)
    ahead = other.to_local(*own.to_geographic(*(waveforms.position_km + 0.01 * waveforms.direction[:, :2]).T))
    assert 100 * (np.transpose(ahead) - moved.position_km) == pytest.approx(moved.direction[:, :2], abs=1e-3)


def test_slip_on_two_planes_comes_back():
    planes = [Segment(220, 45, 6, 6, np.array([-2.0, -2, 6])), Segment(186, 52, 9, 6, np.array([5.0, 1, 6]))]
    cells = join_meshes([planes[0].cells(2, 2), planes[1].cells(3, 2)])
    hypocentre_km, rakes = np.array([0, 0, 6.0]), np.array([100.0, 80])
    tensors = 1e17 * double_couple(cells.strike, cells.dip, rakes[cells.index[:, 0] - 1])
    tensors *= np.array([1, 0, 2, 1, 0, 1, 4, 2, 1, 0])[:, None]
    shock = FiniteSource(
        cells, RiseTimes(np.full(10, 2.0)), cells.distance_from(hypocentre_km) / 2.5, tensors[:, None]
    )
    ring = 14 * np.exp(2j * np.pi * np.arange(7) / 7)
    waveforms = recorded(shock, places_km=np.column_stack([ring.real, ring.imag]))
    kernels = plane_kernels(waveforms, cells, hypocentre_km, LAYERS)
    assert (direct_waves(waveforms, kernels, LAYERS).samples < 0.6 * waveforms.samples).all()
    for name in ("layered", "direct"):
        found = slip_on_planes(name, kernels, waveforms, LAYERS, rakes, TimeWindows(2, 2, 1, 0), [1.5, 2.5])
        error = found.model.source.cell_tensors - true_tensors(cells, shock)
        assert found.model.rupture_velocity_km_s == 2.5 and found.left_out_percent < 1
        assert np.linalg.norm(error) < 0.1 * np.linalg.norm(tensors)
