"""A lattice that is filled from the layered engine must give what that engine gives, for any fault."""

from dataclasses import replace

import numpy as np
import pytest

from faultvolume.data.waveforms.passband import Passband
from faultvolume.formats import hdf5
from faultvolume.greens.finite_difference.earths import ThreeDEarth
from faultvolume.greens.finite_difference.grid import GridLimits, Speeds, plan_grid
from faultvolume.greens.lattice.back_end import ThreeDWaves
from faultvolume.greens.lattice.nodes import Extent, Lattice
from faultvolume.greens.lattice.waves import WaveLattice
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import Channels, SourceRegion, Sources
from faultvolume.model.earth_models import Basin, columns_of, map_places
from faultvolume.model.layers import StationLayers, checked_layers
from faultvolume.model.mesh import Box, Segment, join_meshes
from faultvolume.model.tensors import double_couple

# The lattice holds the first. The search is given the second, so waves from the wrong one would show.
BASIN = checked_layers([[0, 3, 1.6, 2.1, 200, 100], [1.5, 5.2, 3, 2.5, 400, 200], [6, 6, 3.5, 2.7, 600, 300]])
ROCK = replace(BASIN, vp_km_s=np.array([5.0, 5.2, 6]), vs_km_s=np.array([2.9, 3, 3.5]))
REGION = SourceRegion(deepest_km=12.0, reach_km=26.0, period_s=64.0)
SITES = {"A": np.array([17.0, -9]), "B": np.array([-2.0, 10])}
DIRECTIONS = np.array([[0.6, 0.8, 0], [0, 0, 1], [-0.8, 0.6, 0], [0, 0, 1]])
CHANNELS = Channels(tuple("AABB"), np.repeat(list(SITES.values()), 2, axis=0), DIRECTIONS, Passband(5, 20))
FREQUENCIES = CHANNELS.frequencies(REGION.period_s)
BOX = Box(30.0, 90.0, np.array([-3.0, 3]), np.array([-4.0, 5]), np.array([1.0, 8]))


def slipping(*segments):
    """Each cell has tensors of its own."""
    cells = join_meshes([each.cells(2, 3) for each in segments])
    tensors = [
        double_couple(*angles, np.array([45.0, 135])) for angles in zip(cells.strike, cells.dip, strict=True)
    ]
    return Sources(
        cells,
        np.array(tensors),
        lambda depth_km: ROCK.rigidity_pa(depth_km, 0.0),
        lambda points_km: 1 + np.linalg.norm(points_km - [0, 0, 6], axis=-1) / 2.5,
    )


# One crosses both interfaces, and the other overhangs.
FAULT = slipping(
    Segment(200, 50, 7, 10, np.array([0.5, -1, 4.2])), Segment(75, 110, 5, 6, np.array([-2.0, 0, 7]))
)


def errors(found, exact):
    """For each channel and cell."""
    return np.linalg.norm(found - exact, axis=(0, 3)) / np.linalg.norm(exact, axis=(0, 3))


def finely_sampled(sources, layers):
    """The layered engine's point sources, summed with no table and none of the back end's quadrature."""
    points_km, area_m2 = sources.cells.points(10, 20)
    flat_km = points_km.reshape(-1, 3)
    basis = LayeredEarth(layers).spectra(flat_km, CHANNELS.position_km[::2], FREQUENCIES).repeat(2, axis=0)
    moments = area_m2 * sources.rigidity_pa(flat_km[:, 2]).reshape(points_km.shape[:2])
    factors = moments[..., None] * np.exp(-sources.front_s(points_km)[..., None] * FREQUENCIES.laplace)
    by_cell = np.einsum("hcpabf,cpf->hcabf", basis.reshape(4, *moments.shape, 3, 5, -1), factors)
    spectra = np.einsum("hcabf,ha,ctb->thcf", by_cell, DIRECTIONS, sources.tensors)
    return spectra * CHANNELS.passband.response(FREQUENCIES.laplace)


