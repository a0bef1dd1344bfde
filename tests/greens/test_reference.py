"""The compiled layered engine against the same method in plain NumPy."""

import subprocess
import sys

import numpy as np
import okada
import pytest

from faultvolume.greens.layered import reference
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.greens.layered.sweep import Stack
from faultvolume.greens.layered.waves import wave_integrals
from faultvolume.model.layers import checked_layers
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import double_couple

# Soft ground, a slow layer under a fast one, and a mantle.
LAYERS = checked_layers(
    [
        [0, 2.0, 0.9, 1.9, 60, 30],
        [0.6, 5.4, 3.1, 2.6, 300, 150],
        [4, 4.6, 2.5, 2.4, 200, 100],
        [9, 7.8, 4.4, 3.2, 900, 400],
    ]
)
DEPTHS = pytest.mark.parametrize(
    "depth_km", [0.4, 4, 6.5, 14], ids=["top", "interface", "slow", "half-space"]
)
DISTANCE_KM, AZIMUTH_DEG = np.array([0, 0.7, 6, 19]), np.array([0, 140, 205, 310])
RECEIVERS_KM = (DISTANCE_KM * [np.cos(np.radians(AZIMUTH_DEG)), np.sin(np.radians(AZIMUTH_DEG))]).T
FREQUENCIES = Frequencies.up_to(0.5, 12)


def worst(ours, theirs, axes):
    """The largest error, as a share of the largest value along those axes."""
    return (np.abs(ours - theirs).max(axes) / np.abs(theirs).max(axes)).max()


@DEPTHS
def test_the_sweep(depth_km):
    k, laplace = np.linspace(0, 4, 64), FREQUENCIES.laplace
    (parts,) = Stack(LAYERS, np.array([depth_km]), laplace, np.inf).waves(k, 1)
    plain = np.stack([reference.integrands(LAYERS, depth_km, k, s) for s in laplace], axis=1)
    assert worst(parts[:, :, 0] + 1j * parts[:, :, 1], plain, 2) < 2e-7


@DEPTHS
def test_the_static_sweep(depth_km):
    k = np.geomspace(1e-4, 4, 64)
    (ours,) = Stack(LAYERS, np.array([depth_km]), None, np.inf).statics(k)
    assert worst(ours, reference.integrands(LAYERS, depth_km, k, 0), 1) < 1e-10


@DEPTHS
def test_the_sums_over_wavenumber_and_the_radiation(depth_km):
    (integrals,) = wave_integrals(LAYERS, np.array([depth_km]), DISTANCE_KM, FREQUENCIES, False)
    ours = LayeredEarth(LAYERS).spectra(np.array([[0, 0, depth_km]]), RECEIVERS_KM, FREQUENCIES)[:, 0]
    radiated = np.stack([reference.radiation(each, AZIMUTH_DEG) for each in integrals.T], axis=-1)
    assert worst(ours, radiated, (1, 2)) < 1e-6
    plain = reference.spectra(LAYERS, depth_km, DISTANCE_KM, AZIMUTH_DEG, FREQUENCIES)
    # The engine stops at smaller wavenumbers, and what it leaves out is a share of the nearest field.
    assert worst(ours, plain, (0, 1, 2)) < 2e-4
    assert worst(ours[:3], plain[:3], (1, 2, 3)) < 2e-3


@pytest.mark.parametrize("depth_km", [1.5, 4, 14])
def test_static_offsets(depth_km):
    ours = LayeredEarth(LAYERS).statics(np.array([[0, 0, depth_km]]), RECEIVERS_KM)[:, 0]
    assert worst(ours, reference.statics(LAYERS, depth_km, DISTANCE_KM, AZIMUTH_DEG), (1, 2)) < 1e-4


def test_the_reference_gives_okadas_offsets():
    half_space = checked_layers([[0, 3 * np.sqrt(3), 3, 2.5, 100, 50]])
    ours = reference.statics(half_space, 5, DISTANCE_KM, AZIMUTH_DEG) @ double_couple(0, 60, -55)
    north, east = 1e3 * RECEIVERS_KM.T
    assert worst(ours, okada.point(north, -east, 5e3, 60, -55).T * [1, -1, 1] / (2500 * 3000.0**2), 1) < 1e-5


def test_the_reference_needs_no_numba():
    code = f"import sys, {reference.__name__}; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
