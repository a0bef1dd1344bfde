"""The paper's inversion, with one mechanism for every cell and moment of either sign; and its average."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import Observations
from faultvolume.inversion.averaged.smoothing import TradeOff
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model, Trial, fitted_model
from faultvolume.inversion.operator import UNIT_NM, Operator, volume_operator
from faultvolume.inversion.regularisation import Roughness
from faultvolume.inversion.weights import Misfit, WeightedData
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism, double_couple

_TOLERANCE, _BLOCK = 1e-4, 64


def damped_solution(operator: Operator, roughness: Roughness, values: Array, penalty: float) -> Array:
    """Minimise |A m - values|^2 + penalty |C m|^2, by conjugate gradients on unknowns whose length is |C m|.

    There the matrix is the identity plus the few patterns that the data resolve, so about as many steps
    are needed as there are such patterns, whatever the size of the grid. The error in |C m| is at most
    the residual over the penalty, which is the test for stopping.
    """
    residual = roughness.whiten(operator.transposed(values[:, None]))[:, 0]
    x, direction, power = np.zeros_like(residual), residual.copy(), residual @ residual
    seen = np.empty((0, len(x)))
    for step in range(len(x)):
        if np.sqrt(power) <= _TOLERANCE * penalty * np.linalg.norm(x):
            break
        if step == len(seen):
            seen = np.vstack([seen, np.empty((max(_BLOCK, step // 2), len(x)))])
        seen[step] = residual / np.sqrt(power)
        predicted = operator.apply(roughness.unwhiten(direction[:, None]))
        image = roughness.whiten(operator.transposed(predicted))[:, 0] + penalty * direction
        length = power / (direction @ image)
        x += length * direction
        residual -= length * image
        # Rounding would bring back directions that are done with, and treble the steps.
        residual -= (seen[: step + 1] @ residual) @ seen[: step + 1]
        power, before = residual @ residual, power
        direction = residual + power / before * direction
    return roughness.unwhiten(x[:, None])[:, 0]


@dataclass(frozen=True)
class Inversion:
    trial: Trial
    misfits: dict[str, Misfit]
    mechanism: Array = measured("degrees", "(strike, dip, rake)")
    moment_nm: Array = measured("N m", "cell, window")


def invert(kernels: Kernels, observations: Observations, mechanism: Mechanism, trial: Trial) -> Inversion:
    """Cho and Nakanishi's linear inversion, for one mechanism and one rupture velocity.

    It is the least-squares solution of

        [ Rs As ; Wg S Rg Ag ; e C ] m = [ Rs ds ; Wg S Rg dg ; 0 ]

    where s marks the time series and g the static data, R and S are the weights of `WeightedData`, and C
    takes second differences in space and time.

    Parameters
    ----------
    kernels
        Of a box's cells, for these observations.
    observations
        The data sets.
    mechanism
        Shared by every cell, in degrees.
    trial
        The rupture velocity, Wg, e and the time windows.

    Returns
    -------
    Inversion
        The moment in each cell and window, in N m. It is negative where slip runs backwards.
    """
    data, tensor = WeightedData(observations), double_couple(*mechanism)[None]
    front_s, weights = kernels.front_s(trial.rupture_velocity_km_s), data.row_weights(trial.geodetic_weight)
    operator = volume_operator(kernels, data, weights, tensor, front_s, trial.windows)
    roughness = Roughness.in_box(kernels.cells, trial.windows.count, trial.time_smoothing)
    penalty = trial.smoothing**2 * operator.powers().sum() / roughness.trace
    moment = damped_solution(operator, roughness, weights * data.centred, penalty)
    predicted = operator.unweighted(moment)[:, 0]
    return Inversion(
        trial, data.misfits(predicted), np.array(mechanism), UNIT_NM * moment.reshape(len(front_s), -1)
    )


def invert_in_sweep(
    kernels: Kernels,
    observations: Observations,
    smoothing: TradeOff,
    rupture_velocity_km_s: float,
    mechanism: Mechanism,
) -> Inversion:
    """`invert`, with the geodetic weight and windows for which `smoothing` was chosen."""
    trial = Trial(
        rupture_velocity_km_s,
        smoothing.geodetic_weight,
        smoothing.chosen,
        smoothing.time_smoothing,
        smoothing.windows,
    )
    return invert(kernels, observations, mechanism, trial)


def average(inversions: Sequence[Inversion], kernels: Kernels, observations: Observations) -> Model:
    """The mean, cell by cell and window by window, of inversions that differ in mechanism alone."""
    trial = inversions[0].trial
    tensors = np.mean(
        [each.moment_nm[..., None] * double_couple(*each.mechanism) for each in inversions], axis=0
    )
    front_s = kernels.front_s(trial.rupture_velocity_km_s)
    return fitted_model(
        FiniteSource(kernels.cells, trial.windows, front_s, tensors), kernels, observations, trial
    )


def best_velocity(sweep: Sequence[Model], observations: Observations) -> str:
    """The rupture velocity in km/s whose averaged model fits best, as a line of text."""
    best = min(sweep, key=lambda model: model.misfit_percent(observations))
    return f"{best.rupture_velocity_km_s!r}\n"