@pytest.fixture(scope="module")
def waves(tmp_path_factory):
    speeds = Speeds.of(columns_of(BASIN, np.zeros((0, 1))))
    lattice, stored = Lattice.filling(Extent.around(BOX, ROCK, 5.0), speeds, 5.0), []
    # The engine's cost grows as 1/depth, so its first level is a little lower than the lattice says.
    nodes_km = np.maximum(lattice.position_km, [-np.inf, -np.inf, 0.05])
    spectra = LayeredEarth(BASIN).spectra(nodes_km, np.array(list(SITES.values())), FREQUENCIES)
    # It has no sixth tensor. Any will do in flat layers, where the moduli change only at levels.
    spectra = np.concatenate([spectra, spectra[:, :, :, :1]], axis=3)
    for (name, place_km), own in zip(SITES.items(), spectra, strict=True):
        path = tmp_path_factory.mktemp("lattice") / "1.h5"
        hdf5.write(
            path, WaveLattice.through(own, lattice, Basin.flat(BASIN), FREQUENCIES, name, place_km), {}, {}
        )
        stored.append(hdf5.read(path, WaveLattice))
    return ThreeDWaves(stored[::-1], ROCK)


def test_it_gives_the_waves_of_a_finely_sampled_fault(waves):
    found, exact = waves(ROCK, REGION).spectra(FAULT, CHANNELS), finely_sampled(FAULT, BASIN)
    assert found.shape == exact.shape and found.dtype == np.complex64
    assert np.linalg.norm(found - exact) < 0.03 * np.linalg.norm(exact)
    assert errors(found, exact).max() < 0.05 and np.median(errors(found, exact)) < 0.015


def test_it_gives_the_finite_differences_own_waves_where_a_basins_floor_passes_between_levels():
    north_km, east_km = np.array([-8.0, 8]), np.array([-8.0, 8])
    basin, place_km = (
        Basin(BASIN, north_km, east_km, np.array([[[0.8, 2.0], [2.4, 3.6]]])),
        np.array([12.0, -8]),
    )
    channels = Channels(("A",) * 3, np.tile(place_km, (3, 1)), np.eye(3), Passband(7, 20))
    frequencies, speeds = channels.frequencies(64.0), Speeds.of(basin.columns(map_places(north_km, east_km)))
    lattice = Lattice.filling(Extent(30.0, 1.0, np.array([[-7.0, 7], [-7, 7], [0, 8]])), speeds, 7.0)
    sources = slipping(Segment(200, 50, 5, 6, np.array([0.0, 0, 3.2])))
    points_km, area_m2 = sources.cells.points(4, 24)
    everywhere_km = np.vstack([lattice.position_km, points_km.reshape(-1, 3)])
    grid = plan_grid(speeds, np.vstack([everywhere_km, [*place_km, 0]]), 7.0, 30.0, GridLimits("grid"))
    (spectra,) = ThreeDEarth(basin, grid, 30.0).spectra(everywhere_km, place_km[None], frequencies, area=True)
    stored = WaveLattice.through(spectra[: len(lattice)], lattice, basin, frequencies, "A", place_km)
    found = ThreeDWaves([stored], ROCK)(ROCK, REGION).spectra(sources, channels)

    moments = area_m2 * sources.rigidity_pa(points_km[..., 2].ravel()).reshape(len(points_km), -1)
    factors = moments[..., None] * np.exp(-sources.front_s(points_km)[..., None] * frequencies.laplace)
    basis = spectra[len(lattice) :, :, :5].reshape(*moments.shape, 3, 5, -1)
    exact = np.einsum("cphbf,cpf,ctb->thcf", basis, factors, sources.tensors)
    error = errors(found, exact * channels.passband.response(frequencies.laplace))
    # The kink at the floor is not resolved, and must not reach the bottom row, which is all below it.
    assert error.max() < 0.15 and np.median(error) < 0.05 and error[:, 2::3].max() < 0.015


