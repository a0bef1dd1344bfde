"""Every back end gives the same answer to the same question."""

from dataclasses import replace

import numpy as np
import pytest

from faultvolume.data.waveforms.passband import Passband
from faultvolume.greens.layered.earth import LayeredEarth, LayeredGreens, subfault_offsets
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import Channels, SourceRegion, Sources
from faultvolume.greens.stored import StaticGreens, StoredGreens, WaveGreens
from faultvolume.model.layers import StationLayers, checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.tensors import double_couple

LAYERS = checked_layers([[0, 5.2, 3, 2.5, 400, 200], [3, 6, 3.5, 2.7, 600, 300]])
SOFT = checked_layers([[0, 3.5, 2, 2.3, 200, 100], [3, 6, 3.5, 2.7, 600, 300]])
REGION = SourceRegion(deepest_km=6.0, reach_km=5.0, period_s=64.0)
CELLS = Segment(20, 60, 2.0, 1.5 / np.sin(np.radians(60)), np.array([0.5, 0, 4.75])).cells(2, 2)
PLACES_KM = np.array([[12.0, -5], [-9, 14]])
CHANNELS = Channels(("A", "A", "B"), PLACES_KM[[0, 0, 1]], np.eye(3), Passband(8, 30))
SITES = dict(zip("AB", PLACES_KM, strict=True))
SLIPPING = Sources(
    CELLS,
    double_couple(20, 60, np.array([45.0, 135.0])),
    lambda depth_km: np.full(depth_km.shape, 3e10),
    lambda points_km: 2 + points_km[..., 0] / 3,
)


def error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def stored():
    earth, frequencies = LayeredEarth(LAYERS), CHANNELS.frequencies(REGION.period_s)
    waves = WaveGreens(
        ("B", "A"), frequencies, earth.spectra(CELLS.position_km, PLACES_KM[::-1], frequencies)
    )
    return [waves], StaticGreens(subfault_offsets(earth, CELLS, PLACES_KM), PLACES_KM)


@pytest.mark.parametrize("sources", [Sources(CELLS), SLIPPING], ids=["basis", "slip"])
@pytest.mark.parametrize("make", [lambda: TabulatedGreens(LAYERS, REGION), lambda: StoredGreens(*stored())])
def test_tables_and_files_give_what_is_computed(make, sources):
    greens, computed = make(), LayeredGreens(LAYERS, REGION.period_s)
    spectra = greens.spectra(sources, CHANNELS)
    assert spectra.shape[:3] == (len(sources.tensors), 3, 4) and spectra.dtype == np.complex64
    assert error(1e18 * spectra, 1e18 * computed.spectra(sources, CHANNELS)) < 0.02
    assert error(greens.offsets(sources, PLACES_KM), computed.offsets(sources, PLACES_KM)) < 0.005


def test_a_metre_of_slip_has_the_moment_of_its_area():
    greens, tensors = LayeredGreens(LAYERS), SLIPPING.tensors
    expected = 3e10 * 1e6 * np.sqrt(0.75) * greens.offsets(Sources(CELLS), PLACES_KM) @ tensors.T
    assert greens.offsets(SLIPPING, PLACES_KM) == pytest.approx(expected)


def test_a_station_stands_on_its_own_layers():
    own = replace(CHANNELS, own_layers=StationLayers.of({"B": SOFT}))
    soft = LayeredGreens(SOFT, REGION.period_s).spectra(SLIPPING, CHANNELS)
    for greens in (TabulatedGreens(LAYERS, REGION), LayeredGreens(LAYERS, REGION.period_s)):
        usual, mixed = greens.spectra(SLIPPING, CHANNELS), greens.spectra(SLIPPING, own)
        assert error(mixed[:, :2], usual[:, :2]) < 1e-3 and error(mixed[:, 2], soft[:, 2]) < 0.02


@pytest.mark.parametrize("change", [{"position_km": 2 * CHANNELS.position_km}, {"passband": Passband(4, 30)}])
def test_files_never_serve_another_network_that_has_the_same_names(change):
    channels, computed = replace(CHANNELS, **change), LayeredGreens(LAYERS, REGION.period_s)
    greens = StoredGreens(*stored(), computed, SITES)
    assert np.array_equal(greens.spectra(SLIPPING, channels), computed.spectra(SLIPPING, channels))
    alone = StoredGreens(*stored()).spectra(SLIPPING, CHANNELS)
    assert np.array_equal(greens.spectra(SLIPPING, CHANNELS), alone)


def test_files_pass_on_what_they_lack_and_never_serve_other_points():
    other_km, computed = PLACES_KM + 1, LayeredGreens(LAYERS, REGION.period_s)
    channels, greens = replace(CHANNELS, station=("A", "A", "C")), StoredGreens(*stored(), computed, SITES)
    assert np.array_equal(greens.offsets(SLIPPING, other_km), computed.offsets(SLIPPING, other_km))
    assert np.array_equal(greens.spectra(SLIPPING, channels), computed.spectra(SLIPPING, channels))
    with pytest.raises(ValueError, match="lack the offsets"):
        StoredGreens(*stored()).offsets(SLIPPING, other_km)
