"""Move a surface downhill: its planes by Gauss-Newton steps, and its edges by where the slip is."""

from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, LEAST_ROWS, Patch, Surface
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

# The unknowns are each patch's strike, dip and sideways shift, then the log of the rupture velocity.
# These are their largest steps, in degrees, degrees, cells and a share.
_STRIDES, _VELOCITY_STRIDE = np.array([8.0, 10.0, 0.8]), 0.1
_PROBE = 0.03
_SETTLED = 0.002
# An edge stays if it slips this share of the patch's mean (Somerville's rule uses 0.3).
_EDGE_SHARE = 0.3
SMOOTHINGS = 10.0 ** (np.arange(2, -5, -1) / 3)
_FOLDS, _NEAR_BEST = 4, 1.02


def _stepped(system: SurfaceSystem, surface: Surface, step: Array) -> Surface:
    changes = step[:-1].reshape(-1, 3) * _STRIDES * [1, 1, system.grid.cell_km]
    patches = tuple(patch.moved(*change) for patch, change in zip(surface.patches, changes, strict=True))
    velocity = surface.rupture_velocity_km_s * np.exp(_VELOCITY_STRIDE * step[-1])
    return Surface(patches, float(np.clip(velocity, *system.settings.velocity_range_km_s)))


def _slopes(system: SurfaceSystem, fit: Fit) -> Array:
    """How the weighted prediction changes with each unknown, at fixed moment: (unknown, row)."""
    surface, count = fit.surface, 3 * len(fit.surface.patches) + 1
    slopes = np.zeros((count, len(fit.residual)))
    first = 0
    for number, slip in enumerate(fit.by_patch()):
        alone = np.zeros(fit.slip_m.size)
        alone[first : (first := first + slip.size)] = slip.ravel()
        before = fit.problem.predict(alone)
        timed = [count - 1] if system.settings.frequencies else []
        for unknown in [*range(3 * number, 3 * number + 3), *timed]:
            probe = _stepped(system, surface, _PROBE * np.eye(count)[unknown])
            moved = probe.patches[number]
            narrowing = np.sin(np.radians(moved.dip)) / np.sin(np.radians(surface.patches[number].dip))
            slopes[unknown] += (
                system.predict(moved, probe.rupture_velocity_km_s, narrowing * slip) - before
            ) / _PROBE
    return slopes


def gauss_newton(system: SurfaceSystem, fit: Fit, steps: int, held: int | None = None) -> Fit:
    """Refine the planes and the rupture velocity by damped Gauss-Newton steps, with variable projection.

    Each step solves (H + damping I) step = J' r. J holds the prediction's derivatives at fixed moment, r is
    the residual, and H is `SlipProblem.curvature`, which allows for the slip being solved for again.

    Parameters
    ----------
    system, fit
        The problem, and where to start.
    steps
        The most to take. It ends sooner if a step gains little.
    held
        The number of an unknown to keep fixed.
    """
    for _ in range(steps):
        if not fit.slip_m.any():
            break
        slopes = _slopes(system, fit)
        if held is not None:
            slopes[held] = 0
        curvature = fit.problem.curvature(slopes.T, fit.slip_m.ravel() > 0, fit.smoothing)
        descent, better = slopes @ fit.residual, None
        for damping in np.array([0.003, 0.1, 1.0]) * fit.objective_percent:
            step = np.linalg.solve(curvature + damping * np.eye(len(curvature)), descent)
            trial = _stepped(system, fit.surface, step / max(1, np.abs(step).max()))
            if all(patch.within(system.grid) for patch in trial.patches):
                tried = system.fit(trial, fit.smoothing, fit.slip_m)
                if tried.objective_percent < fit.objective_percent:
                    better = tried
                    break
            if step @ descent < _SETTLED * fit.objective_percent:
                break
        if better is None:
            break
        gain, fit = 1 - better.objective_percent / fit.objective_percent, better
        if gain < _SETTLED:
            break
    return fit


def resize(system: SurfaceSystem, fit: Fit) -> Fit:
    """Widen every patch, invert, then cut it back to where it slips and centre its range of rakes."""
    surface, grid = fit.surface, system.grid
    grown = tuple(_grown(system, surface, patch) for patch in surface.patches)
    wide = system.fit(replace(surface, patches=grown), fit.smoothing)
    patches = []
    for patch, slip in zip(grown, wide.by_patch(), strict=True):
        final = slip.sum(axis=3)
        columns, rows = _slipping(np.linalg.norm(final, axis=2))
        lower, upper = final.sum(axis=(0, 1))
        rake = patch.rake + (np.degrees(np.arctan2(upper, lower)) - 45 if lower + upper else 0)
        patches.append(replace(patch.part(grid, columns, rows), rake=float(rake)))
    return system.fit(replace(surface, patches=tuple(patches)), fit.smoothing)


def _grown(system: SurfaceSystem, surface: Surface, patch: Patch) -> Patch:
    """An end that meets another patch stays, or the two would come to share one stretch of fault."""
    grid = system.grid
    others = [other.cells(grid) for other in surface.patches if other is not patch]
    cells, ends = patch.cells(grid), []
    for column in (1, patch.columns):
        edge = cells.position_km[cells.index[:, 1] == column]
        meets = any(
            other.distance_from(point).min() < 2.5 * grid.cell_km for other in others for point in edge
        )
        ends.append(0 if meets else 2)
    grown = patch.part(grid, (-ends[0], patch.columns + ends[1]), (-1, patch.rows + 1))
    return grown if grown.within(grid) else patch


def _slipping(slip: Array) -> tuple[tuple[int, int], tuple[int, int]]:
    """Take away the weakest edge until all are strong, then give one cell back all round for the taper."""
    bounds = [0, slip.shape[0], 0, slip.shape[1]]
    while True:
        inside = slip[bounds[0] : bounds[1], bounds[2] : bounds[3]]
        edges = np.array([inside[0].mean(), inside[-1].mean(), inside[:, 0].mean(), inside[:, -1].mean()])
        edges[np.repeat(np.array(inside.shape) <= (LEAST_COLUMNS, LEAST_ROWS), 2)] = np.inf
        weakest = int(edges.argmin())
        if edges[weakest] >= _EDGE_SHARE * inside.mean():
            break
        bounds[weakest] += -1 if weakest % 2 else 1
    return (max(bounds[0] - 1, 0), min(bounds[1] + 1, slip.shape[0])), (
        max(bounds[2] - 1, 0),
        min(bounds[3] + 1, slip.shape[1]),
    )


def cross_validate(system: SurfaceSystem, fit: Fit, smoothings: Array) -> Array:
    """Each row's squared error in cross-validation: (smoothing, row)."""
    problem = fit.problem
    errors = np.zeros((len(smoothings), len(problem.values)))
    for held in system.data.folds(_FOLDS):
        slip = fit.slip_m.ravel()
        for row, smoothing in zip(errors, smoothings, strict=True):
            slip = problem.solve(smoothing, slip, ~held, tolerance=2e-3)
            row[held] = (problem.values - problem.predict(slip))[held] ** 2
    return errors


def smoothed(system: SurfaceSystem, fit: Fit) -> Fit:
    """With the most smoothing that cross-validates about as well as any."""
    errors = cross_validate(system, fit, SMOOTHINGS).sum(axis=1)
    return system.fit(fit.surface, float(SMOOTHINGS[errors <= _NEAR_BEST * errors.min()].max()), fit.slip_m)
