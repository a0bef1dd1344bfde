"""Non-negative slip on the Kobe study's fault, cut finely enough for 5,000 unknowns.

The baseline is SciPy's L-BFGS-B, with our own operator and our scaling of the unknowns. It is stopped at the
first step that is as good as our answer, which no user could know to do.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from benchmarks.timing import best_of
from faultvolume.arrays import Array
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.nonnegative import SlipProblem, nonnegative
from faultvolume.inversion.surface.result import SearchGrid
from faultvolume.inversion.surface.uncertainty import system_of
from validation.studies import kobe_fault

THREADS = 1
COLUMNS, ROWS, WINDOWS = 40, 13, 5
CELL_KM, TOLERANCE_PERCENT, ROUNDS = 1.3, 0.1, 7


def run() -> dict[str, object]:
    found, observations, layers = kobe_fault()
    mesh = SearchGrid.reaching(CELL_KM, found.setting.mesh.deepest_km, found.setting.mesh.reach_km)
    setting = replace(found.setting, mesh=mesh, windows=replace(found.setting.windows, count=WINDOWS))
    sizes_km = {"length_km": COLUMNS * CELL_KM, "width_km": ROWS * CELL_KM}
    patch = replace(found.surface.patches[0], columns=COLUMNS, rows=ROWS, top_km=0.0, **sizes_km)
    system = system_of(replace(found, setting=setting), observations, layers, TabulatedGreens)
    problem = system.problem(found.surface.on(patch))
    smoothing, count = found.best.smoothing, len(problem.costs)
    penalty, unused = smoothing**2 * problem.roughness, copy(problem.operator)

    def objective(x: Array) -> tuple[float, Array]:
        residual, rough = problem.predict(x) - problem.values, penalty @ x
        gradient = 2 * (problem.operator.transposed(residual[:, None])[:, 0] + rough) + problem.costs
        return float(residual @ residual + x @ (rough + problem.costs)), gradient

    def afresh() -> SlipProblem:
        """Each solver pays for the scaling, which the operator keeps."""
        return replace(problem, operator=copy(unused))

    def by_scipy(enough: float) -> float:
        scale = 1 / np.sqrt(afresh().diagonal(smoothing))

        def scaled(x: Array) -> tuple[float, Array]:
            value, gradient = objective(scale * x)
            return value, scale * gradient

        def stop(intermediate_result: OptimizeResult) -> None:
            if intermediate_result.fun <= enough:
                raise StopIteration

        options = {"ftol": 0, "gtol": 0, "maxiter": 3000}
        return minimize(
            scaled,
            np.zeros(count),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0),
            callback=stop,
            options=options,
        ).fun

    first_s = best_of(1, lambda: nonnegative(lambda x: x, np.ones(2), 2.0, np.ones(2)))
    reached = objective(problem.solve(smoothing))[0]
    excess_percent = 100 * (reached / by_scipy(0) - 1)
    if excess_percent > TOLERANCE_PERCENT:
        raise RuntimeError(f"our objective is {excess_percent:.2g}% above the least that SciPy finds")
    # By turns, so that a busy spell on the machine falls on both.
    rounds = [
        (best_of(1, lambda: afresh().solve(smoothing)), best_of(1, lambda: by_scipy(reached)))
        for _ in range(ROUNDS)
    ]
    ours_s, baseline_s = np.min(rounds, axis=0).tolist()
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": "SciPy's L-BFGS-B on the same operator, to the same objective",
        "unknowns": count,
        "objective_excess_percent": excess_percent,
        "compile_s": first_s,
    }
