"""The paper's linear inversion: one mechanism for every cell, and moment of either sign."""

from dataclasses import dataclass

import numpy as np

from faultvolume._arrays import Array, measured
from faultvolume.inversion._forward import responses
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._roughness import Roughness
from faultvolume.inversion._weights import Misfits, WeightedData
from faultvolume.observations._data import Observations
from faultvolume.source._tensors import Mechanism, double_couple
from faultvolume.source._timing import TimeWindows


@dataclass(frozen=True)
class Trial:
    """What one inversion assumes. `smoothing` is e |C| / |A|, so it has no unit."""

    rupture_velocity_km_s: float
    geodetic_weight: float
    smoothing: float
    time_smoothing: float
    windows: TimeWindows


@dataclass(frozen=True)
class Inversion:
    trial: Trial
    misfits: Misfits
    mechanism: Array = measured("degrees", "(strike, dip, rake)")
    moment_nm: Array = measured("N m", "cell, window")


def invert(kernels: Kernels, observations: Observations, mechanism: Mechanism, trial: Trial) -> Inversion:
    """Minimise L2(waveforms) + Wg^2 L2(geodesy) + e^2 |C m|^2 by the normal equations."""
    data = WeightedData(observations)
    front_s = kernels.front_s(trial.rupture_velocity_km_s)
    rows = data.centre(responses(kernels, observations, double_couple(*mechanism), front_s, trial.windows))
    matrix = rows.reshape(-1, rows.shape[-1])
    weights = data.row_weights(trial.geodetic_weight)
    weighted = matrix * weights
    normal = weighted @ weighted.T
    roughness = Roughness(kernels.cells, trial.windows.count, trial.time_smoothing)
    roughness.add_to(normal, trial.smoothing**2 * np.trace(normal) / roughness.trace)
    moment = np.linalg.solve(normal, weighted @ (weights * data.centred))
    return Inversion(
        trial, data.misfits(moment @ matrix), np.array(mechanism), moment.reshape(rows.shape[:2])
    )
