"""Non-negative slip on the Kobe study's fault, cut finely enough for 5,000 unknowns."""

import time
from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from benchmarks.timing import best_of
from faultvolume.arrays import Array
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.nonnegative import nonnegative
from faultvolume.inversion.surface.result import SearchGrid
from faultvolume.inversion.surface.uncertainty import system_of
from validation.studies import kobe_fault

THREADS = 1
COLUMNS, ROWS, WINDOWS = 40, 13, 5
CELL_KM, TOLERANCE_PERCENT = 1.3, 0.1


def run() -> dict[str, object]:
    found, observations, layers = kobe_fault()
    mesh = SearchGrid.reaching(CELL_KM, found.setting.mesh.deepest_km, found.setting.mesh.reach_km)
    setting = replace(found.setting, mesh=mesh, windows=replace(found.setting.windows, count=WINDOWS))
    sizes_km = {"length_km": COLUMNS * CELL_KM, "width_km": ROWS * CELL_KM}
    patch = replace(found.surface.patches[0], columns=COLUMNS, rows=ROWS, top_km=0.0, **sizes_km)
    system = system_of(replace(found, setting=setting), observations, layers, TabulatedGreens)
    problem = system.problem(found.surface.on(patch))
    smoothing, count = found.best.smoothing, len(problem.costs)

    matrix = np.hstack([problem.operator.apply(part) for part in np.array_split(np.eye(count), 20, axis=1)])
    normal = matrix.T @ matrix + smoothing**2 * problem.roughness.toarray()
    right, power = matrix.T @ problem.values - problem.costs / 2, float(problem.values @ problem.values)

    def objective(x: Array) -> float:
        return float(power + x @ (normal @ x - 2 * right))

    # SciPy gets the smallest equivalent system, and is not charged for making it.
    factor = np.ascontiguousarray(cholesky(normal))
    target = solve_triangular(factor, right, trans="T")
    started = time.perf_counter()
    theirs = nnls(factor, target, maxiter=100 * count)[0]
    baseline_s = time.perf_counter() - started

    first_s = best_of(1, lambda: nonnegative(lambda x: x, np.ones(2), 2.0, np.ones(2)))
    ours_s = best_of(5, lambda: replace(problem).solve(smoothing))
    excess_percent = 100 * (objective(problem.solve(smoothing)) / objective(theirs) - 1)
    if excess_percent > TOLERANCE_PERCENT:
        raise RuntimeError(f"our objective is {excess_percent:.2g}% above SciPy's")
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": "SciPy's nnls, on the Cholesky factor",
        "unknowns": count,
        "objective_excess_percent": excess_percent,
        "ours_given_the_normal_matrix_s": best_of(
            1, lambda: nonnegative(normal.dot, right, power, normal.diagonal())
        ),
        "compile_s": first_s,
    }
