"""Teleseismic Green's functions, against closed forms, TauP, a finely sampled fault and QSSP."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest
from obspy.taup import TauPyModel

from faultvolume.data.waveforms.passband import Passband
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.greens.layered.quadrature import rectangles
from faultvolume.greens.protocol import Sources
from faultvolume.greens.teleseismic import plane_waves
from faultvolume.greens.teleseismic.body_waves import BodyWaves
from faultvolume.greens.teleseismic.earth import (
    RADIUS_KM,
    ak135_at,
    ak135_delay_s,
    receiver_layers,
    source_layers,
)
from faultvolume.greens.teleseismic.plane_waves import core_reflection, respond
from faultvolume.greens.teleseismic.rays import DIRECT, DOWN, Rays
from faultvolume.greens.teleseismic.tracing import trace_rays
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.spectra import Frequencies, roll_off
from faultvolume.model.tensors import double_couple, to_matrix
from validation import full_wave, teleseismic

VP, VS, DENSITY = 8.04, 4.48, 3.32
MANTLE = checked_layers([[0, VP, VS, DENSITY, 1e5, 1e5], [100, VP, VS, DENSITY, 1e5, 1e5]])
MARGIN = replace(
    checked_layers(
        [
            [0, 3, 1.5, 2.2, 200, 100],
            [2, 5.8, 3.3, 2.7, 600, 300],
            [12, 6.8, 3.9, 2.9, 800, 400],
            [21, 7.9, 4.4, 3.3, 800, 400],
        ]
    ),
    water_km=3.0,
)
LAPLACE = 0.01 + 1j * np.linspace(0, 3, 40)


@dataclass(frozen=True)
class LowPass:
    highest_hz: float

    def response(self, laplace):
        return roll_off(laplace, self.highest_hz / 2, self.highest_hz)


def point(north_km, east_km, depth_km, tensor):
    return Sources(
        Segment(0, 0, 1e-3, 1e-3, np.array([north_km, east_km, depth_km])).cells(1, 1), tensor[None]
    )


@pytest.mark.parametrize("depth_km", [0, 33, 700])
def test_times_and_slownesses_are_taups(depth_km):
    distances = [28, 47.3, 71.9, 95]
    rays = trace_rays(depth_km, ["P"] * 4 + ["SH"] * 4, distances * 2, 0, 1)
    taup = TauPyModel("ak135")
    for at, (phase, distance) in enumerate(zip(rays.phase, rays.distance_deg, strict=True)):
        first = taup.get_travel_times(depth_km, distance, [phase[0]])[0]
        assert rays.travel_s[at] == pytest.approx(first.time, abs=0.05)
        assert rays.slowness_s_km[at] == pytest.approx(first.ray_param / (RADIUS_KM - depth_km), rel=0.003)


def test_spreading_is_smooth_and_conserves_energy():
    distances = np.arange(32, 86, 0.25)
    rays = trace_rays(20, ["P"] * len(distances), distances, 0, 1)
    spreading, parameter = rays.spreading_s[:, DIRECT, DOWN], rays.parameter_s[:, DIRECT, DOWN]
    assert np.abs(np.diff(np.log(spreading))).max() < 0.01
    # What crosses the ring of stations is what left between the two rays.
    arcs = np.radians(distances)
    crossing = np.trapezoid(spreading**2 * np.sin(arcs), arcs)
    assert crossing == pytest.approx((parameter[0] ** 2 - parameter[-1] ** 2) / 2, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((20, ["SV"], 50, 0, 1), "Give P or SH"),
        ((20, ["P", "P"], [50, 12], 0, 1), "channel 2 is 12 degrees"),
        ((20, ["P"], 50, 0, -1), r"t\* of -1"),
        ((20000, ["P"], 50, 0, 1), "20000 km deep"),
    ],
)
def test_rays_out_of_range_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        trace_rays(*arguments)


def test_rays_are_stored_and_cut_down(tmp_path):
    rays = trace_rays(20, ["P", "SH", "P"], [40, 50, 60], [0, 90, 200], [1, 4, 1])
    hdf5.write(tmp_path / "rays.h5", rays, {}, {})
    again = hdf5.read(tmp_path / "rays.h5", Rays)
    assert again.key == rays.key
    assert again.subset([False, True, True]).key == rays.subset([1, 2]).key
    arguments = LowPass(0.2), Frequencies.up_to(0.2, 200), 20
    waves, source = BodyWaves(MANTLE), point(3, 4, 25, double_couple(10, 50, 60))
    whole, part = (waves.spectra(source, each, *arguments) for each in (rays, rays.subset([2, 1])))
    np.testing.assert_allclose(part, whole[:, [2, 1]], atol=1e-5 * np.abs(whole).max())


def test_rays_import_nothing_slow():
    code = "import sys, faultvolume.greens.teleseismic.rays; assert not {'obspy', 'numba'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("phase", ["P", "SH"])
def test_a_half_space_gives_the_direct_wave_and_its_depth_phases(phase):
    """Aki and Richards (2002), equations 4.91 and 5.27 to 5.32, for a source away from the hypocentre."""
    tensor, place_km, azimuth, t_star_s = double_couple(20, 55, 70), np.array([12.0, -20, 15]), 1.1, 0.7
    rays = trace_rays(10, [phase], 50, np.degrees(azimuth), t_star_s)
    frequencies, passband = Frequencies.up_to(0.3, 70), LowPass(0.3)
    ours = BodyWaves(MANTLE).spectra(point(*place_km, tensor), rays, passband, frequencies, 15)[0, 0, 0]

    s, p, moment = frequencies.laplace, rays.slowness_s_km[0], to_matrix(tensor)
    out, across = (
        np.array([np.cos(azimuth), np.sin(azimuth), 0]),
        np.array([-np.sin(azimuth), np.cos(azimuth), 0]),
    )
    down, (xi, eta) = np.array([0, 0, 1]), np.emath.sqrt(1 / np.array([VP, VS]) ** 2 - p**2)
    if phase == "P":
        speed, vertical = VP, xi
        falling, rising, rising_s = (
            VP * (p * out + xi * down),
            VP * (p * out - xi * down),
            VS * (p * out - eta * down),
        )
        bend = 1 / VS**2 - 2 * p**2
        rayleigh = bend**2 + 4 * p**2 * xi * eta
        pp, sp = (4 * p**2 * xi * eta - bend**2) / rayleigh, 4 * VS / VP * p * eta * bend / rayleigh
        sv = VS * (eta * out + p * down)
        pulses = [
            (falling @ moment @ falling, 0),
            (pp * rising @ moment @ rising, 2 * xi),
            (sp * (VP / VS) ** 3 * (VP * xi) / (VS * eta) * (VS / VP) * (sv @ moment @ rising_s), xi + eta),
        ]
    else:
        speed, vertical = VS, eta
        pulses = [
            (VS * across @ moment @ (p * out + sign * eta * down), (1 - sign) * eta) for sign in (1, -1)
        ]
    source = sum(size * np.exp(-s * place_km[2] * lag) for size, lag in pulses)
    delay_s = 15 - p * out @ place_km - vertical * (place_km[2] - 10)
    crust = respond(receiver_layers(), 0, rays.parameter_s[:, DIRECT, DOWN], s, shear=phase == "SH")
    receiver = (
        crust.surface[0]
        * np.exp(s * ak135_delay_s(35, rays.parameter_s[:, DIRECT, DOWN], shear=phase == "SH"))
        / 1e3
    )
    loss = np.exp((t_star_s - crust.whole_t_star_s) / np.pi * s * np.log(s / (2 * np.pi)))
    size = rays.spreading_s[0, DIRECT, DOWN] / (4 * np.pi * 1e3 * speed * (1e3 * RADIUS_KM) ** 2)
    size /= np.sqrt(1e6 * DENSITY * speed**2 * vertical)
    expected = size * s * source * receiver * loss * np.exp(-s * delay_s) * passband.response(s)
    assert np.linalg.norm(ours - expected) < 0.015 * np.linalg.norm(expected)


@pytest.mark.parametrize("place_km", [(300, 0), (0, 300), (-200, 220)])
def test_a_far_cell_has_the_delay_of_its_own_ray(place_km):
    """A plane wavefront would be over a second out."""
    frequencies, radius_km = Frequencies.up_to(0.1, 100), RADIUS_KM - 20
    arc, turn = np.hypot(*place_km) / radius_km, np.arctan2(*place_km[::-1]) - np.radians(10)
    distance = np.arccos(np.cos(arc) * np.cos(0.7) + np.sin(arc) * np.sin(0.7) * np.cos(turn))
    rays = trace_rays(20, ["SH", "SH"], np.degrees([0.7, distance]), 10, 4)
    home, far = (
        BodyWaves(MANTLE).spectra(point(*each, 20, np.eye(5)[0]), rays, LowPass(0.1), frequencies, 20)[
            0, 0, 0, 0
        ]
        for each in ((0, 0), place_km)
    )
    delay_s = -np.log(np.abs(far / home)) / frequencies.laplace[0].real
    assert delay_s == pytest.approx(np.diff(rays.travel_s)[0], abs=0.15)


@pytest.mark.parametrize("shear", [False, True])
def test_elastic_layers_send_all_the_energy_back(shear):
    layers = replace(MARGIN, qp=np.full(4, 1e12), qs=np.full(4, 1e12))
    base = respond(layers, 0, np.array([300.0, 500]), 1e-9 + LAPLACE.imag * 1j, shear=shear).amplitudes[:, -1]
    rising, falling = np.split(np.abs(base) ** 2, 2, axis=1)
    np.testing.assert_allclose(rising[:, 0], 1)
    np.testing.assert_allclose(falling.sum(axis=1), 1, rtol=1e-5)


def test_the_sea_echoes_as_a_geometric_series():
    """At vertical incidence. Each echo is later by 2 H / v, changes sign, and loses step by the relief."""
    rock, sea, trip_s = DENSITY * VP, 1.02 * 1.5, 2 * 4 / 1.5
    floor = (rock - sea) / (rock + sea)
    echo = -np.exp(-LAPLACE * trip_s + (plane_waves.SEA_RELIEF * trip_s * LAPLACE) ** 2 / 2)
    expected = -floor + (1 - floor**2) * sum(floor**n * echo ** (n + 1) for n in range(200))
    half_space = checked_layers([[0, VP, VS, DENSITY, 1e5, 1e5]])
    ours = respond(half_space, 4.0, np.zeros(1), LAPLACE, shear=False).amplitudes[0, 0, 2]
    np.testing.assert_allclose(ours, expected, atol=1e-9)


def test_only_p_feels_the_sea():
    rays, source = trace_rays(15, ["P", "SH"], 60, 30, [1, 4]), point(0, 0, 15, double_couple(0, 20, 90))
    dry, wet = (
        BodyWaves(replace(MANTLE, water_km=depth)).spectra(
            source, rays, LowPass(0.2), Frequencies.up_to(0.2, 150), 20
        )[0]
        for depth in (0.0, 4.0)
    )
    assert np.abs(wet[0] - dry[0]).max() > 0.1 * np.abs(dry[0]).max()
    np.testing.assert_array_equal(wet[1], dry[1])


def test_the_core_reflects_by_its_impedance_and_wholly_at_grazing():
    mantle, core = 13.66 * 5.551, 8 * 9.915
    np.testing.assert_allclose(
        core_reflection(np.array([0, 3479.5 / 13.66])), [(core - mantle) / (core + mantle), -1], atol=2e-3
    )


def test_layers_are_joined_to_the_mantle():
    crust = source_layers(checked_layers([[0, 5, 3, 2.5, 400, 200], [8, 6.2, 3.6, 2.8, 600, 300]]), 10)
    assert crust.vp_km_s[crust.index_at([1, 34, 36])] == pytest.approx([5, 6.2, 8.04], abs=0.01)
    thick = source_layers(checked_layers([[0, 6, 3.5, 2.7, 600, 300], [50, 7, 4, 3, 600, 300]]), 10)
    assert thick.vp_km_s[thick.index_at([49, 59, 61])] == pytest.approx([6, 7, 8.04], abs=0.01)
    slow = source_layers(checked_layers([[0, 6, 3.5, 2.7, 600, 300], [30, 7.6, 4.2, 3.2, 600, 300]]), 200)
    assert slow.vp_km_s[slow.index_at(31)] == pytest.approx(7.6)
    assert np.diff(np.log(slow.vp_km_s[1:])).max() < 0.025
    assert slow.vp_km_s[-1] == pytest.approx(ak135_at(slow.top_km[-1])[0])


def cell_errors(cell_km, shortest_s, dip, points=12):
    """The error of each (channel, cell) against a sum of points, as a share of the norm of its signal.

    The fault breaks the sea floor, crosses the interfaces, and starts inside one of its cells.
    """
    plane = Segment(
        20, dip, 4 * cell_km, 3 * cell_km, np.array([0, 0, 1.5 * cell_km * np.sin(np.radians(dip))])
    )
    start_km = plane.at(np.array(-1.3 * cell_km), np.array(0.2 * cell_km))
    cells = replace(plane, centre_km=plane.centre_km - start_km * [1, 1, 0]).cells(4, 3)
    rays = trace_rays(
        start_km[2], ["P", "SH"] * 3, [32, 32, 55, 55, 85, 85], [20, 200, 130, 290, 240, 60], [1, 4] * 3
    )
    passband, waves = Passband(shortest_s, 20 * shortest_s), BodyWaves(MARGIN)
    frequencies = Frequencies.up_to(passband.highest_hz, 30 * shortest_s)
    sources = Sources(
        cells,
        double_couple(20, dip, np.array([90, 180])),
        lambda depth_km: MARGIN.rigidity_pa(depth_km, 0.0),
        lambda points_km: np.linalg.norm(points_km - start_km * [0, 0, 1], axis=-1) / 2.5,
    )
    ours = waves.spectra(sources, rays, passband, frequencies, 20)
    summed = np.zeros(ours.shape, complex)
    for cell in range(len(cells)):
        places_km, shares = gauss_points(cells, cell, MARGIN.top_km, points)
        dots = replace(
            cells.subset(np.full(len(shares), cell)),
            position_km=places_km,
            size_km=np.full((len(shares), 2), 1e-6),
        )
        spectra = waves.spectra(Sources(dots, sources.tensors), rays, passband, frequencies, 20)
        moments = shares * cells.areas_m2[cell] * MARGIN.rigidity_pa(places_km[:, 2], 0.0)
        delays = np.exp(-np.outer(sources.delays_s(places_km), frequencies.laplace))
        summed[:, :, cell] = np.einsum("tcpf,pf->tcf", spectra, moments[:, None] * delays)
    error, size = (
        np.linalg.norm(each / frequencies.laplace, axis=(0, 3)) for each in (ours - summed, summed)
    )
    return error / size


def gauss_points(cells, cell, interfaces_km, order):
    """Points of that order on each part of a cell that lies in one layer, and their shares of the cell."""
    centre_km, along_km, down_km = rectangles(cells.subset(np.array([cell])))[0]
    edges = np.unique(np.clip([-1, 1, *(interfaces_km - centre_km[2]) / down_km[2]], -0.5, 0.5))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    downs = (edges[:-1, None] + np.outer(np.diff(edges), nodes + 1) / 2).ravel()
    places_km = centre_km + downs[:, None, None] * down_km + nodes[:, None] / 2 * along_km
    return places_km.reshape(-1, 3), np.outer(np.outer(np.diff(edges), weights), weights).ravel() / 4


@pytest.mark.parametrize(("cell_km", "shortest_s", "dip"), [(25, 10, 18), (8, 4, 70), (8, 4, 110)])
def test_cells_are_integrated_behind_the_front(cell_km, shortest_s, dip):
    assert cell_errors(cell_km, shortest_s, dip).max() < 0.02


def test_a_cell_slips_a_metre_in_each_of_its_layers():
    layers, rays = MARGIN, trace_rays(10, ["P", "SH"], 60, 30, [1, 4])
    arguments, waves = (rays, Passband(10, 100), Frequencies.up_to(0.2, 200), 20), BodyWaves(layers)
    plane, tensors = Segment(0, 90, 5, 12, np.array([0, 0, 12.0])), np.eye(5)[[0, 3]]
    halves = plane.cells(1, 2)
    moments = (
        waves.spectra(Sources(halves, tensors), *arguments) * halves.moment_of_a_metre_nm(layers)[:, None]
    )
    slipping = waves.spectra(
        Sources(plane.cells(1, 1), tensors, lambda z: layers.rigidity_pa(z, 0.0)), *arguments
    )
    np.testing.assert_allclose(slipping[:, :, 0], moments.sum(axis=2), atol=2e-3 * np.abs(moments).max())


def test_threads_and_blocks_of_frequency_change_nothing():
    rays, frequencies = trace_rays(20, ["SH", "P"], [40, 80], [10, 250], [4, 1]), Frequencies.up_to(0.2, 300)
    faults = [
        Sources(Segment(30, 40, size, 30, np.array([0, 0, 20.0])).cells(2, 2)) for size in (5, 80, 20, 160)
    ]

    def spectra(waves, sources, frequencies=frequencies):
        return waves.spectra(sources, rays, Passband(10, 100), frequencies, 20)

    shared = BodyWaves(MARGIN)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda sources: spectra(shared, sources), faults))
    for sources, found in zip(faults, together, strict=True):
        np.testing.assert_array_equal(found, spectra(BodyWaves(MARGIN), sources))
    upper = spectra(shared, faults[0], replace(frequencies, first=20))
    np.testing.assert_allclose(upper, together[0][..., 20:], atol=5e-3 * np.abs(together[0]).max())


def assert_agree(matches, count):
    found = np.array([(match.correlation, match.amplitude) for match in matches])
    assert len(found) == count
    assert found[:, 0].min() >= 0.95
    np.testing.assert_allclose(found[:, 1], 1, atol=0.15)


def test_against_qssp():
    """Two phases and two mechanisms, at three depths and three distances, with no shift in time."""
    records = [each for each in full_wave.qssp_records(teleseismic.MIDDLE_DEG) if each.depth_km <= 100]
    assert_agree(map(teleseismic.SHORT.match, records), 36)


def test_a_deep_source_against_qssp():
    """The stronger of each two mechanisms. Near a node of SH, echoes from 410 km prevail, and two miss."""
    records = [each for each in full_wave.qssp_records(teleseismic.MIDDLE_DEG) if each.depth_km == 550]
    pairs = zip(records[::2], records[1::2], strict=True)
    stronger = [max(pair, key=lambda each: np.abs(teleseismic.SHORT.theirs(each)).max()) for pair in pairs]
    assert_agree(map(teleseismic.SHORT.match, stronger), 6)


def test_the_sea_against_qssp():
    records = [each for each in full_wave.qssp_records(teleseismic.MIDDLE_DEG, 4) if each.phase == "P"]
    assert_agree(map(teleseismic.under_level_sea, records), 6)
    assert not any(
        teleseismic.SHORT.match(replace(each, layers=receiver_layers())).is_met for each in records
    )


def test_against_the_direct_solution_method(example_data):
    records = full_wave.dsm_records(example_data("teleseismic_synthetics/dsm_sh"))
    assert_agree(map(teleseismic.DSM.match, records), 3)
