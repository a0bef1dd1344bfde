import doctest
import tracemalloc
from pathlib import Path

import numpy as np
import okada
import pytest
from scipy.signal import butter, sosfilt

from faultvolume.data.waveforms.passband import Passband
from faultvolume.errors import InputError
from faultvolume.greens import point_source, seismograms, static_offsets
from faultvolume.greens.lanes import bessel
from faultvolume.greens.layered import waves as _waves
from faultvolume.greens.layered.earth import LayeredEarth, subfault_offsets
from faultvolume.greens.layered.quadrature import fill_mesh
from faultvolume.greens.layered.radiation import radiate, sum_from_table, weigh_pairs
from faultvolume.greens.layered.statics import integrate_offsets, sum_offsets_from_table
from faultvolume.greens.layered.sweep import integrands
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import Channels, SourceRegion, Sources
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Box, Segment, join_meshes
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import double_couple, to_matrix

REFERENCE = Path(__file__).with_name("reference")
DOWN_TO_UP = np.array([1, 1, -1])
HALF_SPACE = [[0, 3 * np.sqrt(3), 3, 2.5, 1e6, 1e6]]
RIGIDITY_PA = 2500 * 3000.0**2
TENSOR = np.array([6, -9, 3, 4.5, -7, 3.5]) * 1e16
SAMPLING = {"dt_s": 0.25, "samples": 160, "triangle_s": 1.0}