def test_without_rigidity_or_front_a_cell_has_unit_moment_at_time_zero(waves):
    sources = Sources(Segment(20, 60, 3, 3, np.array([0.5, 0, 4.0])).cells(2, 2))
    found = waves(ROCK, REGION).spectra(sources, CHANNELS)
    assert errors(1e18 * found, 1e18 * TabulatedGreens(BASIN, REGION).spectra(sources, CHANNELS)).max() < 0.05


@pytest.mark.parametrize("factor", [0.94, 1.05])
def test_a_faster_earth_is_a_stretch_in_time(waves, factor):
    def scaled(layers):
        return replace(layers, vp_km_s=factor * layers.vp_km_s, vs_km_s=factor * layers.vs_km_s)

    exact, unperturbed = finely_sampled(FAULT, scaled(BASIN)), waves(ROCK, REGION).spectra(FAULT, CHANNELS)
    found = waves(scaled(ROCK), REGION).spectra(FAULT, CHANNELS)
    assert errors(found, exact).max() < 0.07 and np.median(errors(unperturbed, exact)) > 0.2
    # A station that has its own layers follows those.
    own = replace(waves, own_layers=StationLayers.of({"B": BASIN}))(ROCK, REGION)
    mixed = own.spectra(FAULT, replace(CHANNELS, own_layers=StationLayers.of({"B": scaled(BASIN)})))
    assert errors(mixed[:, :2], unperturbed[:, :2]).max() < 1e-5
    assert errors(mixed[:, 2:], found[:, 2:]).max() < 1e-4


def test_flat_layers_take_over_smoothly_beyond_the_lattice(waves):
    greens, extent = waves(ROCK, REGION), waves.stations[0].lattice.extent
    cells = Segment(210, 60, 24, 2, np.array([-10.4, -6, 4.0])).cells(48, 1)
    sources = replace(FAULT, cells=cells, tensors=double_couple(210, 60, np.array([90.0])))
    shares = waves.stations[0].lattice.shares(cells, CHANNELS.position_km)
    outside = extent.inside_km(cells.corners_km).min(axis=1) < 0
    assert outside.any() and not shares[:, outside].any() and np.all(shares[:, 0] == 1)
    assert np.abs(np.diff(shares)).max() < 0.25
    basin, rock = (TabulatedGreens(each, REGION).spectra(sources, CHANNELS) for each in (BASIN, ROCK))
    found = greens.spectra(sources, CHANNELS)
    assert errors(found, rock + shares[..., None] * (basin - rock)).max() < 0.06
    assert errors(found, rock)[:, outside].max() < 1e-4
    with pytest.raises(ValueError, match="leave the tables"):
        greens.spectra(replace(sources, cells=replace(cells, position_km=2 * cells.position_km)), CHANNELS)


def test_a_cell_beside_a_station_takes_flat_layers_for_that_station_alone(waves):
    cells = Segment(0, 45, 2, 2, np.array([*SITES["B"] - [0, 1], 1.0])).cells(1, 1)
    assert waves.stations[0].lattice.shares(cells, CHANNELS.position_km).ravel().tolist() == [1, 1, 0, 0]


def test_offsets_and_another_network_are_in_flat_layers(waves):
    greens, tables = waves(ROCK, REGION), TabulatedGreens(ROCK, REGION)
    other = replace(CHANNELS, position_km=CHANNELS.position_km + 1)
    assert np.array_equal(greens.spectra(FAULT, other), tables.spectra(FAULT, other))
    assert np.array_equal(greens.offsets(FAULT, other.position_km), tables.offsets(FAULT, other.position_km))


def test_frequencies_that_are_not_stored_are_refused(waves):
    with pytest.raises(ValueError, match="the search needs"):
        waves(ROCK, REGION).spectra(FAULT, replace(CHANNELS, passband=Passband(3, 20)))
    with pytest.raises(ValueError, match="the search needs"):
        waves(ROCK, replace(REGION, period_s=60.0)).spectra(FAULT, CHANNELS)
