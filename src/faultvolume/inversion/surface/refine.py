"""Move a trial fault downhill, by Gauss-Newton steps in its shape and its timing."""

from collections.abc import Collection
from itertools import islice

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.threads import in_threads
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.inversion.surface.unknowns import room_of, stepped, unknowns_of

# The probes of the derivatives, in strides.
_PROBE, _WIDE_PROBE = 0.03, 0.2
# A step that gains less of the score ends the refinement; unless it promised the second figure or more.
_SETTLED, _STUCK = 0.06, 1.0
# One row with this share of a slope's power is a jump, and no slope.
_SPIKE = 0.3
_DAMPINGS = (0.1, 4.0, 40.0)


def gauss_newton(
    system: SurfaceSystem,
    fit: Fit,
    steps: int,
    held: Collection[tuple[int, str]] = (),
    only: Collection[int] | None = None,
) -> Fit:
    """Refine the sheets and the rupture's timing by damped Gauss-Newton steps, with variable projection.

    Each step solves (H / u + P'P + damping I) step = J'r / u - P'p. J holds the prediction's derivatives at
    fixed slip, r is the residual, and H is `SlipProblem.curvature`, which allows for the slip being solved
    for again. P holds the derivatives of the prior's residuals p, and u is the objective of one independent
    datum.

    Parameters
    ----------
    system, fit
        The problem, and where to start.
    steps
        The most to take. It ends sooner if a step gains little.
    held
        Unknowns to keep fixed, by sheet and name.
    only
        The sheets whose unknowns may change, if not all.
    """
    if only is not None:
        held = [
            *held,
            *(each[:2] for each in unknowns_of(fit.surface, system.settings) if each.sheet not in only),
        ]
    for _ in range(steps if fit.slip_m.any() else 0):
        better, promise = _downhill(system, fit, held, wide=False)
        # A site's offset flips as a surface trace passes it, and a small probe cannot see that coming.
        if promise > _STUCK and fit.score - better.score < promise / 10:
            better = min(better, _downhill(system, fit, held, wide=True)[0], key=lambda each: each.score)
        gain, fit = fit.score - better.score, better
        if gain < _SETTLED:
            break
    return fit


def _downhill(
    system: SurfaceSystem, fit: Fit, held: Collection[tuple[int, str]], *, wide: bool
) -> tuple[Fit, float]:
    """One step, or the same fit if none helps; and the gain in score that the undamped step promised."""
    unknowns = unknowns_of(fit.surface, system.settings)
    room = room_of(unknowns, held)
    of_data, of_prior = _slopes(system, fit, room, wide=wide)
    unit = fit.objective_percent / system.independent_data
    descent = of_data @ fit.residual / unit - of_prior @ fit.prior
    free = np.flatnonzero(np.where(descent > 0, room[1], -room[0]) > 1e-6)
    felt, curvature = free[of_data[free].any(axis=1)], of_prior @ of_prior.T
    if len(felt):
        slipping = fit.slip_m.ravel() > 0
        curvature[np.ix_(felt, felt)] += (
            fit.problem.curvature(of_data[felt].T, slipping, fit.smoothing) / unit
        )

    def solved(among: Array, damping: float) -> Array:
        step, matrix = np.zeros(len(descent)), curvature[np.ix_(among, among)] + damping * np.eye(len(among))
        step[among] = np.linalg.solve(matrix, descent[among])
        return np.clip(step / max(1, np.abs(step).max()), *room)

    promise, squares = float(solved(free, _DAMPINGS[0]) @ descent), of_data**2
    # A probe that carried a trace past a site has a slope that is all that site's, and so promises nothing.
    if not wide and np.any(squares.max(axis=1) > _SPIKE * squares.sum(axis=1)):
        promise = max(promise, 2 * _STUCK)
    for damping in _DAMPINGS:
        step = solved(free, damping)
        if better := _if_better(system, fit, step):
            # The curvature is overstated where slip can make up for a change, and then the step falls short.
            if fit.score - better.score > 1.3 * step @ descent > _SETTLED and np.abs(step).max() < 0.5:
                room = room_of(unknowns_of(better.surface, system.settings), held)
                better = _if_better(system, better, np.clip(step, *room)) or better
            return better, promise
        if step @ descent < _SETTLED:
            break
    # A trace that is held by a site should not hold all else.
    groups = np.array([unknowns[each].group for each in free])
    for group in np.unique(groups) if promise > _STUCK else ():
        if (step := solved(free[groups == group], _DAMPINGS[0])) @ descent > _STUCK / 4:
            fit = _if_better(system, fit, step) or fit
    return fit, promise


def _slopes(system: SurfaceSystem, fit: Fit, room: Array, *, wide: bool) -> tuple[Array, Array]:
    """How the weighted prediction and the prior's residuals change with each unknown: (unknown, row).

    The slip is held. Each unknown is probed on one side that has room, or if `wide`, far to both sides.
    """
    surface, settings, slips = fit.surface, system.settings, fit.by_patch()
    unknowns, fronts_s = unknowns_of(surface, settings), surface.cell_fronts_s
    count, reach = len(unknowns), _WIDE_PROBE if wide else _PROBE
    of_data, of_prior = np.zeros((count, len(fit.residual))), np.zeros((count, len(fit.prior)))
    alone = np.repeat(np.eye(len(slips)), [slip.size for slip in slips], axis=0) * fit.slip_m.reshape(-1, 1)
    before, delays_s = fit.problem.operator.apply(alone).T, np.zeros((len(fronts_s), count))

    def measure(place: int) -> None:
        unknown = unknowns[place]
        sizes = sorted(np.clip(room[::-1, place], -reach, reach), key=abs, reverse=True)
        probes = (
            (size, stepped(surface, settings, size * np.eye(count)[place]))
            for size in sizes
            if abs(size) > 1e-6
        )
        usable = list(islice((each for each in probes if system.holds(*each[1].patches)), 1 + wide))
        for size, probe in usable:
            share, number = 1 / size / len(usable), unknown.sheet
            of_prior[place] += share * (system.prior(probe) - fit.prior)
            if unknown.is_timing:
                delays_s[:, place] += share * (probe.cell_fronts_s - fronts_s)
            else:
                after = system.data.centre(system.predict(probe.patches[number], probe, slips[number]))
                of_data[place] += share * (system.weights * after - before[number])

    in_threads(measure, range(count))
    # A change of timing only delays each cell, which needs no new kernels.
    if len(timing := np.flatnonzero(delays_s.any(axis=0))):
        delayed = fit.slip_m[:, :, None] * np.repeat(delays_s[:, timing], 2, axis=0)[:, None]
        of_data[timing] = -fit.problem.operator.rate(delayed).T
    return of_data, of_prior


def _if_better(system: SurfaceSystem, fit: Fit, step: Array) -> Fit | None:
    trial = stepped(fit.surface, system.settings, step)
    if not system.holds(*trial.patches):
        return None
    tried = system.moved(fit, trial)
    return tried if tried.score < fit.score else None