def error(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def in_band(traces):
    return sosfilt(butter(4, [0.05, 0.5], "band", fs=4, output="sos"), traces)


def six(strike, dip, rake):
    return to_matrix(double_couple(strike, dip, rake))[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


@pytest.mark.parametrize("model", ["rock", "sediment"])
@pytest.mark.parametrize("depth_km", [1.5, 4, 9, 14, 19])
def test_agrees_with_independent_codes(model, depth_km):
    reference = np.load(REFERENCE / f"{model}.npz")
    cases = reference["depth_km"] == depth_km
    geometry = (
        reference["model"],
        depth_km,
        reference["distance_km"][cases],
        reference["azimuth_deg"][cases],
    )
    for number, tensor in enumerate(reference["moment_tensor"]):
        waves = seismograms(*geometry, tensor, dt_s=0.25, samples=256, triangle_s=1.0) * DOWN_TO_UP[:, None]
        offsets = static_offsets(*geometry, tensor) * DOWN_TO_UP
        for ours, theirs in zip(waves, reference["displacement"][cases, number], strict=True):
            assert error(in_band(ours), in_band(theirs)) < 0.002
            assert error(ours, theirs) < 0.01
        for ours, theirs in zip(offsets, reference["static"][cases, number], strict=True):
            assert error(ours, theirs) < 0.001


@pytest.mark.parametrize(
    "case", range(4), ids=["100 m deep", "on an interface", "in a slow layer", "under it"]
)
def test_hard_cases_agree_with_pygrt_from_the_epicentre_outwards(case):
    reference = np.load(REFERENCE / "hard_cases.npz")
    geometry = (reference["depth_km"][case], reference["distance_km"], reference["azimuth_deg"])
    waves = seismograms(reference["model"], *geometry, reference["moment_tensor"], **SAMPLING)
    for ours, theirs in zip(waves, reference["displacement"][case], strict=True):
        assert error(in_band(ours), in_band(theirs)) < 0.01


def test_the_examples_in_the_public_docstrings_hold():
    failed, attempted = doctest.testmod(point_source)
    assert attempted and not failed


def test_the_closed_form_gives_okadas_own_check_values():
    assert okada.rectangle(2, 3, 4, 70, 0, 3, 2) == pytest.approx([-8.689e-3, -4.298e-3, -2.747e-3], rel=1e-3)
    assert okada.rectangle(2, 3, 4, 70, 90, 3, 2) == pytest.approx(
        [-4.682e-3, -3.527e-2, -3.564e-2], rel=1e-3
    )


@pytest.mark.parametrize("depth_km", [0.01, 0.1, 3, 40])
@pytest.mark.parametrize(("dip", "rake"), [(90, 180), (35, 90), (60, -55)])
def test_static_offsets_are_okadas_in_a_half_space(depth_km, dip, rake):
    distance, azimuth = np.array([0, 0.03, 0.4, 5, 60, 500]), np.radians([0, 20, 130, 200, 305, 75])
    offsets = static_offsets(HALF_SPACE, depth_km, distance, np.degrees(azimuth), six(0, dip, rake))
    north, east = 1e3 * distance * np.cos(azimuth), 1e3 * distance * np.sin(azimuth)
    exact = okada.point(north, -east, 1e3 * depth_km, dip, rake).T * [1, -1, 1] / RIGIDITY_PA
    scale = 1 / (RIGIDITY_PA * 1e6 * (distance**2 + depth_km**2))
    assert np.all(
        np.linalg.norm(offsets - exact, axis=1) < 1e-3 * np.linalg.norm(exact, axis=1) + 1e-6 * scale
    )


@pytest.mark.parametrize("rake", [180, 70])
def test_a_subfault_is_okadas_rectangle_even_beside_it(rake):
    dip, length, width, bottom = 70, 4.0, 3.0, 3.3
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    segment = Segment(
        0, dip, length, width, np.array([length / 2, -width / 2 * cos, bottom - width / 2 * sin])
    )
    receivers = np.array([[1.0, -1.3], [2.5, -0.6], [4.6, 0.5], [-3.0, 3.0], [20.0, -31.0]])
    greens = subfault_offsets(LayeredEarth(checked_layers(HALF_SPACE)), segment.cells(1, 1), receivers)
    offsets = greens[:, :, 0] @ double_couple(0, dip, rake) * RIGIDITY_PA * length * width * 1e6
    exact = okada.rectangle(receivers[:, 0], -receivers[:, 1], bottom, dip, rake, length, width).T * [
        1,
        -1,
        1,
    ]
    assert max(map(error, offsets, exact)) < 0.002


def test_waves_settle_on_the_static_offset():
    geometry = (HALF_SPACE, 2.0, [0, 1, 4], [0, 50, 250], TENSOR)
    assert max(map(error, seismograms(*geometry, **SAMPLING)[..., -1], static_offsets(*geometry))) < 0.005


def test_nothing_arrives_before_p():
    waves = seismograms(HALF_SPACE, 10, [120], [10], TENSOR, **SAMPLING)
    before = int((np.hypot(120, 10) / HALF_SPACE[0][1] - 2) / 0.25)
    assert np.abs(waves[..., :before]).max() < 3e-3 * np.abs(waves).max()


def test_cutting_a_layer_in_two_changes_nothing():
    cut = [[top, *HALF_SPACE[0][1:]] for top in (0, 1, 5, 9)]
    geometry = (5.0, [0, 12], [0, 70], TENSOR)
    assert (
        error(seismograms(cut, *geometry, **SAMPLING), seismograms(HALF_SPACE, *geometry, **SAMPLING)) < 1e-4
    )


def test_motion_at_the_epicentre_has_no_azimuth():
    waves = seismograms(
        np.load(REFERENCE / "rock.npz")["model"], 3, [0, 0, 1e-4], [0, 123, 250], TENSOR, **SAMPLING
    )
    assert error(waves[1], waves[0]) < 1e-6
    assert error(waves[2], waves[0]) < 1e-3


def test_a_list_of_sources_gives_what_each_does_alone():
    earth = LayeredEarth(checked_layers(np.load(REFERENCE / "rock.npz")["model"]))
    sources = np.array([[1, 2, 9], [0, -3, 2], [1, 2, 2], [0, -3, 9], [4, 4, 20.0]])
    receivers, frequencies = np.array([[10, 5.0], [-30, 8]]), Frequencies.up_to(0.5, 48)
    together = earth.spectra(sources, receivers, frequencies)
    for number, source in enumerate(sources):
        alone = earth.spectra(source[None], receivers, frequencies)[:, 0]
        assert error(together[:, number, ..., 2:], alone[..., 2:]) < 0.003


def earth_of(model):
    return LayeredEarth(checked_layers(np.load(REFERENCE / f"{model}.npz")["model"]))


@pytest.mark.parametrize("model", ["rock", "sediment", "hard_cases"])
def test_many_pairs_come_from_a_table_that_is_as_good_as_the_sums(model, monkeypatch):
    earth, frequencies, random = earth_of(model), Frequencies.up_to(0.5, 32), np.random.default_rng(0)
    sources = np.array([[0, 0, 0.3], [1, -2, 0.3], [0, 0, 6], [3, 1, 6], [2, 2, 9.0]])
    receivers = np.vstack(
        [[0, 0], [0.02, 0], random.normal(size=(2500, 2)) * random.uniform(0, 6, (2500, 1))]
    )
    tabulated = earth.spectra(sources, receivers, frequencies)
    monkeypatch.setattr("faultvolume.greens.layered.earth._PAIRS_PER_ROW", 1e9)
    # The same farthest pair gives both the same wavenumbers, nearly.
    some = [*range(60), np.linalg.norm(receivers, axis=1).argmax()]
    summed = earth.spectra(sources, receivers[some], frequencies)
    assert 0 < max(map(error, tabulated[some].reshape(305, -1), summed.reshape(305, -1))) < 1e-3


def test_memory_stays_near_the_size_of_the_result():
    cells = Box(30, 90, np.arange(-4, 5, 2.0), np.arange(-30, 31, 2.0), np.arange(1, 14, 3.0)).cells()
    earth, receivers = earth_of("rock"), np.random.default_rng(0).uniform(-60, 60, (50, 2))
    earth.spectra(cells.position_km[:1], receivers, Frequencies.up_to(0.1, 48))
    tracemalloc.start()
    spectra = earth.spectra(cells.position_km, receivers, Frequencies.up_to(0.5, 48))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.15 * spectra.nbytes


def test_threads_do_not_change_a_bit(monkeypatch):
    sources = np.array([[0, 0, depth] for depth in (0.5, 2, 7, 12)])
    receivers, results = np.random.default_rng(0).uniform(-60, 60, (400, 2)), []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(earth_of("rock").spectra(sources, receivers, Frequencies.up_to(1, 48)))
    assert np.array_equal(*results)


def test_blocks_of_wavenumbers_and_distances_add_up(monkeypatch):
    geometry = np.array([[0, 0, 1], [0, 0, 8.0]]), np.linspace([0, 0], [30, 9], 7), Frequencies.up_to(1, 32)
    whole = earth_of("rock").spectra(*geometry)
    monkeypatch.setattr(_waves, "_LONGEST_BLOCK", 48)
    monkeypatch.setattr(_waves, "_MOST_DISTANCES", 3)
    assert error(earth_of("rock").spectra(*geometry), whole) < 1e-5


@pytest.mark.parametrize(("first", "stop"), [(0, 1), (3, 10), (5, 13), (11, 20)])
def test_a_few_frequencies_are_those_of_the_whole_band(first, stop):
    earth, geometry = earth_of("rock"), (np.array([[0, 0, 5.0]]), np.array([[3, 4], [-9, 2.0]]))
    part = earth.spectra(*geometry, Frequencies(40, first, stop))
    assert error(part, earth.spectra(*geometry, Frequencies(40, 0, 20))[..., first:stop]) < 1e-3


def test_subfaults_together_are_each_one_alone():
    middle = np.array([0, 0, 4.0])
    cells = join_meshes(
        [Segment(*plane, 6, 4, middle).cells(3, 2) for plane in ((20, 60), (110, 60), (20, 35))]
    )
    earth, receivers = earth_of("sediment"), np.random.default_rng(0).uniform(-5, 5, (11, 2))
    together = subfault_offsets(earth, cells, receivers)
    for cell in range(len(cells)):
        points, weights = cells.quadrature(cell, 10)
        alone = np.tensordot(earth.statics(points, receivers), weights, (1, 0))
        assert error(together[:, :, cell], alone) < 1e-3


def test_no_kind_of_array_makes_the_engine_compile_again():
    def read_only(array):
        return np.broadcast_to(array, array.shape)

    def strided(array):
        return np.repeat(array, 2, axis=-1)[..., ::2]

    def narrow(array):
        return array.astype(np.int32)

    layers, frequencies = checked_layers(HALF_SPACE), Frequencies.up_to(0.25, 40)
    sources, receivers = np.array([[0, 1, 3], [2, 0, 5.0]]), np.array([[7, 1], [7, 1], [-4, 9.0]])
    results = []
    for form in np.array, np.asfortranarray, read_only, strided, narrow:
        earth, tables = LayeredEarth(layers), TabulatedGreens(layers, SourceRegion(8.0, 10.0, 40.0))
        cells = Sources(Segment(0, 90, 2, 2, form(sources[1])).cells(2, 1), form(np.eye(2, 5)))
        channels = Channels(("A", "A", "B"), form(receivers), form(np.eye(3)), Passband(8, 30))
        results.append(
            [
                earth.spectra(form(sources), form(receivers), frequencies),
                earth.statics(form(sources), form(receivers)),
                tables.spectra(cells, channels),
                tables.offsets(cells, form(receivers)),
            ]
        )
    assert all(all(map(np.array_equal, result, results[0])) for result in results)
    for kernel in (
        integrands,
        bessel,
        radiate,
        sum_from_table,
        weigh_pairs,
        sum_offsets_from_table,
        integrate_offsets,
        fill_mesh,
    ):
        assert len(kernel.signatures) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depth_km": 0}, "0.01 km down"),
        ({"tensor": [1, 1, 1, 0, 0, 0]}, "deviatoric"),
        ({"distance_km": [-1]}, "0 km or more"),
        ({"distance_km": [1, 2, 3], "azimuth_deg": [0, 1]}, "each receiver"),
        ({"layers": [[0, 3, 5, 2.5, 100, 50]]}, "layer 1: vp 3"),
        ({"layers": [[0, 6000, 3500, 2.5, 100, 50]]}, "not m/s"),
        ({"layers": [[0, 1.5, 0, 1, 100, 50], [1, 6, 3, 2.5, 100, 50]]}, "solid"),
        ({"layers": [[0, 6, 3, 2.5, 100, 50]] * 2}, "layer 2: the top"),
    ],
)
def test_impossible_arguments_are_refused(change, message):
    good = {"layers": HALF_SPACE, "depth_km": 5, "distance_km": [3], "azimuth_deg": [0], "tensor": TENSOR}
    with pytest.raises(InputError, match=message):
        static_offsets(**good | change)
