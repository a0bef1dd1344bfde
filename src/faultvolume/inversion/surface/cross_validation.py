"""How well a fault predicts data that are left out, and the penalties on slip that this chooses."""

from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.threads import in_threads
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

_FOLDS, _NEAR_BEST, _TOLERANCE = 4, 1.02, 1e-3
# A nuisance term with less of its size in the rows that are kept cannot be found from them.
_UNDECIDED = 0.05
_KEPT_COSTS = (0.1, 0.3, 1.0)


def cross_validate(system: SurfaceSystem, fit: Fit, smoothings: Array | None = None) -> Array:
    """Each row's weighted residual from slip that was fitted without its fold: (smoothing, row).

    By default there is one smoothing, the fit's own.
    """
    # The fit's own costs would tell each fold where the slip is.
    problem = replace(fit.problem, costs=system.even_costs(fit.surface, 0.7))
    tried = [fit.smoothing] if smoothings is None else smoothings
    residuals = np.zeros((len(tried), len(problem.values)))
    patterns = system.data.nuisance_patterns(system.weights).T

    def leave_out(held: Array) -> None:
        # Datums and ramps are fitted again too. Taken from all the rows, they would give the fold away.
        free, sizes, turn = np.linalg.svd(patterns * ~held[:, None], full_matrices=False)
        known = sizes > _UNDECIDED
        free, whole = free[:, known], patterns @ turn[known].T / sizes[known]
        # From nothing: a start that had seen the fold would remember it wherever the others say nothing.
        slip = None
        for row, smoothing in zip(residuals, tried, strict=True):
            slip = problem.solve(smoothing, slip, ~held, _TOLERANCE, free)
            residual = problem.values - problem.predict(slip)
            row[held] = (residual - whole @ (free.T @ residual))[held]

    in_threads(leave_out, system.data.folds(_FOLDS))
    return residuals


def smoothed(system: SurfaceSystem, fit: Fit) -> Fit:
    """With the most smoothing, from half to twice its own, that cross-validates about as well as any."""
    tried = fit.smoothing * np.array([2, 1, 0.5])
    errors = np.sum(cross_validate(system, fit, tried) ** 2, axis=1)
    return system.solved_again(fit, float(tried[errors <= _NEAR_BEST * errors.min()][0]))


def cost_to_keep(system: SurfaceSystem, fit: Fit) -> float:
    """The share of the cost of slip that cross-validates best."""
    errors = []
    for share in _KEPT_COSTS:
        cheaper = replace(system.settings, slip_cost_percent=share * system.settings.slip_cost_percent)
        errors.append(np.sum(cross_validate(system.changed(cheaper), fit) ** 2))
    return _KEPT_COSTS[int(np.argmin(errors))]
