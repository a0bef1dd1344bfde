"""The positive model of SIV1a with 700 cells, 5 windows and 5 tensors: 17,500 unknowns."""

import resource
import time

import numpy as np
from scipy.linalg.blas import ssyrk

from faultvolume.data.dataset import Observations
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.hdf5 import read
from faultvolume.inversion.kernels import Kernels, responses
from faultvolume.inversion.operator import UNIT_NM
from faultvolume.inversion.positive.cone import cone_axes
from faultvolume.inversion.positive.solve import PositiveChoices, invert_positive
from faultvolume.model.tensors import Mechanism
from faultvolume.study.inputs import example_files
from validation.studies import ROOT, made

THREADS = 1
MOST_GB = 6
CONFIG = (
    "box={cell_km: {along: 2, across: 2, down: 3}}",
    "positive={window_count: 5, rupture_velocity_km_s: [2.6], smoothing: 0.3}",
)


def run() -> dict[str, object]:
    results = made("siv1a", "positive/choices.h5", *CONFIG)
    kernels = read(results / "kernels/set1.h5", Kernels)
    observations = read(results / "data/observed.h5", Observations)
    choices = read(results / "positive/choices.h5", PositiveChoices)
    examples = example_files(ROOT / "resources/example_data.csv")
    layers = read_layers(next(file.path for file in examples if file.name == "siv1a/crustal.dat"))

    started = time.perf_counter()
    model = invert_positive(kernels, observations, layers, choices)
    ours_s = time.perf_counter() - started
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    if peak_gb > MOST_GB:
        raise RuntimeError(f"it took {peak_gb:.1f} GB, of {MOST_GB} allowed")

    # The same thinned rows and the same precision as ours. Only the one product is timed.
    trial, axes = choices.trial, UNIT_NM * cone_axes(Mechanism(*choices.guess), choices.cone_deg)
    front_s, thinned = kernels.front_s(trial.rupture_velocity_km_s), observations.thinned()
    columns = np.array(
        [responses(kernels, thinned, axis, front_s, trial.windows, np.float32) for axis in axes]
    )
    matrix = columns.reshape(-1, columns.shape[-1]).T
    # Numbers too small for single precision would slow the product down.
    matrix /= np.abs(matrix).max()
    started = time.perf_counter()
    ssyrk(1.0, matrix, trans=1)
    return {
        "ours_s": ours_s,
        "baseline_s": time.perf_counter() - started,
        "baseline": "forming the dense normal matrix once, in single precision",
        "unknowns": matrix.shape[1],
        "rows": len(matrix),
        "peak_gb": peak_gb,
        "misfit_percent": model.misfits["waveforms"].l2,
    }
