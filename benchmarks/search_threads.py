"""The search for Ridgecrest's fault and its ensemble, from the positive model: two cores against one."""

import os
import time
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import faultvolume
from faultvolume.data.dataset import Observations
from faultvolume.formats.hdf5 import read
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.report import plan
from faultvolume.study.inverting import search_and_sample
from faultvolume.study.locating import located
from validation.studies import example, made

THREADS = 2


def run() -> dict[str, object]:
    results, study = made("ridgecrest", plan.POSITIVE), located(faultvolume.load_study(example("ridgecrest")))
    kinds = {
        plan.OBSERVED: Observations,
        "kernels/set1.h5": Kernels,
        plan.CHOICES: PositiveChoices,
        plan.POSITIVE: Model,
    }
    inputs = [read(results / path, kind) for path, kind in kinds.items()]

    def timed(threads: int) -> tuple[float, np.ndarray]:
        with patch.dict(os.environ, OMP_NUM_THREADS=str(threads)), threadpool_limits(1, "blas"):
            started = time.perf_counter()
            found = search_and_sample(study, *inputs)
            return time.perf_counter() - started, found[plan.SURFACE].source.tensors_nm

    (first_s, _), (ours_s, ours), (baseline_s, theirs) = timed(THREADS), timed(THREADS), timed(1)
    if not np.array_equal(ours, theirs):
        raise RuntimeError("the threads changed the fault")
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": "ours on one core",
        "compile_s": first_s - ours_s,
    }
