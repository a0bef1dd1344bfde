"""Ten times the work of `greens`, with 40 depths in place of 4: two threads against one."""

import os
from unittest.mock import patch

import numpy as np
from scipy.fft import irfft

from benchmarks.greens import DEPTHS_KM, LAYERS, geometry
from benchmarks.timing import best_of
from faultvolume.arrays import Array
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import checked_layers
from faultvolume.model.spectra import Frequencies

THREADS = 2
_ROUNDS = 9


def run() -> dict[str, object]:
    earth, frequencies = LayeredEarth(checked_layers(LAYERS)), Frequencies.up_to(1.0, 64)
    sources, receivers = geometry(np.linspace(DEPTHS_KM[0], DEPTHS_KM[-1], 10 * len(DEPTHS_KM)))

    def traces(threads: int) -> Array:
        with patch.dict(os.environ, OMP_NUM_THREADS=str(threads)):
            return irfft(earth.spectra(sources, receivers, frequencies), workers=threads)

    first_s = best_of(1, lambda: earth.spectra(sources[:1], receivers[:1], Frequencies.up_to(0.02, 64)))
    if not np.array_equal(traces(1), traces(THREADS)):
        raise RuntimeError("the threads changed the result")
    # By turns, so that a busy spell on the machine falls on both.
    rounds = [(best_of(1, lambda: traces(THREADS)), best_of(1, lambda: traces(1))) for _ in range(_ROUNDS)]
    ours_s, baseline_s = np.min(rounds, axis=0).tolist()
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": "ours on one thread",
        "compile_s": first_s,
    }
