"""The resolution test: data from a known source on the grid, and how much of it comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultvolume.data.dataset import Observations
from faultvolume.inversion.kernels import Kernels, predict
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple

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
) -> FiniteSource:
    """Five windows at half the inversion's spacing, so that it cannot reproduce two of them."""
    cells = kernels.cells
    tensors = np.zeros((len(cells), 5))
    for patch in patches:
        first, last = np.transpose([patch["across"], patch["along"], patch["down"]])
        inside = np.all((cells.index >= first) & (cells.index <= last), axis=1)
        tensors[inside] += patch["moment_nm"] / inside.sum() * double_couple(*patch["mechanism"])
    shares = _SHARES[cells.index.sum(axis=1) % 2]
    finer = TimeWindows(shares.shape[1], windows.triangle_s, windows.spacing_s / 2, lead_s=0.0)
    return FiniteSource(cells, finer, kernels.front_s(velocity_km_s), shares[..., None] * tensors[:, None])


def synthetic_data(
    source: FiniteSource, kernels: Kernels, like: Observations, noise_percent: float, seed: int
) -> Observations:
    """The source's data at the real stations and sites, weighted by the rule that weights the real data."""
    values = like.split(predict(kernels, like, source.tensors_nm, source.front_s, source.time_windows))
    return with_noise(
        Observations.of(*(each.with_values(values[each.name]) for each in like)), noise_percent, seed
    )


def resolution_test(
    kernels: Kernels,
    observations: Observations,
    patches: Sequence[Mapping[str, Any]],
    windows: TimeWindows,
    velocity_km_s: float,
    noise_percent: float,
    seed: int,
) -> dict[str, Any]:
    """The known `source`, and its synthetic `observations`."""
    source = known_source(kernels, patches, windows, velocity_km_s)
    return {
        "source": source,
        "observations": synthetic_data(source, kernels, observations, noise_percent, seed),
    }


def with_noise(clean: Observations, percent: float, seed: int) -> Observations:
    """Noise as a share of the signal, in the form that suits each data set."""
    random = np.random.default_rng(seed)
    return clean.changed(lambda each: each.with_noise(percent / 100, random))


def correlation(first: FiniteSource, second: FiniteSource) -> float | None:
    """Pearson's, between the cell moments of two sources on one grid."""
    moments = np.array([first.cell_moments_nm, second.cell_moments_nm])
    if np.any(np.ptp(moments, axis=1) <= 1e-9 * moments.max(axis=1)):
        return None
    return float(np.corrcoef(moments)[0, 1])


def recovery(given: FiniteSource, found: FiniteSource) -> Recovery:
    """The right column is the strongest across strike, at each (along, down) that has input."""
    before, after = (source.cells.on_lattice(source.cell_moments_nm) for source in (given, found))
    right = (before.argmax(axis=0) == after.argmax(axis=0))[before.max(axis=0) > 0]
    return Recovery(correlation(given, found), float(100 * right.mean()), found.moment_nm / given.moment_nm)
