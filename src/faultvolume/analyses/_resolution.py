"""The resolution test: data from a known source on the grid, and how much of it comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from faultvolume._arrays import Array
from faultvolume.inversion._forward import predict
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._model import Source
from faultvolume.observations._data import Observations, Waveforms
from faultvolume.source._spectra import Frequencies
from faultvolume.source._tensors import double_couple
from faultvolume.source._timing import TimeWindows

# The paper's two time functions. Neighbouring cells alternate between them.
_SHARES = np.array([[2, 1, 2, 1, 2], [1, 2, 3, 2, 1]]) / np.array([[8], [9]])


@dataclass(frozen=True)
class Recovery:
    """`correlation` is None where the input has the same moment in every cell."""

    correlation: float | None
    right_column_percent: float
    moment_ratio: float


def known_source(
    kernels: Kernels, patches: Sequence[Mapping[str, Any]], windows: TimeWindows, velocity_km_s: float
) -> Source:
    """Five windows at half the inversion's spacing, so that it cannot reproduce two of them."""
    cells = kernels.cells
    tensors = np.zeros((len(cells), 5))
    for patch in patches:
        first, last = np.transpose([patch["across"], patch["along"], patch["down"]])
        inside = np.all((cells.index >= first) & (cells.index <= last), axis=1)
        tensors[inside] += patch["moment_nm"] / inside.sum() * double_couple(*patch["mechanism"])
    shares = _SHARES[cells.index.sum(axis=1) % 2]
    finer = TimeWindows(shares.shape[1], windows.triangle_s, windows.spacing_s / 2, lead_s=0.0)
    return Source(cells, finer, kernels.front_s(velocity_km_s), shares[..., None] * tensors[:, None])


def made_up_data(
    source: Source, kernels: Kernels, like: Observations, noise_percent: float, seed: int
) -> Observations:
    """The source's data at the real stations and sites, weighted by the rule that weights the real data."""
    values = predict(kernels, like, source.tensors_nm, source.front_s, source.windows)
    waveforms, geodesy = like.waveforms, like.geodesy
    if waveforms:
        by_rms = np.allclose(waveforms.sigma_m, waveforms.station_rms(), atol=0)
        waveforms = replace(waveforms, values_m=values[: len(waveforms.values_m)])
        if by_rms:
            waveforms = replace(waveforms, sigma_m=waveforms.station_rms())
    if geodesy:
        geodesy = replace(geodesy, values_m=values[-len(geodesy.values_m) :])
    return with_noise(Observations(waveforms, geodesy), noise_percent, seed)


def with_noise(clean: Observations, percent: float, seed: int) -> Observations:
    """Noise as a share of the RMS of each station, and of each kind of geodetic data."""
    random, level = np.random.default_rng(seed), percent / 100
    waveforms, geodesy = clean.waveforms, clean.geodesy
    if waveforms:
        noise = np.repeat(waveforms.station_rms(), waveforms.samples) * _band_limited_noise(waveforms, random)
        waveforms = replace(waveforms, values_m=waveforms.values_m + level * noise)
    if geodesy:
        offsets = geodesy.values_m.copy()
        for kind in sorted(set(geodesy.kind)):
            rows = np.array(geodesy.kind) == kind
            sigma = geodesy.sigma_m[rows]
            offsets[rows] += level * np.sqrt(np.mean((offsets[rows] / sigma) ** 2)) * random.normal(0, sigma)
        geodesy = replace(geodesy, values_m=offsets)
    return Observations(waveforms, geodesy)


def _band_limited_noise(waveforms: Waveforms, random: np.random.Generator) -> Array:
    """Of unit RMS in each channel. White noise would mostly lie where no kernel sees it."""
    samples = 4 * int(waveforms.samples.max())
    frequencies = Frequencies.up_to(waveforms.passband.highest_hz, samples * waveforms.dt_s, damping=0.0)
    phases = np.exp(2j * np.pi * random.random((len(waveforms.samples), len(frequencies))))
    traces = frequencies.sample(phases * waveforms.passband.response(frequencies.laplace), samples)
    cut = [trace[:count] for trace, count in zip(traces, waveforms.samples, strict=True)]
    return np.concatenate([trace / np.sqrt(np.mean(trace**2)) for trace in cut])


def correlation(first: Source, second: Source) -> float | None:
    """Pearson's, between the cell moments of two sources on one grid."""
    moments = np.array([first.cell_moments_nm, second.cell_moments_nm])
    if np.any(np.ptp(moments, axis=1) <= 1e-9 * moments.max(axis=1)):
        return None
    return float(np.corrcoef(moments)[0, 1])


def recovery(given: Source, found: Source) -> Recovery:
    """The right column is the strongest across strike, at each (along, down) that has input."""
    before, after = (source.cells.on_lattice(source.cell_moments_nm) for source in (given, found))
    right = (before.argmax(axis=0) == after.argmax(axis=0))[before.max(axis=0) > 0]
    return Recovery(correlation(given, found), float(100 * right.mean()), found.moment_nm / given.moment_nm)
