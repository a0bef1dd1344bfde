"""The search's forward model, against Okada's closed form and against a finely sampled fault."""

import numpy as np
import okada
import pytest

from faultvolume.data.waveforms.passband import Passband
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import Channels, SourceRegion, Sources
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.spectra import moment_spectrum
from faultvolume.model.tensors import double_couple

HALF_SPACE = checked_layers([[0, 3.5 * np.sqrt(3), 3.5, 2.7, 1e5, 1e5]])
LAYERS = checked_layers(
    [[0, 4.4, 2.5, 2.4, 200, 100], [1.3, 5.5, 3.2, 2.6, 400, 200], [4.2, 6, 3.5, 2.7, 600, 300]]
)
REGION = SourceRegion(deepest_km=14.0, reach_km=30.0, period_s=48.0)
OKADA, TABLES = TabulatedGreens(HALF_SPACE, REGION), TabulatedGreens(LAYERS, REGION)


def from_top_edge(dip, top_km, length_km, width_km):
    """It strikes north, and its top edge is centred under the origin."""
    down = np.array([0, np.cos(np.radians(dip)), np.sin(np.radians(dip))])
    return Segment(0, dip, length_km, width_km, [0, 0, top_km] + down * width_km / 2)


def slipping(cells, rake, layers, front_s=None):
    tensors = double_couple(0, cells.dip[0], np.array([rake]))
    return Sources(cells, tensors, lambda depth_km: layers.rigidity_pa(depth_km, 0.0), front_s)


def errors(found, exact):
    return np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1)


@pytest.mark.parametrize("rake", [0.0, 90.0])
@pytest.mark.parametrize("top_km", [0.0, 2.0])
@pytest.mark.parametrize("dip", [2, 5, 10, 30, 60, 89.9])
def test_offsets_are_okadas_at_every_dip_and_beside_the_trace(dip, top_km, rake):
    segment = from_top_edge(dip, top_km, 20, 10)
    beside = [[3.3, side * km] for km in (0.1 if dip >= 30 else 0.5, 1, 2) for side in (-1, 1)]
    places = np.vstack([beside, np.random.default_rng(0).uniform(-40, 40, (40, 2))])
    found = OKADA.offsets(slipping(segment.cells(4, 2), rake, HALF_SPACE), places).sum(axis=(2, 3))
    corner = segment.corners()[3]
    exact = okada.rectangle(places[:, 0] - corner[0], corner[1] - places[:, 1], corner[2], dip, rake, 20, 10)
    exact = exact.T * [1, -1, 1]
    # At a node, or on the footwall of a flat fault, the ground hardly moves: half a millimetre is allowed.
    assert np.all(
        np.linalg.norm(found - exact, axis=1) < np.maximum(0.02 * np.linalg.norm(exact, axis=1), 5e-4)
    )


@pytest.mark.parametrize(
    ("dip", "top_km", "rake"), [(2, 4.0, 90), (10, 3.0, 90), (45, 0.0, -90), (88, 0.0, 180)]
)
def test_waves_are_those_of_a_finely_sampled_fault(dip, top_km, rake):
    segment, band = from_top_edge(dip, top_km, 6, 6), Passband(2, 20)
    places = np.array([[1, -0.5], [0, 4], [14, 2], [-12, -9], [5, 30.0]])
    channels = Channels(
        tuple(np.repeat(list("ABCDE"), 3)), places.repeat(3, 0), np.tile(np.eye(3), (5, 1)), band
    )
    start = segment.at(np.array(-2.0), np.array(2.0))

    def front_s(points_km):
        return np.linalg.norm(points_km - start, axis=-1) / 2.7

    coarse, fine = slipping(segment.cells(2, 2), rake, LAYERS, front_s), segment.cells(24, 36)
    frequencies = channels.frequencies(REGION.period_s)
    laplace = frequencies.laplace
    moments = fine.moment_of_a_metre_nm(LAYERS)[:, None] * np.exp(
        -np.outer(front_s(fine.position_km), laplace)
    )
    greens = LayeredEarth(LAYERS).spectra(fine.position_km, places, frequencies)
    exact = np.einsum("rcdbf,cf,b->rdf", greens, moments, coarse.tensors[0]) * band.response(laplace)
    found = TABLES.spectra(coarse, channels)[0].sum(axis=1).reshape(exact.shape)
    traces = (
        (each * moment_spectrum(laplace, 2.0) @ frequencies.synthesis(np.arange(0, 30, 0.25))).real.reshape(
            5, -1
        )
        for each in (found, exact)
    )
    assert errors(*traces).max() < 0.02


@pytest.mark.parametrize(
    "centre_km", [[0, 0, 0.5], [0, 0, 13.5], [29.5, 0, 5]], ids=["above", "below", "beyond"]
)
def test_tables_refuse_cells_outside_them(centre_km):
    sources = Sources(Segment(0, 90, 2, 2, np.array(centre_km, float)).cells(1, 1))
    with pytest.raises(ValueError, match="leave the tables"):
        TABLES.offsets(sources, np.zeros((1, 2)))
    with pytest.raises(ValueError, match="leave the tables"):
        TABLES.spectra(sources, Channels(("A",), np.zeros((1, 2)), np.eye(1, 3), Passband(2, 20)))
