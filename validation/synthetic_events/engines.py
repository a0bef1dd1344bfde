"""The ground's motion from a rupture, by our engine and by two that others wrote.

Offsets are (receiver, [north, east, up]) in metres. Spectra have a last axis of frequency.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.io import netcdf_file

from benchmarks.peer_pygrt import grt, write_inputs
from faultvolume.arrays import Array
from faultvolume.greens.layered.earth import LayeredEarth, layered_motion
from faultvolume.model.frame import on_surface
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import to_matrix

# PyGRT's shear sources and components, and its unit of 1e-20 cm / (dyne cm) in m / (N m).
_FUNCTIONS, _PYGRT_UNIT = ("DDZ", "DDR", "DSZ", "DSR", "DST", "SSZ", "SSR", "SST"), 1e-15
_SAC_HEADER_BYTES = 632
# From north, east, down to cutde's east, north, up, and back.
_SWAP = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])


def _rows_of_points(rupture: FiniteSource) -> Iterator[tuple[Array, Array]]:
    """Places and tensors for offsets, a depth at a time. Shallow cells are split in four."""
    cells = rupture.cells
    shallow = cells.position_km[:, 2] < 4 * cells.size_km.max()
    places = np.vstack([cells.points(2, 2)[0][shallow].reshape(-1, 3), cells.position_km[~shallow]])
    tensors = np.vstack([rupture.cell_tensors[shallow].repeat(4, axis=0) / 4, rupture.cell_tensors[~shallow]])
    depths = places[:, 2].round(6)
    for depth in np.unique(depths):
        yield places[depths == depth], tensors[depths == depth]


def our_offsets(rupture: FiniteSource, layers: Layers, receivers_km: Array) -> Array:
    earth = LayeredEarth(layers)
    return sum(
        np.einsum("rcdb,cb->rd", earth.statics(places, receivers_km), tensors)
        for places, tensors in _rows_of_points(rupture)
    )


def okada_offsets(rupture: FiniteSource, layers: Layers, receivers_km: Array) -> Array:
    """Each cell is a rectangular dislocation in a half-space, which cutde computes as two triangles."""
    os.environ["CUTDE_USE_BACKEND"] = "cpp"
    from cutde import geometry, halfspace

    ((squared,), cells) = (layers.vp_km_s / layers.vs_km_s) ** 2, rupture.cells
    corners = cells.corners_km @ _SWAP
    # Rounding may lift a surface trace into the air.
    corners[..., 2] = np.minimum(corners[..., 2], 0)
    triangles = corners[:, [[0, 2, 1], [0, 3, 2]]].reshape(-1, 3, 3)
    # M n = mu A s, for the normal n and the slip s.
    slip_m = np.einsum("cij,cj->ci", to_matrix(rupture.cell_tensors), cells.normals)
    slip_m = (slip_m / cells.moment_of_a_metre_nm(layers)[:, None] @ _SWAP).repeat(2, axis=0)
    slips = np.einsum("tij,tj->ti", geometry.compute_efcs_to_tdcs_rotations(triangles), slip_m)
    arrays = map(np.ascontiguousarray, (on_surface(receivers_km) @ _SWAP, triangles, slips))
    return halfspace.disp_free(*arrays, (squared - 2) / (2 * squared - 2))[:, [1, 0, 2]]


def pygrt_offsets(rupture: FiniteSource, layers: Layers, receivers_km: Array) -> Array:
    total = np.zeros((len(receivers_km), 3))
    for places, tensors in _rows_of_points(rupture):
        depth_km, apart = places[0, 2], _apart(places, receivers_km)
        # Offsets bend most near the epicentre.
        nearest, farthest = np.arcsinh(np.array([0.9 * abs(apart).min(), 1.1 * abs(apart).max()]) / depth_km)
        distances_km = (depth_km * np.sinh(np.linspace(nearest, farthest, 40))).round(3)
        with tempfile.TemporaryDirectory() as scratch:
            write_inputs(Path(scratch), _table(layers), distances_km, highest_hz=1.0)
            options = ("-Mmodel", f"-D{depth_km:.4f}/0", "-Rdistances", "-Olibrary.nc", "-L30")
            grt(Path(scratch), "static", "greenfn", *options)
            with netcdf_file(Path(scratch, "library.nc"), mmap=False) as file:
                table = np.column_stack([file.variables[name][:].ravel() for name in _FUNCTIONS])
        total += _radiated(distances_km, table[..., None], apart, tensors[..., None])[..., 0]
    return total


def pygrt_motion(
    rupture: FiniteSource, layers: Layers, receivers_km: Array, frequencies: Frequencies
) -> Array:
    """PyGRT's impulse responses at each row's depth, interpolated in distance and summed over the cells."""
    samples = 2 * (len(frequencies) - 1)
    dt_s = frequencies.period_s / samples
    places, moments = rupture.moment_spectra(frequencies.laplace)
    # Three rows to the shortest wavelength, where the records have already been rolled off.
    step_km = min(2 * dt_s * layers.vs_km_s.min() / 3, rupture.cells.size_km.max())
    total, depths = np.zeros((len(receivers_km), 3, len(frequencies)), complex), places[:, 2].round(4)
    for depth_km in np.unique(depths):
        row = depths == depth_km
        apart = _apart(places[row], receivers_km)
        steps = np.unique(np.floor(abs(apart) / step_km)[..., None] + np.arange(-1, 3))
        distances_km = (step_km * steps[steps >= 0]).round(2)
        # Even steps in wavenumber stand for rings of sources, whose waves must come after the period.
        rings = 1 + layers.vp_km_s.max() * frequencies.period_s / distances_km[-1]
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_inputs(folder, _table(layers), distances_km, highest_hz=0.5 / dt_s)
            # With +f the traces stay damped, so their transforms are at our complex frequencies.
            sampling = f"-N{samples}/{dt_s:.9g}+w{frequencies.damping / np.pi:g}+a+f"
            options = (
                "-Mmodel",
                f"-D{depth_km:g}/0",
                sampling,
                "-Rdistances",
                "-Ogreens",
                "-Gs",
                "-P1",
                "-s",
            )
            grt(folder, "greenfn", *options, f"-L{rings:g}", "-K+k3.5+s1.15+f", "-Cn")
            traces = [
                np.fromfile(
                    folder / f"greens/model_{depth_km:g}_0_{distance:g}/{name}.sac",
                    np.float32,
                    offset=_SAC_HEADER_BYTES,
                )
                for distance in distances_km
                for name in _FUNCTIONS
            ]
        table = dt_s * np.fft.rfft(traces).reshape(len(distances_km), len(_FUNCTIONS), -1)
        total += _radiated(distances_km, table, apart, moments[row])
    return total


def _table(layers: Layers) -> Array:
    return layers.rows


def _apart(places_km: Array, receivers_km: Array) -> Array:
    """North + i east: (receiver, source)."""
    return (receivers_km[:, None] - places_km[:, :2]) @ [1, 1j]


def _radiated(distances_km: Array, table: Array, apart: Array, tensors: Array) -> Array:
    """Sum `table` (distance, function, frequency) over `tensors` (source, basis, frequency)."""
    ddz, ddr, dsz, dsr, dst, ssz, ssr, sst = np.moveaxis(CubicSpline(distances_km, table)(abs(apart)), 2, 0)
    (mnn, mne, mnd), (_, mee, med), (_, _, mdd) = np.moveaxis(
        to_matrix(tensors.swapaxes(1, 2)), (2, 3), (0, 1)
    )
    azimuth = np.angle(apart)[..., None]
    cos, sin, cos2, sin2 = np.cos(azimuth), np.sin(azimuth), np.cos(2 * azimuth), np.sin(2 * azimuth)
    zeroth, first, second = mdd / 2, -mnd * cos - med * sin, (mnn - mee) / 2 * cos2 + mne * sin2
    up, radial = ddz * zeroth + dsz * first + ssz * second, ddr * zeroth + dsr * first + ssr * second
    transverse = dst * (mnd * sin - med * cos) + sst * (mne * cos2 - (mnn - mee) / 2 * sin2)
    motion = np.stack([radial * cos - transverse * sin, radial * sin + transverse * cos, up], axis=1)
    return _PYGRT_UNIT * motion.sum(axis=2)


OFFSETS = {"faultvolume": our_offsets, "pygrt": pygrt_offsets, "okada": okada_offsets}
MOTION = {"faultvolume": layered_motion, "pygrt": pygrt_motion}
