"""Teleseismic kernels of a megathrust: P and SH at 60 stations, 500 cells and two rakes, at 10-200 s.

The baseline is the usual method, a sum of point sources over each cell, in single-precision NumPy. It has
our rays and plane waves, and the fewest Gauss points that agree with ours to the tolerance.
"""

from dataclasses import replace

import numpy as np

from benchmarks.timing import best_of
from faultvolume.arrays import Array
from faultvolume.data.waveforms.passband import Passband
from faultvolume.greens.protocol import Sources
from faultvolume.greens.teleseismic.arrivals import find_arrivals
from faultvolume.greens.teleseismic.body_waves import BodyWaves
from faultvolume.greens.teleseismic.earth import middle_depths, source_layers
from faultvolume.greens.teleseismic.parts import cut_cells
from faultvolume.greens.teleseismic.rays import Rays
from faultvolume.greens.teleseismic.tracing import trace_rays
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import double_couple

THREADS = 1
TOLERANCE_PERCENT = 1.0
STATIONS, DEPTH_KM, LEAD_S = 60, 25.0, 15.0
ROCK = [
    [0, 4, 2, 2.4, 300, 150],
    [2, 6, 3.5, 2.7, 600, 300],
    [15, 6.7, 3.8, 2.9, 800, 400],
    [32, 8, 4.5, 3.3, 800, 400],
]
LAYERS = replace(checked_layers(ROCK), water_km=3.0)
PASSBAND = Passband(10, 200)
FREQUENCIES = Frequencies.up_to(PASSBAND.highest_hz, 320)
SOURCES = Sources(
    Segment(7, 19, 250, 140, np.array([40.0, 0, DEPTH_KM])).cells(25, 20),
    double_couple(7, 19, np.array([45, 135])),
    lambda depth_km: LAYERS.rigidity_pa(depth_km, 0.0),
    lambda points_km: np.linalg.norm(points_km - [0, 0, DEPTH_KM], axis=-1) / 2.5,
)


def traced() -> Rays:
    distance_deg, azimuth_deg = (
        np.random.default_rng(0).uniform([30, 0], [90, 360], (STATIONS, 2)).repeat(2, 0).T
    )
    return trace_rays(DEPTH_KM, ["P", "SH"] * STATIONS, distance_deg, azimuth_deg, [1, 4] * STATIONS)


def summed_points(rays: Rays, order: int) -> Array:
    """With `order` points along each side of each part of a cell that lies in one layer."""
    layers, s = source_layers(LAYERS, DEPTH_KM), FREQUENCIES.laplace
    arrivals = find_arrivals(layers, LAYERS.water_km, rays, FREQUENCIES)
    spectra = (arrivals.spectrum * PASSBAND.response(s)).astype(np.complex64)
    parts = cut_cells(replace(SOURCES, front_s=None), layers.top_km, PASSBAND.highest_hz)
    nodes, weights = np.polynomial.legendre.leggauss(order)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    points_km = parts.frame_km[:, :1] + grid @ parts.frame_km[:, 1:]
    moments = (
        (parts.share * SOURCES.cells.areas_m2[parts.cell])[:, None] * np.outer(weights, weights).ravel() / 4
    )
    moments *= LAYERS.rigidity_pa(points_km[..., 2].ravel(), 0.0).reshape(moments.shape)
    starts_s = SOURCES.delays_s(points_km) + LEAD_S
    points_km[..., 2] -= middle_depths(layers.top_km)[parts.layer, None]
    squares = points_km[..., [0, 0, 1]] * points_km[..., [0, 1, 1]]
    omega, firsts = s.imag.astype(np.float32), np.flatnonzero(np.diff(parts.cell, prepend=-1))
    radiation = (arrivals.radiation @ SOURCES.tensors.T).astype(np.float32)
    kernels = np.zeros((2, len(rays), len(firsts), len(s)), np.complex64)
    for arrival, channel in enumerate(arrivals.channel):
        delays_s = starts_s + np.einsum("pqx,px->pq", points_km, arrivals.slowness[arrival, parts.layer])
        delays_s += squares @ arrivals.curvature[arrival]
        sizes = (moments * np.exp(-s[0].real * delays_s)).astype(np.float32)[:, None]
        angles = delays_s.astype(np.float32)[..., None] * omega
        waves = (sizes @ np.cos(angles) - 1j * (sizes @ np.sin(angles)))[:, 0] * spectra[arrival, parts.layer]
        kernels[:, channel] += np.add.reduceat(
            radiation[arrival, parts.layer].T[..., None] * waves, firsts, axis=1
        )
    return kernels


def run() -> dict[str, object]:
    def ours() -> Array:
        return BodyWaves(LAYERS).spectra(SOURCES, traced(), PASSBAND, FREQUENCIES, LEAD_S)

    first_s = best_of(1, ours)
    rays, kernels = traced(), ours()
    for order in range(1, 8):
        difference = summed_points(rays, order) - kernels
        error, size = (np.linalg.norm(each / FREQUENCIES.laplace) for each in (difference, kernels))
        if (percent := float(100 * error / size)) <= TOLERANCE_PERCENT:
            break
    else:
        raise RuntimeError(f"ours differ from a sum of points by {percent:.2g}%")
    # By turns, so that a busy spell on the machine falls on both.
    rounds = [(best_of(2, ours), best_of(1, lambda: summed_points(traced(), order))) for _ in range(3)]
    ours_s, baseline_s = map(min, zip(*rounds, strict=True))
    waves = BodyWaves(LAYERS)
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": f"a sum of {order} x {order} point sources in NumPy",
        "difference_percent": percent,
        "ours_next_fault_s": best_of(5, lambda: waves.spectra(SOURCES, rays, PASSBAND, FREQUENCIES, LEAD_S)),
        "compile_s": first_s - ours_s,
    }
