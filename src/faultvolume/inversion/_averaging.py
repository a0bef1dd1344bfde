"""Average the fixed-mechanism inversions as moment tensors."""

from collections.abc import Sequence

import numpy as np

from faultvolume.inversion._fixed_mechanism import Inversion
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._model import Model, Source, fitted_model
from faultvolume.observations._data import Observations
from faultvolume.source._tensors import double_couple


def average(inversions: Sequence[Inversion], kernels: Kernels, observations: Observations) -> Model:
    """The mean, cell by cell and window by window, of inversions that differ in mechanism alone."""
    trial = inversions[0].trial
    tensors = np.mean(
        [each.moment_nm[..., None] * double_couple(*each.mechanism) for each in inversions], axis=0
    )
    front_s = kernels.front_s(trial.rupture_velocity_km_s)
    return fitted_model(Source(kernels.cells, trial.windows, front_s, tensors), kernels, observations, trial)
