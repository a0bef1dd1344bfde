"""A small problem with random kernels, for tests of the algebra."""

import numpy as np

from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.inversion.kernels import Kernels
from faultvolume.model.mesh import Box
from faultvolume.model.spectra import Frequencies, TimeWindows

WINDOWS = TimeWindows(3, 2.0, 1.0, 0.5)


def problem(seed=0):
    """Kernels and data: four stations of two channels, and nine benchmarks with an unknown datum."""
    random = np.random.default_rng(seed)
    cells = Box(20, 90, np.linspace(-3, 3, 4), np.linspace(-8, 8, 5), np.linspace(1, 11, 3)).cells()
    frequencies, passband = Frequencies.up_to(1.0, 48), Passband(2, 20)
    spectra = random.normal(size=(5, 8, len(cells), len(frequencies), 2)) @ [1, 1j]
    spectra = (1e-19 * spectra * passband.response(frequencies.laplace)).astype(np.complex64)
    samples = np.repeat([30, 36, 40, 33], 2)
    waveforms = Waveforms(
        station=tuple("AABBCCDD"),
        component=("N", "E") * 4,
        passband=passband,
        dt_s=0.25,
        notes=(),
        position_km=np.repeat(random.normal(0, 20, (4, 2)), 2, axis=0),
        direction=np.tile(np.eye(3)[:2], (4, 1)),
        first_sample=np.repeat([0, 3, 8, 5], 2),
        samples=samples,
        sigma_m=np.repeat([0.01, 0.02, 0.04, 0.03], 2),
        weight=np.ones(8),
        values_m=random.normal(0, 0.02, samples.sum()),
    )
    geodesy = Geodesy(
        kind=("levelling",) * 9,
        site=tuple(f"M{number}" for number in range(9)),
        component=("up",) * 9,
        notes=(),
        position_km=random.normal(0, 20, (9, 2, 2)),
        direction=np.tile([[0, 0, 1.0], [0, 0, 0]], (9, 1, 1)),
        offset_group=np.zeros(9, int),
        sigma_m=random.uniform(0.005, 0.02, 9),
        values_m=random.normal(0.3, 0.1, 9),
    )
    statics = random.normal(0, 1e-19, (5, 9, len(cells)))
    blocks = {"waveforms": spectra, "geodesy": statics}
    return Kernels(cells, frequencies, np.array([0, 0, 6.0]), blocks), Observations.of(waveforms, geodesy)
